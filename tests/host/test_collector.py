"""The collector's parts in this process, on a link that only keeps what it is given."""

import json
import time

import pytest

from pyranode.service.alerts import alerts
from pyranode.service.collector.catch_up import CatchUp
from pyranode.service.collector.publisher import Publisher
from pyranode.service.collector.upkeep import Upkeep
from pyranode.station import messages
from pyranode.store.db.database import Database
from pyranode.store.state.snapshot import snapshots
from pyranode.store.write import ingest
from support import records
from support.faults import until
from support.rig import Rig, station
from support.skies import SOUTH, broken_days
from support.store import stored

GHI = broken_days(3)
EAST = {"name": "east", "tilt": 90, "azimuth": 90}


class Link:
    connections = 1

    def __init__(self):
        self.commands, self.retained = [], {}

    def send(self, station, payload):
        self.commands.append(json.loads(payload)["type"])

    def publish(self, topic, text, retain=False):
        self.retained[topic] = text


@pytest.fixture
def store(tmp_path):
    with Database(tmp_path / "db", create=True) as store:
        yield store


def arrive(store, upkeep, *payloads):
    batch = [messages.parse(payload) for payload in payloads]
    ingest.save(store, batch, int(time.time()))
    upkeep.stored(batch)
    upkeep.step(lambda _: True)


def kinds_after(rig, store, payloads):
    now = rig.world.utc_ms // 1000
    ingest.save(store, [messages.parse(payload) for payload in payloads], now)
    return [alert["kind"] for alert in alerts(snapshots(store)[0], now)]


def test_a_logger_that_answers_but_cannot_write_its_minutes_is_silent(tmp_path, store, monkeypatch):
    def worn_out(record):
        raise OSError(5)

    rig = Rig(tmp_path).run(8, 1)
    assert kinds_after(rig, store, rig.line.payloads[:1]) == ["silent"]  # a description alone
    rig.line.payloads.clear()
    rig.tell("status").run(1)
    assert "silent" not in kinds_after(rig, store, rig.line.payloads)
    monkeypatch.setattr(rig.logger.journal, "append", worn_out)
    for minutes, silent in ((4, False), (2, True)):
        rig.line.payloads.clear()
        assert ("silent" in kinds_after(rig.run(minutes), store, rig.line.payloads)) == silent


@pytest.mark.parametrize("reboot", [False, True])
def test_an_old_minute_that_arrives_now_does_not_pass_for_a_new_one(tmp_path, store, reboot):
    rig = Rig(tmp_path).run(1, 1)
    old = rig.line.payloads[-1]
    if reboot:
        rig.boot()
    rig.run(7).tell("status")
    assert "silent" in kinds_after(rig, store, [old, rig.line.payloads[-1]])
    assert "silent" not in kinds_after(rig, store, rig.line.payloads)


def test_a_description_that_the_broker_dropped_is_asked_for_at_the_next_health(store):
    catch_up, link = CatchUp(store, 10, 90), Link()
    health = messages.parse(records.health("roof", 0))
    catch_up.stored(messages.parse(records.description(station())), link, 1000)
    catch_up.stored(health, link, 1000)
    assert link.commands == []
    for now in (1600, 1601):  # the second is the answer, again without its description
        catch_up.stored(health, link, now)
    assert link.commands == ["status"]


def test_a_plane_removed_while_no_collector_ran_leaves_home_assistant(store):
    link, topic = Link(), "homeassistant/sensor/pyranode_roof/poa_global_east/config"
    for planes in ([SOUTH, EAST], [SOUTH]):
        arrive(store, Upkeep(store, Publisher(link)), records.description(station(planes=planes)))
        assert bool(link.retained[topic]) == (EAST in planes)


def test_a_station_is_online_again_with_its_first_live_minute(store):
    link, roof = Link(), station()
    records.save(store.name, [records.description(roof), records.health("roof", 0)], 1_700_000_000)
    upkeep = Upkeep(store, Publisher(link))
    arrive(store, upkeep)
    assert link.retained["pyranode/roof/availability"] == "offline"
    assert "since 2023-11-15 07:13 UTC+09:00" in link.retained["pyranode/roof/alerts"]
    arrive(store, upkeep, records.health("roof", 1), *records.minutes(roof, GHI[:1], live=True))
    assert link.retained["pyranode/roof/availability"] == "online"


def test_after_a_change_of_planes_the_collector_sums_the_past_anew(store):
    def summed():
        upkeep.step(lambda _: True)
        return set(stored(store.name, "day_sums").made_from)

    records.fill(store.name, station(), GHI)
    upkeep, before = Upkeep(store, None), set()
    for planes in ([SOUTH], [EAST]):
        arrive(store, upkeep, records.description(station(planes=planes)))
        before = until(lambda old=before: len(new := summed() - old) == 3 and new, 30)


def test_a_newer_loggers_settings_are_ignored_and_bad_ones_refused():
    sent = json.loads(records.description(station(planes=[SOUTH | {"tracker": {}}])))
    known = messages.parse(json.dumps(sent).encode())
    plane = sent["layout"]["planes"][0]
    sent["owner"] = sent["layout"]["terrain"] = plane["soiling"] = plane["tracker"]["stow"] = 1
    assert messages.parse(json.dumps(sent).encode()) == known
    plane["tilt"] = 200
    with pytest.raises(ValueError, match="tilt"):
        messages.parse(json.dumps(sent).encode())
