"""Rows that overlap in the store: each minute that some sound row covers counts exactly once."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyranode as library
from pyranode.pipeline.sums import by_period
from pyranode.store.db.database import Database
from pyranode.store.periods.period import of_station
from pyranode.store.read import history
from pyranode.store.write import intervals
from support import api, records
from support.command import pyranode
from support.rig import station
from support.skies import broken_days

ROOF = station(timezone="Asia/Tokyo")
GHI = broken_days(3)
TEN = pd.Timestamp("2025-04-02 10:00+09:00")
IMPOSSIBLE = 2400.0


def save(db, step, replace=False, **roles):
    with Database(db, create=True) as store:
        intervals.save(store, "roof", ROOF, pd.DataFrame(roles), step, replace=replace)


def month(db):
    return library.read_store(db, every="1mo").iloc[-1]


values = st.one_of(st.integers(100, 300), st.sampled_from([np.nan, IMPOSSIBLE]))
row = st.tuples(st.integers(0, 150), st.sampled_from([1, 2, 5, 10, 15, 60]), values, values)


NUMBERS = itertools.count()


@pytest.fixture(scope="module")
def shared_store(tmp_path_factory):
    with Database(tmp_path_factory.mktemp("overlaps") / "store.db", create=True) as store:
        yield store


@settings(max_examples=40)
@given(st.lists(row, min_size=1, max_size=8, unique_by=lambda each: each[:2]), st.integers(60, 150))
def test_each_minute_that_a_sound_row_covers_counts_once(shared_store, rows, piece):
    offers = {"ghi": {}, "measured_dhi": {}}
    own = f"roof{next(NUMBERS)}"
    with pytest.MonkeyPatch.context() as patch:
        for number, (start, step, *pair) in enumerate(rows):
            pair = [value + number / 10 for value in pair]  # so that no two are alike
            table = pd.DataFrame([pair], [TEN + pd.Timedelta(minutes=start)], ["ghi", "dhi"])
            intervals.save(shared_store, own, ROOF, table, step)
            for name, value in zip(offers, pair, strict=True):
                for minute in range(start, start + step) if value < 2000 else ():
                    offers[name].setdefault(minute, []).append((step, value))
        patch.setattr(history, "_PIECE_MINUTES", piece)
        read = history.History(shared_store, of_station(shared_store, own))
        table = pd.concat(read.results())
        whole = by_period(read.quarters(), "1mo", TEN.tz).iloc[0]

    starts = (table.index - TEN) // pd.Timedelta(minutes=1)
    ends = starts + np.asarray(table.get("minutes", 1))
    assert (starts[1:] >= ends[:-1]).all()
    assert whole.minutes == len(offers["ghi"])
    for name, by_minute in offers.items():
        # The shortest rows count. Of equally long ones, any may.
        shortest = [[v for step, v in each if step == min(each)[0]] for each in by_minute.values()]
        least, most = (sum(map(pick, shortest)) for pick in (min, max))
        assert least - 0.1 <= np.nan_to_num(whole[name]) * len(by_minute) <= most + 0.1


def test_a_month_on_two_grids_reads_as_the_one_imported_last_with_replace(db):
    hourly = GHI.resample("h").mean().round(1)
    shifted = (0.9 * hourly).round(1).shift(freq="-30min")
    save(db, 60, ghi=hourly)
    save(db, 60, ghi=shifted)
    assert month(db).ghi_kwh == pytest.approx(hourly.sum() / 1000)
    save(db, 60, True, ghi=shifted)
    assert month(db).ghi_kwh != pytest.approx(hourly.sum() / 1000, 0.05)
    days = library.read_store(db, every="1d")
    assert days.ghi_kwh.sum() == pytest.approx(shifted.sum() / 1000)
    cached = api.get(db, "/total")["irradiation"]["ghi_kwh"]
    assert cached == pytest.approx(shifted.sum() / 1000)
    save(db, 60, True, ghi=hourly)
    assert api.get(db, "/total")["irradiation"]["ghi_kwh"] == pytest.approx(hourly.sum() / 1000)


@pytest.mark.parametrize("bad", [np.nan, 0, 512.3])
def test_coarser_rows_fill_minutes_that_are_empty_or_not_sound(tmp_path, bad):
    db, minutes = tmp_path / "store.db", GHI.copy()
    minutes["2025-04-02 09:00":"2025-04-02 14:59"] = bad
    save(db, 1, ghi=minutes)
    save(db, 15, ghi=GHI.resample("15min").mean().round(1))
    assert (month(db).ghi_kwh, month(db).minutes) == (pytest.approx(GHI.sum() / 6e4, 1e-4), 4320)
    exported = pyranode("export", "--db", db)
    assert exported.table().minutes.value_counts().to_dict() == {1: 4320 - 360, 15: 24}
    assert "leave out" not in exported.err


def test_a_loggers_minutes_count_before_a_files(tmp_path):
    records.fill(tmp_path / "db", ROOF, GHI[:1440])
    save(tmp_path / "db", 1, True, ghi=(0.5 * GHI).round(1))
    expected = (GHI[:1440].sum() + 0.5 * GHI[1440:].sum()) / 6e4
    assert month(tmp_path / "db").ghi_kwh == pytest.approx(expected, 1e-4)


def test_rows_that_an_earlier_release_stored_with_wobbling_stamps_lose_no_light(tmp_path):
    rows = GHI.resample("10min").mean().round(1)
    late = pd.to_timedelta(np.random.default_rng(0).integers(0, 2, len(rows)), "min")
    save(tmp_path / "db", 10, ghi=rows.set_axis(rows.index + late))
    assert month(tmp_path / "db").ghi_kwh == pytest.approx(rows.sum() / 6000, 0.002)


def test_a_true_gap_of_a_minute_stays_one(tmp_path):
    index = TEN + pd.to_timedelta([0, 10, 21, 31], "min")
    save(tmp_path / "db", 10, ghi=pd.Series([500, 600, 400, 550], index))
    assert month(tmp_path / "db").minutes == 40
