"""What a logger's messages leave in the tables. Those of reading them are tested elsewhere."""

import json

import pytest
import sqlalchemy as sa

from pyranode.station import messages
from pyranode.store.db import readings, schema
from pyranode.store.db.database import Database
from pyranode.store.write import gaps, ingest
from pyranode_core import flags, sky
from pyranode_core.dates import iso_stamp
from support import records
from support.records import JOURNAL
from support.rig import station

ZERO = 29_000_000  # a minute since 1970
NOW_S = 60 * (ZERO + 1000)
ID, OTHER_ID, OTHER_JOURNAL = "00000001", "00000002", "0000ffff"
READING = {"mean": 500.1, "min": 490.2, "max": 510.3, "sd": 4.4, "n": 59, "flags": 0}


@pytest.fixture
def store(db):
    with Database(db, create=True) as store:
        yield store


def message(kind, **fields):
    return json.dumps({"v": 1, "type": kind, "station": "roof", "journal": JOURNAL} | fields)


def minute(seq, at=None, ghi=500.1, **changes):
    """A record from `seq` minutes after boot. Unless `at` says otherwise, so is its stamp."""
    stamp = None if changes.get("flags") == flags.NO_CLOCK else iso_stamp(ZERO + (at or seq))
    fields = {"seq": seq, "live": False, "time": stamp, "flags": 0, "boot": 1, "uptime": 60 * seq}
    fields |= {"clock_step_ms": 0, "calibration": ID, "coefficients": OTHER_ID}
    return message("minute", **fields | {"measured": {"ghi": READING | {"mean": ghi}}} | changes)


def run(first, last, **changes):
    return [minute(seq, **changes) for seq in range(first, last + 1)]


def planes(tilt, calibration=ID):
    return records.description(station(planes=[{"tilt": tilt, "azimuth": 180}]), calibration)


def health(last_seq, **changes):
    return records.health("roof", last_seq, **{"boot": 1} | changes)


def save(store, *payloads, after_minutes=0):
    return ingest.save(store, list(map(messages.parse, payloads)), NOW_S + 60 * after_minutes)


def rows(store, table=schema.minutes):
    with store.reading() as connection:
        return connection.execute(sa.select(table).order_by(*table.primary_key)).mappings().all()


def column(store, name, table=schema.minutes):
    return [row[name] for row in rows(store, table)]


def mark(store):
    with store.reading() as connection:
        return gaps.mark_of(connection, "roof", JOURNAL)[2:]


def test_a_minute_is_stored_field_by_field(store):
    estimated = {"kt": 0.7123, "mf": 0.8456, "sky": sky.NAMES[1], "dhi": {"erbs": 99.9, "new": 1}}
    measured = {"ghi": READING | {"flags": 2}, "dhi": READING}
    odd = {"flags": 2, "boot": 3, "clock_step_ms": -40, "live": True}
    saved = save(store, planes(30), minute(7, measured=measured, estimated=estimated, **odd))
    (row,) = rows(store)
    wanted = {"station": "roof", "journal": JOURNAL, "seq": 7, "superseded": 0, "step": 1}
    wanted |= {"minute": ZERO + 7, "clock_suspect": False, "confirmed": True, "received": NOW_S}
    wanted |= {"flags": 2, "boot": 3, "uptime_s": 420, "clock_step_ms": -40, "description": 1}
    wanted |= {"calibration": ID, "coefficients": OTHER_ID, "kt_e4": 7123, "mf_e4": 8456, "sky": 1}
    wanted |= dict(zip(schema.GHI_COLUMNS, (5001, 4902, 5103, 44, 59, 2), strict=True))
    wanted |= {"estimated_erbs_dhi_dw": 999, "roles": "dhi", "readings": row["readings"]}
    assert {name: value for name, value in row.items() if value is not None} == wanted
    assert list(readings.unpacked(row)["dhi"]) == list(READING.values())
    assert (saved.live, saved.doubted) == ([wanted], set())


def test_the_latest_health_message_is_kept_with_its_journal_and_arrival(store):
    save(store, health(4), health(5, journal=OTHER_JOURNAL))
    (row,) = rows(store, schema.stations)
    assert (row["journal"], row["health_received"]) == (OTHER_JOURNAL, NOW_S)
    assert json.loads(row["health"])["last_seq"] == 5


