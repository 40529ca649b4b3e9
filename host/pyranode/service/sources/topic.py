"""Readings that some other program publishes on an MQTT topic."""

import json
import sys
import time
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from pyranode.service.sources.sampled import SampledSource
from pyranode.station.broker import Broker, explain_failure, login_remedy, tls_context
from pyranode.station.config import Station

MOST_BYTES = 16 * 1024
MOST_A_SECOND = 20
_KEEPALIVE_S = 30
_TICK_S = 0.25


def _member(value: Any, path: str) -> Any:
    """Return the member that a name with dots leads to. A name may hold dots itself."""
    while path:
        if isinstance(value, list):
            value = {str(at): each for at, each in enumerate(value)}
        if not isinstance(value, dict):
            return None
        key, _, path = (path, "", "") if path in value else path.partition(".")
        value = value.get(key)
    return value


def _number(value: Any) -> float | None:
    """Return a JSON value as a number, or None. Text counts, because WeeWX sends numbers so."""
    try:
        return float(value) if type(value) in (int, float, str) else None
    except (ValueError, OverflowError):
        return None


class TopicSource(SampledSource):
    """A reading counts at the moment when it arrives."""

    def __init__(self, station: Station, broker: Broker, ca: Path | None) -> None:
        self._members = station.members
        self._first_member = next(iter(self._members.values()))  # "" for a bare number
        super().__init__(station, list(self._members))
        self._broker, self._started, self._listening = broker, False, False
        self._second = self._in_this_second = 0
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.reconnect_delay_set(1, 2)
        client.username_pw_set(broker.user, broker.password)
        if broker.tls:
            client.tls_set_context(tls_context(ca))
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_connect_fail = client.on_disconnect = self._on_failure
        client.on_message = self._on_message

    def __str__(self) -> str:
        return f"{self.settings.topic} at {self._broker}"

    def _on_failure(self, *_: Any) -> None:
        self._listening = False
        if not (self.problem or self.closed.is_set()):
            why = "Check the broker, and any CA."
            if isinstance(error := sys.exception(), OSError):  # paho calls while it handles that
                why = explain_failure(self._broker, error, "Give its CA as mqtt.ca or --ca.")
            self.report(f"{self._broker}: no connection. {why[0].upper()}{why[1:]}")

    def _on_connect(self, client: Client, _: Any, _flags: Any, code: ReasonCode, __: Any) -> None:
        if code.is_failure:
            self.report(f"{self._broker}: refused ({code}). {login_remedy(self._broker)}")
        else:
            client.subscribe(self.settings.topic or "")

    def _on_subscribe(self, _c: Client, _: Any, _id: int, codes: list[ReasonCode], __: Any) -> None:
        self._listening = not any(code.is_failure for code in codes)
        self.report(None if self._listening else f"{self}: refused. Let this user read the topic.")

    def _on_message(self, _client: Client, _: Any, message: MQTTMessage) -> None:
        if not message.retain:  # the broker may have kept it for any length of time
            self.take(bytes(message.payload), time.time())

    def take(self, payload: bytes, now: float) -> None:
        """Read a message that arrived at `now`, in seconds since 1970."""
        if int(now) != self._second:
            self._second, self._in_this_second = int(now), 0
        self._in_this_second += 1
        if self._in_this_second > MOST_A_SECOND:
            return self.skip(f"more than {MOST_A_SECOND} messages in a second. Publish fewer.")
        if len(payload) > MOST_BYTES:
            return self.skip(f"a message of more than {MOST_BYTES // 1024} KiB. Check the topic.")
        try:
            content = json.loads(payload) if self._first_member else payload.decode()
        except (ValueError, RecursionError):
            content = None
        found = {role: _number(_member(content, path)) for role, path in self._members.items()}
        if all(value is None for value in found.values()):
            wanted = f"has no number in {self._first_member}" if self._first_member else ""
            self.skip(f"{payload[:60]!r} {wanted or 'is no number'}. Check source.field.")
        for role, value in found.items():
            if value is not None:
                self.add(role, value, now)
        return None

    def poll(self) -> float:
        if not self._started:
            self._client.connect_async(self._broker.host, self._broker.port, _KEEPALIVE_S)
            self._client.loop_start()
            self._started = True
        self.tick(time.time(), self._listening)
        return _TICK_S

    def finish(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()
