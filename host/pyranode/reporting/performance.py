"""Yields and performance ratios, under the names of IEC 61724-1.

Both ratios are the AC energy over that of pvlib's `pvwatts_dc`, as in pvanalytics'
`performance_ratio_nrel` (Dierauf et al. 2013, "Weather-Corrected Performance Ratio"). The plain one
has no temperature coefficient. The corrected one refers to modules at 25 °C, where pvanalytics
refers to the mean cell temperature of the data.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pvlib.pvsystem import pvwatts_dc
from pvlib.temperature import TEMPERATURE_MODEL_PARAMETERS, sapm_module

from pyranode.irradiance.arrays import Bools, Floats
from pyranode.pipeline.rows import counted
from pyranode.reporting.minutes import MonthMinutes
from pyranode.station.site import plane_suffix

DEFAULT_GAMMA_PDC = -0.0035  # per °C
DEFAULT_WIND_SPEED = 1.0  # m/s
_OPEN_RACK = TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
_HIGHEST_PLAUSIBLE_RATIO = 1.25  # a cold bifacial plant over snow passes 1


@dataclass(frozen=True)
class Output:
    """A plant's power in each minute, in kW, beside what its rating gives under that light."""

    power: Floats
    peak: Floats  # NaN unless every plane of the minute's period has `peak_kw`
    rated: Floats
    rated_warm: Floats  # at the modules' temperature; NaN where that is unknown
    paired: Bools  # power and light are both sound, and the rating is known
    temperature_from: dict[str, Bools]
    rated_measured: Floats  # the part of `rated` whose light was measured in the plane

    def energy_kwh(self, within: Bools) -> float | None:
        """Return the AC energy of the paired minutes that `within` marks, or None with none."""
        chosen = self.paired & within
        return float(self.power[chosen].sum()) / 60 if chosen.any() else None

    def ratio(self, within: Bools, *, corrected: bool = False) -> float | None:
        """Return the performance ratio of the paired minutes that `within` marks.

        With `corrected`, it allows for the modules' temperature. Without light, it is None.
        """
        rated = self.rated_warm if corrected else self.rated
        chosen = self.paired & within & ~np.isnan(rated)
        expected = rated[chosen].sum()
        return float(self.power[chosen].sum() / expected) if expected > 0 else None


def output_of(month: MonthMinutes, plane_light: Callable[[str], tuple[Floats, Bools]]) -> Output:
    """Return a month's measured and rated power. Each plane counts by its `peak_kw` at the time.

    `plane_light` is `Record.plane_light`.
    """
    measured, air, wind = map(month.sound, ("temp_module", "temp_air", "wind_speed"))
    modelled = np.isnan(measured) & ~np.isnan(air)
    sources = {
        "temp_module": ~np.isnan(measured),
        "temp_air_and_wind": modelled & ~np.isnan(wind),
        "temp_air": modelled & np.isnan(wind),
    }
    wind = np.nan_to_num(wind, nan=DEFAULT_WIND_SPEED)
    peak, rated, rated_warm, rated_measured = np.zeros((4, len(month.minutes)))
    for number, stretch in enumerate(month.stretches):
        own, planes = month.stretch_of == number, stretch.period.plant.planes
        for plane in planes:
            light, by_sensor = (each[own] for each in plane_light(plane_suffix(planes, plane)))
            estimate = sapm_module(light, air[own], wind[own], _OPEN_RACK["a"], _OPEN_RACK["b"])
            temperature = np.where(modelled[own], estimate, measured[own])
            gamma = DEFAULT_GAMMA_PDC if plane.gamma_pdc is None else plane.gamma_pdc
            peak_kw = plane.peak_kw or np.nan
            peak[own] += peak_kw
            rated[own] += peak_kw * light / 1000
            rated_measured[own] += peak_kw * light * by_sensor / 1000
            rated_warm[own] += pvwatts_dc(light, temperature, peak_kw, gamma)
    power = month.sound("power")
    # In a polar night, all light is the sensor's noise.
    paired = ~np.isnan(power) & ~np.isnan(rated) & month.daylight.any()
    return Output(power, peak, rated, rated_warm, paired, sources, rated_measured)


