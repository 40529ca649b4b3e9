"""A full disk refuses only the batches that write, so some go through."""

import json
import logging
import time

from pyranode.service.collector.link import Arrival
from pyranode.service.collector.service import Collector
from pyranode.store.db.database import Database, StoreError
from pyranode.store.write import ingest
from pyranode_core import wire
from support import records

HEALTH = records.health("roof", 0)
RESULT = wire.message("result", "roof", {"id": 1, "error": None, "nonce": "0"})


class Link:
    trusted, garbled = True, 0

    def open(self, inbox):
        self.inbox, self.commands = inbox, []

    def send(self, _station, payload):
        self.commands.append(json.loads(payload)["type"])

    def close(self):
        pass


def test_a_batch_that_slips_through_a_full_disk_starts_no_storm(tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "pyranode")
    now, link, right = [1000.0], Link(), ingest.save
    monkeypatch.setattr(time, "monotonic", lambda: now[0])

    def full(*_):
        raise StoreError("The disk is full.")

    def hear(payload, save, after_s):
        now[0] += after_s
        monkeypatch.setattr(ingest, "save", save)
        link.inbox.put(Arrival(link, payload))
        collector.step(0)

    with Database(tmp_path / "db", create=True) as db, Collector(db, [link]) as collector:
        for _ in range(20):
            hear(HEALTH, full, 0.01)
            hear(RESULT, right, 0.01)
        assert len(caplog.messages) == 1
        assert link.commands.count("status") <= 1
        hear(RESULT, right, 60)  # which writes nothing, and so proves nothing
        assert len(caplog.messages) == 1
        hear(HEALTH, full, 1)
        hear(HEALTH, right, 1)  # a disk that is all but full
        assert len(caplog.messages) == 1
        hear(HEALTH, right, 60)
        assert caplog.messages[-1].endswith("writing again.")
