"""What the report says of the sensors in the planes: how sure they are, and how they compare."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from pyranode.irradiance.arrays import Bools, Floats
from pyranode.irradiance.plane.sensors import with_poa_placed
from pyranode.pipeline.rows import IN_PLANE, counted, has_flag, own_column
from pyranode.pipeline.sums import NINETY
from pyranode.quality.finding import Finding
from pyranode.reporting.minutes import MonthMinutes
from pyranode.station.site import PLAIN_SENSORS, Plant, plane_suffix
from pyranode_core import flags
from pyranode_core.dates import MINUTES_PER_DAY

# Percent at k = 2, for a plane's sensor that states none: a thermopile in the field, and a cell.
_ASSUMED, _OF_SILICON = 3, 5
_FEWEST_DAYS = 10
_LEAST_DIFFERENCE, _MOST_DAYS = 0.05, 0.75


def _plants(month: MonthMinutes) -> Iterator[Plant]:
    """Yield the plant of each stretch, in which a `poa` that stands alone has its plane."""
    alone = has_flag(month.results, "ghi", flags.DERIVED).any()
    for plant in (each.period.plant for each in month.stretches):
        yield with_poa_placed(plant, ["poa", *(plant.sensors or ())]) if alone else plant


def _spread_in_disputes(month: MonthMinutes, column: str, channels: Collection[str]) -> float:
    """Return how far the mean of two sensors that disagree lies from either, as a share of it."""
    disputed = has_flag(month.results, column, flags.DISPUTED)
    if not disputed.any():
        return 0
    read = [counted(month.results, own_column(month.results, name))[disputed] for name in channels]
    apart = np.fmax.reduce(read) - np.fmin.reduce(read)
    return float(np.nansum(apart) / 2 / np.nansum(np.maximum(counted(month.results, column), 0)))


def uncertainty(month: MonthMinutes, column: str) -> float:
    """Return the 90 % uncertainty, as a share, of the sensors behind `ghi` or a measured plane.

    It is the mean of theirs: sensors of one make and site share most of their errors. GHI's counts
    only where it is stated, as the planes' own bounds were fitted with real pyranometers. Where two
    sensors disagree, it reaches to both.
    """
    found: dict[str, float] = {}
    derived = has_flag(month.results, "ghi", flags.DERIVED).any()
    for plant in _plants(month):
        planes = {IN_PLANE + plane_suffix(plant.planes, p): f"plane {p.name}" for p in plant.planes}
        for name, sensor in ({"ghi": PLAIN_SENSORS["ghi"]} | (plant.sensors or {})).items():
            if column != "ghi" and sensor.quantity == planes.get(column, column):
                found[name] = sensor.uncertainty or (_OF_SILICON if sensor.silicon else _ASSUMED)
            elif column == "ghi" and sensor.role == ("poa" if derived else "ghi"):
                found[name] = sensor.uncertainty or 0
    stated = np.mean([each for each in found.values() if each] or [0]) / 100 * NINETY / 2
    return float(np.hypot(stated, _spread_in_disputes(month, column, found)))


def unplaced(month: MonthMinutes) -> list[dict[str, Any]]:
    """Return the sum in kWh/m² of each `poa` sensor that lies in no plane, and so in no figure."""
    found = {}
    for plant in _plants(month):
        for name, sensor in (PLAIN_SENSORS | (plant.sensors or {})).items():
            light = np.maximum(counted(month.results, f"measured_{name}"), 0)
            if sensor.role == "poa" and not (sensor.plane or np.isnan(light).all()):
                found[name] = {"channel": name, "measured_kwh_m2": np.nansum(light) / 60000}
                found[name]["has_orientation"] = sensor.tilt is not None
    return list(found.values())


def unplaced_notes(month: MonthMinutes) -> Iterator[str]:
    for each in (each for each in unplaced(month) if not each["has_orientation"]):
        name, plane = each["channel"], month.stretches[-1].period.plant.planes[0].name
        yield (
            f"The sensor {name} measured {each['measured_kwh_m2']:.2f} kWh/m², but names no plane. "
            f'To bill from it, give it plane = "{plane}" under [channels], and run pyranode amend.'
        )


def _side_by_side(month: MonthMinutes, suffix: str) -> tuple[Floats, Floats, Bools]:
    """Return a plane's measured and estimated light, and the daylight in which both are sound."""
    measured, estimated = (
        counted(month.results, IN_PLANE + suffix),
        month.light("poa_global" + suffix),
    )
    derived = has_flag(month.results, "ghi", flags.DERIVED)
    return measured, estimated, ~np.isnan(measured + estimated) & month.daylight & ~derived


def measured_over_estimate(month: MonthMinutes, suffix: str) -> float | None:
    """Return a plane's measured light over that from a measured GHI, while both are sound."""
    measured, estimated, both = _side_by_side(month, suffix)
    return float(measured[both].sum() / estimated[both].sum()) if estimated[both].any() else None


def differences(month: MonthMinutes) -> Iterator[Finding]:
    """Yield a finding for each plane whose sensors lastingly differ from the estimate.

    Their sums must differ by more than 5 % and by half of the rows' bounds, and in the same
    direction on three days of four.
    """
    plant = month.stretches[-1].period.plant if month.stretches else None
    for plane in plant.planes if plant else ():
        assert plant
        suffix = plane_suffix(plant.planes, plane)
        measured, estimated, both = _side_by_side(month, suffix)
        days, day = np.unique(
            (month.minutes[both] + round(4 * plant.longitude)) // MINUTES_PER_DAY,
            return_inverse=True,
        )
        if len(days) < _FEWEST_DAYS or not estimated[both].any():
            continue
        own, theirs = (np.bincount(day, each[both]) for each in (measured, estimated))
        share = own.sum() / theirs.sum() - 1
        bound = np.nansum(month.light(("poa_high" if share > 0 else "poa_low") + suffix)[both])
        shown = (own - theirs) * share > 0
        allowed = max(_LEAST_DIFFERENCE, abs(bound / theirs.sum() - 1) / 2 if bound else 0)
        if abs(share) > allowed and shown.mean() >= _MOST_DAYS:
            words = (
                f"The sensors in the plane {plane.name} read {100 * abs(share):.0f} % "
                f"{'more' if share > 0 else 'less'} than the estimate from GHI. Check both for "
                "dirt and sensitivity, and the plane's tilt, azimuth and albedo."
            )
            figures = {"plane": plane.name, "difference_percent": round(100 * share, 1)}
            yield Finding("plane_differs", words, days[shown], int(shown.sum()), True, figures)
