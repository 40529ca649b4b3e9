"""The coefficient file, which holds the fitted parts of `tamura-refit` and `window-net`.

Everything in it is little-endian. In order, it has:

- "PNCF", then the format's version and the number of layers, a byte each;
- in version 2 only, `CORRECTION`, whose fields `pyranode.irradiance.separation.correction` names;
- the table of `tamura-refit`, as 16-bit diffuse fractions times 10,000;
- for each layer of the network, its numbers of inputs and neurons and a right shift, a byte each,
  then for each neuron a 32-bit bias and its 16-bit weights;
- the CRC-32 of all that, which is also the file's id.
"""

import struct
from array import array
from binascii import crc32

from pyranode_core.compat import const
from pyranode_core.kernels.tables import INPUTS, MAX_ACTIVATION, MAX_SUM
from pyranode_core.limits import ONE_E4
from pyranode_core.models.tamura_refit import CELLS

MAGIC = b"PNCF"
VERSION = const(2)  # the newest
MAX_BYTES = const(6144)
CORRECTION = "<HHfIHI4h"
LEAST_FACTOR_E4 = const(7000)
MOST_FACTOR_E4 = const(14000)


def cannot_overflow(bias: int, weights: "tuple[int, ...] | list[int]") -> bool:
    """Whether every partial sum of a neuron stays within ±MAX_SUM, whatever its inputs."""
    up = max(bias, 0) + MAX_ACTIVATION * sum([weight for weight in weights if weight > 0])
    down = min(bias, 0) + MAX_ACTIVATION * sum([weight for weight in weights if weight < 0])
    return down > -MAX_SUM and up < MAX_SUM


class Coefficients:
    """A parsed and checked coefficient file. Bad data raises ValueError with the cause.

    `id` is the file's CRC-32 as eight hex digits, `refit_e4` is the table of `tamura-refit`, and
    `layers` are the weights of `window-net`.
    """

    def __init__(self, data: bytes) -> None:
        if data[:4] != MAGIC or not 10 <= len(data) <= MAX_BYTES:
            raise ValueError("not a coefficient file")
        checksum = struct.unpack("<I", data[-4:])[0]
        if crc32(memoryview(data)[:-4]) != checksum:
            raise ValueError("its checksum is wrong")
        if not 1 <= data[4] <= VERSION:
            raise ValueError("its format is of a newer pyranode")
        self.id = "%08x" % checksum
        self._at = 6
        self.correction = self._take(data, CORRECTION) if data[4] > 1 else ()
        # The fitted models read kt times the level, and their DHI is multiplied by the gain.
        self.gain_e4, self.level_e4 = self.correction[:2] or (ONE_E4, ONE_E4)
        for factor_e4 in (self.gain_e4, self.level_e4):
            if not LEAST_FACTOR_E4 <= factor_e4 <= MOST_FACTOR_E4:
                raise ValueError("its gain is out of range")
        self.refit_e4 = array("H", self._take(data, "<%dH" % CELLS))
        if max(self.refit_e4) > ONE_E4:
            raise ValueError("a diffuse fraction is above 1")
        self.layers: list[array[int]] = []  # as `kernels.layer` takes them
        width = INPUTS
        for _ in range(data[5]):
            self.layers.append(self._layer(data, width))
            width = self.layers[-1][1]
        if width != 1 or self._at != len(data) - 4:
            raise ValueError("its layers do not fit together")

    def is_for(self, sensitivity: float, serial: str) -> bool:
        """Whether the gain and the level were fitted to this pyranometer at this sensitivity.

        What the file or the caller does not know is taken to agree.
        """
        fitted_at, serial_crc = self.correction[2:4] or (0, 0)
        if serial and serial_crc and crc32(serial.encode()) != serial_crc:
            return False
        return not fitted_at or abs(sensitivity - fitted_at) < 3e-6 * fitted_at  # single floats

    def _take(self, data: bytes, layout: str) -> tuple[int, ...]:
        """Unpack the next values of the file by a `struct` layout, and move past them."""
        start, self._at = self._at, self._at + struct.calcsize(layout)
        if self._at > len(data) - 4:
            raise ValueError("it is cut short")
        return struct.unpack_from(layout, data, start)

    def _layer(self, data: bytes, width: int) -> "array[int]":
        """Read the next layer, which must have `width` inputs."""
        header = self._take(data, "<BBB")
        # The viper kernel takes its inputs four at a time.
        if header[0] != width or width % 4 or header[1] == 0 or header[2] > 29:
            raise ValueError("its layers do not fit together")
        if header[1] * (4 + 2 * width) > len(data) - self._at:
            raise ValueError("it is cut short")
        # At its full size at once: growing, it would need twice that of a logger's heap.
        weights = array("i", range(3 + header[1] * (width + 1)))
        weights[:3] = array("i", header)
        for at in range(3, len(weights), width + 1):
            row = self._take(data, "<i%dh" % width)
            if not cannot_overflow(row[0], row[1:]):
                raise ValueError("its weights could overflow the logger's integers")
            weights[at : at + width + 1] = array("i", row)
        return weights
