"""Albedo, horizon, rows and the rear side, against pvlib and against cases worked out by hand."""

import json

import numpy as np
import pandas as pd
import pvlib
import pytest
import tomlkit
from numpy.testing import assert_allclose
from pvlib.bifacial import infinite_sheds

import pyranode
from pyranode.station.config import load_station
from pyranode.store.db.database import Database
from pyranode.store.periods.period import of_stations
from pyranode.store.read.live import current_values
from pyranode.store.state.snapshot import snapshots
from pyranode.store.write import intervals
from pyranode_core import flags
from support import needs, records
from support.api import get
from support.command import flags_of
from support.command import pyranode as command
from support.skies import SOUTH, TOKYO, broken_days, clear_day, sun

WALL = {"tilt": 90, "azimuth": 180}
FIXED_ROWS = SOUTH | {"rows": {"height": 1.5, "width": 2, "gcr": 0.5}, "bifacial": True}
TRACKER_ROWS = {"tilt": 0, "azimuth": 180, "tracker": {"max_angle": 50, "gcr": 0.35}}
TRACKER_ROWS |= {"rows": {"height": 1.5, "width": 2}, "bifacial": True}
EAST_HILL = [[0, 0], [59, 0], [60, 25], [140, 25], [141, 0]]


@pytest.fixture
def plant(tmp_path):
    """Return a function that writes a station file, and gives its path."""

    def write(plane=SOUTH, **keys):
        settings = (
            TOKYO
            | keys
            | {"name": "roof"}
            | {"planes": [plane], "channels": {"ghi": {"sensitivity": 10}}}
        )
        (tmp_path / "station.toml").write_text(tomlkit.dumps(settings))
        return tmp_path / "station.toml"

    return write


def estimated(ghi, config, *options):
    table = ghi.to_frame("ghi") if isinstance(ghi, pd.Series) else ghi
    table.rename_axis("time").to_csv(config.with_name("in.csv"))
    return command("estimate", config.with_name("in.csv"), "--config", config, *options).table()


def raised(table, flag):
    return (table["flags"] & flag > 0).to_numpy()


@pytest.mark.parametrize("plane", [FIXED_ROWS, TRACKER_ROWS], ids=["fixed", "tracker"])
def test_rows_and_their_rear_agree_with_pvlib(plant, plane):
    made = estimated(broken_days(2), plant(plane | {"albedo": 0.3}))
    place = sun(made.index, **TOKYO).query("zenith < 85")
    made, angles, gcr = made.loc[place.index], (35, 180), 0.5
    if "tracker" in plane:
        turned = pvlib.tracking.singleaxis(place.zenith, place.azimuth, 0, 180, **plane["tracker"])
        angles, gcr = (turned.surface_tilt, turned.surface_azimuth), 0.35
    theirs = infinite_sheds.get_irradiance(
        *angles, place.zenith, place.azimuth, gcr, 1.5, 2 / gcr, made.ghi, made.dhi, made.dni, 0.3,
        model="haydavies", dni_extra=place.extra,
    )  # fmt: skip
    assert_allclose(made.poa_global, theirs.poa_front, atol=1.5)
    assert_allclose(made.poa_rear, theirs.poa_back, atol=0.5)


@pytest.mark.parametrize("transposition", ["hay", "perez"])
def test_close_rows_shade_in_winter_and_distant_ones_do_not(plant, transposition):
    ghi, plane = clear_day("2025-12-21"), SOUTH | {"transposition": transposition}
    alone = estimated(ghi, plant(plane)).poa_global.sum()
    close, distant = (
        estimated(ghi, plant(plane | {"rows": {"height": 1, "width": 2, "gcr": gcr}}))
        for gcr in (0.8, 0.01)
    )
    assert close.poa_global.sum() < 0.75 * alone
    assert distant.poa_global.sum() == pytest.approx(alone, rel=0.01)
    assert "poa_rear" not in close


@pytest.mark.parametrize(
    ("tilt", "share"),
    [
        (0, 1),
        # Behind a ring of height h, a wall sees (π/2 - h - sin h cos h)/π of the sky, and the
        # pyranometer cos² h.
        (90, (np.pi / 2 - np.pi / 6 - 0.5 * 0.75**0.5) / np.pi / 0.75),
    ],
)
def test_a_ring_of_hills_worked_out_by_hand(plant, tilt, share):
    config = plant({"tilt": tilt, "azimuth": 90}, horizon=[[0, 30]])
    made = estimated(clear_day(), config)
    elevation = 90 - sun(made.index, **TOKYO).zenith
    behind, above = made[elevation.between(4, 29)], made[elevation > 31]
    assert raised(behind, flags.BEHIND_HORIZON).all()
    assert not raised(above, flags.BEHIND_HORIZON).any()
    assert (behind.dni == 0).all()
    assert_allclose(behind.dhi, behind.ghi)
    assert_allclose(behind.poa_sky_diffuse, share * behind.ghi, rtol=0.002, atol=0.01)
    assert above.dni[45:].min() > 500


