"""Aerosol depth and water vapour through time, and the clear sky that they make."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
import pvlib

from pyranode.formats.aerosol import WAVELENGTHS
from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.clear_sky import air_mass, ineichen, usual_turbidity
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.series.stamps import minutes_of, stamps

Conversion = Literal["angstrom", "bird"]
Model = Literal["solis", "ineichen"]

USUAL_WATER_CM = 1.42  # the US standard atmosphere's
USUAL_ALPHA = 1.3  # Ångström's exponent, where none is measured
REACH_MINUTES = 12 * 60  # how far from its stamp a value holds: a daily mean covers its day
_SOLIS_MOST_AOD = 0.45


def _exponent(table: pd.DataFrame, notes: list[str]) -> pd.Series:
    """Return Ångström's exponent: the table's `alpha`, else that of two depths, else the usual."""
    known = [nm for nm in WAVELENGTHS if f"aod{nm}" in table]
    alpha = table.get("alpha", pd.Series(np.nan, table.index))
    if len(known) > 1:
        short, long = (
            table[f"aod{nm}"].where(lambda aod: aod > 0) for nm in (min(known), max(known))
        )
        alpha = alpha.fillna(np.log(short / long) / np.log(max(known) / min(known)))
    if known != [700] and alpha.isna().all():
        notes.append(f"Ångström's exponent is taken as {USUAL_ALPHA}.")
    return alpha.fillna(USUAL_ALPHA)


def _angstrom(table: pd.DataFrame, alpha: pd.Series) -> pd.Series:
    """Return the aerosol depth at 700 nm by Ångström's law, from the depths that a table has."""
    aod700 = pd.Series(np.nan, table.index)
    for nm in (nm for nm in WAVELENGTHS if f"aod{nm}" in table):
        aod700 = aod700.fillna(table[f"aod{nm}"] * (700 / nm) ** -alpha)
    return aod700


def _bird(table: pd.DataFrame, alpha: pd.Series) -> pd.Series:
    """Return the broadband depth by Bird and Hulstrom (1980), to serve as that at 700 nm.

    Their formula takes the depths at 380 and 500 nm; one that was not measured comes by Ångström's
    law. A measured `aod700` is kept.
    """
    depths, aod700 = [], _angstrom(table, alpha)
    for nm in (380, 500):
        derived = aod700 * (nm / 700) ** -alpha
        depths.append(table[f"aod{nm}"].fillna(derived) if f"aod{nm}" in table else derived)
    converted = pvlib.atmosphere.bird_hulstrom80_aod_bb(*depths)
    return table["aod700"].fillna(converted) if "aod700" in table else converted


@dataclass
class Atmosphere:
    """The aerosol optical depth at 700 nm, and the precipitable water in cm.

    Each is a series through time, or a number that holds for all time. None stands for pvlib's
    climatology of turbidity, and for `USUAL_WATER_CM`. `notes` say what was assumed.
    """

    aod700: pd.Series | float | None = None
    water: pd.Series | float | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def is_measured(self) -> bool:
        """Whether the aerosol depth is a series, and not a constant or the climatology."""
        return isinstance(self.aod700, pd.Series)

    @classmethod
    def of(cls, table: pd.DataFrame, conversion: Conversion) -> "Atmosphere":
        """Return the atmosphere of a table with columns such as `aod500`, `alpha` and `water`.

        `conversion` says how other wavelengths are turned into 700 nm.
        """
        table, notes = table.dropna(axis=1, how="all"), list[str]()
        convert = _bird if conversion == "bird" else _angstrom
        aod700 = convert(table, _exponent(table, notes)).dropna()
        water = table["water"].dropna() if "water" in table else None
        return cls(aod700.clip(lower=0), water, notes)


def at(values: pd.Series | float, minutes: Ints) -> Floats:
    """Return a series, or a constant, at some minutes since 1970.

    It is interpolated between values that both lie within a day, and otherwise the nearest counts.
    It is NaN more than 12 hours from any value.
    """
    if not isinstance(values, pd.Series):
        return np.full(len(minutes), values, np.float64)
    known = minutes_of(values.index)
    after = np.searchsorted(known, minutes)
    gaps = np.abs(known.take([after - 1, after], mode="clip") - minutes)
    nearest = values.to_numpy().take(after - 1 + gaps.argmin(axis=0), mode="clip")
    found = np.where(
        gaps.max(axis=0) <= 2 * REACH_MINUTES, np.interp(minutes, known, values), nearest
    )
    return np.where(gaps.min(axis=0) <= REACH_MINUTES, found, np.nan)


def clear_sky(
    rows: Observed, air: Atmosphere, model: Model | None
) -> tuple[pd.DataFrame, list[str]]:
    """Return a table of each row's clear sky, and notes on what was assumed.

    The columns are `ghi`, `dni` and `dhi` in W/m², and `aod700`. `model` is the simplified Solis of
    Ineichen (2008), or `ineichen`, of Ineichen and Perez (2002). By default it is Solis if the
    aerosol depth is known.
    """
    middles, zenith, normal = rows.minutes + rows.step // 2, rows.angles[0], rows.sun.normal_dw / 10
    mass, notes = air_mass(zenith, rows.site), list(air.notes)
    water = at(USUAL_WATER_CM if air.water is None else air.water, middles)
    lacking = np.isnan(water)
    if isinstance(air.water, pd.Series):
        water[lacking] = air.water.median()
    if air.aod700 is None:
        notes.append(
            "The turbidity is pvlib's climatology, which can be off by 10 % in DNI on a day."
        )
        turbidity = usual_turbidity(rows.middles, rows.site)
        clean, hazy = (pvlib.atmosphere.kasten96_lt(2, water, depth) for depth in (0, 1))
        aod700 = np.maximum((turbidity - clean) / (hazy - clean), 0)
    else:
        aod700 = at(air.aod700, middles)
        turbidity = pvlib.atmosphere.kasten96_lt(mass, water, aod700)
        if air.water is None:
            notes.append(f"Water vapour is taken as {USUAL_WATER_CM} cm; --water sets it.")
        elif (lacking := lacking & np.isfinite(aod700) & (zenith < 90)).any():
            notes.append(
                f"{lacking.sum():,} rows have no water vapour, and take the file's median."
            )
        notes.append("Beware of a satellite's aerosol depth: it has given 8 % too little DNI.")
    parts = ineichen(rows.middles, zenith, normal, rows.site, turbidity)
    if (model or ("ineichen" if air.aod700 is None else "solis")) == "solis":
        pressure = pvlib.atmosphere.alt2pres(rows.site.altitude)
        within = np.minimum(aod700, _SOLIS_MOST_AOD)
        solis = pvlib.clearsky.simplified_solis(90 - zenith, within, water, pressure, normal)
        beyond = aod700 > _SOLIS_MOST_AOD
        parts = {role: np.where(beyond, values, solis[role]) for role, values in parts.items()}
        if beyond.any():
            notes.append(f"Above a depth of {_SOLIS_MOST_AOD} Solis fails, and Ineichen stands in.")
    parts["dhi"] = np.minimum(parts["dhi"], parts["ghi"])
    table = pd.DataFrame({role: np.where(zenith < 90, values, 0) for role, values in parts.items()})
    if unknown := int(table["dni"].isna().sum()):
        notes.append(
            f"{unknown:,} daylight rows have no aerosol depth within 12 hours, and stay empty."
        )
    return table.assign(aod700=aod700).set_axis(stamps(rows.minutes)), notes
