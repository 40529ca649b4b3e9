import json
import random
import shutil
import zlib

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

from pyranode.irradiance.separation import coefficients
from pyranode.station.config import load_station
from pyranode.store.db import readings, schema
from pyranode.store.db.database import Database
from pyranode.store.periods.period import of_station
from pyranode.store.read import day_sums
from pyranode.store.write import intervals
from support import needs
from support.command import pyranode
from support.skies import broken_days
from support.sources import station_file

GHI = broken_days(1)[600:900]


def csv(path, **columns):
    pd.DataFrame(columns).to_csv(path, index_label="time")
    return path


def load(db, config, *arguments):
    done = pyranode("import", *arguments, "--config", config, "--db", db)
    assert done.code == 0, done.err
    return done.err


def export(db):
    return pyranode("export", "--db", db).table()


def estimated(file, config, *options):
    return pyranode("estimate", file, "--config", config, *options).table()


def test_a_real_file_in_overlapping_pieces_exports_as_estimate_gives_it_whole(db, tmp_path):
    whole, config = needs.data("files/toa5_sandia_MET_2015_11_11.dat"), tmp_path / "s.toml"
    site = ("--lat=35.054", "--lon=-106.539", "--tilt=35", "--azimuth=180", "--tz=-07:00")
    assert pyranode("init", *site, "--file", whole, "-o", config).code == 0
    lines, pieces = whole.read_text().splitlines(keepends=True), []
    for first in range(4, len(lines), 200):
        pieces.append(tmp_path / f"{first}.dat")
        pieces[-1].write_text("".join(lines[:4] + lines[first : first + 290]))
    random.Random(1).shuffle(pieces)
    assert "disagree" not in load(db, config, *pieces, pieces[0])
    wanted, stored = estimated(whole, config, "--tz=-07:00"), export(db)
    assert len(stored) == len(lines) - 4
    for name in ("ghi", "dhi", "dni", "poa_global"):
        assert (stored[name] - wanted[name]).abs().max() <= 0.1 + 1e-9
    raw = pd.read_csv(whole, skiprows=[0, 2, 3])
    assert stored.measured_dni.to_numpy() == pytest.approx(raw.Direct_Wm2_Avg, abs=0.06)


def test_hours_with_their_spread_export_as_estimate_gives_them(tmp_path):
    file, config = needs.data("files/toa5_viikki_CR6_TableHour.dat"), tmp_path / "s.toml"
    site = ("--lat=60.2268", "--lon=25.0192", "--tilt=40", "--tz=+03:00")
    pyranode("init", *site, "--file", file, "-o", config)
    load(tmp_path / "db", config, file)
    wanted, stored = estimated(file, config, "--tz=+03:00"), export(tmp_path / "db")
    assert set(stored.minutes) == {60}
    for name in ("dhi", "dni", "poa_global"):
        assert (stored[name] - wanted[name]).abs().max() <= 0.1 + 1e-9


def test_minutes_with_their_spread_export_as_estimate_gives_them(tmp_path):
    noise, config = np.random.default_rng(3).uniform(0, 30, (4, len(GHI))), station_file(tmp_path)
    spread = {"ghi_sd": noise[1] / 3, "ghi_min": GHI - noise[2], "ghi_max": GHI + 1 + noise[3]}
    file = csv(tmp_path / "a.csv", ghi=GHI + noise[0] / 30, **spread)
    load(tmp_path / "db", config, file)
    wanted, stored = estimated(file, config), export(tmp_path / "db")
    assert stored.ghi_sd.to_numpy() == pytest.approx(spread["ghi_sd"], abs=0.051)
    for name in ("dhi", "dni", "poa_global"):
        assert (stored[name] - wanted[name]).abs().max() <= 0.1 + 1e-9


def test_files_with_other_roles_and_holes_give_the_same_in_either_order(tmp_path):
    config = station_file(tmp_path)
    one = csv(tmp_path / "a.csv", ghi=GHI.mask(GHI.index.minute == 5)[:200], temp_air=-3.5)
    other = csv(tmp_path / "b.csv", ghi=GHI[100:], wind_speed=4.2)
    assert "100 completed" in load(tmp_path / "1.db", config, one, other)
    load(tmp_path / "2.db", config, other, one)
    pd.testing.assert_frame_equal(stored := export(tmp_path / "1.db"), export(tmp_path / "2.db"))
    assert stored.ghi[100:].tolist() == GHI[100:].tolist()
    assert stored[["measured_temp_air", "measured_wind_speed"]].iloc[150].tolist() == [-3.5, 4.2]


