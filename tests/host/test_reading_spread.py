"""GHI's spread is read for GHI's own sensor, and never at GHI's cost. All values are made up."""

import io

import numpy as np
import pandas as pd
import pytest

from pyranode.cli.common import inputs
from pyranode.cli.common.groups import Place, Reading
from pyranode.formats.exports import Heading, write_table
from pyranode.formats.reading import read_measurements
from pyranode.irradiance.observed import Observed
from pyranode.quality.components import Comparison
from pyranode.quality.findings import findings, input_warnings
from pyranode.station.roles import SPREAD
from pyranode.station.site import Site
from support.skies import TOKYO, clear_day

NAN = np.nan
ALL = {"ghi": 500, "ghi_sd": 12.5, "ghi_min": 470, "ghi_max": 540}
HEADER, CELLS = "ghi,ghi_sd,ghi_min,ghi_max", "500,12.5,470,540"


def table(header, rows, step="1min"):
    """Return CSV text. One row, given as text, stands for eight alike."""
    rows = [rows] * 8 if isinstance(rows, str) else rows
    times = pd.date_range("2024-06-21 03:00", periods=len(rows), freq=step)
    lines = [f"{time:%Y-%m-%dT%H:%M:%SZ},{row}" for time, row in zip(times, rows, strict=True)]
    return "\n".join([f"time,{header}", *lines, ""])


def toa5(names, units, processing, cells):
    rows = [f'"2024-06-21 03:0{n}:00",{n},{cells}' for n in range(8)]
    top = ["TOA5,roof,CR1000", f"TIMESTAMP,RECORD,{names}", f"TS,RN,{units}", f",,{processing}"]
    return "\n".join([*top, *rows, ""])


@pytest.fixture
def read(tmp_path):
    """Read with the spread, and check that all else is as it is without."""

    def read(text, **options):
        path = tmp_path / "file"
        path.write_text(text, "utf-8")
        plain = read_measurements(path, tz="UTC", **options)
        found = read_measurements(path, tz="UTC", spread=True, **options)
        assert not set(plain.table) & set(SPREAD)
        others = found.table.drop(columns=list(SPREAD), errors="ignore")
        pd.testing.assert_frame_equal(others, plain.table, check_exact=True)
        return found

    return read


def first(found):
    return pytest.approx(found.table.iloc[0].to_dict(), nan_ok=True)


@pytest.mark.parametrize(
    "header",
    [
        HEADER,
        "GHI [W/m²],GHI Std Dev [W/m²],GHI Minimum,Max GHI (W/m2)",
        "GHI_CMP11_Avg,GHI_CMP11_Std,GHI_CMP11_Min,GHI_CMP11_Max",
        "GHI 1-min mean,GHI 1-min sd,GHI 1-min min,GHI 1-min max",
        "Global Horizontal [W/m^2],Global (stdev) [W/m^2],Global (min),Global (max)",
        "GHI,GHI,GHI,GHI\n,Avg,Std,Min,Max",
    ],
)
def test_the_spread_has_ghis_name_with_a_statistic(read, header):
    assert first(read(table(header, CELLS))) == ALL


def test_only_what_the_file_holds_is_returned_and_named(read):
    found = read(table("ghi,ghi_max,dhi,dhi_sd", "500,540,90,3"), wants=["dhi"])
    assert first(found) == {"ghi": 500, "dhi": 90, "ghi_max": 540}
    assert "Columns: ghi is 'ghi', dhi is 'dhi', ghi_max is 'ghi_max'." in found.notes


def test_the_time_of_a_campbell_maximum_is_no_value(read):
    text = toa5(
        "SlrkW_Avg,SlrkW_TMx,SlrkW_Max,SlrkW_TMn,SlrkW_Min,SlrkW_Std,WS_Std",
        "kW/m^2,kW/m^2,kW/m^2,kW/m^2,kW/m^2,kW/m^2,m/s",
        "Avg,TMx,Max,TMn,Min,Std,Std",
        '0.5,"2024-06-21 02:59:10",0.54,"2024-06-21 02:59:40",0.47,0.0125,2',
    )
    assert first(read(text)) == ALL


