"""How long the whole chain takes for a simulated day, start-up left out."""

import tempfile
import time

from benchmarks.report import finish, note
from pyranode.board.simulator.demo import DEFAULT_LAYOUT, Sky, running_chain, simulated_sky
from pyranode.station.site import Plant
from pyranode.store.db.database import Database

DAYS = 5


def seconds_per_day(link):
    note(f"{DAYS} days over {link}")
    plant = Plant(**DEFAULT_LAYOUT)
    week = simulated_sky(plant, go_on=True)
    sky = Sky(week.first_minute, week.ghi[: 1440 * DAYS], 1440 * DAYS)
    with (
        tempfile.TemporaryDirectory() as folder,
        Database(f"{folder}/db", create=True) as db,
        running_chain(db, plant, sky, link) as chain,
    ):
        began = time.perf_counter()
        for _ in chain.stored_counts(sky.fast_minutes):
            pass
        return (time.perf_counter() - began) / DAYS


finish({f"{link}_seconds_per_day": seconds_per_day(link) for link in ("serial", "mqtt")})
