"""Who may see the dashboard, asked over HTTP."""

from contextlib import contextmanager
from http.cookies import SimpleCookie

import httpx
import pytest

from pyranode import PyranodeError
from pyranode.service.web.server import running
from pyranode.store.db.database import Database

TOKEN = "0123456789abcdef"  # as short as is allowed


@contextmanager
def serving(folder, token):
    with (
        Database(folder / "db", create=True) as store,
        running(store, "127.0.0.1", 0, token) as url,
        httpx.Client(base_url=url, trust_env=False) as client,
    ):
        yield client


@pytest.fixture
def locked(tmp_path):
    with serving(tmp_path, TOKEN) as client:
        yield client


def test_without_the_token_only_healthz_answers(locked):
    for path in ("", "metrics", "api/v1/stations", "openapi.json", "static/plotly.js", "healthz/x"):
        answer = locked.get(path)
        assert (answer.status_code, answer.headers["www-authenticate"]) == (401, "Bearer")
        assert answer.json()["detail"].startswith("Add ?token=TOKEN")
    assert locked.get("healthz").status_code == 200


def test_a_program_is_let_in_by_the_whole_token_and_no_other(locked):
    def status(token):
        return locked.get("metrics", headers={"Authorization": f"Bearer {token}"}).status_code

    assert status(TOKEN) == 200
    for wrong in (TOKEN[:-1], TOKEN + "0", TOKEN.upper()):
        assert status(wrong) == locked.get("", params={"token": wrong}).status_code == 401
    assert locked.get("", headers={"Cookie": "pyranode=" + "0" * 64}).status_code == 401


def test_a_browser_gets_a_cookie_for_a_year_that_scripts_and_other_sites_cannot_use(locked):
    header = locked.get("", params={"token": TOKEN}).headers["set-cookie"]
    (cookie,) = SimpleCookie(header).values()
    assert (cookie["httponly"], cookie["samesite"].lower()) == (True, "lax")
    assert int(cookie["max-age"]) == 31_536_000
    assert TOKEN not in header
    assert locked.get("metrics").status_code == 200


def test_the_token_leaves_the_address_and_the_rest_stays_on_this_server(locked):
    for asked, led_to in {
        f"/?token={TOKEN}": "/",
        f"/stations/roof?day=3&token={TOKEN}&plane=s": "/stations/roof?day=3&plane=s",
        f"//elsewhere.test/?token={TOKEN}": "/elsewhere.test/",
    }.items():
        locked.cookies.clear()
        answer = locked.get(locked.base_url.copy_with(raw_path=asked.encode()))
        assert (answer.is_redirect, answer.headers["location"]) == (True, led_to)


def test_with_no_token_set_the_server_answers_to_local_names_only(tmp_path):
    with serving(tmp_path, None) as client:
        for name in ("localhost", "localhost:8000", "127.0.0.1", "[::1]:8000"):
            assert client.get("metrics", headers={"Host": name}).status_code == 200
        for name in ("elsewhere.test", "localhost.elsewhere.test", "192.0.2.1"):
            answer = client.get("metrics", headers={"Host": name})
            assert answer.status_code == 403
            assert answer.json() == {"detail": "Use localhost, or set PYRANODE_TOKEN."}


def test_pages_and_refusals_alike_carry_the_protective_headers(locked):
    for answer in (locked.get(""), locked.get("", headers={"Authorization": f"Bearer {TOKEN}"})):
        assert answer.headers["content-security-policy"].startswith("default-src 'self';")
        assert answer.headers["referrer-policy"] == "no-referrer"
        assert answer.headers["cache-control"] == "no-cache"


def test_a_token_of_fifteen_characters_is_refused_even_on_loopback(tmp_path):
    with pytest.raises(PyranodeError, match="at least 16 "), serving(tmp_path, TOKEN[:15]):
        pass
