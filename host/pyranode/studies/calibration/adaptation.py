"""Adapts the shipped models to a site from a short campaign, without overfitting its season.

A month's errors are due about half to the site and half to that month's weather. So the network is
trained to correct only a share of each error, called the "lesson". It is also trained on a
"rehearsal": the same skies under the sun of the whole year, with targets close to its old answers.
That keeps it from changing much at sun heights that the campaign never saw.
"""

from dataclasses import replace

import numpy as np

from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.separation.adaptation import KNOTS_E4
from pyranode.irradiance.separation.coefficients import pack
from pyranode.irradiance.separation.window_net import Inputs
from pyranode.irradiance.sun import sun_path
from pyranode.quality.closure import COS_85
from pyranode.station.site import Site
from pyranode.studies.calibration.network import Network, Schedule
from pyranode.studies.calibration.refit import fit_table
from pyranode.studies.calibration.samples import Samples, joined, vary_level
from pyranode_core.coefficients import Coefficients
from pyranode_core.limits import ONE_E4

_SCHEDULE = Schedule(steps=600, rate=1e-3, pull=3, towards_start=True)
_CARRIED_OVER = 0.15  # the share of a lesson that is applied at other heights of the sun
_CURVE_PULL = 0.01  # of the total weight: a knot with little data stays near 0
_REHEARSED_MINUTES = 20_000
# In units of the samples' weight, of which a summer month has about 15,000.
_REHEARSAL_WEIGHT, _TABLE_PULL = 5000, 300


def _the_years_sun(site: Site) -> tuple[Ints, Floats]:
    """Return a year's daytime cos zenith in Q15, and weights that favour a high, bright sun."""
    sun = sun_path(np.arange(0, 525_600, 37), site).cos_zenith_q15
    sun = sun[sun > COS_85 * 32768]
    brightness = 2 * (sun / 32768) ** 2 + 0.05
    return sun, brightness / brightness.sum()


def _move_through_the_year(inputs: Inputs, site: Site, random: np.random.Generator) -> None:
    """Give each row of inputs a random sun of the year and a jittered level, in place."""
    sun, shares = _the_years_sun(site)
    inputs[:, 0] = random.choice(sun, len(inputs), p=shares) >> 3
    vary_level(inputs, 0.06, random)


def believed_share(days: int) -> float:
    """Return the share of a campaign's error to correct: 0.5, rising to 1 for a whole year."""
    return min(0.5 + 0.5 * days / 365, 1)


def all_year_share(days: int, highest_cos_zenith_q15: int, site: Site) -> float:
    """Return the share of a fitted correction to apply, if it acts at every height of the sun.

    This is `believed_share`, reduced for the part of the year in which the sun is higher than it
    ever was in the campaign. So it is small after a campaign in winter.
    """
    sun, shares = _the_years_sun(site)
    seen = float(shares[sun <= highest_cos_zenith_q15].sum())
    return believed_share(days) * (seen + _CARRIED_OVER * (1 - seen))


def fit_curve(estimated: Floats, measured: Floats, ghi: Floats, share: float) -> tuple[int, ...]:
    """Return `curve_e4`, a piecewise-linear correction of the estimated diffuse fraction.

    It is a ridge regression of `measured` less `estimated`, both diffuse fractions, weighted by
    `ghi` squared. The result is scaled by `share`, and is in units of 0.0001.
    """
    corners = np.eye(len(KNOTS_E4))[:-1]
    design = np.column_stack([np.interp(estimated * ONE_E4, KNOTS_E4, each) for each in corners])
    weighted = design.T * ghi**2  # the error in W/m² is what counts
    pull = _CURVE_PULL * (ghi**2).sum() * np.eye(len(corners))
    curve = np.linalg.solve(weighted @ design + pull, weighted @ (measured.clip(0, 1) - estimated))
    return tuple(np.rint(share * ONE_E4 * curve.clip(-1, 1)).astype(int).tolist())


def adapt(start: Coefficients, samples: Samples, site: Site, days: int) -> Coefficients:
    """Return `start` with its network fine-tuned and its table refitted to a site's samples.

    The more `days` the samples cover, up to a year, the more of the error the network corrects.
    """
    network, random = Network.of(start, samples.inputs), np.random.default_rng(1)
    old = network.fraction(samples.inputs)
    lesson = believed_share(days) * (samples.fraction.clip(0, 1) - old)

    # The same skies under the whole year's sun keep nearly their old answers, or an autumn's
    # lessons would be stretched to the summer, and do harm there.
    moved = replace(samples, fraction=lesson).drawn(_REHEARSED_MINUTES, random)
    _move_through_the_year(moved.inputs, site, random)
    answers = network.fraction(moved.inputs) + _CARRIED_OVER * moved.fraction
    rehearsal = replace(moved, fraction=answers).weighing(_REHEARSAL_WEIGHT)

    lessons = joined([replace(samples, fraction=old + lesson), rehearsal])
    network.fit(lessons, _SCHEDULE, random)
    table = fit_table(samples, start.refit_e4, _TABLE_PULL)
    return Coefficients(pack(table, network.quantised(lessons.inputs)))
