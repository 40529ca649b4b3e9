"""`pyranode backup`."""

from typing import Annotated

from typer import Option

from pyranode.cli.common import options as o
from pyranode.cli.common.console import progress, say


def backup(
    output: Annotated[
        str, Option("-o", "--output", help="A new file, or the URL of an empty database.")
    ],
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Copy the store while it is in use. The copy is a store itself."""
    from pyranode.store.db.backup import back_up

    with o.open_store(db) as store:
        count = back_up(store, output, progress)
    say(f"Copied {count:,} minutes{'' if '://' in output else f' to {output}'}.")
