"""The read-only JSON API."""

import datetime
import json
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from operator import attrgetter
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from pyranode.errors import PyranodeError
from pyranode.formats.exports import Format, Heading, write_table
from pyranode.formats.output import rounded
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.series.calendar import Calendar, Every, slot_minutes
from pyranode.irradiance.series.stamps import stamps
from pyranode.pipeline.left_out import Tally
from pyranode.pipeline.sums import by_calendar
from pyranode.reporting.sensor_state import sensor_state
from pyranode.service.web.fleet import Fleet, State
from pyranode.station.messages import SensorLabel
from pyranode.station.roles import ROLES, Role
from pyranode.station.site import NAME_PATTERN, Plant
from pyranode.store.db.database import Database
from pyranode.store.periods.period import LATEST_MINUTE, Periods, of_station
from pyranode.store.periods.stretches import changes, stretches
from pyranode.store.read import day_sums, stations
from pyranode.store.read.extract import local_range, warnings
from pyranode.store.read.history import History
from pyranode.store.state import alert_log
from pyranode_core.dates import iso_stamp

router = APIRouter(prefix="/api/v1")

MOST_ROWS = 10_000
_MOST_DAYS = {
    "1min": 400,
    "5min": 31,
    "15min": 100,
    "1h": 400,
    "1d": 4000,
    "1mo": 4000,
    "clear sky": 32,
    "sensor": 390,
}
_MEDIA = {
    "csv": "text/csv",
    "toa5": "text/csv",
    "parquet": "application/vnd.apache.parquet",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_MOMENT = "A date or time in ISO 8601; in the site's zone unless it has its own. By default, all."


class Stations(BaseModel):
    stations: list[State]
    total: int
    next: int | None = Field(description="The `offset` of the next page.")


class Rows(BaseModel):
    rows: list[dict[str, Any]] = Field(
        description="As `pyranode export` has them, in the site's time."
    )
    next: str | None = Field(default=None, description="The `start` of the next page.")


class PastPeriod(BaseModel):
    """The part of a period that lies in the range."""

    first: str
    last: str
    rows: int
    layout: Plant
    channels: dict[str, SensorLabel]
    calibration: str
    coefficients: str
    amendment: int | None = Field(description="The number of the one that gave its layout.")
    changes: list[str] = Field(description="What differs from the row before `first`.")


class Life(BaseModel):
    periods: list[PastPeriod]
    notes: list[str] = Field(description="The warnings that `pyranode export` would give.")


class Total(BaseModel):
    irradiation: dict[str, float | None] = Field(
        description="The `_kwh` columns of `periods`, in kWh/m². Bounds are added month by month."
    )
    completeness: dict[str, float] = Field(
        description="The share of the range that has values, for `ghi` and each `poa_global`."
    )


class PastAlert(BaseModel):
    kind: str
    message: str
    first: str = Field(description="Its first minute, in the site's time.")
    last: str | None = Field(description="Its last minute, or null while it is raised.")


class Alerts(BaseModel):
    alerts: list[PastAlert] = Field(description="The latest first.")
    total: int = Field(description="How many there are, of which `limit` are given.")


def _fleet(request: Request) -> Fleet:
    return request.app.state.fleet


Known = Annotated[Fleet, Depends(_fleet)]
Name = Annotated[str, Path(pattern=NAME_PATTERN)]


def _unknown(name: str) -> HTTPException:
    return HTTPException(404, f"No station {name} has described itself. See /api/v1/stations.")


def described(fleet: Known, name: Name) -> Periods:
    """Return a station's periods, or answer 404 if it has no description."""
    periods = of_station(fleet.db, name)
    if not periods.descriptions:
        raise _unknown(name)
    return periods


@dataclass
class Selection:
    """A station between two minutes since 1970."""

    db: Database
    periods: Periods
    calendar: Calendar
    start: int
    end: int
    screen: bool

    def within(self, kind: str) -> "Selection":
        """Return this, or refuse it if it is longer than `_MOST_DAYS` allows for `kind`."""
        if self.end - self.start > 1440 * _MOST_DAYS[kind]:
            raise PyranodeError(
                f"At {kind}, at most {_MOST_DAYS[kind]} days are given at once. Ask for fewer."
            )
        return self

    def history(self, start: int | None = None, end: int | None = None) -> History:
        return History(
            self.db, self.periods, start or self.start, end or self.end, screen=self.screen
        )

    def quarters(self, slot: int = 15) -> pd.DataFrame:
        if slot < 15 or not self.screen:  # other sums than those that the store keeps
            return self.history().quarters(slot=slot)
        return day_sums.quarters(self.db, self.periods, self.start, self.end)

    def summed(self, every: Every) -> list[pd.DataFrame]:
        return by_calendar(self.within(every).quarters(slot_minutes(every)), every, self.calendar)

    def local(self, minute: int) -> datetime.datetime:
        return datetime.datetime.fromtimestamp(60 * minute, self.calendar.zone_at(minute))


def _respond(tables: list[pd.DataFrame], following: str | None = None) -> Response:
    """Return tables as one list of rows, each stamped in its table's zone."""
    times = [t.isoformat() for each in tables for t in pd.DatetimeIndex(each.index).to_pydatetime()]
    rows = rounded(pd.concat(tables, ignore_index=True)).assign(time=times)
    text = f'{{"rows":{rows.to_json(orient="records")},"next":{json.dumps(following)}}}'
    return Response(text, media_type="application/json")


def _moment(text: str) -> str | None:
    """Return a query's date or time, in which a + may have turned into a space."""
    moment = text.replace(" ", "+") if "T" in text else text
    with suppress(ValueError):
        if not text or 1970 <= datetime.datetime.fromisoformat(moment).year < 2200:
            return moment or None
    raise PyranodeError(f"{text!r} is no date from 1970 to 2199. Give one such as 2026-06-01.")


def _selection(
    fleet: Known,
    name: Name,
    start: Annotated[str, Query(max_length=40, description=_MOMENT)] = "",
    end: Annotated[str, Query(max_length=40, description="Likewise, and left out.")] = "",
    screen: Annotated[bool, Query(description="Leave out the values that are not sound.")] = True,
) -> Selection:
    periods = described(fleet, name)
    first, last, calendar = local_range(
        fleet.db, periods, _moment(start), _moment(end), attrgetter("zone"), ("start", "end")
    )
    whole = History(fleet.db, periods)
    if last is None:
        last = max(whole.last() or 0, (whole.first or 0) if first is None else first) + 1
    if first is None:
        first = min(whole.first or 0, last - 1)
    return Selection(fleet.db, periods, calendar, first, last, screen)


Asked = Annotated[Selection, Depends(_selection)]


@router.get("/stations")
def list_stations(
    fleet: Known,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    offset: Annotated[int, Query(ge=0)] = 0,
    search: Annotated[str, Query(max_length=32, description="A part of the name.")] = "",
    alerting: Annotated[bool, Query(description="Only those that have an alert.")] = False,
) -> Stations:
    """Each station's newest minute, health and alerts, by name."""
    names = [name for name in stations.registered(fleet.db) if search.lower() in name.lower()]
    if alerting:
        names = sorted(fleet.alerting().intersection(names))
    following = offset + limit if offset + limit < len(names) else None
    return Stations(stations=fleet.states(names[offset:][:limit]), total=len(names), next=following)


@router.get("/stations/{name}")
def station(fleet: Known, name: Name) -> State:
    """One station now."""
    for state in fleet.states([name]):
        return state
    raise _unknown(name)


@router.get("/stations/{name}/minutes", response_model=Rows)
def minutes(asked: Asked, limit: Annotated[int, Query(ge=1, le=MOST_ROWS)] = 1440) -> Response:
    """The stored rows with their results. A page covers `limit` minutes from its first row."""
    first = asked.history().first or asked.end
    following = asked.history(min(first + limit, asked.end)).first
    table = pd.concat(asked.history(first, following).results())
    return _respond(asked.calendar.split(table), iso_stamp(following) if following else None)


@router.get("/stations/{name}/periods", response_model=Rows)
def periods(asked: Asked, every: Every = "1d") -> Response:
    """Means in W/m², sums in kWh/m² and completeness, by the site's own hours, days or months."""
    return _respond(asked.summed(every))


@router.get("/stations/{name}/total")
def total(asked: Asked) -> Total:
    """The irradiation of the whole range. Gaps, and values that are not sound, add nothing."""
    quarters, days = asked.within("1mo").quarters(), (asked.end - asked.start) / 1440
    days = round(days) if days > 0.9 else days  # a day may have 23 or 25 hours
    months = pd.concat(by_calendar(quarters, "1mo", asked.calendar, days), ignore_index=True)
    added = rounded(months.filter(regex="_kwh$").sum(min_count=1).to_frame().T).iloc[0]
    counts = quarters.filter(regex="^n (ghi$|poa_global)").astype(np.float64).sum()
    return Total(
        irradiation={str(name): None if np.isnan(kwh) else kwh for name, kwh in added.items()},
        completeness={str(name)[2:]: n / (asked.end - asked.start) for name, n in counts.items()},
    )


@router.get("/stations/{name}/alerts")
def past_alerts(
    request: Request,
    fleet: Known,
    asked: Asked,
    limit: Annotated[int, Query(ge=1, le=MOST_ROWS)] = 1000,
) -> Alerts:
    """The alerts that held at any time in the range."""
    # An open end reaches past the stored rows, for a silence has none.
    start = asked.within("1d").start if request.query_params.get("start") else 0
    end = asked.end if request.query_params.get("end") else LATEST_MINUTE
    logged = alert_log.between(asked.db, asked.periods.station, start, end)
    found = [alert for alert in reversed(logged) if alert.kind not in fleet.muted]
    return Alerts(
        alerts=[
            PastAlert(
                kind=alert.kind,
                message=alert.message,
                first=asked.local(alert.first_minute).isoformat(),
                last=asked.local(alert.last_minute).isoformat() if alert.last_minute else None,
            )
            for alert in found[:limit]
        ],
        total=len(found),
    )


@router.get("/stations/{name}/sensor")
def sensor(asked: Asked) -> dict[str, Any]:
    """What the tests of the pyranometer found in the range, and the operator's notes."""
    return sensor_state(asked.db, asked.periods, asked.within("sensor").start, asked.end)


@router.get("/stations/{name}/history")
def history(asked: Asked) -> Life:
    """The station's periods: where its site, planes, sensors or coefficients changed."""
    found = asked.within("1d").history()
    runs, tally = found.stretches, Tally()
    tally.of_sums(asked.quarters())
    # The first run may begin with a change, against the row before the range.
    earlier = History(asked.db, asked.periods, None, asked.start).last() if runs else None
    lead = stretches(asked.db, asked.periods, earlier - 59, earlier + 1)[-1:] if earlier else []
    return Life(
        periods=[
            PastPeriod(
                first=asked.local(run.first).isoformat(),
                last=asked.local(run.last).isoformat(),
                rows=run.rows,
                layout=run.period.plant,
                channels=dict(run.period.channels),
                calibration=run.period.calibration,
                coefficients=run.period.coefficients,
                amendment=run.period.amendment,
                changes=changes(before.period, run.period),
            )
            for before, run in zip([*(lead or runs[:1]), *runs], runs, strict=False)
        ],
        notes=warnings(found) + tally.warnings(asked.periods.present().plant.longitude),
    )


@router.get("/stations/{name}/clear-sky", response_model=Rows)
def clear_sky(asked: Asked) -> Response:
    """Ineichen's clear sky with pvlib's turbidity, every ten minutes."""
    starts, runs = (
        np.arange(asked.within("clear sky").start, asked.end, 10),
        asked.history().stretches,
    )
    plants = [run.period.plant for run in runs] or [asked.periods.present().plant]
    pieces = np.split(starts, np.searchsorted(starts, [run.first for run in runs[1:]]))
    tables = [
        pd.DataFrame(Observed(plant, piece, {}).clear, stamps(piece))
        for plant, piece in zip(plants, pieces, strict=True)
        if len(piece)
    ]
    return _respond(asked.calendar.split(pd.concat(tables)))


@router.get("/roles")
def roles() -> list[Role]:
    """What a station can measure, with the units."""
    return list(ROLES.values())


@router.get("/stations/{name}/download", response_class=StreamingResponse)
def download(
    asked: Asked,
    file_format: Annotated[Format, Query(alias="format")] = "csv",
    every: Every | Literal["1min"] = "1min",
) -> Response:
    """The file that `pyranode export` would write."""
    station = asked.within(every).periods.station
    tables = asked.history().results() if every == "1min" else asked.summed(every)
    file = tempfile.TemporaryFile()  # noqa: SIM115  (closed, and so deleted, with the response)
    write_table(tables, file, file_format, Heading(station, every))
    file.seek(0)
    name = (
        f"{station}_{asked.local(asked.start).date()}_{every}.{file_format.replace('toa5', 'dat')}"
    )
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingResponse(
        iter(lambda: file.read(1 << 18), b""), 200, headers, _MEDIA[file_format]
    )
