"""What goes into the pipeline, and how its table says which values are sound."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane import albedo
from pyranode.irradiance.separation.own_models import reach_minutes
from pyranode.irradiance.separation.split import Split
from pyranode.irradiance.series.stamps import stamps
from pyranode.pipeline.correct import Correction
from pyranode.quality.screen import REACH_MINUTES
from pyranode.station.roles import MEASURED, ROLES, Role
from pyranode.station.site import Plant, plane_suffix
from pyranode_core import flags
from pyranode_core.coefficients import Coefficients

CHANNEL, IN_PLANE = "channel ", "poa_measured"  # see `combine`


@dataclass(frozen=True)
class Rows:
    """Measurements of one interval, and all that says how they are read.

    Results are made for the rows that `wanted` marks. The rest are their neighbours within `reach`,
    which the screen and the models' moving windows read.
    """

    observed: Observed
    plant: Plant
    model: str
    coefficients: Coefficients | None
    wanted: Bools
    logged: Split | None = None  # a logger's own estimates, which stand where they are `valid`
    fraction_e4: Ints | None = None  # a published model's, which reads a whole series at once
    carried: Mapping[str, Any] = field(default_factory=dict)  # further columns, for the results
    corrections: Sequence[Correction] = ()

    def key_in_results(self, key: str) -> str:
        """Return `poa_measured` and its suffix for `plane NAME`, and any other key as it is."""
        planes = self.plant.planes
        own = (plane for plane in planes if key == f"plane {plane.name}")
        return next((IN_PLANE + plane_suffix(planes, plane) for plane in own), key)


def reach(model: str, step: int, plants: Sequence[Plant], screen: bool) -> tuple[int, int]:
    """Return for how many minutes before and after a row the others can affect its results."""
    before, after = reach_minutes(model, step)
    screened = REACH_MINUTES * screen
    # A measured albedo goes by the last week, and so does the mean of several sensors.
    weekly = any(plant.measures_albedo or plant.has_several_of_a_kind for plant in plants)
    # A derived GHI is split twice, and with several sensors it goes by their verdicts.
    named = any(plant.sensors for plant in plants)
    before, after = (max(2 * each, screened + each * named) for each in (before, after))
    return before + albedo.REACH_MINUTES * weekly, after


class Channel(NamedTuple):
    """One channel's values, with the flags that they came with and the screen's verdicts."""

    values: Floats
    flags: Ints
    verdicts: Ints


def column_of(channel: str) -> str:
    """Return a channel's column in the results, if it is not one of several for GHI."""
    return channel if channel == "ghi" else f"measured_{channel}"


def flagged(
    light: pd.DataFrame,
    channels: Mapping[str, Channel],
    starts: Ints,
    lengths: Ints,
    plants: Sequence[Plant],
) -> pd.DataFrame:
    """Return the table of results: the `light` with the measured channels, flags and verdicts."""
    columns: dict[str, Any] = {}

    def role_of(name: str) -> Role | None:
        return next((ROLES[each.role] for plant in plants if (each := plant.sensor_of(name))), None)

    combined = {role_of(key.removeprefix(CHANNEL)) for key in channels if key.startswith(CHANNEL)}
    for key, (values, raised, verdicts) in channels.items():
        name, in_plane = key.removeprefix(CHANNEL), key.startswith(IN_PLANE)
        role, raised = (
            ROLES["poa"] if in_plane else role_of(name),
            raised | (verdicts >= 0) * flags.EXCLUDED,
        )
        if role is None:  # of a plane that the plant no longer has
            continue
        of_several = key == role.name and role in combined and not key.startswith("poa")
        if not (in_plane or of_several):
            columns[f"_verdict {name}"] = verdicts.astype(np.int8)
        if key == "ghi":  # whether the sun was low, or a limit acted, is for the split to say
            columns["flags"] = (
                raised & ~(flags.LOW_SUN | flags.BEAM_LIMITED) | light["flags"].to_numpy()
            )
            continue
        beyond = (values < role.least) | (values > role.most)
        raised = (
            raised & ~flags.DERIVED | beyond * flags.OUT_OF_RANGE | np.isnan(values) * flags.MISSING
        )
        column = (
            key
            if in_plane
            else f"_all {key}"
            if of_several and CHANNEL + key in channels
            else f"measured_{name}"
        )
        columns |= {column: values, f"{column}_flags": raised}
        if role.is_light and column not in MEASURED:
            columns[f"_light {column}"] = np.ones(len(values), np.int8)
    if (lengths > 1).any():
        columns["minutes"] = lengths
    whole = {name: light[name].array for name in light.columns} | columns
    return pd.DataFrame(whole, stamps(starts), copy=False)


def has_flag(results: pd.DataFrame, column: str, bits: int) -> Bools:
    """Mark the results in which a measured column has any of some flags."""
    raised = results["flags" if column == "ghi" else f"{column}_flags"]
    return raised.fillna(0).to_numpy(np.int64) & bits > 0


def counted(results: pd.DataFrame, column: str) -> Floats:
    """Return a measured column of the results, with NaN where a value may not be counted."""
    if column not in results:
        return np.full(len(results), np.nan)
    left_out = has_flag(results, column, flags.EXCLUDED | flags.OUT_OF_RANGE)
    return np.where(left_out, np.nan, results[column])


def sound(results: pd.DataFrame, role: str) -> Floats:
    """Return what the sensors of a role give together, with NaN where that is not sound."""
    own = counted(results, column_of(role))
    if f"_all {role}" not in results:
        return own
    together = counted(results, f"_all {role}")
    return np.where(np.isnan(together), own, together)


def own_column(results: pd.DataFrame, channel: str) -> str:
    """Return the column of the results that has one channel's own values."""
    return f"measured_{channel}" if f"measured_{channel}" in results else column_of(channel)


def public(results: pd.DataFrame, *without: str) -> pd.DataFrame:
    """Return a table of results without the columns that are for the sums alone, and some more."""
    return results[[name for name in results.columns if name[0] != "_" and name not in without]]
