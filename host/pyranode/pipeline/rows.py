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
from pyranode.station.roles import ROLES
from pyranode.station.site import Plant
from pyranode_core import flags
from pyranode_core.coefficients import Coefficients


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


def reach(model: str, step: int, measures_albedo: bool, screen: bool) -> tuple[int, int]:
    """Return for how many minutes before and after a row the others can affect its results."""
    before, after = reach_minutes(model, step)
    screened = REACH_MINUTES * screen
    return max(before, screened) + albedo.REACH_MINUTES * measures_albedo, max(after, screened)


class Channel(NamedTuple):
    """One channel's values, with the flags that they came with and the screen's verdicts."""

    values: Floats
    flags: Ints
    verdicts: Ints


def flagged(
    light: pd.DataFrame, channels: Mapping[str, Channel], starts: Ints, lengths: Ints
) -> pd.DataFrame:
    """Return the table of results: the `light` with the measured channels, flags and verdicts."""
    columns: dict[str, Any] = {}
    for name, (values, raised, verdicts) in channels.items():
        role, excluded = ROLES[name], (verdicts >= 0) * flags.EXCLUDED
        if name == "ghi":  # whether the sun was low, or a limit acted, is for the split to say
            raised = raised & ~(flags.LOW_SUN | flags.BEAM_LIMITED) | light["flags"].to_numpy()
            columns["flags"] = raised | excluded
        else:
            beyond = ((values < role.least) | (values > role.most)) * flags.OUT_OF_RANGE
            raised = raised | beyond | np.isnan(values) * flags.MISSING
            columns |= {role.column: values, f"{role.column}_flags": raised | excluded}
        columns[f"_verdict {name}"] = verdicts.astype(np.int8)
    if (lengths > 1).any():
        columns["minutes"] = lengths
    whole = {name: light[name].array for name in light.columns} | columns
    return pd.DataFrame(whole, stamps(starts), copy=False)


def sound(results: pd.DataFrame, role: str) -> Floats:
    """Return a role's values in a table of results, with NaN where they may not be counted."""
    name = ROLES[role].column
    if name not in results:
        return np.full(len(results), np.nan)
    raised = results["flags" if role == "ghi" else f"{name}_flags"].fillna(0).to_numpy(np.int64)
    return np.where(raised & (flags.EXCLUDED | flags.OUT_OF_RANGE), np.nan, results[name])


def public(results: pd.DataFrame, *without: str) -> pd.DataFrame:
    """Return a table of results without the columns that are for the sums alone, and some more."""
    return results[[name for name in results.columns if name[0] != "_" and name not in without]]
