"""Sends new settings or coefficients to a running logger, and keeps its station file in step.

`plan_change` reads and checks the input. `push` then sends one file in pieces, or orders a
rollback. The logger switches when its minute ends, and the host polls it until it reports the
change. Only then is the station file rewritten.
"""

import base64
import datetime
import json
import logging
import os
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import tomlkit

from pyranode.board.device_files import station_json
from pyranode.errors import PyranodeError
from pyranode.formats.coefficients import read_coefficients, tied_to
from pyranode.formats.output import replacing
from pyranode.irradiance.separation.adaptation import lapse_notes
from pyranode.irradiance.separation.coefficients import ever_shipped, to_bytes
from pyranode.service.collector.dialogue import Dialogue
from pyranode.station import messages
from pyranode.station.checked import checked
from pyranode.station.config import Station, load_station
from pyranode.station.messages import Description, Health, Message
from pyranode.station.progress import Progress
from pyranode.station.text import read_small_text
from pyranode_core import wire
from pyranode_core.coefficients import Coefficients

_log = logging.getLogger(__name__)

_CONFIRM_WITHIN_S = 100
MQTT_PIECE_BYTES = 540  # as base64, signed, within a command's limit
# An ESP32's console has no flow control, and drops what overflows its buffer of 259 bytes.
SERIAL_PIECE_BYTES = 108
_FIRST_FIRMWARE = "0.1.0"
_ROLES_OF_FIRST_FIRMWARE = ("ghi", "dhi", "dni", "poa", "reference")

State = tuple[Description | None, str]  # what a logger announces, and its coefficients' id


@dataclass(frozen=True)
class Change:
    """What a push is to do: roll back, send coefficients, or else send the station's settings."""

    config: Path  # the station file
    station: Station  # as that file describes it
    recalibrated: Station | None  # the same with a new sensitivity, if one is to be sent
    coefficient_file: Path | None  # if one is to be sent
    coefficients: Coefficients  # that file's, or else the shipped ones
    rollback: bool


@dataclass(frozen=True)
class Confirmation:
    """What a logger runs after a push."""

    calibration: str | None  # its id, if the logger described itself
    coefficients: str  # their id
    file_is_stale: bool  # a rollback restored coefficients whose file is not known


def with_sensitivity(station: Station, role: str, sensitivity: float) -> Station:
    """Return a copy of a station in which one channel has a new sensitivity, dated today."""
    settings = station.model_dump(by_alias=True)
    if role not in station.channels:
        raise PyranodeError(
            f"The station has no channel {role!r:.20}. Use {', '.join(station.channels)}."
        )
    settings["channels"][role] |= {"sensitivity": sensitivity, "calibrated": datetime.date.today()}
    return checked(Station, settings)


def announcement(settings: bytes, name: str) -> Message:
    """Return the `station` message that a logger with this `station.json` will send."""
    members = json.loads(settings)["description"][1:-1]
    return messages.parse(wire.message_of_text("station", name, members))


def _as_running(station: Station, described: Description | None) -> bytes | None:
    """Return the station's `station.json` if the logger already runs it, or else None.

    Both the present form of the calibration id and that of version 0.1 are tried.
    """
    files = (station_json(station, id_covers_planes) for id_covers_planes in (True, False))
    return next((each for each in files if announcement(each, station.name) == described), None)


def send_file(
    logger: Dialogue, name: str, data: bytes, piece_bytes: int, progress: Progress
) -> None:
    """Send a file in pieces, and tell the logger to switch to it when its minute ends."""
    with progress("Sending", len(data)) as report:
        for offset in range(0, len(data), piece_bytes):
            piece = base64.b64encode(data[offset : offset + piece_bytes]).decode()
            logger.order("put", offset=offset, data=piece)
            report(offset)
        logger.order("apply", file=name, crc=zlib.crc32(data))
    _log.info("Sent. The logger switches when its minute ends.")


def state_of(logger: Dialogue) -> State:
    """Ask the logger for its description and the id of its coefficients."""
    coefficients = logger.health().coefficients
    return logger.description, coefficients


def confirmed(logger: Dialogue, wanted: Callable[[State], bool]) -> State:
    """Wait until the logger's state is `wanted`, and return it. Give up after 100 s."""
    deadline = time.monotonic() + _CONFIRM_WITHIN_S
    while not wanted(state := state_of(logger)):
        if time.monotonic() > deadline:
            raise PyranodeError(
                "The logger took the change but has not switched, perhaps for a power "
                "cut. Push again."
            )
        logger.wait_for(Health, 10)
    return state


def write_back(
    path: Path, description: Description | None, coefficients: Path | None, to_shipped: bool
) -> None:
    """Write what the logger now runs into the station file, so that a deploy does not undo it.

    `description` gives the sensors' calibrations, and `coefficients` the file to name. `to_shipped`
    removes that name instead. The file's comments are kept.
    """
    before = read_small_text(path, 1 << 20)
    document = tomlkit.parse(before)
    for role, label in description.channels.items() if description else []:
        table = document.get("channels", {}).get(role)
        if table is not None and table.get("sensitivity", 1) != label.sensitivity:
            table["sensitivity"] = label.sensitivity
        if table is not None and table.get("offset", 0) != label.offset:
            table["offset"] = label.offset
        if table is not None and label.calibrated:
            table["calibrated"] = label.calibrated
        elif table is not None:
            table.pop("calibrated", None)
    if coefficients:
        document["coefficients"] = Path(os.path.relpath(coefficients, path.parent)).as_posix()
    elif to_shipped:
        document.pop("coefficients", None)
    if document.as_string() != before:
        with replacing(path) as file:
            file.write(document.as_string().encode())


