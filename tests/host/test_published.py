import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pvlib
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyranode.errors import PyranodeError
from pyranode.irradiance.separation.published import pagola
from pyranode.irradiance.separation.published.catalogue import FITTED, FIXED, minutes_ahead
from pyranode.irradiance.separation.published.climates import koppen_class, yang_regime
from pyranode.irradiance.separation.published.starke import starke3
from pyranode.irradiance.separation.published.yang import yang5
from support.model_skies import PLACE, clear_sky, cloudy_sky, rows_of, sky_at, sky_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def erbs_fraction(sky):
    dhi = pvlib.irradiance.erbs(sky.ghi, sky.zenith, sky.times).dhi.to_numpy()
    return dhi / np.where(sky.ghi > 0, sky.ghi, np.nan)


def model(name):
    return FIXED.get(name) or FITTED[name](cloudy_sky(), erbs_fraction(cloudy_sky()))


def assert_same_dhi(fraction, sky, dhi):
    day = (sky.zenith < 86) & (sky.ghi > 0)
    assert_allclose((fraction * sky.ghi)[day], np.clip(np.array(dhi), 0, sky.ghi)[day], atol=1e-6)


def test_the_catalogue_needs_no_numpy():
    code = "import sys, pyranode.irradiance.separation.published.catalogue; "
    code += "sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (FIXED["orgill-hollands"], pvlib.irradiance.orgill_hollands),
        (FIXED["louche"], pvlib.irradiance.louche),
        (pagola.ORGILL_HOLLANDS, pvlib.irradiance.orgill_hollands),
        (pagola.LOUCHE, pvlib.irradiance.louche),
        (pagola.ERBS, pvlib.irradiance.erbs),
    ],
)
def test_correlations_agree_with_pvlib(ours, theirs):
    sky = cloudy_sky()
    assert_same_dhi(ours(sky), sky, theirs(sky.ghi, sky.zenith, sky.times).dhi)


def pvlib_dirint_dhi(sky, **options):
    ghi, zenith = pd.Series(sky.ghi, sky.times), pd.Series(sky.zenith, sky.times)
    pressure = pvlib.atmosphere.alt2pres(800)
    dni = pvlib.irradiance.dirint(ghi, zenith, sky.times, pressure, **options)
    return ghi - dni * np.cos(np.radians(zenith))


@pytest.mark.parametrize("step", [1, 60])
def test_dirint_agrees_with_pvlib(step):
    sky = cloudy_sky(step=step)
    assert_same_dhi(FIXED["dirint"](sky), sky, pvlib_dirint_dhi(sky))


def test_dirint_does_without_neighbours_where_there_are_none():
    sky = rows_of(cloudy_sky(), slice(None, None, 2))
    assert_same_dhi(FIXED["dirint"](sky), sky, pvlib_dirint_dhi(sky, use_delta_kt_prime=False))


# From engerer2_separation of bsrn 0.2.1, given stamps in nanoseconds: it misreads other units.
# Its solar constant is 1361.1 W/m², and its equation of time differs a little from pvlib's.
@pytest.mark.parametrize(
    ("step", "expected"),
    [
        (1, [0.9634, 0.845, 0.1839, 0.2344, 0.7435]),
        (2, [0.9634, 0.845, 0.1839, 0.2344, 0.7435]),
        (5, [0.9627, 0.8513, 0.1691, 0.2415, 0.7442]),
        (10, [0.9638, 0.8571, 0.1559, 0.2406, 0.7387]),
        (15, [0.9622, 0.8577, 0.1476, 0.2424, 0.7502]),
        (30, [0.9628, 0.8629, 0.1319, 0.2349, 0.7483]),
        (60, [0.9596, 0.8554, 0.1137, 0.2298, 0.7459]),
    ],
)
def test_engerer2_agrees_with_bsrn(step, expected):
    times = pd.Timestamp("2025-03-31 22:00:30Z") + pd.to_timedelta([0, 150, 285, 420, 570], "min")
    ghi, clear = np.array([120.0, 450, 1050, 700, 200]), np.array([250.0, 720, 900, 730, 280])
    extra = pvlib.irradiance.get_extra_radiation(times, 1361.1).to_numpy()
    sky = replace(sky_at(times, step), ghi=ghi, clear_ghi=clear, dni_extra=extra)
    assert_allclose(FIXED["engerer2"](sky), expected, atol=3e-4)


def minutes_of(kt, clear_ghi=500):
    """Return consecutive minutes around noon at Greenwich, under the sun of `sky_of`."""
    times = pd.date_range("2025-04-01 11:58:30Z", periods=len(kt), freq="min")
    return replace(sky_of(kt, clear_ghi=clear_ghi), times=times, step_minutes=1, longitude=0)


