"""Presents a calibration's result as lines of text, as figures for JSON, and as a page.

A `Result` is the tuple of those three. The page is a dict of sections by heading.
"""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyranode.formats.page import Code, Part, figure, write_page
from pyranode.irradiance.separation.adaptation import Adaptation
from pyranode.quality.finding import correct_command
from pyranode.quality.findings import day_ranges
from pyranode.station.site import Plane
from pyranode.studies.calibration.budget import COVERAGE, budget_of
from pyranode.studies.calibration.campaign import Campaign
from pyranode.studies.calibration.certificate import certificate
from pyranode.studies.calibration.correction import CorrectionFit
from pyranode.studies.calibration.gain import CLOSURE
from pyranode.studies.calibration.plane import PlaneFit
from pyranode.studies.calibration.sensor import SensorFit
from pyranode.studies.calibration.split import SplitFit
from pyranode_core.coefficients import Coefficients

Result = tuple[list[str], dict[str, Any], dict[str, Sequence[Part]]]

_ALL_SEASONS_DAYS = 240
_MOST_POINTS = 4000
_OUT_OF_LEVEL = 0.3  # degrees
_LEVEL_BELOW, _STEEP_FROM = 0.5, 45  # degrees
_TRANSPOSITIONS = {"hay": "Hay", "perez": "Perez-Driesse"}


def _listed(residuals: pd.Series) -> str:
    return ", ".join(f"{value:+z.1f} at {angle}°" for angle, value in residuals.items())


def _sensor_warnings(fit: SensorFit) -> list[str]:
    warnings = []
    by_day = fit.series.groupby("day").agg(kept=("kept", "mean"), gain=("gain", "median"))
    if len(strays := by_day[(by_day["kept"] < 0.25) & (fit.series.groupby("day").size() >= 5)]):
        warnings.append(
            f"Warning: left out are {day_ranges(strays.index.to_numpy())}, with a gain near "
            f"{strays['gain'].median():.3f}. If a sensor was cleaned or changed, choose the days "
            "that hold now with --start and --end."
        )
    if fit.tilt > _OUT_OF_LEVEL:
        sideways = 45 < fit.tilt_azimuth % 180 < 135
        alike = "a lag between their clocks" if sideways else "a poor cosine response"
        warnings.append(
            f"Warning: ghi seems to lean {fit.tilt:.1f}° towards azimuth {fit.tilt_azimuth:.0f}°. "
            f"Check that both are level; {alike} looks the same."
        )
    return warnings


def _sensitivity(campaign: Campaign) -> float | None:
    return (campaign.sensors["ghi"].sensitivity or None) if "ghi" in campaign.sensors else None


def sensor_result(
    fit: SensorFit, campaign: Campaign, reference_uncertainty: float | None
) -> Result:
    """Return the result of `calibrate sensor`, whose page is the certificate.

    `reference_uncertainty` is the expanded uncertainty on the reference's certificate, in percent.
    """
    old_sensitivity, budget = _sensitivity(campaign), budget_of(fit, reference_uncertainty)
    kept = fit.series[fit.series["kept"]]
    sensitivity = old_sensitivity and old_sensitivity / fit.gain
    rejected, within = len(fit.series) - len(kept), fit.gain_uncertainty
    lines = [
        f"Gain {fit.gain:.4f} ± {within:.4f} (95 %, without the reference's own uncertainty).",
        f"With the reference's {budget.reference:g} % and the rest of the budget, it is uncertain "
        f"by {budget.expanded:.2f} % (k = {COVERAGE}).",
        f"Multiply ghi by it. Of the series, {len(kept)} were used and {rejected} rejected.",
    ]
    assumed = [
        f"The reference's uncertainty of {budget.reference:g} % is assumed. Give that of its "
        "certificate with --reference-uncertainty."
    ] * budget.reference_assumed
    lines[2:2] = assumed
    if sensitivity:
        lines.append(f"The sensitivity was {old_sensitivity:g}, and should be {sensitivity:.5g}.")
        lines.append(f"Apply it with pyranode push --sensitivity {sensitivity:.5g}")
    else:
        lines.append("For the new sensitivity, divide the old by the gain, or give --sensitivity.")
    first, last = int(campaign.observed.minutes[0]), int(campaign.observed.minutes[-1])
    stored = correct_command(
        campaign.station, first, last + campaign.observed.step, fit.gain, "calibration"
    )
    lines.append(
        f"To correct stored rows, with your --db and an earlier --start if need be: {stored}"
    )
    if np.isnan(fit.night_offset):
        lines.append("No night was measured, so the offsets are taken as 0.")
    else:
        offsets = f"{fit.night_offset:.1f} W/m², and {fit.reference_night_offset:.1f}"
        lines.append(f"Night offset {offsets} for the reference.")
    lines.append(f"Residual % by zenith: {_listed(fit.by_zenith)}.")
    lines.append(f"Residual % by azimuth: {_listed(fit.by_azimuth)}.")
    warnings = _sensor_warnings(fit)
    figures = {key: value for key, value in vars(fit).items() if isinstance(value, float)}
    others: dict[str, Any] = {
        "sensitivity": sensitivity,
        "series": len(kept),
        "rejected": rejected,
    }
    others |= {
        "residual_by_zenith": fit.by_zenith.to_dict(),
        "residual_by_azimuth": fit.by_azimuth.to_dict(),
        "warnings": warnings,
        "uncertainty_budget": {term.source: term.standard for term in budget.terms},
        "expanded_uncertainty": budget.expanded,
        "reference_uncertainty_assumed": budget.reference_assumed,
    }
    page = certificate(campaign, fit, budget, warnings + assumed)
    return warnings + lines, figures | others, page


