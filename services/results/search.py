"""Finds the stored states of agents that meet a condition, in an area and a period."""

from __future__ import annotations

import bisect
from collections.abc import Iterable, Iterator
from typing import Annotated, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray
from pydantic import BaseModel, Field, NaiveDatetime, model_validator

from deimos.records import Record
from life_engine.base.scenario import Clock
from life_engine.results.reader import Results
from services.downloads.formats import RowFormat, Rows
from services.results.frames import pack_agents
from services.results.history import Value, values_of
from services.results.panels import Expression
from services.results.scanning import Selection, decoded, even_sample, floats, reading, require_fields

_MAP_POINTS = 20_000
_ROWS_AT_ONCE = 2_000_000


class Search(Record):
    """Which stored states of agents to find. All parts that are given must hold."""

    where: Expression | None = Field(None, description="In the mapping language, as in `energy < 0.2`")
    area: list[float] = Field([], max_length=400, description="A polygon's corners in the scenario's CRS: x, y, x, ...")
    start: NaiveDatetime | None = None
    end: NaiveDatetime | None = Field(None, description="The first moment that is left out")
    months: list[Annotated[int, Field(ge=1, le=12)]] = Field([], max_length=12, description="Of any year")
    last_tick: int | None = Field(
        None, ge=0, lt=2**53, description="Leaves out later ticks, so that the answer stays the same as the run goes on"
    )

    @model_validator(mode="after")
    def _is_valid(self) -> Self:
        if self.area and (len(self.area) < 6 or len(self.area) % 2):
            raise ValueError("an area needs an x and a y for each of at least three corners")
        if self.start and self.end and self.end <= self.start:
            raise ValueError("the period ends before it starts")
        return self


class PagedSearch(Search):
    """A search, with the order and the page of its rows."""

    offset: int = Field(0, ge=0, le=100_000, description="To go further, narrow the search or export it")
    limit: int = Field(50, ge=1, le=1000)
    sort: str = Field("tick", description="A field. Ties go by tick and id")
    descending: bool = False


class ExportedSearch(Search):
    """A search, with the format in which to download all its rows."""

    format: RowFormat = "csv"


class Found(BaseModel):
    """A page of the states that a search found, and counts over all of them."""

    total: int = Field(description="States, of which an agent has one at each stored tick")
    agents: int
    ticks: int = Field(description="The stored ticks that lie in the period")
    columns: list[str]
    rows: list[list[Value]]


