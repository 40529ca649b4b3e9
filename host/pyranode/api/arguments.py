"""What `estimate` and `Stream` make of their arguments, and how the library warns."""

import os
import warnings as python_warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pyranode.errors import PyranodeWarning
from pyranode.formats.coefficients import in_use
from pyranode.irradiance.separation.adaptation import serves_minutes_only
from pyranode.irradiance.separation.choice import choose_model
from pyranode.station.config import load_station
from pyranode.station.overrides import Overrides
from pyranode.station.site import Plant
from pyranode_core.coefficients import Coefficients

FilePath = str | os.PathLike[str]


def warn(warnings: Iterable[str], stacklevel: int = 3) -> None:
    """Issue each warning as a `PyranodeWarning`, attributed to the user's own line of code."""
    for warning in warnings:
        text = warning.removeprefix("Warning").lstrip(",: ")
        python_warnings.warn(text[:1].upper() + text[1:], PyranodeWarning, stacklevel)


class Settings(NamedTuple):
    """A site with its planes and coefficients, and the warnings about them."""

    plant: Plant
    coefficients: Coefficients
    warnings: list[str]

    def model_for(self, asked: str | None, step: int) -> tuple[str, list[str]]:
        """Return the model for rows of `step` minutes, and a notice of any setting not followed."""
        own = serves_minutes_only(self.coefficients)
        model, notice = choose_model(asked, step, self.plant.model, own)
        return model, [notice] if notice else []


def settings_of(
    site: Mapping[str, Any],
    plane: Mapping[str, Any],
    config: FilePath | None,
    coefficients: FilePath | None,
    stated: Mapping[str, float],
) -> Settings:
    """Let arguments outrank a station file, and that the coordinates which a file `stated`."""
    station = None if config is None else load_station(Path(config))
    site, plane = ({k: v for k, v in each.items() if v is not None} for each in (site, plane))
    overrides = Overrides(station, site, plane)
    plant = overrides.plant_over(stated, needs_plane=False)
    fitted, notes = in_use(None if coefficients is None else Path(coefficients), station)
    return Settings(plant, fitted, overrides.warnings(plant) + notes)
