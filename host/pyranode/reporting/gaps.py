"""What a month's figures leave out, lack or fill in, summed up in a few lines of plain words."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pyranode.quality.finding import duration
from pyranode.quality.screen import TESTS
from pyranode.reporting.figures import Figures
from pyranode.station.roles import ROLES

_MOST_RUNS = 6  # of days, in one line
_FAULTS = {test.reason: test.words.rstrip(",") for test in reversed(TESTS)}  # the first's words
_ACTIONS = {"exclude": "left out", "keep": "kept, whatever the automatic checks say"}
_CHANNELS = {"ghi": "sunlight", "power": "power"}
_SOURCES = {
    "sensor": "another light sensor",
    "power": "the plant's power",
    "short_gap": "the sky just before and after",
    "other_days": "the month's other days",
    "estimate": "the estimate, where a sensor on the modules was out",
}


class Gap(NamedTuple):
    what: str
    why: str
    when: str


def _channel(name: str) -> str:
    """Return what a channel measures, for a reader who does not know its name."""
    role = ROLES.get(name)
    if role is None or name in _CHANNELS:
        return _CHANNELS.get(name, name)
    return f"sunlight ({role.title})" if role.is_light else role.title


def _wall(text: str) -> datetime.datetime:
    return datetime.datetime.fromisoformat(text).replace(tzinfo=None)


def moment(text: str) -> str:
    """Return an ISO time as "8 June 14:05"."""
    return f"{_wall(text).day} {_wall(text):%B %H:%M}"


def days(dates: Iterable[str]) -> str:
    """Return ISO dates of one month as "3, 8 to 15 and 20 June"."""
    found = np.unique(np.array(list(dates), "datetime64[D]"))
    runs = [run.tolist() for run in np.split(found, np.flatnonzero(np.diff(found) > 1) + 1)]
    month = f"{runs[-1][-1]:%B}"
    if len(runs) > _MOST_RUNS:
        return f"{len(found)} days from {runs[0][0].day} to {runs[-1][-1].day} {month}"
    *first, last = (f"{run[0].day} to {run[-1].day}" if run[1:] else run[0].day for run in runs)
    return f"{', '.join(map(str, first))} and " * bool(first) + f"{last} {month}"


def _dates(stretch: Figures) -> list[str]:
    first, last = _wall(stretch["start"]), _wall(stretch["end"]) - datetime.timedelta(minutes=1)
    return list(np.arange(np.datetime64(first, "D"), np.datetime64(last, "D") + 1).astype(str))


def span(stretch: Figures, start: str | None = None, end: str | None = None) -> str:
    """Return the time of a stretch, or of its part in the month from `start` to `end`."""
    at = datetime.datetime.fromisoformat
    first = max(filter(None, (stretch["start"], start)), key=at)
    last = min(filter(None, (stretch["end"], end)), key=at)
    if first[11:16] == last[11:16] == "00:00":
        return days(_dates({"start": first, "end": last}))
    return f"{moment(first)} to {last[11:16] if first[:10] == last[:10] else moment(last)}"


def _when(stretches: Sequence[Figures]) -> str:
    if len(stretches) == 1:
        return span(stretches[0])
    return f"{len(stretches):,} times on {days(d for each in stretches for d in _dates(each))}"


def _by_channels(what: str, why: str, stretches: Iterable[Figures]) -> list[Gap]:
    """Return a line for each channel. Channels whose lines would read the same share one."""
    own, alike = defaultdict(list), defaultdict(list)
    for each in stretches:
        own[each["channel"]].append(each)
    for name, found in own.items():
        alike[_when(found)].append(_channel(name))
    return [
        Gap(what, f"{', '.join(names).capitalize()}: {why}", when) for when, names in alike.items()
    ]


def _corrected(figures: Figures, most: int) -> list[Gap]:
    found, corrections = [], figures["corrections"]
    for each in corrections[:most]:
        done = _ACTIONS.get(each["action"]) or f"multiplied by {each['factor']:g}"
        name = _channel(each["channel"]).capitalize()
        why = f"{name}: {done}. The operator's reason: “{each['reason']}”"
        when = span(each, figures["start"], figures["end"])
        found.append(Gap(f"Correction {each['number']}", why, when))
    if more := len(corrections[most:]):
        found.append(Gap("Corrections", f"{more} more, which the report's JSON file lists", ""))
    return found


def gaps_of(figures: Figures, most_corrections: int) -> list[Gap]:
    """Return the lines for a month. What the operator left out is told with the corrections."""
    found = []
    for reason, words in reversed(_FAULTS.items()):
        own = (e for e in figures["excluded"] if (e["by"], e["reason"]) == ("screen", reason))
        found += _by_channels("Left out", f"the reading {words}", own)
    found += _corrected(figures, most_corrections)
    found += _by_channels("Missing", "no reading arrived", figures["missing"])
    for source, words in _SOURCES.items():
        if filled := [each for each in figures["filled"] if each["source"] == source]:
            length = duration(sum(each["minutes"] for each in filled))
            found.append(Gap("Filled in", f"{length} of daylight, from {words}", _when(filled)))
    return found
