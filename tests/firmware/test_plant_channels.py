"""Channels that are not light: their scaling, their flags, and their way to the export."""

import pytest

from pyranode import PyranodeError
from pyranode.board.deploy.fit import Target, check_fit
from pyranode.board.device_files import station_json
from pyranode.station import boards
from pyranode.station.checked import checked
from pyranode.station.config import Station
from pyranode_core import flags
from pyranode_core.record import ROLES, Estimate, Reading, Record
from pyranode_fw.counters import Counters
from pyranode_fw.journal import Journal, block
from support.command import pyranode
from support.modbus_line import PymodbusLine, words
from support.plant import PLANT, analogue_channels
from support.rig import Rig, station
from support.skies import SOUTH, TOKYO

GHI = {"ghi": {"sensitivity": 10}}
LOOP = {"sensor": "adc", "shunt_ohm": 150}
PT100 = LOOP | {"span": [-40, 80]}
CUPS = {"sensor": "adc", "signal_mv": [400, 2000], "span": [0, 32]}
MODBUS = {"sensor": "modbus", "register": 0}
FAULT = flags.MISSING | flags.SENSOR_FAULT


def rig_with(folder, role, channel, millivolts=0, sample_interval=20, **settings):
    rig = Rig(folder, channels=GHI | {role: channel}, sample_interval=sample_interval, **settings)
    rig.microvolts = lambda _: round(1000 * millivolts)
    return rig


def first_minute(rig, role):
    reading = rig.run(1, 1).sent()[0]["measured"][role]
    return reading["mean"], reading["flags"]


@pytest.mark.parametrize(
    ("role", "channel", "millivolts", "expected"),
    [
        ("temp_module", PT100, 150 * 4, (-40, 0)),
        ("temp_module", PT100, 150 * 9, (-2.5, 0)),
        ("temp_module", PT100, 150 * 20, (80, 0)),
        ("temp_module", PT100, 150 * 20.4, (83, flags.CLIPPED)),
        ("temp_module", PT100, 150 * 3.8, (-41.5, flags.CLIPPED)),
        ("temp_module", PT100, 150 * 21, (None, FAULT)),  # the transmitter's own alarm
        ("temp_module", PT100, 0, (None, FAULT)),
        ("temp_air", PT100 | {"offset": -0.3, "sensitivity": 1.25}, 150 * 12, (15.7, 0)),
        ("wind_speed", CUPS, 1025, (12.5, 0)),
        ("wind_speed", CUPS, 380, (0, 0)),
        ("wind_speed", CUPS, 0, (None, FAULT)),
        ("wind_speed", CUPS | {"signal_mv": [0, 2000]}, 0, (0, 0)),
        ("power", LOOP | {"span": [0, 3.2]}, 150 * 4.35, (0.07, 0)),
        ("power", LOOP | {"span": [-0.8, 0.8]}, 150 * 11.5, (-0.05, 0)),
        ("power", LOOP | {"span": [0, 4_000_000]}, 150 * 16, (3_000_000, 0)),
    ],
)
def test_an_analogue_input_is_scaled_to_its_span(tmp_path, role, channel, millivolts, expected):
    assert first_minute(rig_with(tmp_path, role, channel, millivolts), role) == expected


WATTS = {"scale": 0.001}
SUNSPEC = WATTS | {"scale_factor_register": 1}


@pytest.mark.parametrize(
    ("role", "channel", "registers", "expected"),
    [
        ("temp_air", {"scale": 0.1}, words(">h", -123), -12.3),
        ("temp_air", {"scale": 0.01, "format": "uint16", "zero": 273.15}, [33315], 60),
        ("temp_air", {"scale": 0.1}, [0x7FFF], None),
        ("wind_speed", {"scale": 1, "format": "float32"}, words(">f", 7.4), 7.4),
        ("power", SUNSPEC, words(">hh", 12345, 1), 123.45),
        ("power", SUNSPEC, words(">hh", 12300, -1), 1.23),
        ("power", SUNSPEC, words(">Hh", 0x8000, 0), None),
        ("power", WATTS | {"format": "uint16"}, [0xFFFF], None),
        ("power", WATTS | {"format": "uint32"}, words(">I", 4_200_000_010), 4_200_000.01),
        ("power", WATTS | {"format": "int32"}, words(">i", -20), -0.02),
    ],
)
def test_a_register_is_read_in_its_roles_unit(tmp_path, role, channel, registers, expected):
    rig = rig_with(tmp_path, role, MODBUS | channel, modbus_line=PymodbusLine(registers))
    assert first_minute(rig, role) == (expected, FAULT if expected is None else 0)


