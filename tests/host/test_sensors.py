"""Several sensors of one quantity, and sensors in a plane, from a file to the report."""

import json

import numpy as np
import pandas as pd
import pvlib
import pytest

import pyranode as library
from pyranode_core import flags
from support.command import pyranode
from support.skies import SOUTH, TOKYO, broken_days

WEATHER = np.random.default_rng(5).uniform(0.4, 1, 30)  # of each day of April 2025
GHI = (broken_days(30) * WEATHER.repeat(1440)).resample("15min").mean().round(1)
LIGHT = library.estimate(GHI, **TOKYO, **SOUTH).set_axis(GHI.index)
POA = (1.1 * LIGHT.poa_global).round(1)  # the estimate is 9 % short of it
POWER = (0.08 * POA).round(2)
DAYS = slice("2025-04-10", "2025-04-12")
PLANE = '[[planes]]\nname = "south"\ntilt = {tilt}\nazimuth = {azimuth}\npeak_kw = 100\n'
IN_PLANE = 'ghi = {}\npower = {}\npoa = {plane = "south"}'
THREE = 'ghi = {}\nghi_2 = {role = "ghi"}\nghi_3 = {role = "ghi"}'


def kwh(light):
    return light.sum() / 4000


def with_days(values, change, days=DAYS):
    values = values.copy()
    values[days] = change(values[days])
    return values.round(1)


def store(db, folder, channels, top="", **columns):
    place = "".join(f"{key} = {TOKYO[key]}\n" for key in ("latitude", "longitude"))
    (folder / "s.toml").write_text(
        f'name = "roof"\ntimezone = "Asia/Tokyo"\n{place}{top}\n{PLANE.format(**SOUTH)}'
        f"[channels]\n{channels}\n"
    )
    table = pd.DataFrame(columns).rename(columns={"power": "power [kW]"})
    table.rename_axis("time").to_csv(folder / "in.csv")
    outcome = pyranode("import", folder / "in.csv", "--config", folder / "s.toml", "--db", db)
    assert outcome.code == 0, outcome.err
    return db


def report(db, month="2025-04"):
    outcome = pyranode("report", "--db", db, "--month", month, "--json")
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


def rows(db, **options):
    return library.read_store(db, **options).tz_convert(GHI.index.tz)


def findings(figures):
    return [each["test"] for each in figures["sensor"]["findings"]]


@pytest.mark.filterwarnings("ignore::pyranode.PyranodeWarning")
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (lambda x: x * np.nan, None),
        (lambda x: x * 0, "dark"),
        (lambda x: x * 0 + 412.5, "frozen"),
        (lambda x: x * 0.7, "disagrees"),
    ],
)
def test_when_one_of_three_fails_the_others_carry_on_without_a_step(tmp_path, fault, reason):
    high = (1.05 * GHI).round(1)
    db = store(tmp_path / "db", tmp_path, THREE, ghi=with_days(high, fault), ghi_2=GHI, ghi_3=GHI)
    found, figures, mean = rows(db), report(db), (high + 2 * GHI) / 3
    # The other two read 1.6 % less, and it takes a week to get there.
    first, later = (found.ghi[day].sum() / mean[day].sum() for day in ("2025-04-10", "2025-04-12"))
    assert 0.984 < later < first == pytest.approx(1, abs=0.003)
    np.testing.assert_allclose(found.ghi[:"2025-04-09"], mean[:"2025-04-09"], atol=0.06)
    assert not (found["flags"][GHI > 50] & flags.EXCLUDED).any()
    assert {each["channel"] for each in figures["excluded"]} == ({"ghi"} if reason else set())
    assert reason is None or reason in {each["reason"] for each in figures["excluded"]}
    assert figures["ghi_total"]["filled_share"] < 0.001


def test_two_that_disagree_are_a_finding_and_neither_is_blamed(tmp_path):
    low = with_days(GHI, lambda x: 0.8 * x)
    db = store(tmp_path / "db", tmp_path, 'ghi = {}\nb = {role = "ghi"}', ghi=GHI, b=low)
    figures = report(db)
    (found,) = (each for each in figures["sensor"]["findings"] if each["test"] == "disputed")
    assert (found["days"], figures["excluded"]) == (["2025-04-10", "2025-04-11", "2025-04-12"], [])
    with pytest.warns(library.PyranodeWarning, match="disagree"):
        disputed = rows(db)["flags"] & flags.DISPUTED > 0
    assert disputed[DAYS][GHI[DAYS] > 200].all()
    assert disputed.sum() == disputed[DAYS].sum()
    total = figures["ghi_total"]
    assert [total["low_kwh_m2"], total["high_kwh_m2"]] == pytest.approx([kwh(low), kwh(GHI)], 5e-4)

    excluding = ("--start", "2025-04-10", "--end", "2025-04-13", "--exclude", "--reason", "dirt")
    assert pyranode("correct", "--db", db, "--channel", "b", *excluding).code == 0
    assert "disputed" not in findings(report(db))
    assert report(db)["ghi_kwh_m2"] == pytest.approx(kwh(GHI), 1e-4)


