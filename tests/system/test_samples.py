import gzip
import shutil
import sqlite3
import zlib
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from pyranode import estimate
from pyranode.formats.coefficients import read_coefficients
from pyranode.irradiance.separation.adaptation import Adaptation
from pyranode.station import messages
from pyranode.station.config import load_station
from pyranode.store.db import schema
from pyranode.store.db.database import Database
from pyranode.store.write import ingest
from pyranode.studies.variability.fits import read_fit
from pyranode_core.framing import FrameReader
from support.command import pyranode
from support.needs import ROOT
from support.rig import Rig
from support.skies import TOKYO, clear_day


def samples_of(name):
    """Run a test on each version's folder that has a file. A version has those that it changed."""
    folders = [path.parent for path in sorted((ROOT / "tests/samples").glob(f"v*/{name}"))]
    assert folders
    return pytest.mark.parametrize("sample", folders, ids=lambda path: path.name)


def assert_whole(db):
    table = pyranode("export", "--db", db).table()
    assert table.ghi.tolist() == [500] * 45
    assert str(table.index[-1]) == "2025-04-01 03:44:00+00:00"
    assert table.poa_global.between(450, 600).all()


@samples_of("station.toml")
def test_the_station_file_opens(sample):
    station = load_station(sample / "station.toml")
    assert (station.name, station.planes[0].tilt, station.channels["ghi"].sensitivity) == (
        "roof",
        35,
        10,
    )


@samples_of("flash")
def test_the_flash_boots_and_gives_up_its_minutes(sample, tmp_path):
    rig = Rig(tmp_path)
    shutil.copytree(sample / "flash", tmp_path, dirs_exist_ok=True)
    rig.boot()
    rig.tell("resend", journal=rig.logger.journal.id, ranges=[[1, 45]]).run(seconds=9)
    assert rig.health()["errors"] == {}
    assert_whole(rig.store(tmp_path / "db"))


def test_a_journal_with_every_role_keeps_its_meaning(tmp_path):
    shutil.copytree(ROOT / "tests/samples/v2/flash/journal", tmp_path / "journal")
    rig = Rig(tmp_path)
    rig.tell("resend", journal=rig.logger.journal.id, ranges=[[1, 45]]).run(seconds=9)
    expected = {"ghi": 500, "dhi": 100, "dni": 450, "poa": 575, "reference": 525, "ghi_up": 75}
    expected |= {"poa_rear": 50, "temp_air": -15, "temp_module": 20, "wind_speed": 12.5}
    means = [{role: each["mean"] for role, each in m["measured"].items()} for m in rig.sent()]
    assert means == [expected | {"power": 2.25}] * 45


@samples_of("serial.txt")
def test_the_serial_lines_are_understood(sample, tmp_path):
    payloads = FrameReader(4096).feed((sample / "serial.txt").read_bytes())
    with Database(tmp_path / "db", create=True) as db:
        ingest.save(db, [messages.parse(payload) for payload in payloads], 1_800_000_000)
    assert_whole(tmp_path / "db")


@samples_of("store.sql")
def test_the_database_is_migrated_to_todays_tables(sample, tmp_path):
    with closing(sqlite3.connect(tmp_path / "db")) as connection:
        connection.executescript((sample / "store.sql").read_text())
    assert_whole(tmp_path / "db")
    with Database(tmp_path / "db") as db, db.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


@samples_of("site.bin")
def test_a_coefficient_file_with_a_correction_keeps_its_meaning(sample):
    # Its network says 0.4 and its table 0.5, whatever the sky.
    fitted = read_coefficients(sample / "site.bin")
    assert Adaptation.of(fitted) == Adaptation(
        10400, 10250, 10, zlib.crc32(b"A-17"), 20179, 0x8218C35F, (100, 200, -50, 0)
    )
    for model, fraction in (("window-net", 0.4), ("tamura-refit", 0.5)):
        made = estimate(clear_day(), **TOKYO, model=model, coefficients=sample / "site.bin")
        noon = made.iloc[720]
        assert noon.dhi == pytest.approx(1.04 * fraction * noon.ghi, abs=0.06)


@samples_of("fit.json.gz")
def test_the_fit_of_minutes_opens(sample, tmp_path):
    (tmp_path / "fit").write_bytes(gzip.decompress((sample / "fit.json.gz").read_bytes()))
    assert read_fit(tmp_path / "fit").version == 1
