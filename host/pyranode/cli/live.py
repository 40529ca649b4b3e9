"""One line for each live minute."""

from pyranode.service.collector.live import LiveMinute
from pyranode.station.roles import MEASURED, ROLES
from pyranode.station.site import plane_suffix
from pyranode_core import flags


def _watts(value: float | None) -> str:
    return "     -" if value is None else f"{value:6.1f}"


def print_live(minute: LiveMinute) -> None:
    """Print a minute to standard output, at once."""
    values, planes = minute.values, minute.plant.planes
    parts = [values["time"][:16] + "Z" if values["time"] else "time unknown     "]
    parts += [minute.station, f"ghi {_watts(values['ghi'])}"]
    if "dhi" in values:
        parts += [f"{name} {_watts(values[name])}" for name in ("dhi", "dni")]
        for plane in planes:
            in_plane = values["poa_global" + plane_suffix(planes, plane)]
            parts.append(f"poa {plane.name} {_watts(in_plane)}")
    parts.append("W/m2")
    if values.get("sky"):
        parts.append(values["sky"])
    parts += flags.names(values["flags"] & ~flags.LOW_SUN)
    sensors = (minute.plant.sensors or {}).items()
    named = {f"measured_{name}": ROLES[sensor.role] for name, sensor in sensors}
    for column, role in (MEASURED | named).items():
        if values.get(column) is not None:
            in_ascii = role.with_unit(values[column]).replace("²", "2").replace("°", "deg")
            parts.append(f"{column} {in_ascii}")
    print("  ".join(parts), flush=True)
