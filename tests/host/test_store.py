"""Each of these runs on SQLite and on PostgreSQL."""

import datetime
import json
import runpy
import sys
import time

import numpy as np
import pandas as pd
import pvlib
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from pyranode.board.simulator.brokers import free_port
from pyranode.formats.reading import read_measurements
from pyranode.irradiance.separation.coefficients import pack, shipped
from pyranode.store.db import schema
from pyranode.store.db.database import Database
from pyranode.store.periods.calibrations import save_coefficients
from pyranode.store.periods.period import of_station
from pyranode.store.read import day_sums
from pyranode.store.write import gaps
from pyranode_core import flags
from pyranode_core.coefficients import Coefficients
from support import needs, records
from support.command import pyranode
from support.rig import station
from support.skies import SOUTH, TOKYO, broken_days, sun

GHI = broken_days(2)
ROOF = station(timezone="Asia/Tokyo")


def export(db, *options):
    return pyranode("export", "--db", db, *options).table()


def test_the_migrations_make_the_tables_and_a_repeat_changes_nothing(db):
    for _ in range(2):
        records.fill(db, ROOF, GHI)
    assert export(db).ghi.tolist() == GHI.tolist()
    with Database(db) as store, store.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


def test_gaps_are_those_neither_stored_nor_known_lost(db):
    sent = list(records.minutes(ROOF, GHI[:20]))
    gone = {
        "v": 1,
        "type": "resent",
        "station": "roof",
        "journal": records.JOURNAL,
        "gone": [[6, 7]],
    }
    records.save(db, [*sent[:3], *sent[9:15], json.dumps(gone).encode()])
    with Database(db) as store:
        assert gaps.first_gaps(store, "roof", records.JOURNAL, 0, 20) == [(4, 5), (8, 9), (16, 20)]
        for mark in (9, 3):
            gaps.mark_complete(store, [gaps.Mark("roof", records.JOURNAL, mark)])
        with store.reading() as connection:
            assert gaps.mark_of(connection, "roof", records.JOURNAL).complete_seq == 9


def test_an_incomplete_period_is_marked_and_days_are_the_stations_own(db):
    records.fill(db, ROOF, GHI.drop(GHI["2025-04-02 10:30":"2025-04-02 11:59"].index))
    hours, days, months = (export(db, "--every", every) for every in ("1h", "1d", "1mo"))
    assert hours.completeness["2025-04-02 01:00Z":"2025-04-02 03:00Z"].tolist() == [0.5, 0, 1]
    assert hours.ghi["2025-04-02 01:00Z"] == pytest.approx(
        GHI["2025-04-02 10:00":"2025-04-02 10:29"].mean(), abs=0.01
    )
    assert np.isnan(hours.ghi_kwh["2025-04-02 02:00Z"])
    assert (days.complete.tolist(), days.minutes.tolist()) == ([True, False], [1440, 1350])
    assert (days["flags"] & flags.INCOMPLETE > 0).tolist() == [False, True]
    assert days.index[0] == GHI.index[0]
    assert days.ghi_kwh.iloc[0] == pytest.approx(GHI[:1440].sum() / 60000, abs=1e-4)
    assert months.completeness.tolist() == [pytest.approx(2790 / 43200, abs=1e-5)]
    assert len(export(db, "--every", "1d", "--tz", "UTC")) == 3


@pytest.mark.parametrize("every", ["1min", "1h"])
@pytest.mark.parametrize("form", ["parquet", "toa5"])
def test_other_formats_read_back_the_same(db, tmp_path, form, every):
    records.fill(db, ROOF, GHI)
    assert (
        pyranode(
            "export", "--db", db, "--format", form, "--every", every, "-o", tmp_path / "out"
        ).code
        == 0
    )
    expected, read = export(db, "--every", every), read_measurements(tmp_path / "out").table
    assert (read.index.tolist(), read.ghi.tolist()) == (
        expected.index.tolist(),
        expected.ghi.tolist(),
    )
    if form == "toa5":
        plain = pd.read_csv(tmp_path / "out", skiprows=[0, 2, 3], na_values="NAN")
        assert plain.TIMESTAMP[0] == (
            "2025-03-31 15:01:00" if every == "1min" else "2025-03-31 16:00:00"
        )
    else:
        plain = pd.read_parquet(tmp_path / "out")
    np.testing.assert_array_equal(plain.poa_global, expected.poa_global)