def _about_the_sensor(fit: SplitFit, old: float | None) -> list[str]:
    gain = fit.gain
    if gain is None:
        return [
            "The pyranometer's gain could not be measured. That takes DHI with DNI, or DHI under "
            "four hours of thick cloud on three days."
        ]
    against = "DHI and DNI" if gain.method == CLOSURE else "DHI under thick cloud"
    figure = f"gain {gain.value:.3f} ± {gain.uncertainty:.3f} (95 %, without their own uncertainty)"
    if not gain.significant:
        return [f"The pyranometer agrees with {against} as well as can be told: {figure}."]
    new = f"{old / gain.value:.5g}" if old else f"OLD/{gain.value:.4f}"
    return [
        f"The pyranometer reads {abs(100 / gain.value - 100):.1f} % "
        f"{'low' if gain.value > 1 else 'high'} against {against}: {figure}.",
        "Coefficients can mend DHI only. If the pyranometer is clean and level and you trust the "
        f"other sensors, mend GHI too with pyranode push --sensitivity {new}",
    ]


def _about_the_file(fit: SplitFit, written: Path) -> list[str]:
    fitted = Coefficients(fit.data)
    correction, lines = Adaptation.of(fitted), [f"Wrote coefficients {fitted.id}."]
    if correction.scales:
        lines[0] += (
            f" They multiply DHI by {correction.gain_e4 / 1e4:.3f}, and let the models read GHI "
            f"times {correction.level_e4 / 1e4:.3f}."
        )
        lines.append(
            "They do not know the sensitivity of the campaign, so apply them before you change "
            "it, or fit again with --sensitivity."
            if correction.needs_sensitivity
            else f"Both factors lapse once the sensitivity is not {correction.sensitivity:g}, so "
            "nothing is corrected twice."
        )
    if fit.step > 1:
        return [
            *lines,
            f"Give --coefficients {written} to estimate or export, or put it in the station file.",
        ]
    return [*lines, f"Apply them with pyranode push --coefficients {written}"]


def split_result(fit: SplitFit, campaign: Campaign, model: str, written: Path | None) -> Result:
    """Return the result of `calibrate split`. `written` is the coefficient file, if any."""
    days, chosen, name = fit.daily[model], fit.scores[model], Coefficients(fit.data).id
    old, gain = _sensitivity(campaign), fit.gain
    lines = _about_the_sensor(fit, old)
    lines.append(f"DHI in percent, over {len(days)} days that were held out block by block:")
    lines += [
        f"{each}: nRMSE {s.nrmse_before:.1f} before and {s.nrmse_after:.1f} after, a change of "
        f"{s.nrmse_after - s.nrmse_before:+.1f} ± {s.change_uncertainty:.1f} (95 %); "
        f"bias {s.bias_before:+.1f} and {s.bias_after:+.1f}."
        for each, s in fit.scores.items()
    ]
    if days.index.max() - days.index.min() < _ALL_SEASONS_DAYS:
        lines.append(
            "These days are of one part of the year. Other seasons will gain less, and after a "
            "campaign in snow or seasonal haze they can lose."
        )
    if fit.pays(model) and not chosen.better:
        lines.append("These days show no clear change, but the gain holds in every season.")
    if written:
        lines += _about_the_file(fit, written)
    elif fit.pays(model):
        lines.append("That is worth using. Give -o FILE to write the coefficients.")
    else:
        lines.append("That is not better, so nothing is written. Keep the coefficients in use.")
    figures = asdict(chosen) | {
        "better": chosen.better,
        "written": written is not None,
        "coefficients": name if written else None,
        "days": len(days),
        "minutes": fit.minutes,
        "gain": gain.value if gain else None,
        "gain_uncertainty": gain.uncertainty if gain else None,
        "gain_method": gain.method if gain else None,
        "sensor_off": bool(gain and gain.significant),
        "sensitivity": old / gain.value if old and gain and gain.significant else None,
        "models": {each: asdict(s) | {"better": s.better} for each, s in fit.scores.items()},
    }
    plot = figure("day", f"RMSE of {model}'s DHI, W/m²")
    for when, colour in (("before", "#8c96a3"), ("after", "#1560bd")):
        plot.add_bar(
            x=pd.to_datetime(days.index, unit="D"), y=days[when], name=when, marker_color=colour
        )
    return lines, figures, {"Result": lines, "Each day, held out": [plot], "Data": campaign.notes}


