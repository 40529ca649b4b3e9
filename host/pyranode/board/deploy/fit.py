"""Checks that a board can run a station, before anything on the board is changed."""

from dataclasses import dataclass
from ipaddress import IPv4Address

from pyranode.errors import PyranodeError
from pyranode.station.boards import ESP32, ESP32_C3, Board
from pyranode.station.broker import is_own_address
from pyranode.station.config import Station

_ROOM_FOR_FIRMWARE_KIB = 180  # with its settings, their copies, and room to grow


@dataclass(frozen=True)
class Target:
    """The board that was found on the port, with its MicroPython and the size of its flash."""

    board: Board
    release: str
    architecture: str | None
    mpy_version: tuple[int, int]
    flash_kib: int


def _check_host(key: str, host: str) -> None:
    if is_own_address(host) and ":" not in host:
        raise PyranodeError(
            f"{key}: to the logger, {host} is the logger itself. Give the name or the address "
            "that the server has on the network, such as `hostname -I` prints there."
        )
    # The board would look up a mistyped address with a call that outlasts its watchdog.
    if ":" in host or host.replace(".", "").isdigit():
        try:
            IPv4Address(host)
        except ValueError:
            raise PyranodeError(
                f"{key}: a logger cannot reach {host}. Give a name or an IPv4 address."
            ) from None


def _pins_in_use(station: Station, board: Board) -> dict[str, int]:
    pins = board.pins | station.pins.model_dump(exclude_none=True)
    modbus = any(channel.sensor == "modbus" for channel in station.channels.values())
    used = {f"pins.{key}": pins[key] for key in ["sda", "scl"] + ["tx", "rx", "de"] * modbus}
    for key, pin in used.items():
        if pin not in board.free_pins:
            raise PyranodeError(
                f"{key}: the {board.name} cannot spare or drive GPIO {pin}. "
                f"Give one of {', '.join(map(str, board.free_pins))}."
            )
    for bus, keys in [("i2c", ["sda", "scl"])] + [("uart", ["tx", "rx"])] * modbus:
        if pins[bus] not in board.buses[bus]:
            numbers = " or ".join(map(str, board.buses[bus]))
            raise PyranodeError(f"pins.{bus} cannot be {pins[bus]} on this board. Give {numbers}.")
        for key in keys:
            if pins[key] not in (choices := board.pins_for(key, pins[bus])):
                raise PyranodeError(
                    f"pins.{key}: with {bus} = {pins[bus]}, the {board.name} has it on GPIO "
                    f"{', '.join(map(str, choices))}. Give one of those, or change pins.{bus}."
                )
    return used


def warnings(station: Station, target: Target) -> list[str]:
    """Return warnings about settings that may fail on this board, but are worth trying."""
    if station.mqtt and station.mqtt.ca and target.board in (ESP32, ESP32_C3):
        return [
            f"Warning: an {target.board.name} may have too little memory for TLS beside Wi-Fi. If "
            "pyranode status counts mqtt_memory, use a Pico W, an ESP32-S3 or a board with PSRAM."
        ]
    return []


def check_fit(station: Station, target: Target) -> None:
    """Raise PyranodeError if the board lacks the network, flash, pins or ADC range needed."""
    board = target.board
    if station.mqtt or station.clock.ntp:
        if not board.wifi:
            raise PyranodeError(
                f"A {board.name} has no Wi-Fi. Remove [mqtt] and clock.ntp; or, if this is a "
                "Pico W, install its own MicroPython."
            )
        if not station.wifi:
            raise PyranodeError("MQTT and NTP need a network. Add [wifi] with ssid and password.")
    if station.mqtt:
        _check_host("mqtt.url", station.mqtt.broker.host)
    if station.clock.ntp:
        _check_host("clock.ntp", station.clock.ntp.partition(":")[0])
    if not (station.serial or station.mqtt):
        raise PyranodeError("The station has no link. Set serial = true, or add [mqtt].")
    if station.journal_kib > (room := target.flash_kib - _ROOM_FOR_FIRMWARE_KIB):
        raise PyranodeError(f"journal_kib is more than this board holds. Give at most {room}.")
    used = _pins_in_use(station, board)
    for role, channel in station.channels.items():
        if channel.sensor != "adc":
            continue
        (least_mv, most_mv), pins = board.adc_mv, board.adc_pins
        if channel.pin is not None and channel.pin not in pins:
            raise PyranodeError(f"channels.{role}.pin has no ADC. Give {pins[0]} to {pins[-1]}.")
        if channel.least_mv < least_mv or channel.clips_at(most_mv) < channel.greatest:
            raise PyranodeError(
                f"channels.{role}: the {board.name} reads {least_mv} to {most_mv} mV, which does "
                f"not cover {channel.least:g} to {channel.greatest:g} {channel.unit}. "
                "Change the shunt, or use an ADS1115."
            )
        used[f"channels.{role}.pin"] = board.pins["adc"] if channel.pin is None else channel.pin
    owners: dict[int, str] = {}
    for key, pin in used.items():
        if owners.setdefault(pin, key) != key:
            raise PyranodeError(f"{key} and {owners[pin]} are both GPIO {pin}. Move one of them.")
