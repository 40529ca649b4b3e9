import json
import subprocess

import numpy as np
import pytest

import pyranode as api
from pyranode.board.simulator.brokers import LocalBroker
from pyranode.board.simulator.logger import SimulatedLogger
from pyranode.station.config import load_station
from pyranode.store.db import readings
from support.command import pyranode, start
from support.faults import until
from support.skies import SOUTH, TOKYO, broken_days
from support.store import minute_count, stored

pytestmark = pytest.mark.slow

STATION = """
name = "roof"  # by the stairs
latitude = 35.69
longitude = 139.52
sample_interval = 12
serial = {serial}
planes = [{{tilt = 35, azimuth = 180}}]
clock.host = false
mqtt = {{url = "{url}", key = "00112233445566778899aabbccddeeff"}}
[channels.ghi]
sensitivity = 10
[channels.reference]
sensitivity = 10
input = "2-3"
[channels.dhi]
sensitivity = 10
address = 0x49
"""
DAYS = 6


@pytest.mark.parametrize("link", ["serial", "mqtt"])
def test_collect_calibrate_push_and_roll_back(tmp_path, link):
    ghi = broken_days(DAYS + 1)
    first, db, config = int(ghi.index[0].timestamp()) // 60, tmp_path / "db", tmp_path / "s.toml"
    dhi = np.minimum(api.estimate(ghi, **TOKYO, **SOUTH).dhi.to_numpy() + 0.1 * ghi, ghi)
    light = {"ghi": 1.03 * ghi.to_numpy(), "reference": ghi.to_numpy(), "dhi": dhi.to_numpy()}
    with LocalBroker(tmp_path) as broker:
        config.write_text(STATION.format(url=broker.url, serial=str(link == "serial").lower()))
        with SimulatedLogger(tmp_path, load_station(config)) as logger:
            way = ["--serial", logger.port] if link == "serial" else ["--mqtt", broker.url]
            collector = start(
                "collect", "--mqtt", broker.url, "--db", db, stdout=subprocess.DEVNULL
            )
            try:
                collector.stderr.readline()
                logger.start(first, light, fast_minutes=1440 * DAYS + 480, speed=300)

                def newest(more_than):
                    until(lambda: minute_count(db) > more_than)
                    return stored(db).iloc[-1]

                def run(*arguments):
                    outcome = pyranode(*arguments)
                    assert outcome.code == 0, outcome.err
                    return outcome

                old = newest(1440 * DAYS + 480)
                found = json.loads(run("calibrate", "sensor", "--db", db, "--json").out)
                assert found["sensitivity"] == pytest.approx(10.3, abs=0.02)
                run("push", "--config", config, *way, "--sensitivity", found["sensitivity"])
                calibrated = newest(len(stored(db)) + 1)
                run("calibrate", "split", "--db", db, "-o", tmp_path / "site.bin")
                run(
                    "push",
                    "--config",
                    config,
                    *way,
                    "--coefficients",
                    tmp_path / "site.bin",
                    "--db",
                    db,
                )
                adapted = newest(len(stored(db)) + 1)
                assert load_station(config).coefficients == tmp_path / "site.bin"
                again = run("export", "--db", db, "--calibration", "latest").table()
                run("push", "--config", config, *way, "--rollback")
                undone = newest(len(stored(db)) + 1)
            finally:
                collector.terminate()
                collector.communicate()

    assert old.calibration != calibrated.calibration == adapted.calibration == undone.calibration
    assert adapted.coefficients != old.coefficients == undone.coefficients
    reference = readings.unpacked(calibrated)["reference"][readings.MEAN]
    assert calibrated.measured_ghi_mean_dw / 10 == pytest.approx(reference, abs=1.5)
    rows = stored(db)[: adapted.seq]
    as_stored = pyranode("export", "--db", db).table().ghi[: adapted.seq]
    expected = api.estimate(as_stored, **TOKYO, **SOUTH, coefficients=tmp_path / "site.bin")
    assert adapted.estimated_window_net_dhi_dw == round(10 * expected.dhi.iloc[-1])
    assert rows.measured_ghi_mean_dw[:1440].sum() == pytest.approx(
        10.3 * ghi[:1440].sum(), rel=0.003
    )
    assert again.ghi[:1440].sum() == pytest.approx(ghi[:1440].sum(), rel=0.003)
    assert "# by the stairs" in config.read_text()
    assert load_station(config).channels["ghi"].sensitivity == found["sensitivity"]
    assert len(pyranode("calibrate", "history", "--db", db).out.splitlines()) == 5
