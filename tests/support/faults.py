"""An ordinary run of logger, link and collector, with one thing going wrong in the middle."""

import json
import os
import random
import resource
import select
import signal
import subprocess
import sys
import threading
import time
import tty
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from pyranode.board.device_files import device_files
from pyranode.board.simulator.brokers import LocalBroker
from pyranode.board.simulator.logger import SimulatedLogger
from support import needs
from support.ports import micropython, on_unix
from support.rig import NOON, station
from support.store import minute_count, stored


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def write_device_files(folder, **settings):
    folder.mkdir(exist_ok=True)
    for name, content in device_files(station(**settings)).items():
        (folder / name).write_bytes(content)
    return str(folder)


def power_cuts(folder, minutes, one_in):
    """Four noisy channels fill a small journal in a few hundred minutes."""
    inputs = {
        "ghi": (0x48, "0-1"),
        "dhi": (0x48, "2-3"),
        "dni": (0x49, "0-1"),
        "poa": (0x49, "2-3"),
    }
    channels = {r: {"sensitivity": 10, "address": a, "input": i} for r, (a, i) in inputs.items()}
    files = write_device_files(folder, channels=channels, journal_kib=48, sample_interval=20)
    code = f"import power_cuts; power_cuts.run({files!r}, {NOON * 60000}, {minutes}, {one_in})"
    return json.loads(on_unix(code, timeout=3600))


class Chain:
    """The logger runs on MicroPython, and each collector is a process of its own."""

    def __init__(self, folder, link, minutes=None, ghi=None, first_minute=NOON, **settings):
        self.ghi = np.random.default_rng(1).uniform(0, 1000, minutes) if ghi is None else ghi
        self.first_minute, self.db, self.stack = first_minute, folder / "db", ExitStack()
        if link != "serial":
            needs.program("mosquitto")
            self.broker = self.stack.enter_context(LocalBroker(folder))
            settings["mqtt"] = {"url": self.broker.url}
        self.station = station(serial=link != "mqtt", clock={"host": False}, **settings)
        self.logger = self.stack.enter_context(SimulatedLogger(folder, self.station, micropython()))
        self.address = self.logger.port or self.broker.url

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stack.close()

    def log(self, **options):
        self.logger.start(self.first_minute, {"ghi": self.ghi}, **options)

    def log_slowly(self):
        """At fifty minutes a second, so that a fault lands in the middle."""
        self.log(fast_minutes=0, speed=3000)

    def collect(self, address=None, *die_in):
        script = Path(__file__).with_name("collector_process.py")
        arguments = map(str, [script, self.db, address or self.address, *die_in])
        process = subprocess.Popen(
            [sys.executable, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        self.stack.callback(lambda: (process.kill(), process.communicate()))
        assert process.stdout.readline() == "ready\n", process.stderr.read()
        return process

    def count(self):
        self.logger.check()
        return minute_count(self.db)

    def outcome(self, seconds=120):
        """Wait for every minute, and judge the store by the light that was fed in."""
        with suppress(AssertionError):
            until(lambda: self.count() >= len(self.ghi), seconds)
        rows = stored(self.db)
        index = rows.minute.to_numpy() - self.first_minute
        got, fed = rows.measured_ghi_mean_dw.to_numpy(float) / 10, self.ghi[index]
        right = np.isclose(got, fed, atol=0.8, rtol=0, equal_nan=True)
        return {
            "minutes_lost": len(self.ghi) - len(set(index[right])),
            "duplicates": len(index) - len(set(index)),
        }


def collector_killed_in_mid_commit(folder, scale):
    with Chain(folder, "serial", 300 * scale) as chain:
        chain.log_slowly()
        for commit in random.Random(1).sample(range(1, 30), 2 * scale):
            assert chain.collect(None, commit).wait(60) == -signal.SIGKILL
        chain.collect()
        return chain.outcome()


def broker_restarted(folder, scale):
    with Chain(folder, "mqtt", 200 * scale) as chain:
        chain.collect()
        chain.log_slowly()
        for turn in range(scale):
            until(lambda turn=turn: chain.count() > 30 + 120 * turn)
            chain.broker.stop()
            time.sleep(0.5)
            chain.broker.start()
        return chain.outcome()


def broker_silent(folder, scale):
    """A stopped process's port still accepts. From 15 s the logger gives up and tries again."""
    with Chain(folder, "mqtt", 150 * scale) as chain:
        chain.collect()
        chain.log_slowly()
        until(lambda: chain.count() > 30)
        chain.broker.process.send_signal(signal.SIGSTOP)
        time.sleep(2 * scale**2)
        chain.broker.process.send_signal(signal.SIGCONT)
        return chain.outcome()


def _noisy_cable(port, stack):
    """Return a port on which one byte in 2,000 is changed or lost, in both directions."""
    near, far = os.openpty()
    tty.setraw(far)
    logger, noise, stop = os.open(port, os.O_RDWR), random.Random(1), threading.Event()
    os.set_blocking(near, False)

    def carry():
        while not stop.is_set():
            for source in select.select([near, logger], [], [], 0.05)[0]:
                data = bytearray(os.read(source, 512))
                if noise.random() < len(data) / 2000:
                    at = noise.randrange(len(data))
                    data[at : at + 1] = noise.choice([b"", noise.randbytes(1)])
                with suppress(BlockingIOError):
                    os.write(near + logger - source, data)

    thread = threading.Thread(target=carry)
    thread.start()
    stack.callback(lambda: (stop.set(), thread.join(), *map(os.close, (near, far, logger))))
    return os.ttyname(far)


def serial_bytes_corrupted(folder, scale):
    with Chain(folder, "serial", 300 * scale) as chain:
        chain.collect(_noisy_cable(chain.address, chain.stack))
        chain.log()
        return chain.outcome()


def disk_full(folder, scale):
    """The kernel refuses to let the collector's files grow."""
    with Chain(folder, "serial", 200 * scale) as chain:
        collector = chain.collect()
        chain.log_slowly()
        until(lambda: chain.count() > 20)
        unlimited = resource.prlimit(collector.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(collector.pid, resource.RLIMIT_FSIZE, (4096, unlimited[1]))
        assert "The loggers keep their minutes" in collector.stderr.readline()
        time.sleep(scale)
        resource.prlimit(collector.pid, resource.RLIMIT_FSIZE, unlimited)
        return chain.outcome()


def two_collectors_on_both_links(folder, scale):
    with Chain(folder, "both", 200 * scale) as chain:
        chain.log_slowly()
        for address in (chain.logger.port, chain.broker.url, chain.broker.url):
            chain.collect(address)
        return chain.outcome()


def cable_plugged_in_again(folder, scale):
    """The port's name vanishes and returns, as a USB port's does."""
    with Chain(folder, "serial", 200 * scale) as chain, ExitStack() as cable:
        name = folder / "ttyACM0"
        name.symlink_to(_noisy_cable(chain.address, cable))
        chain.collect(name)
        chain.log_slowly()
        until(lambda: chain.count() > 20)
        name.unlink()
        cable.close()
        time.sleep(scale)
        name.symlink_to(chain.address)
        return chain.outcome()


SCENARIOS = [
    collector_killed_in_mid_commit,
    broker_restarted,
    broker_silent,
    serial_bytes_corrupted,
    disk_full,
    two_collectors_on_both_links,
    cable_plugged_in_again,
]
