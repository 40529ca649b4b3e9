"""Deliveries: the rows of each import as they came, kept so that they can be stored again.

An imported file is one delivery, and a followed file is many. They are numbered by station in the
order of their storing, and each row of `minutes` names the one that last wrote it. To take an
import back, the store is wound back to before it and the later deliveries are stored again.

Deliveries with the same interval and columns form a series. Each keeps all of its stamps, but only
the values that differ from the latest in its series. So a growing file that is imported again and
again takes the room of one copy. For that reason none is deleted, even once it is undone.
"""

import hashlib
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pyranode.irradiance.arrays import Ints
from pyranode.irradiance.separation.choice import COARSEST_MINUTES
from pyranode.irradiance.series.stamps import stamps
from pyranode.store.db.engines import upsert
from pyranode.store.db.schema import changes, deliveries
from pyranode.store.write import blocks, dating

Mode = Literal["add", "replace", "remove"]

_JOINED_ROWS = 500  # a followed file's rows are added to its last delivery up to so many
_SERIALS = 1 << 31


@dataclass(frozen=True)
class Delivery:
    """A row of the table `deliveries`, without its stamps and values."""

    station: str
    step: int
    columns: str  # with commas between them
    description: str  # the station file's, as a `station` message
    coefficients: str
    mode: Mode
    received: int
    serial: int = 0
    number: int | None = None  # of its import
    amendments: int = 0  # how many the station had had

    @property
    def terms(self) -> tuple[object, ...]:
        """All that decides how its rows are stored, but for the time."""
        return self.step, self.columns, self.description, self.coefficients, self.mode


@dataclass(frozen=True)
class Rows:
    """Starts in minutes since 1970, in rising order, and a line of `codes` for each column.

    A code is a value as it is stored, in the form that `readings` describes: 0 stands for none.
    """

    starts: Ints
    codes: Ints

    @classmethod
    def of_table(cls, starts: Ints, table: pd.DataFrame) -> Self:
        codes = np.zeros((len(table.columns), len(starts)), np.int64)
        for line, name in zip(codes, table.columns, strict=True):
            whole = blocks.whole(table[name].to_numpy(np.float64), blocks.scale_of(name))
            line[:] = np.nan_to_num(2 * np.abs(whole) + (whole >= 0))
        return cls(starts, codes)

    def table(self, columns: str) -> pd.DataFrame:
        codes, names = self.codes, columns.split(",")
        whole = np.where(codes == 0, np.nan, np.where(codes & 1, codes >> 1, -(codes >> 1)))
        values = {n: line / blocks.scale_of(n) for n, line in zip(names, whole, strict=False)}
        return pd.DataFrame(values, stamps(self.starts))

    def digest(self, *more: object) -> str:
        """Return a checksum of the rows and of whatever else is given."""
        found = hashlib.sha1(repr(more).encode(), usedforsecurity=False)
        found.update(self.starts.astype("<i8").tobytes())
        found.update(np.ascontiguousarray(self.codes, "<i8").data)
        return found.hexdigest()


