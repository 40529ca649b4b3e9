"""The store takes any role and any interval."""

import json

import numpy as np
import pandas as pd
import pytest

import pyranode as library
from pyranode.station import messages
from pyranode.station.roles import ROLES, Role
from pyranode.station.site import PLAIN_SENSORS, Sensor
from pyranode.store.db.database import Database
from pyranode.store.write import intervals
from pyranode_core import flags
from pyranode_core.record import ROLES as LOGGED_ROLES
from support import api, records
from support.command import pyranode
from support.rig import station
from support.skies import SOUTH, TOKYO, broken_days

GHI = broken_days(2)
ROOF = station(timezone="Asia/Tokyo")


def export(db, *options):
    return pyranode("export", "--db", db, *options).table()


def reading(mean):
    return {"mean": mean, "min": mean, "max": mean, "sd": 0, "n": 60, "flags": 0}


def with_roles(ghi, first_seq=1, /, **roles):
    for each in map(json.loads, records.minutes(ROOF, ghi, first_seq)):
        yield json.dumps(each | {"measured": each["measured"] | roles}).encode()


def save(db, table, step, plant=ROOF):
    with Database(db, create=True) as store:
        return intervals.save(store, "roof", plant, pd.DataFrame(table), step)


def test_the_host_knows_every_role_that_the_logger_can_journal():
    assert set(LOGGED_ROLES) <= set(ROLES)


def test_a_role_from_a_newer_logger_costs_no_minute_and_is_kept(db, monkeypatch):
    described = json.loads(records.description(ROOF))
    described["channels"] |= {"humidity": described["channels"]["ghi"], "rain": {"bucket": 0.2}}
    health = records.health("roof", 60, latest_cw={"ghi": 100, "humidity": 6100, "rain": "dry"})
    odd = {"rain": {"total": "2 mm"}, "Bad Name,": reading(1)}
    minutes = with_roles(GHI[720:780], humidity=reading(61.25), dhi=reading(80), **odd)
    records.save(db, [json.dumps(described).encode(), health, *minutes])
    outcome = pyranode("export", "--db", db)
    assert outcome.table().ghi.tolist() == GHI[720:780].tolist()
    assert outcome.table().measured_dhi.tolist() == [80] * 60
    assert "also has humidity. Upgrade" in outcome.err
    assert api.get(db, "/history")["notes"] == outcome.err.splitlines()
    assert "humidity 61.0" in pyranode("status", "--db", db).out

    humidity = Role("humidity", "humidity", "%", 0, 100)
    monkeypatch.setitem(ROLES, "humidity", humidity)
    monkeypatch.setitem(library.station.roles.MEASURED, humidity.column, humidity)
    monkeypatch.setitem(PLAIN_SENSORS, "humidity", Sensor.model_construct(role="humidity"))
    assert export(db, "--every", "1h").measured_humidity.tolist() == [61.25]


@pytest.mark.parametrize("new", [{"sky": "aurora"}, {"dhi": {"next-net": {"p50": 1}}}])
def test_an_estimate_that_the_host_does_not_understand_costs_no_minute(db, new):
    sent = [json.loads(each) for each in records.minutes(ROOF, GHI[720:780])]
    newer = [json.dumps(each | {"estimated": each["estimated"] | new}).encode() for each in sent]
    records.save(db, [records.description(ROOF), *newer])
    expected = library.estimate(GHI[720:780], **TOKYO, **SOUTH).dhi
    np.testing.assert_allclose(export(db).dhi, expected, atol=0.011)


def test_a_minute_without_a_sound_ghi_is_still_refused():
    (sent,) = with_roles(GHI[:1], ghi={"mean": "bright"})
    with pytest.raises(ValueError, match="ghi"):
        messages.parse(sent)


