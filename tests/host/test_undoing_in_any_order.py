"""Any changes, undone in any order, leave what the remaining changes alone would have made."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pyranode.pipeline import correct
from pyranode.station.site import Plane, Plant
from pyranode.store.changes import amendments, corrections, imports
from pyranode.store.db import schema
from pyranode.store.db.database import Database
from pyranode.store.periods.period import of_station
from pyranode.store.state import maintenance
from pyranode.store.write import intervals
from pyranode.store.write.imports import Origin
from support.command import pyranode
from support.skies import TOKYO, broken_days

SKIES = [broken_days(1, seed)[540:].tz_convert("UTC") for seed in (0, 1)]
ZERO = SKIES[0].index[0]
NAMES = (f"s{number}" for number in itertools.count())


def plant(tilt):
    return Plant(**TOKYO, planes=[Plane(tilt=tilt, azimuth=180)])


def at(minute):
    return ZERO + pd.Timedelta(minutes=minute)


@dataclass(frozen=True)
class Rows:
    """A file to import, or if not `is_file`, rows such as a topic or release 0.2.0 stores."""

    first: int
    count: int
    step: int = 15
    sky: int = 0
    roles: tuple[str, ...] = ("ghi",)
    mode: str = "add"
    tilt: int = 35
    is_file: bool = True

    def make(self, store, name):
        ghi = SKIES[self.sky][self.first :: self.step][: self.count]
        table = pd.DataFrame({"ghi": ghi, "temp_air": ghi / 37 - 9, "ghi_sd": ghi / 50})
        table = table[list(self.roles)]
        table[table.index.minute == 45 * self.sky] = np.nan
        origin = Origin("a.csv", "a reason, so that none is a repeat") if self.is_file else None
        number = intervals.save(
            store, name, plant(self.tilt), table, self.step, origin=origin,
            replace=self.mode == "replace", remove=self.mode == "remove",
        ).number  # fmt: skip
        return number and (lambda: imports.undo(store, name, number))


@dataclass(frozen=True)
class Amendment:
    first: int
    length: int | None

    def make(self, store, name):
        end = self.length and at(self.first + self.length).isoformat()
        new = amendments.propose(store, name, plant(10), at(self.first).isoformat(), end)
        number = new.carry_out()
        return lambda: amendments.propose_undoing(store, name, number).carry_out()


@dataclass(frozen=True)
class Correction:
    first: int
    action: str

    def make(self, store, name):
        factor = 1.04 if self.action == "factor" else None
        wanted = correct.Correction(0, "ghi", 0, 0, self.action, factor, "a reason")
        start, end = at(self.first).isoformat(), at(self.first + 75).isoformat()
        number = corrections.propose(store, name, wanted, start, end, None).carry_out()
        return lambda: corrections.propose_undoing(store, name, number).carry_out()


@dataclass(frozen=True)
class Note:
    minute: int

    def make(self, store, name):
        note = maintenance.Note(int(at(self.minute).timestamp()) // 60, "cleaned")
        maintenance.add(store, name, note)
        return lambda: maintenance.remove(store, name, note)


FIRSTS = st.sampled_from([0, 5, 15, 30, 60, 65, 120, 180])
ROWS = st.builds(
    Rows,
    FIRSTS,
    st.integers(1, 9),
    st.sampled_from([15, 15, 15, 5, 1]),
    st.integers(0, 1),
    st.sampled_from([("ghi",), ("ghi",), ("ghi", "temp_air"), ("ghi", "ghi_sd"), ("temp_air",)]),
    st.sampled_from(["add", "add", "add", "replace", "replace", "remove"]),
    st.sampled_from([35, 35, 60, 80]),
)
CHANGES = st.one_of(
    ROWS,
    ROWS.map(lambda rows: rows),  # so that imports come more often
    st.builds(Amendment, FIRSTS, st.sampled_from([None, 45])),
    st.builds(Correction, FIRSTS, st.sampled_from(["exclude", "keep", "factor"])),
    st.builds(Note, FIRSTS),
)
OLD = Rows(60, 4, is_file=False)


@st.composite
def histories(draw):
    """Give some changes, and the order in which to undo them."""
    changes = draw(st.lists(CHANGES, min_size=3, max_size=6, unique=True))
    if any(not isinstance(each, Rows) for each in changes) or draw(st.booleans()):
        changes.insert(0, OLD)
    return changes, draw(st.permutations(range(len(changes))))


def state(db, store, name):
    """Return the export, and beside it what does not show there."""
    hidden = {"station", "received", "delivery"}
    query = sa.select(*(each for each in schema.minutes.c if each.name not in hidden))
    query = query.where(schema.minutes.c.station == name).order_by("journal", "seq")
    with store.reading() as connection:
        rows = connection.execute(query).all()
    periods = of_station(store, name)
    return (
        rows,
        [each.plant for each in periods.descriptions],
        [each.last_description for each in periods.amendments],
        maintenance.notes(store, name),
        pyranode("export", "--db", db, "--station", name).table().to_csv() if rows else None,
    )


@pytest.fixture
def store(db):
    with Database(db, create=True) as store:
        yield store


@settings(max_examples=8)
@given(history=histories())
# A growing file, whose first rows outlast the import that brought them.
@example(history=([Rows(0, 3), Rows(0, 5), Rows(0, 7, tilt=60)], [0, 2, 1]))
# Rows that were refused count once those that they disagreed with are gone, under their own planes.
@example(history=([Rows(0, 5), Rows(0, 5, sky=1, tilt=60)], [0]))
# An open amendment covers the planes that were the present ones when it was made.
@example(history=([OLD, Rows(0, 1, tilt=80), Rows(180, 2, tilt=60), Amendment(0, None)], [1, 2]))
# A topic's rows, which cannot be undone, complete and contradict an import's.
@example(history=([Rows(0, 9, roles=("temp_air",)), OLD, Rows(60, 2, 15, 1, mode="replace")], [0]))
# Corrections outlast the rows that they were made for.
@example(history=([OLD, Rows(0, 9), Correction(0, "factor"), Correction(65, "exclude")], [1, 2, 3]))
# Rows on another grid are put first, and then the old ones again.
@example(history=([OLD, Rows(65, 4, mode="replace"), Rows(60, 4, mode="replace")], [2, 1]))
def test_each_undoing_leaves_what_the_remaining_changes_give(db, store, history):
    changes, order = history
    name, remaining = next(NAMES), dict(enumerate(changes))
    undoings = [change.make(store, name) for change in changes]
    for place in (place for place in order if undoings[place]):
        undoings[place]()
        del remaining[place]
        fresh = next(NAMES)
        for change in remaining.values():
            change.make(store, fresh)
        assert state(db, store, name) == state(db, store, fresh)
