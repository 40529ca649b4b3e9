"""Input that the sun contradicts brings a warning that names the cause. Clean input brings none."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from pyranode.irradiance.observed import Observed
from pyranode.quality.findings import input_warnings
from pyranode.station.site import Site
from support.skies import TOKYO, broken_days, clear_day, sun

MINUTES = broken_days(3)


def warnings(table, step=1, stamp="start", **site):
    table = table.to_frame("ghi") if isinstance(table, pd.Series) else table
    return " ".join(input_warnings(Observed.of(table, Site(**TOKYO | site), step), stamp))


def means(step, minutes=MINUTES):
    return minutes.resample(f"{step}min").mean()


@pytest.mark.parametrize("step", [1, 10, 60])
@pytest.mark.parametrize("rows", [slice(None), slice(1440), slice(600, 840)])
def test_clean_days_and_parts_of_them_draw_no_warning(step, rows):
    assert warnings(means(step, MINUTES.iloc[rows]), step) == ""


@pytest.mark.parametrize("step", [1, 60])
def test_a_zone_that_is_two_hours_off(step):
    assert "2 hours (120 minutes) late" in warnings(means(step).shift(freq="2h"), step)


def test_a_longitude_of_the_wrong_sign():
    assert "A longitude of 139.52 would fit" in warnings(MINUTES, longitude=-139.52)


@pytest.mark.parametrize(
    ("step", "factor", "words"),
    [(1, 0.001, "dark.*kW/m²"), (10, 0.06, "dark.*J/cm²"), (60, 3.6, "bright.*kJ/m²")],
)
def test_another_unit_is_named(step, factor, words):
    assert pd.Series([warnings(means(step) * factor, step)]).str.contains(words).all()


def test_a_clear_day_in_joules_is_told_from_an_overcast_one():
    assert "J/cm²" in warnings(means(60, clear_day()) * 0.36, 60)
    assert warnings(means(60, clear_day()) * np.resize([0.36, 0.3, 0.2], 24), 60) == ""


@pytest.mark.parametrize(
    ("step", "late", "stamp", "sky"),
    [(60, 60, "end", MINUTES), (60, 30, "middle", clear_day()), (10, 10, "end", clear_day())],
)
def test_the_sun_shows_what_a_stamp_marks_unless_that_is_known(step, late, stamp, sky):
    assert warnings(means(step, sky), step) == ""
    shifted = means(step, sky).shift(freq=f"{late}min")
    assert f"--stamp {stamp}" in warnings(shifted, step)
    assert f"--stamp {stamp}" not in warnings(shifted, step, stamp=None)


def test_a_hill_in_the_east_is_no_shift():
    ghi = clear_day("2025-06-10", days=8)
    at = sun(ghi.index, **TOKYO)
    shaded = ghi.mask((at.azimuth < 180) & (at.elevation < 10), 0.1 * ghi)
    assert warnings(means(60, shaded), 60) == ""


def test_storms_that_end_the_days_early_are_no_shift():
    ghi = clear_day(days=20)
    stormy = (ghi.index.day < 10) & (ghi.index.hour >= 12) & (ghi < 70)
    assert warnings(ghi.mask(stormy, 0)) == ""
    assert "minutes early" in warnings(ghi.shift(freq="-15min"))


def test_a_tilted_plane_under_the_name_of_ghi():
    ghi = clear_day("2025-12-20")
    at = sun(ghi.index, **TOKYO)
    dni = 0.85 * ghi / np.cos(np.radians(at.zenith.clip(upper=87)))
    plane = pvlib.irradiance.get_total_irradiance(
        35, 180, at.zenith, at.azimuth, dni, ghi, 0.15 * ghi
    )
    assert "tilted plane" in warnings(plane["poa_global"])


def test_horizontal_beam_under_the_name_of_dni():
    table = pd.DataFrame({"ghi": MINUTES, "dhi": 0.2 * MINUTES, "dni": 0.8 * MINUTES})
    assert "beam on the horizontal" in warnings(table)


def test_coarse_values_among_minutes():
    assert "only every 15 min" in warnings(means(15).resample("min").ffill())
    assert "minutes apart" in warnings(means(15).resample("min").asfreq().fillna(0))
