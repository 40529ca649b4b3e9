"""What `intervals.save` leaves in the tables, where rows overlap or a clock ran ahead."""

import json
import time

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

from pyranode.irradiance.separation.coefficients import shipped
from pyranode.service.collector.feed import Feed
from pyranode.service.collector.live import Live
from pyranode.service.sources.base import Batch
from pyranode.service.sources.file import FileSource
from pyranode.station.config import load_station
from pyranode.store.db import readings, schema
from pyranode.store.db.database import Database
from pyranode.store.write import intervals
from pyranode.store.write.intervals import Outcome
from pyranode_core import flags
from support.command import pyranode
from support.rig import station
from support.sources import station_file

NOON = pd.Timestamp("2025-04-01 03:00", tz="UTC")
ZERO = int(NOON.timestamp()) // 60
ROOF = station()


@pytest.fixture
def store(db):
    with Database(db, create=True) as store:
        yield store


@pytest.fixture
def set_clock(monkeypatch):
    """Sets the host's clock, in minutes after noon."""
    return lambda minute: monkeypatch.setattr(time, "time", lambda: 60.0 * (ZERO + minute))


def table(ghi, **others):
    """`ghi` is by the minute after noon at which a row starts."""
    stamps = NOON + pd.to_timedelta(list(ghi), unit="min")
    return pd.DataFrame({"ghi": list(ghi.values())} | others, stamps)


def save(store, ghi, step=1, replace=False, name="roof", **others):
    return intervals.save(store, name, ROOF, table(ghi, **others), step, replace=replace)


def rows(store, of=schema.minutes):
    with store.reading() as connection:
        return connection.execute(sa.select(of).order_by(*of.primary_key)).mappings().all()


def column(store, name, of=schema.minutes):
    return {row["minute"] - ZERO: row[name] for row in rows(store, of)}


def test_new_rows_rank_below_those_of_their_length_that_they_overlap(store):
    save(store, {0: 500, 60: 510}, 60)
    assert save(store, {-60: 1, 30: 2, 120: 3}, 60) == Outcome(3, [], outranked=1)
    assert save(store, {-119: 4, 45: 5, 179: 6}, 60) == Outcome(3, [], outranked=3)
    wanted = {-119: -1, -60: None, 0: None, 30: -1, 45: -2, 60: None, 120: None, 179: -1}
    assert column(store, "precedence") == wanted
    assert save(store, {30: 2}, 60, temp_air=9) == Outcome(0, [], completed=1)
    assert column(store, "precedence") == wanted


def test_rows_of_another_length_or_station_give_no_precedence(store):
    save(store, {0: 500}, 60)
    save(store, {-20: 500, 70: 510}, 15, name="other")
    assert save(store, {-15: 1, 0: 2, 59: 3, 75: 4}, 15) == Outcome(4, [], overlapping=2)
    assert save(store, {-29: 1, 89: 2, 90: 3}) == Outcome(3, [], overlapping=1)
    assert {row["precedence"] for row in rows(store)} == {None}


def test_replace_ranks_a_file_first_and_again_brings_the_earlier_one_back(store):
    first, second = {0: 500, 60: 510, 180: 520}, {30: 400}
    save(store, first, 60)
    assert save(store, second, 60, replace=True) == Outcome(1, [], preferred=1)
    assert column(store, "precedence") == {0: None, 30: 1, 60: None, 180: None}
    assert save(store, first, 60) == Outcome(0, [])
    assert not rows(store, schema.replaced)

    assert save(store, first, 60, replace=True) == Outcome(0, [], preferred=2)
    assert column(store, "precedence") == {0: 2, 30: 1, 60: 2, 180: None}
    assert column(store, schema.GHI) == {0: 5000, 30: 4000, 60: 5100, 180: 5200}
    assert column(store, "revision", schema.replaced) == {0: 1, 60: 1}
    assert save(store, first, 60, replace=True) == Outcome(0, [])

    assert save(store, {30: 444}, 60, replace=True) == Outcome(0, [ZERO + 30], preferred=1)
    assert (column(store, "precedence")[30], column(store, schema.GHI)[30]) == (3, 4440)
    kept = [(r["revision"], r["precedence"], r[schema.GHI]) for r in rows(store, schema.replaced)]
    assert kept == [(1, None, 5000), (1, None, 5100), (2, 1, 4000)]


