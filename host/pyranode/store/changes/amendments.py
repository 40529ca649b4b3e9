"""Amendments: a user's corrections of the site and planes for a stretch of time.

An amendment is an entry of the log of changes, which `periods` lays over the station's
descriptions on reading. No stored minute or description changes, so it can be undone. `propose` and
`propose_undoing` return a `Proposal`, which shows what would change and writes nothing until it is
carried out.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from pyranode.errors import PyranodeError
from pyranode.station.site import Plant
from pyranode.station.zones import minutes_between, parse_zone
from pyranode.store.db.database import Database
from pyranode.store.periods import log
from pyranode.store.periods.period import Amendment, Periods, of_station
from pyranode.store.periods.stretches import Stretch, changes, clipped_range, stretches
from pyranode.store.read.history import History


@dataclass(frozen=True)
class Proposal:
    """An amendment to make or to undo, and the station's periods before and after."""

    db: Database
    amendment: Amendment
    before: Periods
    after: Periods

    @property
    def is_undoing(self) -> bool:
        return self.amendment not in self.after.amendments

    def changed_stretches(self) -> list[tuple[Stretch, list[str]]]:
        """Return the stretches whose plant will change, each with its changes in words."""
        found = []
        for old in stretches(
            self.db, self.before, self.amendment.start_minute, self.amendment.end_minute
        ):
            for new in stretches(self.db, self.after, old.first, old.last + 1):
                if old.period.plant != new.period.plant:
                    found.append((new, changes(old.period, new.period)))
        return found

    def _kwh(
        self, periods: Periods, stretch: Stretch, report: Callable[[int], None]
    ) -> dict[str, float]:
        """Return a stretch's diffuse and in-plane irradiation in kWh/m², by column."""
        end = History(self.db, periods, None, stretch.last + 1).last() or stretch.last
        totals = (
            History(self.db, periods, stretch.first, end + 1).quarters(report).astype(float).sum()
        )
        names = (
            str(name)[4:]
            for name in totals.index
            if str(name).startswith(("sum dhi", "sum poa_global"))
        )
        return {name: totals[f"sum {name}"] / 60000 for name in names}

    def energies(
        self, stretch: Stretch, report: Callable[[int], None]
    ) -> dict[str, tuple[float | None, float | None]]:
        """Return the diffuse and in-plane sums that change, as kWh/m² before and after.

        The keys are column names. The stretch is read twice, so the count of rows that `report` is
        given rises to twice `stretch.rows`.
        """
        old = self._kwh(self.before, stretch, report)
        new = self._kwh(self.after, stretch, lambda done: report(stretch.rows + done))
        both = {name: (old.get(name), new.get(name)) for name in old | new}
        return {name: pair for name, pair in both.items() if pair[0] != pair[1]}

    def changes_to_come(self) -> list[str]:
        """Return what will differ for the minutes that the station has yet to send."""
        if not self.before.descriptions:  # its only import was undone
            return []
        return changes(self.before.present(), self.after.present())

    def carry_out(self, reason: str = "") -> int:
        """Store the amendment, or mark it as undone. Return its number."""
        amendment, station = self.amendment, self.before.station
        with self.db.writing() as connection:
            if self.is_undoing:
                in_force = log.entries(connection, [station], "amendment")
                log.undo(connection, log.to_undo(in_force, station, "amendment", amendment.number))
                return amendment.number
            layout = amendment.plant.model_dump(mode="json")
            details = {"last_description": amendment.last_description, "layout": layout}
            minutes = amendment.start_minute, amendment.end_minute
            return log.add(connection, station, "amendment", reason, minutes, details).number


def _described(db: Database, station: str) -> Periods:
    """Return a station's periods, and refuse a station that has no description."""
    periods = of_station(db, station)
    if not periods.descriptions:
        raise PyranodeError(
            f"{db.name}: {station} has not described itself, so there is nothing to amend. "
            "Collect from it, or give export its --config."
        )
    return periods


def propose(db: Database, station: str, truth: Plant, start: str, end: str | None) -> Proposal:
    """Return the proposal to read the time from `start` to `end` under the plant `truth`.

    `start` and `end` are ISO dates or moments. Those without a zone are in the one that `export`
    will then use: the `timezone` of `truth`, or UTC.
    """
    before, zone = _described(db, station), parse_zone(truth.timezone or "UTC")
    first, last = clipped_range(*minutes_between(start, end, lambda _: zone))
    with db.reading() as connection:
        number = len(log.entries(connection, [station], "amendment", undone=True)) + 1
    plant = Plant(**{name: getattr(truth, name) for name in Plant.model_fields})
    new = Amendment(number, first, None if end is None else last, len(before.descriptions), plant)
    return Proposal(db, new, before, replace(before, amendments=[*before.amendments, new]))


def propose_undoing(db: Database, station: str, number: int | None) -> Proposal:
    """Return the proposal to undo amendment `number`, or with None the latest that is in force."""
    before = of_station(db, station)
    with db.reading() as connection:
        in_force = log.entries(connection, [station], "amendment")
    chosen = Amendment.of_entry(log.to_undo(in_force, station, "amendment", number))
    rest = [each for each in before.amendments if each.number != chosen.number]
    return Proposal(db, chosen, before, replace(before, amendments=rest))
