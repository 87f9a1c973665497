"""Signing in and out, and one's own account."""

from fastapi import APIRouter, Request, Response

from services.accounts import sessions
from services.accounts.sessions import LinkSignIn, NewPassword, PasswordSignIn, SignedIn, UserView
from websuite.api.callers import COOKIE, Calling, Database, Token

router = APIRouter(tags=["Accounts"])


@router.post("/session")
def sign_in(proof: PasswordSignIn | LinkSignIn, database: Database, request: Request, response: Response) -> SignedIn:
    signed_in = sessions.sign_in(database, proof)
    lifetime = int(sessions.LIFETIMES["session"].total_seconds())
    response.set_cookie(COOKIE, signed_in.token, lifetime, httponly=True, secure=request.url.scheme == "https")
    return signed_in


@router.delete("/session", status_code=204)
def sign_out(database: Database, token: Token, response: Response) -> None:
    sessions.sign_out(database, token)
    response.delete_cookie(COOKIE)


@router.get("/me")
def read_me(caller: Calling) -> UserView:
    return UserView.model_validate(caller.user)


@router.put("/me/password", status_code=204)
def set_password(caller: Calling, new: NewPassword) -> None:
    sessions.set_password(caller, new)
