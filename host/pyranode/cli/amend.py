"""`pyranode amend`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pyranode.cli.common import options as o
from pyranode.cli.common.console import printable, progress, say
from pyranode.errors import PyranodeError
from pyranode_core.dates import iso_stamp

if TYPE_CHECKING:
    from pyranode.store.changes.amendments import Proposal


def _kwh(value: float | None) -> str:
    return "none" if value is None else f"{value:,.3f}"


def _print_effects(proposal: "Proposal") -> bool:
    """Print what a proposal changes, and return whether that is anything."""
    changed = proposal.changed_stretches()
    for stretch, changes in changed:
        with progress("Adding up", 2 * stretch.rows) as report:
            energies = proposal.energies(stretch, report)
        print(f"{iso_stamp(stretch.first)} to {iso_stamp(stretch.last)}, {stretch.rows:,} rows")
        for change in changes:
            print(f"  {printable(change)}")
        for name, (old, new) in energies.items():
            print(f"  {name}: {_kwh(old)} -> {_kwh(new)} kWh/m²")
    if future := proposal.changes_to_come():
        print("Minutes to come, until the station announces another site or other planes")
        print("\n".join(f"  {printable(change)}" for change in future))
    return bool(changed or future)


def amend(
    db: o.Db = o.DEFAULT_DB,
    config: Annotated[
        Path | None, Option(metavar="TOML", help="A station file with the true site and planes.")
    ] = None,
    start: Annotated[
        str | None, Option(help="From this ISO 8601 date or time, in the file's timezone or UTC.")
    ] = None,
    end: o.End = None,
    station: Annotated[
        str | None, Option(help="Which, if not the one that the file names.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would change.")] = False,
    undo: Annotated[bool, Option("--undo", help="Take back the latest amendment.")] = False,
    number: Annotated[
        int | None, Option(min=1, help="With --undo, this amendment instead.")
    ] = None,
    reason: o.Reason = "",
) -> None:
    """Say that a station file's site and planes were the true ones for a time.

    It prints what changes. The measurements stay as they arrived, so --undo restores everything.
    """
    from pyranode.station.config import load_station
    from pyranode.store.changes import amendments
    from pyranode.store.periods.log import check_reason
    from pyranode.store.read import stations
    from pyranode.store.state import sensor_watch

    check_reason(reason)
    if undo and reason:
        raise PyranodeError("--undo keeps no reason. Leave out --reason.")
    if undo and (start or end):
        raise PyranodeError("--undo takes back a whole amendment. Choose it with --number.")
    if number and not undo:
        raise PyranodeError("--number does nothing without --undo. Add that, or leave it out.")
    if not (undo or (config and start)):
        raise PyranodeError("Give --config with the true site and planes, and --start; or --undo.")
    truth = load_station(config) if config else None
    if truth and "name" in truth.model_fields_set:
        station = station or truth.name
    with o.open_store(db) as store:
        name = stations.choose(store, station) or "a station"
        if truth and start:
            proposal = amendments.propose(store, name, truth, start, end)
            for warning in proposal.amendment.plant.warnings():
                say(warning)
        else:
            proposal = amendments.propose_undoing(store, name, number)
        if not _print_effects(proposal) and not undo:
            say("No stored minute of that time has another site or planes. Nothing was changed.")
        elif dry_run:
            say("Nothing was changed. Leave out --dry-run to do it.")
        else:
            made = proposal.carry_out(reason)
            sensor_watch.renew_now(store, name)
            back = f"pyranode amend --undo --station {name} --number {made}, with this --db"
            say(
                f"Amendment {made} of {name} is "
                + ("undone." if undo else f"made. To undo it: {back}.")
            )
