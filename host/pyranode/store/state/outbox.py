"""Webhook messages that wait to be delivered, in the order in which they were made."""

import time
from dataclasses import dataclass

import sqlalchemy as sa

from pyranode.store.db.database import Database
from pyranode.store.db.schema import outbox

_column = outbox.c


@dataclass(frozen=True)
class Delivery:
    id: str
    body: str


def add(connection: sa.Connection, delivery: Delivery) -> None:
    """Queue a message as part of the caller's transaction."""
    number = (connection.scalar(sa.select(sa.func.max(_column.number))) or 0) + 1
    row = {"number": number, "queued": int(time.time()), "claimed": 0}
    connection.execute(outbox.insert(), vars(delivery) | row)


def claim(db: Database, lease_s: int) -> Delivery | None:
    """Take the oldest message for sending, so that no other collector sends it too.

    Return None if there is none, or if it was claimed within the last `lease_s` seconds.
    """
    now = int(time.time())
    with db.reading() as connection:
        oldest = sa.select(outbox).order_by(_column.number, _column.id).limit(1)
        row = connection.execute(oldest).first()
    if row is None or abs(now - row.claimed) < lease_s:
        return None
    unchanged = sa.update(outbox).where(_column.id == row.id, _column.claimed == row.claimed)
    with db.writing() as connection:
        won = connection.execute(unchanged.values(claimed=now)).rowcount
    return Delivery(row.id, row.body) if won else None


def remove(db: Database, delivery: Delivery) -> None:
    with db.writing() as connection:
        connection.execute(sa.delete(outbox).where(_column.id == delivery.id))


def put_back(db: Database, delivery: Delivery, keep_s: int) -> int:
    """Give up a claim, drop all messages older than `keep_s`, and return how many those were."""
    with db.writing() as connection:
        connection.execute(sa.update(outbox).where(_column.id == delivery.id).values(claimed=0))
        too_old = _column.queued < int(time.time()) - keep_s
        return connection.execute(sa.delete(outbox).where(too_old)).rowcount
