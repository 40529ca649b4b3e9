"""What about a station needs someone's attention."""

import datetime
from collections.abc import Iterator

from pyranode.quality.findings import OF_LIGHT
from pyranode.station.roles import spoken
from pyranode.store.state.alert_log import SENSOR_FAULTS, Raised
from pyranode.store.state.snapshot import Snapshot

KINDS: tuple[str, ...] = ("silent", "sensor", "stuck", "clipped", "clock", "journal", "calibration")
KINDS += (
    "misfit",
    "covered",
    "reads_low",
    "shaded",
    "leaning",
    "impossible",
    "straight_line",
    "disagrees",
)
_SILENT_AFTER_S = 300
_CLOCK_WITHIN_S = 30
_JOURNAL_PERCENT = 80
_CALIBRATION_DAYS = 731


def span(seconds: float) -> str:
    """Return a duration in its largest unit that gives at least 2."""
    for size, unit in ((86400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * size:
            return f"{seconds // size:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"


def _moment(station: Snapshot, seconds: int) -> str:
    """Return a moment, given in seconds since 1970, as text in the station's zone.

    Alerts name a moment and not a duration, because the broker retains their text.
    """
    zone = station.present.plant.zone if station.present else datetime.UTC
    return f"{datetime.datetime.fromtimestamp(seconds, zone):%Y-%m-%d %H:%M} {zone}"


def silent_after_s(step: int, given_minutes: int | None = None) -> int:
    """Return how long after the end of its newest row a source of `step` minutes is silent."""
    return 60 * given_minutes if given_minutes else max(_SILENT_AFTER_S, 2 * 60 * step)


def _of_source(station: Snapshot, now: float) -> Iterator[Raised]:
    """Yield the alerts on silence and clock for a station that has no logger of ours.

    Silence is judged by the newest row's own time, because a file may bring old rows at any moment.
    """
    latest, source = station.latest, station.source
    remedy = "Import a newer file, or follow it with a [source]."
    if source:
        remedy = source.problem or f"Check its {source.kind} source and the collector."
    if not latest:
        yield Raised("silent", f"Nothing has arrived yet. {remedy}")
        return
    ended = min(60 * (latest["minute"] + latest["step"]), latest["received"])
    if now - ended > silent_after_s(latest["step"], source.silent_after if source else None):
        message = f"There is no row since {_moment(station, ended)}. {remedy}"
        yield Raised("silent", message, since_minute=ended // 60)
    if latest["clock_suspect"]:
        yield Raised("clock", "The newest row lies in the future. Check the file's tz and clock.")


def _of_sensors(station: Snapshot) -> Iterator[Raised]:
    """Yield one alert of each kind on each sensor: from its watch, its flags or the screen."""
    found = {
        (
            test.alert,
            role,
        ): f"{spoken(role)} {test.words.rstrip(',')}, and is left out. {test.remedy}"
        for role, test in station.faults.items()
        if test.alert not in ("", "clock")  # which is raised once for the station
    }
    for role, bits in station.recent_flags.items():
        for kind, (flag, message) in SENSOR_FAULTS.items():
            found |= {(kind, role): message.format(role=role)} if bits & flag else {}
    watched = {(kind, subject): message for kind, subject, message in station.watch.alerts}
    if any(kind == "misfit" and subject in OF_LIGHT for kind, subject in watched):
        # A wrong clock, site or unit explains these.
        found = {
            key: each
            for key, each in found.items()
            if key[0] in ("sensor", "clipped") or key[1] != "ghi"
        }
    for (kind, subject), message in (watched | found | watched).items():
        yield Raised(kind, message, subject)


def raised(station: Snapshot, now: float) -> Iterator[Raised]:
    """Yield the alerts that hold at `now`, in seconds since 1970."""
    health, latest, heard = station.health, station.latest or {}, station.heard
    if not station.has_logger:
        yield from _of_source(station, now)
    elif heard is None or now - heard > _SILENT_AFTER_S:
        since = f"since {_moment(station, heard)}" if heard else "yet"
        message = f"Nothing has arrived {since}. Check power, link and collector."
        yield Raised("silent", message, since_minute=heard and heard // 60)
    elif station.without_minutes_s(now) > _SILENT_AFTER_S:
        yield Raised(
            "silent", "The logger answers, but no new minute comes. Check its errors and its link."
        )
    yield from _of_sensors(station)
    if health and health.time_ms is None:
        yield Raised("clock", "The logger does not know the time. Check its clock chip or NTP.")
    elif health and health.time_ms and station.health_received:
        ahead_s = health.time_ms / 1000 - station.health_received
        if abs(ahead_s) > _CLOCK_WITHIN_S:
            how = f"{span(abs(ahead_s))} {'ahead' if ahead_s > 0 else 'behind'}"
            yield Raised(
                "clock", f"The logger's clock is {how}. Check its time source, and the host's."
            )
        elif latest.get("clock_suspect"):
            yield Raised(
                "clock", "The newest minute lies in the future. Check the logger's time source."
            )
    if health and health.journal_fill >= _JOURNAL_PERCENT:
        yield Raised(
            "journal",
            f"The journal is {health.journal_fill} % full of uncollected minutes. Collect them.",
        )
    today = datetime.datetime.fromtimestamp(now, datetime.UTC).date()
    for role, label in station.present.channels.items() if station.present else []:
        if label.calibrated and (today - label.calibrated).days > _CALIBRATION_DAYS:
            message = f"The {role} sensor was calibrated on {label.calibrated}. Calibrate it again."
            yield Raised("calibration", message, role)


def alerts(station: Snapshot, now: float) -> list[dict[str, str]]:
    """Return each alert's `kind` and `message`. `now` is in seconds since 1970."""
    return [{"kind": alert.kind, "message": alert.message} for alert in raised(station, now)]
