"""A made-up month as a Campbell logger would write it, for trying the commands on."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd

from pyranode.formats.output import replacing
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.pipeline.series import results_of
from pyranode.station.site import Plane, Plant
from pyranode.studies.variability.fits import read_fit
from pyranode.studies.variability.hours import Hours
from pyranode.studies.variability.synthesis import synthesize
from pyranode_core import models

PLANE = Plane(tilt=35, azimuth=180, transposition="perez")
SITE = Plant(latitude=35.7, longitude=139.5, timezone="+09:00", planes=[PLANE])
GAIN = 0.96  # the pyranometer reads 4 % low, to give a calibration something to find
PEAK_KW = 75
DESCRIPTION = (
    f"June 2026 at {SITE.latitude}° N, {SITE.longitude}° E, stamped in {SITE.timezone}. "
    f"It is made up, and its GHI reads {100 * (1 - GAIN):.0f} % low."
)
_DAYS = 30


def _true_ghi(rows: Observed) -> np.ndarray:
    """Return minutes of clear, mixed and overcast days, the same on every run."""
    random = np.random.default_rng(4)
    daily = random.choice([1.05, 1.02, 0.85, 0.65, 0.3], _DAYS).repeat(24)
    share = daily + (daily < 1) * random.normal(0, 0.1, len(daily))
    means = rows.clear["ghi"].reshape(-1, 60).mean(axis=1) * share.clip(0.1, 1.05)
    return synthesize(Hours(rows.minutes[::60], means, SITE), read_fit(None), seed=1)


def write_sample(path: Path) -> None:
    """Write a TOA5 table of minutes. Its DHI, DNI and in-plane light are our own model's."""
    starts = pd.date_range("2026-06-01", periods=1440 * _DAYS, freq="min", tz=SITE.zone)
    minutes = minutes_of(starts)
    ghi = _true_ghi(Observed(SITE, minutes, {}))
    light = pd.concat(results_of(Observed(SITE, minutes, {"ghi": ghi}), SITE, models.DEFAULT))
    poa = light["poa_global"].to_numpy()
    air = 22 - 4 * np.cos(2 * np.pi * (np.arange(len(ghi)) / 1440 - 0.1))
    power = 0.88 * PEAK_KW * poa / 1000 * (1 - 0.0035 * (air + 0.03 * poa - 25))
    columns = {
        ("GHI_Avg", "W/m^2"): GAIN * ghi,
        ("Reference_Avg", "W/m^2"): ghi,
        ("DHI_Avg", "W/m^2"): light["dhi"].to_numpy(),
        ("DNI_Avg", "W/m^2"): light["dni"].to_numpy(),
        ("POA_Avg", "W/m^2"): poa,
        ("AirTC_Avg", "Deg C"): air,
        ("Power_Avg", "kW"): power,
    }
    header = [
        ["TOA5", "mast", "CR1000X", "0", "made up", "CPU:mast.CR1X", "0", "FixedPointRows"],
        ["TIMESTAMP", "RECORD", *(name for name, _ in columns)],
        ["TS", "RN", *(unit for _, unit in columns)],
        ["", "", *["Avg"] * len(columns)],
    ]
    ends = (starts + pd.Timedelta(minutes=1)).strftime("%Y-%m-%d %H:%M:%S")
    rows = pd.DataFrame(np.column_stack(list(columns.values()))).round(2).reset_index()
    text = "".join('"' + '","'.join(line) + '"\r\n' for line in header)
    text += rows.set_axis(ends).to_csv(
        header=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\r\n"
    )
    with replacing(path) as file:
        file.write(text.encode())
