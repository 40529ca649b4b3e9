"""A file that is followed gives the rows of one that is imported, in whatever pieces it comes."""

import gzip
import json
import logging
import zlib
from base64 import urlsafe_b64encode

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pyranode.formats.reading import read_measurements
from pyranode.station.roles import ROLES
from support.follower import Follower
from support.sources import append

FIRST = pd.Timestamp("2025-06-30 23:20", tz="UTC")
AUTUMN = pd.Timestamp("2025-10-25 23:55", tz="UTC")  # Berlin's doubled hour begins at 00:00
ISO = "%Y-%m-%d %H:%M:%S"


def _german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,")).removesuffix(",0")


# The header, the form of a stamp, the cells of row n with GHI g, and the first row's time.
FORMS = {
    "plain": ("time,ghi,ghi_max", ISO, lambda n, g: f",{g},{g + 9}", FIRST),
    "rivals": ("time,GHI,SlrW", ISO, lambda n, g: f",{'NAN' if n % 7 == 6 else g},300", FIRST),
    "thousands": ("time;ghi", ISO, lambda n, g: f";{_german(g + 0.5 * (n == 0))}", FIRST),
    "day first": ("time,ghi", "%d/%m/%Y %H:%M:%S", lambda n, g: f",{g}", FIRST),
    "sums": ("time,ghi (J/m2)", ISO, lambda n, g: f",{g}", FIRST),
    "autumn": ("time,ghi", ISO, lambda n, g: f",{g}", AUTUMN),
}
# Seconds between rows, the second of the first, and how far a stamp wobbles.
PACES = [(10, 0, 0), (60, 0, 0), (60, 30, 2), (120, 30, 9), (592, 0, 0), (600, 30, 2), (3600, 0, 0)]


