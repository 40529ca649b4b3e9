"""A station file's `[source]`: what feeds the station in place of our logger."""

from pathlib import Path
from typing import Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from pyranode.errors import PyranodeError
from pyranode.station.checked import CannotBeError, Settings
from pyranode.station.zones import parse_zone

# Each kind of source, with the keys that only it takes.
_KEYS = {
    "file": ("tz", "stamp", "columns", "date_order"),
    "topic": ("field", "fields"),
    "modbus": (),
}
_MODBUS_PORT = 502


def _about(description: str, **limits: Any) -> Any:
    """Return an optional field. Its description finishes the sentence "Give ..." in an error."""
    return Field(default=None, description=description, **limits)


def tcp_address(line: str) -> tuple[str, int] | None:
    """Return the host and port of `tcp://HOST[:PORT]`, or None for a serial port."""
    if not line.startswith("tcp://"):
        return None
    parts = urlsplit(line)
    if not parts.hostname or parts.path.strip("/") or parts.username:
        raise ValueError
    return parts.hostname, parts.port or _MODBUS_PORT


class SourceSettings(Settings):
    """A table with one of file, topic and modbus."""

    file: Path | None = _about("the path of the file that a logger writes")
    topic: str | None = _about("one MQTT topic, with no + or #", pattern=r"^[^+#\x00-\x1f]{1,256}$")
    modbus: str | None = _about(
        "tcp://HOST[:PORT], or a serial port such as /dev/ttyUSB0", min_length=1, max_length=256
    )
    interval: int | None = _about("minutes, from 1 to 60", ge=1, le=60)
    silent_after: int | None = _about("minutes, from 1 to 10080", ge=1, le=10080)

    tz: str | None = _about("the zone of the file's stamps, such as +09:00 or Europe/Madrid")
    stamp: Literal["start", "middle", "end"] | None = _about("start, middle or end")
    columns: dict[str, str] | None = _about('names by channel, such as {ghi = "SlrW_Avg"}')
    date_order: Literal["dmy", "mdy", "ymd"] | None = _about("dmy, mdy or ymd")

    field: str | None = _about('the member of the JSON that holds GHI, such as "ANALOG.A0"')
    fields: dict[str, str] | None = _about('members by channel, such as {temp_air = "outTemp_C"}')

    @property
    def kind(self) -> str:
        """Which kind of source this is: `file`, `topic` or `modbus`."""
        return next(kind for kind in _KEYS if getattr(self, kind))

    @field_validator("tz")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            parse_zone(name)
        except PyranodeError:
            raise CannotBeError from None
        return name

    @field_validator("modbus")
    @classmethod
    def _a_line(cls, line: str) -> str:
        try:
            if not tcp_address(line) and ":" in line and not line.startswith(("/", "socket://")):
                raise ValueError
        except ValueError:
            raise CannotBeError from None
        return line

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if sum(bool(getattr(self, kind)) for kind in _KEYS) != 1:
            raise ValueError("a station has one source. Give one of file, topic and modbus.")
        for kind, keys in _KEYS.items():
            for key in keys:
                if kind != self.kind and getattr(self, key) is not None:
                    raise ValueError(f"{key} is for a {kind}, not a {self.kind}. Remove it.")
        if self.kind != "file" and 60 % (self.interval or 1):
            raise ValueError("interval must divide an hour. Give 1, 2, 5, 10, 15, 30 or 60.")
        return self
