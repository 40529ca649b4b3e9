"""Channels by name, on their way in: the station file, the readers, the sources and the store."""

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

from pyranode.store.db import readings, schema
from pyranode.store.db.database import Database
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
