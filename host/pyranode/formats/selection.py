"""Joining and trimming measurements after they have been read."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pyranode.errors import PyranodeError
from pyranode.formats.reading import Measurements
from pyranode.irradiance.series.stamps import minutes_of
from pyranode_core.dates import iso_stamp


def without_empty_columns(data: Measurements, keep: Collection[str]) -> Measurements:
    """Drop the columns that hold no value at all, except `ghi` and those in `keep`.

    Where no `ghi` is, `poa` stays in its place.
    """
    keep = [*keep, "ghi" if "ghi" in data.table else "poa"]
    empty = [role for role in data.table if role not in keep and data.table[role].isna().all()]
    return replace(data, table=data.table.drop(columns=empty))


def joined(files: Sequence[tuple[Path, Measurements]]) -> Measurements:
    """Return several files of one site as one. Where they overlap, the one named first counts."""
    if len(files) == 1:
        return files[0][1]
    notes = dict.fromkeys(note for _, data in files for note in data.notes)
    for note in notes:
        names = [path.name for path, data in files if note in data.notes]
        notes[note] = note if len(names) == len(files) else f"{note} ({', '.join(names[:3])})"
    files = [each for each in files if len(each[1].table)] or files[:1]
    (name, first), sites = files[0], [(path, data.site) for path, data in files if data.site]
    for path, data in files:
        if data.step_minutes != first.step_minutes:
            raise PyranodeError(
                f"{name} has a row every {first.step_minutes} min, and {path} every "
                f"{data.step_minutes} min. Run them one by one, or store them with pyranode import."
            )
    for path, site in sites:
        if site != sites[0][1]:
            raise PyranodeError(f"{sites[0][0]} and {path} are of two sites. Run them one by one.")
    rows = pd.concat([data.table for _, data in files]).groupby(level=0)
    table, said = rows.first(), [str(note) for note in notes.values()]
    minutes = minutes_of(table.index)
    if (crowded := np.diff(minutes) < 0.9 * first.step_minutes).any():
        when = iso_stamp(int(minutes[1:][crowded][0]))
        raise PyranodeError(
            f"The files' intervals cut through one another at {when}. "
            "Check --tz and --stamp, or run them one by one."
        )
    if (differ := (rows.max() - rows.min() > 0.05).any(axis=1).to_numpy()).any():
        said.append(
            f"Warning: the files disagree in {differ.sum():,} rows, from "
            f"{iso_stamp(int(minutes[differ][0]))} on. The file named first counts."
        )
    return replace(first, table=table, site=sites[0][1] if sites else {}, notes=said)


def between(data: Measurements, first: int | None, last: int | None) -> Measurements:
    """Keep the rows from `first` up to, but not including, `last`.

    Both are minutes since 1970. None leaves that end open.
    """
    minutes = minutes_of(data.table.index)
    rows = slice(*(edge and minutes.searchsorted(edge) for edge in (first, last)))
    return replace(data, table=data.table.iloc[rows])


def with_default_site(data: Measurements, site: dict[str, float]) -> Measurements:
    """Give measurements the coordinates in `site`, unless their file named its own."""
    return replace(data, site=data.site or site)


def refuse_empty(data: Measurements, name: object) -> None:
    """Raise PyranodeError if there are no rows. `name` is what the message calls their source."""
    if data.table.empty:
        raise PyranodeError(
            f"{name}: has no rows to work with. Check the file, and any --start or --end."
        )
