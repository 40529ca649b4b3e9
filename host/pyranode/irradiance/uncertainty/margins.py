"""90 % bounds on the irradiance in a plane.

The errors of the split, the transposition and the albedo are added in quadrature.
`pyranode_training.margins` fits the `Margins`.
"""

import json
from collections.abc import Iterator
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


class Margins(NamedTuple):
    """The parameters of the bounds, as fitted to measured planes.

    `hay` and `perez` give each transposition's 90 % error on a vertical plane, as a share of DHI
    and a share of the plane's global irradiance. The errors of single rows cancel in part in a sum:
    `day` and `month` are the shares of the summed bounds' width that remain.
    """

    hay: tuple[float, float]
    perez: tuple[float, float]
    day: float
    month: float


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


def squared_errors(
    plane: Plane,
    facing: Facing,
    around: Surroundings,
    light: Components,
    extremes: list[Components],
    poa: Floats,
) -> list[Floats]:
    """Return the squared distances from `poa` to its lower and its upper bound, in (W/m²)².

    They cover the errors of the split and the albedo. `extremes` are the components at the two
    bounds of DHI.
    """
    # More diffuse means less light on a plane that faces the sun, and more on one that does not.
    one, other = (facing.front_light(each) - poa for each in extremes)
    split = np.minimum(np.minimum(one, other), 0), np.maximum(np.maximum(one, other), 0)
    ground = light.ghi * facing.front.skylit_ground
    sides = zip(split, _albedo_errors(plane, around), strict=True)
    return [error**2 + (ground * albedo) ** 2 for error, albedo in sides]


def poa_bounds(
    squares: list[Floats],
    shares: tuple[float, float],
    tilt: Floats | float,
    dhi: Floats,
    poa: Floats,
) -> tuple[Floats, Floats]:
    """Add the transposition's error to `squared_errors`, and return `poa_low` and `poa_high`.

    `shares` is `Margins.hay` or `Margins.perez`, `tilt` is in degrees, and the rest in W/m². The
    error grows with the root of the tilt's sine, as a level plane gets GHI whatever the model.
    """
    steepness = np.sin(np.radians(np.minimum(tilt, 90)))
    own = steepness * ((shares[0] * dhi) ** 2 + (shares[1] * poa) ** 2)
    below, above = (np.sqrt(square + own) for square in squares)
    return np.maximum(poa - below, 0), poa + above
