"""What the store must hold, worked out from the samples that the converter gave.

The model knows nothing of journals, numbers or messages. A boot's samples fall into minutes by the
clock that the logger showed, and each minute but the boot's last must be in the store, once.
"""

import json
import statistics
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

import sqlalchemy as sa

from pyranode.board.device_files import station_json
from pyranode.station.config import Station
from pyranode.store.db import readings, schema
from pyranode.store.periods.period import of_station
from pyranode_core import flags, models
from pyranode_core.estimator import Estimator
from support.mixed.plans import COEFFICIENTS, GHI_ADDRESS, LONGITUDE, PLANS

CALIBRATIONS = [json.loads(station_json(Station(**p.settings())))["calibration"] for p in PLANS]
FAILURES = ("minutes_lost", "duplicates", "wrong_values", "wrong_times", "wrong_periods")
_ROUNDING = 0.061  # W/m²: a sample is rounded to 0.01, and a statistic to 0.1
_CLOCK_WITHIN_MS = 2500  # the chip tells whole seconds, and a host's answer may take two
_SEARCHED_ROWS = 50


@dataclass
class History:
    """What was done to a station, and the samples of each of its boots."""

    boots: list
    clock_errors_ms: list = field(default_factory=lambda: [0])  # that a chip or the host has had
    # From each moment on, the calibration and coefficients that were promised, or None.
    promises: list = field(default_factory=lambda: [(0, CALIBRATIONS[0], None)])

    def change_begins(self, now_ms):
        self.promises.append((now_ms, None, None))

    def confirmed(self, now_ms, calibration, coefficients):
        self.promises.append((now_ms, calibration, coefficients))

    def promised_at(self, utc_ms):
        return self.promises[bisect_right(self.promises, utc_ms, key=lambda p: p[0]) - 1][1:]


class Minute:
    """The samples of one minute, and the row that was found for it."""

    def __init__(self, boot, utc_ms, shown_ms, dated, code):
        self.boot, self.utc_ms, self.dated, self.plan = boot, utc_ms, dated, PLANS[code]
        self.stamp, self.error_ms = shown_ms // 60000, shown_ms - utc_ms
        self.values, self.row = {}, None
        self.owed = True  # unless power failed before the next minute's first sample

    def __str__(self):
        seq = f", record {self.row['seq']}" if self.row else ""
        return f"boot {self.boot + 1}, minute {self.stamp}{seq}"

    def agrees(self, role, stored):
        """Whether a mean, least, greatest, deviation and count are those of a role's samples."""
        values = self.values[role]
        mean = statistics.fmean(values)
        deviation = statistics.fmean([(value - mean) ** 2 for value in values]) ** 0.5
        right = mean, min(values), max(values), deviation, len(values)
        return all(abs(a - b) <= _ROUNDING for a, b in zip(right, stored[:5], strict=True))

    def is_in(self, row):
        stored = [(row[name] or 0) / 10 for name in schema.GHI_COLUMNS[:4]]
        return self.agrees("ghi", [*stored, row[schema.GHI_SAMPLES]])


def _minutes_of(boot, samples):
    minutes = []
    for utc_ms, shown_ms, dated, address, code, nanovolts in samples:
        # A step back into the minute before only lengthens the open one.
        goes_on = minutes and minutes[-1].stamp - shown_ms // 60000 in (0, 1)
        if address == GHI_ADDRESS and not goes_on:
            minutes.append(Minute(boot, utc_ms, shown_ms, dated, code))
        values = minutes[-1].values.setdefault("ghi" if address == GHI_ADDRESS else "poa", [])
        values.append(nanovolts / 1000 / PLANS[code].sensitivity)
    if minutes:
        minutes[-1].owed = False
    return minutes


