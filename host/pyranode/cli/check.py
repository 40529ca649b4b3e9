"""`pyranode check`."""

from dataclasses import replace

from pyranode.cli.common import inputs
from pyranode.cli.common import options as o
from pyranode.cli.common.console import say
from pyranode.cli.common.groups import Place, Reading
from pyranode.cli.common.results import json_text
from pyranode.station.roles import MEASURED, ROLES


def check(
    file: inputs.File,
    *,
    place: Place,
    reading: Reading,
    as_json: o.Json = False,
    report: o.Report = None,
) -> None:
    """Say what is wrong with a file's measurements, and on which days."""
    from pyranode.quality.finding import day_ranges
    from pyranode.quality.findings import findings

    light = [role.name for role in MEASURED.values() if role.is_light]
    o.check_outputs([report], file, place.config)
    data = inputs.read(file, reading, place, wants=light, helpful=tuple(ROLES), any_light=True)
    observed = inputs.observe(data, place, warn=False)
    described = place.station()
    if described and described.place == observed.site.place:
        observed = replace(observed, site=described)  # which has the plant's rating
    horizon = described.horizon if described else None
    found = findings(observed, data.stamp if data.stamp_assumed else None, horizon)
    if report:
        from pyranode.reporting.check_page import write_check_page

        write_check_page(report, file.name, observed, found, horizon)
        say(f"Wrote {report}.")
    if as_json:
        summary = {"rows": len(data.table), "step_minutes": data.step_minutes}
        print(json_text(summary | {"findings": [finding.as_json() for finding in found]}))
        return
    problems = sum(finding.problem for finding in found)
    print(
        f"{len(data.table):,} row{'s' * (len(data.table) != 1)}, {problems or 'no'} "
        f"problem{'s' * (problems != 1)}."
    )
    for finding in found:
        print(f"\n{'!' if finding.problem else '-'} {finding.message}")
        if len(finding.days):
            print(f"  {day_ranges(finding.days)}")
        if finding.offer:
            print(f" {finding.offer}")
        if "horizon" in finding.figures:
            print(f"  horizon = {finding.figures['horizon']}")
