"""What a test may need from outside the project. Where it is absent, the test skips."""

import os
import shutil
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from pyranode.board.simulator.brokers import find_mosquitto

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("PYRANODE_DATA", ROOT.parent / "shared"))


def data(name):
    if not (DATA / name).exists():
        pytest.skip(f"needs {name} of the reference data; set PYRANODE_DATA")
    return DATA / name


@cache
def station(name, folder="stations"):
    """Return a station's measurements, and its site as `estimate` takes it."""
    place = pd.read_csv(data(f"{folder}/sites.csv"), index_col="site").loc[name]
    table = pd.read_csv(data(f"{folder}/{name}.csv.gz"), index_col="time")
    table.index = pd.to_datetime(table.index, format="ISO8601")
    return table, {key: float(place[key]) for key in ("latitude", "longitude", "altitude")}


def program(name):
    path = find_mosquitto() if name == "mosquitto" else shutil.which(name)
    if not path:
        pytest.skip(f"needs {name}")
    return path
