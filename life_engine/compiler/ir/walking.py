"""Visits and rebuilds trees of nodes, so that a pass names only the kinds of node that matter to it."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from life_engine.compiler.ir.nodes import Block, Expression, Node

N = TypeVar("N", bound=Node)


@functools.cache
def _fields_holding(node_class: type[Node], *kinds: str) -> tuple[str, ...]:
    return tuple(each.name for each in dataclasses.fields(node_class) if any(kind in str(each.type) for kind in kinds))


def _expression_fields(node: Node) -> tuple[str, ...]:
    return _fields_holding(type(node), "Expression")  # type: ignore[arg-type]


def _block_fields(node: Node) -> tuple[str, ...]:
    return _fields_holding(type(node), "Block")  # type: ignore[arg-type]


def parts_of(node: Node) -> Iterator[Expression]:
    """The expressions that `node` holds itself."""
    for name in _expression_fields(node):
        held = getattr(node, name)
        yield from held if isinstance(held, tuple) else (held,)


def expressions_in(node: Node) -> Iterator[Expression]:
    """Every expression within `node`, each after its own parts. The blocks of a statement are left out."""
    for part in parts_of(node):
        yield from expressions_in(part)
        yield part


def nodes_in(nodes: Iterable[Node]) -> Iterator[Node]:
    """These `nodes`, and every statement and expression within them, however deeply nested."""
    for node in nodes:
        yield from expressions_in(node)
        yield node
        for name in _block_fields(node):
            yield from nodes_in(getattr(node, name))


def map_expressions(node: N, change: Callable[[Expression], Expression]) -> N:
    """A copy of `node` in which `change` has replaced each expression, after that expression's own parts.

    The blocks of a statement are left as they are.
    """
    changed: dict[str, Any] = {}
    for name in _expression_fields(node):
        held = getattr(node, name)
        parts = held if isinstance(held, tuple) else (held,)
        new = tuple(change(map_expressions(part, change)) for part in parts)
        if any(after is not before for after, before in zip(new, parts, strict=True)):
            changed[name] = new if isinstance(held, tuple) else new[0]
    return dataclasses.replace(node, **changed) if changed else node


def map_blocks(statement: N, change: Callable[[Block], Block]) -> N:
    """A copy of `statement` in which `change` has replaced each of its own blocks."""
    changed: dict[str, Any] = {name: change(getattr(statement, name)) for name in _block_fields(statement)}
    return dataclasses.replace(statement, **changed) if changed else statement
