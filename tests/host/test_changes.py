"""The log of changes, and taking back an import, as a user meets them."""

import json
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pandas as pd
import pytest
import sqlalchemy as sa

from pyranode.service.collector.feed import Feed
from pyranode.service.sources.file import FileSource
from pyranode.station.config import load_station
from pyranode.store.changes import imports
from pyranode.store.db import schema
from pyranode.store.db.database import Database
from pyranode.store.periods.period import of_station
from pyranode.store.read import day_sums
from pyranode.store.state import maintenance, sources
from pyranode.store.write import intervals
from pyranode.store.write.imports import Origin
from support.command import pyranode
from support.needs import ROOT
from support.skies import broken_days
from support.sources import append, station_file, toa5_header, toa5_row, until

DAYS = broken_days(3)
GHI = DAYS[600:700]


class User:
    def __init__(self, folder, db):
        self.folder, self.db = folder, db
        self.config = station_file(folder, more='timezone = "Asia/Tokyo"')

    def run(self, *arguments):
        return pyranode(*arguments, "--db", self.db)

    def file(self, ghi, name="a.csv"):
        ghi.to_frame("ghi").to_csv(self.folder / name, index_label="time")
        return self.folder / name

    def load(self, ghi, *options, name="a.csv"):
        done = self.run("import", self.file(ghi, name), "--config", self.config, *options)
        assert done.code == 0, done.err
        return done.err

    def undo(self, *options):
        done = self.run("import", "--undo", *options)
        assert done.code == 0, done.err
        return done.out + done.err

    def ghi(self):
        return self.run("export").table().ghi.tolist()

    def changes(self):
        return json.loads(self.run("changes", "--json").out)


@pytest.fixture
def user(tmp_path):
    return User(tmp_path, str(tmp_path / "store.db"))


def test_the_log_lists_every_kind_in_order_and_a_backup_can_still_undo(db, tmp_path):
    user, text = User(tmp_path, db), "[bold]<b>50%s {x}'; --"
    assert "--undo --station mast --number 1" in user.load(GHI, "--reason", text)
    steep = station_file(tmp_path, tilt=80, more='timezone = "Asia/Tokyo"')
    user.run("amend", "--config", steep, "--start=2025-04-01", "--reason=it was steeper")
    user.run("note", "cleaned", "--at=2025-04-01T10:30", "--text=by Ana")
    user.load(GHI + 7, "--replace")
    user.run("amend", "--undo")
    listed = user.changes()
    assert [(x["kind"], x["number"], x["reason"], bool(x["undone"])) for x in listed] == [
        ("import", 1, text, False),
        ("amendment", 1, "it was steeper", True),
        ("note", 1, "by Ana", False),
        ("import", 2, "", False),
    ]
    assert listed[0]["end"] == "2025-04-01T11:40:00+09:00"
    lines = user.run("changes").out.splitlines()
    assert lines[1].endswith(f"a.csv, from 2025-04-01 10:00 to 2025-04-01 11:40 ({text})")
    assert ["[undone" in line for line in lines[1:]] == [False, True, False, False]
    assert user.run("backup", "-o", tmp_path / "copy.db").code == 0
    copy = User(tmp_path, tmp_path / "copy.db")
    assert copy.changes() == listed
    copy.undo("--number=1")
    assert copy.ghi() == pytest.approx((GHI + 7).tolist())


def test_a_dry_run_says_what_undoing_then_does(db, tmp_path):
    user = User(tmp_path, db)
    user.load(GHI[:60])
    user.load(GHI[30:] + 7, "--replace")
    before = user.ghi(), user.changes()
    said = user.undo("--dry-run")
    assert "100 -> 60" in said
    assert "return: 30" in said
    assert (user.ghi(), user.changes()) == before
    assert user.undo().splitlines()[:3] == said.splitlines()[:3]
    assert user.ghi() == GHI[:60].tolist()


def test_a_wrong_command_is_refused_and_changes_nothing(user):
    user.load(GHI)
    load, before = ("import", user.file(GHI + 1), "--config", user.config), user.changes()
    for arguments, message in [
        (("import", "--undo", "--number=2"), "no import 2 in force. Give one of 1"),
        (("import", "--undo", f"--number={10**30}"), "in force. Give one of 1"),
        (("import", "--undo", "--station=roof"), "no station is called 'roof'"),
        (("changes", "--station=roof"), "no station is called 'roof'"),
        (("import",), "Give a FILE"),
        ((*load, "--undo"), "with no FILE"),
        ((*load, "--dry-run"), "--dry-run does nothing without --undo"),
        ((*load, "--replace", "--remove"), "Give one of them"),
        ((*load, "--reason=two\nlines"), "--reason must be one line"),
        (("amend", "--config", user.config, "--start=2025", "--reason=\x1b"), "must be one line"),
        (("amend", "--undo", "--reason=why"), "keeps no reason"),
    ]:
        assert message in user.run(*arguments).refusal()
    assert (user.changes(), user.ghi()) == (before, GHI.tolist())


