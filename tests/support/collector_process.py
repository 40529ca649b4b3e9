"""A collector that retries quickly: collector_process.py DB LINK [COMMIT_TO_DIE_IN]."""

import os
import signal
import sys

import sqlalchemy as sa

from pyranode.service.collector.mqtt_link import MqttLink
from pyranode.service.collector.serial_link import SerialLink
from pyranode.service.collector.service import Collector
from pyranode.station.broker import parse_broker
from pyranode.store.db.database import Database

target, address, *die_in = sys.argv[1:]
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
link = MqttLink(parse_broker(address)) if address.startswith("mqtt") else SerialLink(address)
with Database(target, create=True) as db, Collector(db, [link], retry_s=0.3, silence_s=0.5) as c:
    commits = iter(range(int(die_in[0]) if die_in else 1 << 60))

    @sa.event.listens_for(sa.Engine, "commit")
    def _die(connection):
        if connection.get_execution_options().get("writing") and next(commits, None) is None:
            os.kill(os.getpid(), signal.SIGKILL)

    print("ready", flush=True)
    while True:
        c.step()
