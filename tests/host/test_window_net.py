import runpy

import numpy as np
import pandas as pd
import pvlib
import pytest

import pyranode
from pyranode.irradiance.separation import tamura_refit, window_net
from pyranode.irradiance.separation.coefficients import pack, shipped
from pyranode.irradiance.separation.split import FixedPointRows
from pyranode.irradiance.series.from_pandas import ghi_columns
from pyranode.station.site import Site
from pyranode.studies.calibration.network import Network
from pyranode.studies.calibration.samples import samples_of
from pyranode_core import models
from pyranode_core.coefficients import Coefficients
from pyranode_training.recipe import train_logger
from support import needs
from support.command import flags_of
from support.command import pyranode as command
from support.skies import SOUTH, TOKYO, broken_days, clear_day, sun


@pytest.mark.parametrize("model", models.NAMES)
def test_cutting_off_the_future_changes_no_past_estimate(model):
    ghi = broken_days(13)
    whole = pyranode.estimate(ghi, **TOKYO, **SOUTH, model=model)
    for rows in (1, 400, 721, 16385, 16500):
        part = pyranode.estimate(ghi[:rows], **TOKYO, **SOUTH, model=model)
        pd.testing.assert_frame_equal(part, whole[:rows], check_exact=True)


def test_nothing_older_than_120_minutes_counts():
    ghi = broken_days(1)
    whole = pyranode.estimate(ghi, **TOKYO, **SOUTH)
    for last in range(600, 900, 7):
        part = pyranode.estimate(ghi[last - 120 : last + 1], **TOKYO, **SOUTH)
        assert part.dhi.iloc[-1] == whole.dhi.iloc[last]


@pytest.mark.parametrize("model", ["window-net", "tamura-refit"])
@pytest.mark.parametrize(
    ("latitude", "altitude", "day"),
    [
        (35, 0, "04-01"),
        (0, 0, "03-21"),
        (-23, 2500, "12-21"),
        (30, 4500, "06-21"),
        (60, 0, "03-01"),
    ],
)
def test_a_clear_sky_gives_a_smooth_and_plausible_estimate(model, latitude, altitude, day):
    site = {"latitude": latitude, "longitude": 0, "altitude": altitude}
    index = pd.date_range(f"2025-{day}", periods=1440, freq="min", tz="UTC")
    place = sun(index, **site)
    pressure = pvlib.atmosphere.alt2pres(altitude)
    sky = pvlib.clearsky.simplified_solis(place.elevation, 0.05, 1, pressure, place.extra)
    made = pyranode.estimate(sky.ghi.round(1), **site, **SOUTH, model=model)[place.zenith < 80]
    wobble = made.dhi - made.dhi.rolling(9, center=True).mean()
    assert wobble.abs().max() < 2.5
    assert wobble.std() < 0.6
    assert 0.05 < made.dhi.sum() / made.ghi.sum() < 0.25


def test_the_first_minutes_after_a_boot_are_sane():
    clear = clear_day()
    settled = pyranode.estimate(clear, **TOKYO, **SOUTH)[720:750]
    booted = pyranode.estimate(clear[720:750], **TOKYO, **SOUTH)
    apart = (booted.dhi - settled.dhi).abs() / settled.ghi
    assert apart.max() < 0.2
    assert apart[10:].max() < 0.06
    grey = pyranode.estimate(clear[720:750] * 0.2, **TOKYO, **SOUTH)
    assert (grey.dhi / grey.ghi).min() > 0.93


def test_the_shipped_file_scores_as_the_left_out_ones_must():
    rule = runpy.run_path(str(needs.data("tools/score.py")))
    measured, site = needs.station("abashiri")
    truth = measured.dhi[rule["scored_minutes"](measured, site["latitude"], site["longitude"])]
    for model, most in (("window-net", 23), ("tamura-refit", 30.5)):
        made = pyranode.estimate(measured.ghi, **site, **SOUTH, model=model)
        assert rule["score"](made.dhi, truth)[0] < most


def test_training_is_repeatable_and_finds_a_known_rule_in_integers():
    minutes, columns, _ = ghi_columns(broken_days(10), "start")
    measured = FixedPointRows(minutes, columns["ghi"], Site(**TOKYO))
    samples = samples_of(measured, (1.2 - 1.3 * measured.kt_e4 / 1e4).clip(0, 1))
    data, network = train_logger(samples, 300)
    assert train_logger(samples, 300)[0] == data
    by_net = (
        window_net.fraction_e4(samples.inputs.T, Coefficients(data).layers).clip(0, 10000) / 1e4
    )
    by_table = tamura_refit.fraction_e4(samples.kt_e4, samples.mf_e4, Coefficients(data)) / 1e4
    assert np.abs(by_net - samples.fraction).mean() < 0.015
    assert np.abs(by_table - samples.fraction).mean() < 0.005
    assert np.abs(by_net - network.fraction(samples.inputs)).max() < 0.005


def test_a_network_read_from_a_file_is_the_same_network():
    minutes, columns, _ = ghi_columns(broken_days(2), "start")
    inputs = FixedPointRows(minutes, columns["ghi"], Site(**TOKYO)).net_inputs
    in_floats = Network.of(shipped(), inputs.T).fraction(inputs.T)
    whole = window_net.fraction_e4(inputs, shipped().layers).clip(0, 10000) / 1e4
    assert np.abs(in_floats - whole).max() < 0.003


def test_estimate_takes_a_coefficient_file_and_refuses_a_damaged_one(tmp_path):
    always_40_percent = pack([5000] * 91, [[44, 1, 0, 4000, *[0] * 44]])
    (tmp_path / "site.bin").write_bytes(always_40_percent)
    clear_day()[600:700].rename("ghi").rename_axis("time").to_csv(tmp_path / "in.csv")
    arguments = [tmp_path / "in.csv", *flags_of(TOKYO | SOUTH), "--coefficients"]
    table = command("estimate", *arguments, tmp_path / "site.bin").table()
    np.testing.assert_allclose(table.dhi, 0.4 * table.ghi, atol=0.051)
    (tmp_path / "site.bin").write_bytes(always_40_percent[:-1])
    assert "checksum is wrong" in command("estimate", *arguments, tmp_path / "site.bin").refusal()
