"""What measurements must offer before models can be compared on them.

`name` is what an error message calls their source.
"""

from collections.abc import Sequence
from typing import Literal

from pyranode.errors import PyranodeError
from pyranode.formats.reading import Measurements
from pyranode.formats.selection import refuse_empty
from pyranode.irradiance.separation.choice import choose_model
from pyranode.station.site import Plane


def comparison_step(data: Measurements, every: Literal["1min", "1h"] | None, name: object) -> int:
    """Return the step to compare at, in minutes: `every`, or else that of the measurements.

    Raises PyranodeError if they are empty, too coarse to split, or cannot be averaged to `every`.
    """
    refuse_empty(data, name)
    choose_model(None, data.step_minutes)  # refuses a step that no model can split
    step = {None: data.step_minutes, "1min": 1, "1h": 60}[every]
    if step % data.step_minutes:
        raise PyranodeError(
            f"{name}: its step of {data.step_minutes} minutes does not divide {every}. "
            "Leave --every out."
        )
    return step


def require_reference(data: Measurements, planes: Sequence[Plane], name: object) -> None:
    """Raise PyranodeError if there is nothing to score against.

    That takes measured DHI or DNI, or `planes`, which describes the plane of a measured `poa`.
    """
    if not (planes or {"dhi", "dni"} & set(data.table)):
        raise PyranodeError(
            f"{name}: has no DHI, DNI or plane to compare with. Name one with --column dhi=NAME, "
            "or --column poa=NAME with --tilt and --azimuth."
        )
