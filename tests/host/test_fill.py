"""Filling gaps: from the best source, flagged, and with a total that every way out shares."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyranode as library
from pyranode.store.db.database import Database
from pyranode.store.write import intervals
from pyranode_core import flags
from support import needs
from support.command import pyranode
from support.rig import station
from support.skies import SOUTH, TOKYO, broken_days, clear_day

PLANES = [SOUTH | {"peak_kw": 100}]
WEATHER = np.random.default_rng(3).uniform(0.35, 1, 30)  # of each day of April 2025
WEATHER[9:12] = 0.4  # so that the other days are a poor guide to the gap
TRUE = (broken_days(30) * WEATHER.repeat(1440)).resample("15min").mean().round(1)
LIGHT = library.estimate(TRUE, **TOKYO, **SOUTH).set_axis(TRUE.index)
POWER = (0.085 * LIGHT.poa_global).round(2)
GAP = slice("2025-04-10", "2025-04-12")
APRIL = ("--start", "2025-04-01", "--end", "2025-05-01")


def without(values, *stretches):
    values = values.copy()
    for each in stretches:
        values[each] = np.nan
    return values


def save(db, planes=PLANES, step=15, **roles):
    with Database(db, create=True) as store:
        plant = station(timezone="Asia/Tokyo", planes=planes, altitude=0)
        intervals.save(store, "roof", plant, pd.DataFrame(roles).dropna(how="all"), step)


def report(db, month="2025-04"):
    outcome = pyranode("report", "--db", db, "--month", month, "--json")
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


@pytest.mark.parametrize(
    ("others", "source", "within"),
    [
        ({"reference": 0.9 * TRUE, "power": POWER}, "sensor", 0.0002),
        ({"poa": 0.95 * LIGHT.poa_global, "power": POWER}, "sensor", 0.001),
        ({"dhi": LIGHT.dhi, "dni": LIGHT.dni}, "sensor", 0.001),
        ({"power": POWER}, "power", 0.002),
        ({}, "other_days", 0.06),
    ],
)
def test_three_days_are_filled_from_the_best_source(tmp_path, others, source, within):
    save(tmp_path / "db", ghi=without(TRUE, GAP), **others)
    figures, true = report(tmp_path / "db"), LIGHT.poa_global.sum() / 4000
    plane, (longest, *_) = (
        figures["planes"][0],
        sorted(figures["filled"], key=lambda x: -x["minutes"]),
    )
    assert plane["irradiation_kwh_m2"] == pytest.approx(
        true - LIGHT.poa_global[GAP].sum() / 4000, 1e-3
    )
    assert plane["total"]["kwh_m2"] == pytest.approx(true, max(within, 0.001))
    assert figures["ghi_total"]["kwh_m2"] == pytest.approx(TRUE.sum() / 4000, within)
    recorded = plane["irradiation_kwh_m2"] / plane["total"]["kwh_m2"]
    assert plane["total"]["filled_share"] == pytest.approx(1 - recorded, abs=1e-4)
    assert (longest["source"], longest["start"][:10]) == (source, "2025-04-10")
    width = figures["ghi_total"]["high_kwh_m2"] / figures["ghi_total"]["kwh_m2"] - 1
    assert 0.02 < width < 0.08 if source == "other_days" else width < 0.005


def test_a_whole_month_has_its_recorded_sum_and_bounds_as_its_total(tmp_path):
    save(tmp_path / "db", ghi=TRUE)
    figures = report(tmp_path / "db")
    plane = figures["planes"][0]
    own = {"kwh_m2": plane["irradiation_kwh_m2"], "filled_share": 0}
    own |= {key: plane[key] for key in ("low_kwh_m2", "high_kwh_m2")}
    assert (plane["total"], figures["filled"]) == (pytest.approx(own, abs=2e-5), [])


def test_the_report_export_and_estimate_agree_over_two_periods_and_a_tracker(db, tmp_path):
    ghi = without(TRUE, GAP, slice("2025-04-20 10:00", "2025-04-20 10:45"))
    ghi["2025-04-25 09:00":"2025-04-25 15:00"] = 512.3
    tracker = {"name": "t", "tilt": 0, "azimuth": 180, "tracker": {}, "transposition": "perez"}
    save(db, [SOUTH, tracker], ghi=ghi[:"2025-04-14"])
    save(db, [SOUTH | {"tilt": 20}, tracker], ghi=ghi["2025-04-15":])
    figures, outcome = (
        report(db),
        pyranode("export", "--db", db, "--fill", *APRIL, "--every", "1mo"),
    )
    month = outcome.table().iloc[0]
    for total, name in zip(
        [figures["ghi_total"], *(plane["total"] for plane in figures["planes"])],
        ["ghi{}", "poa{}", "poa{}_t"],
        strict=True,
    ):
        columns = [
            name.format(each) + "_kwh"
            for each in ("" if name[0] == "g" else "_global", "_low", "_high")
        ]
        assert list(total.values())[:3] == pytest.approx(month[columns].tolist(), abs=3e-5)
    assert [each["source"] for each in figures["filled"]] == [
        "other_days",
        "short_gap",
        "other_days",
    ]
    assert "60 min across short gaps" in outcome.err
    assert "GHI is stuck" in outcome.err

    rows = library.read_store(db, fill=True).set_axis(TRUE.index)
    filled = rows["flags"] & flags.FILLED > 0
    assert filled.equals(ghi.isna() | (ghi == 512.3))
    assert rows.poa_global_t.sum() / 4000 == pytest.approx(month.poa_global_t_kwh, 1e-6)
    assert rows.poa_low[filled].isna().all()
    one_day = library.read_store(db, start="2025-04-11", end="2025-04-12", fill=True)
    np.testing.assert_array_equal(one_day.ghi, rows.ghi["2025-04-11"])

    ghi.dropna().rename_axis("time").to_csv(tmp_path / "m.csv")
    place = ("--lat", 35.69, "--lon", 139.52, "--tz", "Asia/Tokyo")
    estimated = pyranode("estimate", tmp_path / "m.csv", *place, "--fill", "--every", "1mo").table()
    assert estimated.ghi_kwh.item() == pytest.approx(month.ghi_kwh, abs=3e-5)


def test_a_short_gap_follows_the_sky_beside_it():
    clear = clear_day(days=3) * np.repeat([0.4, 1, 0.5], 1440)
    gap = slice("2025-04-02 08:00", "2025-04-02 09:29")
    filled = library.estimate(without(clear, gap), **TOKYO, fill=True).set_axis(clear.index)
    np.testing.assert_allclose(filled.ghi[gap], clear[gap], rtol=0.02)


def test_a_plant_that_is_off_is_no_darkness_and_filled_light_is_in_no_ratio(tmp_path):
    power = POWER.copy()
    power["2025-04-11"], power["2025-04-20"] = 0, 0.5 * power["2025-04-20"]
    save(tmp_path / "db", ghi=without(TRUE, GAP), power=power)
    figures, days = (
        report(tmp_path / "db"),
        library.read_store(tmp_path / "db", every="1d", fill=True),
    )
    assert days.ghi_kwh.iloc[10] > TRUE["2025-04-11"].sum() / 4000
    assert days.ghi_kwh.iloc[9] == pytest.approx(TRUE["2025-04-10"].sum() / 4000, 0.015)
    paired = without(power, GAP).dropna().index
    ratio = power[paired].sum() / (0.1 * LIGHT.poa_global[paired].sum())
    assert figures["performance"]["ratio"] == pytest.approx(ratio, abs=1e-3)


def test_power_is_corrected_for_the_modules_warmth(tmp_path):
    warmth = (20 + 0.03 * LIGHT.poa_global).round(1)
    warmth[GAP] += 30
    power = POWER * (1 - 0.0035 * (warmth - 25))
    save(tmp_path / "db", ghi=without(TRUE, GAP), power=power, temp_module=warmth)
    filled = library.read_store(tmp_path / "db", fill=True).poa_global.set_axis(TRUE.index)
    assert filled[GAP].sum() == pytest.approx(LIGHT.poa_global[GAP].sum(), 0.01)


@pytest.mark.parametrize(
    ("last", "others", "has_total"), [(10, {}, True), (12, {}, False), (20, {"power": POWER}, True)]
)
def test_there_is_no_total_if_over_a_third_would_be_guessed(tmp_path, last, others, has_total):
    save(tmp_path / "db", ghi=without(TRUE, slice("2025-04-02", f"2025-04-{last}")), **others)
    figures = report(tmp_path / "db")
    totals = [figures["ghi_total"], figures["planes"][0]["total"], not figures["no_total"]]
    assert list(map(bool, totals)) == [has_total] * 3
    outcome = pyranode("export", "--db", tmp_path / "db", "--fill")
    assert (outcome.table().ghi.notna().all(), "over a third" not in outcome.err) == (
        has_total,
    ) * 2


def test_a_month_without_rows_or_without_sound_ones_has_no_total(tmp_path):
    save(tmp_path / "db", ghi=0 * TRUE, power=POWER)
    assert [report(tmp_path / "db", month)["ghi_total"] for month in ("2025-04", "2025-05")] == [
        None
    ] * 2
    assert (
        pyranode(
            "export", "--db", tmp_path / "db", "--fill", "--end", "2025-07-01", "--every", "1d"
        ).code
        == 0
    )


@settings(max_examples=10)
@given(st.lists(st.tuples(st.integers(1, 2800), st.integers(1, 70), st.booleans()), max_size=6))
def test_filling_changes_no_sound_row_and_leaves_no_hole(gaps):
    ghi = TRUE.copy()
    for first, rows, absent in gaps:
        ghi.iloc[first : first + rows] = -1e4 if absent else np.nan
    ghi = ghi[ghi != -1e4]
    plain, filled = (library.estimate(ghi, **TOKYO, **SOUTH, fill=each) for each in (False, True))
    sound = plain.dropna(subset="ghi")
    pd.testing.assert_frame_equal(filled[filled["flags"] & flags.FILLED == 0], sound)
    assert (len(filled), filled.poa_global.ge(0).all()) == (len(TRUE), True)
    parts = filled[["poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]].sum(axis=1)
    np.testing.assert_allclose(parts, filled.poa_global, atol=1e-6)


def test_a_real_month_with_a_dead_pyranometer_is_filled_from_the_tracker(tmp_path):
    table, site = needs.station("condat", "plants")
    month = table.loc["2020-09"].resample("10min").mean().round(1).dropna(subset="ghi")
    plane = {"tilt": 0, "azimuth": 180, "tracker": {"max_angle": 44, "backtrack": False}}
    rows = pd.DataFrame({"ghi": month.ghi.mask(month.index.day > 15, 0), "poa": month.poa_tracker})
    with Database(tmp_path / "db", create=True) as store:
        intervals.save(store, "roof", station(**site, planes=[plane]), rows, 10)
    total = report(tmp_path / "db", "2020-09")["ghi_total"]
    assert total["kwh_m2"] == pytest.approx(month.ghi.sum() / 6000, 0.05)


def test_a_month_that_is_mostly_filled_from_a_sensor_allows_for_its_drift(tmp_path):
    drifting = TRUE * np.interp(range(len(TRUE)), [4 * 96, len(TRUE)], [1, 0.94])
    save(tmp_path / "db", ghi=without(TRUE, slice("2025-04-05", None)), reference=drifting)
    total = report(tmp_path / "db")["ghi_total"]
    assert total["kwh_m2"] < 0.98 * TRUE.sum() / 4000 < TRUE.sum() / 4000 < total["high_kwh_m2"]


def test_a_month_without_ghi_is_filled_by_what_the_month_before_taught(db):
    may = (0.8 * TRUE).round(1).shift(30, "D")
    light = library.estimate(may, **TOKYO, **SOUTH).set_axis(may.index).poa_global
    save(db, ghi=TRUE, power=pd.concat([POWER, (0.085 * light).round(2)]))
    outcome = pyranode("export", "--db", db, "--fill", "--start", "2025-05-01", "--every", "1mo")
    assert outcome.table().poa_global_kwh.item() == pytest.approx(light.sum() / 4000, 0.01)
    assert report(db, "2025-05")["planes"][0]["total"]["filled_share"] == 1


def test_days_that_cannot_be_filled_are_empty_and_not_dark(tmp_path):
    save(tmp_path / "db", ghi=without(TRUE, slice("2025-04-05", "2025-04-25")))
    days = pyranode("export", "--db", tmp_path / "db", "--fill", "--every", "1d").table()
    assert days.ghi_kwh.isna().tolist() == [5 <= day <= 25 for day in range(1, 31)]


def test_light_from_a_true_second_sensor_has_the_bounds_of_the_whole_record(tmp_path):
    save(tmp_path / "a", ghi=TRUE)
    save(tmp_path / "b", ghi=without(TRUE, GAP), reference=TRUE)
    whole, filled = (report(tmp_path / name)["planes"][0]["total"] for name in "ab")
    for side in ("low_kwh_m2", "high_kwh_m2"):
        assert filled[side] == pytest.approx(whole[side], 0.002)
