"""A month's report as the command and the service give it: a draft, or an issued revision."""

import datetime
import json

from pyranode.errors import PyranodeError
from pyranode.quality.screen import REACH_MINUTES
from pyranode.reporting import revisions
from pyranode.reporting.differences import compared
from pyranode.reporting.figures import Figures, first_days, month_figures
from pyranode.reporting.page import month_page
from pyranode.reporting.revisions import Report
from pyranode.store.db.database import Database
from pyranode.store.periods.log import check_reason
from pyranode.store.periods.period import Periods, of_station
from pyranode.store.read.export import Request
from pyranode.store.read.extract import stored_range


def _report(figures: Figures) -> Report:
    return Report(json.dumps(figures, indent=2) + "\n", month_page(figures))


def against_issued(db: Database, figures: Figures) -> tuple[Figures | None, Report | None]:
    """Return the key `issued` for today's figures of a month, and its last revision, if any."""
    with db.reading() as connection:
        entries = revisions.revisions_of(connection, figures["station"], figures["month"])
        if not entries:
            return None, None
        last, basis = revisions.load(connection, entries[-1])
        span = entries[-1].start_minute or 0, entries[-1].end_minute or 0
        return compared(connection, last.figures, basis, figures, span), last


def draft(db: Database, periods: Periods, month: str, asked: Request) -> Report:
    """Return a month's report from what is stored today, held against any that was issued."""
    figures = month_figures(db, periods, month, asked)
    issued, _ = against_issued(db, figures)
    if issued and issued["differing_keys"]:
        why = " ".join(each["text"] for each in issued["changes_since"][:5])
        more = " The report lists more changes." * (len(issued["changes_since"]) > 5)
        figures["notes"].append(
            f"Warning: this differs from revision {issued['revision']}, which was issued on "
            f"{issued['time'][:10]}. {why}{more}"
        )
    return _report(figures | {"status": "draft", "issued": issued})


def _check_is_final(figures: Figures) -> None:
    """Refuse a month that has no rows, or whose rows' verdicts may still change."""
    month, (end, now) = (
        figures["month"],
        (datetime.datetime.fromisoformat(figures[key]) for key in ("end", "made")),
    )
    if now < (final := end + datetime.timedelta(minutes=REACH_MINUTES)):
        cause = "is not over" if now < end else "has only just ended"
        raise PyranodeError(
            f"{month} {cause}, and its last values are judged by the {REACH_MINUTES // 60} hours "
            f"after them. Issue it from {final:%Y-%m-%d %H:%M %Z} on, or leave out --issue for a "
            "draft."
        )
    if not figures["periods"]:
        raise PyranodeError(
            f"No minutes of {figures['station']} are stored for {month}, so there is nothing to "
            "issue. Check --month, or import its rows first."
        )


def issue(
    db: Database, station: str, month: str, asked: Request, reason: str
) -> tuple[Report, bool]:
    """Keep a month's report as its next revision. Return it, and whether it is new.

    If it would say the same as the last revision, that one is returned and nothing is stored.
    """
    check_reason(reason)
    start, end = (each or 0 for each in stored_range(db, station, *first_days(month), asked.tz))
    with db.reading() as connection:  # before anything is read that the figures are made from
        basis = revisions.basis_of(connection, station, start, end)
    figures = month_figures(db, of_station(db, station), month, asked)
    _check_is_final(figures)
    before, last = against_issued(db, figures)
    if before and last and not before["differing_keys"]:
        return last, False
    issued = {
        "revision": before["revision"] + 1 if before else 1,
        "time": figures["made"],
        "reason": reason,
        "changes_since": [],
        "differences": [],
        "differing_keys": [],
        "restates": before,
    }
    report = _report(figures | {"status": "restated" if before else "issued", "issued": issued})
    revisions.keep(db, report, basis, start, end)
    return report, True


def as_issued(db: Database, station: str, month: str, revision: int, asked: Request) -> Report:
    """Return a revision as it was kept. Nothing is worked out or drawn again."""
    first_days(month)
    if asked != Request():
        raise PyranodeError(
            "A revision is given as it was issued, so no option can change it. Leave out --tz, "
            "--model, --calibration, --coefficients and --no-screen, or leave out --revision."
        )
    with db.reading() as connection:
        entries = revisions.revisions_of(connection, station, month)
        if 1 <= revision <= len(entries):
            return revisions.load(connection, entries[revision - 1])[0]
    raise PyranodeError(
        f"{month} of {station} has no revision {revision}. "
        + (f"Give one from 1 to {len(entries)}." if entries[1:] else "Its only one is 1.")
        if entries
        else f"{month} of {station} was never issued. Leave out --revision for a draft, or issue "
        "it with pyranode report --issue."
    )