def _packed(starts: Ints, codes: Sequence[Ints] | Ints = ()) -> bytes:
    """Compress starts and lines of codes.

    The first byte counts the lines, or is 0 where two more bytes do. One for each line gives its
    numbers' width in bytes. Then come each line's lowest bytes, its next bytes and so on, which
    compress better than whole numbers.
    """
    lines = [np.diff(starts, prepend=0), *codes]
    widths = [max(-(-int(line.max(initial=0)).bit_length() // 8), 1) for line in lines]
    planes = (
        line.astype("<i8").view(np.uint8).reshape(-1, 8)[:, :width].T.tobytes()
        for line, width in zip(lines, widths, strict=True)
    )
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    count = [len(lines)] if len(lines) < 256 else [0, *divmod(len(lines), 256)]
    return packer.compress(b"".join([bytes(count + widths), *planes])) + packer.flush()


def _unpacked(data: bytes) -> Rows:
    data = zlib.decompress(data)
    first, count = (1, data[0]) if data[0] else (3, 256 * data[1] + data[2])
    widths = list(data[first : first + count])
    planes = np.frombuffer(data, np.uint8, offset=first + count).reshape(sum(widths), -1)
    lines, at = np.zeros((len(widths), planes.shape[1], 8), np.uint8), 0
    for line, width in zip(lines, widths, strict=True):
        line[:, :width] = planes[at : (at := at + width)].T
    numbers = lines.view("<i8")[..., 0]
    return Rows(np.cumsum(numbers[0]), numbers[1:])


class _Series:
    """The values that a series has kept from `first` to `last`, in minutes since 1970."""

    def __init__(self, connection: sa.Connection, one: Delivery, first: int, last: int) -> None:
        column = deliveries.c
        query = sa.select(column.serial, column.data).where(
            *(column[name] == getattr(one, name) for name in ("station", "step", "columns")),
            column.first_minute <= last,
            column.last_minute >= first,
        )
        parts = [(serial, _unpacked(data)) for serial, data in connection.execute(query)]
        keys = np.concatenate([[-1], *(rows.starts * _SERIALS + serial for serial, rows in parts)])
        nothing = np.full((len(list(filter(None, one.columns.split(",")))), 1), -1)
        self._codes = np.hstack([nothing, *(rows.codes for _, rows in parts)])
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]

    def codes(self, starts: Ints, serial: int) -> Ints:
        """Return the codes at `starts` as of a delivery, with -1 for rows that none had had."""
        at = np.searchsorted(self._keys, starts * _SERIALS + serial, "right") - 1
        return self._codes[:, self._order[np.where(self._keys[at] // _SERIALS == starts, at, 0)]]


def _listed(station: str) -> sa.Select[tuple[object, ...]]:
    fields = (deliveries.c[name] for name in Delivery.__annotations__)
    return sa.select(*fields).where(deliveries.c.station == station)


def _starts_of(connection: sa.Connection, one: Delivery) -> Ints:
    key = deliveries.c.station == one.station, deliveries.c.serial == one.serial
    return _unpacked(
        connection.execute(sa.select(deliveries.c.starts).where(*key)).scalar_one()
    ).starts


def _extent(starts: Ints) -> tuple[int, int]:
    return (int(starts[0]), int(starts[-1])) if len(starts) else (0, -1)


def any_near(connection: sa.Connection, station: str, starts: Ints) -> bool:
    """Return whether the time of any delivery reaches to rows at `starts`."""
    column, (first, last) = deliveries.c, _extent(starts)
    query = sa.select(column.serial).where(
        column.station == station,
        column.first_minute < last + COARSEST_MINUTES,
        column.last_minute > first - COARSEST_MINUTES,
    )
    return connection.scalar(query.limit(1)) is not None


def numbered(connection: sa.Connection, new: Delivery, rows: Rows) -> tuple[Delivery, Rows]:
    """Return a delivery with its serial number, and the rows to `keep` under that.

    A few rows that go on where the same import's last delivery ended are joined to that one.
    """
    amended = changes.c.station == new.station, changes.c.kind == "amendment"
    new = replace(
        new, amendments=connection.scalar(sa.select(sa.func.count()).where(*amended)) or 0
    )
    query = _listed(new.station).order_by(deliveries.c.serial.desc()).limit(1)
    if not (found := connection.execute(query).mappings().first()):
        return replace(new, serial=1), rows
    last = Delivery(**found)
    if new.number and replace(new, serial=last.serial, received=last.received) == last:
        starts = _starts_of(connection, last)
        both = np.concatenate([starts, rows.starts])
        # A row that came ahead of its time must keep the time of its coming.
        timely = _extent(starts)[1] <= min(last.received, new.received) // 60 + dating.AHEAD_MINUTES
        if timely and len(both) <= _JOINED_ROWS and (np.diff(both) >= new.step).all():
            codes = _Series(connection, last, *_extent(starts)).codes(starts, last.serial)
            return replace(new, serial=last.serial), Rows(both, np.hstack([codes, rows.codes]))
    return replace(new, serial=last.serial + 1), rows


def keep(connection: sa.Connection, delivery: Delivery, rows: Rows) -> None:
    """Keep what `numbered` returned."""
    first, last = _extent(rows.starts)
    known = _Series(connection, delivery, first, last).codes(rows.starts, delivery.serial - 1)
    differs = (known != rows.codes).any(axis=0)
    more = {"first_minute": first, "last_minute": last, "starts": _packed(rows.starts)}
    more["data"] = _packed(rows.starts[differs], rows.codes[:, differs])
    upsert(connection, deliveries, [asdict(delivery) | more])


def since(connection: sa.Connection, station: str, number: int) -> list[Delivery]:
    """Return the first delivery of an import, and all of the station's later ones."""
    column = deliveries.c
    first = sa.select(sa.func.min(column.serial))
    serial = connection.scalar(first.where(column.station == station, column.number == number))
    query = _listed(station).where(column.serial >= serial).order_by(column.serial)
    return [Delivery(**row) for row in connection.execute(query).mappings()]


def again(connection: sa.Connection, some: Sequence[Delivery]) -> Iterator[tuple[Delivery, Rows]]:
    """Yield deliveries with their rows, to be stored in this order.

    Rows that the one before had too, on the same terms and after their time, could change nothing.
    They are left out, so that a growing file's many imports take little longer than one.
    """
    series: dict[tuple[int, str], _Series] = {}
    before, had = None, Rows(np.zeros(0, np.int64), np.zeros((0, 0), np.int64))
    for one in some:
        if (key := (one.step, one.columns)) not in series:
            series[key] = _Series(connection, one, 0, _SERIALS - 1)
        starts = _starts_of(connection, one)
        rows = news = Rows(starts, series[key].codes(starts, one.serial))
        # Rows that replace others are ranked as a whole if they overlap among themselves.
        apart = one.mode != "replace" or (np.diff(starts) >= one.step).all()
        if before and before.terms == one.terms and len(had.starts) and apart:
            at = np.searchsorted(had.starts, starts).clip(max=len(had.starts) - 1)
            same = (had.starts[at] == starts) & (had.codes[:, at] == rows.codes).all(axis=0)
            same &= starts <= before.received // 60
            news = Rows(starts[~same], rows.codes[:, ~same])
        before, had = one, rows
        if len(news.starts) or not len(starts):
            yield one, news
