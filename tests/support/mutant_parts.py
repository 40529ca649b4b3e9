"""The parts of the code that `make mutants` spoils, each with the tests that must notice."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Part:
    """What to mutate, how many of its mutants to try unless told, and with which tests.

    A source is a glob; `::` adds a pattern for the functions, or the lines, to be mutated. A test
    is the start of a pytest id, from tests/.
    """

    sample: int
    sources: list[str]
    tests: list[str]


FAULTS = "system/test_faults.py::test_"
WEB = "system/test_dashboard.py::test_"
SUMS_TESTS = ["host/test_store.py", "host/test_collector.py", WEB + "a_period", WEB + "serve_sums"]
PARTS = {
    "store": Part(
        60,
        ["host/pyranode/store/*/*.py"],
        [
            *SUMS_TESTS,
            "host/test_periods.py",
            "host/test_amend.py",
            "host/test_roles_and_intervals.py",
            "host/test_catch_up.py",
            "host/test_restored_logger.py",
            "system/test_samples.py",
            WEB + "the_api",
            WEB + "alerts",
            WEB + "prometheus",
        ],
    ),
    "writing": Part(
        60,
        ["host/pyranode/store/write/*.py"],
        [
            "host/test_writing_intervals.py",
            "host/test_writing_messages.py",
            "host/test_import.py::test_a_disagreement",
            "host/test_import.py::test_a_time_that",
            "host/test_periods.py::test_a_change",
            "host/test_periods.py::test_a_de",
            "host/test_periods.py::test_a_new_board",
            "host/test_periods.py::test_late_minutes",
            "host/test_restored_logger.py",
            "host/test_roles_and_intervals.py::test_what_the_store",
            "host/test_store.py::test_a_senseless",
            "host/test_store.py::test_cached_sums_follow_minutes",
            "host/test_store.py::test_gaps",
            "host/test_store.py::test_the_spread",
        ],
    ),
    "pipeline": Part(
        60,
        ["host/pyranode/pipeline/*.py", "host/pyranode/pipeline/fill/*.py"],
        [
            "host/test_overlaps.py",
            "host/test_estimate.py",
            "host/test_sums.py",
            "host/test_sound_rows.py",
            "host/test_correct.py",
            "host/test_stream.py",
            "host/test_fill.py",
            "host/test_sensors.py",
            "host/test_derived_ghi.py",
            "host/test_plane_bounds.py",
            "host/test_plant.py",
            "host/test_roles_and_intervals.py",
        ],
    ),
    "catch-up": Part(
        60,
        ["host/pyranode/service/collector/catch_up.py"],
        ["host/test_catch_up.py", "host/test_collector.py", "host/test_restored_logger.py"],
    ),
    "journal": Part(
        40,
        ["firmware/pyranode_fw/journal/*.py"],
        [
            "firmware/test_journal.py",
            "firmware/test_journal_limits.py",
            "firmware/test_any_bytes.py",
            FAULTS + "a_",
        ],
    ),
    "guard": Part(
        200,
        ["firmware/pyranode_fw/guard.py", "shared/pyranode_core/signing.py"],
        ["firmware/test_guard.py", "firmware/test_staying_alive.py"],
    ),
    "token": Part(
        40,
        [
            "host/pyranode/service/web/app.py::^(_is_local_name|_turned_away|guard)$",
            "host/pyranode/service/web/server.py::_LEAST_TOKEN_LENGTH|, token",
        ],
        ["host/test_token.py", WEB + "another_address", WEB + "prometheus"],
    ),
    "sums": Part(
        40,
        ["host/pyranode/pipeline/sums.py", "host/pyranode/store/read/day_sums.py"],
        [
            *SUMS_TESTS,
            "host/test_sums.py",
            "host/test_roles_and_intervals.py",
            "host/test_amend.py",
        ],
    ),
}
