"""What a function of the mapping language is, and what it is given when it is called."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from deimos.compilation import Compilation
from life_engine.base.errors import UserError
from shuttle.language.context import (
    Context,
    Flags,
    Type,
    Value,
    as_type,
)
from shuttle.language.syntax import ExpressionError, Node


@dataclass(frozen=True)
class Call:
    """A function evaluates its own arguments, and only for the rows that need them."""

    node: Node
    context: Context
    evaluate: Callable[[Node, Flags | np.bool_], Value]

    def value(self, position: int, wanted: Type | None = None) -> Value:
        part = self.node.parts[position]
        value = self.evaluate(part, np.True_)
        return as_type(value, wanted, part) if wanted else value

    def numbers(self) -> list[Value]:
        return [self.value(position, "number") for position in range(len(self.node.parts))]

    def word(self, position: int) -> str:
        if (part := self.node.parts[position]).kind != "text":
            raise ExpressionError(f"{self.node.word}() needs a name in quotes here.", part.position)
        return part.word

    def table(self, position: int) -> tuple[tuple[Node, ...], tuple[Node, ...]]:
        if (part := self.node.parts[position]).kind != "table":
            raise ExpressionError(f'{self.node.word}() needs a table here, as in {{"a": 1, "b": 2}}.', part.position)
        return part.parts[::2], part.parts[1::2]

    @property
    def compilation(self) -> Compilation:
        if self.context.compilation is None:
            raise UserError("there are no datasets here.")
        return self.context.compilation

    def positions(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        if self.context.x is None or self.context.y is None:
            raise UserError("these rows have no positions. Name their x and y columns.")
        return self.context.x, self.context.y


@dataclass(frozen=True)
class Function:
    signature: str  # an argument in brackets may be left out
    help: str
    body: Callable[[Call], Value]

    @property
    def most(self) -> int:
        return 100 if "..." in self.signature else self.signature.count(",") + (not self.signature.endswith("()"))

    @property
    def fewest(self) -> int:
        return 2 if "..." in self.signature else self.most - self.signature.count("[")

    def apply(self, call: Call) -> Value:
        try:
            return self.body(call)
        except ExpressionError:
            raise
        except UserError as error:
            raise ExpressionError(error.message, call.node.position) from None


def pick(values: list[Value], chosen: NDArray[np.intp]) -> Value:
    """For each row, the value with its chosen number; missing where that is -1."""
    count = len(chosen)
    data, missing = np.empty(count, np.result_type(*(each.data.dtype for each in values))), np.ones(count, bool)
    for position, value in enumerate(values):
        rows, value = chosen == position, value.for_rows(count)
        data[rows], missing[rows] = value.data[rows], np.asarray(value.missing)[rows]
    data[chosen < 0] = values[0].for_rows(count).data[chosen < 0]
    return Value(values[0].type, data, missing)
