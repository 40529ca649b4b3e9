"""The live verdicts of a fleet's newest rows.

The screen reads almost a day of a station's past, which is too much for every station in every
minute. So all stations' last few rows are screened hastily, in one go, and only the stations that
fail are read in full.
"""

from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pyranode.irradiance.observed import Observed
from pyranode.irradiance.sun import sun_over
from pyranode.irradiance.uncertainty.bounds import recent_rows
from pyranode.pipeline.choose import choose
from pyranode.pipeline.steps import correct, screened
from pyranode.quality.screen import TESTS, Screen, Test
from pyranode.quality.screen.trace import HASTY_SAMPLES_MINUTES, REACH_MINUTES
from pyranode.station.site import Plant
from pyranode.store.db import readings
from pyranode.store.db.database import Database
from pyranode.store.db.engines import as_hex, select_columns
from pyranode.store.db.readings import Row
from pyranode.store.db.schema import GHI, minutes
from pyranode.store.periods.period import Periods
from pyranode.store.read.history import History
from pyranode.store.read.loading import measurements

_BEFORE = [*range(1, recent_rows(1) + 1), *HASTY_SAMPLES_MINUTES]  # minutes, of the rows to read
_APART = 3 * REACH_MINUTES  # of two stations' rows in `Recent.observed`


class Recent:
    """Some one-minute `rows`, each after a few earlier ones of its station.

    `observed` has them end to end, at made-up times but under their true sun, and `newest` marks
    the rows that were given.
    """

    def __init__(self, db: Database, rows: Sequence[Row], plants: Sequence[Plant]) -> None:
        column, now = minutes.c, np.array([row["minute"] for row in rows])
        numbers = {name: column[name] for name in ("minute", "flags", GHI)}
        numbers["clock_suspect"] = sa.cast(column.clock_suspect, sa.Integer)  # type: ignore[assignment]
        texts = {
            "station": (column.station, ";"),
            "roles": (sa.func.coalesce(column.roles, ""), ";"),
            "readings": (as_hex(db.is_file, column.readings), ""),
        }
        parts = [{name: np.array([row.get(name) for row in rows], np.float64) for name in numbers}]
        owners, roles = list(range(len(rows))), [row.get("roles") or "" for row in rows]
        data = b"".join(row.get("readings") or b"" for row in rows)
        with db.reading() as connection:
            for minute in np.unique(now).tolist():
                index_of = {
                    rows[at]["station"]: at for at in np.flatnonzero(now == minute).tolist()
                }
                before = column.minute.in_([minute - each for each in _BEFORE])
                chosen = column.station.in_(index_of), before, column.step == 1
                found, text = select_columns(connection, numbers, texts, *chosen)
                if text["station"]:
                    parts.append(found)
                    owners += map(index_of.__getitem__, text["station"].split(";"))
                    roles += text["roles"].split(";")
                    data += bytes.fromhex(text["readings"])
        columns = {name: np.concatenate([part[name] for part in parts]) for name in numbers}
        kinds, names = pd.factorize(np.array(roles, object))
        measured = readings.unpacked_columns(kinds, list(names), data)
        owner, true = np.array(owners), columns["minute"].astype(np.int64)
        made_up, order = np.unique((owner + 1) * _APART + true - now[owner], return_index=True)
        observed = measurements(Observed(plants[0], made_up, {}), columns, measured, order)
        self.observed = observed.under(sun_over(true[order], plants, owner[order]))
        self.newest = order < len(rows)
        self._peak_kw = np.array([plant.peak_kw for plant in plants])[owner[order]]

    def suspects(self) -> list[bool]:
        """Return for each of the rows whether any of its values may not be sound."""
        verdicts = Screen(self.observed, self._peak_kw, hasty=True).verdicts.values()
        return list(np.any([each[self.newest] >= 0 for each in verdicts], axis=0))


def faults_of(db: Database, periods: Periods, row: Row) -> dict[str, Test]:
    """Return the test that each channel fails at the start of a stored row, if it fails any."""
    offered = list(map(correct, History(db, periods).offered(row["minute"], row["minute"] + 1)))
    chosen = choose(offered, [screened(rows) for rows in offered])
    at = chosen.starts.searchsorted(row["minute"], "right") - 1
    verdicts = {role: each.verdicts[at] for role, each in chosen.channels.items() if at >= 0}
    return {role: TESTS[number] for role, number in verdicts.items() if number >= 0}


def live_faults(
    db: Database, rows: Sequence[Row], periods: Mapping[str, Periods]
) -> dict[str, dict[str, Test]]:
    """Return `faults_of` by station, given one dated row of each."""
    hasty = [
        row["step"] == 1
        and not periods[row["station"]].of_row(row).plant.sensors
        and not periods[row["station"]].is_corrected_near(row["minute"])
        for row in rows
    ]
    fine = list(compress(rows, hasty))
    plants = [periods[row["station"]].of_row(row).plant for row in fine]
    suspects = Recent(db, fine, plants).suspects() if fine else []
    unsure = [row for row, suspect in zip(fine, suspects, strict=True) if suspect]
    unsure += [row for row, quick in zip(rows, hasty, strict=True) if not quick]
    return {row["station"]: faults_of(db, periods[row["station"]], row) for row in unsure}
