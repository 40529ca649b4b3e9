import io
import os
from dataclasses import replace

import pytest

from pyranode import PyranodeError
from pyranode.board.deploy.bundle import firmware
from pyranode.board.deploy.fit import Target, check_fit
from pyranode.station import boards
from pyranode.station.config import load_station
from support.command import flags_of, pyranode
from support.rig import station
from support.skies import SOUTH, TOKYO

MODBUS = {"channels": {"ghi": {"sensor": "modbus", "preset": "smp"}}}


@pytest.mark.parametrize("architecture", ["armv6m", "armv7emsp", "xtensawin", "rv32imc", None])
def test_the_firmware_compiles_to_at_most_120_kib(architecture):
    files = firmware(architecture)
    index = files["pyranode.lib"].partition(b"\n\n")[0]
    assert sum(map(len, files.values())) <= 120 * 1024
    assert (b"viper.mpy" in index) == bool(architecture)
    assert len(index) < 3070  # all that the loader reads


@pytest.mark.parametrize(("version", "words"), [((6, 1), "too old"), ((9, 0), "upgrade mpy-cross")])
def test_a_micropython_that_cannot_be_compiled_for_is_named(version, words):
    with pytest.raises(PyranodeError, match=words):
        firmware("armv6m", version)


@pytest.mark.parametrize(
    ("machine", "board"),
    [
        ("Raspberry Pi Pico with RP2040", boards.PICO),
        ("Raspberry Pi Pico W with RP2040", boards.PICO_W),
        ("Raspberry Pi Pico 2 W with RP2350", boards.PICO_2_W),
        ("Generic ESP32 module with ESP32", boards.ESP32),
        ("Generic ESP32S3 module with Octal-SPIRAM with ESP32S3", boards.ESP32_S3),
        ("ESP32C3 module with ESP32C3", boards.ESP32_C3),
        ("ESP32C3 module with ESP32-C3", boards.ESP32_C3),
        ("Generic ESP32S2 module with ESP32S2", None),
        ("ESP module with ESP8266", None),
    ],
)
def test_a_board_is_known_by_its_own_name(machine, board):
    assert boards.recognise(machine) is board


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"mqtt": {"url": "mqtt://127.0.0.1"}}, "Add .wifi."),
        ({"serial": False}, "no link"),
        ({"journal_kib": 800}, "at most 668"),
        ({"channels": {"ghi": {"sensor": "adc", "sensitivity": 1000}}}, "reads 150 to 2450 mV"),
        ({"channels": {"ghi": {"sensor": "adc", "sensitivity": 1000, "pin": 4}}}, "32 to 39"),
        ({"pins": {"sda": 6}}, "pins.sda: the ESP32 cannot spare or drive GPIO 6"),
        ({"pins": {"scl": 21}}, "pins.scl and pins.sda are both GPIO 21"),
        ({"pins": {"uart": 0}} | MODBUS, "pins.uart cannot be 0 on this board. Give 1 or 2"),
        ({"clock": {"ntp": "127.0.0.300"}, "wifi": {"ssid": "a"}}, "clock.ntp: a logger cannot"),
        ({"mqtt": {"url": "mqtt://[::1]"}, "wifi": {"ssid": "a"}}, "or an IPv4 address"),
        ({"mqtt": {"url": "mqtt://LocalHost"}, "wifi": {"ssid": "a"}}, "is the logger itself"),
        ({"mqtt": {"url": "mqtt://127.0.1.1"}, "wifi": {"ssid": "a"}}, "is the logger itself"),
        ({"clock": {"ntp": "0.0.0.0:123"}, "wifi": {"ssid": "a"}}, "clock.ntp: to the logger"),
    ],
)
def test_a_station_that_the_board_cannot_run_is_refused(settings, words):
    target = Target(boards.ESP32, "1.25.0", "xtensawin", (6, 3), 848)
    check_fit(station(), replace(target, board=boards.PICO_W))
    with pytest.raises(PyranodeError, match=words):
        check_fit(station(**settings), target)