@pytest.mark.parametrize(
    ("mine", "my_sd", "other", "other_sd"),
    [
        ("ghi_2", "ghi_2_sd", "ghi", "ghi_sd"),
        ("ghi", "ghi_sd", "ghi_2", "ghi_sd_2"),
        ("Slr_Avg(2)", "Slr_Std(2)", "Slr_Avg(1)", "Slr_Std(1)"),
        ("Global (roof)", "Global (roof) sd", "Global (mast)", "Global (mast) sd"),
        ("Global_Wm2_Avg", "Global_Wm2_Std", "Global_mV_Avg", "Global_mV_Std"),
        ("CM11", "CM11_sd", "ghi", "ghi_sd"),
    ],
)
def test_another_sensors_spread_is_never_taken(read, mine, my_sd, other, other_sd):
    both = table(f"{other},{other_sd},{mine},{my_sd}", "400,7,500,12.5")
    assert first(read(both, columns={"ghi": mine})) == {"ghi": 500, "ghi_sd": 12.5}
    theirs = table(f"{other},{other_sd},{mine}", "400,7,500")
    assert first(read(theirs, columns={"ghi": mine})) == {"ghi": 500}


@pytest.mark.parametrize("header", ["ghi,ghi,ghi_sd", "ghi,ghi_sd,ghi_sd"])
def test_a_name_that_fits_two_sensors_is_left_out(read, header):
    found = read(table(header, "500,400,7"), columns={"ghi": "2"})
    assert first(found) == {"ghi": 500}
    assert "Left out ghi_sd" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("ghi [kW/m2],ghi_max", "0.5,0.54"),
        ("ghi [kW/m2],ghi_max [W/m2]", "0.5,540"),
        ("ghi [kJ/m2],ghi_max [W/m2]", "30,540"),
    ],
)
def test_the_unit_is_the_columns_own_or_else_ghis(read, header, cells):
    assert first(read(table(header, cells))) == {"ghi": 500, "ghi_max": 540}


def test_a_small_deviation_is_not_taken_for_a_wrong_unit(read):
    assert "below 2" not in " ".join(read(table("ghi,ghi_sd", ["500,0.4"] * 30)).notes)


@pytest.mark.parametrize("cell", ["", "NAN", "-999", "7999", "-99.9", "INF", "fault", "-3"])
def test_a_bad_cell_is_missing(read, cell):
    found = read(table(HEADER, [f"500,{cell},470,540", *[CELLS] * 7]))
    assert first(found) == ALL | {"ghi_sd": NAN}
    assert found.table.iloc[1].to_dict() == ALL


def test_there_is_no_spread_where_there_is_no_ghi(read):
    assert read(table(HEADER, ["-999,0,0,0", CELLS])).table.iloc[0].isna().all()


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("ghi,ghi_sd,ghi_max", "500,12.5,03:00:10"),
        ("ghi,ghi_sd,ghi_max\n,W/m2,W/m2,mV", "500,12.5,4.9"),
        ("ghi [kW/m2],ghi_sd,ghi_max", "0.5,0.0125,540"),
        ("ghi,ghi_sd,ghi_max", ["500,12.5,998", "500,12.5,1.003"] * 4),
    ],
)
def test_a_broken_column_is_left_out_with_a_note(read, header, cells):
    found = read(table(header, cells))
    assert first(found) == {"ghi": 500, "ghi_sd": 12.5}
    assert any(note.startswith("Left out") and "ghi_max" in note for note in found.notes)


def test_decimal_commas_are_read_beside_a_word(read):
    text = table(HEADER, [CELLS, "500,n.v.,470,540"]).replace(",", ";").replace("12.5", "12,5")
    assert first(read(text)) == ALL


def test_a_row_with_nothing_but_a_spread_is_skipped(read):
    lines = table(HEADER, CELLS).splitlines()
    assert len(read("\n".join([*lines[:4], ",,1,2,3", *lines[4:]])).table) == 8


