"""The shipped recipe, run without some of the stations."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from benchmarks.report import note
from pyranode.irradiance.separation import coefficients
from pyranode_training.recipe import train
from pyranode_training.stations import read_spread_stations, read_stations
from support import needs

LONG = ("dtu_lyngby", "abashiri", "qiqihar")
TABLE = (*LONG, "malanville", "bumbuna", "campo_grande")
PERIODS = {"dtu_lyngby": slice("2016", "2018"), "cachoeira_paulista": slice("2017-08", "2017-12")}
# A fit leaves out every station whose name begins so, and thus all years of a place together.
FOLDS = (
    ("dtu_lyngby", "malanville", "desert_rock"),
    ("abashiri", "brasilia", "holzkirchen"),
    ("qiqihar", "golden"),
    ("bumbuna", "campo_grande", "bondville", "lanyu"),
    ("cachoeira_paulista", "penn_state", "sioux_falls", "de_aar"),
)
# Inputs, recipe and the bounds' margin were chosen on these, so they count in no mean.
CHOSEN_ON = FOLDS[-1]


def fold_of(name):
    return next(number for number, fold in enumerate(FOLDS) if name.startswith(fold))


def train_folds(folder, numbers=None):
    """Fit each fold that the folder lacks, a process to a core."""

    def run(number):
        note(f"Leaving out {', '.join(FOLDS[number])}")
        command = [sys.executable, "-m", "benchmarks.left_out", str(number), folder / str(number)]
        subprocess.run(command, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}, check=True)

    wanted = range(len(FOLDS)) if numbers is None else numbers
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(run, [n for n in wanted if not (folder / str(n) / "bounds.json").exists()]))


@contextmanager
def shipped_without(name, folder):
    """Let the product find the files of the fold that never saw a station, in place of its own."""
    own, coefficients.FOLDER = coefficients.FOLDER, folder / str(fold_of(name))
    try:
        yield
    finally:
        coefficients.FOLDER = own


if __name__ == "__main__":
    fold, output, source = FOLDS[int(sys.argv[1])], Path(sys.argv[2]), needs.data("stations")
    groups = (read_stations(source), read_spread_stations(source))
    files = train(*([s for s in group if not s.name.startswith(fold)] for group in groups))
    output.mkdir(parents=True, exist_ok=True)
    for file, data in files.items():
        (output / file).write_bytes(data)