# Worked out from the equation, with the coefficients in Yang's functions.R. The day's kt is 0.55,
# the hours' 0.6 and 0.5, and ψ 0.9, 0.45, 0.65 and 0.6. Solar time is 4.395 minutes behind UTC.
# Only the second minute is enhanced.
@pytest.mark.parametrize(
    ("climate", "expected"),
    [
        ("A", [0.80174, 0.5153, 0.51278, 0.79878]),
        ("B", [0.82379, 0.48395, 0.50669, 0.80176]),
        ("C", [0.8813, 0.4694, 0.59563, 0.86523]),
        ("D", [0.92075, 0.46671, 0.69338, 0.91682]),
        ("E", [0.99288, 0.61133, 0.91621, 0.98987]),
    ],
)
def test_starke3_gives_the_worked_values(climate, expected):
    assert_allclose(starke3(minutes_of([0.3, 0.9, 0.6, 0.4]), climate=climate), expected, atol=1e-5)


# A lone minute is its own neighbour, hour and day. At 11.902 h and 30° of elevation, class C's
# exponent is -1.0683 + 1.0202 kt + 0.00343 clear if enhanced, and otherwise
# -6.4823 + 13.5431 kt - 0.00327 clear.
@pytest.mark.parametrize(
    ("kt", "clear_ghi", "exponent"),
    [(0.84, 799, 2.5292), (0.84, 801, 2.2747), (0.751, 600, 1.7559), (0.749, 600, 1.6995)],
)
def test_starke3_sees_enhancement_from_a_kc_of_1_05_and_above_a_kt_of_0_75(kt, clear_ghi, exponent):
    fraction = starke3(minutes_of([kt], clear_ghi), climate="C")
    assert np.log(1 / fraction[0] - 1) == pytest.approx(exponent, abs=2e-4)


@pytest.mark.parametrize("predict", [starke3, yang5])
def test_a_day_in_tokyo_is_split_alike_without_its_nights_and_the_other_days(predict):
    sky = cloudy_sky()
    rows = (np.arange(len(sky.ghi)) // 1440 == 1) & (sky.zenith < 88)
    assert_allclose(predict(rows_of(sky, rows)), predict(sky)[rows])


# From yang4_separation of bsrn 0.2.1, given each regime's coefficients in Yang's functions.R.
# It takes the sun at the middle of the hour where we take the hour's mean.
@pytest.mark.parametrize(
    ("regime", "expected"),
    [
        (1, [0.5573, 0.9605, 0.7492, 0.2889, 0.2967, 0.7274]),
        (2, [0.6624, 0.9747, 0.8122, 0.2835, 0.2944, 0.7851]),
        (3, [0.9001, 0.9986, 0.946, 0.2916, 0.3009, 0.9506]),
        (4, [0.6876, 0.9815, 0.8122, 0.3088, 0.3281, 0.7474]),
        (5, [0.7098, 0.9874, 0.841, 0.3227, 0.3414, 0.7746]),
    ],
)
def test_yang5_agrees_with_bsrn(regime, expected):
    times, minute = pd.date_range("2025-04-01 01:00:30Z", periods=120, freq="min"), np.arange(120)
    ghi = np.where(minute < 60, 400, 750) + 300 * np.sin(minute / 3)
    extra = pvlib.irradiance.get_extra_radiation(times, 1361.1).to_numpy()
    sky = replace(sky_at(times), ghi=ghi, clear_ghi=np.full(120, 850.0), dni_extra=extra)
    assert_allclose(yang5(sky, regime=regime)[[5, 30, 59, 60, 80, 110]], expected, atol=2e-3)


@pytest.mark.parametrize(
    ("latitude", "longitude", "climate", "regime"),
    [
        pytest.param(-3.1, -60.0, "A", 5, id="Manaus"),
        pytest.param(8.5, 4.6, "A", 2, id="Ilorin, in the harmattan's dust"),
        pytest.param(13.5, 2.1, "B", 2, id="Niamey, likewise"),
        pytest.param(-23.8, 133.9, "B", 4, id="Alice Springs"),
        pytest.param(44.1, 5.1, "C", 5, id="Carpentras"),
        pytest.param(62.0, 129.7, "D", 5, id="Yakutsk"),
        pytest.param(-2.0, 90.0, "A", 5, id="the sea west of Sumatra"),
        pytest.param(-90, 180, "E", 5, id="the South Pole"),
        pytest.param(90, -180, "E", 5, id="the North Pole"),
    ],
)
def test_a_site_gets_its_known_climate_unless_one_is_given(latitude, longitude, climate, regime):
    assert (koppen_class(latitude, longitude), yang_regime(latitude, longitude)) == (
        climate,
        regime,
    )
    sky = replace(cloudy_sky(days=1), latitude=latitude, longitude=longitude)
    assert_array_equal(FIXED["starke3"](sky), starke3(sky, climate=climate))
    assert_array_equal(FIXED["yang5"](sky), yang5(sky, regime=regime))


def test_an_unknown_climate_or_regime_is_refused():
    with pytest.raises(PyranodeError, match=r"no climate 'Cfb'\. Use one of A"):
        starke3(clear_sky(), climate="Cfb")
    with pytest.raises(PyranodeError, match=r"no regime 0\. Use one of 1"):
        yang5(clear_sky(), regime=0)


@pytest.mark.parametrize("step", [1, 10, 60])
@pytest.mark.parametrize("name", [*FIXED, *FITTED])
def test_a_model_looks_no_further_ahead_than_the_catalogue_says(name, step):
    predict, other = model(name), cloudy_sky(step=step, seed=1)
    sky = replace(other, ghi=0.8 * other.clear_ghi)
    minute, now = step * np.arange(len(sky.ghi)), 600  # 10:00 in Tokyo
    ahead = minutes_ahead(name, step)

    def changes_with_ghi_after(last):
        changed = replace(sky, ghi=np.where(minute > last, other.ghi, sky.ghi))
        return not np.allclose(
            predict(changed)[minute <= now], predict(sky)[minute <= now], 0, 1e-9
        )

    assert not changes_with_ghi_after(now + ahead)
    if step == 1 and ahead:
        assert changes_with_ghi_after(now + ahead // 4)


# Worked out from the published equations, at a zenith of 60°.
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("reindl", [0.9754, 0.614, 0.3221]),
        ("pagola-erbs", [0.8898, 0.5403, 0.3209]),
        ("pagola-orgill-hollands", [0.8644, 0.5436, 0.2552]),
        ("pagola-reindl", [0.9054, 0.5434, 0.3474]),
        ("pagola-louche", [0.8717, 0.546, 0.2848]),
        ("ruiz-arias-1", [0.9308, 0.5495, 0.0853]),
        ("ruiz-arias-2", [0.9301, 0.5452, 0.0361]),
    ],
)
def test_correlations_agree_with_their_equations(name, expected):
    assert_allclose(FIXED[name](sky_of([0.2, 0.5, 0.85])), expected, atol=1e-4)


