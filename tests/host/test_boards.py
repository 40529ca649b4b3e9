"""The ESP32s, against the pins and limits in the source of MicroPython's port."""

import json
from types import SimpleNamespace

import pytest

from pyranode import PyranodeError
from pyranode.board.deploy.fit import Target, check_fit, warnings
from pyranode.board.deploy.install import identify
from pyranode.board.deploy.repl import Repl
from pyranode.board.device_files import board_json
from pyranode.station import boards
from support.rig import station

EVERY_BUS = {
    "ghi": {"sensor": "modbus", "preset": "smp"},
    "poa": {"sensor": "adc", "sensitivity": 10, "shunt_ohm": 100},
}
_ESP32 = {*range(20), 21, 22, 23, 25, 26, 27, *range(32, 40)}
# What ports/esp32/machine_pin.h leaves of the pins with every option on.
PINS = {
    "Generic ESP32 module with ESP32": _ESP32,
    "Generic ESP32 module with SPIRAM with ESP32": _ESP32 - {16, 17},
    "Generic ESP32S3 module with Octal-SPIRAM with ESP32S3": {*range(19), 21, *range(38, 49)},
    "ESP32C3 module with ESP32C3": {*range(14), 20, 21},
}


class Esp32(Repl):
    def __init__(self, name):
        def pin(number):
            if number not in PINS[name]:
                raise ValueError("invalid pin")
            return object()

        system = SimpleNamespace(
            uname=lambda: SimpleNamespace(machine=name, release="1.25.0"),
            statvfs=lambda _: (4096, 4096, 512),
        )
        self.names = {
            "os": system,
            "sys": SimpleNamespace(implementation=SimpleNamespace(_mpy=11014)),
            "machine": SimpleNamespace(Pin=pin),
        }

    def run(self, code):
        exec(code, self.names)

    def value(self, expression):
        return eval(expression, self.names)


def target(board):
    return Target(board, "1.25.0", "xtensawin", (6, 3), 2048)


@pytest.mark.parametrize("name", PINS)
def test_each_esp32_has_default_pins_that_exist_and_do_not_clash(name):
    found, plant = identify(Esp32(name)), station(channels=EVERY_BUS)
    check_fit(plant, found)
    pins = json.loads(board_json(plant, found.board))["pins"]
    assert {pins[key] for key in ("sda", "scl", "tx", "rx", "de", "adc")} <= PINS[name]
    assert {*found.board.free_pins, *found.board.adc_pins} <= PINS[name]


def test_an_esp32_keeps_its_released_pins_unless_psram_has_them():
    plain, with_psram = (identify(Esp32(name)) for name in list(PINS)[:2])
    assert (plain.board.pins["tx"], plain.board.pins["rx"]) == (17, 16)
    with pytest.raises(PyranodeError, match="with PSRAM cannot spare or drive GPIO 17"):
        check_fit(station(channels=EVERY_BUS, pins={"tx": 17}), with_psram)


def test_a_c3_has_one_i2c_bus():
    with pytest.raises(PyranodeError, match=r"pins\.i2c cannot be 1"):
        check_fit(station(pins={"i2c": 1}), target(boards.ESP32_C3))


def test_tls_is_doubted_on_the_esp32s_with_the_least_memory():
    secure = station(mqtt={"url": "mqtts://127.0.0.1", "ca": "ca.pem"})
    every = (boards.PICO_W, boards.ESP32, boards.ESP32_PSRAM, boards.ESP32_S3, boards.ESP32_C3)
    assert [b.name for b in every if warnings(secure, target(b))] == ["ESP32", "ESP32-C3"]
    assert not warnings(station(mqtt={"url": "mqtt://127.0.0.1"}), target(boards.ESP32))


@pytest.mark.parametrize("country", ["Germany", "de", "D", 49])
def test_a_country_is_two_capitals(country):
    with pytest.raises(ValueError, match="country"):
        station(wifi={"ssid": "net", "country": country})
