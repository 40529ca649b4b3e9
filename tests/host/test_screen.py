"""The screen's verdicts: on faults in made-up skies, and on what only looks like one."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyranode
from pyranode.irradiance.observed import Observed
from pyranode.quality.screen import REACH_MINUTES, TESTS, Screen
from pyranode.station.site import Site
from pyranode_core import flags
from support import bad_rows
from support.skies import SOUTH, TOKYO, broken_days, clear_day

CLOUDY, CLEAR = broken_days(4), clear_day(days=4)  # 1 to 4 April 2025
STEPS = pytest.mark.parametrize("step", [1, 15, 60])
DAY = "2025-04-02"


def means(values, step):
    return values.resample(f"{step}min").mean().round(1)


def reasons(step=1, site=TOKYO, peak_kw=None, **columns):
    """Return each channel's reasons, with an empty one for a value that is not left out."""
    table = pd.DataFrame(columns)
    verdicts = Screen(Observed.of(table, Site(**site), step), peak_kw).verdicts
    names = np.array([*(test.reason for test in TESTS), "", ""])
    return pd.DataFrame({role: names[each] for role, each in verdicts.items()}, table.index)


def hours(values, first, last, day=DAY):
    """Return the positions of the rows from one hour of a day up to another."""
    ends = pd.Timestamp(day, tz="+09:00") + pd.to_timedelta([first, last], "h")
    return slice(*values.index.searchsorted(ends))


def spoilt(values, fault, first, last):
    array = values.to_numpy().copy()
    fault(array, hours(values, first, last), np.random.default_rng(1))
    return pd.Series(array, values.index)


def put(values, first, last, value):
    values = values.copy()
    values.iloc[hours(values, first, last)] = value
    return values


@STEPS
@pytest.mark.parametrize("sky", [CLOUDY, CLEAR], ids=["cloudy", "clear"])
@pytest.mark.parametrize(
    ("fault", "first", "last", "reason"),
    [
        (bad_rows.frozen, 9, 12, "frozen"),
        (bad_rows.frozen, 14, 34, "frozen"),
        (bad_rows.straight_line, 9, 15, "straight_line"),
        (bad_rows.zero, 10, 11, "dark"),
        (bad_rows.covered, 7, 17, "dark"),
        (bad_rows.code, 10, 12, "no_value"),
        (bad_rows.impossible, 10, 11, "impossible"),
    ],
)
def test_a_fault_is_left_out_and_little_else(sky, step, fault, first, last, reason):
    ghi = spoilt(means(sky, step), fault, first, last)
    found = reasons(step, ghi=ghi).ghi
    assert set(found.iloc[hours(ghi, first, last)]) == {reason}
    assert not any(found.drop(found.index[hours(ghi, first - 2, last + 2)]))


@STEPS
@pytest.mark.parametrize("rounding", [0.01, 1, 10])
@pytest.mark.parametrize(
    "sky",
    [CLEAR, CLOUDY, 0.09 * CLOUDY, CLOUDY - 9, 1.35 * CLOUDY.rolling(3, min_periods=1).mean()],
    ids=["clear", "cloudy", "overcast", "offset", "enhanced"],
)
def test_true_skies_are_kept_however_they_are_rounded(sky, step, rounding):
    ghi = (sky.resample(f"{step}min").mean() / rounding).round() * rounding
    assert not any(reasons(step, ghi=ghi).ghi)


@pytest.mark.parametrize("day", ["2025-01-10", "2025-03-01", "2025-06-20"])
def test_polar_night_twilight_and_midnight_sun_are_kept(day):
    site = {"latitude": 78.9, "longitude": 11.9}
    assert not any(reasons(1, site, ghi=clear_day(day, 2, site).round()).ghi)


@pytest.mark.parametrize("fill", ["ffill", "interpolate"])
def test_hourly_values_that_were_made_into_minutes_are_kept(fill):
    ghi = getattr(means(CLOUDY, 60).shift(freq="30min").resample("min"), fill)().round(1)
    assert (reasons(ghi=ghi).ghi[ghi > 150] != "").mean() < 0.02


