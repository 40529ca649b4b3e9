"""The models that pvlib has, as diffuse fractions."""

import numpy as np
import pandas as pd
import pvlib

from pyranode.irradiance.arrays import Floats
from pyranode.irradiance.separation.published.sky import Sky


def orgill_hollands(sky: Sky) -> Floats:
    """Return the diffuse fraction by Orgill and Hollands (1977): three straight lines in kt."""
    ghi, zenith, extra = sky.ghi[sky.lit], sky.zenith[sky.lit], sky.dni_extra[sky.lit]
    parts = pvlib.irradiance.orgill_hollands(ghi, zenith, sky.day_of_year[sky.lit], extra)
    return sky.fraction(parts["dhi"] / ghi)


def louche(sky: Sky) -> Floats:
    """Return the diffuse fraction by Louche et al. (1991), from a quintic in kt for the beam."""
    ghi = sky.ghi[sky.lit]
    parts = pvlib.irradiance.louche(ghi, sky.zenith[sky.lit], sky.day_of_year[sky.lit])
    return sky.fraction(parts["dhi"] / ghi)


def dirint(sky: Sky) -> Floats:
    """Return the diffuse fraction by DIRINT (Perez et al., 1992).

    It runs at the standard pressure of the site's altitude, with no dew point. A row without
    neighbours gets the form that needs none.
    """
    known = (sky.zenith <= 90) & np.isfinite(sky.ghi)
    day = pd.DataFrame({"ghi": sky.ghi[known], "zenith": sky.zenith[known]}, sky.seconds[known])
    # pvlib takes the next row for the next interval, so each gap needs an empty row in it.
    seconds, step = sky.seconds[known], 60 * sky.step_minutes
    day = day.reindex(day.index.union(pd.Index(seconds[:-1][np.diff(seconds) > step] + step)))
    lit = day.index.get_indexer(pd.Index(sky.seconds[sky.lit]))
    day.index = pd.to_datetime(day.index, unit="s", utc=True)

    dni = _dirint_dni(day, sky.altitude, with_neighbours=True)[lit]
    alone = np.isnan(dni)
    dni[alone] = _dirint_dni(day.iloc[lit[alone]], sky.altitude, with_neighbours=False)
    return sky.fraction(1 - dni * sky.cos_zenith[sky.lit] / sky.ghi[sky.lit])


def _dirint_dni(day: pd.DataFrame, altitude: float, with_neighbours: bool) -> Floats:
    pressure = pvlib.atmosphere.alt2pres(altitude)
    dni = pvlib.irradiance.dirint(day["ghi"], day["zenith"], day.index, pressure, with_neighbours)
    return dni.to_numpy(np.float64)
