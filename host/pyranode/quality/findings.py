"""What is wrong with measurements, in plain words, and on which days."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Bools, Ints
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.separation.choice import COARSEST_MINUTES
from pyranode.irradiance.series.intervals import STAMP_POSITION
from pyranode.irradiance.sun import sun_path
from pyranode.quality import clock, daylight
from pyranode.quality.components import COMPONENTS, Comparison
from pyranode.quality.finding import Finding
from pyranode.quality.finding import day_ranges as day_ranges
from pyranode.quality.in_plane import as_if_level, leading, wrong_plane
from pyranode.quality.screen import SOUND, TESTS
from pyranode.quality.screen.agreement import LEAST_DISPUTED_MINUTES, disputed
from pyranode.quality.screen.trace import sensors_of
from pyranode.quality.sensor.days import Days, summarise
from pyranode.quality.sensor.review import Review
from pyranode.station.horizon import Horizon
from pyranode.station.roles import ROLES, spoken
from pyranode_core.dates import MINUTES_PER_DAY

OF_LIGHT = ("clock", "unit", "tilted")  # the findings that say the light is not that of the site
_COS_100 = np.cos(np.radians(100))
_MOST_GAP_DAYS = 20_000
_FEW_DAYS = 5  # on fewer, a dark dawn can look like a shift
_FINEST_FOR_STAMPS = 5  # minutes; the sun cannot tell a smaller shift
_COARSE = 30  # minutes; such steps blur the moments of dawn and dusk
_DULLEST_WALL = 0.05  # of the light above the atmosphere, for a plane that the sun may not reach
_WALL_MINUTES = 20  # by which its light may begin and end early, or late
_FEWEST_LONE = 8  # in a day
_MOST_HELD_ROWS = 100_000  # that are looked through for repeats
_STRAYS, _STRAY_SHARE = ("extremely_rare", "closure"), 0.001  # so few are only remarked on


def _light(observed: Observed) -> list[str]:
    """Return the channels that measure light."""
    return [name for name, each in sensors_of(observed).items() if ROLES[each.role].is_light]


def _disputes(compared: Comparison) -> Iterator[tuple[str, Bools, str]]:
    """Two sensors of one quantity that disagree, with no third to decide."""
    observed, verdicts = compared.observed, compared.screen.verdicts
    sensors, groups = sensors_of(observed), dict[str, list[str]]()
    for name in _light(observed):
        if (quantity := sensors[name].quantity) and np.isfinite(observed[name]).any():
            groups.setdefault(quantity, []).append(name)
    for names in (names for names in groups.values() if names[1:]):
        sound = np.array([np.where(verdicts[n] == SOUND, observed[n], np.nan) for n in names])
        rows = disputed(observed.minutes, observed.step, sound)
        if rows.sum() * observed.step >= LEAST_DISPUTED_MINUTES:
            whose = f"Two of {', '.join(names)}" if names[2:] else " and ".join(names)
            words = f"{whose} disagree in {{}}, and nothing shows which is right. Check both."
            yield "disputed", rows, words


def _failures(compared: Comparison) -> Iterator[tuple[str, Bools, str]]:
    yield from _disputes(compared)
    for (one, other), rows in compared.swapped.items():
        words = f"{spoken(one)} and {spoken(other)} look swapped. Exchange the two columns there."
        yield "swapped", rows & compared.sun_up, words
    for role, verdicts in compared.screen.verdicts.items():
        name = spoken(role)
        for number, test in enumerate(TESTS):
            yield test.finding, verdicts == number, f"{name} {test.words} in {{}}. {test.remedy}"
        if role in COMPONENTS:
            words = f"{name} is extremely rare in {{}}. Cloud edges explain a few; a fault, many."
            yield "extremely_rare", compared.rare(role), words
    words = "In sunshine all light is measured as diffuse. Check the shade ball or the tracker."
    yield "unshaded", compared.unshaded & compared.sun_up, words
    part = "DHI" if "dhi" in compared.observed else "The beam"
    words = f"{part} is more than GHI in {{}}. Check GHI's sensor for dirt, snow or shade."
    yield "across_quantities", compared.part_above_whole(), words
    words = (
        "DHI and DNI miss GHI by more than 8 % (15 % at low sun) in {}. Check tracker and domes."
    )
    yield "closure", compared.not_closing(), words


def _counted(count: int, observed: Observed) -> str:
    return f"{count:,} {'minute' if observed.step == 1 else 'interval'}{'' if count == 1 else 's'}"


def _gaps(observed: Observed) -> Iterator[Finding]:
    """Daylight with no value, between the first row and the last."""
    minutes, step = observed.minutes, observed.step
    end = min(minutes[-1] + 1, minutes[0] + _MOST_GAP_DAYS * MINUTES_PER_DAY)
    missing: dict[str, list[Ints]] = {role: [] for role in _light(observed)}
    for start in range(minutes[0], end, step << 19):
        grid = np.arange(start, min(start + (step << 19), end), step)
        grid = grid[sun_path(grid, observed.site, step).cos_zenith_q15 > 0]
        row = np.minimum(np.searchsorted(minutes, grid), len(minutes) - 1)
        for role, found in missing.items():
            found.append(grid[(minutes[row] >= grid + step) | np.isnan(observed[role][row])])
    for role, found in missing.items():
        if len(absent := Observed(observed.site, np.concatenate(found), {}, step)):
            words = f"{spoken(role)} is missing in {_counted(len(absent), observed)} of daylight."
            yield Finding("gaps", words, np.unique(absent.days), len(absent))


def _night_offset(observed: Observed, name: str) -> Iterator[Finding]:
    night = (observed.cos_zenith < _COS_100) & np.isfinite(observed[name])
    if night.any():
        offset = float(np.median(observed[name][night]))
        large = not -4 <= offset <= 2
        verdict = (
            "That is large: check the sensor's wiring and heating." if large else "That is usual."
        )
        words = f"At night {spoken(name)} reads {offset:.1f} W/m². {verdict}"
        days = np.unique(observed.days[night & large])
        yield Finding("night_offset", words, days, int(night.sum()) * large, large)


def _shift(observed: Observed, minutes: float, days: Ints) -> Finding:
    size, hours = abs(minutes), round(abs(minutes) / 30) / 2
    amount, direction = f"{size:.0f} minutes", "late" if minutes > 0 else "early"
    if hours >= 1 and abs(size - 60 * hours) < max(8, observed.step / 3):
        amount = f"{hours:g} hour{'s' * (hours > 1)} ({60 * hours:.0f} minutes)"
    causes = "the time zone, daylight saving, the clock and the sign of the longitude"
    if size < max(45, 1.5 * observed.step):
        causes = f"what a stamp marks (--stamp), {causes}"
    words = f"By the sun, the stamps are shifted: about {amount} {direction}. Check {causes}."
    mirrored = observed.site.longitude * 8  # minutes, which the other sign would take away
    if abs(mirrored) > 20 and abs((minutes - mirrored + 720) % MINUTES_PER_DAY - 720) < max(
        min(abs(mirrored) / 4, 45), observed.step / 3
    ):
        words += f" A longitude of {-observed.site.longitude:g} would fit."
    return Finding("clock", words, days, len(days))


def _other_stamp(observed: Observed, light: daylight.Daylight, stamp: str) -> Finding | None:
    """Return a finding if the sun fits clearly better with another moment for the stamps."""
    step = observed.step
    others = {
        (position - STAMP_POSITION[stamp]) * step: name
        for name, position in STAMP_POSITION.items()
        if name != stamp
    }
    lags = list(others)
    if (lag := daylight.lag_of_clear_days(light, lags) or daylight.better_lag(light, lags)) is None:
        return None
    name, days = others[lag], np.unique(observed.days)
    words = (
        f"By the sun, the stamps mark the {name} of each interval, not its {stamp}: the rows are "
        f"about {abs(lag):g} minutes {'late' if lag > 0 else 'early'}. Give --stamp {name} "
        f'(stamp="{name}" in Python), or check the time zone, the clock and the longitude.'
    )
    return Finding("clock", words, days, len(days))


def _clock(
    observed: Observed, light: daylight.Daylight, stamp: str | None, leeway: float = 0
) -> Iterator[Finding]:
    days, lags, slack = clock.daily_lags(observed)
    step = observed.step
    if len(mirrored := clock.days_of_other_hemisphere(observed)):
        words = "The days are as long as in the other hemisphere. Check --lat and the dates."
        yield Finding("clock", words, mirrored, len(mirrored))
        return
    shifts = clock.shifts(days, lags, slack + leeway, step)
    if len(days) < _FEW_DAYS:
        gross = daylight.gross_lag(light) if len(light.ghi) else None
        shifts = [x for x in shifts if gross is not None or daylight.better_lag(light, [x.minutes])]
        if gross is not None and not shifts:
            shifts = [clock.Shift(gross, np.unique(observed.days))]
    if len(shifts) == 1 and step >= _COARSE and len(shifts[0].days) >= 0.9 * len(days):
        shifts = [clock.Shift(daylight.refined_lag(light, shifts[0].minutes), shifts[0].days)]
    found = [_shift(observed, shift.minutes, shift.days) for shift in shifts]
    within_a_step = len(shifts) < 2 and all(abs(x.minutes) < 1.3 * step for x in shifts)
    partly = any(len(shift.days) < 0.9 * len(days) for shift in shifts)
    if stamp and step >= _FINEST_FOR_STAMPS and len(light.ghi) and within_a_step and not partly:
        other = _other_stamp(observed, light, stamp)
        found = [other] if other else found
    yield from found
    if not found:
        words = "No day has both its dawn and its dusk, so the stamps could hardly be checked."
        if len(days):
            words = "The stamps agree with the sun."
        elif len(clock.whole_days(observed)):
            words = "No day is as long as it should be. Check the latitude."
        yield Finding("clock", words, days[:0], problem=False)


def clock_problems(observed: Observed) -> list[Finding]:
    """Return where the sun contradicts the stamps or the site."""
    return [each for each in _clock(observed, daylight.sample(observed), None) if each.problem]


def _units(observed: Observed, light: daylight.Daylight, gets_the_sun: bool) -> Iterator[Finding]:
    """Light that is far too dark or too bright for the site, whatever its header said."""
    remedy = "Convert it to W/m², or in a file put its unit in its name, such as ghi [{}]."
    if (share := daylight.dimness(light)) and (gets_the_sun or share < _DULLEST_WALL):
        seconds = 60 * observed.step
        sizes = {"kW/m²": 1e3, "MJ/m²": 1e6 / seconds, "J/cm²": 1e4 / seconds, "mW/cm²": 10}
        sizes |= {"kJ/m²": 1e3 / seconds, "Wh/m²": 3600 / seconds, "kWh/m²": 3.6e6 / seconds}
        likely = [unit for unit, size in sizes.items() if 0.15 < share * size < 1.3] or ["kW/m²"]
        words = (
            f"GHI is far too dark for the site: it stays below {np.ceil(1000 * share) / 10:g} % of "
            f"the light above the atmosphere. Its unit may be {' or '.join(likely)}, or the sensor "
            "covered. "
        )
        words += remedy.format(likely[0])
        yield Finding("unit", words, np.unique(observed.days), figures={"light": "too dark"})
    elif (beyond := daylight.beyond_the_sun(light)).sum() > max(0.1 * (light.ghi > 20).sum(), 1):
        words = (
            f"GHI is far too bright for the site: it reaches {light.ghi[beyond].max():,.0f} W/m². "
            "Its unit may be a sum, such as kJ/m² or J/m², or the latitude wrong. "
        )
        days = np.unique(observed.days[observed["ghi"] >= light.ghi[beyond].min()])
        yield Finding("unit", words + remedy.format("kJ/m²"), days)
    elif light.ghi.max(initial=0) > 500:
        for role in (role for role in ("dhi", "dni", "poa", "reference") if role in observed):
            # Under clouds, a beam of next to nothing is right.
            if (0.5 if role == "dni" else 0.02) < np.fmax.reduce(observed[role]) < 1.5:
                words = f"{spoken(role)} stays below 1.5 W/m². Check its unit, which may be kW/m²."
                yield Finding("unit", words, np.unique(observed.days))


def _horizontal_beam(observed: Observed) -> Iterator[Finding]:
    """A column taken for DNI that makes up GHI with DHI as it stands, under a slanting sun."""
    if "dhi" in observed and "dni" in observed:
        ghi, dhi, dni = (observed[role] for role in COMPONENTS)
        telling = (dni > 50) & (ghi > 0) & (dhi > 0) & (observed.cos_zenith < 0.8)
        adds_up = np.abs(dhi + dni - ghi) < 0.05 * dni
        if telling.sum() >= 4 and adds_up[telling].mean() > 0.8:
            words = "DNI is GHI less DHI, and so the beam on the horizontal. Name another column."
            yield Finding("horizontal_beam", words, np.unique(observed.days[telling]))


def _lone_minutes(observed: Observed) -> Iterator[Finding]:
    """Days whose values have no neighbours, and so may be means of longer than a minute."""
    lit = observed["ghi"] > 20
    if observed.step > 1 or not lit.any():
        return
    apart = np.diff(observed.minutes[lit]) > 1
    if apart.sum() < _FEWEST_LONE:
        return
    lone, days = np.r_[True, apart] & np.r_[apart, True], observed.days[lit]
    counts = np.bincount(days - days[0], lone)
    found = np.flatnonzero((counts >= _FEWEST_LONE) & (counts > 0.8 * np.bincount(days - days[0])))
    if len(found):
        words = (
            "The values lie minutes apart, and each is split as one minute alone, which overstates "
            "diffuse light. If they are longer means, resample the data to one regular interval."
        )
        yield Finding("interval", words, found + days[0], len(found))


def _held(observed: Observed) -> Iterator[Finding]:
    """Coarse values that were copied into every row up to the next one."""
    ghi = observed["ghi"][:_MOST_HELD_ROWS]
    changes = np.flatnonzero(ghi[1:] != ghi[:-1]) + 1
    runs = np.diff(changes)[ghi[changes[:-1]] > 20]
    usual = int(np.median(runs)) if len(runs) >= _FEWEST_LONE else 1
    if usual > 1 and np.mean(runs == usual) > 0.8:
        words = (
            f"GHI changes only every {usual * observed.step} min, and the rows between repeat "
            "it, which looks like a steady sky. Keep one row for each value."
        )
        yield Finding("interval", words, np.unique(observed.days[: len(ghi)]))


def _tilted(light: daylight.Daylight) -> Iterator[Finding]:
    """Hours on end with more light than any horizontal plane can get."""
    moving = np.diff(light.ghi, prepend=light.ghi[:1]) != 0  # a frozen sensor has its own warning
    if (above := daylight.hours_above_the_atmosphere(light) & moving).any():
        words = (
            "For hours GHI exceeds the light above the atmosphere. Check that the column is not "
            "of a tilted plane, then its unit and the latitude."
        )
        yield Finding("tilted", words, np.unique(light.days[above]))


def _misfits(observed: Observed, stamp: str | None) -> list[Finding]:
    """Return how the input as a whole fails to fit the sun, and a remark on the clock."""
    lead, own = leading(observed), observed
    if lead.name not in observed:
        return []
    if lead.name != "ghi":
        own = replace(observed, columns={"ghi": observed[lead.name]})
    level = replace(own, columns={"ghi": as_if_level(own, own["ghi"])}) if lead.in_plane else own
    light, sunny = daylight.sample(level), lead.gets_the_sun(observed.site.latitude)
    # A plane's day need not be even about noon, so only twilight can judge its stamps.
    clocks = _clock(level, light, None if lead.in_plane else stamp, _WALL_MINUTES * (not sunny))
    found = [*_units(level, light, sunny), *clocks]
    if not any(finding.problem for finding in found):  # either would explain it
        found += wrong_plane(observed, lead) if lead.in_plane else _tilted(light)
    found += [*_lone_minutes(own), *_held(own), *_horizontal_beam(own)]
    return [lead.named(finding) for finding in found]


def sensor_review(observed: Observed, found: list[Finding], horizon: Horizon | None) -> Review:
    """Return the tests of the pyranometer, on the days whose light fits the sun."""
    records = summarise(observed, horizon)
    for misfit in found:
        if misfit.problem and misfit.test in OF_LIGHT:
            records = records[~np.isin(records["day"], misfit.days)]
    return Review(Days(observed.site, records), horizon=horizon, lead=leading(observed))


def findings(
    observed: Observed, assumed_stamp: str | None = "start", horizon: Horizon | None = None
) -> list[Finding]:
    """Return the problems, those that explain others first, and then the remarks.

    `assumed_stamp` is as `input_warnings` takes it. What a known `horizon` hides is no shadow.
    """
    from pyranode.irradiance.separation.published.oumbe import clear_minutes  # which loads SciPy

    if len(observed) == 0:
        return [Finding("gaps", "There are no rows.", observed.minutes)]
    if observed.step > COARSEST_MINUTES:
        raise PyranodeError("The tests need hourly or finer data. Give the logger's finest table.")
    found = _misfits(observed, assumed_stamp)
    found += sensor_review(observed, found, horizon).findings()
    (name, in_plane, plane), measured = leading(observed), observed
    if in_plane and plane is None:
        words = f"To test {spoken(name)} for dirt and shade, give its plane with --config."
        found.append(Finding("no_plane", words, observed.days[:0], problem=False))
    if "ghi" not in observed:
        observed = replace(observed, columns={"ghi": observed[name] * np.nan, **observed.columns})
    for test, rows, words in _failures(Comparison(observed)):
        if count := int(rows.sum()):
            few = test in _STRAYS and count <= _STRAY_SHARE * (observed.cos_zenith > 0).sum()
            message = words.format(_counted(count, observed))
            found.append(Finding(test, message, np.unique(observed.days[rows]), count, not few))
    found += [*_gaps(measured), *_night_offset(observed, name)]
    if name != "ghi":
        return sorted(found, key=lambda finding: not finding.problem)
    clear = clear_minutes(observed.sky, observed.columns.get("dhi"), observed.columns.get("dni"))
    words = f"Oumbe's filter finds a clear sky in {_counted(int(clear.sum()), observed)}."
    found.append(
        Finding("clear_sky", words, np.unique(observed.days[clear]), int(clear.sum()), False)
    )
    return sorted(found, key=lambda finding: not finding.problem)


def input_problems(observed: Observed, assumed_stamp: str | None = "start") -> list[Finding]:
    """Return each sign of a wrong clock, site, unit, column or interval.

    `assumed_stamp` is the moment of its interval that each stamp was taken to mark. Give None if
    that is known, and it is then questioned only where the sun is far off.
    """
    if len(observed) == 0 or observed.step > COARSEST_MINUTES:
        return []
    return [finding for finding in _misfits(observed, assumed_stamp) if finding.problem]


def input_warnings(observed: Observed, assumed_stamp: str | None = "start") -> list[str]:
    """Return `input_problems` as warnings, each with its days."""
    return [problem.as_warning() for problem in input_problems(observed, assumed_stamp)]
