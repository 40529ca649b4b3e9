"""The options that say how to reach loggers."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from pyranode.service.collector.mqtt_link import MqttLink
    from pyranode.station.broker import Broker

Serial = Annotated[str | None, Option(metavar="PORT", help="A port or a pyserial URL.")]
Mqtt = Annotated[
    str | None,
    Option(
        metavar="URL",
        help="A broker: mqtt://USER@HOST:PORT, or mqtts:// for TLS. "
        "The password is read from PYRANODE_MQTT_PASSWORD.",
    ),
]
Ca = Annotated[
    Path | None, Option(metavar="PEM", help="The broker's CA, if the system does not know it.")
]
TrustClock = Annotated[
    bool,
    Option(
        "--trust-clock",
        help="Set loggers by this computer's clock even if it is not known to be synchronised.",
    ),
]
BoardPort = Annotated[str, Option(help="The board's serial port, or a pyserial URL.")]
CollectorLogin = Annotated[
    str | None,
    Option(
        metavar="URL",
        help="The broker as collect is given it, for a round trip where an ACL confines the "
        "logger's own user. The password is read from PYRANODE_MQTT_PASSWORD.",
    ),
]


def broker_at(url: str) -> "Broker":
    """Return the broker at a URL. If that has no password, PYRANODE_MQTT_PASSWORD gives it."""
    from pyranode.station.broker import parse_broker

    broker = parse_broker(url)
    return replace(broker, password=broker.password or os.environ.get("PYRANODE_MQTT_PASSWORD"))


def mqtt_link(url: str, ca: Path | None, station: str = "+", **options: bool) -> "MqttLink":
    from pyranode.service.collector.mqtt_link import MqttLink

    return MqttLink(broker_at(url), ca, station, **options)
