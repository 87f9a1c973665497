"""The expression tree that the formalism and the framework level share, and what all metamodels build on."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

FORMAT = 1  # of the three languages and of their metamodels
IDENTIFIER = r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*"
Identifier = Annotated[str, StringConstraints(pattern=rf"^{IDENTIFIER}$", max_length=60)]


class Element(BaseModel):
    """A part of a metamodel. It cannot be changed."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Written(Element):
    """A part that a user wrote, and that knows its line."""

    line: int = Field(description="Of the text that the user wrote, on whichever level that was")


class Number(Element):
    """A constant, with its unit as it was written."""

    kind: Literal["number"] = "number"
    value: float
    unit: str = ""


class Name(Element):
    """A variable, input, parameter, definition, phase, event, category or built-in name."""

    kind: Literal["name"] = "name"
    name: str
    of_neighbour: bool = False


class Call(Element):
    """An operator or a function. "if" takes a condition and two values."""

    kind: Literal["call"] = "call"
    function: str
    arguments: tuple[Expression, ...]


Gathering = Literal["any", "all", "count", "sum", "mean", "least", "most", "pick"]


class OverNeighbours(Element):
    """A summary of the neighbours for which `where` holds. "pick" gives its first argument where its second is most."""

    kind: Literal["neighbours"] = "neighbours"
    function: Gathering
    arguments: tuple[Expression, ...]
    where: Expression | None = None


Expression = Annotated[Number | Name | Call | OverNeighbours, Field(discriminator="kind")]
Call.model_rebuild()
OverNeighbours.model_rebuild()
ORDERINGS = ("<", "<=", ">", ">=")
TRUE = Name(name="true")


def call(function: str, *arguments: Expression) -> Call:
    """The operator or `function` of this name, applied to `arguments`."""
    return Call(function=function, arguments=arguments)


def parts(node: Expression) -> tuple[Expression, ...]:
    """The expressions directly within `node`."""
    if isinstance(node, OverNeighbours) and node.where:
        return *node.arguments, node.where
    return node.arguments if isinstance(node, Call | OverNeighbours) else ()


def walk(node: Expression) -> Iterator[Expression]:
    """`node` and every expression within it, outermost first."""
    yield node
    for part in parts(node):
        yield from walk(part)
