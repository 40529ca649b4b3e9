from dataclasses import replace

import numpy as np
import pvlib
import pytest
from numpy.testing import assert_array_equal

from pyranode.irradiance.separation.published.oumbe import clear_minutes
from support.model_skies import clear_sky

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def steady_sky(modified_kt, step=1):
    """Return a day whose modified clearness index is given, by the paper's equation 4."""
    sky = clear_sky(step=step)
    mass = pvlib.atmosphere.get_relative_airmass(np.minimum(sky.zenith, 89))
    kt = modified_kt * (1.031 * np.exp(-1.4 / (0.9 + 9.4 / mass)) + 0.1)
    return replace(sky, ghi=kt * sky.dni_extra * np.maximum(np.cos(np.radians(sky.zenith)), 0))


@pytest.mark.parametrize(("step", "trimmed"), [(1, 27), (60, 1)])
def test_a_steady_day_is_clear_once_30_percent_of_each_half_window_is_sound(step, trimmed):
    sky = steady_sky(0.8, step)
    sound = np.flatnonzero((sky.zenith < 80) & (sky.ghi > 100))
    assert_array_equal(np.flatnonzero(clear_minutes(sky, None)), sound[trimmed:-trimmed])


@pytest.mark.parametrize(("swing", "clear"), [(0.019, True), (0.021, False)])
def test_a_sky_is_clear_up_to_a_standard_deviation_of_two_hundredths(swing, clear):
    sky = steady_sky(0.8 + swing * (-1) ** np.arange(1440))
    assert clear_minutes(sky, None).any() == clear


def test_one_cloud_spoils_90_minutes_on_each_side():
    sky = steady_sky(np.where(np.arange(1440) == 720, 0.3, 0.8))
    assert_array_equal(np.flatnonzero(~clear_minutes(sky, None)[600:840]) + 600, range(630, 811))


def test_a_steady_overcast_is_not_clear_with_or_without_dhi():
    dull, bright = steady_sky(0.3), steady_sky(0.8)
    assert not clear_minutes(dull, None).any()
    assert not clear_minutes(bright, 0.9 * bright.ghi).any()
    assert clear_minutes(bright, 0.15 * bright.ghi)[720]
    assert clear_minutes(bright, np.full(1440, np.nan))[720]


@pytest.mark.parametrize(("total", "clear"), [(1.07, True), (1.09, False), (0.91, False)])
def test_a_clear_noon_needs_components_that_agree_within_8_percent(total, clear):
    sky = steady_sky(0.8)
    dni = (total - 0.15) * sky.ghi / np.cos(np.radians(sky.zenith))
    assert clear_minutes(sky, 0.15 * sky.ghi, dni)[720] == clear
