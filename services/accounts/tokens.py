"""API tokens, for scripts. The signed-in `caller` sees and changes only their own."""

from __future__ import annotations

from datetime import datetime, timedelta

from pydantic import Field
from sqlalchemy import Select, select

from deimos.records import Record
from services.accounts import audit, credentials
from services.database import now
from services.errors import NotFound
from services.platform import Caller
from services.tables.accounts import Credential
from services.views import Name, Page, Paging, View, page


class TokenForm(Record):
    """A request for a new API token."""

    name: Name
    days: int | None = Field(90, ge=1, le=3650, description="Until it expires. Null: never.")
    read_only: bool = Field(False, description="Allows GET requests only")


class TokenView(View):
    """An API token, without its secret."""

    name: str
    read_only: bool
    expires_at: datetime | None
    used_at: datetime | None = Field(description="To within five minutes")


class NewToken(TokenView):
    """An API token that was just made, with its secret."""

    secret: str = Field(description="For the header `Authorization: Bearer`. It is shown only now.")


def _mine(caller: Caller) -> Select[Credential]:
    return select(Credential).where(Credential.user_id == caller.user.id, Credential.kind == "token")


def create(caller: Caller, form: TokenForm) -> NewToken:
    """Make the token that `form` describes, and commit. Its secret cannot be read again later."""
    token, secret = credentials.issue(caller.session, caller.user, "token")
    token.name, token.read_only = form.name, form.read_only
    token.expires_at = None if form.days is None else now() + timedelta(days=form.days)
    audit.record(caller, "token.create", token)
    caller.session.commit()
    return NewToken(**dict(TokenView.model_validate(token)), secret=secret)


def listing(caller: Caller, paging: Paging) -> Page[TokenView]:
    """The caller's tokens that `paging` asks for, the oldest first, including expired ones."""
    return page(caller.session, _mine(caller).order_by(Credential.created_at, Credential.id), paging, TokenView)


def revoke(caller: Caller, token_id: str) -> None:
    """Delete the token `token_id`, and commit. Raises `NotFound` unless it is the caller's."""
    if (token := caller.session.scalar(_mine(caller).where(Credential.id == token_id))) is None:
        raise NotFound("There is no such token.")
    audit.record(caller, "token.revoke", token)
    caller.session.delete(token)
    caller.session.commit()
