"""The month's page, as an owner reads and prints it."""

import json
import re
import subprocess

import numpy as np
import pandas as pd
import pytest

from pyranode.reporting.gaps import days, gaps_of, span
from pyranode.reporting.page import month_page
from pyranode.store.db.database import Database
from pyranode.store.write import intervals
from support import needs
from support.browser import browser_page
from support.command import pyranode
from support.faulty_sensor import STEP, reading, weather
from support.rig import station

SKY = weather(30)  # April 2025, in Tokyo
PLANES = [
    {"name": "south", "tilt": 20, "azimuth": 180, "peak_kw": 750},
    {"name": "east", "tilt": 10, "azimuth": 90, "peak_kw": 250},
]
REASON = "<script>A bird's nest lay on the sensor"


@pytest.fixture(scope="module")
def figures(tmp_path_factory):
    """A restated month with a shadow, a stuck sensor, a gap, a correction and a wild reading."""
    db, rows = tmp_path_factory.mktemp("page") / "db", len(SKY)
    table = reading(SKY, hidden=SKY.azimuth.between(235, 241)).to_frame("ghi")
    table["power"] = 0.83 * reading(SKY).clip(lower=0)
    table["temp_air"] = np.resize([10.0, 11.5, 14.0, 12.5], rows)
    table["temp_module"] = table.temp_air + table.power / 30
    table.loc["2025-04-08 09:00":"2025-04-09 14:59", "ghi"] = 412.3
    table.loc["2025-04-12 12:00":"2025-04-12 12:59", "temp_air"] = -9999
    table = table.drop(table["2025-04-20 10:00":"2025-04-21 12:59"].index)
    with Database(db, create=True) as store:
        intervals.save(store, "roof", station(timezone="Asia/Tokyo", planes=PLANES), table, STEP)
    issue = ("report", "--db", db, "--month", "2025-04", "--json", "--issue")
    assert pyranode(*issue).code == 0
    stretch = ("--channel", "ghi", "--start", "2025-04-25", "--end", "2025-04-27")
    assert pyranode("correct", "--db", db, *stretch, "--exclude", "--reason", REASON).code == 0
    return json.loads(pyranode(*issue, "--reason", "Two days were struck").out)


def test_temperatures_are_of_the_sound_values(figures):
    air = figures["temperatures"]["temp_air"]
    assert (air["mean"], air["least"], air["greatest"]) == pytest.approx((12, 10, 14), abs=0.01)
    assert air["share"] == pytest.approx(1 - 28 / 720, abs=1e-4)
    assert "Air <b>12.0 °C</b>" in month_page(figures)


def test_each_thing_is_told_once_and_a_reason_stays_text(figures):
    page = re.sub(r"\s+", " ", month_page(figures))
    assert "GHI is stuck at one value" in " ".join(figures["notes"])
    assert page.count("is stuck at one value") == 1
    assert (
        "Sunlight: the reading is stuck at one value</td><td>8 April 09:00 to 9 April 15:00" in page
    )
    assert page.count("on the sensor”</td><td>25 to 26 April") == 1
    assert "lacks" in " ".join(figures["notes"])
    assert "the record lacks" not in page
    assert "<script" not in page
    assert "reason: “&lt;script&gt;A bird&#39;s nest" in page


def test_many_stretches_make_one_line():
    starts = pd.date_range("2025-04-01 10:00", periods=200, freq="3h", tz="+09:00")
    times = [{"start": t.isoformat(), "end": t.replace(minute=9).isoformat()} for t in starts]
    missing = [each | {"channel": name} for each in times for name in ("ghi", "power")]
    assert gaps_of({"excluded": [], "filled": [], "corrections": [], "missing": missing}, 5) == [
        ("Missing", "Sunlight, power: no reading arrived", "200 times on 1 to 26 April")
    ]


def test_days_and_stretches_read_as_a_person_writes_them():
    assert days(f"2025-04-{day:02}" for day in (9, 3, 8, 10, 20)) == "3, 8 to 10 and 20 April"
    assert days(f"2025-04-{day:02}" for day in range(1, 30, 2)) == "15 days from 1 to 29 April"
    april = "2025-04-01T00:00:00+09:00", "2025-05-01T00:00:00+09:00"
    assert span({"start": "2024-01-05T07:00:00+09:00", "end": None}, *april) == "1 to 30 April"


def test_it_prints_on_one_sheet_and_fits_a_phone_with_no_network(figures, tmp_path):
    to_text, file, pdf = needs.program("pdftotext"), tmp_path / "a.html", tmp_path / "a.pdf"
    file.write_text(month_page(figures), "utf-8")
    phone = {"width": 390, "height": 800}
    with browser_page(file.as_uri(), java_script_enabled=False, viewport=phone) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        for paper in ("A4", "Letter"):
            page.pdf(path=pdf, format=paper)
            printed = subprocess.check_output([to_text, pdf, "-"], text=True)
            assert printed.count("\f") == 1
            for words in ("Restated on", "a shadow fell", "no sunshine seen", "Made by pyranode"):
                assert words in " ".join(printed.split())
