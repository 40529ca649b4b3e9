"""What the collector asks and acknowledges, and when. Time is given, not waited for."""

import json

import pytest

from pyranode.service.collector.catch_up import CatchUp
from pyranode.station import messages
from pyranode.store.db.database import Database
from pyranode.store.write import ingest
from pyranode_core import wire
from support import records
from support.rig import station
from support.skies import broken_days

MINUTES = [b"", *records.minutes(station(), broken_days(1)[:40])]
RETRY_S, SILENCE_S = 10, 90


class Desk:
    """A catch-up, its store, and the link that it talks on."""

    trusted = False

    def __init__(self, store):
        self.store, self.catch_up, self.sent = store, CatchUp(store, RETRY_S, SILENCE_S), []

    def send(self, name, payload):
        self.sent.append((name, json.loads(payload)))

    def hear(self, now, *payloads, name="roof"):
        batch = [messages.parse(each.replace(b"roof", name.encode())) for each in payloads]
        self.catch_up.question(batch)
        self.catch_up.start_again(ingest.save(self.store, batch, 1_800_000_000).doubted)
        for message in batch:
            self.catch_up.stored(message, self, now)

    def said(self, kind, key):
        found = [each.get(key, name) for name, each in self.sent if each["type"] == kind]
        self.sent = [(name, each) for name, each in self.sent if each["type"] != kind]
        return found

    def asks(self, now):
        self.catch_up.act(now)
        return self.said("resend", "ranges")

    def probes(self, now):
        self.catch_up.probe_silent(now)
        return self.said("status", "to")


def hello(last_seq, **changes):
    return records.description(station()), records.health("roof", last_seq, **changes)


def resent(*gone):
    return wire.message("resent", "roof", {"journal": records.JOURNAL, "gone": list(gone)})


@pytest.fixture
def desk(tmp_path):
    with Database(tmp_path / "db", create=True) as store:
        yield Desk(store)


def test_only_what_is_stored_without_a_gap_is_acknowledged_and_by_tens(desk):
    desk.hear(0, *hello(30), *MINUTES[1:10], *MINUTES[12:31])
    assert (desk.asks(0), desk.said("ack", "seq")) == ([[[10, 11]]], [])
    desk.hear(1, MINUTES[10])
    assert (desk.asks(1), desk.said("ack", "seq")) == ([], [10])
    desk.hear(2, MINUTES[11], resent())
    assert (desk.asks(2), desk.said("ack", "journal")) == ([], [records.JOURNAL])
    desk.hear(3, *MINUTES[31:40])
    assert (desk.asks(3), desk.said("ack", "seq")) == ([], [])
    desk.hear(4, MINUTES[40])
    assert (desk.asks(4), desk.said("ack", "seq")) == ([], [40])


def test_a_request_is_of_360_records_and_16_ranges_at_most(desk):
    desk.hear(0, *hello(1000), MINUTES[5])
    assert desk.asks(0) == [[[1, 4], [6, 361]]]
    desk.hear(0, *hello(40), *MINUTES[2:41:2], name="shed")
    assert desk.asks(0) == [[[seq, seq] for seq in range(1, 32, 2)]]


def test_a_request_by_cable_is_of_5_ranges_at_most(desk):
    desk.trusted = True
    desk.hear(0, *hello(40), *MINUTES[2:41:2])
    assert desk.asks(0) == [[[seq, seq] for seq in (1, 3, 5, 7, 9)]]


def test_an_unanswered_request_is_repeated_ever_more_slowly(desk):
    desk.hear(0, *hello(5))
    assert [now for now in range(400) if desk.asks(now)] == [0, 10, 30, 70, 150, 270, 390]
    desk.hear(400, *hello(5))  # it is back
    assert [now for now in range(400, 420) if desk.asks(now)] == [410]


def test_an_answer_that_still_flows_is_not_interrupted_and_the_next_request_follows_it(desk):
    desk.hear(0, *hello(5))
    desk.asks(0)
    desk.hear(9, MINUTES[1])
    assert desk.asks(18) == []
    desk.hear(18, MINUTES[3], resent())
    assert desk.asks(18) == [[[2, 2], [4, 5]]]
    desk.hear(19, resent())  # and brought nothing
    assert [now for now in range(19, 30) if desk.asks(now)] == [28]


def test_what_the_logger_no_longer_has_is_told_and_not_asked_for_again(desk, caplog):
    desk.hear(0, *hello(12), MINUTES[6], *MINUTES[8:13], resent([1, 3]), resent([4, 6]))
    assert desk.asks(0) == [[[7, 7]]]
    assert caplog.messages == [
        "roof: records 1 to 3 are no longer on the logger.",
        "roof: records 4 to 6 are no longer on the logger. The store has 1 of them.",
    ]


def test_thirty_stations_are_asked_at_a_time(desk):
    for index in range(32):
        desk.hear(0, *hello(1), name=f"s{index}")
    assert (len(desk.asks(0)), len(desk.asks(1))) == (30, 0)
    desk.hear(2, MINUTES[1], resent(), name="s0")
    assert len(desk.asks(2)) == 1


def test_a_logger_is_asked_how_it_is_when_it_is_new_quiet_or_connected_again(desk):
    desk.hear(0, MINUTES[1])
    assert desk.probes(0) == ["roof"]
    desk.hear(1, *hello(1))
    assert [now for now in range(1, 200) if desk.probes(now)] == [91, 181]
    desk.hear(200, MINUTES[2])
    assert desk.probes(289) == []
    desk.catch_up.probe(desk)
    assert desk.probes(289) == [None, "roof"]


def test_a_live_minute_that_belies_the_latest_description_has_it_asked_for_once(desk):
    live = list(records.minutes(station(), broken_days(1)[:3], live=True))
    desk.hear(0, *hello(0), live[0])
    assert desk.said("status", "to") == []
    desk.hear(1, records.description(station(), "0000beef"), *live[1:])  # a late copy of an old one
    assert desk.said("status", "to") == ["roof"]


def test_among_several_collectors_only_the_owner_asks_after_the_others_have_committed(desk):
    desk.catch_up.share(lambda name: name == "roof", others=1)
    for name in ("roof", "shed"):
        desk.hear(0, *hello(5), name=name)
    assert (desk.asks(0.6), desk.asks(0.8)) == ([], [[[1, 5]]])
    assert (desk.probes(269), desk.probes(271)) == ([], ["roof"])
    desk.catch_up.share(lambda name: name == "shed", others=0)
    assert (desk.asks(300), desk.probes(300)) == ([], ["shed"])
    desk.hear(301, *hello(3), name="shed")
    assert desk.asks(301) == [[[1, 3]]]


@pytest.mark.parametrize(
    ("health", "doubted"),
    [
        ({}, False),
        ({"time_ms": 1_000_600_000, "uptime_ms": 600_000}, False),
        ({"boot": 1}, True),
        ({"time_ms": 1_000_600_000, "uptime_ms": 400_000}, True),
    ],
)
def test_after_a_restart_nothing_is_acknowledged_until_the_last_record_is_seen_again(
    desk, health, doubted
):
    desk.hear(0, *hello(20, time_ms=1_000_000_000), *MINUTES[1:21])
    assert (desk.asks(0), desk.said("ack", "seq")) == ([], [20])
    desk.hear(1, *hello(20, **{"time_ms": 1_000_000_000} | health))
    assert (desk.asks(1), desk.said("ack", "seq")) == ([[[20, 20]]] * doubted, [])
    desk.hear(2, MINUTES[20], resent())
    assert (desk.asks(2), desk.said("ack", "seq")) == ([], [20] * doubted)
