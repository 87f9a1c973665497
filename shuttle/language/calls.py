"""What a function of the mapping language is, and what it is given when it is called."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from deimos.compilation import Compilation
from life_engine.base.errors import UserError
from life_engine.base.expressions.tree import ExpressionError, Node
from life_engine.base.expressions.types import Kind
from shuttle.language.context import (
    Context,
    Flags,
    Value,
    as_type,
)


@dataclass(frozen=True)
class Call:
    """One call of a function. The function evaluates its own arguments, and only for the rows that need them."""

    node: Node
    context: Context
    evaluate: Callable[[Node, Flags | np.bool_], Value]

    def value(self, position: int, wanted: Kind | None = None) -> Value:
        """The argument at `position`, converted to the kind `wanted` if that is given."""
        part = self.node.parts[position]
        value = self.evaluate(part, np.True_)
        return as_type(value, wanted, part) if wanted else value

    def numbers(self) -> list[Value]:
        """All arguments, as numbers."""
        return [self.value(position, "number") for position in range(len(self.node.parts))]

    def word(self, position: int) -> str:
        """The argument at `position`, which must be written as text in quotes."""
        if (part := self.node.parts[position]).kind != "text":
            raise ExpressionError(f"{self.node.word}() needs a name in quotes here.", part.position)
        return part.word

    def table(self, position: int) -> tuple[tuple[Node, ...], tuple[Node, ...]]:
        """The keys and the values of the table in braces at `position`, not yet evaluated."""
        if (part := self.node.parts[position]).kind != "table":
            raise ExpressionError(f'{self.node.word}() needs a table here, as in {{"a": 1, "b": 2}}.', part.position)
        return part.parts[::2], part.parts[1::2]

    @property
    def compilation(self) -> Compilation:
        """The scenario's datasets. Raises a UserError where there are none, as in a search."""
        if self.context.compilation is None:
            raise UserError("there are no datasets here.")
        return self.context.compilation

    def positions(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The x and y of each row. Raises a UserError if the rows have none."""
        if self.context.x is None or self.context.y is None:
            raise UserError("these rows have no positions. Name their x and y columns.")
        return self.context.x, self.context.y


@dataclass(frozen=True)
class Function:
    """A function of the mapping language: how it is called, its line of help, and what computes it."""

    signature: str  # an argument in brackets may be left out
    help: str
    body: Callable[[Call], Value]

    def apply(self, call: Call) -> Value:
        """The result of `call`. Any mistake becomes an ExpressionError at the place of the call."""
        try:
            return self.body(call)
        except ExpressionError:
            raise
        except UserError as error:
            raise ExpressionError(error.message, call.node.position) from None


def pick(values: list[Value], chosen: NDArray[np.intp]) -> Value:
    """For each row, the one of `values` whose position is in `chosen`. It is missing where that is -1."""
    count = len(chosen)
    data, missing = np.empty(count, np.result_type(*(each.data.dtype for each in values))), np.ones(count, bool)
    for position, value in enumerate(values):
        rows, value = chosen == position, value.for_rows(count)
        data[rows], missing[rows] = value.data[rows], np.asarray(value.missing)[rows]
    data[chosen < 0] = values[0].for_rows(count).data[chosen < 0]
    return Value(values[0].type, data, missing)
