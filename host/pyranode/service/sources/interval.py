"""Finding the interval of a followed table, whose first rows may be too few to show it."""

import re
from dataclasses import replace

import numpy as np

from pyranode.errors import PyranodeError
from pyranode.formats.reading.measurements import Readings
from pyranode.formats.reading.parts import HOUR_MS, MINUTE_MS, UnsettledError
from pyranode.irradiance.arrays import Ints
from pyranode.irradiance.separation.choice import COARSEST_MINUTES
from pyranode.irradiance.series.intervals import STAMP_POSITION, Spacing
from pyranode.service.sources.bookmark import Bookmark
from pyranode.service.sources.lines import Table

_ENOUGH_ROWS = 20  # so many show any interval; if they have none, each is taken as a minute
_EVEN_MS = 5000
_ANY = Spacing(HOUR_MS)  # for reading stamps: no sum is too bright for it


def _is_clear(times_ms: Ints, spacing: Spacing) -> bool:
    """Whether rows leave no doubt about the spacing that was found in them."""
    if len(times_ms) >= _ENOUGH_ROWS:
        return True
    length_ms = spacing.length_ms
    if not length_ms or spacing.drifts:
        return False
    if length_ms < MINUTE_MS and (len(times_ms) < 3 or MINUTE_MS % length_ms):
        return False
    off_ms = (np.diff(times_ms) + length_ms // 2) % length_ms - length_ms // 2
    return bool((np.abs(off_ms) <= min(_EVEN_MS, length_ms // 10)).all())


def _carried_on(data: Readings, place: Bookmark) -> Spacing | None:
    """Return the spacing of the table before, if the new rows go on from it at the same pace."""
    if place.tail and place.tail.last_ms:
        spacing, last_ms = place.tail.spacing, place.tail.last_ms
    elif place.step_ms and place.last:
        spacing = Spacing(place.step_ms)
        last_ms = place.last * MINUTE_MS + round(STAMP_POSITION[data.stamp] * place.step_ms)
    else:
        return None
    paces = np.diff(data.rows.times_ms, prepend=last_ms) / (spacing.length_ms or MINUTE_MS)
    return spacing if len(paces) and abs(np.median(paces) - 1) < 0.15 else None


def first_readings(table: Table, lines: list[bytes], place: Bookmark) -> Readings:
    """Return the readings of a table's first lines, or raise PyranodeError to wait for more.

    A fault of single lines is passed over. Any other refuses the table, as `import` would.
    """
    try:
        stamps = table.read(lines, _ANY)
    except PyranodeError as error:
        if isinstance(error, UnsettledError) or not re.search(r"line \d+", str(error)):
            raise
        lines = [x for read, _ in replace(table).pieces(lines, _ANY, lambda _: None) for x in read]
        if not lines:
            raise
        stamps = table.read(lines, _ANY)
    found, given = None, table.settings.interval
    try:
        found = table.read(lines, None).spacing
    except PyranodeError:  # such as sums, in too few rows to show what to divide them by
        if len(lines) >= _ENOUGH_ROWS and not given:
            raise
    times_ms = stamps.rows.times_ms
    spacing = found if found and _is_clear(times_ms, found) else None
    if len(times_ms) < _ENOUGH_ROWS:
        spacing = _carried_on(stamps, place) or spacing
    is_short = bool(spacing and (spacing.length_ms or MINUTE_MS) < MINUTE_MS)
    if given and not is_short and not (spacing and spacing.length_ms and spacing.minutes == given):
        # Rows that come faster than the given interval may yet prove shorter than a minute.
        hasty = given == 1 and (np.diff(times_ms) < MINUTE_MS // 2).any()
        spacing = None if hasty and len(lines) < _ENOUGH_ROWS else Spacing(given * MINUTE_MS)
    if not spacing:
        raise PyranodeError(
            "too few rows to show their interval. Waiting for more; or give source.interval."
        )
    if spacing.minutes > COARSEST_MINUTES:
        raise PyranodeError("its rows are more than an hour apart. Follow a finer table.")
    return table.read(lines, spacing)
