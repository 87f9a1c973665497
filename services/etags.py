"""Keeps one save from overwriting another.

A resource's ETag is a hash of what a user can edit in it. So it needs no column, and a worker's heartbeat or a
corrected description of a dataset does not change it.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable

from pydantic import BaseModel

from services.database import take_lock
from services.errors import Stale
from services.platform import Caller

EDITS = "edits"  # the name of the lock


def etag_of(view: BaseModel | None, form: type[BaseModel]) -> str:
    """The ETag, with its quotes, of a resource that is shown as `view` and saved as `form`. None is an absent one."""
    editable = view and view.model_dump(mode="json", include=set(form.model_fields))
    return f'"{hashlib.sha256(json.dumps(editable, sort_keys=True).encode()).hexdigest()[:32]}"'


def lock_edits(caller: Caller) -> None:
    """Let no other request edit or delete until the session of `caller` commits. Rows are read anew from here on."""
    take_lock(caller.session.connection(), EDITS)
    caller.session.expire_all()


def begin_edit(caller: Caller, read: Callable[[], BaseModel | None], form: type[BaseModel]) -> None:
    """Take the lock on edits, and raise `Stale` if the resource is not as the caller last saw it.

    Check the caller's rights first.

    Args:
        caller: The signed-in user. If their request has no If-Match, nothing is compared.
        read: Gives the resource's view as it is now.
        form: What a save of the resource takes.
    """
    lock_edits(caller)
    if caller.if_match is None:
        return
    expected = {tag.strip().removeprefix("W/") for tag in caller.if_match.split(",")}  # a proxy's gzip adds the W/
    if expected.isdisjoint({"*", etag_of(read(), form)}):
        raise Stale("This was changed since you read it, so nothing was saved. Read it again, and add your changes.")
