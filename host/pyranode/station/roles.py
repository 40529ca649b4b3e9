"""The roles: the quantities that a channel or a column can hold, such as `ghi` or `temp_air`.

A new role is one more row here. If a logger is to measure it, `pyranode_core.record.ROLES` lists it
too.
"""

from dataclasses import dataclass

from pyranode_core.record import decimals


@dataclass(frozen=True)
class Role:
    """A measured quantity. A value beyond `least` and `most` is a fault, not a measurement."""

    name: str
    title: str
    unit: str
    least: float
    most: float

    @property
    def is_light(self) -> bool:
        """Whether it is an irradiance, whose negative values are a sensor's offset at night."""
        return self.unit == "W/m²"

    def with_unit(self, value: float) -> str:
        """Return a value as text, to the decimal places that a logger keeps: `3.25 kW`."""
        return f"{value:.{decimals(self.name)}f} {self.unit}"

    @property
    def column(self) -> str:
        """Its column among results: `measured_ROLE`, as `dhi` and `dni` name the estimates there.

        GHI, which is never estimated, keeps its name.
        """
        return self.name if self.name == "ghi" else f"measured_{self.name}"


ROLES = {
    role.name: role
    for role in (
        Role("ghi", "global horizontal", "W/m²", -100, 2500),
        Role("dhi", "diffuse", "W/m²", -100, 2500),
        Role("dni", "direct normal", "W/m²", -100, 2500),
        Role("poa", "in plane", "W/m²", -100, 2500),
        Role("reference", "reference", "W/m²", -100, 2500),
        Role("ghi_up", "from the ground", "W/m²", -100, 2500),
        Role("albedo", "albedo", "", 0, 1),
        Role("poa_rear", "rear side", "W/m²", -100, 2500),
        Role("temp_air", "air temperature", "°C", -90, 65),
        Role("temp_module", "module temperature", "°C", -90, 120),
        Role("wind_speed", "wind speed", "m/s", 0, 115),
        Role("power", "AC power", "kW", -1e5, 5e6),
    )
}
# The roles beside GHI, by their columns among results.
MEASURED = {role.column: role for role in ROLES.values() if role.name != "ghi"}
# GHI's standard deviation, least and greatest sample within an interval, in W/m². These are no
# roles: they describe GHI's own sensor.
SPREAD = ("ghi_sd", "ghi_min", "ghi_max")
# What a table's columns add to a channel's name, for the statistics beside its mean.
STATISTICS = ("_min", "_max", "_sd", "_samples", "_flags")
# A station needs a channel of one of these, since all other light can be derived from either.
PRIMARY = ("ghi", "poa")

_ESTIMATED = (
    "dhi",
    "dni",
    "poa_global",
    "poa_direct",
    "poa_sky_diffuse",
    "poa_ground_diffuse",
    "poa_rear",
)


def is_summable_light(name: str) -> bool:
    """Whether a column is GHI or an estimate that can simply be added up."""
    return name in ("ghi", *_ESTIMATED) or name.startswith(_ESTIMATED[2:])


def spoken(name: str) -> str:
    """Return a channel's name as a message has it: `GHI`, but `temp_air`."""
    return name.upper() if name in ("ghi", "dhi", "dni", "poa") else name


# The roles that show whether there was light, where GHI shows none.
WITNESSES = ("dhi", "dni", "poa", "reference", "power")
WARMTHS = ("temp_module", "temp_air")  # which tell how much light a plant's power stands for
