"""What `export` and the API share: the range that a user asks for, and the warnings about it."""

import datetime
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pyranode.errors import PyranodeError
from pyranode.irradiance.plane import albedo
from pyranode.irradiance.plane.sensors import channels_of, origin_of_ghi
from pyranode.irradiance.separation.adaptation import Adaptation, has_lapsed
from pyranode.irradiance.series.calendar import Calendar
from pyranode.pipeline.correct import corrected
from pyranode.quality.findings import input_warnings
from pyranode.quality.in_plane import leading
from pyranode.station.site import Plant
from pyranode.station.zones import minute_of, minutes_between, parse_moment, parse_zone
from pyranode.store.db.database import Database
from pyranode.store.periods.period import ANYWHERE, Periods, of_station
from pyranode.store.periods.stretches import Stretch, calendar_of, changes
from pyranode.store.read import stations
from pyranode.store.read.history import History
from pyranode.store.read.loading import load
from pyranode_core.dates import iso_stamp
from pyranode_core.flags import EXCLUDED

_NO_COEFFICIENTS = "00000000"
_CHECKED_MINUTES = 31 * 1440  # at the end of each period, which are held against the sun
STORED_REMEDY = "pyranode amend corrects a stored station's site."
_MOST_TOLD = 8  # notes on single periods


def local_range(
    db: Database,
    periods: Periods,
    start: str | None,
    end: str | None,
    zone_of: Callable[[Plant], datetime.tzinfo],
    options: tuple[str, str] = ("--start", "--end"),
) -> tuple[int | None, int | None, Calendar]:
    """Return two ISO moments as minutes since 1970, and the calendar of the zones in between.

    A moment without a zone is in the one that the station had then. `options` names the two moments
    in errors.
    """
    rough = (
        None if text is None else minute_of(parse_moment(text, option), datetime.UTC)
        for text, option in zip((start, end), options, strict=True)
    )
    calendar = calendar_of(db, periods, zone_of, *rough)
    return *minutes_between(start, end, calendar.zone_at, options), calendar


def days_zone(tz: str | None) -> Callable[[Plant], datetime.tzinfo]:
    """Return a function that gives the zone of a plant's days: `tz`, else its own, else UTC."""
    return lambda plant: parse_zone(tz or plant.timezone or "UTC")


def stored_range(
    db: Database, station: str | None, start: str | None, end: str | None, tz: str | None
) -> tuple[int | None, int | None]:
    """Return `--start` and `--end` in minutes since 1970, as `export` takes them."""
    periods = of_station(db, stations.choose(db, station) or "")
    if not periods.descriptions:
        periods = replace(periods, stand_in=ANYWHERE)
    return local_range(db, periods, start, end, days_zone(tz))[:2]


def _input_warnings(history: History, stretch: Stretch) -> list[str]:
    """Return the warnings that `estimate` would give about a stretch's last days."""
    first = max(stretch.first, stretch.last + 1 - _CHECKED_MINUTES)
    loaded = load(history.db, history.periods, [], first, stretch.last + 1)
    if not (layers := loaded.layers()):
        return []
    observed = loaded.observed(max(layers, key=np.max), stretch.period.plant)
    observed = corrected(observed, history.periods.corrections)
    name = leading(observed).name
    light = np.where(observed.flags[name] & EXCLUDED, np.nan, observed[name])
    observed = replace(observed, columns={name: light}, flags={})
    return [f"{each} {STORED_REMEDY}" for each in input_warnings(observed, None)]


