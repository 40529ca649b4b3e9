"""`pyranode status`."""

import datetime
import json
import time
from typing import TYPE_CHECKING

import typer

from pyranode.cli.common import options as o
from pyranode.cli.common.console import printable
from pyranode.cli.common.links import Serial
from pyranode.errors import PyranodeError
from pyranode.station.roles import ROLES
from pyranode_core.dates import iso_stamp

if TYPE_CHECKING:
    from pyranode.station.messages import Health
    from pyranode.store.state.snapshot import Snapshot

_ALERT_EXIT_CODE = 3


def _span(seconds: float) -> str:
    return str(datetime.timedelta(seconds=max(round(seconds), 0)))


def latest_readings(health: "Health") -> str:
    """Return each channel's latest sample, with its unit."""

    def text(role: str, hundredths: int | None) -> str:
        if hundredths is None:
            return "no reading"
        value = hundredths / 100
        return ROLES[role].with_unit(value) if role in ROLES else f"{value:.1f}"

    return ", ".join(f"{role} {text(role, value)}" for role, value in health.latest_cw.items())


def describe(health: "Health", received: float) -> list[tuple[str, str]]:
    """Return a health message as (title, text) pairs. `received` is in seconds since 1970."""
    from pyranode.service.alerts import span

    clock = "not set"
    if health.time_ms is not None:
        ahead = health.time_ms / 1000 - received
        offset = f"{span(abs(ahead))} {'ahead of' if ahead > 0 else 'behind'} the host"
        clock = f"from {health.clock_source}, {offset}, "
        clock += f"last corrected by {health.clock_offset_ms:+,} ms"
    journal = f"{health.journal}, records {health.first_seq:,} to {health.last_seq:,}, "
    journal += f"{health.journal_fill} % full of uncollected minutes"
    if health.overwritten:
        journal += f", {health.overwritten:,} overwritten before they were collected"
    errors = [f"{name} {count:,}" for name, count in sorted(health.errors.items())]
    return [
        ("reported", f"{_span(time.time() - received)} ago, by firmware {health.firmware}"),
        ("reading", latest_readings(health)),
        ("uptime", f"{_span(health.uptime_ms / 1000)}, boot {health.boot}"),
        ("reset cause", health.reset_cause),
        ("free heap", "unknown" if health.free_heap is None else f"{health.free_heap:,} bytes"),
        ("journal", journal),
        ("clock", clock),
        ("in force", f"calibration {health.calibration}, coefficients {health.coefficients}"),
        ("errors", ", ".join(errors) or "none"),
    ]


def _of_source(station: "Snapshot") -> dict[str, object]:
    """Return what to show of a station that is fed by a source or by imports; else {}."""
    source, latest = station.source, station.latest
    if station.has_logger:
        return {}
    newest = {}
    if latest:
        newest = {"newest": iso_stamp(latest["minute"]), "interval_min": latest["step"]}
    if source is None:
        return {"kind": "imported"} | newest
    return {"kind": source.kind} | newest | {"skipped": source.skipped, "problem": source.problem}


def status(
    db: o.Db = o.DEFAULT_DB,
    station: o.StationName = None,
    serial: Serial = None,
    as_json: o.Json = False,
) -> None:
    """Show each logger's health and alerts as last stored, or with --serial as they are now.

    Exits with 3 if there is an alert.
    """
    from pyranode.service.alerts import alerts
    from pyranode.store.read import stations
    from pyranode.store.state.snapshot import snapshots

    if serial:
        from pyranode.service.collector.dialogue import snapshot_by_cable

        found = [snapshot_by_cable(serial, station)]
    else:
        with o.open_store(db) as store:
            names = [stations.choose(store, station) or ""] if station else None
            found = snapshots(store, names, screen=True)
        if not found:
            raise PyranodeError(f"{store.name}: no logger has reported. Run `pyranode collect`.")
    muted = "silent" if serial else None  # it has just answered, and was not asked for minutes
    raised = {
        each.name: [alert for alert in alerts(each, time.time()) if alert["kind"] != muted]
        for each in found
    }
    if as_json:
        shown = {
            each.name: (each.health.model_dump(exclude={"nonce"}) if each.health else {})
            | {"received": each.health_received, "alerts": raised[each.name]}
            | ({"source": _of_source(each)} if _of_source(each) else {})
            for each in found
        }
        print(json.dumps(shown, indent=2))
    for each in [] if as_json else found:
        print(each.name)
        lines = describe(each.health, each.health_received or 0) if each.health else []
        lines += [(key, str(value)) for key, value in _of_source(each).items() if value is not None]
        for title, text in [*lines, *(("ALERT", alert["message"]) for alert in raised[each.name])]:
            print(f"  {title:12} {printable(text)}")
    if any(raised.values()):
        raise typer.Exit(_ALERT_EXIT_CODE)