def test_a_disagreement_keeps_the_stored_row_and_replace_keeps_a_copy_of_it(db, tmp_path):
    config, day = station_file(tmp_path), int(GHI.index[0].timestamp()) // 86400

    def cached_sum():
        with Database(db) as store:
            quarters = day_sums.quarters(
                store, of_station(store, "mast"), 1440 * day, 1440 * day + 1440
            )
        return quarters["sum ghi"].sum()

    load(db, config, csv(tmp_path / "a.csv", ghi=GHI))
    other, before = csv(tmp_path / "b.csv", ghi=GHI[:30] + 100), cached_sum()
    assert "30 disagreeing" in load(db, config, other)
    assert export(db).ghi.tolist() == GHI.tolist()
    assert "30 replaced" in load(db, config, other, "--replace")
    assert export(db).ghi.tolist() == pytest.approx([*GHI[:30] + 100, *GHI[30:]])
    assert cached_sum() - before == pytest.approx(3000, abs=0.5)
    with Database(db) as store, store.reading() as connection:
        old = sa.select(schema.replaced.c[schema.GHI]).order_by("minute")
        assert [tenths / 10 for tenths in connection.scalars(old)] == GHI[:30].tolist()


def test_a_time_that_has_a_period_keeps_it_and_an_older_file_leaves_the_present(db, tmp_path):
    whole, steep = csv(tmp_path / "all.csv", ghi=GHI), station_file(tmp_path, tilt=80)
    usual = station_file(tmp_path)
    load(db, usual, csv(tmp_path / "a.csv", ghi=pd.concat([GHI[100:150], GHI[200:]])))
    assert "200 of the rows lie in a period with another site" in load(db, steep, whole)
    wanted = [*estimated(whole, steep).poa_global[:100], *estimated(whole, usual).poa_global[100:]]
    assert export(db).poa_global.tolist() == pytest.approx(wanted, abs=0.1)
    with Database(db) as store:
        assert of_station(store, "mast").present().plant.planes[0].tilt == 35


