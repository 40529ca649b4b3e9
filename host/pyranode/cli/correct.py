"""`pyranode correct`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from pyranode.cli.common import options as o
from pyranode.cli.common.console import progress, say
from pyranode.errors import PyranodeError
from pyranode_core.dates import iso_stamp

if TYPE_CHECKING:
    from pyranode.store.changes.corrections import Proposal


def _print_effects(proposal: "Proposal") -> None:
    """Print the sums before and after. Refuse a new correction that has no rows."""
    own, rows = (
        proposal.correction,
        sum(s.rows for s in proposal.history(proposal.before).stretches),
    )
    with progress("Adding up", 2 * rows) as report:
        old = proposal.effect(proposal.before, report)
        new = proposal.effect(proposal.after, lambda done: report(rows + done))
    when = f"{iso_stamp(own.start)} to {iso_stamp(own.end)}"
    if not (old.rows or proposal.entry):
        raise PyranodeError(
            f"No row from {when} has a value of {own.channel}. Check --start, --end and --tz."
        )
    print(f"{own.channel} from {when}, {old.rows:,} rows")
    print(f"  sound: {old.sound_minutes:,} -> {new.sound_minutes:,} min")
    for name, (value, unit) in old.sums.items():
        values = (f"{each:,.3f}".replace("nan", "none") for each in (value, new.sums[name][0]))
        print(f"  {name}: {' -> '.join(values)} {unit}")
    for other in proposal.before.corrections if own.factor and not proposal.entry else ():
        if (
            other.factor
            and other.channel == own.channel
            and other.start < own.end
            and other.end > own.start
        ):
            say(f"Warning: correction {other.number} multiplies some of these too.")


def correct(
    db: o.Db = o.DEFAULT_DB,
    station: o.StationName = None,
    channel: Annotated[str | None, Option(metavar="NAME", help="Such as ghi or power.")] = None,
    start: o.Start = None,
    end: o.End = None,
    tz: Annotated[
        str | None, Option(help="The zone of --start and --end; else the station's, or UTC.")
    ] = None,
    exclude: Annotated[bool, Option("--exclude", help="Leave the values out.")] = False,
    keep: Annotated[bool, Option("--keep", help="Count them, whatever the screen says.")] = False,
    factor: Annotated[float | None, Option(help="Multiply them, as after a calibration.")] = None,
    reason: Annotated[
        str, Option(help="Why, in one line for the report.", show_default=False)
    ] = "",
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would change.")] = False,
    undo: Annotated[bool, Option("--undo", help="Take back the latest correction.")] = False,
    number: Annotated[int | None, Option(min=1, help="With --undo, this one instead.")] = None,
) -> None:
    """Exclude a stretch of a channel, overrule the screen there, or multiply it by a factor.

    It prints the sums before and after. The measurements stay as they arrived, so --undo restores
    everything.
    """
    from pyranode.pipeline.correct import Correction
    from pyranode.store.changes import corrections
    from pyranode.store.read import stations
    from pyranode.store.state import sensor_watch

    actions = exclude + keep + (factor is not None)
    if undo and (actions or channel or start or end or reason):
        raise PyranodeError("--undo takes back a whole correction. Choose it with --number alone.")
    if number and not undo:
        raise PyranodeError("--number does nothing without --undo. Add that, or leave it out.")
    needed = {"--channel": channel, "--start": start, "--end": end, "--reason": reason.strip()}
    lacking = [flag for flag, given in needed.items() if not given]
    lacking += ["exactly one of --exclude, --keep and --factor"] * (actions != 1)
    if lacking and not undo:
        raise PyranodeError(f"This needs {', '.join(lacking)}; or give --undo.")
    with o.open_store(db) as store:
        name = stations.choose(store, station) or ""
        if channel and start and end:
            wanted = Correction(
                0,
                channel,
                0,
                0,
                "exclude" if exclude else "keep" if keep else "factor",
                factor,
                reason,
            )
            proposal = corrections.propose(store, name, wanted, start, end, tz)
        else:
            proposal = corrections.propose_undoing(store, name, number)
        _print_effects(proposal)
        if dry_run:
            say("Nothing was changed. Leave out --dry-run to do it.")
            return
        made = proposal.carry_out()
        sensor_watch.renew_now(store, name)
    back = f"pyranode correct --undo --station {name} --number {made}, with this --db"
    say(f"Correction {made} of {name} is " + ("undone." if undo else f"made. To undo it: {back}."))
