import json
import tomllib

import numpy as np
import pandas as pd
import pytest

from pyranode.irradiance.observed import Observed
from pyranode.quality.findings import findings
from pyranode.station.site import Site
from support.command import flags_of, pyranode
from support.faulty_sensor import CAPE, STEP, dates, reading, weather
from support.skies import TOKYO

TESTS = ("reads_low", "shaded", "leaning", "covered")


def found(ghi, site=TOKYO, step=STEP, **others):
    table = pd.DataFrame({"ghi": ghi, **others}).resample(f"{step}min").mean()
    every = findings(Observed.of(table, Site(**site), step), None)
    return {each.test: each.as_json() for each in every if each.test in TESTS}


@pytest.fixture
def sky():
    return weather()


@pytest.mark.parametrize("step", [5, 15, 60])
def test_a_sound_sensor_has_no_finding(sky, step):
    assert found(reading(sky), step=step) == {}


@pytest.mark.parametrize(("loss", "step"), [(10, 5), (10, 60), (50, 5)])
def test_a_loss_is_found_with_its_size_and_days(sky, loss, step):
    (low,) = found(reading(sky) * np.where(sky.day >= 27, 1 - loss / 100, 1), step=step).values()
    assert low["loss_percent"] == pytest.approx(loss, abs=2)
    assert dates(sky, 27)[0] in low["days"]
    assert set(low["days"]) <= set(dates(sky, 27))
    assert "haze looks the same" in low["message"]


def test_two_dim_days_are_no_loss(sky):
    assert found(reading(sky) * np.where(sky.day.between(27, 28), 0.85, 1)) == {}


def test_haze_that_dims_a_low_sun_most_is_no_loss(sky):
    mass = 1 / np.cos(np.radians(sky.zenith)).clip(0.1)
    assert found(reading(sky) * np.exp(-0.06 * mass * (sky.day >= 27))) == {}


def test_a_drift_too_slow_for_the_weeks_before_shows_against_the_year_before():
    sky = weather(400)
    low = found(reading(sky) * (1 - 0.09 * sky.day / 365))["reads_low"]
    assert low["loss_percent"] == pytest.approx(9, abs=2.5)
    assert low["days"][0] > "2026-03"


@pytest.mark.parametrize(
    ("role", "tilt", "gain"), [("reference", 0, 1), ("poa", 35, 1), ("power", 25, 0.07)]
)
def test_a_second_sensor_tells_dirt_from_haze(sky, role, tilt, gain):
    dimmed, other = np.where(sky.day >= 27, 0.9, 1), gain * reading(sky, tilt, 160)
    dirt = found(reading(sky) * dimmed, **{role: other})["reads_low"]
    assert dirt["problem"]
    assert dirt[f"loss_against_{role}_percent"] == pytest.approx(10, abs=1.5)
    assert "haze is not the cause" in dirt["message"]
    haze = found(reading(sky) * dimmed, **{role: other * dimmed})["reads_low"]
    assert not haze["problem"]
    assert "this is haze, unless both are dirty" in haze["message"]


def test_a_reference_shows_a_loss_that_the_sky_alone_does_not(sky):
    ghi = reading(sky) * np.where(sky.day >= 27, 0.963, 1)
    assert found(ghi) == {}
    assert found(ghi, reference=reading(sky))["reads_low"]["problem"]


def test_a_plant_that_is_half_down_does_not_excuse_the_sensor(sky):
    later = sky.day >= 27
    power = reading(sky, 25, 180) * np.where(later, 0.03, 0.07)
    assert found(reading(sky) * np.where(later, 0.9, 1), power=power)["reads_low"]["problem"]


@pytest.mark.parametrize("step", [5, 30])
def test_a_mast_is_found_where_it_stands_and_is_no_horizon(sky, step):
    (shade,) = found(reading(sky, hidden=sky.azimuth.between(235, 241)), step=step).values()
    azimuth = float(shade["message"].split("azimuth ")[1].split("°")[0])
    assert (shade["test"], azimuth) == ("shaded", pytest.approx(238, abs=6))
    assert len(shade["days"]) >= 20
    assert "horizon" not in shade


def test_dips_at_other_times_each_day_are_no_shadow(sky):
    hour = sky.index.hour + sky.index.minute / 60
    assert found(reading(sky, hidden=np.abs(hour - 8 - sky.day * 2.3 % 8) < 0.2)) == {}


def test_a_hill_is_offered_as_a_horizon_that_ends_the_finding(sky, tmp_path):
    ghi = reading(sky, hidden=(sky.azimuth < 120) & (sky.zenith > 72))
    ghi.rename("ghi").rename_axis("time").to_csv(file := tmp_path / "mast.csv")
    options = [file, "--stamp", "start"]
    told = pyranode("check", *options, *flags_of(TOKYO), "--report", tmp_path / "page.html").out
    line = next(each for each in told.splitlines() if each.startswith("  horizon = "))
    azimuths, elevations = np.array(tomllib.loads(line)["horizon"]).T
    assert np.interp([85, 90, 95], azimuths, elevations) == pytest.approx(18, abs=1)
    assert np.interp(180, azimuths, elevations, period=360) == 0
    assert "offered horizon</text>" in (tmp_path / "page.html").read_text()

    station = (
        f"latitude = 35.69\nlongitude = 139.52\n{line}\n[[planes]]\ntilt = 35\nazimuth = 180\n"
    )
    (tmp_path / "station.toml").write_text(station)
    after = pyranode("check", *options, "--config", tmp_path / "station.toml", "--json").out
    assert [each["test"] for each in json.loads(after)["findings"] if each["problem"]] == []


@pytest.mark.parametrize("site", [TOKYO, CAPE])
@pytest.mark.parametrize("azimuth", [90, 270])
def test_a_lean_is_found_with_its_direction(site, azimuth):
    (lean,) = found(reading(weather(site=site), 2, azimuth), site).values()
    assert (lean["tilt"], lean["azimuth"]) == (pytest.approx(2, abs=0.4), azimuth)
    assert "not the clock" in lean["message"]


@pytest.mark.parametrize("late", [-10, 10])
def test_a_wrong_clock_is_no_lean(sky, late):
    assert found(reading(sky).shift(late, "min")) == {}


def test_hourly_rows_show_a_lean_but_cannot_rule_out_the_clock(sky):
    message = found(reading(sky, 3, 270), step=60)["leaning"]["message"]
    assert "to the west" in message
    assert "minutes late look the same" in message


def test_a_cover_is_found_on_its_days_and_a_dull_day_is_not(sky):
    share = np.select([sky.day.between(10, 11), sky.day == 20], [0.02, 0.1], 1)
    assert found(reading(sky) * share)["covered"]["days"] == dates(sky, 10, 11)


def test_thin_snow_shows_against_a_second_sensor(sky):
    ghi = reading(sky) * np.where(sky.day == 21, 0.2, 1)
    assert found(ghi) == {}
    assert found(ghi, poa=reading(sky, 35, 180))["covered"]["days"] == dates(sky, 21, 21)


def test_a_plant_that_was_off_does_not_make_a_dull_day_a_cover(sky):
    ghi = reading(sky) * np.where(sky.day.isin([12, 25]), 0.2, 1)
    assert found(ghi, power=(ghi / 10).mask(sky.day.between(2, 22), 0.02)) == {}


def test_a_wrong_longitude_or_unit_is_not_put_down_to_the_sensor(sky):
    assert found(reading(sky), TOKYO | {"longitude": -139.52}) == {}
    assert found(reading(sky) / 1000) == {}
