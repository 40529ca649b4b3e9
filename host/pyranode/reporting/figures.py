"""A month's figures as plain data, which the command, the page and the service all give."""

import math
import re
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Bools
from pyranode.irradiance.series.calendar import Calendar, Every
from pyranode.irradiance.series.stamps import stamps
from pyranode.pipeline.rows import IN_PLANE, counted, has_flag
from pyranode.pipeline.sums import by_calendar
from pyranode.reporting.minutes import MonthMinutes, read_minutes
from pyranode.reporting.performance import output_of, performance, performance_notes
from pyranode.reporting.record import Record, moment
from pyranode.reporting.sensor_state import sensor_state
from pyranode.reporting.sensors import differences, measured_over_estimate, unplaced, unplaced_notes
from pyranode.station.site import plane_suffix
from pyranode.store.db.database import Database
from pyranode.store.periods.period import Periods
from pyranode.store.periods.stretches import changes, facts
from pyranode.store.read.export import Export, Request
from pyranode.store.read.extract import plant_changes
from pyranode.store.state import alert_log
from pyranode.version import __version__
from pyranode_core import flags

Figures = dict[str, Any]
YEARS = range(1970, 2200)
_FAULTS = {
    "covered": "been covered",
    "reads_low": "read low",
    "shaded": "been shaded",
    "leaning": "leant",
}
_DECIMALS = 5  # as export writes its sums


def first_days(month: str) -> tuple[str, str]:
    """Return the ISO dates on which a month and the next begin."""
    parts = re.fullmatch(r"([0-9]{4})-(0[1-9]|1[0-2])", month)
    if not parts or int(parts[1]) not in YEARS:
        raise PyranodeError(
            f"{month!r:.40} is no month from {YEARS[0]} to {YEARS[-1]}. Give one such as 2026-06."
        )
    return f"{month}-01", f"{np.datetime64(month) + np.timedelta64(1, 'M')}-01"


def plain(value: Any) -> Any:
    """Return data that strict JSON can hold, with None for what is not known."""
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [plain(each) for each in value]
    if isinstance(value, float):
        return float(np.round(value, _DECIMALS)) + 0.0 if math.isfinite(value) else None
    return value


def _energies(quarters: pd.DataFrame, every: Every, calendar: Calendar) -> pd.DataFrame:
    """Return export's sums by local date. Where the zone changed, export has two rows for one."""
    tables = [
        table.filter(regex="_kwh$").set_axis(pd.DatetimeIndex(table.index).strftime("%Y-%m-%d"))
        for table in by_calendar(quarters, every, calendar)
    ]
    return pd.concat(tables).groupby(level=0).sum(min_count=1)


def _days(month: MonthMinutes, calendar: Calendar) -> dict[str, Bools]:
    """Return which minutes are of each local date."""
    pieces = calendar.split(pd.DataFrame({"minute": month.minutes}, stamps(month.minutes)), "1d")
    wall = [pd.DatetimeIndex(piece.index).tz_localize(None) for piece in pieces]
    dates = np.concatenate([each.to_numpy().astype("datetime64[D]") for each in wall])
    return {str(date): dates == date for date in np.unique(dates)}


def _completeness(month: MonthMinutes, column: str, within: Bools | bool = True) -> Figures:
    """Return how many of the minutes that are due have a value, by day and by night."""
    measured = column.startswith(IN_PLANE)
    there = ~np.isnan(counted(month.results, column) if measured else month.light(column))
    due = month.due & within
    daylight, night = there[due & month.daylight], there[due & ~month.daylight]
    return {
        "all": there[due].mean() if due.any() else None,
        "daylight": daylight.mean() if len(daylight) else None,
        "night": night.mean() if len(night) else None,
        "missing_daylight_minutes": int((~daylight).sum()),
        "missing_night_minutes": int((~night).sum()),
    }


def _plane_completeness(month: MonthMinutes, suffix: str, within: Bools | bool = True) -> Figures:
    """Return that of a plane's estimate, and that of its sensors if it has any."""
    has_sensors = IN_PLANE + suffix in month.results
    measured = _completeness(month, IN_PLANE + suffix, within) if has_sensors else None
    estimated = _completeness(month, f"poa_global{suffix}", within)
    return {"completeness": estimated, "measured_completeness": measured}


def _derived_share(month: MonthMinutes) -> float:
    """Return the share of the recorded GHI that was derived from a tilted sensor."""
    ghi = np.nan_to_num(np.maximum(month.sound("ghi"), 0))
    derived = has_flag(month.results, "ghi", flags.DERIVED)
    return float(ghi[derived].sum() / (ghi.sum() or 1))