@pytest.mark.parametrize("transposition", ["hay", "perez"])
@pytest.mark.parametrize("step", [1, 30])
def test_a_level_plane_is_not_shaded_twice(plant, step, transposition):
    config = plant({"tilt": 0, "azimuth": 0, "transposition": transposition}, horizon=EAST_HILL)
    made = estimated(broken_days(1).resample(f"{step}min").mean(), config)
    made = made[sun(made.index, **TOKYO).zenith.between(0, 77)]
    assert_allclose(made.poa_global, made.ghi, rtol=0.004, atol=0.1)


@pytest.mark.parametrize(
    ("step", "model"), [(1, "window-net"), (15, "window-net"), (60, "hindsight-net")]
)
def test_the_hills_shadow_is_not_taken_for_cloud(plant, step, model):
    clear = clear_day()
    place, diffuse = sun(clear.index, **TOKYO), pyranode.estimate(clear, **TOKYO, **SOUTH).dhi
    hidden = (place.zenith > 65) & place.azimuth.between(60, 140)
    open_sky, shaded = (
        each.resample(f"{step}min").mean()
        for each in (clear, clear.mask(hidden, diffuse.to_numpy()))
    )
    truth = estimated(open_sky, plant(), "--model", model).dhi
    unaware = estimated(shaded, plant(), "--model", model).dhi
    aware = estimated(shaded, plant(horizon=EAST_HILL), "--model", model).dhi
    after = slice(hidden[hidden].index[-1], hidden[hidden].index[-1] + pd.Timedelta("2h"))
    left, without = (aware - truth)[after], (unaware - truth)[after]
    assert left.clip(0).mean() < 0.5 * without.clip(0).mean()  # cloud would mean more diffuse
    assert left.abs().mean() < without.abs().mean()


def test_perez_finds_no_circumsolar_light_behind_a_hill(plant):
    wall = {"tilt": 90, "azimuth": 90, "transposition": "perez"}
    made = estimated(0.3 * clear_day(), plant(wall, horizon=EAST_HILL))
    behind = made[raised(made, flags.BEHIND_HORIZON) & (made.dni == 0)][:-2]
    assert len(behind) > 60
    assert (behind.poa_sky_diffuse < 0.4 * behind.ghi).all()


PVGIS_JSON = [{"A": a, "H_hor": h} for a, h in ((-180, 1), (-90, 20), (0, 2), (90, 5), (180, 1))]
HORIZON_FILES = {
    "pvgis.json": json.dumps({"outputs": {"horizon_profile": PVGIS_JSON}}),
    "pvgis.csv": "Latitude (deg.): 45.0\r\n\r\n"
    "A\t\tH_hor\t\tA_sun(w)\t\tH_sun(w)\t\tA_sun(s)\t\tH_sun(s)\r\n"
    + "".join(
        f"{p['A']:.1f}\t\t{p['H_hor']:.1f}\t\t-180.0\t\t0.0\t\t-180.0\t\t0.0\r\n"
        for p in PVGIS_JSON
    )
    + "\r\nA: Azimuth (0 = S, 90 = W, -90 = E) (degree)\r\n",
    "upload.txt": "1\n20\n2\n5\n",
    "compass.csv": "azimuth,elevation\n0,1\n90,20\n180,2\n270,5\n",
    "pvsyst.csv": "Azimuth;Height\n-180,0;1,0\n-90,0;20,0\n0,0;2,0\n90,0;5,0\n",
    "pvsyst.HOR": "PVObject_=pvHorizon\n NPtsEff=4\n Point_1=-180.0,1.0\n Point_2=-90.0,20.0\n"
    " Point_3=0.0,2.0\n Point_4=90.0,5.0\n Point_5=0.0,0.0\nEnd of PVObject pvHorizon\n",
}


