"""How a transaction that writes waits for other writers.

SQLite lets one writer into the whole file, at the start of its transaction. PostgreSQL locks rows,
so there any statement may have to wait.
"""

import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count

import sqlalchemy as sa

from pyranode.store.db.engines import begin_in_file

_TELL_AFTER_S = 1.0
_TRY_FOR_S = 0.25  # Ctrl-C is not seen while SQLite itself waits
_LOCK_NOT_AVAILABLE = "55P03"


def is_busy(error: sa.exc.DBAPIError) -> bool:
    """Return whether a statement failed only because another writer holds a lock."""
    if isinstance(error.orig, sqlite3.Error):
        return getattr(error.orig, "sqlite_errorname", "").startswith("SQLITE_BUSY")
    return getattr(error.orig, "sqlstate", None) == _LOCK_NOT_AVAILABLE


def _wait_for_file(connection: sa.Connection, tell: Callable[[], None]) -> None:
    for tries in count(1):
        try:
            return begin_in_file(connection, _TRY_FOR_S)
        except sa.exc.DBAPIError as error:
            if not is_busy(error):
                raise
        if tries == round(_TELL_AFTER_S / _TRY_FOR_S):
            tell()


@contextmanager
def _watching_for_locks(connection: sa.Connection, tell: Callable[[], None]) -> Iterator[None]:
    """Call `tell` once if the server is seen to hold the connection up. Another connection asks."""
    process, done = connection.scalar(sa.select(sa.func.pg_backend_pid())), threading.Event()

    def watch() -> None:
        with suppress(sa.exc.SQLAlchemyError):  # the transaction reports a server that is gone
            while not done.wait(_TELL_AFTER_S):
                with connection.engine.connect() as other:
                    if other.scalar(sa.select(sa.func.pg_blocking_pids(process))):
                        return tell()

    threading.Thread(target=watch, name="locks", daemon=True).start()
    try:
        yield
    finally:
        done.set()


@contextmanager
def writing(
    engine: sa.Engine, patience_s: float | None, tell: Callable[[], None]
) -> Iterator[sa.Connection]:
    """Give a transaction that commits at its end, and waits at most `patience_s` for a lock.

    With None it waits for as long as it takes, and calls `tell` once if that is noticeably long.
    """
    with engine.execution_options(writing=True).begin() as connection:
        if engine.dialect.name == "sqlite":
            if patience_s is None:
                _wait_for_file(connection, tell)
            else:
                begin_in_file(connection, patience_s)
            yield connection
        elif patience_s is None:
            with _watching_for_locks(connection, tell):
                yield connection
        else:
            # The server takes 0 for no limit.
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = {max(1000 * patience_s, 1):.0f}")
            yield connection
