"""The page of `pyranode check --report`."""

from pathlib import Path

from markupsafe import Markup

from pyranode.formats.page import write_page
from pyranode.irradiance.observed import Observed
from pyranode.quality.finding import Finding, day_ranges
from pyranode.quality.findings import sensor_review
from pyranode.reporting.sun_chart import sun_chart
from pyranode.station.horizon import Horizon


def _paragraph(finding: Finding) -> str:
    days = f" Days: {day_ranges(finding.days)}." if len(finding.days) else ""
    offer = f" horizon = {finding.figures['horizon']}" if "horizon" in finding.figures else ""
    return finding.message + days + offer + finding.offer


def write_check_page(
    path: Path, name: str, observed: Observed, found: list[Finding], horizon: Horizon | None
) -> None:
    """Write a file's findings, and the sun-path chart of its shadows."""
    write_page(
        path,
        f"Check of {name}",
        {
            "Problems": [_paragraph(each) for each in found if each.problem] or ["None."],
            "The sun's path": [Markup(sun_chart(sensor_review(observed, found, horizon).shade))],
            "Remarks": [_paragraph(each) for each in found if not each.problem],
        },
    )
