"""Checks an expression's names, types and units, and gives the same expression without units."""

from __future__ import annotations

from dataclasses import dataclass, replace

from life_engine.automata.expressions import Call, Expression, Name, Number, OverNeighbours, call
from life_engine.automata.text import Diagnostic
from life_engine.base.errors import did_you_mean
from life_engine.base.expressions.dimensions import Unit
from life_engine.base.expressions.operations import FUNCTIONS, argument_counts
from life_engine.base.expressions.types import (
    ANY_NUMBER,
    CONDITION,
    LENGTH,
    NUMBER,
    Type,
    factor_between,
    require_numbers,
    typing_of,
)

_MOST_NODES, _MOST_DEPTH = 5000, 120  # of an expression with its definitions written out


# What an expression uses, besides the names of inputs and parameters, which stand for themselves.
STATE, MOVING, TIME, EVENT, RANDOM, LENGTHS = "@state", "@moving", "@time", "@event", "@random", "@lengths"
ONE_NEIGHBOUR, NEIGHBOURS, MOVING_NEIGHBOUR = "@one neighbour", "@neighbours", "@moving neighbour"


@dataclass(frozen=True)
class Checked:
    """An expression without units, with its type, what it uses, and its size and depth with definitions written out."""

    node: Expression
    type: Type
    uses: frozenset[str] = frozenset()
    size: int = 1
    depth: int = 1


def _built_in(name: str, type: Type, *uses: str) -> tuple[str, Checked]:
    return name, Checked(Name(name=name), type, frozenset(uses))


BUILT_IN = dict(
    [
        *(_built_in(name, CONDITION) for name in ("true", "false")),
        *(_built_in(name, ANY_NUMBER) for name in ("infinity", "nodata")),
        *(_built_in(name, NUMBER) for name in ("pi", "row", "column", "rows", "columns")),
        *(_built_in(name, LENGTH, LENGTHS) for name in ("x", "y", "cell_size")),
        _built_in("distance", LENGTH, ONE_NEIGHBOUR, LENGTHS),
        _built_in("bearing", NUMBER, ONE_NEIGHBOUR),
    ]
)
SIGNATURES = {name: function.signature for name, function in FUNCTIONS.items()} | {"random": "random()"}


def converted(value: Checked, wanted: Type, what: str) -> Checked:
    """`value` as the `wanted` type. If it cannot be that, the error's message begins with `what`."""
    return replace(_scaled(value, factor_between(value.type, wanted, what)), type=wanted)


def _scaled(value: Checked, factor: float) -> Checked:
    if factor == 1:
        return value
    if isinstance(value.node, Number) and abs(value.node.value * factor) < 1e300:
        return replace(value, node=Number(value=value.node.value * factor))
    return replace(value, node=call("*", value.node, Number(value=factor)))


def _made(function: str, type: Type, values: list[Checked], *uses: str) -> Checked:
    if (size := 1 + sum(each.size for each in values)) > _MOST_NODES:
        raise Diagnostic(f"with its definitions written out, this has more than {_MOST_NODES:,} parts. Store some.")
    depth = max((each.depth for each in values), default=0) + (len(values) if function in ("min", "max") else 1)
    if depth > _MOST_DEPTH:
        raise Diagnostic("with its definitions written out, this is nested too deeply. Store a part in a variable.")
    used = frozenset(uses).union(*(each.uses for each in values))
    return Checked(call(function, *(each.node for each in values)), type, used, size, depth)


def _constant(node: Expression) -> float | None:
    match node:
        case Number():
            return node.value
        case Call(function="negative", arguments=(Number() as inner,)):
            return -inner.value
        case Call(function="/", arguments=(Number() as above, Number() as below)) if below.value:
            return above.value / below.value
    return None


def _operation(function: str, values: list[Checked]) -> Checked:
    if function == "random":
        return _made(function, NUMBER, [], RANDOM)
    exponent = _constant(values[1].node) if function == "^" else None
    factors, result = typing_of(function, [each.type for each in values], exponent)
    values = [_scaled(each, factor) for each, factor in zip(values, factors, strict=True)]
    if function == "clip":  # the framework level has fewer functions than the notation
        return _made("min", result, [_made("max", result, values[:2]), values[2]])
    if function == "is_missing":
        return _made("not", result, [_made("known", result, values)])
    return _made(function, result, values)


class Names:
    """What each name stands for. None marks one whose declaration has a mistake."""

    def __init__(self) -> None:
        self.known: dict[str, Checked | None] = dict(BUILT_IN)

    def check(self, node: Expression) -> Checked:
        """Resolve the names in `node` and check its types. Raises a Diagnostic or an ExpressionError."""
        match node:
            case Number():
                unit = Unit.named(node.unit) if node.value or node.unit else None
                return Checked(Number(value=node.value), Type("number", unit))
            case Name():
                return self._name(node)
            case OverNeighbours():
                return self._summary(node)
        if node.function in SIGNATURES:
            fewest, most = argument_counts(SIGNATURES[node.function])
            if not fewest <= len(node.arguments) <= most:
                others = " For a summary of the neighbours, use least or most." * (most > fewest)
                raise Diagnostic(f"{node.function} takes {fewest}{' or more' * (most > fewest)} argument(s).{others}")
        return _operation(node.function, [self.check(each) for each in node.arguments])

    def _name(self, node: Name) -> Checked:
        if node.name not in self.known:
            raise Diagnostic(f'there is nothing named "{node.name}".{did_you_mean(node.name, self.known)}')
        if (found := self.known[node.name]) is None:
            raise Diagnostic
        if not node.of_neighbour or isinstance(found.node, Number):
            return found
        if found.uses & {ONE_NEIGHBOUR, NEIGHBOURS}:
            raise Diagnostic(f'"{node.name}" already reads the neighbours. Leave out "neighbour." before it.')
        uses = {MOVING_NEIGHBOUR if each == MOVING else each for each in found.uses} | {ONE_NEIGHBOUR}
        return replace(found, node=node, uses=frozenset(uses))

    def _summary(self, node: OverNeighbours) -> Checked:
        function, values = node.function, [self.check(each) for each in node.arguments]
        if len(values) != (wanted := 2 if function == "pick" else 1):
            raise Diagnostic(f"{function} takes {wanted} argument(s).")
        if function in ("any", "all", "count"):
            values = [converted(values[0], CONDITION, f"the argument of {function}")]
        else:
            require_numbers([each.type for each in values], function)
        where = [converted(self.check(node.where), CONDITION, 'what follows "where"')] if node.where else []
        made = _made(function, NUMBER if function == "count" else values[0].type, values + where)
        if NEIGHBOURS in made.uses:
            raise Diagnostic("one summary of the neighbours stands inside another. Store the inner one in a variable.")
        summary = OverNeighbours(
            function=function, arguments=tuple(each.node for each in values), where=where[0].node if where else None
        )
        return replace(made, node=summary, uses=made.uses - {ONE_NEIGHBOUR} | {NEIGHBOURS})