def test_a_stamp_is_suspect_from_six_minutes_ahead_even_if_the_uptime_bears_it_out(store):
    save(store, *run(1005, 1006))
    assert column(store, "clock_suspect") == [False, True]
    save(store, minute(1007, flags=flags.CLOCK_SET), after_minutes=9)
    assert column(store, "clock_suspect") == [False, True, False]


def test_setting_the_clock_dates_the_earlier_minutes_of_that_boot_alone(store):
    undated = {"flags": flags.NO_CLOCK}
    save(store, minute(1, boot=0, **undated), minute(2, uptime=150, **undated))
    save(store, minute(3, uptime=209, **undated), minute(6, **undated))
    save(store, minute(2, journal=OTHER_JOURNAL, **undated), minute(2, station="z", **undated))
    save(store, minute(5, at=105, flags=flags.CLOCK_SET))
    save(store, minute(4, **undated))  # which comes late
    dated = [value and value - ZERO for value in column(store, "minute")]
    assert dated == [None, 103, 103, 104, 105, None, None, None]
    assert not any(column(store, "clock_suspect"))
    save(store, minute(4, **undated))  # a repeat, although the host has given it a time
    assert set(column(store, "superseded")) == {0}


def test_a_stamp_is_suspect_if_the_latest_setting_of_the_clock_moves_it_by_a_minute(store):
    # After 20,000 s, a crystal may be out by 2 s more.
    setting = minute(9, at=400, uptime=24_000, flags=flags.CLOCK_SET)
    early = [minute(1, at=50, uptime=3061), minute(2, at=50, uptime=3062)]
    late = [minute(3, at=390, uptime=23_341), minute(4, at=390, uptime=23_340)]
    save(store, *early, *late, minute(5, at=7, uptime=23_900, flags=flags.CLOCK_SET), setting)
    assert column(store, "clock_suspect") == [False, True, False, True, True, False]
    assert column(store, "minute") == [ZERO + at for at in (50, 50, 390, 390, 7, 400)]


def test_gaps_are_found_piece_by_piece_and_in_their_own_journal(store, monkeypatch):
    monkeypatch.setattr(gaps, "_SCAN_ROWS", 2)
    save(store, *run(1, 4), minute(6), minute(9), minute(10), minute(5, journal=OTHER_JOURNAL))
    save(store, message("resent", gone=[[8, 8], [12, 13]]))
    save(store, message("resent", gone=[[1, 20]], journal=OTHER_JOURNAL))
    found = {
        (after, last): gaps.first_gaps(store, "roof", JOURNAL, after, last)
        for after, last in ((0, 4), (0, 5), (0, 20), (5, 8), (7, 10), (10, 12), (12, 14))
    }
    assert list(found.values()) == [
        [], [(5, 5)], [(5, 5), (7, 7)], [(7, 7)], [], [(11, 11)], [(14, 14)],
    ]  # fmt: skip
    assert [gaps.count_stored(store, "roof", JOURNAL, each) for each in ((4, 9), (5, 5))] == [3, 0]


def test_a_doubt_begins_at_a_stored_record_and_forgets_what_was_known_from_there(store):
    def doubt(seq, journal=JOURNAL):
        with store.writing() as connection:
            gaps.doubt(connection, "roof", journal, seq)

    save(store, *run(1, 1, flags=flags.CLOCK_SET), *run(3, 3, flags=flags.CLOCK_SET), *run(5, 7))
    save(store, message("resent", gone=[[2, 2], [3, 3], [4, 4]]))
    doubt(1, OTHER_JOURNAL)
    assert not rows(store, schema.journals)
    gaps.mark_complete(store, [gaps.Mark("roof", JOURNAL, 6)])
    doubt(9)
    assert (mark(store), column(store, "confirmed")) == ((5, 1, 6), [True] * 3 + [False] * 2)
    doubt(4)
    assert (mark(store), column(store, "confirmed")) == ((2, 2, 3), [True] + [False] * 4)
    assert column(store, "last_seq", schema.losses) == [2]
    assert column(store, "seq", schema.clock_settings) == [1]
    assert not save(store, *run(5, 6)).doubted
    assert column(store, "confirmed") == [True, False, True, True, False]
    doubt(0)
    assert mark(store) == (0, 3, 0)


