"""Following a file step by step, with no thread and no store."""

import pandas as pd

from pyranode.service.sources.file import FileSource
from pyranode.station.config import load_station
from support.sources import append, station_file


class Follower:
    """A source without its thread. Each `read` is a restart, from the bookmark alone.

    `stored` has the first row that was handed over for each start, as the store would keep it.
    """

    def __init__(self, folder, settings='tz = "UTC"'):
        self.path, self.bookmark, self.skipped = folder / "mast.dat", None, 0
        self.stored = {}
        self.station = load_station(station_file(folder, f'file = "mast.dat"\n{settings}'))

    def read(self, text=""):
        if text:
            append(self.path, text)
        source, tables = FileSource(self.station), [pd.DataFrame({"ghi": []})]
        source.resume(self.bookmark, None)
        while source.poll() == 0 or source.batches:
            while source.batches:
                table, self.step, self.bookmark = source.batches.popleft()
                tables += [] if table is None else [table]
        for table in tables[1:]:
            self.stored = table.to_dict("index") | self.stored
        self.problem, self.skipped = source.problem, self.skipped + source.skipped
        self.table = pd.concat(tables[1:] or tables)
        return self.table.ghi.tolist()
