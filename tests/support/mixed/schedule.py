"""One run: faults of every kind, each at its own seeded moments, and then a calm."""

import heapq
import random
import tempfile
from bisect import bisect_left, bisect_right
from collections import Counter
from itertools import count
from pathlib import Path

import tomlkit

from pyranode.board import push
from pyranode.board.device_files import device_files, station_json
from pyranode.errors import PyranodeError
from pyranode.service.collector.dialogue import Dialogue
from pyranode.station.config import Station
from pyranode.station.progress import no_progress
from pyranode.store.db.database import Database
from support.mixed import model
from support.mixed.board import board
from support.mixed.cable import FATES, Cable
from support.mixed.host import Host, Port
from support.mixed.plans import COEFFICIENT_FILES, PLANS

KINDS = (
    "power_cuts_between_writes",
    "power_cuts_in_a_write",
    "messages_lost",
    "messages_doubled",
    "messages_reordered",
    "messages_corrupted",
    "collectors_killed",
    "disks_full",
    "logger_clock_steps",
    "boots_without_time",
    "host_clock_steps",
    "pushes",
    "changes_of_period",
)
MINUTES = 1500  # of a run, in which its journal fills and drops its oldest file
_START_MS = 1_780_261_200_000  # 2026-05-31T21:00Z, a morning in Japan
_MINUTE_MS = 60_000
_TICK_MS = 10_000  # the longest that the collector goes without a turn
_CALM_MINUTES = 15
_MOST_TURNS = 3000  # in one minute; more mean that the two ends never stop talking
_PUSH_PAUSE_MS = 4 * _MINUTE_MS  # longer than a message can be late, and the minute that it ends
_MEMORY = "/dev/shm" if Path("/dev/shm").is_dir() else None  # where a commit waits for no disk


