import json
import signal

import jinja2
import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from pyranode.board.simulator.brokers import LocalBroker
from pyranode.store.db.database import Database
from support import needs
from support.command import pyranode, start
from support.faults import until
from support.fleet import Fleet, stored_count

pytestmark = pytest.mark.slow


@pytest.fixture
def broker(tmp_path):
    needs.program("mosquitto")
    with LocalBroker(tmp_path, "allow_anonymous true\nmax_queued_messages 20000") as broker:
        yield broker


@pytest.fixture
def collect(broker, db):
    started = []

    def collect(*options):
        started.append(start("collect", "--mqtt", broker.url, "--db", db, "--quiet", *options))
        assert "Collecting" in started[-1].stderr.readline()
        return started[-1]

    yield collect
    for process in started:
        process.kill()
        process.communicate()


@pytest.mark.parametrize("db", ["sqlite"], indirect=True)
def test_live_results_reach_home_assistant_and_back_fill_does_not(broker, db, collect, tmp_path):
    heard, listener = [], Client(CallbackAPIVersion.VERSION2)
    listener.on_message = lambda _, __, message: heard.append(
        (message.topic, message.payload.decode())
    )
    listener.connect("127.0.0.1", broker.port)
    listener.subscribe("#")
    listener.loop_start()
    collector, fleet = collect("--serve", "--port", 0), Fleet(broker.port, 1, 50)
    fleet.announce("s0000")
    with Database(db) as store:
        until(lambda: stored_count(store) == 50)
        fleet.close_minute("s0000", 51)
        until(lambda: fleet.arrivals and "pyranode/s0000/alerts" in dict(heard))
    assert pyranode("backup", "--db", db, "-o", tmp_path / "copy").code == 0

    entity = json.loads(dict(heard)["homeassistant/sensor/pyranode_s0000/poa_global/config"])
    (state,) = until(
        lambda: [json.loads(text) for topic, text in heard if topic == entity["state_topic"]]
    )
    shown = jinja2.Template(entity["value_template"]).render(value_json=state)
    exported = pyranode("export", "--db", tmp_path / "copy").table()
    assert float(shown) == pytest.approx(exported.poa_global.iloc[50], abs=0.06)
    assert (entity["device_class"], entity["unit_of_measurement"]) == ("irradiance", "W/m²")
    assert [dict(heard)[each["topic"]] for each in entity["availability"]] == ["online"] * 2
    assert dict(heard)["pyranode/s0000/alerts"] == "[]"

    collector.send_signal(signal.SIGTERM)
    assert collector.wait(30) == 0
    until(lambda: dict(heard)[entity["availability"][0]["topic"]] == "offline")
    listener.loop_stop()


@pytest.mark.parametrize("db", ["postgresql"], indirect=True)
def test_two_collectors_share_a_fleet_and_one_finishes_alone(broker, db, collect):
    first, _ = collect("--share"), collect("--share")
    fleet = Fleet(broker.port, 12, 1440)
    for name in fleet.names:
        fleet.announce(name)
    with Database(db) as store:
        until(lambda: stored_count(store) > 2000)
        first.kill()
        assert stored_count(store) < 12 * 1440
        until(lambda: stored_count(store) == 12 * 1440)
    assert fleet.sent < 2 * 12 * 1440