def _shade(shaded: pd.DataFrame) -> list[str]:
    """Describe the shaded sun positions, in one line for each run of neighbouring azimuths."""
    shaded = shaded.sort_values("azimuth")
    return [
        f"Shaded, and left out: the sun within azimuth {run['azimuth'].min() - 5:.0f} to "
        f"{run['azimuth'].max() + 5:.0f}° and elevation {run['elevation'].min() - 2.5:.0f} to "
        f"{run['elevation'].max() + 2.5:.0f}°."
        for _, run in shaded.groupby((shaded["azimuth"].diff() > 10).cumsum())
    ] or ["No sun position is shaded."]


def _sky_map(positions: pd.DataFrame) -> Part:
    """Plot measured over modelled light by sun position, centred on south or on north."""
    turn = 180 * (np.cos(np.radians(positions["azimuth"])).mean() > 0)
    cells = positions.assign(azimuth=(positions["azimuth"] + turn) % 360 - turn).pivot_table(
        "ratio", "elevation", "azimuth"
    )
    cells = cells.reindex(index=np.arange(12.5, 90, 5), columns=np.arange(5, 360, 10) - turn)
    ticks = np.arange(0, 361, 45) - turn
    plot = figure("the sun's azimuth, °", "its elevation, °").add_heatmap(
        x=cells.columns, y=cells.index, z=cells.round(3), zmin=0.7, zmax=1.3, hoverongaps=False,
        colorscale=[[0, "#a50f15"], [0.5, "#dde2ea"], [1, "#08519c"]],
    )  # fmt: skip
    return plot.update_xaxes(tickvals=ticks, ticktext=ticks % 360)


