"""A month's figures as one printable page, with no script and nothing to fetch."""

import datetime
from functools import cache
from pathlib import Path

import jinja2

from pyranode.quality.finding import duration
from pyranode.reporting.bars import Bars, Day, highest
from pyranode.reporting.figures import Figures
from pyranode.reporting.performance import DEFAULT_WIND_SPEED

_MOST_LISTED = 5  # alerts, and changes of period
_CHARTS_HEIGHT = 220  # pixels that the charts share, as long as each stays readable
_HIGHEST_RATIO_DRAWN = 150  # %; a day with only some minutes of dusk can have any ratio
_TEMPERATURE_FROM = {
    "temp_module": "measured",
    "temp_air_and_wind": "modelled from air temperature and wind",
    "temp_air": f"modelled from air temperature and an assumed wind of {DEFAULT_WIND_SPEED:g} m/s",
}
_NOTE_ON_A_CHANGE = "A period begins at"  # the page has a list of its own, in local time


def _number(value: float | None, decimals: int = 1) -> str:
    return "\N{EN DASH}" if value is None else f"{value:,.{decimals}f}"


def _percent(share: float | None) -> str:
    """Return a share in per cent, never rounded up to 100 or down to 0."""
    if share is None:
        return _number(None)
    shown = min(max(100 * share, 0.1), 99.9) if 0 < share < 1 else 100 * share
    return f"{shown:,.1f}\N{NO-BREAK SPACE}%"


def _moment(text: str) -> str:
    return text[:16].replace("T", " ")


@cache
def _template() -> jinja2.Template:
    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    pages.filters.update(number=_number, percent=_percent, duration=duration, moment=_moment)
    return pages.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))


def _charts(figures: Figures) -> list[Bars]:
    """Return a chart for each plane, all on one scale, and one of the performance ratio."""
    today = figures["made"][:10]
    planes = {
        f"In-plane irradiation of {plane['name']}": [
            Day(
                day["date"],
                day["irradiation_kwh_m2"],
                day["completeness"]["missing_daylight_minutes"] > 0 or day["date"] == today,
                day["low_kwh_m2"],
                day["high_kwh_m2"],
            )
            for day in plane["days"]
        ]
        for plane in figures["planes"]
    }
    count = len(planes) + bool(figures["performance"])
    height = min(max(_CHARTS_HEIGHT // max(count, 1), 52), 130)
    most = max(map(highest, planes.values()), default=0)
    charts = [Bars(title, "kWh/m²", days, most, height) for title, days in planes.items()]
    if figures["performance"]:
        ratios = [
            Day(
                day["date"],
                None if day["ratio"] is None else 100 * day["ratio"],
                day["unpaired_daylight_minutes"] > 0 or day["date"] == today,
            )
            for day in figures["days"]
        ]
        most = min(highest(ratios), _HIGHEST_RATIO_DRAWN)
        charts.append(Bars("Performance ratio", "%", ratios, most, min(height, 90)))
    return charts


def _longest_alerts(figures: Figures) -> list[Figures]:
    """Return the alerts that lasted longest, in the order of time."""

    def length(alert: Figures) -> datetime.timedelta:
        start, end = map(
            datetime.datetime.fromisoformat, (alert["start"], alert["end"] or figures["made"])
        )
        return end - start

    longest = sorted(figures["alerts"], key=length, reverse=True)[:_MOST_LISTED]
    return [alert for alert in figures["alerts"] if alert in longest]


def month_page(figures: Figures) -> str:
    """Return the HTML page for what `month_figures` gave."""
    sources = figures["performance"]["temperature_from"] if figures["performance"] else {}
    return _template().render(
        figures,
        month_name=f"{datetime.date.fromisoformat(figures['month'] + '-01'):%B %Y}",
        charts=_charts(figures),
        has_rear=any(plane["rear_kwh_m2"] is not None for plane in figures["planes"]),
        temperatures={_TEMPERATURE_FROM[key]: share for key, share in sources.items() if share},
        listed_alerts=_longest_alerts(figures),
        most_listed=_MOST_LISTED,
        remarks=[note for note in figures["notes"] if not note.startswith(_NOTE_ON_A_CHANGE)],
    )
