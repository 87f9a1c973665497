"""Makes a layer's starting agents, in blocks that any rank can make on its own."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from deimos.compilation import CompiledTable
from deimos.names import match_name
from life_engine.base.errors import UserError
from life_engine.base.expressions.tree import Node
from life_engine.base.inputs import BLOCK_ROWS, Rows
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
        task: The layer and its mapping.
        table: The rows that the agents come from, if they do.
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
        self.task, self.table, self._layers = task, table, layers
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
                _ = self.keys

    def _sizes(self, table: CompiledTable, text: str) -> NDArray[np.int64]:
        sizes = self.task.over_rows(table, "repeat", text, "number")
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

    def index_by(self, text: str) -> Index:
        """An index of the keys that the expression `text` gives the rows. Raises `UserError` if one comes twice."""
        task, table = self.task, self.table
        if table is None:
            keys = evaluate(parse(text), Context(self.count, task.generator("key"), compilation=task.compilation))
        else:
            keys = task.over_rows(table, "key", text)
        if self._ends is not None:  # a row that gives no agent cannot be referred to
            keys = Value(keys.type, keys.data, keys.missing | (np.diff(self._ends, prepend=0) == 0))
        if (again := (index := Index(keys)).repeated) is not None:
            raise UserError(f"{origin(table)(again) if table else ''}the key {shown(keys, again)} comes twice.")
        return index

    @functools.cached_property
    def keys(self) -> Index | None:
        """The index of the layer's `key`, or None if its agents go by their numbers."""
        return None if self.task.given.key is None else self.index_by(self.task.given.key)

    def find(self, keys: Value, index: Index | None) -> NDArray[np.int64]:
        """The ids of the agents that have these `keys` in `index`, or with no index these numbers. -1 is for none."""
        if index is None:
            with np.errstate(invalid="ignore"):
                ids = np.where((keys.data >= 0) & (keys.data < self.count) & (keys.data % 1 == 0), keys.data, -1)
        else:
            ids = index.find(keys)
            if self._ends is not None:
                ids = np.where(ids < 0, -1, np.append(0, self._ends)[ids])
        return np.where(keys.missing, -1, ids).astype(np.int64)

    def referred_to(self, keys: Value, node: Node, context: Context) -> NDArray[np.int64]:
        """The ids of the agents with the `keys` that `node` gave in `context`, and -1 for a missing key.

        Raises `UserError` for a key that no agent has.
        """
        keys = as_type(keys, self.keys.type if self.keys else "number", node).for_rows(context.count)
        ids = self.find(keys, self.keys)
        name, lacks_key = self.task.layer.name, self.task.given.key is None
        advice = f"Set layers.{name}.key to the column that it goes by." if lacks_key else "Write missing for none."
        context.refuse(
            node, (ids < 0) & ~keys.missing, lambda row: f'{shown(keys, row)} is not a key of "{name}". {advice}'
        )
        return ids

    def _rows(self, numbers: NDArray[np.intp]) -> NDArray[np.intp]:
        return numbers if self._ends is None else self._ends.searchsorted(numbers, "right")

    def positions(self, start: int, stop: int) -> Positions:
        """Where the agents from `start`, the first of a block, up to `stop` begin."""
        return self._place(start, self._rows(np.arange(start, stop)))

    def _context(self, start: int, stop: int) -> Context:
        task, table, numbers = self.task, self.table, np.arange(start, stop)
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
            with problems.at(self.task.key(setting)):
                value = evaluate(node, dataclasses.replace(context, generator=self.task.generator(setting, start)))
                rows[field.name] = stored_field(field, value, node, context, self._layers)
        return rows

    def values(self, asker: LayerTask, setting: str, text: str, count: int) -> Value:
        """Evaluate `text`, which is the `setting` of the layer `asker`, for the first `count` of these agents.

        It sees the columns of their rows, and their mapped fields where no column has that name.
        """
        node, blocks = parse(text), []
        for start in range(0, max(count, 1), BLOCK_ROWS):
            context = self._with_fields(self._context(start, min(start + BLOCK_ROWS, count)))
            blocks.append(evaluate(node, dataclasses.replace(context, generator=asker.generator(setting, start))))
        data, missing = (np.concatenate([getattr(each, part) for each in blocks]) for part in ("data", "missing"))
        return Value(blocks[0].type, data, missing)

    def _with_fields(self, context: Context) -> Context:
        fields = {
            field.name: (field, node) for field, node in self._fields if not match_name(field.name, context.names)
        }

        def column(name: str) -> pa.ChunkedArray | Value:
            if name not in fields:
                assert context.column is not None
                return context.column(name)
            field, node = fields[name]
            generator = self.task.generator(f"fields.{name}", context.first)
            value = evaluate(node, dataclasses.replace(context, generator=generator))
            if field.type == "enum":  # however the data spells a choice
                return Value("text", np.array(field.choices, object)[storable(value, field, context.place)])
            return value

        return dataclasses.replace(context, names=[*context.names, *fields], column=column)

    def block(self, start: int, stop: int) -> Rows:
        """Make the columns of the agents from `start` up to `stop`. Raise `UserError` if any of them fails."""
        rows = self.make(start, stop, problems := Problems())
        problems.raise_errors()
        return with_text_codes(rows)


def stored_field(
    field: PublishedField, value: Value, node: Node, context: Context, layers: Mapping[str, MappedAgents]
) -> NDArray[Any]:
    """What `field` stores for the `value` that `node` gave in `context`. A reference is looked up in `layers`."""
    if field.type != "reference":
        return storable(value, field, context.place)
    if target := layers.get(field.target or ""):
        return target.referred_to(value, node, context)
    if np.all(value.missing):
        return np.full(context.count, -1)
    raise UserError(f'it refers to the layer "{field.target}", which has no agents. Map that layer.')
