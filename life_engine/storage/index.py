"""Keeps a table sorted for neighbour queries, at a cost that follows what has changed."""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import UserError
from life_engine.base.inputs import Rows
from life_engine.base.orders import Mode
from life_engine.base.scenario import Box, Grid
from life_engine.kernels import cells, sorting
from life_engine.kernels.live import LIVE_SLOTS
from life_engine.kernels.slots import Slots
from life_engine.storage.table import STATE, Table

_MIN_CELLS = 4096
_KEPT_SCRATCH = 1 << 20  # items
_Span = tuple[int, int, int, int]  # a first row, the row after the last, and their lowest and highest cell


class CellIndex:
    """The spatial index of one table.

    A table whose agents move is sorted anew. One whose agents stand still keeps gaps, into which new rows are shifted.
    One with an agent on most cells, and never two, is dense: it has a row for each cell, and is not sorted again.
    """

    def __init__(self, table: Table, slots: Slots) -> None:
        """Make the index of `table`, with its block among `slots`. Call `lay_out` and `cover` before using it."""
        self.table = table
        self.block = slots.block(LIVE_SLOTS)  # its later slots are those of a LiveTable
        self.block.ints[cells.TABLE] = table.block
        self.starts = np.zeros(3, np.int32)  # where each cell's rows begin
        self.valid = False  # whether the rows up to `indexed` are in order
        self._moves = False
        self._scratch = np.empty((2, 0), np.int32)

    @property
    def indexed(self) -> int:
        """The number of rows that the index covers. Rows after them were appended since the last `update`."""
        return int(self.starts[-2])

    @property
    def is_dense(self) -> bool:
        """Whether each cell has the row of its own number."""
        return self.valid and self.block.ints.item(cells.DENSE_ROWS) > 0

    def lay_out(self, grid: Grid, *, wraps: bool) -> None:
        """Choose the index's cells for the scenario's `grid`, which is a torus if it `wraps`.

        The cells fix the order of neighbours, so nothing that depends on the split between ranks may affect them.
        Raises UserError if a layer on a grid has bounds that are not whole cells, or has too many cells.
        """
        layer, (width, height) = self.table.layer, (grid.xmax - grid.xmin, grid.ymax - grid.ymin)
        reach = self.margin = layer.visible_within  # how wide a border is shadowed
        if snap := grid.cell_size * layer.on_grid:
            columns, rows = grid.width, grid.height
            if (
                not (math.isclose(columns * snap, width) and math.isclose(rows * snap, height))
                or columns * rows >= 2**31
            ):
                raise UserError(
                    f'"{layer.name}" is a grid, so the bounds must be whole cells of {snap:g}, and fewer than 2^31.'
                )
            reach, self.margin = reach * snap, (reach + 0.5) * snap
        else:
            most = max(_MIN_CELLS, self.table.planned_count)
            smallest = max(math.sqrt(width * height / most), max(width, height) / most)
            size = max(min(layer.reach, 8 * smallest), smallest)
            columns, rows = max(1, int(width / size)), max(1, int(height / size))
        self._y0, self._per_y, self._columns, self._rows, self._wraps = grid.ymin, rows / height, columns, rows, wraps
        self.block.floats[: cells.COLUMNS] = (
            *grid.bounds,
            width,
            height,
            columns / width,
            self._per_y,
            reach,
            layer.visible_within,
            snap,
        )
        self.block.ints[cells.COLUMNS : cells.TABLE] = columns, rows, wraps
        self.cell_count = columns * rows
        self.table.version += 1

    def _row(self, y: float) -> int:
        return int(min(max((y - self._y0) * self._per_y, 0), self._rows - 1))

    def _window(self, low: float, high: float, cell_count: int) -> tuple[int, int]:
        """The first and the number of the cells from `low` to `high`, which count cells, on an axis of `cell_count`."""
        first, last = math.floor(low), math.floor(high)
        if not self._wraps:
            first, last = (min(max(each, 0), cell_count - 1) for each in (first, last))
        elif last - first + 4 > cell_count:  # a run of cells could otherwise meet both of its ends
            return 0, cell_count
        return first % cell_count, last - first + 1

    def cover(self, area: Box) -> None:
        """Index the cells that `area` touches. On a torus, it may go on beyond the bounds."""
        x0, per_x = self.block.floats[[cells.X0, cells.PER_X]].tolist()
        rows = self._window((area.ymin - self._y0) * self._per_y, (area.ymax - self._y0) * self._per_y, self._rows)
        columns = self._window((area.xmin - x0) * per_x, (area.xmax - x0) * per_x, self._columns)
        (self._first_row, self._row_count), self._column_count = rows, columns[1]
        self.starts = np.zeros(self._row_count * self._column_count + 2, np.int32)
        self.block.ints[cells.FIRST_ROW : cells.STARTS + 1] = *rows, *columns, self.starts.ctypes.data
        self.valid = False

    def moved(self) -> None:
        """Note that agents have moved, so that the next `update` sorts the whole table."""
        self.valid, self._moves = False, True
        self.table.version += 1

    def confine(self) -> int:
        """Bring the real agents within the bounds, as `cells.confine` does. Returns a row with no position, or -1."""
        table = self.table
        lost = table.threads.each_part((table.layer.name, "confine"), table.used, self._confine)
        return min((row for row in lost if row >= 0), default=-1)

    def _confine(self, start: int, stop: int) -> int:
        columns = self.table.columns
        row = cells.confine(self.block, columns["x"][start:stop], columns["y"][start:stop], columns[STATE][start:stop])
        return row if row < 0 else start + row

    def real_rows_in(self, area: Box) -> NDArray[np.int64]:
        """The rows of the real agents in `area`, its edges included."""
        spans = [(0, self.table.used)]
        first, last = ((self._row(y) - self._first_row) % self._rows for y in (area.ymin, area.ymax))
        if self.valid and first <= last < self._row_count:
            band = self.starts[[first * self._column_count, (last + 1) * self._column_count]].tolist()
            spans = [band, (self.indexed, self.table.used)]
        closed = area._replace(xmax=math.nextafter(area.xmax, math.inf), ymax=math.nextafter(area.ymax, math.inf))
        return np.concatenate([self.table.real_rows_by_area(closed, *span, inside=True) for span in spans])

    def update(self) -> None:
        """Bring all rows into order."""
        table = self.table
        if not self.valid or (table.used > self.indexed and not self._insert_newcomers()):
            self._sort_anew()
        self.block.ints[cells.HOLES] = table.holes

    def _sort_anew(self) -> None:
        table = self.table
        occupied, cell_count = table.used - table.holes, len(self.starts) - 2
        may_be_dense = table.layer.exclusive and table.layer.mode is Mode.SIMULTANEOUS and cell_count <= 2 * occupied
        room = max(table.used + table.used // 64, cell_count * may_be_dense)
        if self._scratch.shape[1] < room:
            self._scratch = np.empty((2, room + room // 4), np.int32)
        row_cells, order = self._scratch[0, : table.used], self._scratch[1]
        spans = table.threads.each_part((table.layer.name, "cells"), table.used, self._find_cells)
        is_dense = may_be_dense and sorting.list_densely(row_cells, order[:cell_count])
        if is_dense:
            self.starts[:], count = np.arange(cell_count + 2, dtype=np.int32), cell_count
        elif self._moves:
            count = self._sort(row_cells, order, spans)
        else:
            sorting.count_rows(row_cells, np.array([0, table.used]), 0, cell_count, self.starts)
            count = sorting.list_with_gaps(table["id"], row_cells, self.starts, order)
        if count > occupied:
            sorting.fill_gaps(order[:count], is_gap := self._scratch[0].view(np.uint8)[:count])
        table.reorder(order[:count])
        if count > occupied:
            sorting.open_gaps(is_gap, table["x"], table[STATE])
            table.holes = count - occupied
        self.starts[-1], self.block.ints[cells.DENSE_ROWS] = count, count * is_dense
        self.valid, self._moves = True, False
        if self._scratch.size > _KEPT_SCRATCH and count > occupied:  # such a table is seldom sorted again
            self._scratch = np.empty((2, 0), np.int32)
            table.drop_spares()

    def _find_cells(self, start: int, stop: int) -> _Span:
        xs, ys, states = (self.table.columns[name][start:stop] for name in ("x", "y", STATE))
        return start, stop, *sorting.find_cells(self.block, xs, ys, states, self._scratch[0, start:stop])

    def _sort(self, row_cells: NDArray[np.int32], order: NDArray[np.int32], spans: list[_Span]) -> int:
        """Each thread sorts bands of cells. Since agents move little, a band's rows lie in few of the `spans`."""
        ids, cell_count, threads = self.table["id"], len(self.starts) - 2, self.table.threads
        if len(spans) <= 1:
            count = sorting.count_rows(row_cells, whole := np.array([0, len(ids)]), 0, cell_count, self.starts)
            sorting.list_rows(ids, row_cells, whole, 0, cell_count, 0, self.starts, order)
            return count
        bands, spans = [], sorted(spans)
        for low, high in itertools.pairwise(cell_count * part // len(spans) for part in range(len(spans) + 1)):
            ends = [end for *rows, lowest, highest in spans if lowest < high and highest >= low for end in rows]
            bands.append((np.array(ends, np.int64), low, high))

        def count_band(ends: NDArray[np.int64], low: int, high: int) -> int:
            return sorting.count_rows(row_cells, ends, low, high, self.starts)

        def list_band(ends: NDArray[np.int64], low: int, high: int, first: int) -> None:
            sorting.list_rows(ids, row_cells, ends, low, high, first, self.starts, order)

        *firsts, count = itertools.accumulate(threads.each(bands, count_band), initial=0)
        threads.each([(*band, first) for band, first in zip(bands, firsts, strict=True)], list_band)
        return count

    def _insert_newcomers(self) -> bool:
        table = self.table
        if not self.is_dense and table.used - self.indexed > table.used // 16:
            return False
        table.note_new_order()
        columns, arrays = table.layout(), (table["x"], table["y"], table[STATE])
        if self.is_dense:
            is_done = sorting.place_rows(self.block, columns, *arrays, self.indexed)
        else:
            is_done = sorting.insert_rows(self.block, columns, table["id"], *arrays, self.starts, table.used // 2)
        if is_done:
            table.holes -= table.used - self.indexed
            table.used = self.indexed
        return is_done

    def compact(self) -> None:
        """Close the holes once they are a quarter of the table, or three quarters of a dense one."""
        table = self.table
        if table.holes > 16 + table.used // 4 * (3 if self.is_dense else 1) and not (
            self._moves and table.holes < table.real
        ):
            table.reorder(np.flatnonzero(table[STATE]).astype(np.int32))
            self.valid = False

    def locate(self, agents: Rows) -> NDArray[np.int64]:
        """The rows of `agents`, given their ids and the x and y at which they began the phase.

        Raises LookupError if one of them is not there.
        """
        rows = np.empty(len(agents["id"]), np.int64)
        if len(rows):
            table = self.table
            sorting.locate(
                self.block, table["id"], table[STATE], self.starts, agents["id"], agents["x"], agents["y"], rows
            )
        return rows
