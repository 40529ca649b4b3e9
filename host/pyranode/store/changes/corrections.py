"""Corrections: the operator excludes a stretch of a channel, keeps it, or multiplies it.

A correction is one entry of the log, which the pipeline applies on reading. No stored row changes,
so it can be undone. A `Proposal` shows what would change, and writes nothing until carried out.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.irradiance.separation.choice import COARSEST_MINUTES
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.pipeline.correct import Correction
from pyranode.pipeline.rows import counted, own_column, sound
from pyranode.station.roles import ROLES
from pyranode.store.db.database import Database
from pyranode.store.periods import log
from pyranode.store.periods.period import ANYWHERE, Periods, correction_of, of_station
from pyranode.store.read.extract import days_zone, local_range
from pyranode.store.read.history import History

LEAST_FACTOR, MOST_FACTOR = 1e-4, 1e4  # of its size; enough for a wrong unit


@dataclass(frozen=True)
class Effect:
    """A stretch's stored rows, the minutes of them that are sound, and its sums by column."""

    rows: int
    sound_minutes: int
    sums: dict[str, tuple[float, str]]  # each with its unit


@dataclass(frozen=True)
class Proposal:
    """A correction to make, or to undo if it has an `entry`, and the periods before and after."""

    db: Database
    correction: Correction
    before: Periods
    after: Periods
    entry: log.Entry | None = None

    def history(self, periods: Periods) -> History:
        own = self.correction
        return History(self.db, periods, own.start - COARSEST_MINUTES + 1, own.end)

    def effect(self, periods: Periods, report: Callable[[int], None]) -> Effect:
        """Add up the rows that the correction covers. `report` is told how many are done."""
        channel, rows, done, minutes = self.correction.channel, 0, 0, 0
        role = ROLES[next(s.role for p in periods.plants() if (s := p.sensor_of(channel)))]
        totals: dict[str, float] = {}
        for piece in self.history(periods).results():
            report(done := done + len(piece))
            lengths = np.broadcast_to(piece.get("minutes", 1), len(piece))
            covered = self.correction.covers(minutes_of(piece.index), lengths)
            column = own_column(piece, channel)
            values = counted(piece, column)
            rows += int((covered & pd.notna(piece.get(column, np.nan))).sum())
            minutes += int(lengths[covered & ~np.isnan(values)].sum())
            found = {channel: values}
            if role.name == "ghi":  # and all that is made from it
                there = 0 * sound(piece, "ghi")
                light = piece.filter(regex="^(ghi|dhi|poa_global.*)$")
                found = {name: light[name].to_numpy() + there for name in light.columns}
            for name, read in found.items():
                each = np.maximum(read, 0) if role.is_light else read
                totals[name] = totals.get(name, 0) + np.nansum((each * lengths)[covered])
        size, unit = {"W/m²": (60000, "kWh/m²"), "kW": (60, "kWh")}.get(
            role.unit, (minutes or np.nan, f"{role.unit} on average".strip())
        )
        return Effect(rows, minutes, {name: (each / size, unit) for name, each in totals.items()})

    def carry_out(self) -> int:
        """Store the correction, or mark it as undone. Return its number."""
        own = self.correction
        with self.db.writing() as connection:
            if self.entry:
                log.undo(connection, self.entry)
                return own.number
            details = {"channel": own.channel, "action": own.action, "factor": own.factor}
            station, minutes = self.before.station, (own.start, own.end)
            return log.add(connection, station, "correction", own.reason, minutes, details).number


def _described(db: Database, station: str) -> Periods:
    periods = of_station(db, station)
    if not periods.descriptions:
        raise PyranodeError(f"{db.name}: no such station is described. Collect or import first.")
    return periods


def propose(
    db: Database, station: str, wanted: Correction, start: str, end: str, tz: str | None
) -> Proposal:
    """Return the proposal to make a correction from `start` to `end`, as `export` reads those."""
    log.check_reason(wanted.reason)
    if wanted.factor is not None and not LEAST_FACTOR <= abs(wanted.factor) <= MOST_FACTOR:
        raise PyranodeError(
            f"--factor cannot be {wanted.factor:g}. Give one from {LEAST_FACTOR:g} to "
            f"{MOST_FACTOR:g}, such as 1.04; to leave values out, give --exclude."
        )
    before = _described(db, station)
    stretch = History(db, before, *local_range(db, before, start, end, days_zone(tz))[:2])
    whole = History(db, before)
    names = ["ghi"] * (whole.has_ghi or not whole.roles) + sorted(whole.roles)
    sensors = {name: each for p in before.plants() for name in names if (each := p.sensor_of(name))}
    stored = list(sensors)
    if wanted.channel not in stored:
        raise PyranodeError(
            f"{station} has no channel {wanted.channel!r:.40}. Give one of {', '.join(stored)}."
        )
    if (wanted.factor or 1) < 0 and sensors[wanted.channel].role != "power":
        raise PyranodeError("Only power can have the wrong sign. Give a --factor above 0.")
    new = replace(wanted, start=stretch.start, end=stretch.end)
    return Proposal(db, new, before, replace(before, corrections=[*before.corrections, new]))


def propose_undoing(db: Database, station: str, number: int | None) -> Proposal:
    """Return the proposal to undo correction `number`, or with None the latest that is in force."""
    before = of_station(db, station)
    if not before.descriptions:  # its only import has been undone, and it has no rows
        before = replace(before, stand_in=ANYWHERE)
    with db.reading() as connection:
        in_force = log.entries(connection, [station], "correction")
    entry = log.to_undo(in_force, station, "correction", number)
    rest = [each for each in before.corrections if each.number != entry.number]
    return Proposal(db, correction_of(entry), before, replace(before, corrections=rest), entry)
