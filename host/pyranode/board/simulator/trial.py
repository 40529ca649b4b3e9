"""A simulated logger that runs in real time, for a user to try the other commands on."""

import secrets
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import tomlkit

from pyranode.board.device_files import device_files
from pyranode.board.simulator.brokers import LocalBroker
from pyranode.board.simulator.demo import SENSITIVITY
from pyranode.board.simulator.logger import SimulatedLogger
from pyranode.board.simulator.sky import simulated_ghi
from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Floats
from pyranode.station.broker import Broker, parse_broker
from pyranode.station.checked import checked
from pyranode.station.config import Mqtt, Station, load_station
from pyranode.station.site import Plant
from pyranode_core.dates import MINUTES_PER_DAY

DAYS = 7
EARLIER_MINUTES = 180  # minutes that are already in the journal when the trial starts
_TRANSMITTER = {"signal_mv": [0, 2000], "range_mv": 2048, "address": 0x49}
_CHANNELS: dict[str, dict[str, Any]] = {
    "ghi": {"sensitivity": SENSITIVITY, "model": "simulated"},
    "temp_air": _TRANSMITTER | {"input": "0", "span": [-40, 80]},
    "temp_module": _TRANSMITTER | {"input": "1", "span": [-40, 100]},
    "wind_speed": _TRANSMITTER | {"input": "2", "span": [0, 50]},
}
ROLES = tuple(_CHANNELS)


@dataclass(frozen=True)
class Trial:
    """A logger that is running. Its station file and a place for a store are in `folder`."""

    logger: SimulatedLogger
    station: Station
    folder: Path
    url: str | None  # its broker's, without the password
    last_minute: int  # since 1970: where its sky ends


def morning_site(now_s: float) -> Station:
    """Return a made-up station at which it is now about 10:00, so that there is light to see."""
    hours_ahead = (round(10 - now_s / 3600) + 12) % 24 - 12
    planes = [
        {"name": "south", "tilt": 30, "azimuth": 180},
        {"name": "east", "tilt": 90, "azimuth": 90},
    ]
    site = {"latitude": 30, "longitude": 15 * hours_ahead, "planes": planes}
    return Station.model_validate(site | {"name": "sim", "channels": _CHANNELS})


def _url(broker: Broker) -> str:
    host = f"[{broker.host}]" if ":" in broker.host else broker.host
    user = f"{quote(broker.user, safe='')}@" if broker.user else ""
    return f"{'mqtts' if broker.tls else 'mqtt'}://{user}{host}:{broker.port}"


def _station_text(like: Station, name: str, url: str | None, ca: Path | None) -> str:
    """Return a file with a station's site and planes, but none of its hardware or its network."""
    settings = {"name": name} | like.model_dump(
        mode="json", include=set(Plant.model_fields), exclude_none=True
    )
    sensors: Any = settings.pop("sensors", {})
    settings["channels"] = {
        role: _CHANNELS[role] | sensors.get(role, {})
        for role in ROLES
        if role == "ghi" or role in like.channels
    }
    if like.coefficients:
        settings["coefficients"] = str(like.coefficients.absolute())
    if url:
        trust = {"ca": str(ca.absolute())} if ca else {}
        settings["mqtt"] = {"url": url, "key": secrets.token_hex(32)} | trust
    return tomlkit.dumps(settings)


def _weather(first_minute: int, site: Plant) -> dict[str, Floats]:
    """Return each role's value for every minute of the trial."""
    hour = first_minute - first_minute % 60
    ghi = simulated_ghi(hour, (DAYS + 1) * MINUTES_PER_DAY, site)[first_minute - hour :]
    solar_hour = (first_minute + np.arange(len(ghi))) / 60 + site.longitude / 15
    air = 18 + 6 * np.cos(2 * np.pi * (solar_hour - 15) / 24)
    wind = 3 + 2 * np.sin(7 * solar_hour)
    return {"ghi": ghi, "temp_air": air, "temp_module": air + 0.03 * ghi, "wind_speed": wind}


def _boot_with_a_past(logger: SimulatedLogger, station: Station, now_minute: int) -> None:
    """Fill the journal with no link up, so that those minutes come as back-fill. Then restart."""
    first = now_minute - EARLIER_MINUTES
    logger.install(device_files(station.model_copy(update={"serial": False, "mqtt": None})))
    weather = _weather(first, station)
    logger.start(first, {role: values[:EARLIER_MINUTES] for role, values in weather.items()})
    while logger.error_counts() is None:
        time.sleep(0.02)
    logger.stop()
    logger.install(device_files(station))
    if (second := time.time() % 60) > 55:  # a first minute with no sample would raise an alert
        time.sleep(60 - second)
    later = {role: values[EARLIER_MINUTES:] for role, values in weather.items()}
    logger.start(now_minute, later, real_time=True)


@contextmanager
def running_trial(
    like: Station, broker: Broker | None = None, ca: Path | None = None, own_broker: bool = False
) -> Iterator[Trial]:
    """Start a logger on a serial port, and on a `broker` or on one that is started for it.

    It works on a copy of the station, since `push` writes to the station file.
    """
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pyranode-")))
        (board := folder / "board").mkdir()
        # Made-up minutes must not pass for the real station's with whoever else reads that broker.
        name = f"sim-{like.name}"[:32] if broker and like.name != "sim" else like.name
        if own_broker:
            broker = parse_broker(stack.enter_context(LocalBroker(board)).url)
        url = _url(broker) if broker else None
        (folder / "station.toml").write_text(_station_text(like, name, url, ca), "utf-8")
        station = load_station(folder / "station.toml")
        if broker and station.mqtt:
            login = station.mqtt.model_dump() | {"password": broker.password}
            station = station.model_copy(update={"mqtt": checked(Mqtt, login)})
        logger = stack.enter_context(SimulatedLogger(board, station))
        if ca and not logger.interpreter.is_micropython:
            raise PyranodeError("The logger's TLS needs MicroPython. Install it, or use mqtt://.")
        now_minute = int(time.time()) // 60
        _boot_with_a_past(logger, station, now_minute)
        yield Trial(logger, station, folder, url, now_minute + DAYS * MINUTES_PER_DAY)
