"""Turns every comparison of changing values in a condition into a watch, which is a state event of its cell.

That is what lets the coordinator leave cells alone: between instants no condition can change, and at an instant
only those of the cells that changed, and of their neighbours.
"""

from __future__ import annotations

from life_engine.automata.expressions import ORDERINGS, Call, Expression, Name, Number, OverNeighbours, parts, walk
from life_engine.automata.framework import MOST_WATCHES, Watch
from life_engine.automata.resolving import (
    MOVING,
    MOVING_NEIGHBOUR,
    NEIGHBOURS,
    ONE_NEIGHBOUR,
    STATE,
    TIME,
    Names,
)
from life_engine.automata.text import Diagnostic

_CHANGING = {MOVING, MOVING_NEIGHBOUR, TIME}
_PLACES = ("x", "y", "row", "column")


def _with_parts(node: Expression, new: list[Expression]) -> Expression:
    if isinstance(node, OverNeighbours) and node.where:
        return node.model_copy(update={"arguments": tuple(new[:-1]), "where": new[-1]})
    return node.model_copy(update={"arguments": tuple(new)}) if new else node


def _seen_from(node: Expression, *, neighbour: bool) -> Expression:
    if isinstance(node, Name):
        return Name(name=node.name, of_neighbour=neighbour)
    return _with_parts(node, [_seen_from(part, neighbour=neighbour) for part in parts(node)])


class Watches:
    """Collects the watches of one automaton."""

    def __init__(self, names: Names, *, bounded_steps: bool) -> None:
        """`names` are the automaton's, and `bounded_steps` says whether it states a longest step."""
        self._names, self._bounded_steps = names, bounded_steps
        self.definitions: dict[str, Expression] = {}
        self.local: set[str] = set(_PLACES)  # the inputs and built-in names that differ from cell to cell
        self.found: dict[tuple[Expression, Expression, bool], Watch] = {}

    def uses(self, node: Expression) -> set[str]:
        """What the names in `node` use, in the terms of `resolving`."""
        known = (self._names.known.get(each.name) for each in walk(node) if isinstance(each, Name))
        return {use for each in known if each for use in each.uses}

    def _opened(self, node: Name) -> Expression:
        value = self.definitions[node.name]
        return _seen_from(value, neighbour=True) if node.of_neighbour else value

    def latched(self, node: Expression, line: int) -> Expression:
        """`node`, from this `line`, with the side of a watch in place of each comparison that time can turn."""
        if not self.uses(node) & _CHANGING:
            return node
        if isinstance(node, Name) and node.name in self.definitions:
            latched = self.latched(opened := self._opened(node), line)
            return node if latched == opened else latched
        if isinstance(node, Call) and node.function in ORDERINGS:
            return self._watch(node, line)
        inner = _with_parts(node, [self.latched(part, line) for part in parts(node)])
        if isinstance(node, Call) and node.function in ("==", "!=", "in", "known") and self.uses(inner) & _CHANGING:
            raise Diagnostic("a value that changes continuously equals another only for an instant. Use >= or <=.")
        return inner

    def condition(self, node: Expression, line: int) -> Expression:
        """Like `latched`, for a `node` at `line` that must then be free of all that changes continuously."""
        if self.uses(latched := self.latched(node, line)) & _CHANGING:
            raise Diagnostic(_UNWATCHABLE)
        return latched

    def _leaves(self, node: Expression) -> list[Expression]:
        if isinstance(node, Name) and node.name in self.definitions:
            return self._leaves(self._opened(node))
        return [node, *(leaf for part in parts(node) for leaf in self._leaves(part))]

    def _watch(self, node: Call, line: int) -> Expression:
        sides = [self.latched(side, line) for side in node.arguments]
        if not any(self.uses(side) & _CHANGING for side in sides):
            return _with_parts(node, sides)
        leaves = self._leaves(node)
        names = [leaf for leaf in leaves if isinstance(leaf, Name)]
        theirs = any(name.of_neighbour for name in names)
        own = [name for name in names if not name.of_neighbour]
        if (
            any(isinstance(leaf, OverNeighbours) for leaf in leaves)
            or any(self.uses(name) & {ONE_NEIGHBOUR, NEIGHBOURS} for name in own)
            or (theirs and any(name.name in self.local or STATE in self.uses(name) for name in own))
        ):
            raise Diagnostic(_UNWATCHABLE)
        above, below = node.arguments if node.function.startswith(">") else reversed(node.arguments)
        if theirs:
            above, below = (_seen_from(self._written_out(side), neighbour=False) for side in (above, below))
        key = above, below, node.function.endswith("=")
        if key not in self.found:
            if len(self.found) == MOST_WATCHES:
                raise Diagnostic(f"an automaton can watch up to {MOST_WATCHES} comparisons of changing values.")
            degree = max(self._degree(above), self._degree(below))
            if degree > 1 and not self._bounded_steps:
                raise Diagnostic(
                    "this condition on time could be missed between two steps. Add a line such as: longest step 10 min"
                )
            self.found[key] = Watch(
                line=line,
                name=f"watch__{len(self.found)}",
                above=above,
                below=below,
                or_equal=key[2],
                timing=("state", "alarm", "time")[min(degree, 2)],
            )
        return Name(name=self.found[key].name, of_neighbour=theirs)

    def _written_out(self, node: Expression) -> Expression:
        """A definition of the cell's own that speaks of a neighbour means nothing to that neighbour."""
        if isinstance(node, Name) and node.name in self.definitions and not node.of_neighbour:
            return self._written_out(self._opened(node))
        return _with_parts(node, [self._written_out(part) for part in parts(node)])

    def _degree(self, node: Expression) -> int:
        """As a polynomial in time. What is none counts as 2."""
        if isinstance(node, Number) or TIME not in self.uses(node):
            return 0
        if isinstance(node, Name):
            return self._degree(self._opened(node)) if node.name in self.definitions else 1
        degrees = [self._degree(part) for part in node.arguments]
        if node.function in ("+", "-", "negative") or (node.function, degrees[0]) == ("if", 0):
            return max(degrees)
        return sum(degrees) if node.function == "*" or (node.function, degrees[-1]) == ("/", 0) else 2


_UNWATCHABLE = (
    "no single cell can watch this, as it compares changing values of several. "
    'Compare one cell\'s values at a time, or test it at an event: "on EVENT if ...".'
)
