"""Messages and progress, on standard error."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

T = TypeVar("T", bound=Sized)

_stderr = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
_PLAIN_PROGRESS_EVERY_S = 5


def printable(text: str) -> str:
    """Return text with unprintable characters, such as a terminal's escapes, replaced by `?`."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def say(text: str) -> None:
    """Print a message to standard error."""
    _stderr.print(printable(text))


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def show_logs() -> None:
    """Print what the package logs."""
    log = logging.getLogger("pyranode")
    log.handlers = [_Handler()]
    log.setLevel(logging.INFO)


@contextmanager
def progress(title: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with how much of `total` is done.

    It draws a bar on a terminal, and otherwise prints a line at most every five seconds.
    """
    if _stderr.is_terminal:
        columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
        with Progress(*columns, console=_stderr, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(title, total=total)
            yield lambda done: bar.update(task, completed=done)
        return
    due = time.monotonic() + _PLAIN_PROGRESS_EVERY_S

    def report(done: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _PLAIN_PROGRESS_EVERY_S
            say(f"{title}: {100 * done // max(total, 1)} %")

    yield report


def with_progress(title: str, pieces: Iterable[T], total: int) -> Iterator[T]:
    """Pass on the pieces of a table, showing how many of its rows are done."""
    done = 0
    with progress(title, total) as report:
        for piece in pieces:
            yield piece
            done += len(piece)
            report(done)