def _against_the_model(fit: PlaneFit) -> list[Part]:
    """Return a plot of all rows, and one of the day with the most light."""
    light = fit.light
    some, top = light[:: len(light) // _MOST_POINTS + 1], light["measured"].max()
    points = figure("modelled, W/m²", "measured, W/m²").update_layout(legend={"y": 1.12})
    for name, rows in (("fitted", some[~some["shaded"]]), ("shaded", some[some["shaded"]])):
        points.add_scatter(
            x=rows["modelled"], y=rows["measured"], mode="markers", name=name, marker_size=3
        )
    points.add_shape(type="line", x0=0, y0=0, x1=top, y1=top, line_width=1)
    day = light[light["day"] == light.groupby("day")["measured"].sum().idxmax()]
    course = figure("the brightest day, UTC", "W/m²", height=300).update_layout(legend={"y": 1.15})
    for name, dash in (("measured", "solid"), ("modelled", "dot")):
        course.add_scatter(x=day.index, y=day[name], name=name, mode="lines", line_dash=dash)
    return ["The model is of the fitted plane, times the fitted gain.", points, course]


def _station_lines(plane: Plane) -> str:
    """Return a fitted plane as a station file's table."""
    lines = [
        "[[planes]]",
        f"tilt = {plane.tilt:.1f}",
        f"azimuth = {plane.azimuth:.1f}",
        f"albedo = {plane.albedo:.2f}",
        f'transposition = "{plane.transposition}"',
    ]
    return "\n".join(lines)


def _correction_result(fit: CorrectionFit) -> Result:
    """Return what a correction gains, with its key for the station file, or why there is none."""
    whose = f"the described plane, {fit.plane}" if fit.described else "the fitted plane"
    lines = [
        f"{what} on {fit.days} days held out block by block: nRMSE {s.nrmse_before:.1f} % with no "
        f"correction and {s.nrmse_after:.1f} % with one, a change of "
        f"{s.nrmse_after - s.nrmse_before:+z.1f} ± {s.change_uncertainty:.1f} (95 %); "
        f"bias {s.bias_before:+z.1f} and {s.bias_after:+z.1f} %."
        for what, s in (("Rows", fit.score), ("Daily sums", fit.daily))
        if s
    ]
    keys = []
    if fit.factors is None:
        lines.append(
            f"No correction is offered{f' for {whose}' if fit.plane else ''}: {fit.refusal}."
        )
    else:
        keys = [f"correction = {{{', '.join(f'{k} = {v:.3f}' for k, v in fit.factors)}}}"]
        if fit.unseen:
            lines.append(f"Seasons not seen, in which it can lose: {', '.join(fit.unseen)}.")
        lines += [
            "It takes the sensor in the plane as true. Fit again if ghi is recalibrated.",
            f"A correction for {whose}. Add it to that plane, and change none of its other lines:",
        ]
    figures = {
        "offered": bool(keys),
        "reason": fit.refusal,
        "plane": fit.plane.name if fit.plane and fit.described else None,
        "factors": fit.factors and fit.factors.model_dump(),
        "station_file": keys[0] if keys else None,
        "days": fit.days,
        "seasons_not_seen": list(fit.unseen),
        "held_out": fit.score and asdict(fit.score),
        "held_out_days": fit.daily and asdict(fit.daily),
    }
    return lines + keys, {"correction": figures}, {"Correction": [*lines, *map(Code, keys)]}


def plane_result(fit: PlaneFit | None, correction: CorrectionFit, campaign: Campaign) -> Result:
    """Return the result of `calibrate plane`, with lines to paste into the station file.

    A sensor on a tracker has no `fit`.
    """
    told, corrected, section = _correction_result(correction)
    if fit is None:
        return told, corrected, section | {"Data": campaign.notes}
    (better, best), (worse, other) = fit.fits.items()
    values, within = best.values, best.uncertainties
    shaded = fit.positions[fit.positions["shaded"]]
    azimuth = f"azimuth {round(values['azimuth'], 1) % 360:.1f} ± {within['azimuth']:.1f}°"
    if values["tilt"] < _LEVEL_BELOW:
        azimuth = "too level to have an azimuth"
    lines = [
        f"Tilt {values['tilt']:.1f} ± {within['tilt']:.1f}°, {azimuth}, gain {values['gain']:.3f} "
        f"± {within['gain']:.3f} (measured over modelled).",
        f"Albedo {values['albedo']:.2f} ± {within['albedo']:.2f}."
        if "albedo" in within
        else f"Albedo is not fitted, and is taken as {values['albedo']:.2f}.",
        f"Uncertainties are at 95 %, from {fit.rows:,} rows, and leave out the models' own errors.",
        f"{_TRANSPOSITIONS[better]} fits better: nRMSE {best.nrmse:.2f} %, against "
        f"{other.nrmse:.2f} % for {_TRANSPOSITIONS[worse]}.",
    ]
    if fit.few_days:
        lines.append("With so few days the real error can be several degrees. Measure for weeks.")
    if values["tilt"] >= _STEEP_FROM and not fit.split_measured:
        lines.append("With no measured DHI or DNI, so steep a plane can be off by several degrees.")
    lines += _shade(shaded)
    figures = values | {
        "albedo_fitted": "albedo" in within,
        "uncertainty": within,
        "transposition": better,
        "transpositions": {
            n: f.values | {"nrmse": f.nrmse, "bias": f.bias} for n, f in fit.fits.items()
        },
        "shaded": shaded.drop(columns="shaded").to_dict("records"),
        "rows": fit.rows,
        "few_days": fit.few_days,
        "station_file": (table := _station_lines(fit.plane)),
    }
    if correction.described and correction.factors:
        told.append("Or else take the fitted plane, without that correction.")
    advice = "For the station file, in place of that plane's own lines (the gain has no key):"
    page: dict[str, Sequence[Part]] = {
        "Result": [*lines, advice, Code(table)],
        **section,
        "Measured against modelled": _against_the_model(fit),
        "Measured over modelled, in sunshine": [_sky_map(fit.positions)],
        "Data": campaign.notes,
    }
    return [*lines, *told, advice, table], figures | corrected, page


def write_calibration(path: Path, kind: str, campaign: Campaign, result: Result) -> None:
    """Write a result's page. `kind` begins its title: Sensor, Split or Plane."""
    write_page(path, f"{kind} calibration of {campaign.title}", result[2], paper=True)
