"""The functions of the mapping language, each with the line of help that the Websuite and the manual show."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deimos.compilation import Compilation
from deimos.names import column_name
from life_engine.base.errors import UserError
from life_engine.base.expressions import operations
from life_engine.base.units import conversion
from shuttle.language.calls import Call, Function, pick
from shuttle.language.context import (
    Context,
    Index,
    Value,
    alike,
    as_type,
    column_value,
    derived,
    number,
    point_counts,
    shown,
)
from shuttle.language.distributions import DISTRIBUTIONS

_NUMERAL = re.compile(r"\s*[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?\s*")


def arithmetic(context: Context, name: str, left: Value, right: Value) -> Value:
    """The numbers `left` and `right` under the operator `name`, in a `context`.

    Whole numbers stay exact, as ids above 2^53 need.
    """
    compute = np.float_power if name == "^" else getattr(np, operations.OPERATIONS[name].numpy)
    result = context.compute(compute, left.data.astype(np.float64), right.data.astype(np.float64))
    are_whole = left.data.dtype.kind == right.data.dtype.kind == "i"
    if are_whole and name in ("+", "-", "*", "mod") and np.all(abs(result) < 2.0**62):
        result = compute(left.data, right.data)
    return number(result, left, right)


def _math(operation: Callable[..., Any]) -> Callable[[Call], Value]:
    def body(call: Call) -> Value:
        values = call.numbers()
        return number(call.context.compute(operation, *(value.data.astype(np.float64) for value in values)), *values)

    return body


def _round(call: Call) -> Value:
    def rounded(value: NDArray[np.float64], digits: Any = 0.0) -> Any:
        scale = call.context.compute(np.power, 10.0, digits)
        return np.copysign(np.floor(abs(value) * scale + 0.5), value) / scale

    return _math(rounded)(call)


def _match(call: Call) -> Value:
    (keys, results), count = call.table(1), call.context.count
    nodes = [call.node.parts[0], *keys]
    sought, *listed = alike([call.evaluate(each, np.True_) for each in nodes], nodes)
    chosen = np.full(count, -1)
    for position, key in reversed(list(enumerate(listed))):
        chosen[
            np.where(key.missing, sought.missing, (sought.data == key.data) & ~sought.missing) & np.ones(count, bool)
        ] = position
    if len(results := (*results, *call.node.parts[2:])) > len(keys):
        chosen[chosen < 0] = len(keys)
    advice = "is not in the table. Add it, or give a value for all others after the table."
    call.context.refuse(call.node, (chosen < 0) & ~sought.missing, lambda row: f"{shown(sought, row)} {advice}")
    return pick(alike([call.evaluate(each, chosen == at) for at, each in enumerate(results)], results), chosen)


def _fill(call: Call) -> Value:
    first = call.value(0)
    first, second = alike([first, call.evaluate(call.node.parts[1], first.missing)], call.node.parts)
    return Value(first.type, np.where(first.missing, second.data, first.data), first.missing & second.missing)


def _each(value: Value, operation: Callable[[Any], Any]) -> NDArray[np.object_]:
    return np.asarray(np.frompyfunc(operation, 1, 1)(value.data), object)


def _number(call: Call) -> Value:
    if (value := call.value(0)).type != "text":
        return as_type(value, "number", call.node.parts[0])
    numbers = _each(value, lambda text: float(text) if _NUMERAL.fullmatch(text) else np.nan).astype(np.float64)
    call.context.refuse(
        call.node, np.isnan(numbers) & ~value.missing, lambda row: f"{shown(value, row)} is not a number."
    )
    return number(numbers, value)


def _text(call: Call) -> Value:
    def written(item: object) -> str:
        if isinstance(item, float) and item.is_integer():
            return str(int(item))
        return str(item).lower() if isinstance(item, bool) else str(item)

    value = call.value(0)
    return derived("text", _each(value, written), value)


def _lower(call: Call) -> Value:
    value = call.value(0, "text")
    return derived("text", _each(value, str.lower), value)


def _contains(call: Call) -> Value:
    text, part = call.value(0, "text"), call.value(1, "text")
    return derived(
        "condition", np.asarray(np.frompyfunc(str.__contains__, 2, 1)(text.data, part.data), bool), text, part
    )


def _time_part(unit: str, within: str | None, first: int) -> Callable[[Call], Value]:
    def body(call: Call) -> Value:
        time = call.value(0, "time")
        origin = time.data.astype(f"datetime64[{within}]") if within else np.datetime64("1970")
        return number((time.data.astype(f"datetime64[{unit}]") - origin).astype(np.int64) + first, time)

    return body


def _days(call: Call) -> Value:
    time = call.value(0, "time")
    return number((time.data - np.datetime64(call.compilation.manifest.scenario.start)) / np.timedelta64(1, "D"), time)


def _convert(call: Call) -> Value:
    is_old = call.context.compilation is not None and call.context.compilation.is_of_first_format
    value, (factor, offset) = call.value(0, "number"), conversion(call.word(1), call.word(2), water=True, guess=is_old)
    return number(value.data * factor + offset, value)


def _raster(call: Call) -> Value:
    """By the engine's own rule, so that a field agrees with what the agent later reads from the layer."""
    cells, grid, (x, y) = call.compilation.raster(call.word(0)), call.compilation.manifest.grid, call.positions()
    rows = np.clip(((grid.ymax - y) / grid.cell_size).astype(np.int64), 0, grid.height - 1)
    columns = np.clip(((x - grid.xmin) / grid.cell_size).astype(np.int64), 0, grid.width - 1)
    values = np.asarray(cells[rows, columns])
    return Value(
        "number", values, np.isnan(values) | (x < grid.xmin) | (x > grid.xmax) | (y < grid.ymin) | (y > grid.ymax)
    )


