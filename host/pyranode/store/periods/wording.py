"""Entries of the log of changes in words, for `pyranode changes` and for reports."""

import datetime

from pyranode.store.periods.log import Entry


def moment(minute: int, zone: datetime.tzinfo) -> str:
    """Return a minute since 1970 as a date and time in a zone."""
    return f"{datetime.datetime.fromtimestamp(60 * minute, zone):%Y-%m-%d %H:%M}"


def _what(entry: Entry) -> str:
    details = entry.details
    match entry.kind:
        case "import" if "settings" in details:
            return f"rows followed in {details['file']}"
        case "import":
            mode = details["mode"]
            return f"rows of {details['file']}" + f", with --{mode}" * (mode != "add")
        case "amendment":
            return "the site and planes were corrected"
        case "correction":
            done = {"exclude": "left out", "keep": "kept, whatever the screen says"}
            action = done.get(details["action"]) or f"multiplied by {details['factor']:g}"
            return f"{details['channel']} was {action}"
        case "note":
            return f"the pyranometer was {details['done']}"
        case "report":
            return f"revision {details['revision']} of {details['month']} was issued"


def _when(entry: Entry, zone: datetime.tzinfo) -> str:
    start, end = entry.start_minute, entry.end_minute
    if entry.kind == "report":
        return ""
    if entry.kind == "note":
        return f" at {moment(start or 0, zone)}"
    since = f" from {moment(start, zone)}" if start else ""
    if end is None:
        return since and f",{since} on"
    return f",{since} {'to' if since else 'until'} {moment(end, zone)}"


def describe(entry: Entry, zone: datetime.tzinfo = datetime.UTC) -> str:
    """Return an entry as one line of plain text, with its times in `zone`.

    For example: `Correction 2: ghi was left out, from 2026-06-08 00:00 to 2026-06-15 00:00 (bird)`.
    File names and reasons are users' text, so a page must escape the line. It does not say when
    the entry was made, or whether it was undone.
    """
    reason = f" ({entry.reason})" if entry.reason else ""
    return f"{entry.kind.capitalize()} {entry.number}: {_what(entry)}{_when(entry, zone)}{reason}"
