import json
import time

import numpy as np
import pytest
import trustme
from paho.mqtt import publish

from pyranode import PyranodeError
from pyranode.board.simulator.logger import SimulatedLogger
from pyranode.service.collector.dialogue import Dialogue
from pyranode.service.collector.mqtt_link import MqttLink
from pyranode.service.collector.service import Collector
from pyranode.station.broker import Broker
from pyranode.store.db.database import Database
from support.command import pyranode
from support.faults import until
from support.pico_w import SPARE_BYTES
from support.ports import micropython
from support.rig import Rig, station
from support.servers import UdpServer, dns_reply, ntp_reply, secure_broker
from support.store import stored

KEY = "5a" * 32


@pytest.fixture
def broker(tmp_path):
    with secure_broker(tmp_path, ["roof", "shed", "collector"]) as broker:
        yield broker


def host_link(broker, folder):
    address = Broker("127.0.0.1", broker.port, True, "collector", "secret-collector")
    return MqttLink(address, folder / "ca.pem")


def logger_on(
    broker, folder, minutes, ca="ca.pem", host="broker.test", speed=0, patch="", **settings
):
    mqtt = {"url": f"mqtts://{host}:{broker.port}", "user": "roof", "password": "secret-roof"}
    mqtt |= {"ca": folder / ca, "key": KEY}
    logger = SimulatedLogger(folder, station(serial=False, mqtt=mqtt, **settings), micropython())
    with (folder / "lib/simboard/run.py").open("a") as program:
        program.write(patch)
    logger.start(
        int(time.time()) // 60 - 100,
        {"ghi": np.full(minutes, 500.0)},
        fast_minutes=0,
        speed=speed or 600,
        clock={"stopped": bool(speed)},
        name_server=UdpServer(dns_reply).address,
    )
    return logger


def test_minutes_pass_over_verified_tls_and_no_secret_is_stored(tmp_path, broker):
    with (
        Database(tmp_path / "db", create=True) as db,
        Collector(db, [host_link(broker, tmp_path)], retry_s=0.5, silence_s=1) as collector,
        logger_on(broker, tmp_path, 20, clock={"host": False}),
    ):
        until(lambda: collector.step() and len(stored(tmp_path / "db")) == 20)
    for path in [*tmp_path.glob("db*"), tmp_path / "log"]:
        assert not any(word.encode() in path.read_bytes() for word in ("secret-", KEY))


_SPARE_ON_64_BITS = 2 * SPARE_BYTES
_SQUEEZE_AFTER_BOOT = f"""
import gc
import pyranode_fw.links.secure

class Logger(Logger):
    def __init__(self, board):
        super().__init__(board)
        gc.collect()
        self.ballast = None
        while gc.mem_free() > {_SPARE_ON_64_BITS}:
            self.ballast = (self.ballast,)
        gc.threshold(24576)
"""


def test_tls_connects_again_and_again_with_no_more_heap_to_spare_than_a_pico_w(tmp_path, broker):
    """The unix port's heap blocks are twice a Pico's, and its TLS takes the system's heap.

    So the heap is matched by what is left: the least that the emulated Pico W has free while TLS
    holds its share, which test_board.py checks. It is doubled here, for those objects.
    """

    def health():
        with Dialogue(host_link(broker, tmp_path), "roof") as logger:
            return logger.health()

    with logger_on(broker, tmp_path, 1000, speed=120, patch=_SQUEEZE_AFTER_BOOT):
        for _ in range(3):
            assert health().free_heap <= _SPARE_ON_64_BITS
            broker.stop()
            broker.start()
        with (
            Database(tmp_path / "db", create=True) as db,
            Collector(db, [host_link(broker, tmp_path)], retry_s=0.5, silence_s=1) as collector,
        ):
            until(lambda: collector.step() and set(stored(tmp_path / "db").seq) >= {1, 2, 3})
        assert set(health().errors) == {"mqtt"}
    assert (tmp_path / "broker.log").read_text().count(" as pyranode-roof") >= 4


@pytest.mark.parametrize("wrong", [{"ca": "other.pem"}, {"host": "impostor.test"}])
def test_a_logger_refuses_a_broker_that_it_cannot_verify(tmp_path, broker, wrong):
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    with logger_on(broker, tmp_path, 10, **wrong) as logger:
        assert until(logger.error_counts)["mqtt"] > 0
    assert "New connection" in (tmp_path / "broker.log").read_text()
    assert "pyranode-roof" not in (tmp_path / "broker.log").read_text()


def test_the_host_refuses_an_unknown_certificate_and_a_wrong_password(tmp_path, broker):
    options = [
        "--mqtt",
        f"mqtts://collector:hunter2@127.0.0.1:{broker.port}",
        "--db",
        tmp_path / "db",
    ]
    unverified = pyranode("collect", *options).refusal()
    refused = pyranode("collect", *options, "--ca", tmp_path / "ca.pem").refusal()
    assert "certificate fails" in unverified
    assert "Check user and password" in refused
    assert "hunter2" not in unverified + refused


def test_one_station_cannot_write_as_another(tmp_path, broker):
    payload = Rig(tmp_path).run(1, 1).line.payloads[-1]

    def send(user, topic_station, seq):
        publish.single(
            f"pyranode/{topic_station}/minute",
            json.dumps(json.loads(payload) | {"seq": seq}),
            qos=1,
            hostname="127.0.0.1",
            port=broker.port,
            auth={"username": user, "password": f"secret-{user}"},
            tls={"ca_certs": str(tmp_path / "ca.pem")},
        )

    with (
        Database(tmp_path / "db", create=True) as db,
        Collector(db, [host_link(broker, tmp_path)]) as collector,
    ):
        send("shed", "roof", 1)
        send("shed", "shed", 2)
        send("roof", "roof", 3)
        until(collector.step)
    assert stored(tmp_path / "db").seq.tolist() == [3]
    assert collector.skipped == 1


def test_only_the_key_sets_the_clock_over_mqtt(tmp_path, broker):
    with logger_on(broker, tmp_path, 5, speed=1):
        with Dialogue(host_link(broker, tmp_path), "roof", bytes(32)) as logger:
            health = logger.health()
            with pytest.raises(PyranodeError, match="wrong signature"):
                logger.order("time", utc_ms=1_800_000_000_000, uptime_ms=health.uptime_ms)
        link, keys = host_link(broker, tmp_path), {"roof": bytes.fromhex(KEY)}
        with (
            Database(tmp_path / "db", create=True) as db,
            Collector(db, [link], keys=keys, trust_clock=True, silence_s=0.5) as collector,
        ):
            assert health.time_ms is None
            until(lambda: [m for m in collector.step() if getattr(m, "clock_source", 0) == "host"])


def test_ntp_is_found_by_name_and_sets_the_clock(tmp_path, broker):
    server = UdpServer(lambda request: ntp_reply(request, 2_200_000_000))  # after NTP's wrap
    clock = {"ntp": f"time.test:{server.address[1]}"}
    with (
        logger_on(broker, tmp_path, 5, speed=1, clock=clock),
        Dialogue(host_link(broker, tmp_path), "roof") as logger,
    ):
        health = until(lambda: logger.health().clock_source and logger.health())
    assert (health.clock_source, health.takes_time) == ("ntp", False)
    assert 0 <= health.time_ms - 2_200_000_000_000 <= health.uptime_ms
