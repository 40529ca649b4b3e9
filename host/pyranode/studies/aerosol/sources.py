"""What is known of the air: from a file of measurements, an aerosol file, or constants."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.formats.aerosol import read_aerosol
from pyranode.irradiance.arrays import Bools
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.series.intervals import STAMP_POSITION
from pyranode.station.site import Site
from pyranode.studies.aerosol.atmosphere import Atmosphere, Conversion, at

_log = logging.getLogger(__name__)

_NEAR_KM = 100


@dataclass
class Source:
    """What one file, or a set of constants, tells of the air."""

    air: Atmosphere | None = None  # None if it has no aerosol depth
    site: dict[str, float] = field(default_factory=dict)  # the coordinates of an AERONET file
    clear: pd.Series | None = None  # the file's own marks of clear rows, 0 or 1
    fault: str | None = None  # why the file's aerosol columns could not be read

    def log_fault(self) -> None:
        """Log why the file's aerosol columns are not used, if they could not be read."""
        if self.fault:
            _log.info("Any aerosol columns are left out. %s", self.fault)

    def warn_if_far(self, site: Site) -> None:
        """Log a warning if the aerosol was measured too far from `site` to be a guide to it."""
        if self.site.keys() >= {"latitude", "longitude"}:
            north = self.site["latitude"] - site.latitude
            east = (self.site["longitude"] - site.longitude + 180) % 360 - 180
            distance = 111.2 * math.hypot(north, east * math.cos(math.radians(site.latitude)))
            if distance > _NEAR_KM:
                _log.warning(
                    "Warning: the aerosol was measured over %d km from this site.", _NEAR_KM
                )

    def marked_clear(self, rows: Observed, stamp: str) -> Bools | None:
        """Return which of the file's `rows` it marks as clear, or None if it has no marks.

        `stamp` is the moment of an interval that the file's stamps mark: start, middle or end.
        """
        if self.clear is None:
            return None
        marks = self.clear.shift(-1, pd.Timedelta(minutes=STAMP_POSITION[stamp] * rows.step))
        return at(marks, rows.minutes) > 0.5


def _from_file(
    path: Path, conversion: Conversion, tz: str | None, date_order: str | None
) -> Source:
    read = read_aerosol(path, tz, date_order)
    source = Source(None, read.site, read.clear)
    if read.has_depth:
        source.air = Atmosphere.of(read.table, conversion)
        source.air.notes[:0] = read.notes
    return source


def _constant(depths: Mapping[str, float], conversion: Conversion) -> Source:
    """Return a source whose aerosol depth is the same at all times."""
    air = Atmosphere.of(pd.DataFrame([dict(depths)]), conversion)
    air.aod700 = float(pd.Series(air.aod700).iloc[0])
    return Source(air)


def read_sources(
    file: Path | None,
    aerosol: Path | None,
    depths: Mapping[str, float],
    water: float | None,
    conversion: Conversion,
    tz: str | None,
    date_order: str | None,
) -> tuple[Source, Source]:
    """Return what the measurements' own `file` tells of the air, and what the user chose.

    The choice is an `aerosol` file, or constant `depths` by name (`aod700`, or `aod500` and
    `aod380`), or neither. A constant `water`, in cm, overrides the water vapour of both sources.
    `tz` and `date_order` say how to read the files' stamps.
    """
    own, chosen = Source(), Source()
    if depths:
        if aerosol or ("aod700" in depths and len(depths) > 1):
            raise PyranodeError("Give only one of --aerosol, --aod700, and --aod500 with --aod380.")
        chosen = _constant(depths, conversion)
    elif aerosol:
        chosen = _from_file(aerosol, conversion, tz, date_order)
        if chosen.air is None:
            raise PyranodeError(f"{aerosol}: has no aerosol depth. Give a column such as aod500.")
    if file and file.is_file():  # a pipe can be read only once
        try:
            own = _from_file(file, conversion, tz, date_order)
        except PyranodeError as error:
            own.fault = str(error)
    for air in filter(None, (own.air, chosen.air)):
        air.water = water or air.water
    return own, chosen
