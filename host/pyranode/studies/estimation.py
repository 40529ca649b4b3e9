"""Estimates by any model, including those that first learn from the measured DHI or DNI."""

from collections.abc import Iterable, Iterator

import pandas as pd

from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.albedo import require_source
from pyranode.irradiance.separation.published.catalogue import FITTED
from pyranode.irradiance.series.calendar import Calendar, Every, slot_minutes
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.pipeline.estimate import estimate_chunks
from pyranode.pipeline.sums import as_minutes, by_calendar, quarter_sums
from pyranode.quality.screen import Screen
from pyranode.station.site import Plant
from pyranode_core.coefficients import Coefficients


def roles_learned_from(model: str | None) -> tuple[str, ...]:
    """Return the roles, besides `ghi`, that a model is fitted to: none for a fixed model."""
    return ("dhi", "dni") if model in FITTED else ()


def estimate_tables(
    observed: Observed, plant: Plant, model: str, coefficients: Coefficients
) -> Iterator[pd.DataFrame]:
    """Return the table of results in consecutive pieces, as `estimate_chunks` makes them.

    A fitted model first learns from the rows that pass quality control.
    """
    if plant.measures_albedo and len(observed):
        require_source(observed.columns)
    fraction = Screen(observed).fraction() if model in FITTED else None
    return estimate_chunks(observed, plant, model, coefficients, fraction)


def _within(table: pd.DataFrame, first: int | None, last: int | None) -> pd.DataFrame:
    starts = minutes_of(table.index)
    return table.iloc[slice(*(edge and starts.searchsorted(edge) for edge in (first, last)))]


def cut_and_summed(
    tables: Iterable[pd.DataFrame],
    step: int,
    period: tuple[int | None, int | None],
    every: Every | None,
    calendar: Calendar,
) -> Iterator[pd.DataFrame]:
    """Yield the results within `period`, in the calendar's time zones and summed up to `every`.

    `tables` have rows of `step` minutes. `period` is the start and the excluded end in minutes
    since 1970, with None for an open end. It is applied after the split, so that the rows before it
    still fill the moving windows. If `every` is None, the rows are not summed.
    """
    if every is None:
        for table in tables:
            yield from calendar.split(_within(table, *period))
        return
    minutes = (as_minutes(each.assign(minutes=step)) if step > 1 else each for each in tables)
    sums = [quarter_sums(_within(each, *period), slot_minutes(every)) for each in minutes]
    yield from by_calendar(pd.concat(sums).groupby(level=0).sum(), every, calendar)
