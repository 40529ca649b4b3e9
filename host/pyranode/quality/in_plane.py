"""How the tests of clock, unit and sensor read a station whose only light is that of a plane."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyranode.irradiance.arrays import Floats
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.plane.sensors import channels_of, sensor_planes
from pyranode.irradiance.plane.sky_light import Components
from pyranode.irradiance.plane.surroundings import Surroundings
from pyranode.irradiance.plane.transpose import Facing
from pyranode.quality.finding import Finding
from pyranode.station.roles import spoken
from pyranode.station.site import Plane
from pyranode_core.flags import DERIVED

_MOST_LIGHT = 1700  # W/m², on any plane
_MISFIT_MINUTES, _MISFIT_DAYS = 60, 0.1  # in a day, and on what share of the days


class Leading(NamedTuple):
    """The channel that a station's light rests on, and its plane if that is known."""

    name: str = "ghi"
    in_plane: bool = False
    plane: Plane | None = None

    def named(self, finding: Finding) -> Finding:
        """Return a finding about GHI as one about this channel."""
        words = finding.message.replace("GHI", spoken(self.name))
        return replace(finding, message=words.replace("ghi [", f"{self.name} ["))

    def gets_the_sun(self, latitude: float) -> bool:
        """Whether a clear day is known to be about as bright here as on the horizontal."""
        if (plane := self.plane) is None:
            return not self.in_plane
        towards_equator = np.cos(np.radians(plane.azimuth)) * latitude < 1e-6
        return plane.tilt <= (45 if towards_equator else 15)


def leading(observed: Observed) -> Leading:
    """Return GHI if the station has that channel, or else another of GHI, or its flattest plane."""
    site, lacking = observed.site, observed.flags.get("ghi", 0 * observed.minutes) & DERIVED
    if "ghi" in observed and not (len(observed) and lacking.all()):
        return Leading()
    names = [name for name in observed.columns if name != "ghi"]
    planes = sensor_planes(site, names)
    known = sorted(planes, key=lambda name: planes[name].tilt)
    found = [Leading(name) for name in channels_of("ghi", site, names)]
    found += [Leading(n, True, planes.get(n)) for n in known or channels_of("poa", site, names)]
    return (found or [Leading()])[0]


def leading_alone(observed: Observed) -> Observed:
    """Return the rows with their `leading` channel and no other."""
    name = leading(observed).name
    return replace(observed, columns={name: observed[name]}, flags={}, factors={})


def facing(observed: Observed, plane: Plane) -> Facing:
    """Return a plane under the sun of some rows, at an open site with the usual albedo."""
    normal = observed.sun.normal_dw / 10
    sun = Components(normal, normal, normal, normal, *observed.angles)
    return Facing(sun, plane.model_copy(update={"albedo": 0.2}), Surroundings())


def as_if_level(observed: Observed, light: Floats) -> Floats:
    """Return a plane's light without what it may owe to its tilt, while the sun may be up."""
    up = observed.cos_zenith > -0.0022 * observed.step
    level = observed.sun.normal_dw / 10 * np.maximum(observed.cos_zenith, 0) + 20
    return np.where(up & (light < _MOST_LIGHT), np.minimum(light, level), light)


def wrong_plane(observed: Observed, lead: Leading) -> Iterator[Finding]:
    """Hours with more light than the whole beam, a bright sky and snow can put on that plane."""
    if lead.plane is None:
        return
    beam = facing(observed, lead.plane.model_copy(update={"rows": None})).front.sun
    most = observed.sun.normal_dw / 10 * (beam + 0.7 * observed.cos_zenith) + 60
    beyond = (observed[lead.name] > most) & (observed.cos_zenith > 0.1)
    days, counts = np.unique(observed.days[beyond], return_counts=True)
    days = days[counts * observed.step >= _MISFIT_MINUTES]
    if len(days) > _MISFIT_DAYS * len(np.unique(observed.days)):
        words = (
            f"For hours {spoken(lead.name)} has more light than a plane at {lead.plane.tilt:g}°/"
            f"{lead.plane.azimuth:g}° can get, so what is derived from it is wrong. Check the tilt "
            "and the azimuth, which runs clockwise from north, then the clock."
        )
        yield Finding("tilted", words, days)
