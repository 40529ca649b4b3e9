"""An issued report never changes, and a later one says how and why it differs."""

import gzip
import json
from contextlib import contextmanager
from unittest.mock import patch

import pandas as pd
import pytest
from fastapi.testclient import TestClient

from pyranode.reporting import figures, month
from pyranode.service.web.app import create_app
from pyranode.store.db.database import Database
from pyranode.store.periods import log
from pyranode.store.write import intervals
from support.command import pyranode
from support.needs import ROOT
from support.rig import station
from support.skies import broken_days
from support.sources import station_file

GHI = broken_days(4).resample("30min").mean().round(1)  # 1 to 4 April 2025, in Tokyo
FLAT = {"name": "flat", "tilt": 0, "azimuth": 180, "peak_kw": 100}
APRIL = ("--month", "2025-04")


def save(db, ghi, **options):
    with Database(db, create=True) as store:
        plant = station(timezone="Asia/Tokyo", planes=[FLAT])
        intervals.save(store, "roof", plant, ghi.to_frame("ghi"), 30, **options)


@pytest.fixture
def path(tmp_path):
    """A store with the first three days."""
    save(tmp_path / "db", GHI[:"2025-04-03"])
    return tmp_path / "db"


def run(db, *options):
    outcome = pyranode("report", "--db", db, *options)
    assert outcome.code == 0, outcome.err
    return outcome


def report(db, *options):
    return json.loads(run(db, *APRIL, "--json", *options).out)


def causes(db, *options):
    return [each["cause"] for each in report(db, *options)["issued"]["changes_since"]]


def issued(db):
    with Database(db) as store, store.reading() as connection:
        return [dict(each.details) for each in log.entries(connection, None, "report")]


@contextmanager
def served(db):
    with Database(db) as store:
        yield TestClient(create_app(store, None), base_url="http://localhost")


@contextmanager
def at(moment):
    with patch.object(figures, "time") as clock:
        clock.time.return_value = pd.Timestamp(moment).timestamp()
        yield


def test_a_revision_comes_back_unchanged_whatever_happens_later(db, tmp_path):
    save(db, GHI[:"2025-04-03"])
    assert [report(db)[key] for key in ("status", "issued")] == ["draft", None]
    first = run(db, *APRIL, "--issue", "--json", "-o", tmp_path / "first.html")
    page = (tmp_path / "first.html").read_text("utf-8")
    assert "Issued 2025-04 as revision 1." in first.err
    save(db, GHI["2025-04-04":])
    run(db, *APRIL, "--issue", "--json")
    assert issued(db) == [{"month": "2025-04", "revision": number} for number in (1, 2)]
    assert pyranode("backup", "--db", db, "-o", tmp_path / "copy").code == 0
    with patch.object(month, "month_page", side_effect=AssertionError), served(db) as client:
        for store in (db, tmp_path / "copy"):
            assert run(store, *APRIL, "--revision", 1, "--json").out == first.out
            assert run(store, *APRIL, "--revision", 1).out == page
        address = "/stations/roof/report?month=2025-04&revision=1"
        assert [client.get(root + address).text for root in ("/api/v1", "")] == [first.out, page]
        assert client.get(address + "&screen=false").status_code == 400
        assert client.get(address + "&year=2025").status_code == 400


def test_the_sample_of_version_3_comes_back_unchanged(db):
    data = (ROOT / "tests/samples/v3/report.json.gz").read_bytes()
    kept, days = json.loads(gzip.decompress(data)), (29_057_220, 29_100_420)
    save(db, GHI)
    with Database(db) as store, store.writing() as connection:
        log.add(connection, "roof", "report", "", days, {"month": "2025-04", "revision": 1}, data)
    assert run(db, *APRIL, "--revision", 1, "--json").out == kept["as_json"]
    assert run(db, *APRIL, "--revision", 1).out == kept["page"]
    assert "late_rows" in causes(db)  # it was made from three days
    assert json.loads(run(db, "--year", 2025, "--json").out)["months"][3]["status"] == "issued"


def test_late_rows_are_named_and_a_restatement_shows_old_and_new(path):
    old, new = GHI[:"2025-04-03"].sum() / 2000, GHI.sum() / 2000
    report(path, "--issue")
    save(path, GHI["2025-04-04":])
    draft = report(path)
    assert (draft["status"], draft["issued"]["revision"]) == ("draft", 1)
    assert [(e["cause"], e["rows"]) for e in draft["issued"]["changes_since"]] == [
        ("late_rows", 48)
    ]
    assert "differs from revision 1" in draft["notes"][-1]
    second = report(path, "--issue", "--reason", "<b>The logger caught up")
    assert (second["status"], second["issued"]["changes_since"]) == ("restated", [])
    by_name = {each["figure"]: each for each in second["issued"]["restates"]["differences"]}
    ground = by_name["Sunlight on level ground, recorded"]
    assert [ground["issued"], ground["now"]] == pytest.approx([old, new], abs=1e-4)
    page = run(path, *APRIL, "--revision", 2).out
    for words in ("Restated on", "replaces revision 1", "48 rows", "&lt;b&gt;The logger"):
        assert words in page
    assert f"<td>{old:.2f}</td><td><b>{new:.2f}</b></td>" in page
    assert causes(path) == []


def test_a_row_that_replaces_another_is_late_too(path):
    report(path, "--issue")
    with patch.object(intervals, "time") as clock:
        clock.time.return_value = pd.Timestamp.now().timestamp() + 100
        save(path, GHI["2025-04-02 12:00":"2025-04-02 12:00"] + 5, replace=True)
    assert [each["rows"] for each in report(path)["issued"]["changes_since"]] == [1]


