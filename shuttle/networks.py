"""Makes the input of a network layer."""

from __future__ import annotations

import numpy as np

from deimos.compilation import CompiledTable
from life_engine.base.errors import UserError
from life_engine.base.inputs import Edges
from shuttle.language.context import shown
from shuttle.rows import LayerTask, origin
from shuttle.values import storable


def edges_of(task: LayerTask, table: CompiledTable) -> Edges | None:
    """The network of `task`, from the rows in `table`. Errors are added to the task's problems, and may give None."""
    given, columns = task.given, {}
    for field in task.layer.fields:
        if (text := given.fields.get(field.name)) is not None:
            with task.problems.at(task.key(setting := f"fields.{field.name}")):
                columns[field.name] = storable(task.over_rows(table, setting, text), field, origin(table))
                task.check_unit(setting, text, field.unit)
    if given.tail is None or given.head is None:
        import shapely

        if "x" not in table.places.column_names:
            raise UserError(f"{table.source} has no lines. Name its columns of nodes with tail and head.")
        lines, rows = shapely.get_parts(table.shapes(), return_index=True)
        if len(wrong := rows[shapely.get_dimensions(lines) != 1]):
            raise UserError(f"{origin(table)(int(wrong[0]))}this is not a line. Leave it out with where.")
        return Edges(lines=lines, columns={name: each[rows] for name, each in columns.items()}, directed=given.directed)
    ends = []
    for setting, text in (("tail", given.tail), ("head", given.head)):
        with task.problems.at(task.key(setting)):
            nodes = task.over_rows(table, setting, text, "number")
            if len(
                wrong := np.flatnonzero(
                    nodes.missing | ~((nodes.data >= 0) & (nodes.data < 2**31)) | (nodes.data % 1 != 0)
                )
            ):
                raise UserError(f"{origin(table)(int(wrong[0]))}{shown(nodes, int(wrong[0]))} is not a node number.")
            ends.append(nodes.data.astype(np.int64))
    return Edges(tails=ends[0], heads=ends[1], columns=columns, directed=given.directed) if len(ends) == 2 else None