class Run:
    """Each kind of fault is a generator, which acts and then yields the minutes that it waits."""

    def __init__(self, seed, folder, db, logger, trace):
        self._rng, self._folder, self._board = random.Random(seed), folder, logger
        self._trace = trace
        self.faults = []  # the time and the kind of each that took effect
        self.history = model.History(logger.boots)
        self._up, self._down = Cable(self._rng, self._tell), Cable(self._rng, self._tell)
        self.host = Host(db, lambda: logger.now_ms, self._write, self._tell)
        self._pusher = Port(self._write)
        self._agenda, self._order = [], count()
        self._install = device_files(Station(**PLANS[0].settings()))
        self._stormy, self._turns = True, Counter()

    def _log(self, text):
        text = text.replace(f"{self._folder}/", "").replace(str(self._pusher), "push")
        self._trace.append(f"{(self._board.now_ms - _START_MS) / 1000:10.3f} s  {text}")

    def _tell(self, kind, line=b""):
        self.faults.append((self._board.now_ms, kind))
        self._log(f"{kind} {line[:100].decode().strip()}")

    def _write(self, data):
        self._down.send(data, self._board.now_ms)

    def _wait(self, mean_minutes):
        """Return a wait in minutes. One in five is short, so that faults pile up."""
        return self._rng.expovariate(1 / mean_minutes) * self._rng.choice([0.03, 1, 1, 1, 1])

    def _clock_error_ms(self):
        size = self._rng.choice([3000, 50_000, 200_000, 7_200_000, 40 * 86_400_000])
        error_ms = self._rng.randint(size // 3, size) * self._rng.choice([-1, 1])
        self.history.clock_errors_ms.append(error_ms)
        return error_ms

    def _power(self):
        rng, logger = self._rng, self._board
        while True:
            in_write = rng.random() < 0.6
            soon = self._stormy and in_write and rng.random() < 0.2  # perhaps within the boot
            install, self._install = {n: d.hex() for n, d in self._install.items()}, {}
            self._log(f"boot, with new files {list(install)}")
            logger.call("boot", install, rng.randint(1, 6) if soon else 0)
            if not soon:
                yield self._wait(rng.choice([3, 12]))
                while not self._stormy:
                    yield _CALM_MINUTES
                logger.call("cut", rng.randint(1, 8) if in_write else 0)
            while logger.is_on:
                yield 0.2
            self._tell("power_cuts_in_a_write" if in_write else "power_cuts_between_writes")
            if self._stormy and rng.random() < 0.15:
                logger.call("set_chip", 0, True)
            yield 0.005 + min(self._wait(0.5), 2)

    def _links(self):
        while self._stormy:
            for cable in (self._up, self._down):
                cable.odds = {fate: self._rng.choice([0, 0.1, 0.25, 0.5]) for fate in FATES}
            yield min(self._wait(8), 30)

    def _collector(self):
        while True:
            self._log("the collector starts")
            self.host.start()
            yield self._wait(10)
            while not self._stormy:
                yield _CALM_MINUTES
            self.host.dies_in = self._rng.randint(1, 30)
            while self.host.collector:
                yield 0.2
            yield min(self._wait(self._rng.choice([1, 1, 15])), 60) * self._stormy

    def _disk(self):
        while True:
            yield self._wait(15)
            if self._stormy:
                self.host.limit_files(self._rng.choice([0, self._rng.randrange(1 << 20)]))
                yield min(self._wait(3), 20)
                self.host.limit_files(None)

    def _clocks(self):
        while True:
            yield self._wait(20)
            if self._stormy and self._rng.random() < 0.5:
                self._board.call("set_chip", self._clock_error_ms(), False)
            elif self._stormy:
                self.host.clock_error_ms = self._clock_error_ms()
                yield self._wait(5)
                self.host.clock_error_ms = 0

    def _resume(self, faults):
        if (minutes := next(faults, None)) is not None:
            due_ms = self._board.now_ms + round(minutes * _MINUTE_MS)
            heapq.heappush(self._agenda, (due_ms, next(self._order), faults))

    def _advance(self, most_ms=_TICK_MS):
        """Let time pass until something happens, and let it happen."""
        logger, host = self._board, self.host
        self._turns[minute := logger.now_ms // _MINUTE_MS] += 1
        assert self._turns[minute] < _MOST_TURNS, "The logger and the host never stop talking."
        received = self._down.arrivals(logger.now_ms, logger.is_on)
        due = logger.now_ms + most_ms, self._agenda[0][0], self._up.due_ms(), self._down.due_ms()
        sent = logger.call("run", max(min(due), logger.now_ms + 1), received.hex())
        self._up.send(sent, logger.now_ms)
        ports = [host.port] * bool(host.collector) + [self._pusher] * bool(self._pusher.inbox)
        data = self._up.arrivals(logger.now_ms, bool(ports))
        for port in ports:
            port.receive(data)
        if host.collector:
            host.step()
        while self._agenda[0][0] <= logger.now_ms:
            self._resume(heapq.heappop(self._agenda)[2])

    def _pass(self, ms):
        end_ms = self._board.now_ms + ms
        while self._board.now_ms < end_ms:
            self._advance()

    def _open_pusher(self, inbox):
        """While a push waits for an answer, the rest of the world goes on."""

        def take(most, wait_s):
            if wait_s and inbox.is_empty():
                self._advance(1000)
            return type(inbox).take(inbox, most, 0)

        inbox.take, self._pusher.inbox = take, inbox

    def _change(self):
        """Deploy other settings at the next boot; or push them, coefficients or a rollback."""
        rng, plan, config = self._rng, self._rng.choice(PLANS), self._folder / "station.toml"
        how = rng.choice(["deploy", "settings", "settings", "coefficients", "rollback"])
        self._log(f"{how} begins" + f": plan {plan.code}" * (how in ("deploy", "settings")))
        self.history.change_begins(self._board.now_ms)
        if how == "deploy":
            self._install = {"station.json": station_json(Station(**plan.settings()))}
            while self._install:
                self._advance()
            self.history.confirmed(self._board.now_ms, model.CALIBRATIONS[plan.code], None)
            return
        config.write_text(tomlkit.dumps(plan.settings()))
        file = rng.choice(COEFFICIENT_FILES) if how == "coefficients" else None
        change = push.plan_change(config, coefficients=file, rollback=how == "rollback")
        self._pusher.open = self._open_pusher
        try:
            dialogue = Dialogue(self._pusher, "roof")
            now = push.push(change, dialogue, no_progress, serial=rng.random() < 0.3)
        except PyranodeError as error:
            self._log(str(error))
            return
        self._tell("pushes")
        self.history.confirmed(self._board.now_ms, now.calibration, now.coefficients)

    def play(self, minutes):
        with self.host.simulated(self._rng, self._log):
            for faults in (self._power, self._links, self._collector, self._disk, self._clocks):
                self._resume(faults())
            while self._board.now_ms < _START_MS + minutes * _MINUTE_MS:
                self._pass(_PUSH_PAUSE_MS + round(self._wait(8) * _MINUTE_MS))
                self._change()
            self._calm()

    def _calm(self):
        """End the faults and give all the time to settle. Nothing is restarted that still runs."""
        self._log("calm")
        self._stormy, self.host.clock_error_ms = False, 0
        self.host.limit_files(None)
        self._up.odds = self._down.odds = dict.fromkeys(FATES, 0)
        while self.host.dies_in or not self.host.collector:
            self._advance()
        self._pass(_CALM_MINUTES * _MINUTE_MS)
        self._pass((30_000 - self._board.boots[-1][-1][1]) % _MINUTE_MS)


def _overlapping(faults):
    """Count the faults that had one of another kind within a minute."""
    faults = sorted(faults)
    times = [at for at, _ in faults]
    near = (
        faults[bisect_left(times, at - _MINUTE_MS) : bisect_right(times, at + _MINUTE_MS)]
        for at in times
    )
    return sum(len({kind for _, kind in each}) > 1 for each in near)


def run(seed, minutes=MINUTES, firmware_bug="", trace=None):
    """Return a run's counts, and a sentence for each way in which the store is wrong.

    The list `trace` gets a line for each fault and each warning of the host.
    """
    with (
        tempfile.TemporaryDirectory(dir=_MEMORY) as name,
        Database(Path(name) / "db", create=True) as db,
        board(seed, _START_MS, firmware_bug) as logger,
    ):
        played = Run(seed, Path(name), db, logger, [] if trace is None else trace)
        played.play(minutes)
        verdict = model.Verdict(played.history, db, played.host.described)
    faults = played.faults + verdict.faults
    counts = Counter(kind for _, kind in faults)
    counts.update(verdict.counts, mixed_faults=len(faults), overlapping_faults=_overlapping(faults))
    counts["journals_wrapped"] = int(played.host.journal_wrapped)
    return counts, verdict.findings