def test_repeats_that_differ_only_in_the_spread_keep_their_ghi(read):
    again = table(HEADER, "500,99,470,540").split("\n", 1)[1]
    assert first(read(table(HEADER, CELLS) + again)) == ALL | {"ghi_sd": NAN}


def test_a_header_alone_gives_empty_columns(read):
    assert list(read(table(HEADER, [])).table) == list(ALL)


def test_faster_rows_give_the_spread_of_all_their_samples(read):
    samples = np.random.default_rng(0).uniform(100, 900, (18, 10))
    rows = [f"{x.mean()},{x.std()},{x.min()},{x.max()}" for x in samples]
    rows[-1] = f"{samples[-1].mean()},,,"
    found = read(table(HEADER, rows, "10s")).table
    expected = [[x.mean(), x.std(), x.min(), x.max()] for x in samples.reshape(3, 60)]
    expected[-1][1:] = [NAN] * 3
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("kind", ["csv", "toa5", "parquet"])
def test_an_export_gives_its_spread_back(tmp_path, kind):
    starts = pd.date_range("2024-06-21 03:00Z", periods=8, freq="min", name="time")
    results = pd.DataFrame(ALL | {"dhi": 90, "kt": 0.5, "mf": 0, "sky": "a", "flags": 0}, starts)
    write_table([results], written := io.BytesIO(), kind, Heading("roof"))
    (path := tmp_path / "export").write_bytes(written.getvalue())
    found = read_measurements(path, spread=True)
    assert "export" in found.notes[0]
    assert first(found) == ALL


def bsrn(deviations):
    lines = ["*U0001", " 99  6 2024  1", "*U0004", " -1 -1 -1", " 15  2", "Street", "X" * 40]
    lines += ["X" * 40, " 125.000 319.000   40 XXXXX", " -1 -1 -1", "   0  1", "*U0100"]
    for minute, sd in enumerate(deviations):
        lines += [
            f" 21 {180 + minute:4}    500 {sd:>5}  470  540    600   2.6  590  610",
            "             90   0.5   89   91    350   3.2  348  360     20.0  49.0 1012",
        ]
    return "\n".join([*lines, ""])


def test_bsrn(read):
    found = read(bsrn(["12.5", "-99.9", "*****"]), wants=["dhi", "dni"])
    assert first(found) == ALL | {"dhi": 90, "dni": 600}
    assert list(found.table["ghi_sd"].isna()) == [False, True, True]


def test_solrad_has_a_deviation_that_goes_with_a_flagged_ghi(read):
    rows = [
        f" 2024 173  6 21 18 {minute:2} 18.000  20.00   500.0 {flag}   600.0 0    90.0 0"
        "     5.9 0    43.6 0    12.500     2.280     0.431     0.066"
        for minute, flag in enumerate([0, 1])
    ]
    found = read("\n".join([" Town", "   35.00000 -106.00000 1600 -7  version 1", *rows, ""]))
    assert first(found) == {"ghi": 500, "ghi_sd": 12.5}
    assert found.table.iloc[1].isna().all()


def test_a_command_gets_the_spread_on_request_and_no_empty_column(tmp_path):
    (path := tmp_path / "file").write_text(table(HEADER, "500,12.5,,540"))
    assert list(inputs.read(path, Reading(), Place(0, 0)).table) == ["ghi"]
    found = inputs.read(path, Reading(), Place(0, 0), spread=True)
    assert list(found.table) == ["ghi", "ghi_sd", "ghi_max"]


def test_the_quality_tests_do_not_take_the_spread_for_sensors():
    ghi = clear_day(days=2)
    plain = pd.DataFrame({"ghi": ghi, "dhi": 0.2 * ghi})
    # As sensors, these would be stuck, missing and impossible.
    extended = plain.assign(ghi_sd=0.0, ghi_min=NAN, ghi_max=2400.0)
    without, beside = (Observed.of(each, Site(**TOKYO)) for each in (plain, extended))
    assert [x.as_json() for x in findings(beside)] == [x.as_json() for x in findings(without)]
    assert input_warnings(beside) == input_warnings(without)
    np.testing.assert_array_equal(Comparison(beside).fraction(), Comparison(without).fraction())
