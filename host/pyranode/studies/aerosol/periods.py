"""The period that a clear sky is worked out for.

`first` and `last` are minutes since 1970, and `last` is not included. `step` is in minutes.
"""

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.station.site import Site
from pyranode.studies.aerosol.atmosphere import Atmosphere
from pyranode_core.dates import MINUTES_PER_DAY

_MOST_ROWS = 6_000_000


def _minutes_ahead(site: Site) -> int:
    """Return how far the site's day is ahead of UTC, by the whole hours of its longitude."""
    return 60 * round(site.longitude / 15)


def _days_covered(air: Atmosphere, site: Site) -> tuple[int | None, int | None]:
    """Return the start and the end of the site's whole days that an aerosol series touches."""
    if not isinstance(air.aod700, pd.Series):
        return None, None
    ahead = _minutes_ahead(site)
    days = (minutes_of(air.aod700.index[[0, -1]]) + ahead) // MINUTES_PER_DAY
    first, last = (days * MINUTES_PER_DAY - ahead).tolist()
    return first, last + MINUTES_PER_DAY


def _rows(site: Site, first: int | None, last: int | None, step: int) -> Observed:
    if first is None or last is None or last <= first:
        raise PyranodeError("There is no period to work out. Give --start and --end.")
    if (last - first) // step > _MOST_ROWS:
        raise PyranodeError(
            f"That is over {_MOST_ROWS:,} rows. Give a shorter period, or a --step."
        )
    return Observed(site, np.arange(first, last, step), {}, step)


def rows_to_model(
    site: Site, air: Atmosphere, first: int | None, last: int | None, step: int
) -> Observed:
    """Return a period's rows, with no measurements. An open end is that of the aerosol series."""
    earliest, latest = _days_covered(air, site)
    return _rows(site, first or earliest, last or latest, step)


def rows_to_forecast(
    site: Site,
    air: Atmosphere,
    past: Observed | None,
    first: int | None,
    last: int | None,
    step: int,
) -> Observed:
    """Return the rows of a forecast, with no measurements.

    By default they start on the day after the last daylight in `past`, or else with the aerosol
    series. They end with that series, or after one day if the depth is a constant.
    """
    earliest, latest = _days_covered(air, site)
    if past is not None and (lit := past.days[past.cos_zenith > 0]).size:
        earliest = MINUTES_PER_DAY * (int(lit[-1]) + 1) - _minutes_ahead(site)
    first = first or earliest
    if first and latest and latest <= first:
        raise PyranodeError(
            "The aerosol depth ends before the days to forecast. Give theirs with --aerosol FILE "
            "or --aod700, or an earlier --start."
        )
    return _rows(site, first, last or latest or (first and first + MINUTES_PER_DAY), step)
