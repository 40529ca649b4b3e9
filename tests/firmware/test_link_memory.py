"""Links that run out of memory, and TLS on unix MicroPython."""

import base64
import errno
import zlib

import pytest

from pyranode.board.device_files import device_files, station_json
from pyranode.irradiance.separation.coefficients import pack
from pyranode_core import wire
from pyranode_core.coefficients import Coefficients
from pyranode_fw import files
from pyranode_fw.links.serial import SerialLink
from pyranode_fw.updates import Updates
from support.ports import on_unix
from support.rig import Rig, station


def raising(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize(
    ("owner", "name"), [(SerialLink, "poll"), (SerialLink, "send"), (wire, "minute_message")]
)
def test_a_link_without_memory_is_named_and_costs_no_minute(tmp_path, monkeypatch, owner, name):
    rig = Rig(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, raising(MemoryError()))
        rig.run(3, 1)
    assert list(rig.health()["errors"]) == ["serial_memory"]
    rig.tell("resend", journal=rig.logger.journal.id, ranges=[[1, 3]])
    assert [(m["seq"], m["measured"]["ghi"]["n"]) for m in rig.sent()[-3:]] == [
        (1, 60), (2, 60), (3, 60),
    ]  # fmt: skip


def test_a_command_without_memory_is_not_reported_as_done(tmp_path, monkeypatch):
    monkeypatch.setattr(Updates, "obey", raising(MemoryError()))
    rig = Rig(tmp_path).tell("put", id=1, offset=0, data="AAAA")
    assert rig.sent("result")[-1]["error"] == "not enough memory"


@pytest.mark.parametrize(
    ("error", "names"),
    [
        (MemoryError(), {"mqtt_memory", "ntp_memory"}),
        (OSError(errno.ENOMEM, ""), {"mqtt_memory", "ntp_memory"}),
        (OSError(errno.ENOBUFS, ""), {"mqtt_memory", "ntp_memory"}),
        (OSError(errno.ECONNREFUSED, ""), {"mqtt", "ntp"}),
    ],
)
def test_a_network_without_memory_is_told_from_other_faults_and_backs_off(tmp_path, error, names):
    class Network:
        connect = ask = raising(error)

        def is_up(self, now_ms):
            return True

    rig = Rig(tmp_path, network=Network())
    online = station(mqtt={"url": "mqtt://127.0.0.1:1"}, clock={"ntp": "127.0.0.1:1"})
    (tmp_path / "board.json").write_bytes(device_files(online)["board.json"])
    rig.boot()
    errors = rig.run(3, 1).health()["errors"]
    assert set(errors) == names
    assert max(errors.values()) < 10
    assert len(rig.sent()) == 3


def test_a_handshake_is_spared_early_collections_and_its_lack_of_memory_is_named():
    code = """
import gc
from pyranode_fw.links.secure import Tls

def fail(code):
    raise OSError(code)

gc.threshold(8192)
print(Tls.shake_hands(lambda _: gc.threshold(), None))
# From mbed TLS's headers: three failed allocations, then a fatal alert and a bad signature.
for code in (16, -0x4D80, -0x4290, -0x7780, -0x4E00):
    try:
        Tls.shake_hands(fail, code)
    except Exception as error:
        print(type(error).__name__)
print(gc.threshold())
"""
    assert on_unix(code).split() == ["-1", *["MemoryError"] * 3, *["OSError"] * 2, "8192"]


def test_the_room_outlasts_a_heap_that_is_broken_into_small_pieces():
    code = """
import gc
from pyranode_fw.links.secure import Tls

class Context:
    def wrap_socket(self, socket, **options):
        return bytearray(24576)

def connect(secure):
    try:
        return len(secure.wrap(None, {"ca": "", "host": ""}))
    except MemoryError:
        return "refused"

without, with_room = Tls(), Tls(32768)
without._context = with_room._context = Context()
with_room.keep_room()
pieces = [None] * 400
try:
    for index in range(400):
        pieces[index] = bytes(1000)
except MemoryError:
    for index in range(0, 400, 2):
        pieces[index] = None
gc.collect()
print(gc.mem_free() > 50000, connect(without), connect(with_room))
"""
    assert on_unix(code, "200K").split() == ["True", "refused", "24576"]


def test_pieces_that_repeat_or_overlap_make_the_file_that_was_meant(tmp_path):
    rig, data = Rig(tmp_path), station_json(station(channels={"ghi": {"sensitivity": 8}}))
    for start, end in [(0, 200), (200, 400), (200, 400), (150, 300), (300, 300), (300, None)]:
        rig.tell("put", id=1, offset=start, data=base64.b64encode(data[start:end]).decode())
    for _ in range(2):
        rig.tell("apply", id=2, file="station.json", crc=zlib.crc32(data))
    assert {result["error"] for result in rig.sent("result")} == {None}
    assert rig.run(2).sent()[-1]["measured"]["ghi"]["mean"] == 625


@pytest.mark.parametrize("size", [0, 255, 256, 700])
def test_a_file_holds_only_its_own_bytes(tmp_path, size):
    path, data = str(tmp_path / "file"), bytes(size)
    assert not files.holds(path, data)
    files.write(path, data + b"a")
    others = (data + b"a", data + b"b", data, data + b"aa")
    assert [files.holds(path, each) for each in others] == [True, False, False, False]


def test_new_coefficients_that_do_not_fit_beside_the_old_take_their_place(tmp_path, monkeypatch):
    rig, data = Rig(tmp_path), pack([5000] * 91, [[44, 1, 0, 4000, *[0] * 44]])
    rig.tell("put", id=1, offset=0, data=base64.b64encode(data).decode())
    rig.tell("apply", id=2, file="coefficients.bin", crc=zlib.crc32(data))

    def parse(data):
        if rig.logger.recorder._estimator:
            raise MemoryError
        return Coefficients(data)

    monkeypatch.setattr("pyranode_fw.recorder.Coefficients", parse)
    assert rig.run(2).sent()[-1]["estimated"]["dhi"]["window-net"] == 200  # 40 % of 500 W/m²
