"""Makes the inputs of raster, vector, time-series and network layers."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import NDArray

from deimos.compilation import CompiledTable
from life_engine.base.errors import UserError
from life_engine.base.inputs import Edges, Features, GridStack, Readings
from shuttle.gaps import filled
from shuttle.language.context import Context, Value, as_type, shown
from shuttle.language.evaluation import evaluate
from shuttle.language.syntax import parse
from shuttle.networks import edges_of
from shuttle.rows import LayerTask, origin

Floats = NDArray[np.float64]
Data = Floats | Features | Readings | GridStack | Edges
_CELLS_AT_ONCE = 1 << 20


def data_layer(task: LayerTask) -> Data | None:
    """Make the input of the data layer of `task`. Errors are added to the task's problems, and may give None."""
    compilation, name, kind = task.compilation, task.given.source or "", task.layer.kind
    with task.problems.at(task.key("from")):
        if kind == "raster":
            cells, dataset = compilation.raster(name), compilation.dataset(name)
            if task.layer.covers and dataset.beyond and task.given.no_data in (None, "keep"):
                problem = f"{dataset.source} does not cover the grid: {dataset.beyond:,} cells lie beyond it"
                raise UserError(
                    f"{task.layer.covers}: {problem}. Shrink the scenario, or set the dataset's fill_cells."
                )
            return filled(task, _cells(task, cells))
        if kind == "series" and (dataset := compilation.dataset(name)).kind == "raster":
            advice = "If its bands are times, set the dataset's dated, or its first_time and time_step."
            raise UserError(f"{dataset.source} is a single grid, but a time series is needed here. {advice}")
        if kind == "series" and compilation.dataset(name).kind == "stack":
            if task.given.where is not None:
                task.problems.add(task.key("where"), "a stack of grids has no rows to choose from. Remove it.")
            stack = compilation.stack(name)
            return dataclasses.replace(stack, values=filled(task, _cells(task, stack.values)))
        if (table := task.rows()) is None:
            return None
        if not table.places.num_rows:
            raise UserError(f"no row of {table.source} is left.")
        if kind == "network":
            return edges_of(task, table)
        if (values := _values(task, table)) is None:
            return None
        if kind == "vector":
            return Features(table.shapes(), values)
        from shuttle.readings import readings_of  # it loads Arrow

        if task.given.no_data not in (None, "keep"):
            task.problems.add(
                task.key("no_data"), "stations have no cells to fill. Remove it, and set the dataset's fill."
            )
        return readings_of(task, table, values)
    return None


def _is_total(task: LayerTask) -> bool:
    return task.layer.kind == "series" and task.series() in ("total", "running_total")


def _finite(value: Value, context: Context) -> Floats:
    if len(wrong := np.flatnonzero(~np.isfinite(value.data) & ~value.missing)):
        raise UserError(f"{context.place(int(wrong[0]))}{shown(value, int(wrong[0]))} is not a finite number.")
    return np.where(value.missing, np.nan, value.data)


def _cells(task: LayerTask, cells: Floats) -> Floats:
    """Apply the layer's `value` expression to the `cells` that have data. In it, `value` is the cell's value."""
    text = task.given.value or "value"
    with task.problems.at(task.key("value")):
        task.check_unit("value", text, task.layer.unit, is_total=_is_total(task))
        if text == "value":
            return cells
        import pyarrow as pa

        from life_engine.base.arrays import arrow_of

        node, result = parse(text), np.full(cells.size, np.nan)
        for start in range(0, cells.size, _CELLS_AT_ONCE):
            part = cells.reshape(-1)[start : start + _CELLS_AT_ONCE]
            known = np.flatnonzero(~np.isnan(part))
            columns = {"value": pa.chunked_array([arrow_of(part[known].astype(np.float64))])}
            context = Context(len(known), task.generator("value", start), ["value"], columns.get, task.compilation)
            value = as_type(evaluate(node, context), "number", node).for_rows(len(known))
            result[start + known] = _finite(value, context)
        return result.reshape(cells.shape)
    return cells


def _values(task: LayerTask, table: CompiledTable) -> Floats | None:
    with task.problems.at(task.key("value")):
        if task.given.value is None and task.layer.kind == "series":
            raise UserError('not mapped. Name the column of readings with value = "...".')
        text = task.given.value or "1"
        value = task.over_rows(table, "value", text, "number")
        task.check_unit("value", text, task.layer.unit, is_total=_is_total(task))
        if task.layer.kind == "vector" and (count := int(np.sum(value.missing))):
            task.problems.warn(task.key("value"), f"{count:,} features have a missing value, which is NaN. Use fill().")
        return _finite(value, Context(len(value.data), task.generator("value"), place=origin(table)))
    return None
