"""Between pandas' stamps and minutes since 1970 UTC."""

import numpy as np
import pandas as pd

from pyranode.irradiance.arrays import Ints

_TICKS_A_MINUTE = {"s": 60, "ms": 60 * 10**3, "us": 60 * 10**6, "ns": 60 * 10**9}


def stamps(minutes: Ints, unit: str = "s") -> pd.DatetimeIndex:
    """Return minutes since 1970 as UTC stamps."""
    ticks = np.multiply(minutes, _TICKS_A_MINUTE[unit], dtype=np.int64)
    return pd.DatetimeIndex(ticks.view(f"datetime64[{unit}]"), name="time", tz="UTC", copy=False)


def minutes_of(stamps: pd.Index) -> Ints:
    """Return zone-aware stamps as minutes since 1970."""
    return pd.DatetimeIndex(stamps).tz_convert(None).to_numpy("datetime64[m]").astype(np.int64)
