"""A month's report: its sums are export's, and its ratios those of plants made to have them."""

import json
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import pyranode as library
from pyranode.reporting import figures as monthly
from pyranode.reporting.page import month_page
from pyranode.store.db.database import Database
from pyranode.store.state import alert_log
from pyranode.store.write import intervals
from pyranode_core import flags
from support import records
from support.command import pyranode
from support.rig import station
from support.skies import TOKYO, broken_days, sun

pytestmark = pytest.mark.filterwarnings("ignore:The data has one value")

MINUTES = broken_days(4)  # 1 to 4 April 2025, in Tokyo
GHI = MINUTES.resample("10min").mean().round(1)
SOUTH = {"name": "south", "tilt": 35, "azimuth": 180, "peak_kw": 750, "gamma_pdc": -0.004}
EAST = {"name": "east", "tilt": 60, "azimuth": 90, "peak_kw": 250, "gamma_pdc": -0.002}
FLAT = {"name": "flat", "tilt": 0, "azimuth": 180, "peak_kw": 100}
WALL = {"name": "wall", "tilt": 90, "azimuth": 180}
FIRST_DAYS, LAST_DAYS = slice(None, "2025-04-02"), slice("2025-04-03", None)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "store.db"


def save(db, planes, step=10, timezone="Asia/Tokyo", name="roof", **roles):
    with Database(db, create=True) as store:
        plant = station(timezone=timezone, planes=planes)
        intervals.save(store, name, plant, pd.DataFrame(roles), step)


def report(db, *options, month="2025-04"):
    outcome = pyranode("report", "--db", db, "--month", month, "--json", *options)
    assert outcome.code == 0, outcome.err
    figures = json.loads(outcome.out, parse_constant=pytest.fail)
    assert outcome.err.splitlines() == figures["notes"]
    return figures


def said(figures):
    return " ".join(figures["notes"])


def text(figures):
    return " ".join(month_page(figures).split())


def light(plane, ghi=GHI):
    results = library.estimate(ghi, **TOKYO, tilt=plane["tilt"], azimuth=plane["azimuth"])
    return results.poa_global.set_axis(ghi.index)


def rated(*planes, ghi=GHI):
    return sum(plane["peak_kw"] * light(plane, ghi) / 1000 for plane in planes)


def without(series, start, end):
    return series.mask(series.index.isin(series[start:end].index))


@pytest.mark.parametrize("options", [(), ("--tz", "-07:00")])
def test_sums_days_and_warnings_are_exports(db, options):
    ghi = GHI.shift(-85, "min")  # a row lies across the month's start
    save(db, [SOUTH], ghi=without(ghi, "2025-04-02 10:00", "2025-04-02 13:00")[FIRST_DAYS])
    save(db, [SOUTH | {"tilt": 20}, EAST], ghi=ghi[LAST_DAYS])
    figures = report(db, *options)
    export = ("export", "--db", db, "--start", "2025-04-01", "--end", "2025-05-01", *options)
    by_day, month = pyranode(*export, "--every", "1d"), pyranode(*export, "--every", "1mo").table()
    days = by_day.table().tz_convert(options[1] if options else "Asia/Tokyo")
    assert [plane["name"] for plane in figures["planes"]] == ["south", "east"]
    assert figures["ghi_kwh_m2"] == month.ghi_kwh.item()
    keys = {"irradiation_kwh_m2": "global", "low_kwh_m2": "low", "high_kwh_m2": "high"}
    for plane in figures["planes"]:
        for key, kind in keys.items():
            column = plane["column"].replace("global", kind)
            assert plane[key] == (month[column].item() if column in month else None)
        expected = {f"{day:%F}": kwh for day, kwh in days[plane["column"]].dropna().items()}
        given = {day["date"]: day["irradiation_kwh_m2"] for day in plane["days"]}
        assert len(given) == 30
        assert {date: kwh for date, kwh in given.items() if kwh is not None} == expected
    assert figures["completeness"]["all"] == month.completeness.item()
    assert "A period begins" in by_day.err
    assert set(by_day.err.splitlines()) <= set(figures["notes"])


def test_a_station_without_a_timezone_has_exports_days_and_its_hint(path):
    save(path, [SOUTH], timezone=None, ghi=GHI)
    figures = report(path)
    assert figures["start"] == "2025-04-01T00:00:00+00:00"
    assert "Days begin at midnight UTC" in said(figures)


