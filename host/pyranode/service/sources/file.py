"""Following a file that another logger's software appends to."""

import json
import logging
import os
import re
import time
from codecs import BOM_UTF8
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.formats.reading.growing import Tail
from pyranode.formats.reading.measurements import Readings, as_measurements
from pyranode.formats.reading.parts import DAY_MS, MINUTE_MS, Decisions
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.series.intervals import Spacing, iso_time
from pyranode.quality.findings import input_warnings
from pyranode.service.sources.base import Batch, Source
from pyranode.service.sources.bookmark import Bookmark, find_again, mark_of, next_file, opened
from pyranode.service.sources.interval import first_readings
from pyranode.service.sources.lines import Precedent, Table, find_header, is_whole, with_config_keys
from pyranode.station.config import Station
from pyranode.station.text import encoding_of

_log = logging.getLogger(__name__)

MOST_LINE_BYTES = 64 * 1024
_CHUNK_BYTES = 512 * 1024
_POLL_S = 0.5
_NOT_TEXT = re.compile(rb"[\x00-\x08\x0b-\x1f]")
_OTHER_STAMPS = re.compile("as a time|only some stamps")  # than in the table before
_IMPOSSIBLE = "a row before 1970, or over a day ahead. Check the logger's clock."
_CROWDED = "more than one row in {} min. Check source.interval and the logger's clock."


def _is_text(line: bytes) -> bool:
    return bool(line.strip()) and len(line) <= MOST_LINE_BYTES and not _NOT_TEXT.search(line)


def _opens_a_header(line: bytes, place: Bookmark) -> bool:
    """Whether a line begins as the header does. The table under it may have other columns."""
    first, separator = place.header.removeprefix(BOM_UTF8), place.separator.encode()
    opening = first.partition(b"\n")[0].partition(separator)[0]
    return bool(opening) and line.removeprefix(BOM_UTF8).startswith(opening)


def _lines_of(raw: list[bytes]) -> list[bytes]:
    # Zero bytes are what a power cut leaves of the line that was being written.
    return [line.rpartition(b"\0")[2].rstrip(b"\r") for line in raw]


def _whole(lines: list[bytes], place: Bookmark) -> list[bytes]:
    return [x for x in lines if _is_text(x) and is_whole(x, place.separator, place.width)]


