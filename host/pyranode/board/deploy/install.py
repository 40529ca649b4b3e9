"""The steps of `pyranode deploy`. Each can be repeated, and none touches the journal."""

import json
import logging
import time
from collections.abc import Callable

from pyranode.board.deploy.bundle import ARCHITECTURES, firmware
from pyranode.board.deploy.fit import Target, check_fit, warnings
from pyranode.board.deploy.repl import Repl, repl_on
from pyranode.board.device_files import device_files, station_json
from pyranode.errors import PyranodeError
from pyranode.formats.coefficients import tied_to
from pyranode.irradiance.separation.adaptation import lapse_notes
from pyranode.service import host_clock
from pyranode.service.collector.dialogue import Dialogue
from pyranode.service.collector.serial_link import SerialLink
from pyranode.station.boards import ESP32, ESP32_PSRAM, PSRAM_PINS, Board, recognise
from pyranode.station.config import Station
from pyranode.station.messages import Health
from pyranode.station.progress import Progress
from pyranode_fw import settings
from pyranode_fw.clock import ds3231
from pyranode_fw.updates import PREVIOUS

_log = logging.getLogger(__name__)

_BOOT_WITHIN_S = 60
_READING_WITHIN_S = 10
_SPARE_BLOCKS = 3  # for littlefs's own pointers and folders


def _has_pin(repl: Repl, pin: int) -> bool:
    repl.run(f"try: found = bool(machine.Pin({pin}))\nexcept ValueError: found = False")
    return bool(repl.value("found"))


