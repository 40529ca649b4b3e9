"""A thousand stations through Mosquitto, and a year's view from a large store. Linux only."""

import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import sqlalchemy as sa

from benchmarks.report import finish, note
from pyranode.board.simulator.brokers import LocalBroker
from pyranode.store.db import schema
from pyranode.store.db.database import Database
from pyranode.store.periods.period import of_station
from pyranode.store.read import day_sums
from support import records
from support.browser import browser_page
from support.command import start
from support.faults import until
from support.fleet import Fleet, stored_count
from support.postgres import postgres
from support.rig import station
from support.skies import broken_days

STATIONS, DAY = int(sys.argv[1]) if sys.argv[1:] else 1000, 1440
BROKER = "allow_anonymous true\nmax_queued_messages 20000"
BARE = """
import sys, itertools, paho.mqtt.client as paho
client, count = paho.Client(paho.CallbackAPIVersion.VERSION2), itertools.count(1)
client.on_message = lambda *_: next(count) % 7200 or print(flush=True)
client.on_subscribe = lambda *_: print(flush=True)
client.connect("127.0.0.1", int(sys.argv[1]))
client.subscribe("pyranode/+/minute")
client.loop_forever()
"""


def megabytes(process):
    return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) * 4096 / 1e6


def run(stack, *arguments):
    """Start a command, and return it with its first line."""
    process = stack.enter_context(start(*arguments))
    stack.callback(process.kill)
    return process, process.stderr.readline()


def bare_subscriber(folder):
    with (
        LocalBroker(folder, BROKER) as broker,
        subprocess.Popen(
            [sys.executable, "-c", BARE, str(broker.port)], stdout=subprocess.PIPE
        ) as bare,
    ):
        fleet = Fleet(broker.port, 100, DAY)
        bare.stdout.readline()
        began = time.perf_counter()
        for index, name in enumerate(fleet.names, 1):
            fleet.resend(name, [[1, DAY]])
            if index % 5 == 0:
                bare.stdout.readline()
        bare.kill()
    return {"bare_paho_per_second": round(fleet.sent / (time.perf_counter() - began))}


def back_fill(db, fleet, watch):
    """Return the rate and the loss. `watch` is told the share that is done."""
    began, total = time.perf_counter(), STATIONS * DAY
    for name in fleet.names:
        fleet.announce(name)
    done = sa.select(sa.func.coalesce(sa.func.sum(schema.journals.c.complete_seq), 0))
    with Database(db) as store:
        complete = 0
        while complete < total and time.perf_counter() < began + 60 + total / 1000:
            time.sleep(0.25)
            with store.reading() as connection:
                complete = connection.scalar(done)
            if complete > total - 10 * STATIONS:  # acknowledgements go by tens
                complete = stored_count(store)
            watch(complete / total)
        seconds, count = time.perf_counter() - began, stored_count(store)
    return round(count / seconds), total - count


def latencies_ms(fleet, seq, seconds):
    """Every station sends a minute, evenly within some seconds."""
    fleet.arrivals.clear()
    began, sent = time.perf_counter(), {}
    for index, name in enumerate(fleet.names):
        time.sleep(max(began + seconds * index / STATIONS - time.perf_counter(), 0))
        sent[name] = fleet.close_minute(name, seq)
    until(lambda: len(fleet.arrivals) == STATIONS)
    return float(1000 * np.percentile([fleet.arrivals[name] - at for name, at in sent.items()], 99))


def one_collector(folder):
    with ExitStack() as stack:
        broker, memory = stack.enter_context(LocalBroker(folder, BROKER)), []
        collector, _ = run(stack, "collect", "--mqtt", broker.url, "--db", folder / "db", "--quiet")
        fleet = Fleet(broker.port, STATIONS, DAY)
        rate, lost = back_fill(folder / "db", fleet, lambda _: memory.append(megabytes(collector)))
        early, late = (float(max(part)) for part in np.array_split(memory, 4)[1::2])
        return {
            "stations": STATIONS,
            "records_per_second": rate,
            "lost": lost,
            "collector_megabytes_early": early,
            "collector_megabytes_late": late,
            "latency_p99_ms": latencies_ms(fleet, DAY + 1, 60 * STATIONS / 1000),
            "latency_p99_ms_all_in_one_second": latencies_ms(fleet, DAY + 2, 1),
        }


def two_collectors(folder):
    with ExitStack() as stack:
        db, broker = (
            stack.enter_context(postgres())(),
            stack.enter_context(LocalBroker(folder, BROKER)),
        )
        victim, _ = (
            run(stack, "collect", "--mqtt", broker.url, "--db", db, "--quiet", "--share")[0]
            for _ in "12"
        )
        fleet = Fleet(broker.port, STATIONS, DAY)
        rate, lost = back_fill(db, fleet, lambda share: share > 0.4 and victim.kill())
        assert victim.poll() is not None
    return {"postgresql_records_per_second": rate, "postgresql_lost": lost}


def ten_years(path):
    """Ten stations with a year each, and no sums yet."""
    roof = station(name="s0")
    records.fill(path, roof, broken_days(365))
    with Database(path) as db:
        others = ", ".join(column.name for column in list(schema.minutes.c)[1:])
        with db.writing() as connection:
            for index in range(1, 10):
                connection.exec_driver_sql(
                    f"INSERT INTO minutes (station, {others}) SELECT 's{index}', {others} FROM "
                    "minutes WHERE station = 's0'"
                )


def click_on_year(url):
    with browser_page(url + "stations/s0") as page:
        page.wait_for_selector("body[data-drawn]")
        began = time.perf_counter()
        page.click("text=Year")
        page.wait_for_function("() => document.body.dataset.drawn.startsWith('2025-04-01')")
        return time.perf_counter() - began


def year_view(folder):
    """Once `serve` has summed the year by itself, and again with those sums thrown away."""
    ten_years(folder / "db")
    with ExitStack() as stack:
        db = stack.enter_context(Database(folder / "db"))
        url = run(stack, "serve", "--db", folder / "db", "--port", 0)[1].split()[-1]
        began, periods = time.perf_counter(), of_station(db, "s0")
        until(lambda: time.sleep(0.2) or not day_sums.unsummed(db, periods))
        found = {"summing_a_year_ahead_seconds": time.perf_counter() - began}
        found["year_view_seconds"] = click_on_year(url)
        with db.writing() as connection:
            connection.execute(sa.delete(schema.day_sums))
        return found | {"year_view_seconds_without_sums": click_on_year(url)}


figures = {}
for part in (bare_subscriber, one_collector, two_collectors, year_view):
    with tempfile.TemporaryDirectory() as scratch:
        note(f"{part.__name__}: {(found := part(Path(scratch)))}")
    figures |= found
finish(figures)
