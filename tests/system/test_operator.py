"""The questions that an operator brings to the dashboard."""

import json
import re
from urllib.parse import parse_qsl, urlsplit

import httpx
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from pyranode.service.web.server import running
from pyranode.store.db.database import Database
from pyranode.store.state import alert_log
from pyranode.store.write import intervals
from pyranode_core import flags
from support import records
from support.browser import browser_page, curve, drawn, marks
from support.command import pyranode
from support.rig import station
from support.skies import SOUTH, broken_days

pytestmark = pytest.mark.slow

GHI = broken_days(8)[:-720]
STUCK_FROM, STUCK_TO = 1440 + 600, 1440 + 690  # 10:00 and 11:30 on 2 April
EAST = {"name": "east", "tilt": 90, "azimuth": 90}
ROOF = station(timezone="Asia/Tokyo", planes=[SOUTH | {"name": "south"}, EAST])
# Level modules get all of GHI, so this plant's performance ratio is 80 %.
PLANT = station(timezone="Asia/Tokyo", planes=[{"tilt": 0, "azimuth": 180, "peak_kw": 50}])
HOURS = GHI.resample("h").mean().round(1)
MARKUP = "<img src=x onerror=alert(1)>"
TOKEN = "0123456789abcdef"


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    path = tmp_path_factory.mktemp("operator") / "db"
    health = records.health("roof", len(GHI), uptime_ms=7 * 86_400_000, errors={"sensor": 14400})
    sound = list(records.minutes(ROOF, GHI, uptime=7 * 86_400))
    stuck = records.minutes(ROOF, GHI[STUCK_FROM:STUCK_TO], STUCK_FROM + 1, flags=flags.STUCK)
    minutes = [*sound[:STUCK_FROM], *stuck, *sound[STUCK_TO:]]
    records.save(path, [records.description(ROOF), health, *minutes])
    table = pd.DataFrame({"ghi": HOURS, "temp_air": -3.5, "power": 0.8 * 50 * HOURS / 1000})
    table.loc["2025-04-08 03:00", "temp_air"] = -9999
    raised_at = int(pd.Timestamp("2025-04-05 08:00+09:00").timestamp()) // 60
    with Database(path) as store:
        intervals.save(store, "plant", PLANT, table, 60)
        alert_log.record(store, {"roof": [alert_log.Raised("clock", MARKUP)]}, raised_at)
        alert_log.record(store, {"roof": []}, raised_at + 29)
    return path


@pytest.fixture(scope="module")
def url(db):
    with Database(db) as store, running(store, "127.0.0.1", 0, None) as address:
        yield address


@pytest.fixture(scope="module")
def page(url):
    with browser_page(url) as page:
        yield page


def get(url, path, **query):
    return httpx.get(f"{url}api/v1/stations/{path}", params=query, trust_env=False)


def kwh(ghi):
    return f"{ghi.sum() / 60000:.2f} kWh/m²"


def test_today_the_days_before_and_a_week_have_their_totals(page, url):
    page.goto(url + "stations/roof")
    today, total = page.locator(".tile").first, page.locator("#totals .figure").first
    expect(today).to_contain_text(f"{kwh(GHI['2025-04-08'])} today", timeout=30_000)
    expect(page.locator("#after")).to_be_disabled()
    page.click("#before")
    drawn(page, "2025-04-07 2025-04-07 south,east")
    expect(total).to_contain_text(kwh(GHI["2025-04-07"]))
    assert curve(page, "in plane south").idxmax() > curve(page, "in plane east").idxmax()
    page.click("#after")
    drawn(page, "2025-04-08 2025-04-08 south,east")
    expect(page.locator("#presets button").first).to_have_attribute("aria-pressed", "true")
    page.click("#presets >> text=7 days")
    sound = GHI.drop(GHI.index[STUCK_FROM:STUCK_TO])["2025-04-02":]
    expect(total).to_contain_text(f"{kwh(sound)}99.0 % complete", timeout=30_000)
    expect(page.locator("#health")).to_contain_text("7 days, since power came on")
    expect(page.locator("#health")).to_contain_text("failed sensor readings: 14,400")
    expect(page.locator(".tile").nth(1)).to_contain_text(re.compile(r"90 % bounds \d+ to \d+"))


