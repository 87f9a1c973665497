"""Makes a layer's starting agents, in blocks that any rank can make on its own."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from deimos.compilation import CompiledTable
from life_engine.base.errors import UserError
from life_engine.base.expressions.tree import Node
from life_engine.base.inputs import Rows
from shuttle.interface import PublishedField
from shuttle.language.context import Context, Index, Value, as_type, shown
from shuttle.language.evaluation import evaluate
from shuttle.language.syntax import parse
from shuttle.placement import Positions, placement
from shuttle.problems import Problems
from shuttle.rows import LayerTask, origin
from shuttle.values import storable, with_text_codes

if TYPE_CHECKING:
    import pyarrow as pa

MAX_AGENTS = 2**40


class MappedAgents:
    """The `AgentSource` of a mapped layer.

    Attributes:
        count: Its number of agents.
        keeps_to_the_mask: Whether each is sure to start in a cell whose centre lies within the boundary.
    """

    def __init__(self, task: LayerTask, table: CompiledTable | None, layers: Mapping[str, MappedAgents]) -> None:
        """Count the agents and parse their expressions. Errors are added to the task's problems.

        Args:
            task: The layer and its mapping.
            table: The rows that the agents come from, or None if the mapping gives a count.
            layers: The sources of all layers, for references. It must be complete by the time a block is made.
        """
        sites = None
        if table is not None:
            from shuttle.sites import sites_of, within_boundary  # it loads Arrow

            table, sites = sites_of(task, table)
        self._task, self._table, self._layers = task, table, layers
        given, problems = task.given, task.problems
        self.count: int = (given.count or 0) if table is None else table.places.num_rows
        self._ends: NDArray[np.int64] | None = None  # for each row, the number of agents up to and with it
        if table is not None and (given.repeat is not None or (sites and given.place_in and sites.has_shapes)):
            with problems.at(task.key("repeat")):
                sizes = self._sizes(table, given.repeat or "1")
                self._ends = np.cumsum(within_boundary(task, sites, sizes) if sites else sizes)
                self.count = int(self._ends[-1:].sum())
        self._place = placement(task, table, sites, self.count)
        self.keeps_to_the_mask = sites is None and (given.within is None or given.density is not None)
        self._fields: list[tuple[PublishedField, Node]] = []
        for field in task.layer.fields:
            if (text := given.fields.get(field.name)) is not None:
                with problems.at(task.key(f"fields.{field.name}")):
                    self._fields.append((field, parse(text)))
                    task.check_unit(f"fields.{field.name}", text, field.unit)
        if given.key is not None:
            with problems.at(task.key("key")):
                _ = self._keys

    def _sizes(self, table: CompiledTable, text: str) -> NDArray[np.int64]:
        sizes = self._task.over_rows(table, "repeat", text, "number")
        with np.errstate(invalid="ignore"):
            wrong = np.flatnonzero(sizes.missing | (sizes.data < 0) | (sizes.data % 1 != 0))
        if len(wrong):
            first = int(wrong[0])
            raise UserError(
                f"{origin(table)(first)}{shown(sizes, first)} is not a number of agents. Use round() or fill()."
            )
        if sizes.data.sum(dtype=np.float64) > MAX_AGENTS:
            raise UserError(f"this gives more than {MAX_AGENTS:,} agents.")
        return sizes.data.astype(np.int64)

    @functools.cached_property
    def _keys(self) -> Index:
        task, table, text = self._task, self._table, self._task.given.key or ""
        if table is None:
            keys = evaluate(parse(text), Context(self.count, task.generator("key"), compilation=task.compilation))
        else:
            keys = task.over_rows(table, "key", text)
        if self._ends is not None:  # a row that gives no agent cannot be referred to
            keys = Value(keys.type, keys.data, keys.missing | (np.diff(self._ends, prepend=0) == 0))
        if (again := (index := Index(keys)).repeated) is not None:
            raise UserError(f"{origin(table)(again) if table else ''}the key {shown(keys, again)} comes twice.")
        return index

    def _ids(self, keys: Value, node: Node, context: Context) -> NDArray[np.int64]:
        """Return the ids of the agents with these `keys`, and -1 for a missing key.

        If the layer's mapping sets no key, an agent's key is its number.
        """
        if self._task.given.key is None:
            keys = as_type(keys, "number", node).for_rows(context.count)
            with np.errstate(invalid="ignore"):
                ids = np.where((keys.data >= 0) & (keys.data < self.count) & (keys.data % 1 == 0), keys.data, -1)
        else:
            keys = as_type(keys, self._keys.type, node).for_rows(context.count)
            ids = self._keys.find(keys)
            if self._ends is not None:
                ids = np.where(ids < 0, -1, np.append(0, self._ends)[ids])
        name, lacks_key = self._task.layer.name, self._task.given.key is None
        advice = f"Set layers.{name}.key to the column that it goes by." if lacks_key else "Write missing for none."
        context.refuse(
            node, (ids < 0) & ~keys.missing, lambda row: f'{shown(keys, row)} is not a key of "{name}". {advice}'
        )
        return np.where(keys.missing, -1, ids).astype(np.int64)

    def _rows(self, numbers: NDArray[np.intp]) -> NDArray[np.intp]:
        return numbers if self._ends is None else self._ends.searchsorted(numbers, "right")

    def positions(self, start: int, stop: int) -> Positions:
        """Where the agents from `start`, the first of a block, up to `stop` begin."""
        return self._place(start, self._rows(np.arange(start, stop)))

    def _context(self, start: int, stop: int) -> Context:
        task, table, numbers = self._task, self._table, np.arange(start, stop)
        positions = self._place(start, rows := self._rows(numbers))
        context = Context(
            len(rows), task.generator(""), compilation=task.compilation, x=positions["x"], y=positions["y"], first=start
        )
        if table is None:
            return dataclasses.replace(context, place=lambda position: f"agent {start + position}: ")

        def column(name: str) -> pa.ChunkedArray:
            if self._ends is None or not len(rows):
                return table.attributes[name][start:stop]
            from life_engine.base.arrays import arrow_of

            return table.attributes[name][int(rows[0]) : int(rows[-1]) + 1].take(arrow_of(rows - rows[0]))

        return dataclasses.replace(
            context,
            names=table.attributes.column_names,
            column=column,
            place=lambda position: origin(table)(int(rows[position])),
            members=None if self._ends is None else numbers - np.where(rows > 0, self._ends[rows - 1], 0),
        )

    def make(self, start: int, stop: int, problems: Problems) -> Rows:
        """Make the columns of the agents from `start` up to `stop`.

        Text is not encoded yet. A column that fails is left out, and its error is added to `problems`.
        """
        context = self._context(start, stop)
        assert context.x is not None
        assert context.y is not None
        rows: Rows = {"x": context.x, "y": context.y}
        for field, node in self._fields:
            setting = f"fields.{field.name}"
            with problems.at(self._task.key(setting)):
                value = evaluate(node, dataclasses.replace(context, generator=self._task.generator(setting, start)))
                if field.type != "reference":
                    rows[field.name] = storable(value, field, context.place)
                elif target := self._layers.get(field.target or ""):
                    rows[field.name] = target._ids(value, node, context)
                elif np.all(value.missing):
                    rows[field.name] = np.full(context.count, -1)
                else:
                    raise UserError(f'it refers to the layer "{field.target}", which has no agents. Map that layer.')
        return rows

    def block(self, start: int, stop: int) -> Rows:
        """Make the columns of the agents from `start` up to `stop`. Raise `UserError` if any of them fails."""
        rows = self.make(start, stop, problems := Problems())
        problems.raise_errors()
        return with_text_codes(rows)
