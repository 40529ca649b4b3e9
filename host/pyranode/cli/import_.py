"""`pyranode import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from pyranode.cli.common import inputs
from pyranode.cli.common import options as o
from pyranode.cli.common.console import printable, progress, say
from pyranode.cli.common.groups import Reading
from pyranode.errors import PyranodeError
from pyranode.station.roles import ROLES
from pyranode_core.dates import iso_stamp

if TYPE_CHECKING:
    from pyranode.formats.reading import Measurements
    from pyranode.store.write.intervals import Outcome

_FEW_ROWS = 20  # from this many on, rows with no regular interval are each taken as a minute


def _read(
    file: Path, options: dict[str, Any], given: int | None, usual: int | None
) -> "Measurements":
    """Read a file. `given` is its interval in minutes, and `usual` that of the stored rows."""
    from pyranode.formats.reading import read_measurements
    from pyranode.formats.reading.roles import ANY_LIGHT

    def read(minutes: int | None) -> "Measurements":
        step_ms = minutes and 60_000 * minutes
        with inputs.asking_at_once(None):
            return read_measurements(
                file, **options, needs=[ANY_LIGHT], wants=tuple(ROLES), spread=True, step_ms=step_ms
            )

    data = read(None)
    if given:
        if data.step_ms and data.step_minutes < given:
            raise PyranodeError(
                f"{file}: has a row every {data.step_minutes} min. Leave out --interval {given}."
            )
        return read(given)
    if data.step_ms or not 0 < len(data.table) < _FEW_ROWS:
        return data
    if usual is None:
        raise PyranodeError(
            f"{file}: too few rows to show their interval. Give --interval MINUTES."
        )
    data = read(usual)
    data.notes.append("The interval is that of the station's newest row; --interval changes it.")
    return data


def _tell(file: Path, rows: int, outcome: "Outcome", replace: bool) -> None:
    """Print what became of a file's rows, with any warnings."""
    differing = outcome.disagreeing
    counts = {
        "new": outcome.new,
        "stored already": rows - outcome.new - outcome.completed - len(differing),
        "completed": outcome.completed,
        "replaced" if replace else "disagreeing": len(differing),
    }
    told = "".join(f", {count:,} {name}" for name, count in counts.items() if count)
    say(f"{file}: {rows:,} rows{told}.")
    if differing:
        when = f"from {iso_stamp(differing[0])} to {iso_stamp(differing[-1])}"
        say(
            f"Replaced rows {when}. The table `replaced` keeps them as they were."
            if replace
            else f"Warning: rows {when} disagree with the stored ones, which are kept. Check --tz "
            "and --column; if this file is right, add --replace."
        )
    notes = {
        "overlap stored rows of the same length, and now count in their place. Importing those "
        "again with --replace brings them back.": outcome.preferred,
        "took the place of rows that were stored while a clock ran ahead. The table `replaced` "
        "keeps those.": outcome.displacing,
    }
    warnings = {
        "overlap stored rows of the same length. Each minute counts once, and the stored rows go "
        "first. Check --tz and --stamp; if this file is right, add --replace.": outcome.outranked,
        "overlap stored rows of another interval or of a logger. Each minute counts once: sound "
        "rows go first, then the shorter, then the logger's.": outcome.overlapping,
        "lie in a period with another site or other planes or channels, and are read under those. "
        "If the station file is right for that time, say so with pyranode amend.": (
            outcome.other_period
        ),
        "lie in the future, and are flagged. Check --tz and the logger's clock.": outcome.ahead,
    }
    for opening, found in (("", notes), ("Warning: ", warnings)):
        for text, count in found.items():
            if count:
                say(f"{opening}{count:,} of the rows {text}")


def _tell_removed(file: Path, rows: int, outcome: "Outcome") -> None:
    differing = len(outcome.disagreeing)
    counts = {
        "stored with other values and kept": differing,
        "not stored": rows - outcome.removed - differing,
    }
    told = "".join(f", {count:,} {name}" for name, count in counts.items() if count)
    say(f"{file}: {rows:,} rows, {outcome.removed:,} removed{told}.")


