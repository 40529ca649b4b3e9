"""A station's stored rows with their results, as `export` and `read_store` give them."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.formats.exports import Heading, Step
from pyranode.irradiance.separation.adaptation import serves_minutes_only
from pyranode.irradiance.separation.choice import OWN, choose_model
from pyranode.irradiance.series.calendar import finer_than_rows, slot_minutes, utc_notice
from pyranode.pipeline.left_out import Tally
from pyranode.pipeline.rows import public
from pyranode.pipeline.sums import by_calendar, sums_of
from pyranode.station.overrides import Overrides
from pyranode.station.zones import check_quarter_hours, parse_zone
from pyranode.store.db.database import Database
from pyranode.store.periods.calibrations import Recompute, factors_to, offsets_of
from pyranode.store.periods.period import ANYWHERE, Periods, of_station
from pyranode.store.read import stations
from pyranode.store.read.extract import days_zone, local_range, plant_changes, warnings
from pyranode.store.read.history import History
from pyranode_core import models
from pyranode_core.coefficients import Coefficients


@dataclass(frozen=True)
class Request:
    """What to export. The fields are the options of `pyranode export`."""

    station: str | None = None
    start: str | None = None
    end: str | None = None
    every: Step = "1min"
    tz: str | None = None
    calibration: str | None = None
    coefficients: Coefficients | None = None
    model: str | None = None
    overrides: Overrides = field(default_factory=Overrides)
    local_time: bool = False
    screen: bool = True
    fill: bool = False


def _periods(db: Database, name: str | None, overrides: Overrides) -> Periods:
    """Return a station's periods, with the request's site and planes laid over them."""
    periods = replace(of_station(db, name or ""), adjust=overrides.applied_to)
    if name is None:
        return replace(periods, stand_in=ANYWHERE)
    if not periods.descriptions and (overrides.file or overrides.site):
        return replace(periods, stand_in=overrides.plant_over({}))
    return periods


class Export:
    """A request that has been checked against the store."""

    def __init__(self, db: Database, request: Request) -> None:
        self._request, name = request, stations.choose(db, request.station)
        overrides, model = request.overrides, request.model
        if model not in (None, *OWN):
            raise PyranodeError(f"--model cannot be {model!r:.60}. Give one of {', '.join(OWN)}.")
        if model in models.NAMES:  # the logger has stored its estimates
            overrides, model = replace(overrides, site={**overrides.site, "model": model}), None
        periods, self._zone_of = _periods(db, name, overrides), days_zone(request.tz)
        check_quarter_hours(parse_zone(request.tz or "UTC"), request.every)
        factors = factors_to(periods, request.calibration) if name and request.calibration else {}
        offsets = offsets_of(periods, request.calibration) if name and request.calibration else {}
        start, end, self.calendar = local_range(
            db, periods, request.start, request.end, self._zone_of
        )
        recompute = Recompute(factors, request.coefficients, model, offsets)
        self.history = History(db, periods, start, end, recompute, request.screen)
        self.tally = Tally()  # of the tables that have been read
        filling = self.history.filling(self.calendar) if request.fill else None
        self._filling = filling if filling and filling.has_rows else None
        # Nothing is guessed for the time to come.
        now, last = int(time.time()) // 60, self._filling and self.history.last()
        self._range = start, end and min(end, max(now, (last or 0) + 1))

    @property
    def rows(self) -> int:
        """How many stored rows it reads."""
        return sum(stretch.rows for stretch in self.history.stretches)

    def tables(self, report: Callable[[int], None] = lambda _: None) -> Iterator[pd.DataFrame]:
        """Yield the pieces of the table. `report` is told how many of `rows` are done."""
        every, history, filling = self._request.every, self.history, self._filling

        def counted(pieces: Iterator[pd.DataFrame]) -> Iterator[pd.DataFrame]:
            done = 0
            for piece in pieces:
                yield piece
                report(done := min(done + len(piece), self.rows))

        if every != "1min":
            slot, months = slot_minutes(every), filling and filling.months(*self._range, True)
            quarters = (
                sums_of(counted(months), None, None, slot)
                if months
                else history.quarters(report, slot)
            )
            yield from by_calendar(self.tally.of_sums(quarters), every, self.calendar)
            return
        pieces = history.results(self.tally)
        if filling:
            pieces = map(public, self.tally.of_results(filling.months(*self._range, False)))
        for piece in counted(pieces):
            yield from self.calendar.split(piece) if self._request.local_time else [piece]

    @property
    def heading(self) -> Heading:
        every, local = self._request.every, self._request.local_time
        rows = self.rows if every == "1min" else 0
        return Heading(self.history.periods.station, every, local=local, rows=rows)

    def notes(self, asked_for: str = "") -> list[str]:
        """Return what might surprise the reader of the table. `asked_for` names its range."""
        request, history = self._request, self.history
        plant = history.stretches[-1].period.plant if history.stretches else None
        found = request.overrides.warnings(plant or history.periods.present().plant)
        found += warnings(history) + plant_changes(history)
        usual = request.model or (plant.model if plant else models.DEFAULT)
        unused = request.coefficients is not None and serves_minutes_only(request.coefficients)
        for step in sorted(history.steps):
            found += filter(None, choose_model(None, step, usual, unused)[1:])
        found += finer_than_rows(request.every, max(history.steps, default=1))
        found += self.tally.warnings(plant.longitude) if plant else []
        found += self._filling.notes() if self._filling else []
        if plant is None and not self._filling:
            asked = request.start or request.end
            found.append(
                f"No minutes are stored{asked_for or ' between --start and --end' * bool(asked)}."
            )
        elif plant and not request.tz:
            found += utc_notice(plant, request.every, request.local_time)
        if undated := history.undated():
            found.append(
                f"Left out {undated:,} minutes of boots that never learnt the time. They stay in "
                "the table minutes, by boot and uptime_s."
            )
        return found