def test_powers_spread_is_kept_to_ten_watts(tmp_path):
    rig = rig_with(tmp_path, "power", LOOP | {"span": [0, 2.4]}, sample_interval=30)
    rig.microvolts = lambda utc_ms: 1_610_000 if utc_ms % 60000 < 30000 else 1_670_000
    expected = {"mean": 1.04, "min": 1.01, "max": 1.07, "sd": 0.03, "n": 2, "flags": 0}
    assert rig.run(1, 1).sent()[0]["measured"]["power"] == expected
    rig.health()
    assert "power 1.01 kW" in pyranode("status", "--db", rig.store(tmp_path / "db")).out


@pytest.mark.parametrize(
    ("role", "channel", "millivolts", "stuck_after"),
    [
        ("temp_air", PT100, 1800, 1440),
        ("temp_module", PT100, 1400, None),  # 0 °C, under melting snow
        ("wind_speed", CUPS, 420, None),
        ("wind_speed", CUPS, 700, 1440),
        ("power", LOOP | {"span": [0, 6]}, 600, None),
        ("power", LOOP | {"span": [0, 6]}, 3000, 1440),
        ("ghi_up", {"sensor": "adc", "sensitivity": 1000}, 100, 120),
        ("poa_rear", {"sensor": "adc", "sensitivity": 1000}, 5, None),
    ],
)
def test_a_steady_value_is_stuck_only_when_nature_cannot_explain_it(
    tmp_path, role, channel, millivolts, stuck_after
):
    rig = rig_with(tmp_path, role, channel, millivolts, sample_interval=60)
    rig.board.idle = lambda ms, _: setattr(rig.world, "utc_ms", rig.world.utc_ms + max(ms, 0))
    rig.logger.journal.append = (records := []).append
    rig.run(1442 if "span" in channel else 125)
    marked = [at for at, each in enumerate(records) if each.readings[role].flags]
    assert (marked[0] if marked else None) == stuck_after


def test_the_largest_record_fits_a_block_and_comes_back(tmp_path):
    readings = {role: Reading(300, 511, 0, -(10**6), 10**6, 10**6) for role in ROLES}
    readings["power"] = Reading(300, 511, 10**9, -(10**9), 10**9, 10**9)
    record = Record(1 << 29, readings)
    record.calibration = record.coefficients = "ffffffff"
    record.estimate, record.clock_step_ms = Estimate(40000, 40000, 1, [30000] * 4), -(1 << 45)
    Journal(str(tmp_path), 49152, b"abcd", Counters()).append(record)
    (back,) = Journal(str(tmp_path), 49152, b"wxyz", Counters()).records(1)
    assert {r: vars(each) for r, each in back.readings.items()} == {
        r: vars(each) for r, each in readings.items()
    }
    assert (tmp_path / "tail").stat().st_size < block.MAX_BYTES


