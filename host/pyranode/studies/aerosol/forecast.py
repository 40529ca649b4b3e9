"""A forecast of clear-sky DNI, by the rule of Fernández-Peruchena et al. (2010).

A recent clear day with the same aerosol depth is a better guide than a model, because it was
measured through the site's own air, by the site's own sensor.
"""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Floats
from pyranode.irradiance.clear_sky import air_mass
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.albedo import USUAL
from pyranode.irradiance.plane.horizon import hidden_view, visible_share
from pyranode.irradiance.plane.sky_light import Components
from pyranode.irradiance.plane.surroundings import Surroundings
from pyranode.irradiance.plane.transpose import Facing
from pyranode.station.site import Plant, plane_suffix
from pyranode.studies.aerosol.atmosphere import Atmosphere, Model, clear_sky
from pyranode.studies.aerosol.sources import Source
from pyranode.studies.aerosol.validation import find_clear

_log = logging.getLogger(__name__)

LAST_DAYS = 5  # how far back a clear day is looked for
_CLEAR_SHARE = 0.7  # of the day with the sun above 10°
_AIR_MASS_WITHIN = 0.03
# About the zenith, in degrees, at which the clear-sky filter stops passing rows: it needs half an
# hour with the sun above 10° on both sides.
_FILTER_ENDS_AT = 73


def _by_air_mass(rows: Observed, aod700: pd.Series) -> pd.DataFrame:
    """Return a table of what rows are matched by: day, air mass, side of noon, zenith and depth."""
    zenith, azimuth = rows.angles
    return pd.DataFrame(
        {
            "day": rows.days,
            "mass": air_mass(zenith, rows.site),
            "afternoon": azimuth > 180,
            "zenith": zenith,
            "aod700": aod700.to_numpy(),
        }
    )


def forecast_air(own: Source, chosen: Source) -> Atmosphere:
    """Return the atmosphere to forecast with: the user's choice, or else the measured file's."""
    air = chosen.air or own.air
    if air is None:
        raise PyranodeError(
            own.fault or "There is no aerosol depth to go by. Give --aerosol FILE or --aod700."
        )
    return air


def _clear_days(past: Observed, air: Atmosphere, model: Model | None) -> dict[int, pd.DataFrame]:
    """Return the measurements of each day that was clear, with its aerosol depth."""
    modelled = clear_sky(past, air, model)[0]
    table = _by_air_mass(past, modelled["aod700"]).assign(
        dni=past["dni"], clear=find_clear(past, modelled)
    )
    days = {}
    for _, rows in table[(table["zenith"] < 90) & (table["dni"] >= 0)].groupby("day"):
        whole = Observed(past.site, past.minutes[rows.index[0]] + np.arange(-720, 720), {})
        if rows["clear"].sum() * past.step >= _CLEAR_SHARE * max((whole.angles[0] < 80).sum(), 60):
            # The filter says nothing of a low sun, which on such a day is taken as it was.
            days[int(rows["day"].iloc[0])] = rows[
                rows["clear"] | (rows["zenith"] >= _FILTER_ENDS_AT)
            ]
    return days


def reusable_days(
    past: Observed, own: Source, chosen: Source, model: Model | None
) -> dict[int, pd.DataFrame]:
    """Return the measurements of the clear days in `past`, by day since 1970.

    Their aerosol depth comes from their own file, or else from a chosen series. A chosen constant
    describes only the days to come, so with nothing else no day is returned.
    """
    own.log_fault()
    if air := own.air or (chosen.air if chosen.air and chosen.air.is_measured else None):
        return _clear_days(past, air, model)
    _log.info("The measured days' aerosol depth is unknown, so none is reused. Give --aerosol.")
    return {}


def _reused(wanted: pd.DataFrame, measured: pd.DataFrame) -> pd.Series:
    """Return the `measured` DNI at the air mass and side of noon of each `wanted` row, or NaN."""
    dni = pd.Series(np.nan, wanted.index)
    for afternoon, rows in wanted.groupby("afternoon"):
        side = measured[measured["afternoon"] == afternoon].sort_values("mass")
        if len(side):
            least, most = side["mass"].iloc[[0, -1]] * [1 - _AIR_MASS_WITHIN, 1 + _AIR_MASS_WITHIN]
            rows = rows[rows["mass"].between(least, most)]
            dni[rows.index] = np.interp(rows["mass"], side["mass"], side["dni"])
    return dni


def _matching_day(
    day: int, depth: float, days: dict[int, pd.DataFrame], within: float
) -> int | None:
    """Return the latest clear day of the `LAST_DAYS` before `day` with a like aerosol depth."""
    earlier = [each for each in range(day - 1, day - LAST_DAYS - 1, -1) if each in days]
    return next(
        (each for each in earlier if abs(days[each]["aod700"].mean() - depth) <= within), None
    )


def _in_planes(future: Observed, dhi: Floats, dni: Floats, plant: Plant) -> dict[str, Floats]:
    """Return each plane's `poa_global` in W/m², from the DHI and DNI of an open site.

    The plant's horizon, if it has one, shades them first.
    """
    around = Surroundings.of(plant, future.minutes, None)
    if plant.measures_albedo:
        _log.info(f"The albedo to come is not known, and is taken as {USUAL}.")
    if plant.horizon:
        visible = visible_share(future.minutes, future.step, plant, plant.horizon)
        around, dni = replace(around, visible=visible), dni * visible
        dhi = dhi * (1 - hidden_view(plant.horizon, 0.0, 0.0, None)[0])
    ghi = dhi + dni * np.maximum(future.cos_zenith, 0)
    light = Components(ghi, dhi, dni, future.sun.normal_dw / 10, *future.angles)
    return {
        "poa_global" + plane_suffix(plant.planes, plane): Facing(light, plane, around).front_light(
            light
        )
        for plane in plant.planes
    }


def forecast(
    future: Observed,
    air: Atmosphere,
    model: Model | None,
    days: dict[int, pd.DataFrame],
    plant: Plant | None,
    tolerance: float,
) -> pd.DataFrame:
    """Return a table of the clear-sky irradiance in the `future` rows, in W/m².

    It is modelled, but DNI comes from a recent one of the `reusable_days` if that day's aerosol
    depth is within `tolerance`. The column `source` is then `measured` and not `model`, and
    `source_day` has the date. A `plant` adds its planes. What the model assumed is logged.
    """
    modelled, notes = clear_sky(future, air, model)
    for note in notes:
        _log.info(note)
    wanted = _by_air_mass(future, modelled["aod700"])
    dni, source_day = modelled["dni"].to_numpy(copy=True), np.full(len(future), "", object)
    for _, rows in wanted[wanted["zenith"] < 90].groupby("day"):
        if match := _matching_day(int(rows["day"].iloc[0]), rows["aod700"].mean(), days, tolerance):
            reused = _reused(rows, days[match]).dropna()
            dni[reused.index] = reused
            source_day[reused.index] = str(np.datetime64(match, "D"))

    dhi = modelled["dhi"].to_numpy()
    ghi = dhi + dni * np.maximum(future.cos_zenith, 0)
    table = modelled.assign(ghi=ghi, dni=dni)
    if plant:
        table = table.assign(**_in_planes(future, dhi, dni, plant))
    source = np.where(source_day == "", "model", "measured")
    return table.assign(source=source, source_day=source_day)
