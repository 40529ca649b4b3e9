"""What a campaign gains on a site's other days, with a sound pyranometer and one that reads low.

The base model is the shipped one, which has seen these sites. With a folder as the argument it is
trained anew without each site, and the folder keeps those fits, as `--folds` of the accuracy
benchmark does.
"""

import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.left_out import LONG, TABLE, fold_of, shipped_without, train_folds
from benchmarks.report import finish, note
from benchmarks.scoring import Scored, rule
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.separation.coefficients import shipped
from pyranode.irradiance.separation.own_models import split_by
from pyranode.station.site import Site
from pyranode.studies.calibration.split import calibrate_split
from pyranode_core.coefficients import Coefficients

LENGTHS = (7, 14, 30, 90)
STARTS = ("02-01", "04-01", "06-01", "08-01", "10-01")
SUNNY, SUNNY_STARTS = "cachoeira_paulista", ("08-01", "09-01", "10-01", "11-01", "12-01")
LOW = 0.96


class Campaigns:
    """A station at a step in minutes, with its GHI multiplied by a factor."""

    def __init__(self, name, step=1, factor=1):
        station = Scored(name, step)
        self.starts = SUNNY_STARTS if name == SUNNY else STARTS
        self.site, self.step = Site(**station.site), step
        table = station.measured[["ghi", "dhi", "dni"]]
        self.table = table.assign(ghi=factor * table.ghi)
        self.scored = table.index.isin(station.truth.index)
        self.whole = Observed.of(self.table, self.site, step).fixed_point
        self.before = self.dhi(shipped())

    def dhi(self, coefficients):
        dhi_dw = split_by("window-net", self.whole, {}, coefficients).dhi_dw
        return pd.Series(dhi_dw / 10, self.table.index)

    def error(self, dhi, but=np.False_):
        return rule["score"](dhi, self.table.dhi[self.scored & ~but])[0]

    def run(self, days, start, apart=1):
        """Return by how many percent a campaign lowers nRMSE on the other days, and the gain."""
        index = self.table.index
        first = pd.Timestamp(f"{index[0].year}-{start}", tz="UTC")
        day = (index - first + pd.Timedelta(hours=self.site.longitude / 15)).days
        during = day.isin(np.arange(days) * apart)
        fit = calibrate_split(Observed.of(self.table[during], self.site, self.step), shipped())
        after = self.dhi(Coefficients(fit.data)) if fit.pays("window-net") else self.before
        fall = 100 * (1 - self.error(after, during) / self.error(self.before, during))
        return fall, fit.gain.value if fit.gain else np.nan

    def each_start(self, days):
        return np.array([self.run(days, start) for start in self.starts]).T


def site_figures(name):
    """Return a site's figures by title. Those of several campaigns are arrays."""
    found = {}
    for step, unit in ((1, ""), (15, " at 15 min"), (60, " at 60 min")):
        sound, low = Campaigns(name, step), Campaigns(name, step, LOW)
        found[f"gain from 30 days{unit}"], as_sound = sound.each_start(30)
        found[f"gain from 30 days{unit}, 4 % low"], as_low = low.each_start(30)
        perfect = 100 * (1 - sound.error(sound.before) / low.error(low.before))
        found[f"gain from a sound sensor{unit}, 4 % low"] = perfect
        if step == 1:
            found["sensor gain, sound"], found["sensor gain, 4 % low"] = as_sound, as_low
            for days in LENGTHS if name in LONG else ():
                if days != 30:
                    found[f"gain from {days} days"] = sound.each_start(days)[0]
                spread = sound.run(days, "01-01", 365 // days)[0]
                found[f"gain from {days} days spread over a year"] = spread
    for title, values in found.items():
        note(f"{name} {title}: {np.round(values, 3)}")
    return found


def main(folds):
    figures, sites = {}, {}
    if folds:
        train_folds(folds, {fold_of(name) for name in (*TABLE, SUNNY)})
    for name in (*TABLE, SUNNY):
        with shipped_without(name, folds) if folds else nullcontext():
            station = Scored(name)
            figures[f"{name} within bounds"] = station.within_bounds(station.estimate("window-net"))
            if name in (*LONG, SUNNY):
                sites[name] = site_figures(name)
    for title in sites[LONG[0]]:
        own = {name: found[title] for name, found in sites.items() if title in found}
        figures |= {f"{name} {title}": float(np.mean(values)) for name, values in own.items()}
        figures[f"mean {title}"] = float(np.mean([own[name] for name in LONG]))
        if title.endswith(("days", "days, 4 % low")):
            figures[f"worst {title}"] = float(np.min([own[name] for name in LONG]))
    finish(figures)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
