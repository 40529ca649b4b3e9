"""Builds the files that configure a logger from its station file.

Numbers that the logger computes with are scaled integers, since boards have only 32-bit floats.
"""

import json
import re
import zlib
from pathlib import Path
from typing import Any

from pyranode.errors import PyranodeError
from pyranode.formats.coefficients import read_coefficients
from pyranode.irradiance.separation.coefficients import to_bytes
from pyranode.station.boards import PICO_W, Board
from pyranode.station.config import Station
from pyranode.station.site import Plant
from pyranode.station.text import read_small_text
from pyranode_core.wire import MAX_MESSAGE_BYTES


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), sort_keys=True)


def station_json(station: Station, id_covers_planes: bool = True) -> bytes:
    """Return `station.json`, which says what is measured and where. It holds no secret.

    Its calibration id is a CRC-32 of the site, planes and sensors. Every minute carries that id, so
    the host can date a change exactly, even one made while no collector listened. Version 0.1 left
    the plant out of the id, as `id_covers_planes=False` does.
    """
    if station.source:
        raise PyranodeError(
            "This station has a [source] in place of a logger. Run pyranode collect."
        )
    station.check_for_logger()
    measuring = {
        "latitude_e6": station.latitude_e6,
        "longitude_e6": station.longitude_e6,
        "altitude_m": station.altitude_m,
        "mf_window": station.mf_window,
        "interval_ms": round(station.sample_interval * 1000),
        "channels": [
            {"role": role} | channel.for_device() for role, channel in station.channels.items()
        ],
    }
    sensors = {role: channel.label() for role, channel in station.channels.items()}
    plant = station.model_dump(mode="json", include=set(Plant.model_fields), exclude_none=True)
    covered = [measuring, sensors, plant] if id_covers_planes else [measuring, sensors]
    calibration = f"{zlib.crc32(_compact(covered).encode()):08x}"
    description = {"calibration": calibration, "layout": plant, "channels": sensors}
    if len(_compact(description)) > MAX_MESSAGE_BYTES - 100:
        raise PyranodeError("The station's description is too long to send. Shorten its texts.")
    extras = {"version": 1, "model": station.model, "calibration": calibration}
    return _compact(measuring | extras | {"description": _compact(description)}).encode()


def _certificate(path: Path) -> str:
    """Return the one certificate of a PEM file, as base64."""
    found = re.findall(
        "-----BEGIN CERTIFICATE-----(.*?)-----END", read_small_text(path, 1 << 20), re.S
    )
    if len(found) != 1:
        raise PyranodeError(
            f"{path}: holds {len(found)} PEM certificates, and a logger takes one. "
            "Give that of the CA which signed the broker's."
        )
    return "".join(found[0].split())


def board_json(station: Station, board: Board) -> bytes:
    """Return `board.json`, which has the pins, links and time sources, with their passwords."""
    mqtt, (ntp_host, _, ntp_port) = station.mqtt, (station.clock.ntp or "").partition(":")
    parity = {"none": None, "even": 0, "odd": 1}[station.modbus.parity]
    line = station.modbus.model_dump() | {"parity": parity, "adc_mv": board.adc_mv[1]}
    settings = {
        "version": 1,
        "name": station.name,
        "journal_kib": station.journal_kib,
        "pins": board.pins | station.pins.model_dump(exclude_none=True) | line,
        "ds3231": station.clock.ds3231,
        "host_clock": station.clock.host,
        "ntp": {"host": ntp_host, "port": int(ntp_port or 123)} if ntp_host else None,
        "serial": station.serial,
        "mqtt": mqtt and vars(mqtt.broker) | {"ca": mqtt.ca and _certificate(mqtt.ca)},
        "key": mqtt and mqtt.key,
        "wifi": station.wifi and station.wifi.model_dump(),
    }
    return _compact(settings).encode()


def device_files(station: Station, board: Board = PICO_W) -> dict[str, bytes]:
    """Return all that a logger needs beside its firmware, by file name."""
    return {
        "station.json": station_json(station),
        "board.json": board_json(station, board),
        "coefficients.bin": to_bytes(read_coefficients(station.coefficients)),
    }