def _descriptions(month: MonthMinutes, calendar: Calendar) -> dict[str, list[Figures]]:
    """Return what each plane was and when, by the suffix of its columns."""
    found: dict[str, list[Figures]] = {}
    previous_end = None
    for stretch in month.stretches:
        planes = stretch.period.plant.planes
        start, end = moment(calendar, stretch.first), moment(calendar, stretch.last + 1)
        for plane in planes:
            told = found.setdefault(plane_suffix(planes, plane), [])
            if told and (told[-1]["description"], told[-1]["end"]) == (str(plane), previous_end):
                told[-1]["end"] = end
            else:
                words = {"name": plane.name, "description": str(plane), "peak_kw": plane.peak_kw}
                told.append(words | {"start": start, "end": end})
        previous_end = end
    return found


def _plane_sums(sums: "pd.Series[float]", suffix: str) -> Figures:
    names = {
        "irradiation": "global",
        "low": "low",
        "high": "high",
        "rear": "rear",
        "measured": "measured",
    }
    return {f"{key}_kwh_m2": sums.get(f"poa_{name}{suffix}_kwh") for key, name in names.items()}


def recorded(plane: Figures) -> float | None:
    """Return the recorded kWh/m² of a plane or of its day: its sensors', if it has any."""
    key = "measured_kwh_m2" if plane.get("measured_completeness") else "irradiation_kwh_m2"
    return cast("float | None", plane[key])


def _periods(month: MonthMinutes, calendar: Calendar) -> Iterator[Figures]:
    for before, stretch in zip([None, *month.stretches], month.stretches, strict=False):
        yield {
            "start": moment(calendar, stretch.first),
            "end": moment(calendar, stretch.last + 1),
            **facts(stretch.period),
            "calibration": stretch.period.calibration,
            "amendment": stretch.period.amendment,
            "changes": changes(before.period, stretch.period) if before else [],
        }


def _temperatures(month: MonthMinutes) -> Figures:
    """Return the mean, least and greatest sound value in °C, and the share of time with one."""
    found: Figures = dict.fromkeys(("temp_air", "temp_module"))
    for role in found:
        values = month.sound(role)
        if len(known := values[~np.isnan(values)]):
            found[role] = {"mean": known.mean(), "least": known.min(), "greatest": known.max()}
            found[role]["share"] = len(known) / month.due.sum()
    return found


def _made_with(request: Request) -> Figures:
    """Return the release, and the options that bear on the figures."""
    options = {key: getattr(request, key) for key in ("tz", "model", "calibration", "screen")}
    options["coefficients"] = request.coefficients and request.coefficients.id
    return {"version": __version__, "options": options}


def options_in_words(options: Figures) -> str:
    """Return the options of `made_with` as they are typed, or nothing for the usual ones."""
    named = [f"--{key} {value}" for key, value in options.items() if value and key != "screen"]
    return " ".join(named + ["--no-screen"] * (not options["screen"]))


def _gap_notes(month: MonthMinutes) -> Iterator[str]:
    there = ~np.isnan(month.light("poa_global"))
    if missing := (month.daylight & month.due & ~there).sum():
        yield (
            f"Warning: the record lacks {missing:,} min of daylight. The recorded sums leave "
            "that out, so the month had more light than they show."
        )


def _plane_notes(month: MonthMinutes) -> Iterator[str]:
    firsts = list(dict.fromkeys(stretch.period.plant.planes[0].name for stretch in month.stretches))
    if len(firsts) > 1:
        yield (
            f"Warning: the first plane is {', then '.join(firsts)}. As in export, they share one "
            "sum, to which each adds the time when it was first."
        )


