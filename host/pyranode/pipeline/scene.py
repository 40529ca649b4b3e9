"""The steps around a split that depend on the site: its horizon and its measured albedo."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.albedo import Albedo, measured_albedo
from pyranode.irradiance.plane.horizon import Shadow, visible_share
from pyranode.irradiance.plane.surroundings import Surroundings
from pyranode.irradiance.separation.split import FixedPointRows, Split
from pyranode.irradiance.uncertainty.bounds import Errors
from pyranode.pipeline.results import result_columns
from pyranode.station.site import Plane, Plant


class Scene:
    """Measurements at a site whose horizon and planes are known.

    `unshaded` is `observed` as it would be under an open sky, without the shadow of any hills. A
    model should split that, and `columns` then turns its split into results. `albedo` is by default
    found from `observed`; a caller that has more of the past can give its own.
    """

    def __init__(self, observed: Observed, plant: Plant, albedo: Albedo | None = None) -> None:
        self.observed, self.unshaded, self.plant = observed, observed, plant
        if albedo is None and plant.measures_albedo:
            albedo = measured_albedo(observed.minutes, observed.columns)
        self._albedo, self._visible = albedo, None
        if plant.horizon:
            self._visible = visible_share(observed.minutes, observed.step, plant, plant.horizon)
            ghi = Shadow(observed.fixed_point, self._visible).without_hills(observed["ghi"])
            self.unshaded = replace(observed, columns={**observed.columns, "ghi": ghi})

    def columns(
        self,
        unshaded: FixedPointRows,
        split: Split,
        planes: Sequence[Plane],
        errors: Errors | None = None,
        rows: slice = slice(None),
    ) -> dict[str, Any]:
        """Return the `result_columns` of `rows`, given those rows of `unshaded` and their split."""
        minutes, ghi = self.observed.minutes[rows], self.observed["ghi"][rows]
        around = Surroundings.of(self.plant, minutes, self._albedo and self._albedo.rows(rows))
        if self._visible is not None:
            shadow = Shadow(
                FixedPointRows(minutes, ghi, self.plant, step=unshaded.step), self._visible[rows]
            )
            split, around = (
                shadow.behind_hills(unshaded, split),
                replace(around, visible=shadow.visible),
            )
        return result_columns(ghi, split, unshaded.sun, planes, errors, around)
