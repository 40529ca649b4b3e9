"""A station whose only light is measured in a plane. The true skies and planes are pvlib's."""

import json
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pvlib
import pytest

import pyranode
from pyranode.irradiance.observed import Observed
from pyranode.pipeline import series
from pyranode.quality.findings import findings, input_problems
from pyranode.station.site import Plant
from pyranode.store.db.database import Database
from pyranode.store.periods.period import of_stations
from pyranode.store.read.live import current_values
from pyranode.store.state import sensor_watch
from pyranode.store.state.snapshot import snapshots
from pyranode_core import flags
from support import command, needs
from support.skies import SOUTH, TOKYO, broken_days, sun

pytestmark = pytest.mark.filterwarnings("ignore:GHI is not measured")
EAST = {"tilt": 90, "azimuth": 90}
TRACKER = {"tilt": 0, "azimuth": 180, "tracker": {}}
STATION = 'name = "roof"\nlatitude = 35.69\nlongitude = 139.52\ntimezone = "+09:00"\n'
PLANE = '[[planes]]\nname = "{}"\ntilt = {tilt}\nazimuth = {azimuth}\n'


@cache
def sky(days=1, step=1, broken=False, first="2025-04-01"):
    """Return a clear sky, or one with clouds that Erbs's model splits, and its sun."""
    index = pd.date_range(first, periods=1440 * days // step, freq=f"{step}min", tz="+09:00")
    place = sun(index + pd.Timedelta(minutes=(step - 1) / 2), **TOKYO).set_axis(index)
    if broken:
        ghi = broken_days(days).resample(f"{step}min").mean()
        return place.assign(ghi=ghi, **pvlib.irradiance.erbs(ghi, place.zenith, index))
    mass = pvlib.atmosphere.get_relative_airmass(place.zenith)
    return place.assign(**pvlib.clearsky.ineichen(place.zenith, mass, 3, 0, place.extra)).fillna(0)


def on_plane(light, tilt, azimuth, tracker=None, model="haydavies", albedo=0.2):
    if tracker is not None:
        turned = pvlib.tracking.singleaxis(light.zenith, light.azimuth, 0, 180, 60, True, 0.35)
        tilt, azimuth = turned.surface_tilt.fillna(0), turned.surface_azimuth.fillna(180)
    found = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, light.zenith, light.azimuth, light.dni, light.ghi, light.dhi, light.extra,
        albedo=albedo, model=model,
    )  # fmt: skip
    return found.poa_global.fillna(0).round(1).rename("poa")


def results(table, *planes, step=1, model="window-net", **more):
    plant = Plant(**TOKYO, planes=list(planes), **more)
    pieces = series.results_of(Observed.of(pd.DataFrame(table), plant, step), plant, model)
    return pd.concat(pieces).tz_convert("+09:00")


def off(made, true):
    return abs(made.sum() / true.sum() - 1)


@pytest.mark.parametrize("step", [1, 15, 60])
@pytest.mark.parametrize("plane", [SOUTH, TRACKER])
@pytest.mark.parametrize(("own", "pvlibs"), [("hay", "haydavies"), ("perez", "perez-driesse")])
def test_a_clear_days_ghi_comes_back_within_its_bounds(step, plane, own, pvlibs):
    light = sky(step=step)
    poa = on_plane(light, **plane, model=pvlibs)
    made = results(poa, plane | {"transposition": own}, step=step)
    assert off(made.ghi, light.ghi) < 0.02
    assert light.ghi.between(made.ghi_low, made.ghi_high)[light.zenith < 80].mean() > 0.9
    assert (made["flags"] & (flags.DERIVED | flags.MISSING) == flags.DERIVED).all()