def performance(month: MonthMinutes, output: Output) -> dict[str, Any] | None:
    """Return the month's yields and ratios, or None if no light falls in a paired minute."""
    paired = output.paired
    ratio = output.ratio(paired)
    if ratio is None:
        return None
    rated_kwh = output.rated[paired].sum() / 60
    reference_yield = (output.rated / output.peak)[paired].sum() / 60
    # Where the rating changed, this mean keeps the ratio equal to the quotient of the yields.
    peak_kw = rated_kwh / reference_yield
    energy_kwh = output.power[paired].sum() / 60
    daylight = month.daylight & month.due
    by_sensor = output.rated_measured[paired].sum() / 60 / rated_kwh
    planes = [
        plane
        for number in np.unique(month.stretch_of[paired])
        for plane in month.stretches[number].period.plant.planes
    ]
    assumed = list(dict.fromkeys(plane.name for plane in planes if plane.gamma_pdc is None))
    return {
        "energy_kwh": energy_kwh,
        "peak_kw": peak_kw,
        "peak_kw_changed": bool(np.ptp(output.peak[paired]) > 0),
        "final_yield_h": energy_kwh / peak_kw,
        "reference_yield_h": reference_yield,
        "ratio": ratio,
        "ratio_25c": output.ratio(paired, corrected=True),
        "minutes": int(paired.sum()),
        "daylight_share": paired[daylight].mean() if daylight.any() else None,
        "light_from": {"measured": by_sensor, "estimated": 1 - by_sensor},
        "temperature_from": {
            source: output.rated[paired & used].sum() / 60 / rated_kwh
            for source, used in output.temperature_from.items()
        },
        "default_gamma_pdc": {"value": DEFAULT_GAMMA_PDC, "planes": assumed} if assumed else None,
    }


def performance_notes(month: MonthMinutes, output: Output) -> list[str]:
    """Return why there is no ratio, what it leaves out, or why it cannot be right."""
    planes = [plane for stretch in month.stretches for plane in stretch.period.plant.planes]
    if np.isnan(month.results.get("measured_power", np.nan)).all():
        rated = any(plane.peak_kw for plane in planes)
        sensors = {n: s for e in month.stretches for n, s in (e.period.plant.sensors or {}).items()}
        inverters = [name for name, each in sensors.items() if each.role == "power"]
        silent = [n for n in inverters if np.isnan(counted(month.results, f"measured_{n}")).all()]
        if 0 < len(silent) < len(inverters):
            return [
                f"There is no energy or performance ratio, because {', '.join(silent)} gave no "
                "power this month. If that is no part of the plant, remove it with pyranode amend."
            ]
        return ["There is no performance ratio, because no power is stored this month."] * rated
    ratio, notes = output.ratio(output.paired), []
    if unrated := list(dict.fromkeys(plane.name for plane in planes if not plane.peak_kw)):
        effect = (
            "There is no performance ratio"
            if ratio is None
            else "The yields and ratios leave out part of the month"
        )
        notes.append(
            f"{effect}: power is that of the whole plant, and peak_kw is lacking for "
            f"{', '.join(unrated)}. Give every plane its peak_kw, and run pyranode amend."
        )
    elif ratio is None:
        notes.append("There is no performance ratio: no minute has both sound power and light.")
    unmetered = (month.daylight & ~np.isnan(month.sound("ghi")) & np.isnan(output.power)).sum()
    if ratio is not None and unmetered:
        notes.append(
            f"For {unmetered:,} min of daylight, power is missing or not sound. If the plant was "
            "down then, the performance ratio does not show it."
        )
    if ratio is not None and not 0 < ratio <= _HIGHEST_PLAUSIBLE_RATIO:
        notes.append(
            f"Warning: a performance ratio of {100 * ratio:,.0f} % is not that of a working plant. "
            "Check peak_kw, and that power is in kW and positive when the plant produces."
        )
    return notes
