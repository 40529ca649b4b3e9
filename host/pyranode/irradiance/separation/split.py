"""The logger's split of GHI into diffuse and beam, bit for bit, for arrays of minutes."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.separation import tamura_refit, window_net
from pyranode.irradiance.separation.coefficients import shipped
from pyranode.irradiance.separation.windows import Timeline, moving_function_e4
from pyranode.irradiance.sun import SunPath, sun_path
from pyranode.station.site import Site
from pyranode_core import flags, limits, sky
from pyranode_core.coefficients import Coefficients
from pyranode_core.models import erbs, tamura
from pyranode_core.windows import DEFAULT_WINDOW

_COARSE_MF_WINDOW = 3  # intervals; their MF only chooses among the bounds
_KT_E4 = range(limits.MAX_KT_E4 + 1)
_ERBS_E4 = np.array([erbs.fraction_e4(kt_e4) for kt_e4 in _KT_E4])


@dataclass(frozen=True)
class Split:
    """A model's estimates for each row, in the logger's fixed-point units.

    `sky` indexes `pyranode_core.sky.NAMES`. Where `valid` is false, only `flags` means anything.
    """

    valid: Bools
    flags: Ints
    kt_e4: Ints
    mf_e4: Ints
    sky: Ints
    dhi_dw: Ints

    def rows(self, kept: slice | Ints) -> "Split":
        return Split(*(each[kept] for each in vars(self).values()))

    def or_else(self, other: "Split") -> "Split":
        """Return these estimates where they are valid, and elsewhere the other's."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Split(*(np.where(self.valid, own, theirs) for own, theirs in pairs))


def to_dw(irradiance: Floats) -> Ints:
    """Round W/m² to integers of 0.1 W/m². NaN and infinity come out far beyond the valid range."""
    return np.rint(np.nan_to_num(irradiance, nan=1e8).clip(-1e8, 1e8) * 10).astype(np.int64)


def in_range(ghi: Floats) -> Bools:
    """Mark the values of GHI, in W/m², that are there and can be split."""
    ghi_dw = np.rint(10 * ghi)
    return (ghi_dw >= limits.MIN_GHI_DW) & (ghi_dw <= limits.MAX_GHI_DW)


def to_e4(fraction: Floats) -> Ints:
    """Return diffuse fractions, limited to 0..1, times 10,000. NaN counts as wholly diffuse."""
    return np.rint(np.nan_to_num(fraction, nan=1).clip(0, 1) * limits.ONE_E4).astype(np.int64)


def most_beam_dw(ghi_dw: Ints, sun: SunPath) -> Ints:
    """Return the greatest possible horizontal beam, as `pyranode_core.limits.most_beam_dw` does."""
    above_air_dw = sun.normal_dw * sun.cos_zenith_q15 >> 15
    square = (ghi_dw - above_air_dw) * (ghi_dw + 3 * above_air_dw)
    root = np.sqrt(np.maximum(square, 0)).astype(np.int64)
    free = (sun.cos_zenith_q15 >= limits.COS_80_Q15) | (ghi_dw <= above_air_dw)
    return np.where(free, above_air_dw, (ghi_dw + above_air_dw - root - 1) >> 1)


def classify(kt_e4: Ints, mf_e4: Ints) -> Ints:
    """Return the sky class of each row, as `pyranode_core.sky.classify` does."""
    cloudy = sky.FIRST_CLOUDY + np.searchsorted(sky.CLOUDY_MF_EDGES_E4, mf_e4, "right")
    sunny = sky.FIRST_SUNNY + np.searchsorted(sky.SUNNY_MF_EDGES_E4, mf_e4, "right")
    conditions = [
        kt_e4 < sky.CLOUDY_FROM_KT_E4,
        kt_e4 < sky.SUNNY_FROM_KT_E4,
        kt_e4 <= sky.BRIGHT_ABOVE_KT_E4,
    ]
    return np.select(conditions, [sky.OVERCAST, cloudy, sunny], sky.BRIGHT)


