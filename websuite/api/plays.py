"""Live play, for users and for the visitors of a published page."""

from typing import Annotated

from fastapi import APIRouter, Query, Request

from life_engine.runtime.play.records import PlayFrame, PlayOrder, PlayStage
from services.plays import keeping, service, visitors
from services.plays.views import KeepForm, PlayForm, PlayView, Taken
from services.plays.visitors import PlayTicket, VisitorOrder
from services.results.drawing import Drawn
from services.runs.views import RunView
from websuite.api.callers import Calling, Database, PathId, Token
from websuite.api.streams import Events

router = APIRouter(tags=["Play"])


@router.post("/projects/{project_id}/plays", status_code=201)
def start_play(caller: Calling, project_id: PathId, form: PlayForm) -> PlayView:
    """Start an engine to play with. If you already have a play of just the same, you get that one, where it stands."""
    return service.create(caller, project_id, form)


@router.get("/plays/{id}")
def read_play(caller: Calling, id: PathId) -> PlayView:
    """Show your play's state. Only a play that is live takes orders."""
    return service.read(caller, id)


@router.get("/plays/{id}/stage")
def read_play_stage(caller: Calling, id: PathId) -> PlayStage:
    """Show the controls and all else that does not change from tick to tick."""
    return service.stage(caller, id)


@router.get("/plays/{id}/frame")
def read_play_frame(caller: Calling, id: PathId, taken: Annotated[int, Query(ge=0, lt=2**31)] = 0) -> PlayFrame:
    """Show the latest frame. It waits for one that shows the order with the number `taken`, for 20 s at most."""
    return service.frame(caller, id, taken)


@router.get("/plays/{id}/events", response_class=Events, status_code=200)
def follow_play(caller: Calling, token: Token, id: PathId) -> Events:
    """Follow your play by the server-sent events `status`, `stage` and `frame`. A play that nobody follows sleeps."""
    return Events(service.follow(caller, token, id))


@router.post("/plays/{id}/orders", status_code=202)
def order_play(caller: Calling, id: PathId, order: PlayOrder) -> Taken:
    """Set up, go, pause, step, or change a parameter, the speed or the map. It acts before the next tick."""
    return service.give_order(caller, id, order)


@router.post("/plays/{id}/figures")
def draw_play(caller: Calling, id: PathId) -> list[Drawn]:
    """Draw the play's `panels` for its present tick."""
    return service.draw(caller, id)


@router.post("/plays/{id}/wake")
def wake_play(caller: Calling, id: PathId) -> PlayView:
    """Give a sleeping play a new engine, which repeats it to where it stood."""
    return service.wake(caller, id)


@router.post("/plays/{id}/keep", status_code=201)
def keep_play(caller: Calling, id: PathId, form: KeepForm) -> RunView:
    """Pause the play, and start a run that repeats it since its last set-up, to the same state hash."""
    return keeping.keep(caller, id, form)


@router.delete("/plays/{id}", status_code=204)
def end_play(caller: Calling, id: PathId) -> None:
    """End the play for good."""
    service.end(caller, id)


@router.post("/published/plays/events", response_class=Events, status_code=200)
def follow_visitor_play(request: Request, database: Database, form: PlayTicket) -> Events:
    """Follow a visitor's play by the server-sent events `status`, `stage` and `frame`. It needs no sign-in."""
    return Events(visitors.follow(request.app.state.platform, database, form))


@router.post("/published/plays/orders", status_code=202)
def order_visitor_play(request: Request, database: Database, form: VisitorOrder) -> Taken:
    """Give a visitor's play an order, within the ranges that its page allows."""
    return visitors.give_order(request.app.state.platform, database, form)


@router.post("/published/plays/leave", status_code=204)
def leave_visitor_play(database: Database, form: PlayTicket) -> None:
    """End a visitor's play."""
    visitors.leave(database, form)
