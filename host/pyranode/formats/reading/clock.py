"""The time of each row, as the file's clock showed it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.formats.reading.cells import Texts
from pyranode.formats.reading.dates import NO_TIME, dates_ms, midnights_ms
from pyranode.formats.reading.parts import DAY_MS, HOUR_MS, MINUTE_MS, Ask
from pyranode.formats.reading.stamps import Mask, read_fields
from pyranode.irradiance.arrays import Floats, Ints

_SPREADSHEET_1970 = 25569
_MAX_OFFSET_MS = 14 * HOUR_MS


@dataclass(frozen=True)
class Times:
    """Each row's time in milliseconds since 1970. `read` marks the rows that have a valid one."""

    ms: Ints  # UTC where `zoned` holds, else local
    zoned: Mask
    read: Mask
    dates_only: bool
    stamp: str | None  # what they mark, if they show it: "end" where each day runs up to 24:00
    date_order: str | None


def _floats(cells: Texts) -> Floats:
    codes, distinct = pd.factorize(cells.astype(object))
    text = [cell.decode(errors="replace").strip().replace(",", ".") for cell in distinct]
    return np.asarray(pd.to_numeric(pd.Series(text, dtype=object), errors="coerce"), float)[codes]


def _whole(cells: Texts) -> Ints:
    """Return cells as whole numbers, with -1 for any that is not one."""
    values = _floats(cells)
    return (
        np.where(np.isfinite(values) & (np.rint(values) == values), values, -1)
        .clip(-1, 1e9)
        .astype(np.int64)
    )


