"""A run's results. All can be read while the run goes."""

from fastapi import APIRouter

from services.results import service as stored
from websuite.api.callers import Calling, PathId

router = APIRouter(prefix="/runs/{id}", tags=["Results"])


@router.get("/results")
def read_contents(caller: Calling, id: PathId) -> stored.Contents | None:
    """List the layers, fields, ticks and indicators that are stored so far. Null until the first chunk is complete."""
    return stored.contents(caller, id)