def test_each_role_is_averaged_within_its_limits_and_only_light_is_cut_at_zero(db, tmp_path):
    night = {"temp_air": reading(-5.5), "poa_rear": reading(-2), "power": reading(1234.56)}
    broken = night | {"temp_air": reading(-273.1)}
    minutes = [*with_roles(GHI[:30], **night), *with_roles(GHI[30:45], 31, **broken)]
    records.save(db, [records.description(ROOF), *minutes, *records.minutes(ROOF, GHI[45:60], 46)])
    table, hour = export(db), export(db, "--every", "1h").iloc[0]
    assert table.measured_temp_air_flags[::15].tolist() == [
        0,
        0,
        flags.OUT_OF_RANGE | flags.EXCLUDED,
        flags.MISSING,
    ]
    assert (hour.measured_temp_air, hour.measured_poa_rear) == (-5.5, 0)
    assert (hour.measured_power, hour.measured_power_flags) == (1234.56, flags.INCOMPLETE)
    pyranode("export", "--db", db, "-o", tmp_path / "out.dat")
    units = pd.read_csv(tmp_path / "out.dat", skiprows=1, nrows=1).iloc[0]
    assert (units.measured_temp_air, units.measured_power) == ("Deg C", "kW")


@pytest.mark.filterwarnings("ignore:The data has one value")
@pytest.mark.parametrize("step", [1, 5, 10, 60])
def test_intervals_from_any_source_are_read_as_estimate_reads_them(db, step):
    ghi = GHI.resample(f"{step}min").mean().round(1)
    table = pd.DataFrame({"ghi": ghi, "temp_air": 12.5})
    assert save(db, table[len(ghi) // 3 :], step).new == len(ghi) - len(ghi) // 3
    assert save(db, table, step) == intervals.Outcome(len(ghi) // 3, [])
    expected, stored = library.estimate(ghi, **TOKYO, **SOUTH), export(db)
    assert stored.index.tolist() == ghi.index.tolist()
    for name in ("ghi", "dhi", "poa_global", "poa_high", "flags"):
        np.testing.assert_allclose(stored[name], expected[name], atol=0.011)
    kwh = (expected.poa_global.to_numpy().reshape(2, -1).sum(axis=1) * step / 60000).tolist()
    days = export(db, "--every", "1d")
    assert days.poa_global_kwh.tolist() == pytest.approx(kwh, abs=1e-4)
    assert (days.complete.all(), days.measured_temp_air.tolist()) == (True, [12.5] * 2)
    assert [
        day["poa_global_kwh"] for day in api.get(db, "/periods")["rows"]
    ] == days.poa_global_kwh.tolist()
    assert api.get(db)["latest"]["measured_temp_air"] == 12.5


def test_an_hour_that_a_days_end_cuts_through_counts_in_both_days(db):
    hours = pd.date_range("2025-04-01T20:30Z", periods=6, freq="h")
    save(db, {"ghi": pd.Series(100.0, hours)}, 60, station(timezone="UTC"))
    assert export(db, "--every", "1d").minutes.tolist() == [210, 150]
    assert [day["minutes"] for day in api.get(db, "/periods")["rows"]] == [210, 150]
    assert export(db, "--every", "1d", "--start", "2025-04-02").ghi_kwh.tolist() == [0.25]


def test_light_that_two_sources_measured_counts_once(db, tmp_path):
    records.fill(db, ROOF, GHI[720:780] * 0 + 300)
    save(db, {"ghi": pd.Series(600.0, GHI.index[690:810:30])}, 30)
    assert export(db).minutes.tolist() == [30, *[1] * 60, 30]
    assert export(db, "--every", "1d").ghi_kwh.tolist() == [0.9]
    pyranode("export", "--db", db, "-o", tmp_path / "out.dat")
    ends = pd.read_csv(tmp_path / "out.dat", skiprows=[0, 2, 3]).TIMESTAMP
    assert (ends.iloc[0], ends.iloc[-1]) == ("2025-04-01 03:00:00", "2025-04-01 04:30:00")


def test_an_interval_that_is_stored_stays_and_the_disagreement_is_told(db):
    save(db, {"ghi": GHI[720:723]}, 1)
    outcome = save(db, {"ghi": GHI[721:724] + np.array([0, 5, 5])}, 1)
    assert outcome == intervals.Outcome(1, [int(GHI.index[722].timestamp()) // 60])
    assert export(db).ghi.tolist()[:3] == GHI[720:723].tolist()


@pytest.mark.parametrize(
    ("table", "step", "words"),
    [
        ({"ghi": GHI}, 61, "Give 1 to 60"),
        ({"sunshine": GHI}, 1, "no role"),
        ({"ghi": GHI.shift(-30000, "D")}, 1, "begins in 1970"),
    ],
)
def test_what_the_store_cannot_hold_is_refused(tmp_path, table, step, words):
    with pytest.raises(library.PyranodeError, match=words):
        save(tmp_path / "db", table, step)
