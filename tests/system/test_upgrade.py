"""What release 0.1 stored, and its firmware, against today's host."""

import io
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import pyranode as library
from pyranode.board.simulator.brokers import LocalBroker
from pyranode.board.simulator.logger import SimulatedLogger
from pyranode.station.config import load_station
from pyranode.store.db.database import Database
from support import records, release
from support.command import pyranode, start
from support.faults import until
from support.needs import ROOT
from support.rig import station
from support.skies import SOUTH, TOKYO, broken_days
from support.store import stored

pytestmark = pytest.mark.slow

WRITE_AND_EXPORT = """
import json, pathlib, sys
from support import records
from support.command import pyranode
from support.rig import station
from support.skies import SOUTH, broken_days

db, folder = sys.argv[1], pathlib.Path(sys.argv[2])
roof = station(timezone="Asia/Tokyo", planes=[SOUTH, {"name": "east", "tilt": 90, "azimuth": 90}])
sent = [json.loads(each) for each in records.minutes(roof, broken_days(2))]
for index, each in enumerate(sent):
    ghi = each["measured"]["ghi"]
    if index > 1000:
        mean = round(ghi["mean"] - 10.3, 1)
        each["measured"]["poa"] = ghi | {"mean": mean, "flags": 2 * (index % 2)}
    if index % 7 == 0:
        each["measured"]["dhi"] = dict.fromkeys(("mean", "min", "max", "sd")) | {"n": 0, "flags": 1}
    if index % 50 == 0:
        each["estimated"] = None
    if index < 5:
        each |= {"time": None, "flags": 128, "boot": 7}
sent = [json.dumps(each).encode() for each in sent[:700] + sent[730:]]
records.save(db, [records.description(roof), records.health("roof", 2880), *sent])
(folder / "sent").write_bytes(b"\\n".join(sent))
for every in ("1min", "1h", "1d", "1mo"):
    (folder / every).write_text(pyranode("export", "--db", db, "--every", every).out)
"""
KILLED_ON_THE_WAY = """
import contextlib, os, signal, sys
from pyranode.store.db.database import Database

def progress(title, total):
    return contextlib.nullcontext(lambda done: os.kill(os.getpid(), signal.SIGKILL))

Database(sys.argv[1], progress=progress)
"""


def count(db):
    with Database(db) as store, store.reading() as connection:
        return connection.exec_driver_sql("SELECT count(*) FROM minutes").scalar()


def test_a_released_database_migrates_through_a_kill_and_exports_the_same(db, tmp_path):
    release.python("-c", WRITE_AND_EXPORT, db, tmp_path)
    assert subprocess.run([sys.executable, "-c", KILLED_ON_THE_WAY, db]).returncode == -9
    old = release.python("-m", "pyranode", "export", "--db", db)
    assert old.stdout == (tmp_path / "1min").read_text()
    for every in ("1min", "1h", "1d", "1mo"):
        texts = pyranode("export", "--db", db, "--every", every).out, (tmp_path / every).read_text()
        now, then = (pd.read_csv(io.StringIO(text), dtype=str) for text in texts)
        assert [name for name in now if name in then] == list(then)
        # The planes' bounds were too narrow, and so were the split's just after a gap.
        same = [name for name in then if "_low" not in name and "_high" not in name]
        pd.testing.assert_frame_equal(now[same], then[same])
        if every == "1min":
            assert (now.dhi_low.fillna("") == then.dhi_low.fillna("")).mean() > 0.95
    records.save(db, (tmp_path / "sent").read_bytes().splitlines())  # still known for repeats
    assert count(db) == 2850
    assert (
        "Upgrade pyranode"
        in release.python("-m", "pyranode", "status", "--db", db, check=False).stderr
    )


def test_a_released_database_keeps_each_site_that_it_knew_of(tmp_path):
    script = """
import sys
from support import records
from support.rig import station
from support.skies import broken_days
ghi = broken_days(1)
changes = [{}, {"latitude": 40}, {"latitude": 40, "planes": [{"tilt": 10, "azimuth": 180}]}]
for index, now in enumerate(station(**each) for each in changes):
    minutes = records.minutes(now, ghi[600 + 10 * index :][:10], 1 + 10 * index)
    records.save(sys.argv[1], [records.description(now), *minutes], 1_800_000_000 + index)
"""
    release.python("-c", script, tmp_path / "db")
    outcome = pyranode("calibrate", "history", "--db", tmp_path / "db")
    assert "did not record when planes changed" in outcome.err
    first, second = outcome.out.splitlines()[1:]
    assert all(part in first for part in (" 10 ", "35.69°", "35°/180°"))
    assert all(part in second for part in (" 20 ", "40°", "10°/180°"))