class Searcher:
    """One search in one layer. Each method scans the results again.

    Attributes:
        columns: The names of the columns of the rows that it finds.
    """

    def __init__(self, results: Results, clock: Clock, layer: str, search: Search) -> None:
        """Prepare the search. Raises UserError if the layer is not stored, or the condition is wrong.

        Args:
            results: The run's results.
            clock: Gives the simulated time of each tick.
            layer: The name of a layer of agents.
            search: What to find.
        """
        self._results, self._layer, self._search = results, layer, search
        self.columns = ["tick", "time", *(field.name for field in results.layer(layer).fields)]
        self._stored = results.manifest.stored_ticks(results.layer(layer))
        first = bisect.bisect_left(self._stored, search.start, key=clock.time) if search.start else 0
        last = bisect.bisect_left(self._stored, search.end, key=clock.time) if search.end else len(self._stored)
        if search.last_tick is not None:
            last = min(last, bisect.bisect_right(self._stored, search.last_tick))
        self._places = [
            place
            for place in range(first, last)
            if not search.months or clock.time(self._stored[place]).month in search.months
        ]
        self._area = shapely.make_valid(shapely.Polygon(np.reshape(search.area, (-1, 2)))) if search.area else None
        shapely.prepare(self._area)
        if search.where:  # parsed here, so that a wrong condition is reported even if there is nothing to search
            Selection.at(results, layer, 0).formula(search.where)

    @property
    def ticks(self) -> list[int]:
        """The stored ticks that are searched."""
        return [self._stored[place] for place in self._places]

    def _batches(self, places: list[int], columns: Iterable[str]) -> Iterator[pa.RecordBatch]:
        if not places:
            return
        ticks, box = [self._stored[place] for place in places], self._area.bounds if self._area else None
        agents = Selection(
            self._results, self._results.folder, self._layer, ticks[0], ticks[-1], self._search.where, box
        )
        only = ticks if places[-1] - places[0] >= len(places) else None
        for rows in agents.batches({*columns, "x", "y"}, only):
            if self._area:
                rows = rows.filter(shapely.intersects_xy(self._area, floats(rows, "x"), floats(rows, "y")))
            yield rows

    def _plain(self, rows: pa.RecordBatch) -> pa.Table:
        """The columns in their order, with enums and text fields as plain text, which can be sorted."""
        return pa.table([decoded(rows[name]) for name in self.columns], self.columns)

    def page(self, paging: PagedSearch) -> Found:
        """The rows that `paging` asks for, in its order. Only its offset, limit and order are used."""
        require_fields(self._results, self._layer, {paging.sort} - {"tick", "time"})
        order = [(paging.sort, "descending" if paging.descending else "ascending")]
        order += [(name, "ascending") for name in ("tick", "id") if name != paging.sort]
        total, best, ids, held = 0, None, [np.empty(0, np.int64)], 0
        with reading():
            for rows in self._batches(self._places, self.columns):
                total += rows.num_rows
                ids.append(pc.unique(rows["id"]).to_numpy())
                if (held := held + len(ids[-1])) > max(len(ids[0]), _ROWS_AT_ONCE):
                    ids, held = [_distinct(ids)], 0
                both = self._plain(rows) if best is None else pa.concat_tables([best, self._plain(rows)])
                best = both.take(pc.sort_indices(both, order)[: paging.offset + paging.limit])
            shown = [] if best is None else best[paging.offset :].columns
            cells = [values_of(c.cast(pa.string()) if pa.types.is_timestamp(c.type) else c) for c in shown]
        found = [list(row) for row in zip(*cells, strict=True)]
        return Found(total=total, agents=len(_distinct(ids)), ticks=len(self._places), columns=self.columns, rows=found)

    def frame(self) -> bytes:
        """An even sample of the states that are found, with the tick of each, packed for the map."""
        rows, total = even_sample(self._batches(self._places, ["id", "tick"]), _MAP_POINTS)
        return pack_agents(rows, ["tick"], self._results.manifest.bounds, {"in_view": total, "whole": True})

    def rows(self) -> Rows:
        """All states that are found, sorted by tick and id, as a stream to download."""
        with reading():
            parts = [part.schema for part in self._results.agent_parts(self._layer, 0) if part is not None]
            schema = self._plain(pa.RecordBatch.from_pylist([], pa.unify_schemas(parts))).schema
        batches = pa.RecordBatchReader.from_batches(schema, self._sorted())
        return Rows(f"{self._layer}-search", batches, self._results.manifest.crs, self._results.polygons(self._layer))

    def _sorted(self) -> Iterator[pa.RecordBatch]:
        if not self._places:
            return
        population = Selection.at(self._results, self._layer, self._stored[self._places[-1]]).stored_rows()
        size = max(1, _ROWS_AT_ONCE // max(1000, population))
        for start in range(0, len(self._places), size):
            with reading():
                parts = [self._plain(rows) for rows in self._batches(self._places[start : start + size], self.columns)]
                if parts:
                    rows = pa.concat_tables(parts).sort_by([("tick", "ascending"), ("id", "ascending")])
                    yield from rows.to_batches(1 << 16)


def _distinct(parts: list[NDArray[np.int64]]) -> NDArray[np.int64]:
    ids = np.sort(np.concatenate(parts))
    distinct: NDArray[np.int64] = ids[np.append(True, ids[1:] != ids[:-1])[: len(ids)]]
    return distinct
