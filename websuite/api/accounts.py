"""Signing in and out, one's own account and tokens, and invitations."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from services.accounts import service as users
from services.accounts import sessions, tokens
from services.accounts.credentials import LIFETIMES
from services.accounts.sessions import LinkSignIn, NewPassword, PasswordReset, PasswordSignIn, SignedIn
from services.invitations import service as invitations
from services.views import Page
from websuite.api.callers import COOKIE, Calling, Database, InPerson, Paged, PathId, Token

router = APIRouter(tags=["Accounts"])


def _with_cookie(signed_in: SignedIn, request: Request, response: Response) -> SignedIn:
    lifetime, secure = int(LIFETIMES["session"].total_seconds()), request.url.scheme == "https"
    response.set_cookie(COOKIE, signed_in.token, lifetime, httponly=True, secure=secure, samesite="lax")
    return signed_in


@router.post("/session")
def sign_in(proof: PasswordSignIn | LinkSignIn, database: Database, request: Request, response: Response) -> SignedIn:
    """Sign in by password, or by the link that `mars serve` prints.

    Five wrong passwords bar an address for 15 minutes.
    """
    return _with_cookie(sessions.sign_in(database, proof), request, response)


@router.get("/session")
def read_session(database: Database, token: Token) -> sessions.Standing:
    """Say who is signed in. Unlike `/me`, this does not fail when nobody is."""
    return sessions.current_user(database, token)


@router.delete("/session", status_code=204)
def sign_out(database: Database, token: Token, response: Response) -> None:
    """End the session, or revoke the API token, that makes this request."""
    sessions.sign_out(database, token)
    response.delete_cookie(COOKIE)


@router.post("/password-reset")
def reset_password(reset: PasswordReset, database: Database, request: Request, response: Response) -> SignedIn:
    """Set a password with an admin's link, and sign in. Earlier sessions and tokens end."""
    return _with_cookie(sessions.reset_password(database, reset), request, response)


@router.get("/me")
def read_me(caller: Calling) -> users.UserView:
    """Get the caller's account, with its roles."""
    return users.UserView.model_validate(caller.user)


@router.put("/me/password", status_code=204)
def set_password(caller: InPerson, new: NewPassword, token: Token) -> None:
    """Change the caller's password. The caller's other sessions end."""
    sessions.set_password(caller, new, token)


@router.post("/me/tokens", status_code=201)
def create_token(caller: InPerson, form: tokens.TokenForm) -> tokens.NewToken:
    """Create an API token that acts as the caller. A token cannot create another."""
    return tokens.create(caller, form)


@router.get("/me/tokens")
def list_tokens(caller: Calling, paging: Paged) -> Page[tokens.TokenView]:
    """List the caller's API tokens, without their secrets."""
    return tokens.listing(caller, paging)


@router.delete("/me/tokens/{id}", status_code=204)
def revoke_token(caller: Calling, id: PathId) -> None:
    """Revoke an API token. It stops working at once."""
    tokens.revoke(caller, id)


@router.get("/users")
def list_people(caller: Calling, query: Annotated[users.UserQuery, Query()]) -> Page[users.PersonView]:
    """List the names of the users who can be made members of a project."""
    return users.people(caller, query)


@router.post("/invitations", status_code=201)
def create_invitation(caller: Calling, form: invitations.InvitationForm) -> invitations.NewInvitation:
    """Create a link that makes one account within a week.

    Admins can give any role. Owners can invite modelers to their project.
    """
    return invitations.create(caller, form)


@router.get("/invitations")
def list_invitations(
    caller: Calling, query: Annotated[invitations.InvitationQuery, Query()]
) -> Page[invitations.InvitationView]:
    """List the invitations that can still be used: a project's for its owners, or all for admins."""
    return invitations.listing(caller, query)


@router.post("/invitations/preview")
def preview_invitation(given: invitations.InvitationSecret, database: Database) -> invitations.Offer:
    """Show what an invitation offers, without using it."""
    return invitations.preview(database, given)


@router.post("/invitations/accept")
def accept_invitation(
    acceptance: invitations.Acceptance, database: Database, request: Request, response: Response
) -> SignedIn:
    """Make the account that an invitation offers, and sign in."""
    return _with_cookie(invitations.accept(database, acceptance), request, response)


@router.post("/invitations/join")
def join_by_invitation(caller: Calling, given: invitations.InvitationSecret) -> invitations.Joined:
    """Join an invitation's project with the caller's account. Its roles stay, and its right is never lowered."""
    return invitations.join(caller, given)


@router.delete("/invitations/{id}", status_code=204)
def withdraw_invitation(caller: Calling, id: PathId) -> None:
    """Withdraw an invitation. Its link stops working."""
    invitations.withdraw(caller, id)