def test_a_zoom_fetches_minutes_and_the_address_and_the_download_follow(page, url):
    page.goto(url + "stations/roof?days=7&plane=east")
    drawn(page, "2025-04-02 2025-04-08 east")
    expect(page.locator("#month")).to_be_visible(timeout=30_000)
    expect(page.locator("#curves-note")).to_contain_text("quarter-hour")
    box = page.locator("#curves .nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] * 2.25 / 7, box["y"] + 150)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 2.75 / 7, box["y"] + 150, steps=4)
    page.mouse.up()
    drawn(page, re.compile("2025-04-04T0[56]:.. 2025-04-04T1[78]:.. east"))
    chosen = dict(parse_qsl(urlsplit(page.url).query))
    expected = GHI[chosen["from"] : chosen["to"]].iloc[:-1]
    assert curve(page, "GHI").dropna().tolist() == expected.tolist()
    with page.expect_download() as download:
        page.click("#download")
    assert pd.read_csv(download.value.path()).ghi.tolist() == expected.tolist()
    page.reload()
    drawn(page, f"{chosen['from']} {chosen['to']} east")
    page.click("#whole")
    drawn(page, "2025-04-04 2025-04-04 east")
    page.evaluate("history.go(-2)")
    drawn(page, "2025-04-02 2025-04-08 east")
    page.locator("#days .nsewdrag").scroll_into_view_if_needed()
    box = page.locator("#days .nsewdrag").bounding_box()
    # Plotly takes a click for the bar that it has found under the mouse, which takes a moment.
    page.mouse.move(box["x"] + box["width"] * 11.4 / 14, box["y"] + 0.8 * box["height"], steps=3)
    expect(page.locator("#days .hoverlayer")).to_contain_text("2025-04-06", timeout=30_000)
    page.mouse.down()
    page.mouse.up()
    drawn(page, "2025-04-06 2025-04-06 east")


def test_last_weeks_fault_is_listed_and_marked(page, url):
    page.goto(url + "stations/roof")
    listed = page.locator("#past li")
    expect(listed).to_have_count(2, timeout=30_000)
    expect(listed.first).to_contain_text(f"08:00clock fault30 minutes, until 08:29{MARKUP}")
    expect(listed.last).to_contain_text("2025-04-02 10:00sensor stuck90 minutes, until 11:29")
    listed.last.locator("a").click()
    drawn(page, "2025-04-02T09:00 2025-04-02T12:30 south,east")
    for chart in ("curves", "days"):
        assert marks(page, "alert", chart) == [["2025-04-02T10:00", "2025-04-02T11:30"]]


def test_a_plant_with_hourly_rows_shows_its_other_roles_and_its_month(page, url):
    page.goto(url + "stations/plant?from=2025-04-08T02:30&to=2025-04-08T11:00")
    expect(page.locator("#month-yields")).to_contain_text("ratio80.0 %", timeout=30_000)
    expect(page.locator("#month-planes td").nth(1)).to_have_text(f"{HOURS.sum() / 1000:.2f}")
    expect(page.locator("#curves-note")).to_contain_text("means of each hour")
    expect(page.locator(".tile", has_text="Air temperature")).to_contain_text("-3.5 °C")
    expect(page.locator(".tile").first).to_contain_text(f"{kwh(GHI['2025-04-08'])} on 2025-04-08")
    ghi = curve(page, "GHI")
    assert ghi["2025-04-08T10:00"] == ghi["2025-04-08T10:59:59"] == HOURS["2025-04-08 10:00"]
    air = curve(page, "air temperature", "others")
    assert air["2025-04-08T02:00"] == -3.5
    assert np.isnan(air["2025-04-08T03:00"])
    page.click("#report")
    expect(page.locator("h1")).to_contain_text("plant, April 2025")
    expect(page.locator("body")).to_contain_text("80.0 %")


def test_a_total_is_of_just_its_range_and_a_gap_is_no_darkness(url):
    found = get(url, "roof/total", start="2025-04-08T10:07", end="2025-04-08T13:53").json()
    expected = GHI["2025-04-08 10:07":].sum() / 60000
    assert found["irradiation"]["ghi_kwh"] == pytest.approx(expected, abs=1e-5)
    assert found["completeness"] == dict.fromkeys(["ghi", "poa_global", "poa_global_east"], 0.5)
    empty = get(url, "roof/total", start="2025-01-01", end="2025-03-01").json()
    assert (empty["irradiation"]["ghi_kwh"], empty["completeness"]["ghi"]) == (None, 0)


def test_the_history_of_alerts_keeps_to_its_range_and_limit(url):
    found = get(url, "roof/alerts", limit=1).json()
    assert (found["total"], [alert["kind"] for alert in found["alerts"]]) == (2, ["clock"])
    (stuck,) = get(url, "roof/alerts", end="2025-04-05T08:00").json()["alerts"]
    assert (stuck["kind"], stuck["first"]) == ("stuck", "2025-04-02T10:00:00+09:00")


def test_the_report_is_the_commands_and_needs_the_token(db, url):
    printed = pyranode("report", "--db", db, "--station", "plant", "--month", "2025-04", "--json")
    served = get(url, "plant/report", month="2025-04").json()
    assert served | {"made": 0} == json.loads(printed.out) | {"made": 0}
    assert "such as 2026-06" in get(url, "plant/report", month="April").json()["detail"]
    assert get(url, "barn/report", month="2025-04").status_code == 404
    with Database(db) as store, running(store, "127.0.0.1", 0, TOKEN) as address:
        for path in ("stations", "api/v1/stations"):
            report = f"{address}{path}/plant/report?month=2025-04"
            assert httpx.get(report, trust_env=False).status_code == 401
            headers = {"Authorization": f"Bearer {TOKEN}"}
            answer = httpx.get(report, headers=headers, trust_env=False).raise_for_status()
            assert "default-src 'self'" in answer.headers["Content-Security-Policy"]