@pytest.mark.parametrize("latitude", [35, -35])
@pytest.mark.parametrize("name", HORIZON_FILES)
def test_a_horizon_files_azimuths_are_turned_to_the_compass(plant, tmp_path, name, latitude):
    (tmp_path / name).write_text(HORIZON_FILES[name])
    points = dict(load_station(plant(horizon=name, latitude=latitude)).horizon)
    north, south = (2, 1) if name.startswith("pvsyst") and latitude < 0 else (1, 2)
    assert [points[azimuth] for azimuth in (0, 90, 180, 270)] == [north, 20, south, 5]


def test_a_finely_surveyed_horizon_keeps_its_shape_and_fits_a_logger(plant):
    azimuths = np.arange(0, 360, 0.5)
    elevations = (10 + 8 * np.sin(np.radians(7 * azimuths))).round(2)
    station = load_station(plant(horizon=np.column_stack([azimuths, elevations]).tolist()))
    assert_allclose(np.interp(azimuths, *np.array(station.horizon).T), elevations, atol=0.4)
    assert len(records.description(station)) < 4096


@pytest.mark.parametrize(
    ("plane", "keys", "words"),
    [
        ({"albedo": [0.2] * 11}, {}, "a list of twelve"),
        ({"albedo": 20}, {}, "from 0 to 1"),
        ({"albedo": "measured"}, {}, "no values of ghi_up or albedo"),
        ({"bifacial": True}, {}, "Add rows"),
        ({"rows": {"height": 1, "width": 2}}, {}, "need gcr"),
        ({"rows": {"height": 0.3, "width": 4, "gcr": 0.4}}, {}, "below the ground"),
        (TRACKER_ROWS | {"rows": FIXED_ROWS["rows"]}, {}, "different gcr"),
        (TRACKER_ROWS | {"tilt": 30}, {}, "level tracker axis"),
        ({}, {"horizon": [[-90, 5]]}, "0 to 360"),
        ({}, {"horizon": "absent.csv"}, "Check the path"),
        ({}, {"horizon": "station.toml"}, "no table of azimuths"),
        ({}, {"horizon": "half.csv"}, "do not show where north is"),
    ],
)
def test_a_plant_that_cannot_be_is_refused_with_a_remedy(plant, tmp_path, plane, keys, words):
    (tmp_path / "half.csv").write_text("0,1\n90,20\n120,2\n")
    clear_day().rename("ghi").rename_axis("time").to_csv(tmp_path / "in.csv")
    config = plant(SOUTH | plane, **keys)
    assert words in command("estimate", tmp_path / "in.csv", "--config", config).refusal()


def albedo_of(made):
    return 2 * made.poa_ground_diffuse / made.ghi.where(made.ghi > 100)


def test_twelve_albedos_follow_the_months_at_the_site(tmp_path):
    ghi, twelve = clear_day("2025-03-31", 2), [0.1, 0.1, 0.7, 0.3, *[0.1] * 8]
    made = pyranode.estimate(ghi, **TOKYO, **WALL, albedo=twelve)
    assert_allclose(albedo_of(made)[:1440].dropna(), 0.7)
    assert_allclose(albedo_of(made)[1440:].dropna(), 0.3)
    ghi.rename("ghi").rename_axis("time").to_csv(tmp_path / "in.csv")
    options = flags_of(TOKYO | WALL | {"albedo": ",".join(map(str, twelve))})
    table = command("estimate", tmp_path / "in.csv", *options).table()
    assert_allclose(table.poa_global, made.poa_global, atol=0.0051)


def snowfall():
    """Grass for a day and then snow, with a sensor that reads 0 from the fourth day on."""
    ghi = clear_day(days=12)
    albedo = np.repeat([0.25, 0.8, 0.8, *[0] * 9], 1440)
    return pd.DataFrame({"ghi": ghi, "ghi_up": (ghi * albedo).round(1)})


def test_a_measured_albedo_follows_the_past_and_says_when_something_stands_in():
    table = snowfall()
    made = pyranode.estimate(table, **TOKYO, **WALL, albedo="measured")
    noons = made.iloc[720::1440]
    assert albedo_of(noons).iloc[0] == pytest.approx(0.25, abs=0.001)
    assert_allclose(albedo_of(noons).iloc[[1, 2, 3, 9]], 0.8, atol=0.001)
    assert_allclose(albedo_of(noons).iloc[10:], 0.2)
    assert raised(noons, flags.ALBEDO_ASSUMED).tolist() == [False] * 3 + [True] * 9
    above = noons.poa_high - noons.poa_global
    assert above.iloc[2] < above.iloc[3] < above.iloc[10]
    part = pyranode.estimate(table[:2100], **TOKYO, **WALL, albedo="measured")
    pd.testing.assert_frame_equal(part, made[:2100], check_exact=True)


