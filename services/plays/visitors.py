"""Plays of people without an account. Whoever holds a play's ticket steers it.

A published page calls `start_for_visitor`, and `end_all` when it is withdrawn. The routes under /published/plays take
the ticket, and `<VisitorPlay ticket=…/>` in the browser app's play/VisitorPlay.tsx uses them. `platform` is the
installation, `session` a database session, and `page` any text that stands for one published page, such as its id.
"""

from __future__ import annotations

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from deimos.records import Record
from life_engine.runtime.play.records import PlayLimits, PlayOrder
from services.accounts import credentials
from services.database import now, take_lock
from services.errors import Conflict, NotFound, Throttled
from services.plans.simconfigs import Recipe
from services.platform import Platform
from services.plays import stream
from services.plays.channel import pass_on
from services.plays.lifecycle import Step, advance
from services.plays.starting import one_process, split_panels
from services.plays.views import PlaySource, Taken
from services.results.panels import Panel
from services.runners.resources import Resources
from services.tables.plays import AWAKE, Play, PlayState

VISIT_SECONDS = 600  # the longest that one visitor's play lasts
_START_SECONDS = 1.0  # of the budget, so that plays which end at once cannot add rows without end


@dataclass(frozen=True)
class Offer:
    """What a page lets its visitors play.

    Attributes:
        user_id: Whose quota the engines count against.
        resources: Those of the published run. A play gets one process of them.
        panels: Its line and histogram panels of indicators are the play's charts. With None, each indicator has one.
        limits: The parameters that may be changed, and the fields, indicators and data that are seen. Visitors also
            see the rasters that the model changes, and never the message of a failure.
        budget_seconds: For how long all engines of the page may run together, over its whole life.
        at_once: How many visitors may play at the same time.
    """

    project_id: str
    user_id: str
    recipe: Recipe
    resources: Resources
    panels: Sequence[Panel] | None
    limits: PlayLimits
    budget_seconds: float
    at_once: int


class PlayTicket(Record):
    """The secret with which a visitor steers their play."""

    ticket: credentials.Secret


class VisitorOrder(PlayTicket):
    """An order for a visitor's play."""

    order: PlayOrder


class VisitorPlay(BaseModel):
    """A visitor's new play."""

    ticket: str = Field(description="It is shown only once")
    seconds: int = Field(description="The longest that it lasts")


def _of_page(page: str) -> ColumnElement[bool]:
    return (Play.subject == f"page {page}") & Play.ticket.is_not(None)


def seconds_used(session: Session, page: str) -> float:
    """For how long the engines of the page's visitors have run."""
    return session.scalar(select(func.sum(Play.seconds)).where(_of_page(page))) or 0.0


def start_for_visitor(platform: Platform, session: Session, page: str, offer: Offer) -> VisitorPlay:
    """Queue a play of `offer` for a visitor of the page, and commit. The caller checks that the page is online.

    Each play sets its time aside when it starts, so that the budget holds however many are going.

    Raises:
        Throttled: As many are playing as the offer allows.
        Conflict: The budget is used up.
    """
    take_lock(session.connection(), "queue")
    going = session.scalars(select(Play).where(_of_page(page), Play.state.in_(AWAKE))).all()
    left = offer.budget_seconds - seconds_used(session, page)
    if left < 1:
        raise Conflict("The time that this page's owner has given for playing is used up.")
    free = left - sum(max(0.0, each.resources["wall_seconds"] - each.seconds) for each in going)
    if len(going) >= offer.at_once or free < 1:
        raise Throttled("As many visitors are playing as this page allows. Try again in a minute.", 60)
    seconds, ticket = int(min(VISIT_SECONDS, free, max(left / offer.at_once, 1))), credentials.new_secret()
    charts = None if offer.panels is None else split_panels(offer.panels)[0]
    source = PlaySource(recipe=offer.recipe, model_id=offer.recipe.model_id, charts=charts, limits=offer.limits)
    play = Play(
        project_id=offer.project_id,
        user_id=offer.user_id,
        subject=f"page {page}",
        ticket=credentials.digest(ticket),
        source=source.model_dump(mode="json"),
        resources=one_process(offer.resources).model_dump(mode="json") | {"wall_seconds": seconds},
        state=PlayState.WAITING,
        heartbeat_at=now(),
        seconds=_START_SECONDS,
    )
    session.add(play)
    session.commit()
    platform.wake("execute_run", play.id)
    return VisitorPlay(ticket=ticket, seconds=seconds)


def end_all(session: Session, page: str | None) -> None:
    """End the plays of the page's visitors, or with None those of all pages, and commit."""
    which = Play.ticket.is_not(None) if page is None else _of_page(page)
    advance(session, Step.END, which, reason="This page can no longer be played.")


def _play_of(session: Session, form: PlayTicket) -> Play:
    if (play := session.scalar(select(Play).filter_by(ticket=credentials.digest(form.ticket)))) is None:
        raise NotFound("There is no such play. Start a new one.")
    return play


def give_order(platform: Platform, session: Session, form: VisitorOrder) -> Taken:
    """Pass the order in `form` on to its ticket's play. Raises UserError unless it is within the page's limits."""
    return pass_on(platform.files, _play_of(session, form), form.order)


def follow(platform: Platform, session: Session, form: PlayTicket) -> AsyncIterator[str]:
    """Open the stream of the events of the play whose ticket is in `form`."""
    _play_of(session, form)
    return stream.events(platform, lambda again: _play_of(again, form))


def leave(session: Session, form: PlayTicket) -> None:
    """End the play whose ticket is in `form`, and commit."""
    advance(session, Step.END, Play.id == _play_of(session, form).id, reason="You have ended it.")
