"""Faults put into real years, false days on the untouched ones, and the collector's cost.

The thresholds were chosen on CHOSEN_ON and the short stations, and not on SCORED. Whatever day is
named on untouched data counts as false, even if the fault or the haze was real.
"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from benchmarks.report import finish, note
from pyranode.irradiance.observed import Observed
from pyranode.quality.findings import OF_LIGHT, findings, input_problems, sensor_review
from pyranode.quality.sensor.days import Days, summarise
from pyranode.quality.sensor.review import Review
from pyranode.station.site import Plant, Site
from pyranode.store.db.database import Database
from pyranode.store.state import sensor_watch
from pyranode.store.write import intervals
from support import needs

SCORED = [
    ("dtu_lyngby", "2017", "2017"),
    ("dtu_lyngby", "2018", "2018"),
    ("dtu_lyngby", "2024", "2025"),
    ("abashiri", None, None),
    ("cachoeira_paulista", None, None),
    ("golden_15min", None, None),
]
CHOSEN_ON = [
    ("dtu_lyngby", "2015", "2016"),
    *((name, None, None) for name in ("qiqihar", "graz", "golden_best_hourly")),
    *((name, None, None) for name in ("desert_rock_3min", "penn_state_3min", "bondville_2023")),
]
TESTS = ("reads_low", "shaded", "leaning", "covered")
LOSSES, TILTS = (10, 5, 3), (1, 1.5, 2, 3)
SITES = pd.read_csv(needs.data("stations/sites.csv"), index_col="site")


def load(name, first=None, last=None, poa=None):
    table, site = needs.station(name)
    table = table.loc[first:last].rename(columns={poa: "poa"}).filter(["ghi", "dhi", "dni", "poa"])
    return Observed.of(table, Site(**site), int(SITES.step_minutes[name]))


def with_ghi(observed, ghi):
    return replace(observed, columns={"ghi": ghi})


def review(observed):
    """The tests as `check` runs them."""
    return sensor_review(observed, input_problems(observed), None)


def verdicts(reviewed):
    return {each.test: each for each in reviewed.verdicts if each.problem}


def delays(days, percent):
    """Days until the alert, for a loss that begins on every tenth day of the bright half."""
    numbers, found = days.numbers, []
    for onset in range(numbers[0] + 45, numbers[-1] - 21, 10):
        ahead = (numbers >= onset) & (numbers <= onset + 21)
        bright = (80 <= onset % 365.25 < 263) == (days.site.latitude > 0)
        measured = (numbers >= onset - 45) & (numbers < onset)
        if not bright or ahead.sum() < 18 or measured.sum() < 30:  # the station was off
            continue
        records = days.records[numbers <= onset + 90].copy()
        records["shares"][records["day"] >= onset, 0] *= 1 - percent / 100
        raised = verdicts(Review(Days(days.site, records)))["reads_low"].raised
        after = records["day"][raised & (records["day"] >= onset)]
        found.append(after[0] - onset + 1 if len(after) else np.inf)
    return found


def beam(observed):
    """Measured DNI, where the tracker had it, limited to what GHI allows."""
    most = np.maximum(observed["ghi"], 0) / np.maximum(observed.cos_zenith, 0.02)
    return np.clip(np.nan_to_num(observed["dni"]), 0, most) * (observed.cos_zenith > 0)


def shadow_days(observed):
    """Days found of a 20-minute shadow: at two times by the clock, and behind a mast."""
    ghi, step = observed["ghi"], observed.step
    shaded = np.maximum(0.3 * ghi, ghi - beam(observed) * observed.cos_zenith)  # clouds cast none
    clock = (observed.minutes + round(4 * observed.site.longitude)) % 1440
    azimuth = 150 if observed.site.latitude > 0 else 295
    off = pd.Series(np.abs(observed.angles[1] - azimuth) + 360 * (observed.cos_zenith < 0))
    passing = clock[off.groupby(observed.days).transform("idxmin")]
    found = []
    for start in (600, 850, passing - 10):
        share = (np.minimum(clock + step, start + 20) - np.maximum(clock, start)).clip(0) / step
        seen = verdicts(review(with_ghi(observed, ghi + share * (shaded - ghi))))["shaded"].seen
        found.append(int(seen.sum()))
    return found


def lean_found(observed, tilt, azimuth):
    """The tilt that is reported, if it is on at least ten days and in the right direction."""
    facing = pvlib.irradiance.aoi_projection(tilt, azimuth, *observed.angles).clip(0)
    ghi = observed["ghi"] + beam(observed) * (facing - observed.cos_zenith.clip(0))
    for each in review(with_ghi(observed, ghi)).findings():
        if each.test == "leaning" and each.figures["azimuth"] == azimuth and len(each.days) >= 10:
            return each.figures["tilt"]
    return None


def untouched(title, observed):
    """Each test's false days, and the days on which its alert would have stood."""
    reviewed = review(observed)
    counts = {
        test: (int(v.seen.sum()), int(v.raised.sum())) for test, v in verdicts(reviewed).items()
    }
    told = ", ".join(f"{test} {counts[test][0]} ({counts[test][1]})" for test in TESTS)
    note(f"{title}, {len(reviewed.days)} days; false days (days of alert): {told}")
    for each in reviewed.findings():
        note(f"    {each.as_warning()}")
    return reviewed, counts


