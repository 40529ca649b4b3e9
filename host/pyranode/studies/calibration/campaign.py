"""A campaign's measurements, from a file or from the store, made ready for a fit.

A `period` is a start and an end in minutes since 1970; None leaves that side open. `needs` are the
roles that a fit compares GHI with, of which any one will do.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pyranode.errors import PyranodeError
from pyranode.formats.reading import Measurements, read_measurements
from pyranode.formats.selection import between, refuse_empty, without_empty_columns
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.sensors import channels_of
from pyranode.quality.findings import clock_problems
from pyranode.station.config import load_station
from pyranode.station.messages import SensorLabel
from pyranode.station.site import Plant
from pyranode.store.db.database import Database
from pyranode.store.periods.calibrations import Recompute, factors_to, index_of, same_sensor
from pyranode.store.periods.period import of_station
from pyranode.store.periods.stretches import stretches
from pyranode.store.read import stations
from pyranode.store.read.history import History
from pyranode_core.dates import iso_stamp

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recording:
    """A campaign's measurements as they were read, not yet placed at a site."""

    title: str  # the name of the file or of the station
    data: Measurements
    sensors: Mapping[str, SensorLabel]  # by role, where the store or a station file tells them
    needs: Sequence[str]
    station: str | None = None  # if it is from a store
    plant: Plant | None = None  # as the store describes it


@dataclass(frozen=True)
class Campaign:
    """A recording with the sun's positions at its site, and with mistimed days set to NaN."""

    title: str
    observed: Observed
    sensors: Mapping[str, SensorLabel]
    days: tuple[int, int]  # the first and the last with light to compare, since 1970
    notes: list[str]  # about the data, for the report
    station: str | None = None  # if it is from a store
    plant: Plant | None = None  # as the store describes it


def with_sensitivity(label: SensorLabel | None, sensitivity: float) -> SensorLabel:
    """Return a copy of a label, or a blank one, with an undated sensitivity. 0 means unknown."""
    blank = SensorLabel(sensitivity=1, model="", serial="", calibrated=None)
    return (label or blank).model_copy(update={"sensitivity": sensitivity, "calibrated": None})


def _require(data: Measurements, title: str, needs: Sequence[str], remedy: str) -> None:
    refuse_empty(data, title)
    if not set(needs) & set(data.table):
        raise PyranodeError(f"{title}: has no measured {' or '.join(needs)}. {remedy}")


def sensor_in(plant: Plant, plane: str | None) -> str:
    """Return the channel that measures a plane: its first sensor, or else a `poa` that is free."""
    plane = plane or (None if plant.planes[1:] else plant.planes[0].name)
    sensors = plant.sensors or {}
    own = [name for name, each in sensors.items() if each.quantity == f"plane {plane}"]
    if plane and not own and "poa" in sensors and (other := sensors["poa"].plane):
        raise PyranodeError(
            f"No sensor lies in the plane {plane!r:.40}: poa lies in {other}. Name the plane of "
            "another under [channels], or give a file's as --column poa=NAME."
        )
    return own[0] if own else "poa"


def from_file(
    path: Path,
    period: tuple[int | None, int | None],
    needs: Sequence[str],
    wants: Sequence[str] = (),
    *,
    config: Path | None = None,
    tz: str | None = None,
    stamp: str | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    channels: Mapping[str, str] | None = None,
) -> Recording:
    """Read a period of a file, with those of the roles in `wants` that it has.

    The station file `config` names the sensors. The other keywords are `read_measurements`'s.
    """
    required = ("ghi", *needs) if len(needs) == 1 else ("ghi",)
    data = read_measurements(
        path, tz=tz, stamp=stamp, columns=columns, date_order=date_order, channels=channels,
        needs=required, wants=(*needs, *wants),
    )  # fmt: skip
    data = between(without_empty_columns(data, keep=required), *period)
    wired = load_station(config).wired if config else {}
    sensors = {role: SensorLabel(**channel.label()) for role, channel in wired.items()}
    _require(data, path.name, needs, f"Name it with --column {needs[0]}=NAME.")
    first_day = data.table.index[0].date()
    if "ghi" in sensors and (since := sensors["ghi"].calibrated) and since > first_day:
        data.notes.append(
            f"Warning: ghi was calibrated on {since}, after these measurements began, so the "
            "station file's sensitivity is not taken for theirs. Give that with --sensitivity."
        )
        sensors["ghi"] = with_sensitivity(sensors["ghi"], 0)
    return Recording(path.name, data, sensors, needs)


