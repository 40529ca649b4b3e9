"""What a month's record lacks, what was done about that, and the month's total with it filled."""

import datetime
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyranode.irradiance.arrays import Bools, Floats
from pyranode.irradiance.series.calendar import Calendar
from pyranode.irradiance.series.stamps import stamps
from pyranode.pipeline.correct import Correction
from pyranode.pipeline.fill.month import fill_month
from pyranode.pipeline.fill.sources import SOURCES
from pyranode.pipeline.left_out import failures
from pyranode.pipeline.rows import IN_PLANE, counted, own_column
from pyranode.pipeline.sums import NINETY, as_minutes, by_period, quarter_sums, within
from pyranode.quality.screen import BY_OPERATOR, TESTS
from pyranode.reporting.minutes import MonthMinutes
from pyranode.reporting.sensors import uncertainty
from pyranode_core import flags

Figures = dict[str, Any]
_SIDES = ("low_kwh_m2", "high_kwh_m2")


def moment(calendar: Calendar, minute: int) -> str:
    """Return a minute since 1970 in ISO 8601, in the station's zone."""
    return datetime.datetime.fromtimestamp(60 * minute, calendar.zone_at(minute)).isoformat()


def _begins(stretch: Figures) -> datetime.datetime:
    return datetime.datetime.fromisoformat(stretch["start"])


