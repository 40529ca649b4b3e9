"""Fitting `irradiance.uncertainty.margins` to measured planes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pvlib import iam, irradiance
from scipy import optimize

from pyranode.irradiance.arrays import Bools, Floats
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.sky_light import Components
from pyranode.irradiance.plane.transpose import Face, Facing
from pyranode.irradiance.uncertainty import margins
from pyranode.irradiance.uncertainty.margins import LASTING, Margins
from pyranode.pipeline.series import results_of
from pyranode.station.site import Plane, Plant, plane_suffix
from pyranode_core.models import DEFAULT
from pyranode_training.stations import read_table

TRANSPOSITIONS = ("hay", "perez")
LEAST_DAYS_A_MONTH = 10
_MISSED = 0.08  # the share that the fit may leave out: under a tenth, as a new site fares worse
# The lasting share of any tilted plane is set, not fitted. With the albedo's and the passing
# errors, it is the most that keeps a usual month on a plane of up to 40° within ±5 %.
_TILTED = 0.046
_SILICON = 0.03  # a silicon sensor's own lasting error at 90 %, mostly from the spectrum; judged
_OFF_THE_SUN = 5  # degrees, for a tracker that logs its rotation
_MOST_ROWS = 5000  # of a station, in the fit to rows
_TERMS = [f"term {number}" for number in range(5)]
_FOUR_SIDES = (0, 90, 180, 270)
_TRACKER = {
    "tilt": 0, "azimuth": 180, "tracker": {"max_angle": 50, "gcr": 0.35},
    "rows": {"height": 1.5, "width": 2}, "bifacial": True, "albedo": "measured",
}  # fmt: skip
_CONDAT = {"tilt": 0, "azimuth": 180, "tracker": {"max_angle": 44, "backtrack": False}}


def _fixed(tilts: Sequence[int], azimuths: Sequence[int], **more: Any) -> dict[str, dict[str, Any]]:
    return {f"poa_{t}_{a}": {"tilt": t, "azimuth": a, **more} for t in tilts for a in azimuths}


# By folder and station: the first day that its notes call sound, the day after the last, and its
# planes.
STATIONS: dict[str, tuple[str, str, dict[str, dict[str, Any]]]] = {
    "stations/graz": ("2017-04-01", "2017-10-01", _fixed([30], [180])),
    "stations/holzkirchen": ("2013", "2014", _fixed([90], _FOUR_SIDES)),
    "stations/ny_alesund_glob": (
        "2025-04-01", "2025-05-15", _fixed([45, 90], _FOUR_SIDES, albedo="measured")
    ),
    "stations/golden_best_hourly": ("2021", "2023", {"poa_front": _TRACKER}),
    "plants/golden_walls_hourly": (
        "2014", "2016",
        _fixed([40], [180], albedo="measured") | _fixed([90], _FOUR_SIDES, albedo="measured"),
    ),
    "plants/condat": ("2020", "2021", {"poa_tracker": _CONDAT, "poa_tracker_2": _CONDAT}),
    "plants/madrid_upm_plant": ("2018", "2021", _fixed([5, 10, 30], [160])),
    "plants/madrid_upm": ("2020-11-12", "2021-05-26", _fixed([41], [180])),
    "plants/terre_sainte": ("2022", "2023", _fixed([9], [14, 194])),
}  # fmt: skip
# Also from the notes: reference cells behind flat glass, silicon sensors behind a diffuser (by
# station or by column), the days without a sound GHI, and a logger that reads light in the dark.
_CELLS = ("golden_best_hourly", "madrid_upm_plant", "terre_sainte")
_DIFFUSERS = ("ny_alesund_glob", "golden_walls_hourly poa_40_180")
_FAULTY = {"condat": ("2020-10-05", "2020-11-28")}
_WITH_OFFSETS = ("madrid_upm_plant",)


def _through_glass(face: Face, sun: Components, made: pd.DataFrame) -> Floats:
    """Return the share of a plane's light that passes flat glass, by Martin and Ruiz (2001)."""
    incidence = irradiance.aoi(face.tilt, face.azimuth, sun.zenith, sun.azimuth)
    diffuse = iam.martin_ruiz_diffuse(face.tilt)
    passed = made["poa_direct"] * iam.martin_ruiz(incidence)
    passed += made["poa_sky_diffuse"] * diffuse["sky"]
    passed += made["poa_ground_diffuse"] * diffuse["ground"]
    share: Floats = (passed / made["poa_global"]).to_numpy()
    return share


