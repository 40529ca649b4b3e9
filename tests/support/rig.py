"""The firmware in this process, on doubles of its chips, with the far end of its serial line."""

import json

from pyranode.board.device_files import device_files
from pyranode.station import messages
from pyranode.station.config import Station
from pyranode.store.db.database import Database
from pyranode.store.write import ingest
from pyranode_core.framing import FrameReader, frame
from pyranode_fw.logger import Logger
from simboard import chips
from simboard.board import SimulatedBoard
from simboard.world import World
from support.skies import SOUTH, TOKYO

NOON = 29_057_940  # 2025-04-01T03:00Z, in minutes


def station(**changes):
    basics = {"name": "roof", "planes": [SOUTH], "channels": {"ghi": {"sensitivity": 10}}}
    return Station(**TOKYO | basics | changes)


class Line:
    """A serial line. With `open` false it takes nothing, as a port that nobody reads."""

    def __init__(self):
        self.to_logger = b""
        self.open = True
        self.frames = FrameReader(4096)
        self.payloads = []

    def read(self, count):
        data, self.to_logger = self.to_logger[:count], self.to_logger[count:]
        return data or None

    def write(self, data):
        if not self.open:
            return None
        self.payloads += self.frames.feed(data)
        return len(data)


class Board(SimulatedBoard):
    def idle(self, at_most_ms, links_busy):
        self.world.utc_ms += max(min(at_most_ms, 5 if links_busy else 1000), 0)


class Rig:
    """`microvolts` is a function of the time in ms; None takes the converter off the bus."""

    def __init__(
        self, folder, clock=None, network=None, start_ms=NOON * 60000, modbus_line=None, **settings
    ):
        self.folder = folder
        self.station = station(**settings)
        self.world = World(start_ms)
        self.microvolts = lambda utc_ms: 5000
        self.converter = chips.Ads1115(self.world, {0: self._nanovolts})
        self.rtc = chips.Ds3231(self.world, **clock or {})
        self.bus = chips.Bus({0x48: self.converter, 0x68: self.rtc})
        self.line = Line()
        self.network, self.modbus_line = network, modbus_line
        self.precise = self.bus.chips[0x40] = chips.Ads122c04(self.world, {0: self._nanovolts})
        for name, content in device_files(self.station).items():
            (folder / name).write_bytes(content)
        self.boot()

    def _nanovolts(self, utc_ms):
        microvolts = self.microvolts(utc_ms)
        return None if microvolts is None else round(1000 * microvolts)

    def boot(self):
        self.board = Board(self.world, f"{self.folder}/", self.bus, self.line, self.network)
        self.board.modbus = self.modbus_line
        self.board.pins[26] = lambda: min(self.microvolts(self.world.utc_ms), 3_300_000)
        self.logger = Logger(self.board)

    def run(self, minutes=0, seconds=0):
        end_ms = self.world.utc_ms + round(60000 * minutes + 1000 * seconds)
        while self.world.utc_ms < end_ms:
            self.logger.step()
        return self

    def tell(self, kind, **fields):
        self.line.to_logger += frame(json.dumps({"v": 1, "type": kind} | fields).encode())
        return self.run(seconds=2)

    def sent(self, kind="minute"):
        return [m for m in map(json.loads, self.line.payloads) if m["type"] == kind]

    def health(self):
        return self.tell("status").sent("health")[-1]

    def store(self, path, order=list):
        """Put all that was sent so far in a database, as if it had just arrived."""
        with Database(path, create=True) as db:
            for payload in order(self.line.payloads):
                ingest.save(db, [messages.parse(payload)], self.world.utc_ms // 1000)
        return path