class Record:
    """The report's keys on the state of a month's record. `docs/report.md` describes them."""

    def __init__(
        self, month: MonthMinutes, calendar: Calendar, corrections: Sequence[Correction]
    ) -> None:
        self._month, self._calendar = month, calendar
        start, due = int(month.minutes[0]), month.minutes[month.due]
        end = int(due[-1]) + 1 if len(due) else start
        self._corrections = [
            c for c in corrections if c.start <= month.minutes[-1] and c.end > start
        ]
        plants = [(each.first, each.period.plant) for each in month.stretches]
        table, self._guessed = fill_month(month.rows, plants, start, end, True, month.earlier)
        self._filled = within(as_minutes(table), start, end)
        # One row, whatever the zone did meanwhile.
        self._sums = (
            quarter_sums(self._filled)
            .astype(np.float64)
            .sum()
            .to_frame()
            .T.set_axis(stamps(np.array([0])))
        )

    def _listed(self, marked: Bools, passing: Bools | bool, about: Figures) -> list[Figures]:
        """Return the stretches of some `marked` minutes, which the `passing` ones do not end."""
        return [
            about | {"start": moment(self._calendar, start), "end": moment(self._calendar, end)}
            for start, end in self._month.spells(marked, passing)
        ]

    def _excluded(self) -> Iterator[Figures]:
        month, by_cause = self._month, dict[tuple[str, str, str], Bools]()
        for role, number, rows in failures(month.results):
            causes = [((role, TESTS[number].reason, "screen"), rows)] * (number != BY_OPERATOR)
            for each in reversed(self._corrections) if number == BY_OPERATOR else ():
                if (each.channel, each.action) == (role, "exclude"):  # the latest gives the reason
                    own = rows & each.covers(month.row_starts, month.row_lengths)
                    causes.append(((role, each.reason, "operator"), own))
                    rows = rows & ~own
            for cause, own in causes:
                by_cause[cause] = by_cause.get(cause, False) | own
        for (role, reason, by), rows in by_cause.items():
            empty = month.results[own_column(month.results, role)].isna().to_numpy()
            yield from self._listed(rows, empty, {"channel": role, "reason": reason, "by": by})

    def _missing(self) -> Iterator[Figures]:
        month = self._month
        for name in (each[9:] for each in month.results.columns if each.startswith("_verdict ")):
            empty = month.results[own_column(month.results, name)].isna().to_numpy()
            yield from self._listed(empty & month.daylight & month.due, False, {"channel": name})

    def _gaps_filled(self) -> Iterator[Figures]:
        month, by_source = self._month, list[tuple[str, Bools, Bools]]()
        if self._guessed is None:
            numbers = self._filled["_source"].reindex(stamps(month.minutes)).to_numpy()
            twilight = (numbers < 0) & np.isnan(month.sound("ghi"))
            for name in dict.fromkeys(each.name for each in SOURCES):
                rows = np.isin(numbers, [n for n, each in enumerate(SOURCES) if each.name == name])
                by_source.append((name, rows, twilight))
        planes = (
            c for c in self._filled if str(c).startswith(IN_PLANE) and f"{c}_flags" in self._filled
        )
        stood_in = [~np.isnan(light) & ~own for light, own in map(self.light, map(str, planes))]
        by_source.append(("estimate", np.any(stood_in, 0) & month.daylight, ~month.daylight))
        for name, rows, passing in by_source:
            so_far, first = np.append(0, np.cumsum(rows)), month.minutes[0]
            listed = self._listed(rows, passing, {"source": name})
            for (start, end), told in zip(month.spells(rows, passing), listed, strict=True):
                yield told | {"minutes": int(so_far[end - first] - so_far[start - first])}

    def _estimated(self, column: str) -> Figures | None:
        if f"sum {column}" not in self._sums or not self._sums[f"n {column}"].item():
            return None
        row: pd.Series = by_period(self._sums, "1mo", datetime.UTC).iloc[0]
        sides = (column.replace("ghi", f"ghi_{s}").replace("global", s) for s in ("low", "high"))
        low, high = (row.get(f"{name}_kwh", np.nan) for name in sides)
        return {"kwh_m2": row[f"{column}_kwh"], "low_kwh_m2": low, "high_kwh_m2": high}

    def _sum(self, name: str) -> float:
        return float(self._sums[f"sum {name}"].item()) if f"sum {name}" in self._sums else 0.0

    def total(self, column: str) -> Figures | None:
        """Return the total of `ghi` or of a plane's `poa_global`, or None if there can be none.

        That of a plane with sensors is theirs. The bounds also cover the sensors' uncertainty.
        """
        own, estimate = column.replace("poa_global", IN_PLANE), self._estimated(column)
        if own != column and own in self._filled:
            month = self._month
            if np.isnan(self.light(own)[0][month.daylight & month.due]).any():
                return None
            whole, filled = self._sum(own) / 60000, self._sum(f"_filled {own}") / 60000
            # Where the estimate stands in, it is no less sure than it is without the sensor.
            relative = [
                abs(estimate[side] / estimate["kwh_m2"] - 1)
                if estimate and estimate["kwh_m2"]
                else 0
                for side in _SIDES
            ]
            errors = np.hypot(
                filled * np.array(relative), NINETY * np.sqrt(self._sum(f"_variance {own}")) / 60000
            )
        elif estimate and self._guessed is None:
            own, whole, filled = "ghi", estimate["kwh_m2"], self._sum(f"_filled {column}") / 60000
            errors = np.array([abs(estimate[side] - whole) for side in _SIDES])
        else:
            return None
        below, above = np.hypot(errors, whole * uncertainty(self._month, own))
        bounds = {"low_kwh_m2": max(whole - below, 0.0), "high_kwh_m2": whole + above}
        return {"kwh_m2": whole, **bounds, "filled_share": filled / whole if whole else 0.0}

    def light(self, column: str) -> tuple[Floats, Bools]:
        """Return each minute of a filled column, and which of them are no guess."""
        own = self._filled.reindex(
            columns=[column, "flags" if column == "ghi" else f"{column}_flags"]
        )
        own = own.reindex(stamps(self._month.minutes))
        return counted(own, column), own.iloc[:, 1].fillna(flags.FILLED).to_numpy(
            np.int64
        ) & flags.FILLED == 0

    def plane_light(self, suffix: str) -> tuple[Floats, Bools]:
        """Return a plane's light for a performance ratio, and which minutes of it are measured.

        Where its sensors fail, the estimate that is tied to them stands in, if GHI is sound.
        """
        estimated = np.maximum(self._month.light("poa_global" + suffix), 0)
        light, measured = self.light(IN_PLANE + suffix)
        measured &= ~np.isnan(light)
        tied = np.where(np.isnan(light), estimated, light + 0 * estimated)
        return np.where(measured, np.maximum(light, 0), tied), measured

    def figures(self) -> Figures:
        no_total = None
        if self._guessed is not None:
            share = f"{100 * self._guessed:.0f} %"
            no_total = (
                f"There is no total: {share} of the daylight has no sound value, and no other "
                "sensor or power that has run beside a sound one. At most a third may be guessed."
            )
        corrections = [
            vars(each)
            | {"start": moment(self._calendar, each.start), "end": moment(self._calendar, each.end)}
            for each in self._corrections
        ]
        return {
            "ghi_total": self.total("ghi"),
            "no_total": no_total,
            "excluded": sorted(self._excluded(), key=_begins),
            "missing": sorted(self._missing(), key=_begins),
            "filled": sorted(self._gaps_filled(), key=_begins),
            "corrections": corrections,
        }
