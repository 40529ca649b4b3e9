"""Merging the ways to give a site and its planes: single options, a station file and a default."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pyranode.errors import PyranodeError
from pyranode.station.checked import checked, last_part
from pyranode.station.site import Plant, Site


@dataclass(frozen=True)
class Overrides:
    """A station `file`, and single settings of the `site` and the `plane` that outrank it.

    The file, if there is one, wholly replaces the `base` that a method is given. `label` turns a
    key into the name that the user knows, for error messages.
    """

    file: Plant | None = None
    site: Mapping[str, Any] = field(default_factory=dict)
    plane: Mapping[str, Any] = field(default_factory=dict)
    label: Callable[[str], str] = last_part

    def _settings(self, base: Mapping[str, Any]) -> dict[str, Any]:
        chosen = self.file.model_dump(include=set(Plant.model_fields)) if self.file else base
        return {**chosen, **self.site}

    def _set_free(
        self, name: str, sensor: dict[str, Any], planes: list[dict[str, Any]]
    ) -> dict[str, Any]:
        """Return a sensor's settings once `planes` are replaced: it keeps its orientation."""
        plane = next((each for each in planes if each["name"] == sensor["plane"]), None)
        if plane is None or sensor["role"] != "poa":
            return sensor | {"plane": None}
        if plane["tracker"]:
            raise PyranodeError(
                f"{self.label('tilt')} would replace the tracker {plane['name']}, on which the "
                f"sensor {name} lies. Add the new plane to the station file instead."
            )
        return sensor | {"plane": None, "tilt": plane["tilt"], "azimuth": plane["azimuth"]}

    def site_over(self, base: Mapping[str, Any]) -> Site:
        """Return the site, with `base` for whatever is not overridden."""
        merged = self._settings(base)
        return checked(Site, {k: merged[k] for k in merged.keys() & Site.model_fields}, self.label)

    def plant_over(self, base: Mapping[str, Any], needs_plane: bool = True) -> Plant:
        """Return the site and planes, with `base` for whatever is not overridden.

        A tilt or an azimuth replaces all planes with a single fixed one; an albedo or a
        transposition changes them all. If `needs_plane` is false and no plane is given anywhere,
        the plant has none.
        """
        merged = self._settings(base)
        if not (needs_plane or self.plane or "planes" in merged):
            level = merged | {"planes": [{"tilt": 0, "azimuth": 180}]}
            return checked(Plant, level, self.label).model_copy(update={"planes": []})
        planes = merged.get("planes", [{}])
        if self.plane.keys() & {"tilt", "azimuth"}:
            if sensors := merged.get("sensors"):
                merged["sensors"] = {n: self._set_free(n, s, planes) for n, s in sensors.items()}
            kept = planes[0].keys() & {"tilt", "azimuth", "albedo", "transposition"}
            planes = [{key: planes[0][key] for key in kept}]
        planes = [{**each, **self.plane} for each in planes]
        return checked(Plant, merged | {"planes": planes}, self.label)

    def applied_to(self, plant: Plant) -> Plant:
        """Return a plant with the overrides worked in."""
        if self.file or self.site or self.plane:
            return self.plant_over(plant.model_dump())
        return plant

    def warnings(self, plant: Plant) -> list[str]:
        """Return `plant.warnings()`, but only if the user gave a station file or an azimuth."""
        return plant.warnings() if self.file or "azimuth" in self.plane else []
