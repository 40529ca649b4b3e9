"""Reading a few lines of a followed file under its header, so that one bad line spoils no other."""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pyranode.errors import PyranodeError
from pyranode.formats.reading import Measurements, read_measurements
from pyranode.formats.reading.layout import find_layout, split
from pyranode.formats.reading.names import squeezed
from pyranode.formats.reading.source import as_text
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.station.roles import ROLES
from pyranode.station.source import SourceSettings
from pyranode.station.zones import parse_zone

_FOLD_MINUTES = 180  # how near to the end of daylight saving a row must be to be placed by order
_UNPLACED = "which daylight saving doubles"  # in the reader's note on rows that it dropped
_AS_KEYS = {
    r"--column (\w+)=NAME": r'columns = {\1 = "NAME"} in [source]',
    r"--(tz|stamp) ([-+]\d\d:\d\d|\w+/\w+|start|middle|end)": r'\1 = "\2" in [source]',
    r"--date-order": "source.date_order",
    r"--(tz|stamp)": r"source.\1",
}


def with_config_keys(message: object) -> str:
    """Return a message of the reader's, with options such as --tz named as station file keys."""
    text = str(message)
    for option, key in _AS_KEYS.items():
        text = re.sub(option, key, text)
    return text


def find_header(settings: SourceSettings, lines: Sequence[bytes]) -> tuple[int, str, int] | None:
    """Return the count of header lines, the separator, and the count of fields in a row.

    Return None if no row follows the header yet.
    """
    names = frozenset(map(squeezed, (settings.columns or {}).values()))
    layout = find_layout(as_text(b"\n".join(lines) + b"\n"), names)
    if not layout.sample:
        return None
    width = min(max(map(len, layout.sample)), len(layout.names))
    return len(layout.lines), layout.separator, width


@dataclass
class Table:
    """One table of a followed file: its header, and what is known of its rows.

    `last` is the start of the last row that was read, in minutes since 1970.
    """

    settings: SourceSettings
    header: bytes
    step_ms: int | None
    last: int | None
    stamp: str | None = None  # as the first rows showed it, which a few later ones may not

    def read(self, lines: Sequence[bytes], **instead: Any) -> Measurements:
        given = self.settings
        assert given.file
        stamp = given.stamp or self.stamp
        options: dict[str, Any] = {"tz": given.tz, "stamp": stamp, "date_order": given.date_order}
        options |= instead
        return read_measurements(
            given.file, **options, columns=given.columns, wants=tuple(ROLES), spread=True,
            content=b"\n".join([self.header, *lines, b""]), step_ms=self.step_ms,
        )  # fmt: skip

    def _lacks_a_setting(self, lines: Sequence[bytes]) -> bool:
        """Whether lines that were refused are sound, and only their zone or date order unknown."""
        given = self.settings
        tz = given.tz or (None if self.step_ms else "UTC")  # with a step, rows have been read
        for order in [given.date_order] if given.date_order else (None, "dmy", "mdy"):
            if (tz, order) != (given.tz, given.date_order):
                with suppress(PyranodeError):
                    return len(self.read(lines, tz=tz, date_order=order).table) > 0
        return False

    def _in_the_doubled_hour(self, line: bytes) -> Measurements | None:
        """Read a line whose local time occurs twice, because daylight saving ends.

        Of its two possible moments, take the first that comes after the last row.
        """
        if self.last is None or not self.settings.tz:
            return None
        zone = parse_zone(self.settings.tz)
        summer, winter = (
            datetime.datetime.fromtimestamp(60 * (self.last + shift), zone).strftime("%z")
            for shift in (-_FOLD_MINUTES, _FOLD_MINUTES)
        )
        for offset in (summer, winter) if int(summer) > int(winter) else ():
            with suppress(PyranodeError, IndexError):
                data = self.read([line], tz=offset)
                if 0 < minutes_of(data.table.index)[0] - self.last <= _FOLD_MINUTES:
                    return data
        return None

    def pieces(
        self, lines: Sequence[bytes], skip: Callable[[str], None]
    ) -> Iterator[tuple[Sequence[bytes], Measurements]]:
        """Yield the runs of lines that can be read, in order, each with its measurements.

        A run that is refused is halved until the bad lines stand alone, and `skip` is told of each.
        If the fault is a missing setting, the refusal is raised instead.
        """
        if not lines:
            return
        try:
            data = self.read(lines)
        except PyranodeError as error:
            if self._lacks_a_setting(lines):
                raise
            fault = str(error)
        else:
            fault = next((note for note in data.notes if _UNPLACED in note), "")
        if not fault:
            yield lines, data
        elif half := len(lines) // 2:
            yield from self.pieces(lines[:half], skip)
            yield from self.pieces(lines[half:], skip)
        elif placed := self._in_the_doubled_hour(lines[0]):
            yield lines, placed
        else:
            cause = re.sub(r"^.*?: line \d+:? |Correct or delete.*", "", with_config_keys(fault))
            skip(f"the line {lines[0][:60]!r}: {cause}")


def is_whole(line: bytes, separator: str, width: int) -> bool:
    """Whether a line has all its fields. One that was cut short may end in half a number."""
    return (
        len(split(line.decode(errors="replace"), separator)) >= width and not line.count(b'"') % 2
    )
