"""A run's results. All can be read while the run goes."""

from fastapi import APIRouter
from fastapi.responses import StreamingResponse

from services.results import stored
from websuite.api.callers import Calling, PathId

router = APIRouter(prefix="/runs/{id}", tags=["Results"])


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


_DOWNLOAD = {"Content-Disposition": "attachment"}


@router.get("/results")
def read_contents(caller: Calling, id: PathId) -> stored.Contents | None:
    """The layers, fields, ticks and indicators that are stored so far. Null until the first chunk is whole."""
    return stored.contents(caller, id)


@router.get("/indicators.csv", response_class=CsvResponse, status_code=200)
def download_indicators(caller: Calling, id: PathId) -> CsvResponse:
    """The indicators that are numbers, with a row for each tick."""
    return CsvResponse([stored.indicators_csv(caller, id)], headers=_DOWNLOAD)


@router.get("/layers/{layer}.csv", response_class=CsvResponse, status_code=200)
def download_agents(caller: Calling, id: PathId, layer: str, tick: int | None = None) -> CsvResponse:
    """The agents at one stored tick, by default the latest."""
    return CsvResponse(stored.agents_csv(caller, id, layer, tick), headers=_DOWNLOAD)
