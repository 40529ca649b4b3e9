"""From a split to the columns of the results: DHI, DNI and each plane's light, with bounds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane import albedo
from pyranode.irradiance.plane.albedo import Albedo, measured_albedo
from pyranode.irradiance.plane.sky_light import Components
from pyranode.irradiance.plane.surroundings import Surroundings
from pyranode.irradiance.plane.transpose import Facing
from pyranode.irradiance.separation.split import Split, most_beam_dw, to_dw
from pyranode.irradiance.sun import SunPath
from pyranode.irradiance.uncertainty import bounds, margins
from pyranode.pipeline.rows import Rows
from pyranode.pipeline.split import Separated
from pyranode.quality.screen import SOUND
from pyranode.station.site import Plane, plane_suffix
from pyranode_core import flags, sky
from pyranode_core.limits import COS_87_Q15


def _measured_albedo(observed: Observed, verdicts: Mapping[str, Ints]) -> Albedo:
    """Return each row's albedo, from the sound values alone."""
    roles = verdicts.keys() & {"ghi", *albedo.ROLES}
    columns = {role: np.where(verdicts[role] == SOUND, observed[role], np.nan) for role in roles}
    return measured_albedo(observed.minutes, columns)


def light_on_planes(
    rows: Rows, separated: Separated, verdicts: Mapping[str, Ints]
) -> dict[str, Any]:
    """Return the `result_columns` of the rows that were split, and the columns that they carry."""
    (taken, split, errors, visible), plant = separated, rows.plant
    observed = rows.observed.rows(taken)
    ground = (
        _measured_albedo(rows.observed, verdicts).rows(taken) if plant.measures_albedo else None
    )
    around = replace(Surroundings.of(plant, observed.minutes, ground), visible=visible)
    columns = result_columns(observed["ghi"], split, observed.sun, plant.planes, errors, around)
    if observed.step > 1:  # MF, and so the sky class, is defined for one-minute rows only
        columns["mf"][:] = columns["sky"][:] = np.nan
    if errors:  # for `margins.share_in_a_sum`
        columns["_day"] = np.full(len(taken), errors.margins.day)
    return columns | {name: values[taken] for name, values in rows.carried.items()}


def result_columns(
    ghi: Floats,
    split: Split,
    sun: SunPath,
    planes: Sequence[Plane],
    errors: bounds.Errors | None = None,
    around: Surroundings | None = None,
) -> dict[str, Any]:
    """Return the columns of the table of results by name, with irradiance in W/m².

    They are `ghi`, `dhi` and `dni`, each plane's `poa_` columns, `kt`, `mf`, `sky` and `flags`, and
    then the 90 % bounds of DHI and of each plane. Without the model's `errors`, the bounds are NaN.
    """
    light_dw, around = np.maximum(to_dw(ghi), 0), around or Surroundings()
    no_beam = (sun.cos_zenith_q15 < COS_87_Q15) | (around.visible == 0)
    most_dw = np.where(no_beam, 0, most_beam_dw(light_dw, sun))
    known = np.where(split.valid, 1.0, np.nan)
    light, dni_extra, angles = np.maximum(ghi, 0) * known, sun.normal_dw / 10, sun.angles()
    # From the horizontal beam in 0.1 W/m² to DNI in W/m². It uses the logger's own cos zenith, on
    # which the limits rest.
    to_normal = 3276.8 / np.maximum(sun.cos_zenith_q15, 1) * known

    def with_diffuse(dhi_dw: Floats | Ints) -> Components:
        """Return the components that go with a DHI, once the beam is within its limits."""
        beam_dw = (light_dw - dhi_dw).clip(0, most_dw)
        dhi, dni = (
            np.minimum((light_dw - beam_dw) / 10, light),
            np.minimum(beam_dw * to_normal, dni_extra),
        )
        return Components(light, dhi, dni, dni_extra, *angles)

    components = with_diffuse(split.dhi_dw)
    columns: dict[str, Any] = {"ghi": ghi, "dhi": components.dhi, "dni": components.dni}
    ranges = {"dhi_low": light * np.nan, "dhi_high": light * np.nan}
    extremes = []
    if errors is not None:
        fractions = errors.of(split.dhi_dw / np.maximum(light_dw, 1), split.sky, sun.cos_zenith_q15)
        low, high = np.maximum(components.dhi + fractions * light, 0)
        ranges = {"dhi_low": low, "dhi_high": high}
        extremes = [with_diffuse(10 * low), with_diffuse(10 * high)]

    limited = split.valid & (split.sky != sky.NIGHT) & (light_dw - split.dhi_dw >= most_dw)
    for plane in planes:
        facing, suffix = Facing(components, plane, around), plane_suffix(planes, plane)
        in_plane, cut = facing.light(components)
        columns |= {name + suffix: poa for name, poa in in_plane.items()}
        limited |= cut
        low = high = light * np.nan
        if errors:
            low, high, ranges["_lasting" + suffix] = margins.poa_bounds(
                errors.margins, plane, facing, around, components, extremes, in_plane["poa_global"]
            )
        ranges |= {"poa_low" + suffix: low, "poa_high" + suffix: high}
    # A stored flag is that of the logger's model, which need not be the one asked for.
    raised = split.flags & ~flags.BEAM_LIMITED | limited * flags.BEAM_LIMITED
    if around.measured is not None:
        raised |= around.measured.assumed * flags.ALBEDO_ASSUMED
    return (
        columns
        | {
            "kt": split.kt_e4 / 10000 * known,
            "mf": split.mf_e4 / 10000 * known,
            "sky": pd.Categorical.from_codes(
                np.where(split.valid, split.sky, -1), pd.Index(sky.NAMES)
            ),
            "flags": raised,
        }
        | ranges
    )
