"""A year's report: issued months stand, and a sum is of all twelve or of none."""

import json
from unittest.mock import patch

import numpy as np
import pandas as pd
import pvlib
import pytest
from fastapi.testclient import TestClient

from pyranode.reporting import figures
from pyranode.service.web.app import create_app
from pyranode.store.db.database import Database
from pyranode.store.write import intervals
from support.command import pyranode
from support.rig import station
from support.skies import TOKYO

HOURS = pd.date_range("2025-01-01", periods=8760, freq="h", tz="+09:00")
CLEAR = pvlib.location.Location(**TOKYO).get_clearsky(HOURS.shift(30, "min"), linke_turbidity=3)
GHI = (CLEAR.ghi.set_axis(HOURS) * np.random.default_rng(0).uniform(0.4, 0.9, 8760)).round(1)
YEAR = pd.DataFrame({"ghi": GHI, "power": GHI / 10 * np.where(HOURS.month < 4, 0.9, 0.7)})


def save(db, table, **options):
    with Database(db, create=True) as store:
        flat = {"name": "flat", "tilt": 0, "azimuth": 180, "peak_kw": 100}
        plant = station(timezone="Asia/Tokyo", planes=[flat])
        intervals.save(store, "roof", plant, table, 60, **options)


def report(db, *options):
    outcome = pyranode("report", "--db", db, "--json", "-o", db.with_name("page.html"), *options)
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out, parse_constant=pytest.fail)


def test_the_years_sums_are_of_the_issued_figures_even_where_todays_differ(tmp_path):
    save(db := tmp_path / "db", YEAR)
    report(db, "--month", "2025-02", "--issue")
    save(db, 0.9 * YEAR.loc["2025-02-10":"2025-02-20"], replace=True)
    year = report(db, "--year", "2025")
    assert [each["status"] for each in year["months"]] == ["draft", "issued"] + ["draft"] * 10
    sums = year["sums"]
    assert sums["ghi_total"]["kwh_m2"] == pytest.approx(GHI.sum() / 1000, 1e-4)
    assert sums["metered_kwh"] == pytest.approx(YEAR.power.sum(), 1e-4)
    assert sums["ratio"] == pytest.approx(10 * YEAR.power.sum() / GHI.sum(), abs=0.002)
    total = sums["planes"][0]["total"]
    assert total["low_kwh_m2"] <= total["kwh_m2"] == pytest.approx(GHI.sum() / 1000, 0.002)
    assert "figures of 2025-02 differ from revision 1" in year["notes"][0]
    page = db.with_name("page.html").read_text("utf-8")
    assert page.count('<small class="mark">today\'s figures differ') == 1
    assert "1 of 12 months issued" in page


def test_a_month_with_a_third_unmetered_leaves_the_year_without_an_energy(tmp_path):
    save(
        db := tmp_path / "db",
        YEAR.assign(power=YEAR.power.mask((HOURS.month == 3) & (HOURS.day > 20))),
    )
    year = report(db, "--year", "2025")
    assert (year["sums"]["metered_kwh"], year["sums"]["ratio"]) == (None, None)
    assert year["sums"]["ghi_total"]["kwh_m2"] > 1000
    assert "The year has no energy, because too little was recorded in 2025-03." in year["notes"]


def test_months_that_overlap_or_are_not_over_are_not_added_up(tmp_path):
    save(db := tmp_path / "db", YEAR[HOURS.day == 15])
    with patch.object(figures, "time") as clock:
        clock.time.return_value = pd.Timestamp("2025-12-20T00:00Z").timestamp()
        running = report(db, "--year", "2025")
    report(db, "--month", "2025-02", "--issue", "--tz", "UTC")
    shifted = report(db, "--year", "2025")
    assert (running["sums"], shifted["sums"]) == (None, None)
    assert "2025-12 is not over" in running["notes"][-1]
    assert "2025-02 does not begin where" in shifted["notes"][-1]


def test_the_service_gives_the_commands_year_with_its_empty_months(tmp_path):
    save(db := tmp_path / "db", YEAR.loc["2025-06-01":"2025-06-02"])
    year = report(db, "--year", "2025")
    with Database(db) as store:
        client = TestClient(create_app(store, None), base_url="http://localhost")
        served = client.get("/api/v1/stations/roof/report?year=2025").json()
    assert served | {"made": 0} == year | {"made": 0}
    assert (year["months"][0]["status"], year["sums"]) == ("empty", None)
    assert "no minutes are stored for 2025-01" in year["notes"][-1]


def test_a_polar_night_has_no_ratio_and_leaves_the_year_its_own(tmp_path):
    site = {"latitude": 69.65, "longitude": 139.5}
    sky = pvlib.location.Location(**site).get_clearsky(HOURS.shift(30, "min"), model="haurwitz")
    ghi = (sky.ghi.set_axis(HOURS) * np.random.default_rng(0).uniform(0.4, 0.9, 8760)).round(1)
    table = pd.DataFrame({"ghi": ghi + 0.1, "power": (0.08 * ghi).round(2)})
    with Database(db := tmp_path / "db", create=True) as store:
        flat = {"tilt": 0, "azimuth": 180, "peak_kw": 100}
        plant = station(timezone="Asia/Tokyo", planes=[flat], **site)
        intervals.save(store, "roof", plant, table, 60)
    year = report(db, "--year", "2025")
    assert year["months"][11]["performance"] is None
    assert year["sums"]["metered_kwh"] == pytest.approx(table.power.sum(), 1e-3)
    assert year["sums"]["ratio"] == pytest.approx(0.8, abs=0.005)
