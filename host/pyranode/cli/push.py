"""`pyranode push`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pyranode.cli.common import options as o
from pyranode.cli.common.console import progress, say
from pyranode.cli.common.links import Ca, Mqtt, Serial, mqtt_link
from pyranode.errors import PyranodeError

if TYPE_CHECKING:
    from pyranode.service.collector.dialogue import Dialogue
    from pyranode.station.config import Station
    from pyranode_core.coefficients import Coefficients


def _dialogue(
    station: "Station", serial: str | None, mqtt: str | None, ca: Path | None
) -> "Dialogue":
    from pyranode.service.collector.dialogue import Dialogue
    from pyranode.service.collector.serial_link import SerialLink

    if serial and not mqtt:
        return Dialogue(SerialLink(serial), station.name)
    if serial or not mqtt:
        raise PyranodeError("Give one way to the logger: --serial PORT or --mqtt URL.")
    if station.mqtt is None or station.key is None:
        raise PyranodeError(
            "Over MQTT a change must be signed. Add a key under [mqtt], and deploy."
        )
    ca = ca or (station.mqtt.ca if mqtt.startswith("mqtts") else None)
    return Dialogue(mqtt_link(mqtt, ca, station.name), station.name, station.key)


def push(
    sensitivity: Annotated[float | None, Option(help="A channel's new sensitivity.")] = None,
    channel: Annotated[str, Option(help="Which channel that is for.")] = "ghi",
    coefficients: o.CoefficientFile = None,
    rollback: Annotated[bool, Option("--rollback", help="Undo the last push.")] = False,
    serial: Serial = None,
    mqtt: Mqtt = None,
    ca: Ca = None,
    config: o.StationFile = Path(o.DEFAULT_STATION_FILE),
    db: Annotated[str | None, Option(help="A store that is to keep the coefficients too.")] = None,
) -> None:
    """Send a sensitivity or coefficients to a running logger, and update its station file.

    With neither, send the station file's site, planes and channels as they stand.
    """
    from pyranode.board import push as steps
    from pyranode.store.periods.calibrations import save_coefficients

    change = steps.plan_change(
        config, sensitivity=sensitivity, channel=channel, coefficients=coefficients,
        rollback=rollback,
    )  # fmt: skip
    db = db or (o.DEFAULT_DB if Path(o.DEFAULT_DB).exists() else None)

    def keep(fitted: "Coefficients") -> None:
        if db:
            with o.open_store(db) as store:
                save_coefficients(store, change.station.name, fitted)

    logger = _dialogue(change.station, serial, mqtt, ca)
    now = steps.push(change, logger, progress, serial=bool(serial), keep=keep)
    say(
        f"{change.station.name} confirms: calibration {now.calibration or 'unknown'}, "
        f"coefficients {now.coefficients}."
    )
    if now.file_is_stale:
        say(f"Point coefficients in {config} at the earlier file, or a deploy will undo this.")
