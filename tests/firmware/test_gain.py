"""A coefficient file with a gain, on the firmware, as sensitivities come and go."""

import json
import zlib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pyranode as api
from pyranode.board.device_files import device_files
from pyranode.irradiance.separation.adaptation import Adaptation
from pyranode.irradiance.separation.coefficients import shipped, to_bytes
from pyranode.station.config import load_station
from support.cable import Cable
from support.command import pyranode
from support.rig import Rig
from support.skies import SOUTH, TOKYO

STATION = """
name = "roof"
latitude = 35.69
longitude = 139.52
sample_interval = 20
planes = [{tilt = 35, azimuth = 180}]
[channels.ghi]
serial = "A1"
sensitivity = 10
"""
GAIN = Adaptation(10417, 10417, 10, zlib.crc32(b"A1"), first_day=20000)


class Roof:
    def __init__(self, folder):
        channels = {"ghi": {"sensitivity": 10, "serial": "A1"}}
        self.rig = Rig(folder, sample_interval=20, channels=channels)
        self.rig.microvolts = lambda utc_ms: 7500
        self.config, self.file, self.folder = folder / "s.toml", folder / "site.bin", folder
        self.config.write_text(STATION)

    def push(self, *options):
        return pyranode("push", "--serial", "cable", "--config", self.config, *options)

    def push_file(self, correction):
        self.file.write_bytes(to_bytes(correction.added_to(shipped())))
        return self.push("--coefficients", self.file)

    def edit(self, old, new):
        self.config.write_text(self.config.read_text().replace(old, new))

    def corrects(self):
        """Return whether the next minute has the gain. It must be the host's value either way."""
        kept = list(self.rig.run(2).logger.journal.records(1))
        times = pd.to_datetime([each.minute for each in kept], unit="m", utc=True)
        ghi = pd.Series([each.ghi_dw() / 10 for each in kept], times)
        plain, corrected = (
            api.estimate(ghi, **TOKYO, **SOUTH, coefficients=file).dhi.iloc[-1]
            for file in (None, self.file)
        )
        dhi = kept[-1].estimate.dhi_dw[-1] / 10
        assert abs(plain - corrected) > 1
        assert np.isclose(dhi, [plain, corrected], rtol=0, atol=0.01).any()
        return abs(dhi - corrected) < 0.01


@pytest.fixture
def roof(tmp_path, monkeypatch):
    made = Roof(tmp_path)
    monkeypatch.setattr(
        "pyranode.service.collector.serial_link.SerialLink", lambda _: Cable(made.rig)
    )
    monkeypatch.chdir(tmp_path)
    return made


@pytest.mark.parametrize("known", [True, False])
def test_a_pushed_sensitivity_ends_the_gain_and_a_rollback_restores_it(roof, known):
    assert roof.push_file(GAIN if known else replace(GAIN, sensitivity=0)).code == 0
    assert roof.corrects()
    assert "is not applied" in roof.push("--sensitivity", 9.6).err
    assert not roof.corrects()
    assert roof.push("--rollback").code == 0
    assert roof.corrects()


@pytest.mark.parametrize("edit", [("= 10", "= 9.6"), ("A1", "B2")])
@pytest.mark.parametrize("route", ["push", "deploy"])
def test_an_edited_station_file_ends_the_gain(roof, edit, route):
    roof.push_file(GAIN)
    roof.edit(*edit)
    if route == "push":
        assert roof.push().code == 0
    else:
        for name, data in device_files(load_station(roof.config)).items():
            (roof.folder / name).write_bytes(data)
        roof.rig.boot()
    assert not roof.corrects()


def test_a_gain_that_comes_after_the_new_sensitivity_is_not_applied_or_is_refused(roof):
    roof.push("--sensitivity", 9.6)
    assert "corrected twice" in roof.push_file(replace(GAIN, sensitivity=0)).refusal()
    assert "is not applied" in roof.push_file(GAIN).err
    assert not roof.corrects()


def test_the_first_firmware_is_sent_nothing_that_it_cannot_use(roof, monkeypatch):
    monkeypatch.setattr("pyranode_fw.logger.VERSION", "0.1.0")
    sent, send = [], Cable.send
    monkeypatch.setattr(Cable, "send", lambda *given: (sent.append(given[2]), send(*given)))
    assert "runs firmware 0.1.0" in roof.push_file(GAIN).refusal()
    assert {json.loads(each)["type"] for each in sent} == {"status"}
