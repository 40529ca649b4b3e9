"""The latest that the store knows of each station."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sqlalchemy as sa

from pyranode.quality.screen import Test
from pyranode.station.messages import Health
from pyranode.store.db import readings
from pyranode.store.db.database import Database
from pyranode.store.db.schema import GHI_FLAGS, minutes, sensor_alerts, sources, stations
from pyranode.store.periods.period import Period, Periods, of_stations
from pyranode.store.read.recent import live_faults
from pyranode.store.state.sources import SourceState
from pyranode.store.write.intervals import journal_of

_RECENT = 10  # records


@dataclass(frozen=True)
class WatchState:
    """A row of `sensor_alerts`. Each alert is its kind, subject and message."""

    method: str = ""
    newest_minute: int = 0
    due_minute: int = 0
    alerts: Sequence[Sequence[str]] = ()


@dataclass
class Snapshot:
    """One station's newest row, health message and periods, as the store has them."""

    name: str
    periods: Periods | None  # none before it has described itself
    health: Health | None
    health_received: int | None
    latest: dict[str, Any] | None = None  # the newest row of `minutes`
    recent_flags: dict[str, int] = field(default_factory=dict)  # by role
    faults: dict[str, Test] = field(default_factory=dict)  # that the screen finds in `latest`
    source: SourceState | None = None  # if a collector has ever run one for it
    watch: WatchState = field(default_factory=WatchState)

    @property
    def has_logger(self) -> bool:
        """Whether one of our loggers feeds it, and not a source or imported files."""
        if self.health or not self.latest:
            return bool(self.health) or self.source is None
        return self.latest["journal"] != journal_of(self.latest["step"])

    @cached_property
    def present(self) -> Period | None:
        """The period that its next minute will be in."""
        return self.periods.present() if self.periods else None

    @property
    def heard(self) -> int | None:
        """When anything last arrived, in seconds since 1970."""
        times = [self.health_received, self.latest["received"] if self.latest else None]
        return max(filter(None, times), default=None)

    def without_minutes_s(self, now: float) -> float:
        """Return a lower bound on the seconds since the newest stored minute was measured.

        A minute may arrive long after it was measured. The logger's uptime shows that, even if its
        clock is wrong. `now` is in seconds since 1970.
        """
        latest, health = self.latest, self.health
        since_s = now - latest["received"] if latest else 0
        if not health or not self.health_received or (latest and latest["boot"] > health.boot):
            return since_s
        uptime_s = health.uptime_ms / 1000 + now - self.health_received
        ended_s = latest["uptime_s"] + 60 if latest and latest["boot"] == health.boot else 0
        return max(since_s, uptime_s - ended_s)


def _add_recent(found: dict[str, Snapshot], connection: sa.Connection, chosen: Any) -> None:
    """Fill in each station's newest row, and the flags of its last few."""
    own, other = stations.c, minutes.alias()
    # A logger's newest row is that with the highest number, for its clock may be wrong.
    by_time = sa.select(other.c.journal).where(other.c.station == own.station, other.c.minute >= 0)
    by_time = by_time.order_by(other.c.minute.desc()).limit(1)
    journal = sa.func.coalesce(own.journal, by_time.scalar_subquery()).label("journal")
    written = sa.select(own.station, journal).where(chosen).cte().prefix_with("MATERIALIZED")
    head = sa.select(other.c.seq).where(
        other.c.station == written.c.station,
        other.c.journal == written.c.journal,
        other.c.confirmed,
    )
    head = head.order_by(other.c.seq.desc()).limit(1)
    tips = sa.select(written, head.scalar_subquery().label("seq")).cte().prefix_with("MATERIALIZED")
    column = minutes.c
    same = (column.station == tips.c.station) & (column.journal == tips.c.journal)
    same &= column.superseded == 0
    newest = sa.select(minutes).join_from(tips, minutes, same & (column.seq == tips.c.seq))
    for latest in connection.execute(newest).mappings():
        if latest["station"] in found:
            found[latest["station"]].latest = dict(latest)
    recent = sa.select(column.station, column[GHI_FLAGS], column.roles, column.readings).distinct()
    recent = recent.join_from(
        tips, minutes, same & column.seq.between(tips.c.seq - _RECENT + 1, tips.c.seq)
    )
    for row in connection.execute(recent).mappings():
        known = found[row["station"]].recent_flags if row["station"] in found else {}
        raised = {role: each[readings.FLAGS] for role, each in readings.unpacked(row).items()}
        for role, bits in ({"ghi": row[GHI_FLAGS]} | raised).items():
            if bits:
                known[role] = known.get(role, 0) | int(bits)


def snapshots(db: Database, names: list[str] | None = None, screen: bool = False) -> list[Snapshot]:
    """Return the snapshots of the stations in `names`, or of all, sorted by name.

    Only with `screen` do they have their `faults`, which alerts need.
    """
    chosen = sa.true() if names is None else stations.c.station.in_(names)
    periods, fed = of_stations(db, names), sources.c.station == stations.c.station
    with db.reading() as connection:
        found = {
            row.station: Snapshot(
                row.station,
                periods.get(row.station),
                Health.model_validate_json(row.health) if row.health else None,
                row.health_received,
            )
            for row in connection.execute(sa.select(stations).where(chosen))
        }
        _add_recent(found, connection, chosen)
        for state in connection.execute(sa.select(sources).join(stations, fed).where(chosen)):
            if state.station in found:
                found[state.station].source = SourceState(*state)
        watched = sa.select(sensor_alerts).join(
            stations, sensor_alerts.c.station == stations.c.station
        )
        for name, method, until, due, alerts in connection.execute(watched.where(chosen)):
            if name in found:
                found[name].watch = WatchState(method, until, due, json.loads(alerts))
    newest = [each.latest for each in found.values() if screen and each.periods and each.latest]
    for name, faults in live_faults(
        db, [r for r in newest if r["minute"] is not None], periods
    ).items():
        found[name].faults = faults
    return [found[name] for name in sorted(found)]
