"""`pyranode selftest`."""

import platform
import textwrap
from typing import Annotated

from typer import Exit, Option

from pyranode.cli.common.console import printable, progress
from pyranode.cli.common.links import BoardPort, CollectorLogin, broker_at
from pyranode.version import __version__

_WIDTH = 100


def selftest(
    port: BoardPort,
    mqtt: CollectorLogin = None,
    vectors: Annotated[
        bool, Option(help="Run the reference vectors on the board, which takes longest.")
    ] = True,
) -> None:
    """Check a deployed station, and say for each part what was found and what to do.

    Logging pauses meanwhile, and the journal is kept. The report holds no secret.
    Exits with 1 if a part fails.
    """
    from pyranode.board.selftest import run
    from pyranode.board.selftest.finding import Finding

    verdicts: list[str] = []

    def show(finding: Finding) -> None:
        if not verdicts:
            host = f"Python {platform.python_version()} on {platform.system()}"
            print(f"pyranode {__version__}, {host}")
        verdicts.append(finding.verdict)
        title = f"{finding.verdict:5} {finding.part:12} "
        lines = textwrap.wrap(
            printable(finding.text), _WIDTH, initial_indent=title,
            subsequent_indent=" " * len(title), break_long_words=False, break_on_hyphens=False,
        )  # fmt: skip
        print("\n".join(lines), flush=True)

    run.selftest(port, show, progress, None if mqtt is None else broker_at(mqtt), vectors)
    counts = {"ok": "ok", "warn": "with a warning", "FAIL": "failed", "skip": "skipped"}
    tally = ", ".join(f"{verdicts.count(k)} {word}" for k, word in counts.items() if k in verdicts)
    print(f"{'Failed' if 'FAIL' in verdicts else 'Passed'}: {tally}.")
    if "FAIL" in verdicts:
        raise Exit(1)
