"""Following a file that another logger's software appends to."""

import logging
import os
import re
import time
from codecs import BOM_UTF8
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.formats.reading import Measurements
from pyranode.irradiance.arrays import Bools, Ints
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.separation.choice import COARSEST_MINUTES
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.quality.findings import input_warnings
from pyranode.service.sources.base import Batch, Source
from pyranode.service.sources.bookmark import Bookmark, find_again, mark_of, next_file
from pyranode.service.sources.lines import Table, find_header, is_whole, with_config_keys
from pyranode.station.config import Station
from pyranode.station.text import encoding_of

_log = logging.getLogger(__name__)

MOST_LINE_BYTES = 64 * 1024
_CHUNK_BYTES = 512 * 1024
_POLL_S = 0.5
_MINUTE_MS = 60_000
_SCATTERED_ROWS = 20  # so many with no regular interval are each taken as a minute
_MOST_AHEAD_MINUTES = 1440
_NOT_TEXT = re.compile(rb"[\x00-\x08\x0b-\x1f]")
_IMPOSSIBLE = "a row before 1970, or over a day ahead. Check the logger's clock."


def _is_text(line: bytes) -> bool:
    return bool(line.strip()) and len(line) <= MOST_LINE_BYTES and not _NOT_TEXT.search(line)


def _opens_a_header(line: bytes, place: Bookmark) -> bool:
    """Whether a line begins as the header does. The table under it may have other columns."""
    first, separator = place.header.removeprefix(BOM_UTF8), place.separator.encode()
    opening = first.partition(b"\n")[0].partition(separator)[0]
    return bool(opening) and line.removeprefix(BOM_UTF8).startswith(opening)


def _possible(starts: Ints) -> Bools:
    """Mark the starts, in minutes since 1970, that are not negative or over a day ahead."""
    return (starts >= 0) & (starts < time.time() / 60 + _MOST_AHEAD_MINUTES)


