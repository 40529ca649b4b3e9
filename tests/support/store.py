"""Reading a store with SQL alone."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd

from pyranode.irradiance.separation.split import FixedPointRows
from pyranode_core import models


def stored(path, table="minutes"):
    with closing(sqlite3.connect(path)) as connection:
        order = " ORDER BY station, journal, seq, superseded" if table == "minutes" else ""
        return pd.read_sql(f"SELECT * FROM {table}{order}", connection)


def minute_count(path):
    with closing(sqlite3.connect(path, timeout=30)) as connection:
        return connection.execute("SELECT count(*) FROM minutes").fetchone()[0]


def assert_host_agrees(rows, site):
    """The host, given the stored GHI, must make the stored estimates."""
    ghi = rows.measured_ghi_mean_dw.to_numpy(dtype=float) / 10
    measured = FixedPointRows(rows.minute.to_numpy(), ghi, site)
    assert (measured.valid == rows.kt_e4.notna()).all()
    made = {"kt_e4": measured.kt_e4, "mf_e4": measured.mf_e4, "sky": measured.sky}
    for model in models.NAMES:
        made[f"estimated_{model.replace('-', '_')}_dhi_dw"] = measured.split(model).dhi_dw
    for name, values in made.items():
        np.testing.assert_array_equal(rows[name][measured.valid], values[measured.valid], name)
