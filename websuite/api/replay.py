"""What the 3D view and the search ask of a run's results."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response
from fastapi.responses import StreamingResponse

from services.results import frames, history, scenery
from services.results import service as stored
from services.results.link_frames import LinkFrameQuery, link_frame
from services.results.network_figures import Network, NetworkQuery, network
from services.results.polygon_frames import PolygonQuery, polygon_frame
from services.results.search import ExportedSearch, Found, PagedSearch, Search
from websuite.api.callers import Calling, PathId
from websuite.api.exports import FILES, download

router = APIRouter(prefix="/runs/{id}", tags=["Replay and search"])

Side = Annotated[int, Query(ge=2, le=4096, description="The most cells along the longer side")]
Tick = Annotated[int | None, Query(ge=0, lt=2**53)]


class Binary(Response):
    """A response of raw bytes, whose layout each route describes."""

    media_type = "application/octet-stream"


@router.get("/scenery")
def read_scenery(caller: Calling, id: PathId) -> scenery.Scenery:
    """Get the scenario's outline, the names of its rasters, and its vector layers."""
    return scenery.scenery(caller, id)


@router.get("/raster", response_class=Binary)
def read_run_raster(caller: Calling, id: PathId, name: str, side: Side = 1024) -> Binary:
    """Get a compiled raster.

    The answer is a 32-bit length, that much JSON (width, height, bounds), and float32 cells from the north.
    """
    return Binary(scenery.raster(caller, id, name, side))


@router.get("/grid", response_class=Binary)
def read_grid_indicator(caller: Calling, id: PathId, query: Annotated[frames.GridQuery, Query()]) -> Binary:
    """Get the last value up to a tick of an indicator that is a grid, in the form of a raster with its own `tick`."""
    return Binary(scenery.grid_indicator(caller, id, query.name, query.tick, query.side, query.given_box()))


@router.get("/layers/{layer}/frame", response_class=Binary)
def read_frame(caller: Calling, id: PathId, layer: str, query: Annotated[frames.FrameQuery, Query()]) -> Binary:
    """Get the agents in view, thinned evenly to a budget.

    The answer is a 32-bit length and that much JSON (count, in_view, origin, fields, members); then ids as float64,
    pairs of x and y from the origin as float32, and each field as float32. With `cell_size`, it has the form of a
    raster instead, in which an empty cell is minus infinity.
    """
    return Binary(frames.frame(stored.results_of(caller, id), layer, query))


@router.get("/layers/{layer}/polygons", response_class=Binary)
def read_polygons(caller: Calling, id: PathId, layer: str, query: Annotated[PolygonQuery, Query()]) -> Binary:
    """Get the polygons in view of a layer's agents, simplified, and thinned as the agents are.

    The answer is a 32-bit length and that much JSON (count, rings, in_view, origin); then each part's agent as float64,
    the rings of each part and the points of each ring as uint32, and pairs of x and y from the origin as float32.
    """
    return Binary(polygon_frame(stored.results_of(caller, id), layer, query))


@router.get("/links/{links}/frame", response_class=Binary)
def read_link_frame(caller: Calling, id: PathId, links: str, query: Annotated[LinkFrameQuery, Query()]) -> Binary:
    """Get the links that have an end in view, thinned evenly to a budget, as segments between their agents.

    The answer is a 32-bit length and that much JSON (count, shown, in_view, origin, fields, members); then for each
    segment two pairs of x and y from the origin as float32, and each field as float32.
    """
    return Binary(link_frame(stored.links_of(caller, id, links), query))


@router.get("/links/{links}/network")
def read_network(caller: Calling, id: PathId, links: str, query: Annotated[NetworkQuery, Query()]) -> Network:
    """Get a network's figures, and its nodes and links. Of a large one, those are a connected sample."""
    return network(stored.links_of(caller, id, links), query)


@router.get("/layers/{layer}/agents/{agent_id}")
def read_history(
    caller: Calling, id: PathId, layer: str, agent_id: Annotated[int, Path(ge=0, lt=2**53)], tick: Tick = None
) -> history.History:
    """Get an agent's state at each stored tick. Where the history is thinned, `tick` is among those read."""
    return history.history(stored.results_of(caller, id), layer, agent_id, tick)


@router.get("/layers/{layer}/search")
def search_agents(caller: Calling, id: PathId, layer: str, search: Annotated[PagedSearch, Query()]) -> Found:
    """Count the stored states that meet a condition in an area and a period, and list a page of them."""
    return stored.searcher(caller, id, layer, search).page(search)


@router.get("/layers/{layer}/search/frame", response_class=Binary)
def read_search_frame(caller: Calling, id: PathId, layer: str, search: Annotated[Search, Query()]) -> Binary:
    """Get an even sample of what a search finds, as a frame with the field `tick`."""
    return Binary(stored.searcher(caller, id, layer, search).frame())


@router.get("/layers/{layer}/search/export", response_class=StreamingResponse, responses=FILES)
def export_search(
    caller: Calling, id: PathId, layer: str, search: Annotated[ExportedSearch, Query()]
) -> StreamingResponse:
    """Download all that a search finds, sorted by tick and id."""
    return download(stored.export_search(caller, id, layer, search))