class Verdict:
    """`findings` says what is wrong, and `faults` has those whose effect only the samples show."""

    def __init__(self, history, db, described):
        self._history, self._described = history, described
        self.counts, self.findings = Counter(dict.fromkeys(FAILURES, 0)), []
        boots = [_minutes_of(*each) for each in enumerate(history.boots)]
        minutes = [minute for boot in boots for minute in boot]
        with db.reading() as connection:
            query = sa.select(schema.minutes).order_by("journal", "seq", "superseded")
            self._pair(minutes, connection.execute(query).mappings().all())
        stored = [minute for minute in minutes if minute.row]
        self.counts.update(minutes_checked=len(stored), minutes_never_announced=0)
        self._check_values(stored)
        self._check_periods(stored, of_station(db, "roof"))
        for boot in boots:
            self._check_times([minute for minute in boot if minute.row])
        self.faults = [(b[0].utc_ms, "boots_without_time") for b in boots if b and not b[0].dated]
        for one, other in pairwise(minutes):
            if one.plan != other.plan:
                self.faults.append((other.utc_ms, "changes_of_period"))
            if one.boot == other.boot and one.dated and abs(one.error_ms - other.error_ms) >= 1000:
                self.faults.append((other.utc_ms, "logger_clock_steps"))

    def _expect(self, holds, failure, subject, text):
        if not holds:
            self.counts[failure] += 1
            self.findings.append(f"{failure}: {subject}: {text}")

    def _pair(self, minutes, rows):
        """Find each minute's row by its values. Both lists are in the order of measuring."""
        at, spare = 0, []
        for minute in minutes:
            near = range(at, min(at + (_SEARCHED_ROWS if minute.owed else 1), len(rows)))
            found = next((index for index in near if minute.is_in(rows[index])), None)
            if found is not None:
                spare += rows[at:found]
                minute.row, at = rows[found], found + 1
            self._expect(minute.row or not minute.owed, "minutes_lost", minute, "no row has it")
        for row in [*spare, *rows[at:]]:
            again = any(minute.row and minute.is_in(row) for minute in minutes)
            failure = "duplicates" if again else "wrong_values"
            self._expect(False, failure, f"record {row['seq']}", "it is no further minute")
        for row in rows:
            self._expect(not row["superseded"], "duplicates", row["seq"], "a number used twice")

    def _check_values(self, stored):
        """The estimates must be those of a logger that never restarted, at each of the sites."""
        fitted = next(iter(COEFFICIENTS.values()))
        sites = {
            latitude: Estimator(round(1e6 * latitude), round(1e6 * LONGITUDE), 0, fitted)
            for latitude in {plan.latitude for plan in PLANS}
        }
        names = ["kt_e4", "mf_e4", "sky", *map(schema.estimated_column, models.NAMES)]
        for minute in stored:
            row, right = minute.row, [None] * len(names)
            others = readings.unpacked(row)
            whole = {"ghi", *others} == minute.values.keys()
            agree = whole and all(minute.agrees(role, each) for role, each in others.items())
            self._expect(agree, "wrong_values", minute, f"other channels are {others}")
            few = len(minute.values["ghi"]) < 0.9 * 60 / minute.plan.interval_s
            raised = row[schema.GHI_FLAGS]
            self._expect(
                raised == flags.INCOMPLETE * few, "wrong_values", minute, f"flags {raised}"
            )
            if minute.dated:
                own = sites[minute.plan.latitude]
                own.use(COEFFICIENTS[row["coefficients"]])
                for estimator in sites.values():
                    estimator.update(minute.stamp, row[schema.GHI])
                right = [own.kt_e4, own.mf_e4, own.sky, *own.dhi_dw]
            found = [row[name] for name in names]
            self._expect(found == right, "wrong_values", minute, f"estimates {found}, not {right}")

    def _check_periods(self, stored, periods):
        for minute in stored:
            plan, period = minute.plan, periods.of_row(minute.row)
            ids = period.calibration, period.coefficients
            promised = self._history.promised_at(minute.utc_ms)
            kept = all(word in (None, own) for word, own in zip(promised, ids, strict=True))
            self._expect(kept, "wrong_periods", minute, f"{ids}, after {promised} was confirmed")
            own_id = ids[0] == CALIBRATIONS[plan.code]
            self._expect(own_id, "wrong_periods", minute, f"{ids[0]} is not plan {plan.code}")
            if ids[0] in self._described or period.announced:
                sensitivity = period.announced and period.channels["ghi"].sensitivity
                found = period.plant.latitude, period.plant.planes[0].tilt, sensitivity
                right = plan.latitude, plan.tilt, plan.sensitivity
                self._expect(found == right, "wrong_periods", minute, f"{found}, not {right}")
            else:  # it came and went unheard, and reading it gives a warning
                self.counts["minutes_never_announced"] += 1
        present, right = periods.present().calibration, CALIBRATIONS[stored[-1].plan.code]
        self._expect(present == right, "wrong_periods", "the present", f"{present}, not {right}")

    def _check_times(self, boot):
        """Check one boot's stamps, and what its clock's last setting says about those before."""
        settings = [
            other
            for one, other in pairwise(boot)
            if other.dated and (not one.dated or abs(other.error_ms - one.error_ms) >= 60000)
        ]
        for minute in boot:
            row, setting = minute.row, settings[-1] if settings else None
            earlier = setting and minute.utc_ms < setting.utc_ms
            off_s = abs(setting.error_ms - minute.error_ms) / 1000 if earlier else 0
            undated = bool(row["flags"] & flags.NO_CLOCK)
            self._expect(undated != minute.dated, "wrong_times", minute, f"flags {row['flags']}")
            if minute.dated:
                known = self._history.clock_errors_ms
                sourced = any(abs(minute.error_ms - each) <= _CLOCK_WITHIN_MS for each in known)
                self._expect(sourced, "wrong_times", minute, f"{minute.error_ms} ms from no clock")
                right = row["minute"] == minute.stamp
                suspect = off_s > 60 or minute.stamp > row["received"] // 60 + 5
                marked = row["clock_suspect"] == suspect or 58 <= off_s <= 62
                self._expect(marked, "wrong_times", minute, f"clock_suspect is not {suspect}")
            elif setting:
                start_ms = 60000 * minute.stamp - minute.error_ms + setting.error_ms
                right = abs(60000 * (row["minute"] or 0) - start_ms) <= 31_500
            else:
                right = row["minute"] is None
            self._expect(right, "wrong_times", minute, f"stored as {row['minute']}")
