"""Fits the split to a site's campaign, and judges on held-out days whether that is better.

What holds in every season is fitted first: the pyranometer's gain, which multiplies the estimated
DHI, and the "level", a factor on the GHI that the models read. The models are then adapted only to
the error that remains, so they never learn the sensor's error.

The days are cut into `FOLDS` consecutive blocks, and each block is scored with a fit to the others.
The coefficients that are returned come from a last fit to all days.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from pyranode.errors import PyranodeError
from pyranode.formats.output import replacing
from pyranode.irradiance.arrays import Bools, Floats
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.separation.adaptation import Adaptation, for_sensor
from pyranode.irradiance.separation.choice import choose_model
from pyranode.irradiance.separation.coefficients import pack, to_bytes
from pyranode.irradiance.separation.own_models import split_by
from pyranode.quality.components import Comparison
from pyranode.station.messages import SensorLabel
from pyranode.studies.calibration.adaptation import adapt, all_year_share, fit_curve
from pyranode.studies.calibration.gain import Gain, measure_gain
from pyranode.studies.calibration.samples import samples_of
from pyranode_core.coefficients import Coefficients
from pyranode_core.limits import ONE_E4

MODELS = ("window-net", "tamura-refit")
FOLDS = 4
LEAST_DAYS = 5
_LEAST_MINUTES_A_DAY = 120
_LEAST_FALL = 0.01  # the share by which the error must fall; less may be luck
_LEAST_FALL_BY_LEVEL = 0.05  # the same, to accept a level that differs from the gain
_LEAST_NEW_GAIN_E4 = 100
_LEVELS = np.linspace(0.9, 1.1, 7)  # the levels that are tried, as multiples of the gain


@dataclass(frozen=True)
class Score:
    """One model's held-out error, in percent of the mean, before and after."""

    nrmse_before: float
    nrmse_after: float
    bias_before: float
    bias_after: float
    change_uncertainty: float  # of the difference in nRMSE, at 95 %

    @property
    def better(self) -> bool:
        return self.nrmse_after < (1 - _LEAST_FALL) * self.nrmse_before


@dataclass(frozen=True)
class SplitFit:
    """The result of `calibrate_split`.

    `data` is the content of a coefficient file, in which each model is adapted only if that did
    better on held-out days. `minutes` is the amount of data used, and `step` a row's minutes.
    """

    data: bytes
    scores: dict[str, Score]
    minutes: int
    step: int
    gain: Gain | None  # as measured, whether or not it was applied
    daily: dict[str, pd.DataFrame]  # each model's RMSE before and after, by day
    new_gain: bool  # whether the file has a gain that the coefficients in use lack

    def pays(self, model: str) -> bool:
        """Return whether the file is worth using for a model.

        It is if the held-out error falls. It also is if it has a new gain and the error does not
        clearly rise, since dull or wintry days hide what a gain is worth.
        """
        score = self.scores[model]
        harmless = score.nrmse_after - score.nrmse_before <= score.change_uncertainty
        return score.better or (self.new_gain and harmless)


def held_out_score(errors: pd.DataFrame, mean: float) -> tuple[Score, pd.DataFrame]:
    """Return the score, with its uncertainty from a bootstrap over days, and each day's RMSE."""
    by_day = (errors**2).groupby(level=0)
    squares, counts = by_day.sum().to_numpy(), by_day.size().to_numpy()
    draws = np.random.default_rng(1).integers(len(counts), size=(500, len(counts)))
    redrawn = np.sqrt(squares[draws].sum(axis=1) / counts[draws].sum(axis=1)[:, None])
    figures = [*(errors**2).mean() ** 0.5, *errors.mean(), 2 * np.diff(redrawn).std()]
    return Score(*(100 * float(figure) / mean for figure in figures)), by_day.mean() ** 0.5


