"""The pipeline's steps, in their order.

Two more take the table that `run` returns: `fill` guesses what it lacks, where that is asked for,
and `sums` adds it up.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from pyranode.irradiance.arrays import Ints
from pyranode.pipeline.choose import choose
from pyranode.pipeline.combine import combine, shared_roles
from pyranode.pipeline.correct import corrected
from pyranode.pipeline.derive import as_derived, derive
from pyranode.pipeline.planes import light_on_planes
from pyranode.pipeline.rows import Rows, flagged
from pyranode.pipeline.split import split_ghi
from pyranode.quality.screen import Screen, unscreened
from pyranode.station.roles import SPREAD


def run(offered: Sequence[Rows], screen: bool = True) -> pd.DataFrame:
    """Return the table of results, with no two rows overlapping. `docs/results.md` has its columns.

    Where the `offered` rows overlap, the earlier in the list count first. Without `screen`, every
    value is taken as sound. Columns that begin with `_` are for `sums`; `rows.public` drops them.
    """
    # Correct: the operator's factors, exclusions and rulings come first.
    offered = [correct(rows) for rows in offered]
    # Screen: each channel's value in each row is sound, or is not for some reason.
    verdicts: Sequence[Mapping[str, Ints]] = [screened(rows, screen) for rows in offered]
    # Combine: the sound sensors of each quantity give its value.
    shared = shared_roles(offered)
    offered, verdicts = zip(
        *(combine(*each, shared) for each in zip(offered, verdicts, strict=True)), strict=True
    )
    # Derive: a station with no sensor for GHI gets it from those in a plane.
    offered, verdicts = zip(*map(derive, offered, verdicts), strict=True)
    # Choose: each minute counts once, and by a sound value if there is one.
    chosen = choose(offered, verdicts)
    # Split GHI into diffuse and beam, and turn those into the light on each plane.
    tables = []
    for number, taken, places in chosen.by_origin():
        separated = split_ghi(offered[number], taken, verdicts[number])
        columns = light_on_planes(offered[number], separated, verdicts[number])
        columns = as_derived(columns, offered[number], taken, verdicts[number])
        tables.append(pd.DataFrame(columns, places, copy=False))
    light = pd.concat(tables).sort_index() if tables[1:] else tables[0]
    # A row that is not sound keeps its values and estimates, and gains a flag.
    plants = [rows.plant for rows in offered]
    return flagged(light, chosen.channels, chosen.starts, chosen.lengths, plants)


def correct(rows: Rows) -> Rows:
    """Return some rows with their corrections applied."""
    observed = corrected(rows.observed, rows.corrections)
    factor = observed.factors.get("ghi", 1)
    carried = {
        name: each * factor if name in SPREAD else each for name, each in rows.carried.items()
    }
    return replace(rows, observed=observed, carried=carried, corrections=())


def screened(rows: Rows, screen: bool = True) -> Mapping[str, Ints]:
    """Return the verdicts on some rows, by channel."""
    if not screen:
        return unscreened(rows.observed, rows.plant)
    return Screen(rows.observed, plant=rows.plant).verdicts
