"""Previews, publishes, lists and withdraws pages, and lets admins turn publishing off.

`caller` is the signed-in user, and `page_id` names a published page.
"""

from __future__ import annotations

import shutil
from dataclasses import replace

from sqlalchemy import Select, func, select

from services.accounts import audit, credentials, roles
from services.database import now
from services.errors import Conflict, Forbidden
from services.etags import begin_edit, lock_edits
from services.experiments import service as experiments
from services.platform import Caller
from services.plays import visitors
from services.projects import access
from services.published import availability, keys, playing
from services.published.draft import Draft
from services.published.experiment_pages import draft_of_experiment
from services.published.play_offers import Playable
from services.published.run_pages import draft_of_run
from services.published.snapshot import folder_of
from services.published.study_pages import draft_of_study
from services.published.views import (
    PageChoices,
    PageForm,
    PagePreview,
    PlayOffer,
    PlaySettings,
    PublicationView,
    PublishingForm,
    VisiblePart,
)
from services.storage import cleanup, deleted_datasets
from services.studies import service as studies
from services.tables.accounts import Role
from services.tables.datasets import Dataset
from services.tables.projects import InProject, Right, RunDatasetUse
from services.tables.publications import Publication, PublishingRule
from services.tables.runs import SimulationRun
from services.tables.studies import Study
from services.views import Id, Page, Paging


class PageFilter(Paging):
    """Whose published pages to list."""

    project_id: Id
    subject_id: Id | None = None


def require_owner(caller: Caller, row: InProject) -> None:
    """Raise Forbidden unless the caller owns the project of `row`. Being an admin is not enough to show its content."""
    if access.right_on(caller, row.project_id) is not Right.OWN:
        raise Forbidden("Only an owner of the project can publish. Ask one.")


def _draft(caller: Caller, choices: PageChoices) -> Draft:
    if choices.kind == "run":
        require_owner(caller, run := access.one(caller, SimulationRun, choices.id))
        _require_publishable(caller, run.project_id, {each["id"] for each in run.recipe["datasets"].values()})
        if caller.session.scalar(select(RunDatasetUse).filter_by(run_id=run.id, shared=False).limit(1)):
            raise Conflict("This cannot be published. It used a dataset that was made private, and then deleted.")
        draft = draft_of_run(caller, run, choices)
    elif choices.kind == "experiment":
        require_owner(caller, experiment := experiments.one(caller, choices.id))
        draft = draft_of_experiment(caller, experiment, choices)
    else:
        require_owner(caller, study := studies.one(caller, choices.id))
        draft = draft_of_study(caller, study, choices)
    _require_publishable(caller, draft.project_id, draft.datasets)
    draft.visible.insert(0, VisiblePart(what="Your title, authors and text, and the day of publishing"))
    for what, items in draft.report.listed() if draft.report else ():
        draft.show(what, items)
    draft.show("Downloads", (f"{each.name}: {each.description}" for each in draft.snapshot.page.downloads))
    borrowed = select(Dataset.name).where(Dataset.id.in_(draft.datasets), Dataset.project_id != draft.project_id)
    draft.show("What was made from these datasets of other projects", sorted(caller.session.scalars(borrowed)))
    return draft


def _preview(caller: Caller, draft: Draft, choices: PageChoices) -> PagePreview:
    """The play's part is added only here, as it can change after publishing and the rest cannot."""
    if choices.play is None:
        return draft.preview()
    play = playing.require_playable(caller, draft.playable, choices.play).listed(choices.play)
    return replace(draft, visible=[*draft.visible, play]).preview()


def _require_publishable(caller: Caller, project_id: str, datasets: set[str]) -> None:
    if not availability.is_allowed(caller.session):
        raise Forbidden(availability.FORBIDDEN)
    if reason := availability.private_loan(caller.session, project_id, datasets):
        raise Conflict(f"This cannot be published. {reason}")


