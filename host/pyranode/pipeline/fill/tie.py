"""Filling a plane's measured light: the estimate stands in, tied to what that sensor has read."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pyranode.irradiance.arrays import Floats
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.pipeline.fill.sources import (
    ENOUGH_MINUTES,
    LEAST_LIGHT,
    MONTH_MINUTES,
    MOST_GUESSED,
    Month,
)
from pyranode.pipeline.rows import IN_PLANE, counted, has_flag, sound
from pyranode_core import flags
from pyranode_core.dates import MINUTES_PER_DAY

EARLIER_MINUTES = 93 * MINUTES_PER_DAY  # for which a sensor that has failed is remembered
_PRIOR = 0.1  # of all the light, which draws each part's factor to that of the whole
_PARTS = ("poa_direct", "poa_sky_diffuse", "poa_ground_diffuse")


def _pairs(table: pd.DataFrame, suffix: str) -> Floats:
    """Return the sensor's light and the estimate's parts, in W/m² times minutes, and those minutes.

    There is a row for each lit row in which both are sound, and neither is filled or derived.
    """
    if IN_PLANE + suffix not in table:
        return np.zeros((0, 5))
    guessed = has_flag(table, "ghi", flags.FILLED | flags.DERIVED)
    parts = table[[part + suffix for part in _PARTS]].to_numpy(np.float64)
    rows = np.column_stack([counted(table, IN_PLANE + suffix), parts, np.ones(len(table))])
    if "minutes" in table:
        rows *= table["minutes"].to_numpy()[:, None]
    return rows[(sound(table, "ghi") > LEAST_LIGHT) & ~guessed & np.isfinite(rows).all(axis=1)]


def _factors(pairs: Floats) -> Floats:
    """Return the factors of beam and diffuse light that make them add up as the sensor's did."""
    if not len(pairs) or not pairs[:, 1:4].any():
        return np.ones(3)
    parts = np.column_stack([pairs[:, 1], pairs[:, 2] + pairs[:, 3]])
    whole, moments = pairs[:, 0].sum() / parts.sum(), parts.T @ parts
    prior = _PRIOR * np.trace(moments) * np.eye(2)
    found = np.linalg.solve(moments + prior, parts.T @ pairs[:, 0] + prior @ [whole, whole])
    return (found * pairs[:, 0].sum() / (parts @ found).sum())[[0, 1, 1]]


def _usual(month: Month, light: Floats) -> Floats:
    """Return the month's mean light at each row's time of day, to the half hour."""
    slot, seen = (month.time_of_day * 48).astype(np.int64), ~np.isnan(light)
    sums, counts = (np.bincount(slot[seen], each, 48) for each in (light[seen], None))
    return (sums / np.maximum(counts, 1))[slot]


def measured_planes(month: Month, earlier: Callable[[], pd.DataFrame]) -> dict[str, Any]:
    """Return the columns of the planes that have sensors, with their gaps filled and flagged.

    `month` has its estimates filled already. If it has under ten days of sound rows to learn from,
    the latest of the `earlier` ones help. With no estimate either, the sensor's other days stand
    in.
    """
    table = month.table
    found: dict[str, Any] = {}
    for name in (n for n in table.columns if n.startswith(IN_PLANE) and f"{n}_flags" in table):
        suffix, measured = name.removeprefix(IN_PLANE), np.maximum(counted(table, name), 0)
        pairs = _pairs(table, suffix)
        if np.isnan(measured[month.daylight]).any() and pairs[:, 4].sum() < ENOUGH_MINUTES:
            past = earlier()
            pairs = np.vstack(
                [_pairs(past[minutes_of(past.index) < month.starts[0]], suffix), pairs]
            )
            pairs = pairs[np.cumsum(pairs[::-1, 4])[::-1] <= MONTH_MINUTES]
        parts = (
            table[[part + suffix for part in _PARTS]].to_numpy() + 0 * sound(table, "ghi")[:, None]
        )
        light = np.where(np.isnan(measured), parts @ _factors(pairs), measured)
        unknown = np.isnan(light)
        daylight = month.lengths * month.daylight
        if daylight[unknown].sum() <= MOST_GUESSED * daylight.sum():
            light = np.where(unknown, _usual(month, light), light)
        filled, raised = np.isnan(measured) & ~np.isnan(light), table[f"{name}_flags"].to_numpy()
        found |= {
            name: np.where(filled, light, table[name]),
            f"{name}_flags": np.where(filled, flags.FILLED, raised),
        }
        found[f"_filled {name}"] = np.where(filled, light, 0)
        of_filling = table[f"_variance poa_global{suffix}"].to_numpy()
        found[f"_variance {name}"] = np.where(filled, of_filling, 0)
    return found