def identify(repl: Repl) -> Target:
    """Ask the board what it is. Raise PyranodeError if it is not supported."""
    machine, release, mpy, sizes = repl.value(
        "(os.uname().machine, os.uname().release, getattr(sys.implementation, '_mpy', 0), "
        "os.statvfs('/'))"
    )
    board = recognise(machine)
    if board is None:
        raise PyranodeError(
            f"{machine} is not supported. "
            "Use a Pico, Pico W, Pico 2 W, ESP32, ESP32-S3 or ESP32-C3."
        )
    if board is ESP32 and not _has_pin(repl, PSRAM_PINS[0]):
        board = ESP32_PSRAM
    architecture, version = ARCHITECTURES.get(mpy >> 10 & 15), (mpy & 255, mpy >> 8 & 3)
    return Target(board, release, architecture, version, sizes[1] * sizes[2] // 1024)


def changed_files(repl: Repl, station: Station, target: Target) -> dict[str, bytes]:
    """Return the settings and firmware files that differ from the board's, by name."""
    files = device_files(station, target.board) | firmware(target.architecture, target.mpy_version)
    return {name: data for name, data in files.items() if not repl.holds(name, data)}


def _make_room(repl: Repl, files: dict[str, bytes]) -> None:
    """Delete leftover `.new` files, and the old versions too if both would not fit in flash."""
    repl.remove(lambda name: name.endswith(".new"))
    block_bytes, _, _, free_blocks = repl.value("os.statvfs('/')[:4]")
    needed = sum(len(data) // block_bytes + 1 for data in files.values())
    if free_blocks < needed + _SPARE_BLOCKS:
        repl.remove(lambda name: name in files)


def copy(repl: Repl, files: dict[str, bytes], report: Callable[[int], None]) -> None:
    """Write each file as `NAME.new`, then rename them all. `report` gets the bytes done."""
    _make_room(repl, files)
    if files.keys() & {settings.STATION, settings.COEFFICIENTS}:
        repl.remove(lambda name: name == PREVIOUS)  # it may describe sensors that are gone
    done = 0
    for name, data in files.items():
        for offset in repl.write(name + ".new", data):
            report(done + offset)
        done += len(data)
    repl.run(f"for name in {list(files)!r}: os.rename('/' + name + '.new', '/' + name)")


class _RemoteBus:
    """The board's I2C bus through its REPL, so that the firmware's DS3231 code can run here."""

    def __init__(self, repl: Repl) -> None:
        self._repl = repl

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        return bytes(self._repl.value(f"bus.readfrom_mem({address}, {register}, {count})"))

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._repl.run(f"bus.writeto_mem({address}, {register}, {data!r})")


def set_clock_chip(repl: Repl, station: Station, board: Board, trusted: bool) -> None:
    """Set the DS3231 to the host's time if that is `trusted`, and log the outcome."""
    pins = board.pins | station.pins.model_dump(exclude_none=True)
    repl.run(
        "bus = machine.I2C({i2c}, sda=machine.Pin({sda}), scl=machine.Pin({scl}), freq=100000)\n"
        "try: found = bool(bus.readfrom_mem({chip}, 0, 1))\n"
        "except OSError: found = False".format(**pins, chip=ds3231.ADDRESS)
    )
    if not repl.value("found"):
        _log.warning("Warning: no DS3231 answers. Check its wiring.")
    elif trusted:
        time.sleep(1 - time.time() % 1)  # writing restarts the chip's second
        ds3231.write_seconds(_RemoteBus(repl), round(time.time()))
        _log.info("Set the DS3231.")
    else:
        seconds = ds3231.read_seconds(_RemoteBus(repl))
        _log.warning(
            "Warning: the DS3231 %s, and is left so: %s. If %s is right, deploy again with "
            "--trust-clock.",
            f"shows {host_clock.as_text(seconds)}" if seconds else "has no time",
            host_clock.UNTRUSTED,
            host_clock.as_text(time.time()),
        )


def _first_reading(logger: Dialogue, health: Health, offer_time: bool) -> Health:
    """Wait for a sample on every channel. With `offer_time`, also set a clock that is unset."""
    deadline = time.monotonic() + _READING_WITHIN_S
    while None in health.latest_cw.values() and time.monotonic() < deadline:
        time.sleep(0.5)
        health = logger.health()
    if offer_time and health.time_ms is None and health.takes_time:
        health = logger.health()
        logger.order("time", utc_ms=round(time.time() * 1000), uptime_ms=health.uptime_ms)
        health = logger.health()
    return health


def wait_for_reading(port: str, station: Station, offer_time: bool = False) -> Health:
    """Return the health of the logger once it has booted with the new files, and has measured."""
    deadline = time.monotonic() + _BOOT_WITHIN_S
    while True:
        time.sleep(1)  # the port vanishes for a moment
        try:
            with Dialogue(SerialLink(port), None) as logger:
                health = _first_reading(logger, logger.health(attempts=3), offer_time)
            break
        except PyranodeError:
            if time.monotonic() > deadline:
                raise PyranodeError(
                    f"{port}: the files are copied, but the logger does not answer. Plug it in "
                    "again, and run pyranode status --serial with its port."
                ) from None
    expected = (station.name, json.loads(station_json(station))["calibration"])
    if (health.station, health.calibration) != expected or "bad_files" in health.errors:
        raise PyranodeError(
            "The logger could not use the new settings, and keeps its old ones. Check the [pins]."
        )
    for role, value in health.latest_cw.items():
        if value is None:
            channel = station.channels[role]
            also = (
                ""
                if channel.is_light
                else " A value that cannot be is no reading: check its scaling."
            )
            raise PyranodeError(
                f"The logger runs, but channel {role} gives no reading. Check the "
                f"{channel.sensor}'s wiring and address, and the sensor's cable.{also}"
            )
    return health


def deploy(
    port: str, station: Station, progress: Progress, trust_clock: bool = False
) -> Health | None:
    """Install the logger on the board at `port`, set its clock and restart it, logging each step.

    Returns its health once it has measured, or None if the station does not talk on serial.
    The clock is set only if the host's is synchronised, or the user vouches with `trust_clock`.
    """
    trusted = trust_clock or host_clock.is_synchronised()
    device_files(station)  # so that a bad file is found before a running logger is stopped
    label = station.sensor("ghi")
    for warning in station.warnings() + lapse_notes(tied_to(station.coefficients, label), label):
        _log.warning(warning)
    with repl_on(port) as repl:
        try:
            target = identify(repl)
            check_fit(station, target)
            _log.info(
                "Found a %s with MicroPython %s. Compiling.", target.board.name, target.release
            )
            for warning in warnings(station, target):
                _log.warning(warning)
            files = changed_files(repl, station, target)
        except PyranodeError:
            repl.reset()  # what ran before runs again
            raise
        size = sum(map(len, files.values()))
        if files:
            _log.info("Copying %d files, %d KiB.", len(files), size // 1024)
        else:
            _log.info("The files are current.")
        with progress("Copying", size) as report:
            copy(repl, files, report)
        if station.clock.ds3231:
            set_clock_chip(repl, station, target.board, trusted)
        repl.reset()
    if not station.serial:
        return None
    _log.info("Restarted. Waiting for a reading.")
    return wait_for_reading(port, station, trusted)