def test_a_month_with_a_change_of_clocks_is_complete_with_an_hour_less(path):
    hours = pd.date_range("2025-03-01", "2025-04-01", freq="h", tz="Europe/Madrid")
    save(path, [FLAT], 60, "Europe/Madrid", ghi=pd.Series(10.0, hours))
    figures = report(path, "--no-screen", month="2025-03")
    assert figures["ghi_kwh_m2"] == pytest.approx(7.43)
    assert [day["ghi_kwh_m2"] for day in figures["days"][-3:]] == [0.24, 0.23, 0.24]
    assert figures["completeness"]["all"] == 1


def test_a_change_of_zone_loses_no_light(path):
    save(path, [FLAT], ghi=GHI[:"2025-04-02 11:50"])
    save(path, [FLAT], timezone="+08:00", ghi=GHI["2025-04-02 12:00":])
    figures = report(path)
    assert figures["timezones"] == ["Asia/Tokyo", "UTC+08:00"]
    assert figures["ghi_kwh_m2"] == pytest.approx(GHI.sum() / 6000, abs=1e-4)
    assert figures["days"][1]["ghi_kwh_m2"] == pytest.approx(GHI["2025-04-02"].sum() / 6000, 1e-4)


@pytest.mark.parametrize("step", [1, 10])
def test_a_known_ratio_is_found_with_gaps_in_either_series(path, step):
    ghi = without(MINUTES if step == 1 else GHI, "2025-04-01 09:00", "2025-04-01 11:59")
    power = (0.8 * rated(SOUTH, EAST, ghi=ghi)).fillna(600)  # the plant runs on in the gap
    power = without(power, "2025-04-03 11:00", "2025-04-04 09:59")
    save(path, [SOUTH, EAST], step, ghi=ghi, power=power)
    figures = report(path)
    found, both, hours = figures["performance"], ghi.notna() & power.notna(), step / 60
    assert found["ratio"] == pytest.approx(0.8, abs=1e-4)
    assert found["energy_kwh"] == pytest.approx(power[both].sum() * hours, 1e-5)
    assert found["final_yield_h"] == pytest.approx(power[both].sum() * hours / 1000, 1e-5)
    weighted = 0.75 * light(SOUTH, ghi) + 0.25 * light(EAST, ghi)
    assert found["reference_yield_h"] == pytest.approx(weighted[both].sum() * hours / 1000, 1e-4)
    assert figures["metered_kwh"] - found["energy_kwh"] == pytest.approx(3 * 600)
    assert [day["ratio"] for day in figures["days"][:4]] == pytest.approx([0.8] * 4, 1e-3)
    assert figures["days"][4]["ratio"] is None
    assert found["ratio_25c"] is None
    assert "needs the temperature of the modules or the air" in text(figures)
    assert "power is missing or not sound" in said(figures)


def test_each_minute_is_weighed_by_the_rating_of_its_own_period(path):
    larger = SOUTH | {"peak_kw": 1500}
    before, after = rated(SOUTH)[FIRST_DAYS], rated(EAST, larger)[LAST_DAYS]
    save(path, [SOUTH], ghi=GHI[FIRST_DAYS], power=0.9 * before)
    save(path, [EAST, larger], ghi=GHI[LAST_DAYS], power=0.7 * after)
    figures = report(path)
    found = figures["performance"]
    expected = (0.9 * before.sum() + 0.7 * after.sum()) / (before.sum() + after.sum())
    assert found["ratio"] == pytest.approx(expected, abs=1e-4)
    assert found["final_yield_h"] / found["reference_yield_h"] == pytest.approx(expected, abs=1e-4)
    assert [day["ratio"] for day in figures["days"][:4]] == pytest.approx(
        [0.9, 0.9, 0.7, 0.7], 1e-3
    )
    assert figures["periods"][1]["start"] == "2025-04-03T00:00:00+09:00"
    assert "the first plane is south, then east" in said(figures)
    assert "The rating changed" in text(figures)
    assert "A period begins" not in text(figures)
    assert "3 April 00:00:</b> planes: south" in text(figures)


def test_the_corrected_ratio_takes_each_planes_coefficient(path):
    warmth = (10 + GHI / 20).round(2)
    power = 0.85 * sum(rated(p) * (1 + p["gamma_pdc"] * (warmth - 25)) for p in (SOUTH, EAST))
    save(path, [SOUTH, EAST], ghi=GHI, power=power, temp_module=warmth, temp_air=-20)
    figures = report(path)
    assert figures["performance"]["ratio_25c"] == pytest.approx(0.85, abs=1e-4)
    assert figures["performance"]["ratio"] < 0.83
    assert "Module temperature is measured." in text(figures)
    assert "is assumed for" not in text(figures)