# Worked out branch by branch from the equations. At 60° they change at kt 0.22, 0.701 and 0.805.
@pytest.mark.parametrize(
    ("hours", "expected"),
    [
        ([0.2, 0.2, 0.2], 1),
        ([0.5, 0.5, 0.5], 0.6589),
        ([0.73, 0.73, 0.73], 0.1483),
        ([0.9, 0.9, 0.9], 0.1927),
        ([0.2, 0.4, 0.7], 0.7613),
        ([0.4, 0.7, 0.8], 0.3832),
        ([0.4, 0.7, np.nan], 0.4239),
        ([np.nan, 0.7, np.nan], 0.2552),
        ([np.nan, 0.9, np.nan], 0.3324),
    ],
)
def test_skartveit_agrees_with_its_equations(hours, expected):
    assert FIXED["skartveit"](sky_of(hours))[1] == pytest.approx(expected, abs=1e-4)


def test_oumbe_is_overcast_then_a_sigmoid_then_clear():
    # 9.5 kc - 7.6 is -1.9, 0 and 1.9 at kc = 0.6, 0.8 and 1.
    sky = sky_of([0.2, 0.48, 0.64, 0.9], clear_ghi=800)
    assert_allclose(FIXED["oumbe"](sky), [0.95, 0.8699, 0.5, 0.1301], atol=1e-4)
    assert FIXED["oumbe"](sky_of([0.14], clear_ghi=140)) == 0.95


def test_the_adaptive_sigmoid_runs_from_overcast_to_each_months_clear_sky():
    # Half way, at kc = 0.65, the odds of beam are the geometric mean of 1/19 and the clear sky's.
    sky = sky_of([0.24001, 0.52, 0.85] * 2, clear_ghi=800)
    times = sky.times[:3].append(sky.times[3:] + pd.Timedelta(days=30))
    sky = replace(sky, times=times, clear_dhi=np.repeat([40.0, 160.0], 3))
    expected = [0.95, 0.5, 0.05, 0.95, 1 / (1 + (4 / 19) ** 0.5), 0.2]
    assert_allclose(FIXED["oumbe-adaptive"](sky), expected, atol=1e-4)


def test_the_adaptive_sigmoid_gives_a_clear_day_ineichens_fraction():
    sky = clear_sky()
    clear, high = PLACE.get_clearsky(sky.times), sky.ghi > 150
    assert_allclose(FIXED["oumbe-adaptive"](sky)[high], (clear.dhi / clear.ghi)[high], atol=0.005)


