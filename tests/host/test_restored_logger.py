"""The real firmware and collector, when the logger's flash falls back to an earlier copy."""

import json
import shutil

import pytest

from pyranode.service.collector.link import Arrival
from pyranode.service.collector.live import Live
from pyranode.service.collector.service import Collector
from pyranode.station import messages
from pyranode.store.db.database import Database
from pyranode.store.write import gaps, ingest
from pyranode_core.framing import frame
from support import records
from support.command import pyranode
from support.rig import Rig, station
from support.skies import broken_days


class Bench:
    """A logger on a cable. Each minute's GHI differs, and `written` has all that it measured."""

    trusted, garbled = True, 0

    def __init__(self, folder, store):
        (folder / "flash").mkdir()
        self.folder, self.store, self.written = folder, store, {}
        self.rig = Rig(folder / "flash", sample_interval=20)
        self.rig.microvolts = lambda utc_ms: 3000 + 20 * (utc_ms // 60000 % 200)
        self.restart_collector()

    def restart_collector(self):
        self.shown, self.commands = [], []
        live = Live(self.store, lambda minute: self.shown.append(minute.values["time"]))
        self.collector = Collector(
            self.store, [self], live, retry_s=0, trust_clock=True
        ).__enter__()

    def open(self, inbox):
        self.inbox = inbox

    def send(self, _station, payload):
        command = json.loads(payload)
        self.commands.append(command)
        if command["type"] == "ack":  # all that is acknowledged must be in the store
            held = [r.minute for r in self.rig.logger.journal.records(1) if r.seq <= command["seq"]]
            with self.store.reading() as connection:
                stored = set(connection.exec_driver_sql("SELECT minute FROM minutes").scalars())
            assert set(held) <= stored
        self.rig.line.to_logger += frame(payload)

    def _take(self):
        payloads, self.rig.line.payloads = self.rig.line.payloads, []
        for each in map(json.loads, payloads):
            if each["type"] == "minute" and each["live"]:
                self.written[each["time"]] = each["measured"]["ghi"]["mean"]
        return payloads

    def run(self, minutes, connected=True):
        if not connected:
            self.rig.run(minutes)
            self._take()
        for _ in range(3 * minutes * connected):
            self.rig.run(seconds=20)
            for payload in self._take():
                self.inbox.put(Arrival(self, payload))
            self.collector.step(0)
        return self

    def copy(self):
        shutil.copytree(self.folder / "flash", self.folder / "copy")

    def restore(self):
        shutil.rmtree(self.folder / "flash")
        shutil.copytree(self.folder / "copy", self.folder / "flash")
        self.rig.boot()

    def assert_all_stored(self, db):
        table = pyranode("export", "--db", db).table()
        assert (
            dict(zip(table.index.strftime("%Y-%m-%dT%H:%M:%SZ"), table.ghi, strict=True))
            == self.written
        )
        assert not (table["flags"] & 1024).any()
        with self.store.reading() as connection:
            assert connection.exec_driver_sql("SELECT count(*) FROM minutes").scalar() == len(table)
        assert self.rig.logger.journal.last_seq() - self.rig.logger.journal.collected_seq < 10


@pytest.fixture
def bench(db, tmp_path):
    with Database(db, create=True) as store:
        yield Bench(tmp_path, store)


@pytest.mark.parametrize("new_collector", [False, True])
@pytest.mark.parametrize("unheard", [0, 7, 24, 40])
def test_minutes_under_reused_numbers_are_kept_beside_the_old(
    bench, db, caplog, unheard, new_collector
):
    bench.run(15).copy()
    bench.rig.boot()  # so that the restored logger uses this boot's number again too
    bench.run(25).restore()
    bench.run(unheard, connected=False)
    if new_collector:
        bench.restart_collector()
    bench.run(12).assert_all_stored(db)
    assert bench.shown[-11:] == list(bench.written)[-11:]
    assert "used record number" in caplog.text
    assert "no longer on the logger" not in caplog.text


def test_the_search_goes_back_as_far_as_the_copy_was_made(bench, db, monkeypatch):
    monkeypatch.setattr("pyranode.store.write.repeats._STEP_BACK", 8)
    bench.run(5).copy()
    bench.run(45).restore()
    bench.run(60, connected=False).run(12).assert_all_stored(db)


def test_a_plain_restart_costs_a_few_repeats_and_no_warning(bench, db, caplog):
    bench.run(35).rig.boot()
    bench.commands.clear()
    bench.run(3).restart_collector()
    bench.run(6).assert_all_stored(db)
    (asked,) = [each["ranges"] for each in bench.commands if each["type"] == "resend"]
    assert 0 < sum(last - first + 1 for first, last in asked) <= 10
    assert caplog.text == ""


def test_a_restored_logger_is_read_under_the_planes_that_it_announces(db):
    ghi, old, new = broken_days(1), station(), station(planes=[{"tilt": 90, "azimuth": 90}])
    same = records.calibration_of(old, released=True)
    records.save(
        db, [records.description(old, same), *records.minutes(old, ghi[600:620], calibration=same)]
    )
    records.save(db, [records.description(new, same), records.health("roof", 20)])
    records.save(db, records.minutes(new, ghi[700:705], 11, calibration=same))
    lines = pyranode("calibrate", "history", "--db", db).out.splitlines()[1:]
    assert [(line.split()[2], "90°/90°" in line) for line in lines] == [("20", False), ("5", True)]


def test_a_late_copy_of_a_superseded_record_is_not_stored_twice(db):
    ghi = broken_days(1)
    first, second = (list(records.minutes(station(), ghi[at : at + 3])) for at in (600, 700))
    for batch in ([records.description(station())], first, second, first, second + first):
        records.save(db, batch)
    with Database(db) as store, store.reading() as connection:
        assert connection.exec_driver_sql("SELECT count(*) FROM minutes").scalar() == 6


def test_a_mark_from_before_another_collectors_doubt_is_refused(db):
    ghi, mark = broken_days(1), gaps.Mark("roof", records.JOURNAL, 20)
    records.save(db, records.minutes(station(), ghi[600:620]))
    with Database(db) as store:
        assert gaps.mark_complete(store, [mark._replace(complete_seq=10)]) == set()
        reused = map(messages.parse, records.minutes(station(), ghi[700:701], 15))
        assert ingest.save(store, list(reused), 1_800_000_000).doubted == {"roof"}
        assert gaps.mark_complete(store, [mark]) == {"roof"}
        assert gaps.first_gaps(store, "roof", records.JOURNAL, 0, 20) == [(1, 14), (16, 20)]
        with store.reading() as connection:
            assert gaps.mark_of(connection, "roof", records.JOURNAL).complete_seq == 0
