"""What is known of a stored station's pyranometer in a range, for the dashboard and the report."""

import datetime
from typing import Any

from pyranode.reporting.sun_chart import sun_chart
from pyranode.store.db.database import Database
from pyranode.store.periods.period import Periods
from pyranode.store.state.sensor_days import day_of
from pyranode.store.state.sensor_watch import Watched, last_whole_day

_HINDSIGHT_DAYS = 30  # after the range, which can confirm a fault within it


def sensor_state(db: Database, periods: Periods, start: int, end: int) -> dict[str, Any]:
    """Return the findings, the notes and a sun-path chart between two minutes since 1970."""
    days = range(day_of(periods, start + 720), day_of(periods, end + 720))  # by their noons
    last = min(last_whole_day(db, periods), days.stop + _HINDSIGHT_DAYS)
    watched, zone = Watched.until(db, periods, last), periods.present().plant.zone
    review, numbers = watched.review, watched.review.days.numbers
    within = (numbers >= days.start) & (numbers < days.stop)
    notes = [(note, *watched.effect(note)) for note in watched.notes if start <= note.minute < end]
    return {
        "days_tested": int((within & (review.days.share > -1).any(axis=1)).sum()),
        "clear_days": int((within & (review.levels.level > 0)).sum()),
        "findings": [each.as_json() for each in review.findings(within)],
        "care": [
            {
                "time": datetime.datetime.fromtimestamp(60 * note.minute, zone).isoformat(),
                "kind": note.kind,
                "text": note.text,
                "effect": words,
                **figures,
            }
            for note, words, figures in notes
        ],
        "sun_path_svg": sun_chart(review.shade, within) if within.any() else None,
    }
