"""Serving in a thread."""

import socket
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import uvicorn

from pyranode.errors import PyranodeError
from pyranode.service.listening import listen, parse_host
from pyranode.service.web.app import create_app
from pyranode.store.db.database import Database

_LEAST_TOKEN_LENGTH = 16


def _listen(host: str, port: int, token: str | None) -> socket.socket:
    address = parse_host(host)
    if (token or not address.is_loopback) and len(token or "") < _LEAST_TOKEN_LENGTH:
        raise PyranodeError(
            f"Serving on {host} needs a token. Set PYRANODE_TOKEN to at least "
            f"{_LEAST_TOKEN_LENGTH} characters, such as `openssl rand -hex 16` prints."
        )
    return listen(address, port)


@contextmanager
def running(
    db: Database, host: str, port: int, token: str | None, muted: Collection[str] = ()
) -> Iterator[str]:
    """Serve while the block runs, and yield the URL. `muted` are kinds of alert to leave out."""
    with _listen(host, port, token) as listener:
        # No access log: an address can hold the token.
        config = uvicorn.Config(
            create_app(db, token, muted), log_level="error", access_log=False, lifespan="off",
            timeout_graceful_shutdown=3,
        )  # fmt: skip
        server = uvicorn.Server(config)
        thread = threading.Thread(
            target=server.run, args=[[listener]], name="dashboard", daemon=True
        )
        thread.start()
        try:
            yield f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
        finally:
            server.should_exit = True
            thread.join(5)