@pytest.mark.parametrize(("wind", "words"), [(4, "and wind for"), (None, "assumed wind of 1 m/s")])
def test_a_module_temperature_that_is_missing_is_modelled_and_said_to_be(path, wind, words):
    # King et al. 2004, equation 11, for glass and polymer on an open rack.
    warmth = 30 + light(FLAT) * np.exp(-3.56 - 0.075 * (wind or 1))
    power = 0.85 * rated(FLAT) * (1 - 0.0035 * (warmth - 25))
    weather = {"temp_air": 30} | ({"wind_speed": wind} if wind else {})
    save(path, [FLAT], ghi=GHI, power=power, temp_module=warmth[FIRST_DAYS], **weather)
    figures = report(path)
    assert figures["performance"]["ratio_25c"] == pytest.approx(0.85, abs=1e-4)
    share = figures["performance"]["temperature_from"]["temp_module"]
    assert share == pytest.approx(GHI[FIRST_DAYS].sum() / GHI.sum(), abs=1e-3)
    assert words in text(figures)
    assert "-0.35 %/°C is assumed for flat" in text(figures)


def test_minutes_without_any_temperature_are_in_the_plain_ratio_only(path):
    save(path, [FLAT], ghi=GHI, power=0.8 * rated(FLAT), temp_module=GHI[LAST_DAYS] * 0 + 45)
    figures = report(path)
    assert figures["performance"]["ratio_25c"] == pytest.approx(0.8 / 0.93, abs=1e-4)
    assert "leaves out the rest" in text(figures)


def test_a_plane_without_a_rating_gives_no_ratio_until_it_has_one(path):
    power = 0.8 * rated(SOUTH, WALL | {"peak_kw": 200})
    save(path, [SOUTH, WALL], ghi=GHI[FIRST_DAYS], power=power[FIRST_DAYS])
    figures = report(path)
    assert figures["performance"] is None
    assert "no performance ratio" in said(figures)
    assert "peak_kw is lacking for wall" in text(figures)
    save(path, [SOUTH, WALL | {"peak_kw": 200}], ghi=GHI[LAST_DAYS], power=power[LAST_DAYS])
    figures = report(path)
    assert figures["performance"]["ratio"] == pytest.approx(0.8, abs=1e-4)
    assert "leave out part of the month" in said(figures)


@pytest.mark.parametrize("factor", [1000, -1])
def test_power_in_watts_or_of_the_wrong_sign_is_warned_of(path, factor):
    save(path, [FLAT], ghi=GHI, power=0.8 * factor * rated(FLAT))
    assert "power is physically impossible" in said(report(path))
    assert "not that of a working plant" in said(report(path, "--no-screen"))


def test_flagged_minutes_are_in_no_ratio_but_an_outage_is(path):
    roof = station(timezone="Asia/Tokyo", planes=[FLAT])

    def hour(number, kw, power_flags=0, ghi_flags=0):
        ghi = pd.Series([490.0, 510.0] * 30, MINUTES.index[60 * number : 60 * number + 60])
        reading = {"mean": kw, "min": kw, "max": kw, "sd": 0, "n": 60, "flags": power_flags}
        for sent in map(json.loads, records.minutes(roof, ghi, 60 * number, flags=ghi_flags)):
            yield json.dumps(sent | {"measured": sent["measured"] | {"power": reading}}).encode()

    hours = [
        hour(9, 40),
        hour(10, 0, power_flags=flags.STUCK),  # the plant is down
        hour(11, 17, power_flags=flags.STUCK),
        hour(12, 90, ghi_flags=flags.STUCK),
        hour(13, 6e6),  # beyond any plant
    ]
    records.save(path, [records.description(roof), *(sent for each in hours for sent in each)])
    figures = report(path)
    assert figures["performance"]["ratio"] == pytest.approx(40 / (50 + 50), abs=1e-3)
    assert figures["ghi_kwh_m2"] == 2
    assert "GHI is stuck at one value for 60 min" in said(figures)


def test_missing_daylight_is_told_from_missing_night_and_is_no_darkness(path):
    ghi = without(GHI, "2025-04-01 00:00", "2025-04-01 02:59")
    ghi = without(without(ghi, "2025-04-02 11:00", "2025-04-02 12:59"), "2025-04-03", "2025-04-03")
    save(path, [SOUTH], ghi=ghi.dropna())
    days = report(path)["planes"][0]["days"]
    missing = [
        [day["completeness"][f"missing_{part}_minutes"] for part in ("daylight", "night")]
        for day in days[:4]
    ]
    sun_up = int((sun(MINUTES["2025-04-03"].index, **TOKYO).zenith < 90).sum())
    np.testing.assert_allclose(missing, [[0, 180], [120, 0], [sun_up, 1440 - sun_up], [0, 0]])
    assert days[2]["irradiation_kwh_m2"] is None
    page = text(report(path))
    assert [page.count(f'class="{kind}"') for kind in ("whole", "partial", "absent")] == [2, 1, 27]
    assert "had more light than they show" in said(report(path))