@pytest.mark.parametrize("form", ["csv", "parquet", "toa5"])
def test_an_empty_store_exports_an_empty_table(db, tmp_path, form):
    records.save(db, [])
    options = ["--format", form, "--every", "1d", "-o", tmp_path / "out"]
    assert pyranode("export", "--db", db, *options).code == 0
    assert b"poa_global" in (tmp_path / "out").read_bytes()


def test_a_later_sensitivity_is_applied_on_reading_to_the_same_sensor_only(db):
    for day, (sensitivity, serial) in enumerate([(5, "old"), (10, "a"), (8, "a")]):
        now = station(channels={"ghi": {"sensitivity": sensitivity, "serial": serial}})
        records.save(
            db,
            [
                records.description(now),
                *records.minutes(now, GHI[720 + day :][:1] * 0 + 400, day + 1),
            ],
        )
    assert export(db, "--calibration", "latest").ghi.tolist() == [400, 500, 400]
    assert export(db).ghi.tolist() == [400] * 3
    assert "has no calibration" in pyranode("export", "--db", db, "--calibration", "x").refusal()


def test_cached_sums_follow_late_minutes(db):
    def total(column):
        with Database(db) as store:
            return day_sums.quarters(store, of_station(store, "roof"), 29_000_000, 29_100_000)[
                column
            ].sum()

    sent = list(records.minutes(ROOF, GHI))
    records.save(db, [records.description(ROOF), *sent[::2]])
    assert total("n ghi") == total("n ghi") == 1440
    records.save(db, sent)
    assert total("sum ghi") == pytest.approx(GHI.sum())


def test_cached_sums_follow_minutes_whose_clock_proves_wrong(db):
    def suspects():
        with Database(db) as store:
            return day_sums.quarters(store, of_station(store, "roof"), 29_000_000, 29_100_000)[
                "flag 10"
            ].sum()

    records.save(db, [records.description(ROOF), *records.minutes(ROOF, GHI[:1])])
    assert suspects() == 0
    records.save(db, records.minutes(ROOF, GHI[2000:2001], 2, flags=flags.CLOCK_SET))
    assert suspects() == 1


def test_a_senseless_uptime_does_not_fail_the_minutes_that_arrive_with_it(db):
    (first,) = records.minutes(ROOF, GHI[:1], flags=flags.NO_CLOCK)
    undated = json.dumps(json.loads(first) | {"time": None, "uptime": 1 << 49}).encode()
    later = records.minutes(ROOF, GHI[1:3], 2, flags=flags.CLOCK_SET)
    records.save(db, [records.description(ROOF), undated, *later])
    outcome = pyranode("export", "--db", db)
    assert (len(outcome.table()), "Left out 1 minutes" in outcome.err) == (2, True)


def test_a_days_clearness_is_that_of_its_daylight(tmp_path):
    place = sun(GHI.index, **TOKYO)
    half = (0.5 * place.extra * np.cos(np.radians(place.zenith))).clip(lower=0).round(1)
    records.fill(tmp_path / "db", ROOF, half)
    assert export(tmp_path / "db", "--every", "1d").kt.tolist() == pytest.approx(
        [0.5] * 2, abs=0.01
    )
    assert export(tmp_path / "db", "--every", "1h").kt.iloc[0] == 0


def test_an_hours_sky_is_of_its_commonest_kind_and_a_short_channel_is_marked(tmp_path):
    skies = ["overcast"] * 25 + ["sunny-1"] * 15 + ["sunny-4"] * 20 + ["bright"] * 120
    sent = [json.loads(payload) for payload in records.minutes(ROOF, GHI[600:780])]
    for index, (minute, sky) in enumerate(zip(sent, skies, strict=True)):
        minute["estimated"]["sky"] = sky
        if index >= 90:
            minute["measured"]["poa"] = minute["measured"]["ghi"]
    records.save(
        tmp_path / "db", [records.description(ROOF), *(json.dumps(m).encode() for m in sent)]
    )
    hours = export(tmp_path / "db", "--every", "1h")
    assert hours.sky.tolist() == ["sunny-4", "bright", "bright"]
    assert hours.measured_poa_flags.tolist() == [flags.MISSING, flags.INCOMPLETE, 0]