def test_a_station_that_was_imported_by_mistake_goes_with_its_import(user):
    user.load(GHI)
    user.config = station_file(user.folder, name="typo")
    user.load(GHI)
    assert "several stations" in user.run("import", "--undo").refusal()
    user.undo("--config", user.config)
    assert user.ghi() == GHI.tolist()
    assert "[undone" in user.run("changes", "--station=typo").out


def test_a_note_and_an_amendment_can_be_undone_after_the_only_import(user):
    user.load(GHI)
    user.run("note", "cleaned")
    user.run("amend", "--config", station_file(user.folder, tilt=80), "--start=2025-04-01")
    assert "stay in force" in user.undo()
    assert user.run("note", "cleaned", "--undo").code == user.run("amend", "--undo").code == 0
    assert all(each["undone"] for each in user.changes())


def test_the_caches_follow_when_other_values_come_at_the_same_stamps(user):
    def cached():
        with Database(user.db) as store:
            periods, start = of_station(store, "mast"), int(DAYS.index[0].timestamp()) // 60
            total = day_sums.quarters(store, periods, start, start + 3 * 1440)["sum ghi"].sum()
            with store.reading() as connection:
                days = sa.select(schema.sensor_days.c.data).order_by("day")
                return total, connection.scalars(days).all()

    user.load(DAYS)
    user.load((DAYS * 0.9).round(1), name="b.csv")
    _, days = cached()
    user.undo("--number=1")
    total, after = cached()
    assert total == pytest.approx(0.9 * DAYS.sum(), rel=0.002)
    assert days
    assert not set(filter(None, days)) & set(after)


def test_a_growing_file_takes_the_room_of_one_copy_and_an_unchanged_one_none(user):
    def room(name, counts):
        for count in counts:
            table = DAYS[:count].to_frame("ghi")
            intervals.save(store, name, station, table, 1, origin=Origin("a.csv"))
        kept = schema.deliveries.c
        size = sa.func.sum(sa.func.length(kept.data) + sa.func.length(kept.starts))
        with store.reading() as connection:
            return connection.scalar(sa.select(size).where(kept.station == name))

    station = load_station(user.config)
    with Database(user.db, create=True) as store:
        grown = room("mast", range(3720, 4321, 30))
        assert grown < room("once", [4320]) + 20 * 200
        assert room("mast", [4320] * 3) == grown
        imports.undo(store, "once", None)
        imports.undo(store, "mast", 1)
    assert user.ghi() == DAYS.tolist()
    user.load(GHI)
    assert "only repeats import 22" in user.load(GHI)


def test_a_file_that_comes_again_to_some_effect_is_an_import_of_its_own(user):
    user.load(GHI, "--replace")
    user.load(GHI + 7, "--replace", name="b.csv")
    assert "This is import 3" in user.load(GHI, "--replace")


def released_store(user, *statements):
    with closing(sqlite3.connect(user.db)) as connection:
        connection.executescript((ROOT / "tests/samples/v2/store.sql").read_text())
        for statement in statements:
            connection.execute(*statement)
        connection.commit()


def test_the_amendments_and_notes_of_release_0_2_become_entries(user):
    layout = load_station(station_file(user.folder, tilt=80)).model_dump_json(
        include={"latitude", "longitude", "planes"}
    )
    amend = "INSERT INTO amendments VALUES ('roof', ?, 29000000, NULL, 1, ?, ?, ?)"
    released_store(
        user,
        (amend, (1, layout, 1_750_000_000, 1_750_000_600)),
        (amend, (2, layout, 1_745_000_000, None)),  # the clock had been set back
        ("INSERT INTO care VALUES ('roof', 29057940, 'cleaned', 'by Ana')",),
    )
    assert [(x["kind"], x["number"], x["time"], x["undone"]) for x in user.changes()] == [
        ("note", 1, "2025-04-01T12:00:00+09:00", None),
        ("amendment", 1, "2025-06-16T00:06:40+09:00", "2025-06-16T00:16:40+09:00"),
        ("amendment", 2, "2025-04-19T03:13:20+09:00", None),
    ]
    with Database(user.db) as store:
        assert of_station(store, "roof").present().plant.planes[0].tilt == 80
        assert maintenance.notes(store, "roof") == [maintenance.Note(29057940, "cleaned", "by Ana")]
    assert "Amendment 2 of roof is undone" in user.run("amend", "--undo").err


