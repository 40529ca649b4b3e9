"""A stored station's pyranometer under the tests of `check`, and the alerts that follow.

The tests run once for each day of data. Their alerts are kept in the store, where a snapshot finds
them, so that asking for a station's alerts costs nothing.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyranode.quality.finding import Finding, day_ranges
from pyranode.quality.findings import OF_LIGHT
from pyranode.quality.in_plane import leading
from pyranode.quality.sensor.days import RECORD, Days
from pyranode.quality.sensor.level import effect
from pyranode.quality.sensor.review import Review
from pyranode.quality.sensor.verdict import Maintenance, Told
from pyranode.station.roles import spoken
from pyranode.station.site import Site
from pyranode.store.db.database import Database
from pyranode.store.db.engines import upsert
from pyranode.store.db.schema import sensor_alerts
from pyranode.store.periods.period import Periods
from pyranode.store.read.extract import STORED_REMEDY
from pyranode.store.read.history import History
from pyranode.store.state import maintenance, sensor_days
from pyranode.store.state.sensor_days import MISFITS, TOO_DARK, day_of, midnight
from pyranode.store.state.snapshot import Snapshot, snapshots
from pyranode_core.dates import MINUTES_PER_DAY

_SAME_PLACE = 0.05  # degrees
_NEW_DAYS, _NEW_EVERY_MINUTES = 2, 240  # a new station is looked at more often
_WEEK_DAYS = 7
_COARSE = 10  # minutes; a week of such rows is quickly read
EFFECT_DAYS = 45  # on either side of a note


def _newest_end(station: Snapshot) -> int | None:
    """Return where the newest row ends, in minutes since 1970."""
    row = station.latest
    return None if not row or row["minute"] is None else int(row["minute"] + row["step"])


def _maintenance(periods: Periods, note: maintenance.Note) -> Maintenance:
    """A note counts from its own day if it comes before most of that day's light."""
    return Maintenance(note.kind, day_of(periods, note.minute + 15 * 60))


@dataclass(frozen=True)
class Watched:
    """A station's days up to some day, and its notes."""

    periods: Periods
    review: Review
    notes: list[maintenance.Note]
    has_had_light: bool  # that fits the sun; until then, darkness is more likely a wrong unit

    @classmethod
    def until(cls, db: Database, periods: Periods, last: int, newest: bool = False) -> "Watched":
        """If `last` is the `newest` whole day, later notes count too."""
        stored, plant = sensor_days.read(db, periods, last), periods.present().plant
        site: Site = plant
        if len(stored):  # a station that has moved has a new past
            stored = stored[(np.abs(stored["place"] - stored["place"][-1]) < _SAME_PLACE).all(1)]
            site = Site(latitude=stored["place"][-1, 0], longitude=stored["place"][-1, 1])
        records = np.array(stored["record"], RECORD)
        light = bool((records["shares"][stored["fit"] == sensor_days.FITS, 0] > 0.3).any())
        records["shares"][np.isin(stored["fit"], [MISFITS, *[TOO_DARK] * (not light)])] = np.nan
        notes = maintenance.notes(db, periods.station)
        done = [_maintenance(periods, note) for note in notes]
        if newest and done and done[-1].day > last:  # an empty day, on which the care has been done
            empty = np.array([(done[-1].day, 1, 0, np.nan, np.nan)], RECORD)
            records = np.concatenate([records, empty])
        start = midnight(periods, int(stored["record"]["day"][-1]) if len(stored) else last)
        runs = sensor_days.runs(db, periods, start, start + MINUTES_PER_DAY)
        lead = leading(runs[-1]) if runs else None
        review = Review(Days(site, records), done, plant.horizon, periods.station, lead)
        return cls(periods, review, notes, light)

    def effect(self, note: maintenance.Note) -> Told:
        """Say what a note's care changed, from the days up to the notes before and after."""
        day, others = (
            _maintenance(self.periods, note).day,
            [each.day for each in self.review.maintenance],
        )
        start = max([day - EFFECT_DAYS, *(each for each in others if each < day)])
        end = min([day + EFFECT_DAYS, *(each for each in others if each > day)])
        words, figures = effect(self.review.levels, day, (start, end))
        return words.replace("GHI", spoken(self.review.lead.name)), figures


