"""`reads_low`: calm, clear periods that are dimmer than the station's own past."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats
from pyranode.quality.sensor.days import Days, medians
from pyranode.quality.sensor.verdict import Maintenance, Told, Verdict, counted, held, stretches

_HIGH_SUN, _LOW_SUN = 0.35, 0.22  # cosines of the zenith
_CLEAR = 0.6  # of the clear sky; dimmer light counts only if it is very calm for hours
_RECENT, _RECENT_DAYS = 3, 9  # at least so many clear days, and all within so many days
_PAST, _PAST_DAYS, _OLDEST_DAYS = 6, 60, 200
_LOSS = 0.045  # against the weeks before
_LOSS_IN_PLANE = 0.075
_BEST = 0.4  # of that loss, which the best days must show as well
_YEARLY_LOSS = 0.055  # against the same season a year before
_PARTNER_LOSS = 0.03  # against a second sensor
_SEASON_DAYS, _SEASON_DRIFT = 90, 0.03  # how far the sky itself can move from an ageing past
_UNCONFIRMED_DAYS = 30
_NAMES = {"reference": "the reference", "poa": "the in-plane sensor", "power": "the plant's power"}


class Levels:
    """Each day's clear-sky level, and how GHI stands to a second sensor.

    A plane's level moves more with haze and season than GHI's, so `in_plane` a loss must be larger.
    """

    def __init__(self, days: Days, in_plane: bool = False) -> None:
        self.days, self.least_loss = days, _LOSS_IN_PLANE if in_plane else _LOSS
        self._calm = days.calm() & (days.sun[2] > _HIGH_SUN) & (days.share > _CLEAR)
        # Longer rows hide more clouds, so a day needs more of them.
        dim = medians(days.share, self._calm, np.where(days.widths < 3, 3, 3 * days.widths))
        smooth = days.calm(0.005) & (days.sun[2] > _HIGH_SUN) & (days.share > 0.1)
        faint = medians(days.share, smooth, np.maximum(24, 5 * days.widths))
        self.level = np.where(np.isnan(dim), faint, dim)
        self.haze = np.nan_to_num(self._haze(), nan=1)
        self._calm |= smooth & np.isnan(dim)[:, None]

    def _haze(self) -> Floats:
        """Return the factor that undoes a day's haze, as far as its own light shows that.

        Haze takes more from a low sun than from a high one, and dirt takes the same from both.
        """
        days = self.days
        mass = 1 / np.maximum(days.sun[2], 0.1)
        used = days.calm() & (days.sun[2] > _LOW_SUN) & (days.share > 0.5)
        mean = (mass * used).sum(axis=1) / np.maximum(used.sum(axis=1), 1)
        x = (mass - mean[:, None]) * used
        y = np.log(np.where(used, days.share, 1))
        slope = (x * y).sum(axis=1) / ((x * x).sum(axis=1) + 3)  # few slots say little
        return np.exp(-np.minimum(slope, 0) * medians(mass, self._calm))

    def losses(self, past: list[int], rows: list[int]) -> tuple[float, list[float]]:
        """Return the past's level, and in rising order what some days lack of it beyond haze.

        The haze that even the past's better days had is the site's own, and excuses nothing.
        """
        usual, own = median(self.level[past].tolist()), sorted(self.haze[past])[len(past) // 4]
        return usual, sorted((1 - self.level[rows] * self.haze[rows] / (own * usual)).tolist())

    @cached_property
    def _sums(self) -> dict[str, tuple[Floats, Floats]]:
        """Each day's normal equations for a partner's ratio to GHI, by the sun's direction.

        A plane's beam is linear in that direction, so no tilt need be known. The last term is for
        trackers. Each day has the same weight.
        """
        east, north, up = self.days.sun
        up, sums = np.maximum(up, 0.1), {}
        for role, share in self.days.partners.items():
            used = self._calm & (share > 0)
            terms = [np.ones_like(up), east / up, north / up, np.abs(east) / up]
            x = np.stack(terms[: 1 if role == "reference" else 4], axis=1).astype(np.float64)
            weighted = x * (used / np.maximum(used.sum(axis=1, keepdims=True), 1))[:, None]
            ratio = np.where(used, share, 0) / np.where(used, self.days.share, 1)
            sums[role] = weighted @ x.transpose(0, 2, 1), (weighted @ ratio[..., None])[..., 0]
        return sums

    def against_partner(self, past: list[int], rows: list[int]) -> tuple[str, list[float]]:
        """Return a second sensor's role, and GHI's loss against it on some days since the past.

        The role is empty if no sensor has enough of those days.
        """
        for role, (squares, products) in self._sums.items():
            known = [row for row in rows if products[row, 0] > 0]
            if (products[past, 0] > 0).sum() >= min(_PAST, len(past)) and 2 * len(known) > len(
                rows
            ):
                ridge = np.diag([0, 1e-3, 1e-3, 1e-3][: products.shape[1]])
                fit = np.linalg.solve(squares[past].sum(axis=0) + ridge, products[past].sum(axis=0))
                return role, (1 - squares[known, 0] @ fit / products[known, 0]).tolist()
        return "", []


@dataclass(frozen=True)
class _Episode:
    past: list[int]  # rows
    usual: float
    least: float  # the loss that began it
    began: int  # the day


def _beginning(
    levels: Levels, rows: list[int], numbers: list[int], low: Bools, since: int
) -> tuple[_Episode, list[int]] | None:
    """Return an episode and its days, if the last of some clear days begins one.

    Days before the `since`-th serve as the past only.
    """
    level, today = levels.level, numbers[-1]
    first = min(len(rows) - _RECENT, max(bisect_left(numbers, today - _RECENT_DAYS + 1), since))
    if first < max(since, _PAST):
        return None
    oldest = bisect_left(numbers, numbers[first] - _OLDEST_DAYS)
    sound = [at for at in range(oldest, first) if not low[rows[at]]]
    near = sum(numbers[at] >= numbers[first] - _PAST_DAYS for at in sound)
    past, recent = [rows[at] for at in sound[-max(near, 8) :]], rows[first:]
    if len(past) >= _PAST:
        usual, losses = levels.losses(past, recent)
        # Haze comes and goes, but dirt dims the best days too.
        least = levels.least_loss
        if median(losses) > least and losses[len(losses) // 6] > _BEST * least:
            return _Episode(past, usual, least, today), recent
        if (
            1 - median(level[recent].tolist()) / usual > 0.02
            and min(levels.against_partner(past, recent)[1] or [0]) > _PARTNER_LOSS
        ):
            return _Episode(past, usual, _LOSS, today), recent
    past = rows[bisect_left(numbers, today - 410) : bisect_left(numbers, today - 350)]
    recent = rows[max(bisect_left(numbers, today - 30), since) :]
    if min(len(past), len(recent)) >= 8:
        usual, losses = levels.losses(past, recent)
        if (
            median(losses) > max(_YEARLY_LOSS, levels.least_loss)
            and min(losses[len(losses) // 6], 1 - level[rows[-1]] / usual) > _YEARLY_LOSS / 2
        ):
            return _Episode(past, usual, _YEARLY_LOSS, today), recent[-_RECENT:]
    return None


def _lasts(levels: Levels, episode: _Episode, recent: list[int], today: int) -> bool:
    drift = _SEASON_DRIFT * min((today - episode.began) / _SEASON_DAYS, 1)
    loss = 1 - median(levels.level[recent].tolist()) / episode.usual
    gaps = levels.against_partner(episode.past, recent)[1] or [0]
    return loss > episode.least + drift or (loss > 0 and median(gaps) > 0.7 * _PARTNER_LOSS + drift)


def _tell(loss: Floats, gap: Floats, role: str, rows: Bools) -> Told:
    latest = np.flatnonzero(rows)[-8:]
    percent, gaps = 100 * float(np.median(loss[latest])), gap[latest][np.isfinite(gap[latest])]
    apart = 100 * float(np.median(gaps)) if len(gaps) else None
    seen = (
        f"On {counted(int(rows.sum()), 'clear')}, GHI was about {percent:.0f} % lower than on the "
        "station's earlier ones."
    )
    remedy = "Clean the dome; if that changes nothing, check the sensitivity and the level."
    if apart is not None and apart > percent / 3:
        sure = f"It also fell by {apart:.0f} % against {_NAMES[role]}, so haze is not the cause."
    elif apart is not None and apart > -percent / 2:
        sure = f"{_NAMES[role].capitalize()} fell with it: this is haze, unless both are dirty."
        remedy = "Look at both on the next visit."
    else:
        sure = "Dirt, drift or a wrong sensitivity does that, but lasting haze looks the same."
    figures = {"loss_percent": round(percent, 1)}
    if apart is not None:
        figures[f"loss_against_{role}_percent"] = round(apart, 1)
    return f"{seen} {sure} {remedy}", figures


def reads_low(levels: Levels, maintenance: Sequence[Maintenance]) -> Iterator[Verdict]:
    """Yield the verdict on the sensor, and one on the days that a second sensor puts down to haze.

    A new sensor begins a new past. Any other care ends an alert, until new days show it again.
    """
    days, level = levels.days, levels.level
    judged, role = np.isfinite(level), ""
    sensor = stretches(days.numbers, maintenance, "replaced")
    stretch = stretches(days.numbers, maintenance, "replaced", "cleaned", "levelled")
    low, raised, hazy = np.zeros((3, len(days)), np.bool_)
    loss, gap = np.full((2, len(days)), np.nan)
    rows: list[int] = []
    numbers: list[int] = []
    episode, since = None, 0
    for row in np.flatnonzero(judged).tolist():
        if rows and sensor[row] != sensor[rows[-1]]:
            episode, rows, numbers, since = None, [], [], 0
        elif rows and stretch[row] != stretch[rows[-1]]:
            episode, since = None, len(rows)
        rows.append(row)
        numbers.append(int(days.numbers[row]))
        shown = [row]
        if episode and not _lasts(levels, episode, rows[-3:], numbers[-1]):
            episode, since = None, len(rows) - 1
        if not episode and (found := _beginning(levels, rows, numbers, low, since)):
            episode, shown = found
        if episode:
            partner, gaps = levels.against_partner(episode.past, rows[-_RECENT:])
            lost = 1 - median(level[rows[-_RECENT:]].tolist()) / episode.usual
            loss[shown], gap[shown] = 1 - level[shown] / episode.usual, median(gaps or [np.nan])
            low[shown] = (loss[shown] > episode.least / 2) | (gap[shown] > _PARTNER_LOSS)
            hazy[shown] = -lost / 2 < gap[row] < min(lost / 3, 0.7 * _PARTNER_LOSS)
            raised[row], role = True, partner or role

    def tell(rows: Bools) -> Told:
        return _tell(loss, gap, role, rows)

    # Through a dull season nothing confirms an alert, and rain may have washed the dome.
    fresh = days.numbers - np.maximum.accumulate(days.numbers * judged) <= _UNCONFIRMED_DAYS
    for own, problem in ((~hazy, True), (hazy, False)):
        standing = held(judged, raised & own, stretch) & fresh
        yield Verdict("reads_low", low & own, standing, tell, problem)


def effect(levels: Levels, day: int, bounds: tuple[int, int]) -> Told:
    """Say how clear days from `day` on differ from those before, both within some days."""
    numbers = levels.days.numbers
    near = np.isfinite(levels.level) & (numbers >= bounds[0]) & (numbers < bounds[1])
    before = np.flatnonzero(near & (numbers < day))[-5:].tolist()
    after = np.flatnonzero(near & (numbers >= day))[:5].tolist()
    if min(len(before), len(after)) < 2:
        side = "before" if len(before) < 2 else "after"
        return f"There are too few clear days {side} it to say what it changed.", {}
    role, gaps = levels.against_partner(before, after)
    old, new = np.log(levels.level[before]), np.log(levels.level[after])
    change = 100 * (-median(gaps) if role else float(np.expm1(np.median(new) - np.median(old))))
    # The weather moves several days together, so their own scatter is not all of the doubt.
    error = np.sqrt(old.var(ddof=1) / len(old) + new.var(ddof=1) / len(new))
    margin = 100 * float(np.hypot(2 * np.std(gaps), 0.015) if role else np.hypot(2 * error, 0.03))
    words = (
        f"Against {_NAMES.get(role, 'a clear sky')}, GHI changed by {change:+z.0f} % "
        f"(± {margin:.0f} %) from {counted(len(before), 'clear')} before to {len(after)} after"
    )
    verdict = "." if abs(change) > margin else ", which may be chance."
    return words + verdict, {"change_percent": round(change, 1), "doubt_percent": round(margin, 1)}
