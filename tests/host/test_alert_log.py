import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from pyranode.service.collector.upkeep import Upkeep
from pyranode.service.collector.watch import Watch
from pyranode.station import messages
from pyranode.station.progress import no_progress
from pyranode.store.db.backup import back_up
from pyranode.store.db.database import Database
from pyranode.store.state.alert_log import between
from pyranode.store.state.snapshot import snapshots
from pyranode.store.write import intervals
from pyranode_core import flags
from support import records
from support.rig import station
from support.skies import broken_days

ROOF, GHI = station(), broken_days(1)
FIRST = int(GHI.index[0].timestamp()) // 60


def logged(store, start=0, end=2**40):
    return [(a.kind, a.first_minute, a.last_minute) for a in between(store, "roof", start, end)]


def minutes(start, end, raised=0, **more):
    return list(records.minutes(ROOF, GHI[start:end], start + 1, flags=raised, **more))


def test_a_collector_without_a_broker_logs_a_silence_once_across_restarts(db, tmp_path):
    heard = int(time.time()) - 3600
    records.save(db, [records.description(ROOF), *minutes(0, 5)], heard)
    with Database(db) as store:
        for _ in range(2):
            upkeep = Upkeep(store, None)
            upkeep.step(lambda _: True)
        assert logged(store) == [("silent", heard // 60, None)]

        before, live = time.time() // 60, minutes(5, 6, live=True)
        records.save(db, live)
        upkeep.stored([messages.parse(live[0])])
        upkeep.step(lambda _: True)
        ((_, first, last),) = logged(store)
        assert first == heard // 60
        assert before <= last <= time.time() // 60
        assert [len(logged(store, *r)) for r in [(0, first), (last + 1, last + 9)]] == [0, 0]
        assert [len(logged(store, *r)) for r in [(0, first + 1), (last, last + 9)]] == [1, 1]
        back_up(store, str(tmp_path / "copy"), no_progress)
    with Database(tmp_path / "copy") as copy:
        assert logged(copy) == [("silent", first, last)]


def test_a_station_that_has_only_just_described_itself_was_not_silent(db):
    records.save(db, [records.description(ROOF)])
    with Database(db) as store:
        Upkeep(store, None).step(lambda _: True)
        assert logged(store) == []


def test_of_several_collectors_one_is_told_of_each_change(db):
    records.fill(db, ROOF, GHI[:5], journal_fill=90)
    now, told = time.time(), []

    def review_together(store, later_s):
        found = snapshots(store)
        watches = [Watch(store, [lambda *change: told.append(change[-1])]) for _ in range(4)]
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda i: watches[i].review(found, now + later_s + 60 * i), range(4)))

    with Database(db) as store:
        review_together(store, 0)
        assert [(alert.kind, alert.last_minute) for alert in told] == [("journal", None)]
        records.save(db, [records.health("roof", 5)])
        review_together(store, 0)
        assert len(told) == 2
        assert between(store, "roof", 0, 2**40) == told[1:]


def test_a_fault_that_arrives_late_stands_once_where_it_happened(db):
    records.save(db, [records.description(ROOF), *minutes(0, 600), *minutes(600, 620, flags.STUCK)])
    with Database(db) as store:
        Watch(store).review(snapshots(store), time.time())
        assert logged(store) == [("stuck", FIRST + 600, None)]
        assert logged(store, FIRST + 90_000, FIRST + 90_001) == [("stuck", FIRST + 600, None)]
        # Nine sound minutes do not clear an alert, and ten do.
        later = [*minutes(620, 629), *minutes(629, 630, flags.STUCK), *minutes(630, 640)]
        records.save(db, [*later, *minutes(640, 641, flags.STUCK), *minutes(641, 651)])
        assert logged(store) == [
            ("stuck", FIRST + 600, FIRST + 629),
            ("stuck", FIRST + 640, FIRST + 640),
        ]
        assert logged(store, FIRST + 630, FIRST + 640) == []


@pytest.mark.parametrize("day", [1, 20, 39])
def test_another_roles_fault_in_long_rows_is_given_whole(db, day):
    index = pd.date_range(GHI.index[0], periods=45 * 24, freq="h")
    table = pd.DataFrame({"ghi": 0.0, "temp_air": 5.0, "power": 0.0}, index)
    table.loc[index[24 : 40 * 24], "temp_air"] = np.nan
    with Database(db, create=True) as store:
        intervals.save(store, "roof", ROOF, table, 60)
        (alert,) = between(store, "roof", FIRST + day * 1440, FIRST + day * 1440 + 1)
    assert (alert.first_minute, alert.last_minute) == (FIRST + 1440, FIRST + 40 * 1440 - 1)
    assert "temp_air sensor gives no reading" in alert.message
