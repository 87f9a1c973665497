"""Dashboards: saved with a plan, and drawn for its runs."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse, StreamingResponse

from services.reports.blocks import Documentation
from services.results import dashboards
from services.results.drawing import Drawn
from services.results.panels import Dashboard
from websuite.api.callers import Calling, PathId
from websuite.api.etags import Editing, tagged
from websuite.api.exports import attachment, download

router = APIRouter(tags=["Dashboards"])


class _Markdown(Response):
    media_type = "text/markdown"


@router.get("/plans/{id}/dashboard")
def read_saved_dashboard(caller: Calling, id: PathId, response: Response) -> Dashboard | None:
    """Get the dashboard that was saved with the plan, or null."""
    return tagged(response, dashboards.saved(caller, id), Dashboard)


@router.put("/plans/{id}/dashboard")
def save_dashboard(caller: Editing, id: PathId, dashboard: Dashboard, response: Response) -> Dashboard:
    """Save the dashboard that all runs of the plan show."""
    return tagged(response, dashboards.save(caller, id, dashboard), Dashboard)


@router.delete("/plans/{id}/dashboard", status_code=204)
def reset_dashboard(caller: Editing, id: PathId) -> None:
    """Go back to the default dashboard."""
    dashboards.reset(caller, id)


@router.get("/runs/{id}/dashboard")
def read_dashboard(caller: Calling, id: PathId) -> dashboards.RunDashboard:
    """Get the dashboard of the run's plan, or else the default for the run's model."""
    return dashboards.of_run(caller, id)


@router.post("/runs/{id}/figures")
def draw_figures(caller: Calling, id: PathId, request: dashboards.FigureRequest) -> list[Drawn]:
    """Draw Plotly figures for any panels, saved or not. This changes nothing."""
    return dashboards.draw(caller, id, request)


@router.get("/runs/{id}/lines.csv", response_class=StreamingResponse, responses={200: {"content": {"text/csv": {}}}})
def download_lines(
    caller: Calling, id: PathId, request: Annotated[dashboards.LinesRequest, Query()]
) -> StreamingResponse:
    """Download the numbers behind the dashboard's lines, with the compared runs and the replicates."""
    return download(dashboards.lines_csv(caller, id, request))


@router.get("/runs/{id}/report.html", response_class=HTMLResponse)
def download_report(caller: Calling, id: PathId, viewing: Annotated[dashboards.Viewing, Query()]) -> HTMLResponse:
    """Download the report as one HTML file that needs no server.

    It has the dashboard, the model, parameters, datasets, seeds and hashes, how to repeat and cite the runs, and a
    draft ODD description.
    """
    name, text = dashboards.html_report(caller, id, viewing)
    return HTMLResponse(text, headers=attachment(name))


@router.get("/runs/{id}/documentation")
def read_documentation(caller: Calling, id: PathId) -> Documentation:
    """Get all that the run's report says besides its charts, as chapters of plain text."""
    return dashboards.documentation(caller, id)


@router.get("/runs/{id}/odd.md", response_class=_Markdown)
def download_odd(caller: Calling, id: PathId) -> _Markdown:
    """Download a draft ODD description of the run's model, with the parts that only its author can write marked."""
    name, text = dashboards.odd_markdown(caller, id)
    return _Markdown(text, headers=attachment(name))
