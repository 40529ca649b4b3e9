"""The bounds of a plane's sums: lasting errors add up, and passing ones cancel."""

import datetime

import numpy as np
import pandas as pd
import pytest

from pyranode.irradiance.observed import Observed
from pyranode.irradiance.uncertainty.margins import overridden
from pyranode.pipeline.series import filling_of, results_of
from pyranode.pipeline.sums import as_minutes, by_period, quarter_sums, sums_of
from pyranode.station.site import Plant, Site
from pyranode_training.margins import MeasuredPlanes, error_rows, fit_margins
from support.skies import TOKYO, broken_days

HOURS = broken_days(30).resample("60min").mean().rename("ghi").to_frame()  # April
JAPAN = datetime.timezone(datetime.timedelta(hours=9))


def results(*planes, hours=HOURS):
    named = [{"name": f"p{n}", "azimuth": 180} | plane for n, plane in enumerate(planes)]
    plant = Plant(**TOKYO, planes=named)
    return plant, pd.concat(results_of(Observed.of(hours, plant, 60), plant, plant.model))


def half_widths(table, every, suffix=""):
    """Return each sum's bounds as ± percent."""
    sums = by_period(quarter_sums(as_minutes(table)), every, JAPAN)
    low, middle, high = (sums[f"poa_{each}{suffix}_kwh"] for each in ("low", "global", "high"))
    return (50 * (high - low) / middle).to_numpy()


@pytest.mark.parametrize(
    ("lasting", "day", "month"),
    [
        (1.0, 10, 10),
        (0.0, 5, 5 / 25**0.5),
        (0.6, (6**2 + 4**2) ** 0.5, (6**2 + 4**2 / 25) ** 0.5),  # of ±10 %, 6 last and 8 pass
        (np.nan, 10, 10),
    ],
)
def test_lasting_errors_add_up_and_passing_ones_fall_with_the_root_of_the_days(lasting, day, month):
    table = results({"tilt": 30})[1][: 25 * 24]
    by_day = (table.index.tz_convert(JAPAN).hour - 6) % 24 < 12
    table = table[by_day].assign(
        ghi=500.0, kt=0.5, flags=0, poa_global=500.0, poa_low=450.0, poa_high=550.0, minutes=60,
        _lasting=lasting, _day=0.5,
    )  # fmt: skip
    assert half_widths(table, "1h")[0] == pytest.approx(10, rel=1e-3)
    assert half_widths(table, "1d") == pytest.approx(day, rel=1e-3)
    assert half_widths(table, "1mo") == pytest.approx(month, rel=1e-3)


@pytest.mark.parametrize("transposition", ["hay", "perez"])
def test_a_month_is_within_5_percent_up_to_40_degrees_and_wider_beyond(transposition):
    planes = [{"tilt": 0}, {"tilt": 20}, {"tilt": 40}, {"tilt": 0, "tracker": {}}, {"tilt": 90}]
    _, table = results(*(each | {"transposition": transposition} for each in planes))
    level, low, steep, tracker, wall = (
        half_widths(table.assign(minutes=60), "1mo", suffix)[0]
        for suffix in ("", "_p1", "_p2", "_p3", "_p4")
    )
    assert level < 0.01
    assert 4 < low < steep < 5
    assert 5.5 < tracker < wall


def test_filled_rows_keep_the_months_share_of_lasting_errors():
    plant, whole = results({"tilt": 30})
    _, gappy = results({"tilt": 30}, hours=HOURS.drop(HOURS.index[240:400]))
    months = filling_of([gappy.assign(minutes=60)], plant, 60, JAPAN).months(None, None, True)
    filled, true = sums_of(months, None, None).sum(), sums_of([whole], None, None).sum()
    shares = [s["sum _lasting"] / (s["sum poa_high"] - s["sum poa_low"]) for s in (filled, true)]
    assert shares[0] == pytest.approx(shares[1], abs=0.03)


def station(name, gain):
    """Return a wall whose sensor reads a multiple of the estimate."""
    _, table = results({"tilt": 90})
    observed = Observed.of(HOURS.assign(poa=gain * table.poa_global), Site(**TOKYO), 60)
    return MeasuredPlanes(name, observed, {"poa": {"tilt": 90, "azimuth": 180}})


def test_the_fit_takes_a_sites_own_bias_for_a_lasting_error():
    fitted = fit_margins([error_rows(station("a", gain)) for gain in (0.85, 1.15)])
    with overridden(fitted):
        table = results({"tilt": 90})[1].assign(minutes=60)
    assert half_widths(table, "1mo") == pytest.approx(15, abs=1.5)


def test_only_a_reference_cell_gets_back_what_its_glass_reflects():
    plain, cell = (station(name, 1).compared("hay")["poa"] for name in ("graz", "terre_sainte"))
    assert (plain.measured == plain.read).all()
    assert not plain.doubt.any()
    # The April sun meets this wall at 60° or more, where glass loses 4 % and more of the beam.
    assert 1.04 < cell.measured.sum() / cell.read.sum() < 1.15
