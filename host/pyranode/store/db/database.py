"""Opening a database, bringing its tables up to date, and saying why that failed."""

import copy
import logging
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self, cast

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from pyranode.errors import PyranodeError
from pyranode.station.progress import Progress, no_progress
from pyranode.store.db import engines, locks

_log = logging.getLogger(__name__)

_BUSY = "busy with another command, such as an import"
_MIGRATION_LOCK = 0x70797261
_AT_ONCE_S = 0.02  # enough for a collector's commit, and too short to be noticed


def _alembic_config() -> Config:
    config, folder = Config(), Path(__file__).with_name("migrations")
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


class StoreError(PyranodeError):
    """The database would not do as asked. Nothing of the transaction was kept."""


class BusyError(StoreError):
    """Another writer held the store for longer than the caller would wait."""


class Database:
    """An open store, whose tables are those of `schema`.

    `target` is the path of an SQLite file, or a PostgreSQL URL. The store of an earlier release is
    migrated on opening. That is one transaction, so an interruption leaves it as it was.

    A reader never waits for a writer. A writer waits for another for as long as it takes.
    """

    def __init__(
        self, target: str | Path, *, create: bool = False, progress: Progress = no_progress
    ) -> None:
        self._scratch: TemporaryDirectory[str] | None = None
        self._patience_s: float | None = None
        url = engines.parse_url(str(target))
        self.name, self.is_file = engines.display_name(url), url.drivername == "sqlite"
        if self.name in ("", ":memory:"):
            raise PyranodeError("--db names no file. Give one, such as pyranode.db.")
        if self.is_file and not (create or Path(self.name).is_file()):
            raise PyranodeError(
                f"{self.name}: there is no such database. "
                "Give the one that `pyranode collect` writes, with --db."
            )
        self._engine = engines.create_engine(url)
        try:
            if self._is_outdated(create):
                self._migrate(progress, only_to_read=not create)
            if create:
                # With a write-ahead log, an export never holds up the collector.
                self._pragma("journal_mode=WAL")
        except PyranodeError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._engine.dispose()
        if self._scratch:
            self._scratch.cleanup()

    @contextmanager
    def _explained(
        self, transaction: Callable[[], AbstractContextManager[sa.Connection]]
    ) -> Iterator[sa.Connection]:
        """Run a transaction, and turn the database's errors into messages for the user."""
        try:
            with transaction() as connection:
                yield connection
        except sa.exc.DBAPIError as error:
            if locks.is_busy(error):
                raise BusyError(f"{self.name}: {_BUSY}.") from None
            cause = str(error.orig).strip().splitlines()[0]
            remedy = "Check the path, its permissions and the free space."
            if not self.is_file:
                remedy = "Check that the server runs, and the database, user and password."
            elif "not a database" in cause:
                remedy = "Give a file that `pyranode collect` wrote, or a new name."
            elif "malformed" in cause:
                remedy = "Restore a backup, or try `.recover` in sqlite3."
            raise StoreError(f"{self.name}: {cause}. {remedy}") from None

    def reading(self) -> AbstractContextManager[sa.Connection]:
        """Return a transaction that writes nothing."""
        return self._explained(self._engine.begin)

    def writing(self) -> AbstractContextManager[sa.Connection]:
        """Return a transaction that commits at its end."""
        tell = partial(_log.warning, "%s: %s. Waiting for it; Ctrl-C stops.", self.name, _BUSY)
        return self._explained(partial(locks.writing, self._engine, self._patience_s, tell))

    def writing_if_free(self) -> AbstractContextManager[sa.Connection]:
        """Return a transaction for a cache. It raises BusyError where `writing` would wait."""
        return self.with_patience(_AT_ONCE_S).writing()

    def with_patience(self, seconds: float) -> Self:
        """Return the same open store, but with writers that raise BusyError after `seconds`."""
        view = copy.copy(self)
        view._patience_s = seconds
        return view

    def _pragma(self, text: str) -> None:
        if self.is_file:
            with closing(self._engine.raw_connection()) as raw, suppress(sqlite3.OperationalError):
                raw.cursor().execute(f"PRAGMA {text}")

    def seal(self) -> None:
        """Close the store, and end a file's write-ahead log so that it opens in a read-only folder.

        No one else may have the file open.
        """
        self.close()
        self._pragma("journal_mode=DELETE")

    def _is_outdated(self, create: bool) -> bool:
        """Return whether the tables must be made or migrated. Refuse what is no store of ours."""
        scripts = ScriptDirectory.from_config(_alembic_config())
        known = [script.revision for script in scripts.walk_revisions()]
        with self.reading() as connection:
            found = MigrationContext.configure(connection).get_current_revision()
            tables = set(sa.inspect(connection).get_table_names())
            foreign = tables - {"alembic_version"} and (found is None or "minutes" not in tables)
        if found == known[0] and not foreign:
            return False
        if foreign:
            raise PyranodeError(
                f"{self.name}: this is another program's database. Give a new name."
            )
        if found is None and not create:
            raise PyranodeError(f"{self.name}: this is empty. Run pyranode collect with it first.")
        if found is not None and found not in known:
            raise PyranodeError(
                f"{self.name}: a newer pyranode wrote this database. Upgrade pyranode to open it."
            )
        return True

    def _upgrade(self, progress: Progress) -> None:
        config = _alembic_config()
        with self.writing() as connection:
            if not self.is_file:  # several collectors may start at once
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            config.attributes |= {"connection": connection, "progress": progress}
            command.upgrade(config, "head")
        self._pragma("wal_checkpoint(TRUNCATE)")  # the log has grown as large as the store

    def _migrate(self, progress: Progress, only_to_read: bool) -> None:
        """Migrate the store, or a temporary copy if it is a read-only file opened for reading."""
        try:
            self._upgrade(progress)
            return
        except StoreError as error:
            if not (only_to_read and self.is_file and "readonly" in str(error)):
                raise
        _log.info("%s: read-only and of an earlier release, so a copy is read.", self.name)
        self._scratch = TemporaryDirectory(prefix="pyranode-")
        path = str(Path(self._scratch.name) / "copy.db")
        with self.reading() as old, closing(sqlite3.connect(path)) as new:
            cast(sqlite3.Connection, old.connection.driver_connection).backup(new)
        self._engine.dispose()
        self._engine = engines.create_engine(engines.parse_url(path))
        self._upgrade(progress)
        self._engine.dispose()
        self._engine = engines.create_engine(engines.read_only_url(path))