def last_whole_day(db: Database, periods: Periods) -> int:
    """Return the last solar day that the stored rows have passed the end of."""
    return day_of(periods, (History(db, periods).last() or 0) + 1) - 1


def _misfits(db: Database, station: Snapshot, watched: Watched, end: int) -> list[Finding]:
    """Hold the last day against the sun; and the last week, if there is reason or it is cheap."""
    periods, lags = watched.periods, watched.review.days.records["lag"][-_WEEK_DAYS:]

    def within(days: int) -> list[Finding]:
        runs = sensor_days.runs(db, periods, end - days * MINUTES_PER_DAY, end)
        found = sensor_days.misfits(runs[-1]) if runs else []
        return [x for x in found if not (watched.has_had_light and sensor_days.is_of_darkness(x))]

    lags = lags[np.isfinite(lags)]
    suspect = len(lags) > 0 and abs(np.median(lags)) > sensor_days.SUSPECT_LAG
    raised = any(kind == "misfit" for kind, _, _ in station.watch.alerts)
    coarse = station.latest and station.latest["step"] >= _COARSE
    return within(1) or (within(_WEEK_DAYS) if suspect or raised or coarse else [])


def is_due(station: Snapshot) -> bool:
    """Return whether a station has a further day of rows, or another site, since its tests."""
    end, watch = _newest_end(station), station.watch
    if end is None or station.periods is None:
        return False
    fresh = watch.newest_minute <= end < watch.due_minute
    return not fresh or watch.method != sensor_days.method(station.periods)


def _renewal(db: Database, station: Snapshot, periods: Periods, end: int) -> Iterator[None]:
    """Run the tests on the rows up to `end`, pausing between the parts, and store the alerts."""
    last = day_of(periods, end) - 1
    watched = Watched.until(db, periods, last, newest=True)
    yield
    standing = watched.review.standing()
    yield
    found = {each.test: each for each in reversed(_misfits(db, station, watched, end))}
    alerts = [("misfit", test, f"{each.message} {STORED_REMEDY}") for test, each in found.items()]
    if found.keys().isdisjoint(OF_LIGHT):  # which would explain any other finding
        alerts += [
            (
                each.test,
                watched.review.lead.name,
                f"{each.message} Last seen on {day_ranges(each.days[-1:])}.{each.offer}",
            )
            for each in standing
        ]
    due = midnight(periods, last + 2)
    if len(watched.review.days) < _NEW_DAYS:
        due = min(due, end + _NEW_EVERY_MINUTES)
    row = {"station": station.name, "method": sensor_days.method(periods)}
    times = {"newest_minute": end, "due_minute": due, "alerts": json.dumps(alerts)}
    if maintenance.notes(db, station.name) == watched.notes:  # or `note` has stored newer alerts
        with db.writing() as connection:
            upsert(connection, sensor_alerts, [row | times])


def renew_now(db: Database, name: str) -> None:
    """Run the tests after a command has changed what they read."""
    for station in snapshots(db, [name]):
        if station.periods and (end := _newest_end(station)) is not None:
            list(_renewal(db, station, station.periods, end))


def pieces(db: Database, name: str) -> Iterator[None]:
    """Run a station's tests if they are due, pausing after each small piece of the work."""
    for station in filter(is_due, snapshots(db, [name])):
        periods, end = station.periods, _newest_end(station)
        assert periods
        assert end is not None
        left = 2
        while left > 1:
            left = sensor_days.catch_up(db, periods, day_of(periods, end) - 1, 1)
            yield
        yield from _renewal(db, station, periods, end)