def _lines(form, pace, seed):
    _, stamp, cells, first = FORMS[form]
    (length, second, wobble), random = pace, np.random.default_rng(seed)
    count = max(40, 8000 // length) if form == "autumn" else 40
    seconds = length * np.arange(count) + second + random.integers(-wobble, wobble + 1, count)
    times = (first + pd.to_timedelta(seconds, "s")).tz_convert(
        "Europe/Berlin" if form == "autumn" else "UTC"
    )
    ghi = random.integers(900, 1100, count).tolist()
    return [f"{time:{stamp}}{cells(n, ghi[n])}\n" for n, time in enumerate(times)]


@settings(max_examples=10)
@example("sums", (30, 0, 1), 14, [(3, "add"), (6, "rotate")])
@example("rivals", (592, 0, 0), 13, [(20, "add"), (1, "add"), (6, "overwrite")])
@example("rivals", (60, 30, 2), 0, [(6, "add"), (1, "add"), (1, "rotate"), (1, "add")])
@example("thousands", (60, 0, 0), 0, [(30, "add"), (1, "rotate"), (1, "add")])
@example("day first", (3600, 0, 0), 0, [(30, "add"), (1, "rotate")])
@example("autumn", (3600, 0, 0), 0, [(2, "add"), (1, "add"), (1, "add")])
@example("autumn", (120, 30, 9), 36, [(6, "add"), (11, "tear"), (11, "add")])
@example("plain", (10, 0, 0), 0, [(8, "add"), (1, "overwrite"), (1, "rotate")])
@given(
    form=st.sampled_from(list(FORMS)),
    pace=st.sampled_from(PACES),
    seed=st.integers(0, 99),
    events=st.lists(
        st.tuples(st.integers(1, 12), st.sampled_from(["add", "tear", "rotate", "overwrite"])),
        min_size=3,
        max_size=6,
    ),
)
def test_following_in_any_pieces_equals_importing(tmp_path_factory, form, pace, seed, events):
    folder, zone = tmp_path_factory.mktemp("mast"), "Europe/Berlin" if form == "autumn" else "UTC"
    header, lines = FORMS[form][0] + "\n", _lines(form, pace, seed)
    (folder / "all.csv").write_text(header + "".join(lines))
    whole = read_measurements(folder / "all.csv", tz=zone, wants=tuple(ROLES), spread=True)
    follower, done = Follower(folder, f'tz = "{zone}"'), 0
    follower.read(header)
    for count, event in [*events, (len(lines), "add")]:
        text, done = "".join(lines[done : done + count]), done + count
        if event == "rotate" and json.loads(follower.bookmark or "{}").get("offset"):
            append(follower.path, text[: text.find("\n") + 1])
            follower.path.replace(folder / f"mast-{done}.dat")
            text = header + text[text.find("\n") + 1 :]
        elif event == "overwrite":
            text = follower.path.read_text() + text
            follower.path.write_text("")
        if event in ("tear", "overwrite"):
            follower.read(text[: len(text) // 2])
            text = text[len(text) // 2 :]
        follower.read(text)
    followed = pd.DataFrame.from_dict(follower.stored, "index").sort_index()
    waiting = {10: 1, 30: 1, 592: 2}.get(pace[0], 0)  # the last intervals are not over
    assert len(followed) >= len(whole.table) - waiting
    expected = whole.table[: len(followed)]
    assert (list(followed.index), list(followed)) == (list(expected.index), list(expected))
    np.testing.assert_allclose(followed, expected, atol=1e-5)
    assert (follower.step, follower.skipped) == (whole.step_minutes, 0)


def minutes(values, first=0, separator=","):
    return "".join(
        f"2025-06-14 11:{first + n:02}{separator}{value}\n" for n, value in enumerate(values)
    )


def test_a_column_stays_chosen_and_one_that_comes_to_life_is_told_of(tmp_path, caplog):
    follower = Follower(tmp_path)
    assert follower.read("time,GHI,SlrW\n" + minutes(["NAN,301", "NAN,302"])) == [301, 302]
    assert follower.read(minutes(["803,303"], 2)) == [303]
    assert "'GHI' was passed over as empty" in caplog.text


@pytest.mark.parametrize("marked", ["1.040", "1.000", "1.200"])
def test_a_thousands_mark_among_whole_numbers_is_never_a_decimal_mark(tmp_path, marked):
    follower = Follower(tmp_path)
    follower.read("time;ghi\n" + minutes([650, 1], 0, ";"))
    assert follower.read(minutes([marked, 990], 2, ";")) == [990]
    assert follower.skipped == 1


def test_ranges_of_time_are_not_taken_for_offsets_when_they_come_singly(tmp_path):
    follower = Follower(tmp_path)
    follower.read("date,time,ghi\n2025-06-14,09:00-10:00,1\n2025-06-14,10:00-11:00,2\n")
    follower.read("2025-06-14,11:00-12:00,3\n")
    assert follower.table.index.tolist() == [pd.Timestamp("2025-06-14 11:00Z")]


def test_a_line_with_no_row_spoils_none_after_it(tmp_path):
    follower = Follower(tmp_path)
    follower.read("time,ghi\n" + minutes([1, 2]) + "Total,3\n")
    assert (follower.read(minutes([4], 2)), follower.skipped) == ([4], 1)


@pytest.mark.parametrize("at_once", [False, True])
def test_true_rows_are_passed_on_after_a_clock_that_ran_ahead(tmp_path, at_once):
    follower = Follower(tmp_path)
    follower.read("time,ghi\n" + minutes([800, 801]))
    ahead, true = minutes([111, 112], 3), minutes([802, 803, 804], 2)
    if not at_once:
        follower.read(ahead)
    assert follower.read(ahead * at_once + true) == [802, 803, 804]


def test_a_row_out_of_order_costs_a_waiting_minute_nothing(tmp_path):
    def rows(*seconds):
        return "".join(f"2025-06-14 11:{s // 60:02}:{s % 60:02},{s}\n" for s in seconds)

    follower = Follower(tmp_path)
    follower.read("time,ghi\n" + rows(*range(60, 150, 10)))
    assert follower.read(rows(90)) + follower.read(rows(150, 160, 170, 180)) == [145]


@pytest.mark.parametrize("kept", [True, False])
def test_a_rotated_file_that_was_packed_is_finished_and_a_lost_one_told_of(tmp_path, caplog, kept):
    follower = Follower(tmp_path)
    follower.read("time,ghi\n" + minutes([1, 2]))
    append(follower.path, minutes([3, 4], 2))
    if kept:
        (tmp_path / "mast.dat.1.gz").write_bytes(gzip.compress(follower.path.read_bytes()))
    follower.path.unlink()
    with caplog.at_level(logging.WARNING):
        assert follower.read("time,ghi\n" + minutes([5, 6], 4)) == [3, 4] * kept + [5, 6]
    assert ("are missing" in caplog.text) != kept


def test_a_bookmark_of_release_0_2_goes_on_with_its_minute_and_the_order_of_dates(tmp_path):
    follower = Follower(tmp_path)
    lines = [
        f"30/06/2025 23:{s // 60}:{s % 60:02},{s % 60}".encode() for s in range(3480, 3570, 10)
    ]
    text = b"\n".join([b"time,ghi", *lines, b""])
    append(follower.path, text)
    settings = follower.station.source.model_dump_json(exclude={"file", "silent_after"})
    follower.bookmark = json.dumps({
        "settings": settings, "offset": len(text), "mark": zlib.crc32(text + text), "inode": 1,
        "modified_ns": 1, "in_long_line": False, "header": "dGltZSxnaGk=", "separator": ",",
        "width": 2, "stamp": "start", "step_ms": 10_000, "last": 29_188_798,
        "held": [urlsafe_b64encode(line).decode() for line in lines[-8:]],
    })  # fmt: skip
    assert follower.read("".join(f"30/06/2025 23:59:{s},{s}\n" for s in (30, 40, 50))) == []
    assert follower.read("01/07/2025 00:00:00,0\n") == [25]
    assert follower.table.index.tolist() == [pd.Timestamp("2025-06-30 23:59Z")]


def test_a_new_file_may_write_its_stamps_in_another_way(tmp_path):
    follower = Follower(tmp_path)
    follower.read("time,ghi\n" + minutes([1, 2]))
    follower.path.unlink()
    assert follower.read("time,ghi\n2025-06-14T11:02Z,3\n") == [3]


def test_a_missing_row_leaves_its_own_minute_empty_among_wobbling_ones(tmp_path):
    follower = Follower(tmp_path)
    follower.read("time,ghi\n" + "".join(f"2025-06-14 11:0{n}:31,{n}\n" for n in range(4)))
    follower.read("2025-06-14 11:05:29,5\n")
    assert follower.table.index.tolist() == [pd.Timestamp("2025-06-14 11:06Z")]


def test_a_minute_that_waits_is_stored_when_the_interval_changes(tmp_path):
    follower = Follower(tmp_path)
    follower.read("time,ghi\n" + "".join(f"2025-06-14 10:59:{s}0,{s}\n" for s in range(6)))
    assert follower.read("time,ghi\n" + minutes([7, 8])) == [2.5, 7, 8]


def test_the_order_of_dates_is_kept_long_after_the_day_that_showed_it(tmp_path):
    follower = Follower(tmp_path)
    july = "".join(f"02/07/2025 10:{n:02},1\n" for n in range(30))
    follower.read("time,ghi\n01/06/2025 10:00,1\n13/06/2025 10:00,1\n" + july)
    follower.read("02/07/2025 10:30,1\n")
    assert follower.table.index.tolist() == [pd.Timestamp("2025-07-02 10:30Z")]
