"""The options and the set-up of `collect`'s SunSpec port and webhook."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from typer import Option

from pyranode.cli.common.console import say
from pyranode.cli.serve import LOOPBACK
from pyranode.errors import PyranodeError

if TYPE_CHECKING:
    from pyranode.service.collector.live import LiveMinute
    from pyranode.service.outlets.sunspec import WeatherStations
    from pyranode.service.outlets.webhook import Receiver
    from pyranode.station.config import Station
    from pyranode.station.site import Plant
    from pyranode.store.db.database import Database
    from pyranode.store.state.alert_log import Listener

    Adjust = Callable[[str, Plant], Plant]

_MAX_URL_BYTES = 4096


def _option(metavar: str, text: str, **limits: Any) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="Outlets", **limits)


SunspecPort = Annotated[
    int | None,
    _option("N", "Serve SunSpec over Modbus TCP here; 0 picks a free port.", min=0, max=65535),
]
SunspecHost = Annotated[str, _option("IP", "Its address. Whoever reaches that can read it.")]
WebhookUrl = Annotated[
    str | None, _option("URL", "POST alerts here. PYRANODE_WEBHOOK keeps the URL out of `ps`.")
]
WebhookFile = Annotated[Path | None, _option("FILE", "A file that holds that URL.")]


def _receiver(url: str | None, file: Path | None) -> "Receiver | None":
    from pyranode.service.outlets.webhook import Receiver
    from pyranode.station.text import read_small_text

    if file and url is not None:
        raise PyranodeError("Give one of --webhook and --webhook-file.")
    if file:
        if ":/" in str(file):  # a message about the file would show the secret
            raise PyranodeError("--webhook-file takes a file's name. Give a URL with --webhook.")
        url = read_small_text(file, _MAX_URL_BYTES)
    elif url is None:
        url = os.environ.get("PYRANODE_WEBHOOK") or None
    return None if url is None else Receiver(url.strip())


class Outlets:
    """The SunSpec server and the webhook of one `collect`.

    The options are checked on construction, and both outlets work inside `running`. The collector
    passes its live minutes to `minute`, and its alerts to the `listeners`.
    """

    def __init__(
        self, port: int | None, host: str, url: str | None, file: Path | None, share: bool
    ) -> None:
        from pyranode.service.listening import parse_host
        from pyranode.service.outlets.webhook import queue

        if port is None and host != LOOPBACK:
            raise PyranodeError(
                "--sunspec-host does nothing without --sunspec-port N. Add that, or leave it out."
            )
        if port is not None and share:
            raise PyranodeError(
                "With --share a collector sees only some of the minutes, and --sunspec-port needs "
                "all. Serve SunSpec from a collector without --share."
            )
        self._port, self._address = port, parse_host(host, "--sunspec-")
        self._receiver = _receiver(url, file)
        self._stations: WeatherStations | None = None
        self.listeners: list[Listener] = [queue] if self._receiver else []

    def minute(self, live: "LiveMinute") -> None:
        if self._stations:
            self._stations.minute(live)

    @contextmanager
    def running(
        self, store: "Database", configured: Mapping[str, "Station"], adjust: "Adjust"
    ) -> Iterator[Self]:
        from pyranode.service.outlets.webhook import Webhook

        with ExitStack() as stack:
            if self._port is not None:
                stack.enter_context(self._sunspec(self._port, store, configured, adjust))
            if self._receiver:
                stack.enter_context(Webhook(store, self._receiver))
                say("Alerts go to the webhook.")
            yield self

    @contextmanager
    def _sunspec(
        self, port: int, store: "Database", configured: Mapping[str, "Station"], adjust: "Adjust"
    ) -> Iterator[None]:
        from pyranode.service.listening import listen
        from pyranode.service.outlets.modbus_server import ModbusServer
        from pyranode.service.outlets.sunspec import WeatherStations
        from pyranode.service.outlets.sunspec_map import FIRST_ADDRESS

        with listen(self._address, port, "--sunspec-") as listener:
            self._stations = WeatherStations(store, configured, adjust)
            with ModbusServer(listener, FIRST_ADDRESS, self._stations.read) as server:
                say(f"SunSpec: Modbus TCP on {self._address}, port {listener.getsockname()[1]}.")
                yield
        if server.skipped:
            say(f"SunSpec: skipped {server.skipped} requests.")
