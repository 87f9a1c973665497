"""Generates the part that both targets share: an automaton's outline, and its rules as eight Python functions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from life_engine.automata.expressions import Call, Element, Expression, Name, walk
from life_engine.automata.formalism import Action, Assignment, GoTo, Input
from life_engine.automata.framework import DRAWS, PHASE, ProcessModel
from life_engine.automata.targets.functions import OR, PRODUCT, SUM, Function, local
from life_engine.automata.targets.outline import Given, Measured, Outline, Saved, Stored

RULES = ("begin", "derivatives", "watch", "events", "select", "stirred", "react", "measure")
_FIRST_LATER_SITE = 1 << 20  # numbers the draws in transitions apart from those in the first values


def _names_in(part: object, definitions: dict[str, Expression], found: set[str]) -> set[str]:
    """Add to `found` the names that a `part` of a model reads, also through `definitions`, and return that set."""
    if isinstance(part, Name) and part.name not in found:
        found.add(part.name)
        _names_in(definitions.get(part.name), definitions, found)
    for inner in vars(part).values() if isinstance(part, Element) else part if isinstance(part, tuple) else ():
        _names_in(inner, definitions, found)
    return found


def _read_only_at_start(model: ProcessModel) -> set[str]:
    definitions = {each.name: each.value for each in model.definitions}
    measures = tuple(each for each in model.measures if not each.warning)
    later = model.continuous, model.discrete.model_copy(update={"begin": ()}), measures
    return _names_in(model.discrete.begin, definitions, set()) - _names_in(later, definitions, set())


def outline_of(model: ProcessModel) -> Outline:
    """The Outline of `model`: all that a runtime needs besides the rules."""
    coordinator, events = model.coordinator, [each.name for each in model.discrete.events]
    odes = {(each.phase, ode.variable): ode.line for each in model.continuous.regimes for ode in each.derivatives}
    selections = {each.phase: each.line for each in model.discrete.selections}
    given, start_only = [], _read_only_at_start(model)
    for each in model.given:
        facts = each.model_dump() if isinstance(each, Input) else each.model_dump() | {"kind": "parameter"}
        given.append(Given(decisive=each.name in coordinator.decisive, start_only=each.name in start_only, **facts))
    return Outline(
        **model.model_dump(include=set(Outline._fields) - {"state", "measures", "outputs"}),
        tolerance=coordinator.tolerance,
        longest_step=coordinator.longest_step,
        neighbours=coordinator.partners,
        wraps=coordinator.wraps,
        heard=sum(1 << events.index(name) for name in coordinator.heard),
        always_heard=coordinator.always_heard,
        reads_moving_neighbours=coordinator.reads_moving_partners,
        watches=tuple((each.line, each.timing) for each in model.discrete.wait_until),
        phase_lines=tuple(selections.get(phase, 0) for phase in model.phases),
        ode_lines=tuple(
            tuple(odes.get((phase, each.name), each.line) for each in model.state if each.continuous)
            for phase in model.phases
        ),
        state=tuple(Stored(**each.model_dump(include=set(Stored._fields))) for each in model.state),
        given=tuple(given),
        measures=tuple(Measured(**each.model_dump(include=set(Measured._fields))) for each in model.measures),
        outputs=tuple(Saved(**each.model_dump(include=set(Saved._fields))) for each in model.outputs),
    )


def _literal(record: Any) -> str:
    """The Python text of a record, without its defaults. Users' texts appear only through `repr`."""
    changed = (
        (name, value) for name, value in record._asdict().items() if record._field_defaults.get(name, ...) != value
    )
    return f"{type(record).__name__}({', '.join(f'{name}={value!r}' for name, value in changed)})"


def _outline_source(model: ProcessModel) -> str:
    lines = ["OUTLINE = Outline("]
    for name, value in outline_of(model)._asdict().items():
        if name in ("state", "given", "measures", "outputs") and value:
            lines += [f"    {name}=(", *(f"        {_literal(each)}," for each in value), "    ),"]
        else:
            lines.append(f"    {name}={value!r},")
    phases = (f"PHASE_{local(name)} = {float(number)}" for number, name in enumerate(model.phases))
    return "\n".join([*lines, ")", "", *phases])


def _act(model: ProcessModel, function: Function, actions: Iterable[Action]) -> None:
    events, draws = [each.name for each in model.discrete.events], False
    for action in actions:
        if isinstance(action, Assignment):
            function.write(f"{local(action.variable)} = {function.code(action.value)}", action.line)
            draws |= any(isinstance(node, Call) and node.function == "random" for node in walk(action.value))
        elif isinstance(action, GoTo):
            function.write(f"{PHASE} = PHASE_{local(action.phase)}", action.line)
        else:
            function.write(f"signals__ |= 1 << {events.index(action.event)}", action.line)
        function.forget()
    if draws:
        function.write(f"{function.name(DRAWS)} += 1.0")


