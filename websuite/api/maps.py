"""What shows where a map is: datasets as backgrounds, and the place of a rectangle on the Earth."""

from typing import Annotated

from fastapi import APIRouter, Query

from services.maps import service as backgrounds
from services.maps.georeference import Georeference, GeoreferenceQuery, georeference
from services.maps.views import Background, BoxQuery, PictureQuery
from services.results.service import recipe_of_run
from services.views import Page
from websuite.api.callers import Calling, Paged, PathId
from websuite.api.replay import Binary

router = APIRouter(tags=["Maps"])


@router.get("/runs/{id}/backgrounds")
def list_backgrounds(caller: Calling, id: PathId, paging: Paged) -> Page[Background]:
    """List the datasets that the run's map can show under its agents."""
    return backgrounds.listing(caller, id, paging)


@router.get("/runs/{id}/backgrounds/{dataset_id}", response_class=Binary)
def read_background(caller: Calling, id: PathId, dataset_id: PathId, query: Annotated[PictureQuery, Query()]) -> Binary:
    """Get a picture of a dataset in the run's CRS.

    The answer is a 32-bit length, that much JSON (name, credit, bounds, is_raster, has_only_points, ramp, unit, time),
    and a PNG file.
    """
    return Binary(backgrounds.picture(caller, id, dataset_id, query))


@router.get("/runs/{id}/georeference")
def read_run_georeference(caller: Calling, id: PathId, query: Annotated[BoxQuery, Query()]) -> Georeference:
    """Get where a rectangle in the run's CRS lies on the Earth, and the tile server if an admin has set one."""
    return georeference(caller.platform.settings, recipe_of_run(caller, id).scenario.crs, query.bounds())


@router.get("/georeference")
def read_georeference(caller: Calling, query: Annotated[GeoreferenceQuery, Query()]) -> Georeference:
    """Get where a rectangle in any CRS lies on the Earth, and the tile server if an admin has set one."""
    return georeference(caller.platform.settings, query.crs, query.bounds())
