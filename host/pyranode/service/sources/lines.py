"""Reading a few lines of a followed file under its header, so that one bad line spoils no other."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from pyranode.errors import PyranodeError
from pyranode.formats.reading.layout import find_layout, split
from pyranode.formats.reading.measurements import Readings, read_readings
from pyranode.formats.reading.names import squeezed
from pyranode.formats.reading.parts import Decisions, Sequel, UnsettledError
from pyranode.formats.reading.roles import ANY_LIGHT
from pyranode.formats.reading.source import as_text
from pyranode.irradiance.series.intervals import Spacing
from pyranode.station.config import Station
from pyranode.station.roles import ROLES
from pyranode.station.source import SourceSettings

_LAST_LINES = 24  # a day of hourly rows, which shows whether a column of numbers counts hours
_MOST_FORMS = 40
_DIGITS_AS_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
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


def find_header(
    station: Station, lines: Sequence[bytes]
) -> tuple[int, str, int, list[list[str]]] | None:
    """Return the count of header lines, the separator, a row's fields, and the names and units.

    Return None if no row follows the header yet.
    """
    wanted = frozenset(map(squeezed, [*station.channels, *station.columns.values()]))
    layout = find_layout(as_text(b"\n".join(lines) + b"\n"), wanted)
    if not layout.sample:
        return None
    width = min(max(map(len, layout.sample)), len(layout.names))
    names = [[layout.separator], layout.names, *layout.unit_rows]
    return len(layout.lines), layout.separator, width, names


def _form_of(zeros: str) -> str:
    """Return how a cell is written, given with zeros for its digits.

    Of a run of digits it matters only whether they are three, as after a thousands mark, or more.
    """
    return re.sub(r"0+", lambda run: "0" if len(run[0]) < 3 else run[0][:4], zeros.lstrip("-"))


@dataclass
class Precedent:
    """What the rows read so far say about those to come, under the same names and units.

    New lines are read together with `examples`: the last few lines, and one for each way in which
    a cell has been written. So they get the decimal mark and the units that the whole file has.
    """

    names: list[list[str]] = field(default_factory=list)
    decided: Decisions = field(default_factory=Decisions)
    examples: list[bytes] = field(default_factory=list)


@dataclass
class Table:
    """One table of a followed file. `after_ms` is the time of the last row, since 1970 UTC."""

    station: Station
    header: bytes
    separator: str
    known: Precedent
    after_ms: int | None = None

    @property
    def settings(self) -> SourceSettings:
        assert self.station.source
        return self.station.source

    @property
    def _first_line(self) -> int:
        return self.header.count(b"\n") + len(self.known.examples) + 2

    def read(self, lines: Sequence[bytes], spacing: Spacing | None) -> Readings:
        """Read lines as `import` would. Without a `spacing`, it is found from them."""
        given, decided = self.settings, replace(self.known.decided, spacing=spacing)
        assert given.file
        return read_readings(
            given.file, **self.station.file_options,
            needs=[ANY_LIGHT], wants=tuple(ROLES), spread=True,
            content=b"\n".join([self.header, *self.known.examples, *lines, b""]),
            sequel=Sequel(decided, self._first_line, self.after_ms),
        )  # fmt: skip

    def _examples(self, lines: list[bytes], decided: Decisions) -> list[bytes]:
        """Return those of the lines that later ones are to be read with."""
        used = [*(decided.columns or {}).values(), *(decided.clock or {}).values()]
        older = lines[:-_LAST_LINES]
        firsts = {line.translate(_DIGITS_AS_ZEROS): line for line in reversed(older)}
        chosen, seen = set[bytes](), set[tuple[int, str]]()
        for form, line in firsts.items():
            cells = enumerate(split(form.decode(errors="replace"), self.separator))
            forms = {(at, _form_of(cell)) for at, cell in cells if at in used}
            if not forms <= seen and len(chosen) < _MOST_FORMS:
                chosen.add(line)
                seen |= forms
        return [line for line in dict.fromkeys(older) if line in chosen] + lines[-_LAST_LINES:]

    def pieces(
        self, lines: Sequence[bytes], spacing: Spacing, skip: Callable[[str], None]
    ) -> Iterator[tuple[list[bytes], Readings]]:
        """Yield the runs of lines that can be read, in order, each with its readings.

        A run that is refused is halved until the bad lines stand alone, and `skip` is told of each.
        If the fault is a missing setting, the refusal is raised instead.
        """
        if not lines:
            return
        try:
            data = self.read(lines, spacing)
        except UnsettledError:
            raise
        except PyranodeError as error:
            if half := len(lines) // 2:
                yield from self.pieces(lines[:half], spacing, skip)
                yield from self.pieces(lines[half:], spacing, skip)
            else:
                cause = str(error).removeprefix(f"{self.settings.file}: ")
                cause = re.sub(r"^line \d+:? |Correct or delete.*", "", with_config_keys(cause))
                skip(f"the line {lines[0][:60]!r}: {cause}")
            return
        numbers = data.rows.lines
        read = [] if numbers is None else [lines[n] for n in numbers - self._first_line]
        dropped = [note for note in data.notes if note.startswith("Dropped")]
        for _ in range(len(lines) - len(read)):
            skip(with_config_keys(dropped[-1]) if dropped else "a line that holds no row.")
        if read:
            examples = self._examples(self.known.examples + read, data.decided)
            self.known = Precedent(self.known.names, data.decided, examples)
            self.after_ms = int(data.rows.times_ms[-1])
            yield read, data


def is_whole(line: bytes, separator: str, width: int) -> bool:
    """Whether a line has all its fields. One that was cut short may end in half a number."""
    return (
        len(split(line.decode(errors="replace"), separator)) >= width and not line.count(b'"') % 2
    )
