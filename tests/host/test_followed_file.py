import os
import time

import pandas as pd
import pytest

from pyranode.service.alerts import alerts
from pyranode.service.collector.live import Live
from pyranode.service.collector.service import Collector
from pyranode.service.sources.file import FileSource
from pyranode.station.config import load_station
from pyranode.store.db.database import Database
from pyranode.store.state.snapshot import snapshots
from pyranode.store.write import intervals
from support.follower import Follower
from support.sources import append, station_file, toa5_header, toa5_row, until

NOON = pd.Timestamp("2025-04-01 03:00", tz="UTC")
HEADER = toa5_header("SlrW_Avg")


def at(minutes):
    return NOON + pd.Timedelta(minutes=minutes)


def rows(*minutes):
    """Each row's GHI is 100 and the minute at which it ends."""
    return "".join(toa5_row(at(minute), 100 + minute) for minute in minutes)


def test_only_whole_new_lines_are_read_of_a_file_that_was_not_there_at_first(tmp_path):
    follower = Follower(tmp_path)
    assert follower.read() == []
    assert "no such file" in follower.problem
    assert follower.read(HEADER[:90]) == follower.read(HEADER[90:]) == []
    assert follower.read(rows(1, 2, 3)[:-3]) == [101, 102]
    assert follower.read("3\r\n") == [103]
    assert follower.table.index.tolist() == [at(2)]
    assert (follower.read(), follower.skipped, follower.problem) == ([], 0, None)


@pytest.mark.parametrize("name", ["mast.dat.1.backup", "mast.dat-20250401"])
def test_files_that_were_put_aside_are_finished_and_each_has_its_own_columns(tmp_path, name):
    follower = Follower(tmp_path)
    follower.read(HEADER + rows(1, 2))
    append(follower.path, rows(3))
    follower.path.rename(tmp_path / "mast.dat.backup")
    append(tmp_path / name, HEADER + rows(4, 5))
    os.utime(tmp_path / name, (time.time() + 1,) * 2)
    append(tmp_path / "mast_hourly.dat", HEADER + rows(60, 120))
    other = toa5_header("AirTC_Avg", "SlrW_Avg") + toa5_row(at(6), 12.5, 106)
    assert follower.read(other) == [103, 104, 105, 106]
    assert follower.table.temp_air.iloc[-1] == 12.5
    assert follower.read(toa5_row(at(7), 12.5, 107)) == [107]


def test_lines_that_end_in_a_carriage_return_alone_are_not_waited_for_in_silence(tmp_path):
    follower = Follower(tmp_path)
    follower.read((HEADER + rows(1, 2)).replace("\n", ""))
    assert "no line feed" in follower.problem


def test_a_new_header_within_the_file_is_followed(tmp_path):
    first = toa5_header("SlrW_Avg", "AirTC_Avg") + toa5_row(at(1), 101, 9) + toa5_row(at(2), 102, 9)
    second = toa5_header("AirTC_Avg", "SlrW_Avg") + toa5_row(at(3), 9, 103)
    assert Follower(tmp_path).read(first + second) == [101, 102, 103]


def test_a_new_file_of_another_interval_waits_until_that_shows(tmp_path):
    follower = Follower(tmp_path)
    follower.read(HEADER + rows(1, 2))
    follower.path.unlink()
    assert follower.read(HEADER + rows(15)) == []
    assert "source.interval" in follower.problem
    assert follower.read(rows(30)) == [115, 130]
    assert (follower.step, follower.table.index[0]) == (15, at(0))


@pytest.mark.parametrize(
    "bad",
    [
        b"\xff\x01\x02\x03\n",
        b'"2025-04-01 03:20:00",7\r\n',
        b'"2025-04-01 03:20:00",7,five\r\n',
        b'"2025-04-01 03:2"2025-04-01 03:20:00",7,120\r\n',
        b'"2125-04-01 03:20:00",7,120\r\n',
        rows(11).encode(),
        b"9" * 70_000 + b"\n",
        b"9" * 2_000_000 + b"\n",
    ],
    ids=["binary", "short", "word", "torn", "future", "too soon", "long", "huge"],
)
def test_a_bad_line_is_counted_and_costs_no_other(tmp_path, bad):
    follower = Follower(tmp_path)
    follower.read(HEADER + rows(0, 5))
    assert follower.read(rows(10).encode() + bad + rows(25, 30).encode()) == [110, 125, 130]
    assert follower.skipped == 1


