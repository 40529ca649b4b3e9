"""How the rows of a file or a source stand to stored rows that share some of their time.

All such rows are kept, and reading counts each minute once. Between rows of the same length it
takes the one with the higher `precedence`, which is given here. In every function `starts` are
minutes since 1970 in rising order, and `step` is the rows' length in minutes.
"""

import numpy as np
import sqlalchemy as sa

from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.separation.choice import COARSEST_MINUTES
from pyranode.store.db.engines import select_columns
from pyranode.store.db.schema import minutes


def _near(
    connection: sa.Connection, starts: Ints, step: int, *where: sa.ColumnElement[bool]
) -> dict[str, Floats]:
    """Return stored rows around `starts`, in the order of time, but none with a suspect clock."""
    column = minutes.c
    near = column.minute.between(int(starts[0]) - COARSEST_MINUTES, int(starts[-1]) + step)
    numbers = {name: sa.func.coalesce(column[name], 0) for name in ("minute", "step", "precedence")}
    found, _ = select_columns(connection, numbers, {}, near, ~column.clock_suspect, *where)
    order = np.argsort(found["minute"])
    return {name: values[order] for name, values in found.items()}


def with_other_journals(
    connection: sa.Connection, station: str, journal: str, starts: Ints, step: int
) -> int:
    """Return how many rows overlap a logger's minutes, or stored rows of another length."""
    others = minutes.c.station == station, minutes.c.journal != journal
    found = _near(connection, starts, step, *others)
    ends = np.maximum.accumulate(np.append(-1, found["minute"] + found["step"]))
    return int((ends[np.searchsorted(found["minute"], starts + step)] > starts).sum())


def precedences(
    connection: sa.Connection, station: str, journal: str, starts: Ints, step: int, above: bool
) -> Floats:
    """Return for each row a precedence below the journal's rows that it overlaps, or NaN if none.

    With `above`, it is above theirs instead, and rows stored at `starts` are not among them.
    """
    wanted = np.full(len(starts), np.nan)
    if step == 1:  # minutes that overlap have the same start, and so are the same row
        return wanted
    own = minutes.c.station == station, minutes.c.journal == journal
    found = _near(connection, starts, step, *own)
    rivals = ~np.isin(found["minute"], starts) if above else slice(None)
    stored, theirs = found["minute"][rivals], found["precedence"][rivals].tolist()
    firsts = np.searchsorted(stored, starts - step, "right")
    stops = np.searchsorted(stored, starts + step)
    for at in np.flatnonzero(firsts < stops):
        met = theirs[firsts[at] : stops[at]]
        wanted[at] = max(met) + 1 if above else min(met) - 1
    return wanted
