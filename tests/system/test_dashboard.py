import io
import signal

import httpx
import pandas as pd
import pytest
from playwright.sync_api import expect
from prometheus_client.parser import text_string_to_metric_families

from pyranode.service.web.server import running
from pyranode.store.db.database import Database
from support import records
from support.browser import browser_page, curve, drawn, marks
from support.command import pyranode, start
from support.faults import until
from support.rig import station
from support.skies import SOUTH, broken_days
from support.store import stored

GHI = broken_days(4)
NOON = 3 * 1440 + 720
STORED = GHI[:NOON].drop(GHI["2025-04-04 09:00":"2025-04-04 09:29"].index)
MARKUP = "<img src=x onerror=alert(1)>"
ROOF = station(
    planes=[SOUTH | {"name": "south"}, {"name": "east", "tilt": 90, "azimuth": 90}],
    channels={"ghi": {"sensitivity": 10, "model": MARKUP}},
)
TOKEN = "0123456789abcdef"


@pytest.fixture
def url(db):
    records.fill(db, ROOF, STORED)
    records.fill(db, station(name="shed"), GHI[:10], journal_fill=90)
    with Database(db) as store, running(store, "127.0.0.1", 0, None) as address:
        yield address


def get(url, path, **query):
    return httpx.get(url + path, params=query, trust_env=False)


@pytest.mark.parametrize("db", ["sqlite"], indirect=True)
def test_a_person_watches_chooses_and_downloads(db, url):
    with browser_page(url) as page:
        expect(page.locator("#stations tr", has_text="shed")).to_contain_text("journal")
        expect(page.locator("#summary")).to_have_text("2 in all, 1 with alerts")
        page.check("#alerting")
        expect(page.locator("#stations a")).to_have_text(["shed"])
        page.uncheck("#alerting")
        page.click("text=roof")
        drawn(page, "2025-04-04 2025-04-04 south,east")
        assert curve(page, "GHI").dropna().tolist() == STORED["2025-04-04"].tolist()
        assert curve(page, "GHI")[:-1].isna().any()  # the gap
        assert MARKUP in page.inner_text("#health")

        records.save(db, records.minutes(ROOF, GHI[NOON:][:1] * 0 + 777, 9000, live=True))
        expect(page.locator(".tile b").first).to_have_text("777 W/m²", timeout=30_000)
        expect(page.locator("#stamp")).to_have_text("2025-04-04 12:00 UTC+09:00")

        page.uncheck("#planes [value=south]")
        page.fill("#from", "2025-04-02")
        page.fill("#to", "2025-04-03")
        drawn(page, "2025-04-02 2025-04-03 east")
        period = ["--start", "2025-04-02T00:00+09:00", "--end", "2025-04-04T00:00+09:00"]
        exported = pyranode("export", "--db", db, "--station", "roof", *period)
        east = curve(page, "in plane east").dropna()
        assert east.tolist() == exported.table().poa_global_east.tolist()
        with page.expect_download() as download:
            page.click("#download")
        assert download.value.path().read_text() == exported.out

        page.click("text=Year")
        drawn(page, "2024-04-05 2025-04-04 east")
        expect(page.locator("#months td").nth(1)).to_have_text(f"{STORED.sum() / 60000:.1f}")


@pytest.mark.parametrize("db", ["sqlite"], indirect=True)
def test_the_page_shows_where_a_period_begins_and_offers_a_plane_that_is_gone(db, url):
    turned = station(planes=[{"name": "south", "tilt": 10, "azimuth": 180}])
    later = list(records.minutes(turned, GHI[: NOON + 200]))[NOON:]
    records.save(db, [records.description(turned), *later])
    with browser_page(url + "stations/roof") as page:
        rows = page.locator("#periods tr")
        expect(rows).to_have_count(2, timeout=60_000)
        expect(rows.first).to_contain_text("2025-04-04 12:00")
        expect(rows.first).to_contain_text("east 90°/90° → south 10°/180°")
        page.uncheck("#planes [value=south]")
        drawn(page, "2025-04-04 2025-04-04 east")
        assert marks(page, "period") == [["2025-04-04T12:00:00"] * 2]
        assert curve(page, "in plane east")[-200:].isna().all()


@pytest.mark.parametrize("db", ["sqlite"], indirect=True)
def test_on_a_phone_the_chart_is_on_the_first_screen_even_with_alerts(db, url):
    records.save(db, [records.health("roof", len(STORED), journal_fill=90, time_ms=None)])
    phone = {"viewport": {"width": 375, "height": 667}, "has_touch": True, "is_mobile": True}
    with browser_page(url + "stations/roof", **phone) as page:
        drawn(page, "2025-04-04 2025-04-04 south,east")
        expect(page.locator("#alerts p")).to_have_count(2)
        expect(page.locator("#curves")).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        page.tap("#closer")
        drawn(page, "2025-04-04T03:00 2025-04-04T09:00 south,east")