@pytest.mark.parametrize("name", [*FIXED, *FITTED])
def test_every_model_answers_wherever_there_is_ghi(name):
    predict, sky, random = model(name), cloudy_sky(seed=1), np.random.default_rng(2)
    ghi, clear = sky.ghi.copy(), sky.clear_ghi.copy()
    for column, value in [(ghi, -3), (ghi, 0), (ghi, 0.01), (ghi, 2000), (clear, 0)]:
        column[random.random(len(ghi)) < 0.03] = value
    clear[random.random(len(ghi)) < 0.1] = np.nan
    kept = random.random(len(ghi)) < 0.6
    sky = replace(sky, ghi=np.where(kept, ghi, np.nan), clear_ghi=clear)

    fraction = predict(sky)
    assert np.isnan(fraction[~kept]).all()
    assert ((fraction[kept] >= 0) & (fraction[kept] <= 1)).all()
    assert_allclose(predict(rows_of(sky, kept)), fraction[kept], atol=1e-6)


@pytest.mark.parametrize("name", [*FIXED, *FITTED])
def test_every_model_copes_with_a_night_one_row_or_none(name):
    predict = model(name)
    assert_array_equal(predict(rows_of(clear_sky(), slice(60))), np.ones(60))
    assert 0 < predict(rows_of(clear_sky(), [720]))[0] < 0.5
    assert len(predict(rows_of(clear_sky(), slice(0)))) == 0


@pytest.mark.parametrize("form", ["erbs", "orgill-hollands", "reindl", "louche"])
def test_a_refit_recovers_the_spanish_coefficients(form):
    sky, spanish = cloudy_sky(), FIXED[f"pagola-{form}"].function
    measured = spanish(sky)
    measured[(measured == 1) | (np.arange(len(measured)) % 2 == 0)] = np.nan
    for found, known in zip(
        FITTED[f"{form}-fit"](sky, measured).pieces, spanish.pieces, strict=True
    ):
        assert found.by_power == pytest.approx(known.by_power, abs=1e-6)
        assert found.by_cos_zenith == pytest.approx(known.by_cos_zenith, abs=1e-6)


def test_a_refit_stays_within_its_data_and_keeps_the_pieces_that_it_did_not_see():
    kt = np.linspace(0.6, 0.7, 50)
    predict = FITTED["erbs-fit"](sky_of(kt), 1 - kt)
    assert_allclose(predict(sky_of([0.1, 0.3, 0.65, 0.9])), [0.991, 0.4, 0.35, 0.165], atol=1e-6)


def test_oumbe_fit_recovers_each_months_curve_and_pools_a_short_month():
    sky = cloudy_sky(days=63, step=10)
    kc, month = sky.ghi / np.maximum(sky.clear_ghi, 1), sky.times.month
    april = np.where(kc < 1, 1 / (1 + np.exp(8 * kc - 6)), 0.12)
    may = np.where(kc < 1, 1 / (1 + np.exp(11 * kc - 9.5)), 0.25)
    measured = np.select([month == 4, month == 5], [april, may], 0.9)
    found = FITTED["oumbe-fit"](sky, measured)(sky)
    sunny = (kc > 0.3) & (sky.ghi > 150)
    long = (month == 4) | (month == 5)
    assert_allclose(found[sunny & long], measured[sunny & long], atol=0.002)
    clear = sunny & (kc >= 1) & (month == 6)
    assert 0.12 < found[clear].min() == found[clear].max() < 0.25


def test_cluster_kernel_learns_from_variability_what_kt_cannot_tell():
    sky = clear_sky(days=8)
    minute = np.arange(len(sky.ghi))
    restless = minute // 1440 % 2 == 1
    kc = 0.7 + 0.3 * np.sin(minute / 83) + 0.08 * restless * (-1) ** minute
    sky = replace(sky, ghi=sky.ghi * kc)
    truth = 0.8 - 0.7 * sky.kt + 0.2 * restless
    unseen = minute >= 6 * 1440
    fits = [FITTED["cluster-kernel"](sky, np.where(unseen, np.nan, truth)) for _ in range(2)]
    error = (fits[0](sky) - truth)[unseen & (sky.zenith < 80)]
    assert np.sqrt(np.mean(error**2)) < 0.02
    assert_array_equal(fits[0](sky), fits[1](sky))


@pytest.mark.parametrize("name", FITTED)
def test_a_fit_to_rows_that_are_all_alike_returns_their_fraction(name):
    sky = sky_of([0.6] * 500, clear_ghi=700)
    assert_allclose(FITTED[name](sky, np.full(500, 0.3))(sky), 0.3, atol=1e-3)


@pytest.mark.parametrize("name", FITTED)
def test_a_fit_refuses_too_little_daylight(name):
    measured = np.full(1440, np.nan)
    measured[:200] = measured[700:729] = 0.5
    with pytest.raises(PyranodeError, match=r"needs 30 daylight intervals .* there are 29"):
        FITTED[name](clear_sky(), measured)
