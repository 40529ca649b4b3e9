"""Calibrates a pyranometer against a reference pyranometer beside it.

Each sensor's night offset is subtracted, and the bright rows are grouped into series of 20 minutes,
or of one row if rows are longer. Rows more than 2 % from their series' ratio are rejected, and then
series more than 2 % from the overall ratio. The gain is the reference's sum over the pyranometer's
sum in what remains.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, stats

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Floats
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.series.stamps import stamps
from pyranode.quality.components import Comparison

_SERIES_MINUTES = 20
_LEAST_SERIES = 10
_REJECT_BEYOND = 0.02
_MOST_LEAN = 3  # degrees
_LEAST_LEVER = 0.25
_LEAST_LIGHT = 100  # W/m²


@dataclass(frozen=True)
class SensorFit:
    """The result of `calibrate_sensor`. `gain` times GHI gives the reference.

    `gain_uncertainty` is the 95 % half-width from scatter alone. Night offsets are in W/m², and NaN
    if no night was measured. `by_zenith` and `by_azimuth` are the median residuals after the
    correction, in percent.
    """

    gain: float
    gain_uncertainty: float
    night_offset: float
    reference_night_offset: float
    tilt: float  # in degrees; what the residuals suggest
    tilt_azimuth: float
    series: pd.DataFrame  # `gain`, `day` and `kept`, by start
    by_zenith: pd.Series
    by_azimuth: pd.Series
    unsteady: pd.Series  # the days of the series that had too few steady rows to give a gain
    used: pd.DataFrame  # the kept series' rows: `reference`, `zenith`, `beam_share`, `temp_air`
    series_minutes: int


def _series(rows: pd.DataFrame, least_rows: int) -> pd.DataFrame:
    """Return each steady series' sums, gain and day, without its rows that are outliers."""
    ratio, kept = rows["reference"] / rows["ghi"], rows
    centre = ratio.groupby(rows["series"]).transform("median")
    for _ in range(10):
        kept = rows[(ratio / centre - 1).abs() <= _REJECT_BEYOND]
        sums = kept.groupby("series")[["reference", "ghi"]].sum()
        centre = rows["series"].map(sums["reference"] / sums["ghi"])
    sizes = kept.groupby("series").size()
    enough = (sizes >= least_rows) & (2 * sizes >= rows.groupby("series").size()[sizes.index])
    days = kept.groupby("series")["day"].first()
    return sums.assign(gain=sums["reference"] / sums["ghi"], day=days)[enough]


def _agreeing(series: pd.DataFrame) -> tuple[float, pd.Series]:
    """Return the overall gain, and which series agree with it. Soiled or shaded ones do not."""
    gain = series["gain"].median()
    for _ in range(10):
        kept = (series["gain"] / gain - 1).abs() <= _REJECT_BEYOND
        gain = series["reference"][kept].sum() / max(series["ghi"][kept].sum(), 1)
    return float(gain), kept


def ratio_uncertainty(kept: pd.DataFrame, gain: float) -> float:
    """Return the 95 % half-width of `gain`, the ratio of the sums of `reference` and `ghi`.

    The series of one day have correlated errors, so from four days on each day counts as one
    observation. With fewer days, each row of `kept` does.
    """
    groups = kept["day"] if kept["day"].nunique() >= 4 else kept.index
    errors = (kept["reference"] - gain * kept["ghi"]).groupby(groups).sum()
    deviation = errors.std() * len(errors) ** 0.5 / kept["ghi"].sum()
    return float(deviation * stats.t.ppf(0.975, len(errors) - 1))


def _lean(rows: pd.DataFrame, residual: Floats) -> tuple[float, float]:
    """Return the sensor's tilt and its azimuth, in degrees, that best explain the residuals.

    A sensor that leans towards the sun by a small angle, in radians, reads the beam too high by
    that angle times tan(zenith). Near an equinox a lean to north or south cannot be told from a
    gain, and is then taken as none.
    """
    lever = rows["beam_share"] * np.tan(np.radians(rows["zenith"]))
    azimuth = np.radians(rows["azimuth"])
    design = np.column_stack([lever * np.cos(azimuth), lever * np.sin(azimuth), np.ones(len(rows))])
    design[:, 0] *= design[:, 0].std() >= _LEAST_LEVER
    north, east, _ = optimize.least_squares(
        lambda x: design @ x - residual,
        np.zeros(3),
        lambda _: design.copy(),
        loss="cauchy",
        f_scale=0.01,
    ).x
    north *= design[:, 0].any()
    return float(np.degrees(np.hypot(north, east))), float(
        np.degrees(np.arctan2(east, north)) % 360
    )


def _night_offset(observed: Observed, role: str) -> float:
    """Return a sensor's median reading in W/m² with the sun over 10° below the horizon."""
    return float(pd.Series(observed[role][observed.angles[0] > 100]).median())


def calibrate_sensor(observed: Observed) -> SensorFit:
    """Fit the gain of the `ghi` column against the `reference` column.

    Raises PyranodeError if too few series are usable, or if no single gain fits them.
    """
    offsets = {role: _night_offset(observed, role) for role in ("ghi", "reference")}
    light = {role: observed[role] - np.nan_to_num(offset) for role, offset in offsets.items()}
    (zenith, azimuth), length = observed.angles, max(_SERIES_MINUTES, observed.step)
    model = "window-net" if observed.step == 1 else "erbs"
    diffuse = observed.fixed_point.split(model).dhi_dw / np.maximum(10 * observed["ghi"], 1)
    rows = pd.DataFrame(light).assign(
        series=observed.minutes // length * length, day=observed.days, zenith=zenith,
        azimuth=azimuth, beam_share=1 - diffuse,
        temp_air=observed.columns.get("temp_air", np.nan),
    )  # fmt: skip
    bright = (zenith < 80) & (light["reference"] > _LEAST_LIGHT)
    rows = rows[Comparison(observed).usable("reference") & bright]
    series = _series(rows, max(length // observed.step // 2, 1))
    gain, kept = _agreeing(series)
    if kept.sum() < _LEAST_SERIES:
        raise PyranodeError(
            f"Only {kept.sum()} series of {length} minutes are usable, and "
            f"{_LEAST_SERIES} are needed: "
            f"both sensors above {_LEAST_LIGHT} W/m² and within 2 % of a steady ratio, "
            "with the sun "
            "above 10°. Measure for longer, and check that both share one clock."
        )
    if kept.mean() < 0.5:
        raise PyranodeError(
            "The ratio of the two sensors wanders by more than 2 % in most series, so no one gain "
            "fits. Clean and level both, or choose a steady stretch with --start and --end."
        )
    residual = gain * rows["ghi"] / rows["reference"] - 1
    lean, lean_azimuth = _lean(rows, residual.to_numpy())
    if lean > _MOST_LEAN:
        raise PyranodeError(
            f"The ratio of the two sensors follows the sun, as if one leant over {_MOST_LEAN}°, "
            "so no one gain fits. Check that both columns are GHI, and both sensors level."
        )
    starts = stamps(series.index.to_numpy())
    return SensorFit(
        gain,
        ratio_uncertainty(series[kept], gain),
        offsets["ghi"],
        offsets["reference"],
        lean,
        lean_azimuth,
        series[["gain", "day"]].assign(kept=kept).set_axis(starts),
        100 * residual.groupby((rows["zenith"] // 10 * 10 + 5).astype(int)).median(),
        100 * residual.groupby((rows["azimuth"] // 30 * 30 + 15).astype(int)).median(),
        rows.groupby("series")["day"].first().drop(series.index),
        rows[rows["series"].isin(series.index[kept])],
        length,
    )
