"""`pyranode note`."""

import time
from typing import Annotated, Literal

from typer import Argument, Option

from pyranode.cli.common import options as o
from pyranode.cli.common.console import printable, say
from pyranode.errors import PyranodeError


def note(
    done: Annotated[
        Literal["cleaned", "levelled", "replaced"] | None,
        Argument(help="What was done to the GHI sensor. Without it, the notes are listed."),
    ] = None,
    db: o.Db = o.DEFAULT_DB,
    station: o.StationName = None,
    at: Annotated[
        str | None, Option(help="The date or time, in the station's zone; now if not given.")
    ] = None,
    text: Annotated[str, Option(help="A remark, such as who did it.", show_default=False)] = "",
    undo: Annotated[
        bool, Option("--undo", help="Delete the latest such note, or the one --at a time.")
    ] = False,
) -> None:
    """Note that the pyranometer was cleaned, levelled or replaced, and see what that changed.

    A note ends the alerts that it can have mended, until new days show the fault again.
    """
    from pyranode.station.zones import minute_of, parse_moment
    from pyranode.store.periods.log import check_reason
    from pyranode.store.periods.period import of_station
    from pyranode.store.periods.wording import moment
    from pyranode.store.read import stations
    from pyranode.store.state import maintenance, sensor_watch
    from pyranode.store.state.sensor_days import KEPT_DAYS, day_of

    if not done and (at or text or undo):
        raise PyranodeError("Say what was done: cleaned, levelled or replaced.")
    check_reason(text, "--text")
    with o.open_store(db) as store:
        periods = of_station(store, stations.choose(store, station) or "")
        if not (periods.descriptions or undo):  # a note outlasts the undoing of the only import
            raise PyranodeError(f"{store.name}: no such station is described. Collect or import.")
        name, zone, now = periods.station, periods.zone, int(time.time()) // 60

        def when(minute: int) -> str:
            return moment(minute, zone)

        minute = minute_of(parse_moment(at, "--at"), zone) if at else now
        if not 0 <= minute <= now + 5:
            raise PyranodeError(f"--at is not between 1970 and now, {when(now)} at the station.")
        if done and undo:
            alike = [each for each in maintenance.notes(store, name) if each.kind == done]
            if not (alike := [each for each in alike if not at or each.minute == minute]):
                raise PyranodeError(f"{name} has no such note. pyranode note lists them.")
            maintenance.remove(store, name, alike[-1])
            say(f"Deleted: {name}'s pyranometer was {done} at {when(alike[-1].minute)}.")
        elif done:
            maintenance.add(store, name, maintenance.Note(minute, done, text))
            say(f"Noted: {name}'s pyranometer was {done} at {when(minute)} {zone}.")
        if done:
            sensor_watch.renew_now(store, name)
            if undo:
                return
        elif not maintenance.notes(store, name):
            say(f"{name} has no notes. Add one with pyranode note cleaned.")
        last, watched, reach = sensor_watch.last_whole_day(store, periods), None, 0
        for each in maintenance.notes(store, name):
            if done and (each.minute, each.kind) != (minute, done):
                continue
            day = day_of(periods, each.minute)
            if not watched or min(day + sensor_watch.EFFECT_DAYS, last) > reach:
                reach = min(last, day + KEPT_DAYS - 2 * sensor_watch.EFFECT_DAYS)
                watched = sensor_watch.Watched.until(store, periods, reach)
            print(f"{when(each.minute)}  {each.kind}  {printable(each.text)}".rstrip())
            print(f"  {watched.effect(each)[0]}")
