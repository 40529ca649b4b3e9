"""Transposition: from GHI, DHI and DNI to the irradiance on a plane.

A plane may be fixed or a tracker, stand alone or in rows, and have a rear side.
"""

from dataclasses import dataclass, replace

import numpy as np
from pvlib import irradiance, tracking
from pvlib.bifacial import infinite_sheds

from pyranode.irradiance.arrays import Bools, Floats
from pyranode.irradiance.plane import horizon as hills
from pyranode.irradiance.plane.sky_light import Components
from pyranode.irradiance.plane.surroundings import Surroundings
from pyranode.station.horizon import Horizon
from pyranode.station.site import Plane, PlaneCorrection

Factor = Floats | float


@dataclass(frozen=True)
class Face:
    """One side of a plane, with the W/m² that it gets for 1 W/m² of each kind of light.

    `tilt` and `azimuth` are in degrees. Each field is one number, or has a value for each interval.
    """

    tilt: Factor
    azimuth: Factor
    sun: Floats  # of the beam and the circumsolar light
    sky: Factor  # of the isotropic sky
    band: Factor  # of Perez's horizon band
    sunlit_ground: Factor  # of beam and circumsolar light on the ground, at an albedo of 1
    skylit_ground: Factor  # of isotropic light on the ground, at an albedo of 1


def _orientation(plane: Plane, sun: Components) -> tuple[Factor, Factor]:
    """Return a plane's tilt and azimuth in degrees; for a tracker, those of each interval.

    At night a tracker rests unrotated.
    """
    if plane.tracker is None:
        return plane.tilt, plane.azimuth
    with np.errstate(invalid="ignore"):
        angles = tracking.singleaxis(
            sun.zenith, sun.azimuth, plane.tilt, plane.azimuth, **plane.tracker.model_dump()
        )
    return (
        np.nan_to_num(angles["surface_tilt"], nan=plane.tilt),
        np.nan_to_num(angles["surface_azimuth"], nan=plane.azimuth),
    )


def _lone_face(tilt: Factor, azimuth: Factor, sun: Components) -> Face:
    """Return the face of a plane that nothing shades."""
    cos_incidence = irradiance.aoi_projection(tilt, azimuth, sun.zenith, sun.azimuth)
    cos, sin = np.cos(np.radians(tilt)), np.sin(np.radians(tilt))
    ground = (1 - cos) / 2
    return Face(tilt, azimuth, np.maximum(cos_incidence, 0), (1 + cos) / 2, sin, ground, ground)


def _row_face(tilt: Factor, azimuth: Factor, sun: Components, plane: Plane) -> Face:
    """Return the face of a plane in rows, by pvlib's `infinite_sheds` (Mikofski et al., 2019).

    The model is run for a unit beam and for a unit isotropic sky, which gives the factors.
    """
    assert plane.rows
    assert plane.gcr
    beam = np.array([[1.0], [0.0]]) * np.ones(len(sun.zenith))
    with np.errstate(invalid="ignore", divide="ignore"):
        found = infinite_sheds.get_irradiance_poa(
            tilt, azimuth, np.minimum(sun.zenith, 89.9), sun.azimuth, plane.gcr, plane.rows.height,
            plane.rows.width / plane.gcr, ghi=1, dhi=1 - beam, dni=beam, albedo=1,
        )  # fmt: skip
    band = np.sin(np.radians(tilt)) * hills.band_between_rows(tilt, plane.gcr)
    direct, sky = found["poa_direct"][0], found["poa_sky_diffuse"][1]
    return Face(tilt, azimuth, direct, sky, band, *found["poa_ground_diffuse"])


def _behind_horizon(face: Face, horizon: Horizon, gcr: float | None) -> Face:
    """Return a face without the sky that hills hide from it.

    Measured DHI already lacks what they hide from the pyranometer, so that share is given back.
    """
    angles = np.column_stack(np.broadcast_arrays(face.tilt, face.azimuth))
    # A tracker's positions are rounded to half a degree.
    angles, rows = np.unique(
        np.rint(2 * angles) / 2 if np.ndim(face.tilt) else angles, False, True, axis=0
    )
    views = [hills.hidden_view(horizon, *each, gcr) for each in angles.tolist()]
    sky, band = np.reshape(views, (-1, 2))[rows.ravel()].T
    level = 1 - hills.hidden_view(horizon, 0.0, 0.0, None)[0]
    return replace(face, sky=np.maximum(face.sky - sky, 0) / level, band=face.band * (1 - band))


