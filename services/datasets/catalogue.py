"""The catalogue: finds the datasets that a user may read, by text, area and period."""

from __future__ import annotations

import math
import unicodedata
from datetime import UTC, date, datetime, time
from typing import Literal

from pydantic import Field
from sqlalchemy import exists

from deimos.description import Description
from deimos.scenario import Bounds
from life_engine.base.errors import UserError
from services.datasets.sharing import readable_datasets
from services.datasets.views import DatasetView, Metadata
from services.platform import Caller
from services.tables.datasets import Dataset
from services.views import Id, Page, Paging, Search, page


class CatalogueQuery(Paging):
    """Which datasets to find. A dataset must meet every condition that is given."""

    text: Search = Field("", description="Words that must all occur in its name, metadata, tags or columns")
    bbox: Search = Field("", description="west,south,east,north in degrees: an area that it must overlap")
    start: date | None = Field(None, description="With end, a period that it must overlap")
    end: date | None = None
    kind: Literal["raster", "vector", "table", "collection"] | None = None
    shared: bool | None = None
    project_id: Id | None = None
    all_versions: bool = False


def folded(text: str) -> str:
    """`text` without case and accents, which SQLite and PostgreSQL would treat differently."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def _moment(day: date | None, of_day: time) -> datetime | None:
    """A time on `day` in UTC. It stays away from the calendar's ends, which a database's time zone could cross."""
    return datetime.combine(min(max(day, date(2, 1, 1)), date(9998, 1, 1)), of_day, UTC) if day else None


def index(dataset: Dataset) -> None:
    """Fill the columns of `dataset` that the catalogue searches, without committing.

    The period is the data's own, or else the collection dates in its metadata, or else that of its first time column.
    """
    about, content = Metadata(**dataset.about), Description(**dataset.content) if dataset.content else None
    words = [dataset.name, dataset.file_name, about.description, about.source, about.licence, about.collected_where]
    words += [*about.tags, *((content.fields or content.layers or ()) if content else ())]
    dataset.words, dataset.kind = folded(" ".join(words)).replace("\x00", ""), content.kind if content else None
    parts = [content, *(content.layers or {}).values()] if content else []
    west, south, east, north = list(zip(*(p.lonlat_bounds for p in parts if p.lonlat_bounds), strict=True)) or [()] * 4
    dataset.west, dataset.south = min(west, default=None), min(south, default=None)
    dataset.east, dataset.north = max(east, default=None), max(north, default=None)
    days = [each.date() for part in parts for each in part.period or ()]
    days = days or [day for day in (about.collected_from, about.collected_to) if day]
    if not days and content:
        times = [column for column in content.columns or () if column.type == "time" and column.min][:1]
        days = [date.fromisoformat(str(each)[:10]) for column in times for each in (column.min, column.max)]
    dataset.first_time = _moment(min(days, default=None), time.min)
    dataset.last_time = _moment(max(days, default=None), time.max)


def parse_bbox(text: str) -> Bounds:
    """The bounds in `text`, which is "west,south,east,north" in degrees. Raises `UserError` if it is not.

    West may exceed east, for an area across the date line.
    """
    try:
        west, south, east, north = numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = [math.nan]
    if not (all(abs(each) <= 360 for each in numbers) and -90 <= south <= north <= 90):
        raise UserError(f'bbox: "{text}" is not west,south,east,north in degrees, as in 30.8,-25.6,32.1,-22.3.')
    return west, south, east, north


def search(caller: Caller, query: CatalogueQuery) -> Page[DatasetView]:
    """The datasets that `caller` may read and that match `query`, the newest first.

    Of each, it looks at the newest version that the caller may read, unless `query` asks for all.
    """
    found = readable_datasets(caller).order_by(Dataset.created_at.desc(), Dataset.id)
    if not query.all_versions:
        other = (
            readable_datasets(caller).filter_by(**query.model_dump(include={"shared"}, exclude_none=True)).subquery()
        )
        found = found.where(~exists().where(other.c.series_id == Dataset.series_id, other.c.number > Dataset.number))
    for word in folded(query.text).split():
        found = found.where(Dataset.words.contains(word, autoescape=True))
    if query.bbox:
        west, south, east, north = parse_bbox(query.bbox)
        sides = Dataset.east >= west, Dataset.west <= east
        found = found.where(sides[0] & sides[1] if west <= east else sides[0] | sides[1])
        found = found.where(Dataset.north >= south, Dataset.south <= north)
    if query.start:
        found = found.where(Dataset.last_time >= _moment(query.start, time.min))
    if query.end:
        found = found.where(Dataset.first_time <= _moment(query.end, time.max))
    exact = query.model_dump(include={"kind", "shared", "project_id"}, exclude_none=True)
    return page(caller.session, found.filter_by(**exact), query, DatasetView)