def test_light_at_night_is_impossible_but_an_offset_is_not():
    found = reasons(ghi=put(put(CLOUDY, 0, 1, 20), 2, 3, 110 + CLOUDY.iloc[600:660].to_numpy())).ghi
    assert found[found != ""].index.equals(CLOUDY.index[hours(CLOUDY, 2, 3)])


def test_a_mean_of_an_hour_cannot_be_as_bright_as_a_clouds_edge():
    for step, expected in ((1, ""), (60, "impossible")):
        ghi = means(CLOUDY, step)
        ghi[DAY + " 11:00"] = 1500
        assert reasons(step, ghi=ghi).ghi[DAY + " 11:00"] == expected


def test_a_true_value_that_looks_like_a_code_is_kept():
    ghi = CLOUDY.copy()
    ghi[DAY + " 11:00"] = 327.7
    ghi[DAY + " 12:00" : DAY + " 12:03"] = [640, 655.4, 655.4, 660]
    assert not any(reasons(ghi=ghi).ghi)


@pytest.mark.parametrize("witness", ["poa", "reference", "power"])
@pytest.mark.parametrize(("share", "first", "last"), [(0.03, 10, 11), (0.12, 5, 19)])
def test_a_cover_shows_against_the_plant_or_another_sensor(witness, share, first, last):
    ghi = put(CLEAR, first, last, share * CLEAR.iloc[hours(CLEAR, first, last)])
    other = {witness: CLEAR * (0.08 if witness == "power" else 1)}
    assert not any(reasons(ghi=ghi).ghi)
    found = reasons(peak_kw=100, ghi=ghi, **other)
    assert set(found.ghi.iloc[hours(ghi, 10, 11)]) == {"dark"}
    assert not any(found[witness])


def test_shade_is_no_verdict_even_while_the_plant_has_sun():
    ghi = put(CLEAR, 9, 12, 0.1 * CLEAR.iloc[hours(CLEAR, 9, 12)])
    assert not any(reasons(peak_kw=100, ghi=ghi, power=0.08 * CLEAR, poa=CLEAR).ghi)


def test_a_witness_that_is_not_sound_is_not_heard():
    ghi = 0.09 * CLOUDY
    found = reasons(ghi=ghi, reference=put(ghi, 5, 19, 900))
    assert (any(found.ghi), set(found.reference.iloc[hours(ghi, 5, 19)])) == (False, {"frozen"})


POWER = (0.1 * CLEAR).round(2)  # of a plant of 100 kW


@STEPS
@pytest.mark.parametrize(
    "power",
    [
        pytest.param(POWER.clip(upper=55), id="at its limit"),
        pytest.param(
            put(POWER, 10, 18, POWER.iloc[hours(POWER, 10, 18)].clip(upper=30)), id="curtailed"
        ),
        pytest.param(put(POWER, 9, 60, 0), id="off"),
        pytest.param(put(POWER, 9, 60, 0.3), id="off, with an offset"),
        pytest.param(POWER.where(POWER > 0, -0.4), id="drawing at night"),
    ],
)
def test_a_plant_at_a_limit_or_off_is_kept(power, step):
    power = power.resample(f"{step}min").mean().round(2)
    assert not any(reasons(step, peak_kw=100, ghi=means(CLEAR, step), power=power).power)


@STEPS
@pytest.mark.parametrize("peak_kw", [100, None])
@pytest.mark.parametrize(("first", "last"), [(8, 12), (13, 17), (12, 30)])
def test_frozen_power_is_left_out(step, peak_kw, first, last):
    power = spoilt(POWER.resample(f"{step}min").mean().round(2), bad_rows.frozen, first, last)
    found = reasons(step, peak_kw=peak_kw, ghi=means(CLEAR, step), power=power).power
    assert set(found.iloc[hours(power, first, last)]) == {"frozen"}


def test_power_at_its_top_is_frozen_if_the_light_cannot_give_it():
    ghi = put(CLEAR, 11, 12, 0.1 * CLEAR.iloc[hours(CLEAR, 11, 12)])
    found = reasons(peak_kw=100, ghi=ghi, power=POWER.clip(upper=55)).power
    assert (found[DAY + " 11:30"], found["2025-04-03 11:30"]) == ("frozen", "")


