"""What all sources share: a thread of their own, and a way to hand rows to the collector."""

import logging
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from typing import NamedTuple

import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.formats.coefficients import tied_to
from pyranode.station.config import Station

_log = logging.getLogger(__name__)

_COMPLAIN_EVERY_S = 60
_RETRY_S = 1.0


class Batch(NamedTuple):
    """Rows for the collector to store, and the bookmark to save once they are stored.

    `table` is as `intervals.save` takes it, or None if only the bookmark has moved. `step` is the
    rows' length in minutes.
    """

    table: pd.DataFrame | None
    step: int
    bookmark: str


class Source(ABC):
    """The base of all sources. A subclass does one round of its work in `poll`.

    Whatever `poll` raises is reported, and it is called again.
    """

    can_read_again = True  # whether rows that were never stored come again after a restart
    reading: str | None = None  # a followed file's settings, as JSON. Its rows count as an import

    def __init__(self, station: Station) -> None:
        assert station.source
        self.station, self.settings = station, station.source
        self.coefficients = tied_to(station.coefficients, station.sensor("ghi"))
        self.batches: deque[Batch] = deque()  # the collector takes them from the left
        self.closed = threading.Event()
        self.skipped = 0
        self.problem: str | None = None
        self._complain_at = 0.0

    @abstractmethod
    def resume(self, bookmark: str | None, newest: tuple[int, int] | None) -> None:
        """Go on from an earlier run. `newest` is the start and length of the newest stored row."""

    @abstractmethod
    def poll(self) -> float:
        """Read what there is, and return the seconds until the next round."""

    def finish(self) -> None:  # noqa: B027
        """Let go of any connection."""

    def hand_over_the_rest(self) -> None:  # noqa: B027
        """Add to `batches` whatever is still held in memory, for the collector is stopping."""

    def skip(self, reason: str, count: int = 1) -> None:
        """Count input that cannot be used, and now and then say why."""
        self.skipped += count
        if count and time.monotonic() >= self._complain_at:
            self._complain_at = time.monotonic() + _COMPLAIN_EVERY_S
            _log.warning(
                "%s: skipped %d so far, the last: %s", self.station.name, self.skipped, reason
            )

    def report(self, problem: str | None) -> None:
        """Say once why nothing can be read, or with None that this is over."""
        if problem != self.problem:
            _log.warning("%s: %s", self.station.name, problem or f"reading {self}.")
        self.problem = problem

    def run(self) -> None:
        wait_s = 0.0
        while not self.closed.wait(wait_s):
            try:
                wait_s = self.poll()
            except Exception as error:  # no fault of one source may end it, or the others
                cause = f"{self}: {getattr(error, 'strerror', None) or repr(error)}. Trying again."
                self.report(str(error) if isinstance(error, PyranodeError) else cause)
                wait_s = _RETRY_S
        self.finish()
