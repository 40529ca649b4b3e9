"""A lasting correction for a plane, from a campaign with a borrowed sensor in it.

The plane's estimate is a sum of beam, sky and ground light. Least squares finds a factor for each,
and holds near 1 those that the campaign says little about. The days are cut into blocks, and each
block is scored with the factors of the others.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pydantic import ValidationError

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane import albedo
from pyranode.irradiance.separation.choice import choose_model
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.pipeline.series import results_of
from pyranode.quality.components import Comparison
from pyranode.station.roles import SPREAD
from pyranode.station.site import Plane, PlaneCorrection, Plant, plane_suffix
from pyranode.studies.calibration.plane import WORST_NRMSE, PlaneFit, calibrate_plane
from pyranode.studies.calibration.split import Score, held_out_score
from pyranode_core.coefficients import Coefficients

_LEAST_DAYS = 10
_BLOCKS = 5
_USUAL_OFFSETS = {"beam": 0.05, "sky": 0.1, "ground": 0.3}  # of the factors from 1; judged
_USUAL_GAIN = 0.05  # an offset that all three share, as from a sensor's calibration
_LEAST_NOISE = 0.01  # of the measured light
_MOST_APART = 10  # degrees between a described plane and the fitted one
_SEASONS = ("winter", "spring", "summer", "autumn")  # three months each, from December in the north
_LEAST_DAYS_A_SEASON = 7


@dataclass(frozen=True)
class CorrectionFit:
    """A plane's correction, or why none is offered.

    `score` is of the rows of days that were held out, and `daily` of those days' sums.
    """

    plane: Plane | None
    described: bool  # the plane is the station's own, and not the fitted one
    refusal: str | None = None
    factors: PlaneCorrection | None = None
    score: Score | None = None
    daily: Score | None = None
    days: int = 0
    unseen: tuple[str, ...] = ()  # seasons


def _parts(observed: Observed, plant: Plant, plane: Plane, coefficients: Coefficients) -> Floats:
    """Return each row's beam, sky and ground light on a plane, in W/m², with no correction.

    They are as the station will estimate them once the campaign's sensors are gone.
    """
    # Each part is found by doubling it: Perez's horizon band is negative at times, and then
    # cannot stand alone.
    twice = {part: PlaneCorrection().model_copy(update={part: 2}) for part in _USUAL_OFFSETS}
    planes = [
        plane.model_copy(update={"name": part, "correction": twice.get(part)})
        for part in ("whole", *twice)
    ]
    plant = plant.model_copy(update={"planes": planes, "sensors": None, "measured_split": None})
    kept = {role: observed[role] for role in ("ghi", *SPREAD, *albedo.ROLES) if role in observed}
    model, _ = choose_model(None, observed.step, plant.model)
    made = pd.concat(results_of(replace(observed, columns=kept), plant, model, coefficients))
    whole, *doubled = (made["poa_global" + plane_suffix(planes, p)].to_numpy() for p in planes)
    return np.column_stack(doubled) - whole[:, None]


def _factors(parts: Floats, measured: Floats, days: Ints) -> Floats:
    """Return the factors by ridge regression, in which a day counts as one observation."""
    errors = measured - parts.sum(axis=1)
    left = errors - parts @ np.linalg.lstsq(parts, errors)[0]
    weight = len(np.unique(days)) / (left @ left + _LEAST_NOISE**2 * measured @ measured)
    pull = np.linalg.inv(np.diag([*_USUAL_OFFSETS.values()]) ** 2 + _USUAL_GAIN**2)
    offsets = np.linalg.solve(weight * parts.T @ parts + pull, weight * parts.T @ errors)
    return (1 + offsets).round(3)


def _unseen(days: Ints, latitude: float) -> tuple[str, ...]:
    """Return the seasons that have too few of some distinct days, counted from 1970."""
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    counts = np.bincount((months + (1 if latitude >= 0 else 7)) % 12 // 3, minlength=4)
    return tuple(each for each, n in zip(_SEASONS, counts, strict=True) if n < _LEAST_DAYS_A_SEASON)


def fit_correction(
    observed: Observed, plant: Plant, plane: Plane, coefficients: Coefficients, fit: PlaneFit | None
) -> CorrectionFit:
    """Fit and score a correction for one of a plant's planes, from the column `poa`.

    It replaces any that the plane has, and is scored against none. The rows that `fit` found
    shaded are left out.
    """
    try:
        parts = _parts(observed, plant, plane, coefficients)
    except PyranodeError as error:  # such as an albedo that should be measured, and is not
        return CorrectionFit(plane, True, str(error).rstrip("."))
    rows = Comparison(observed).usable("poa") & (observed.angles[0] < 80)
    rows &= np.isfinite(parts).all(axis=1)
    if fit:
        rows &= ~np.isin(observed.minutes, minutes_of(fit.light.index[fit.light["shaded"]]))
    parts, measured, days = parts[rows], observed["poa"][rows], observed.days[rows]
    dates, order = np.unique(days, return_inverse=True)
    found = CorrectionFit(
        plane, True, days=len(dates), unseen=_unseen(dates, observed.site.latitude)
    )
    if len(dates) < _LEAST_DAYS:
        return replace(found, refusal=f"it takes {_LEAST_DAYS} days, and there are {len(dates)}")
    blocks, after = order * _BLOCKS // len(dates), np.empty(len(days))
    for own in (blocks == block for block in range(_BLOCKS)):
        after[own] = parts[own] @ _factors(parts[~own], measured[~own], days[~own])
    errors = pd.DataFrame({"before": parts.sum(axis=1), "after": after}, days).sub(measured, axis=0)
    score, _ = held_out_score(errors, measured.mean())
    daily, _ = held_out_score(errors.groupby(level=0).sum(), measured.sum() / len(dates))
    found = replace(found, score=score, daily=daily)
    if score.nrmse_after > WORST_NRMSE:
        return replace(found, refusal="the sensor does not seem to lie in that plane")
    gain = daily.nrmse_before - daily.nrmse_after
    if not (score.better and daily.better and gain > daily.change_uncertainty):
        return replace(found, refusal="it does not clearly gain on days that it was not fitted to")
    factors = dict(zip(_USUAL_OFFSETS, _factors(parts, measured, days).tolist(), strict=True))
    try:
        return replace(found, factors=PlaneCorrection(**factors))
    except ValidationError:
        return replace(
            found, refusal="its factors are beyond belief. Check the sensor and its unit"
        )


def _degrees_apart(one: Plane, other: Plane) -> float:
    """Return the angle between two fixed planes."""
    a, b, turn = np.radians([one.tilt, other.tilt, one.azimuth - other.azimuth])
    cosine = np.cos(a) * np.cos(b) + np.sin(a) * np.sin(b) * np.cos(turn)
    return float(np.degrees(np.arccos(min(cosine, 1))))


def _described(plant: Plant, name: str | None) -> Plane | None:
    """Return the plane that `name` or the channel `poa` names, else a plant's only one."""
    sensor, planes = plant.sensor_of("poa"), {plane.name: plane for plane in plant.planes}
    if name := name or (sensor.plane if sensor else None):
        if name not in planes:
            raise PyranodeError(f"There is no plane {name}. Give one of {', '.join(planes)}.")
        return planes[name]
    return plant.planes[0] if len(planes) == 1 else None


