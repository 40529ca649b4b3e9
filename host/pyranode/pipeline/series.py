"""Running a whole series through the pipeline, piece by piece, as `estimate` does."""

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Ints
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.albedo import require_source
from pyranode.irradiance.plane.sensors import without_ghi
from pyranode.irradiance.separation.choice import OWN
from pyranode.irradiance.separation.published.catalogue import FITTED, FIXED
from pyranode.irradiance.separation.split import to_e4
from pyranode.irradiance.series.calendar import Calendar
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.pipeline.combine import combine, shared_roles
from pyranode.pipeline.derive import derive
from pyranode.pipeline.fill import Filling
from pyranode.pipeline.rows import IN_PLANE, Rows, reach
from pyranode.pipeline.split import without_hills
from pyranode.pipeline.steps import run, screened
from pyranode.pipeline.sums import within
from pyranode.quality.components import Comparison
from pyranode.quality.screen.trace import sensors_of
from pyranode.station.roles import ROLES
from pyranode.station.site import Plant
from pyranode_core.coefficients import Coefficients
from pyranode_core.flags import DERIVED

# Small enough for the working arrays to stay in cache, so time grows in step with the data.
_PIECE_ROWS = 16384


def _published_e4(observed: Observed, plant: Plant, model: str) -> Ints:
    """Return every row's diffuse fraction by a published model, fitting it first if need be."""
    sky = without_hills(observed, plant)[0].sky
    if model in FIXED:
        return to_e4(FIXED[model](sky))
    if observed.diffuse() is None:
        raise PyranodeError(
            f"{model} is fitted to measured DHI or DNI, and there is none. Choose another model."
        )
    return to_e4(FITTED[model](sky, Comparison(observed).fraction())(sky))


def results_of(
    observed: Observed,
    plant: Plant,
    model: str,
    coefficients: Coefficients | None = None,
    screen: bool = True,
    since: int = 0,
    channels: bool = False,
) -> Iterator[pd.DataFrame]:
    """Yield the table of results in consecutive pieces. With no rows, yield one empty table.

    Channels other than GHI serve the screen and the albedo, and are in the table only with
    `channels`. The results begin with the row of index `since`, which counts from the end if it is
    negative.
    """
    minutes, step = observed.minutes, observed.step
    if "ghi" not in observed:
        columns = {"ghi": np.full(len(minutes), np.nan), **observed.columns}
        observed = replace(
            observed, columns=columns, flags={**observed.flags, "ghi": 0 * minutes + DERIVED}
        )
    if plant.measures_albedo and len(observed) and not since:
        require_source(
            {each.role: observed[name] for name, each in sensors_of(observed, plant).items()}
        )
    given = None
    if model not in OWN and len(minutes):
        whole = Rows(observed, plant, model, coefficients, np.ones(len(minutes), np.bool_))
        if plant.sensors or without_ghi(observed).any():
            whole = derive(*combine(whole, screened(whole, screen), shared_roles([whole])))[0]
        given = _published_e4(whole.observed, plant, model)
    before, after = reach(model, step, [plant], screen)
    size = max(_PIECE_ROWS, 8 * (before + after) // step)
    for first in range(since % max(len(minutes), 1), max(len(minutes), 1), size):
        own = minutes[first : first + size]
        ends = [own[0] - before, own[-1] + after + 1] if len(own) else [0, 0]
        near = slice(*minutes.searchsorted(ends))
        wanted = (np.arange(near.start, near.stop) - first) // size == 0
        fraction_e4 = None if given is None else given[near]
        rows = Rows(observed.rows(near), plant, model, coefficients, wanted, None, fraction_e4)
        results = run([rows], screen)
        yield results if channels else of_ghi(results)


def of_ghi(results: pd.DataFrame) -> pd.DataFrame:
    """Return a table of results without the channels, and the verdicts on those that only help."""
    used = results.columns.str.startswith((IN_PLANE, "ghi_low")).any().item()
    helping = set(ROLES) - {"ghi", *["poa"] * used}
    others = results.columns.str.match(f"measured_|_verdict ({'|'.join(helping)})$")
    return results.loc[:, ~others] if others.any() else results


def filling_of(
    pieces: Iterable[pd.DataFrame], plant: Plant, step: int, zone: datetime.tzinfo
) -> Filling:
    """Return the `Filling` of a series' results, which should have their `channels`."""
    results = pd.concat(pieces)
    starts = minutes_of(results.index)
    recorded = (int(starts[0]), int(starts[-1]) + step) if len(starts) else (0, 1)
    return Filling(
        lambda start, end: within(results, start - step + 1, end),
        [(0, plant)],
        Calendar([zone]),
        recorded,
    )