def from_store(
    db: Database,
    station: str | None,
    period: tuple[int | None, int | None],
    needs: Sequence[str],
    plane: str | None = None,
) -> Recording:
    """Read a stretch of a stored station, at the newest sensitivity of its pyranometer.

    A fit is of one site and one pyranometer, so it begins after the last change of either.
    `station` may be None if the store has only one. `poa` is the sensor in the `plane`.
    """
    name = stations.choose(db, station) or ""
    periods = of_station(db, name)
    if not periods.descriptions:
        raise PyranodeError(f"{db.name}: no station has described itself. Collect first.")
    runs = stretches(db, periods, *period)
    last = runs[-1].period if runs else periods.present()
    own = index_of(periods, last.calibration if last.announced else "latest")
    known = periods.descriptions
    same = same_sensor(known, own, "ghi") if "ghi" in known[own].channels else {last.calibration}
    newest = next((each for each in reversed(known) if each.calibration in same), known[own])
    others = [
        run.last + 1
        for run in runs
        if run.period.plant.place != last.plant.place
        or (run.period.announced and run.period.calibration not in same)
    ]
    start = max(others, default=period[0])
    notes = [f"Left out all before {iso_stamp(m)}: another site or sensor." for m in others[-1:]]
    factors = factors_to(periods, newest.calibration)
    history = History(db, periods, start, period[1], Recompute(factors))
    if len(history.steps) > 1:
        raise PyranodeError(
            f"{name}: has intervals of several lengths. Choose with --start and --end."
        )
    if not history.has_ghi and not channels_of("ghi", last.plant, history.roles) and history.roles:
        raise PyranodeError(f"{name}: has no measured GHI, which a campaign needs. Log that too.")
    data = Measurements(
        history.measured(sensor_in(last.plant, plane)),
        max(history.steps, default=1),
        last.plant.model_dump(),
        notes,
    )
    _require(data, name, needs, f"Log [channels.{needs[0]}].")
    sensors = {"ghi": newest.channels["ghi"]} if "ghi" in newest.channels else {}
    if "reference" in needs:
        # One that has since been taken away is not rescaled, and keeps the label that it had.
        references = [
            (newest if "reference" in factors.get(run.period.calibration, {}) else run.period)
            .channels["reference"]
            for run in history.stretches
            if "reference" in run.period.channels
        ]  # fmt: skip
        if references:
            sensors["reference"] = references[-1]
        if len({(each.serial, each.sensitivity) for each in references}) > 1:
            notes.append(
                "Warning: the reference changed during these days, and only the last is named. "
                "Choose the days of one with --start and --end."
            )
    return Recording(name, data, sensors, needs, name, last.plant)


def _well_timed(observed: Observed, title: str) -> Observed:
    """Set to NaN the days whose stamps disagree with the sun: every fit needs its position."""
    wrong = np.isin(observed.days, [day for each in clock_problems(observed) for day in each.days])
    if wrong.mean() > 0.5:
        raise PyranodeError(
            f"{title}: no fit can be trusted under that warning. Put it right first."
        )
    if wrong.any():
        _log.info("Those days are left out.")
    columns = {role: np.where(wrong, np.nan, values) for role, values in observed.columns.items()}
    return replace(observed, columns=columns)


def prepare(recording: Recording, observed: Observed) -> Campaign:
    """Return the campaign of a recording, given what `observe` made of its data.

    Mistimed days become NaN. Raises PyranodeError if they hold more than half of the rows.
    """
    title, here = recording.title, observed.site
    timed = _well_timed(observed, title)
    # A night belongs to no day's measurement, and its last minutes may be of the next solar day.
    compared = np.any([np.isfinite(timed[role]) for role in recording.needs if role in timed], 0)
    lit = timed.days[compared & (timed.cos_zenith > 0) & (timed["ghi"] > 0)]
    days = (lit if len(lit) else timed.days)[[0, -1]]
    first, last = days.astype("datetime64[D]")
    about = f"From {first} to {last}, at latitude {here.latitude:g}, longitude {here.longitude:g}."
    notes = [about, *recording.data.notes]
    return Campaign(
        title,
        timed,
        recording.sensors,
        (int(days[0]), int(days[1])),
        notes,
        recording.station,
        recording.plant,
    )