@dataclass(frozen=True)
class MeasuredPlanes:
    """A station with sensors in planes. `planes` has their settings, by measured column."""

    name: str
    observed: Observed
    planes: dict[str, dict[str, Any]]

    def scored(self, column: str) -> Bools:
        """Return which rows count: a zenith under 80°, GHI over 20 W/m², and a measured value."""
        observed = self.observed
        return (observed.angles[0] < 80) & (observed["ghi"] > 20) & np.isfinite(observed[column])

    def compared(self, transposition: str) -> dict[str, pd.DataFrame]:
        """Return the default model's results for each measured column's plane, at its scored rows.

        `read` is the sensor's value in W/m², `measured` is that with the light which a reference
        cell's glass reflects put back, and `doubt` is a silicon sensor's own error. `row` is the
        index in `observed`.
        """
        observed, found = self.observed, {}
        planes = [
            Plane.model_validate(keys | {"name": column, "transposition": transposition})
            for column, keys in self.planes.items()
        ]
        plant = Plant(**observed.site.model_dump(), planes=planes)
        level = {name: observed[name] for name in ("ghi", "ghi_up") if name in observed}
        results = pd.concat(results_of(replace(observed, columns=level), plant, DEFAULT))
        ghi, dhi, dni = (results[name].to_numpy() for name in ("ghi", "dhi", "dni"))
        sun = Components(ghi, dhi, dni, dni, *observed.angles)
        shared = results.filter(regex="^(?!poa_|_lasting)")
        for plane in plant.planes:
            suffix, read = plane_suffix(plant.planes, plane), observed[plane.name]
            own = f"^(poa_(global|direct|(sky|ground)_diffuse|rear|low|high)|_lasting){suffix}$"
            made = results.filter(regex=own)
            made = shared.join(made.set_axis(made.columns.str.removesuffix(suffix), axis=1))
            face, is_cell = Facing(sun, plane).front, self.name in _CELLS
            silicon = is_cell or bool({self.name, f"{self.name} {plane.name}"} & {*_DIFFUSERS})
            measured = read / _through_glass(face, sun, made) if is_cell else read
            made = made.assign(
                read=read, measured=measured, doubt=silicon * _SILICON * measured, tilt=face.tilt,
                zenith=sun.zenith, day=observed.days, row=np.arange(len(made)),
            )  # fmt: skip
            rows = self.scored(plane.name) & np.isfinite(made["poa_global"])
            if "tracker_angle" in observed:  # negative faces east
                due = -face.tilt * np.sign(np.sin(np.radians(face.azimuth)))
                rows &= np.abs(observed["tracker_angle"] - due) <= _OFF_THE_SUN
            found[plane.name] = made[rows]
        return found


def read_planes(data: Path) -> dict[str, MeasuredPlanes]:
    """Return each of `STATIONS` in the folder `data` by name, cut to its sound days."""
    found = {}
    for path, (first, end, planes) in STATIONS.items():
        folder, name = path.split("/")
        whole = read_table(data / folder, name)
        times = whole.minutes.astype("datetime64[m]")
        rows = (times >= np.datetime64(first)) & (times < np.datetime64(end))
        if name in _FAULTY:
            rows &= np.searchsorted(np.array(_FAULTY[name], times.dtype), times, "right") != 1
        columns = {key: values[rows] for key, values in whole.columns.items()}
        for key in ("ghi", *planes) if name in _WITH_OFFSETS else ():
            columns[key] = columns[key] - np.nanmedian(whole[key][whole.angles[0] > 96])
        observed = replace(whole, minutes=whole.minutes[rows], columns=columns)
        found[name] = MeasuredPlanes(name, observed, planes)
    return found


