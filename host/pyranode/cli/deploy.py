"""`pyranode deploy`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pyranode.cli.common import options as o
from pyranode.cli.common.console import progress, say
from pyranode.cli.common.links import BoardPort, CollectorLogin, TrustClock, broker_at
from pyranode.cli.status import latest_readings
from pyranode.errors import PyranodeError

if TYPE_CHECKING:
    from pyranode.station.broker import Broker
    from pyranode.station.config import Mqtt


def _prove_broker(mqtt: "Mqtt", name: str, collector: "Broker | None") -> None:
    from pyranode.board.broker_check import NEEDS_COLLECTOR, BrokerCheck

    say("Checking the way through the broker.")
    try:
        check = BrokerCheck(mqtt.broker, mqtt.ca, name)
        check.topics()
        seconds = check.round_trip_s(collector)
    except PyranodeError as error:
        raise PyranodeError(
            f"{error}\nThe logger is installed, and keeps its minutes meanwhile. If the broker is "
            "not to be reached from here, give --no-check-broker."
        ) from None
    if seconds is None:
        say(
            "Warning: the broker takes the logger's user, but the logger itself has not been heard "
            f"there. {NEEDS_COLLECTOR}"
        )
    else:
        say(f"{name} answers through the broker in {1000 * seconds:.0f} ms.")


def deploy(
    port: BoardPort,
    config: o.StationFile = Path(o.DEFAULT_STATION_FILE),
    trust_clock: TrustClock = False,
    mqtt: CollectorLogin = None,
    check_broker: Annotated[
        bool, Option(help="Prove that the logger's messages get through its broker.")
    ] = True,
) -> None:
    """Install the logger on a board, set its clock, and wait for its first reading.

    The journal is kept. After an interruption, run it again.
    """
    from pyranode.board.deploy import install
    from pyranode.station.config import load_station

    station = load_station(config)
    collector = None if mqtt is None else broker_at(mqtt)
    if collector and not (station.mqtt and check_broker):
        raise PyranodeError("--mqtt is for the check of the station's broker. Leave it out.")
    if health := install.deploy(port, station, progress, trust_clock):
        clock = f"time from {health.clock_source}" if health.clock_source else "no time yet"
        say(f"{health.station} is logging: {latest_readings(health)}, {clock}.")
    else:
        say("Restarted. With serial = false, see its first reading with pyranode collect --mqtt.")
    if station.mqtt and check_broker:
        _prove_broker(station.mqtt, station.name, collector)
    way = f"--mqtt {station.mqtt.broker}" if station.mqtt else f"--serial {port}"
    say(f"Next: pyranode collect {way}")