@pytest.mark.parametrize(
    ("role", "channel", "corrected", "before", "after"),
    [
        ("temp_air", PT100 | {"offset": 0.5}, {"offset": -0.3}, 20.5, 19.7),
        ("temp_air", PT100 | {"offset": 2}, {"offset": 1, "sensitivity": 1.25}, 22, 17),
        ("power", LOOP | {"span": [0, 2.5]}, {"sensitivity": 1.04}, 1.25, 1.2),
        ("power", LOOP | {"span": [0, 2.52]}, {"sensitivity": 1.2}, 1.26, 1.05),
    ],
)
def test_a_new_calibration_can_be_applied_to_the_past(
    tmp_path, role, channel, corrected, before, after
):
    rig = rig_with(tmp_path, role, channel, 1800).run(1, 1)
    new = station(channels=GHI | {role: channel | corrected}, sample_interval=20)
    (tmp_path / "station.json").write_bytes(station_json(new))
    rig.boot()
    db, column = rig.run(1, 1).store(tmp_path / "db"), f"measured_{role}"
    assert pyranode("export", "--db", db).table()[column].tolist() == [before, after]
    outcome = pyranode("export", "--db", db, "--calibration", "latest")
    assert outcome.table()[column].tolist() == [after, after]
    assert f"{role} has no serial" in outcome.err
    if "offset" in corrected:
        assert (
            f"offset {corrected['offset']:+g}" in pyranode("calibrate", "history", "--db", db).out
        )


@pytest.mark.parametrize(
    ("channels", "said"),
    [
        ({"temp_air": {"sensitivity": 10}}, "temp_air: an analogue input needs span, the °C"),
        ({"temp_air": PT100 | {"signal_mv": [0, 1000]}}, "either shunt_ohm"),
        ({"temp_air": PT100 | {"span": [80, -40]}}, "lower end first"),
        ({"temp_air": PT100 | {"span": [233, 353]}}, "span is not in °C"),
        ({"temp_air": PT100 | {"span": [1]}}, "such as .-40, 80."),
        ({"temp_air": PT100 | {"sensitivity": 133}}, "a ratio near 1"),
        ({"temp_air": PT100 | {"zero_mv": 1}}, "zero_mv does not apply to temp_air"),
        ({"temp_air": PT100 | {"sensor": "ads122c04"}}, "is for pyranometers"),
        ({"temp_air": PT100 | {"sensor": "ads1115"}}, "below 80. Set range_mv = 4096"),
        ({"temp_air": PT100 | {"role": "ghi"}}, "Remove role"),
        ({"wind_speed": CUPS | {"signal_mv": [0, 10]}}, "Give signal_mv in millivolts"),
        ({"wind_speed": CUPS | {"signal_mv": [-1000, 1000]}}, "below what the input reads"),
        ({"wind_speed": CUPS | {"sensor": "ads1115", "signal_mv": [0, 1e4]}}, "Use a divider"),
        ({"power": MODBUS}, "a scale in kW"),
        ({"power": MODBUS | {"preset": "smp"}}, "preset does not apply to power"),
        ({"power": MODBUS | SUNSPEC | {"exponent_register": 2}}, "Give one"),
        ({"power": MODBUS | SUNSPEC | {"scale_factor_register": 17}}, "within 16"),
        ({"poa_rear": PT100 | {"sensitivity": 10}}, "span does not apply to poa_rear"),
        ({"humidity": PT100}, "needs a role"),
        (analogue_channels(PLANT, 6), "need 1200 ms. Give 2 or more"),
    ],
)
def test_a_channel_that_cannot_work_is_refused_with_the_remedy(channels, said):
    with pytest.raises(PyranodeError, match=said):
        checked(Station, TOKYO | {"planes": [SOUTH], "channels": GHI | channels})


def test_a_span_that_the_boards_converter_cannot_cover_is_refused():
    loop = station(channels=GHI | {"temp_air": PT100})
    check_fit(loop, Target(boards.PICO_W, "1.25.0", "armv6m", (6, 3), 848))
    with pytest.raises(PyranodeError, match="does not cover -40 to 80 °C"):
        check_fit(loop, Target(boards.ESP32, "1.25.0", "xtensawin", (6, 3), 848))


@pytest.mark.parametrize(("interval", "warned"), [(1, True), (2, False)])
def test_a_dead_modbus_line_costs_ghi_samples_only_after_a_warning(tmp_path, interval, warned):
    channels = GHI | {r: MODBUS | {"register": at, "scale": 1} for at, r in enumerate(PLANT[1:])}
    rig = Rig(tmp_path, channels=channels, sample_interval=interval)
    assert first_minute(rig, "ghi") == (500, flags.INCOMPLETE if warned else 0)
    assert ["Set sample_interval = 2" in each for each in rig.station.warnings()] == [True] * warned
