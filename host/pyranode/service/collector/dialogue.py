"""Talking to one logger, question by question."""

import logging
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self, TypeVar

from pyranode.errors import PyranodeError
from pyranode.service import threads
from pyranode.service.collector.commands import change, command
from pyranode.service.collector.link import Inbox, Link
from pyranode.service.collector.serial_link import SerialLink
from pyranode.station import messages
from pyranode.station.messages import Description, Health, Message, Result
from pyranode.store.periods.period import Periods
from pyranode.store.state.snapshot import Snapshot
from pyranode_core import flags

M = TypeVar("M", bound=Message)

_log = logging.getLogger(__name__)

_ANSWER_WITHIN_S = 3
_ATTEMPTS = 6
_REMEDIES = {
    "wrong signature": "Give the station file with the key that was deployed.",
    "the logger has no key": "Add a key under [mqtt] and deploy again, or use the serial port.",
}


class Dialogue:
    """Open it with `with`. On serial, `station` may be None for whichever logger is there."""

    def __init__(self, link: Link, station: str | None, key: bytes | None = None) -> None:
        self._link, self._station, self._key = link, station, key
        self._inbox = Inbox()
        self._unread: deque[Message] = deque()
        self._nonce = ""
        self.description: Description | None = None  # the latest; one precedes each health

    def __enter__(self) -> Self:
        self._link.open(self._inbox)
        return self

    def __exit__(self, *_: object) -> None:
        self._inbox.closed.set()
        self._link.close()

    def wait_for(
        self, kind: type[M], seconds: float, wanted: Callable[[M], bool] = lambda _: True
    ) -> M | None:
        """Return the logger's next message of a kind, if one comes in time."""
        deadline = time.monotonic() + seconds
        while self._unread or time.monotonic() < deadline:
            threads.check()
            for arrival in [] if self._unread else self._inbox.take(100, 0.05):
                with suppress(ValueError):
                    self._unread.append(messages.parse(arrival.payload or b""))
            message = self._unread.popleft() if self._unread else None
            if isinstance(message, Description):
                self.description = message
            if isinstance(message, kind) and wanted(message):
                self._check_name(message.station)
                return message
        return None

    def _check_name(self, name: str) -> None:
        if self._station not in (None, name):
            raise PyranodeError(
                f"{self._link}: the logger there is {name}, not {self._station}. Check the port."
            )

    def _silence(self) -> PyranodeError:
        return PyranodeError(
            f"{self._link}: {self._station or 'the logger'} does not answer. "
            "Check that it has power and is connected"
            + ("." if self._link.trusted else ", and that the broker's ACL admits both users.")
        )

    def health(self, attempts: int = _ATTEMPTS) -> Health:
        """Ask how the logger is."""
        for attempt in range(attempts):
            if attempt == 2:
                _log.info("%s: no answer yet. Trying again.", self._link)
            self._unread.clear()
            self.description = None  # a health message that none precedes may be an old one
            self._inbox.take(1 << 20, 0)
            self._link.send(self._station, command("status"))
            if health := self.wait_for(Health, _ANSWER_WITHIN_S, lambda _: bool(self.description)):
                self._nonce = health.nonce
                return health
        raise self._silence()

    def _attempt(self, kind: str, fields: dict[str, Any]) -> Result | None:
        number, payload = change(kind, self._key, self._nonce, **fields)
        self._link.send(self._station, payload)
        return self.wait_for(Result, _ANSWER_WITHIN_S, lambda result: result.id == number)

    def order(self, kind: str, **fields: Any) -> None:
        """Have the logger carry out a command that is safe to repeat, or raise PyranodeError."""
        for _ in range(_ATTEMPTS):
            if result := self._attempt(kind, fields):
                self._nonce = result.nonce
                if result.error is None:
                    return
                if result.error != "stale nonce":
                    remedy = _REMEDIES.get(result.error, "Nothing was changed.")
                    raise PyranodeError(f"{result.station} refused: {result.error}. {remedy}")
        raise self._silence()


def snapshot_by_cable(port: str, station: str | None) -> Snapshot:
    """Ask the logger on a serial port how it is now."""
    with Dialogue(SerialLink(port), station) as logger:
        health = logger.health(attempts=3)
    periods = Periods(health.station, [logger.description]) if logger.description else None
    missing = {role: flags.MISSING for role, cw in health.latest_cw.items() if cw is None}
    return Snapshot(health.station, periods, health, round(time.time()), recent_flags=missing)
