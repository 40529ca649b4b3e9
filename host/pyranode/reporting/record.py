"""What a month's record lacks, what was done about that, and the month's total with it filled."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyranode.irradiance.arrays import Bools
from pyranode.irradiance.series.calendar import Calendar
from pyranode.irradiance.series.stamps import stamps
from pyranode.pipeline.correct import Correction
from pyranode.pipeline.fill.month import fill_month
from pyranode.pipeline.fill.sources import SOURCES
from pyranode.pipeline.left_out import failures
from pyranode.pipeline.sums import as_minutes, by_period, quarter_sums, within
from pyranode.quality.screen import BY_OPERATOR, TESTS
from pyranode.reporting.minutes import MonthMinutes
from pyranode.station.roles import ROLES

Figures = dict[str, Any]


def moment(calendar: Calendar, minute: int) -> str:
    """Return a minute since 1970 in ISO 8601, in the station's zone."""
    return datetime.datetime.fromtimestamp(60 * minute, calendar.zone_at(minute)).isoformat()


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
        table, self._guessed = fill_month(month.rows, plants, start, end, for_sums=True)
        self._filled = within(as_minutes(table), start, end)
        # One row, whatever the zone did meanwhile.
        self._sums = (
            quarter_sums(self._filled)
            .astype(np.float64)
            .sum()
            .to_frame()
            .T.set_axis(stamps(np.array([0])))
        )

    def _listed(
        self, found: Sequence[tuple[Bools, Figures]], passing: Bools | bool = False
    ) -> list[Figures]:
        """Return the stretches of some masks over the month's minutes, the earliest first."""
        spells = [
            (*each, about) for rows, about in found for each in self._month.spells(rows, passing)
        ]
        return [
            about | {"start": moment(self._calendar, start), "end": moment(self._calendar, end)}
            for start, end, about in sorted(spells, key=lambda each: each[:2])
        ]

    def _excluded(self) -> list[Figures]:
        month, by_screen, by_operator = self._month, dict[tuple[str, str], Bools](), []
        for role, number, rows in failures(month.results):
            if number != BY_OPERATOR:
                key = role, TESTS[number].reason
                by_screen[key] = by_screen.get(key, False) | rows
                continue
            empty = month.results[ROLES[role].column].isna().to_numpy()
            for each in reversed(self._corrections):  # the latest gives the reason
                if (each.channel, each.action) == (role, "exclude"):
                    own = rows & each.covers(month.row_starts, month.row_lengths)
                    about = {"channel": role, "reason": each.reason, "by": "operator"}
                    by_operator += self._listed([(own, about)], empty)
                    rows = rows & ~own
        found = [
            (rows, {"channel": r, "reason": why, "by": "screen"})
            for (r, why), rows in by_screen.items()
        ]
        listed = self._listed(found) + by_operator
        return sorted(listed, key=lambda each: datetime.datetime.fromisoformat(each["start"]))

    def _missing(self) -> list[Figures]:
        month = self._month
        return self._listed(
            [
                (
                    month.results[role.column].isna().to_numpy() & month.daylight & month.due,
                    {"channel": role.name},
                )
                for role in ROLES.values()
                if role.column in month.results
            ]
        )

    def _gaps_filled(self) -> list[Figures]:
        if self._guessed is not None:
            return []
        month, found = self._month, []
        numbers = self._filled["_source"].reindex(stamps(month.minutes)).to_numpy()
        for name in dict.fromkeys(each.name for each in SOURCES):
            rows = np.isin(numbers, [n for n, each in enumerate(SOURCES) if each.name == name])
            so_far = np.append(0, np.cumsum(rows))
            for start, end in month.spells(rows):
                count = int(so_far[end - month.minutes[0]] - so_far[start - month.minutes[0]])
                found.append((start, end, name, count))
        return [
            {
                "start": moment(self._calendar, start),
                "end": moment(self._calendar, end),
                "source": name,
                "minutes": count,
            }
            for start, end, name, count in sorted(found)
        ]

    def total(self, column: str) -> Figures | None:
        """Return the total of `ghi` or of a plane's `poa_global`, or None if there can be none."""
        if self._guessed is not None or f"sum {column}" not in self._sums:
            return None
        row: pd.Series = by_period(self._sums, "1mo", datetime.UTC).iloc[0]
        named = {
            side: column.replace("global", side) if column != "ghi" else f"ghi_{side}"
            for side in ("low", "high")
        }
        whole, filled = (self._sums[f"sum {name}"].item() for name in (column, f"_filled {column}"))
        return {
            "kwh_m2": row[f"{column}_kwh"],
            **{f"{side}_kwh_m2": row.get(f"{name}_kwh") for side, name in named.items()},
            "filled_share": filled / whole if whole else 0.0,
        }

    def figures(self) -> Figures:
        no_total = None
        if self._guessed is not None:
            share = f"{100 * self._guessed:.0f} %"
            no_total = (
                f"There is no total: {share} of the daylight has no sound value, and no other "
                "sensor or power to fill it from. At most a third may be guessed."
            )
        corrections = [
            vars(each)
            | {"start": moment(self._calendar, each.start), "end": moment(self._calendar, each.end)}
            for each in self._corrections
        ]
        return {
            "ghi_total": self.total("ghi"),
            "no_total": no_total,
            "excluded": self._excluded(),
            "missing": self._missing(),
            "filled": self._gaps_filled(),
            "corrections": corrections,
        }
