"""The connections and the bulk statements that differ between SQLite and PostgreSQL."""

from collections.abc import Mapping
from itertools import chain
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pydantic_core
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from pyranode.errors import PyranodeError
from pyranode.irradiance.arrays import Floats

_MOST_PARAMETERS = 999  # of one statement, in the oldest SQLite
_BUSY_TIMEOUT_S = 30  # as while SQLite recovers a file. For other writers, see `locks`
_NULL = -(1 << 31)  # stands for null where `select_columns` joins numbers into text


def parse_url(target: str) -> sa.URL:
    if "://" not in target:
        return sa.URL.create("sqlite", database=target)
    try:
        url = sa.make_url(target)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if url and url.drivername.startswith("postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url is None or url.drivername != "sqlite":
        raise PyranodeError("--db is not understood. Give a file, or postgresql://USER@HOST/NAME.")
    return url


def read_only_url(path: str) -> sa.URL:
    """Return the URL that opens an SQLite file so that nothing can be written to it."""
    return sa.URL.create(
        "sqlite", database=Path(path).as_uri(), query={"mode": "ro", "uri": "true"}
    )


def display_name(url: sa.URL) -> str:
    """Return the database's name for messages, without any password."""
    if url.drivername == "sqlite":
        return url.database or ""
    return f"postgresql://{url.host or ''}{f':{url.port}' if url.port else ''}/{url.database or ''}"


def create_engine(url: sa.URL) -> sa.Engine:
    if url.drivername != "sqlite":
        return sa.create_engine(url, connect_args={"connect_timeout": 10})
    engine = sa.create_engine(url, connect_args={"timeout": _BUSY_TIMEOUT_S})

    @sa.event.listens_for(engine, "connect")
    def _configure(connection: Any, _: Any) -> None:
        connection.isolation_level = None  # the driver's own BEGIN would leave migrations out
        connection.execute("PRAGMA synchronous=FULL")  # an acknowledged minute outlives a power cut

    @sa.event.listens_for(engine, "begin")
    def _begin(connection: sa.Connection) -> None:
        if not connection.get_execution_options().get("writing"):  # or see `begin_in_file`
            connection.exec_driver_sql("BEGIN")

    return engine


def begin_in_file(connection: sa.Connection, wait_s: float) -> None:
    """Become an SQLite file's one writer, or fail after `wait_s`.

    A reader that turns writer fails at once if another got in first, so writers say so early.
    """
    driver: Any = connection.connection.driver_connection
    driver.execute(f"PRAGMA busy_timeout={1000 * wait_s:.0f}")
    try:
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    finally:
        if not connection.invalidated:  # as it is by Ctrl-C
            driver.execute(f"PRAGMA busy_timeout={1000 * _BUSY_TIMEOUT_S}")


def as_hex(is_sqlite: bool, column: sa.ColumnElement[bytes]) -> sa.ColumnElement[str]:
    return sa.func.hex(column) if is_sqlite else sa.func.encode(column, "hex")


def with_nulls(column: sa.ColumnElement[Any]) -> sa.ColumnElement[Any]:
    """Mark a column of `select_columns` that often has some nulls, to save a second query."""
    return sa.func.coalesce(column, _NULL)


def select_columns(
    connection: sa.Connection,
    numbers: Mapping[str, sa.ColumnElement[Any]],
    texts: Mapping[str, tuple[sa.ColumnElement[Any], str]],
    *where: sa.ColumnElement[bool],
) -> tuple[dict[str, Floats], dict[str, str]]:
    """Return columns of whole numbers, with NaN for null, and columns of text.

    A text column comes as one string, joined by its separator and without its nulls. The rows are
    in no particular order, but in the same one throughout. Numbers travel as one text too, which is
    three times as quick as a Python object for each cell.
    """

    def joined(column: sa.ColumnElement[Any], separator: str) -> sa.ColumnElement[Any]:
        if connection.dialect.name == "postgresql":
            return sa.func.array_to_string(sa.func.array_agg(column), separator)
        return sa.func.group_concat(column, separator)

    def fetch(asked: list[sa.ColumnElement[Any]]) -> tuple[int, list[str]]:
        count, *found = connection.execute(sa.select(sa.func.count(), *asked).where(*where)).one()
        return count, [text or "" for text in found]

    # Nulls are left out of the text. Most columns have none or nothing else, so that is enough.
    joined_texts = [joined(*each) for each in texts.values()]
    count, found = fetch([*(joined(column, ",") for column in numbers.values()), *joined_texts])
    whole = [np.fromstring(text, np.int64, sep=",") for text in found[: len(numbers)]]
    if any(0 < len(each) < count for each in whole):
        filled = [joined(with_nulls(column), ",") for column in numbers.values()]
        count, found = fetch([*filled, *joined_texts])
        whole = [np.fromstring(text, np.int64, sep=",") for text in found[: len(numbers)]]
    arrays = (
        np.where(each == _NULL, np.nan, each) if len(each) else np.full(count, np.nan)
        for each in whole
    )
    return (
        dict(zip(numbers, arrays, strict=True)),
        dict(zip(texts, found[len(numbers) :], strict=True)),
    )


def insert_many(connection: sa.Connection, table: sa.Table, rows: list[dict[str, Any]]) -> int:
    """Insert the rows that are new, and return how many were. Absent columns are null.

    This goes to the driver directly: SQLAlchemy would spend most of a catch-up on the nulls.
    """
    if not rows:
        return 0
    if connection.dialect.name == "postgresql":
        for name in (column.name for column in table.c if isinstance(column.type, sa.LargeBinary)):
            rows = [row | {name: "\\x" + row[name].hex()} if row.get(name) else row for row in rows]
        source = f"json_populate_recordset(NULL::{table.name}, %s)"
        sql = f"INSERT INTO {table.name} SELECT * FROM {source} ON CONFLICT DO NOTHING"
        return connection.exec_driver_sql(sql, (pydantic_core.to_json(rows).decode(),)).rowcount
    alike: dict[tuple[str, ...], list[tuple[Any, ...]]] = {}
    for row in rows:
        alike.setdefault(tuple(row), []).append(tuple(row.values()))
    count = 0
    for names, values in alike.items():
        columns, marks = ",".join(table.c[name].name for name in names), ",".join("?" * len(names))
        # Many rows a statement: after each statement this thread must win back Python's lock.
        size = _MOST_PARAMETERS // len(names)
        whole = len(values) // size * size
        groups = [
            tuple(chain.from_iterable(values[at : at + size])) for at in range(0, whole, size)
        ]
        for each, parameters in ((size, groups), (1, values[whole:])):
            if parameters:
                tuples = ",".join([f"({marks})"] * each)
                sql = f"INSERT INTO {table.name} ({columns}) VALUES {tuples} ON CONFLICT DO NOTHING"
                count += connection.exec_driver_sql(sql, parameters).rowcount
    return count


def insert_columns(connection: sa.Connection, table: sa.Table, columns: Mapping[str, Any]) -> None:
    """Insert new rows, given by column: as a list, or as the one value that all rows have."""
    lists = {name: each for name, each in columns.items() if isinstance(each, list)}
    alike = {name: each for name, each in columns.items() if name not in lists}
    rows = zip(*lists.values(), strict=True)
    if connection.dialect.name == "postgresql":
        insert_many(connection, table, [alike | dict(zip(lists, r, strict=True)) for r in rows])
        return
    names = ",".join(table.c[name].name for name in (*alike, *lists))
    cells, marks = list(chain.from_iterable(rows)), f"({','.join('?' * len(lists))})"
    size = (_MOST_PARAMETERS - len(alike)) // len(lists) * len(lists)
    groups = [(*alike.values(), *cells[at : at + size]) for at in range(0, len(cells), size)]
    for parameters in filter(None, (groups[:-1], groups[-1:])):
        tuples = ",".join([marks] * ((len(parameters[0]) - len(alike)) // len(lists)))
        source = f"SELECT {'?,' * len(alike)} * FROM (VALUES {tuples})"
        # Without OR FAIL, SQLite copies each page that a statement changes, to be able to undo it.
        sql = f"INSERT OR FAIL INTO {table.name} ({names}) {source}"
        connection.exec_driver_sql(sql, parameters)


def insert(connection: sa.Connection, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
    """Return an INSERT that can be told what to do on a conflict."""
    return (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(table)


def upsert(connection: sa.Connection, table: sa.Table, rows: list[dict[str, Any]]) -> None:
    """Insert rows, or set the given columns of those whose key is there.

    Either way they are locked, in the order of their keys, so that two collectors do not deadlock.
    """
    if rows:
        keys, statement = [column.name for column in table.primary_key], insert(connection, table)
        changes = {name: statement.excluded[name] for name in rows[0]}
        connection.execute(
            statement.on_conflict_do_update(index_elements=keys, set_=changes),
            sorted(rows, key=itemgetter(*keys)),
        )