def _undo(db: str, station: str | None, number: int | None, dry_run: bool) -> None:
    """Take back an import, and say what that changed."""
    from pyranode.store.changes import imports
    from pyranode.store.periods.period import of_station
    from pyranode.store.periods.wording import describe
    from pyranode.store.read import stations
    from pyranode.store.state import sensor_watch

    with o.open_store(db) as store:
        name = stations.choose(store, station) or store.name
        periods = of_station(store, name)
        done = imports.undo(store, name, number, dry_run=dry_run, progress=progress)
        print(printable(describe(done.entry, periods.zone)))
        print(f"  rows of {name}: {done.rows_before:,} -> {done.rows_after:,}")
        if done.returned:
            print(f"  rows that it had changed, and that return: {done.returned:,}")
        if done.later:
            print(f"  later imports, which count as if it had never been made: {done.later:,}")
        if dry_run:
            say("Nothing was changed. Leave out --dry-run to do it.")
            return
        sensor_watch.renew_now(store, name)
    say(f"Import {done.entry.number} of {name} is undone.")
    if periods.amendments or periods.corrections:
        say(
            "The station's amendments and corrections stay in force, also for rows that are "
            "imported later. pyranode changes lists them."
        )
    if "settings" in done.entry.details:
        say(
            "A collector that still follows the file with those settings stores no more of it. "
            "Correct the station file and restart collect, which then reads the file again."
        )


def import_(
    files: Annotated[
        list[Path] | None, Argument(metavar="FILE...", help="In any format, in any order.")
    ] = None,
    config: o.StationFile = Path(o.DEFAULT_STATION_FILE),
    db: o.Db = o.DEFAULT_DB,
    replace: Annotated[
        bool, Option("--replace", help="Where stored rows disagree or overlap, take the file's.")
    ] = False,
    *,
    reading: Reading,
    interval: Annotated[
        int | None, Option(min=1, max=60, help="A row's minutes, if the stamps do not show them.")
    ] = None,
    reason: o.Reason = "",
    remove: Annotated[
        bool, Option("--remove", help="Take out the stored rows that equal the file's.")
    ] = False,
    undo: Annotated[bool, Option("--undo", help="Take back the latest import.")] = False,
    number: Annotated[int | None, Option(min=1, help="With --undo, this import instead.")] = None,
    name: Annotated[
        str | None, Option("--station", help="With --undo, whose, if the store has several.")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="With --undo, only say what would change.")
    ] = False,
) -> None:
    """Store other loggers' files as a station's rows, each file whole or not at all.

    The file options default to the station file's. Exits with 1 if a file is refused.
    """
    from pyranode.station.config import load_station
    from pyranode.store.db.database import StoreError
    from pyranode.store.periods.log import check_reason
    from pyranode.store.state import sensor_watch
    from pyranode.store.state.snapshot import snapshots
    from pyranode.store.write import imports, intervals
    from pyranode.studies.observing import observe

    if undo:
        if files or replace or remove or reason:
            raise PyranodeError(
                "--undo takes back a whole import, with no FILE, --replace, --remove or --reason. "
                "Choose it with --number; pyranode changes lists them."
            )
        if name is None and config != Path(o.DEFAULT_STATION_FILE):
            name = load_station(config).name
        return _undo(db, name, number, dry_run)
    for option, given in (("--number", number), ("--station", name), ("--dry-run", dry_run)):
        if given:
            raise PyranodeError(f"{option} does nothing without --undo. Add that, or leave it out.")
    if not files:
        raise PyranodeError("Give a FILE to import, or --undo.")
    if replace and remove:
        raise PyranodeError("--replace stores rows and --remove takes them out. Give one of them.")
    check_reason(reason)
    station = load_station(config)
    fitted, source = o.coefficients_from(None, config), station.source
    options = inputs.file_options(reading, config)
    for warning in station.warnings():
        say(warning)
    refused = 0
    with o.open_store(db, create=not remove) as store:
        for file in files:
            latest = next((each.latest for each in snapshots(store, [station.name])), None)
            usual = latest["step"] if latest else source.interval if source else None
            try:
                data = _read(file, options, interval, usual)
                observe(data, station)
                with progress(f"Storing {file.name}", len(data.table)) as report:
                    outcome = intervals.save(
                        store, station.name, station, data.table, data.step_minutes,
                        replace=replace, remove=remove, coefficients=fitted, report=report,
                        origin=imports.Origin(printable(str(file)).replace("\n", "?"), reason),
                    )  # fmt: skip
            except StoreError:
                raise
            except PyranodeError as error:
                say(f"{file}: {str(error).removeprefix(f'{file}: ')}")
                refused += 1
            else:
                if remove:
                    _tell_removed(file, len(data.table), outcome)
                else:
                    _tell(file, len(data.table), outcome, replace)
                back = f"pyranode import --undo --station {station.name} --number {outcome.number}"
                say(
                    f"This only repeats import {outcome.number}, and gets no number of its own."
                    if outcome.is_repeat
                    else f"This is import {outcome.number}. To undo it: {back}, with this --db."
                )
        sensor_watch.renew_now(store, station.name)
    if refused:
        say(
            f"Nothing was stored of {refused} of the {len(files)} files."
            if files[1:]
            else "Nothing was stored."
        )
        raise Exit(1)
