"""Writing results, so that a failure leaves an earlier file as it was."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from pyranode.errors import PyranodeError

_DECIMALS = {"kt": 4, "mf": 4, "aod700": 4}


@contextmanager
def replacing(path: Path | None) -> Iterator[BinaryIO]:
    """Open a temporary file that replaces `path` once the block has ended without an error.

    With no path, or `-`, it is standard output. A device or a pipe is written directly.
    """
    if path is None or str(path) == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    special = path.exists() and not path.is_file()  # a device or a pipe cannot be renamed over
    target = path if special else path.resolve()
    draft = target if special else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            if target.is_file():
                shutil.copymode(target, draft)
            yield file
        if not special:
            draft.replace(target)
    except OSError as error:
        raise PyranodeError(
            f"{path}: cannot be written: {error.strerror}. Choose another place."
        ) from None
    finally:
        if not special and draft.exists():
            draft.unlink()


def decimals_of(name: str) -> int:
    """Return the decimal places that a result column is written with."""
    return (
        5
        if name.endswith("_kwh") or name.startswith(("completeness", "filled_share"))
        else _DECIMALS.get(name, 2)
    )


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Return results with no more digits than they carry."""
    floats = table.select_dtypes("float").columns
    # Adding zero turns -0.0 into 0.0.
    return table.assign(**{name: table[name].round(decimals_of(name)) + 0.0 for name in floats})