def month_figures(
    db: Database, periods: Periods, month: str, asked: Request | None = None
) -> Figures:
    """Return the figures of a month such as `2026-06`. `docs/report.md` lists the keys.

    `asked` has any options as `export` takes them. So days begin in its `tz`, else in the station's
    `timezone`, else in UTC.
    """
    start_day, end_day = first_days(month)
    if not periods.descriptions:
        raise PyranodeError(
            f"{periods.station} has not described its site and planes yet. Collect from it first."
        )
    request = replace(asked or Request(), station=periods.station, every="1d")
    export = Export(db, replace(request, start=start_day, end=end_day))
    start, end, calendar = export.history.start, export.history.end, export.calendar
    now = int(time.time()) // 60
    minutes = read_minutes(export.history, now)
    record = Record(minutes, calendar, periods.corrections)
    days, output = _days(minutes, calendar), output_of(minutes, record.plane_light)
    quarters = export.tally.of_sums(minutes.quarters)
    daily = _energies(quarters, "1d", calendar).reindex(list(days))
    total = _energies(quarters, "1mo", calendar).sum(min_count=1)

    notes = export.notes(f" for {month}")
    gaps = list(_gap_notes(minutes))
    if minutes.stretches:
        notes += [*gaps, *_plane_notes(minutes), *performance_notes(minutes, output)]
    if start <= now < end:
        notes.append(f"{month} is not over. These figures will change.")
    sensor = sensor_state(db, periods, start, end)
    if faults := [_FAULTS[each["test"]] for each in sensor["findings"] if each["problem"]]:
        notes.append(
            f"Warning: on some days the pyranometer seems to have {' and '.join(faults)}. "
            "Apart from any values that are left out, the sums are not corrected for that."
        )
    longitude = periods.present().plant.longitude
    disputes = [each for each in export.tally.findings(longitude) if each.test == "disputed"]
    differing = list(differences(minutes))
    sensor["findings"] += [each.as_json() for each in (*disputes, *differing)]
    notes += [*(each.as_warning() for each in differing), *unplaced_notes(minutes)]
    if not any(each["test"] == "shaded" for each in sensor["findings"]):
        sensor["sun_path_svg"] = None
    has_power, daylight = ~np.isnan(output.power), minutes.daylight & minutes.due
    plant = (minutes.stretches[-1].period if minutes.stretches else periods.present()).plant
    # Other keys tell these in full, and the page draws on those.
    listed = [*gaps, *plant_changes(export.history), *export.tally.warnings(plant.longitude)]
    listed += [each.as_warning() for each in differing]
    figures = {
        "station": periods.station,
        "month": month,
        "site": plant.place,
        "timezones": list(dict.fromkeys(str(calendar.zone_at(m)) for m in (start, end - 1))),
        "start": moment(calendar, start),
        "end": moment(calendar, end),
        "made": moment(calendar, now),
        "made_with": _made_with(request),
        "in_progress": start <= now < end,
        "interval_minutes": minutes.steps,
        "ghi_kwh_m2": total.get("ghi_kwh"),
        "ghi_derived_share": _derived_share(minutes),
        "completeness": _completeness(minutes, "poa_global"),
        **record.figures(),
        "planes": [
            {
                "name": ", then ".join(dict.fromkeys(each["name"] for each in told)),
                "column": f"poa_global{suffix}_kwh",
                "descriptions": told,
                **_plane_sums(total, suffix),
                "total": record.total(f"poa_global{suffix}"),
                "measured_over_estimate": measured_over_estimate(minutes, suffix),
                **_plane_completeness(minutes, suffix),
                "days": [
                    {"date": date}
                    | _plane_sums(sums, suffix)
                    | _plane_completeness(minutes, suffix, within)
                    for (date, within), (_, sums) in zip(
                        days.items(), daily.iterrows(), strict=True
                    )
                ],
            }
            for suffix, told in _descriptions(minutes, calendar).items()
        ],
        "unplaced_sensors": unplaced(minutes),
        "metered_kwh": output.power[has_power].sum() / 60 if has_power.any() else None,
        "metered_daylight_share": has_power[daylight].mean() if daylight.any() else None,
        "performance": performance(minutes, output),
        "temperatures": _temperatures(minutes),
        "days": [
            {
                "date": date,
                "ghi_kwh_m2": daily.at[date, "ghi_kwh"],
                "completeness": _completeness(minutes, "poa_global", within),
                "energy_kwh": output.energy_kwh(within),
                "ratio": output.ratio(within),
                "ratio_25c": output.ratio(within, corrected=True),
                "unpaired_daylight_minutes": int(
                    (within & minutes.daylight & minutes.due & ~output.paired).sum()
                ),
            }
            for date, within in days.items()
        ],
        "alerts": [
            {
                "kind": alert.kind,
                "message": alert.message,
                "start": moment(calendar, alert.first_minute),
                "end": None if alert.last_minute is None else moment(calendar, alert.last_minute),
            }
            for alert in alert_log.between(db, periods.station, start, end)
        ],
        "sensor": sensor,
        "periods": list(_periods(minutes, calendar)),
        "notes": notes,
        "remarks": [note for note in notes if note not in listed],
    }
    return dict(plain(figures))