def _corrected(face: Face, by: PlaneCorrection) -> Face:
    """Return a face that gets a campaign's multiple of each kind of light."""
    return replace(
        face,
        sun=face.sun * by.beam,
        sky=face.sky * by.sky,
        band=face.band * by.sky,
        sunlit_ground=face.sunlit_ground * by.ground,
        skylit_ground=face.skylit_ground * by.ground,
    )


class Facing:
    """A plane's geometry under the sun of each interval, ready to transpose irradiance.

    Only the angles of `sun` are read, so one `Facing` serves any split of the same intervals. The
    sky is Hay's or Perez's, as `plane.transposition` says; see `Components`.
    """

    def __init__(self, sun: Components, plane: Plane, around: Surroundings | None = None) -> None:
        around = around or Surroundings()
        self._perez, self._visible = plane.transposition == "perez", around.visible
        self.albedo = around.albedo(plane)

        def face(tilt: Factor, azimuth: Factor) -> Face:
            in_rows = plane.rows and len(sun.zenith)
            made = (
                _row_face(tilt, azimuth, sun, plane) if in_rows else _lone_face(tilt, azimuth, sun)
            )
            return _behind_horizon(made, around.horizon, plane.gcr) if around.horizon else made

        tilt, azimuth = _orientation(plane, sun)
        front = face(tilt, azimuth)
        self.front = _corrected(front, plane.correction) if plane.correction else front
        self.rear = face(180 - tilt, (azimuth + 180) % 360) if plane.bifacial else None

    def _sky(self, light: Components, face: Face) -> tuple[Floats, Floats, Bools]:
        """Return a face's sky diffuse, the horizontal's isotropic part, and where a limit acted."""
        if not self._perez:
            isotropic, circumsolar, _, _ = light.hay
            return (
                isotropic * face.sky + circumsolar * face.sun,
                isotropic,
                np.zeros(len(isotropic), np.bool_),
            )
        isotropic, circumsolar, band, cos_zenith = light.perez
        # The split keeps Hay's circumsolar light within bounds, but Perez finds its own, even
        # behind a hill. What is too much is spread over the sky.
        visible = circumsolar * self._visible
        cut = (light.zenith > 80) & (visible > light.dni_extra - light.dni) & (face.sun > 0)
        kept = np.where(cut, light.dni_extra - light.dni, visible)
        isotropic = isotropic + (circumsolar - kept) * cos_zenith
        return (
            np.maximum(isotropic * face.sky + kept * face.sun + band * face.band, 0),
            isotropic,
            cut,
        )

    def _parts(self, light: Components, face: Face) -> tuple[Floats, Floats, Floats, Bools]:
        """Return a face's direct, sky and ground irradiance in W/m², and where a limit acted."""
        sky, isotropic, limited = self._sky(light, face)
        ground = light.ghi * face.sunlit_ground
        if face.skylit_ground is not face.sunlit_ground:
            ground += isotropic * (face.skylit_ground - face.sunlit_ground)
        return light.dni * face.sun, sky, ground * self.albedo, limited

    def front_light(self, light: Components) -> Floats:
        """Return `poa_global`, the whole irradiance on the front, in W/m²."""
        direct, sky, ground, _ = self._parts(light, self.front)
        return direct + sky + ground

    def light(self, light: Components) -> tuple[dict[str, Floats], Bools]:
        """Return the `poa_` columns in W/m², and the rows where circumsolar light was limited."""
        direct, sky, ground, limited = self._parts(light, self.front)
        columns = {
            "poa_global": direct + sky + ground,
            "poa_direct": direct,
            "poa_sky_diffuse": sky,
            "poa_ground_diffuse": ground,
        }
        if self.rear:
            columns["poa_rear"] = np.sum(self._parts(light, self.rear)[:3], axis=0)
        return columns, limited
