import base64
import hmac
import json
import zlib

import pytest

from pyranode.board.device_files import station_json
from pyranode.irradiance.separation.coefficients import pack
from pyranode_core import flags, signing
from pyranode_core.framing import frame
from pyranode_fw.links.serial import SerialLink
from pyranode_fw.settings import NotConfigured
from support.command import pyranode
from support.rig import NOON, Rig, station

ALWAYS_40_PERCENT = pack([5000] * 91, [[44, 1, 0, 4000, *[0] * 44]])
KEY = bytes(range(32))


def push(rig, name, data):
    for offset in range(0, len(data), 500):
        rig.tell(
            "put", id=1, offset=offset, data=base64.b64encode(data[offset : offset + 500]).decode()
        )
    return rig.tell("apply", id=2, file=name, crc=zlib.crc32(data)).sent("result")[-1]["error"]


def test_a_jammed_bus_is_cleared(tmp_path):
    rig = Rig(tmp_path).run(1)
    rig.bus.jammed = True
    assert [m["measured"]["ghi"]["n"] for m in rig.run(2, 1).sent()] == [60, 0, 60]


@pytest.mark.parametrize(
    ("hour", "microvolts", "stuck"),
    [(0, 5000, True), (0, 0, True), (12, 0, False), (12, 5000, True)],
)
def test_one_value_for_half_an_hour_is_stuck_unless_it_is_dark(tmp_path, hour, microvolts, stuck):
    rig = Rig(tmp_path, start_ms=(NOON + 60 * hour) * 60000, sample_interval=10)
    rig.microvolts = lambda _: microvolts
    rig.run(33).microvolts = lambda utc_ms: utc_ms % 7000
    marked = [bool(m["flags"] & flags.STUCK) for m in rig.run(1, 1).sent()]
    assert marked == [False] * 30 + [stuck] * 3 + [False]


@pytest.mark.parametrize("name", ["station.json", "board.json", "coefficients.bin"])
@pytest.mark.parametrize("bad", [b"", b"[]", b'{"version":1}', b"\xff" * 99, b"[" * 5000])
def test_a_bad_file_leaves_the_last_good_one_in_force(tmp_path, name, bad):
    rig = Rig(tmp_path).run(1, 1)
    (tmp_path / name).write_bytes(bad)
    rig.boot()
    first, second = rig.run(1).sent()
    assert all(first[key] == second[key] for key in ("station", "calibration", "coefficients"))
    assert rig.health()["errors"]["bad_files"] == 1


def test_with_no_coefficients_ghi_is_still_kept_and_with_no_station_the_logger_says_so(tmp_path):
    rig = Rig(tmp_path)
    for path in tmp_path.glob("coefficients.bin*"):
        path.unlink()
    rig.boot()
    assert pyranode("export", "--db", rig.run(1, 1).store(tmp_path / "db")).table().dhi.iloc[0] > 0
    for path in tmp_path.glob("station.json*"):
        path.unlink()
    with pytest.raises(NotConfigured):
        rig.boot()


def test_a_file_takes_effect_between_two_minutes_and_can_be_rolled_back(tmp_path):
    rig = Rig(tmp_path).run(0, 10)
    assert push(rig, "coefficients.bin", ALWAYS_40_PERCENT) is None
    assert (
        push(
            rig.run(1), "station.json", station_json(station(channels={"ghi": {"sensitivity": 8}}))
        )
        is None
    )
    rig.run(1).tell("rollback", id=3).run(1, 40).boot()
    sent = rig.run(1).sent()
    assert [m["measured"]["ghi"]["mean"] for m in sent] == [500, 500, 625, 500, 500]
    assert [m["estimated"]["dhi"]["window-net"] for m in sent[1:]] == [200, 250, 200, 200]
    assert sent[0]["coefficients"] != sent[1]["coefficients"]
    assert sent[1]["calibration"] == sent[3]["calibration"] != sent[2]["calibration"]


def test_an_unusable_or_forbidden_file_is_refused(tmp_path):
    rig = Rig(tmp_path)
    assert "checksum" in push(rig, "coefficients.bin", ALWAYS_40_PERCENT[:-1])
    assert "cannot be changed" in push(rig, "main.py", b"pass")
    assert "no earlier" in rig.tell("rollback", id=3).sent("result")[-1]["error"]
    assert len({m["coefficients"] for m in rig.run(2).sent()}) == 1


def test_the_signature_is_a_standard_hmac_in_valid_json():
    signed = json.loads(signing.sign(KEY, b'{"v":1}'))
    assert signed == {"mac": hmac.new(KEY, b'{"v":1}', "sha256").hexdigest(), "v": 1}


def test_on_an_untrusted_link_a_command_must_be_signed_and_serves_once(tmp_path, monkeypatch):
    monkeypatch.setattr(SerialLink, "trusted", False)
    rig = Rig(tmp_path)
    assert "no key" in rig.tell("rollback", id=1).sent("result")[-1]["error"]
    board = json.loads((tmp_path / "board.json").read_text())
    (tmp_path / "board.json").write_text(json.dumps(board | {"key": KEY.hex()}))
    rig.boot()

    def put(key=KEY):
        fields = {"v": 1, "type": "put", "id": 1, "offset": 0, "data": "AAAA"}
        return signing.sign(key, json.dumps(fields | {"nonce": rig.health()["nonce"]}).encode())

    def answer(payload):
        rig.line.to_logger += frame(payload)
        return rig.run(seconds=2).sent("result")[-1]["error"]

    good = put()
    assert answer(good.replace(b"AAAA", b"BBBB")) == answer(put(bytes(32))) == "wrong signature"
    assert answer(b"{" + good[74:]) == "wrong signature"
    assert [answer(good), answer(good)] == [None, "stale nonce"]
    held_back = put()
    rig.run(5)
    assert answer(held_back) == "stale nonce"
    held_back = put()
    rig.boot()
    assert answer(held_back) == "stale nonce"


def test_status_shows_the_health(tmp_path):
    rig = Rig(tmp_path).run(2)
    rig.microvolts = lambda _: None
    rig.run(seconds=3).health()
    said = pyranode("status", "--db", rig.store(tmp_path / "db")).out
    for words in (
        "roof",
        "ghi no reading",
        "uptime       0:02:0",
        "records 1 to 2",
        "ds3231",
        "sensor ",
    ):
        assert words in said
