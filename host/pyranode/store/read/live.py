"""The results of one row for each of many stations, as live values and the fleet's view need."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from pyranode.irradiance.separation.coefficients import ever_shipped, first_released
from pyranode.pipeline.rows import IN_PLANE, Rows
from pyranode.pipeline.steps import run
from pyranode.pipeline.sums import within
from pyranode.station.roles import ROLES
from pyranode.station.site import Plane, Plant, plane_suffix
from pyranode.store.db import readings
from pyranode.store.db.database import Database
from pyranode.store.db.readings import Row
from pyranode.store.db.schema import GHI, estimated_column
from pyranode.store.periods.period import Periods
from pyranode.store.read.history import History
from pyranode.store.read.offers import estimate_columns, logged_split
from pyranode.store.read.recent import Recent, faults_of
from pyranode_core.dates import iso_stamp
from pyranode_core.flags import EXCLUDED, MISSING


def _plain(value: Any, digits: int = 1) -> Any:
    """Return a value fit for JSON: a float is rounded, and NaN becomes None."""
    if isinstance(value, float):
        return None if math.isnan(value) else round(value, digits) + 0.0
    return value


def _together(plants: Sequence[Plant]) -> Plant:
    """Merge plants of the same shape into one, so that all their stations are computed at once.

    The tilt, azimuth and albedo of its plain fixed planes are arrays, with an entry for each
    station.
    """
    planes: list[Plane] = []
    for index, plane in enumerate(plants[0].planes):
        keys = () if plane.tracker or plane.rows else ("tilt", "azimuth", "albedo")
        arrays = {
            key: np.array([getattr(each.planes[index], key) for each in plants]) for key in keys
        }
        planes.append(plane.model_copy(update=arrays | {"name": str(index)}))
    return plants[0].model_copy(update={"planes": planes})


def _results(columns: Mapping[str, list[Any]], index: int, made: Plant, own: Plant) -> Row:
    """Return row `index` of results, with the planes of plant `made` named as those of `own`."""
    found = {
        name: _plain(columns[name][index])
        for name in ("dhi", "dni", "dhi_low", "dhi_high", "sky", "flags")
    }
    found |= {name: _plain(columns[name][index], 4) for name in ("kt", "mf")}
    for plane, twin in zip(own.planes, made.planes, strict=True):
        for name in ("poa_global", "poa_low", "poa_high", *["poa_rear"] * bool(plane.bifacial)):
            value = columns[name + plane_suffix(made.planes, twin)][index]
            found[name + plane_suffix(own.planes, plane)] = _plain(value)
    return found


def _from_stored_estimates(db: Database, rows: list[Row], plants: list[Plant]) -> list[Row]:
    """Return the results of one row a station, from the splits that their loggers made."""
    together, recent = _together(plants), Recent(db, rows, plants)
    columns = {name: np.full(len(recent.observed), np.nan) for name in estimate_columns(together)}
    for name, values in columns.items():
        values[recent.newest] = np.array([row.get(name) for row in rows], np.float64)
    columns |= {GHI: 10 * recent.observed["ghi"], "flags": recent.observed.flags["ghi"] / 1}
    fitted = ever_shipped().get(rows[0]["coefficients"], first_released())  # for their bounds only
    logged = logged_split(columns, together, False)
    made = run(
        [Rows(recent.observed, together, together.model, fitted, recent.newest, logged)], False
    )
    found = {name: made[name].tolist() for name in made.columns}
    return [
        _results(found, index, together, own) | {"suspect": suspect}
        for index, (own, suspect) in enumerate(zip(plants, recent.suspects(), strict=True))
    ]


def _from_history(db: Database, periods: Periods, row: Row, plant: Plant) -> Row:
    """Return the results of one row by way of `History`, which also reads the rows around it."""
    table = run(History(db, periods).offered(row["minute"], row["minute"] + 1))
    table = within(table, row["minute"], row["minute"] + 1)
    wanted = ["poa_global" + plane_suffix(plant.planes, plane) for plane in plant.planes]
    if table.empty or not set(wanted) <= set(table.columns):
        return {}  # another row for the same time counts instead
    found = _results({name: table[name].tolist() for name in table.columns}, 0, plant, plant)
    for name in table.filter(
        regex=f"^(ghi(_low|_high)?$|measured_|{IN_PLANE})"
    ).columns:  # as corrected
        if name.endswith("_flags"):
            found |= {name: EXCLUDED} if table[name].iloc[0] & EXCLUDED else {}
        elif not np.isnan(value := table[name].iloc[0]):
            found[name] = _plain(value, 1 if name == "ghi" else 2)
    return found


def _flagged(results: Row, unsound: Collection[str]) -> Row:
    """Return results with the flag `excluded` on some roles."""
    others = {f"{ROLES[role].column}_flags": EXCLUDED for role in unsound if role != "ghi"}
    return results | others | {"flags": results["flags"] | EXCLUDED * ("ghi" in unsound)}


def _measured(row: Row) -> Row:
    """Return a row's time, flags and measured means, under the export's names and in its units."""
    minute, ghi_dw = row["minute"], row.get(GHI)
    shown = {"time": None if minute is None else iso_stamp(minute), "flags": row["flags"]}
    shown["ghi"] = ghi_dw and ghi_dw / 10
    for role, values in readings.unpacked(row).items():
        if role in ROLES and not math.isnan(values[readings.MEAN]):
            shown[ROLES[role].column] = float(values[readings.MEAN])
    return shown


def current_values(
    db: Database, rows: Sequence[Row], periods: Mapping[str, Periods]
) -> list[tuple[Plant, Row]]:
    """Return each row's plant and its results, named as in the export. NaN is None.

    A fleet's minutes all end at the same moment, so stations of the same shape are done together.
    """
    shown, plants, released = [_measured(row) for row in rows], [], ever_shipped()
    groups: dict[tuple[Any, ...], list[int]] = {}
    for index, row in enumerate(rows):
        period = periods[row["station"]].of_row(row)
        plants.append(plant := period.plant)
        if row["minute"] is None:
            continue
        lacking = row.get(estimated_column(plant.model)) is None and row.get(GHI) is not None
        plain = not plant.horizon and all(isinstance(p.albedo, float) for p in plant.planes)
        plain &= not (plant.sensors or plant.measured_split)
        plain &= row.get(GHI) is not None or bool(row["flags"] & MISSING)
        plain &= not periods[row["station"]].is_corrected_near(row["minute"])
        if lacking or row["step"] > 1 or period.stale_estimates or not plain:
            shown[index] |= _from_history(db, periods[row["station"]], row, plant)
        else:
            shape = [
                p if p.tracker or p.rows else (p.transposition, p.correction) for p in plant.planes
            ]
            release = row["coefficients"] if row["coefficients"] in released else None
            groups.setdefault((plant.model, release, *shape), []).append(index)
    for members in groups.values():
        made = _from_stored_estimates(db, [rows[i] for i in members], [plants[i] for i in members])
        for index, results in zip(members, made, strict=True):
            row, suspect = rows[index], results.pop("suspect")
            unsound = faults_of(db, periods[row["station"]], row) if suspect else {}
            shown[index] |= _flagged(results, unsound)
    return list(zip(plants, shown, strict=True))
