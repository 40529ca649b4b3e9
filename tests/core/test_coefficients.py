import contextlib
import re
import struct
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyranode.irradiance.separation.coefficients import pack, shipped_bytes, to_bytes
from pyranode_core.coefficients import Coefficients
from pyranode_core.kernels import tables
from support.needs import ROOT
from support.pico import Pico, device_tests
from support.ports import on_unix

TABLE = [5000] * 91


def one_neuron(bias, *weights):
    return pack(TABLE, [[44, 1, 0, bias, *weights, *[0] * (44 - len(weights))]])


def resealed(data):
    return data[:-4] + struct.pack("<I", zlib.crc32(data[:-4]))


def test_the_id_is_the_checksum_and_a_file_can_be_written_back():
    data = shipped_bytes()
    assert Coefficients(data).id == f"{zlib.crc32(data[:-4]):08x}"
    assert to_bytes(Coefficients(data)) == data


@pytest.mark.parametrize("sign", [1, -1])
def test_a_file_is_refused_exactly_when_a_sum_could_reach_2_to_the_29(sign):
    room = 2**29 - 16383 * 32000
    Coefficients(one_neuron(sign * (room - 1), sign * 30000, -sign * 30000, sign * 2000))
    with pytest.raises(ValueError, match="overflow"):
        Coefficients(one_neuron(sign * room, sign * 30000, -sign * 30000, sign * 2000))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "not a coefficient file"),
        (shipped_bytes()[:-1], "checksum"),
        (resealed(b"PNCF\x03" + shipped_bytes()[5:]), "newer"),
        (resealed(shipped_bytes()[:-10]), "cut short"),
        (pack(TABLE, [], (10000, 14001, *[0] * 8)), "gain is out of range"),
        (pack([10001] * 91, []), "above 1"),
        (pack(TABLE, []), "do not fit"),
        (pack(TABLE, [[40, 1, 0, *[0] * 41]]), "do not fit"),
        (pack(TABLE, [[44, 2, 0, *[0] * 90], [2, 1, 0, 0, 0, 0]]), "do not fit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(data, cause):
    with pytest.raises(ValueError, match=cause):
        Coefficients(data)


@given(st.integers(0, len(shipped_bytes()) - 1), st.integers(1, 255))
def test_any_changed_byte_is_noticed_and_none_crashes_the_parser(position, change):
    data = bytearray(shipped_bytes())
    data[position] ^= change
    with pytest.raises(ValueError, match=r"checksum|not a coefficient"):
        Coefficients(bytes(data))
    with contextlib.suppress(ValueError):
        Coefficients(resealed(bytes(data)))


def test_viper_gives_the_bits_of_the_portable_kernels_on_64_bits():
    assert on_unix("import twins; print(twins.run('shipped.bin', 600))") == "600"


@pytest.mark.slow
def test_viper_gives_the_bits_of_the_portable_kernels_on_the_pico():
    with Pico(device_tests()) as pico:
        assert pico.run("import twins; print(twins.run('shipped.bin', 24))") == "24"


def test_the_constants_that_viper_repeats_are_the_same():
    source = (ROOT / "shared/pyranode_core/kernels/viper.py").read_text()
    repeated = re.findall(r"^_(\w+) = const\((.+)\)", source, re.MULTILINE)
    assert len(repeated) == 7
    assert all(getattr(tables, name) == eval(value) for name, value in repeated)


def test_micropython_tells_a_new_sensitivity_from_the_campaigns():
    data = pack(TABLE, [[44, 1, 0, *[0] * 45]], (10400, 10400, 9.87, zlib.crc32(b"A1"), *[0] * 6))
    code = f"""from pyranode_core.coefficients import Coefficients
file = Coefficients({data!r})
print([file.is_for(*each) for each in ((9.87, 'A1'), (9.87, ''), (9.8701, 'A1'), (9.87, 'B'))])"""
    assert on_unix(code) == "[True, True, False, False]"
