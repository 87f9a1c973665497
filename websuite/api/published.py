"""Publishing pages, and withdrawing them. What visitors ask of a page is in `published_pages`."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from services.published import service as pages
from services.published.views import (
    PageChoices,
    PageForm,
    PagePreview,
    PlayOffer,
    PlaySettings,
    PublicationView,
    VisiblePart,
)
from services.views import Page
from websuite.api.callers import Calling, PathId
from websuite.api.etags import Editing, tagged

router = APIRouter(prefix="/published", tags=["Publishing"])


@router.post("/preview")
def preview_page(caller: Calling, choices: PageChoices) -> PagePreview:
    """List what a page of a run, an experiment or a study would show. This changes nothing."""
    return pages.preview(caller, choices)


@router.post("", status_code=201)
def publish_page(caller: Calling, form: PageForm, request: Request) -> PublicationView:
    """Take a snapshot that anyone who has its address can open. Only owners of the project may."""
    return pages.publish(caller, form, str(request.base_url))


@router.get("")
def list_published_pages(caller: Calling, wanted: Annotated[pages.PageFilter, Query()]) -> Page[PublicationView]:
    """List a project's pages, the newest first and the withdrawn ones last."""
    return pages.listing(caller, wanted)


@router.delete("/pages/{id}", status_code=204)
def withdraw_page(caller: Calling, id: PathId) -> None:
    """Withdraw a page at once and for good, and remove its snapshot. Only owners and admins may."""
    pages.withdraw(caller, id)


@router.post("/pages/{id}/play/preview")
def preview_play_of_page(caller: Calling, id: PathId, settings: PlaySettings) -> VisiblePart:
    """List what a play with these settings would show to the page's visitors. This changes nothing."""
    return pages.preview_play(caller, id, settings)


def _tagged(response: Response, offer: PlayOffer | None) -> PlayOffer | None:
    tagged(response, offer and offer.settings, PlaySettings)
    return offer


@router.get("/pages/{id}/play")
def read_play_of_page(caller: Calling, id: PathId, response: Response) -> PlayOffer | None:
    """Show what the page's visitors could play and may, or null if it cannot be played."""
    return _tagged(response, pages.play_of(caller, id))


@router.put("/pages/{id}/play")
def set_play_of_page(caller: Editing, id: PathId, settings: PlaySettings, response: Response) -> PlayOffer | None:
    """Let the page's visitors play, within these ranges and this budget. A change ends the plays that are going."""
    return _tagged(response, pages.set_play(caller, id, settings))


@router.delete("/pages/{id}/play", status_code=204)
def stop_play_of_page(caller: Editing, id: PathId) -> None:
    """End the plays of the page's visitors, and let them start no more."""
    pages.set_play(caller, id, None)