def test_an_export_says_what_might_surprise(db, tmp_path):
    records.fill(db, station(), GHI)
    assert "give --tz UTC+09:00" in pyranode("export", "--db", db, "--every", "1d").err
    assert export(db, "--every", "1d", "--tz", "UTC+09:00").complete.tolist() == [True, True]
    assert "Round it" in pyranode("export", "--db", db, "--every", "1h", "--tz", "+05:07").refusal()
    assert "No minutes" in pyranode("export", "--db", db, "--start", "9999-01-01").err
    pyranode("export", "--db", db, "--end", "9999-01-01", "-o", tmp_path / "ALL.PARQUET")
    assert len(pd.read_parquet(tmp_path / "ALL.PARQUET")) == len(GHI)


def test_a_backup_is_a_store_and_can_be_restored_to_a_server(db, tmp_path, new_postgres):
    records.fill(db, ROOF, GHI)
    assert "2,880 minutes" in pyranode("backup", "--db", db, "-o", tmp_path / "copy.db").err
    assert "exists already" in pyranode("backup", "--db", db, "-o", tmp_path / "copy.db").refusal()
    restore = ["backup", "--db", tmp_path / "copy.db", "-o", server := new_postgres()]
    assert pyranode(*restore).code == 0
    pd.testing.assert_frame_equal(export(server), export(db))
    refusal = pyranode(*restore).refusal()
    assert "holds data" in refusal
    assert "hunter2" not in refusal


def test_a_server_that_is_not_there_gets_one_message_without_the_password():
    refusal = pyranode(
        "status", "--db", f"postgresql://u:hunter2@127.0.0.1:{free_port()}/x"
    ).refusal()
    assert "Check that the server runs" in refusal
    assert "hunter2" not in refusal


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        (None, {}),
        ("silent", {"age": 400}),
        ("stuck", {"flags": flags.STUCK}),
        ("clipped", {"flags": flags.CLIPPED}),
        ("clock", {"health": {"time_ms": None}}),
        ("clock", {"health": {"time_ms": 1_700_000_000_000}}),
        ("journal", {"health": {"journal_fill": 85}}),
        ("calibration", {"days": 800}),
    ],
)
def test_status_raises_each_alert_with_its_exit_code(db, kind, changes):
    calibrated = datetime.date.today() - datetime.timedelta(changes.get("days", 700))
    roof = station(channels={"ghi": {"sensitivity": 10, "calibrated": calibrated}})
    received = int(time.time()) - changes.get("age", 0)
    health = records.health("roof", 30, **{"time_ms": 1000 * received} | changes.get("health", {}))
    old = records.minutes(roof, GHI[:10], flags=flags.STUCK)
    recent = [
        *records.minutes(roof, GHI[10:25], 11, flags=changes.get("flags", 0)),
        *records.minutes(roof, GHI[25:30], 26),
    ]
    records.save(db, [records.description(roof), health, *old, *recent], received)
    outcome = pyranode("status", "--db", db, "--json")
    assert [alert["kind"] for alert in json.loads(outcome.out)["roof"]["alerts"]] == [kind] * bool(
        kind
    )
    assert outcome.code == (3 if kind else 0)


def test_a_tracker_follows_pvlib(tmp_path):
    tracker = {"name": "rows", "tilt": 0, "azimuth": 180, "tracker": {"gcr": 0.4}}
    records.fill(tmp_path / "db", station(planes=[SOUTH, tracker]), GHI)
    table = export(tmp_path / "db")
    place = sun(table.index, **TOKYO)
    angles = pvlib.tracking.singleaxis(place.zenith, place.azimuth, 0, 180, 60, gcr=0.4)
    expected = pvlib.irradiance.get_total_irradiance(
        angles.surface_tilt, angles.surface_azimuth, place.zenith, place.azimuth,
        table.dni, table.ghi, table.dhi, place.extra, albedo=0.2, model="haydavies",
    ).poa_global  # fmt: skip
    assert (table.poa_global_rows - expected)[place.zenith < 85].abs().max() < 2
    assert table.poa_global_rows.notna().all()


