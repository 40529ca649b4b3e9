"""A month's report, as figures and as a page."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import HTMLResponse

from pyranode.reporting.figures import Figures, month_figures
from pyranode.reporting.page import month_page
from pyranode.service.web.api import Known, described
from pyranode.store.periods.period import Periods
from pyranode.store.read.export import Request

router = APIRouter()


@router.get("/api/v1/stations/{name}/report")
def report(
    fleet: Known,
    periods: Annotated[Periods, Depends(described)],
    month: Annotated[str, Query(max_length=40, description="Such as 2026-06.")] = "",
    screen: bool = True,
) -> Figures:
    """What `pyranode report --json` prints."""
    return month_figures(fleet.db, periods, month, Request(screen=screen))


@router.get("/stations/{name}/report", include_in_schema=False)
def report_page(figures: Annotated[Figures, Depends(report)]) -> Response:
    return HTMLResponse(month_page(figures))