def confirmed_shadows(observed, reviewed):
    """The shaded days on which GHI fell 10 % short of DHI and DNI, which stand elsewhere."""
    whole = observed["dhi"] + observed["dni"] * observed.cos_zenith
    other = summarise(with_ghi(observed, whole))
    other = other["shares"][np.searchsorted(other["day"], reviewed.days.numbers), 0]
    return int((reviewed.shade.dark & (reviewed.days.share < 0.9 * other)).any(axis=1).sum())


def scored():
    waits, shadows, leans = {percent: [] for percent in LOSSES}, [], {tilt: [] for tilt in TILTS}
    false, meridian, clocks, years = [], [], 0, 0
    for name, first, last in SCORED:
        observed = load(name, first, last)
        reviewed, counts = untouched(f"{name} {first or ''}", with_ghi(observed, observed["ghi"]))
        days, real = reviewed.days, confirmed_shadows(observed, reviewed)
        note(f"  shaded days that DHI and DNI confirm: {real}")
        false.append(counts | {"unconfirmed": counts["shaded"][0] - real})
        years += len(days) / 365
        for percent in LOSSES:
            waits[percent] += (own := delays(days, percent))
            note(f"  days to find a loss of {percent} %: {' '.join(f'{x:g}' for x in own)}")
        shadows += (own := shadow_days(observed))
        note(f"  days found of three shadows: {own}")
        for tilt in TILTS:
            leans[tilt] += (own := [lean_found(observed, tilt, way) for way in (90, 270)])
            note(f"  a lean of {tilt}° to the east and to the west is found as {own}")
        meridian += [lean_found(observed, 2, way) for way in (0, 180)]
        for late in (-8, 8):  # minutes, which look like 2°
            shifted = replace(observed, minutes=observed.minutes + late)
            clocks += verdicts(review(with_ghi(shifted, shifted["ghi"])))["leaning"].seen.sum() > 7
    figures = {"station_years_scored": years, "loss_onsets": len(waits[10])}
    for percent, found in waits.items():
        late = np.minimum(found, 91)  # which stands for never
        figures[f"loss_{percent}_found_in_21_days_percent"] = 100 * float(np.mean(late <= 21))
        figures[f"loss_{percent}_found_in_90_days_percent"] = 100 * float(np.mean(late <= 90))
        figures[f"loss_{percent}_median_days_if_found"] = float(np.median(late[late <= 90]))
    figures["loss_10_longest_days"] = float(np.minimum(waits[10], 91).max())
    figures["shadow_fewest_days"] = min(shadows)
    figures["lean_cases"] = len(leans[2])
    for tilt, found in leans.items():
        figures[f"lean_{tilt:g}_east_or_west_found"] = sum(map(bool, found))
    figures["lean_smallest_always_found"] = min([t for t in TILTS if all(leans[t])], default=90)
    figures["lean_2_north_or_south_found"] = sum(map(bool, meridian))
    figures["clock_8_minutes_taken_for_lean"] = int(clocks)
    for test in TESTS:
        figures[f"false_days_{test}_worst_year"] = max(each[test][0] for each in false)
        figures[f"false_days_{test}_a_year"] = sum(each[test][0] for each in false) / years
        figures[f"false_alert_days_{test}_a_year"] = sum(each[test][1] for each in false) / years
    return figures | {"shaded_unconfirmed_worst_year": max(each["unconfirmed"] for each in false)}