def test_a_month_in_progress_lacks_nothing_of_what_is_still_to_come(path):
    save(path, [SOUTH], ghi=GHI[:"2025-04-03 11:50"])
    with patch.object(monthly, "time") as clock:
        clock.time.return_value = pd.Timestamp("2025-04-03T12:11+09:00").timestamp()
        figures = report(path)
    assert (figures["in_progress"], figures["completeness"]["all"]) == (True, 1)
    assert "is not over" in said(figures)
    assert "<th>Month so far</th>" in text(figures)
    page = text(figures)
    assert [page.count(f'class="{kind}"') for kind in ("whole", "partial", "absent")] == [2, 1, 0]


def test_an_empty_month_has_no_zeros(path):
    save(path, [SOUTH], ghi=GHI, power=1)
    figures = report(path, month="2025-02")
    assert (figures["ghi_kwh_m2"], figures["metered_kwh"], figures["performance"]) == (None,) * 3
    assert figures["notes"] == ["No minutes are stored for 2025-02."]
    assert "No minutes are stored" in text(figures)


def test_bounds_and_the_rear_side_are_shown_for_the_planes_that_have_them(path):
    save(path, [SOUTH, EAST], ghi=GHI, power=0.8 * rated(SOUTH, EAST))
    sums = monthly.by_calendar
    more = {"poa_low_east_kwh": 11.0, "poa_high_east_kwh": 13.0, "poa_rear_east_kwh": 1.25}
    with patch.object(monthly, "by_calendar", lambda *a: [t.assign(**more) for t in sums(*a)]):
        figures = report(path)
    assert [plane["rear_kwh_m2"] for plane in figures["planes"]] == [None, 1.25]
    assert [figures["planes"][1][f"{key}_kwh_m2"] for key in ("low", "high")] == [11, 13]
    assert '"Rear side">1.25</td>' in text(figures)
    assert "of the light on the front" in text(figures)


def test_alerts_stay_text_and_the_longest_are_listed(path):
    save(path, [SOUTH], ghi=GHI)
    start = int(GHI.index[0].timestamp()) // 60
    with Database(path) as store:
        for number in range(1, 8):
            raised = [alert_log.Raised("silent", f"<script>{number}")]
            alert_log.record(store, {"roof": raised}, start + 100 * number)
            alert_log.record(store, {"roof": []}, start + 101 * number)
    figures = report(path)
    assert figures["alerts"][0]["start"] == "2025-04-01T01:40:00+09:00"
    page = text(figures)
    assert "<script" not in page
    assert [f"&lt;script&gt;{n}" in page for n in range(1, 8)] == [False] * 2 + [True] * 5
    assert "the longest of 7" in page


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--month", "2025-13"], "Give one such as 2026-06"),
        (["--month", "9999-12"], "Give one such as 2026-06"),
        (["--tz", "+09:07"], "no whole quarter-hour"),
        (["--station", "barn"], "no station is called"),
        (["-o", "{}/june.pdf"], "print that to PDF"),
        (["-o", "{}/store.db"], "this is the input"),
    ],
)
def test_bad_input_gets_a_remedy(path, options, words):
    save(path, [SOUTH], ghi=GHI[:6])
    options = [option.format(path.parent) for option in options]
    assert words in pyranode("report", "--db", path, "--month", "2025-04", *options).refusal()


def test_a_store_with_nothing_to_report_on_is_refused(path):
    records.save(path, [])
    assert "no station yet" in pyranode("report", "--db", path, "--month", "2025-04").refusal()
    records.save(path, records.minutes(station(), MINUTES[:5]))
    assert "not described its" in pyranode("report", "--db", path, "--month", "2025-04").refusal()


def test_the_figures_go_to_a_json_file_or_beside_the_page(path, tmp_path):
    save(path, [SOUTH], ghi=GHI)
    command = ("report", "--db", path, "--month", "2025-04", "-o")
    printed = pyranode(*command, tmp_path / "f.html", "--json").out
    assert (tmp_path / "f.html").read_text("utf-8") == month_page(json.loads(printed))
    assert pyranode(*command, tmp_path / "f.json", "--json").out == ""
    assert json.loads((tmp_path / "f.json").read_text())["planes"] == json.loads(printed)["planes"]
