"""Finds the tilt, azimuth and gain of a plane from its measured in-plane irradiance.

GHI is split and transposed to a trial plane, and robust least squares moves that plane until it
matches the measurements. A first fit shows the sun positions at which the plane is shaded. The
final fits, one for each transposition model, leave those out.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.sky_light import Components
from pyranode.irradiance.plane.transpose import Facing
from pyranode.irradiance.separation.choice import choose_model
from pyranode.irradiance.series.stamps import stamps
from pyranode.pipeline.series import results_of
from pyranode.quality.components import Comparison
from pyranode.station.site import Plane, Plant
from pyranode_core.coefficients import Coefficients

WORST_NRMSE = 30  # percent; beyond it the sensor is not in the plane that is modelled
_MOST_ROWS = 20_000
_SUNNY_ABOVE = 300  # W/m² of DNI
_LEAST_SUNNY_MINUTES = 240
_TYPICAL_ERROR = 15  # W/m²
_SHADED_BELOW = 0.8
# On a flatter plane the ground gives so little light that other errors pass for albedo.
_ALBEDO_FROM_TILT = 45
_ALBEDO_WITHIN = 0.05


@dataclass(frozen=True)
class Orientation:
    """One fit of a plane.

    `values` has `tilt` and `azimuth` in degrees, `albedo`, and `gain`, which is measured over
    modelled light. `uncertainties` has the 95 % half-width of each that was fitted. `nrmse` and
    `bias` are in percent of the mean measured value.
    """

    values: dict[str, float]
    uncertainties: dict[str, float]
    nrmse: float
    bias: float


@dataclass(frozen=True)
class PlaneFit:
    """The result of `calibrate_plane`."""

    fits: dict[str, Orientation]  # by transposition, the better first
    positions: pd.DataFrame  # `azimuth`, `elevation`, `ratio` to the model, `shaded`
    rows: int
    few_days: bool  # then the uncertainties are only those within a day
    split_measured: bool
    light: pd.DataFrame  # `measured` and `modelled` by the better fit, `day` and `shaded`, by start

    @property
    def plane(self) -> Plane:
        """The better fit, rounded as it is offered for a station file."""
        transposition, best = next(iter(self.fits.items()))
        tilt, azimuth, albedo = (best.values[key] for key in ("tilt", "azimuth", "albedo"))
        keys = {"tilt": round(min(tilt, 180), 1), "azimuth": round(azimuth, 1) % 360}
        keys["albedo"] = round(albedo, 2)
        return Plane.model_validate({**keys, "transposition": transposition})


def _components(observed: Observed, coefficients: Coefficients) -> Components:
    """Return GHI, DHI and DNI, split by measurement where it is sound and else by a model."""
    plant = Plant(
        **observed.site.model_dump(include={"latitude", "longitude", "altitude"}),
        planes=[Plane(tilt=0, azimuth=0)],
    )
    model, _ = choose_model(None, observed.step)
    estimated = pd.concat(results_of(observed, plant, model, coefficients))["dhi"].to_numpy()
    ghi, measured = observed["ghi"], Comparison(observed).fraction().clip(0, 1) * observed["ghi"]
    dhi, normal = np.where(np.isnan(measured), estimated, measured), observed.sun.normal_dw / 10
    dni = np.minimum((ghi - dhi) / np.maximum(observed.cos_zenith, 0.05), normal)
    return Components(ghi, dhi, dni, normal, *observed.angles)


def _modelled(light: Components, values: dict[str, float], transposition: str) -> Floats:
    plane = Plane.model_construct(
        tilt=values["tilt"], azimuth=values["azimuth"], albedo=values["albedo"],
        transposition=transposition,
    )  # fmt: skip
    return values["gain"] * Facing(light, plane).front_light(light)


class _Problem:
    """The least-squares problem for some rows, thinned to at most `_MOST_ROWS`."""

    def __init__(self, light: Components, poa: Floats, days: Ints, rows: Bools) -> None:
        chosen = np.flatnonzero(rows)
        chosen = chosen[:: len(chosen) // _MOST_ROWS + 1]
        self.light = light.rows(chosen)
        self.poa, self.days = poa[chosen], days[chosen]
        self.few_days = len(np.unique(self.days)) < 8

    def modelled(self, values: dict[str, float], transposition: str) -> Floats:
        return _modelled(self.light, values, transposition)

    def rough(self, albedo: float) -> dict[str, float]:
        """Return the best of a coarse grid of orientations, as a start for `solve`."""
        guesses = [
            {"tilt": tilt, "azimuth": azimuth, "gain": 1, "albedo": albedo}
            for tilt in (15, 45, 80)
            for azimuth in range(0, 360, 45)
        ]
        return min(guesses, key=lambda guess: np.abs(self.modelled(guess, "hay") - self.poa).mean())

    def solve(self, start: dict[str, float], free: list[str], transposition: str) -> Orientation:
        """Fit the values named in `free`, and keep the others as they are in `start`."""

        def errors(x: Floats) -> Floats:
            return self.modelled(start | dict(zip(free, x, strict=True)), transposition) - self.poa

        found = optimize.least_squares(
            errors, [start[key] for key in free], loss="cauchy", f_scale=_TYPICAL_ERROR,
            x_scale="jac", ftol=1e-6,
        )  # fmt: skip
        values = start | dict(zip(free, found.x.tolist(), strict=True))
        if values["tilt"] < 0:
            values |= {"tilt": -values["tilt"], "azimuth": values["azimuth"] + 180}
        spread = self._half_widths(optimize.approx_fprime(found.x, errors, 1e-4), found.fun)
        return Orientation(
            values | {"azimuth": values["azimuth"] % 360},
            dict(zip(free, spread.tolist(), strict=True)),
            float(100 * np.sqrt(np.mean(found.fun**2)) / self.poa.mean()),
            float(100 * found.fun.mean() / self.poa.mean()),
        )

    def _half_widths(self, slopes: Floats, errors: Floats) -> Floats:
        """Return the 95 % half-widths of the fitted values, by a clustered sandwich estimator.

        Neighbouring rows have correlated errors, so the clusters are days. With few days they are
        bands of 15° of the sun's azimuth, which are roughly hours.
        """
        weights = 1 / (1 + (errors / _TYPICAL_ERROR) ** 2)
        groups = self.light.azimuth // 15 if self.few_days else self.days
        pulls = pd.DataFrame(slopes * (weights * errors)[:, None]).groupby(groups).sum().to_numpy()
        inverse = np.linalg.pinv(
            slopes.T @ (slopes * (weights * (2 * weights - 1)).clip(0)[:, None])
        )
        return 2 * np.sqrt(np.diag(inverse @ pulls.T @ pulls @ inverse))


def _cells(light: Components) -> pd.MultiIndex:
    """Return each row's sun position as the centre of a cell, 10° wide and 5° high."""
    centres = [light.azimuth // 10 * 10 + 5, (90 - light.zenith) // 5 * 5 + 2.5]
    return pd.MultiIndex.from_arrays(centres, names=["azimuth", "elevation"])


def _positions(problem: _Problem, fit: Orientation, step: int) -> pd.DataFrame:
    """Return the median of measured over modelled light in each cell of direct sunshine."""
    modelled = problem.modelled(fit.values, "hay")
    lit = (problem.light.dni > _SUNNY_ABOVE) & (modelled > 1.5 * problem.light.dhi)
    ratios = pd.Series(problem.poa / modelled, _cells(problem.light))[lit]
    cells = ratios.groupby(level=[0, 1]).agg(["median", "size"])
    cells = cells[cells["size"] >= (5 if step == 1 else 2)]
    return pd.DataFrame({"ratio": cells["median"], "shaded": cells["median"] < _SHADED_BELOW})


def calibrate_plane(
    observed: Observed,
    albedo: float | None,
    coefficients: Coefficients,
    report: Callable[[int], None],
) -> PlaneFit:
    """Fit a plane to the `poa` column under both transpositions, leaving out shade.

    If `albedo` is None it is fitted on a steep plane, and is otherwise 0.2. `coefficients` split
    GHI where no measurement does, and `report` is given the number of steps done. Raises
    PyranodeError if there is too little sunshine, or if no fixed plane fits.
    """
    light = _components(observed, coefficients)
    rows = Comparison(observed).usable("poa") & (light.zenith < 80) & np.isfinite(light.dhi)
    sunny = rows & (light.dni > _SUNNY_ABOVE)
    if (minutes := sunny.sum() * observed.step) < _LEAST_SUNNY_MINUTES:
        raise PyranodeError(
            f"A fit needs {_LEAST_SUNNY_MINUTES} minutes of sunshine with values of the plane, and "
            f"has {minutes}. Check its column, or measure until there is a sunny day."
        )
    sides = np.sin(np.radians(light.azimuth[sunny]))
    if min(sides.max(), -sides.min()) < 0.3:
        raise PyranodeError(
            "A fit needs sunshine in both morning and afternoon. Measure for longer."
        )
    free = ["tilt", "azimuth", "gain"]
    problem = _Problem(light, observed["poa"], observed.days, rows)
    first = problem.solve(problem.rough(0.2 if albedo is None else albedo), free, "hay")
    positions = _positions(problem, first, observed.step)
    sound, shaded = rows, _cells(light).isin(positions.index[positions["shaded"]])
    rows = sound & ~shaded
    problem = _Problem(light, observed["poa"], observed.days, rows)

    fits: dict[str, Orientation] = {}
    for transposition in ("hay", "perez"):
        report(len(fits) + 1)
        fits[transposition] = fit = problem.solve(first.values, free, transposition)
        if albedo is None and fit.values["tilt"] >= _ALBEDO_FROM_TILT:
            fit = problem.solve(fit.values, [*free, "albedo"], transposition)
            if fit.uncertainties["albedo"] < _ALBEDO_WITHIN and 0 <= fit.values["albedo"] <= 1:
                fits[transposition] = fit
    fits = dict(sorted(fits.items(), key=lambda item: item[1].nrmse))
    best = next(iter(fits.values()))
    unsure = best.uncertainties["tilt"] > 10
    if best.nrmse > WORST_NRMSE or unsure or not 0.5 < best.values["gain"] < 2:
        raise PyranodeError(
            f"No fixed plane fits: the best is off by {best.nrmse:.0f} % with a gain of "
            f"{best.values['gain']:.2f}. Check that the column is a fixed plane's light in W/m²."
        )
    columns = {"measured": observed["poa"], "day": observed.days, "shaded": shaded}
    compared = pd.DataFrame(columns, stamps(observed.minutes))[sound]
    modelled = _modelled(light.rows(np.flatnonzero(sound)), best.values, next(iter(fits)))
    return PlaneFit(
        fits,
        positions.reset_index(),
        int(rows.sum()),
        problem.few_days,
        observed.diffuse() is not None,
        compared.assign(modelled=modelled),
    )