def others():
    """The remaining stations, as `check` sees their files. Some have real faults."""
    note("\nThe stations that the thresholds were chosen on:")
    for name, first, last in CHOSEN_ON:
        untouched(name, load(name, first, last, "poa_30_180"))
    note("\nAll others; the problems that check names:")
    for name in SITES.index.difference([each[0] for each in SCORED + CHOSEN_ON]):
        found = [each for each in findings(load(name)) if each.problem and each.test != "gaps"]
        note(f"{name}: {', '.join(f'{x.test} {len(x.days)}' for x in found) or 'none'}")


def misfits():
    """How often one day alone is doubted, as the collector holds it against the sun."""
    observed, doubted = (
        load("dtu_lyngby", "2017", "2017"),
        {"sound": [], "longitude": [], "zone": [], "unit": []},
    )
    for day in np.unique(observed.days):
        rows = observed.days == day
        if rows.sum() < 1300:
            continue
        one = Observed(observed.site, observed.minutes[rows], {"ghi": observed["ghi"][rows]})
        mirrored = one.site.model_copy(update={"longitude": -one.site.longitude})
        cases = {
            "sound": one,
            "longitude": replace(one, site=mirrored),
            "zone": replace(one, minutes=one.minutes + 60),
            "unit": with_ghi(one, (one["ghi"] / 1000).round(1)),
        }
        for case, each in cases.items():
            doubted[case].append(any(x.test in OF_LIGHT for x in input_problems(each, None)))
    return {
        f"one_day_doubted_{case}_percent": 100 * float(np.mean(x)) for case, x in doubted.items()
    }


def cost():
    """Processor time of each piece of the collector's work, with 14 months of minutes stored."""
    table, site = needs.station("dtu_lyngby")
    table = table.loc["2016-05":"2017-07-20", ["ghi"]]
    plant = Plant(**site, planes=[{"tilt": 35, "azimuth": 180}])
    with tempfile.TemporaryDirectory() as folder, Database(Path(folder) / "db", create=True) as db:
        intervals.save(db, "dtu", plant, table.loc[:"2017-07-10"], 1)
        sensor_watch.renew_now(db, "dtu")
        days = []
        for _, rows in table.loc["2017-07-11":].groupby(lambda stamp: stamp.date()):
            intervals.save(db, "dtu", plant, rows, 1)
            marks = [time.process_time()]
            marks += [time.process_time() for _ in sensor_watch.pieces(db, "dtu")]
            days.append((1000 * np.diff([*marks, time.process_time()])).tolist())
    each = float(np.median([sum(pieces) for pieces in days]))
    return {
        "collector_ms_a_station_day": each,
        "collector_longest_piece_ms": max(map(max, days)),
        "collector_percent_of_a_core_for_1000": each / 86400 * 100,
    }


if __name__ == "__main__":
    results = scored()
    others()
    finish(results | misfits() | cost())
