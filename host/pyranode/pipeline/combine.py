"""From channels to quantities: the sound sensors of each quantity give its value.

Afterwards a role's name, or `plane NAME`, is the key of a quantity. Where a quantity is not simply
the one channel of that name, its channels are kept beside it as `channel NAME`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.albedo import REACH_MINUTES
from pyranode.pipeline.rows import CHANNEL, Channel, Rows
from pyranode.quality.screen import MISSING, SOUND
from pyranode.quality.screen.agreement import disputed
from pyranode.quality.screen.trace import sensors_of
from pyranode.station.roles import ROLES, SPREAD
from pyranode_core import flags

_LEAST_LIGHT = 20  # W/m²; in less, offsets rule a ratio


def shared_roles(offered: Sequence[Rows]) -> set[str]:
    """Return the roles that have any channel of another name."""
    named = (each for rows in offered for each in sensors_of(rows.observed, rows.plant).items())
    return {
        sensor.role
        for name, sensor in named
        if name != sensor.role and sensor.quantity == sensor.role
    }


def _mean(values: Floats) -> Floats:
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count, count, np.nan)


def _without_a_step(minutes: Ints, values: Floats, is_light: bool) -> Floats:
    """Return the mean of some sensors, which are NaN where they are not sound.

    While one is out, each other is set to what the mean has been beside it in the last week. So the
    mean makes no step, and drifts to that of the others within a week.
    """
    mean, first = _mean(values), minutes.searchsorted(minutes - REACH_MINUTES, "right")
    seen = values > _LEAST_LIGHT if is_light else np.isfinite(values)

    def last_week(each: Floats | float) -> Ints:
        # Whole numbers, so that a sum is the same wherever the series began.
        so_far = np.cumsum(np.rint(100 * np.where(seen, each, 0)).astype(np.int64), axis=1)
        return so_far - np.pad(so_far, ((0, 0), (1, 0)))[:, first]

    if is_light:
        adjusted = values * (last_week(mean) + 1) / (last_week(values) + 1)
    else:
        adjusted = values + (last_week(mean) - last_week(values)) / np.maximum(last_week(1), 1)
    return np.where(np.isfinite(values).all(axis=0), mean, _mean(adjusted))


def _quantity(observed: Observed, role: str, members: Sequence[Channel]) -> Channel:
    """Return what some channels give together; where none is sound, the first with a value."""
    if len(members) == 1:
        return members[0]
    values, raised, verdicts = map(np.array, zip(*members, strict=True))
    sound, rows = np.where(verdicts == SOUND, values, np.nan), np.arange(len(observed))
    if role == "power":  # inverters add up, and so all must be sound
        first = (verdicts != SOUND).argmax(axis=0)
        return Channel(values.sum(axis=0), raised[first, rows], verdicts[first, rows])
    first = (1 * (verdicts != MISSING) + (verdicts == SOUND)).argmax(axis=0)
    value, bits = (
        _without_a_step(observed.minutes, sound, ROLES[role].is_light),
        raised[first, rows],
    )
    if ROLES[role].is_light:
        bits = bits | disputed(observed.minutes, observed.step, sound) * flags.DISPUTED
    return Channel(
        np.where(np.isnan(value), values[first, rows], value), bits, verdicts[first, rows]
    )


def combine(
    rows: Rows, verdicts: Mapping[str, Ints], shared: Collection[str]
) -> tuple[Rows, Mapping[str, Ints]]:
    """Return rows and their verdicts by quantity. `shared` is that of `shared_roles`."""
    observed, plant, nothing = rows.observed, rows.plant, 0 * rows.observed.minutes
    without_ghi = observed.flags.get("ghi", nothing) & flags.DERIVED > 0
    if not (plant.sensors or without_ghi.any() or shared):
        return rows, verdicts
    sensors = sensors_of(observed, plant)
    found: dict[str, Channel] = {}
    groups: dict[str, dict[str, Channel]] = {}
    for name, sensor in sensors.items():
        own = Channel(observed[name], observed.flags.get(name, nothing), verdicts[name])
        if name == "ghi" and "ghi" in shared and without_ghi.any() and without_ghi.all():
            continue  # there is no such channel
        found[name if name == sensor.role and name not in shared else CHANNEL + name] = own
        if sensor.quantity and (sensor.plane or sensor.role in shared):
            groups.setdefault(sensor.quantity, {})[name] = own
    for quantity, members in groups.items():
        role = sensors[next(iter(members))].role
        # A channel called `power` is the whole plant's, which has the inverters' in it.
        chosen = [members["power"]] if "power" in members else list(members.values())
        found[quantity] = _quantity(observed, role, chosen)
    if "ghi" in groups:  # some sensor measures it
        found["ghi"] = found["ghi"]._replace(flags=found["ghi"].flags & ~flags.DERIVED)
    found.setdefault(
        "ghi", Channel(observed["ghi"], observed.flags.get("ghi", nothing), verdicts["ghi"])
    )

    poa = sensors.get("poa")
    if (
        poa
        and len(plant.planes) == 1
        and not (poa.plane or poa.tilt is not None or groups.keys() - ROLES)
    ):
        # With one plane and no GHI, that is where the sensor lies.
        alone, own = found["ghi"].flags & flags.DERIVED > 0, found["poa"]
        if alone.any():
            placed = Channel(
                np.where(alone, own.values, np.nan),
                own.flags * alone,
                np.where(alone, own.verdicts, MISSING),
            )
            found[f"plane {plant.planes[0].name}"] = placed

    several = (
        len(groups.get("ghi", ())) > 1
    )  # then the spread and the logger's split are of one only
    spread = {name: observed[name] for name in SPREAD if name in observed and not several}
    observed = replace(
        observed,
        columns={key: each.values for key, each in found.items()} | spread,
        flags={key: each.flags for key, each in found.items()},
    ).under(observed.sun)
    rows = replace(rows, observed=observed, logged=None if several else rows.logged)
    return rows, {key: each.verdicts for key, each in found.items()}
