"""Channels by name, on their way in: the station file, the readers, the sources and the store."""

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

from pyranode import read_file
from pyranode.errors import PyranodeError
from pyranode.station.config import load_station
from pyranode.store.db import readings, schema
from pyranode.store.db.database import Database
from pyranode.store.write import deliveries
from pyranode_core import flags
from support.command import pyranode

SITE = """
name = "roof"
latitude = 48
longitude = 11
{top}
[[planes]]
name = "south"
tilt = 30
azimuth = 180
[channels]
"""
TIMES = pd.date_range("2024-06-01 10:00", periods=3, freq="10min", tz="UTC")
TWINS = 'ghi_a = {role = "ghi"}\nghi_b = {role = "ghi", column = "Pyr2"}\n'


@pytest.fixture
def toml(tmp_path):
    def write(channels="", top=""):
        (path := tmp_path / "station.toml").write_text(SITE.format(top=top) + channels)
        return path

    return write


@pytest.fixture
def csv(tmp_path):
    def write(columns, name="rows.csv"):
        pd.DataFrame(columns, TIMES).to_csv(tmp_path / name, index_label="time")
        return tmp_path / name

    return write


def run(*arguments):
    done = pyranode(*arguments)
    assert done.code == 0, done.err
    return done


def first_row(db):
    """Return the first stored row's GHI in W/m², whether that is MISSING, and the other means."""
    with Database(str(db)) as store, store.reading() as connection:
        query = sa.select(schema.minutes).order_by(schema.minutes.c.minute)
        row = connection.execute(query).mappings().first()
    others = {name: each[readings.MEAN] for name, each in readings.unpacked(row).items()}
    missing = bool((row["flags"] | row[schema.GHI_FLAGS]) & flags.MISSING)
    return row[schema.GHI] and row[schema.GHI] / 10, missing, others


def test_channels_are_stored_under_their_names_and_in_their_roles_units(db, toml, csv):
    config = toml(TWINS + 'inverter_1 = {role = "power", column = "Pac1 (W)"}')
    file = csv({"ghi_a": 700, "Pyr2": 705.25, "Pac1 (W)": 7999, "power": 99, "Tamb": 21})
    assert "Left out 'power'" in run("import", file, "--config", config, "--db", db).err
    others = {"ghi_a": 700, "ghi_b": 705.25, "inverter_1": 8, "temp_air": 21}
    assert first_row(db) == (None, False, others)


def test_a_file_without_ghi_misses_none_and_a_later_one_completes_it(db, toml, csv):
    options = ("--config", toml(), "--db", db)
    run("import", csv({"POA Irradiance(W/m2)": 800}), *options)
    assert first_row(db) == (None, False, {"poa": 800})
    assert "3 completed" in run("import", csv({"ghi": 700}), *options).err
    assert first_row(db) == (700, False, {"poa": 800})
    run("import", "--undo", "--db", db)
    assert first_row(db) == (None, False, {"poa": 800})
    run("import", "--undo", "--db", db)
    run("import", csv({"ghi": [np.nan, 1, 2], "poa": 800}), *options)
    assert first_row(db) == (None, True, {"poa": 800})


def test_a_hundred_channels_are_stored_and_return_when_an_import_is_undone(db, toml, csv):
    values = {f"p{number}": 500 + number for number in range(100)}
    options = ("--config", toml("\n".join(f'{n} = {{role = "poa"}}' for n in values)), "--db", db)
    run("import", csv({"p0": 1}), *options)
    run("import", csv(values), "--replace", *options)
    run("import", "--undo", "--number", 1, "--db", db)
    assert first_row(db) == (None, False, values)


def test_a_titles_unit_holds_for_light_of_any_name_and_for_nothing_else(toml, tmp_path):
    config = toml('east = {role = "ghi"}\ncell = {role = "poa"}\npower = {column = "Out"}')
    (file := tmp_path / "rows.csv").write_text(
        "Irradiance in kW/m2\ntime,east,cell (W/m2),Out (W)\n"
        "2024-06-01T10:00Z,0.7,800,12000\n2024-06-01T10:10Z,0.7,800,12000\n"
    )
    wanted = {"east": 700, "cell": 800, "power": 12}
    assert read_file(file, config=config).iloc[0].to_dict() == wanted


def test_active_power_is_power(csv):
    assert read_file(csv({"ghi": 700, "Active Power(kW)": 12})).power.tolist() == [12] * 3


@pytest.mark.parametrize(
    ("channels", "columns", "wanted"),
    [
        (TWINS, {"ghi_a": 700, "Pyr2": 710}, {"ghi": 705, "measured_ghi_b": 710}),
        ('cell = {role = "poa", plane = "south"}', {"cell": 800}, {"measured_cell": 800}),
        ("poa = {uncertainty = 2}", {"poa": 800}, {"poa_measured": 800}),
        ('poa = {}\nair = {role = "temp_air"}', {"poa": 800, "air": 9}, {"measured_air": 9}),
    ],
)
def test_a_station_with_no_channel_called_ghi_exports_its_own(
    db, toml, csv, channels, columns, wanted
):
    run("import", csv(columns), "--config", toml(channels), "--db", db)
    assert run("export", "--db", db).table().iloc[0][list(wanted)].to_dict() == wanted
    day = ("--db", db, "--start", "2024-06-01", "--end", "2024-06-02", "--exclude", "--reason", "x")
    assert "has no channel 'ghi'" in pyranode("correct", "--channel", "ghi", *day).refusal()
    run("correct", "--channel", next(iter(columns)), *day)


def test_an_amendment_gives_a_stored_poa_its_plane_and_export_says_when(db, toml, csv):
    run("import", csv({"ghi": 700, "poa": 800}), "--config", toml(), "--db", db)
    placed = toml('ghi = {}\npoa = {plane = "south"}')
    run("amend", "--config", placed, "--start", "2024-06-01T10:10Z", "--db", db)
    done = run("export", "--db", db)
    np.testing.assert_array_equal(done.table().poa_measured, [np.nan, 800, 800])
    assert "A period begins at 2024-06-01T10:10:00Z; channels:" in done.err
    run("amend", "--undo", "--db", db)
    assert "poa_measured" not in run("export", "--db", db).table()


def test_a_delivery_keeps_more_columns_than_a_byte_counts():
    codes = np.arange(1200).reshape(600, 2)
    assert (deliveries._unpacked(deliveries._packed(np.array([5, 6]), codes)).codes == codes).all()


def test_only_channels_that_say_more_than_their_names_are_sensors(toml):
    assert load_station(toml('ghi = {}\npoa = {column = "G"}')).sensors is None
    assert list(load_station(toml('ghi = {}\npoa = {plane = "south"}')).sensors) == ["poa"]


@pytest.mark.parametrize(
    ("channels", "said"),
    [
        ('poa = {plane = "north"}', "no plane is called 'north'"),
        ('poa = {plane = "south", tilt = 3, azimuth = 9}', "Give one of the two"),
        ("poa = {tilt = 3}", "Give both"),
        ('ghi = {plane = "south"}', "not to ghi"),
        ('a_min = {role = "ghi"}', "Rename it"),
        ('Big = {role = "ghi"}', "lower-case"),
        ("mast = {}", "needs a role"),
        ('[sensors.a]\nrole = "ghi"', "sensors is not a setting"),
        (TWINS, "our logger has one channel for each"),
        ("ghi = {}", "how it is wired"),
    ],
)
def test_a_channel_that_cannot_be_is_refused(toml, channels, said):
    with pytest.raises(PyranodeError, match=said):
        load_station(toml(channels)).check_for_logger()
