"""Where every study starts: turning a file's measurements into an `Observed` at a site."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyranode.errors import PyranodeError
from pyranode.formats.clear_sky import read_clear_sky
from pyranode.formats.reading import Measurements
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.quality.findings import input_warnings
from pyranode.station.site import Site

_log = logging.getLogger(__name__)


def observe(
    data: Measurements, site: Site, *, site_assumed: bool = False, warn: bool = True
) -> Observed:
    """Place measurements at a site, and log all their notes.

    Two kinds of note are first added to `data.notes`, where a report finds them: the coordinates,
    if `site_assumed` says that the user did not give them; and if `warn`, any sign of a wrong
    clock, site or unit.
    """
    observed = Observed.of(data.table, site, data.step_minutes)
    if site_assumed:
        data.notes.append(
            f"The site is latitude {site.latitude:g}, longitude {site.longitude:g}, altitude "
            f"{site.altitude:g} m; --lat, --lon and --altitude change it."
        )
    if warn:
        data.notes.extend(input_warnings(observed, data.stamp if data.stamp_assumed else None))
    for note in data.notes:
        _log.info(note)
    return observed


def under_clear_sky(
    observed: Observed, path: Path | None, tz: str | None, date_order: str | None
) -> Observed:
    """Return `observed` with a file's clear sky in place of Ineichen's, where the file has one.

    Without a `path` it is returned unchanged. Logs if the file covers only part of the daylight, or
    is implausible for the site. `tz` and `date_order` say how to read its stamps.
    """
    if path is None:
        return observed
    given, notes = read_clear_sky(path, tz, date_order)
    middles, ours = observed.minutes + observed.step // 2, observed.clear["ghi"]
    theirs = np.interp(middles, minutes_of(given.index), given["ghi"], np.nan, np.nan)
    covered, high = np.isfinite(theirs)[ours > 0], np.isfinite(theirs) & (ours > 200)
    if len(covered) and not covered.any():
        raise PyranodeError(f"{path}: covers none of the measured days. Give one that does.")
    if len(covered) and covered.mean() < 0.95:
        notes.append(
            f"{path} covers {100 * covered.mean():.0f} % of the daylight; the rest is Ineichen's."
        )
    if (np.abs(theirs[high] / ours[high] - 1) > 0.35).sum() > 0.1 * high.sum():
        notes.append(f"Warning: {path} is unlike a clear sky here. Check its site, zone and unit.")
    for note in notes:
        _log.info(note)
    return replace(observed, given_clear_sky=given)
