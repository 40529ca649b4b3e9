"""The networks for coarse data and hindsight, their bounds, and the spread within the minute."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest

import pyranode
from pyranode.irradiance.separation import coefficients
from pyranode.pipeline import series
from pyranode.station.config import Station
from support import needs, records, release
from support.command import flags_of
from support.command import pyranode as command
from support.skies import SOUTH, TOKYO, broken_days, clear_day

NETWORKS = pytest.mark.parametrize("model", ["window-net", "hindsight-net"])
RELEASED_FILE = coefficients.FIRST_RELEASE / "coefficients.bin"


def made(ghi, **options):
    return pyranode.estimate(ghi, **TOKYO, **SOUTH, **options)


def means(ghi, step):
    return ghi.resample(f"{step}min").mean().round(1)


def with_spread(ghi, scale=1.0):
    """Samples that run straight from each minute's mean towards its neighbours'."""
    reach = scale * (ghi.diff().abs().fillna(0) * 0.6 + 0.5 * (ghi > 0))
    return pd.DataFrame(
        {"ghi": ghi, "ghi_sd": 0.6 * reach, "ghi_min": ghi - reach, "ghi_max": ghi + reach}
    ).round(1)


def nrmse(estimated, measured):
    return 100 * np.sqrt(((estimated - measured) ** 2).mean()) / measured.mean()


@pytest.mark.parametrize("step", [2, 5, 7, 15, 60])
def test_later_rows_change_no_estimate_of_coarse_data(step):
    ghi = means(broken_days(4), step)
    whole = made(ghi)
    assert whole.dhi_high.notna().all()
    for minute in (420, 700, 2200, 3700):
        rows = minute // step
        pd.testing.assert_frame_equal(made(ghi[:rows]), whole[:rows], check_exact=True)


def test_later_rows_change_no_estimate_that_uses_the_spread():
    table = with_spread(broken_days(1))
    whole = made(table)
    assert (whole.dhi != made(table.ghi).dhi).sum() > 300
    for rows in (400, 721, 900):
        pd.testing.assert_frame_equal(made(table[:rows]), whole[:rows], check_exact=True)


@pytest.mark.parametrize(("step", "documented_minutes"), [(1, 121), (5, 250), (60, 900)])
def test_hindsight_looks_ahead_but_no_further_than_the_docs_say(step, documented_minutes):
    ghi, row = means(broken_days(3), step), (1440 + 540) // step
    whole = made(ghi, model="hindsight-net").iloc[row]
    enough = made(ghi[: row + documented_minutes // step + 1], model="hindsight-net").iloc[row]
    pd.testing.assert_series_equal(enough, whole, check_exact=True)
    assert made(ghi[: row + 1], model="hindsight-net").dhi.iloc[row] != whole.dhi


@NETWORKS
@pytest.mark.parametrize("step", [1, 10])
def test_the_pieces_that_a_long_series_is_cut_into_leave_no_mark(model, step, monkeypatch):
    ghi = means(broken_days(12), step)
    ghi = with_spread(ghi) if step == 1 else ghi
    whole = made(ghi, model=model)
    monkeypatch.setattr(series, "_PIECE_ROWS", 100)
    pd.testing.assert_frame_equal(made(ghi, model=model), whole, check_exact=True)


@NETWORKS
@pytest.mark.parametrize("step", [3, 20, 45, 60])
def test_clear_and_overcast_skies_are_told_apart_at_any_step(model, step):
    clear = means(clear_day(days=2), step)
    sunny, grey = made(clear, model=model), made(0.2 * clear, model=model)
    assert 0.08 < sunny.dhi.sum() / sunny.ghi.sum() < 0.25
    assert grey.dhi.sum() / grey.ghi.sum() > 0.93


@pytest.mark.parametrize("step", [5, 20, 60])
def test_measured_coarse_data_is_split_better_than_by_dirint_and_best_in_hindsight(step):
    measured, site = needs.station("qiqihar")
    measured = means(measured[["ghi", "dhi"]], step)
    errors = []
    for model in ("hindsight-net", "window-net", "dirint"):
        split = pyranode.estimate(measured.ghi, **site, **SOUTH, model=model)
        errors.append(nrmse(split.dhi, measured.dhi[measured.ghi > 20]))
    assert errors[0] < errors[1] < 0.9 * errors[2]


@NETWORKS
def test_the_spread_helps_and_a_photodiodes_does_too(model):
    measured, site = needs.station("lanyu")
    larger = measured.assign(
        ghi_sd=2 * measured.ghi_sd,
        ghi_min=(2 * measured.ghi_min - measured.ghi).clip(lower=0),
        ghi_max=2 * measured.ghi_max - measured.ghi,
    )
    without, *given = (
        nrmse(pyranode.estimate(each, **site, **SOUTH, model=model).dhi, measured.dhi)
        for each in (measured.ghi, measured, larger, measured[["ghi", "ghi_sd"]])
    )
    assert max(given) < 0.98 * without


@NETWORKS
@pytest.mark.parametrize(
    "spoil",
    [
        pytest.param(lambda t: t.assign(ghi_sd=np.nan, ghi_min=np.nan), id="empty"),
        pytest.param(lambda t: with_spread(t.ghi, 0), id="one sample a minute"),
        pytest.param(lambda t: t.assign(ghi_sd=-99, ghi_min=-7999), id="codes for missing"),
        pytest.param(lambda t: t.assign(ghi_min=t.ghi + 40, ghi_max=t.ghi - 40), id="swapped"),
        pytest.param(lambda t: t[["ghi"]].assign(ghi_sd=1000 * t.ghi_sd), id="another unit"),
    ],
)
def test_a_spread_that_cannot_be_right_is_not_used(model, spoil):
    table = with_spread(broken_days(1))
    spoilt, plain = made(spoil(table), model=model), made(table.ghi, model=model)
    pd.testing.assert_frame_equal(spoilt, plain, check_exact=True)


def test_bounds_widen_after_a_gap_and_hold():
    measured, site = needs.station("qiqihar")
    since = np.arange(len(measured)) % 173 - 20
    whole, cut = (
        pyranode.estimate(ghi, **site, **SOUTH) for ghi in (measured.ghi, measured.ghi[since >= 0])
    )
    truth = measured.dhi[(since >= 0) & (since < 3) & (measured.ghi > 20)].dropna()
    whole, cut = whole.loc[truth.index], cut.loc[truth.index]
    assert (cut.dhi_high - cut.dhi_low).mean() > 1.3 * (whole.dhi_high - whole.dhi_low).mean()
    assert 0.85 < truth.between(cut.dhi_low, cut.dhi_high).mean() < 0.98


@pytest.mark.parametrize(
    ("step", "model"), [(1, "window-net"), (1, "tamura-refit"), (15, "dirint")]
)
def test_the_released_coefficients_and_dirint_give_the_released_values(step, model, tmp_path):
    table = with_spread(means(broken_days(2), step)).rename_axis("time")
    table.to_csv(tmp_path / "in.csv")
    arguments = ["estimate", tmp_path / "in.csv", *flags_of(TOKYO | SOUTH), "--model", model]
    arguments += ["--stamp", "start", "--coefficients", RELEASED_FILE]
    then = pd.read_csv(io.StringIO(release.python("-m", "pyranode", *arguments).stdout))
    now = pd.read_csv(io.StringIO(command(*arguments).out))
    # The first rows have nothing before them, and so the wider bounds that follow a gap.
    # Those of the plane have been corrected to cover the transposition.
    now, then = (each.drop(columns=["poa_low", "poa_high"])[20:] for each in (now, then))
    pd.testing.assert_frame_equal(now, then, rtol=0, atol=0.011)


def test_the_command_the_library_and_an_export_agree_in_hindsight(tmp_path):
    ghi = broken_days(2)
    stored = pd.DataFrame({"ghi": ghi, "ghi_sd": 0.4, "ghi_min": ghi - 0.9, "ghi_max": ghi + 0.9})
    stored.rename_axis("time").to_csv(tmp_path / "in.csv")
    records.fill(
        tmp_path / "s.db",
        Station(name="roof", **TOKYO, planes=[SOUTH], channels={"ghi": {"sensitivity": 10}}),
        ghi,
    )
    wanted = made(stored, model="hindsight-net")
    assert (wanted.dhi - made(stored).dhi).abs().max() > 20
    for arguments in (
        ["estimate", tmp_path / "in.csv", *flags_of(TOKYO | SOUTH)],
        ["export", "--db", tmp_path / "s.db"],
    ):
        table = command(*arguments, "--model", "hindsight-net").table()
        for name in ("dhi", "dhi_low", "dhi_high", "poa_global"):
            np.testing.assert_allclose(table[name], wanted[name], atol=0.051)


def test_a_coefficient_file_that_cannot_serve_is_not_ignored_in_silence():
    with pytest.warns(UserWarning, match="coefficient file .* is not used"):
        made(means(clear_day(), 15), coefficients=RELEASED_FILE)


@NETWORKS
def test_a_sensors_noise_under_a_clear_sky_is_not_taken_for_cloud(model):
    ghi = clear_day()
    noisy = pd.DataFrame({"ghi": ghi, "ghi_sd": 1.5, "ghi_min": ghi - 3, "ghi_max": ghi + 3})
    pd.testing.assert_series_equal(made(noisy, model=model).dhi, made(ghi, model=model).dhi)


def test_what_was_stored_keeps_its_networks_when_better_ones_ship(tmp_path, monkeypatch):
    ghi = broken_days(1).resample("15min").mean()
    shutil.copy(coefficients.FOLDER / "coefficients.bin", todays := tmp_path / "today.bin")
    before = pyranode.estimate(ghi, **TOKYO, **SOUTH)
    later = shutil.copytree(coefficients.FOLDER, tmp_path / "data")
    shutil.copytree(coefficients.FOLDER, later / "0.2", ignore=shutil.ignore_patterns("0.*"))
    old, networks = coefficients.fitted_with(coefficients.shipped().id)
    (later / "coefficients.bin").write_bytes(coefficients.pack([1] * len(old.refit_e4), old.layers))
    other = {
        name: [[*x[:3], *(w // 2 for w in x[3:])] for x in net] for name, net in networks.items()
    }
    (later / "networks.npz").write_bytes(coefficients.pack_networks(other))
    monkeypatch.setattr(coefficients, "FOLDER", later)
    assert not pyranode.estimate(ghi, **TOKYO, **SOUTH).dhi.equals(before.dhi)
    with pytest.warns(pyranode.PyranodeWarning):
        assert pyranode.estimate(ghi, **TOKYO, **SOUTH, coefficients=todays).equals(before)
    assert coefficients.release_of("12345678") == later / "0.2"  # a site's own file
