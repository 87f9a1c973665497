"""Checks an expression's names, types and units, and gives the same expression without units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

from life_engine.automata.dimensions import METRE, PLAIN, Unit
from life_engine.automata.expressions import ORDERINGS, Call, Expression, Name, Number, OverNeighbours, call
from life_engine.automata.text import Mistake
from life_engine.base.errors import did_you_mean

_MOST_NODES, _MOST_DEPTH = 5000, 120  # of an expression with its definitions written out


@dataclass(frozen=True)
class Type:
    kind: Literal["number", "truth", "category"]
    unit: Unit | None = PLAIN  # None fits any, as 0, infinity and nodata do
    of: str = ""  # the variable whose categories these are

    def __str__(self) -> str:
        if self.kind != "number":
            return "a truth value" if self.kind == "truth" else f"a category of {self.of}"
        return f"in {self.unit}" if self.unit and str(self.unit) else "a plain number"


TRUTH, NUMBER, ANY_NUMBER, LENGTH = Type("truth"), Type("number"), Type("number", None), Type("number", METRE)

# What an expression uses, besides the names of inputs and parameters, which stand for themselves.
STATE, MOVING, TIME, EVENT, RANDOM, LENGTHS = "@state", "@moving", "@time", "@event", "@random", "@lengths"
ONE_NEIGHBOUR, NEIGHBOURS, MOVING_NEIGHBOUR = "@one neighbour", "@neighbours", "@moving neighbour"


@dataclass(frozen=True)
class Checked:
    node: Expression
    type: Type
    uses: frozenset[str] = frozenset()
    size: int = 1
    depth: int = 1


def _built_in(name: str, type: Type, *uses: str) -> tuple[str, Checked]:
    return name, Checked(Name(name=name), type, frozenset(uses))


BUILT_IN = dict(
    [
        *(_built_in(name, TRUTH) for name in ("true", "false")),
        *(_built_in(name, ANY_NUMBER) for name in ("infinity", "nodata")),
        *(_built_in(name, NUMBER) for name in ("pi", "row", "column", "rows", "columns")),
        *(_built_in(name, LENGTH, LENGTHS) for name in ("x", "y", "cell_size")),
        _built_in("distance", LENGTH, ONE_NEIGHBOUR, LENGTHS),
        _built_in("bearing", NUMBER, ONE_NEIGHBOUR),
    ]
)
_OF_PLAIN = ("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "tanh", "floor", "ceil", "round")
_ARITY = dict.fromkeys((*_OF_PLAIN, "sqrt", "abs", "known"), (1, 1))
_ARITY |= {"min": (2, 20), "max": (2, 20), "mod": (2, 2), "atan2": (2, 2), "random": (0, 0)}
FUNCTIONS = tuple(_ARITY)


def converted(value: Checked, wanted: Type, what: str) -> Checked:
    """The value as the wanted type, or a mistake that begins with `what`."""
    found = value.type
    if found.kind == wanted.kind and found.of == wanted.of:
        factor = 1.0 if found.unit is None or wanted.unit is None else found.unit.factor_to(wanted.unit)
        if factor == 1:
            return replace(value, type=wanted)
        if factor is not None and isinstance(value.node, Number) and abs(value.node.value * factor) < 1e300:
            return replace(value, node=Number(value=value.node.value * factor), type=wanted)
        if factor is not None:
            return replace(value, node=call("*", value.node, Number(value=factor)), type=wanted)
    advice = " Compare it with something." if (found.kind, wanted.kind) == ("number", "truth") else ""
    if found == NUMBER and wanted.kind == "number":
        advice = " Give the number a unit."
    raise Mistake(f"{what} must be {wanted}, but is {found}.{advice}")


def _alike(values: list[Checked], what: str) -> list[Checked]:
    """All in the type of the first that has a unit."""
    common = next((each.type for each in values if each.type.unit is not None), ANY_NUMBER)
    try:
        return [converted(each, common, what) for each in values]
    except Mistake:
        kinds = " and ".join(dict.fromkeys(str(each.type) for each in values if each.type.unit is not None))
        raise Mistake(f"{what} do not match: they are {kinds}.") from None


def _numbers(values: list[Checked], what: str) -> list[Checked]:
    for each in values:
        if each.type.kind != "number":
            advice = " Write: if it then 1 else 0." * (each.type == TRUTH)
            raise Mistake(f"{what} needs numbers, and got {each.type}.{advice}")
    return values


def _made(function: str, type: Type, values: list[Checked], *uses: str) -> Checked:
    if (size := 1 + sum(each.size for each in values)) > _MOST_NODES:
        raise Mistake(f"with its definitions written out, this has more than {_MOST_NODES:,} parts. Store some.")
    depth = max((each.depth for each in values), default=0) + (len(values) if function in ("min", "max") else 1)
    if depth > _MOST_DEPTH:
        raise Mistake("with its definitions written out, this is nested too deeply. Store a part in a variable.")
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
    what = f'"{function.replace("negative", "-")}"'
    if function in ("and", "or", "not"):
        return _made(function, TRUTH, [converted(each, TRUTH, f"what {what} works on") for each in values])
    if function == "if":
        choices = _alike(values[1:], "the values after then and else")
        return _made(function, choices[0].type, [converted(values[0], TRUTH, 'what follows "if"'), *choices])
    if function in ("==", "!=", "in"):
        return _made(function, TRUTH, _alike(values, f"the sides of {what}"))
    units = [each.type.unit for each in _numbers(values, what)]
    if function in ("*", "/"):
        left, right = units
        product = None if left is None or right is None else left * right if function == "*" else left / right
        return _made(function, Type("number", product), values)
    if function == "^":
        base, exponent = values[0], converted(values[1], NUMBER, "an exponent")
        if not (units[0] and units[0].powers):
            return _made(function, NUMBER, [converted(base, NUMBER, "a base"), exponent])
        if (power := _constant(exponent.node)) is None or abs(power) > 20:
            raise Mistake(f"a value {base.type} can be raised only to a small number that is written out.")
        return _made(function, Type("number", units[0] ** power), [base, exponent])
    if function == "sqrt":
        return _made(function, Type("number", units[0] and units[0] ** 0.5), values)
    if function in _OF_PLAIN:
        return _made(function, NUMBER, [converted(values[0], NUMBER, f"the argument of {function}")])
    if function == "random":
        return _made(function, NUMBER, [], RANDOM)
    values = _alike(values, f"the {'arguments' if function in _ARITY else 'sides'} of {what}")
    result = TRUTH if function in (*ORDERINGS, "known") else NUMBER if function == "atan2" else values[0].type
    return _made(function, result, values)


class Names:
    """What each name stands for. None marks one whose declaration has a mistake."""

    def __init__(self) -> None:
        self.known: dict[str, Checked | None] = dict(BUILT_IN)

    def check(self, node: Expression) -> Checked:
        match node:
            case Number():
                unit = Unit.named(node.unit) if node.value or node.unit else None
                return Checked(Number(value=node.value), Type("number", unit))
            case Name():
                return self._name(node)
            case OverNeighbours():
                return self._summary(node)
        if node.function in _ARITY:
            fewest, most = _ARITY[node.function]
            if not fewest <= len(node.arguments) <= most:
                others = " For a summary of the neighbours, use least or most." * (most > 2)
                raise Mistake(f"{node.function} takes {fewest}{' or more' * (most > fewest)} argument(s).{others}")
        return _operation(node.function, [self.check(each) for each in node.arguments])

    def _name(self, node: Name) -> Checked:
        if node.name not in self.known:
            raise Mistake(f'there is nothing named "{node.name}".{did_you_mean(node.name, self.known)}')
        if (found := self.known[node.name]) is None:
            raise Mistake
        if not node.of_neighbour or isinstance(found.node, Number):
            return found
        if found.uses & {ONE_NEIGHBOUR, NEIGHBOURS}:
            raise Mistake(f'"{node.name}" already speaks of neighbours. Leave out "neighbour." before it.')
        uses = {MOVING_NEIGHBOUR if each == MOVING else each for each in found.uses} | {ONE_NEIGHBOUR}
        return replace(found, node=node, uses=frozenset(uses))

    def _summary(self, node: OverNeighbours) -> Checked:
        function, values = node.function, [self.check(each) for each in node.arguments]
        if len(values) != (wanted := 2 if function == "pick" else 1):
            raise Mistake(f"{function} takes {wanted} argument(s).")
        if function in ("any", "all", "count"):
            values = [converted(values[0], TRUTH, f"the argument of {function}")]
        else:
            _numbers(values, function)
        where = [converted(self.check(node.where), TRUTH, 'what follows "where"')] if node.where else []
        made = _made(function, NUMBER if function == "count" else values[0].type, values + where)
        if NEIGHBOURS in made.uses:
            raise Mistake("one summary of the neighbours stands inside another. Store the inner one in a variable.")
        summary = OverNeighbours(
            function=function, arguments=tuple(each.node for each in values), where=where[0].node if where else None
        )
        return replace(made, node=summary, uses=made.uses - {ONE_NEIGHBOUR} | {NEIGHBOURS})
