import json

import numpy as np
import pandas as pd
import pytest

from support import needs
from support.command import flags_of, pyranode
from support.skies import TOKYO, clear_day, sun


@pytest.fixture(scope="module")
def clean():
    """Nine clear days whose components add up."""
    ghi = clear_day(days=9)
    cos_zenith = np.cos(np.radians(sun(ghi.index, **TOKYO).zenith))
    dhi = 0.2 * ghi
    return pd.DataFrame({"ghi": ghi, "dhi": dhi, "dni": (ghi - dhi) / cos_zenith.clip(lower=0.03)})


def problems(tmp_path, table, site=TOKYO):
    table.round(2).rename_axis("time").to_csv(tmp_path / "in.csv")
    outcome = pyranode("check", tmp_path / "in.csv", *flags_of(site), "--json")
    assert outcome.code == 0, outcome.err
    found = [finding for finding in json.loads(outcome.out)["findings"] if finding["problem"]]
    return {finding["test"]: finding for finding in reversed(found)}


def test_clean_days_have_no_problem(tmp_path, clean):
    assert problems(tmp_path, clean) == {}
    said = pyranode("check", tmp_path / "in.csv", *flags_of(TOKYO)).out
    assert "no problems" in said
    assert "finds a clear sky" in said


@pytest.mark.parametrize(
    ("test", "role", "change"),
    [
        ("physically_possible", "ghi", lambda values: values + 1500),
        ("physically_possible", "dni", lambda values: values * 0 - 90),
        ("extremely_rare", "dni", lambda values: values * 0 - 9),
        ("extremely_rare", "dni", lambda values: 1330 + values / 1000),
        ("across_quantities", "dhi", lambda values: values * 5.3),
        ("closure", "dni", lambda values: values * 0.88),
        ("stuck", "ghi", lambda values: values * 0 + 850),
        ("gaps", "dhi", lambda values: values * np.nan),
    ],
)
def test_a_fault_is_counted_and_its_day_named(tmp_path, clean, test, role, change):
    table, hour = clean.copy(), slice("2025-04-03 11:00", "2025-04-03 11:59")
    table.loc[hour, role] = change(table.loc[hour, role])
    found = problems(tmp_path, table)[test]
    assert (found["count"], found["days"]) == (60, ["2025-04-03"])


def test_seven_percent_still_closes_and_a_night_offset_is_one_finding(tmp_path, clean):
    assert problems(tmp_path, clean.assign(dni=clean.dni * 0.92)) == {}
    found = problems(tmp_path, clean[["ghi"]].mask(clean.ghi == 0, -7))
    assert list(found) == ["night_offset"]
    assert "-7.0 W/m²" in found["night_offset"]["message"]


@pytest.mark.parametrize(
    ("minutes", "words"),
    [
        (-540, "9 hours (540 minutes) early"),
        (330, "5.5 hours"),
        (25, "25 minutes late"),
        (720, "12 hours"),
    ],
)
def test_a_shift_is_found_from_the_sun(tmp_path, clean, minutes, words):
    assert words in problems(tmp_path, clean.shift(minutes, "min"))["clock"]["message"]


def test_graz_has_ghi_and_dni_swapped_in_early_january(tmp_path):
    measured, site = needs.station("graz")
    found = problems(tmp_path, measured, site)["swapped"]
    assert "GHI and DNI" in found["message"]
    assert found["days"][0] <= "2017-01-04"
    assert found["days"][-1] < "2017-01-20"


@pytest.mark.slow
def test_abashiri_raises_no_alarm_until_it_is_shifted(tmp_path):
    measured, site = needs.station("abashiri")
    assert not problems(tmp_path, measured, site).keys() & {"clock", "swapped"}
    assert (
        "1 hour (60 minutes) late"
        in problems(tmp_path, measured.shift(1, "h"), site)["clock"]["message"]
    )
    summer = pd.concat(
        [measured[:"2023-03"], measured["2023-04":"2023-09"].shift(1, "h"), measured["2023-10-02":]]
    )
    days = problems(tmp_path, summer, site)["clock"]["days"]
    assert (days[0][:7], days[-1][:7]) in [
        (a, b) for a in ("2023-03", "2023-04") for b in ("2023-09", "2023-10")
    ]


def test_a_shade_ball_that_is_off_is_found_though_the_components_close(tmp_path, clean):
    table = clean.copy()
    table.loc["2025-04-03", ["dhi", "dni"]] = table.assign(dhi=table.ghi, dni=0).loc["2025-04-03"]
    assert problems(tmp_path, table)["unshaded"]["days"] == ["2025-04-03"]


def test_a_latitude_of_the_wrong_sign_is_named(tmp_path):
    summer = clear_day("2025-06-15", 4).rename("ghi").to_frame()
    assert "--lat" in problems(tmp_path, summer, TOKYO | {"latitude": -35.69})["clock"]["message"]


def test_clean_hourly_means_have_no_problem(tmp_path, clean):
    assert problems(tmp_path, clean.resample("1h").mean()) == {}


def test_other_commands_warn_of_a_shift_and_a_calibration_refuses(tmp_path, clean):
    clean.shift(1, "h").rename_axis("time").to_csv(tmp_path / "in.csv")
    arguments = [tmp_path / "in.csv", *flags_of(TOKYO)]
    assert "1 hour" in pyranode("estimate", *arguments, "--tilt=0", "--azimuth=0").err
    assert "no fit can be trusted" in pyranode("calibrate", "split", *arguments).refusal()


def test_ghi_that_is_frozen_from_noon_on_is_not_taken_for_a_tilted_sensor(tmp_path, clean):
    ghi = clean[["ghi"]].copy()
    ghi.loc["2025-04-03 12:00":"2025-04-05 12:00"] = 850
    found = problems(tmp_path, ghi)
    assert "stuck" in found
    assert "tilted" not in found
