"""`push` to the firmware, through a console that is as small as an ESP32's."""

import tomlkit

from pyranode.irradiance.separation.coefficients import shipped_bytes
from pyranode.service.collector.catch_up import _trimmed
from pyranode.service.collector.commands import command
from pyranode_core.framing import frame
from pyranode_core.record import ROLES
from support.cable import BUFFER_BYTES, Cable
from support.command import pyranode
from support.plant import analogue_channels
from support.rig import Rig

STATION = """
name = "roof"
latitude = 35.69
longitude = 139.52
planes = [{tilt = 35, azimuth = 180}]
channels.ghi.sensitivity = 8
"""


def test_both_kinds_of_file_arrive_whole(tmp_path, monkeypatch):
    rig, config = Rig(tmp_path), tmp_path / "s.toml"
    monkeypatch.setattr("pyranode.service.collector.serial_link.SerialLink", lambda _: Cable(rig))
    monkeypatch.chdir(tmp_path)
    config.write_text(STATION)
    (tmp_path / "site.bin").write_bytes(shipped_bytes())
    for options in ([], ["--coefficients", "site.bin"]):
        outcome = pyranode("push", "--serial", "cable", "--config", config, *options)
        assert outcome.code == 0, outcome.err
    assert rig.run(2).sent()[-1]["measured"]["ghi"]["mean"] == 625
    assert rig.health()["errors"] == {}


def test_a_rollback_that_arrives_again_after_the_switch_is_not_undone(tmp_path, monkeypatch):
    class Doubling(Cable):
        def send(self, station, payload):
            if b'"rollback"' in payload:
                super().send(station, payload)
                self.rig.run(1)
            super().send(station, payload)

    rig, config = Rig(tmp_path), tmp_path / "s.toml"
    monkeypatch.setattr(
        "pyranode.service.collector.serial_link.SerialLink", lambda _: Doubling(rig)
    )
    config.write_text(STATION)
    for options in ([], ["--rollback"]):
        assert pyranode("push", "--serial", "cable", "--config", config, *options).code == 0
    assert "sensitivity = 10" in config.read_text()
    assert rig.run(3).sent()[-1]["measured"]["ghi"]["mean"] == 500


def test_every_role_can_be_pushed_but_not_with_texts_that_overfill_the_file(tmp_path, monkeypatch):
    rig, config = Rig(tmp_path), tmp_path / "s.toml"
    monkeypatch.setattr("pyranode.service.collector.serial_link.SerialLink", lambda _: Cable(rig))
    monkeypatch.chdir(tmp_path)

    def push(text):
        channels = analogue_channels(ROLES, 6)
        channels = {r: each | {"model": text, "serial": text} for r, each in channels.items()}
        settings = tomlkit.loads(STATION).unwrap() | {"sample_interval": 2, "channels": channels}
        config.write_text(tomlkit.dumps(settings))
        return pyranode("push", "--serial", "cable", "--config", config)

    assert "a push carries 6,144" in push('"' * 40).refusal()
    assert push("x" * 40).code == 0
    assert set(rig.run(2).sent()[-1]["measured"]) == set(ROLES)


def test_a_request_for_many_gaps_fits_beside_an_ack_and_a_status():
    gaps = [(9_999_000 + 4 * index, 9_999_001 + 4 * index) for index in range(40)]
    commands = [
        command("resend", journal="5f3a09c1", ranges=_trimmed(gaps, by_cable=True)),
        command("ack", journal="5f3a09c1", seq=9_998_999),
        command("status"),
    ]
    assert sum(len(b"\n" + frame(each)) for each in commands) <= BUFFER_BYTES
    assert len(_trimmed(gaps, by_cable=False)) == 16