def printed_fraction_e4(model: str, kt_e4: Ints, classes: Ints) -> Ints:
    """Return the diffuse fraction times 10,000 by a model with its published coefficients.

    `model` is `erbs`, of Erbs et al. (1982), or `tamura`, of Tamura et al., which also reads the
    sky `classes`.
    """
    if model == "erbs":
        return _ERBS_E4[kt_e4]
    square, linear, constant = np.array(tamura.TERMS_E4).T.take(classes, axis=1)
    return (((square * kt_e4 + 5000) // 10000 + linear) * kt_e4 + 5000) // 10000 + constant


class FixedPointRows:
    """Measured GHI in the logger's integers, with all that our own models derive from it.

    The rows are in their order of measurement, and are `step` minutes long.
    `ghi` is in W/m². Each row has its `sun`, `kt_e4`, `mf_e4` and `sky` class, and:

    - `missing`, if GHI is NaN;
    - `valid`, if GHI is there and in range;
    - `daylight`, if it is valid and the zenith is under 87°;
    - `light_dw`, which is GHI, but 0 where that is negative or not valid.
    """

    def __init__(
        self,
        minutes: Ints,
        ghi: Floats,
        site: Site,
        mf_window: int = DEFAULT_WINDOW,
        step: int = 1,
        sun: SunPath | None = None,
    ) -> None:
        ghi_dw = to_dw(ghi)
        self.minutes, self.site, self.step = minutes, site, step
        self.missing = np.isnan(ghi)
        self.valid = in_range(ghi)
        self.light_dw = np.where(self.valid, np.maximum(ghi_dw, 0), 0)
        self.sun = sun or sun_path(minutes, site, step)
        self.daylight = self.valid & (self.sun.cos_zenith_q15 >= limits.COS_87_Q15)

        cos_zenith_q15 = np.maximum(self.sun.cos_zenith_q15, limits.MIN_COS_ZENITH_Q15)
        above_air_dw = (self.sun.normal_dw * cos_zenith_q15 + 16384) >> 15
        kt_e4 = (self.light_dw * limits.ONE_E4 + (above_air_dw >> 1)) // above_air_dw
        self.kt_e4: Ints = np.minimum(kt_e4, limits.MAX_KT_E4)
        self.timeline = Timeline(minutes, step)
        window = mf_window if step == 1 else _COARSE_MF_WINDOW
        self.mf_e4 = moving_function_e4(self.timeline, self.kt_e4, self.daylight, window)
        self.sky = np.where(self.daylight, classify(self.kt_e4, self.mf_e4), sky.NIGHT)

    @cached_property
    def net_inputs(self) -> window_net.Inputs:
        """The inputs of the logger's network, in shape (inputs, daylight rows)."""
        columns = (self.timeline.slots, self.kt_e4, self.sun.cos_zenith_q15)
        slots, kt_e4, cos_zenith_q15 = (column[self.daylight] for column in columns)
        return window_net.inputs_of(slots, kt_e4, cos_zenith_q15, self.site.altitude_m)

    def at_level(self, level_e4: int) -> "FixedPointRows":
        """Return these as the fitted models read them, with kt multiplied by a file's level."""
        if level_e4 == limits.ONE_E4:
            return self
        scaled = copy(self)
        scaled.kt_e4 = self.kt_e4 * level_e4 // limits.ONE_E4
        vars(scaled).pop("net_inputs", None)
        return scaled

    def split(self, model: str, coefficients: Coefficients | None = None) -> Split:
        """Return one model's estimates, as `pyranode_core.estimator.Estimator` makes them."""
        if model not in ("window-net", "tamura-refit"):
            return self.limited(printed_fraction_e4(model, self.kt_e4, self.sky))
        fitted = coefficients or shipped()
        read = self.at_level(fitted.level_e4)
        if model == "window-net":
            fraction_e4 = np.zeros_like(self.kt_e4)
            fraction_e4[self.daylight] = window_net.fraction_e4(read.net_inputs, fitted.layers)
        else:
            fraction_e4 = tamura_refit.fraction_e4(read.kt_e4, self.mf_e4, fitted)
        return self.limited(fraction_e4, fitted.gain_e4)

    def limited(self, fraction_e4: Ints, gain_e4: int = limits.ONE_E4) -> Split:
        """Return the split for a diffuse fraction in every row, within the physical limits.

        The fractions are of GHI times a gain, but DHI never exceeds GHI as it was measured.
        """
        fraction_e4 = fraction_e4.clip(0, limits.ONE_E4)
        if gain_e4 != limits.ONE_E4:
            fraction_e4 = np.minimum(fraction_e4 * gain_e4 // limits.ONE_E4, limits.ONE_E4)
        modelled_dw = (self.light_dw * fraction_e4 + limits.ONE_E4 // 2) // limits.ONE_E4
        least_dw = self.light_dw - most_beam_dw(self.light_dw, self.sun)
        conditions = [self.missing, ~self.valid, ~self.daylight, modelled_dw <= least_dw]
        raised = [flags.MISSING, flags.OUT_OF_RANGE, flags.LOW_SUN, flags.BEAM_LIMITED]
        return Split(
            valid=self.valid,
            flags=np.select(conditions, raised, 0),
            kt_e4=self.kt_e4,
            mf_e4=self.mf_e4,
            sky=self.sky,
            dhi_dw=np.where(self.daylight, np.maximum(modelled_dw, least_dw), self.light_dw),
        )
