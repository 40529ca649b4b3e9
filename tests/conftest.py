import gc
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from support.postgres import postgres

# Started in a shell's background, the suite would otherwise make its commands ignore Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=150,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def _refuse_skips_in_ci(report):
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"A skip is a failure in CI: {report.longrepr[-1]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _refuse_skips_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skips_in_ci((yield))


@pytest.fixture(scope="session")
def new_postgres():
    with postgres(durable=False) as new_database:
        yield new_database


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def db(request, tmp_path):
    """What to give as --db, for each kind of database."""
    if request.param == "sqlite":
        return str(tmp_path / "store.db")
    return request.getfixturevalue("new_postgres")()


@pytest.fixture
def read_content(tmp_path):
    """Give text or bytes to the reader, as a file from a logger in Japan unless told otherwise."""
    from pyranode.formats.reading import read_measurements

    def reading(content, **options):
        path = tmp_path / "file"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_measurements(path, **{"tz": "+09:00"} | options)

    return reading


def pytest_collection_modifyitems(items):
    """Deal the slow tests out, and put them first, so that none is left for the end.

    With `--dist worksteal`, each worker begins with an equal stretch of the list.
    """
    workers, count = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1)), len(items)
    slow = [item for item in items if item.get_closest_marker("slow")]
    items[:] = [item for item in items if not item.get_closest_marker("slow")]
    for worker in range(workers):
        first = worker * count // workers
        items[first:first] = slow[worker::workers]


def pytest_collection_finish():
    """Spare the garbage collector from going through all that was imported, again and again."""
    gc.freeze()
