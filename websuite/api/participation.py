"""Participation: a host shares a link, and people with no account play avatars."""

from fastapi import APIRouter, Request

from services.behaviour import hosting, participant_stream, playing
from services.behaviour.hosting import Participation, SharedLink
from services.behaviour.playing import JoinForm, PressForm, Ticket, TicketForm
from websuite.api.callers import Calling, Database, PathId
from websuite.api.streams import Events

router = APIRouter(tags=["Participation"])


@router.post("/runs/{id}/link", status_code=201)
def share_run(caller: Calling, id: PathId) -> SharedLink:
    """Create a link by which anyone can play an avatar. It replaces the last one; those who have joined stay."""
    return hosting.share(caller, id)


@router.delete("/runs/{id}/link", status_code=204)
def withdraw_link(caller: Calling, id: PathId) -> None:
    """Withdraw the run's link, so that nobody else can join."""
    hosting.withdraw(caller, id)


@router.get("/runs/{id}/participants")
def read_participation(caller: Calling, id: PathId) -> Participation:
    """Show who has joined, and who is connected."""
    return hosting.read(caller, id)


@router.delete("/runs/{id}/participants/{participant_id}", status_code=204)
def remove_participant(caller: Calling, id: PathId, participant_id: PathId) -> None:
    """Remove a participant. Their avatar continues under its script, and is free for the next who joins."""
    hosting.remove(caller, id, participant_id)


@router.post("/participation/join", status_code=201)
def join_run(request: Request, database: Database, form: JoinForm) -> Ticket:
    """Join a run, with no sign-in. The participant gets the first avatar that is free, or waits for one."""
    return playing.join(request.app.state.platform, database, form)


@router.post("/participation/view", response_class=Events, status_code=200)
def follow_avatar(request: Request, database: Database, form: TicketForm) -> Events:
    """Follow an avatar by server-sent events.

    They are `run` with its state, `stage` with the buttons and the scenery, each `view`, and `end`.
    """
    return Events(participant_stream.follow(request.app.state.platform, database, form))


@router.post("/participation/press", status_code=204)
def press_button(request: Request, database: Database, form: PressForm) -> None:
    """Run one of the avatar's buttons, between two ticks. At most 10 a second."""
    playing.press(request.app.state.platform, database, form)


@router.post("/participation/leave", status_code=204)
def leave_run(request: Request, database: Database, form: TicketForm) -> None:
    """Leave a run. The avatar continues under its script, and is free for the next who joins."""
    playing.leave(request.app.state.platform, database, form)
