"""`shaded`: steady sunshine that ends, or begins, at the same place of the sun day after day.

A cloud can cut the sun off at any moment, but not at the same one on every sunny day. From one
week to the next the same solar time is nearly the same place, and the same time by the clock.
"""

from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats
from pyranode.irradiance.plane.horizon import elevation_at
from pyranode.quality.sensor.days import HOURS, SLOT_MINUTES, SLOTS, Days, running
from pyranode.quality.sensor.verdict import Told, Verdict, counted
from pyranode.station.horizon import Horizon, Point

SUNNY = 0.75  # of a clear sky's light
_STEADY = 0.1  # the share's range before an edge
_DIP, _COARSE_DIP, _DEEP_DIP = 0.75, 0.88, 0.6  # of the light before the edge
_LOWEST_EDGE, _LOWEST_SUN = np.sin(np.radians([7, 4]))  # elevations
_IN_A_ROW, _WITHIN_DAYS = 6, 45
_FORGOTTEN_DAYS = 21
_SKYLINE_DEGREES = 5  # of azimuth, between offered points


@dataclass(frozen=True)
class _Edge:
    """A day's run of dark slots. It is a `skyline`'s if the sun stays hidden down to the ground."""

    row: int
    slots: range  # from the edge on, forwards or backwards
    skyline: bool


