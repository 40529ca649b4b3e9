"""A station's results as the holding registers of a SunSpec weather station."""

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pyranode.station.roles import ROLES
from pyranode.version import __version__
from pyranode_core import flags

FIRST_ADDRESS = 40000
WEATHER_ROLES = frozenset({"temp_module", "temp_air", "wind_speed"})

_NO_UNSIGNED, _NO_SIGNED = 0xFFFF, 0x8000  # SunSpec's "not implemented"
_COMMON, _IRRADIANCE, _MODULE_TEMPERATURE, _WEATHER, _END = 1, 302, 303, 307, 0xFFFF


@dataclass(frozen=True)
class Shape:
    """The planes and sensors of a station, which decide the addresses of its registers."""

    planes: tuple[str, ...]  # each plane's suffix among the results
    roles: frozenset[str]  # those of `WEATHER_ROLES` that it measures


def _text(text: str, registers: int) -> list[int]:
    return list(struct.unpack(f">{registers}H", struct.pack(f"{2 * registers}s", text.encode())))


def _model(number: int, points: list[int]) -> list[int]:
    return [number, len(points), *points]


def _irradiance(watts: float | None) -> int:
    """Return whole W/m². The register has no sign, so a sensor's offset at night is 0."""
    if watts is None or not ROLES["ghi"].least <= watts < _NO_UNSIGNED - 1:
        return _NO_UNSIGNED
    return max(math.floor(watts + 0.5), 0)


def _signed(values: Mapping[str, Any], name: str, counts_per_unit: int) -> int:
    role = ROLES[name]
    value = values.get(role.column)
    if value is None or values.get(f"{role.column}_flags", 0) & flags.EXCLUDED:
        return _NO_SIGNED
    return math.floor(value * counts_per_unit + 0.5) & 0xFFFF


def _blocks(shape: Shape, values: Mapping[str, Any]) -> list[int]:
    """Return the points of SunSpec's irradiance model for each plane.

    They are GHI, POAI (in-plane, measured if it can be), DFI (diffuse), DNI and OTI (the rear).
    """

    def sound(name: str, flags_name: str = "flags") -> float | None:
        # A register cannot carry the flag.
        return None if values.get(flags_name, 0) & flags.EXCLUDED else values.get(name)

    found = []
    for suffix in shape.planes:
        measured = sound(f"poa_measured{suffix}", f"poa_measured{suffix}_flags")
        in_plane = sound("poa_global" + suffix) if measured is None else measured
        found += [sound("ghi"), in_plane, sound("dhi"), sound("dni"), sound("poa_rear" + suffix)]
    return list(map(_irradiance, found))


def registers(station: str, unit: int, shape: Shape, values: Mapping[str, Any]) -> list[int]:
    """Return every register from `FIRST_ADDRESS` on. `values` are named as in a `LiveMinute`."""
    maker = [*_text("pyranode", 16), *_text("weather station", 16), *_text("", 8)]
    identity = [*maker, *_text(__version__, 8), *_text(station, 16), unit, _NO_SIGNED]
    found = _text("SunS", 2) + _model(_COMMON, identity)
    found += _model(_IRRADIANCE, _blocks(shape, values))
    if "temp_module" in shape.roles:
        found += _model(_MODULE_TEMPERATURE, [_signed(values, "temp_module", 10)])
    if shape.roles & {"temp_air", "wind_speed"}:
        weather = [_NO_SIGNED] * 11
        weather[0], weather[3] = _signed(values, "temp_air", 10), _signed(values, "wind_speed", 1)
        found += _model(_WEATHER, weather)
    return found + _model(_END, [])
