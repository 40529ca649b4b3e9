import json
import shutil
import time
from unittest.mock import patch

import numpy as np
import pytest
from fastapi.testclient import TestClient

from pyranode.service.alerts import alerts
from pyranode.service.collector.sensor_rounds import SensorRounds
from pyranode.service.collector.upkeep import Upkeep
from pyranode.service.web.app import create_app
from pyranode.station.config import load_station
from pyranode.store.db.database import Database
from pyranode.store.state import sensor_days, sensor_watch
from pyranode.store.state.snapshot import snapshots
from pyranode.store.write import intervals
from pyranode_core import flags
from support import records
from support.browser import browser_page
from support.command import pyranode, start
from support.faulty_sensor import STEP, dates, reading, weather
from support.rig import station
from support.skies import clear_day
from support.sources import station_file

SKY = weather(36)
LOSS = np.where(SKY.day.between(15, 27), 0.88, 1)  # until it is cleaned on 29 April
GHI = reading(SKY, hidden=SKY.azimuth.between(235, 241)) * LOSS


def save(store, config, ghi, **options):
    intervals.save(store, "mast", load_station(config), ghi.to_frame("ghi"), STEP, **options)


def raised(store):
    found = alerts(snapshots(store)[0], time.time())
    return {each["kind"]: each["message"] for each in found if each["kind"] != "silent"}


def collect(store):
    """Do a quiet collector's upkeep, and return the changes that its listeners hear of."""
    told, pieces = [], 30
    upkeep = Upkeep(store, None, listeners=[lambda _, __, alert: told.append(alert)])
    upkeep.step(lambda _: True)
    while sensor_watch.is_due(snapshots(store)[0]) and (pieces := pieces - 1):
        upkeep.step(lambda _: True)
    upkeep.step(lambda _: True)
    return [(each.kind, each.last_minute is None) for each in told if each.kind != "silent"]


@pytest.fixture
def config(tmp_path):
    return station_file(tmp_path)


@pytest.fixture
def store(db):
    with Database(db, create=True) as opened:
        yield opened


