"""A logger's messages for a series of GHI, without the time that sampling takes."""

import json
import time

import numpy as np

from pyranode.board.device_files import station_json
from pyranode.irradiance.separation.coefficients import shipped
from pyranode.irradiance.separation.split import FixedPointRows
from pyranode.irradiance.series.stamps import minutes_of
from pyranode.station import messages
from pyranode.store.db.database import Database
from pyranode.store.write import ingest
from pyranode_core import models, wire
from pyranode_core.record import Estimate, Reading, Record

JOURNAL = "0000abcd"


def calibration_of(station, released=False):
    """With `released`, the id that version 0.1 gave, which is the same for any planes."""
    return json.loads(station_json(station, id_covers_planes=not released))["calibration"]


def description(station, calibration=None):
    members = json.loads(json.loads(station_json(station))["description"])
    members["calibration"] = calibration or members["calibration"]
    return wire.message("station", station.name, members)


def health(name, last_seq, **changes):
    fields = {"firmware": "0.1.0", "journal": JOURNAL, "first_seq": 1, "last_seq": last_seq}
    fields |= dict.fromkeys(
        ("journal_fill", "overwritten", "boot", "uptime_ms", "clock_offset_ms"), 0
    )
    fields |= {"reset_cause": "power", "free_heap": 90000, "time_ms": round(1000 * time.time())}
    fields |= {
        "clock_source": "ntp",
        "takes_time": False,
        "latest_cw": {},
        "nonce": "0",
        "errors": {},
    }
    return wire.message(
        "health", name, fields | dict.fromkeys(("calibration", "coefficients"), JOURNAL) | changes
    )


def minutes(station, ghi, first_seq=1, live=False, flags=0, **changes):
    stamps = minutes_of(ghi.index)
    made = FixedPointRows(stamps, ghi.to_numpy(), station)
    dhi = np.array([made.split(model).dhi_dw for model in models.NAMES]).T.tolist()
    calibration = calibration_of(station)
    for i, value in enumerate(np.rint(10 * ghi.to_numpy()).astype(int).tolist()):
        record = Record(int(stamps[i]), {"ghi": Reading(60, flags, value, value - 9, value + 9, 4)})
        record.seq, record.calibration, record.flags = first_seq + i, calibration, flags
        record.coefficients = shipped().id
        record.estimate = Estimate(int(made.kt_e4[i]), int(made.mf_e4[i]), int(made.sky[i]), dhi[i])
        payload = wire.minute_message(station.name, JOURNAL, record, live)
        yield json.dumps(json.loads(payload) | changes).encode() if changes else payload


def save(db, payloads, received=None):
    with Database(db, create=True) as store:
        ingest.save(store, [messages.parse(p) for p in payloads], received or int(time.time()))


def fill(db, station, ghi, **changes):
    save(
        db,
        [description(station), health(station.name, len(ghi), **changes), *minutes(station, ghi)],
    )