def test_a_planes_sensor_gives_its_total_and_the_ratio(db, tmp_path):
    figures = report(store(db, tmp_path, IN_PLANE, ghi=GHI, poa=POA, power=POWER))
    plane = figures["planes"][0]
    assert plane["measured_kwh_m2"] == pytest.approx(kwh(POA), 1e-6)
    assert plane["total"]["kwh_m2"] == pytest.approx(kwh(POA), 1e-6)
    assert plane["irradiation_kwh_m2"] == pytest.approx(kwh(LIGHT.poa_global), 1e-3)
    assert figures["performance"]["ratio"] == pytest.approx(0.8, 1e-4)
    assert figures["performance"]["light_from"] == {"measured": 1, "estimated": 0}
    assert "plane_differs" in findings(figures)
    page = pyranode("report", "--db", db, "--month", "2025-04", "-o", tmp_path / "r.html")
    text = (tmp_path / "r.html").read_text()
    assert page.code == 0
    assert f'"billed">{kwh(POA):.2f}<' in text
    assert f'"Recorded">{kwh(POA):.2f}<' in text
    assert "read 110.0\N{NO-BREAK SPACE}% of what the level sensor implies" in text


def test_a_sensor_that_agrees_is_no_finding_and_its_uncertainty_gives_the_bounds(tmp_path):
    channels = 'ghi = {}\npoa = {plane = "south", uncertainty = 2}'
    poa = (1.02 * LIGHT.poa_global).round(1)
    figures = report(store(tmp_path / "db", tmp_path, channels, ghi=GHI, poa=poa))
    total = figures["planes"][0]["total"]
    assert "plane_differs" not in findings(figures)
    assert total["high_kwh_m2"] / total["kwh_m2"] == pytest.approx(1 + 1.645 * 0.01, abs=1e-4)
    assert total["low_kwh_m2"] / total["kwh_m2"] == pytest.approx(1 - 1.645 * 0.01, abs=1e-4)


def test_a_stated_uncertainty_of_ghi_widens_an_estimated_total(tmp_path):
    plain, stated = (
        report(store(tmp_path / name, tmp_path, channels, ghi=GHI))["planes"][0]["total"]
        for name, channels in (("a", "ghi = {}"), ("b", "ghi = {uncertainty = 6}"))
    )
    wider = np.hypot(plain["high_kwh_m2"] - plain["kwh_m2"], 1.645 * 0.03 * plain["kwh_m2"])
    assert stated["high_kwh_m2"] == pytest.approx(plain["kwh_m2"] + wider, 1e-4)


@pytest.mark.parametrize("fault", [lambda x: x * np.nan, lambda x: x * 0])
def test_while_the_sensor_is_out_the_estimate_stands_in_tied_to_it(tmp_path, fault):
    db = store(tmp_path / "db", tmp_path, IN_PLANE, ghi=GHI, poa=with_days(POA, fault), power=POWER)
    figures, lost = report(db), POA[DAYS].sum() / POA.sum()
    plane = figures["planes"][0]
    assert plane["measured_kwh_m2"] == pytest.approx(kwh(POA) * (1 - lost), 1e-3)
    assert plane["total"]["kwh_m2"] == pytest.approx(kwh(POA), 5e-4)  # untied, 1 % short
    assert plane["total"]["filled_share"] == pytest.approx(lost, abs=1e-3)
    assert figures["performance"]["ratio"] == pytest.approx(0.8, 1e-3)
    assert figures["performance"]["light_from"]["estimated"] == pytest.approx(lost, abs=1e-3)
    (gap,) = (each for each in figures["filled"] if each["minutes"] > 60)
    assert (gap["source"], gap["start"][:10], gap["end"][:10]) == (
        "estimate",
        DAYS.start,
        DAYS.stop,
    )


