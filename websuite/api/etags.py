"""The headers ETag and If-Match, for the routes of a resource that can be edited."""

from __future__ import annotations

import dataclasses
from typing import Annotated, TypeVar

from fastapi import Depends, Header, Response
from pydantic import BaseModel

from services.etags import etag_of
from services.platform import Caller
from websuite.api.callers import Calling

V = TypeVar("V", bound=BaseModel | None)
_IF_MATCH = "The ETag that you last read. If the resource has changed since, the answer is 412. Left out: no check"


async def _editing(caller: Calling, if_match: Annotated[str | None, Header(description=_IF_MATCH)] = None) -> Caller:
    return dataclasses.replace(caller, if_match=if_match)


Editing = Annotated[Caller, Depends(_editing)]


def tagged(response: Response, view: V, form: type[BaseModel]) -> V:
    """Give `response` the ETag of `view`, a resource that is saved as `form`, and return the view."""
    response.headers["ETag"] = etag_of(view, form)
    return view