def plan_change(
    config: Path,
    *,
    sensitivity: float | None = None,
    channel: str = "ghi",
    coefficients: Path | None = None,
    rollback: bool = False,
) -> Change:
    """Read and check all that a push needs, before any logger is addressed.

    Give at most one of a `sensitivity` for `channel`, a file of `coefficients`, and `rollback`.
    With none, the change is to send the station file `config` as it stands.
    """
    if (sensitivity is not None) + (coefficients is not None) + rollback > 1:
        raise PyranodeError("Give one of --sensitivity, --coefficients and --rollback at a time.")
    station, fitted = load_station(config), read_coefficients(coefficients)
    if station.channels:
        station.check_for_logger()
    recalibrated = None if sensitivity is None else with_sensitivity(station, channel, sensitivity)
    return Change(config, station, recalibrated, coefficients, fitted, rollback)


def _check_firmware(change: Change, health: Health) -> None:
    """Refuse, before anything is sent, channels or coefficients that the firmware cannot read."""
    if change.coefficients.correction and health.firmware == _FIRST_FIRMWARE:
        raise PyranodeError(
            f"{health.station} runs firmware {health.firmware}, which cannot use a coefficient "
            "file that has a gain or is for coarse data. Nothing was changed. Run pyranode deploy "
            "over its USB cable, which keeps the journal; or push any new sensitivity that "
            "calibrate split names, and fit again."
        )
    new = [
        role
        for role, channel in change.station.channels.items()
        if role not in _ROLES_OF_FIRST_FIRMWARE or channel.format == "uint32"
    ]
    sends_station = not (change.rollback or change.coefficient_file)
    if new and sends_station and health.firmware == _FIRST_FIRMWARE:
        raise PyranodeError(
            f"{health.station} runs firmware {health.firmware}, which cannot log {', '.join(new)}. "
            "Nothing was changed. Run pyranode deploy over its USB cable, which keeps the journal."
        )


def _switch(
    logger: Dialogue, change: Change, before: State, piece_bytes: int, progress: Progress
) -> State:
    """Send a change, and return the logger's state once it has taken effect."""
    if change.rollback:
        # Without the ids, a repeat that arrived after the switch would switch forward again.
        logger.order("rollback", leave=[before[0] and before[0].calibration, before[1]])
        _log.info("The logger switches back when its minute ends.")
        return confirmed(logger, lambda state: state != before)
    if change.coefficient_file:
        send_file(logger, "coefficients.bin", to_bytes(change.coefficients), piece_bytes, progress)
        return confirmed(logger, lambda state: state[1] == change.coefficients.id)
    new = change.recalibrated or change.station
    running = _as_running(new, before[0])
    if change.recalibrated and not (running or _as_running(change.station, before[0])):
        raise PyranodeError(
            f"{change.config}: differs from what the logger runs. Correct it, or send it as it is "
            "with a push that has no --sensitivity."
        )
    settings = running or station_json(new)  # unchanged settings keep their id and their period
    if len(settings) > wire.MAX_FILE_BYTES:
        raise PyranodeError(
            f"{change.config}: its settings take {len(settings):,} bytes, and a push carries "
            f"{wire.MAX_FILE_BYTES:,}. Shorten its texts, or use pyranode deploy."
        )
    for warning in new.warnings():
        _log.warning("%s", warning)
    send_file(logger, "station.json", settings, piece_bytes, progress)
    return confirmed(logger, lambda state: state[0] == announcement(settings, new.name))


def _tell_if_gain_lapsed(change: Change, described: Description | None, in_force: str) -> None:
    """Log a note if the coefficients' gain no longer applies to the logger's pyranometer."""
    with suppress(PyranodeError):  # the station's file need not be on this computer
        fitted = read_coefficients(change.coefficient_file or change.station.coefficients)
        if described and fitted.id == in_force:
            for note in lapse_notes(fitted, described.channels.get("ghi")):
                _log.info("%s", note)


def push(
    change: Change,
    logger: Dialogue,
    progress: Progress,
    *,
    serial: bool,
    keep: Callable[[Coefficients], None] = lambda _: None,
) -> Confirmation:
    """Make a change on a running logger, wait until it confirms, and update the station file.

    `logger` is opened and closed here. `serial` says that its link is a cable, not a broker.
    `keep` is given any coefficients just before they are sent.
    """
    piece_bytes = SERIAL_PIECE_BYTES if serial else MQTT_PIECE_BYTES
    with logger:
        health = logger.health()
        _check_firmware(change, health)
        before = logger.description, health.coefficients
        if change.coefficient_file:
            label = before[0].channels.get("ghi") if before[0] else change.station.sensor("ghi")
            change = replace(change, coefficients=tied_to(change.coefficient_file, label))
            keep(change.coefficients)
        described, in_force = _switch(logger, change, before, piece_bytes, progress)
    undone = change.rollback and in_force != before[1]
    to_shipped = undone and in_force in ever_shipped()
    changed = described if described != before[0] or change.recalibrated else None
    write_back(change.config, changed, change.coefficient_file, to_shipped)
    _tell_if_gain_lapsed(change, described, in_force)
    calibration = described.calibration if described else None
    return Confirmation(calibration, in_force, file_is_stale=undone and not to_shipped)
