import tracemalloc

import numpy as np
import pandas as pd
import pytest

import pyranode
from support.skies import SOUTH, TOKYO, broken_days

PLACE = TOKYO | SOUTH


@pytest.fixture(scope="module")
def days():
    return broken_days(3).rename("ghi")


def with_gaps(series):
    chance = np.random.default_rng(1).random(len(series))
    return series.mask(chance < 0.03)[(chance < 0.96) | (np.arange(len(series)) < 5)]


def assert_same(table, stream=None, skip=0, **arguments):
    stream = pyranode.Stream(**arguments, **stream or {})
    rows = [stream.update(time, **row) for time, row in table.to_dict("index").items()]
    expected = pyranode.estimate(table, **arguments)[skip:]
    got = pd.DataFrame(rows[skip:]).astype(expected.dtypes)
    assert list(got.index) == list(expected.index)
    pd.testing.assert_frame_equal(got.set_axis(expected.index), expected, check_exact=True)


def test_minutes_with_gaps_and_their_spread(days):
    ghi = with_gaps(days[420:600])
    spread = ghi.diff().abs().fillna(0).round(1)
    assert_same(pd.DataFrame({"ghi": ghi, "ghi_sd": spread}), **PLACE)


def test_coarse_rows_at_a_described_plant(days, tmp_path):
    (config := tmp_path / "roof.toml").write_text(
        "latitude = 35.69\nlongitude = 139.52\nhorizon = [[0, 2], [90, 15], [180, 3]]\n"
        '[[planes]]\ntilt = 60\nazimuth = 170\nalbedo = "measured"\n'
    )
    ghi = with_gaps(days.resample("30min", label="right").mean())[:110]
    table = pd.DataFrame({"ghi": ghi, "ghi_up": (0.6 * ghi).mask(ghi.index > ghi.index[70])})
    assert_same(table, {"interval": 30}, config=config, stamp="end")


def test_an_interval_that_is_not_given_is_found_and_told(days):
    with pytest.warns(pyranode.PyranodeWarning, match="15 minutes apart"):
        assert_same(days[480:900].resample("15min").mean().to_frame(), skip=2, **PLACE)


def test_a_published_model_runs_if_it_needs_no_later_row(days):
    assert_same(days[700:705].to_frame(), **PLACE, model="engerer2")
    for model in ("hindsight-net", "dirint", "erbs-fit"):
        with pytest.raises(pyranode.PyranodeError, match="later rows"):
            pyranode.Stream(**PLACE, model=model)


def test_faster_readings_are_averaged():
    ghi = pd.Series(np.arange(400.0, 580, 10), pd.date_range("2025-04-01T03:00Z", None, 18, "10s"))
    stream = pyranode.Stream(**PLACE)
    last = [stream.update(time, value) for time, value in ghi.items()][5::6]
    assert [row["ghi"] for row in last] == [425, 485, 545]
    assert [row["dhi"] for row in last] == pyranode.estimate(ghi, **PLACE).dhi.tolist()


def test_a_refused_reading_changes_nothing(days):
    stream, ghi = pyranode.Stream(**PLACE, interval=10), days[600:700:10]
    for time, value in ghi[:-1].items():
        stream.update(time, value)
    for time, value, words in [
        (ghi.index[3], 1, "not after"),
        (ghi.index[-2] + pd.Timedelta("2min"), 1, "within the last interval"),
        ("2025-04-02 12:00", 1, "zone"),
        (ghi.index[-1], "dark", "number"),
    ]:
        with pytest.raises(pyranode.PyranodeError, match=words):
            stream.update(time, value)
    row = stream.update(ghi.index[-1], ghi.iloc[-1])
    assert row["dhi"] == pyranode.estimate(ghi, **PLACE).dhi.iloc[-1]


def test_a_wrong_unit_is_told_once(days):
    stream = pyranode.Stream(**PLACE, interval=60)
    with pytest.warns(pyranode.PyranodeWarning, match="kW/m²") as caught:
        list(map(stream.update, days.index[::60], days[::60] / 1000))
    assert sum("kW/m²" in str(each.message) for each in caught) == 1


def test_memory_does_not_grow():
    from pyranode.irradiance.series.recent import Recent

    recent, sizes = Recent(120, "start", None), []
    tracemalloc.start()
    for minute in range(1500):
        recent.add(60_000 * minute, {"ghi": 1.0})
        sizes.append(tracemalloc.get_traced_memory()[0]) if minute in (300, 1499) else None
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 8 * 1200  # less than one number for each further row
