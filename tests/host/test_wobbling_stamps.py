"""Rows whose stamps wobble land on one grid, with no overlap and no hole."""

import numpy as np
import pandas as pd
import pytest

import pyranode
from support.tables import series

NOON = pd.Timestamp("2024-06-21 03:00Z")
PLACE = {"latitude": 35.69, "longitude": 139.52}
# Seconds between rows, their usual second, and how far they wobble.
WOBBLES = [(length, 30, 2) for length in (60, 120, 300, 900, 3600)]
WOBBLES += [(60, 25, 12), (60, 0, 20), (120, 35, 15), (600, 0, 40), (600, 30, 40), (3600, 0, 100)]


def wobbling(length, second, wobble, count=200):
    off = np.random.default_rng(length).integers(-wobble, wobble + 1, count)
    return NOON + pd.to_timedelta(length * np.arange(count) + second + off, "s")


def seconds(index):
    return (pd.DatetimeIndex(index) - NOON).total_seconds().to_numpy()


@pytest.mark.parametrize(("length", "second", "wobble"), WOBBLES)
def test_each_row_keeps_its_own_interval(read_content, length, second, wobble):
    rows = np.delete(np.arange(200), [50, 90, 91, 92])
    values = np.where(rows % 17 == 16, np.nan, rows)
    table = read_content(series(wobbling(length, second, wobble)[rows], values)).table
    np.testing.assert_array_equal(table.ghi, values)
    (first,) = set(seconds(table.index) - length * rows)
    assert abs(first - second) <= 35


@pytest.mark.filterwarnings("ignore::pyranode.PyranodeWarning")
@pytest.mark.parametrize("length", [60, 600])
def test_a_series_and_a_stream_get_the_same_grid(length):
    ghi = pd.Series(np.arange(100.0, 130), wobbling(length, 30, 2, 30))
    stream = pyranode.Stream(**PLACE, interval=length // 60)
    rows = [stream.update(time, value) for time, value in ghi.items()]
    whole = pyranode.estimate(ghi, **PLACE)
    assert set(np.diff(seconds(whole.index))) == {length}
    assert [(row.name, row["ghi"]) for row in rows] == list(whole.ghi.items())


def starts(read_content, stamps):
    content = series(NOON + pd.to_timedelta(stamps, "s"), range(len(stamps)))
    return seconds(read_content(content).table.index).tolist()


def test_a_first_row_that_is_late_does_not_set_the_grid(read_content):
    assert starts(read_content, [235, *range(780, 9000, 600)]) == [*range(180, 9000, 600)]


def test_a_stray_row_does_not_move_the_grid(read_content):
    stamps = [600 * n + 29 + 2 * (n % 2) for n in range(30)]
    assert starts(read_content, sorted([*stamps, 6100])) == [*range(0, 18_000, 600)]


def test_a_logger_that_restarts_on_another_minute_keeps_its_stamps(read_content):
    stamps = [*range(0, 9000, 600), *range(12_060, 18_000, 600)]
    assert starts(read_content, stamps) == stamps


def test_rows_follow_a_clock_that_was_set_on_by_a_minute(read_content):
    stamps = [*range(0, 9000, 600), *range(9060, 27_000, 600)]
    found = starts(read_content, stamps)
    assert (found[:15], found[-15:]) == (stamps[:15], stamps[-15:])


def test_sums_of_short_rows_are_divided_by_their_true_length(read_content):
    times = NOON + pd.to_timedelta([30 * n + n % 3 for n in range(30)], "s")
    content = "time,ghi (J/m2)\n" + "".join(f"{time.isoformat()},3000\n" for time in times)
    assert read_content(content).table.ghi.tolist() == pytest.approx([100] * 15)
