"""How far a followed file has been read, and finding that place again.

A file is known by its content, not its name: it may be renamed, or replaced by a longer copy.
"""

import gzip
import re
import zlib
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, cast

from pydantic import BaseModel, ConfigDict

from pyranode.formats.reading.growing import Tail
from pyranode.service.sources.lines import Precedent

_MARK_BYTES = 1024


class Bookmark(BaseModel):
    """A place in a followed file, with all that is needed to read on from there."""

    model_config = ConfigDict(
        ser_json_bytes="base64", val_json_bytes="base64", ser_json_inf_nan="constants"
    )

    settings: str  # the source's, as JSON; if they change, the file is read from its start
    offset: int = 0
    mark: int = 0  # `mark_of` the file at `offset`
    inode: int = 0
    modified_ns: int | None = None
    in_long_line: bool = False
    lost: bool = False  # the last file was gone before its end was seen
    # The table that is being read. `known` and `tail` carry over to the next one, if they fit it.
    header: bytes = b""
    separator: str = ","
    width: int = 0
    known: Precedent = Precedent()
    tail: Tail | None = None
    # In place of those two, release 0.2.0 kept these. The store's newest row also gives them.
    stamp: str | None = None
    step_ms: int | None = None
    last: int | None = None  # the start of the last row, in minutes since 1970


def opened(path: Path) -> BinaryIO:
    """Open a file to read. A rotated copy that was packed, such as NAME.1.gz, is unpacked."""
    return cast(BinaryIO, gzip.open(path)) if path.suffix == ".gz" else path.open("rb")


def mark_of(file: BinaryIO, offset: int) -> int:
    """Return a checksum of a file's first bytes, and of those before an offset."""
    size, mark = min(offset, _MARK_BYTES), 0
    for start in (0, offset - size):
        file.seek(start)
        mark = zlib.crc32(file.read(size), mark)
    return mark


def _matches(path: Path, place: Bookmark) -> bool:
    with opened(path) as file:
        return mark_of(file, place.offset) == place.mark


def find_again(path: Path, place: Bookmark) -> Path | None:
    """Return the file that a bookmark lies in: at its path, or under another name beside it."""
    with suppress(FileNotFoundError):
        if _matches(path, place):
            return path
    # A folder that cannot be listed raises: a share that is away has not lost its files.
    for other in sorted(path.parent.iterdir()):
        with suppress(OSError, EOFError, zlib.error):
            related = other.name.startswith(path.stem) or other.stat().st_ino == place.inode
            if related and other.is_file() and _matches(other, place):
                return other
    return None


def next_file(path: Path, place: Bookmark) -> Path:
    """Return the next file to read from its start.

    That is the oldest rotated copy, such as NAME.1, NAME-20260614 or NAME.bak, that was modified
    after the file last read. If there is none, it is `path` itself.
    """
    if place.modified_ns is None:
        return path
    put_aside = re.compile(re.escape(path.name) + r"([-.]\d[-\d]*|(\.\d+)?\.backup|\.bak)(\.gz)?")
    found = [
        (p.stat().st_mtime_ns, p) for p in path.parent.iterdir() if put_aside.fullmatch(p.name)
    ]
    return min((each for each in found if each[0] > place.modified_ns), default=(0, path))[1]