def later_release(folder):
    """Return the package's data as a release with other models would ship it."""
    shutil.copytree(coefficients.FOLDER, folder)
    shutil.copytree(coefficients.FOLDER, folder / "0.2", ignore=shutil.ignore_patterns("0.*"))
    shipped, networks = coefficients.fitted_with(coefficients.shipped().id)

    def halved(layers):
        return [*layers[:-1], [*layers[-1][:4], *(weight // 2 for weight in layers[-1][4:])]]

    data = coefficients.pack(shipped.refit_e4, halved(shipped.layers))
    (folder / "coefficients.bin").write_bytes(data)
    data = coefficients.pack_networks({name: halved(each) for name, each in networks.items()})
    (folder / "networks.npz").write_bytes(data)
    tables = json.loads((folder / "bounds.json").read_text())
    narrower = {name: (np.array(rows) // 2).tolist() for name, rows in tables.items()}
    (folder / "bounds.json").write_text(json.dumps(narrower))
    return folder


@pytest.mark.parametrize(
    ("minutes", "more"),
    [(1, ""), (15, ""), (15, f"coefficients = '{coefficients.FIRST_RELEASE}/coefficients.bin'")],
    ids=["minutes", "quarters", "another file"],
)
def test_the_past_stays_put_when_a_release_ships_other_models(tmp_path, monkeypatch, minutes, more):
    ghi = GHI.resample(f"{minutes}min").mean().round(1)
    spread = {"ghi_sd": ghi.diff().abs().round(1) / 2}
    config, db = station_file(tmp_path, more=more), tmp_path / "db"
    old = csv(tmp_path / "a.csv", ghi=ghi, **spread)
    load(db, config, old)
    before = export(db)
    monkeypatch.setattr(coefficients, "FOLDER", later_release(tmp_path / "data"))
    new = csv(tmp_path / "b.csv", ghi=ghi.shift(1, "D"))
    load(db, config, old, new)
    after = export(db)
    pd.testing.assert_frame_equal(after[: len(ghi)], before)
    assert (estimated(old, station_file(tmp_path, name="new")).dhi - before.dhi).abs().max() > 10
    assert after.dhi[len(ghi) :].tolist() == pytest.approx(estimated(new, config).dhi, abs=0.11)


@pytest.mark.parametrize(("name", "networks"), [("1d9e61f1", 3145700386)])
def test_the_models_that_stored_rows_name_are_still_shipped(name, networks):
    """Before `make train` replaces released models, copy them to a folder such as data/0.2."""
    assert name in coefficients.ever_shipped()
    assert zlib.crc32(json.dumps(coefficients.fitted_with(name)[1]).encode()) == networks


def test_an_import_that_is_interrupted_stores_nothing(db, tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    station, table = load_station(station_file(tmp_path)), pd.DataFrame({"ghi": broken_days(15)})
    with Database(db, create=True) as store:
        with pytest.raises(KeyboardInterrupt):
            intervals.save(store, "mast", station, table, 1, report=interrupt)
        with store.reading() as connection:
            assert connection.execute(sa.select(schema.minutes)).first() is None


def test_a_bad_file_is_refused_and_the_others_are_stored(tmp_path):
    (tmp_path / "bad.csv").write_text("time,ghi\n2025-04-01T00:00Z,5\n2025-04-01T00:01Z,five\n")
    files = (tmp_path / "bad.csv", csv(tmp_path / "a.csv", ghi=GHI))
    done = pyranode("import", *files, "--config", station_file(tmp_path), "--db", tmp_path / "db")
    assert "bad.csv: line 3" in done.refusal()
    assert export(tmp_path / "db").ghi.tolist() == GHI.tolist()


def test_a_few_rows_need_their_interval_and_other_intervals_are_pointed_out(tmp_path):
    db, config = tmp_path / "db", station_file(tmp_path)
    few, later = (
        csv(tmp_path / "a.csv", ghi=GHI.iloc[[0, 15, 45]]),
        csv(tmp_path / "b.csv", ghi=GHI[30:31]),
    )
    assert "--interval" in pyranode("import", few, "--config", config, "--db", db).refusal()
    load(db, config, few, "--interval=15")
    load(db, config, later)
    assert export(db).minutes.tolist() == [15] * 4
    many = csv(tmp_path / "c.csv", ghi=GHI)
    done = pyranode("import", many, "--config", config, "--db", db, "--interval=15")
    assert "a row every 1 min" in done.refusal()
    assert "60 of the rows overlap" in load(db, config, many)


def test_many_rows_are_packed_as_single_ones_are():
    values = np.array([[-12.34, np.nan, 5e6, 0, 60, 2], [np.nan] * 4 + [0, 1], [np.nan] * 6])
    many = readings.packed_columns({"power": values, "dhi": values[[1, 2, 2]]})
    first, second = ([None if np.isnan(x) else x for x in row] for row in values[:2])
    singles = [readings.packed({"power": first, "dhi": second}), readings.packed({"power": second})]
    assert many == {key: [*(each[key] for each in singles), None] for key in singles[0]}


def test_init_says_that_it_guessed_the_zone_and_never_reads_stamps_by_a_guess(tmp_path):
    site = ("--lat=35.7", "--lon=143", "--tilt=35", "--azimuth=180", "--file=mast.dat")
    assert "+10:00 is a guess" in pyranode("init", *site, "-o", tmp_path / "a").err
    assert load_station(tmp_path / "a").source.tz is None
    assert "a guess" not in pyranode("init", *site, "--tz=Asia/Tokyo", "-o", tmp_path / "b").err
    station = load_station(tmp_path / "b")
    assert (station.timezone, station.source.tz) == ("Asia/Tokyo", "Asia/Tokyo")


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        (
            ["--topic=a/b", "--field=x.y", "--mqtt=mqtt://127.0.0.1"],
            {"topic": "a/b", "field": "x.y"},
        ),
        (["--modbus=COM3", "--sensor=smp", "--interval=5"], {"modbus": "COM3", "interval": 5}),
        (["--file=/a.dat", "--column=ghi=R s"], {"columns": {"ghi": "R s"}}),
    ],
)
def test_init_writes_each_kind_of_source(tmp_path, options, wanted):
    done = pyranode("init", "--lat=35", "--lon=9", "--tilt=35", *options, "-o", tmp_path / "s")
    assert "pyranode collect --config" in done.err
    assert load_station(tmp_path / "s").source.model_dump(include=set(wanted)) == wanted


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ('file = "a"\ntopic = "b"', "one of file, topic and modbus"),
        ('topic = "a/#"', "no + or #"),
        ('topic = "a"\ntz = "UTC"', "tz is for a file"),
        ('topic = "a"', "has no broker"),
        ('topic = "a"\ninterval = 7', "divide an hour"),
        ('file = "a"\ntz = "Mars"', "source.tz cannot be 'Mars'"),
        ('modbus = "127.0.0.1:502"', "Give tcp://HOST"),
        ('modbus = "COM3"', "[channels.ghi]"),
    ],
)
def test_a_wrong_source_is_refused_with_its_remedy(tmp_path, source, message):
    config = station_file(tmp_path, source)
    assert message in pyranode("collect", "--config", config, "--db", tmp_path / "db").refusal()
