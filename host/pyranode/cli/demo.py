"""`pyranode demo`."""

import tempfile
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from pyranode.cli.common import inputs
from pyranode.cli.common import options as o
from pyranode.cli.common.console import progress, say
from pyranode.cli.common.groups import Mounting, Place, Reading
from pyranode.cli.serve import LOOPBACK, Port, serving

if TYPE_CHECKING:
    from pyranode.board.simulator.demo import Sky
    from pyranode.station.site import Plant


def demo(
    replay: Annotated[
        Path | None, Option(metavar="FILE", help="Measured GHI to feed in, not a simulated sky.")
    ] = None,
    link: Annotated[
        Literal["serial", "mqtt"], Option(help="For mqtt, a broker is started on loopback.")
    ] = "serial",
    db: Annotated[str | None, Option(help="Keep the minutes in this database.")] = None,
    stop: Annotated[bool, Option("--exit", help="Stop when the data is stored.")] = False,
    port: Port = 0,
    start: o.Start = None,
    end: o.End = None,
    model: o.Model = None,
    *,
    place: Place,
    mounting: Mounting,
    reading: Reading,
) -> None:
    """Run the whole chain with no hardware: logger, link, store, in-plane results, dashboard."""
    from pyranode.board.simulator.demo import (
        DEFAULT_LAYOUT,
        replayed_sky,
        require_replayable,
        simulated_sky,
    )
    from pyranode.formats.selection import between

    data = inputs.read(replay, reading, place, needs_site=False) if replay else None
    plant = place.plant(data.site if data else DEFAULT_LAYOUT, mounting, model=model)
    if replay and data:
        require_replayable(data, replay)
        observed = inputs.observe(between(data, *place.period(start, end, reading.tz)), place)
        sky = replayed_sky(observed.minutes, observed["ghi"])
        say(f"Sky:    {sky.fast_minutes:,} minutes of {replay}, fed in as microvolts")
    else:
        sky = simulated_sky(plant, go_on=not stop)
        say(f"Sky:    simulated, not measured, at {plant.latitude:g}°, {plant.longitude:g}°")
    _run(plant, sky, link, db, None if stop else port)


def _run(plant: "Plant", sky: "Sky", link: str, db: str | None, port: int | None) -> None:
    """Log the sky and print a summary. Then serve the dashboard, unless `port` is None."""
    import pandas as pd

    from pyranode.board.simulator.demo import STATION, running_chain
    from pyranode.cli.summary import print_summary
    from pyranode.store.periods.period import of_station
    from pyranode.store.read.history import History

    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pyranode-")))
        store = stack.enter_context(o.open_store(db or str(scratch / "demo.db"), create=True))
        chain = stack.enter_context(running_chain(store, plant, sky, link))
        interpreter = chain.logger.interpreter
        notice = "" if interpreter.is_micropython else " (no MicroPython is available here)"
        say(f"Logger: the firmware on {interpreter.name}{notice}, with a simulated ADS1115")
        say(f"Link:   {chain.link_name}")
        with progress("Logging", sky.fast_minutes) as report:
            for count in chain.stored_counts(sky.fast_minutes):
                report(count)

        periods = replace(of_station(store, STATION), stand_in=plant)
        history = History(store, periods, sky.first_minute, sky.first_minute + sky.fast_minutes)
        print_summary(pd.concat(history.results(internal=True)), plant)
        where = f"in {store.name}" if db else "for this run only; --db FILE keeps them"
        say(f"Stored {sky.fast_minutes:,} minutes {where}. Diffuse by {plant.model}.")
        if port is not None:
            # A simulated clock is meant to differ from the host's.
            address = stack.enter_context(serving(store, LOOPBACK, port, muted=["clock"]))
            with suppress(KeyboardInterrupt):
                going_on = "The logger goes on, at a minute each second. " * (
                    len(sky.ghi) > sky.fast_minutes
                )
                say(f"Dashboard: {address}stations/{STATION}\n{going_on}Ctrl-C stops.")
                while True:
                    chain.collector.step()
