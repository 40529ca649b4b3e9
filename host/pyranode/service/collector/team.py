"""Which of several collectors looks after which station's catch-up and alerts.

The broker deals the minutes out among all of them, so only the store knows what is missing, and one
collector at a time must ask for it.
"""

import hashlib
import secrets

import sqlalchemy as sa

from pyranode.store.db.database import Database
from pyranode.store.db.engines import upsert
from pyranode.store.db.schema import collectors

_DEAD_AFTER_S = 6


class Team:
    """The collectors that share a store, as one of them sees them.

    Each raises its own count in the table `collectors` as a heartbeat. One whose count stands still
    is struck out. A station belongs to the member whose name, hashed with the station's, gives the
    highest value, so all members agree without talking.
    """

    def __init__(self, db: Database) -> None:
        self._db = db
        self._name = secrets.token_hex(8)
        self._beat = 0
        self._seen: dict[str, tuple[int, float]] = {self._name: (0, 0)}
        self._owned: dict[str, bool] = {}

    @property
    def size(self) -> int:
        return len(self._seen)

    def beat(self, now: float) -> bool:
        """Call about once a second. Return whether the members have changed."""
        self._beat += 1
        with self._db.writing() as connection:
            beats = {row.collector: row.beat for row in connection.execute(sa.select(collectors))}
            seen = {
                name: old if (old := self._seen.get(name)) and old[0] == beat else (beat, now)
                for name, beat in (beats | {self._name: self._beat}).items()
            }
            dead = [name for name, (_, since) in seen.items() if now - since > _DEAD_AFTER_S]
            connection.execute(sa.delete(collectors).where(collectors.c.collector.in_(dead)))
            upsert(connection, collectors, [{"collector": self._name, "beat": self._beat}])
        before, self._seen = self._seen.keys(), {n: v for n, v in seen.items() if n not in dead}
        if before != self._seen.keys():
            self._owned.clear()
        return before != self._seen.keys()

    def owns(self, station: str) -> bool:
        if station not in self._owned:
            winner = max(
                self._seen, key=lambda name: hashlib.sha256((name + station).encode()).digest()
            )
            self._owned[station] = winner == self._name
        return self._owned[station]