class FileSource(Source):
    """A source that follows a growing text file, one chunk in each round.

    The bookmark moves only past whole lines, which are either stored or counted as skipped. A file
    that was rotated is read to its end before the new one, and a new header begins a new table.
    """

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        assert self.settings.file
        self._path = self.settings.file
        self.reading = self.settings.model_dump_json(exclude={"file", "silent_after"})
        if channels := {name: (each.role, each.column) for name, each in station.channels.items()}:
            self.reading = json.dumps(
                json.loads(self.reading) | {"channels": channels}, sort_keys=True
            )
        self._place = Bookmark(settings=self.reading)
        self._seen: object = None  # the file as it was when nothing more could be made of it
        self._warned: set[str] = set()

    def __str__(self) -> str:
        return str(self._path)

    def resume(self, bookmark: str | None, newest: tuple[int, int] | None) -> None:
        if newest:
            self._place.last, self._place.step_ms = newest[0], newest[1] * MINUTE_MS
        with suppress(ValueError):  # it may be of another kind of source
            place = Bookmark.model_validate_json(bookmark or "")
            self._place = place if place.settings == self._place.settings else self._place

    def poll(self) -> float:
        if len(self.batches) > 1:
            return 0.02
        place, there = self._place, self._path.exists()
        with suppress(FileNotFoundError):
            found = find_again(self._path, place) if place.offset else next_file(self._path, place)
            if found and self._read(found, place):
                return 0
            if there and found != self._path:  # without a new one, the old may still be written
                self._leave(found)
                return 0
        if not there:
            self.report(f"{self}: there is no such file. Waiting for it.")
        return _POLL_S

    def _leave(self, old: Path | None) -> None:
        """Finish with a file that was rotated or is gone. The next is read from its start."""
        place = self._place.model_copy()
        if old:
            place.modified_ns = old.stat().st_mtime_ns
            with opened(old) as file:
                file.seek(place.offset)
                cause = f"the end of {old.name}, where no row can be read. Try pyranode import."
                self.skip(cause, len(file.read(1)))
        place.offset, place.in_long_line, place.header, place.lost = 0, False, b"", not old
        self._hand_over(None, place)

    def _hand_over(self, rows: pd.DataFrame | None, place: Bookmark) -> None:
        step = place.tail.spacing.minutes if place.tail else 1
        self.batches.append(Batch(rows, step, place.model_dump_json()))
        self._place = place

    def _read(self, path: Path, place: Bookmark) -> bool:
        """Read what follows the bookmark. Return whether that has moved."""
        if path.exists() and not path.is_file():
            raise PyranodeError(f"{path}: this is no file. Correct source.file.")
        with path.open("rb") if path == self._path else opened(path) as file:
            status = os.fstat(file.fileno())
            seen = (status.st_ino, status.st_size, status.st_mtime_ns, place.offset)
            if place.offset and mark_of(file, place.offset) != place.mark:
                return True  # it was renamed this moment
            file.seek(place.offset)
            at_end = not file.read(1)
            if at_end and path == self._path:
                self.report(None)
            if at_end or seen == self._seen:
                return False
            place = place.model_copy(deep=True)
            try:
                if place.header and not place.tail:
                    self._recall(file, place)
                rows, size = self._chunk(file, place)
            except PyranodeError as error:
                self._seen, cause = seen, with_config_keys(error).removeprefix(f"{self}: ")
                self.report(f"{path}: {cause}")
                return False
            if not size:
                self._seen = seen
                return False
            place.offset += size
            place.mark = mark_of(file, place.offset)
        place.inode, place.modified_ns = status.st_ino, status.st_mtime_ns
        self.report(None)
        self._hand_over(rows, place)
        return True

    def _chunk(self, file: BinaryIO, place: Bookmark) -> tuple[pd.DataFrame | None, int]:
        """Return the rows of the next whole lines, and their size in bytes."""
        file.seek(place.offset)
        data = file.read(_CHUNK_BYTES)
        if not place.offset and encoding_of(data).startswith(("utf-16", "utf-32")):
            raise PyranodeError("only plain text can be followed. Save it as UTF-8, or import it.")
        raw = data.split(b"\n")[:-1]
        if not (place.offset or raw) and data.count(b"\r") > 2:
            raise PyranodeError("its lines end with no line feed. Have one written, or import it.")
        if place.in_long_line or (not raw and len(data) > MOST_LINE_BYTES):
            self.skip(f"a line of more than {MOST_LINE_BYTES >> 10} KiB.", not place.in_long_line)
            place.in_long_line = not raw
            return None, len(raw[0]) + 1 if raw else len(data)
        if raw and _opens_a_header(raw[0], place):
            place.header = b""
        lines = _lines_of(raw)
        text = [at for at, line in enumerate(lines) if _is_text(line)]
        first, is_new = 0, not place.header
        if is_new:
            if not text or not (found := find_header(self.station, [lines[at] for at in text])):
                return None, 0
            count, place.separator, place.width, names = found
            place.known = place.known if names == place.known.names else Precedent(names)
            place.header, first = b"\n".join(lines[at] for at in text[:count]), text[count - 1] + 1
        end = next((at for at in text if at >= first and _opens_a_header(lines[at], place)), None)
        body = [line for line in lines[first:end] if line.strip()]
        whole = _whole(body, place)
        if is_new:
            self._begin(place, whole)
        rows, reasons = self._intervals(place, whole)
        self.skip(reasons[-1] if reasons else "", len(reasons))
        self.skip("a line that is cut short, too long or no text.", len(body) - len(whole))
        return rows, sum(len(line) + 1 for line in raw[:end])

    def _table(self, place: Bookmark) -> Table:
        after_ms = place.tail.last_ms if place.tail else None
        return Table(self.station, place.header, place.separator, place.known, after_ms)

    def _begin(self, place: Bookmark, lines: list[bytes]) -> None:
        """Settle how a new table is read, and say so."""
        try:
            data = first_readings(self._table(place), lines, place)
        except PyranodeError as error:
            if not (place.known.examples and _OTHER_STAMPS.search(str(error))):
                raise
            place.known = Precedent(place.known.names, Decisions(place.known.decided.columns))
            data = first_readings(self._table(place), lines, place)
        old = place.tail
        self._tell(data)
        place.known.decided = data.decided
        if old and old.last_ms and place.lost and len(data.rows.times_ms):
            first_ms = int(data.rows.times_ms.min())
            if first_ms - old.last_ms > 1.9 * (old.spacing.length_ms or MINUTE_MS):
                self._warn(
                    f"Warning: {self} was replaced, and rows from {iso_time(old.last_ms)} to "
                    f"{iso_time(first_ms)} are missing. If the old file has them, import it."
                )
        place.lost = False
        if old and old.fits(data.spacing, data.stamp):
            old.spacing = data.spacing
            return
        if old:  # the bookmark stays before the new header, so that a restart comes here again
            self._hand_over(old.rest(), self._place)
        place.tail = Tail(data.spacing, data.stamp)

    def _recall(self, file: BinaryIO, place: Bookmark) -> None:
        """Complete a bookmark of release 0.2.0, by reading the lines before it once more."""
        file.seek(start := max(place.offset - _CHUNK_BYTES, 0))
        lines = _lines_of(file.read(place.offset - start).split(b"\n")[bool(start) : -1])
        header = place.header.split(b"\n")
        first = max((at + 1 for at, line in enumerate(lines) if line == header[-1]), default=0)
        lines, spacing = _whole(lines[first:], place), Spacing(place.step_ms)
        found = find_header(self.station, header + lines[:1])
        place.known = Precedent(found[3] if found else [], Decisions(stamp=place.stamp))
        place.tail = Tail(spacing, self.settings.stamp or place.stamp or "start")
        with suppress(PyranodeError):  # then the lines to come must show how they are read
            self._intervals(place, lines)
        if place.last and spacing.minutes > 1 and place.tail.placed:  # go on from the stored grid
            shift = place.last - place.tail.placed[-1]
            place.tail.placed = [each + shift * (abs(shift) == 1) for each in place.tail.placed]

    def _tell(self, readings: Readings) -> None:
        """Log the reader's notes on a new table, and any warnings about its clock or unit."""
        data = as_measurements(self._path, readings)
        with suppress(PyranodeError):
            observed = Observed.of(data.table, self.station, data.step_minutes)
            data.notes.extend(input_warnings(observed, data.stamp if data.stamp_assumed else None))
        self._warned.update(data.notes)
        for note in data.notes:
            _log.info("%s: %s", self.station.name, with_config_keys(note))

    def _warn(self, note: str) -> None:
        if note.startswith("Warning") and note not in self._warned:
            self._warned.add(note)
            _log.warning("%s: %s", self.station.name, with_config_keys(note))

    def _intervals(
        self, place: Bookmark, lines: list[bytes]
    ) -> tuple[pd.DataFrame | None, list[str]]:
        """Return the intervals that some lines complete, and a reason for each line not used."""
        table, tail, parts, reasons = self._table(place), place.tail, [], list[str]()
        assert tail
        for _, data in table.pieces(lines, tail.spacing, reasons.append):
            times_ms, tail.stamp = data.rows.times_ms, data.stamp
            possible = (times_ms >= DAY_MS) & (times_ms < 1000 * time.time() + DAY_MS)
            values = {key: column[possible] for key, column in data.rows.values.items()}
            rows, crowded = tail.extend(times_ms[possible], values)
            parts += [] if rows is None else [rows]
            reasons += [_IMPOSSIBLE] * int((~possible).sum())
            reasons += [_CROWDED.format(tail.spacing.minutes)] * crowded
            for note in data.notes:
                self._warn(note)
        place.known = table.known
        rows = pd.concat(parts) if parts else None
        return None if rows is None else rows[~rows.index.duplicated(keep="last")], reasons
