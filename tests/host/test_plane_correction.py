"""A plane's `correction`, and how `calibrate plane` finds it."""

import json
import tomllib

import numpy as np
import pandas as pd
import pvlib
import pytest

import pyranode as api
from pyranode.station.config import load_station
from pyranode.station.site import Plane
from pyranode.store.db.database import Database
from pyranode.store.write import intervals
from support.command import flags_of, pyranode
from support.skies import TOKYO, broken_days, sun

GHI = broken_days(15).resample("15min").mean().rename("ghi").rename_axis("time")  # from 1 April
ROOF, TRACKER = "tilt = 35\nazimuth = 180", "tilt = 0\nazimuth = 180\ntracker = {backtrack = false}"


def on_plane(tilt=35, azimuth=180, beam=1.0, sky=1.0, ground=1.0):
    """Return pvlib's light on a plane, or without a tilt on a tracker, with its parts scaled."""
    split = api.estimate(GHI, **TOKYO, tilt=0, azimuth=180).set_axis(GHI.index)
    place = sun(GHI.index + pd.Timedelta("7min"), **TOKYO).set_axis(GHI.index)
    if tilt is None:
        turned = pvlib.tracking.singleaxis(place.zenith, place.azimuth, 0, 180, 60, False).fillna(0)
        tilt, azimuth = turned.surface_tilt, turned.surface_azimuth
    angles = tilt, azimuth, place.zenith, place.azimuth
    diffuse = pvlib.irradiance.haydavies(
        tilt, azimuth, split.dhi, split.dni, place.extra, *angles[2:], return_components=True
    )
    direct = pvlib.irradiance.beam_component(*angles, split.dni) + diffuse["poa_circumsolar"]
    reflected = pvlib.irradiance.get_ground_diffuse(tilt, GHI, 0.2)
    return (beam * direct + sky * diffuse["poa_isotropic"] + ground * reflected).clip(0, 1400)


@pytest.fixture
def config(tmp_path):
    def write(*planes):
        tables = "".join(f'[[planes]]\nname = "p{n}"\n{each}\n' for n, each in enumerate(planes))
        (tmp_path / "s.toml").write_text("".join(f"{k} = {v}\n" for k, v in TOKYO.items()) + tables)
        return tmp_path / "s.toml"

    return write


@pytest.fixture
def calibrate(tmp_path):
    def run(poa, *options, as_json=True):
        pd.DataFrame({"ghi": GHI, "poa": poa}).dropna().round(2).to_csv(tmp_path / "in.csv")
        done = pyranode("calibrate", "plane", tmp_path / "in.csv", *options, *["--json"] * as_json)
        assert done.code == 0, done.err
        return json.loads(done.out) if as_json else done.out

    return run


def test_a_correction_scales_each_kind_of_light(config):
    plane = "tilt = 80\nazimuth = 120\ncorrection = {beam = 0.9, sky = 1.3, ground = 2}"
    made, wanted = api.estimate(GHI, config=config(plane)), on_plane(80, 120, 0.9, 1.3, 2)
    bright = (GHI > 200).to_numpy()
    np.testing.assert_allclose(made.poa_global[bright], wanted[bright], rtol=0.01)
    assert "sky light times 1.3" in str(Plane(**tomllib.loads(plane)))


@pytest.mark.parametrize(("plane", "tilt"), [(ROOF, 35), (TRACKER, None)])
def test_the_offered_key_mends_the_described_plane(calibrate, config, plane, tilt, tmp_path):
    poa, page = on_plane(tilt, beam=0.93, sky=1.1), tmp_path / "r.html"
    found = calibrate(poa, "--config", config(plane), "--report", page)
    offer = found["correction"]
    assert ("tilt" in found) == (tilt is not None)
    assert [offer["factors"][k] for k in ("beam", "sky")] == pytest.approx([0.93, 1.1], abs=0.025)
    assert offer["seasons_not_seen"] == ["winter", "summer", "autumn"]
    assert offer["station_file"] in page.read_text()
    made = api.estimate(GHI, config=config(f"{plane}\n{offer['station_file']}"))
    assert made.poa_global.sum() == pytest.approx(poa.sum(), rel=0.005)
    again = calibrate(poa, "--config", tmp_path / "s.toml")  # and is not made on top of itself
    assert again["correction"]["factors"] == offer["factors"]


def test_without_a_description_the_fitted_plane_is_corrected(calibrate):
    said = calibrate(0.9 * on_plane(), *flags_of(TOKYO), as_json=False)
    assert "Seasons not seen, in which it can lose: winter, summer, autumn." in said
    key = said.partition("A correction for the fitted plane")[2].splitlines()[1]
    assert tomllib.loads(key)["correction"]["beam"] == pytest.approx(0.9, abs=0.02)


def test_a_store_gives_its_plane_and_shade_is_left_out(config, tmp_path):
    station, place = load_station(config(ROOF)), sun(GHI.index + pd.Timedelta("7min"), **TOKYO)
    shade = (place.azimuth.between(110, 130) & (place.elevation < 55)).to_numpy()
    table = pd.DataFrame({"ghi": GHI, "poa": on_plane(beam=np.where(shade, 0.2, 0.93))})
    with Database(tmp_path / "db", create=True) as store:
        intervals.save(store, station.name, station, table, 15)
    done = pyranode("calibrate", "plane", "--db", tmp_path / "db", "--json")
    offer = json.loads(done.out)["correction"]
    assert (offer["plane"], offer["factors"]["beam"]) == ("p0", pytest.approx(0.93, abs=0.02))


DAY = np.arange(len(GHI)) // 96


@pytest.mark.parametrize(
    ("planes", "poa", "reason"),
    [
        ([ROOF], lambda: on_plane() * np.where(DAY < 6, 1.08, 0.97), "does not clearly gain"),
        ([ROOF], lambda: 0.9 * on_plane()[: 9 * 96], "takes 10 days, and there are 9"),
        ([ROOF], lambda: on_plane(20), "15° off"),
        ([ROOF, ROOF], lambda: 0.9 * on_plane(), "--plane"),
        ([ROOF + '\nalbedo = "measured"'], lambda: 0.9 * on_plane(), "no values of ghi_up"),
        ([TRACKER], on_plane, "seems to be fixed"),
        ([TRACKER], lambda: on_plane(None) * np.where(DAY % 2, 0.3, 1), "not seem to lie"),
        ([TRACKER], lambda: 0.45 * on_plane(None), "beyond belief"),
    ],
)
def test_no_correction_is_offered_that_cannot_be_trusted(calibrate, config, planes, poa, reason):
    offer = calibrate(poa(), "--config", config(*planes))["correction"]
    assert (offer["offered"], offer["factors"], offer["station_file"]) == (False, None, None)
    assert reason in offer["reason"]


def test_one_of_several_planes_is_chosen_by_name(calibrate, config, tmp_path):
    both = config(TRACKER, ROOF)
    offer = calibrate(0.9 * on_plane(), "--config", both, "--plane", "p1")["correction"]
    assert (offer["offered"], offer["plane"]) == (True, "p1")
    for options, words in ((["--config", both], "one of p0, p1"), (flags_of(TOKYO), "--config")):
        done = pyranode("calibrate", "plane", tmp_path / "in.csv", "--plane", "west", *options)
        assert words in done.err
