"""The fitted coefficients and networks that ship in `pyranode/data`. `make train` writes them.

A subfolder such as `0.1` holds what an earlier release shipped. Stored rows and loggers in the
field were made with it, so it never changes: training first copies today's files to such a
folder. `pyranode_core.coefficients` gives the format of a coefficient file.
"""

import io
import shutil
import struct
import zlib
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from pyranode_core.coefficients import CORRECTION, MAGIC, Coefficients

FOLDER = Path(__file__).parents[2] / "data"
FIRST_RELEASE = FOLDER / "0.1"

Layers = Sequence[Sequence[int]]  # of a network, as `Coefficients.layers`


def shipped_bytes() -> bytes:
    """Return the coefficient file that a deploy puts on a logger."""
    return (FOLDER / "coefficients.bin").read_bytes()


@cache
def _coefficients_in(folder: Path) -> Coefficients:
    return Coefficients((folder / "coefficients.bin").read_bytes())


def shipped() -> Coefficients:
    return _coefficients_in(FOLDER)


def first_released() -> Coefficients:
    return _coefficients_in(FIRST_RELEASE)


@cache
def _releases(today: Path) -> list[Path]:
    """Return the data folder of every release, oldest first, ending with `today`."""
    earlier = sorted(today.glob("[0-9]*.*/"), key=lambda each: [*map(int, each.name.split("."))])
    return [*earlier, today]


def keep_release(folder: Path, version: str) -> None:
    """Copy a folder's fits to its subfolder for a release, unless that has been made before."""
    if not (folder / version).exists():
        (folder / version).mkdir()
        for name in ("coefficients.bin", "networks.npz", "bounds.json", "margins.json"):
            shutil.copy(folder / name, folder / version)


def ever_shipped() -> dict[str, Coefficients]:
    """Return every release's coefficients, by id."""
    return {each.id: each for each in map(_coefficients_in, _releases(FOLDER))}


@cache
def _release_of(today: Path, coefficients_id: str) -> Path:
    able = [each for each in _releases(today) if (each / "networks.npz").exists()]
    return next((each for each in able if _coefficients_in(each).id == coefficients_id), able[0])


def release_of(coefficients_id: str) -> Path:
    """Return the folder with the host's networks and bounds that go with a coefficient file.

    A file that shipped without them, or never shipped, gets the earliest folder that has them, so
    that its results never change either.
    """
    return _release_of(FOLDER, coefficients_id)


@cache
def _networks_in(folder: Path) -> dict[str, Layers]:
    found: dict[str, list[list[int]]] = {}
    with np.load(folder / "networks.npz", allow_pickle=False) as arrays:
        for key in sorted(arrays):
            found.setdefault(key.rpartition(".")[0], []).append(arrays[key].tolist())
    return dict(found)


def fitted_with(coefficients_id: str) -> tuple[Coefficients, dict[str, Layers]]:
    """Return the coefficients in the folder of `release_of`, and its host networks by name."""
    folder = release_of(coefficients_id)
    return _coefficients_in(folder), _networks_in(folder)


def pack_networks(networks: Mapping[str, Layers]) -> bytes:
    """Return the bytes of a `networks.npz`, from which `fitted_with` reads the host's networks."""
    arrays = {
        f"{name}.{number}": np.array(layer, np.int32)
        for name, layers in networks.items()
        for number, layer in enumerate(layers)
    }
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)  # type: ignore[arg-type]
    return file.getvalue()


def pack(
    refit_e4: Sequence[int], layers: Sequence[Sequence[int]], correction: Sequence[float] = ()
) -> bytes:
    """Return the bytes of a coefficient file, given its parts as `Coefficients` holds them.

    With no `correction` it is of version 1, which every logger reads.
    """
    data = MAGIC + struct.pack("<BB", 2 if correction else 1, len(layers))
    data += struct.pack(CORRECTION, *correction) if correction else b""
    data += struct.pack(f"<{len(refit_e4)}H", *refit_e4)
    for layer in layers:
        data += struct.pack("<BBB" + f"i{layer[0]}h" * layer[1], *layer)
    return data + struct.pack("<I", zlib.crc32(data))


def to_bytes(coefficients: Coefficients) -> bytes:
    """Return the bytes of the file that `coefficients` was read from."""
    return pack(coefficients.refit_e4, coefficients.layers, coefficients.correction)
