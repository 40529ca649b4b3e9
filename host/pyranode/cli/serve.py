"""`pyranode serve`."""

import os
import time
from collections.abc import Collection
from contextlib import AbstractContextManager, suppress
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pyranode.cli.common import options as o
from pyranode.cli.common.console import say

if TYPE_CHECKING:
    from pyranode.store.db.database import Database

LOOPBACK, DEFAULT_PORT = "127.0.0.1", 8470

Host = Annotated[
    str, Option(help="The address to listen on. Any but loopback needs PYRANODE_TOKEN to be set.")
]
Port = Annotated[int, Option(min=0, max=65535, help="The dashboard's port; 0 picks a free one.")]


def serving(
    store: "Database", host: str, port: int, muted: Collection[str] = ()
) -> AbstractContextManager[str]:
    """Return a context that serves the dashboard in the background, and yields its URL."""
    from pyranode.service.web.server import running

    return running(store, host, port, os.environ.get("PYRANODE_TOKEN") or None, muted)


def serve(db: o.Db = o.DEFAULT_DB, host: Host = LOOPBACK, port: Port = DEFAULT_PORT) -> None:
    """Serve the dashboard, the JSON API and Prometheus metrics."""
    from pyranode.service import threads
    from pyranode.store.db.database import StoreError
    from pyranode.store.state import caches

    with (
        o.open_store(db) as store,
        serving(store, host, port) as address,
        suppress(KeyboardInterrupt),
    ):
        say(f"Dashboard: {address}")
        with suppress(StoreError):  # requests report that
            caches.prepare(store)
        while True:
            time.sleep(1)
            threads.check()
