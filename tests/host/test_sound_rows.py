"""Only sound rows are billed: alike in files, the store, the report, the API and live values."""

import hashlib
import json
import shutil
import time

import numpy as np
import pandas as pd
import pytest

import pyranode as library
from pyranode.irradiance.separation import coefficients
from pyranode.service.alerts import alerts
from pyranode.store.db.database import Database
from pyranode.store.periods.period import of_stations
from pyranode.store.read.live import current_values
from pyranode.store.state.snapshot import snapshots
from pyranode.store.write import intervals
from pyranode_core import flags
from support import api, needs, records
from support.command import pyranode
from support.rig import station
from support.skies import SOUTH, TOKYO, broken_days
from support.store import stored

TRUE = broken_days(9)  # from 1 April 2025
FROZEN, LINE = (
    slice("2025-04-02 11:00", "2025-04-03 15:59"),
    slice("2025-04-04 08:00", "2025-04-04 15:59"),
)
ZERO, GAP = slice("2025-04-05", "2025-04-07"), slice("2025-04-08 09:00", "2025-04-08 10:59")
ROOF = station(timezone="Asia/Tokyo")
MONTH = ("--month", "2025-04", "--json")


def faulty(step):
    """Return a record with four faults, and the same with the faults as gaps."""
    ghi = TRUE.resample(f"{step}min").mean().round(1)
    ghi[FROZEN], ghi[ZERO], ghi[GAP] = 612.4, 0, np.nan
    ghi[LINE] = np.linspace(300, 100, len(ghi[LINE])).round(1)
    sound = ghi.copy()
    sound[FROZEN] = sound[LINE] = sound[ZERO] = np.nan
    return ghi, sound


def write_station(folder, plane="", site=TOKYO, zone="Asia/Tokyo"):
    text = f'name = "roof"\nlatitude = {site["latitude"]}\nlongitude = {site["longitude"]}\n'
    text += f'timezone = "{zone}"\nplanes = [{{tilt = 35, azimuth = 180, peak_kw = 100{plane}}}]\n'
    (folder / "roof.toml").write_text(text)
    return "--config", folder / "roof.toml"


def save(db, ghi, step=1, replace=False, **roles):
    with Database(db, create=True) as store:
        table = pd.DataFrame({"ghi": ghi, **roles})
        intervals.save(store, "roof", ROOF, table, step, replace=replace)


@pytest.mark.parametrize(
    ("step", "plane"),
    [(1, ""), (15, ', transposition = "perez"'), (60, ', transposition = "perez"')],
)
def test_every_way_out_gives_the_sum_of_the_sound_rows(db, tmp_path, step, plane):
    (ghi, sound), config, file = faulty(step), write_station(tmp_path, plane), tmp_path / "m.csv"
    true = TRUE.resample(f"{step}min").mean()
    settings = SOUTH | ({"transposition": "perez"} if plane else {})
    light = library.estimate(true, **TOKYO, **settings).poa_global.set_axis(ghi.index)
    pd.DataFrame({"ghi": ghi, "power [kW]": 0.08 * light}).rename_axis("time").to_csv(file)
    assert pyranode("import", file, *config, "--db", db).code == 0

    expected, figures = (
        sound.sum() * step / 6e4,
        json.loads(pyranode("report", "--db", db, *MONTH).out),
    )
    assert figures["ghi_kwh_m2"] == pytest.approx(expected, abs=0.001)  # a minute of dawn
    assert figures["performance"]["ratio"] == pytest.approx(0.8, abs=0.004)
    assert figures["metered_kwh"] == pytest.approx(0.08 * light.sum() * step / 60, 1e-4)
    listed = [
        (each["reason"], each["start"][8:13], each["end"][8:13]) for each in figures["excluded"]
    ]
    assert listed[:2] == [("frozen", "02T11", "03T16"), ("straight_line", "04T08", "04T16")]
    assert [(each[0], each[1][:2], each[2][:2]) for each in listed[2:]] == [("dark", "05", "07")]
    assert {(each["channel"], each["by"]) for each in figures["excluded"]} == {("ghi", "screen")}
    gap = {
        "channel": "ghi",
        "start": "2025-04-08T09:00:00+09:00",
        "end": "2025-04-08T11:00:00+09:00",
    }
    assert figures["missing"][0] == gap
    assert figures["days"][5]["completeness"]["daylight"] == 0

    ways = [
        pyranode(*each, "--every", "1mo")
        for each in (("export", "--db", db), ("estimate", file, *config))
    ]
    warnings = [note for note in figures["notes"] if "sums leave out" in note]
    assert len(warnings) == 3
    for way in ways:
        assert way.table().ghi_kwh.item() == figures["ghi_kwh_m2"]
        assert way.table().poa_global_kwh.item() == figures["planes"][0]["irradiation_kwh_m2"]
        assert set(warnings) <= set(way.err.splitlines())
    assert set(warnings) <= set(library.read_store(db).attrs["notes"])
    assert set(warnings) <= set(api.get(db, "/history")["notes"])
    assert api.get(db, "/total")["irradiation"]["ghi_kwh"] == figures["ghi_kwh_m2"]

    everything = pytest.approx(ghi.sum() * step / 6e4, abs=1e-4)
    unscreened = json.loads(pyranode("report", "--db", db, *MONTH, "--no-screen").out)
    assert (unscreened["ghi_kwh_m2"], unscreened["excluded"]) == (everything, [])
    assert library.read_store(db, every="1mo", screen=False).ghi_kwh.item() == everything
    assert api.get(db, "/total", screen=False)["irradiation"]["ghi_kwh"] == everything

    # An empty stretch has no rows to transpose.
    assert pyranode("export", "--db", db, "--start", "2025-05-01").table().empty
    assert pyranode("report", "--db", db, "--month", "2025-05", "--json").code == 0
    assert api.get(db, "/periods", start="2025-03-01", end="2025-03-05")["rows"] == []