@pytest.fixture(scope="module")
def dirty_db(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dirty")
    GHI[SKY.day <= 27].rename("ghi").rename_axis("time").to_csv(folder / "mast.csv")
    options = ["--config", station_file(folder), "--db", folder / "db", "--stamp", "start"]
    assert pyranode("import", folder / "mast.csv", *options).code == 0
    return folder / "db"


@pytest.fixture
def dirty(dirty_db, tmp_path):
    return shutil.copy(dirty_db, tmp_path / "dirty.db")


def test_a_collector_raises_and_clears_each_fault_through_the_alert_log(store, config):
    save(store, config, GHI[SKY.day <= 14])
    assert collect(store) == [("shaded", True)]
    save(store, config, GHI[SKY.day.between(15, 27)])
    assert collect(store) == [("reads_low", True)]
    assert "about 12 % lower" in raised(store)["reads_low"]
    save(store, config, reading(SKY)[SKY.day > 27])
    assert sorted(collect(store)) == [("reads_low", False), ("shaded", False)]


def test_a_day_is_summarised_once_unless_its_rows_change(db, store, config):
    ghi, day = reading(SKY), SKY.day
    noon = day + (SKY.index.hour >= 12) / 2  # the rows end at noon, within a solar day
    save(store, config, ghi[(noon <= 7) & (noon != 2.5)])
    collect(store)
    with patch.object(sensor_days, "summarise", wraps=sensor_days.summarise) as summarise:
        collect(store)
        assert summarise.call_count == 0
        save(store, config, ghi[noon.isin([2.5, 7.5, 8]) & (SKY.index.hour < 23)])
        save(store, config, ghi[(day == 4) & (ghi > 1)] * 0.01, replace=True)
        collect(store)
        assert summarise.call_count == 3  # the days 2, 4 and 7
    month = json.loads(pyranode("report", "--db", db, "--month", "2025-04", "--json").out)
    assert [(x["test"], x["days"]) for x in month["sensor"]["findings"]] == [
        ("covered", dates(SKY, 4, 4))
    ]


def test_a_fleet_that_is_never_quiet_still_gets_a_piece_every_few_seconds(store, config):
    save(store, config, GHI[SKY.day <= 1])
    rounds = SensorRounds(store, 0)
    rounds.notice(snapshots(store))
    assert [rounds.is_overdue(now) for now in (9, 11)] == [False, True]
    rounds.step(lambda _: True, 11)
    assert [rounds.is_overdue(now) for now in (20, 22)] == [False, True]


def test_a_failing_test_does_not_stop_the_collector(store, config, caplog):
    save(store, config, GHI[SKY.day <= 1])
    with patch.object(sensor_watch, "_misfits", side_effect=ValueError):
        assert collect(store) == []
    assert caplog.text.count("mast: its pyranometer is not watched") == 1


@pytest.mark.parametrize(
    ("longitude", "late", "gain", "doubt"),
    [
        (-139.52, 0, 1, "A longitude of 139.52 would fit"),
        (139.52, 120, 1, "2 hours"),
        (139.52, 0, 0.001, "kW/m²"),
    ],
)
def test_a_loggers_first_day_that_misfits_the_sun_raises_exports_doubt(
    db, longitude, late, gain, doubt
):
    ghi, roof = (clear_day() * gain).shift(late, "min").round(1), station(longitude=longitude)
    stuck = flags.STUCK * (longitude < 0)  # as a logger takes the night for a dark day
    rows = [*records.minutes(roof, ghi[:-10]), *records.minutes(roof, ghi[-10:], 1431, flags=stuck)]
    records.save(db, [records.description(roof), *rows])
    with Database(db) as store:
        assert ("misfit", True) in collect(store)
        ((kind, message),) = raised(store).items()
        client = TestClient(create_app(store, None), "http://localhost")
        shown = [client.get(f"/api/v1/stations/roof{x}").text for x in ("", "/alerts", "/sensor")]
    assert kind == "misfit"
    assert doubt in message
    assert message in pyranode("export", "--db", db).err
    assert "snow" not in "".join(shown)


def test_amend_ends_a_misfit(db, store, config, tmp_path):
    (wrong := tmp_path / "wrong.toml").write_text(config.read_text().replace("139.52", "-139.52"))
    save(store, wrong, reading(SKY)[SKY.day <= 3])
    assert collect(store) == [("misfit", True)]
    assert pyranode("amend", "--db", db, "--config", config, "--start", "2025-01-01").code == 0
    assert raised(store) == {}


def test_darkness_after_days_of_light_is_a_cover_and_a_cleaning_ends_it(db, store, config):
    save(store, config, (reading(SKY) * np.where(SKY.day == 4, 0.005, 1))[SKY.day <= 4])
    save(store, config, reading(SKY)[(SKY.day == 5) & (SKY.index.hour < 2)])
    assert collect(store) == [("covered", True)]
    pyranode("note", "cleaned", "--db", db, "--at", "2025-04-06T07:00")
    assert collect(store) == [("covered", False)]


def test_a_note_ends_an_alert_and_shows_what_it_changed(dirty, config):
    assert "about 12 % lower" in pyranode("status", "--db", dirty).out
    noted = pyranode("note", "cleaned", "--db", dirty, "--at", "2025-04-29", "--text", "<b>rain")
    assert "too few clear days after it" in noted.out
    with Database(dirty) as store:
        assert list(raised(store)) == ["shaded"]
        save(store, config, GHI[SKY.day > 27])
    assert "GHI changed by +1" in pyranode("note", "--db", dirty).out
    month = json.loads(pyranode("report", "--db", dirty, "--month", "2025-04", "--json").out)
    assert month["sensor"]["care"][0]["change_percent"] == pytest.approx(100 / 0.88 - 100, abs=2)
    pyranode("report", "--db", dirty, "--month", "2025-04", "-o", page := dirty.with_name("p.html"))
    for words in (
        "have read low and been shaded",
        "&lt;b&gt;rain",
        "about 12 % lower",
        "a shadow fell",
        "Sun-path chart",
    ):
        assert words in page.read_text()


@pytest.mark.parametrize(("done", "is_low"), [("cleaned", True), ("replaced", False)])
def test_a_loss_outlasts_a_cleaning_but_a_new_sensor_has_a_new_past(dirty, done, is_low):
    pyranode("note", done, "--db", dirty, "--at", "2025-04-21")
    with Database(dirty) as store:
        assert ("reads_low" in raised(store)) == is_low
        assert pyranode("note", done, "--db", dirty, "--undo").code == 0
        assert "reads_low" in raised(store)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["cleaned", "--at", "2190-01-01"], "not between 1970 and now"),
        (["cleaned", "--at", "yesterday"], "--at"),
        (["cleaned", "--text", "x" * 201], "at most 200"),
        (["cleaned", "--undo"], "no such note"),
        (["--at", "2025-04-02"], "Say what was done"),
    ],
)
def test_a_bad_note_is_refused(dirty, options, words):
    assert words in pyranode("note", "--db", dirty, *options).refusal()


def test_the_dashboard_shows_the_findings_the_notes_and_the_chart(dirty):
    pyranode("note", "levelled", "--db", dirty, "--at", "2025-04-05", "--text", "<b>me")
    with start("serve", "--db", dirty, "--port", 0) as server:
        try:
            with browser_page(server.stderr.readline().split()[-1] + "stations/mast") as page:
                page.wait_for_function("() => document.getElementById('sun-path').naturalWidth")
                assert "sensor reads low" in page.inner_text("#state")
                assert "a shadow fell" in page.inner_text("#sensor")
                assert "“<b>me”" in page.inner_text("#sensor")
        finally:
            server.kill()
