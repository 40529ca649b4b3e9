"""`import` and `export` beside `pyranode estimate`, and how soon a followed file's row is shown."""

import subprocess
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.report import best_seconds, finish, note
from support import needs
from support.command import PYRANODE, start
from support.sources import append, station_file, toa5_header, toa5_row

ROUNDS = 2
measured, site = needs.station("abashiri")
minutes = pd.date_range("2014", periods=10 * 525_600, freq="min")
year = measured[["ghi", "dhi"]].reindex(
    pd.date_range("2023", periods=525_600, freq="min", tz="UTC")
)


def run(*arguments):
    subprocess.run([*PYRANODE, *map(str, arguments)], check=True, capture_output=True)


def write(path, years):
    cells = year.to_csv(header=False, index=False, lineterminator="\n").splitlines()
    with path.open("w") as file:
        file.write("time,ghi,dhi\n")
        for first in range(0, years * len(year), len(year)):
            stamps = minutes[first : first + len(year)].to_numpy("datetime64[m]").astype(str)
            file.writelines(f"{a}Z,{b}\n" for a, b in zip(stamps, cells, strict=True))
    return path


def slowest_row_seconds(folder):
    """Return the longest time from appending a row to its line, which follows its publishing."""
    config = station_file(folder, 'file = "mast.dat"\ntz = "UTC"\ninterval = 1', "followed")
    append(folder / "mast.dat", toa5_header("SlrW_Avg"))
    collector, waits = start("collect", "--config", config, "--db", folder / "followed.db"), []
    try:
        collector.stderr.readline()
        now = pd.Timestamp.now("UTC").floor("min")
        for ago in (3, 2, 1, 0):
            began = time.perf_counter()
            append(folder / "mast.dat", toa5_row(now - pd.Timedelta(minutes=ago), 1))
            assert "ghi" in collector.stdout.readline()
            waits.append(time.perf_counter() - began)
    finally:
        collector.kill()
    return max(waits)


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    config, one, ten = (
        folder / "site.toml",
        write(folder / "1.csv", 1),
        write(folder / "10.csv", 10),
    )
    place = (f"--lat={site['latitude']}", f"--lon={site['longitude']}", "--tilt=35")
    run("init", *place, "--file", one, "-o", config)

    def store(file, fresh=True):
        for old in folder.glob("store.db*") if fresh else ():
            old.unlink()
        return best_seconds(
            lambda: run("import", file, "--config", config, "--db", folder / "store.db"), 1
        )

    def estimate():
        run("estimate", one, "--config", config, "-o", folder / "out.csv")

    def export():
        run("export", "--db", folder / "store.db", "-o", folder / "out.csv")

    rounds = []
    for number in range(ROUNDS):  # in turns, so that a machine's slow spells favour none
        note(f"Round {number + 1} of {ROUNDS}")
        first = [best_seconds(estimate, 1), store(one), best_seconds(export, 1)]
        rounds.append([*first, store(one, False), store(ten)])
    estimating, importing, exporting, again, decade = map(min, zip(*rounds, strict=True))
    finish(
        {
            "estimate_seconds": estimating,
            "import_seconds": importing,
            "import_over_estimate": importing / estimating,
            "export_over_estimate": exporting / estimating,
            "again_seconds": again,
            "ten_years_over_one": decade / importing,
            "row_shown_seconds": slowest_row_seconds(folder),
        }
    )