def test_the_api_pages_through_stations_and_minutes(url):
    first = get(url, "api/v1/stations", limit=1).json()
    second = get(url, "api/v1/stations", limit=1, offset=first["next"]).json()
    assert [page["stations"][0]["name"] for page in (first, second)] == ["roof", "shed"]
    assert (first["total"], second["next"]) == (2, None)
    rows, following = [], "2025-04-01"
    while following:
        page = get(url, "api/v1/stations/roof/minutes", start=following, limit=1000).json()
        rows, following = rows + page["rows"], page["next"]
    assert [row["ghi"] for row in rows] == STORED.tolist()
    assert rows[0]["time"] == "2025-04-01T00:00:00+09:00"
    for name in ("dhi", "poa_global", "poa_high_east"):
        assert first["stations"][0]["latest"][name] == pytest.approx(rows[-1][name], abs=0.06)
    days = get(
        url,
        "api/v1/stations/roof/download",
        start="2025-04-01",
        end="2025-04-03",
        every="1d",
        format="parquet",
    )
    assert pd.read_parquet(io.BytesIO(days.content)).complete.tolist() == [True, True]


@pytest.mark.parametrize(
    ("start", "end"), [("10:07", "10:52"), ("10:07", "10:09"), ("10:00", "10:20")]
)
def test_a_period_holds_just_the_minutes_that_were_asked_for(url, start, end):
    start, end = f"2025-04-02T{start}", f"2025-04-02T{end}"
    (row,) = get(url, "api/v1/stations/roof/periods", start=start, end=end).json()["rows"]
    expected = GHI[start:end].iloc[:-1]
    assert (row["minutes"], row["complete"]) == (len(expected), False)
    assert row["ghi"] == pytest.approx(expected.mean(), abs=0.01)


def test_alerts_are_found_beyond_the_first_page(url):
    page = get(url, "api/v1/stations", limit=1, alerting=True).json()
    assert (page["stations"][0]["name"], page["total"], page["next"]) == ("shed", 1, None)


def test_the_api_describes_itself_and_refuses_what_is_past_its_limits(url):
    assert "/api/v1/stations/{name}/periods" in get(url, "openapi.json").json()["paths"]
    assert get(url, "healthz").json() == {"status": "ok"}
    assert httpx.head(url + "healthz", trust_env=False).status_code == 200
    assert get(url, "static/station.js").headers["Cache-Control"] == "no-cache"
    roof = "api/v1/stations/roof/"
    assert get(url, roof + "minutes", end="2001-02-01").json()["rows"] == []
    assert get(url, roof + "periods", start="2001-01-01", end="2001-02-01").json()["rows"] == []
    assert get(url, roof + "minutes", start="2001-01-01", end="2001-02-01").json()["rows"] == []
    assert "at most 400 days" in get(url, roof + "download", start="2001-01-01").json()["detail"]
    assert get(url, roof + "minutes", start="'; DROP TABLE minutes").status_code == 400
    assert get(url, roof + "minutes", limit=10_001).status_code == 422
    assert get(url, "api/v1/stations/barn").status_code == 404
    assert httpx.post(url + roof + "minutes", trust_env=False).status_code == 405
    assert httpx.get(url, headers={"Host": "elsewhere.test"}, trust_env=False).status_code == 403


def test_prometheus_can_read_the_metrics(url):
    families = text_string_to_metric_families(get(url, "metrics").text)
    found = {(s.name, *sorted(s.labels.values())): s.value for f in families for s in f.samples}
    assert found["pyranode_irradiance_watts_per_square_meter", "ghi", "roof"] == STORED.iloc[-1]
    assert (
        found["pyranode_alert", "journal", "shed"],
        found["pyranode_alert", "journal", "roof"],
    ) == (1, 0)


def test_another_address_needs_a_token_and_a_token_is_enforced(tmp_path, monkeypatch):
    records.save(tmp_path / "db", [])
    monkeypatch.delenv("PYRANODE_TOKEN", raising=False)
    assert (
        "needs a token" in pyranode("serve", "--db", tmp_path / "db", "--host", "0.0.0.0").refusal()
    )
    monkeypatch.setenv("PYRANODE_TOKEN", TOKEN)
    with start("serve", "--db", tmp_path / "db", "--port", 0) as server:
        try:
            url = server.stderr.readline().split()[-1]
            with httpx.Client(base_url=url, follow_redirects=True, trust_env=False) as client:
                assert [
                    client.get(p).status_code for p in ("", "metrics", "?token=x", "healthz")
                ] == [401, 401, 401, 200]
                assert client.get(
                    "metrics", headers={"Authorization": f"Bearer {TOKEN}"}
                ).is_success
                assert client.get("", params={"token": TOKEN}).url == url
                assert client.get("api/v1/stations").is_success
        finally:
            server.send_signal(signal.SIGTERM)
        assert (server.communicate()[1], server.returncode) == ("", 0)


def test_serve_sums_the_finished_days_before_anyone_asks(tmp_path):
    records.fill(tmp_path / "db", ROOF, STORED)
    with start("serve", "--db", tmp_path / "db", "--port", 0) as server:
        try:
            days = until(lambda: stored(tmp_path / "db", "day_sums").day.tolist())
        finally:
            server.terminate()
    assert pd.to_datetime(sorted(days), unit="D").day.tolist() == [
        31,
        1,
        2,
    ]  # the next's verdicts are open


def test_the_demo_ends_at_a_dashboard_that_goes_on():
    with start("demo") as demo:
        try:
            address = next(line for line in demo.stderr if line.startswith("Dashboard")).split()[1]
            state = httpx.get(
                address.replace("/stations", "/api/v1/stations"), trust_env=False
            ).json()
        finally:
            demo.terminate()
    assert (state["latest"]["time"][:10], state["alerts"]) == ("2025-04-02", [])
    assert demo.returncode == 0