def _write_state(model: ProcessModel, function: Function) -> None:
    for row, each in enumerate(model.state):
        name = function.name(each.name)
        function.write(f"out[{row}] = {f'1.0 if {name} else 0.0' if each.type == 'truth' else name}")


def _begin(model: ProcessModel) -> str:
    function = Function(model)
    function.assigned = {each.name for each in model.state} - {PHASE}
    if DRAWS in function.assigned:
        function.write(f"{DRAWS} = 0.0")
    _act(model, function, model.discrete.begin)
    _write_state(model, function)
    function.write("return 0")
    return function.source("begin", "A cell's first values.")


def _derivatives(model: ProcessModel) -> str:
    function = Function(model, moving_from_state=True)
    moving = [each.name for each in model.state if each.continuous]
    for number in range(len(moving)):
        function.write(f"out[{number}] = 0.0")
    for regime in model.continuous.regimes:
        with function.block(f"if {function.name(PHASE)} == PHASE_{local(regime.phase)}"):
            for ode in regime.derivatives:
                function.write(f"out[{moving.index(ode.variable)}] = {function.code(ode.value)}", ode.line)
            function.write(f"return {1 + regime.reads_time}")
    function.write("return 0")
    return function.source("derivatives", "The continuous process. Gives 0 with no ODEs, and 2 if they read the time.")


def _bits(function: Function, conditions: Iterable[tuple[int, str, int]]) -> None:
    function.write("bits__ = 0")
    for number, condition, line in conditions:
        with function.block(f"if {condition}", line):
            function.write(f"bits__ |= 1 << {number}")
    function.write("return bits__")


def _watch(model: ProcessModel) -> str:
    function = Function(model, moving_from_state=True)

    def conditions() -> Iterator[tuple[int, str, int]]:
        for number, each in enumerate(model.discrete.wait_until):
            above, below = function.code(each.above, SUM), function.code(each.below, PRODUCT)
            function.write(f"out[{number}] = {above} - {below}")
            yield number, f"{above} {'>=' if each.or_equal else '>'} {below}", each.line

    _bits(function, conditions())
    return function.source(
        "watch", "What the discrete process waits for: how far each watch is from turning, and its side."
    )


def _events(model: ProcessModel) -> str:
    function, events = Function(model), enumerate(model.discrete.events)
    _bits(function, ((number, function.code(each.condition), each.line) for number, each in events if each.condition))
    return function.source("events", "A bit for each event whose condition holds.")


def _first_that_holds(model: ProcessModel, choices: Iterable[tuple[Expression, int, int]], otherwise: int) -> Function:
    function = Function(model)
    for condition, answer, line in choices:
        with function.block(f"if {function.code(condition)}", line):
            function.write(f"return {answer}")
    function.write(f"return {otherwise}")
    return function


def _select(model: ProcessModel) -> str:
    choices = ((each.condition, model.phases.index(each.phase), each.line) for each in model.discrete.selections)
    return _first_that_holds(model, choices, -1).source("select", "The first phase whose condition holds, or -1.")


def _stirred(model: ProcessModel) -> str:
    choices = ((each.trigger, 1, each.line) for each in model.discrete.reactions)
    return _first_that_holds(model, choices, 0).source("stirred", "Whether anything could make the cell react.")


def _react(model: ProcessModel) -> str:
    function = Function(model, first_site=_FIRST_LATER_SITE)
    for number, each in enumerate(model.discrete.reactions):
        function.write(f"fires__{number} = {function.code(each.trigger)}", each.line)
        if each.guard:
            with function.block(f"if fires__{number}"):
                function.write(f"fires__{number} = {function.code(each.guard)}")
    function.write("line__ = signals__ = 0")
    for number, each in enumerate(model.discrete.reactions):
        with function.block(f"if fires__{number}"):
            function.write(f"line__ = {each.line}")
            _act(model, function, each.actions)
    _write_state(model, function)
    function.write("return line__ << 32 | signals__")
    return function.source(
        "react", "The discrete process. Gives the last line that fired, above the events it signals."
    )


def _measure(model: ProcessModel) -> str:
    function = Function(model)
    for number, each in enumerate(model.measures):
        value = function.code(each.value, OR)
        counted = f"{value} if {function.code(each.where, OR)} else np.nan" if each.where else value
        function.write(f"out[{number}] = {counted}", each.line)
    function.write("return 0")
    return function.source("measure", "What the cell adds to each indicator.")


def shared_source(model: ProcessModel) -> str:
    """The Python text that defines OUTLINE, a constant for each phase, and RULES for `model`."""
    writers = _begin, _derivatives, _watch, _events, _select, _stirred, _react, _measure
    parts = [_outline_source(model), *(write(model) for write in writers), f"RULES = {', '.join(RULES)}"]
    return "\n\n\n".join(parts) + "\n"