def _erased(caller: Caller, draft: Draft) -> set[str]:
    gone = select(Dataset.id).where(Dataset.id.in_(draft.datasets), Dataset.erased_at.is_not(None))
    return set(caller.session.scalars(gone))


def preview(caller: Caller, choices: PageChoices) -> PagePreview:
    """What a page with these `choices` would show. It is refused as `publish` is, and changes nothing."""
    return _preview(caller, _draft(caller, choices), choices)


def publish(caller: Caller, form: PageForm, site: str) -> PublicationView:
    """Take the snapshot that `form` describes, give it an address, and commit. Needs an owner of the project.

    `site` is the server's address, for the page's citation.
    Raises Conflict if it used another project's private dataset, if it has not ended, or if it would show something
    else than the preview that `form` names.
    """
    session, files, key = caller.session, caller.platform.files, keys.new_key()
    draft = _draft(caller, form)
    if form.listed not in (None, _preview(caller, draft, form).digest):
        raise Conflict("What the page would show has changed since it was listed. Read the list again.")
    page, erased = draft.snapshot.page, _erased(caller, draft)
    page.title, page.text, page.published_at = form.title, form.text, now()
    page.authors = form.authors
    if draft.report:
        page.report = draft.report.chapters(form.title, form.authors, site.rstrip("/") + keys.link_of(key))
    session.commit()  # copying can take a while, and needs no connection
    draft.store(files)
    try:
        lock_edits(caller)
        _require_publishable(caller, draft.project_id, draft.datasets)
        table = SimulationRun if form.kind == "run" else Study
        if _erased(caller, draft) != erased or not session.scalar(select(table.id).filter_by(id=form.id)):
            raise Conflict("Something that the page needs was deleted while it was being made. Try again.")
        row = Publication(
            project_id=draft.project_id,
            name=form.title,
            kind=form.kind,
            subject_id=form.id,
            user_id=caller.user.id,
            key=key,
            key_digest=credentials.digest(key),
            visible=[each.model_dump() for each in draft.visible],
            folder=draft.folder,
            datasets=sorted(draft.datasets),
            kept=sorted(draft.kept),
            play_source=draft.playable and draft.playable.model_dump(mode="json"),
            play=form.play and playing.stored_settings(caller, form.play),
        )
        session.add(row)
        chosen = [name for name in (*draft.choices, "play") if getattr(form, name)]
        audit.record(caller, "page.publish", row, ", ".join([f"{form.kind} {form.id}", *chosen]))
        session.commit()
    except BaseException:
        shutil.rmtree(folder_of(files, draft.folder), ignore_errors=True)
        raise
    return view_of(caller, row)


def view_of(caller: Caller, row: Publication) -> PublicationView:
    """The page in `row` as the API shows it. It checks no rights."""
    reason = None if row.withdrawn_at else availability.why_offline(caller.session, row)
    offer, visible = playing.offer_of(caller.session, row), list(row.visible)
    if offer and offer.settings:
        visible.append(Playable.model_validate(row.play_source).listed(offer.settings))
    return PublicationView(
        id=row.id,
        created_at=row.created_at,
        project_id=row.project_id,
        project_name=row.project.name,
        title=row.name,
        kind=row.kind,
        subject_id=row.subject_id,
        published_by=row.user.name,
        link=None if row.withdrawn_at else keys.link_of(row.key),
        state="withdrawn" if row.withdrawn_at else "offline" if reason else "online",
        reason=reason,
        withdrawn_at=row.withdrawn_at,
        visible=visible,
        play=offer,
    )


def _listed(caller: Caller, rows: Select[Publication], paging: Paging) -> Page[PublicationView]:
    total = caller.session.scalar(select(func.count()).select_from(rows.subquery())) or 0
    order = Publication.withdrawn_at.is_not(None), Publication.created_at.desc(), Publication.id
    shown = caller.session.scalars(rows.order_by(*order).offset(paging.offset).limit(paging.limit)).all()
    return Page(items=[view_of(caller, row) for row in shown], total=total)


