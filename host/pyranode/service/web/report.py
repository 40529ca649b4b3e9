"""A month's or a year's report, as figures and as a page."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import HTMLResponse

from pyranode.errors import PyranodeError
from pyranode.reporting.figures import Figures
from pyranode.reporting.month import as_issued, draft
from pyranode.reporting.revisions import Report
from pyranode.reporting.year import year_report
from pyranode.service.web.api import Known, described
from pyranode.store.periods.period import Periods
from pyranode.store.read.export import Request

router = APIRouter()


def _asked_for(
    fleet: Known,
    periods: Annotated[Periods, Depends(described)],
    month: Annotated[str, Query(max_length=40, description="Such as 2026-06.")] = "",
    revision: Annotated[int | None, Query(description="Of the month, as it was issued.")] = None,
    year: Annotated[str, Query(max_length=40, description="In place of a month.")] = "",
    screen: bool = True,
) -> Report:
    asked = Request(screen=screen)
    if year and (month or revision is not None):
        raise PyranodeError("Give either year, or month with any revision.")
    if year:
        return year_report(fleet.db, periods, year, asked)
    if revision is None:
        return draft(fleet.db, periods, month, asked)
    return as_issued(fleet.db, periods.station, month, revision, asked)


@router.get("/api/v1/stations/{name}/report", response_model=Figures)
def report(made: Annotated[Report, Depends(_asked_for)]) -> Response:
    """What `pyranode report --json` prints."""
    return Response(made.as_json, media_type="application/json")


@router.get("/stations/{name}/report", include_in_schema=False)
def report_page(made: Annotated[Report, Depends(_asked_for)]) -> Response:
    return HTMLResponse(made.page)