@functools.lru_cache(8)
def _lookup_table(compilation: Compilation, dataset: str, key: str, wanted: str) -> tuple[Index, Value]:
    table = compilation.table(dataset)
    names = table.attributes.column_names
    keys, values = (column_value(table.attributes[column_name(each, names, table.source)]) for each in (key, wanted))
    if (again := (index := Index(keys)).repeated) is not None:
        raise UserError(
            f'{table.source}, row {table.places["row"][again]}: {shown(keys, again)} comes twice in "{key}".'
        )
    return index, values


def _lookup(call: Call) -> Value:
    index, values = _lookup_table(call.compilation, call.word(1), call.word(2), call.word(3))
    return values.take(index.find(call.value(0, index.type).for_rows(call.context.count)))


def _point_count(call: Call) -> Value:
    if call.context.shapes is None:
        raise UserError("point_count() counts the points of a row, so it goes in repeat or where.")
    return number(point_counts(call.context.shapes()))


def _member(call: Call) -> Value:
    return number(0 if call.context.members is None else call.context.members)


def _shared(name: str) -> Function:
    """A function of the expression core. A few have a way of their own here, for missing values or whole numbers."""
    operation = operations.FUNCTIONS[name]
    own: dict[str, Callable[[Call], Value]] = {
        "clip": _math(np.clip),
        "mod": lambda call: arithmetic(call.context, "mod", *call.numbers()),
        "known": lambda call: derived("condition", ~call.value(0).missing),
        "is_missing": lambda call: derived("condition", call.value(0).missing),
    }
    if name == "round":
        return Function("round(x, [digits])", "The nearest whole number or decimal; a half goes away from 0", _round)
    if name in own:
        return Function(operation.signature, operation.help, own[name])
    compute = getattr(np, operation.numpy)
    in_pairs = _math(lambda *values: functools.reduce(compute, values))
    return Function(operation.signature, operation.help, in_pairs if "..." in operation.signature else _math(compute))


_EXACT = [
    *map(_shared, operations.FUNCTIONS),
    Function('convert(x, "from", "to")', "x in another unit", _convert),
    Function("match(x, {key: value}, [otherwise])", "The value that a table of categories gives for x", _match),
    Function('lookup(x, "dataset", "key", "column")', "A column of the row whose key is x, or missing", _lookup),
    Function('raster("dataset")', "The raster's value at the agent, or missing", _raster),
    Function("fill(x, otherwise)", "x, or another value where x is missing", _fill),
    Function("number(text)", "The number that the text spells", _number),
    Function("text(x)", "x written as text", _text),
    Function("lower(text)", "The text in small letters", _lower),
    Function("contains(text, part)", "Whether the part occurs in the text", _contains),
    Function("year(time)", "The year", _time_part("Y", None, 1970)),
    Function("month(time)", "The month, 1 to 12", _time_part("M", "Y", 1)),
    Function("day(time)", "The day of the month, 1 to 31", _time_part("D", "M", 1)),
    Function("hour(time)", "The hour, 0 to 23", _time_part("h", "D", 0)),
    Function("days_since_start(time)", "Days from the scenario's start; negative before it", _days),
    Function("agent_x()", "The agent's x in the scenario's CRS", lambda call: number(call.positions()[0])),
    Function("agent_y()", "The agent's y in the scenario's CRS", lambda call: number(call.positions()[1])),
    Function(
        "agent_number()",
        "The agent's number in its layer, from 0",
        lambda call: number(call.context.first + np.arange(call.context.count)),
    ),
    Function("point_count()", "The number of points of the row's multi-point, or else 1", _point_count),
    Function("member()", "The agent's number among those that its row gives, from 0", _member),
]
FUNCTIONS = {function.signature.partition("(")[0]: function for function in (*_EXACT, *DISTRIBUTIONS)}
