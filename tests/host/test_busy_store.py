"""Commands and the collector beside a long import, and the collector's stopping."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pandas as pd
import pytest
import sqlalchemy as sa

from pyranode.service.collector import service, stopping
from pyranode.service.collector.link import Arrival
from pyranode.service.collector.service import Collector
from pyranode.service.sources.sampled import SampledSource
from pyranode.station.config import load_station
from pyranode.store.db import locks, schema
from pyranode.store.db.database import BusyError, Database, StoreError
from pyranode.store.db.engines import upsert
from pyranode.store.periods.period import of_station
from pyranode.store.read import day_sums
from pyranode.store.state import sensor_days, sources
from pyranode.store.write import intervals
from support import records
from support.command import pyranode
from support.rig import station
from support.skies import broken_days
from support.sources import station_file, until

GHI = broken_days(1)
NOON_S = pd.Timestamp("2025-04-01 03:00", tz="UTC").timestamp()


@pytest.fixture
def store(db, monkeypatch):
    monkeypatch.setattr(locks, "_TELL_AFTER_S", 0.02)
    monkeypatch.setattr(locks, "_TRY_FOR_S", 0.01)
    monkeypatch.setattr(service, "PATIENCE_S", 0.01)
    with Database(db, create=True) as store:
        yield store


@contextmanager
def importing(db):
    """Hold the locks that an import into the station `mast` holds."""
    with Database(db) as other, other.writing() as connection:
        upsert(connection, schema.stations, [{"station": "mast"}])
        yield connection


def stored_ghi(store, name="mast"):
    column = schema.minutes.c
    query = sa.select(column[schema.GHI]).where(column.station == name).order_by(column.minute)
    with store.reading() as connection:
        return [value / 10 for value in connection.scalars(query)]


def save(store):
    return intervals.save(store, "mast", station(), GHI[720:723].to_frame("ghi"), 1)


def test_a_writer_waits_for_another_and_says_so_once(db, store, caplog):
    with ThreadPoolExecutor() as pool:
        with importing(db):
            waiting = pool.submit(save, store)
            until(lambda: caplog.messages or waiting.done())
            time.sleep(0.1)  # in which it would say so again
            assert stored_ghi(store) == []
        assert waiting.result().new == 3
    (told,) = caplog.messages
    assert "busy with another command, such as an import. Waiting for it" in told


def test_ctrl_c_ends_the_waiting_and_nothing_is_stored(db, store, caplog):
    def interrupt():
        until(lambda: caplog.messages)
        os.kill(os.getpid(), signal.SIGINT)

    with importing(db):
        threading.Thread(target=interrupt, daemon=True).start()
        with pytest.raises(KeyboardInterrupt):
            save(store)
    assert stored_ghi(store) == []
    assert save(store).new == 3


def test_readers_do_without_their_caches_while_these_are_locked(db, store):
    intervals.save(store, "mast", station(), GHI[::30].to_frame("ghi"), 30)
    periods, day = of_station(store, "mast"), int(GHI.index[24].timestamp()) // 86400

    def read():
        summaries = sensor_days.read(store, periods, day + 1)
        return day_sums.refreshed(store, periods, day, day + 1), summaries.tobytes()

    free = read()
    with store.writing() as connection:
        for cache in (schema.day_sums, schema.sensor_days):
            assert connection.execute(sa.update(cache).values(made_from="stale")).rowcount
    with ThreadPoolExecutor() as pool, importing(db) as connection:
        for cache in (schema.day_sums, schema.sensor_days):
            connection.execute(sa.delete(cache))
        assert pool.submit(read).result(20) == free


class Meter(SampledSource):
    """A source whose readings the tests give."""

    def __init__(self, folder, name="mast"):
        super().__init__(load_station(station_file(folder, 'topic = "sun"', name)), ["ghi"], 1)
        self.polled = threading.Event()

    def poll(self):
        self.polled.set()
        return 60

    def read(self, *ghi):
        """Take one reading in each minute from noon on."""
        for minute, value in enumerate(ghi):
            self.add("ghi", value, NOON_S + 60 * minute + 1)


class Cable:
    trusted, garbled = True, 0

    def open(self, inbox):
        self.inbox = inbox

    def send(self, _station, _payload):
        pass

    def close(self):
        pass


def test_a_collector_starts_and_samples_beside_an_import(db, store, tmp_path, caplog):
    meter, other = Meter(tmp_path), Meter(tmp_path, "other")
    with ExitStack() as stack:
        with importing(db):
            collector = stack.enter_context(Collector(store, [], sources=[meter, other]))
            assert meter.polled.wait(20)
            meter.read(600, 610, 620)
            other.read(500, 510)
            collector.step(0)
            assert stored_ghi(store, "other") == ([] if store.is_file else [500])
        until(lambda: stored_ghi(store) == [600, 610], collector.step)
        assert sources.last_state(store, "mast").kind == "topic"
    assert caplog.text.count("such as an import. The rows of mast wait meanwhile.") == 1


def test_upkeep_that_finds_the_store_busy_is_put_off_without_a_word(store, caplog):
    class Upkeep:
        steps = 0

        def step(self, _owns):
            self.steps += 1
            raise BusyError("busy")

    with Collector(store, [], upkeep=(upkeep := Upkeep())) as collector:
        until(lambda: upkeep.steps == 2, collector.step)
    assert caplog.messages == []


def test_stopping_waits_for_the_store_and_stores_all_that_waits(db, store, tmp_path, caplog):
    meter, cable, roof = Meter(tmp_path), Cable(), station()
    collector = Collector(store, [cable], sources=[meter]).__enter__()
    meter.read(*range(300, 550))
    for payload in (records.description(roof), *records.minutes(roof, GHI[720:723])):
        cable.inbox.put(Arrival(cable, payload))
    with ThreadPoolExecutor() as pool:
        with importing(db):
            leaving = pool.submit(collector.__exit__)
            until(lambda: "Waiting up to 20 s" in caplog.text or leaving.done())
        leaving.result()
    assert stored_ghi(store) == list(range(300, 550))
    assert stored_ghi(store, roof.name) == GHI[720:723].tolist()
    assert (collector.lost, len(caplog.messages)) == (False, 1)


def test_the_minute_under_way_is_finished_after_a_restart(store, tmp_path, monkeypatch):
    for second, ghi in ((10, 100), (40, 300), (70, 900)):
        monkeypatch.setattr(time, "time", lambda second=second: NOON_S + second)
        with Collector(store, [], sources=[meter := Meter(tmp_path)]):
            meter.add("ghi", ghi, time.time())
    assert stored_ghi(store) == [200]


@pytest.mark.parametrize("trouble", [BusyError("busy"), StoreError("full"), KeyboardInterrupt])
def test_rows_that_cannot_be_stored_are_named_and_the_exit_code_is_1(
    tmp_path, monkeypatch, trouble
):
    def fail(*_, **__):
        raise trouble

    def ctrl_c(_):
        meter.read(600, 610, 620)
        raise KeyboardInterrupt

    meter = Meter(tmp_path)
    monkeypatch.setattr("pyranode.service.sources.kinds.sources_of", lambda *_: [meter])
    monkeypatch.setattr(service, "relax_garbage_collection", lambda: None)
    monkeypatch.setattr(stopping, "_WITHIN_S", 0)
    monkeypatch.setattr(Collector, "step", ctrl_c)
    monkeypatch.setattr(intervals, "save", fail)
    done = pyranode("collect", "--db", tmp_path / "db")
    assert done.code == 1
    assert "lost: mast's rows from 2025-04-01T03:00:00Z to 2025-04-01T03:02:00Z (3)." in done.err
