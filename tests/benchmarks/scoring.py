"""One station's errors under our models and the published ones, by the rule of tools/score.py."""

import runpy
import warnings
from functools import cache

import numpy as np
import pandas as pd

import pyranode
from benchmarks.left_out import PERIODS
from pyranode.irradiance.separation.choice import NETWORKS
from pyranode.station.roles import SPREAD
from support import needs

rule = runpy.run_path(str(needs.data("tools/score.py")))
_PASSING_SHARE = 0.9  # of an interval's rows, for it to be scored
_GAP_MINUTES, _MINUTES_BETWEEN_GAPS, _MINUTES_AFTER_A_GAP = 20, 173, 3


def own_step(name):
    sites = pd.read_csv(needs.data("stations/sites.csv"), index_col="site")
    return int(sites.step_minutes[name])


@cache
def _logged(name):
    measured, site = needs.station(name)
    measured = measured.loc[PERIODS.get(name, slice(None))]
    # The rule takes the sun half a minute after the stamp.
    to_middle = pd.Timedelta(seconds=30 * (own_step(name) - 1))
    scored = rule["scored_minutes"](
        measured.set_axis(measured.index + to_middle), site["latitude"], site["longitude"]
    )
    return measured.assign(scored=scored.to_numpy()), site


class Scored:
    """A station at its own step or a longer one. `truth` has the rows that are scored."""

    def __init__(self, name, step=1):
        self.measured, self.site = _logged(name)
        if step != own_step(name):
            rows = step // own_step(name)
            groups = self.measured[["ghi", "dhi", "dni", "scored"]].resample(f"{step}min")
            enough = groups.count() >= _PASSING_SHARE * rows
            self.measured = groups.mean().where(enough).dropna(subset="ghi")
            self.measured["scored"] = groups.sum().scored >= _PASSING_SHARE * rows
        self.truth = self.measured[self.measured.scored].dropna(subset=["dhi", "dni"])

    def estimate(self, model, ghi=None):
        with warnings.catch_warnings(action="ignore"):
            ghi = self.measured.ghi if ghi is None else ghi
            return pyranode.estimate(ghi, **self.site, tilt=0, azimuth=0, model=model)

    def error(self, made, column="dhi"):
        """Return nRMSE and bias in percent."""
        return rule["score"](made[column], self.truth[column])

    def within_bounds(self, made, rows=None):
        truth = self.truth.dhi if rows is None else self.truth.dhi[self.truth.index.isin(rows)]
        made = made.loc[truth.index]
        return 100 * float(truth.between(made.dhi_low, made.dhi_high).mean())

    def sum_error(self, made, period):
        """Return the nRMSE of diffuse sums over local days or months."""
        local = self.truth.index + pd.Timedelta(hours=self.site["longitude"] / 15)
        periods = local.tz_convert(None).to_period(period)
        sums = [each.dhi[self.truth.index].groupby(periods).sum() for each in (made, self.truth)]
        return rule["score"](*sums)[0]

    def networks(self):
        """Return both networks' figures."""
        figures = {}
        for model in NETWORKS:
            made = self.estimate(model)
            figures[model], figures[f"{model} bias"] = self.error(made)
            figures[f"{model} within bounds"] = self.within_bounds(made)
            figures[f"{model} width"] = float(
                (made.dhi_high - made.dhi_low)[self.truth.index].mean()
            )
        return figures

    def after_gaps(self):
        """Return how well the bounds hold in the first minutes after gaps that are cut in."""
        minutes = self.measured.index.tz_convert(None).to_numpy("datetime64[m]").astype(np.int64)
        since = minutes % _MINUTES_BETWEEN_GAPS - _GAP_MINUTES
        first = self.measured.index[(since >= 0) & (since < _MINUTES_AFTER_A_GAP)]
        ghi = self.measured.ghi[since >= 0]
        return {
            f"{model} after gaps": self.within_bounds(self.estimate(model, ghi), first)
            for model in NETWORKS
        }

    def with_spread(self):
        """Return the errors with the spread as measured, and made as large as a photodiode's."""
        if SPREAD[0] not in self.measured:
            return {}
        given = self.measured[["ghi", *SPREAD]]
        doubled = given.assign(
            ghi_sd=2 * given.ghi_sd,
            ghi_min=(2 * given.ghi_min - given.ghi).clip(lower=0),
            ghi_max=2 * given.ghi_max - given.ghi,
        )
        return {
            f"{model} {title}": self.error(self.estimate(model, columns))[0]
            for model in NETWORKS
            for title, columns in (("with spread", given), ("with doubled spread", doubled))
        }
