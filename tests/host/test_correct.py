"""`pyranode correct`: excluding, keeping and multiplying a stretch, and taking that back."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

import pyranode as library
from pyranode.store.db.database import Database
from pyranode.store.write import intervals
from pyranode_core import flags
from support import api, records
from support.command import pyranode
from support.rig import station
from support.skies import SOUTH, TOKYO, broken_days, clear_day

GHI = broken_days(4)  # 1 to 4 April 2025
ROOF = station(timezone="Asia/Tokyo", planes=[SOUTH | {"peak_kw": 100}])
DAY = ("--start", "2025-04-02", "--end", "2025-04-03")


def save(db, step=1, **roles):
    with Database(db, create=True) as store:
        intervals.save(store, "roof", ROOF, pd.DataFrame(roles), step)


def correct(db, *options, channel="ghi", reason="why"):
    outcome = pyranode("correct", "--db", db, "--channel", channel, "--reason", reason, *options)
    assert outcome.code == 0, outcome.err
    return outcome


def report(db, *options):
    return json.loads(pyranode("report", "--db", db, "--month", "2025-04", "--json", *options).out)


def total(db):
    return api.get(db, "/total")["irradiation"]["ghi_kwh"]


def kwh(ghi):
    return pytest.approx(ghi.sum() / 6e4, abs=2e-5)


def test_an_excluded_day_is_left_out_everywhere_until_that_is_undone(db):
    save(db, ghi=GHI)
    first, day, reason = pyranode("export", "--db", db).out, GHI["2025-04-02"], "<b>'x'; =1+1</b>"
    assert total(db) == kwh(GHI)
    dry = correct(db, *DAY, "--exclude", "--dry-run")
    assert f"ghi: {day.sum() / 6e4:.3f} -> 0.000 kWh/m²" in dry.out
    assert pyranode("export", "--db", db).out == first

    assert correct(db, *DAY, "--exclude", reason=reason).out == dry.out
    rows = library.read_store(db)
    assert rows.index[rows["flags"] & flags.EXCLUDED > 0].equals(
        day.index.tz_convert("UTC").as_unit("s")
    )
    np.testing.assert_array_equal(rows.ghi, GHI)
    rest = kwh(GHI.drop(day.index))
    assert (total(db), report(db, "--no-screen")["ghi_kwh_m2"]) == (rest, rest)
    stretch = {"start": "2025-04-02T00:00:00+09:00", "end": "2025-04-03T00:00:00+09:00"}
    assert report(db)["excluded"] == [
        {"channel": "ghi", "reason": reason, "by": "operator"} | stretch
    ]

    assert f"ghi: 0.000 -> {day.sum() / 6e4:.3f}" in pyranode("correct", "--db", db, "--undo").out
    assert (pyranode("export", "--db", db).out, total(db)) == (first, kwh(GHI))


@pytest.mark.parametrize("from_logger", [True, False])
def test_a_multiplied_ghi_is_split_again(tmp_path, from_logger):
    db, low = tmp_path / "db", (GHI / 1.25).round(1)
    records.fill(db, ROOF, low) if from_logger else save(db, ghi=low)
    before = library.read_store(db)
    correct(db, *DAY, "--factor", 1.25)
    true = low.where(low.index.day != 2, low * 1.25)
    after, expected = (
        library.read_store(db),
        library.estimate(true, **TOKYO, **SOUTH, altitude=ROOF.altitude),
    )
    columns = ["ghi", "dhi", "dni", "poa_global", "poa_low"]
    np.testing.assert_allclose(after[columns], expected[columns], atol=1e-6)
    assert (after["flags"] & flags.CORRECTED > 0).tolist() == (low.index.day == 2).tolist()
    pd.testing.assert_frame_equal(after[:1440], before[:1440])
    if from_logger:
        np.testing.assert_allclose((after.ghi_sd / before.ghi_sd)[1440:2880], 1.25)


def test_factors_multiply_and_any_one_can_be_undone(tmp_path):
    db = tmp_path / "db"
    save(db, ghi=GHI)
    correct(db, *DAY, "--factor", 0.5)
    assert (
        "correction 1 multiplies"
        in correct(db, "--start", "2025-04-02", "--end", "2025-04-04", "--factor", 0.9).err
    )
    days = GHI.groupby(GHI.index.day).sum()
    assert total(db) == kwh(days * [1, 0.45, 0.9, 1])
    assert pyranode("correct", "--db", db, "--undo", "--number", 1).code == 0
    assert total(db) == kwh(days * [1, 0.9, 0.9, 1])
    assert [each["number"] for each in report(db)["corrections"]] == [2]
    assert "Correction 3 " in correct(db, *DAY, "--keep").err


def test_keep_overrules_the_screen_and_an_earlier_exclusion_but_not_the_limits(tmp_path):
    db, ghi = tmp_path / "db", GHI.copy()
    ghi["2025-04-02 09:00":"2025-04-02 11:59"], ghi["2025-04-02 14:00"] = 612.4, 9000
    save(db, ghi=ghi)
    correct(db, "--start", "2025-04-01", "--end", "2025-04-04", "--exclude")
    correct(db, *DAY, "--keep")
    assert total(db) == kwh(ghi[ghi.index.day.isin([2, 4]) & (ghi < 9000)])
    listed = [(each["by"], each["start"][8:16]) for each in report(db)["excluded"]]
    assert listed == [("operator", "01T00:00"), ("screen", "02T14:00"), ("operator", "03T00:00")]


def test_the_screen_judges_the_corrected_size_and_the_measured_rounding(tmp_path):
    db, watts = tmp_path / "db", (80 * GHI).round()
    coarse = (0.2 * GHI / 10).round() * 10
    save(db, ghi=coarse, power=watts)
    whole = ("--start", "2025-04-01", "--end", "2025-04-05")
    assert {each["channel"] for each in report(db)["excluded"]} == {"power"}
    assert (
        f"-> {watts.sum() / 6e4:,.3f} kWh"
        in correct(db, *whole, "--factor", 0.001, channel="power").out
    )
    correct(db, *whole, "--factor", 4.9873)
    figures = report(db)
    assert (figures["excluded"], figures["metered_kwh"]) == ([], kwh(watts))


def test_an_exclusion_takes_each_hour_that_it_touches_and_a_factor_those_with_their_middle(
    tmp_path,
):
    db, hours = tmp_path / "db", GHI.resample("h").mean().round(1)
    save(db, 60, ghi=hours)
    correct(db, "--start", "2025-04-02T10:50", "--end", "2025-04-02T11:10", "--exclude")
    correct(db, "--start", "2025-04-03T10:40", "--end", "2025-04-03T11:40", "--factor", 0.5)
    lost = hours["2025-04-02 10:00":"2025-04-02 11:00"].sum() + hours["2025-04-03 11:00"] / 2
    assert total(db) == pytest.approx((hours.sum() - lost) / 1000, abs=2e-5)


def test_live_values_are_corrected_and_an_exclusion_raises_no_alert(tmp_path):
    db, ghi = tmp_path / "db", GHI[:"2025-04-02 11:00"]
    records.fill(db, ROOF, ghi)
    correct(db, *DAY, "--factor", 0.5)
    assert api.get(db)["latest"]["ghi"] == pytest.approx(ghi.iloc[-1] / 2, abs=0.06)
    correct(db, *DAY, "--exclude")
    assert api.get(db)["latest"]["flags"] & flags.EXCLUDED
    assert [each["kind"] for each in api.get(db)["alerts"]] == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--channel poa --exclude", "no channel 'poa'. Give one of ghi, power"),
        ("--start 2025-05-01 --end 2025-05-02 --exclude", "No row from"),
        ("--start 2025-04-04 --exclude", "--end is not after --start"),
        ("--start soon --exclude", "is no date"),
        ("", "exactly one of"),
        ("--keep --exclude", "exactly one of"),
        ("--factor 0", "give --exclude"),
        ("--factor nan", "--factor cannot be"),
        ("--factor -1", "Only power"),
        ("--exclude --reason ' '", "needs --reason"),
        ("--exclude --reason 'a\x1b[2J'", "one line"),
        ("--exclude --number 1", "without --undo"),
        ("--undo", "--number alone"),
        ("--exclude --station mast", "no station is called"),
    ],
)
def test_a_wrong_request_gets_one_message_and_changes_nothing(tmp_path, options, words):
    db = tmp_path / "db"
    save(db, 60, ghi=GHI.resample("h").mean(), power=1.0)
    usual = ("--db", db, "--channel", "ghi", "--reason", "why", *DAY)
    assert words in pyranode("correct", *usual, *shlex.split(options)).refusal()
    assert "nothing to undo" in pyranode("correct", "--db", db, "--undo").refusal()


def test_calibrate_sensor_prints_the_command_that_removes_the_error(tmp_path):
    db, true = tmp_path / "db", clear_day(days=4)
    save(db, ghi=(0.96 * true).round(1), reference=true)
    said = pyranode("calibrate", "sensor", "--db", db).out
    command = shlex.split(said[said.index("pyranode correct") :].splitlines()[0])
    assert pyranode(*command[1:], "--db", db).code == 0
    assert total(db) == pytest.approx(true.sum() / 6e4, 3e-4)
    again = json.loads(pyranode("calibrate", "sensor", "--db", db, "--json").out)
    assert again["gain"] == pytest.approx(1, abs=3e-4)


def test_a_correction_can_be_undone_after_the_only_import_was(tmp_path):
    db, file = tmp_path / "db", tmp_path / "in.csv"
    GHI.rename_axis("time").rename("ghi").to_csv(file)
    (config := tmp_path / "roof.toml").write_text(
        'name = "roof"\nlatitude = 35.69\nlongitude = 139.52\n'
        "[[planes]]\ntilt = 30\nazimuth = 180\n"
    )
    place = ("--db", db, "--station", "roof", "--config", config)
    assert pyranode("import", file, *place[:2], *place[4:]).code == 0
    correct(db, *DAY, "--exclude")
    assert pyranode("import", "--undo", *place[:4]).code == 0
    undone = pyranode("correct", "--undo", *place[:4])
    assert undone.code == 0, undone.err
    assert pyranode("import", file, *place[:2], *place[4:]).code == 0
    assert total(db) == kwh(GHI)
