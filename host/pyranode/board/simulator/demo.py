"""The whole chain on one machine: simulated board, real link, real collector, real store."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyranode.board.simulator.brokers import LocalBroker
from pyranode.board.simulator.logger import SimulatedLogger
from pyranode.board.simulator.sky import simulated_ghi
from pyranode.errors import PyranodeError
from pyranode.formats.reading import Measurements
from pyranode.irradiance.arrays import Floats, Ints
from pyranode.service.collector.link import Link
from pyranode.service.collector.mqtt_link import MqttLink
from pyranode.service.collector.serial_link import SerialLink
from pyranode.service.collector.service import Collector
from pyranode.station.broker import parse_broker
from pyranode.station.channels import Channel
from pyranode.station.config import Clock, Mqtt, Station
from pyranode.station.messages import Minute
from pyranode.station.site import Plant
from pyranode.store.db.database import Database
from pyranode_core.dates import MINUTES_PER_DAY, first_day_of

STATION = "demo"
SENSITIVITY = 10.0  # µV per W/m², a typical thermopile
# Tamura's roof in Koganei, Tokyo.
DEFAULT_LAYOUT = {
    "latitude": 35.69,
    "longitude": 139.52,
    "altitude": 60,
    "planes": [
        {"name": "south", "tilt": 35, "azimuth": 180},
        {"name": "east", "tilt": 90, "azimuth": 90},
    ],
}
MAX_REPLAY_DAYS = 400
_STALL_S = 60


@dataclass(frozen=True)
class Sky:
    """The GHI to feed the logger: one value a minute, in W/m², from `first_minute` since 1970.

    The first `fast_minutes` are played as fast as possible, and the rest at one a second.
    """

    first_minute: int
    ghi: Floats
    fast_minutes: int


def simulated_sky(plant: Plant, go_on: bool) -> Sky:
    """Return a made-up day from midnight at the site.

    With `go_on`, return eight days, which slow down at 13:00 on the second.
    """
    first = first_day_of(2025, 4) * MINUTES_PER_DAY - 60 * round(plant.longitude / 15)
    ghi = simulated_ghi(first, 8 * MINUTES_PER_DAY, plant)
    if go_on:
        return Sky(first, ghi, MINUTES_PER_DAY + 13 * 60)
    return Sky(first, ghi[:MINUTES_PER_DAY], MINUTES_PER_DAY)


def require_replayable(data: Measurements, path: Path) -> None:
    """Raise PyranodeError if the measurements in a file are coarser than the logger's minutes."""
    if data.step_minutes > 1:
        raise PyranodeError(
            f"{path}: has one value every {data.step_minutes} minutes, and a replay needs one "
            "a minute. Use pyranode estimate."
        )


def replayed_sky(minutes: Ints, ghi: Floats) -> Sky:
    """Return measured GHI as a sky. Gaps become NaN, which makes the simulated converter fail."""
    if len(minutes) == 0:
        raise PyranodeError("There are no rows to replay. Give a file with measurements.")
    first, span = int(minutes[0]), int(minutes[-1] - minutes[0]) + 1
    if span > MAX_REPLAY_DAYS * MINUTES_PER_DAY:
        raise PyranodeError(
            f"The file spans {span // MINUTES_PER_DAY} days, and a replay takes at most "
            f"{MAX_REPLAY_DAYS}. Choose some with --start and --end."
        )
    days = range(first_day_of(2000), first_day_of(2100))
    if first // MINUTES_PER_DAY not in days or (first + span) // MINUTES_PER_DAY not in days:
        raise PyranodeError(
            "The logger's clock runs from 2000 to 2099. Use `pyranode estimate` for this file."
        )
    dense = np.full(span, np.nan)
    dense[minutes - first] = ghi
    return Sky(first, dense, span)


@dataclass
class Chain:
    """A logger and a collector that are running."""

    logger: SimulatedLogger
    collector: Collector
    link_name: str

    def stored_counts(self, minutes: int) -> Iterator[int]:
        """Run the collector until the first `minutes` are stored, yielding the count so far."""
        stored = np.zeros(minutes + 1, dtype=np.bool_)
        count, progress_at = 0, time.monotonic()
        while count < minutes:
            self.logger.check()
            for message in self.collector.step():
                if isinstance(message, Minute) and message.seq <= minutes:
                    count += not stored[message.seq]
                    stored[message.seq], progress_at = True, time.monotonic()
            if time.monotonic() > progress_at + _STALL_S:
                raise PyranodeError("The simulated logger has gone silent. Run the demo again.")
            yield count


@contextmanager
def running_chain(db: Database, plant: Plant, sky: Sky, link: str) -> Iterator[Chain]:
    """Start a logger and a collector, joined by "serial" or "mqtt", and stop them on exit."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pyranode-")))
        broker = stack.enter_context(LocalBroker(folder)) if link == "mqtt" else None
        station = Station(
            **{name: getattr(plant, name) for name in Plant.model_fields},
            name=STATION,
            channels={"ghi": Channel(role="ghi", sensitivity=SENSITIVITY, model="simulated")},
            clock=Clock(host=False),  # simulated time is not the host's
            serial=broker is None,
            mqtt=Mqtt(url=broker.url) if broker else None,
        )
        logger = stack.enter_context(SimulatedLogger(folder, station))
        host_end: Link = (
            MqttLink(parse_broker(broker.url)) if broker else SerialLink(logger.port or "")
        )
        collector = Collector(db, [host_end], retry_s=2, silence_s=3)
        logger.start(sky.first_minute, {"ghi": sky.ghi}, fast_minutes=sky.fast_minutes)
        stack.enter_context(collector)
        yield Chain(
            logger, collector, f"MQTT through {broker.name}" if broker else f"serial on {host_end}"
        )