def test_a_released_backup_opens_where_it_cannot_be_written(tmp_path, monkeypatch):
    with closing(sqlite3.connect(tmp_path / "db")) as connection:
        connection.executescript((ROOT / "tests/samples/v1/store.sql").read_text())
    before, connect = (tmp_path / "db").read_bytes(), sqlite3.dbapi2.connect

    def read_only(path, **options):  # permissions would not stop the superuser
        if path == str(tmp_path / "db"):
            path, options = f"file:{path}?mode=ro", options | {"uri": True}
        return connect(path, **options)

    monkeypatch.setattr(sqlite3.dbapi2, "connect", read_only)
    assert pyranode("export", "--db", tmp_path / "db").table().ghi.tolist() == [500] * 45
    assert (tmp_path / "db").read_bytes() == before
    (tmp_path / "s.toml").write_text(
        "latitude = 1\nlongitude = 1\nplanes = [{tilt = 1, azimuth = 1}]"
    )
    amend = [
        "amend",
        "--db",
        tmp_path / "db",
        "--config",
        tmp_path / "s.toml",
        "--start",
        "2020-01-01",
    ]
    assert "readonly" in pyranode(*amend).refusal()


STATION = """
name = "roof"
latitude = 35.69
longitude = 139.52
altitude = {altitude}
sample_interval = 20
serial = {serial}
planes = [{{tilt = 35, azimuth = 180}}]
clock.host = false
mqtt = {{url = "{url}", key = "00112233445566778899aabbccddeeff"}}
channels.ghi.sensitivity = 10
"""


@pytest.mark.parametrize("link", ["serial", "mqtt"])
def test_released_firmware_is_collected_from_and_pushed_to(tmp_path, link):
    ghi, db, config = broken_days(2)[480:], tmp_path / "db", tmp_path / "s.toml"
    with LocalBroker(tmp_path) as broker:
        text = STATION.format(
            url=broker.url, serial=str(link == "serial").lower(), altitude=station().altitude
        )
        config.write_text(text)
        with (
            SimulatedLogger(tmp_path, load_station(config)) as logger,
            start(
                "collect", "--mqtt", broker.url, "--db", db, stdout=subprocess.DEVNULL
            ) as collector,
        ):
            try:
                release.put_on(logger, config)
                collector.stderr.readline()
                logger.start(
                    int(ghi.index[0].timestamp()) // 60,
                    {"ghi": ghi.to_numpy()},
                    fast_minutes=30,
                    speed=300,
                )
                way = ["--serial", logger.port] if link == "serial" else ["--mqtt", broker.url]

                def push(*options, command=pyranode):
                    outcome = command("push", "--config", config, *way, *options)
                    more = len(stored(db)) + 3
                    until(lambda: len(stored(db)) > more)
                    return outcome

                released_id = until(lambda: stored(db).calibration.tolist())[0]
                assert f"calibration {released_id}" in push().err
                config.write_text(text.replace("tilt = 35", "tilt = 60"))
                push(command=lambda *arguments: release.python("-m", "pyranode", *arguments))
                assert set(stored(db).calibration) == {released_id}
                assert push("--sensitivity", 12.5).code == 0
                with_gain = ROOT / "tests/samples/v2/site.bin"
                assert "Nothing was changed" in push("--coefficients", with_gain).refusal()
                assert push("--rollback").code == 0
                until(lambda: len(rows := stored(db)) == rows.seq.max())
            finally:
                collector.terminate()

    lines = [
        line.split() for line in pyranode("calibrate", "history", "--db", db).out.splitlines()[1:]
    ]
    assert [(words[6], words[-1]) for words in lines] == [
        ("10", "35°/180°"), ("10", "60°/180°"), ("12.5", "60°/180°"), ("10", "60°/180°"),
    ]  # fmt: skip
    table = pyranode("export", "--db", db, "--end", lines[1][0]).table()
    expected = library.estimate(
        table.ghi,
        **TOKYO,
        **SOUTH,
        coefficients=release.checkout() / "host/pyranode/data/coefficients.bin",
    )
    np.testing.assert_allclose(table.poa_global, expected.poa_global, atol=0.011)