@pytest.mark.parametrize("model", ["window-net", "hindsight-net", "dirint"])
def test_the_sensors_plane_is_as_measured_and_another_follows(model):
    light, west = sky(broken=True), {"name": "west", "tilt": 20, "azimuth": 250}
    poa, sensors = on_plane(light, **SOUTH), {"poa": {"role": "poa", "plane": "plane"}}
    made = results(poa, SOUTH, west, model=model, sensors=sensors)
    np.testing.assert_allclose(made.poa_global, poa)
    parts = made[["poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]]
    np.testing.assert_allclose(parts.sum(axis=1), poa, atol=1e-9)
    assert off(made.poa_global_west, on_plane(light, 20, 250)) < 0.03


def test_with_the_sun_behind_the_sensor_a_flag_is_set_and_all_bounds_open():
    light = sky()
    sensors = {"poa": {"role": "poa", **EAST}}
    made = results(on_plane(light, **EAST), SOUTH, sensors=sensors)
    incidence = pvlib.irradiance.aoi(90, 90, light.zenith, light.azimuth)[light.zenith < 75]
    facing, behind = (made.loc[rows[rows].index] for rows in (incidence < 70, incidence > 81))
    assert not (facing["flags"] & flags.AMBIGUOUS).any()
    assert (behind["flags"] & flags.AMBIGUOUS).all()
    for low, high in (("ghi_low", "ghi_high"), ("poa_low", "poa_high")):
        wide, narrow = ((x[high] - x[low]).sum() / x[high].sum() for x in (behind, facing))
        assert wide > 2 * narrow


@pytest.mark.parametrize("order", [["east", "poa"], ["poa", "east"]])
def test_two_sensors_give_the_whole_day_and_one_that_freezes_is_passed_over(order):
    light, sensors = sky(), {"east": {"role": "poa", **EAST}, "poa": {"role": "poa", **SOUTH}}
    table = pd.DataFrame({"east": on_plane(light, **EAST), "poa": on_plane(light, **SOUTH)})
    table.loc["2025-04-01 06:30":"2025-04-01 10:00", "poa"] = 222.2
    made = results(table[order], SOUTH, sensors=sensors).between_time("07:00", "16:00")
    assert not (made["flags"] & (flags.AMBIGUOUS | flags.EXCLUDED)).any()
    assert off(made.ghi, light.ghi[made.index]) < 0.04


@pytest.mark.parametrize("column", ["ghi_up", "albedo"])
def test_a_measured_albedo_is_used(column):
    light, wall = sky(), {"tilt": 70, "azimuth": 180}
    ground = 0.8 * light.ghi if column == "ghi_up" else 0.8
    table = on_plane(light, **wall, albedo=0.8).to_frame().assign(**{column: ground})
    assert off(results(table, wall | {"albedo": "measured"}).ghi, light.ghi) < 0.04


@pytest.mark.parametrize("azimuth", [90, 270])
def test_behind_a_hill_all_light_is_diffuse(azimuth):
    light = sky().between_time("07:00", "08:00").assign(dni=0, ghi=lambda each: each.dhi)
    plane, hill = {"tilt": 25, "azimuth": azimuth}, [(70, 0), (85, 32), (115, 32), (130, 0)]
    made = results(on_plane(light, **plane), plane, horizon=hill)
    assert made.dni.max() == 0
    assert not (made["flags"] & flags.AMBIGUOUS).any()
    assert off(made.ghi, light.ghi) < 0.08  # pvlib's plane sees the sky that the hill hides


@pytest.mark.parametrize(("step", "days"), [(1, 2), (60, 40)])
def test_pieces_give_the_bits_of_the_whole(step, days):
    plant, poa = Plant(**TOKYO, planes=[SOUTH]), on_plane(sky(days, step, True), **SOUTH)
    observed = Observed.of(poa.to_frame(), plant, step)
    whole = pd.concat(series.results_of(observed, plant, "window-net", screen=False))
    for since in np.array([9, 13, 16]) * 60 // step + len(poa) // 2:
        (rest,) = series.results_of(observed, plant, "window-net", screen=False, since=since)
        pd.testing.assert_frame_equal(rest, whole.iloc[since:], check_exact=True)


def test_a_stream_gives_the_rows_of_estimate_until_it_is_given_a_ghi():
    poa = on_plane(sky(1, 15, True), **SOUTH).between_time("05:00", "12:00")
    stream = pyranode.Stream(**TOKYO, **SOUTH, interval=15)
    with pytest.warns(pyranode.PyranodeWarning, match="taken to lie in the only plane") as told:
        rows = pd.DataFrame([stream.update(time, None, poa=each) for time, each in poa.items()])
    assert len(told) == 1
    whole = pyranode.estimate(poa.to_frame(), **TOKYO, **SOUTH)
    names = ["ghi", "ghi_low", "dhi", "poa_global", "flags"]
    np.testing.assert_array_equal(rows[names].to_numpy(float), whole[names])
    stream.update("2025-04-01 12:15+09:00", 500, poa=560)
    assert np.isnan(stream.update("2025-04-01 12:30+09:00", None, poa=550)["ghi"])


def test_a_ghi_sensor_that_fails_is_not_derived():
    table = on_plane(sky(), **SOUTH).to_frame().assign(ghi=np.nan)
    made = pyranode.estimate(table, **TOKYO, **SOUTH)
    assert made.ghi.isna().all()
    assert "ghi_low" not in made


def test_a_gap_is_missing_and_a_fault_is_blamed_on_the_sensor():
    poa = on_plane(sky(broken=True), **SOUTH)
    poa["2025-04-01 08:00":"2025-04-01 08:09"] = np.nan
    poa["2025-04-01 09:00":"2025-04-01 09:09"] = 65535
    poa["2025-04-01 11:00":"2025-04-01 14:00"] = 555.5
    with warnings.catch_warnings(record=True, action="always") as told:
        made = pyranode.estimate(poa.to_frame(), **TOKYO, **SOUTH).tz_convert("+09:00")
    assert made.at["2025-04-01 08:05", "flags"] == flags.MISSING
    assert np.isnan(made.at["2025-04-01 09:05", "ghi"])
    assert made.at["2025-04-01 13:00", "flags"] & flags.EXCLUDED
    stuck = [str(each.message) for each in told if "stuck" in str(each.message)]
    assert len(stuck) == 1
    assert "POA is stuck" in stuck[0]


def test_a_sensor_of_unknown_orientation_is_refused():
    with pytest.raises(pyranode.PyranodeError, match="orientation of poa is not known"):
        pyranode.estimate(on_plane(sky(), **SOUTH).to_frame(), **TOKYO)


def problems(poa, plane, step=10, test=input_problems):
    observed = Observed.of(poa.to_frame(), Plant(**TOKYO, planes=[plane]), step)
    return [each for each in test(observed) if each.problem]


@pytest.mark.parametrize("plane", [SOUTH, EAST, TRACKER, {"tilt": 90, "azimuth": 0}])
@pytest.mark.parametrize("first", ["2025-06-10", "2025-12-10"])
def test_a_sound_plane_is_blamed_for_nothing(plane, first):
    assert not problems(on_plane(sky(21, 10, first=first), **plane), plane, test=findings)


def test_a_plane_that_is_turned_west_is_taken_for_no_shift_and_no_lean():
    turned = {"tilt": 10, "azimuth": 240}
    assert not problems(on_plane(sky(21, 30), **turned), turned, 30)
    assert not problems(on_plane(sky(21, 10), 35, 188), SOUTH, test=findings)


def test_a_real_east_walls_early_light_is_taken_for_no_shift():
    table, site = needs.station("golden_walls_hourly", "plants")
    july = table.loc["2014-07", "poa_90_90"].to_frame("poa")
    assert not input_problems(Observed.of(july, Plant(**site, planes=[EAST]), 60))


def test_a_wrong_clock_unit_or_azimuth_is_found():
    poa, west = on_plane(sky(8, 10), **SOUTH), {"tilt": 90, "azimuth": 270}
    assert "about 1 hour" in problems(poa.shift(freq="1h"), SOUTH)[0].message
    assert "POA is far too dark" in problems(poa / 6, SOUTH)[0].message
    assert "POA is far too bright" in problems(poa * 3.6, SOUTH)[0].message
    assert "a plane at 90°/270°" in problems(on_plane(sky(8, 10), **EAST), west)[0].message


def test_the_watch_finds_a_sensor_that_reads_low_and_names_it():
    poa = on_plane(sky(30, 10), **SOUTH)
    poa["2025-04-20":] *= 0.88
    (found,) = problems(poa, SOUTH, test=findings)
    assert "POA was about" in found.message
    assert found.figures["loss_percent"] == pytest.approx(12, abs=1.5)
    assert "--channel poa " in found.offer


def test_command_export_and_report_agree_and_say_where_ghi_came_from(tmp_path):
    light, file, config = sky(3, 10, True), tmp_path / "roof.csv", tmp_path / "roof.toml"
    poa, db = on_plane(light, **SOUTH), ("--db", tmp_path / "roof.db")
    poa.to_csv(file, index_label="time")
    config.write_text(STATION + PLANE.format("south", **SOUTH))
    estimated = command.pyranode("estimate", file, "--config", config)
    assert command.pyranode("import", file, "--config", config, *db).code == 0
    exported = command.pyranode("export", *db)
    names = ["ghi", "ghi_low", "ghi_high", "dhi", "poa_global", "flags"]
    pd.testing.assert_frame_equal(exported.table()[names], estimated.table()[names])
    report = command.pyranode("report", *db, "--month", "2025-04", "--json").out
    for said in (estimated.err, exported.err, report):
        assert "The sensor poa is taken to lie in the only plane, south" in said
    assert json.loads(report)["planes"][0]["irradiation_kwh_m2"] == pytest.approx(poa.sum() / 6000)
    days = command.pyranode("export", *db, "--every", "1d").table()
    assert days.ghi_low_kwh.sum() < light.ghi.sum() / 6000 < days.ghi_high_kwh.sum()
    assert "no problems" in command.pyranode("check", file, "--config", config).out
    assert list(pyranode.read_file(file)) == ["poa"]


def test_live_values_and_the_stored_watch_speak_of_the_sensor(tmp_path):
    light, file, config = sky(30, 10), tmp_path / "roof.csv", tmp_path / "roof.toml"
    poa = on_plane(light, **SOUTH)[:"2025-04-30 12:00"]
    poa["2025-04-20":] *= 0.88
    poa.round(1).to_csv(file, index_label="time")
    config.write_text(STATION + PLANE.format("south", **SOUTH))
    assert command.pyranode("import", file, "--config", config, "--db", tmp_path / "a.db").code == 0
    with Database(str(tmp_path / "a.db")) as store:
        sensor_watch.renew_now(store, "roof")
        (station,) = snapshots(store, screen=True)
        ((_, live),) = current_values(store, [station.latest], of_stations(store, None))
    assert [alert[:2] for alert in station.watch.alerts] == [["reads_low", "poa"]]
    assert live["poa_global"] == round(poa.iloc[-1], 1)
    assert live["ghi_low"] < 0.88 * light.ghi[poa.index[-1]] < live["ghi_high"]
    assert live["flags"] == flags.DERIVED
