"""What admins do with users, projects and storage."""

from typing import Annotated

from fastapi import APIRouter, Query

from services.accounts import audit, users
from services.views import Page
from websuite.api.callers import Admin, PathId

router = APIRouter(prefix="/admin", tags=["Admin"])


@router.get("/users")
def list_users(caller: Admin, query: Annotated[users.UserQuery, Query()]) -> Page[users.UserView]:
    """Every account, with its roles."""
    return users.listing(caller, query)


@router.put("/users/{id}")
def update_user(caller: Admin, id: PathId, form: users.UserForm) -> users.UserView:
    """Set the roles, or disable the account, which ends its sessions, tokens and invitations."""
    return users.update(caller, id, form)


@router.post("/users/{id}/password-reset", status_code=201)
def offer_password_reset(caller: Admin, id: PathId) -> users.Link:
    """A link with which the user sets a new password, once and within a day."""
    return users.start_reset(caller, id)


@router.get("/audit")
def list_audit_entries(caller: Admin, query: Annotated[audit.AuditQuery, Query()]) -> Page[audit.AuditView]:
    """Who did what, the newest first."""
    return audit.listing(caller, query)
