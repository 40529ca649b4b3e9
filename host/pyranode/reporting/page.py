"""A month's or a year's figures as one printable page, with no script and nothing to fetch."""

import datetime
from functools import cache
from pathlib import Path

import jinja2

from pyranode.reporting import gaps
from pyranode.reporting.bars import Bars, Day, highest
from pyranode.reporting.figures import Figures, options_in_words, recorded
from pyranode.reporting.performance import DEFAULT_WIND_SPEED

_MOST_LISTED = 5  # of alerts, corrections and the like
_WIDTH = 700  # pixels that a row of charts shares
_HIGHEST_RATIO_DRAWN = 150  # %; a day with only some minutes of dusk can have any ratio
_TEMPERATURE_FROM = {
    "temp_module": "measured",
    "temp_air_and_wind": "modelled from air temperature and wind",
    "temp_air": f"modelled from air temperature and an assumed wind of {DEFAULT_WIND_SPEED:g} m/s",
}


def _number(value: float | None, decimals: int = 1) -> str:
    return "\N{EN DASH}" if value is None else f"{value:z,.{decimals}f}"


def _percent(share: float | None) -> str:
    """Return a share in per cent, never rounded up to 100 or down to 0."""
    if share is None:
        return _number(None)
    shown = min(max(100 * share, 0.1), 99.9) if 0 < share < 1 else 100 * share
    return f"{shown:,.1f}\N{NO-BREAK SPACE}%"


def _likely(total: Figures | None) -> str:
    if total is None or None in (bounds := (total["low_kwh_m2"], total["high_kwh_m2"])):
        return _number(None)
    return "as measured" if bounds[0] == bounds[1] else " to ".join(map(_number, bounds))


def _modules(plane: str) -> str:
    return "the modules" if plane == "plane" else f"the modules “{plane}”"  # the default name


def _date(text: str) -> str:
    date = datetime.date.fromisoformat(text[:10])
    return f"{date.day} {date:%B %Y}"


def _month_name(month: str) -> str:
    return f"{datetime.date.fromisoformat(month + '-01'):%B}"


@cache
def _pages() -> jinja2.Environment:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    pages.filters.update(number=_number, percent=_percent, likely=_likely, options=options_in_words)
    pages.filters.update(date=_date, month_name=_month_name, moment=gaps.moment, days=gaps.days)
    pages.filters.update(modules=_modules, recorded=recorded)
    return pages


def _charts(figures: Figures, width: int) -> list[Bars]:
    """Return a chart for each plane, all on one scale, and one of the performance ratio."""
    today = figures["made"][:10]

    def bar(day: Figures) -> Day:
        measured = day["measured_completeness"]
        in_part = (measured or day["completeness"])["missing_daylight_minutes"] > 0
        bounds = () if measured else (day["low_kwh_m2"], day["high_kwh_m2"])
        return Day(day["date"], recorded(day), in_part or day["date"] == today, *bounds)

    planes = {
        f"Recorded on {_modules(plane['name'])}": list(map(bar, plane["days"]))
        for plane in figures["planes"]
    }
    most = max(map(highest, planes.values()), default=0)
    charts = [Bars(title, "kWh/m²", days, most, width) for title, days in planes.items()]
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
        charts.append(Bars("Performance ratio", "%", ratios, most, width))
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
    """Return the HTML page for the figures of a month's report."""
    sources = figures["performance"]["temperature_from"] if figures["performance"] else {}
    count = len(figures["planes"]) + bool(figures["performance"])
    across = 2 if count in (1, 2, 4) else 3
    template = _pages().get_template("month.html")
    return template.render(
        figures,
        title=f"{_month_name(figures['month'])} {figures['month'][:4]}",
        options=options_in_words(figures["made_with"]["options"]),
        gaps=gaps.gaps_of(figures, _MOST_LISTED),
        charts=_charts(figures, _WIDTH // across),
        across=across,
        measured=[plane for plane in figures["planes"] if plane["measured_completeness"]],
        has_rear=any(plane["rear_kwh_m2"] is not None for plane in figures["planes"]),
        warmth_from={_TEMPERATURE_FROM[key]: share for key, share in sources.items() if share},
        longest_alerts=_longest_alerts(figures),
        most_listed=_MOST_LISTED,
    )


def year_page(figures: Figures) -> str:
    """Return the HTML page for the figures of a year's report."""
    names = dict.fromkeys(plane["name"] for each in figures["months"] for plane in each["planes"])
    template = _pages().get_template("year.html")
    return template.render(figures, title=figures["year"], plane_names=list(names))
