"""A campaign at a pyranometer that reads low: what it finds, and where its file then applies."""

import datetime
import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import pyranode as api
from pyranode.irradiance.separation import coefficients
from pyranode.irradiance.separation.adaptation import Adaptation
from pyranode.irradiance.separation.coefficients import shipped, to_bytes
from pyranode.station.site import Site
from pyranode.studies.calibration.adaptation import all_year_share
from pyranode.studies.calibration.split import Score, SplitFit
from pyranode_core.coefficients import Coefficients
from support import needs, records
from support.command import flags_of, pyranode
from support.rig import station
from support.skies import SOUTH, TOKYO, broken_days, clear_day, sun

STATION = """
name = "roof"
latitude = 35.69
longitude = 139.52
planes = [{tilt = 35, azimuth = 180}]
"""


def made(ghi, **options):
    return api.estimate(ghi, **TOKYO, **SOUTH, **options)


@cache
def campaign(step=15, haze=0, factor=0.96):
    """Twelve days whose true DHI is the shipped model's, plus a share of its beam, or overcast."""
    ghi = broken_days(12)
    ghi = ghi.mask(ghi.index.day % 4 == 0, 0.2 * clear_day(days=12) + 0.01 * ghi)
    means = ghi.resample(f"{step}min").mean()
    dhi = made(means).dhi.set_axis(means.index)
    dhi = (dhi + haze * (means - dhi)).mask(means.index.day % 4 == 0, means)
    zenith = sun(means.index + pd.Timedelta(seconds=30 * (step - 1)), **TOKYO).zenith.to_numpy()
    dni = (means - dhi) / np.maximum(np.cos(np.radians(zenith)), 0.05)
    return pd.DataFrame({"ghi": factor * means, "dhi": dhi, "dni": dni}).round(1)


@pytest.fixture
def split(tmp_path):
    def run(table, *options, site=TOKYO):
        table.rename_axis("time").to_csv(tmp_path / "in.csv")
        arguments = [tmp_path / "in.csv", "--stamp", "start", *flags_of(site), *options]
        return pyranode("calibrate", "split", *arguments, "-o", tmp_path / "site.bin")

    return run


@pytest.fixture
def four_percent(tmp_path):
    """A file for a pyranometer that reads 4 % low at a sensitivity of 10."""

    def write(sensitivity=10):
        correction = Adaptation(10417, 10417, sensitivity, first_day=20179)
        (tmp_path / "site.bin").write_bytes(to_bytes(correction.added_to(shipped())))
        return tmp_path / "site.bin"

    return write


def rmse(dhi, truth):
    return np.sqrt(np.nanmean((dhi.to_numpy() - truth.to_numpy()) ** 2))


@pytest.mark.parametrize("step", [1, 2, 15, 60])
def test_the_file_alone_mends_dhi_on_later_days(split, tmp_path, step):
    table = campaign(step)
    said = split(table[:"2025-04-06"], "--sensitivity", 10).out
    assert "reads 4.0 % low against DHI and DNI" in said
    assert float(said.split("push --sensitivity ")[1].split()[0]) == pytest.approx(9.6, abs=0.01)
    later = table["2025-04-07":]
    before, after = made(later.ghi), made(later.ghi, coefficients=tmp_path / "site.bin")
    assert rmse(after.dhi, later.dhi) < 0.6 * rmse(before.dhi, later.dhi)
    assert after.ghi.equals(before.ghi)
    assert (after.dhi <= after.ghi).all()


def test_a_month_at_a_real_sunny_site_lowers_the_other_months_error_by_a_tenth(split, tmp_path):
    measured, site = needs.station("cachoeira_paulista")
    table = measured["2017-08":"2017-11"][["ghi", "dhi", "dni"]].resample("5min").mean().round(1)
    table.ghi *= 0.96
    assert "Wrote" in split(table["2017-10":"2017-10"], site=site).out
    others = table[:"2017-09"]
    before, after = (
        rmse(api.estimate(others.ghi, **site, coefficients=file).dhi, others.dhi)
        for file in (None, tmp_path / "site.bin")
    )
    assert after < 0.9 * before


@pytest.mark.parametrize(
    ("roles", "factor", "gain", "method"),
    [
        (["dhi", "dni"], 0.88, 1 / 0.88, "closure"),  # every row fails the test of closure
        (["dhi", "dni"], 1.05, 1 / 1.05, "closure"),
        (["dhi", "dni"], 1, 1, "closure"),
        (["dhi"], 0.95, 1 / 0.95, "overcast"),
        (["dni"], 0.95, None, None),
    ],
)
def test_the_gain_is_measured_by_what_there_is(split, roles, factor, gain, method):
    found = json.loads(split(campaign(factor=factor)[["ghi", *roles]], "--json").out)
    assert found["gain"] == pytest.approx(gain, abs=0.015 if method == "overcast" else 0.002)
    assert (found["gain_method"], found["sensor_off"]) == (method, gain not in (1, None))


def test_a_measured_gain_is_written_unless_it_clearly_does_harm():
    def pays(after, new_gain):
        scores = {"window-net": Score(20, after, 0, 0, change_uncertainty=0.5)}
        return SplitFit(b"", scores, 0, 1, None, {}, new_gain).pays("window-net")

    assert [pays(after, True) for after in (19, 20.3, 21)] == [True, True, False]
    assert [pays(after, False) for after in (19, 20.3)] == [True, False]


