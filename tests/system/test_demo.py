import os

import numpy as np
import pandas as pd
import pvlib
import pytest

from pyranode.board.device_files import station_json
from pyranode.board.simulator.brokers import LocalBroker
from pyranode.board.simulator.logger import SimulatedLogger
from pyranode.service.collector.mqtt_link import MqttLink
from pyranode.service.collector.serial_link import SerialLink
from pyranode.service.collector.service import Collector
from pyranode.station.broker import parse_broker
from pyranode.station.site import Site
from pyranode.store.db.database import Database
from support import needs
from support.command import flags_of, pyranode
from support.faults import until
from support.fleet import stored_count
from support.ports import micropython
from support.rig import station
from support.skies import SOUTH, TOKYO, clear_day, sun
from support.store import assert_host_agrees, stored

ADC_STEP = 0.78125  # W/m², at 10 µV per W/m²
DAYS = int(os.environ.get("PYRANODE_REPLAY_DAYS", 2))  # `make test-month` gives 30


def replay(tmp_path, ghi, site, link):
    """Replay GHI, check the store against it, and return what the demo said."""
    ghi.rename("ghi").rename_axis("time").to_csv(tmp_path / "in.csv")
    options = [*flags_of(site | SOUTH), "--link", link, "--db", tmp_path / "db", "--exit"]
    outcome = pyranode("demo", "--replay", tmp_path / "in.csv", *options)
    assert outcome.code == 0, outcome.err
    rows = stored(tmp_path / "db")
    assert list(pd.to_datetime(rows.minute, unit="m", utc=True)) == list(ghi.index)
    np.testing.assert_allclose(rows.measured_ghi_mean_dw / 10, ghi, atol=ADC_STEP, rtol=0)
    assert_host_agrees(rows, Site(**site))
    return outcome.err


@pytest.fixture
def morning():
    ghi = clear_day()[300:480] * np.random.default_rng(0).uniform(0.3, 1.1, 180)
    return ghi.mask(np.arange(180) // 5 == 20).tz_convert("UTC")


@pytest.mark.slow
@pytest.mark.parametrize("link", ["serial", "mqtt"])
def test_measured_days_are_stored_exactly_once(tmp_path, link):
    micropython()
    needs.program("mosquitto")
    measured, site = needs.station("abashiri")
    june = measured.ghi.reindex(pd.date_range("2023-06-01T00:00Z", periods=1440 * DAYS, freq="min"))
    said = replay(tmp_path, june, site, link)
    assert "on MicroPython" in said
    assert ("Mosquitto" in said) == (link == "mqtt")


@pytest.mark.slow
@pytest.mark.parametrize("link", ["serial", "mqtt"])
def test_each_half_of_the_measured_days_is_exported_under_its_own_tilt(tmp_path, link):
    micropython()
    needs.program("mosquitto")
    measured, site = needs.station("dtu_lyngby")
    june = measured.ghi.reindex(pd.date_range("2017-06-01T00:00Z", periods=1440 * DAYS, freq="min"))
    first, half = int(june.index[0].timestamp()) // 60, 720 * DAYS
    with LocalBroker(tmp_path) as broker, Database(tmp_path / "db", create=True) as db:
        way = {
            "serial": link == "serial",
            "mqtt": None if link == "serial" else {"url": broker.url},
        }
        halves = [
            station(**site, **way, planes=[{"tilt": tilt, "azimuth": 180}], clock={"host": False})
            for tilt in (35, 60)
        ]
        with SimulatedLogger(tmp_path, halves[0]) as logger:
            host_end = (
                SerialLink(logger.port) if logger.port else MqttLink(parse_broker(broker.url))
            )
            with Collector(db, [host_end], retry_s=2, silence_s=3) as collector:
                for index, now in enumerate(halves):
                    # With release 0.1's id, which leaves the host to place the change.
                    logger.install({"station.json": station_json(now, id_covers_planes=False)})
                    logger.start(
                        first + index * half, {"ghi": june.to_numpy()[index * half :][:half]}
                    )
                    wanted = (index + 1) * half
                    until(lambda n=wanted: not collector.step() and stored_count(db) == n, 300)
                    logger.stop()
    assert stored(tmp_path / "db").calibration.nunique() == 1
    table = pyranode("export", "--db", tmp_path / "db").table()
    np.testing.assert_allclose(table.ghi, june, atol=ADC_STEP, rtol=0)
    place = sun(table.index, site["latitude"], site["longitude"])
    expected = pvlib.irradiance.get_total_irradiance(
        np.repeat([35, 60], half), 180, place.zenith, place.azimuth,
        table.dni, table.ghi, table.dhi, place.extra, albedo=0.2, model="haydavies",
    ).poa_global  # fmt: skip
    assert (table.poa_global - expected)[place.zenith < 85].abs().max() < 2
    history = pyranode("calibrate", "history", "--db", tmp_path / "db").out.splitlines()[1:]
    assert [line.split()[0] for line in history] == list(june.index[[0, half]].strftime("%FT%TZ"))


@pytest.mark.parametrize("link", ["serial", "mqtt"])
def test_a_replay_is_exported_as_estimate_would_give_it(tmp_path, morning, link):
    replay(tmp_path, morning, TOKYO, link)
    exported = pyranode("export", "--db", tmp_path / "db").table()
    exported.ghi.to_csv(tmp_path / "out.csv")  # without the spread, which the logger does not use
    estimated = pyranode("estimate", tmp_path / "out.csv", *flags_of(TOKYO | SOUTH)).table()
    shared = [name for name in estimated if name != "flags"]
    pd.testing.assert_frame_equal(exported[shared], estimated[shared])


def test_without_mosquitto_another_broker_is_started(tmp_path, morning, monkeypatch):
    monkeypatch.setattr("pyranode.board.simulator.brokers.find_mosquitto", lambda: None)
    assert "MQTT through amqtt" in replay(tmp_path, morning, TOKYO, "mqtt")


@pytest.mark.parametrize("link", ["serial", "mqtt", "no terminals"])
def test_without_micropython_the_same_files_run_on_cpython(tmp_path, morning, monkeypatch, link):
    monkeypatch.setenv("PYRANODE_SIMULATOR", "cpython")
    if link == "no terminals":
        monkeypatch.delattr("os.openpty")
    said = replay(tmp_path, morning, TOKYO, "mqtt" if link == "mqtt" else "serial")
    assert "on CPython (no MicroPython is available here)" in said


def test_the_default_sky_is_called_simulated_and_a_day_is_shown():
    outcome = pyranode("demo", "--exit")
    assert "simulated, not measured" in outcome.err
    assert "Stored 1,440 minutes" in outcome.err
    assert "total kWh/m²" in outcome.out
