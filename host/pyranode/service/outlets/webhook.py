"""Alerts by HTTP POST. The address is a secret: no part of it reaches a log or the store."""

import base64
import json
import logging
import secrets
import ssl
import threading
import urllib.request
from contextlib import suppress
from http.client import HTTPException
from typing import Self
from urllib.error import HTTPError, URLError
from urllib.parse import unquote_to_bytes, urlsplit

import sqlalchemy as sa

from pyranode.errors import PyranodeError
from pyranode.store.db.database import Database, StoreError
from pyranode.store.state import outbox
from pyranode.store.state.alert_log import LoggedAlert
from pyranode.store.state.outbox import Delivery
from pyranode_core.dates import iso_stamp

_log = logging.getLogger(__name__)

_ANSWER_WITHIN_S = 10
_LEASE_S = 60  # for which a collector that was killed holds up the message that it was sending
_LONGEST_PAUSE_S = 300
_KEEP_S = 86400
_NEVER_ACCEPTED = (400, 413, 415, 422)  # the fault lies with the message, so a retry is no use


class Receiver:
    """Where messages go: `http[s]://[USER:PASSWORD@]HOST[:PORT]/PATH`."""

    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
            plain = url.isascii() and url.isprintable() and " " not in url
            if not (plain and parts.scheme in ("http", "https") and parts.hostname):
                raise ValueError
            parts.hostname.encode("idna")
            if parts.port == 0:
                raise ValueError
        except ValueError:
            raise PyranodeError(
                "The webhook's address is not understood. Give one URL that begins with https:// "
                "or http://, in ASCII and without spaces."
            ) from None
        login, _, place = parts.netloc.rpartition("@")
        self._url = parts._replace(netloc=place, fragment="").geturl()
        self._headers = {"Content-Type": "application/json", "User-Agent": "pyranode"}
        if login:
            pair = unquote_to_bytes(login if ":" in login else login + ":")
            self._headers["Authorization"] = "Basic " + base64.b64encode(pair).decode()

    def post(self, delivery: Delivery) -> int:
        """Return the answer's status, or raise PyranodeError. Its body is never read."""
        headers = self._headers | {"Idempotency-Key": delivery.id}
        request = urllib.request.Request(self._url, delivery.body.encode(), headers)
        try:
            with urllib.request.build_opener(_NoRedirects).open(
                request, timeout=_ANSWER_WITHIN_S
            ) as answer:
                return int(answer.status)
        except HTTPError as error:
            error.close()
            return error.code
        except (OSError, HTTPException, ValueError) as error:
            raise PyranodeError(_explain(error)) from None


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def _explain(error: Exception) -> str:
    """Return why a POST failed. The exception's own text may hold the address, so is not used."""
    cause = error.reason if isinstance(error, URLError) else error
    if isinstance(cause, ssl.SSLCertVerificationError):
        return "its certificate is not trusted. Check the address, or name its CA in SSL_CERT_FILE."
    if isinstance(cause, TimeoutError):
        return f"no answer within {_ANSWER_WITHIN_S} s. Check the receiver and the network."
    if isinstance(cause, OSError) and cause.strerror and not isinstance(cause, ssl.SSLError):
        return f"{cause.strerror}. Check the address, and that the receiver runs."
    return "its answer is not understood. Check the port, and whether it is http or https."


def queue(connection: sa.Connection, station: str, alert: LoggedAlert) -> None:
    """Put a raised or cleared alert into the outbox. This is a listener for `Watch`."""
    last = alert.last_minute
    event, key = "raised" if last is None else "cleared", secrets.token_hex(16)
    body = {
        "id": key,
        "event": event,
        "station": station,
        "kind": alert.kind,
        "message": alert.message,
        "first": iso_stamp(alert.first_minute),
        "last": None if last is None else iso_stamp(last),
        "text": f"{station}: {alert.kind} alert {event}. {'Was: ' * bool(last)}{alert.message}",
    }
    outbox.add(connection, Delivery(key, json.dumps(body)))


class Webhook:
    """Empties the outbox in a thread of its own, while it is open with `with`.

    It looks every `pause_s`, and after each failure waits twice as long as before.
    """

    def __init__(self, db: Database, receiver: Receiver, pause_s: float = 1) -> None:
        self._db, self._receiver, self._pause_s = db, receiver, pause_s
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="webhook", daemon=True)
        self._sent: Delivery | None = None  # until the store has been told so
        self._failure: str | None = None

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        """Wait for an answer that is on its way, or the next run would send the message again."""
        self._closing.set()
        self._thread.join(_ANSWER_WITHIN_S + 1)

    def _run(self) -> None:
        pause_s = 0.0
        while not self._closing.wait(pause_s):
            was_idle = True
            with suppress(StoreError):  # the collector reports that
                was_idle = not self._deliver_one()
            if self._failure:
                pause_s = min(max(2 * pause_s, self._pause_s), _LONGEST_PAUSE_S)
            else:
                pause_s = self._pause_s * was_idle

    def _deliver_one(self) -> bool:
        """Return whether a message has left the outbox."""
        if not self._sent:
            if not (delivery := outbox.claim(self._db, _LEASE_S)):
                self._failure = None
                return False
            if not self._send(delivery):
                if dropped := outbox.put_back(self._db, delivery, _KEEP_S):
                    _log.warning("Webhook: gave up %d messages that are over a day old.", dropped)
                return False
            self._sent = delivery
        outbox.remove(self._db, self._sent)
        self._sent = None
        return True

    def _send(self, delivery: Delivery) -> bool:
        """Post a message. Return whether it may leave the outbox: accepted, or refused for good."""
        try:
            status = self._receiver.post(delivery)
            if 300 <= status < 400:
                raise PyranodeError("it redirects, which is not followed. Give the final address.")
            if status >= 400 and status not in _NEVER_ACCEPTED:
                raise PyranodeError(f"it answers {status}. Check the address and the receiver.")
        except PyranodeError as error:
            if str(error) != self._failure:
                _log.warning("Webhook: %s Trying again for a day.", error)
            self._failure = str(error)
            return False
        if status in _NEVER_ACCEPTED:
            _log.warning(
                "Webhook: it answers %d, so a message is dropped. Have it accept our JSON.", status
            )
        elif self._failure:
            _log.info("Webhook: delivering again.")
        self._failure = None
        return True
