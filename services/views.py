"""The types that the requests and responses of all resources share, and paging."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field, StringConstraints
from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200, pattern=r"^[^\x00]*$")]
Prose = Annotated[str, StringConstraints(max_length=10_000, pattern=r"^[^\x00]*$")]
Search = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200, pattern=r"^[^\x00]*$")]
Id = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{16}$")]


class View(BaseModel):
    """A row as the API shows it."""

    model_config = ConfigDict(from_attributes=True, extra="ignore", json_schema_serialization_defaults_required=True)

    id: str
    created_at: datetime


V = TypeVar("V", bound=BaseModel)


class Paging(BaseModel):
    """The part of a list to return: at most `limit` items, after skipping `offset` items."""

    offset: int = Field(0, ge=0, lt=2**31)
    limit: int = Field(100, ge=1, le=1000)


class Page(BaseModel, Generic[V]):
    """A part of a list. `total` counts the items of the whole list."""

    items: list[V]
    total: int


def page(session: Session, rows: Select[Any], paging: Paging, view: type[V]) -> Page[V]:
    """Run a query for one page of its rows, and count all of them.

    Args:
        session: Runs the query.
        rows: The query. It needs a stable order, and no offset or limit.
        paging: Which rows to return.
        view: The class that each row is converted to.
    """
    found = session.scalars(rows.offset(paging.offset).limit(paging.limit)).all()
    if len(found) < paging.limit and (found or not paging.offset):  # on the last page, the total needs no query
        total = paging.offset + len(found)
    else:
        total = session.scalar(select(func.count()).select_from(rows.order_by(None).subquery())) or 0
    return Page(items=[view.model_validate(row) for row in found], total=total)


def page_of(items: Sequence[V], paging: Paging) -> Page[V]:
    """The part of `items`, a whole list in memory, that `paging` asks for."""
    return Page(items=list(items[paging.offset : paging.offset + paging.limit]), total=len(items))
