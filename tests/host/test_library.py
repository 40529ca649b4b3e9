"""`read_file`, `read_store`, and `estimate` with a station file, a table or doubtful input."""

import datetime
import warnings

import numpy as np
import pandas as pd
import pytest

import pyranode as api
from pyranode.station.config import load_station
from pyranode.store.db.database import Database
from pyranode.store.read.extract import stored_range
from pyranode.store.write import intervals
from support.command import flags_of, pyranode
from support.skies import SOUTH, TOKYO, broken_days

STATION = """name = "roof"
latitude = 35.69
longitude = {longitude}
timezone = "Asia/Tokyo"
horizon = [[0, 2], [90, 12], [180, 3], [270, 0]]
[[planes]]
name = "south"
tilt = 35
azimuth = 180
[[planes]]
name = "field"
tilt = 0
azimuth = 180
tracker = {{max_angle = 50, gcr = 0.35}}
"""


@pytest.fixture(scope="module")
def ghi():
    return broken_days(3).rename("ghi").rename_axis("time")


def stored(tmp_path, ghi, longitude=139.52):
    (config := tmp_path / "roof.toml").write_text(STATION.format(longitude=longitude))
    with Database(str(tmp_path / "s.db"), create=True) as db:
        intervals.save(db, "roof", load_station(config), ghi.tz_convert("UTC").to_frame(), 1)
    return tmp_path / "s.db"


def assert_as_written(table, written):
    assert list(table) == list(written)
    assert list(table.index) == list(written.index)
    for name in table.select_dtypes("number"):
        np.testing.assert_allclose(table[name], written[name], atol=0.00501, err_msg=name)


def test_a_file_and_a_station_file_give_what_the_command_gives(tmp_path, ghi):
    (config := tmp_path / "roof.toml").write_text(STATION.format(longitude=139.52))
    means = ghi.resample("10min", label="right").mean().tz_localize(None)
    pd.DataFrame({"GHI [kW/m2]": means / 1000, "temp_air": 12.5}).to_csv(tmp_path / "f.csv")
    table = api.read_file(tmp_path / "f.csv", tz="Asia/Tokyo", stamp="end")
    assert list(table) == ["ghi", "temp_air"]
    assert table.index[0] == ghi.index[0]
    np.testing.assert_allclose(table.ghi, means)
    options = ("--tz=Asia/Tokyo", "--stamp=end", "--config", config)
    written = pyranode("estimate", tmp_path / "f.csv", *options).table()
    assert_as_written(api.estimate(table, config=config), written)
    noon = api.estimate(table.iloc[[72]], config=config)  # one row keeps the file's interval
    assert noon.kt.iloc[0] == pytest.approx(written.kt.iloc[72], abs=1e-4)
    assert noon.mf.isna().all()


def test_a_refusal_names_the_arguments(tmp_path, ghi):
    ghi.tz_localize(None).to_csv(tmp_path / "f.csv")
    with pytest.raises(api.PyranodeError, match="In Python, --tz is tz="):
        api.read_file(tmp_path / "f.csv")
    with pytest.raises(api.PyranodeError, match="latitude is missing"):
        api.estimate(ghi, longitude=139)
    with pytest.raises(api.PyranodeError, match="azimuth is missing"):
        api.estimate(ghi, **TOKYO, tilt=30)
    with pytest.raises(api.PyranodeError, match=r"none\.db"):
        api.read_store(tmp_path / "none.db")
    assert not (tmp_path / "none.db").exists()


def test_without_a_plane_there_is_only_the_split(ghi):
    split, whole = api.estimate(ghi, **TOKYO), api.estimate(ghi, **TOKYO, **SOUTH)
    assert list(split) == [name for name in whole if not name.startswith("poa_")]
    pd.testing.assert_frame_equal(split, whole[list(split)])


@pytest.mark.parametrize(
    ("spoil", "site", "words"),
    [
        (lambda ghi: ghi.shift(2, "h"), TOKYO, "2 hours"),
        (lambda ghi: ghi, TOKYO | {"longitude": -139.52}, "longitude"),
        (lambda ghi: ghi / 1000, TOKYO, "kW/m²"),
    ],
)
def test_the_library_warns_as_the_command_does(tmp_path, ghi, spoil, site, words):
    spoil(ghi).to_csv(tmp_path / "f.csv")
    with pytest.warns(api.PyranodeWarning, match=words) as caught:
        api.estimate(spoil(ghi), **site, **SOUTH)
    said = pyranode("estimate", tmp_path / "f.csv", *flags_of(site | SOUTH)).err
    assert [str(each.message) in said for each in caught] == [True] * said.count("Warning")
    assert {each.filename for each in caught} == {__file__}


def test_clean_data_raises_no_warning(tmp_path, ghi):
    with warnings.catch_warnings():
        warnings.simplefilter("error", api.PyranodeWarning)
        assert len(api.estimate(ghi, **TOKYO, **SOUTH)) == len(
            api.read_store(stored(tmp_path, ghi))
        )


@pytest.mark.parametrize("every", ["1min", "5min", "1d"])
def test_the_store_gives_what_export_writes(tmp_path, ghi, every):
    db = stored(tmp_path, ghi)
    table = api.read_store(db, start=datetime.date(2025, 4, 2), end="2025-04-03", every=every)
    period = ("--start=2025-04-02", "--end=2025-04-03")
    assert_as_written(table, pyranode("export", "--db", db, *period, "--every", every).table())
    means = ghi["2025-04-02"].resample(every.replace("d", "D")).mean()
    np.testing.assert_allclose(table.ghi, means, atol=0.01)
    assert list(table.index) == list(means.index)


def test_a_stored_station_with_the_wrong_longitude_is_doubted(tmp_path, ghi):
    db = stored(tmp_path, ghi, -139.52)
    with pytest.warns(api.PyranodeWarning, match="sign of the longitude.*amend") as caught:
        api.read_store(db, every="1d")
    assert str(caught[0].message) in pyranode("export", "--db", db).err


def test_a_campaigns_bare_dates_are_the_stored_stations(tmp_path, ghi):
    with Database(str(stored(tmp_path, ghi))) as db:
        start, _ = stored_range(db, None, "2025-04-02", None, None)
    assert 60 * start == pd.Timestamp("2025-04-02T00:00+09:00").timestamp()


def test_a_power_that_looks_like_a_code_is_kept(tmp_path):
    rows = "time,ghi,power (W)\n2025-04-01T03:00Z,7999,7999\n2025-04-01T03:01Z,800,-9999\n"
    (tmp_path / "f.csv").write_text(rows)
    np.testing.assert_allclose(api.read_file(tmp_path / "f.csv"), [[np.nan, 7.999], [800, np.nan]])
