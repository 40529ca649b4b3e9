import json

import numpy as np
import pandas as pd
import pvlib
import pytest

import pyranode as api
from pyranode.irradiance.separation.choice import ALL
from pyranode.irradiance.separation.published import catalogue
from support.browser import browser_page
from support.command import flags_of, pyranode
from support.skies import SOUTH, TOKYO, broken_days, sun


@pytest.fixture(scope="module")
def table():
    """Days on which the sky follows Orgill and Hollands exactly."""
    ghi = broken_days(12)
    place = sun(ghi.index, **TOKYO)
    parts = pvlib.irradiance.orgill_hollands(ghi, place.zenith, ghi.index, place.extra)
    plane = pvlib.irradiance.get_total_irradiance(
        35, 180, place.zenith, place.azimuth, parts.dni, ghi, parts.dhi, place.extra,
        albedo=0.2, model="haydavies",
    )  # fmt: skip
    return pd.DataFrame({"ghi": ghi, "dhi": parts.dhi, "dni": parts.dni, "poa": plane.poa_global})


@pytest.fixture
def file(tmp_path, table):
    table.rename_axis("time").to_csv(tmp_path / "<b>in.csv")
    return [tmp_path / "<b>in.csv", *flags_of(TOKYO | SOUTH)]


def scores(*arguments):
    outcome = pyranode("compare", *arguments, "--json")
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)["models"]


def test_every_model_is_scored_and_the_true_one_has_no_error(file, table):
    found = scores(*file)
    assert set(found) == set(ALL)
    assert all(found["orgill-hollands"][key]["rrmse"] < 0.2 for key in ("dhi", "dni", "poa"))
    zenith = sun(table.index, **TOKYO).zenith
    error = pvlib.irradiance.erbs(table.ghi, zenith, table.index).dhi - table.dhi
    scored = (zenith < 85) & (table.ghi > 20)
    rmse = np.sqrt((error[scored] ** 2).mean())
    assert found["erbs"]["dhi"]["rmse"] == pytest.approx(rmse, rel=0.02)
    assert found["erbs"]["dhi"]["rrmse"] == pytest.approx(
        100 * rmse / table.dhi[scored].mean(), rel=0.02
    )
    daily = error[scored].resample("1D").sum() / 60000
    assert found["erbs"]["dhi"]["daily"]["bias"] == pytest.approx(daily.mean(), abs=0.001)


def test_a_fitted_model_never_sees_the_days_that_it_is_scored_on(file, monkeypatch):
    def learn_by_heart(sky, fraction):
        return lambda _: np.nan_to_num(fraction, nan=1)

    monkeypatch.setitem(catalogue.FITTED, "cluster-kernel", learn_by_heart)
    assert scores(*file)["cluster-kernel"]["dhi"]["rrmse"] > 50


def test_hours_are_scored_as_means(file):
    found = scores(*file, "--every", "1h")
    assert 10 * 12 <= found["window-net"]["dhi"]["n"] <= 12 * 12
    assert found["erbs"]["dhi"]["rrmse"] < 5 < found["orgill-hollands"]["dhi"]["rrmse"]


def test_with_nothing_measured_to_compare_with_it_says_what_to_give(file, table):
    table[["ghi"]].rename_axis("time").to_csv(file[0])
    assert "--column dhi=NAME" in pyranode("compare", *file).refusal()
    assert "is fitted to measured" in pyranode("estimate", *file, "--model", "erbs-fit").refusal()


@pytest.mark.parametrize("model", ALL)
def test_every_model_can_estimate(file, table, model):
    table[:4320].rename_axis("time").to_csv(file[0])
    made = pyranode("estimate", *file, "--model", model).table()
    assert made.dhi.between(0, made.ghi + 0.01).all()
    assert made.poa_global.sum() == pytest.approx(table.poa[:4320].sum(), rel=0.12)


def test_dirint_on_hourly_data_is_pvlibs(file, table):
    hours = table.ghi.resample("1h").mean()
    hours.rename_axis("time").to_csv(file[0])
    outcome = pyranode("estimate", *file, "--model", "dirint")
    middles = hours.shift(30, "min")
    zenith = pvlib.solarposition.get_solarposition(middles.index, **TOKYO).zenith
    expected = pvlib.irradiance.dirint(middles, zenith, middles.index)
    high = (zenith < 70).to_numpy()
    assert np.median(np.abs(outcome.table().dni.to_numpy() - expected.to_numpy())[high]) < 2
    assert "needs one a minute" in pyranode("estimate", *file, "--model", "tamura").refusal()
    made = api.estimate(hours.shift(1, "h"), **TOKYO, **SOUTH, stamp="end", model="dirint")
    np.testing.assert_allclose(made.dni, outcome.table().dni, atol=0.01)


def test_the_report_draws_its_plots_offline_and_keeps_text_as_text(file, tmp_path):
    assert pyranode("compare", *file, "--report", tmp_path / "r.html").code == 0
    with browser_page((tmp_path / "r.html").as_uri()) as page:
        assert page.inner_text("h1") == "Models at <b>in.csv"
        page.wait_for_function("document.querySelectorAll('.js-plotly-plot').length == 4")


def test_impossible_minutes_stay_out_of_an_hours_mean(file, table):
    clean = scores(*file, "--every", "1h")["erbs"]["dhi"]
    spiked = table.copy()
    spiked.loc[spiked.index.minute == 7, ["ghi", "dhi"]] = 5000
    spiked.rename_axis("time").to_csv(file[0])
    found = scores(*file, "--every", "1h")["erbs"]["dhi"]
    assert found["rrmse"] == pytest.approx(clean["rrmse"], abs=0.5)


def test_a_component_that_was_not_measured_is_called_so(file, table):
    table[["ghi", "dni"]][:1440].rename_axis("time").to_csv(file[0])
    assert "DHI was not measured" in pyranode("compare", *file).err


def test_outputs_that_would_fail_or_collide_are_refused_before_the_work(file, tmp_path):
    nowhere = pyranode("compare", *file, "--report", tmp_path / "no" / "r.html").refusal()
    assert "folder does not exist" in nowhere
    assert "Read as" not in nowhere
    both = ["-o", tmp_path / "out", "--report", tmp_path / "out"]
    assert "name one file" in pyranode("distribution", *file[:3], *both).refusal()
