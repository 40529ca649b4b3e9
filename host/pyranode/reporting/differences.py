"""How a month's figures differ from those that were issued, and what has changed since."""

import datetime
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from pyranode.quality.screen import REACH_MINUTES
from pyranode.reporting.figures import Figures, options_in_words, recorded
from pyranode.reporting.revisions import Basis, Holdings, arrivals, name_of
from pyranode.station.zones import parse_zone
from pyranode.store.periods import log
from pyranode.store.periods.wording import describe

# Keys, at any depth, that tell how the report was made, and nothing new about the month.
_NOT_COMPARED = {"made", "made_with", "status", "issued", "notes", "remarks"}
_NOT_COMPARED |= {"days_tested", "clear_days", "sun_path_svg"}
_SETTLED_LATER = {"sensor", "alerts"}  # later days confirm a finding, or end an alert


def _billed(figures: Figures) -> dict[tuple[str, str], float | None]:
    """Return the figures that a bill rests on, by their name and unit."""
    found = {}
    lights = [(p["name"], p["total"], recorded(p)) for p in figures["planes"]]
    for name, total, known in [
        *lights,
        ("level ground", figures["ghi_total"], figures["ghi_kwh_m2"]),
    ]:
        found[f"Sunlight on {name}, whole month", "kWh/m²"] = total and total["kwh_m2"]
        found[f"Sunlight on {name}, recorded", "kWh/m²"] = known
    found["Energy", "kWh"] = figures["metered_kwh"]
    for name, key in (("Performance ratio", "ratio"), ("Performance ratio at 25 °C", "ratio_25c")):
        ratio = (figures["performance"] or {}).get(key)
        found[name, "%"] = ratio and round(100 * ratio, 3)
    return found


def _differing_keys(old: Figures, new: Figures) -> list[str]:
    """Return the keys whose values differ, leaving aside any that a later release has added."""
    return [key for key in old if key not in _NOT_COMPARED and _differs(old[key], new.get(key))]


def _differs(old: Any, new: Any) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return bool(_differing_keys(old, new))
    if isinstance(old, list) and isinstance(new, list):
        return len(old) != len(new) or any(map(_differs, old, new))
    return bool(old != new)


def _in_the_store(
    connection: sa.Connection,
    station: str,
    then: Holdings,
    span: tuple[int, int],
    zone: datetime.tzinfo,
    where: str,
) -> Iterator[Figures]:
    """Yield the entries that were made or undone, and the rows that came, for a range of time."""
    rows_returned = False
    for entry in log.entries(connection, [station], undone=True):
        undone, counted = entry.undone is not None, name_of(entry) in then.entries
        if entry.kind != "report" and undone == counted and (undone or entry.concerns(*span)):
            rows_returned |= undone and entry.kind == "import"
            text = "Undone: " * undone + describe(entry, zone) + "."
            yield {"cause": entry.kind, "text": text, "number": entry.number, "undone": undone}
    # The count misses a row that replaces another, and the time one that came in the same second.
    added = 0 if rows_returned else arrivals(connection, station, *span)[0] - then.rows
    if late := max(added, arrivals(connection, station, *span, then.newest)[0]):
        text = f"{late:,} {'row' if late == 1 else 'rows'} of measurements {where} arrived late."
        yield {"cause": "late_rows", "text": text, "rows": late}


def _in_the_making(old: Figures, new: Figures) -> Iterator[Figures]:
    """Yield what differs between two values of `made_with`."""
    then, now = (options_in_words(each["options"]) or "no options" for each in (old, new))
    if then != now:
        yield {
            "cause": "options",
            "text": f"That report was made with {then}, and this with {now}.",
        }
    if old["version"] != new["version"]:
        text = f"That report was made by pyranode {old['version']}, and this by {new['version']}."
        yield {"cause": "release", "text": text}


def compared(
    connection: sa.Connection, old: Figures, basis: Basis, new: Figures, span: tuple[int, int]
) -> Figures:
    """Return the key `issued` of the draft `new`, whose month's last revision is `old`.

    `basis` is that revision's, and `span` has the minutes since 1970 that it lies between.
    """
    then, now = _billed(old), _billed(new)
    differences = [
        {"figure": key[0], "unit": key[1], "issued": then.get(key), "now": now.get(key)}
        for key in then | now
        if then.get(key) != now.get(key)
    ]
    keys = _differing_keys(old, new)
    station, zone = new["station"], parse_zone(new["timezones"][-1])
    causes = [
        *_in_the_store(connection, station, basis.month, span, zone, "of this month"),
        *_in_the_making(old["made_with"], new["made_with"]),
    ]

    def explained() -> bool:  # a note of maintenance changes no value
        return set(keys) <= _SETTLED_LATER or any(each["cause"] != "note" for each in causes)

    if not explained():
        near = span[0] - REACH_MINUTES, span[1] + REACH_MINUTES
        beside = _in_the_store(connection, station, basis.near, near, zone, "next to this month")
        causes += [each for each in beside if each["cause"] != "note"]
    if not explained():
        text = "No logged change, late row, option or release explains the difference."
        causes.append({"cause": "unknown", "text": text})
    elif keys and not causes:
        text = "Later days have changed what is known of the sensor's state or of an alert."
        causes.append({"cause": "later_days", "text": text})
    return {key: old["issued"][key] for key in ("revision", "time", "reason")} | {
        "changes_since": causes,
        "differences": differences,
        "differing_keys": keys,
        "restates": None,
    }
