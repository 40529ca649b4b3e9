"""Putting a user's series of measurements on the logger's grid of whole UTC minutes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.series.intervals import STAMP_POSITION, find_spacing, has_value, on_grid
from pyranode.station.roles import PRIMARY, SPREAD, WARMTHS, WITNESSES
from pyranode.station.site import Sensor

# The columns that are read beside GHI: its spread for the networks, two for the albedo, and those
# that help the screen and the filling, of which DHI and DNI also serve the models that are fitted.
OTHERS = (*SPREAD, "ghi_up", "albedo", *WITNESSES, *WARMTHS)


def _times_ms(ghi: pd.Series) -> Ints:
    if not isinstance(ghi, pd.Series) or not isinstance(ghi.index, pd.DatetimeIndex):
        raise PyranodeError("GHI must be a pandas Series with a DatetimeIndex.")
    if ghi.index.tz is None:
        raise PyranodeError(
            "The stamps have no time zone. Give the logger's, such as ghi.tz_localize('+09:00')."
        )
    if ghi.index.hasnans:
        raise PyranodeError("Some stamps are NaT. Drop those rows: ghi[ghi.index.notna()].")
    return ghi.index.to_numpy("datetime64[ms]").view(np.int64)


def _numbers(column: pd.Series, name: str) -> Floats:
    try:
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        raise PyranodeError(
            f"{name.upper()} holds values that are not numbers. Convert it with pandas.to_numeric."
        ) from None


def _declared_ms(data: pd.Series | pd.DataFrame) -> int | None:
    """Return the interval, in ms, that the index's frequency or the data's `attrs` declare.

    With it even a single row is read rightly. It is None unless it is longer than a minute.
    """
    frequency = pd.DatetimeIndex(data.index).freq
    if isinstance(frequency, pd.offsets.Tick) and frequency.nanos / 6e10 in range(2, 61):
        return frequency.nanos // 1_000_000
    step = data.attrs.get("interval_minutes", 1)
    return 60_000 * step if step > 1 and frequency is None else None


def check_stamp(stamp: str) -> None:
    if stamp not in STAMP_POSITION:
        raise PyranodeError(f"stamp is {stamp!r}. Use 'start', 'middle' or 'end'.")


def _channels_in(data: pd.DataFrame, sensors: Mapping[str, Sensor]) -> dict[str, pd.Series]:
    """Return the columns that are channels, and refuse a table with none of GHI or of a plane."""
    roles = {name: name for name in ("ghi", *OTHERS)} | {n: s.role for n, s in sensors.items()}
    lights = [name for name in roles if roles[name] in PRIMARY]
    if not any(name in data for name in lights):
        raise PyranodeError(
            f"A DataFrame needs one column called {' or '.join(lights)}. Rename it, or give a "
            "Series of GHI."
        )
    if twice := [name for name in roles if list(data.columns).count(name) > 1]:
        raise PyranodeError(f"A DataFrame needs one column called {twice[0]}. Rename the others.")
    return {
        name: data[name] for name in roles if name in data and (name not in SPREAD or "ghi" in data)
    }


def ghi_columns(
    data: pd.Series | pd.DataFrame, stamp: str, sensors: Mapping[str, Sensor] | None = None
) -> tuple[Ints, dict[str, Floats], int]:
    """Return a user's Series or DataFrame as `(minutes, columns, step)`.

    `minutes` are the rising starts of the intervals since 1970, and `step` is their length in
    minutes. `columns` has their means: any of `ghi`, `OTHERS` and a plant's `sensors`, by name.
    GHI's spread is kept only if each row was already one minute.
    """
    check_stamp(stamp)
    given = _channels_in(data, sensors or {}) if isinstance(data, pd.DataFrame) else {"ghi": data}
    times_ms = _times_ms(next(iter(given.values())))
    values = {name: _numbers(column, name) for name, column in given.items()}
    if (times_ms[1:] < times_ms[:-1]).any():
        order = np.argsort(times_ms, kind="stable")
        times_ms, values = times_ms[order], {name: v[order] for name, v in values.items()}
    held = has_value(values, len(times_ms))
    spacing = find_spacing(times_ms, held, [], declared_ms=_declared_ms(data))
    minutes, values = on_grid(times_ms, values, spacing, stamp, [])
    if spacing.minutes > 1 or spacing.drifts or len(minutes) != len(data):
        values = {name: column for name, column in values.items() if name not in SPREAD}
    return minutes, values, spacing.minutes
