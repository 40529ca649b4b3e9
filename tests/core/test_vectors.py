import runpy
import subprocess
import sys

import numpy as np
import pytest

from pyranode.irradiance.separation.split import FixedPointRows
from pyranode.station.site import Site
from pyranode_core import models, sky
from support.needs import ROOT
from support.pico import Pico, device_tests
from support.ports import on_32_bits, on_unix

VECTORS = ROOT / "shared/vectors"
check = runpy.run_path(str(VECTORS / "check.py"))


def row_count():
    days = [
        row for row in check["rows"](VECTORS, "days") if row[0] != "site" and row[1] is not None
    ]
    others = [list(check["rows"](VECTORS, name)) for name in ("sun", "classes", "windows")]
    return len(days) + sum(map(len, others))


def test_cpython_reproduces_the_vectors():
    assert check["check_all"](VECTORS) == row_count()


def test_unix_micropython_reproduces_the_vectors():
    assert on_unix("import check; print(check.check_all('.'))") == str(row_count())


@pytest.mark.slow
def test_the_emulated_pico_reproduces_the_vectors_in_viper():
    code = "import check, pyranode_core.kernels as k; print(k.VIPER, check.check_all(''))"
    with Pico(device_tests()) as pico:
        assert pico.run(code) == f"True {row_count()}"


def test_32_bit_micropython_reproduces_the_vectors():
    # One run a table: this build's garbage collector frees objects that are still in use.
    code = "import check; print(len(list(check.check_{}('/input'))))"
    counts = [on_32_bits(code.format(name)) for name in ("sun", "classes", "windows", "days")]
    assert sum(map(int, counts)) == row_count()


def test_the_host_reproduces_the_vectors():
    runs, fitted = [], check["coefficients"](VECTORS)
    for row in check["rows"](VECTORS, "days"):
        if row[0] == "site":
            runs.append((Site(latitude=row[2] / 1e6, longitude=row[3] / 1e6, altitude=row[4]), []))
        else:
            runs[-1][1].append(row)
    for site, rows in runs:
        minutes, ghi_dw = np.array([row[:2] for row in rows], dtype=float).T
        measured = FixedPointRows(minutes.astype(np.int64), ghi_dw / 10, site)
        dhi_dw = np.array([measured.split(model, fitted).dhi_dw for model in models.NAMES]).T
        assert (measured.valid == ~np.isnan(ghi_dw)).all()
        for i in np.flatnonzero(measured.valid):
            made = (measured.kt_e4[i], measured.mf_e4[i], measured.sky[i], dhi_dw[i])
            check["compare_day"](rows[i], *made)


def test_the_vectors_reach_every_sky_class():
    assert {row[2] for row in check["rows"](VECTORS, "classes")} == set(sky.NAMES[1:])
    assert {row[4] for row in check["rows"](VECTORS, "days") if len(row) > 5} >= set(sky.NAMES)


def test_a_wrong_vector_is_noticed(tmp_path):
    (tmp_path / "classes.csv").write_text("header\n6000,0,cloudy-1,439478,230480\n")
    with pytest.raises(AssertionError, match="sky"):
        list(check["check_classes"](tmp_path))


def test_the_stored_vectors_are_what_the_generator_writes(tmp_path):
    subprocess.run([sys.executable, VECTORS / "generate.py", tmp_path], check=True)
    for stored in [*VECTORS.glob("*.csv"), VECTORS / "coefficients.bin"]:
        assert (tmp_path / stored.name).read_bytes() == stored.read_bytes()


def test_an_estimate_allocates_nothing_on_32_bits():
    assert on_32_bits("import no_heap; print(no_heap.run('/input'))") == "18000"


def test_the_locked_heap_does_catch_a_large_integer():
    code = "import micropython\ndef f(n):\n  micropython.heap_lock()\n  try: n + n\n"
    assert "MemoryError" in on_32_bits(code + "  finally: micropython.heap_unlock()\nf(1 << 29)")
