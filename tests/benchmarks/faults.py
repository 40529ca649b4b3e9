"""Faults one at a time and mixed, a month offline, flash wear and a soak, on unix MicroPython."""

import argparse
import json
import socket
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.report import finish, note
from pyranode.service.collector.mqtt_link import MqttLink
from pyranode.service.collector.service import Collector
from pyranode.station.broker import parse_broker
from pyranode.station.messages import Health, Minute
from pyranode.store.db.database import Database
from support import faults, needs
from support.mixed import model, schedule
from support.ports import on_unix
from support.servers import UdpServer

JUNE = pd.date_range("2016-06-01", periods=43200, freq="min", tz="UTC")
FIRST_MINUTE = int(JUNE[0].timestamp()) // 60
MIXED_FAULTS = 100_000


def danish_june():
    """Return the GHI and the site with the longest days, and so the most bytes."""
    measured, site = needs.station("dtu_lyngby")
    return measured.ghi.reindex(JUNE).to_numpy(), site


def power_cuts(folder):
    counts = faults.power_cuts(folder, 800, 1)
    assert counts.pop("wrapped")
    return counts


def month_offline(folder):
    ghi, site = danish_june()
    with faults.Chain(folder, "serial", ghi=ghi, first_minute=FIRST_MINUTE, **site) as chain:
        chain.log()
        faults.until(lambda: chain.logger.error_counts() is not None, 1200)
        chain.collect()
        return chain.outcome(600)


def wear(folder):
    ghi, site = danish_june()
    files = faults.write_device_files(folder / "files", serial=False, **site)
    nanovolts = np.nan_to_num(np.tile(ghi, 3) * 10_000, nan=-(1 << 31))
    nanovolts.astype("<i8").tofile(folder / "signal")
    code = f"import wear; wear.run({files!r}, '{folder}/signal', {FIRST_MINUTE}, 70)"
    kept_days, erases_a_day, full_days = json.loads(on_unix(code, "384K", 3600))
    assert full_days > 20
    return {"offline_days": kept_days, "flash_years": 100_000 / erases_a_day / 365.25}


def soak(folder):
    """More messages than there are packet ids, in a heap that a leak of 2 bytes each would fill."""
    free, minutes = [], set()
    with (
        faults.Chain(folder, "mqtt", 70_000, sample_interval=60, journal_kib=96) as chain,
        Database(chain.db, create=True) as db,
        Collector(db, [MqttLink(parse_broker(chain.address))], retry_s=2, silence_s=3) as collector,
    ):
        chain.log(heap="280K")
        while len(minutes) < 70_000:
            chain.logger.check()
            for message in collector.step():
                if isinstance(message, Health):
                    free.append(message.free_heap)
                elif isinstance(message, Minute):
                    minutes.add(message.seq)
    early, late = (np.median(part) for part in np.array_split(free, 10)[1::8])
    figures = {"soak_messages": len(minutes) + len(free), "soak_free_heap": int(late)}
    return figures | {"heap_growth_bytes": int(early - late)}


def hanging_links(folder):
    """In real time, with a broker, a name server and a time server that never answer."""
    silent = UdpServer(lambda _: None)
    with socket.create_server(("127.0.0.1", 0)) as broker:
        mqtt = {"url": f"mqtt://127.0.0.1:{broker.getsockname()[1]}"}
        files = faults.write_device_files(
            folder, serial=False, mqtt=mqtt, clock={"ntp": "time.test"}, sample_interval=0.5
        )
        counts = json.loads(
            on_unix(f"import real_time; real_time.run({files!r}, {silent.address}, 40)")
        )
    assert min(counts["mqtt"], counts["ntp"]) >= 2
    return {
        "missed_samples": counts.get("missed_samples", 0),
        "longest_step_ms": counts["longest_step_ms"],
    }


def run(part, *arguments):
    with tempfile.TemporaryDirectory() as folder:
        figures = part(Path(folder), *arguments)
    note(f"{part.__name__}: {figures}")
    return figures


def mixed(seeds, show_trace):
    """Run seeds until there have been enough faults. No other thread may run meanwhile."""
    totals = Counter(dict.fromkeys(schedule.KINDS, 0))
    for seed in seeds:
        note(f"mixed faults: {totals['mixed_faults']:,} so far; seed {seed}")
        trace = []
        try:
            counts, findings = schedule.run(seed, trace=trace)
        finally:
            for line in trace if show_trace else []:
                note(line)
        if findings:
            note("\n".join([*findings[:20], f'Replay: make -s bench-faults ARGS="--seed {seed}"']))
        totals.update(counts, mixed_runs=1)
        if totals["mixed_faults"] >= MIXED_FAULTS:
            break
    return totals


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seed", type=int, help="replay one run of mixed faults, and list its events")
parser.add_argument("--mixed-from", type=int, metavar="SEED", help="run only the mixed faults")
options = parser.parse_args()
if options.seed is not None:
    totals = mixed([options.seed], show_trace=True)
elif options.mixed_from is not None:
    totals = mixed(count(options.mixed_from), show_trace=False)
else:
    totals = mixed(count(1), show_trace=False)
    totals.update(run(hanging_links))
    with ThreadPoolExecutor(2) as pool:
        jobs = [pool.submit(run, part) for part in (power_cuts, wear, soak, month_offline)]
        jobs += [pool.submit(run, scenario, 3) for scenario in faults.SCENARIOS]
        for job in jobs:
            totals.update(job.result())
finish(dict(totals))
sys.exit(any(totals[failure] for failure in model.FAILURES))
