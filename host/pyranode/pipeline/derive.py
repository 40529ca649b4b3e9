"""GHI for the rows of a station that has only sensors in a plane, and what follows from that."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyranode.irradiance.arrays import Ints
from pyranode.irradiance.inversion import invert
from pyranode.irradiance.plane import albedo
from pyranode.irradiance.plane.sensors import sensor_planes
from pyranode.irradiance.separation.choice import OWN
from pyranode.irradiance.separation.own_models import reach_minutes
from pyranode.pipeline.rows import CHANNEL, Rows
from pyranode.quality.screen import MISSING, SOUND
from pyranode.station.roles import ROLES
from pyranode.station.site import Plane, plane_suffix
from pyranode_core import flags, models

_ERROR = "error of ghi"  # a column beside the derived GHI: its 90 % error either way, in W/m²
_LASTING = 0.6  # of that error, which remains in a sum
_INHERITED = flags.INCOMPLETE | flags.CORRECTED  # from the sensor


def _sources(rows: Rows) -> Iterator[tuple[str, Plane]]:
    """Yield the key and the plane of each light in a plane, as `combine` has left them."""
    observed, plant = rows.observed, rows.plant
    yield from (
        (key, plane) for plane in plant.planes if (key := f"plane {plane.name}") in observed
    )
    keys = {key.removeprefix(CHANNEL): key for key in observed.columns}
    for name, plane in sensor_planes(plant, keys).items():
        if all(plane is not each for each in plant.planes):
            yield keys[name], plane


def _needed(rows: Rows) -> slice:
    """Return the rows that the wanted ones depend on, by way of the inversion and the split."""
    minutes, wanted = rows.observed.minutes, rows.observed.minutes[rows.wanted]
    if rows.plant.measures_albedo or not len(wanted):
        return slice(None)
    before, after = reach_minutes(rows.model, rows.observed.step)
    return slice(*minutes.searchsorted([wanted[0] - 2 * before, wanted[-1] + 2 * after + 1]))


def derive(rows: Rows, verdicts: Mapping[str, Ints]) -> tuple[Rows, Mapping[str, Ints]]:
    """Return rows and their verdicts, with a GHI in those that are flagged as `DERIVED`.

    The planes whose light is sound give it, each weighted by how sure it is. Where none is sound,
    the first with a value gives it, with its verdict. Where none has a value, GHI is missing.
    """
    observed, count = rows.observed, len(rows.observed)
    raised = observed.flags.get("ghi", 0 * observed.minutes)
    lacking = raised & flags.DERIVED > 0
    if not lacking.any():
        return rows, verdicts
    asked, role = np.zeros(count, np.bool_), ROLES["poa"]
    asked[_needed(rows)] = True
    ground = verdicts.keys() & albedo.ROLES
    sound = {each: np.where(verdicts[each] == SOUND, observed[each], np.nan) for each in ground}
    around = replace(observed, columns=sound).under(observed.sun)
    model = rows.model if rows.model in OWN else models.DEFAULT

    ghi, error, weights = np.zeros((3, count))
    verdict, bits, clear = np.full(count, MISSING), 0 * raised, np.zeros(count, np.bool_)
    for key, plane in _sources(rows):
        light = observed[key]
        light = np.where(
            asked & lacking & (light >= role.least) & (light <= role.most), light, np.nan
        )
        found = invert(around, light, plane, rows.plant, model, rows.coefficients)
        own = np.where(np.isnan(light) & (verdicts[key] == SOUND), MISSING, verdicts[key])
        outranks = (verdict == MISSING) | (own == SOUND) & (verdict != SOUND)
        counts = (outranks | (own == SOUND)) & ~np.isnan(light)
        weight = np.where(counts, 1 / (1 + found.error**2), 0)
        weights = np.where(outranks, 0, weights) + weight
        share = np.divide(weight, weights, out=np.zeros(count), where=counts)
        ghi += share * (np.nan_to_num(found.ghi) - ghi)
        # Their errors have one cause, so together they are no surer than the surest.
        error += share * (np.nan_to_num(found.error) - error)
        clear = clear & ~outranks | counts & ~found.ambiguous
        bits = bits * ~outranks | counts * (observed.flags[key] & _INHERITED)
        verdict = np.where(outranks, own, verdict)

    made = weights > 0
    bits |= np.where(verdict == MISSING, flags.MISSING, flags.DERIVED)
    bits |= (made & ~clear) * flags.AMBIGUOUS
    columns = {
        "ghi": np.where(made, ghi.round(1), observed["ghi"]),
        _ERROR: np.where(made & (verdict == SOUND), error, np.nan),
    }
    observed = replace(
        observed,
        columns={**observed.columns, **columns},
        flags={**observed.flags, "ghi": np.where(lacking, raised & ~flags.DERIVED | bits, raised)},
    ).under(observed.sun)
    judged = {**verdicts, "ghi": np.where(lacking, verdict, verdicts["ghi"])}
    return replace(rows, observed=observed), judged


def as_derived(
    columns: dict[str, Any], rows: Rows, taken: Ints, verdicts: Mapping[str, Ints]
) -> dict[str, Any]:
    """Return the result `columns` of the rows `taken`, allowing for a GHI that was derived.

    They gain `ghi_low` and `ghi_high`, and all bounds widen by GHI's relative error. A plane that
    has sound sensors gets what they measured, with its parts scaled to add up to that.
    """
    if _ERROR not in rows.observed:
        return columns
    observed, planes, ghi = rows.observed, rows.plant.planes, columns["ghi"]
    error = observed[_ERROR][taken]
    derived, share = ~np.isnan(error), np.nan_to_num(error / np.maximum(ghi, 1))
    found = columns | {"ghi_low": np.maximum(ghi - error, 0), "ghi_high": ghi + error}
    found["_derived"] = _LASTING * error

    def widen(name: str, low: str, high: str) -> None:
        value = columns[name]
        below, above = (np.hypot(columns[each] - value, share * value) for each in (low, high))
        found[low] = np.where(derived, np.maximum(value - below, 0), columns[low])
        found[high] = np.where(derived, value + above, columns[high])

    widen("dhi", "dhi_low", "dhi_high")
    for plane in planes:
        suffix, key = plane_suffix(planes, plane), f"plane {plane.name}"
        whole, low, high, direct, sky, ground = (
            f"poa_{name}{suffix}"
            for name in ("global", "low", "high", "direct", "sky_diffuse", "ground_diffuse")
        )
        widen(whole, low, high)
        if key in observed:
            measured = np.maximum(observed[key][taken], 0)
            own = derived & (verdicts[key][taken] == SOUND) & ~np.isnan(measured)
            scale = measured / np.maximum(columns[whole], 1e-6)
            parts = {name: columns[name] * scale for name in (direct, ground)}
            parts[sky] = np.maximum(measured - parts[direct] - parts[ground], 0)
            parts |= dict.fromkeys((whole, low, high), measured)
            found |= {name: np.where(own, each, found[name]) for name, each in parts.items()}
    return found
