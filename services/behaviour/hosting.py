"""The host's side of participation: the link to a run, and who has joined by it.

`caller` is the user who asks, and `run_id` names the run. A function that changes something needs the right to edit,
and commits.
"""

from __future__ import annotations

from datetime import datetime, timedelta

from pydantic import Field
from sqlalchemy import delete, select

from deimos.findings import Report
from life_engine.behaviour.run_files import Input
from services.accounts import audit, credentials
from services.behaviour.scripts import library_of
from services.database import now
from services.errors import Conflict, NotFound
from services.platform import Caller
from services.projects import access
from services.runs import inbox
from services.tables.behaviour import Participant, ParticipationLink
from services.tables.projects import Right
from services.tables.runs import ENDED, SimulationRun
from services.views import View

SEEN_SECONDS = 3  # how often a participant's connection is noted


class SharedLink(Report):
    """A link with which people join a run without an account."""

    link: str = Field(description="A path on this server. Whoever has it can join. It is shown only once")


class ParticipantView(View):
    """Someone who has joined a run. `left_at` is null while they are still in it."""

    number: int = Field(description="As in the run's seats and its log of inputs")
    name: str
    left_at: datetime | None
    connected: bool = False


class Participation(Report):
    """Whether people can join a run, and all who have joined it."""

    open: bool = Field(description="Whether there is a link")
    participants: list[ParticipantView]


def share(caller: Caller, run_id: str) -> SharedLink:
    """Make a link to the run, in place of any earlier one. Those who have already joined stay.

    Raises Conflict if the run takes no inputs or has no avatars.
    """
    run = access.one(caller, SimulationRun, run_id, Right.EDIT)
    inbox.require_open(caller.platform, run)
    if not any(library_of(caller, run).calls("!createAvatar")):
        raise Conflict("The run has no avatars to play. Let a meta-scenario make some with !createAvatar.")
    secret = credentials.new_secret()
    caller.session.execute(delete(ParticipationLink).filter_by(run_id=run.id))
    caller.session.add(ParticipationLink(run_id=run.id, digest=credentials.digest(secret)))
    audit.record(caller, "run.share", run)
    caller.session.commit()
    return SharedLink(link=f"/play#link={secret}")


def withdraw(caller: Caller, run_id: str) -> None:
    """Delete the run's link, so that nobody else can join. Those who have already joined stay."""
    run = access.one(caller, SimulationRun, run_id, Right.EDIT)
    caller.session.execute(delete(ParticipationLink).filter_by(run_id=run.id))
    audit.record(caller, "run.unshare", run)
    caller.session.commit()


def read(caller: Caller, run_id: str) -> Participation:
    """Whether the run has a link, and its participants in the order in which they joined."""
    run, session = access.one(caller, SimulationRun, run_id), caller.session
    lately, views = now() - timedelta(seconds=2 * SEEN_SECONDS + 1), []
    for each in session.scalars(select(Participant).filter_by(run_id=run.id).order_by(Participant.number)):
        views.append(view := ParticipantView.model_validate(each))
        view.connected = not each.left_at and each.seen_at is not None and each.seen_at > lately
    is_open = session.scalar(select(ParticipationLink.id).filter_by(run_id=run.id)) is not None
    return Participation(open=is_open, participants=views)


def remove(caller: Caller, run_id: str, participant_id: str) -> None:
    """Remove the participant `participant_id`. Their avatar continues under its script, and is free for another."""
    run = access.one(caller, SimulationRun, run_id, Right.EDIT)
    if (participant := caller.session.get(Participant, participant_id)) is None or participant.run_id != run.id:
        raise NotFound("There is no such participant.")
    participant.left_at = participant.left_at or now()
    audit.record(caller, "run.remove_participant", run, participant.name)
    caller.session.commit()
    if run.state not in ENDED:
        inbox.deliver(caller.platform, run.id, Input(kind="leave", participant=participant.number))