def error_rows(station: MeasuredPlanes) -> dict[str, pd.DataFrame]:
    """Return the rows that `fit_margins` needs of a station, by transposition. All is in W/m².

    `error` is measured less estimated. `below` and `above` reach to bounds that lack the
    transposition's errors, and `albedo` is the lasting part of them.
    """
    found, nothing = {}, [0.0] * len(_TERMS)
    for transposition in TRANSPOSITIONS:
        with margins.overridden(Margins(nothing, nothing, 1)):
            made = pd.concat(station.compared(transposition), names=["plane"]).reset_index()
        poa, needed = (
            made["poa_global"],
            ("tilt", "zenith", "dhi", "poa_global", "poa_ground_diffuse"),
        )
        tracks = any("tracker" in keys for keys in station.planes.values())
        terms = margins.model_terms(tracks, *(made[name].to_numpy() for name in needed))
        found[transposition] = made[["plane", "day", "doubt"]].assign(
            error=made["measured"] - poa,
            below=poa - made["poa_low"],
            above=made["poa_high"] - poa,
            albedo=made["_lasting"] * (made["poa_high"] - made["poa_low"]) / 2,
            **dict(zip(_TERMS, terms, strict=True)),
        )
    return found


Reach = Callable[[Floats], Floats]  # from parameters to the distances below and above an estimate


def _best(cases: Sequence[tuple[pd.DataFrame, Reach]], start: Sequence[float]) -> list[float]:
    """Return the parameters with the least interval score of Gneiting and Raftery (2007).

    Each case is one station's rows or sums with their bounds, and all count alike.
    """
    known = [(rows["error"].to_numpy(), rows["doubt"].to_numpy(), reach) for rows, reach in cases]

    def score(parameters: Floats) -> float:
        total = 0.0
        for error, doubt, reach in known:
            below, above = np.sqrt(reach(parameters) ** 2 + doubt**2) * np.ones((2, 1))
            outside = np.maximum(-below - error, 0) + np.maximum(error - above, 0)
            total += np.log((below + above + 2 / _MISSED * outside).mean())
        return total

    found = optimize.minimize(score, start, method="Nelder-Mead", tol=1e-4)
    return [round(abs(float(each)), 3) for each in found.x]


def _reach(rows: pd.DataFrame, others: list[str], terms: int, fixed: Sequence[float] = ()) -> Reach:
    """Return the bounds from the columns `others` and the first `terms`, given their shares."""
    given, own = (rows[names].to_numpy().T ** 2 for names in (others, _TERMS[:terms]))
    return lambda shares: np.sqrt(given + np.r_[fixed, shares] ** 2 @ own)


def _fit_shares(places: Sequence[pd.DataFrame]) -> list[float]:
    """Return a transposition's shares: the lasting ones from months, then the others from rows."""
    months = []
    for rows in places:
        month = rows["day"].to_numpy().astype("datetime64[D]").astype("datetime64[M]")
        groups = rows.groupby(["plane", month])
        if len(sums := groups.sum()[groups["day"].nunique() >= LEAST_DAYS_A_MONTH]):
            months.append((sums, _reach(sums, ["albedo"], LASTING, [_TILTED])))
    lasting = [_TILTED, *_best(months, [0.05])]
    some = [rows[:: len(rows) // _MOST_ROWS + 1] for rows in places]
    cases = [(rows, _reach(rows, ["below", "above"], len(_TERMS), lasting)) for rows in some]
    return lasting + _best(cases, [0.15, 0.05, 0.1])


def _days(rows: pd.DataFrame, shares: Sequence[float]) -> tuple[pd.DataFrame, Reach]:
    """Return a station's daily sums, and their bounds given `Margins.day`."""
    below, above = _reach(rows, ["below", "above"], len(_TERMS))(np.array(shares))
    (lasting,) = _reach(rows, ["albedo"], LASTING)(np.array(shares[:LASTING]))
    sums = rows.assign(below=below, above=above, lasting=lasting).groupby(["plane", "day"]).sum()
    sides = sums[["below", "above"]].to_numpy().T
    share = sums["lasting"].to_numpy() / sides.mean(axis=0)
    return sums, lambda day: sides * margins.share_in_a_sum(share, day[0], 1)


def fit_margins(stations: Sequence[dict[str, pd.DataFrame]]) -> Margins:
    """Return the margins that bound rows, days and months, given each station's `error_rows`."""
    shares = {each: _fit_shares([rows[each] for rows in stations]) for each in TRANSPOSITIONS}
    days = [_days(rows[each], shares[each]) for rows in stations for each in TRANSPOSITIONS]
    return Margins(shares["hay"], shares["perez"], *_best(days, [0.5]))