@pytest.mark.parametrize(
    "change",
    [
        {"at": 77},
        {"ghi": 1},
        {"boot": 2},
        {"uptime": 5},
        {"flags": flags.INCOMPLETE},
        {"measured": {"ghi": READING, "dhi": READING}},
    ],
    ids=lambda change: next(iter(change)),
)
def test_any_difference_makes_a_record_another_one(store, change):
    save(store, minute(1))
    assert save(store, minute(1, **change)).doubted == {"roof"}
    assert column(store, "superseded") == [0, 1]


def test_each_use_of_a_number_is_kept_and_the_latest_is_the_current_one(store, caplog):
    def versions():
        found = rows(store)
        return [(r["seq"], r["superseded"], r[schema.GHI] // 10, r["confirmed"]) for r in found]

    save(store, minute(1, ghi=10, flags=flags.CLOCK_SET), minute(2, ghi=10, flags=flags.CLOCK_SET))
    save(store, minute(1, ghi=20), minute(1, ghi=30))
    assert versions() == [(1, 0, 30, True), (1, 1, 10, False), (1, 2, 20, False), (2, 0, 10, False)]
    assert not save(store, minute(2, ghi=40)).doubted  # which was to be expected by now
    assert versions()[3:] == [(2, 0, 40, True), (2, 1, 10, False)]
    save(store, minute(1, ghi=20))
    assert versions()[:3] == [(1, 0, 20, True), (1, 1, 10, False), (1, 3, 30, False)]
    assert not rows(store, schema.clock_settings)
    assert len(caplog.messages) == 2
    assert caplog.messages[0].startswith("roof has used record numbers again, from 1 or before")


def test_a_reused_number_puts_six_hours_before_it_in_doubt(store):
    save(store, *run(39, 41), *run(400, 401))
    gaps.mark_complete(store, [gaps.Mark("roof", JOURNAL, 401)])
    save(store, *run(400, 401, ghi=1))
    assert mark(store) == (39, 1, 40)


def test_a_minute_goes_under_the_description_of_its_id_or_else_the_latest(store):
    save(store, minute(1))
    save(store, planes(10), planes(10), planes(20, OTHER_ID), minute(2))
    save(store, minute(3, calibration=OTHER_ID), minute(4, calibration="00000003"))
    assert column(store, "description") == [0, 1, 2, 2]
    assert column(store, "settled", schema.descriptions) == [True, True]
    assert column(store, "received", schema.descriptions) == [NOW_S] * 2


def change(store):
    row = rows(store, schema.descriptions)[-1]
    return row["journal"], row["first_seq"], row["first_boot"], row["settled"]


@pytest.mark.parametrize(("known", "first"), [([], 4), ([health(2)], 4), ([health(5)], 6)])
def test_a_change_under_one_id_begins_after_the_newest_known_record(store, known, first):
    others = [minute(90, at=1, journal=OTHER_JOURNAL), minute(91, station="z")]
    save(store, planes(10), *run(2, 3), *others, *known, planes(20))
    assert change(store) == (JOURNAL, first, None, False)
    save(store, minute(first - 1), minute(first))
    assert change(store)[3] is False


@pytest.mark.parametrize(
    ("sign", "after_minutes", "first", "boot", "vague"),
    [
        (health(3), 0, 4, None, False),
        (health(2), 0, 3, None, False),
        (health(6), 60, 4, None, False),
        (health(15), 2, 14, None, False),
        (health(16, boot=2), 2, 15, 2, True),
        (minute(9, live=True), 0, 9, None, False),
    ],
    ids=range(6),
)
def test_a_change_is_settled_by_the_next_sign_of_life(
    store, caplog, sign, after_minutes, first, boot, vague
):
    save(store, planes(10), health(3), planes(20), *run(4, 6), minute(14))
    save(store, sign, after_minutes=after_minutes)
    assert change(store) == (JOURNAL, first, boot, True)
    assert all(row["description"] == 1 + (row["seq"] >= first) for row in rows(store))
    told = "roof changed its planes while no collector listened, at some time in 11 minutes."
    assert [each[: len(told)] for each in caplog.messages] == [told] * vague


def test_a_change_holds_from_its_boot_and_in_other_journals(store):
    save(store, planes(10), health(3), planes(20), health(9, boot=2))
    save(store, minute(4), minute(5, boot=2), minute(1, journal=OTHER_JOURNAL))
    assert column(store, "description") == [1, 2, 2]
    save(store, planes(30), health(1, journal=OTHER_JOURNAL), minute(99, boot=2))
    assert column(store, "description") == [1, 2, 2, 3]
