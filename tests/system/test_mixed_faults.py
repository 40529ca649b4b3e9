"""A slice of the mixed faults of `make -s bench-faults`, and proof that its model catches bugs."""

import sys

import pytest

from pyranode.store.write import gaps

if sys.platform != "linux":
    pytest.skip("needs Linux", allow_module_level=True)

from support.mixed import schedule

SEED, SHORT_MINUTES = 1, 60

WINDOWS_NOT_REBUILT = """
from pyranode_fw import recorder
recorder.HISTORY_MINUTES = 0
"""
RESENT_UNDER_THE_PRESENT_ID = """
from pyranode_core import wire
right, present = wire.minute_message, []
def wrong(station, journal, record, live):
    if live or not present:
        present[:] = [record.calibration]
    record.calibration = present[0]
    return right(station, journal, record, live)
wire.minute_message = wrong
"""
SENT_UNDER_ANOTHER_JOURNAL = """
from pyranode_core import wire
right = wire.minute_message
def wrong(station, journal, record, live):
    if live and record.seq % 20 == 0:
        journal = "00000000"
    return right(station, journal, record, live)
wire.minute_message = wrong
"""
FIRMWARE_BUGS = {
    "wrong_values": WINDOWS_NOT_REBUILT,
    "wrong_periods": RESENT_UNDER_THE_PRESENT_ID,
    "duplicates": SENT_UNDER_ANOTHER_JOURNAL,
}


def test_the_store_is_as_the_model_says_after_faults_of_every_kind():
    counts, findings = schedule.run(SEED, 400)
    assert not findings, f'Replay: make -s bench-faults ARGS="--seed {SEED}"'
    assert [kind for kind in schedule.KINDS if not counts[kind]] == []
    assert counts["mixed_faults"] == sum(counts[kind] for kind in schedule.KINDS)
    assert counts["overlapping_faults"] > 1000
    assert counts["minutes_checked"] > 300


def test_a_run_replays_from_its_seed():
    first, again, other = [], [], []
    for seed, trace in ((2, first), (2, again), (3, other)):
        schedule.run(seed, 15, trace=trace)
    assert first == again != other


def test_a_collector_that_overlooks_a_gap_of_one_record_is_caught(monkeypatch):
    def first_gaps(*arguments, right=gaps.first_gaps):
        return [(first, last) for first, last in right(*arguments) if first < last]

    monkeypatch.setattr(gaps, "first_gaps", first_gaps)
    assert schedule.run(SEED, SHORT_MINUTES)[0]["minutes_lost"]


def test_a_store_that_dates_no_minute_afterwards_is_caught(monkeypatch):
    monkeypatch.setattr("pyranode.store.write.dating.settle", lambda *_: None)
    assert schedule.run(SEED, SHORT_MINUTES)[0]["wrong_times"]


@pytest.mark.parametrize("failure", FIRMWARE_BUGS)
def test_a_bug_in_the_firmware_is_caught(failure):
    assert schedule.run(SEED, SHORT_MINUTES, FIRMWARE_BUGS[failure])[0][failure]
