"""What the stages of reading hand to each other."""

import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Floats, Ints
from pyranode.irradiance.series.intervals import Spacing

MINUTE_MS = 60_000
HOUR_MS = 60 * MINUTE_MS
DAY_MS = 24 * HOUR_MS


@dataclass(frozen=True)
class Column:
    position: int
    name: str
    unit: str = ""  # what the rows under the name say
    role: str | None = None
    rank: int = 0  # among columns of one role, only those of the lowest rank are candidates
    estimated: bool = False
    empty: bool = False  # no row has a value
    unit_if_light: str = ""  # what the titles state, for a column that is not known as light


@dataclass(frozen=True)
class Ask:
    """Something that a file leaves open: a message, and the option and value that settle it."""

    message: str
    option: tuple[str, str]


class UnsettledError(PyranodeError):
    """A refusal that lists every option that the user must add.

    `site` has the coordinates that the file states.
    """

    def __init__(self, name: object, asks: Sequence[Ask], site: Mapping[str, float]) -> None:
        lines = [ask.message for ask in asks]
        if len(lines) > 1:
            lines = [f"{len(asks)} things are needed.", *(f"- {line}" for line in lines)]
        super().__init__(f"{name}: " + "\n".join(lines))
        self.name, self.asks, self.site = name, asks, site

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.name, self.asks, self.site)


@dataclass(frozen=True)
class Decisions:
    """What reading a table has settled, and what its later rows must be read by.

    `columns` has the position of each role's column, and `clock` those of the parts of a stamp.
    `empty` are the columns that were passed over while they held nothing.
    """

    columns: dict[str, int] | None = None
    clock: dict[str, int] | None = None
    empty: tuple[int, ...] = ()
    date_order: str | None = None
    stamp: str | None = None
    spacing: Spacing | None = None


@dataclass(frozen=True)
class Sequel:
    """Says that a text's rows go on from others that were read before.

    Rows above `first_line`, which counts from 1, are such earlier ones: they show how the table is
    written, and are not returned. `after_ms` is the time of the last of them, since 1970 UTC.
    """

    decided: Decisions = Decisions()
    first_line: int = 0
    after_ms: int | None = None


@dataclass(frozen=True)
class Request:
    """What the caller asks for. `choose` picks the columns to read, by key, from a header.

    A stage that needs an option adds to `asks` and goes on with a guess, so that one refusal can
    name them all. `site` receives the coordinates that the file states.
    """

    choose: Callable[[Sequence[Column]], dict[str, Column]]
    names: frozenset[str]  # `squeezed`; they help to find the header
    zone: datetime.tzinfo | None
    date_order: str | None
    named: Mapping[str, str] = field(default_factory=dict)
    channels: Mapping[str, str] = field(default_factory=dict)  # their roles, by name
    notes: list[str] = field(default_factory=list)
    asks: list[Ask] = field(default_factory=list)
    site: dict[str, float] = field(default_factory=dict)
    spread: bool = False  # whether to read the spread of the column that is chosen as ghi
    sequel: Sequel = Sequel()


@dataclass(frozen=True)
class Rows:
    """A file's rows in its own order and units, on its own stamps turned to UTC."""

    format: str
    times_ms: Ints
    values: dict[str, Floats]
    columns: dict[str, Column]
    stamp: str | None = None  # the format's convention, if it has one
    dates_only: bool = False
    lines: Ints | None = None  # of a table: each row's, from 1
    decided: Decisions = Decisions()


def quoted(text: str) -> str:
    """Return a piece of a file as a message may show it: short, and with no control codes."""
    return repr(text if len(text) <= 48 else text[:45] + "...")


def listed(columns: Iterable[Column], most: int = 12) -> str:
    names = [quoted(column.name) for column in columns]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"