def calibrate_and_correct(
    observed: Observed,
    plant: Plant | None,
    name: str | None,
    given_albedo: float | None,
    coefficients: Coefficients,
    report: Callable[[int], None],
) -> tuple[PlaneFit | None, CorrectionFit]:
    """Return `calibrate_plane`'s fit, and a correction for the plane that the sensor lies in.

    That is the plane `name` of a described `plant`, and without a plant the fitted one. A sensor
    that follows a described tracker has no fit, as it has no one tilt and azimuth.
    """
    if name and not plant:
        raise PyranodeError("--plane names a described plane. Give --config too.")
    plane = _described(plant, name) if plant else None
    try:
        fit = calibrate_plane(observed, given_albedo, coefficients, report)
    except PyranodeError:
        if not (plant and plane and plane.tracker):
            raise
        return None, fit_correction(observed, plant, plane, coefficients, None)
    if plant is None:
        plant = Plant(**observed.site.model_dump(), planes=[fit.plane])
        found = fit_correction(observed, plant, plant.planes[0], coefficients, fit)
        return fit, replace(found, described=False)
    if plane is None:
        return fit, CorrectionFit(None, True, "there are several planes. Name one with --plane")
    found = fit_correction(observed, plant, plane, coefficients, None if plane.tracker else fit)
    if found.score is None:
        return fit, found
    # Within one season the factors look much like another tilt, so the smaller error decides.
    if found.score.nrmse_after < next(iter(fit.fits.values())).nrmse:
        return None if plane.tracker else fit, found
    if plane.tracker:
        return fit, CorrectionFit(plane, True, "the sensor seems to be fixed, and not to track")
    if (apart := _degrees_apart(plane, fit.plane)) > _MOST_APART:
        why = f"the sensor seems to lie {apart:.0f}° off it. Check the tilt and azimuth of both"
        return fit, CorrectionFit(plane, True, why)
    return fit, found
