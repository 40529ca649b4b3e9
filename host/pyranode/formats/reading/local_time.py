"""From the file's clock to UTC."""

import datetime
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.formats.reading.parts import HOUR_MS, Ask, Request, Sequel, counted
from pyranode.formats.reading.stamps import ZONE_HOURS, Mask
from pyranode.irradiance.arrays import Ints
from pyranode.station.zones import localize, parse_zone


def zone_named_in(label: str) -> datetime.tzinfo | None:
    """Return the zone of a header such as Time (CET) or Time (Europe/Madrid).

    People write CET for a clock on summer time too, so --tz may overrule it.
    """
    if found := re.search(rf"(?<![A-Za-z])({'|'.join(ZONE_HOURS)})(?![A-Za-z])", label):
        return datetime.timezone(datetime.timedelta(hours=ZONE_HOURS[found[1]]))
    with suppress(PyranodeError):
        if found := re.search(r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_]+)+", label):
            return parse_zone(found[0])
    return None


def zone_in(label: str) -> datetime.tzinfo | None:
    """Return the zone that a header such as time_utc or Time (GMT-07:00) states."""
    label = re.sub(r"(?<=[a-z])(?=UTC|GMT)", " ", label.replace("−", "-"))
    found = re.search(r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z]) ?([-+] ?\d[\d:.,]*|\W?\d)?", label)
    if not found:
        return None
    try:
        return parse_zone("UTC" + (found[1] or "").replace(" ", ""))
    except PyranodeError:
        return None


def choose_zone(
    stated: datetime.tzinfo | None, request: Request, usual: datetime.tzinfo | None = None
) -> datetime.tzinfo:
    """Return the zone of stamps that carry none: the file's own, the user's, or the `usual` one."""
    if stated is not None:
        unused = "" if request.zone in (None, stated) else "; --tz is not used"
        request.notes.append(f"Times are in {stated}, as the format or header says{unused}.")
        return stated
    if request.zone is None and usual is not None:
        request.notes.append(f"Times are assumed to be in {usual}; change it with --tz.")
        return usual
    if request.zone is None:
        message = "the stamps have no time zone. Give the logger's, such as --tz +09:00."
        request.asks.append(Ask(message, ("--tz", "ZONE")))
        return datetime.UTC
    request.notes.append(f"Times are in {request.zone}, as given.")
    return request.zone


def _ms(stamps: pd.DatetimeIndex) -> Ints:
    return stamps.tz_convert(None).to_numpy().astype("datetime64[ms]").astype(np.int64)


def _going_on(local_ms: Ints, zone: datetime.tzinfo, after_ms: int, hourly: bool) -> Ints:
    """Return local times as UTC. One that occurs twice is the first that follows the row before."""
    stamps = pd.DatetimeIndex(local_ms.astype("datetime64[ms]"))
    first, second = np.sort(
        [
            _ms(stamps.tz_localize(zone, np.full(len(stamps), summer), "shift_forward"))
            for summer in (True, False)
        ],
        axis=0,
    )
    localize(stamps[first == second], zone)  # an hour that the zone skips is refused
    for at in np.flatnonzero(first < second):
        before_ms = first[at - 1] if at else after_ms
        # An hourly row comes twice. Among shorter ones, the same stamp again is only a repeat.
        if first[at] - hourly * HOUR_MS // 2 < before_ms <= second[at]:
            first[at] = second[at]
    return np.asarray(first, np.int64)


def to_utc(
    local_ms: Ints, zone: datetime.tzinfo, notes: list[str], sequel: Sequel | None = None
) -> tuple[Ints, Mask]:
    """Return local times as UTC, in milliseconds since 1970, and a mask of the rows to keep.

    Rows in an hour that daylight saving doubles are dropped, unless their order tells the two
    apart. Rows that are a `sequel` go on from the last one that was read.
    """
    placed = np.ones(len(local_ms), bool)
    if (offset := zone.utcoffset(None)) is not None:
        return local_ms - round(offset.total_seconds() * 1000), placed
    hourly = bool(sequel and sequel.decided.spacing and sequel.decided.spacing.minutes > 45)
    if sequel and sequel.after_ms is not None:
        return _going_on(local_ms, zone, sequel.after_ms, hourly), placed
    # The order of the rows tells the two passes of a doubled hour apart.
    steps = np.diff(local_ms)
    forward = slice(None, None, -1 if (steps < 0).sum() > (steps > 0).sum() else 1)
    stamps = pd.DatetimeIndex(local_ms[forward].astype("datetime64[ms]"))
    try:
        return _ms(localize(stamps, zone))[forward], placed
    except PyranodeError:
        certain = stamps.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward")
        doubled = np.asarray(certain.isna())
        if not doubled.any():
            raise
    if sequel and sequel.first_line and not doubled[0] and doubled[-1]:  # more rows will come
        return _going_on(local_ms, zone, 0, hourly), placed
    localize(stamps[~doubled], zone)  # an hour that the zone skips is still refused
    why = (
        "their order does not show which came first."
        if stamps[doubled].duplicated(keep=False).all()
        else "the file has it only once. If the logger keeps standard time, give --tz its offset."
    )
    notes.append(
        f"Dropped {counted(int(doubled.sum()), 'row')} in the hour from "
        f"{stamps[doubled].min():%H:00 on %Y-%m-%d}, which daylight saving doubles: {why}"
    )
    return _ms(certain)[forward], ~doubled[forward]