class _Trial:
    """A campaign's sound daylight rows, cut into blocks of days for cross-validation.

    A `rows` argument is a mask over those rows. `plain` is the correction by the gain alone.
    """

    def __init__(self, observed: Observed, start: Coefficients, gain: float) -> None:
        self.observed, self.start, self.measured = observed, start, observed.fixed_point
        true_ghi = gain * observed["ghi"]  # or the tests of closure would reject sound rows
        corrected = replace(observed, columns={**observed.columns, "ghi": true_ghi})
        self.fraction = Comparison(corrected).fraction()
        self.good = good = self.measured.daylight & np.isfinite(self.fraction)
        days, counts = np.unique(observed.days[good], return_counts=True)
        self.days = days = days[counts * observed.step >= _LEAST_MINUTES_A_DAY]
        if len(days) < LEAST_DAYS:
            raise PyranodeError(
                f"Only {len(days)} days have two hours of DHI or DNI that passes quality control, "
                f"and {LEAST_DAYS} are needed. Measure for longer, or run pyranode check to see "
                "what fails."
            )
        self.truth = (self.fraction * true_ghi)[good]
        place = np.searchsorted(days, observed.days[good]).clip(0, len(days) - 1)
        self.blocks = [place * FOLDS // len(days) == number for number in range(FOLDS)]
        highest = self.measured.sun.cos_zenith_q15[good].max()
        self._share = all_year_share(len(days), highest, observed.site)
        gain_e4 = round(gain * ONE_E4)
        self.plain = replace(Adaptation.of(start), gain_e4=gain_e4, level_e4=gain_e4)
        tried = (replace(self.plain, level_e4=round(gain * each * ONE_E4)) for each in _LEVELS)
        self._squares = np.array([self.errors(each.added_to(start)) ** 2 for each in tried])

    def errors(self, coefficients: Coefficients, model: str = MODELS[0]) -> Floats:
        """Return estimated less measured DHI, in W/m², for each sound row."""
        dhi_dw = split_by(model, self.measured, {}, coefficients).dhi_dw
        return dhi_dw[self.good] / 10 - self.truth

    def held_out(self, fits: list[Coefficients], model: str = MODELS[0]) -> Floats:
        """Return each block's errors under the coefficients that were fitted without it."""
        return np.select(self.blocks, [self.errors(each, model) for each in fits])

    def levelled(self, rows: Bools) -> Adaptation:
        """Return the gain's correction, with its level moved part of the way to the best one."""
        levels = np.linspace(_LEVELS[0], _LEVELS[-1], 201)
        best = levels[CubicSpline(_LEVELS, self._squares[:, rows].sum(axis=1))(levels).argmin()]
        level_e4 = self.plain.gain_e4 * best**self._share
        return replace(self.plain, level_e4=round(level_e4))

    def adapted(self, correction: Adaptation, rows: Bools) -> Coefficients:
        """Return coefficients fitted to the error that remains after a correction.

        One-minute rows adapt the models themselves. Longer rows get a correction curve instead.
        """
        read, days = self.measured.at_level(correction.level_e4), len(self.days)
        if self.observed.step == 1:
            samples = samples_of(read, self.fraction).take(rows)
            return correction.added_to(adapt(self.start, samples, self.observed.site, days))
        bare = replace(correction, gain_e4=ONE_E4, curve_e4=Adaptation().curve_e4)
        ghi = self.observed["ghi"][self.good]
        estimated = (self.errors(bare.added_to(self.start)) + self.truth) / ghi
        curve_e4 = fit_curve(
            estimated[rows], self.fraction[self.good][rows], ghi[rows], self._share
        )
        return replace(correction, curve_e4=curve_e4).added_to(self.start)


def _falls(before: Floats, after: Floats, share: float) -> bool:
    """Return whether the RMS of the errors `after` is lower than `before` by over `share`."""
    return bool(np.linalg.norm(after) < (1 - share) * np.linalg.norm(before))


def calibrate_split(
    observed: Observed,
    start: Coefficients,
    report: Callable[[int], None] = lambda _: None,
    label: SensorLabel | None = None,
) -> SplitFit:
    """Fit coefficients to measured DHI or DNI, and score them on held-out blocks of days.

    `start` is the coefficients in use, and `label` the pyranometer during the campaign, if that is
    known. `report` is given the number of fits done, out of `FOLDS + 1`. The scores are computed
    with the logger's own integer arithmetic.
    """
    choose_model(None, observed.step)  # refuses a step that no model can split
    start, gain = for_sensor(start, label), measure_gain(observed)
    trial = _Trial(observed, start, gain.value if gain and gain.significant else 1)
    seen = [~block for block in trial.blocks] + [np.ones(len(trial.truth), np.bool_)]
    corrections = [trial.levelled(rows) for rows in seen]
    levelled = trial.held_out([each.added_to(start) for each in corrections[:-1]])
    unlevelled = trial.errors(trial.plain.added_to(start))
    if not _falls(unlevelled, levelled, _LEAST_FALL_BY_LEVEL):
        corrections = [trial.plain] * len(seen)
    lasting, adapted = [each.added_to(start) for each in corrections], []
    for correction, rows in zip(corrections, seen, strict=True):
        adapted.append(trial.adapted(correction, rows))
        report(len(adapted))

    scores, daily, chosen = {}, {}, dict.fromkeys(MODELS, lasting[-1])
    for model in MODELS if observed.step == 1 else MODELS[:1]:
        after, taught = (trial.held_out(fits[:-1], model) for fits in (lasting, adapted))
        if _falls(after, taught, _LEAST_FALL):
            after, chosen[model] = taught, adapted[-1]
        errors = pd.DataFrame(
            {"before": trial.errors(start, model), "after": after}, observed.days[trial.good]
        )
        scores[model], daily[model] = held_out_score(errors, trial.truth.mean())
    net, table = (chosen[model] for model in MODELS)
    fitted = Coefficients(pack(table.refit_e4, net.layers))
    final = replace(Adaptation.of(net), sensitivity=0, serial_crc=0, first_day=int(trial.days[0]))
    if final.scales or any(final.curve_e4) or observed.step > 1:
        fitted = (final.tied_to(label) if label else final).added_to(fitted)
    minutes = len(trial.truth) * observed.step
    new_gain = final.gain_e4 != ONE_E4 and abs(final.gain_e4 - start.gain_e4) > _LEAST_NEW_GAIN_E4
    return SplitFit(to_bytes(fitted), scores, minutes, observed.step, gain, daily, new_gain)


def write_if_it_pays(fit: SplitFit, model: str, path: Path | None) -> Path | None:
    """Write the coefficient file if it pays for `model`. Return the path, if written."""
    if path is None or not fit.pays(model):
        return None
    with replacing(path) as file:
        file.write(fit.data)
    return path
