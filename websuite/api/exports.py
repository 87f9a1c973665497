"""Results as downloads."""

from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse

from services.downloads.formats import MEDIA_TYPES, Export
from services.exports.service import Selection, export_run
from websuite.api.callers import Calling, PathId

router = APIRouter(tags=["Exports"])
FILES: dict[int | str, dict[str, Any]] = {
    200: {"content": {MEDIA_TYPES[e]: {} for e in ("csv", "parquet", "gpkg", "tif", "graphml")}}
}


def attachment(file_name: str) -> dict[str, str]:
    """Return the header that makes a browser save a response as `file_name`, which may be any text."""
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(file_name, safe='', errors='replace')}"}


def download(export: Export) -> StreamingResponse:
    """Return a response that streams `export` as an attachment, with its size if that is known."""
    headers = attachment(f"{export.name}.{export.suffix}")
    if export.size is not None:
        headers["Content-Length"] = str(export.size)
    return StreamingResponse(export.blocks, media_type=MEDIA_TYPES[export.suffix], headers=headers)


@router.get("/runs/{id}/export", response_class=StreamingResponse, responses=FILES)
def export_results(caller: Calling, id: PathId, selection: Annotated[Selection, Query()]) -> StreamingResponse:
    """Download a layer's agents or the indicators as CSV, Parquet, GeoPackage or GeoTIFF, also during the run.

    With no tick or time, that is a layer's latest stored tick, or all ticks of the indicators. Ranges include both
    ends. Rows come in the order of tick and id. A GeoTIFF has a band for each tick and field. A layer of links comes
    as CSV or Parquet, in the order of tick, tail and head, or at one tick as GraphML.
    """
    return download(export_run(caller, id, selection))