def test_entries_of_that_month_are_named_when_made_or_undone(path):
    def correct(*options):
        assert pyranode("correct", "--db", path, *options).code == 0

    def told():
        return [
            (e["cause"], e["number"], e["undone"]) for e in report(path)["issued"]["changes_since"]
        ]

    save(path, GHI.shift(61, "D"))
    scale = ("--channel", "ghi", "--factor", 1.02, "--reason", "recalibrated", "--start")
    correct(*scale, "2025-04-01", "--end", "2025-04-02")
    report(path, "--issue")
    correct(*scale, "2025-06-01", "--end", "2025-06-03")
    correct(*scale, "2025-04-03", "--end", "2025-04-04")
    correct("--undo", "--number", 1)
    assert told() == [("correction", 1, True), ("correction", 3, False)]
    assert "Undone: Correction 1: ghi was multiplied by 1.02" in run(path, *APRIL).out
    correct("--undo", "--number", 3)
    assert told() == [("correction", 1, True)]


def test_the_rows_of_an_import_are_not_called_late(path, tmp_path):
    report(path, "--issue")
    GHI["2025-04-04":].to_frame("ghi").to_csv(tmp_path / "more.csv")
    options = ("--db", path, "--config", station_file(tmp_path, name="roof"))
    assert pyranode("import", tmp_path / "more.csv", *options).code == 0
    assert causes(path) == ["import"]
    assert pyranode("import", "--db", path, "--undo").code == 0
    assert causes(path) == []


def test_rows_after_the_month_are_named_only_if_they_change_a_verdict(tmp_path):
    stuck = pd.Series(7.0, pd.date_range("2025-04-30 16:30", periods=60, freq="30min", tz="+09:00"))
    for name, later, expected in (("a", stuck, ["late_rows"]), ("b", GHI.shift(30, "D"), [])):
        save(tmp_path / name, pd.concat([GHI, stuck[:"2025-04-30 17:00"]]))
        report(tmp_path / name, "--issue")
        save(tmp_path / name, later["2025-05-01":])
        assert causes(tmp_path / name) == expected


def test_options_and_releases_are_named_and_else_no_cause_is_made_up(path):
    assert report(path, "--issue", "--model", "erbs")["made_with"]["options"]["model"] == "erbs"
    assert "made with --model erbs, and this with no options" in report(path)["notes"][-1]
    with patch.object(figures, "__version__", "9.0"):
        assert causes(path, "--model", "erbs") == ["release"]
    assert pyranode("note", "--db", path, "cleaned", "--at", "2025-04-02").code == 0
    with patch.object(figures, "_DECIMALS", 1):
        assert causes(path, "--model", "erbs") == ["note", "unknown"]


def test_issuing_twice_keeps_one_revision_even_if_a_release_has_added_keys(path):
    first = run(path, *APRIL, "--issue", "--json")
    more = figures._temperatures
    with patch.object(figures, "_temperatures", lambda minutes: more(minutes) | {"dew": None}):
        second = run(path, *APRIL, "--issue", "--json")
    assert (second.out, len(issued(path))) == (first.out, 1)
    assert "Nothing new was issued" in second.err
    assert "has the same figures as revision 1" in run(path, *APRIL).out


def test_a_month_is_issued_only_once_its_verdicts_are_final(path):
    for moment, words in (("04-30T23:59", "is not over"), ("05-01T21:59", "only just ended")):
        with at(f"2025-{moment}+09:00"):
            refusal = pyranode("report", "--db", path, *APRIL, "--issue").refusal()
        assert words in refusal
        assert "from 2025-05-01 22:00 UTC+09:00 on" in refusal
    with at("2025-05-01T22:00+09:00"):
        assert report(path, "--issue")["issued"]["time"] == "2025-05-01T22:00:00+09:00"


@pytest.mark.parametrize("rival", ["rows", "issue"])
def test_nothing_is_issued_if_the_month_changes_meanwhile(db, rival):
    def draw(made):
        with patch.object(month, "month_page", str):
            save(db, GHI) if rival == "rows" else report(db, "--issue")
        return str(made)

    save(db, GHI[:"2025-04-03"])
    with patch.object(month, "month_page", draw):
        assert "nothing was issued" in pyranode("report", "--db", db, *APRIL, "--issue").refusal()
    assert len(issued(db)) == (rival == "issue")


def test_bad_input_gets_a_remedy_and_changes_nothing(path):
    report(path, "--issue")
    save(path, GHI)
    for options, words in [
        ("", "either --month"),
        ("--month 2025-04 --year 2025", "either --month"),
        ("--year 25", "such as 2026"),
        ("--year 1969", "such as 2026"),
        ("--year 2025 --issue", "Only months are issued"),
        ("--year 2025 --revision 1", "Only months are issued"),
        ("--month April --issue", "such as 2026-06"),
        ("--month April --revision 1", "such as 2026-06"),
        ("--month 2025-02 --issue", "nothing to issue"),
        ("--month 2025-02 --revision 1", "was never issued"),
        ("--month 2025-04 --revision 0", "only one is 1"),
        ("--month 2025-04 --revision 2", "only one is 1"),
        ("--month 2025-04 --revision 1 --issue", "Give only one"),
        ("--month 2025-04 --revision 1 --tz UTC", "no option can change it"),
        ("--month 2025-04 --reason why", "Add --issue"),
        ("--month 2025-04 --issue --reason a\x1bb", "one line"),
        ("--month 2025-04 --issue --tz Mars", "Mars"),
        (f"--month 2025-04 --issue -o {path}/no/page.html", "folder does not exist"),
    ]:
        assert words in pyranode("report", "--db", path, *options.split()).refusal(), options
    assert len(issued(path)) == 1