@pytest.mark.parametrize(
    ("text", "lacking", "remedy"),
    [
        (HEADER + rows(1, 2), 'tz = "+09:00" in [source]', 'tz = "UTC"'),
        (toa5_header("R") + rows(1, 2), "columns = {ghi", 'tz = "UTC"\ncolumns = {ghi = "R"}'),
        (
            "time_utc,ghi\n03/04/2025 03:00,101\n03/04/2025 03:01,102\n",
            "date_order",
            'date_order = "dmy"\ninterval = 1',
        ),
    ],
)
def test_a_missing_setting_is_named_and_loses_no_row(tmp_path, text, lacking, remedy):
    follower = Follower(tmp_path, "")
    assert (follower.read(text), follower.skipped) == ([], 0)
    assert lacking in follower.problem
    assert Follower(tmp_path, remedy).read() == [101, 102]


def test_the_hour_that_daylight_saving_doubles_is_followed_row_by_row(tmp_path):
    follower = Follower(tmp_path, 'tz = "Europe/Madrid"\ninterval = 30')
    follower.read(HEADER)
    for end in pd.date_range("2025-10-25 23:30", periods=7, freq="30min", tz="UTC"):
        assert follower.read(toa5_row(end.tz_convert("Europe/Madrid"), 0)) == [0]
        assert follower.table.index[0] == end - pd.Timedelta(minutes=30)


def test_stamps_keep_the_meaning_that_the_first_rows_showed(tmp_path):
    follower = Follower(tmp_path)
    hours = "".join(f"2025-04-01 {hour:02}:00,0\n" for hour in range(1, 25))
    assert len(follower.read("time,ghi\n" + hours)) == 24
    follower.read("2025-04-02 01:00,0\n")
    assert follower.table.index.tolist() == [pd.Timestamp("2025-04-02 00:00Z")]


def test_rows_of_seconds_give_each_minute_once_and_whole(tmp_path):
    follower, means = Follower(tmp_path), []
    follower.read(HEADER)
    for first in range(1, 20, 4):
        means += follower.read(
            "".join(toa5_row(at(0) + n * pd.Timedelta("10s"), n) for n in range(first, first + 4))
        )
    assert means == [3.5, 9.5, 15.5]


def test_empty_rows_between_the_values_displace_none(tmp_path):
    follower, values = Follower(tmp_path), []
    follower.read(HEADER + rows(0, 5, 10))
    for minute in range(11, 21):
        values += follower.read(toa5_row(at(minute), '"NAN"') if minute % 5 else rows(minute))
    assert values == [115, 120]


def test_a_fault_with_one_stations_rows_holds_up_no_other(tmp_path, caplog):
    def show(minute):
        shown.append(minute.station)
        assert minute.station != "first"

    shown, settings = [], 'file = "mast.dat"\ntz = "UTC"\ninterval = 1'
    append(tmp_path / "mast.dat", HEADER + toa5_row(pd.Timestamp.now("UTC").floor("min"), 1))
    stations = [load_station(station_file(tmp_path, settings, x)) for x in ("first", "second")]
    with (
        Database(tmp_path / "db", create=True) as store,
        Collector(store, [], Live(store, show), sources=[*map(FileSource, stations)]) as collector,
    ):
        until(lambda: len(shown) == 2, collector.step)
    assert "The rows of first wait" in caplog.text


def test_caught_up_rows_are_stored_and_only_fresh_ones_shown(db, tmp_path):
    follower, shown, now = Follower(tmp_path), [], pd.Timestamp.now("UTC").floor("min")
    append(follower.path, HEADER + rows(1, 2, 3))
    with Database(db, create=True) as store:
        live, source = Live(store, shown.append), FileSource(follower.station)
        with Collector(store, [], live, sources=[source]) as collector:
            until(lambda: snapshots(store)[0].latest, collector.step)
            assert shown == []
            append(follower.path, toa5_row(now - pd.Timedelta("3min"), 1) + toa5_row(now, 2))
            until(lambda: shown, collector.step)
    assert [(each.values["ghi"], each.minutes) for each in shown] == [(2, 1)]
    assert shown[0].values["poa_global"] is not None


@pytest.mark.parametrize(("step", "limit"), [(1, 5), (15, 30), (60, 120)])
def test_silence_is_timed_by_the_interval_from_the_end_of_the_newest_row(tmp_path, step, limit):
    with Database(tmp_path / "db", create=True) as store:
        table = pd.DataFrame({"ghi": 5.0}, [NOON])
        intervals.save(store, "mast", Follower(tmp_path).station, table, step)
        (station,) = snapshots(store)
    assert alerts(station, at(step + limit).timestamp()) == []
    assert [a["kind"] for a in alerts(station, at(step + limit).timestamp() + 1)] == ["silent"]
