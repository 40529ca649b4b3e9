"""Results on standard output, for people or for programs."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyranode.cli.common.console import with_progress

if TYPE_CHECKING:
    import pandas as pd


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    value = value.item() if hasattr(value, "item") else value  # NumPy's scalars
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    return value


def json_text(value: Any) -> str:
    """Return strict JSON, with floats cut to seven digits, and NaN and infinity as null."""
    return json.dumps(_plain(value), indent=2)


def write_rows(table: "pd.DataFrame", output: Path | None, step: int = 1) -> None:
    """Write rows of `step` minutes, in the format of the output's ending."""
    from pyranode.formats.exports import Heading, save_table

    pieces = (table.iloc[first : first + 50_000] for first in range(0, max(len(table), 1), 50_000))
    heading = Heading(step=step, rows=len(table))
    save_table(with_progress("Writing", pieces, len(table)), output, heading)