def test_more_light_from_the_ground_than_from_the_sky_is_not_believed():
    table = pd.DataFrame({"ghi": clear_day(), "ghi_up": 1.1 * clear_day()})
    made = pyranode.estimate(table, **TOKYO, **WALL, albedo="measured")[600:800]
    assert_allclose(albedo_of(made), 0.2)
    assert raised(made, flags.ALBEDO_ASSUMED).all()


@pytest.mark.parametrize(
    ("column", "value"), [("albedo", 0.6), ("Albedo [%]", 60), ("SW_OUT", None)]
)
def test_a_files_albedo_is_found_by_its_name(plant, column, value):
    table = pd.DataFrame({"ghi": clear_day(), column: value or 0.6 * clear_day()})
    made = estimated(table, plant(WALL | {"albedo": "measured"}))
    assert_allclose(albedo_of(made).dropna(), 0.6, atol=0.002)


def test_a_stored_plant_gives_what_estimate_gives_in_exports_sums_and_live(plant, db):
    config = plant(FIXED_ROWS | {"albedo": "measured"}, horizon=EAST_HILL, timezone="+09:00")
    table, station = snowfall()[: 5 * 1440 + 720], load_station(config)
    with Database(db, create=True) as store:
        intervals.save(store, station.name, station, table, 1)
    wanted, stored = estimated(table, config), command("export", "--db", db).table()
    pd.testing.assert_frame_equal(stored[wanted.columns], wanted)
    last_day = command("export", "--db", db, "--start", "2025-04-06").table()
    pd.testing.assert_frame_equal(last_day[wanted.columns], wanted[5 * 1440 :])
    day = command("export", "--db", db, "--every", "1d").table().iloc[1]
    minutes = wanted[1440:2880].sum(numeric_only=True) / 60000
    assert day.poa_rear_kwh == pytest.approx(minutes.poa_rear, abs=1e-3)
    assert (
        minutes.poa_low < day.poa_low_kwh < minutes.poa_global < day.poa_high_kwh < minutes.poa_high
    )
    live = get(db)["latest"]
    for name in ("poa_global", "poa_rear", "poa_high", "flags"):
        assert live[name] == pytest.approx(wanted[name].iloc[-1], abs=0.06)


def test_loggers_whose_minutes_arrive_together_each_get_their_own_plane(plant, tmp_path):
    ghi, wanted = broken_days(1)[600:720], []
    own = {"dark": {"albedo": 0.1}, "snowy": {"albedo": 0.8}, "tied": {"correction": {"sky": 0.8}}}
    for name, keys in own.items():
        config = plant(WALL | keys)
        station = load_station(config).model_copy(update={"name": name})
        records.fill(tmp_path / "db", station, ghi)
        wanted.append(estimated(ghi, config).poa_global.iloc[-1])
    with Database(tmp_path / "db") as store:
        newest = [each.latest for each in snapshots(store)]
        found = current_values(store, newest, of_stations(store, None))
    assert [values["poa_global"] for _, values in found] == pytest.approx(wanted, abs=0.11)


def test_a_loggers_minutes_are_split_again_behind_a_horizon_that_is_amended_in(plant, tmp_path):
    db, ghi = tmp_path / "s.db", clear_day()
    records.fill(db, load_station(plant()), ghi)
    config = plant(horizon=EAST_HILL)
    said = command("amend", "--db", db, "--config", config, "--start", "2025-03-01")
    assert "up to 25°" in said.out + said.err
    stored = command("export", "--db", db).table()
    as_stored = stored[["ghi", "ghi_sd", "ghi_min", "ghi_max"]]
    assert_allclose(stored.poa_global, estimated(as_stored, config).poa_global, atol=0.011)
    assert raised(stored, flags.BEHIND_HORIZON).sum() > 100


@pytest.mark.parametrize("transposition", ["hay", "perez"])
def test_the_bounds_hold_on_a_measured_plane(transposition):
    measured, site = needs.station("graz")
    measured = measured["2017-04":"2017-09"]
    made = pyranode.estimate(
        measured.ghi, **site, tilt=30, azimuth=180, transposition=transposition
    )
    rows = (made.kt > 0) & (made.ghi > 100) & measured.poa_30_180.notna()
    assert 0.85 < measured.poa_30_180.between(made.poa_low, made.poa_high)[rows].mean() < 0.97
