"""A month's total on a plane whose sensor is out all month, against what that sensor read.

Each month has a store of its own, with the sensors' earlier months and nothing later. `planes` runs
this.
"""

import json
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.report import note
from support import needs
from support.command import pyranode

WALLS = ("poa_90_0", "poa_90_90", "poa_90_180", "poa_90_270")
GOLDEN = ("golden_walls_hourly", "-07:00")
# Each with its site, its zone, its sensors, and any further line of its planes.
CASES = {
    "walls": (*GOLDEN, WALLS, ""),
    "walls with Perez": (*GOLDEN, WALLS, 'transposition = "perez"'),
    "walls with measured albedo": (*GOLDEN, WALLS, 'albedo = "measured"'),
    "Golden at 40°": (*GOLDEN, ("poa_40_180",), ""),
    "Madrid at 30°": ("madrid_upm_plant", "+01:00", ("poa_30_160",), ""),
}


def station_file(site, zone, sensors, more):
    lines = ['name = "site"', f'timezone = "{zone}"', *(f"{k} = {v}" for k, v in site.items())]
    for name in sensors:
        _, tilt, azimuth = name.split("_")
        lines += ["[[planes]]", f'name = "{name[4:]}"', f"tilt = {tilt}", f"azimuth = {azimuth}"]
        lines.append(more)
    placed = [f'{name} = {{role = "poa", plane = "{name[4:]}"}}' for name in sensors]
    return "\n".join([*lines, "[channels]", "ghi = {}", *placed, ""])


def planes_of(table, config, month):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table.to_csv(folder / "in.csv")
        (folder / "site.toml").write_text(config)
        db = ("--db", folder / "db")
        stored = pyranode("import", folder / "in.csv", "--config", folder / "site.toml", *db)
        assert stored.code == 0, stored.err
        return json.loads(pyranode("report", *db, "--month", month, "--json").out)["planes"]


def months_of(name, zone, sensors, more):
    """Yield the errors of each month in which both GHI and the sensor are nearly whole."""
    measured, site = needs.station(name, "plants")
    measured = measured.filter(["ghi", "ghi_up", *sensors]).tz_convert(zone)
    config = station_file(site, zone, sensors, more)
    months = measured.index.tz_localize(None).to_period("M")
    for month in months.unique()[2:]:
        table = measured[(months > month - 4) & (months <= month)].copy()
        whole = planes_of(table, config, str(month))
        table.loc[str(month), list(sensors)] = None
        for sensor, true, without in zip(
            sensors, whole, planes_of(table, config, str(month)), strict=True
        ):
            if min(true[f"{k}completeness"]["daylight"] or 0 for k in ("", "measured_")) < 0.95:
                continue
            truth, total = true["total"]["kwh_m2"], without["total"]
            yield {
                "sensor": sensor,
                "untied": 100 * abs(without["irradiation_kwh_m2"] / true["measured_kwh_m2"] - 1),
                "tied": 100 * abs(total["kwh_m2"] / truth - 1),
                "held": 100 * (total["low_kwh_m2"] <= truth <= total["high_kwh_m2"]),
            }


def figures():
    """Print each case's errors in percent, and return them."""
    found = {}
    for title, case in CASES.items():
        note(f"Months without the sensor: {title}")
        table = pd.DataFrame(months_of(*case))
        found[title] = {
            "untied": table.untied.mean(),
            "tied": table.tied.mean(),
            "worst plane": table.groupby("sensor").tied.mean().max(),
            "worst month": table.tied.max(),
            "within bounds": table.held.mean(),
        }
    print(pd.DataFrame(found).T.round(1).to_string(), end="\n\n")
    return {f"{title} {k}": float(v) for title, own in found.items() for k, v in own.items()}
