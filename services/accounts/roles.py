"""What a role allows. Rights on a project are in `services.projects.access`."""

from __future__ import annotations

from collections.abc import Iterable

from services.errors import Forbidden
from services.platform import Caller
from services.tables.accounts import Role, User

RUNNING = (Role.MODELER, Role.MODEL_DEVELOPER)


def holds(user: User, *roles: Role) -> bool:
    """Whether `user` has at least one of these `roles`."""
    return any(role in user.roles for role in roles)


def require(caller: Caller, doing: str, *roles: Role) -> None:
    """Raise `Forbidden` unless `caller` has one of these `roles`.

    `doing` begins the message, as in "Uploading code".
    """
    if not holds(caller.user, *roles):
        names = " or ".join(role.replace("_", " ") for role in roles)
        raise Forbidden(f"{doing} needs the role {names}. An admin can give it to you.")


def stored(roles: Iterable[Role]) -> list[str]:
    """The `roles` as the database stores them: as text, each once, and in a fixed order."""
    given = set(roles)
    return [role.value for role in Role if role in given]
