"""Sources against Mosquitto, pymodbus's server and a file that is being written."""

import json
import random
import re
import subprocess
import sys
import time
from contextlib import ExitStack
from types import SimpleNamespace

import httpx
import pandas as pd
import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.publish import single

from pyranode.board.simulator.brokers import LocalBroker, free_port
from pyranode.service.collector.feed import Feed
from pyranode.service.collector.live import Live
from pyranode.service.collector.service import Collector
from pyranode.service.sources import sampled
from pyranode.service.sources.kinds import sources_of
from pyranode.station.config import load_station
from pyranode.store.db.database import Database
from pyranode.store.state.snapshot import snapshots
from pyranode_core.framing import FrameReader
from support import needs
from support import sources as support
from support.command import pyranode, start
from support.sources import append, station_file, toa5_header, toa5_row, until

LOGGER_LINES = needs.ROOT / "tests/samples/v1/serial.txt"
HEADER = toa5_header("SlrW_Avg")


def stop(process):
    process.kill()
    print(process.communicate()[1], "Exit code", process.returncode)


@pytest.fixture
def broker(tmp_path):
    needs.program("mosquitto")
    with LocalBroker(tmp_path) as running:
        yield running


def test_a_row_reaches_the_dashboard_and_mqtt_beside_a_logger_and_failing_sources(tmp_path, broker):
    now, heard = pd.Timestamp.now("UTC").floor("min"), []
    append(tmp_path / "mast.dat", HEADER + toa5_row(now - pd.Timedelta("1h"), 1))
    with LocalBroker(tmp_path) as gone:
        pass
    files = (
        station_file(tmp_path, 'file = "mast.dat"\ntz = "UTC"\ninterval = 1'),
        station_file(tmp_path, 'file = "absent.dat"', "absent"),
        station_file(tmp_path, f'topic = "a"\n[mqtt]\nurl = "{gone.url}"', "deaf"),
    )
    listener = Client(CallbackAPIVersion.VERSION2)
    listener.on_message = lambda _, __, message: heard.append(json.loads(message.payload))
    listener.connect("127.0.0.1", broker.port)
    listener.subscribe("pyranode/+/inplane")
    options = [f"--config={file}" for file in files] + ["--serve", "--port=0", "--mqtt", broker.url]
    collector = start("collect", "--db", tmp_path / "db", *options)
    try:
        address = next(m[1] for x in collector.stderr if (m := re.match(r"Dashboard: (\S+)", x)))

        def states():
            return {
                s["name"]: s
                for s in httpx.get(address.rstrip("/") + "/api/v1/stations").json()["stations"]
            }

        until(lambda: states()["mast"]["latest"])
        assert states()["mast"]["alerts"][0]["kind"] == "silent"
        append(tmp_path / "mast.dat", toa5_row(now, 2))
        until(lambda: heard, listener.loop)
        assert [each["ghi"] for each in heard] == [2]
        assert (states()["mast"]["latest"]["ghi"], states()["mast"]["alerts"]) == (2, [])
        for payload in FrameReader(4096).feed(LOGGER_LINES.read_bytes()):
            listener.publish(f"pyranode/roof/{json.loads(payload)['type']}", payload)
        until(lambda: states().get("roof", {}).get("latest"), listener.loop)
        until(lambda: "no such file" in states()["absent"]["alerts"][0]["message"])
        until(lambda: "no connection" in states()["deaf"]["alerts"][0]["message"])
    finally:
        stop(collector)
        listener.disconnect()


@pytest.mark.slow
def test_a_file_loses_and_doubles_nothing_when_its_collector_is_killed(tmp_path):
    path, db, seeded = tmp_path / "mast.dat", tmp_path / "db", random.Random(15)
    config = station_file(tmp_path, 'file = "mast.dat"\ntz = "UTC"')
    ends, written = pd.date_range("2025-04-01", periods=100_000, freq="min"), []

    def write(seconds):
        """The writer stops anywhere in a line, and goes on from there."""
        for _ in range(round(seconds / 0.01)):
            line, cut = toa5_row(ends[len(written)], len(written) % 900), seeded.randrange(25)
            written.append(len(written) % 900)
            append(path, line[:cut])
            time.sleep(0.01)
            append(path, line[cut:])

    def stored():
        return pyranode("export", "--db", db).table().ghi.tolist()

    append(path, HEADER)
    write(0.1)
    for number in range(4):
        collector = start("collect", "--db", db, "--config", config, "--quiet")
        try:
            assert any(line.startswith("Collecting") for line in collector.stderr)
            if number == 0:
                until(stored)
            write(seeded.uniform(0.1, 1.2))
            if number == 3:
                until(lambda: len(stored()) >= len(written))
        finally:
            stop(collector)
        if number == 1:
            write(0.1)
            path.rename(tmp_path / "mast.dat.backup")
            append(path, HEADER)
    assert stored() == written