def _assumptions(history: History, stretch: Stretch) -> Iterator[str]:
    """Yield a sentence for each assumption that was needed to read a stretch."""
    period, recompute = stretch.period, history.recompute
    when = f"{iso_stamp(stretch.first)} to {iso_stamp(stretch.last)}"
    if not period.announced and history.periods.descriptions:
        yield (
            f"Warning, {when}: calibration {period.calibration} was never announced, so these "
            "minutes are read under the site and planes that were known then. If those had "
            "changed, say so with pyranode amend."
        )
    roles = {each.role for each in map(period.plant.sensor_of, history.roles) if each}
    if period.plant.measures_albedo and roles.isdisjoint(albedo.ROLES):
        yield (
            f'Warning, {when}: the albedo is "measured", but no ghi_up or albedo is stored, so '
            f"{albedo.USUAL} stands in. Add the sensor, or give a number with pyranode amend."
        )
    factors = recompute.factors.get(period.calibration, {})
    if recompute.factors and (
        others := [r for r in period.channels or ["ghi"] if r not in factors]
    ):
        yield (
            f"{when}: {', '.join(others)} stays as measured, because nothing shows that it was "
            "the same sensor. Sensors are told apart by their model and serial."
        )
    if unnamed := [
        role
        for role, label in period.channels.items()
        if role in factors
        and (factors[role] != 1 or recompute.offsets.get(role, label.offset) != label.offset)
        and not label.serial
    ]:
        yield f"{when}: {', '.join(unnamed)} has no serial, and is taken for the same sensor."
    if recompute.coefficients and has_lapsed(
        *recompute.pyranometer(period, recompute.coefficients)
    ):
        yield (
            f"{when}: the gain in the coefficient file is not applied, because the pyranometer or "
            "its sensitivity is not that of the campaign."
        )
    redone = period.stale_estimates or factors.get("ghi", 1) != 1
    known = (*history.coefficients, _NO_COEFFICIENTS)
    if (
        redone
        and not (recompute.coefficients or recompute.model)
        and period.coefficients not in known
    ):
        yield (
            f"Warning, {when}: the store lacks coefficients {period.coefficients}, so these "
            "minutes are estimated again with the shipped ones. Give it with --coefficients."
        )


def _origins(history: History) -> Iterator[str]:
    """Yield for each plant where GHI comes from, if some rows have no sensor for it."""
    for plant in (each.period.plant for each in history.stretches):
        if not channels_of("poa", plant, history.without_ghi):
            continue
        try:
            yield from origin_of_ghi(plant, sorted(history.without_ghi))
        except PyranodeError as error:
            yield f"Warning: {error} pyranode amend does that for stored rows."


def _abridged(notes: list[str]) -> list[str]:
    more = ["There are more such periods. See pyranode calibrate history."]
    return notes[:_MOST_TOLD] + more * (len(notes) > _MOST_TOLD)


def warnings(history: History) -> list[str]:
    """Return warnings about a history: what its results assume, and what they leave out."""
    found = _abridged(
        [warning for stretch in history.stretches for warning in _assumptions(history, stretch)]
    )
    found += dict.fromkeys(_origins(history))
    for stretch in history.stretches[-_MOST_TOLD:]:
        found += _input_warnings(history, stretch)
    chosen, labels = (
        history.recompute.coefficients,
        (s.period.channels.get("ghi") for s in history.stretches),
    )
    sensitivities = {label.sensitivity for label in labels if label}
    if chosen and Adaptation.of(chosen).needs_sensitivity and len(sensitivities) > 1:
        found.append(
            "Warning: the sensitivity of ghi changed, and the coefficient file does not say which "
            "one its gain is for. Fit it again with --db or --sensitivity."
        )
    rescaled = {
        role
        for by_role in history.recompute.factors.values()
        for role, f in by_role.items()
        if f != 1
    }
    for each in history.periods.corrections:
        if (
            each.factor
            and each.channel in rescaled
            and each.start < history.end
            and each.end > history.start
        ):
            found.append(
                f"Warning: correction {each.number} multiplies {each.channel} too. If it is for "
                "the same change of sensitivity, that now counts twice: leave out --calibration."
            )
    plants = [each.period.plant for each in history.stretches]
    if unknown := [n for n in sorted(history.roles) if not any(p.sensor_of(n) for p in plants)]:
        found.append(
            f"The store also has {', '.join(unknown)}. Upgrade pyranode to read that, or give its "
            "role with pyranode amend."
        )
    return found


def plant_changes(history: History) -> list[str]:
    """Return a sentence for each change of site, planes or channels within a history."""
    return _abridged(
        [
            f"A period begins at {iso_stamp(after.first)}; {'; '.join(changed)}."
            for before, after in pairwise(history.stretches)
            if (changed := changes(before.period, after.period, ("site", "planes", "channels")))
        ]
    )