def test_a_sensor_that_is_out_for_a_whole_month_is_remembered(tmp_path):
    ghi = pd.concat([GHI, GHI.shift(30, "D"), GHI.iloc[:96].shift(60, "D")])
    db = store(tmp_path / "db", tmp_path, 'ghi = {}\npoa = {plane = "south"}', ghi=ghi, poa=POA)
    plane = report(db, "2025-05")["planes"][0]
    assert (plane["measured_kwh_m2"], plane["total"]["filled_share"]) == (None, 1)
    assert plane["total"]["kwh_m2"] == pytest.approx(1.1 * plane["irradiation_kwh_m2"], 0.002)
    months = library.read_store(db, every="1mo", fill=True)
    assert months.poa_measured_kwh.iloc[1] == pytest.approx(plane["total"]["kwh_m2"], 1e-5)
    assert months.poa_measured_flags.tolist()[:2] == [0, flags.FILLED]


@pytest.mark.parametrize("where", ["", ", tilt = 35, azimuth = 180"])
def test_the_uncertainty_of_the_only_sensor_reaches_every_total(tmp_path, where):
    channels = f"poa = {{uncertainty = 20{where}}}"
    figures = report(store(tmp_path / "db", tmp_path, channels, poa=LIGHT.poa_global.round(1)))
    for total in (figures["ghi_total"], figures["planes"][0]["total"]):
        assert 1.164 < total["high_kwh_m2"] / total["kwh_m2"] < 1.25  # with the inversion's own
    assert not any("names no plane" in note for note in figures["notes"])


@pytest.mark.parametrize("stored", [False, True])
def test_a_campaign_for_a_plane_reads_that_planes_sensor(tmp_path, stored):
    other = '[[planes]]\nname = "other"\ntilt = {tilt}\nazimuth = {azimuth}\n'.format(**SOUTH)
    channels = 'ghi = {}\npoa = {plane = "other"}\nb = {role = "poa", plane = "south"}'
    store(tmp_path / "db", tmp_path, channels, other, ghi=GHI, poa=0.8 * POA, b=POA)
    given = (
        ("--db", tmp_path / "db")
        if stored
        else (tmp_path / "in.csv", "--config", tmp_path / "s.toml")
    )
    outcome = pyranode("calibrate", "plane", *given, "--plane", "south")
    assert "beam = 1.1" in outcome.out or "beam = 1.09" in outcome.out, outcome


def test_light_that_is_filled_from_power_is_in_no_ratio(tmp_path):
    ghi, poa = (with_days(each, lambda x: x * np.nan) for each in (GHI, POA))
    power = with_days(POWER, lambda x: x / 2)
    figures = report(store(tmp_path / "db", tmp_path, IN_PLANE, ghi=ghi, poa=poa, power=power))
    assert figures["planes"][0]["total"]["filled_share"] > 0.01
    assert figures["performance"]["ratio"] == pytest.approx(0.8, 1e-3)


def test_a_poa_that_names_no_plane_changes_no_figure_and_is_shown(tmp_path):
    alone = report(store(tmp_path / "a", tmp_path, "ghi = {}\npower = {}", ghi=GHI, power=POWER))
    channels = "ghi = {}\npower = {}\npoa = {}"
    beside = report(store(tmp_path / "b", tmp_path, channels, ghi=GHI, poa=POA, power=POWER))
    assert (beside["planes"], beside["performance"]) == (alone["planes"], alone["performance"])
    (note,) = (each for each in beside["notes"] if "names no plane" in each)
    assert f"{kwh(POA):.2f} kWh/m²" in note
    assert 'plane = "south"' in note


@pytest.mark.filterwarnings("ignore::pyranode.PyranodeWarning")
def test_measured_diffuse_light_takes_the_splits_place_while_it_is_sound(tmp_path):
    dhi = (0.6 * GHI + 0.4 * LIGHT.dhi).round(1)
    columns = {"ghi": GHI, "dhi": with_days(dhi, lambda x: x * np.nan)}
    channels = "ghi = {}\ndhi = {}"
    usual = rows(store(tmp_path / "a", tmp_path, channels, **columns))
    found = rows(store(tmp_path / "b", tmp_path, channels, "measured_split = true", **columns))
    lit = (GHI > 200) & columns["dhi"].notna()
    np.testing.assert_allclose(found.dhi[lit], dhi[lit], atol=0.11)
    assert (found["flags"][lit] & flags.MEASURED_SPLIT).all()
    np.testing.assert_array_equal(found.poa_global[DAYS], usual.poa_global[DAYS])
    assert not (usual["flags"] & flags.MEASURED_SPLIT).any()

    sun = pvlib.solarposition.get_solarposition(
        GHI.index + pd.Timedelta("7.5min"), TOKYO["latitude"], TOKYO["longitude"]
    ).set_axis(GHI.index)
    theirs = pvlib.irradiance.get_total_irradiance(
        SOUTH["tilt"],
        SOUTH["azimuth"],
        sun.apparent_zenith,
        sun.azimuth,
        (GHI - dhi) / np.cos(np.radians(sun.apparent_zenith)),
        GHI,
        dhi,
        pvlib.irradiance.get_extra_radiation(GHI.index),
        albedo=0.2,
        model="haydavies",
    )
    assert found.poa_global[lit].sum() == pytest.approx(theirs.poa_global[lit].sum(), 0.003)