def _calendar_digits(values: Floats) -> Ints | None:
    """Return numbers such as 2024062013 as a date and an hour, if that is what most of them are."""
    ten_digits = (values >= 1e9) & (values < 1e10) & (values % 1 == 0)
    digits = np.where(ten_digits, values, 0).astype(np.int64)
    days = midnights_ms(digits // 10**6, digits // 10**4 % 100, digits // 100 % 100)
    valid = ten_digits & (days != NO_TIME) & (digits % 100 <= 24)
    if valid.sum() > 0.9 * np.isfinite(values).sum():
        return np.where(valid, days + digits % 100 * HOUR_MS, NO_TIME)
    # Unix time soon comes to digits that no clock shows.
    known = digits[ten_digits]
    clock_like = (known % 100 < 60) & (known // 100 % 100 <= 24) & (known // 10**4 % 100 <= 31)
    if len(known) >= 12 and clock_like.all() and 1000 <= np.ptp(known) < 10**8:
        raise PyranodeError(
            f"stamps such as {known[0]} look like a date with a two-digit year, in an unknown "
            "order. Write them as 2026-06-01T12:00."
        )
    return None


def _numeric_stamps(cells: Texts) -> tuple[Ints, Mask]:
    """Read stamps that are numbers: a date's digits, a spreadsheet's days, or Unix time.

    Return milliseconds since 1970, and a mask of the Unix times, which are already in UTC.
    """
    values = _floats(cells)
    ms, unix = np.full(len(cells), NO_TIME), np.zeros(len(cells), bool)
    if (calendar := _calendar_digits(values)) is not None:
        return calendar, unix
    days = (values > 30_000) & (values < 70_000)
    ms[days] = np.rint((values[days] - _SPREADSHEET_1970) * 86_400) * 1000
    for per_ms in (1e-3, 1.0, 1e3, 1e6):
        rows = (values > 6e11 * per_ms) & (values < 4e12 * per_ms)
        ms[rows], unix[rows] = np.rint(values[rows] / per_ms), True
    return ms, unix


def _packed_clock_ms(cells: Texts) -> Ints:
    """Read times of day that are numbers: 1230 for 12:30, or a spreadsheet's part of a day."""
    values = _floats(cells)
    known = values[np.isfinite(values)]
    if len(known) and known.max() <= 1 and (known % 1 > 0).any():
        return np.where(np.isfinite(values), np.rint(values * 86_400) * 1000, -1).astype(np.int64)
    if len(known) > 1 and known.max() <= 24 and not (np.char.str_len(cells) == 4).all():
        if known.max() >= 23 and len(known) >= 24 and not (known % 1).any():
            return _whole(cells) * HOUR_MS
        raise PyranodeError(
            "the times of day are numbers up to 24, which may be hours or minutes. Write them "
            "as 12:30, or call the column hour."
        )
    packed = _whole(cells)
    if packed.max(initial=0) <= 2400:
        packed = packed * 100
    return _clock_ms(packed // 10_000, packed // 100 % 100, packed % 100)


def _clock_ms(hour: Ints, minute: Ints, second: Ints) -> Ints:
    valid = (hour >= 0) & (minute >= 0) & (minute < 60) & (second >= 0) & (second <= 60)
    return np.where(valid, hour * HOUR_MS + minute * MINUTE_MS + second * 1000, -1)


def _are_ranges(clock_ms: Ints, offset_ms: Ints) -> bool:
    """Whether the times are ranges, as in 12:00-13:00, whose ends were parsed as UTC offsets.

    Unlike a true offset, the end of a range moves on from row to row.
    """
    if not (offset_ms < 0).any():
        return False
    lengths = (-offset_ms - clock_ms) % DAY_MS
    usual = np.median(lengths)
    moves = np.mean(np.diff(offset_ms) != 0) > 0.5 if len(lengths) > 1 else False
    return bool(moves and 0 < usual <= HOUR_MS and np.mean(lengths == usual) > 0.9)


def day_of_year_ms(year: Ints, day: Ints) -> Ints:
    ones = np.ones_like(year)
    days = midnights_ms(year, ones, ones) + (day - 1) * DAY_MS
    return np.where((day >= 1) & (days <= midnights_ms(year, 12 * ones, 31 * ones)), days, NO_TIME)


def read_times(
    cells: Mapping[str, Texts], order: str | None, notes: list[str], asks: list[Ask]
) -> Times:
    """Return each row's time, from the cells of the columns that `find_clock` chose.

    `order` is a key of `dates.ORDERS`, or None if the dates must show their own.
    """
    count = len(next(iter(cells.values())))
    zeros = np.zeros(count, np.int64)
    clock_ms, offset_ms, zoned = zeros, zeros, np.zeros(count, bool)
    timed = bool(cells.keys() & {"time", "minute of day", "hour"})
    dated = None
    if "doy" in cells:
        days = day_of_year_ms(_whole(cells["year"]), _whole(cells["doy"]))
    elif "year" in cells:
        days = midnights_ms(*(_whole(cells[part]) for part in ("year", "month", "day")))
    else:
        written = cells["stamp" if "stamp" in cells else "date"]
        fields = read_fields(written)
        if fields.has_date.any():
            dated = fields
            clock_ms, offset_ms, zoned = fields.clock_ms, fields.offset_ms, fields.has_zone
            timed = timed or bool(fields.has_clock.any())
        else:
            days, zoned = _numeric_stamps(written)
            timed = timed or bool(zoned.any() or (days % DAY_MS)[days != NO_TIME].any())
    if "time" in cells:
        fields = read_fields(cells["time"])
        if fields.has_clock.any():
            clock_ms = np.where(fields.has_clock, fields.clock_ms, -1)
            offset_ms, zoned = fields.offset_ms, fields.has_zone
        else:
            clock_ms = _packed_clock_ms(cells["time"])
    elif "minute of day" in cells:
        clock_ms = _whole(cells["minute of day"]) * MINUTE_MS
    elif "hour" in cells:
        parts = (_whole(cells[p]) if p in cells else zeros for p in ("hour", "minute", "second"))
        clock_ms = _clock_ms(*parts)
        if "minute" not in cells and np.median(clock_ms) > 2 * DAY_MS:  # hours such as 1300
            clock_ms = _packed_clock_ms(cells["hour"])
    if ranges := _are_ranges(clock_ms, offset_ms):
        offset_ms, zoned = zeros, np.zeros(count, bool)
    if dated is not None:
        days, order = dates_ms(dated, clock_ms, order, notes, asks)
    read = (days > NO_TIME // 2) & (clock_ms >= 0) & (clock_ms <= DAY_MS)
    read &= abs(offset_ms) <= _MAX_OFFSET_MS
    ends_days = bool((clock_ms == DAY_MS).any() and (clock_ms[read] > MINUTE_MS).all())
    stamp = "start" if ranges else "end" if ends_days else None
    return Times(days + clock_ms - offset_ms, zoned, read, not timed, stamp, order)