def test_rows_with_no_entry_are_taken_out_by_their_file_and_can_come_back(user):
    with Database(user.db, create=True) as store:
        intervals.save(store, "mast", load_station(user.config), GHI.to_frame("ghi"), 1)
    assert "--remove" in user.run("import", "--undo").refusal()
    said = user.load(pd.concat([GHI[:30], GHI[30:40] + 1, DAYS[700:705]]), "--remove")
    assert "45 rows, 30 removed, 10 stored with other values and kept, 5 not stored" in said
    assert user.ghi() == GHI[30:].tolist()
    user.undo()
    assert user.ghi() == GHI.tolist()


class Collector:
    """Follows mast.dat, whose stamps are in Japan's time, as `collect` does."""

    def __init__(self, user, store, tz):
        config = station_file(user.folder, f'file = "mast.dat"\ntz = "{tz}"')
        self.store, self.path = store, user.folder / "mast.dat"
        self.feed = Feed(store, FileSource(load_station(config)), None, None)

    def __enter__(self):
        self.feed.open()
        return self

    def __exit__(self, *_):
        self.feed.close()

    def state(self):
        return sources.last_state(self.store, "mast")

    def catch_up(self):
        def is_done():
            mark = json.loads((self.state() and self.state().bookmark) or "{}")
            return mark.get("offset") == self.path.stat().st_size

        self.feed.step()
        until(is_done, self.feed.step)


def log_rows(user, ghi):
    if not (path := user.folder / "mast.dat").exists():
        append(path, toa5_header("SlrW_Avg"))
    append(path, "".join(toa5_row(at + pd.Timedelta("1min"), x) for at, x in ghi.items()))


def test_a_followed_file_is_one_import_and_its_corrected_reading_counts_after_undoing(user):
    with Database(user.db, create=True) as store:
        for part, tz in ((GHI[:50], "+08:00"), (GHI[50:90], "+08:00"), (GHI[90:], "+09:00")):
            log_rows(user, part)
            with Collector(user, store, tz) as collector:
                collector.catch_up()
        assert [x["end"][11:16] for x in user.changes()] == ["12:30", "11:40"]
        user.undo("--number=1")
    assert user.run("export").table().ghi.to_dict() == GHI.to_dict()


def test_a_running_collector_stores_no_more_of_an_undone_import_until_it_is_restarted(user):
    log_rows(user, GHI[:50])
    with Database(user.db, create=True) as store:
        with Collector(user, store, "+09:00") as collector:
            collector.catch_up()
            assert "restart collect" in user.undo()
            log_rows(user, GHI[50:])
            problem = until(lambda: collector.state().problem, collector.feed.step)
        assert "import 1 was undone" in problem
        with store.reading() as connection:
            assert not connection.execute(sa.select(schema.minutes)).all()
        with Collector(user, store, "+09:00") as collector:
            collector.catch_up()
    assert user.ghi() == GHI.tolist()
    assert [bool(each["undone"]) for each in user.changes()] == [True, False]


# Runs a command, and kills it just after it has inserted its first rows.
KILLED = """
import os, signal
from pyranode import cli
from pyranode.store.write import intervals
insert = intervals._insert
intervals._insert = lambda *given: (insert(*given), os.kill(os.getpid(), signal.SIGKILL))
cli.main()
"""


def test_a_kill_in_the_middle_of_an_import_or_an_undoing_leaves_nothing_of_it(db, tmp_path):
    user = User(tmp_path, db)
    user.load(GHI)
    user.load(GHI + 7, name="b.csv")
    before = user.changes(), user.ghi()
    load = (user.file(DAYS + 1), "--replace", "--config", user.config)
    for arguments in (load, ("--undo", "--number=1")):
        command = [sys.executable, "-c", KILLED, "import", *arguments, "--db", db]
        assert subprocess.run(command, capture_output=True).returncode == -signal.SIGKILL
        assert (user.changes(), user.ghi()) == before
    user.undo("--number=1")
    assert user.ghi() == pytest.approx((GHI + 7).tolist())
