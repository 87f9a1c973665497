"""Writes the loops that run translated functions over a table, or over a round of calls."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np

from life_engine import fields
from life_engine.compiler import slots
from life_engine.compiler.native import cells, mail, randomness
from life_engine.compiler.translate import functions, operators
from life_engine.compiler.translate.agents import column
from life_engine.compiler.translate.kinds import AgentKind, Kind, Known, Refused, Value, constant
from life_engine.compiler.translate.scope import Effects, Function, Scope, Unit, Variables
from life_engine.compiler.translate.source import captured_variables
from life_engine.errors import ModelError, Place
from life_engine.program import AgentMethod
from life_engine.storage.table import STATE, Table


def _define(unit: Unit, signature: str, body: list[str]) -> None:
    unit.definitions.append("\n    ".join([f"@kernel\ndef {signature}:", *body]))


def _activation(unit: Unit, table: Table, effects: Effects, *, seen: bool) -> list[str]:
    """The lines that describe the agent in `row` to the native functions, as far as its code needs."""
    lines = [f"set_int(w, {slots.ROW}, row)"]
    if effects.acts:
        lines.append(f"{unit.native(randomness.activate)}(w, load_int64({column(table, 'id')}, row))")
    if effects.queries:
        for slot, name in ((slots.HOME_X, "x"), (slots.HOME_Y, "y")):
            lines.append(f"set_float(w, {slot}, load_float64({column(table, name, seen=seen)}, row))")
    return lines


def _for_real_rows(table: Table, rows: str, body: list[str]) -> list[str]:
    test = f"    if load_uint8({column(table, STATE)}, row) == {cells.REAL}:"
    return [f"for row in range({rows}):", test, *(f"        {line}" for line in body)]


def _entry(
    unit: Unit, function: Any, kinds: tuple[Kind, ...], shape: str, captured: dict[str, Value] | None = None
) -> Function:
    if not inspect.isfunction(function):
        raise ModelError(f"{function!r} cannot be compiled. Give a function of the form {shape}.")
    place = Place(function.__code__.co_filename, function.__code__.co_firstlineno)
    parameters = [name for name in inspect.signature(function).parameters if name not in (captured or {})]
    if len(parameters) != len(kinds):
        raise functions.refused_at(place, Refused(f"write this as {shape}"))
    return functions.translate(unit, function, kinds, captured)


def write_phase(unit: Unit, table: Table, method: AgentMethod) -> tuple[Effects, Effects]:
    """Write `step`, and a deliverer for each layer that gets calls. Returns the effects of the one and the others."""
    world = Known(unit.world.model)
    shape = f"`def {getattr(method, '__name__', 'step')}(self, world)`"
    step = _entry(unit, method, (AgentKind(table, real=True), world), shape)
    body = [*_activation(unit, table, step.effects, seen=False), f"{step.name}(w, row)"]
    _define(unit, "step(w: int, used: int) -> None", _for_real_rows(table, "used", body))

    handling, handled = Effects(), set[tuple[Table, int]]()
    cases: dict[Table, list[str]] = {each: [] for each in unit.indexes}
    while pending := (step.effects.calls | handling.calls) - handled:
        target, number = min(pending, key=lambda each: (each[0].block.offset, each[1]))
        handled.add((target, number))
        arguments = _arguments(unit, target, number, handling)
        kinds = (AgentKind(target, real=True), world, *(each.kind for each in arguments))
        handler = functions.translate(unit, target.layer.handlers[number].function, kinds)
        handling |= handler.effects
        call = f"{handler.name}({', '.join(['w', 'row', *(each.code for each in arguments)])})"
        cases[target] += [f"    if load_int64(call, {mail.HANDLER}) == {number}:", f"        {call}"]
    for target, lines in cases.items():
        if lines:
            if handling.queries:
                handling.sees |= {(target, "x"), (target, "y")}  # where it stood when the phase began
            head = [
                "row = -1",
                "for number in range(count):",
                f"    call = calls + {8 * target.calls.width} * number",
                f"    if load_int64(call, {mail.TARGET}) != row:",
                f"        row = load_int64(call, {mail.TARGET})",
                *(f"        {line}" for line in _activation(unit, target, handling, seen=True)),
            ]
            _define(unit, f"{deliverer(unit, target)}(w: int, calls: int, count: int) -> None", head + lines)
    return step.effects, handling


def deliverer(unit: Unit, table: Table) -> str:
    return f"deliver_{list(unit.indexes).index(table)}"


def _arguments(unit: Unit, table: Table, number: int, handling: Effects) -> list[Value]:
    arguments = []
    for word, carried in enumerate(table.layer.handlers[number].arguments.values(), mail.ARGUMENTS):
        if isinstance(carried, fields.FieldType):
            arguments.append(
                operators.loaded(f"load_{'float64' if carried.kind == 'float' else 'int64'}(call, {word})", carried)
            )
        else:
            home = next(each for each in unit.indexes if each.layer.agent is carried)
            handling.sees |= {(home, "x"), (home, "y")}  # its position is its address
            arguments.append(Value(f"load_int64(call, {word})", AgentKind(home)))
    return arguments


def passed_as(captured: object) -> fields.FieldType | None:
    """The type in which a summary's function is handed a variable. Anything else is compiled in."""
    if type(captured) in (bool, np.bool_):
        return fields.BOOL
    if type(captured) is int or isinstance(captured, np.integer):
        return fields.INT
    return fields.FLOAT if isinstance(captured, float | np.floating) else None


def write_probe(unit: Unit, table: Table, value: Any, where: Any) -> Effects:
    """Write `fill`, which stores the value of each agent that counts."""
    effects, codes, numbers = Effects(), [], 0
    for function, convert, otherwise in ((where, operators.truth, "True"), (value, operators.real, "0.0")):
        if function is None:
            codes.append(otherwise)
            continue
        try:
            captured = {}
            for name, thing in captured_variables(function).items():
                if (stored := passed_as(thing)) and numbers < slots.MAX_CAPTURED:
                    load = f"fixed_{'float' if stored.kind == 'float' else 'int'}(w, {slots.CAPTURED + numbers})"
                    captured[name], numbers = operators.loaded(load, stored), numbers + 1
                else:
                    captured[name] = constant(thing)
            made = _entry(unit, function, (AgentKind(table),), "`lambda agent: ...`", captured)
            if made.effects.acts:
                raise Refused("a summary only reads: it cannot draw numbers, call agents, spawn or change a layer")
            codes.append(convert(Scope(unit, function, Variables(), 0), Value(f"{made.name}(w, row)", made.result)))
        except Refused as refusal:
            raise functions.refused_at(
                Place(function.__code__.co_filename, function.__code__.co_firstlineno), refusal
            ) from None
        effects |= made.effects
    body = [
        *_activation(unit, table, effects, seen=False),
        f"if {codes[0]}:",
        f"    out[count] = {codes[1]}",
        "    count += 1",
    ]
    signature = "fill(w: int, start: int, stop: int, out: NDArray[np.float64]) -> int"
    _define(unit, signature, ["count = 0", *_for_real_rows(table, "start, stop", body), "return count"])
    return effects
