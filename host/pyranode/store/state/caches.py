"""Filling the store's caches before anyone asks for what they hold."""

from pyranode.store.db.database import Database
from pyranode.store.periods.period import of_stations
from pyranode.store.read.day_sums import refreshed, unsummed
from pyranode.store.read.history import History
from pyranode.store.state import sensor_days

_PIECE_DAYS = 14


def prepare(db: Database) -> None:
    """Summarise and sum each station's last year before anyone asks, the newest days first."""
    for periods in of_stations(db, None).values():
        today = sensor_days.day_of(periods, (History(db, periods).last() or 0) + 1)
        sensor_days.prepare(db, periods, today - 1)
        days = unsummed(db, periods)
        while days:
            days, piece = days[:-_PIECE_DAYS], days[-_PIECE_DAYS:]
            if refreshed(db, periods, piece[0], piece[-1]).keys() & unsummed(db, periods):
                return  # the store is read-only
