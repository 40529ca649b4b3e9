"""The `pyranode` command. This package parses and prints; the work is done elsewhere.

Commands import what they need when they run, so that `--help` is quick. They may import
`board` and every layer below it, but not `api`. `_GROUPS` lists the commands for the help.
"""

import os
import signal
import sys
from typing import Annotated, Any

import typer

from pyranode.cli import (
    amend,
    backup,
    calibrate,
    changes,
    check,
    clearsky,
    collect,
    compare,
    correct,
    demo,
    deploy,
    estimate,
    export,
    forecast,
    import_,
    init,
    note,
    push,
    report,
    selftest,
    serve,
    simulate,
    status,
    variability,
)
from pyranode.cli.common.console import say, show_logs
from pyranode.cli.common.groups import with_groups
from pyranode.errors import PyranodeError
from pyranode.service import threads
from pyranode.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_GROUPS: dict[str, list[Any]] = {
    "Try it": [demo.demo, simulate.simulate],
    "Set up a station": [init.init, deploy.deploy, selftest.selftest],
    "Run a station": [
        collect.collect,
        import_.import_,
        serve.serve,
        status.status,
        export.export,
        report.report,
        note.note,
        amend.amend,
        correct.correct,
        changes.changes,
        backup.backup,
    ],
    "Work with files": [estimate.estimate, check.check, compare.compare],
    "Clear skies and variability": [
        clearsky.clearsky,
        forecast.forecast,
        variability.distribution,
        variability.synthesize,
    ],
    "Calibrate": [push.push],
}
for _panel, _commands in _GROUPS.items():
    for _command in _commands:
        app.command(_command.__name__.rstrip("_"), rich_help_panel=_panel)(with_groups(_command))
app.add_typer(calibrate.app, name="calibrate", rich_help_panel="Calibrate")


def _print_version(wanted: bool) -> None:
    if wanted:
        print("pyranode", __version__)
        raise typer.Exit


@app.callback()
def _pyranode(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Diffuse, direct and in-plane irradiance every minute, from one pyranometer."""


def main() -> None:
    """Run a command. What a user can put right ends in one message, never in a traceback."""
    show_logs()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # stops as cleanly as Ctrl-C
    try:
        with threads.watched():
            app(prog_name="pyranode")
    except KeyboardInterrupt:  # Typer catches it only once a command runs
        sys.exit(130)
    except PyranodeError as error:
        say(str(error))
        sys.exit(1)
    except OSError as error:
        say(f"{error.filename or 'Output'}: {error.strerror}. Check permissions and free space.")
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or flushing fails again
        sys.exit(1)
