import numpy as np
import pandas as pd
import pvlib
import pytest

import pyranode
from pyranode_core import flags, models
from support import needs
from support.skies import SOUTH, TOKYO, clear_day, sun

POA = ["poa_global", "poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]
BOTH = pytest.mark.parametrize("transposition", ["hay", "perez"])
EVERY_MODEL = pytest.mark.parametrize("model", models.NAMES)


def rms(error):
    assert error.count() > 100_000
    return np.sqrt((error**2).mean())


@pytest.mark.parametrize(("ours", "theirs"), [("hay", "haydavies"), ("perez", "perez-driesse")])
def test_a_station_year_agrees_with_pvlib(ours, theirs):
    measured, site = needs.station("abashiri")
    result = pyranode.estimate(measured.ghi, **site, **SOUTH, model="erbs", transposition=ours)
    result = result[(result["flags"] == 0) & (result.ghi > 0)]
    place = sun(result.index, **site)
    erbs = pvlib.irradiance.erbs(result.ghi, place.zenith, result.index)
    assert rms(result.dhi - erbs.dhi) < 1
    plane = pvlib.irradiance.get_total_irradiance(
        35, 180, place.zenith, place.azimuth, result.dni, result.ghi, result.dhi,
        dni_extra=place.extra, albedo=0.2, model=theirs,
    )  # fmt: skip
    for name in POA:
        assert rms(result[name] - plane[name]) < 1


@BOTH
@EVERY_MODEL
def test_a_glimmer_at_the_horizon_is_no_beam(model, transposition):
    day = clear_day()
    sunrise = (sun(day.index, **TOKYO).zenith - 89.99).abs()[:720].idxmin()
    wall = {"tilt": 90, "azimuth": 90, "model": model, "transposition": transposition}
    result = pyranode.estimate(pd.Series([1.0], [sunrise]), **TOKYO, **wall).iloc[0]
    assert (result.dni, result.dhi, result["flags"]) == (0, 1, flags.LOW_SUN)
    assert result.poa_global == pytest.approx(0.5 + 0.1)


@BOTH
@EVERY_MODEL
def test_a_lit_cloud_at_sunrise_cannot_outshine_the_sun(model, transposition):
    day = clear_day()
    place = sun(day.index, **TOKYO)[:720].query("84 < zenith < 86.9")
    wall = {"tilt": 90, "azimuth": 90, "model": model, "transposition": transposition}
    result = pyranode.estimate(pd.Series(250.0, place.index), **TOKYO, **wall)
    assert (result.dni.to_numpy() <= place.extra.to_numpy() + 0.1).all()
    assert result.poa_global.max() < place.extra.max() + 250
    if model == "erbs":
        assert (result["flags"] & ~flags.EXCLUDED == flags.BEAM_LIMITED).all()


def test_the_sun_behind_a_plane_gives_it_neither_beam_nor_circumsolar_light():
    day = clear_day()
    result = pyranode.estimate(day, **TOKYO, tilt=90, azimuth=90).tz_convert("Asia/Tokyo")
    afternoon = result.between_time("13:00", "17:00")
    anisotropy = afternoon.dni / sun(afternoon.index, **TOKYO).extra
    assert afternoon.poa_direct.max() == 0
    assert np.allclose(afternoon.poa_sky_diffuse, afternoon.dhi * (1 - anisotropy) / 2, atol=0.02)
    assert result.poa_direct.between_time("07:00", "09:00").min() > 300


@BOTH
def test_the_sun_along_the_normal_gives_the_whole_beam(transposition):
    day = clear_day()
    place = sun(day.index, **TOKYO).iloc[600]
    plane = {"tilt": place.zenith, "azimuth": place.azimuth, "transposition": transposition}
    result = pyranode.estimate(day, **TOKYO, **plane)
    assert result[POA].notna().all(axis=None)
    assert result.poa_direct.iloc[600] == pytest.approx(result.dni.iloc[600], abs=0.01)


@BOTH
@EVERY_MODEL
def test_zero_stays_zero_and_missing_stays_missing(model, transposition):
    ghi = pd.Series([0, np.nan, -7999], clear_day().index[720:723])
    result = pyranode.estimate(ghi, **TOKYO, **SOUTH, model=model, transposition=transposition)
    assert (result[["dhi", "dni", *POA]].iloc[0] == 0).all()
    assert result[["dhi", "dni", "kt", "mf", "sky", *POA]].iloc[1:].isna().all(axis=None)
    assert result["flags"].tolist() == [0, flags.MISSING, flags.OUT_OF_RANGE | flags.EXCLUDED]


def test_a_gap_in_a_window_is_not_taken_for_darkness():
    day = clear_day()[700:740]
    with_nan = pyranode.estimate(day.mask(np.arange(40) // 3 == 7), **TOKYO, **SOUTH)
    without_rows = pyranode.estimate(day.drop(day.index[21:24]), **TOKYO, **SOUTH)
    assert with_nan.mf.max() < 0.002
    pd.testing.assert_frame_equal(with_nan.dropna(), without_rows)


@pytest.mark.parametrize(("stamp", "shift"), [("middle", "30s"), ("end", "60s")])
def test_stamps_within_the_interval_keep_the_sun_at_its_middle(stamp, shift):
    day = clear_day()
    result = pyranode.estimate(day.shift(freq=shift), **TOKYO, **SOUTH, stamp=stamp)
    place = sun(day.index, **TOKYO).query("zenith < 85").tz_convert("UTC")
    kt = day.tz_convert("UTC") / (place.extra * np.cos(np.radians(place.zenith)))
    assert (result.kt - kt).abs().max() < 0.002  # half a minute off would make it 0.01


def test_faster_data_is_averaged_to_minutes():
    index = pd.date_range("2025-04-01T03:00:10Z", periods=12, freq="10s")
    result = pyranode.estimate(pd.Series(range(12), index), **TOKYO, **SOUTH, stamp="end")
    assert result.ghi.tolist() == [2.5, 8.5]
    assert result.index[0] == pd.Timestamp("2025-04-01T03:00Z")


def test_an_empty_series_gives_an_empty_table():
    result = pyranode.estimate(clear_day()[:0], **TOKYO, **SOUTH)
    assert result.empty
    assert "poa_global" in result


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"latitude": 95}, "latitude cannot be 95"),
        ({"azimuth": -20}, "clockwise from north"),
        ({"model": "erb"}, "erbs"),
        ({"stamp": "begin"}, "'start'"),
        ({"ghi": clear_day().tz_localize(None)}, "no time zone"),
        ({"ghi": [1, 2]}, "Series"),
    ],
)
def test_bad_arguments_are_named_with_their_remedy(change, words):
    with pytest.raises(pyranode.PyranodeError, match=words):
        pyranode.estimate(**{"ghi": clear_day(), **TOKYO, **SOUTH} | change)
