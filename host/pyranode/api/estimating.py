"""`pyranode.estimate`."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyranode.api.arguments import FilePath, settings_of, warn
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.sensors import origin_of_ghi
from pyranode.irradiance.series.from_pandas import ghi_columns
from pyranode.irradiance.series.stamps import minutes_of, stamps
from pyranode.pipeline.left_out import Tally
from pyranode.pipeline.rows import public
from pyranode.pipeline.series import filling_of, of_ghi, results_of
from pyranode.quality.findings import input_warnings
from pyranode.station.zones import parse_zone
from pyranode_core import sky


def _joined(pieces: Iterator[pd.DataFrame], rows: int) -> dict[str, Any]:
    """Fill whole columns piece by piece. `pandas.concat` would hold everything twice."""
    columns: dict[str, Any] = {}
    done = 0
    for piece in pieces:
        for name in piece.columns:
            values = (piece[name].cat.codes if name == "sky" else piece[name]).to_numpy()
            if name not in columns:
                # `np.empty` would ask for huge pages, which a virtual machine is slow to give.
                columns[name] = np.frombuffer(bytearray(rows * values.itemsize), values.dtype)
            columns[name][done : done + len(piece)] = values
        done += len(piece)
    return columns | {"sky": pd.Categorical.from_codes(columns["sky"], pd.Index(sky.NAMES))}


def estimate(
    ghi: pd.Series | pd.DataFrame,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    altitude: float | None = None,
    tilt: float | None = None,
    azimuth: float | None = None,
    albedo: float | Sequence[float] | str | None = None,
    model: str | None = None,
    transposition: str | None = None,
    stamp: str | None = None,
    coefficients: FilePath | None = None,
    config: FilePath | None = None,
    screen: bool = True,
    fill: bool = False,
) -> pd.DataFrame:
    """Estimate diffuse, direct and in-plane irradiance from GHI of 1 to 60 minutes.

    The default split uses the past only. On a Series of minutes it is the logger's, bit for bit.

    A DataFrame may have `poa` and no `ghi`. GHI is then derived from that sensor, which is taken to
    lie in the plane. It is flagged as `derived` (131072), with the bounds `ghi_low` and `ghi_high`.

        Parameters ---------- ghi : Series or DataFrame Global horizontal irradiance in W/m², with a
        zone-aware index. Gaps and NaN are allowed. Faster data is averaged to minutes. A DataFrame,
        such as `read_file` returns, has the column `ghi`; if it also has each minute's `ghi_sd`, or
        `ghi_min` and `ghi_max`, the two networks make use of them. latitude, longitude : float
        Degrees north and east. Needed unless `config` gives them, or the file of `read_file`.
        altitude : float, default 0 Metres above sea level. tilt, azimuth : float, optional The
        plane, in degrees from horizontal and clockwise from north (180 faces south). Without one
        there are no `poa_` columns. albedo : float, twelve floats, or "measured", default 0.2 The
        ground's reflectance: always, for each month from January, or from the column `ghi_up` or
        `albedo` of a DataFrame. model : str, optional "window-net", the default; "hindsight-net",
        which also reads later rows; "tamura-refit", "tamura", "erbs", or a published model such as
        "dirint". transposition : {"hay", "perez"}, default "hay" Hay-Davies or Perez-Driesse. stamp
        : {"start", "middle", "end"}, default "start" Which moment of its interval each stamp marks.
        coefficients : path, optional A site's own coefficient file for one-minute data, in place of
        the shipped one. config : path, optional A station file, with the site, several planes,
        trackers, rows or a horizon. The other arguments outrank it. screen : bool, default True
        Whether to flag GHI that is not sound, such as a frozen one, as `excluded` (8192). Such rows
        keep their values: leave them out of your sums. A DataFrame's `dhi`, `dni`, `poa`,
        `reference` and `power` help to judge GHI. fill : bool, default False Whether to guess the
        light of rows that are absent, missing or not sound, from those columns or from the month's
        other rows. Such rows are flagged as `filled` (16384), and have no bounds.

    Returns
    -------
    DataFrame
        Indexed by the UTC start of each interval: `ghi`, `dhi`, `dni`, `poa_global`, `poa_direct`,
        `poa_sky_diffuse` and `poa_ground_diffuse` in W/m², the clearness index `kt`, the moving
        function `mf`, the class `sky`, the bit field `flags`, and for our own models the
        90 % bounds `dhi_low`, `dhi_high`, `poa_low` and `poa_high`. Missing GHI gives NaN.

    Raises
    ------
    PyranodeError
        A ValueError that says which input is unusable, and what to do.

    Warns
    -----
    PyranodeWarning
        If the light does not fit the sun, as with a wrong zone, longitude or unit, or if some GHI
        is not sound.

    Examples
    --------
    >>> import pandas as pd, pyranode
    >>> times = pd.date_range("2026-06-21 11:00", periods=60, freq="min", tz="Asia/Tokyo")
    >>> ghi = pd.Series([148.0, 151.5, 150.5] * 20, times)  # an overcast hour
    >>> result = pyranode.estimate(ghi, latitude=35.7, longitude=139.5, tilt=35, azimuth=180)
    >>> result[["dhi", "poa_global"]].mean().round(-1).to_dict()
    {'dhi': 150.0, 'poa_global': 140.0}
    """
    site = {"latitude": latitude, "longitude": longitude, "altitude": altitude}
    plane = {"tilt": tilt, "azimuth": azimuth, "albedo": albedo, "transposition": transposition}
    of_file = getattr(ghi, "attrs", {})
    settings = settings_of(site, plane, config, coefficients, of_file.get("site", {}))
    sensors = settings.plant.sensors
    minutes, columns, step = ghi_columns(ghi, "start" if stamp is None else stamp, sensors)
    model, notices = settings.model_for(model, step)
    plant, assumed = settings.plant, stamp is None and of_file.get("stamp_assumed", True)
    observed = Observed(plant, minutes, columns, step)
    notices += origin_of_ghi(plant, columns)
    warn([*settings.warnings, *input_warnings(observed, "start" if assumed else None), *notices])
    tally = Tally()
    pieces = results_of(observed, plant, model, settings.coefficients, screen, channels=fill)
    if fill:
        filling = filling_of(pieces, plant, step, parse_zone(plant.timezone or "UTC"))
        months = [of_ghi(each) for each in filling.months(None, None, for_sums=False)]
        pieces, minutes = iter(months), np.concatenate([minutes_of(each.index) for each in months])
        warn(note for note in filling.notes() if note.startswith("Warning"))
    result = _joined((public(each, "minutes") for each in tally.of_results(pieces)), len(minutes))
    warn(tally.warnings(plant.longitude))
    assert isinstance(ghi.index, pd.DatetimeIndex)
    return pd.DataFrame(result, stamps(minutes, ghi.index.unit), copy=False)
