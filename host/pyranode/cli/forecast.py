"""`pyranode forecast`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from pyranode.cli import atmosphere as a
from pyranode.cli.common import inputs
from pyranode.cli.common import options as o
from pyranode.cli.common.groups import Mounting, Place, Reading
from pyranode.cli.common.results import write_rows


def forecast(
    file: Annotated[Path | None, Argument(help="The last days' measured GHI and DNI.")] = None,
    *,
    air_given: a.Air,
    tolerance: Annotated[
        float, a.option("Within which two days' depths match.", min=0, max=5)
    ] = 0.02,
    start: o.Start = None,
    end: o.End = None,
    step: a.Step = 10,
    place: Place,
    mounting: Mounting,
    reading: Reading,
    output: o.Output = None,
) -> None:
    """Predict clear-sky DNI and in-plane light from forecast aerosol depth.

    It runs from the day after FILE, whose days need a depth too: a column, or --aerosol.
    """
    from pyranode.formats.selection import refuse_empty, with_default_site
    from pyranode.studies.aerosol import forecast as rule
    from pyranode.studies.aerosol.periods import rows_to_forecast

    o.check_outputs([output], file, air_given.aerosol, place.config)
    own, chosen = air_given.sources(file, reading)
    air = rule.forecast_air(own, chosen)
    stated, model, data = a.site_of(chosen, place), air_given.model, None
    if file:
        data = inputs.read(file, reading, place, ("ghi", "dni"), ["dhi"], needs_site=not stated)
        stated = data.site or stated
    here = place.site(stated)
    chosen.warn_if_far(here)
    plant = place.plant(stated, mounting) if mounting.given or place.config else None

    past, days = None, {}
    if data:
        refuse_empty(data, file)
        past = inputs.observe(with_default_site(data, stated), place)
        days = rule.reusable_days(past, own, chosen, model)
    future = rows_to_forecast(here, air, past, *place.period(start, end, reading.tz), step)
    write_rows(rule.forecast(future, air, model, days, plant, tolerance), output, step)
