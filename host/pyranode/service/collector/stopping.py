"""The last writes of a collector that is stopping, and how long they wait for a busy store."""

import logging
import time
from collections.abc import Callable, Sequence

from pyranode.errors import PyranodeError
from pyranode.store.db.database import BusyError

_log = logging.getLogger(__name__)

_WITHIN_S = 20


def _finds_it_busy(write: Callable[[], None]) -> bool:
    """Run a write, and return whether it is worth another try. Log any other failure."""
    try:
        write()
    except BusyError:
        return True
    except Exception as error:  # no fault with one station's rows may stop the others
        _log.error("%s", error if isinstance(error, PyranodeError) else repr(error))
    return False


def write_last(store_name: str, writes: Sequence[Callable[[], None]]) -> None:
    """Run each of the `writes`, and for a while repeat those that find the store busy."""
    deadline, told = time.monotonic() + _WITHIN_S, False
    while writes := list(filter(_finds_it_busy, writes)):
        if time.monotonic() >= deadline:
            _log.error("%s: still busy. Next time, let the other command end first.", store_name)
            return
        if not told:
            told = True
            _log.warning(
                "%s: busy. Waiting up to %d s to store the last rows; Ctrl-C gives them up.",
                store_name,
                _WITHIN_S,
            )
