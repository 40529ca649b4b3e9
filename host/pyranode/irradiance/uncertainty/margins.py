"""90 % bounds on the irradiance in a plane.

The errors of the split, the transposition and the albedo are added in quadrature. Some are lasting:
they are a site's own bias, and add up in a sum. The others are passing: they change with the
weather, and cancel in part. `pyranode_training.margins` fits the `Margins`.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyranode.irradiance.arrays import Floats
from pyranode.irradiance.plane.sky_light import Components
from pyranode.irradiance.plane.surroundings import Surroundings
from pyranode.irradiance.plane.transpose import Facing
from pyranode.station.site import Plane

# How far the true albedo may lie below and above the one in use, by where that came from. These are
# judged, not fitted.
_GIVEN, _MEASURED, _STAND_IN, _UNKNOWN = (0.08, 0.08), (0.06, 0.06), (0.2, 0.2), (0.1, 0.6)
LASTING = 2  # so many of `model_terms`, from the first, are lasting errors
_LEAST_COS_ZENITH = 0.1
_TILTED_FROM, _STEEP_FROM = 10, 40  # degrees


class Margins(NamedTuple):
    """The parameters of the bounds, as fitted to measured planes.

    `hay` and `perez` give each transposition's 90 % errors, as a share of each of `model_terms`.
    `day` is the share of the rows' passing errors that remains in a day's sum.
    """

    hay: Sequence[float]
    perez: Sequence[float]
    day: float


_stand_in: ContextVar[Margins | None] = ContextVar("margins", default=None)


@cache
def _read(folder: Path) -> Margins:
    return Margins(**json.loads((folder / "margins.json").read_text()))


def released_in(folder: Path) -> Margins:
    """Return the margins in a release's folder of fitted data, or those of `overridden`."""
    return _stand_in.get() or _read(folder)


@contextmanager
def overridden(margins: Margins) -> Iterator[None]:
    """Make `released_in` return other margins within a `with` block, to fit and score them."""
    token = _stand_in.set(margins)
    try:
        yield
    finally:
        _stand_in.reset(token)


def _albedo_errors(plane: Plane, around: Surroundings) -> list[Floats | float]:
    """Return how far the true albedo may lie below, and above, the one that the plane uses."""
    if not isinstance(plane.albedo, str):  # a number, twelve, or one for each of a fleet's rows
        return list(_GIVEN)
    if around.measured is None:
        return list(_UNKNOWN)
    cases = [around.measured.unknown, around.measured.assumed]
    sides = zip(_UNKNOWN, _STAND_IN, _MEASURED, strict=True)
    return [np.select(cases, errors, otherwise) for *errors, otherwise in sides]


def model_terms(
    tracks: bool, tilt: Floats | float, zenith: Floats, dhi: Floats, poa: Floats, ground: Floats
) -> list[Floats]:
    """Return the irradiances that the transposition's errors are shares of, in W/m².

    Two are lasting: the light of any tilted plane, and that of one which is steep or `tracks`.
    Three are passing: DHI, the plane's light weighted towards a low sun, and its light from the
    `ground`. Angles are in degrees. All vanish for a level plane, which gets GHI by any model.
    """
    tilted = poa * np.minimum(tilt / _TILTED_FROM, 1)
    steep = tilted if tracks else poa * np.clip((tilt - _STEEP_FROM) / (90 - _STEEP_FROM), 0, 1)
    slope = np.sqrt(np.sin(np.radians(np.minimum(tilt, 90))))
    low_sun = np.maximum(np.cos(np.radians(zenith)), _LEAST_COS_ZENITH) ** -0.5
    return [tilted, steep, slope * dhi, tilted * low_sun, ground]


def poa_bounds(
    margins: Margins,
    plane: Plane,
    facing: Facing,
    around: Surroundings,
    light: Components,
    extremes: list[Components],
    poa: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Return `poa_low` and `poa_high` in W/m², and the share of their distance that is lasting.

    `extremes` are the components at the two bounds of DHI.
    """
    # More diffuse means less light on a plane that faces the sun, and more on one that does not.
    one, other = (facing.front_light(each) - poa for each in extremes)
    split = np.minimum(np.minimum(one, other), 0), np.maximum(np.maximum(one, other), 0)
    seen = light.ghi * facing.front.skylit_ground
    tracks, tilt = plane.tracker is not None, facing.front.tilt
    terms = model_terms(tracks, tilt, light.zenith, light.dhi, poa, seen * facing.albedo)
    shares = getattr(margins, plane.transposition)
    own = [(share * term) ** 2 for share, term in zip(shares, terms, strict=True)]
    lasting = [sum(own[:LASTING]) + (seen * each) ** 2 for each in _albedo_errors(plane, around)]
    below, above = (
        np.sqrt(square + sum(own[LASTING:]) + error**2)
        for square, error in zip(lasting, split, strict=True)
    )
    share = np.sqrt(lasting).sum(axis=0) / np.maximum(below + above, 1e-9)
    return np.maximum(poa - below, 0), poa + above, share


def share_in_a_sum(lasting: Floats, day: Floats | float, days: Floats | float) -> Floats:
    """Return the share of the rows' bounds, added up, that remains in a sum over so many `days`.

    The share `lasting` remains for ever. Of the rest, all remains over an hour and the share `day`
    over a day. Days are independent, so from there it falls with the root of their number.
    """
    of_first_day = np.clip(np.log(24 * days) / np.log(24), 0, 1)
    passing = (1 + (day - 1) * of_first_day) ** 2 / np.maximum(days, 1)
    remaining: Floats = np.sqrt(lasting**2 + (1 - lasting**2) * passing)
    return remaining