def test_check_names_what_the_sums_leave_out(tmp_path):
    faulty(15)[0].rename_axis("time").to_csv(tmp_path / "m.csv")
    outcome = pyranode("check", tmp_path / "m.csv", *write_station(tmp_path), "--json")
    counts = {each["test"]: each["count"] for each in json.loads(outcome.out)["findings"]}
    assert (counts["stuck"], counts["straight_line"]) == (29 * 4, 8 * 4)
    assert counts["dark"] == pytest.approx(3 * 12.7 * 4, abs=8)


def test_a_ground_sensor_that_is_frozen_gives_no_albedo():
    table = pd.DataFrame({"ghi": TRUE, "ghi_up": (0.3 * TRUE).round(1)})
    table.loc["2025-04-03 09:00":"2025-04-03 15:00", "ghi_up"] = 401.3
    measured, given = (
        library.estimate(table, **TOKYO, **SOUTH, albedo=x) for x in ("measured", 0.3)
    )
    np.testing.assert_allclose(measured.poa_global[720:], given.poa_global[720:], atol=0.1)


def live(db):
    with Database(db) as store:
        found = snapshots(store, screen=True)
        values = current_values(store, [each.latest for each in found], of_stations(store, None))
    return {
        each.name: (
            bool(own["flags"] & flags.EXCLUDED),
            [a["kind"] for a in alerts(each, time.time()) if a["kind"] != "silent"],
        )
        for each, (_, own) in zip(found, values, strict=True)
    }


def test_a_fleets_live_verdicts_are_each_stations_own_and_raise_alerts(db):
    def ending(values):
        ghi = TRUE["2025-04-01 06:00":"2025-04-01 11:00"].copy()
        ghi.iloc[-len(values) :] = values
        return ghi

    cases = {
        "sound": (ending([700]), None),
        "not-yet": (ending([612.4] * 29), None),
        "frozen": (ending([612.4] * 30), "stuck"),
        "line": (ending(np.linspace(900, 300, 40).round(1)), "straight_line"),
        "zero": (ending([0]), "covered"),
        "spike": (ending([2400]), "impossible"),
    }
    for name, (ghi, _) in cases.items():
        records.fill(db, station(name=name), ghi)
    assert live(db) == {
        name: (bool(kind), [kind] * bool(kind)) for name, (_, kind) in cases.items()
    }


@pytest.mark.parametrize("step", [1, 15])
def test_a_frozen_file_does_not_show_as_ok(tmp_path, step):
    ghi = faulty(step)[0][:"2025-04-02 15:00"]
    save(tmp_path / "db", ghi, step, temp_air=17.3)
    assert live(tmp_path / "db") == {"roof": (True, ["stuck", "stuck"])}
    assert "GHI is stuck at one value" in pyranode("status", "--db", tmp_path / "db").out
    assert api.get(tmp_path / "db")["latest"]["measured_temp_air_flags"] == flags.EXCLUDED


def test_a_replaced_row_voids_only_the_cached_days_beside_it(tmp_path):
    db = tmp_path / "db"
    save(db, TRUE)
    total, before = api.get(db, "/total")["irradiation"]["ghi_kwh"], stored(db, "day_sums")
    save(db, TRUE[["2025-04-05 12:00+09:00"]] + 60, replace=True)
    assert api.get(db, "/total")["irradiation"]["ghi_kwh"] == pytest.approx(total + 0.001, abs=2e-5)
    before, after = (
        each.set_index("day").made_from.sort_index() for each in (before, stored(db, "day_sums"))
    )
    assert pd.to_datetime(after.index[after != before], unit="D").day.tolist() == [4, 5, 6]


