"""The channels beside `ghi`, which share two columns so that a new one needs no new column.

`roles` has their names, as `dhi,temp_air`. `readings` has six numbers for each: the mean, least,
greatest and deviation in hundredths of the role's unit, the count of samples, and the flags.
Each number is a varint as in Protocol Buffers: 0 for none, and otherwise its zigzag code plus 1.
As text they would make a four-channel store a quarter larger.
"""

from collections.abc import Mapping, Sequence
from itertools import compress, pairwise
from typing import Any

import numpy as np

from pyranode.irradiance.arrays import Floats, Ints

Row = dict[str, Any]  # of the table `minutes`

MEAN, FLAGS, WIDTH = 0, 5, 6
SCALES = (100, 100, 100, 100, 1, 1)


def packed(by_role: Mapping[str, Sequence[float | None]]) -> Row:
    """Return the columns `roles` and `readings` for one row, given six numbers for each role."""
    roles, data = sorted(by_role), bytearray()
    for role in roles:
        for value, scale in zip(by_role[role], SCALES, strict=True):
            whole = round((value or 0) * scale)
            code = 0 if value is None else 2 * whole + 1 if whole >= 0 else -2 * whole
            while code > 127:
                data.append(code & 127 | 128)
                code >>= 7
            data.append(code)
    return {"roles": ",".join(roles), "readings": bytes(data)}


def packed_columns(by_role: Mapping[str, Floats]) -> dict[str, list[Any]]:
    """Return `roles` and `readings` for many rows, given arrays as `unpacked_columns` returns."""
    roles = sorted(by_role)
    values = np.stack([by_role[role] * SCALES for role in roles], axis=1)
    has = ~np.isnan(values[:, :, FLAGS])
    whole = np.rint(np.nan_to_num(values)).astype(np.int64)
    codes = np.where(np.isnan(values), 0, np.where(whole >= 0, 2 * whole + 1, -2 * whole))
    longest = -(-int(codes.max()).bit_length() // 7) or 1
    lengths = np.repeat(has[:, :, None], WIDTH, axis=2).astype(np.int8)
    octets = np.empty((*codes.shape, longest), np.uint8)
    for place in range(longest):
        more = codes > 127
        octets[..., place] = codes & 127 | more * 128
        lengths += more
        codes >>= 7
    data = octets[np.arange(longest) < lengths[..., None]].tobytes()
    ends = np.cumsum(lengths.sum(axis=(1, 2), dtype=np.int64)).tolist()
    patterns = np.packbits(has, axis=1)
    kinds = patterns.view(f"V{patterns.shape[1]}").ravel().tolist()
    rows = {kind: row for row, kind in enumerate(kinds)}
    names = {kind: ",".join(compress(roles, has[row])) or None for kind, row in rows.items()}
    return {
        "roles": [names[kind] for kind in kinds],
        "readings": [data[start:end] or None for start, end in pairwise([0, *ends])],
    }


def _numbers(data: bytes) -> Floats:
    """Return the readings of some rows, end to end, in their units and with NaN for none."""
    octets = np.frombuffer(data, np.uint8).astype(np.int64)
    ends = np.flatnonzero(octets < 128) + 1
    lengths = np.diff(ends, prepend=0)
    places = np.arange(len(octets)) - np.repeat(ends - lengths, lengths)
    codes = np.add.reduceat((octets & 127) << 7 * places, ends - lengths)
    values = np.where(codes == 0, np.nan, np.where(codes & 1, codes >> 1, -(codes >> 1)))
    return (values.reshape(-1, WIDTH) / SCALES).ravel()


def unpacked(row: Mapping[Any, Any]) -> dict[str, Floats]:
    """Return one row's six numbers by role."""
    if not row.get("roles"):
        return {}
    numbers = _numbers(row["readings"]).reshape(-1, WIDTH)
    return dict(zip(row["roles"].split(","), numbers, strict=True))


def unpacked_columns(kinds: Ints, roles: Sequence[str], data: bytes) -> dict[str, Floats]:
    """Return an array of six columns for each role, with NaN in the rows that lack it.

    Row `i` has the roles `roles[kinds[i]]`, and `data` is all rows' readings end to end.
    """
    numbers = _numbers(data)
    names = [text.split(",") if text else [] for text in roles]
    widths = WIDTH * np.array([len(each) for each in names], np.int64)[kinds]
    offsets = np.cumsum(widths) - widths
    found: dict[str, Floats] = {}
    for kind, each in enumerate(names):
        rows = np.flatnonzero(kinds == kind)
        for at, role in enumerate(each):
            if role not in found:
                found[role] = np.full((len(kinds), WIDTH), np.nan)
            found[role][rows] = numbers[offsets[rows, None] + WIDTH * at + np.arange(WIDTH)]
    return found