def test_a_picos_buses_are_where_its_pinout_has_them():
    assert boards.PICO.pins_for("sda", 1) == [2, 6, 10, 14, 18, 22, 26]
    assert boards.PICO.pins_for("scl", 0) == [1, 5, 9, 13, 17, 21]
    assert boards.PICO.pins_for("tx", 0) == [0, 12, 16, 28]
    assert boards.PICO.pins_for("rx", 1) == [5, 9, 21]
    target, pins = Target(boards.PICO_W, "1.25.0", "armv6m", (6, 3), 848), {"sda": 2, "scl": 3}
    check_fit(station(**MODBUS), target)
    check_fit(station(**MODBUS), replace(target, board=boards.ESP32))
    check_fit(station(pins=pins | {"i2c": 1}), target)
    with pytest.raises(PyranodeError, match=r"or change pins\.i2c"):
        check_fit(station(pins=pins), target)
    with pytest.raises(PyranodeError, match=r"pins\.de and pins\.sda are both GPIO 2"):
        check_fit(station(pins=pins | {"i2c": 1}, **MODBUS), target)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"channels": {"ghi": {"sensitivity": 10, "shunt_ohm": 250, "range_mv": 6144}}},
            "passes 3.3 V at 920 W/m²",
        ),
        (
            {"mqtt": {"url": "mqtts://127.0.0.1", "ca": "ca.pem"}, "clock": {"ds3231": False}},
            "TLS needs the date",
        ),
    ],
)
def test_what_will_fail_only_later_is_warned_of(settings, words):
    (warning,) = station(**settings).warnings()
    assert words in warning


@pytest.mark.parametrize(
    ("channels", "words"),
    [
        ({"ghi": {"sensitivity": 200}}, "clips at 1280 W/m², below 1500. Set range_mv = 512"),
        ({"ghi": {"sensor": "ads122c04", "sensitivity": 14, "range_mv": 16}}, "clips at 1143"),
        ({"ghi": {"sensor": "adc", "sensitivity": 10}}, "too little for the on-chip"),
        ({"ghi": {"sensor": "modbus"}}, "needs a register, or a preset"),
        ({"ghi": {"sensitivity": 10, "register": 2}}, "register does not apply"),
        ({"ghi": {"sensitivity": 10, "input": "1-2"}}, "has no input '1-2'"),
        ({"ghi": {"sensitivity": 10}, "dhi": {"sensitivity": 9}}, "dhi is wired as ghi is"),
    ],
)
def test_a_channel_that_cannot_work_is_refused_with_the_remedy(channels, words):
    with pytest.raises(ValueError, match=words):
        station(channels=channels)


def test_init_writes_a_file_that_loads_and_never_overwrites(tmp_path):
    path, wifi = tmp_path / "s.toml", 'a "b"\\ #c'
    options = [*flags_of(TOKYO | SOUTH), "--sensitivity=200", "-o", path, "--wifi", wifi]
    assert pyranode("init", *options, "--mqtt", "mqtt://127.0.0.1").code == 0
    made = load_station(path)
    assert (made.latitude, made.wifi.ssid, len(made.key)) == (35.69, wifi, 32)
    assert (made.channels["ghi"].range_mv, os.stat(path).st_mode & 0o077) == (512, 0)
    assert "exists already" in pyranode("init", *options).refusal()
    assert "--lat is missing" in pyranode("init", "-o", tmp_path / "other").refusal()


@pytest.mark.parametrize("options", [["--sensor=smp"], ["--ca=ca.pem"]])
def test_init_drops_no_option_in_silence(tmp_path, options):
    options = [*options, *flags_of(TOKYO | SOUTH), "--sensitivity=9", "-o", tmp_path / "s.toml"]
    assert "leave" in pyranode("init", *options).refusal().lower()


def test_init_asks_on_a_terminal_and_warns_of_a_plane_that_faces_the_pole(tmp_path, monkeypatch):
    answers = io.StringIO("karoo\n-32.5\n24.6\n\n30\n180\nsmp\n")
    answers.isatty = lambda: True
    monkeypatch.setattr("sys.stdin", answers)
    assert "faces away from the equator" in pyranode("init", "-o", tmp_path / "s.toml").err
    made = load_station(tmp_path / "s.toml")
    assert (made.name, made.channels["ghi"].setting("register")) == ("karoo", 5)
