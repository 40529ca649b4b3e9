"""The reference stations, and the copies of them that other loggers might have made."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.formats.reading.measurements import read_measurements
from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.separation.split import FixedPointRows
from pyranode.quality.closure import COS_85, closes, comparable
from pyranode.quality.components import Comparison
from pyranode.station.roles import SPREAD
from pyranode.station.site import Site

_LEAST_CLOSURE_PERCENT = 80  # below this, even the minutes that close do so by luck
_ENOUGH_MINUTES = 250_000  # a site with more counts for no more
_PASSING_SHARE = 0.9  # of an interval's rows
_GAIN_ERROR = 0.015
_WITH_SPREAD = ("lanyu", "brasilia_2019", "de_aar")
_QIQIHAR_ARCHIVE = "files/qiq0224.dat.gz"
# From each station's notes: the days, end excluded, on which its DHI is wrong though it may close.
_FAULTY = {"cachoeira_paulista": ("2017-02-01", "2017-08-01")}


@dataclass(frozen=True)
class Measured:
    """One reference station's GHI and DHI in W/m², in intervals of `step` minutes.

    `dhi` is NaN wherever it fails quality control.
    """

    name: str
    site: Site
    step: int
    minutes: Ints
    ghi: Floats
    dhi: Floats
    spread: Mapping[str, Floats] = field(default_factory=dict)  # within each minute

    @property
    def fraction(self) -> Floats:
        """The measured diffuse fraction, where there is light enough for one."""
        return self.dhi / np.where(self.ghi > 20, self.ghi, np.nan)

    @property
    def sound_minutes(self) -> int:
        """How many minutes have a measured diffuse fraction."""
        return self.step * int(np.isfinite(self.fraction).sum())

    @property
    def weight(self) -> float:
        """The station's weight in training. It grows slowly with length, so short ones count."""
        return float(min(self.sound_minutes, _ENOUGH_MINUTES) ** 0.4)

    @property
    def days(self) -> Ints:
        """Each row's day at the site, counted from 0 over the days that have rows."""
        solar_days = (self.minutes + round(4 * self.site.longitude)) // 1440
        return np.unique(solar_days, return_inverse=True)[1]

    def random(self, *seeds: int) -> np.random.Generator:
        """Return a generator that does not depend on which other stations there are."""
        return np.random.default_rng([*seeds, zlib.crc32(self.name.encode())])

    def rows(self, kept: Bools) -> "Measured":
        spread = {name: values[kept] for name, values in self.spread.items()}
        return Measured(
            self.name,
            self.site,
            self.step,
            self.minutes[kept],
            self.ghi[kept],
            self.dhi[kept],
            spread,
        )

    def shortened(self, most_minutes: int, random: np.random.Generator) -> "Measured":
        """Return whole days, drawn at random, with at most about `most_minutes` sound minutes."""
        days = self.days
        order = random.permutation(days.max() + 1)
        return self.rows(order[days] < len(order) * most_minutes / self.sound_minutes)

    def averaged(self, step: int, offset: int = 0) -> "Measured":
        """Return the means of longer intervals, which begin `offset` minutes after round times."""
        starts, firsts = np.unique((self.minutes - offset) // step, return_index=True)

        def mean(values: Floats, known: Bools) -> Floats:
            count = np.add.reduceat(known, firsts, dtype=np.float64)
            enough = count * self.step >= _PASSING_SHARE * step
            return np.add.reduceat(np.where(known, values, 0), firsts) / np.where(
                enough, count, np.nan
            )

        ghi, sound = mean(self.ghi, np.isfinite(self.ghi)), np.isfinite(self.dhi)
        dhi = ghi * mean(self.dhi, sound) / np.maximum(mean(self.ghi, sound), 1e-3)
        return Measured(self.name, self.site, step, starts * step + offset, ghi, dhi)

    def as_another_logger(
        self, random: np.random.Generator, days_a_gain: int = 1, rows_a_gap: int = 1500
    ) -> FixedPointRows:
        """Return GHI as another logger might have recorded it, to augment the training data.

        Every `days_a_gain` days get a calibration error of their own, and each day its own noise
        and resolution. A gap is cut in about once every `rows_a_gap` rows.
        """
        count, day = len(self.minutes), self.days
        days = day.max() + 1
        ghi = self.ghi * random.normal(1, _GAIN_ERROR, days)[day // days_a_gain]
        ghi += random.normal(size=count) * random.choice([0, 0, 0.1, 0.3], days)[day]
        ghi = np.where((random.random(days) < 0.2)[day], np.rint(ghi), ghi)
        lengths = [1, 3, 20, 125] if self.step == 1 else [1, 1, 3, 12, 4500 // self.step]
        chances = np.array([1, 1, 1, 1, 0.1][: len(lengths)])
        for start in random.integers(count, size=random.poisson(count / rows_a_gap)):
            length = random.choice(lengths, p=chances / chances.sum())
            ghi[start : np.searchsorted(self.minutes, self.minutes[start] + length * self.step)] = (
                np.nan
            )
        return FixedPointRows(self.minutes, ghi, self.site, step=self.step)


def believed(name: str, observed: Observed) -> Measured:
    """Return a station's measurements without the night, and without the DHI that fails a test."""
    ghi, dhi, dni, cos_zenith = (
        observed["ghi"],
        observed["dhi"],
        observed["dni"],
        observed.cos_zenith,
    )
    good = comparable(ghi, dhi, cos_zenith) & closes(ghi, dhi, dni, cos_zenith)
    # Dim rows cannot be judged, but they are part of the hour of sunrise.
    good |= ((cos_zenith <= COS_85) | (ghi <= 20)) & (dhi < np.maximum(1.1 * ghi, ghi + 5))
    # A tracker that is off passes closure, for the shaded pyranometer is then unshaded too.
    good &= ~Comparison(observed).unshaded
    if name in _FAULTY:
        first, end = np.array(_FAULTY[name], "datetime64[m]").astype(np.int64)
        good &= (observed.minutes < first) | (observed.minutes >= end)
    spread = {name: observed[name] for name in SPREAD if name in observed}
    whole = Measured(
        name,
        observed.site,
        observed.step,
        observed.minutes,
        ghi,
        np.where(good, dhi, np.nan),
        spread,
    )
    return whole.rows(cos_zenith > -0.1)


def read_table(folder: Path, name: str) -> Observed:
    """Return all columns of one of the stations in `sites.csv`."""
    about = pd.read_csv(folder / "sites.csv").set_index("site").to_dict("index")[name]
    site = Site(**{key: about[key] for key in Site.model_fields})
    table = pd.read_csv(folder / f"{name}.csv.gz")
    minutes = table.pop("time").str[:16].to_numpy("datetime64[m]").astype(np.int64)
    columns = {name: table[name].to_numpy(np.float64) for name in table.columns}
    return Observed(site, minutes, columns, about["step_minutes"])


def read_stations(folder: Path) -> list[Measured]:
    """Return the stations that measure GHI, DHI and DNI, and mostly pass the closure test."""
    if not (folder / "sites.csv").is_file():
        raise PyranodeError(f"{folder}: there is no sites.csv. Set PYRANODE_DATA to the data.")
    sites = pd.read_csv(folder / "sites.csv")
    names = sites.site[sites.closure_pass_percent >= _LEAST_CLOSURE_PERCENT]
    stations = (believed(name, read_table(folder, name)) for name in names)
    return [station for station in stations if station.sound_minutes]


def read_spread_stations(folder: Path) -> list[Measured]:
    """Return the stations that have the spread within the minute, even if their GHI reads low."""
    stations = [believed(name, read_table(folder, name)) for name in _WITH_SPREAD]
    archive = read_measurements(folder.parent / _QIQIHAR_ARCHIVE, wants=("dhi", "dni"), spread=True)
    site = read_table(folder, "qiqihar").site
    return [*stations, believed("qiqihar", Observed.of(archive.table, site))]
