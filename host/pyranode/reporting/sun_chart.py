"""A sun-path chart of where the pyranometer had sunshine and where shadow, as SVG."""

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats, Ints
from pyranode.irradiance.plane.horizon import elevation_at
from pyranode.quality.sensor.shade import SUNNY, Shade

_WIDTH, _HEIGHT = 700, 230
_LEFT, _TOP, _RIGHT, _BOTTOM = 34, 22, 14, 28
_CELL = 2  # degrees
_INK = "#7d8796"  # which can be read on a white page and on a dark one
_COMPASS = {0: "N", 90: "E", 180: "S", 270: "W"}


def sun_chart(shade: Shade, rows: Bools | bool = True) -> str:
    """Return the chart of some of the days, or all. It holds no text from outside."""
    days, (azimuths, elevations) = shade.days, shade.places
    first = 0 if days.site.latitude >= 0 else 180  # so that the equator is in the middle
    measured = np.isfinite(days.share) & (elevations > 0) & np.reshape(rows, (-1, 1))
    top = min(max(int(elevations[measured].max(initial=0)) // 15 * 15 + 15, 30), 90)
    across, up = (_WIDTH - _LEFT - _RIGHT) / 360, (_HEIGHT - _TOP - _BOTTOM) / top

    def x(turn: float | Floats | Ints) -> Floats:
        return np.round(_LEFT + across * np.asarray(turn), 1)

    def y(elevation: float | Floats | Ints) -> Floats:
        return np.round(_TOP + up * (top - np.minimum(elevation, top)), 1)

    def cells(slots: Bools) -> str:
        column = ((azimuths[slots] - first) % 360 // _CELL).astype(np.int64)
        codes = np.unique(column * 100 + (elevations[slots] // _CELL).astype(np.int64))
        corners = zip(x(codes // 100 * _CELL), y((codes % 100 + 1) * _CELL), strict=True)
        size = f"h{across * _CELL + 0.2:.1f}v{up * _CELL + 0.2:.1f}h-{across * _CELL + 0.2:.1f}z"
        return "".join(f"M{left} {high}{size}" for left, high in corners)

    def label(left: float | Floats, base: float | Floats, text: str, anchor: str) -> str:
        return f'<text x="{left}" y="{base}" text-anchor="{anchor}">{text}</text>'

    layers = {
        "no sunshine seen": ("#8c96a355", measured),
        "sunshine": ("#f2c14e", measured & (days.share > SUNNY)),
        "shadow": ("#c23b5a", measured & shade.dark),
    }
    parts = []
    for number, (name, (colour, slots)) in enumerate(layers.items()):
        left = _LEFT + (0, 150, 250)[number]
        parts += [
            f'<path fill="{colour}" d="{cells(slots)}"><title>{name}</title></path>',
            f'<rect fill="{colour}" x="{left}" y="4" width="10" height="10"/>',
            label(left + 14, 13, name, "start"),
        ]
    grid = ""
    for elevation in range(0, top + 1, 15):
        grid += f"M{_LEFT} {y(elevation)}H{x(360)}"
        parts.append(label(_LEFT - 4, y(elevation) + 3, f"{elevation}°", "end"))
    for turn in range(0, 361, 45):
        azimuth = (turn + first) % 360
        grid += f"M{x(turn)} {_TOP}V{y(0)}"
        parts.append(label(x(turn), y(0) + 12, _COMPASS.get(azimuth, f"{azimuth}°"), "middle"))
    parts.append(f'<path stroke="{_INK}" stroke-width="0.3" d="{grid}"/>')
    parts.append(label(_WIDTH // 2, _HEIGHT - 2, "the sun's azimuth and elevation", "middle"))
    offered = shade.offered_horizon()
    if horizon := tuple((a, e) for a, e in offered) or shade.horizon:
        turns = np.arange(0.0, 361)
        heights = np.maximum(elevation_at(horizon, (turns + first) % 360), 0)
        line = "M" + " ".join(f"{a} {b}" for a, b in zip(x(turns), y(heights), strict=True))
        parts += [
            f'<path fill="none" stroke="#2f7fe0" d="{line}M{_LEFT + 345} 9h12"/>',
            label(_LEFT + 361, 13, "offered horizon" if offered else "horizon", "start"),
        ]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
        f'aria-label="Sun-path chart" font-family="sans-serif" font-size="10" fill="{_INK}">'
        f"{''.join(parts)}</svg>"
    )