def test_a_winter_teaches_less_for_the_whole_year_than_a_summer():
    winter, summer = (
        all_year_share(30, 32768 * np.cos(np.radians(noon)), Site(**TOKYO)) for noon in (55, 12)
    )
    assert winter < 0.2 < 0.5 < summer < 0.55


def test_what_cannot_be_fitted_is_refused(split):
    assert "which is no drift" in split(campaign(factor=0.7)).refusal()
    assert "needs one a minute" in split(campaign(), "--model", "tamura-refit").refusal()


def test_a_coarse_file_gives_the_same_in_estimate_export_and_the_library(split, tmp_path):
    table, file, config = campaign(haze=0.2, factor=1), tmp_path / "site.bin", tmp_path / "s.toml"
    assert "agrees with DHI and DNI" in split(table).out
    assert any(Adaptation.of(Coefficients(file.read_bytes())).curve_e4)
    wanted = made(table.ghi, coefficients=file).dhi
    assert rmse(wanted, table.dhi) < 0.7 * rmse(made(table.ghi).dhi, table.dhi)
    read = [tmp_path / "in.csv", "--stamp", "start", "--config", config]
    config.write_text(STATION)
    assert pyranode("import", *read, "--db", tmp_path / "plain.db").code == 0
    config.write_text(STATION + 'coefficients = "site.bin"')
    assert pyranode("import", *read, "--db", tmp_path / "own.db").code == 0
    for arguments in (
        ["estimate", *read],
        ["export", "--db", tmp_path / "own.db"],
        ["export", "--db", tmp_path / "plain.db", "--coefficients", file],
    ):
        outcome = pyranode(*arguments)
        assert "not used" not in outcome.err
        np.testing.assert_allclose(outcome.table().dhi, wanted, atol=0.051)


def test_a_file_names_the_release_whose_networks_it_corrects(split, tmp_path):
    split(campaign())
    fitted = Coefficients((tmp_path / "site.bin").read_bytes())
    assert f"{Adaptation.of(fitted).release:08x}" == coefficients.shipped().id


def test_the_fit_starts_from_the_coefficients_that_the_station_file_names(split, tmp_path):
    config = tmp_path / "s.toml"
    config.write_text(STATION + 'coefficients = "site.bin"\nchannels.ghi.sensitivity = 10')
    first, again = (json.loads(split(campaign(), "--config", config, "--json").out) for _ in "12")
    assert again["nrmse_before"] < 0.6 * first["nrmse_before"]
    assert (first["written"], first["sensitivity"]) == (True, pytest.approx(9.6, abs=0.01))
    assert again["gain"] == first["gain"]


def test_a_sensitivity_from_after_the_campaign_is_not_taken_for_its_own(split, tmp_path):
    config = tmp_path / "s.toml"
    config.write_text(STATION + "channels.ghi = {sensitivity = 9.6, calibrated = 2025-05-01}")
    assert "after these measurements began" in split(campaign(), "--config", config).err
    with pytest.warns(api.PyranodeWarning, match="is not applied"):
        made(campaign().ghi, config=config, coefficients=tmp_path / "site.bin")


@pytest.mark.parametrize("model", ["window-net", "hindsight-net", "tamura-refit"])
def test_a_station_file_with_a_new_sensitivity_ends_the_gain(four_percent, tmp_path, model):
    ghi, config = broken_days(1), tmp_path / "s.toml"
    text = STATION + f'coefficients = "{four_percent().name}"\nchannels.ghi.sensitivity = '
    config.write_text(text + "10")
    true, mended = made(ghi, model=model).dhi, made(0.96 * ghi, config=config, model=model).dhi
    np.testing.assert_allclose(mended, np.minimum(true, 0.96 * ghi.to_numpy()), atol=6)
    assert rmse(mended, true) < 0.6 * rmse(made(0.96 * ghi, model=model).dhi, true)
    config.write_text(text + "9.6")
    with pytest.warns(api.PyranodeWarning, match="is not applied"):
        assert made(ghi, config=config, model=model).dhi.equals(true)


@pytest.mark.parametrize("known", [10, 0])
def test_an_export_under_the_new_sensitivity_does_not_correct_twice(four_percent, tmp_path, known):
    low, db, file = (0.96 * broken_days(1)).round(1), tmp_path / "db", four_percent(known)
    records.fill(db, station(), low)
    label = {"sensitivity": 9.6, "calibrated": datetime.date(2025, 5, 1)}
    records.save(db, [records.description(station(channels={"ghi": label}))])
    as_measured = pyranode("export", "--db", db, "--coefficients", file).table()
    np.testing.assert_allclose(as_measured.dhi, made(low, coefficients=file).dhi, atol=0.051)
    outcome = pyranode("export", "--db", db, "--coefficients", file, "--calibration", "latest")
    assert "is not applied" in outcome.err
    np.testing.assert_allclose(outcome.table().dhi, made(outcome.table().ghi).dhi, atol=0.051)


def test_a_gain_for_an_unknown_pyranometer_is_mentioned(four_percent, tmp_path):
    clear_day().rename_axis("time").to_csv(tmp_path / "in.csv")
    arguments = [tmp_path / "in.csv", *flags_of(TOKYO), "--coefficients", four_percent()]
    assert "If it has had a new sensitivity" in pyranode("estimate", *arguments).err
