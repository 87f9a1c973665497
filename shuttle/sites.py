"""The places at which a layer's rows put their agents: their own, or those that they name in another dataset."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from deimos.compilation import CompiledDataset, CompiledTable
from life_engine.base.arrays import missing_of, values_of
from life_engine.base.errors import UserError
from shuttle.language.context import Index, shown
from shuttle.rows import LayerTask, origin


@dataclass(frozen=True)
class Sites:
    """The rows of `table`, which has positions and is of `dataset`. `of_row` has each row's site, if another."""

    table: CompiledTable
    dataset: CompiledDataset
    of_row: NDArray[np.intp] | None = None

    def of(self, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        """The site of each of `rows`."""
        return rows if self.of_row is None else self.of_row[rows]

    @property
    def has_shapes(self) -> bool:
        """Whether any site is more than one point."""
        return bool(self.table.places["wkb"].null_count < self.table.places.num_rows)

    def shapes_inside(self) -> NDArray[np.object_]:
        """Each site's Shapely geometry, or the part of it within the boundary if it crosses that."""
        import shapely

        shapes, places = self.table.shapes(), self.table.places
        if "part" in places.column_names:
            shapes[~missing_of(places["part"])] = shapely.from_wkb(places["part"].drop_null().to_pylist())
        return shapes


def sites_of(task: LayerTask, table: CompiledTable) -> tuple[CompiledTable, Sites | None]:
    """The rows of `table` that give agents to the layer of `task`, and their sites, or None if they have no positions.

    Rows that name a place that is not there are left out, with a warning. Errors are added to the task's problems.
    """
    given, compilation = task.given, task.compilation
    if given.place_in is None or given.place_by is None:
        return table, Sites(
            table, compilation.dataset(given.source or "")
        ) if "x" in table.places.column_names else None
    with task.problems.at(task.key("place_in")):
        places = compilation.table(given.place_in)
        if "x" not in places.places.column_names:
            raise UserError(f"{places.source} has no positions. Name its x and y columns.")
        with task.problems.at(task.key("place_key")):
            keys = task.over_rows(places, "place_key", given.place_key or given.place_by).for_rows(
                places.places.num_rows
            )
            if (again := (index := Index(keys)).repeated) is not None:
                raise UserError(f"{origin(places)(again)}the key {shown(keys, again)} comes twice.")
            with task.problems.at(task.key("place_by")):
                wanted = task.over_rows(table, "place_by", given.place_by, index.type)
                if len(lost := np.flatnonzero((found := index.find(wanted)) < 0)):
                    first = f"{origin(table)(row := int(lost[0]))}{shown(wanted, row)} is no key in {places.source}"
                    if len(lost) == len(found):
                        raise UserError(
                            f"{first} within the scenario, and no other row's is. Check place_by and place_key."
                        )
                    share = f"{len(lost):,} of {len(found):,} rows"
                    task.problems.warn(
                        task.key("place_by"), f"{first} within the scenario. {share} are left out for that."
                    )
                return table.where(found >= 0), Sites(places, compilation.dataset(given.place_in), found[found >= 0])
    return table, None


def within_boundary(task: LayerTask, sites: Sites, sizes: NDArray[np.int64]) -> NDArray[np.int64]:
    """The `sizes` of the rows, less the agents that belong to the parts of their `sites` outside the boundary.

    Fractions are carried over from row to row, so that the sum is right. A warning joins the problems of `task`.
    """
    if task.given.all_inside or "share" not in sites.table.places.column_names:
        return sizes
    crossing = np.flatnonzero((shares := values_of(sites.table.places["share"])[sites.of(np.arange(len(sizes)))]) < 1)
    kept = sizes.copy()
    kept[crossing] = np.diff(np.round(np.cumsum(sizes[crossing] * shares[crossing])), prepend=0)
    if lost := int(sizes.sum() - kept.sum()):
        site = int(sites.of(crossing)[0])
        problem = f"{len(np.unique(sites.of(crossing))):,} shape(s) of {sites.table.source} reach outside the boundary"
        first = f"The first is row {sites.table.places['row'][site]}, of which {shares[crossing[0]]:.0%} is inside."
        outcome = f"so {lost:,} of their {int(sizes[crossing].sum()):,} agents are left out"
        task.problems.warn(
            task.key("all_inside"), f"{problem}, {outcome}. {first} To start them all inside, set all_inside."
        )
    return kept
