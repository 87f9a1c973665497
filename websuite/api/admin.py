"""What admins do with users, projects, published pages and storage."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import PlainTextResponse, StreamingResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from services.accounts import audit
from services.accounts import service as users
from services.admin import backups, metrics
from services.published import service as pages
from services.published.views import PublicationView, PublishingForm
from services.storage import cleanup, usage
from services.views import Page
from websuite.api.callers import Admin, Paged, PathId
from websuite.api.etags import Editing, tagged
from websuite.api.exports import download

router = APIRouter(prefix="/admin", tags=["Admin"])


@router.get("/users")
def list_users(caller: Admin, query: Annotated[users.UserQuery, Query()]) -> Page[users.UserView]:
    """List every account, with its roles."""
    return users.listing(caller, query)


@router.get("/users/{id}")
def read_user(caller: Admin, id: PathId, response: Response) -> users.UserView:
    """Get one account, with its ETag."""
    return tagged(response, users.read(caller, id), users.UserForm)


@router.put("/users/{id}")
def update_user(_: Admin, caller: Editing, id: PathId, form: users.UserForm, response: Response) -> users.UserView:
    """Set the roles, or disable the account, which ends its sessions, tokens and invitations."""
    return tagged(response, users.update(caller, id, form), users.UserForm)


@router.post("/users/{id}/password-reset", status_code=201)
def offer_password_reset(caller: Admin, id: PathId) -> users.Link:
    """Create a link with which the user sets a new password, once and within a day."""
    return users.start_reset(caller, id)


@router.get("/audit")
def list_audit_entries(caller: Admin, query: Annotated[audit.AuditQuery, Query()]) -> Page[audit.AuditView]:
    """List who did what, the newest first."""
    return audit.listing(caller, query)


@router.get("/projects")
def list_all_projects(caller: Admin, paging: Paged) -> Page[usage.ProjectUse]:
    """List every project with its owners and the disk space that it takes, but none of its content."""
    return usage.projects(caller.platform, caller.session, paging)


@router.get("/published")
def list_all_published_pages(caller: Admin, paging: Paged) -> Page[PublicationView]:
    """List the published pages of every project, with their addresses."""
    return pages.listing_for_admin(caller, paging)


@router.get("/publishing")
def read_publishing_rule(caller: Admin, response: Response) -> PublishingForm:
    """Show whether pages may be published."""
    return tagged(response, pages.rule(caller), PublishingForm)


@router.put("/publishing")
def set_publishing_rule(_: Admin, caller: Editing, form: PublishingForm, response: Response) -> PublishingForm:
    """Allow or forbid publishing. While it is forbidden, the existing pages are offline."""
    return tagged(response, pages.set_rule(caller, form), PublishingForm)


@router.get("/storage")
def read_storage(caller: Admin) -> usage.Storage:
    """Show what the data folder holds, and how much space is left."""
    return usage.storage(caller.platform)


@router.post("/clean-up")
def clean_up(caller: Admin, form: cleanup.CleanUpForm) -> cleanup.CleanUp:
    """Remove files that nothing refers to, and expired sessions and invitations. Results are never removed."""
    return cleanup.clean_up(caller.platform, caller.session, caller.user, form)


@router.get("/metrics", response_class=PlainTextResponse)
def read_metrics(caller: Admin, request: Request) -> PlainTextResponse:
    """Get the metrics for Prometheus, which can sign in with an admin's read-only token."""
    text = metrics.exposition(caller.platform, caller.session, request.app.state.metrics)
    return PlainTextResponse(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)


@router.post("/backup", response_class=StreamingResponse, responses={200: {"content": {"application/x-tar": {}}}})
def download_backup(caller: Admin) -> StreamingResponse:
    """Download the database and all files, for `mars admin restore`.

    It is a POST, so that no read-only token can fetch it.
    """
    return download(backups.backup(caller.platform, caller.session, caller.user))
