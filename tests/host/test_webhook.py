"""Alerts by webhook, to a receiver on loopback."""

import logging
import time

import pytest
import sqlalchemy as sa

from pyranode.service.collector.watch import Watch
from pyranode.service.outlets import webhook
from pyranode.service.outlets.webhook import Receiver, Webhook, queue
from pyranode.store.db import schema
from pyranode.store.db.database import Database
from pyranode.store.state import outbox, sources
from pyranode.store.state.snapshot import snapshots
from pyranode.store.write import placing
from support import records
from support.command import pyranode
from support.outlets import Inbox
from support.rig import station
from support.skies import broken_days
from support.sources import station_file, until

RAISED, CLEARED = ("roof", "journal", "raised"), ("roof", "journal", "cleared")


@pytest.fixture(autouse=True)
def _direct_and_verbose(monkeypatch, caplog):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    caplog.set_level(logging.INFO, "pyranode")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "db"


def review(db, journal_fill):
    """Do as a newly started collector does, when the logger reports a fill in per cent."""
    records.fill(db, station(), broken_days(1)[:2], journal_fill=journal_fill)
    with Database(db) as store:
        Watch(store, [queue]).review(snapshots(store), time.time())


def waiting(store):
    with store.reading() as connection:
        return len(connection.execute(sa.select(schema.outbox)).all())


def deliver(db, url):
    with Database(db) as store, Webhook(store, Receiver(url), 0.01):
        until(lambda: not waiting(store))


def test_two_collectors_post_once_on_raising_and_once_on_clearing(db):
    with Inbox() as inbox:
        for fill in (0, 90, 95, 0, 0):
            review(db, fill)
        with Database(db) as store, Webhook(store, Receiver(inbox.url), 0.001):
            deliver(db, inbox.url)
    assert inbox.events() == [RAISED, CLEARED]
    (path, headers, raised), (_, _, cleared) = inbox.requests
    assert path == "/secret-path?k=secret-key"
    assert headers["Authorization"] == "Basic b3BzOnNlY3JldC13b3Jk"
    assert headers["Idempotency-Key"] == raised["id"] != cleared["id"]
    assert raised["text"].startswith("roof: journal alert raised. The journal is 90 % full")
    assert (raised["last"], cleared["first"]) == (None, raised["first"])
    assert cleared["last"] >= cleared["first"]


def test_a_message_outlasts_failures_and_a_restart_and_no_secret_is_logged(path, caplog):
    review(path, 90)
    review(path, 0)
    with Inbox() as gone:
        pass
    with Database(path) as store, Webhook(store, Receiver(gone.url), 0.01):
        until(lambda: "that the receiver runs" in caplog.text)
    with Inbox(503, 503, 302) as inbox:
        deliver(path, inbox.url)
    assert inbox.events() == [RAISED] * 4 + [CLEARED]
    assert len({body["id"] for _, _, body in inbox.requests}) == 2
    assert [caplog.text.count(each) for each in ("503", "redirects", "again.")] == [1, 1, 1]
    assert "secret" not in caplog.text
    assert not any(b"secret" in file.read_bytes() for file in path.parent.glob("db*"))


def test_a_receiver_that_hangs_holds_up_no_writing_and_is_tried_again(path, monkeypatch, caplog):
    review(path, 90)
    with Inbox() as inbox, Database(path) as store:
        inbox.may_answer.clear()
        monkeypatch.setattr(webhook, "_ANSWER_WITHIN_S", 0.05)
        with Webhook(store, Receiver(inbox.url), 0.01):
            until(lambda: len(inbox.requests) > 1)
            review(path, 0)
            assert waiting(store) == 2
            monkeypatch.setattr(webhook, "_ANSWER_WITHIN_S", 30)
            inbox.may_answer.set()
            until(lambda: not waiting(store))
    assert "no answer within" in caplog.text
    assert inbox.events()[-2:] == [RAISED, CLEARED]


def test_a_message_that_is_refused_or_a_day_old_does_not_block_the_next(path, caplog):
    review(path, 90)
    with Database(path) as store, store.writing() as connection:
        connection.execute(sa.update(schema.outbox).values(queued=int(time.time()) - 86401))
    review(path, 0)
    review(path, 90)
    with Inbox(500, 400) as inbox:
        deliver(path, inbox.url)
    assert inbox.events() == [RAISED, CLEARED, RAISED]
    assert "over a day old" in caplog.text
    assert "400, so a message is dropped" in caplog.text


def test_the_message_of_a_killed_collector_is_taken_over_after_its_lease(path):
    review(path, 90)
    with Database(path) as store:
        claimed = outbox.claim(store, 60)
        assert outbox.claim(store, 60) is None
        assert outbox.claim(store, 0) == claimed is not None


@pytest.mark.parametrize(("problem", "minutes"), [("No such file.", 5), (None, 120)])
def test_a_source_that_never_gives_a_row_is_reported_in_the_end(path, problem, minutes):
    with Database(path, create=True) as store:
        sources.register(store, placing.describe("roof", station(), {}), 0)
        sources.note(store, sources.SourceState("roof", "file", problem=problem))
        watch, now = Watch(store, [queue]), int(time.time())
        for later_s, messages in ((0, 0), (60 * minutes, 0), (60 * minutes + 1, 1), (9000, 1)):
            watch.review(snapshots(store), now + later_s)
            assert waiting(store) == messages


@pytest.mark.parametrize(
    "options",
    [
        ["--webhook", "ftp://127.0.0.1/secret"],
        ["--webhook", "http://127.0.0.1:secret/"],
        ["--webhook", "http://127.0.0.1/a secret"],
        ["--webhook-file", "https://127.0.0.1/secret"],
    ],
)
def test_a_bad_address_is_refused_without_being_shown(path, options):
    config = station_file(path.parent, 'file = "mast.dat"')
    message = pyranode("collect", "--db", path, "--config", config, *options).refusal()
    assert "URL" in message
    assert "secret" not in message
