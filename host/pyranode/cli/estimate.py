"""`pyranode estimate`."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pyranode.cli.common import inputs
from pyranode.cli.common import options as o
from pyranode.cli.common.console import say, with_progress
from pyranode.cli.common.groups import Mounting, Place, Reading
from pyranode.irradiance.separation.choice import ALL, NETWORKS, choose_model
from pyranode.irradiance.separation.published.catalogue import FITTED
from pyranode.station.roles import WARMTHS, WITNESSES


def estimate(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Measurements of one site; - is standard input."),
    ],
    *,
    place: Place,
    mounting: Mounting,
    model: Annotated[str | None, Option(help=f"{', '.join(ALL)}.")] = None,
    coefficients: o.CoefficientFile = None,
    clear_sky: o.ClearSky = None,
    reading: Reading,
    every: o.Every = "1min",
    start: Annotated[str | None, Option(help="From this date or time, in the site's zone.")] = None,
    end: o.End = None,
    local_time: o.LocalTime = False,
    screen: o.Screen = True,
    fill: o.Fill = False,
    output: o.Output = None,
) -> None:
    """Estimate diffuse, direct and in-plane irradiance from files of GHI.

    A file may have poa in place of GHI: that is then derived from the sensor in the plane.
    Without a plane it gives DHI and DNI alone. For daily kWh/m², add --every 1d.
    The site's zone is the station file's, else --tz, else UTC.
    The model is window-net unless given. For an archive, hindsight-net is more accurate.
    """
    import pandas as pd

    from pyranode.formats.exports import Heading, save_table
    from pyranode.formats.selection import joined
    from pyranode.irradiance.plane.sensors import origin_of_ghi
    from pyranode.irradiance.separation.adaptation import serves_minutes_only
    from pyranode.irradiance.series.calendar import (
        Calendar,
        finer_than_rows,
        slot_minutes,
        utc_notice,
    )
    from pyranode.pipeline.left_out import Tally
    from pyranode.pipeline.rows import public
    from pyranode.pipeline.series import filling_of, of_ghi, results_of
    from pyranode.pipeline.sums import by_calendar, sums_of, within
    from pyranode.station.zones import check_quarter_hours, minutes_between, parse_zone
    from pyranode.studies.observing import under_clear_sky

    o.check_outputs([output], *files, place.config, coefficients, clear_sky)
    fitted = o.coefficients_from(coefficients, place.config)
    wants = (*(("dhi", "dni") if model in FITTED else ()), *place.albedo_roles(mounting))
    read = partial(
        inputs.read,
        reading=reading,
        place=place,
        wants=wants,
        any_light=True,
        helpful=(*WITNESSES * (screen or fill), *WARMTHS * fill),
    )
    data = joined([(file, read(file, spread=model in (None, *NETWORKS))) for file in files])
    plant, step = place.plant(data.site, mounting, needs_plane=False), data.step_minutes
    model, notice = choose_model(model, step, plant.model, serves_minutes_only(fitted))
    zone = parse_zone(plant.timezone or reading.tz or "UTC")
    check_quarter_hours(zone, every)
    period = minutes_between(start, end, lambda _: zone)

    notes = ([notice] if notice else []) + origin_of_ghi(plant, data.table.columns)
    observed = inputs.observe(data, place, plant=None if "ghi" in data.table else plant)
    observed = under_clear_sky(observed, clear_sky, reading.tz, reading.date_order)
    notes += finer_than_rows(every, step)
    notes += [] if reading.tz else utc_notice(plant, every, local_time)
    rows = observed.minutes.searchsorted([period[0] or 0, period[1] or 1 << 40])
    if rows[0] == rows[1] and len(observed):
        notes.append("There are no rows between --start and --end.")
    for note in notes:
        say(note)
    tally, calendar = Tally(), Calendar([zone])
    pieces = results_of(observed, plant, model, fitted, screen, channels=fill)
    pieces = with_progress("Estimating", pieces, len(observed))
    filling = filling_of(pieces, plant, step, zone) if fill else None
    if filling:
        pieces = map(of_ghi, filling.months(*period, for_sums=every != "1min"))
    tables: Iterable[pd.DataFrame]
    if every == "1min":
        pieces = tally.of_results(within(piece, *period) for piece in pieces)
        tables = (each for piece in pieces for each in calendar.split(public(piece, "minutes")))
    else:
        quarters = tally.of_sums(sums_of(pieces, *period, slot_minutes(every)))
        tables = by_calendar(quarters, every, calendar)
    count = rows[1] - rows[0] if every == "1min" else 0
    save_table(tables, output, Heading("pyranode", every, step, local_time, count))
    for warning in tally.warnings(plant.longitude) + (filling.notes() if filling else []):
        say(warning)
