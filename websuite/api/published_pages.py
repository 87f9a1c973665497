"""What a visitor with no account asks of a published page. The replay's routes have the shape of a run's."""

from collections.abc import AsyncIterator
from typing import Annotated, Any

import anyio
from fastapi import APIRouter, Depends, Path, Query, Request
from fastapi.responses import StreamingResponse

from life_engine.results.link_reader import LinkReader
from services.downloads.formats import MEDIA_TYPES
from services.errors import NotFound
from services.maps.georeference import Georeference, georeference
from services.maps.views import Background, BoxQuery, PictureQuery
from services.platform import Platform
from services.plays.visitors import VisitorPlay
from services.published import playing
from services.published.snapshot import PublishedPage
from services.published.visiting import WITHDRAWN, Visit, online_page
from services.results import frames, history, scenery
from services.results.drawing import Drawn
from services.results.link_frames import LinkFrameQuery, link_frame
from services.results.network_figures import Network, NetworkQuery
from services.results.polygon_frames import PolygonQuery, polygon_frame
from services.views import Page, page_of
from websuite.api.callers import Database, Paged
from websuite.api.exports import attachment
from websuite.api.replay import Binary, Side, Tick

MOST_VISITS = 4  # at one time. Further ones wait, so that a popular page leaves threads and connections for users
_MEDIA_TYPES = MEDIA_TYPES | {"zip": "application/zip"}
_FILES: dict[int | str, dict[str, Any]] = {
    200: {"content": {_MEDIA_TYPES[suffix]: {} for suffix in ("csv", "parquet", "tif", "zip")}}
}

router = APIRouter(prefix="/published/{key}", tags=["Published pages"])
Key = Annotated[str, Path(max_length=200, description="The secret part of the page's address")]


async def _visit(request: Request, key: Key) -> AsyncIterator[Visit]:
    platform: Platform = request.app.state.platform

    def find() -> Visit:
        with platform.session() as session:
            row = online_page(session, key)
        try:
            return Visit(platform.files, row)
        except FileNotFoundError:
            raise NotFound(WITHDRAWN) from None

    async with request.app.state.visits:
        visit = await anyio.to_thread.run_sync(find)
        try:
            yield visit
        except Exception:
            if visit.is_withdrawn:  # its files went while they were being read
                raise NotFound(WITHDRAWN) from None
            raise


Visiting = Annotated[Visit, Depends(_visit, scope="function")]


@router.get("")
def read_published_page(visit: Visiting) -> PublishedPage:
    """Get a page's text, and the list of its panels and downloads. No route of a page needs an account.

    Each answers 404 once the page is withdrawn, and while it is offline.
    """
    return visit.page


@router.get("/panels/{number}")
def read_published_figures(
    visit: Visiting, number: Annotated[int, Path(ge=0)], tick: Tick = None, log: bool | None = None
) -> Drawn:
    """Get a panel's Plotly figures, by its place in the page. A run's can be drawn at any stored tick."""
    return visit.figures(number, tick, log)


@router.get("/downloads/{name}", response_class=StreamingResponse, responses=_FILES)
def download_published_file(visit: Visiting, name: str) -> StreamingResponse:
    """Download one of the files that the page lists."""
    file = visit.download(name)
    size = {} if file.size is None else {"Content-Length": str(file.size)}
    return StreamingResponse(file.blocks, media_type=_MEDIA_TYPES[file.suffix], headers=attachment(name) | size)


@router.post("/plays", status_code=201)
def start_visitor_play(request: Request, database: Database, key: Key) -> VisitorPlay:
    """Start a play, if the page's owner allows it. Its ticket steers it through the routes under `/published/plays`.

    It answers 429 while as many are playing as the page allows, and 409 once the page's budget is used up.
    """
    return playing.start(request.app.state.platform, database, key)


@router.get("/scenery")
def read_published_scenery(visit: Visiting) -> scenery.Scenery:
    """Get what lies under the map, as for a run."""
    return visit.scenery()


@router.get("/raster", response_class=Binary)
def read_published_raster(visit: Visiting, name: str, side: Side = 1024) -> Binary:
    """Get a raster under the map, as for a run."""
    return Binary(visit.raster(name, side))


@router.get("/backgrounds")
def list_published_backgrounds(visit: Visiting, paging: Paged) -> Page[Background]:
    """List the datasets that lie under the dashboard's maps. Their ids hold only within the page."""
    return page_of(visit.backgrounds(), paging)


@router.get("/backgrounds/{alias}", response_class=Binary)
def read_published_background(visit: Visiting, alias: str, query: Annotated[PictureQuery, Query()]) -> Binary:
    """Get a picture of one of those datasets, as for a run."""
    return Binary(visit.background(alias, query))


@router.get("/georeference")
def read_published_georeference(request: Request, visit: Visiting, query: Annotated[BoxQuery, Query()]) -> Georeference:
    """Get where a rectangle lies on the Earth, and the admin's tile server, as for a run."""
    return georeference(request.app.state.platform.settings, visit.replay().manifest.crs, query.bounds())


@router.get("/grid", response_class=Binary)
def read_published_grid(visit: Visiting, query: Annotated[frames.GridQuery, Query()]) -> Binary:
    """Get an indicator that is a grid, as for a run."""
    return Binary(scenery.grid_indicator_of(visit.replay(), query.name, query.tick, query.side, query.given_box()))


@router.get("/layers/{layer}/frame", response_class=Binary)
def read_published_frame(visit: Visiting, layer: str, query: Annotated[frames.FrameQuery, Query()]) -> Binary:
    """Get the agents in view, as for a run. Only the fields that the page lists can be asked for."""
    return Binary(frames.frame(visit.replay(), layer, query))


@router.get("/layers/{layer}/polygons", response_class=Binary)
def read_published_polygons(visit: Visiting, layer: str, query: Annotated[PolygonQuery, Query()]) -> Binary:
    """Get the agents' polygons in view, as for a run."""
    return Binary(polygon_frame(visit.replay(), layer, query))


@router.get("/layers/{layer}/agents/{agent_id}")
def read_published_history(
    visit: Visiting, layer: str, agent_id: Annotated[int, Path(ge=0, lt=2**53)], tick: Tick = None
) -> history.History:
    """Get an agent's listed fields at each stored tick, as for a run."""
    return history.history(visit.replay(), layer, agent_id, tick)


@router.get("/links/{links}/frame", response_class=Binary)
def read_published_link_frame(visit: Visiting, links: str, query: Annotated[LinkFrameQuery, Query()]) -> Binary:
    """Get the links in view, as for a run."""
    return Binary(link_frame(LinkReader(visit.replay(), links), query))


@router.get("/links/{links}/network")
def read_published_network(visit: Visiting, links: str, query: Annotated[NetworkQuery, Query()]) -> Network:
    """Get the nodes and links of a network that one of the page's panels shows."""
    return visit.network(links, query)
