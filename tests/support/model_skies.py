"""The inputs of published models, made with pvlib."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pvlib

from pyranode.irradiance.separation.published.sky import Sky
from support.skies import TOKYO

PLACE = pvlib.location.Location(**TOKYO, altitude=800)
COLUMNS = ("times", "ghi", "zenith", "dni_extra", "clear_ghi")


def sky_at(times, step=1):
    """Return pvlib's clear sky over Tokyo."""
    zenith = PLACE.get_solarposition(times).zenith.to_numpy()
    extra = pvlib.irradiance.get_extra_radiation(times).to_numpy()
    clear = PLACE.get_clearsky(times).ghi.to_numpy()
    return Sky(times, step, clear, zenith, extra, clear, **TOKYO, altitude=PLACE.altitude)


@cache
def clear_sky(days=1, step=1):
    start = pd.Timestamp("2025-03-31 15:00Z") + pd.Timedelta(minutes=step / 2)
    return sky_at(pd.date_range(start, periods=days * 1440 // step, freq=f"{step}min"), step)


def cloudy_sky(days=3, step=1, seed=0):
    sky = clear_sky(days, step)
    return replace(sky, ghi=sky.ghi * np.random.default_rng(seed).uniform(0.05, 1.2, len(sky.ghi)))


def sky_of(kt, zenith=60, clear_ghi=500):
    """Return consecutive hours under a sun that stands still, with 1000 W/m² above the air."""
    times = pd.date_range("2025-04-01 00:30Z", periods=len(kt), freq="h")
    ones = np.ones(len(kt))
    extra = ones * 1000 / np.cos(np.radians(zenith))
    ghi = 1000 * np.array(kt)
    return Sky(times, 60, ghi, ones * zenith, extra, ones * clear_ghi, **TOKYO, altitude=0)


def rows_of(sky, rows):
    return replace(sky, **{name: getattr(sky, name)[rows] for name in COLUMNS})
