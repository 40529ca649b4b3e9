"""The code of release 0.1, from git's history."""

import atexit
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import pytest

from support import needs

COMMIT = "20a4508"


@cache
def checkout():
    done = subprocess.run(
        [needs.program("git"), "archive", COMMIT], cwd=needs.ROOT, capture_output=True
    )
    if done.returncode:
        pytest.skip(f"needs commit {COMMIT} in git's history")
    folder = Path(tempfile.mkdtemp(prefix="pyranode-release-"))
    atexit.register(shutil.rmtree, folder)
    subprocess.run([needs.program("tar"), "-x", "-C", folder], input=done.stdout, check=True)
    return folder


def python(*arguments, check=True):
    """Run Python with that release's host and test support in place of today's."""
    folders = ("host", "shared", "firmware", "tests", "host/pyranode/simulator")
    path = os.pathsep.join(str(checkout() / folder) for folder in folders)
    command, environment = [sys.executable, *map(str, arguments)], os.environ | {"PYTHONPATH": path}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert not (check and done.returncode), done.stderr
    return done


def put_on(logger, config):
    """Give a simulated logger that release's firmware, and the files that it made of a station."""
    for package in ("shared/pyranode_core", "firmware/pyranode_fw"):
        target = logger.folder / "lib" / Path(package).name
        shutil.rmtree(target)
        shutil.copytree(checkout() / package, target)
    script = """
import sys, pathlib
from pyranode.station.config import load_station
from pyranode.station.device_files import device_files
for name, data in device_files(load_station(pathlib.Path(sys.argv[1]))).items():
    pathlib.Path(sys.argv[2], name).write_bytes(data)
"""
    python("-c", script, config, logger.folder / "install")
