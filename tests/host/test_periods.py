"""Every minute is read under the site, planes and sensors of its own time."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest

import pyranode as library
from pyranode.station import messages
from pyranode.store.db.database import Database
from pyranode.store.write import ingest
from support import api, records
from support.command import pyranode
from support.rig import station
from support.skies import SOUTH, TOKYO, broken_days

GHI = broken_days(2)
WALL = {"tilt": 90, "azimuth": 90}
ROOF, TURNED = (station(timezone="Asia/Tokyo", planes=[plane]) for plane in (SOUTH, WALL))
ID = records.calibration_of(ROOF, released=True)
NOON = 720
MADRID = {"latitude": 40.4, "longitude": -3.7, "altitude": 650}


def export(db, *options):
    return pyranode("export", "--db", db, *options).table()


def under(plane, ghi=GHI, site=TOKYO):
    return library.estimate(ghi, **site, **plane).poa_global.to_numpy()


def assert_changes_at(db, *turns):
    """The first plane is SOUTH, and changes between that and WALL at each of some rows."""
    table = export(db)
    rows = GHI.index.get_indexer(table.index)
    expected = np.where(
        np.searchsorted(turns, rows, "right") % 2, under(WALL)[rows], under(SOUTH)[rows]
    )
    np.testing.assert_allclose(table.poa_global, expected, atol=0.011)


def announces(now, last_seq, **health):
    """What a logger that release 0.1 set up says after a change: the same id for any planes."""
    return [records.description(now, ID), records.health("roof", last_seq, **health)]


def sent(first, end, **changes):
    payloads = list(records.minutes(ROOF, GHI[:end], calibration=ID, **changes))
    return payloads[first:]


def test_the_released_id_is_the_same_for_any_planes_and_todays_is_not():
    assert records.calibration_of(TURNED, released=True) == ID
    assert records.calibration_of(TURNED) != records.calibration_of(ROOF)


def test_a_new_tilt_leaves_earlier_minutes_days_and_months_as_they_were(db):
    def views():
        day = {"start": "2025-04-01", "end": "2025-04-02"}
        exports = [
            export(db, "--end", "2025-04-02", "--every", e).to_csv() for e in ("1min", "1d", "1mo")
        ]
        return exports, api.get(db, "/minutes", **day), api.get(db, "/periods", **day)

    records.save(db, [*announces(ROOF, 0), *sent(0, 1440)])
    before = views()
    records.save(db, announces(TURNED, 1440))
    state = api.get(db)
    assert (state["layout"]["planes"][0]["tilt"], state["latest_planes"][0]["tilt"]) == (90, 35)
    records.save(db, sent(1440, 2880))
    assert views() == before
    assert_changes_at(db, 1440)
    expected = [under(SOUTH)[:1440].sum() / 60000, under(WALL)[1440:].sum() / 60000]
    days = api.get(db, "/periods")["rows"]
    assert [day["poa_global_kwh"] for day in days] == pytest.approx(expected, abs=1e-4)
    assert export(db, "--every", "1mo").poa_global_kwh.item() == pytest.approx(
        sum(expected), abs=1e-4
    )


@pytest.mark.parametrize("at_once", [True, False])
def test_late_minutes_land_in_their_own_period_also_after_a_change_back(db, at_once):
    batches = [
        [*announces(ROOF, 0), *sent(0, 600)],
        announces(TURNED, NOON),
        sent(NOON + 50, NOON + 60),
        announces(ROOF, NOON + 100),
        sent(600, 1000)[::-1],
    ]
    for batch in [list(itertools.chain(*batches))] if at_once else batches:
        records.save(db, batch)
    assert_changes_at(db, NOON, NOON + 100)
    lines = pyranode("calibrate", "history", "--db", db).out.splitlines()[1:]
    assert [line.split()[:3] for line in lines] == [
        ["2025-03-31T15:00:00Z", "2025-04-01T02:59:00Z", "720"],
        ["2025-04-01T03:00:00Z", "2025-04-01T04:39:00Z", "100"],
        ["2025-04-01T04:40:00Z", "2025-04-01T07:39:00Z", "180"],
    ]
    assert ["90°/90°" in line for line in lines] == [False, True, False]
    shown = api.get(db, "/history", start="2025-04-01T12:00")["periods"]
    assert [each["first"][11:16] for each in shown] == ["12:00", "13:40"]
    assert shown[0]["changes"] == ["planes: plane 35°/180° -> plane 90°/90°"]
    assert api.get(db, "/history", start="2025-04-01T12:30")["periods"][0]["changes"] == []


def test_a_change_is_placed_by_the_live_minute_if_the_health_message_is_lost(db):
    records.save(db, [*announces(ROOF, 0), *sent(0, 600), records.description(TURNED, ID)])
    records.save(db, sent(600, 650))  # an answer that was under way
    records.save(db, sent(NOON, NOON + 1, live=True))
    records.save(db, sent(650, 800))
    assert_changes_at(db, NOON)


def test_a_deploy_that_no_collector_saw_is_placed_at_its_boot_with_a_warning(db, caplog):
    records.save(db, [*announces(ROOF, 0, boot=0), *sent(0, 600)])
    # On connecting, the live minute goes before the description.
    records.save(db, [*sent(799, 800, boot=1, live=True), *announces(TURNED, 800, boot=1)])
    records.save(db, [*sent(600, NOON), *sent(NOON, 799, boot=1)])
    assert_changes_at(db, NOON)
    records.save(db, announces(ROOF, 900, boot=1))
    assert "at some time in 100 minutes" in caplog.text


def test_with_todays_id_a_change_that_no_collector_saw_is_placed_exactly(db):
    records.fill(db, ROOF, GHI[:600])
    later = list(records.minutes(TURNED, GHI[:900]))[NOON:]
    records.save(db, later[-1:])
    assert "never announced" in pyranode("export", "--db", db).err
    records.save(db, [records.description(TURNED), records.health("roof", 900), *later])
    records.save(db, records.minutes(ROOF, GHI[:NOON]))
    assert_changes_at(db, NOON)
    assert "never announced" not in pyranode("export", "--db", db).err


def test_a_new_board_with_new_planes_has_them_from_its_first_record(db):
    records.save(db, [*announces(ROOF, 0), *sent(0, 600)])
    records.save(db, announces(TURNED, 180, journal="00000002"))
    new = [json.loads(each) for each in sent(NOON, 900, journal="00000002")]
    records.save(db, [json.dumps(each | {"seq": each["seq"] - NOON}).encode() for each in new])
    records.save(db, sent(600, NOON))
    assert_changes_at(db, NOON)


def test_a_description_that_a_broker_kept_does_not_bring_old_planes_back(db):
    records.save(db, [*announces(ROOF, 0), *sent(0, NOON), *announces(TURNED, NOON)])
    kept = messages.parse(records.description(ROOF, ID)).model_copy(update={"retained": True})
    with Database(db) as store:
        ingest.save(store, [kept], 1_800_000_000)
    records.save(db, sent(NOON, 900, live=True))
    assert_changes_at(db, NOON)


def test_a_change_holds_at_the_latest_from_when_it_was_heard_of(db):
    records.save(
        db, [*announces(ROOF, 0), *sent(0, 600), records.description(TURNED, ID)], 1_800_000_000
    )
    records.save(db, [records.health("roof", 900), *sent(600, 900)], 1_800_000_000 + 60 * 180)
    assert_changes_at(db, NOON)


def test_a_moved_station_keeps_its_past_its_sun_and_its_days(db):
    moved = station(**MADRID, timezone="Europe/Madrid")
    there = GHI[:1440].tz_localize(None).shift(4, "D").tz_localize("Europe/Madrid")
    records.fill(db, ROOF, GHI)
    before = export(db), export(db, "--every", "1d"), api.get(db, "/clear-sky", end="2025-04-03")
    records.save(db, [records.description(moved), *records.minutes(moved, there, 3000)])
    pd.testing.assert_frame_equal(export(db, "--end", "2025-04-03"), before[0])
    days = export(db, "--every", "1d", "--no-screen")  # Tokyo's light does not fit Madrid's sun
    pd.testing.assert_frame_equal(days[:2], before[1])
    assert api.get(db, "/clear-sky", end="2025-04-03") == before[2]
    assert (days.index[2], days.minutes.iloc[2]) == (there.index[0], 1440)
    np.testing.assert_allclose(
        export(db).poa_global[2880:], under(SOUTH, there, MADRID), atol=0.011
    )
    assert [row["time"] for row in api.get(db, "/periods")["rows"]] == [
        "2025-04-01T00:00:00+09:00",
        "2025-04-02T00:00:00+09:00",
        "2025-04-05T00:00:00+02:00",
    ]
    assert "site: 35.69°" in pyranode("export", "--db", db).err


def test_naming_the_zone_that_a_station_already_had_cuts_no_month_in_two(db):
    records.fill(db, station(), GHI[:1440])
    records.save(db, [records.description(ROOF), *records.minutes(ROOF, GHI[1440:], 1441)])
    assert [row["minutes"] for row in api.get(db, "/periods", every="1mo")["rows"]] == [2880]


def test_a_plane_that_is_added_has_no_past_and_its_own_completeness(db, tmp_path):
    both = station(timezone="Asia/Tokyo", planes=[SOUTH, WALL | {"name": "east"}])
    records.fill(db, ROOF, GHI[:NOON])
    records.save(db, [records.description(both), *list(records.minutes(both, GHI))[NOON:]])
    table, days = export(db), export(db, "--every", "1d")
    assert table.poa_global_east[:NOON].isna().all()
    np.testing.assert_allclose(table.poa_global_east[NOON:], under(WALL)[NOON:], atol=0.011)
    assert (days.completeness.tolist(), days.completeness_east.tolist()) == ([1, 1], [0.5, 1])
    assert "poa_global_east" not in export(db, "--end", "2025-04-01T12:00")
    assert pyranode("export", "--db", db, "-o", tmp_path / "out.parquet").code == 0


def test_options_still_read_every_period_under_one_plane(db):
    records.save(
        db, [*announces(ROOF, 0), *sent(0, NOON), *announces(TURNED, NOON), *sent(NOON, 900)]
    )
    flat = export(db, "--tilt", 20, "--azimuth", 200).poa_global
    np.testing.assert_allclose(flat, under({"tilt": 20, "azimuth": 200})[:900], atol=0.011)


def label(sensitivity, model="", serial=""):
    return {"sensitivity": sensitivity, "model": model, "serial": serial}


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ([label(10, "CMP3"), label(20, "SR20", "77")], [850, 850]),
        ([label(10, "CMP3"), label(11, "SR20")], [850, 850]),
        ([label(10, "CMP3"), label(11, "CMP3", "77")], [850, 850]),
        ([label(10, "CMP3", "77"), label(11, "SR20", "77")], [850, 850]),
        ([label(10), label(20)], [850, 850]),
        ([label(10, "CMP3"), label(10, "SR20"), label(12.5, "CMP3")], [850, 850, 850]),
        ([label(10, "CMP3"), label(12.5, "CMP3")], [680, 850]),
        ([label(10, "", "77"), label(9, "", "78"), label(20, "SR20", "77")], [425, 850, 850]),
    ],
)
def test_a_later_sensitivity_never_rescales_another_sensor(db, labels, expected):
    for index, each in enumerate(labels):
        now, ghi = station(channels={"ghi": each}), GHI[NOON + index :][:1] * 0 + 850
        records.save(db, [records.description(now), *records.minutes(now, ghi, index + 1)])
    outcome = pyranode("export", "--db", db, "--calibration", "latest")
    assert outcome.table().ghi.tolist() == expected
    assert ("stays as measured" in outcome.err) == (850 in expected[:-1])
    assert ("taken for the same" in outcome.err) == (680 in expected)


def test_a_campaign_leaves_out_the_days_of_a_sensor_that_was_replaced(tmp_path):
    ghi, db = broken_days(8), tmp_path / "db"
    for serial, gain, first in (("old", 1.1, 0), ("new", 1.02, 4 * 1440)):
        now = station(channels={"ghi": label(10, serial=serial)})
        minutes = map(json.loads, records.minutes(now, gain * ghi[first:][: 4 * 1440], first + 1))
        records.save(db, [records.description(now)])
        both = []
        for each, truth in zip(minutes, ghi[first:], strict=False):
            each["measured"]["reference"] = each["measured"]["ghi"] | {"mean": truth}
            both.append(json.dumps(each).encode())
        records.save(db, both)
    outcome = pyranode("calibrate", "sensor", "--db", db, "--json")
    assert json.loads(outcome.out)["sensitivity"] == pytest.approx(10.2, abs=0.01)
    assert "Left out all before 2025-04-04T15:00:00Z" in outcome.err
