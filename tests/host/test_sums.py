"""Periods from `pyranode export --every`, against sums worked out by hand or by pandas."""

import json

import numpy as np
import pandas as pd
import pytest

from pyranode_core import flags
from support import records
from support.command import pyranode
from support.rig import station
from support.skies import broken_days

ROOF = station(timezone="Asia/Tokyo")


def steady(start, minutes, ghi=600.0):
    return pd.Series(ghi, pd.date_range(start, periods=minutes, freq="min", tz="Asia/Tokyo"))


def sent(ghi):
    return [json.loads(payload) for payload in records.minutes(ROOF, ghi)]


@pytest.fixture
def export(tmp_path):
    """Give a function that stores minutes, and returns them exported."""

    def export(minutes, every, *options):
        payloads = [json.dumps(minute).encode() for minute in minutes]
        records.save(tmp_path / "db", [records.description(ROOF), *payloads])
        return pyranode("export", "--db", tmp_path / "db", "--every", every, *options).table()

    return export


def test_an_hour_has_the_means_and_the_energies_of_its_minutes(export):
    stored = sent(broken_days(1)[540:660])
    minutes, hours = export(stored, "1min"), export(stored, "1h")
    light = [
        "ghi",
        "dhi",
        "dni",
        "poa_global",
        "poa_direct",
        "poa_sky_diffuse",
        "poa_ground_diffuse",
    ]
    means = minutes[[*light, "kt", "mf"]].resample("1h").mean()
    np.testing.assert_allclose(hours[means.columns], means, rtol=2e-3)
    energies = ["ghi_kwh", "dhi_kwh", "dni_kwh", "poa_global_kwh"]
    np.testing.assert_allclose(hours[energies], means[light[:4]] / 1000, rtol=2e-3)
    marks = ["sky", "flags", "minutes", "completeness", "complete"]
    assert set(hours) == {*means, *marks, *energies, "poa_low_kwh", "poa_high_kwh"}


def test_a_quarter_hour_counts_its_own_minutes_down_to_a_single_one(export):
    quarters = export(sent(steady("2025-04-01 10:14", 18)), "15min")
    assert quarters.index.strftime("%H:%M").tolist() == ["01:00", "01:15", "01:30"]
    assert quarters.minutes.tolist() == [1, 15, 2]
    assert quarters.completeness.tolist() == pytest.approx([1 / 15, 1, 2 / 15], abs=1e-4)
    assert quarters.complete.tolist() == [False, True, False]
    assert quarters["flags"].tolist() == [flags.INCOMPLETE, 0, flags.INCOMPLETE]
    assert quarters.ghi.tolist() == [600] * 3
    assert quarters.ghi_kwh.tolist() == [0.01, 0.15, 0.02]
    assert quarters.kt.notna().all()


def test_a_night_offset_counts_as_no_light(export):
    hour = export(sent(steady("2025-04-01 01:00", 60, -2.0)), "1h").iloc[0]
    assert hour[["ghi", "ghi_kwh", "kt", "mf", "sky"]].tolist() == [0, 0, 0, 0, "night"]


def test_a_period_without_minutes_has_no_values_and_no_sky(export):
    ghi = pd.concat([steady("2025-04-01 01:59", 1, 0.0), steady("2025-04-01 03:00", 1, 0.0)])
    hours = export(sent(ghi), "1h")
    assert hours.minutes.tolist() == [1, 0, 1]
    assert hours.iloc[1][["ghi", "ghi_kwh", "kt", "mf", "sky"]].isna().all()
    assert hours.sky.iloc[[0, 2]].tolist() == ["night", "night"]


def test_a_minute_out_of_range_is_flagged_and_left_out_of_the_sums(export):
    minutes = sent(steady("2025-04-01 10:00", 15))
    minutes[7]["measured"] = sent(steady("2025-04-01 10:07", 1, 3000.0))[0]["measured"]
    minutes[7] |= {"estimated": None, "flags": flags.OUT_OF_RANGE}
    quarter = export(minutes, "15min").iloc[0]
    assert quarter[["ghi", "ghi_kwh", "minutes"]].tolist() == [600, 0.14, 14]
    assert quarter["flags"] == flags.OUT_OF_RANGE | flags.INCOMPLETE | flags.EXCLUDED


def test_a_period_has_every_flag_that_one_of_its_minutes_had(export):
    minutes = sent(steady("2025-04-01 10:00", 120))
    minutes[3]["flags"], minutes[50]["flags"] = flags.CLIPPED, flags.STUCK
    assert export(minutes, "1h")["flags"].tolist() == [
        flags.CLIPPED | flags.STUCK | flags.EXCLUDED | flags.INCOMPLETE,
        0,
    ]


def test_one_minute_of_daylight_gives_a_period_its_sky(export):
    minutes = sent(steady("2025-04-01 10:00", 30))
    skies = ["night"] * 14 + ["overcast"] + ["bright"] * 7 + ["cloudy-1"] * 3 + ["cloudy-5"] * 5
    for minute, sky in zip(minutes, skies, strict=True):
        minute["estimated"]["sky"] = sky
    assert export(minutes, "15min").sky.tolist() == ["overcast", "cloudy-5"]


def test_hours_begin_by_the_clock_of_a_zone_that_is_45_minutes_off(export):
    hours = export(sent(steady("2025-04-01 10:00", 60)), "1h", "--tz", "Asia/Kathmandu")
    assert hours.index.strftime("%H:%M").tolist() == ["00:15", "01:15"]
    assert hours.minutes.tolist() == [15, 45]


def test_a_month_is_as_long_as_the_calendar_says(export):
    months = export(sent(steady("2024-02-29 23:00", 120, 0.0)), "1mo")
    assert months.index.strftime("%m-%d %H").tolist() == ["01-31 15", "02-29 15"]
    assert months.completeness.tolist() == pytest.approx([1 / 29 / 24, 1 / 31 / 24], abs=2e-5)


@pytest.mark.parametrize(("later", "rows"), [("2026-05-06 10:00", 401), ("2026-05-06 10:15", 2)])
def test_a_gap_of_up_to_400_days_is_filled_with_empty_rows(export, later, rows):
    ghi = pd.concat([steady("2025-04-01 10:00", 1), steady(later, 1)])
    days = export(sent(ghi), "1d")
    assert (len(days), days.minutes.sum()) == (rows, 2)


def test_a_second_channel_adds_its_mean_and_its_flags_and_no_other_column(export):
    minutes = sent(steady("2025-04-01 10:00", 15))
    for minute in minutes[:5]:
        minute["measured"]["poa"] = minute["measured"]["ghi"]
    quarter = export(minutes, "15min").filter(like="measured_").iloc[0]
    assert quarter.to_dict() == {"measured_poa": 600, "measured_poa_flags": flags.INCOMPLETE}