def test_inverters_add_up_unless_the_whole_plant_has_a_channel(tmp_path):
    two = 'ghi = {}\na = {role = "power"}\nb = {role = "power"}'
    parts = {"ghi": GHI, "a": 0.25 * POWER, "b": 0.75 * POWER}
    added = report(store(tmp_path / "a", tmp_path, two, **parts))
    whole = report(store(tmp_path / "b", tmp_path, two + "\npower = {}", **parts, power=POWER))
    assert added["metered_kwh"] == pytest.approx(POWER.sum() / 4, 1e-4)
    assert whole["metered_kwh"] == pytest.approx(POWER.sum() / 4, 1e-4)
    silent = report(store(tmp_path / "c", tmp_path, two, **parts | {"b": np.nan * POWER}))
    assert any("because b gave no power" in note for note in silent["notes"])


def test_check_finds_two_that_disagree_as_estimate_does(db, tmp_path):
    twins = 'east = {role = "ghi"}\nwest = {role = "ghi"}'
    store(db, tmp_path, twins, east=GHI, west=with_days(GHI, lambda x: 0.8 * x))
    given = (tmp_path / "in.csv", "--config", tmp_path / "s.toml")
    checked, estimated = pyranode("check", *given), pyranode("estimate", *given)
    assert "east and west disagree" in checked.out
    assert "2025-04-10 to 2025-04-12" in checked.out
    assert "2025-04-10 to 2025-04-12: The two sensors of GHI disagree" in estimated.err
    exported = pyranode("export", "--db", db).table()
    np.testing.assert_allclose(estimated.table().poa_global, exported.poa_global, atol=0.11)


@pytest.mark.filterwarnings("error::pandas.errors.PerformanceWarning")
def test_sixty_four_channels_reach_the_report(db, tmp_path):
    kinds = [("ghi", GHI)] * 8 + [("poa", POA)] * 16 + [("power", (0.002 * POA).round(3))] * 40
    channels = "\n".join(
        f'c{at} = {{role = "{role}"' + ', plane = "south"' * (role == "poa") + "}"
        for at, (role, _) in enumerate(kinds)
    )
    columns = {f"c{at}": values[DAYS] for at, (_, values) in enumerate(kinds)}
    figures = report(store(db, tmp_path, channels, **columns))
    assert figures["ghi_kwh_m2"] == pytest.approx(kwh(GHI[DAYS]), 1e-4)
    assert figures["performance"]["ratio"] == pytest.approx(0.8, abs=0.002)


def test_a_thermometer_that_fails_in_frost_leaves_no_step(tmp_path):
    air = (GHI / 200 - 9.03).round(2)
    channels = 'ghi = {}\ntemp_air = {}\nb = {role = "temp_air"}'
    warm = with_days(air + 2, lambda x: x * np.nan, "2025-04-30")
    figures = report(store(tmp_path / "db", tmp_path, channels, ghi=GHI, temp_air=air, b=warm))
    found = figures["temperatures"]["temp_air"]
    assert found["least"] == pytest.approx(air.min() + 1, abs=0.2)


def test_a_derived_ghi_widens_the_other_planes_bounds_on_both_sides(tmp_path):
    east = '[[planes]]\nname = "east"\ntilt = 30\nazimuth = 90\n'
    found = rows(store(tmp_path / "a", tmp_path, 'poa = {plane = "south"}', east, poa=POA / 1.1))
    given = rows(store(tmp_path / "b", tmp_path, "ghi = {}", east, ghi=found.ghi))
    assert found.poa_global.sum() == pytest.approx(given.poa_global.sum(), 1e-3)
    assert found.poa_low.sum() < 0.99 * given.poa_low.sum()
    assert found.poa_high.sum() > 1.01 * given.poa_high.sum()


def test_days_have_their_date_and_the_light_comes_before_the_sensors(tmp_path):
    db = store(tmp_path / "db", tmp_path, IN_PLANE, ghi=GHI, poa=POA, power=POWER)
    days = library.read_store(db, every="1d")
    assert days.date.tolist() == [f"2025-04-{day:02}" for day in range(1, 31)]
    assert list(days.columns[:4]) == ["ghi", "dhi", "dni", "poa_global"]
