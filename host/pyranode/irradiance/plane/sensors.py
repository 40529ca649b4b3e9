"""Which rows have no sensor for GHI, and which sensors in a plane can stand in for one."""

from collections.abc import Collection

import numpy as np

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Bools
from pyranode.irradiance.observed import Observed
from pyranode.station.site import PLAIN_SENSORS, Plane, Plant, Site
from pyranode_core.flags import DERIVED

_SAY_WHERE = (
    "Give the sensor's tilt and azimuth as the only plane, or say where it lies under [channels]: "
    'poa = {plane = "NAME"}.'
)


def channels_of(role: str, site: Site, channels: Collection[str]) -> list[str]:
    """Return those of some channels that have a role."""
    known = site.sensor_of if isinstance(site, Plant) else PLAIN_SENSORS.get
    return [name for name in channels if (sensor := known(name)) and sensor.role == role]


def without_ghi(observed: Observed) -> Bools:
    """Mark the rows for which the station has no channel of GHI. A sensor that fails is one."""
    lacking = np.full(len(observed), "ghi" not in observed)
    if "ghi" in observed.flags:
        lacking |= observed.flags["ghi"] & DERIVED > 0
    return lacking & (set(channels_of("ghi", observed.site, observed.columns)) <= {"ghi"})


def sensor_planes(site: Site, channels: Collection[str]) -> dict[str, Plane]:
    """Return the plane of each `poa` channel whose orientation is known, if there is no GHI.

    A sensor with a tilt of its own has the ground and the sky of the plant's first plane. If the
    plant has one plane and no sensor names it, the channel `poa` is taken to lie there.
    """
    if not isinstance(site, Plant):
        return {}
    found, names = {}, channels_of("poa", site, channels)
    sensors = {name: sensor for name in names if (sensor := site.sensor_of(name))}
    alone = len(site.planes) == 1 and not any(each.plane for each in sensors.values())
    like = site.planes[0].model_dump(include={"albedo", "transposition"}) if site.planes else {}
    for name, sensor in sensors.items():
        if sensor.tilt is not None:
            found[name] = Plane(tilt=sensor.tilt, azimuth=sensor.azimuth or 0, **like)
        for plane in site.planes:
            if plane.name == sensor.plane or (alone and name == "poa" and name not in found):
                found[name] = plane
    return found


def with_poa_placed(plant: Plant, channels: Collection[str]) -> Plant:
    """Return a plant without GHI, with `poa` in the plane where `sensor_planes` takes it to lie."""
    plane, sensors = (
        sensor_planes(plant, channels).get("poa"),
        PLAIN_SENSORS | (plant.sensors or {}),
    )
    if not any(plane is each for each in plant.planes) or plane is None:
        return plant
    placed = sensors["poa"].model_copy(update={"plane": plane.name})
    return plant.model_copy(update={"sensors": (plant.sensors or {}) | {"poa": placed}})


def origin_of_ghi(plant: Plant, channels: Collection[str]) -> list[str]:
    """Return a note on where GHI comes from, unless one of a station's `channels` measures it.

    Raises PyranodeError if none of them can give it.
    """
    if channels_of("ghi", plant, channels):
        return []
    planes = sensor_planes(plant, channels)
    if not planes:
        if unplaced := channels_of("poa", plant, channels):
            raise PyranodeError(
                f"There is no GHI, and the orientation of {unplaced[0]} is not known. {_SAY_WHERE}"
            )
        raise PyranodeError("There is no GHI, and no sensor in a plane. Add a column ghi or poa.")
    words = f"GHI is not measured. It is derived from {', '.join(planes)}, and flagged as derived."
    sensor = plant.sensor_of("poa")
    if "poa" in planes and sensor and not sensor.plane and sensor.tilt is None:
        words += f" The sensor poa is taken to lie in the only plane, {planes['poa']}."
    return [words]