def test_replace_mends_a_store_whose_overlapping_rows_have_no_precedence(store):
    save(store, {0: 500, 30: 400, 60: 510}, 60)
    assert save(store, {0: 500, 60: 510}, 60, replace=True) == Outcome(0, [], preferred=2)
    assert column(store, "precedence") == {0: 1, 30: None, 60: 1}


def test_a_file_does_not_outrank_its_own_rows_from_piece_to_piece(store, monkeypatch):
    monkeypatch.setattr(intervals, "_PIECE_ROWS", 1)
    for replace, new in ((False, 3), (True, 0)):
        assert save(store, {0: 1, 14: 2, 28: 3}, 15, replace) == Outcome(new, [])


def test_import_says_which_of_the_overlapping_rows_count(tmp_path):
    def load(ghi, *options):
        table(ghi).to_csv(tmp_path / "a.csv", index_label="time")
        where = ("--config", station_file(tmp_path), "--db", tmp_path / "db", "--interval=60")
        return pyranode("import", tmp_path / "a.csv", *where, *options).err

    assert "overlap" not in load({0: 500, 60: 510})
    assert "Each minute counts once, and the stored rows go first" in load({30: 400, 90: 410})
    told = load({30: 400, 90: 410}, "--replace")
    assert "2 of the rows overlap stored rows of the same length, and now count" in told


def test_rows_from_a_clock_that_ran_ahead_give_way_whole_to_the_true_ones(store, set_clock):
    set_clock(0)
    ahead = save(store, {5: 110, 6: 111, 7: 112, 8: np.nan}, temp_air=30)
    assert (ahead, ahead.newest) == (Outcome(4, [], ahead=3), [ZERO + 5])
    assert save(store, {6: 222}) == Outcome(0, [ZERO + 6])  # no truer than the first
    set_clock(9)
    true = save(store, {5: 805, 6: 806, 8: 808})
    assert (true, true.newest) == (Outcome(2, [ZERO + 5], displacing=2), [ZERO + 6, ZERO + 8])
    assert column(store, schema.GHI) == {5: 1100, 6: 8060, 7: 1120, 8: 8080}
    assert column(store, "clock_suspect") == {5: False, 6: False, 7: True, 8: False}
    assert [bool(readings.unpacked(row)) for row in rows(store)] == [True, False, True, False]
    assert column(store, schema.GHI, schema.replaced) == {6: 1110, 8: None}


def test_a_misdated_row_that_comes_again_later_stays_suspect_unless_replaced(store, set_clock):
    set_clock(0)
    save(store, {7: 111, 8: 112}, temp_air=[20, 21])
    set_clock(60)
    assert save(store, {7: 111}) == Outcome(0, [])
    assert save(store, {7: 111}, temp_air=np.nan, wind_speed=3) == Outcome(0, [], completed=1)
    assert save(store, {8: 808}, temp_air=21) == Outcome(1, [], displacing=1)
    assert column(store, "clock_suspect") == {7: True, 8: False}
    assert save(store, {7: 111}, replace=True) == Outcome(1, [], displacing=1)
    assert column(store, "clock_suspect") == {7: False, 8: False}


def test_true_rows_are_not_ranked_below_misdated_ones(store, set_clock):
    set_clock(0)
    save(store, {20: 111}, 15)
    set_clock(60)
    assert save(store, {15: 815, 30: 830}, 15) == Outcome(2, [])


@pytest.mark.parametrize("step", [1, 15])
def test_the_true_rows_are_passed_on_live(store, set_clock, tmp_path, step):
    shown, late = [], 15 // step
    source = FileSource(load_station(station_file(tmp_path, 'file = "absent.dat"')))
    feed = Feed(store, source, Live(store, shown.append), None)

    def arrive(now, ghi):
        set_clock(now)
        source.batches.append(Batch(table(ghi), step, ""))
        feed.step()

    arrive(8, {step * late: 111})
    for number in (late - 1, late):
        arrive(step * (number + 1), {step * number: 800 + number})
    assert [each.values["ghi"] for each in shown] == [799 + late, 800 + late]