class FileSource(Source):
    """A source that follows a growing text file, one chunk in each round.

    The bookmark moves only past whole lines, which are either stored or counted as skipped. A file
    that was rotated is read to its end before the new one, and a new header begins a new table.
    """

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        assert self.settings.file
        self._path = self.settings.file
        reading = self.settings.model_dump_json(exclude={"file", "silent_after"})
        self._place = Bookmark(settings=reading)
        self._seen: object = None  # the file as it was when nothing more could be made of it

    def __str__(self) -> str:
        return str(self._path)

    def resume(self, bookmark: str | None, newest: tuple[int, int] | None) -> None:
        if newest:
            self._place.last, self._place.step_ms = newest[0], newest[1] * _MINUTE_MS
        with suppress(ValueError):  # it may be of another kind of source
            place = Bookmark.model_validate_json(bookmark or "")
            self._place = place if place.settings == self._place.settings else self._place

    def poll(self) -> float:
        if len(self.batches) > 1:
            return 0.02
        place, there = self._place.model_copy(), self._path.exists()
        with suppress(FileNotFoundError):
            found = find_again(self._path, place) if place.offset else next_file(self._path, place)
            if found and self._read(found, place):
                return 0
            if there and found != self._path:  # without a new one, the old may still be written
                self._leave(found, self._place.model_copy())
                return 0
        if not there:
            self.report(f"{self}: there is no such file. Waiting for it.")
        return _POLL_S

    def _leave(self, old: Path | None, place: Bookmark) -> None:
        """Finish with a file that was rotated or is gone. The next is read from its start."""
        if old:
            status = old.stat()
            place.modified_ns = status.st_mtime_ns
            if status.st_size > place.offset:
                self.skip(f"the end of {old.name}, where no row can be read. Try pyranode import.")
        place.offset, place.in_long_line = 0, False
        self._end_table(place)

    def _end_table(self, place: Bookmark) -> None:
        rows = self._averaged(place, [], over=True) if place.held else None
        place.header = b""
        self._hand_over(rows, place.model_copy())

    def _hand_over(self, rows: pd.DataFrame | None, place: Bookmark) -> None:
        step = max((place.step_ms or 0) // _MINUTE_MS, 1)
        self.batches.append(Batch(rows, step, place.model_dump_json()))
        self._place = place

    def _read(self, path: Path, place: Bookmark) -> bool:
        """Read what follows the bookmark. Return whether that has moved."""
        if path.exists() and not path.is_file():
            raise PyranodeError(f"{path}: this is no file. Correct source.file.")
        with path.open("rb") as file:
            status = os.fstat(file.fileno())
            seen = (status.st_ino, status.st_size, status.st_mtime_ns, place.offset)
            if place.offset and mark_of(file, place.offset) != place.mark:
                return True  # it was renamed this moment
            if status.st_size <= place.offset and path == self._path:
                self.report(None)
            if status.st_size <= place.offset or seen == self._seen:
                return False
            try:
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
        if place.in_long_line or (not raw and len(data) > MOST_LINE_BYTES):
            self.skip(f"a line of more than {MOST_LINE_BYTES >> 10} KiB.", not place.in_long_line)
            place.in_long_line = not raw
            return None, len(raw[0]) + 1 if raw else len(data)
        if raw and _opens_a_header(raw[0], place):
            self._end_table(place)
        # Zero bytes are what a power cut leaves of the line that was being written.
        lines = [line.rpartition(b"\0")[2].rstrip(b"\r") for line in raw]
        text = [at for at, line in enumerate(lines) if _is_text(line)]
        first, is_new = 0, not place.header
        if is_new:
            if not text or not (found := find_header(self.settings, [lines[at] for at in text])):
                return None, 0
            count, place.separator, place.width = found
            place.header, first = b"\n".join(lines[at] for at in text[:count]), text[count - 1] + 1
        end = next((at for at in text if at >= first and _opens_a_header(lines[at], place)), None)
        body = [line for line in lines[first:end] if line.strip()]
        whole = [x for x in body if _is_text(x) and is_whole(x, place.separator, place.width)]
        if is_new:
            self._begin(place, whole)
        rows = self._minutes(place, whole)
        self.skip("a line that is cut short, too long or no text.", len(body) - len(whole))
        return rows, sum(len(line) + 1 for line in raw[:end])

    def _begin(self, place: Bookmark, lines: list[bytes]) -> None:
        """Find a new table's interval, and say how it is read."""
        given = self.settings.interval and self.settings.interval * _MINUTE_MS
        table = Table(self.settings, place.header, None, None)
        try:
            table.read([])
        except PyranodeError:
            table.read(lines)  # with rows, the reader can say which column the header lacks
        pieces = [data for _, data in table.pieces(lines, lambda _: None)]
        longest = max(pieces, key=lambda data: len(data.table), default=None)
        found = longest.step_ms if longest else None
        step_ms = found if found and found < _MINUTE_MS else given or found
        if not step_ms and place.step_ms and place.last and lines:
            # A row that comes one interval after the last shows that the interval is the same.
            table.step_ms = place.step_ms
            with suppress(PyranodeError, IndexError):
                ahead = minutes_of(table.read(lines[:1]).table.index)[0] - place.last
                step_ms = place.step_ms if ahead * _MINUTE_MS == place.step_ms else None
        if not step_ms and len(lines) < _SCATTERED_ROWS:
            raise PyranodeError(
                "too few rows to show their interval. Waiting for more; or give source.interval."
            )
        if not (step_ms or pieces):
            table.read(lines)
        if (step_ms or 0) > COARSEST_MINUTES * _MINUTE_MS:
            raise PyranodeError("its rows are more than an hour apart. Follow a finer table.")
        place.step_ms, place.last = step_ms or _MINUTE_MS, None
        table.step_ms, place.stamp = place.step_ms, longest.stamp if longest else None
        with suppress(PyranodeError):
            self._tell(longest if longest and found == place.step_ms else table.read(lines))

    def _tell(self, data: Measurements) -> None:
        """Log the reader's notes on a new table, and any warnings about its clock or unit."""
        observed = Observed.of(data.table, self.station, data.step_minutes)
        warnings = input_warnings(observed, data.stamp if data.stamp_assumed else None)
        for note in (*data.notes, *warnings):
            _log.info("%s: %s", self.station.name, with_config_keys(note))

    def _minutes(self, place: Bookmark, lines: list[bytes]) -> pd.DataFrame | None:
        """Return the rows that some lines hold, and count those that cannot be used as skipped."""
        assert place.step_ms
        if place.step_ms < _MINUTE_MS:
            return self._averaged(place, lines, over=False)
        table = Table(self.settings, place.header, place.step_ms, place.last, place.stamp)
        step = place.step_ms // _MINUTE_MS
        parts, reasons = [], list[str]()
        for read, data in table.pieces(lines, reasons.append):
            starts = minutes_of(data.table.index)
            since = np.diff(starts, prepend=table.last or 0)
            possible = _possible(starts)
            # A value may come a minute early. An empty row that does must not take its place.
            least = step - data.table["ghi"].notna().to_numpy(np.int64)
            kept = possible & ~((since > 0) & (since < least))
            reasons += [_IMPOSSIBLE] * int((~possible).sum())
            extra = len(read) - int((kept | ~possible).sum())
            reasons += [f"more than one row in {step} min. Check source.interval."] * extra
            if kept.any():
                parts.append(data.table[kept])
                table.last = int(starts[kept][-1])
        place.last = table.last
        self.skip(reasons[-1] if reasons else "", len(reasons))
        return pd.concat(parts) if parts else None

    def _averaged(self, place: Bookmark, lines: list[bytes], over: bool) -> pd.DataFrame | None:
        """Average rows shorter than a minute, and return the minutes that are complete.

        The lines of the last minute are held back, unless `over` says that no more will come.
        """
        assert place.step_ms
        table = Table(self.settings, place.header, place.step_ms, None, place.stamp)
        reasons = list[str]()
        sound = [line for read, _ in table.pieces(lines, reasons.append) for line in read]
        self.skip(reasons[-1] if reasons else "", len(reasons))
        if not (lines := place.held + sound):
            return None
        rows = table.read(lines).table
        starts = minutes_of(rows.index)
        kept = _possible(starts)
        self.skip(_IMPOSSIBLE, int((~kept).sum()))
        kept &= over | (starts < starts[kept].max(initial=0))
        if place.held and place.last:  # the held rows may begin within a minute that is done
            kept &= (starts > place.last) | (starts < place.last - 2)
        place.held = [] if over else lines[-(_MINUTE_MS // place.step_ms + 2) :]
        place.last = int(starts[kept][-1]) if kept.any() else place.last
        return rows[kept]