def test_a_days_total_has_the_bounds_of_exports_day_and_a_weeks_are_narrower(tmp_path):
    save(tmp_path / "db", TRUE)
    days, month = (library.read_store(tmp_path / "db", every=each) for each in ("1d", "1mo"))
    total = api.get(tmp_path / "db", "/total", start="2025-04-02", end="2025-04-03")["irradiation"]
    for name in ("poa_low_kwh", "poa_high_kwh"):
        assert total[name] == pytest.approx(days[name].iloc[1], abs=1e-5)
    nine = api.get(tmp_path / "db", "/total")["irradiation"]["poa_low_kwh"]
    assert days.poa_low_kwh.sum() + 0.05 < nine
    assert nine == pytest.approx(month.poa_low_kwh.item(), abs=0.02)  # the month has those days


def test_amending_the_altitude_by_a_metre_keeps_a_loggers_own_network(tmp_path):
    ghi, db = TRUE[:1440], tmp_path / "db"
    sent = [json.loads(each) for each in records.minutes(ROOF, ghi)]
    for message, swing in zip(sent, ghi.diff().abs().fillna(0), strict=True):
        own = message["measured"]["ghi"]
        own |= {"min": own["mean"] - swing, "max": own["mean"] + swing, "sd": swing / 2}
    records.save(db, [records.description(ROOF), *(json.dumps(each).encode() for each in sent)])
    before, higher = (
        pyranode("export", "--db", db, *more).table()
        for more in ((), ("--altitude", ROOF.altitude + 1))
    )
    assert (before.dhi - higher.dhi).abs().mean() < 0.1


def test_a_later_fit_of_the_margins_does_not_move_stored_bounds(tmp_path, monkeypatch):
    save(tmp_path / "db", TRUE[:2880])
    before = [library.read_store(tmp_path / "db", every=each) for each in ("1min", "1d", "1mo")]
    data = shutil.copytree(coefficients.FOLDER, tmp_path / "data")
    coefficients.keep_release(data, "0.9")
    (data / "margins.json").write_text(json.dumps({"hay": [1] * 5, "perez": [1] * 5, "day": 1}))
    shutil.copy(data / "0.1/coefficients.bin", data)
    monkeypatch.setattr(coefficients, "FOLDER", data)
    for table, every in zip(before, ("1min", "1d", "1mo"), strict=True):
        pd.testing.assert_frame_equal(library.read_store(tmp_path / "db", every=every), table)


def test_the_fits_that_go_with_released_coefficients_never_change():
    """If this fails after training, the earlier files were not kept in a folder of their own."""
    folder = coefficients.release_of("1d9e61f1")
    data = b"".join(
        (folder / name).read_bytes() for name in ("bounds.json", "margins.json", "networks.npz")
    )
    assert hashlib.sha256(data).hexdigest()[:16] == "09812d9be9a7e80d"


def test_the_report_takes_exports_model(tmp_path):
    save(tmp_path / "db", TRUE[:2880])
    sums = set()
    for model in ("erbs", "hindsight-net"):
        options = ("--db", tmp_path / "db", "--model", model)
        plane = json.loads(pyranode("report", *MONTH, *options).out)["planes"][0]
        exported = pyranode("export", "--every", "1mo", *options).table()
        assert plane["irradiation_kwh_m2"] == exported.poa_global_kwh.item()
        sums.add(plane["irradiation_kwh_m2"])
    assert len(sums) == 2


def test_a_real_month_with_a_stuck_and_then_dead_pyranometer(tmp_path):
    table, site = needs.station("condat", "plants")
    month = table.loc["2020-10", ["ghi", "poa_tracker"]].rename(columns={"poa_tracker": "poa"})
    month.to_csv(tmp_path / "m.csv")
    options = ("--db", tmp_path / "db")
    assert (
        pyranode(
            "import", tmp_path / "m.csv", *write_station(tmp_path, "", site, "UTC"), *options
        ).code
        == 0
    )
    figures = json.loads(pyranode("report", "--month", "2020-10", "--json", *options).out)
    assert figures["ghi_kwh_m2"] == pytest.approx(month.ghi[:"2020-10-04"].sum() / 6e4, abs=0.01)
    assert [each["reason"] for each in figures["excluded"]] == ["frozen", "dark"]
