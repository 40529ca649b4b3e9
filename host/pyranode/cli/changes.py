"""`pyranode changes`."""

import datetime
import json
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from pyranode.cli.common import options as o
from pyranode.cli.common.console import printable, say

if TYPE_CHECKING:
    from pyranode.store.periods.log import Entry


def _as_json(entry: "Entry", text: str, zone: datetime.tzinfo) -> dict[str, Any]:
    def iso(time: int | None, unit_s: int) -> str | None:
        if time is None:
            return None
        return datetime.datetime.fromtimestamp(time * unit_s, zone).isoformat()

    return {
        "station": entry.station,
        "kind": entry.kind,
        "number": entry.number,
        "time": iso(entry.made, 1),
        "undone": iso(entry.undone, 1),
        "reason": entry.reason,
        "start": iso(entry.start_minute, 60),
        "end": iso(entry.end_minute, 60),
        "text": text,
        "details": entry.details,
    }


def changes(
    db: o.Db = o.DEFAULT_DB,
    station: Annotated[str | None, Option(help="Only this station's.")] = None,
    as_json: o.Json = False,
) -> None:
    """List the imports, amendments, corrections, notes and issued reports, the oldest first."""
    from itertools import groupby

    from pyranode.store.periods import log
    from pyranode.store.periods.period import of_stations
    from pyranode.store.periods.wording import describe, moment
    from pyranode.store.read import stations

    names = None if station is None else [station]
    with o.open_store(db) as store:
        with store.reading() as connection:
            entries = log.entries(connection, names, undone=True)
        if names and not entries:
            stations.choose(store, station)  # which refuses an unknown one
        zones = {name: x.zone for name, x in of_stations(store, names).items()}
    listed = []
    for name, own in groupby(entries, lambda each: each.station):
        zone = zones.get(name, datetime.UTC)
        if as_json:
            listed += [_as_json(each, describe(each, zone), zone) for each in own]
            continue
        print(f"{name}, with times in {zone}")
        for each in own:
            undone = f"[undone {moment(each.undone // 60, zone)}] " if each.undone else ""
            print(f"{moment(each.made // 60, zone)}  {undone}{printable(describe(each, zone))}")
    if as_json:
        print(json.dumps(listed, indent=2))
    elif not entries:
        say("No import, amendment, correction, note or issued report is on record.")