def listing(caller: Caller, wanted: PageFilter) -> Page[PublicationView]:
    """The `wanted` pages of a project, the newest first and the withdrawn ones last. Needs the right to view."""
    rows = access.all_of(caller, Publication, wanted.project_id).order_by(None)
    return _listed(caller, rows.filter_by(subject_id=wanted.subject_id) if wanted.subject_id else rows, wanted)


def listing_for_admin(caller: Caller, paging: Paging) -> Page[PublicationView]:
    """The pages of all projects, as far as `paging` asks for them. Only admins may list them."""
    roles.require(caller, "Listing all published pages", Role.ADMIN)
    return _listed(caller, select(Publication), paging)


def _owned(caller: Caller, page_id: str) -> Publication:
    require_owner(caller, row := access.one(caller, Publication, page_id))
    if row.withdrawn_at:
        raise Conflict("The page has been withdrawn.")
    return row


def preview_play(caller: Caller, page_id: str, settings: PlaySettings) -> VisiblePart:
    """What a play with `settings` would show on the page. It is refused as `set_play` is, and changes nothing."""
    source = _owned(caller, page_id).play_source
    return playing.require_playable(caller, Playable.model_validate(source) if source else None, settings).listed(
        settings
    )


def play_of(caller: Caller, page_id: str) -> PlayOffer | None:
    """What the page's visitors could play and may. Needs an owner of the project."""
    return playing.offer_of(caller.session, _owned(caller, page_id))


def set_play(caller: Caller, page_id: str, settings: PlaySettings | None) -> PlayOffer | None:
    """Let visitors play within `settings`, or with None stop them, and commit. A change ends the plays that are going.

    Needs an owner of the project. Raises UserError if a range does not fit the model, and `Stale` if the
    settings are no longer as the caller read them.
    """
    _owned(caller, page_id)
    begin_edit(caller, lambda: offer.settings if (offer := play_of(caller, page_id)) else None, PlaySettings)
    row = _owned(caller, page_id)
    listed = preview_play(caller, page_id, settings).items if settings else ["off"]
    row.play = playing.stored_settings(caller, settings) if settings else None
    budget = [f"{settings.minutes:,} min, {settings.at_once:,} at once"] if settings else []
    audit.record(caller, "page.set_play", row, "; ".join([*budget, *listed]))
    caller.session.commit()
    return playing.offer_of(caller.session, row)


def withdraw(caller: Caller, page_id: str) -> None:
    """Take the page away for good, commit, and remove its snapshot. Needs an owner of the project, or an admin."""
    row = access.one(caller, Publication, page_id, Right.OWN)
    lock_edits(caller)
    caller.session.refresh(row)
    if not row.withdrawn_at:
        audit.record(caller, "page.withdraw", row)
    unused = row.withdraw()
    caller.session.flush()
    unused |= deleted_datasets.forget_unused(caller.session)
    caller.session.commit()
    cleanup.remove_unused(caller.platform, caller.session, unused)


def rule(caller: Caller) -> PublishingForm:
    """Whether the admins allow published pages."""
    return PublishingForm(allowed=availability.is_allowed(caller.session))


def set_rule(caller: Caller, form: PublishingForm) -> PublishingForm:
    """Allow or forbid published pages, as `form` says, and commit. Only admins may. No page is lost by it."""
    roles.require(caller, "Allowing or forbidding publishing", Role.ADMIN)
    begin_edit(caller, lambda: rule(caller), PublishingForm)
    if form.allowed != availability.is_allowed(caller.session):
        caller.session.merge(PublishingRule(name=availability.RULE, allowed=form.allowed))
        audit.record(caller, "publishing.allow" if form.allowed else "publishing.forbid")
    if not form.allowed:
        visitors.end_all(caller.session, None)
    caller.session.commit()
    return form
