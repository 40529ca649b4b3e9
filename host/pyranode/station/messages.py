"""The messages that loggers send, validated field by field.

A newer logger may send roles, models or keys that this host does not know. `parse` drops the parts
that it cannot read and keeps the rest, so that no minute is lost to them.
"""

import datetime
import json
import operator
from functools import lru_cache, reduce
from typing import Annotated, Literal

from pydantic import (
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from pyranode.station.site import NAME_PATTERN, Plant
from pyranode_core import sky, wire

_Id = Annotated[str, Field(pattern="^[0-9a-f]{8}$")]
_Count = Annotated[int, Field(ge=0, lt=1 << 30)]
_Long = Annotated[int, Field(gt=-(1 << 50), lt=1 << 50)]
_Value = Annotated[float, Field(ge=-1e7, le=1e7)]
_Ratio = Annotated[float, Field(ge=0, le=4)]
_Word = Annotated[str, Field(pattern="^[0-9A-Za-z_.+-]{1,32}$")]
_Role = Annotated[str, Field(pattern="^[a-z][a-z0-9_]{0,31}$")]  # of this host or a newer one
_Label = Annotated[str, Field(max_length=40)]

_EARLIEST = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_LATEST = datetime.datetime(2200, 1, 1, tzinfo=datetime.UTC)


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Message(_Part):
    v: Literal[1]
    station: str = Field(pattern=NAME_PATTERN)


class Statistics(_Part):
    """One channel over one minute, in its role's unit."""

    mean: _Value | None
    min: _Value | None
    max: _Value | None
    sd: _Value | None
    n: _Count
    flags: _Count


class Estimated(_Part):
    """The logger's estimates."""

    kt: _Ratio
    mf: _Ratio
    sky: str = Field(pattern=f"^({'|'.join(sky.NAMES)})$")
    dhi: dict[str, _Value]


class Minute(_Message):
    """One record of a journal."""

    type: Literal["minute"]
    journal: _Id
    seq: _Count = Field(ge=1)
    live: bool
    time: AwareDatetime | None = Field(ge=_EARLIEST, lt=_LATEST)
    flags: _Count
    measured: dict[_Role, Statistics]
    estimated: Estimated | None = None
    boot: _Count
    uptime: _Long
    clock_step_ms: _Long
    calibration: _Id
    coefficients: _Id

    @model_validator(mode="after")
    def _has_ghi(self) -> "Minute":
        if "ghi" not in self.measured:
            raise ValueError("no GHI")
        return self


class SensorLabel(_Part):
    """What a channel's calibration certificate says. `offset` is added, in the role's unit."""

    sensitivity: float = Field(gt=0)
    offset: _Value = 0
    model: _Label
    serial: _Label
    calibrated: datetime.date | None

    @property
    def constants(self) -> str:
        """The sensitivity, and any offset, as text: `10.2`, or `1 offset -0.3`."""
        return f"{self.sensitivity:g}" + (f" offset {self.offset:+g}" if self.offset else "")


class Description(_Message):
    """A station's site, planes and sensors."""

    type: Literal["station"]
    calibration: _Id
    layout: Plant  # as the wire names it
    channels: dict[_Role, SensorLabel]
    # Set by the host: a broker kept this message, so the logger may have changed since.
    retained: bool = Field(default=False, exclude=True)

    @property
    def plant(self) -> Plant:
        return self.layout


class Health(_Message):
    """How a logger is doing."""

    type: Literal["health"]
    firmware: _Word
    journal: _Id
    first_seq: _Count
    last_seq: _Count
    journal_fill: _Count
    overwritten: _Count
    boot: _Count
    uptime_ms: _Long
    reset_cause: _Word
    free_heap: _Long | None
    time_ms: _Long | None
    clock_source: _Word | None
    clock_offset_ms: _Long
    takes_time: bool
    calibration: _Id
    coefficients: _Id
    latest_cw: dict[_Role, _Long | None]
    nonce: _Word
    errors: dict[_Word, _Long]


class Resent(_Message):
    """The end of the answer to a `resend`."""

    type: Literal["resent"]
    journal: _Id
    gone: list[tuple[_Count, _Count]] = Field(max_length=wire.MAX_RESEND_RANGES)


class Result(_Message):
    """The answer to a command that changes something."""

    type: Literal["result"]
    id: _Count
    error: str | None = Field(max_length=200)
    nonce: _Word


Message = Minute | Description | Health | Resent | Result
_ANY: TypeAdapter[Message] = TypeAdapter(Annotated[Message, Field(discriminator="type")])


def _dispensable(error: ErrorDetails) -> tuple[int | str, ...] | None:
    """Return the path of the member to drop for a validation error, or None if it is vital."""
    path = error["loc"][1:]  # after the message's type
    if error["type"] == "missing" and len(path) == 1:
        return None
    match path:
        case ("measured" | "channels" | "latest_cw", role, *_) if role != "ghi":
            return path[:2]
        case ("estimated", "dhi", _, *_):
            return path[:3]
        case ("estimated", *_):  # a new class of sky, say; the host then makes the estimate
            return path[:1]
        case ("layout", "model"):  # every logger also sends the default model's estimate
            return path
    # In a station file an unknown key of the plant is a slip. Here it is from a newer logger.
    return path if error["type"] == "extra_forbidden" else None


def parse(payload: bytes) -> Message:
    """Return a message without the parts that only a newer host would understand.

    Raises ValueError if it is no message.
    """
    if len(payload) > wire.MAX_MESSAGE_BYTES:
        raise ValueError("too long")
    try:
        return _ANY.validate_json(payload)
    except ValidationError as failure:
        paths = {_dispensable(error) for error in failure.errors()}
        if None in paths:
            raise
    fields = json.loads(payload)
    for *parents, key in sorted(filter(None, paths), key=len, reverse=True):
        reduce(operator.getitem, parents, fields).pop(key, None)
    return _ANY.validate_json(json.dumps(fields))


@lru_cache(maxsize=4096)
def parse_description(text: str) -> Description:
    return Description.model_validate_json(text)