class Clock:
    """The sources' wall clock, which a test moves on a minute at a time."""

    def __init__(self, monkeypatch):
        self.minute = int(time.time()) // 60 - 10
        self.first = self.minute
        fake = SimpleNamespace(time=lambda: 60 * self.minute + 30, monotonic=time.monotonic)
        for module in ("sources.topic", "sources.modbus", "collector.feed"):
            monkeypatch.setattr(f"pyranode.service.{module}.time", fake)
        monkeypatch.setattr(sampled, "_BOOKMARK_EVERY_S", 0)


@pytest.mark.parametrize("kind", ["topic", "modbus"])
def test_only_the_time_away_is_lost_when_either_end_is_killed(tmp_path, broker, monkeypatch, kind):
    clock, port, servers, shown = Clock(monkeypatch), free_port(), [], []
    settings = f'topic = "sun"\n[mqtt]\nurl = "{broker.url}"'
    if kind == "modbus":
        settings = (
            f'modbus = "tcp://127.0.0.1:{port}"\n[channels.ghi]\nsensor = "modbus"\nregister = 0'
        )
    station = load_station(station_file(tmp_path, settings, more="sample_interval = 0.2"))

    def start_server():
        if kind == "modbus":
            servers.append(subprocess.Popen([sys.executable, support.__file__, str(port), "500"]))
        else:
            broker.start()

    def stop_server():
        broker.stop() if kind == "topic" else stop(servers[-1])

    def run(stack):
        (source,) = sources_of([station])
        collector = Collector(store, [], Live(store, shown.append), sources=[source])
        return source, stack.enter_context(collector)

    def measure(source, collector):
        """Go on until a reading of this minute is in the store's bookmark."""

        def step():
            if kind == "topic":
                single("sun", "500", hostname="127.0.0.1", port=broker.port)
            collector.step()

        def marked():
            mark = json.loads(snapshots(store)[0].source.bookmark or "{}")
            return mark.get("start") == clock.minute and mark["roles"]

        until(marked, step)

    def retain():
        single("sun", "999", qos=1, retain=True, hostname="127.0.0.1", port=broker.port)

    monkeypatch.setattr(Feed, "store_the_rest", lambda _: None)
    if kind == "modbus":
        start_server()
    retain()
    with Database(tmp_path / "db", create=True) as store, ExitStack() as outer:
        outer.callback(stop_server)
        with ExitStack() as stack:
            source, collector = run(stack)
            measure(source, collector)
            stop_server()
            until(lambda: source.problem, collector.step)
            clock.minute += 2
            until(lambda: shown, collector.step)
            clock.minute += 1
            start_server()
            measure(source, collector)
        # Closing has stored nothing, so the next run finds what it would after a kill.
        clock.minute += 2
        retain()
        with ExitStack() as stack:
            measure(*(running := run(stack)))
            clock.minute += 1
            until(lambda: len(shown) == 3, running[1].step)
    table = pyranode("export", "--db", tmp_path / "db").table()
    assert [int(t.timestamp()) // 60 - clock.first for t in table.index] == [0, 3, 5]
    assert table.ghi.tolist() == [500] * 3


@pytest.mark.slow
def test_one_of_two_named_sensors_fails_and_the_other_carries_on(tmp_path, monkeypatch):
    clock, port, shown = Clock(monkeypatch), free_port(), []
    settings = (
        f'modbus = "tcp://127.0.0.1:{port}"\n[channels]\n'
        'east = {role = "ghi", sensor = "modbus", register = 0}\n'
        'west = {role = "ghi", sensor = "modbus", register = 900}'  # which the server lacks
    )
    (source,) = sources_of([load_station(station_file(tmp_path, settings))])
    server = subprocess.Popen([sys.executable, support.__file__, str(port), "2"])
    try:
        until(lambda: support.listens(port))
        with (
            Database(tmp_path / "db", create=True) as store,
            Collector(store, [], Live(store, shown.append), sources=[source]) as collector,
        ):
            until(lambda: source.skipped, collector.step)
            clock.minute += 1
            until(lambda: shown, collector.step)
    finally:
        stop(server)
    assert (shown[0].values["ghi"], shown[0].values["measured_east"]) == (2, 2)
    alerts = json.loads(pyranode("status", "--db", tmp_path / "db", "--json").out)["mast"]["alerts"]
    said = [each["message"] for each in alerts if each["kind"] == "sensor"]
    assert said == ["The west sensor gives no reading. Check its wiring."]