class Shade:
    """The shadows on a pyranometer. `horizon` is the one that its station file has."""

    def __init__(self, days: Days, horizon: Horizon | None = None) -> None:
        self.days, self.horizon = days, horizon
        self.raised = np.zeros(len(days), np.bool_)
        self._edges: dict[tuple[int, int, int], _Edge] = {}
        for direction in (1, -1):
            self._follow(direction)

    def _outcomes(self, share: Floats) -> tuple[Bools, Bools, Floats]:
        """Return where steady sunshine is about to dip, where none does, and a dip's limit."""
        dips, passes = np.zeros((2, *share.shape), np.bool_)
        limit = np.zeros_like(share)
        for width in np.unique(self.days.widths).tolist():
            own = share[rows := self.days.widths == width]
            lead, reach = (5, 4) if width < 3 else (2 * width, 2 * width if width < 6 else width)
            least, most = (running(own, lead, -1, each) for each in (np.minimum, np.maximum))
            ahead = running(own, 0, reach - 1, np.minimum)
            limit[rows] = least * (_DIP if width < 4 else _COARSE_DIP)
            steady = (least > SUNNY) & (most - least < _STEADY)
            high = running(self.days.sun[2][rows], 0, max(2, reach * (width > 2)), np.minimum)
            dipping = steady & (ahead < limit[rows]) & (high > _LOWEST_EDGE)
            if width >= 4:  # in long rows, haze before a low sun is a dip too, but it never ends
                later = running(own, -width, 3 * width - 1, np.fmax)
                dipping &= (later > 1.05 * ahead) | (ahead < _DEEP_DIP * least)
            dips[rows] = dipping
            passes[rows] = (steady & (ahead >= limit[rows])) | (
                ahead > (0.85 if width < 4 else 0.95)
            )
        return dips, passes, limit

    def _follow(self, direction: int) -> None:
        """Find the edges at which the sun goes in; or with time reversed, comes out."""
        days, numbers = self.days, self.days.numbers
        up = days.sun[2]  # which is the same backwards
        share = np.where(up > _LOWEST_SUN, days.share[:, ::direction], np.nan)
        dips, passes, limit = self._outcomes(share)
        order = np.arange(len(days))[:, None]
        last_pass = np.maximum.accumulate(np.where(passes, order, -1), axis=0)
        total = np.cumsum(dips, axis=0, dtype=np.int32)
        in_a_row = total - np.where(last_pass < 0, 0, np.take_along_axis(total, last_pass, 0))
        for slot in np.flatnonzero((in_a_row >= _IN_A_ROW).any(axis=0)).tolist():
            recent: deque[_Edge] = deque(maxlen=_IN_A_ROW)
            for row in np.flatnonzero(dips[:, slot]).tolist():
                dark = ~(share[row, slot:] >= limit[row, slot]) & (up[row, slot:] > _LOWEST_SUN)
                first = slot + int(np.argmax(dark))
                end = first + int(np.argmin(np.append(dark[first - slot :], False)))
                # Under a very low sun there is little beam to lose, so the shadow fades.
                to_ground = end == SLOTS or up[row, end] <= _LOWEST_EDGE
                recent.append(_Edge(row, range(first, end), bool(to_ground)))
                lasted = numbers[row] - numbers[recent[0].row]
                if in_a_row[row, slot] >= _IN_A_ROW and lasted <= _WITHIN_DAYS:
                    self._keep(list(recent), direction)
                    holds = (last_pass[row:, slot] < row) & (
                        numbers[row:] <= numbers[row] + _FORGOTTEN_DAYS
                    )
                    self.raised[row:] |= holds

    def _keep(self, edges: list[_Edge], direction: int) -> None:
        """Keep edges that confirm each other. Where a cloud followed, cut the dark to the usual."""
        skyline = sum(edge.skyline for edge in edges) >= len(edges) - 1
        usual = sorted(len(edge.slots) for edge in edges)[len(edges) // 3]
        for edge in edges:
            slots = edge.slots if skyline else edge.slots[:usual]
            if direction < 0:
                slots = range(SLOTS - 1 - slots.start, SLOTS - 1 - slots.stop, -1)
            key = edge.row, slots.start, direction
            self._edges.setdefault(key, _Edge(edge.row, slots, skyline and edge.skyline))

    @cached_property
    def dark(self) -> Bools:
        """The slots that lay in a shadow."""
        dark = np.zeros(self.days.share.shape, np.bool_)
        for edge in self._edges.values():
            dark[edge.row, edge.slots] = True
        return dark

    @cached_property
    def places(self) -> tuple[Floats, Floats]:
        """The sun's azimuth and elevation in each slot, in degrees."""
        east, north, up = self.days.sun
        return np.degrees(np.arctan2(east, north)) % 360, np.degrees(np.arcsin(up.clip(-1, 1)))

    def offered_horizon(self) -> list[list[float]]:
        """Return the known horizon raised to the skyline that was seen, or nothing if none was."""
        bins: dict[int, list[float]] = {}
        for edge in (each for each in self._edges.values() if each.skyline):
            pair = [edge.slots.start, (edge.slots.start - edge.slots.step) % SLOTS]
            azimuths, elevations = (each[edge.row] for each in self.places)
            at = round(float(azimuths[pair[0]]) / _SKYLINE_DEGREES) * _SKYLINE_DEGREES % 360
            bins.setdefault(at, []).append(float(elevations[pair].mean()))
        if not bins:
            return []
        seen = {at: float(np.median(elevations)) for at, elevations in bins.items()}
        # The ground stands at least as high as the sun's path behind it.
        azimuths, elevations = self.places
        for edge in (each for each in self._edges.values() if each.skyline):
            for slot in edge.slots[1:]:
                at = (
                    round(float(azimuths[edge.row, slot]) / _SKYLINE_DEGREES)
                    * _SKYLINE_DEGREES
                    % 360
                )
                if at not in bins:
                    seen[at] = max(seen.get(at, 0), float(elevations[edge.row, slot]))
        known = self.horizon or ((0, 0),)
        beside = {(at + by) % 360 for at in seen for by in (-_SKYLINE_DEGREES, _SKYLINE_DEGREES)}
        line = {at: seen.get(at, 0) for at in sorted(beside | set(seen))}
        raised = tuple(line.items())
        points: list[Point] = [(at, float(elevation_at(known, np.array(at)))) for at in line]
        points += [each for each in self.horizon or () if each[0] not in line]
        return [
            [at, round(max(low, float(elevation_at(raised, np.array(at)))), 1)]
            for at, low in sorted(points, key=lambda point: point[0])
        ]

    def _tell(self, rows: Bools) -> Told:
        dark, (azimuths, elevations) = self.dark & rows[:, None], self.places
        counts = dark.sum(axis=0)
        # Describe the shadow that was seen most often.
        worst = int(np.argmax(counts))
        run = np.cumsum(often := counts < counts[worst] / 2)
        slots = np.flatnonzero((run == run[worst]) & ~often)
        start, end = (
            round(60 * HOURS[s] + by * SLOT_MINUTES / 2)
            for s, by in ((slots[0], -1), (slots[-1], 1))
        )
        main = dark & np.isin(np.arange(SLOTS), slots)
        turn = np.exp(1j * np.radians(azimuths[main])).mean()
        azimuth, elevation = np.degrees(np.angle(turn)) % 360, np.median(elevations[main])
        left = 100 * float(np.nanmedian(self.days.share[main]))
        words = (
            f"On {counted(int(rows.sum()), 'sunny')} a shadow fell on the sensor, most often from "
            f"{start // 60:02}:{start % 60:02} to {end // 60:02}:{end % 60:02} solar time, with "
            f"the sun near azimuth {azimuth:.0f}° and elevation {elevation:.0f}°. It left "
            f"{left:.0f} % of the light. Clouds do not return so exactly. "
        )
        if any(edge.skyline and rows[edge.row] for edge in self._edges.values()):
            remedy = (
                "It reaches the ground, like a hill or a building: if it shades the modules too, "
                "put the offered horizon into the station file; if not, move the sensor."
            )
            return words + remedy, {"horizon": self.offered_horizon()}
        return words + "Look that way for a mast or a tree, and move it or the sensor.", {}

    @property
    def verdict(self) -> Verdict:
        return Verdict("shaded", self.dark.sum(axis=1) > 0, self.raised, self._tell)
