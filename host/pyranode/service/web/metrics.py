"""Prometheus's text format. Labels are names, which hold nothing that needs escaping."""

from collections.abc import Iterator

from pyranode.service.alerts import KINDS
from pyranode.service.web.fleet import State
from pyranode.station.site import plane_suffix
from pyranode_core.flags import EXCLUDED

_HELP = {
    "irradiance_watts_per_square_meter": "The newest minute; absent while silent or not sound.",
    "last_heard_timestamp_seconds": "When anything last arrived.",
    "alert": "1 while an alert is raised.",
    "uptime_seconds": "Since the logger booted, as last reported.",
    "free_heap_bytes": "The logger's free memory.",
    "journal_fill_ratio": "The share of the journal that is uncollected.",
    "logger_errors": "Counted by the logger since it booted.",
}


def _samples(state: State) -> Iterator[tuple[str, str, float | None]]:
    kinds = {alert["kind"] for alert in state.alerts}
    if state.latest and "silent" not in kinds and not state.latest["flags"] & EXCLUDED:
        planes = state.latest_planes
        labels = {name: f',quantity="{name}"' for name in ("ghi", "dhi", "dni")}
        labels |= {
            "poa_global" + plane_suffix(planes, p): f',quantity="poa",plane="{p.name}"'
            for p in planes
        }
        for column, label in labels.items():
            yield "irradiance_watts_per_square_meter", label, state.latest.get(column)
    yield "last_heard_timestamp_seconds", "", state.heard
    for kind in KINDS:
        yield "alert", f',kind="{kind}"', int(kind in kinds)
    if health := state.health:
        yield "uptime_seconds", "", health.uptime_ms // 1000
        yield "free_heap_bytes", "", health.free_heap
        yield "journal_fill_ratio", "", health.journal_fill / 100
        for name, count in health.errors.items():
            yield "logger_errors", f',kind="{name}"', count


def exposition(states: list[State]) -> str:
    lines = {
        n: [f"# HELP pyranode_{n} {text}", f"# TYPE pyranode_{n} gauge"]
        for n, text in _HELP.items()
    }
    for state in states:
        for name, labels, value in _samples(state):
            if value is not None:
                lines[name].append(f'pyranode_{name}{{station="{state.name}"{labels}}} {value}')
    return "".join(line + "\n" for family in lines.values() for line in family)