@pytest.mark.parametrize(
    ("hour", "kw", "reason"),
    [
        (12, 140, ""),
        (12, 160, "impossible"),
        (1, 4, ""),
        (1, 6, "impossible"),
        (1, -11, "impossible"),
    ],
)
def test_power_is_held_to_the_plants_rating(hour, kw, reason):
    power = put(POWER, hour, hour + 0.1, kw)
    assert reasons(peak_kw=100, ghi=CLEAR, power=power).power.iloc[1440 + 60 * hour] == reason


@pytest.mark.parametrize(
    ("base", "value", "last", "reason"),
    [
        (15, 12.3, 9, "frozen"),
        (15, 12.3, 7, ""),
        (15, 12, 30, ""),
        (15, -49.8, 0.1, "no_value"),
        (-43, -40.1, 1, ""),
        (15, 70, 0.1, "impossible"),
    ],
)
def test_a_temperature_is_frozen_after_hours_and_a_code_after_a_jump(base, value, last, reason):
    air = put((base + np.sin(np.arange(len(CLEAR)) / 50) + 0 * CLEAR).round(1), 0, last, value)
    assert reasons(ghi=CLEAR, temp_air=air).temp_air[DAY + " 00:03"] == reason


@pytest.mark.parametrize(
    ("flag", "reason"),
    [
        (flags.CLOCK_SUSPECT, "wrong_time"),
        (flags.CLIPPED, "clipped"),
        (flags.STUCK, "frozen"),
        (flags.INCOMPLETE | flags.NO_CLOCK, ""),
    ],
)
def test_a_loggers_flags_are_heeded(flag, reason):
    observed = Observed.of(pd.DataFrame({"ghi": CLOUDY, "poa": CLOUDY}), Site(**TOKYO))
    observed.flags["ghi"] = np.where(np.arange(len(CLOUDY)) == 700, flag, 0)
    screen = Screen(observed)
    assert np.flatnonzero(screen.failed("ghi", reason)).tolist() == [700] * bool(reason)
    assert screen.failed("ghi").sum() == bool(reason)
    assert screen.failed("poa").sum() == (reason == "wrong_time")


@settings(max_examples=40)
@given(
    st.sampled_from(list(bad_rows.FAULTS)),
    st.sampled_from([1, 10, 60]),
    st.integers(-15, 20),
    st.integers(1, 40),
    st.integers(0, 47),
)
def test_a_verdict_is_final_once_the_rows_within_reach_are_there(fault, step, first, length, hour):
    ghi = spoilt(means(CLOUDY, step), fault, first, first + length)
    moment, within = ghi.index[hours(ghi, hour, 99).start], pd.Timedelta(minutes=REACH_MINUTES)
    near = ghi[moment - within : moment + within]
    assert reasons(step, ghi=near).ghi[moment] == reasons(step, ghi=ghi).ghi[moment]


def test_estimate_keeps_the_rows_and_says_what_to_leave_out():
    ghi = spoilt(CLOUDY, bad_rows.frozen, 9, 12)
    with pytest.warns(
        pyranode.PyranodeWarning, match=f"{DAY}: GHI is stuck at one value for 3.0 h"
    ):
        screened = pyranode.estimate(ghi, **TOKYO, **SOUTH)
    plain = pyranode.estimate(ghi, **TOKYO, **SOUTH, screen=False)
    pd.testing.assert_frame_equal(screened.drop(columns="flags"), plain.drop(columns="flags"))
    assert (screened["flags"] - plain["flags"]).value_counts().to_dict() == {0: 5579, 8192: 181}


def test_a_stream_flags_a_frozen_sensor_from_its_thirtieth_minute_and_warns_once():
    ghi = spoilt(CLOUDY, bad_rows.frozen, 9, 12)[DAY + " 08:50" : DAY + " 09:35"]
    stream = pyranode.Stream(**TOKYO, **SOUTH)
    with pytest.warns(pyranode.PyranodeWarning, match="stuck") as said:
        out = pd.Series({t: stream.update(t, x)["flags"] & flags.EXCLUDED for t, x in ghi.items()})
    assert out[out > 0].index.equals(ghi[DAY + " 09:28" :].index)
    assert len(said) == 1