def test_an_export_drives_pvlibs_model_chain(tmp_path, monkeypatch, capsys):
    records.fill(tmp_path / "db", ROOF, GHI)
    pyranode("export", "--db", tmp_path / "db", "-o", tmp_path / "out.csv")
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "out.csv")])
    runpy.run_path(str(needs.ROOT / "examples/model_chain.py"))
    nameplate_kwh = 5 * export(tmp_path / "db").poa_global.sum() / 60000
    assert 0.75 < float(capsys.readouterr().out.split()[0]) / nameplate_kwh < 0.97


@pytest.mark.parametrize(
    ("zone", "day", "lengths"),
    [
        ("America/Santiago", "2025-09-06", [1440, 1380, 1440]),
        ("America/Havana", "2025-11-01", [1440, 1500, 1440]),
    ],
)
def test_a_zone_that_changes_its_clocks_at_midnight_has_whole_days(tmp_path, zone, day, lengths):
    index = pd.date_range(pd.Timestamp(day, tz=zone), periods=sum(lengths), freq="min")
    records.fill(tmp_path / "db", station(timezone=zone), pd.Series(0.0, index))
    days = export(tmp_path / "db", "--every", "1d", "--start", day, "--no-screen")
    assert (days.minutes.tolist(), days.complete.all()) == (lengths, True)
    pyranode("export", "--db", tmp_path / "db", "--every", "1d", "-o", tmp_path / "days.dat")
    ends = pd.read_csv(tmp_path / "days.dat", skiprows=[0, 2, 3]).TIMESTAMP
    assert pd.to_datetime(ends, utc=True).tolist()[:-1] == days.index[1:].tolist()


def test_a_stamp_decades_ahead_does_not_fill_the_decades_with_rows(tmp_path):
    records.fill(tmp_path / "db", ROOF, pd.concat([GHI, GHI[:60].shift(20_000, "D")]))
    assert len(export(tmp_path / "db", "--every", "1h")) == 49


@pytest.mark.parametrize(
    ("second", "received", "counts"),
    [({}, 1, 2), ({"n": 59}, 1, 1), ({}, -86400 * 9000, 1)],
    ids=["the later", "the fuller", "the better clock"],
)
def test_of_two_records_for_one_minute_the_better_counts(db, second, received, counts):
    records.save(
        db, [records.description(ROOF), *records.minutes(ROOF, GHI[720:721] * 0 + 1)], 1_800_000_000
    )
    (again,) = map(json.loads, records.minutes(ROOF, GHI[720:721] * 0 + 2, 2))
    again["measured"]["ghi"] |= second
    records.save(db, [json.dumps(again).encode()], 1_800_000_000 + received)
    assert export(db).ghi.tolist() == [counts]
    assert export(db, "--every", "1h").minutes.tolist() == [1]


def test_the_spread_within_the_minute_is_exported_as_it_was_sent(db):
    records.fill(db, ROOF, GHI[720:721] * 0 + 500)
    row = export(db).iloc[0]
    assert (row.ghi_min, row.ghi_max, row.ghi_sd, row.ghi_samples) == (499.1, 500.9, 0.4, 60)


def test_a_period_is_estimated_again_with_its_own_coefficients(db):
    grey = Coefficients(pack([5000] * len(shipped().refit_e4), shipped().layers))
    half = station(model="tamura-refit")
    unestimated = records.minutes(half, GHI[720:730], estimated=None, coefficients=grey.id)
    records.save(db, [records.description(half), *unestimated])
    assert "lacks coefficients" in pyranode("export", "--db", db, "--lat", 35).err
    with Database(db) as store:
        save_coefficients(store, "roof", grey)
    np.testing.assert_allclose(export(db).dhi, GHI[720:730] / 2, atol=0.06)
