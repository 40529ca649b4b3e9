"""A consistent copy of a store that is in use, in a file or on a server."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import sqlalchemy as sa

from pyranode.errors import PyranodeError
from pyranode.station.progress import Progress
from pyranode.store.db import schema
from pyranode.store.db.database import Database
from pyranode.store.db.engines import insert_many

_PIECE_ROWS = 10_000
_PASSING = {schema.day_sums, schema.sensor_days, schema.collectors}


def _row_count(db: Database) -> int:
    with db.reading() as connection:
        return connection.scalar(sa.select(sa.func.count()).select_from(schema.minutes)) or 0


def _copy_store(source: Database, target: Database, report: Callable[[int], None]) -> int:
    """Copy the tables as they stood at one moment, and return the count of rows in `minutes`.

    The cache of sums and the list of running collectors are left out.
    """
    done = 0
    with source.reading() as old, target.writing() as new:
        if any(
            new.execute(sa.select(t).limit(1)).first() for t in (schema.minutes, schema.stations)
        ):
            raise PyranodeError(f"{target.name}: holds data already. Give an empty database.")
        if not source.is_file:
            old.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        for table in set(schema.metadata.tables.values()) - _PASSING:
            found = old.execute(sa.select(table).execution_options(yield_per=_PIECE_ROWS))
            for piece in found.mappings().partitions():
                if table is schema.minutes:
                    insert_many(new, table, list(map(dict, piece)))
                    report(done := done + len(piece))
                else:
                    new.execute(table.insert(), list(map(dict, piece)))
    return done


def back_up(source: Database, output: str, progress: Progress) -> int:
    """Copy a store to a new file, or to an empty database's URL. Return the count of rows."""

    def copy(target: str | Path) -> int:
        with (
            Database(target, create=True) as new,
            progress("Copying", _row_count(source)) as report,
        ):
            count = _copy_store(source, new, report)
            new.seal()
        return count

    if "://" in output:
        return copy(output)
    path = Path(output)
    if path.exists():
        raise PyranodeError(f"{output}: exists already. Give a new name.")
    if not path.parent.is_dir():
        raise PyranodeError(f"{output}: there is no such folder. Make it first.")
    # It takes its name only once it is whole.
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".pyranode-") as folder:
        count = copy(Path(folder) / "draft")
        (Path(folder) / "draft").rename(path)
    return count