def test_a_row_is_stored_field_by_field(store, set_clock):
    set_clock(60)
    spread = {"ghi_min": 490.24, "ghi_max": 1e12, "ghi_sd": [4.46, np.nan], "ghi_samples": 59}
    save(store, {0: 500.06, 15: np.nan}, 15, ghi_flags=flags.INCOMPLETE, dhi=80.126, **spread)
    row, empty = rows(store)
    wanted = {"station": "roof", "journal": "15min", "seq": ZERO, "minute": ZERO, "step": 15}
    wanted |= dict.fromkeys(("superseded", "boot", "uptime_s", "clock_step_ms", "clock_suspect"), 0)
    wanted |= {"confirmed": True, "received": 60 * (ZERO + 60), "flags": flags.INCOMPLETE}
    wanted |= {"description": 1, "coefficients": shipped().id, "roles": "dhi"}
    numbers = 5001, 4902, 10**9, 45, 59, flags.INCOMPLETE
    wanted |= dict(zip(schema.GHI_COLUMNS, numbers, strict=True))
    assert {name: row[name] for name in wanted} == wanted
    np.testing.assert_array_equal(readings.unpacked(row)["dhi"], [80.13, *[np.nan] * 3, 0, 0])
    assert (empty[schema.GHI], empty["flags"]) == (None, flags.INCOMPLETE | flags.MISSING)
    assert intervals.rows_at(store, "roof", 15, [ZERO + 15, ZERO]) == [row, empty]
    assert intervals.rows_at(store, "roof", 15, [ZERO]) == [row]
    assert intervals.rows_at(store, "roof", 1, [ZERO]) == intervals.rows_at(store, "z", 15, [ZERO])


def test_a_row_without_ghi_has_it_flagged_as_missing(store):
    intervals.save(store, "roof", ROOF, pd.DataFrame({"ghi": np.nan, "dhi": 80.0}, [NOON]), 1)
    assert (column(store, schema.GHI), column(store, "flags")) == ({0: None}, {0: flags.MISSING})


def test_rows_are_completed_or_disagree_each_on_its_own_and_across_pieces(
    store, monkeypatch, set_clock
):
    monkeypatch.setattr(intervals, "_PIECE_ROWS", 2)
    set_clock(60)
    save(store, {0: 9, 1: 9}, name="z")
    save(store, {0: np.nan, 1: 1, 2: 2, 3: 3, 4: 4}, dhi=[5, 5, 5, np.nan, 5])
    again, done = table({0: 7, 1: 7, 2: np.nan, 3: 3, 4: 4}, dhi=[np.nan, 5, 5, 6, 6]), []
    set_clock(61)
    outcome = intervals.save(store, "roof", ROOF, again[::-1], 1, report=done.append)
    assert (outcome, done) == (Outcome(0, [ZERO + 1, ZERO + 4], completed=2), [2, 4, 5])
    assert [row[schema.GHI] for row in rows(store)] == [70, 10, 20, 30, 40, 90, 90]
    assert [readings.unpacked(row)["dhi"][0] for row in rows(store)[:5]] == [5, 5, 5, 6, 5]
    kept = [(r["minute"], r["received"], r["replaced"]) for r in rows(store, schema.replaced)]
    assert kept == [(ZERO + at, 60 * (ZERO + 60), 60 * (ZERO + 61)) for at in (0, 3)]
    assert save(store, dict.fromkeys(range(9, 16), 1)).newest == list(range(ZERO + 11, ZERO + 16))


def test_rows_join_the_period_that_they_lie_in_and_only_later_ones_change_the_present(store):
    def load(tilt, *starts):
        plant = station(planes=[{"tilt": tilt, "azimuth": 180}])
        return intervals.save(store, "roof", plant, table(dict.fromkeys(starts, 5)), 1).other_period

    def tilts():
        texts = {row["number"]: row["description"] for row in rows(store, schema.descriptions)}
        tilt = {n: json.loads(text)["layout"]["planes"][0]["tilt"] for n, text in texts.items()}
        return list(tilt.values()), {at: tilt[n] for at, n in column(store, "description").items()}

    assert load(10, 10, 14) + load(20, 20, 24) + load(10, 30) == 0
    assert load(40, 5, 10, 12, 14, 15, 19, 23, 30) == 5
    wanted = {5: 40, 10: 10, 12: 10, 14: 10, 15: 40, 19: 40, 20: 20, 23: 20, 24: 20, 30: 10}
    assert tilts() == ([40, 10, 20, 10], wanted)
    assert (load(50, 11), load(20, 27), load(50, 31), load(60)) == (1, 0, 0, 0)
    assert tilts() == ([40, 10, 20, 10, 50, 60], wanted | {11: 10, 27: 20, 31: 50})
    assert [column(store, "description")[at] for at in (11, 30)] == [2, 4]
