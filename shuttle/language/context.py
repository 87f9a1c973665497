"""The values of the mapping language, and what an expression can see while it is evaluated."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from deimos.compilation import Compilation
from life_engine.base.expressions.tree import ExpressionError, Node
from life_engine.base.expressions.types import Kind
from life_engine.kernels.portable_numpy import compute, is_portable

if TYPE_CHECKING:
    import pyarrow as pa

Flags = NDArray[np.bool_]
NOUNS = {"number": "a number", "text": "text", "condition": "a condition", "time": "a time", "nothing": "missing"}
BLANKS: dict[Kind, NDArray[Any]] = {
    "number": np.array(0),
    "text": np.array("", object),
    "condition": np.array(False),
    "time": np.array(0, "datetime64[ms]"),
    "nothing": np.array(0),
}


@dataclass(frozen=True)
class Value:
    """The value of an expression: one for each row, or one for all. Where it is missing, `data` is arbitrary."""

    type: Kind
    data: NDArray[Any]
    missing: Flags | np.bool_ = np.False_

    def for_rows(self, count: int) -> Value:
        """The same value with one entry for each of `count` rows. Nothing is copied."""
        return Value(self.type, np.broadcast_to(self.data, count), np.broadcast_to(self.missing, count))

    def take(self, positions: NDArray[np.intp]) -> Value:
        """The entries at `positions`. One is missing where its position is -1."""
        data = np.append(self.data, BLANKS[self.type])[positions]
        return Value(self.type, data, np.append(np.broadcast_to(self.missing, len(self.data)), True)[positions])


def number(data: Any, *sources: Value) -> Value:
    """The numbers in `data` as a value that is missing wherever one of its `sources` is."""
    return derived("number", data, *sources)


def derived(kind: Kind, data: Any, *sources: Value) -> Value:
    """`data` as a value of this `kind` that is missing wherever one of its `sources` is."""
    missing: Flags | np.bool_ = np.False_
    for source in sources:
        missing = missing | source.missing
    return Value(kind, np.asarray(data, object if kind == "text" else None), missing)


@dataclass(frozen=True)
class Context:
    """What an expression is evaluated for: the rows of a table, or a block of agents."""

    count: int
    generator: np.random.Generator
    names: Sequence[str] = ()
    column: Callable[[str], pa.ChunkedArray | Value] | None = None
    compilation: Compilation | None = None
    place: Callable[[int], str] = lambda _: ""  # the origin of the value at a position, as in "herds.csv, row 14: "
    x: NDArray[np.float64] | None = None
    y: NDArray[np.float64] | None = None
    first: int = 0  # the number of the first row or agent
    members: NDArray[np.int64] | None = None  # each agent's number among those of its row
    shapes: Callable[[], NDArray[np.object_]] | None = None  # gives each row's Shapely geometry
    active: Flags | np.bool_ = np.True_  # the rows that take this branch of the expression

    def compute(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """NumPy's `function` of the `arguments`, or the engine's own where the draws are portable too."""
        return compute(function, *arguments, portable=is_portable(self.generator))

    def refuse(self, node: Node, wrong: Flags | np.bool_, problem: Callable[[int], str]) -> None:
        """Raise an ExpressionError at `node` for the first row that is `wrong` and whose value is used.

        `problem` gives the message for a row's position.
        """
        if (wrong := np.broadcast_to(wrong & self.active, self.count)).any():
            position = int(wrong.argmax())
            raise ExpressionError(f"{self.place(position)}{problem(position)}", node.position)


def as_type(value: Value, wanted: Kind, node: Node) -> Value:
    """`value`, which is that of `node`, as the `wanted` kind.

    A condition counts as 0 or 1, and text in quotes can be a time. Anything else raises an ExpressionError.
    """
    if value.type == wanted:
        return value
    if value.type == "nothing":
        return Value(wanted, BLANKS[wanted], np.True_)
    if (value.type, wanted) == ("condition", "number"):
        return Value("number", value.data.astype(np.int64), value.missing)
    if (node.kind, wanted) == ("text", "time"):
        from deimos.cells.times import parse_time

        if node.word[:4].isdigit() and (found := parse_time(node.word, "ymd", bare=True)):
            return Value("time", np.array(found[0], "datetime64[ms]"))
    advice = {"condition": ' Write one as in age > 5 or state == "open".', "time": ' Write one as in "2018-03-04".'}
    advice |= {"number": " number() reads one from text.", "text": " text() writes any value as text."}
    raise ExpressionError(f"{NOUNS[value.type]} stands where {NOUNS[wanted]} is needed.{advice[wanted]}", node.position)


def alike(values: Sequence[Value], nodes: Sequence[Node]) -> list[Value]:
    """The `values` of these `nodes` in the one kind that they share. Raises an ExpressionError if there is none."""
    types = [value.type for value in values if value.type != "nothing"]
    wanted: Kind = types[0] if types else "nothing"
    if "time" in types or set(types) == {"number", "condition"}:
        wanted = "time" if "time" in types else "number"
    return [as_type(value, wanted, node) for value, node in zip(values, nodes, strict=True)]


def column_value(column: pa.ChunkedArray) -> Value:
    """An Arrow `column` as a value, with its nulls as missing."""
    import pyarrow as pa

    from life_engine.base.arrays import missing_of, values_of

    missing = missing_of(column)
    if pa.types.is_string(column.type):
        texts = [np.empty(0, object)]
        for chunk in column.chunks:  # equal words share one object, so that millions of rows stay small
            coded = chunk.dictionary_encode(null_encoding="encode")
            texts.append(
                np.array([word or "" for word in coded.dictionary.to_pylist()], object)[values_of(coded.indices)]
            )
        return Value("text", np.concatenate(texts), missing)
    if pa.types.is_temporal(column.type):
        return Value("time", values_of(column).astype("datetime64[ms]"), missing)
    return Value("condition" if pa.types.is_boolean(column.type) else "number", values_of(column), missing)


def point_counts(shapes: NDArray[np.object_]) -> NDArray[np.int64]:
    """The number of points of each of the Shapely `shapes` that is a multi-point, and 1 for any other."""
    import shapely

    return np.where(shapely.get_dimensions(shapes) == 0, shapely.get_num_coordinates(shapes), 1).astype(np.int64)


def shown(value: Value, position: int) -> str:
    """The entry of `value` at `position`, as a message shows it."""
    if np.asarray(value.missing).flat[position if np.ndim(value.missing) else 0]:
        return "a missing value"
    item = value.data.item(position if value.data.ndim else 0)
    if isinstance(item, float):
        return f"{item:.10g}"
    return f'"{item[:60]}"' if value.type == "text" else str(item).lower() if value.type == "condition" else str(item)


class Index:
    """Finds values among the keys of a table."""

    def __init__(self, keys: Value) -> None:
        """Sort the `keys`, leaving out the missing ones."""
        self.type = keys.type
        known = np.flatnonzero(~np.broadcast_to(keys.missing, len(keys.data)))
        self._positions = known[np.argsort(keys.data[known], kind="stable")]
        self._sorted = keys.data[self._positions]
        again = self._positions[1:][self._sorted[1:] == self._sorted[:-1]]
        self.repeated = int(again.min()) if len(again) else None  # the position of a key that came before

    def find(self, wanted: Value) -> NDArray[np.intp]:
        """The position among the keys of each entry of `wanted`, or -1."""
        if not len(self._sorted):
            return np.full(np.shape(wanted.data), -1)
        if self.type == wanted.type == "text" and np.size(wanted.data) > len(self._sorted):  # a search would be slower
            positions = dict(zip(self._sorted.tolist(), self._positions.tolist(), strict=True))
            found = np.array([positions.get(text, -1) for text in wanted.data.tolist()], np.intp)
            return np.where(wanted.missing, -1, found)
        nearest = np.minimum(self._sorted.searchsorted(wanted.data), len(self._sorted) - 1)
        return np.where(
            (self._sorted[nearest] == wanted.data) & np.logical_not(wanted.missing), self._positions[nearest], -1
        )
