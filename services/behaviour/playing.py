"""A participant's side: joining by a link, pressing buttons and leaving. None of it needs an account.

`platform` locates the run's folder, and `session` is the request's. A secret or token that is not valid raises
NotFound.
"""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Annotated

from pydantic import Field, StringConstraints
from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import Session

from deimos.findings import Report
from deimos.records import Record
from life_engine.base.errors import UserError, did_you_mean
from life_engine.behaviour import run_files
from life_engine.behaviour.language.vocabulary import find_spelling
from life_engine.behaviour.run_files import Input, Stage, Text
from services.accounts import audit, credentials
from services.accounts.credentials import Secret
from services.database import now, take_lock
from services.errors import Conflict, NotFound
from services.platform import Platform
from services.runs import inbox
from services.tables.behaviour import Participant, ParticipationLink
from services.tables.runs import ENDED, RunState, SimulationRun

MAX_PARTICIPANTS = 500  # for one run, including those who have left
_BY_DIGEST = (
    select(Participant, SimulationRun.state)
    .join(SimulationRun, SimulationRun.id == Participant.run_id)
    .where(Participant.digest == bindparam("digest"), Participant.left_at.is_(None))
)


class JoinForm(Record):
    """A request to join a run by its link."""

    secret: Secret = Field(description="What follows `#link=` in the link")
    name: Annotated[str, StringConstraints(strip_whitespace=True, max_length=60, pattern=r"^[^\x00-\x1f]*$")] = Field(
        "", description="Shown to the host, and in the log of inputs"
    )
    token: Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{32,64}$")] | None = Field(
        None, description="Random, and the participant's token from then on. A request that repeats it adds nobody"
    )


class Ticket(Report):
    """What a participant gets on joining. The token is shown only once."""

    token: str = Field(description="Identifies the participant, and gives no other rights")
    number: int
    name: str


class TicketForm(Record):
    """The token that a participant got on joining."""

    token: Secret


class PressForm(TicketForm):
    """A participant's press of a button."""

    button: Text


def join(platform: Platform, session: Session, form: JoinForm) -> Ticket:
    """Add a participant by the link's secret in `form`, commit, and tell the run.

    If the form's own token has joined already, as after a double click or a lost answer, that ticket is given again.
    Raises Conflict if the run takes no inputs or has had MAX_PARTICIPANTS, or if that token is no longer of use.
    """
    if (link := session.scalar(select(ParticipationLink).filter_by(digest=credentials.digest(form.secret)))) is None:
        raise NotFound("This link was withdrawn, or is incomplete. Ask the host for a new one.")
    inbox.require_open(platform, run := session.get_one(SimulationRun, link.run_id))
    take_lock(session.connection(), f"participants {run.id}")
    token = form.token or credentials.new_secret()
    if known := session.scalar(select(Participant).filter_by(digest=credentials.digest(token))):
        if known.run_id != run.id or known.left_at:
            raise Conflict("This request to join was used before. Reload the page, and join again.")
        return Ticket(token=token, number=known.number, name=known.name)
    number = 1 + (session.scalar(select(func.max(Participant.number)).filter_by(run_id=run.id)) or 0)
    if number > MAX_PARTICIPANTS:
        raise Conflict(f"The run has had {MAX_PARTICIPANTS} participants, and takes no more.")
    name = form.name or f"Participant {number}"
    session.add(Participant(run_id=run.id, number=number, name=name, digest=credentials.digest(token), seen_at=now()))
    audit.write(session, None, "run.join", run, name)
    session.commit()
    inbox.deliver(platform, run.id, Input(kind="join", participant=number))
    return Ticket(token=token, number=number, name=name)


def participant_of(session: Session, token: str) -> tuple[Participant, RunState]:
    """The participant who has `token` and has not left, and the state of their run."""
    if (found := session.execute(_BY_DIGEST, {"digest": credentials.digest(token)}).first()) is None:
        raise NotFound("You are no longer in this run. Open the host's link to join it again.")
    return found[0], RunState(found[1])


def press(platform: Platform, session: Session, form: PressForm) -> None:
    """Pass the press in `form` to the run. It does not wait for the effect.

    Raises:
        Throttled: The participant presses too often.
        Conflict: The run is not running.
        UserError: The run has no such button.
    """
    participant, state = participant_of(session, form.token)
    inbox.throttle(participant.id)
    if state != RunState.RUNNING or not (buttons := _buttons(inbox.results_of(platform, participant.run_id))):
        raise Conflict("The run has ended." if state in ENDED else "The run is not running at the moment. Wait for it.")
    if (name := find_spelling(form.button, buttons)) is None:
        raise UserError(f'There is no button "{form.button}".{did_you_mean(form.button, buttons)}')
    inbox.deliver(platform, participant.run_id, Input(kind="press", participant=participant.number, name=name))


def _buttons(results: Path) -> frozenset[str]:
    return _read_buttons(results) if (results / run_files.STAGE).exists() else frozenset()


@functools.lru_cache(maxsize=64)
def _read_buttons(results: Path) -> frozenset[str]:
    stage = run_files.read_file(results, run_files.STAGE, Stage)
    return frozenset(button.name for role in (stage.roles.values() if stage else ()) for button in role.buttons)


def leave(platform: Platform, session: Session, form: TicketForm) -> None:
    """Take the participant whose token is in `form` out of the run, commit, and tell the run."""
    participant, state = participant_of(session, form.token)
    participant.left_at = now()
    session.commit()
    if state not in ENDED:
        inbox.deliver(platform, participant.run_id, Input(kind="leave", participant=participant.number))
