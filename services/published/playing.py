"""Lets visitors play a page's model, within the ranges and the budget that its owner has set.

The ORM's events end their plays, so that no way of withdrawing a page or of taking back a dataset can forget to.
"""

from __future__ import annotations

from typing import Any

from sqlalchemy import Connection, String, cast, event, inspect, select
from sqlalchemy.orm import Session

from services.accounts import roles
from services.database import take_lock
from services.errors import Conflict, NotFound
from services.etags import EDITS
from services.platform import Caller, Platform
from services.plays import visitors
from services.projects import access
from services.published.play_offers import Playable
from services.published.views import PlayOffer, PlaySettings
from services.published.visiting import online_page
from services.tables.accounts import User
from services.tables.datasets import Dataset
from services.tables.models import ModelVersion
from services.tables.projects import Right
from services.tables.publications import Publication


def require_playable(caller: Caller, source: Playable | None, settings: PlaySettings) -> Playable:
    """Return `source` if `caller` can let visitors play it with `settings`. Otherwise raise UserError."""
    roles.require(caller, "Letting visitors play", *roles.RUNNING)
    if source is None:
        raise Conflict("This cannot be played: it has no model, or one of coupled kernels.")
    if caller.session.get(ModelVersion, source.recipe.model_id) is None:
        raise Conflict("The page's model has been deleted, so it cannot be played.")
    source.recipe.sources(caller.platform.files)  # raises if a dataset was erased
    source.check(settings)
    return source


def stored_settings(caller: Caller, settings: PlaySettings) -> dict[str, Any]:
    """`settings` as a page's row holds them. The engines count against the quota of `caller`."""
    return {"settings": settings.model_dump(mode="json"), "user_id": caller.user.id}


def offer_of(session: Session, row: Publication) -> PlayOffer | None:
    """What the visitors of the page in `row` could play and may, read through `session`. None if nothing."""
    if row.play_source is None:
        return None
    return PlayOffer(
        parameters=Playable.model_validate(row.play_source).parameters,
        settings=row.play and row.play["settings"],
        minutes_used=visitors.seconds_used(session, row.id) / 60,
    )


def start(platform: Platform, session: Session, key: str) -> visitors.VisitorPlay:
    """Start a play on `platform` for a visitor of the page with this `key`, and commit `session`.

    Raises NotFound if the page is not online or cannot be played, and else as `start_for_visitor` does.
    """
    online_page(session, key)  # so that a wrong key takes no lock
    take_lock(session.connection(), EDITS)  # so that it is not withdrawn meanwhile
    session.expire_all()
    row = online_page(session, key)
    if row.play is None:
        raise NotFound("This page cannot be played.")
    source, settings = Playable.model_validate(row.play_source), PlaySettings.model_validate(row.play["settings"])
    host = session.get_one(User, row.play["user_id"])
    is_owner = access.right_on(Caller(platform, session, host), row.project_id) is Right.OWN
    if host.disabled or not is_owner or not roles.holds(host, *roles.RUNNING):
        raise Conflict("This page cannot be played just now.")
    offer = visitors.Offer(
        project_id=row.project_id,
        user_id=host.id,
        recipe=source.recipe,
        resources=source.resources,
        panels=source.panels,
        limits=source.limits(settings),
        budget_seconds=settings.minutes * 60,
        at_once=settings.at_once,
    )
    return visitors.start_for_visitor(platform, session, row.id, offer)


def _end_plays(connection: Connection, page_id: str) -> None:
    with Session(connection, join_transaction_mode="rollback_only") as inner:  # whose commit leaves it to the outer
        visitors.end_all(inner, page_id)


@event.listens_for(Publication, "after_update")
def _end_when_settings_change(_: Any, connection: Connection, row: Publication) -> None:
    if inspect(row).attrs.play.history.has_changes():
        _end_plays(connection, row.id)


@event.listens_for(Dataset, "after_update")
def _end_when_data_is_private(_: Any, connection: Connection, dataset: Dataset) -> None:
    if inspect(dataset).attrs.shared.history.has_changes() and not dataset.shared:
        made_from_it = cast(Publication.datasets, String).contains(f'"{dataset.id}"')
        borrowers = select(Publication.id).where(made_from_it, Publication.project_id != dataset.project_id)
        for page_id in connection.scalars(borrowers).all():
            _end_plays(connection, page_id)
