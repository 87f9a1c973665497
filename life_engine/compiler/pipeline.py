"""The compiler from end to end: front end, passes and back end, for a phase, for events or for a summary.

`template` is any world of the model. It needs no data, and a translation keeps no address in it. With `is_debugging`
the code is only checked, to run as Python, so it may call `print`. Each function raises a CompileError, with the line
and the remedy, for code outside the part of Python that can be compiled.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from types import CodeType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import CompileError, is_user_code
from life_engine.base.event_kinds import AGENT_OF, EventKind
from life_engine.base.footprint import Footprint
from life_engine.base.orders import Mode
from life_engine.compiler.backend.native_module import NativeModule
from life_engine.compiler.frontend.entries import FrontEnd
from life_engine.compiler.frontend.lookups import Lookups
from life_engine.compiler.ir.nodes import Call
from life_engine.compiler.ir.unit import (
    DeliveryLoop,
    Effects,
    EntryLoop,
    EventLoop,
    StepLoop,
    SummaryLoop,
    TurnLoop,
    Unit,
)
from life_engine.compiler.ir.walking import nodes_in
from life_engine.compiler.passes.assignments import check_assignments
from life_engine.compiler.passes.conditions import condition_to_act, is_harmless
from life_engine.compiler.passes.effects import EffectAnalysis, position_of
from life_engine.compiler.passes.footprint import footprint_of
from life_engine.compiler.passes.inlining import choose_inlining
from life_engine.compiler.passes.lanes import can_use_lanes, in_lanes
from life_engine.compiler.passes.lines import note_lines
from life_engine.compiler.passes.recursion import find_cycles, merge_cycles
from life_engine.compiler.passes.references import reference_depth
from life_engine.compiler.passes.threads import is_thread_safe
from life_engine.compiler.passes.unused import used_functions
from life_engine.compiler.program import AgentFunction, AgentMethod
from life_engine.modelling.access import WorldAccess


@dataclass(frozen=True)
class Translation:
    """A phase, events or a summary, ready for any world of its model.

    Attributes:
        unit: Its intermediate form. The first loop runs the agents, and any others deliver calls.
        footprint: What it can touch.
        lookups: The constants and functions that it was translated with, by which it can tell that it is out of date.
        tables: The NumPy arrays that it uses as constants.
        recursive: The user's functions that can lead to a call of themselves.
        needs_python: Whether calls or events lead from it to a layer that is not compiled, and so are left out.
    """

    unit: Unit
    footprint: Footprint
    lookups: Lookups
    tables: tuple[NDArray[Any], ...]
    recursive: frozenset[CodeType]
    needs_python: bool = False

    @cached_property
    def module(self) -> NativeModule:
        """Its machine code."""
        return NativeModule(self.unit)

    @cached_property
    def table_addresses(self) -> NDArray[np.int64]:
        """The address of each of its tables."""
        return np.array([table.ctypes.data for table in self.tables], np.int64)


def translate_phase(
    template: WorldAccess, layer: str, method: AgentMethod, *, is_debugging: bool = False
) -> Translation:
    """Translate a `method` that the agents of `layer` run simultaneously, and every remote method that can follow."""
    front = FrontEnd(template, is_debugging=is_debugging)
    analysis = EffectAnalysis(front.functions)
    step = front.method(layer, method)
    stepping, handling = analysis.of(step), Effects()
    layers = list(template.tables)
    in_python = {name for name, table in template.tables.items() if not table.layer.compiled}
    handlers: dict[tuple[str, int], str] = {}
    while waiting := {call for call in stepping.calls | handling.calls if call[0] not in in_python} - handlers.keys():
        target, number = min(waiting, key=lambda call: (layers.index(call[0]), call[1]))
        handlers[target, number], argument_layers = front.handler(target, number)
        handling |= analysis.of(handlers[target, number]) | Effects(sees=position_of(*argument_layers))
    called = [name for name in layers if any(target == name for target, _ in handlers)]
    if handling.queries:  # a sensor looks from where its agent stood when the phase began
        handling |= Effects(sees=position_of(*called))
    by_id = template.schema.has_events  # handles count up, so they must not follow the order of the rows
    condition = condition_to_act(front.functions[step]) if stepping.link_sides or stepping.routes else None
    is_once = getattr(method, "__name__", "") == "setup"
    has_lanes = not (by_id or is_once) and can_use_lanes(
        template.tables[layer].layer, used_functions(front.functions, [step]), stepping
    )
    loops: list[EntryLoop] = [StepLoop(layer, step, stepping, by_id, condition, has_lanes)]
    for name in called:
        own = {number: function for (target, number), function in handlers.items() if target == name}
        loops.append(DeliveryLoop(name, own, handling))
    footprint = footprint_of(template.schema, stepping | Effects(lists=frozenset([layer] * by_id)), handling)
    translation = _finish(front, loops, [step, *handlers.values()], footprint)
    return replace(translation, needs_python=not in_python.isdisjoint(footprint.called))


def translate_turns(
    template: WorldAccess, members: Sequence[tuple[str, AgentMethod]], mode: Mode, *, is_debugging: bool = False
) -> Translation:
    """Translate the method of each layer among `members`, whose agents take turns in one order under this `mode`."""
    front = FrontEnd(template, mode, tuple(layer for layer, _ in members), is_debugging=is_debugging)
    entries = tuple((layer, front.method(layer, method)) for layer, method in members)
    effects = _effects_of(front, (function for _, function in entries))
    for tally, place in front.environment.sums_read.items():
        if mode is Mode.LOCAL and tally in effects.edits:
            raise CompileError(
                f'{place}: this reads "{tally}" in a phase that also adds to it. Under order="local" many turns run at '
                'once, so read it in a later phase, or use order="random".'
            )
    loop = TurnLoop(entries, effects, mode is Mode.LOCAL)
    return _finish(
        front, [loop], (function for _, function in entries), footprint_of(template.schema, effects, Effects())
    )


def translate_events(template: WorldAccess, kinds: Iterable[EventKind], *, is_debugging: bool = False) -> Translation:
    """Translate the methods of these `kinds` of event, and of all that they can schedule in their turn."""
    front = FrontEnd(template, Mode.TURNS, is_debugging=is_debugging)
    handlers: dict[EventKind, str] = {}
    effects = Effects(events=frozenset(kinds))
    while waiting := {kind for kind in effects.events if template.tables[kind.layer].layer.compiled} - handlers.keys():
        kind = min(waiting)
        handlers[kind] = front.event(kind)
        effects |= _effects_of(front, [handlers[kind]])
    named = (
        each.removeprefix(AGENT_OF) for kind in effects.events for each in kind.arguments if each.startswith(AGENT_OF)
    )
    effects |= Effects(finds=frozenset([*named, *(kind.layer for kind in effects.events)]))
    footprint = footprint_of(template.schema, effects, Effects())
    translation = _finish(front, [EventLoop(handlers, effects)] if handlers else [], handlers.values(), footprint)
    return replace(translation, needs_python=len(handlers) < len(effects.events))


def translate_summary(
    template: WorldAccess,
    layer: str,
    functions: tuple[AgentFunction | None, AgentFunction | None],
    captured: tuple[dict[str, Any], dict[str, Any]],
    *,
    is_debugging: bool = False,
) -> Translation:
    """Translate the `functions` of a summary of `layer`: whether an agent counts, and what it adds. They only read.

    None stands for all agents, and for 0. `captured` has the variables that each takes from around it. A `Captured` is
    read from its slots in each call, and anything else is compiled in.
    """
    front = FrontEnd(template, is_debugging=is_debugging)
    analysis = EffectAnalysis(front.functions)
    test = front.summary_function(layer, functions[0], captured[0], analysis.of, is_test=True)
    term = front.summary_function(layer, functions[1], captured[1], analysis.of, is_test=False)
    entries = [node.function for node in nodes_in([test, term]) if isinstance(node, Call)]
    effects = _effects_of(front, entries)
    loop = SummaryLoop(layer, test, term, effects, is_harmless([test, term], front.functions), functions[1] is None)
    return _finish(front, [loop], entries, footprint_of(template.schema, effects, Effects()))


def _effects_of(front: FrontEnd, functions: Iterable[str]) -> Effects:
    analysis, effects = EffectAnalysis(front.functions), Effects()
    for name in functions:
        effects |= analysis.of(name)
    return effects


def _finish(front: FrontEnd, loops: list[EntryLoop], entries: Iterable[str], footprint: Footprint) -> Translation:
    functions = used_functions(front.functions, entries)
    recursive = [function.name for cycle in find_cycles(functions) for function in cycle]
    functions = [check_assignments(function) for function in functions]
    functions = note_lines(functions, recursive)
    functions = choose_inlining(merge_cycles(functions))
    environment, codes = front.environment, (front.sources[name].__code__ for name in recursive)
    steps = (loop.function for loop in loops if isinstance(loop, StepLoop) and loop.has_lanes and not recursive)
    for_lanes = used_functions({function.name: function for function in functions}, steps)
    loops = [replace(loop, has_lanes=bool(for_lanes)) if isinstance(loop, StepLoop) else loop for loop in loops]
    effects = reduce(operator.or_, (loop.effects for loop in loops), Effects())
    is_safe = is_thread_safe(
        environment.world.schema, functions, effects, in_turns=environment.mode is not Mode.SIMULTANEOUS
    )
    return Translation(
        Unit(
            tuple(functions),
            tuple(loops),
            front.table_layouts(),
            tuple(environment.moves),
            tuple(in_lanes(each, loops[0].effects) for each in for_lanes),
        ),
        replace(
            footprint, is_thread_safe=is_safe, reference_depth=reference_depth(functions) if footprint.references else 0
        ),
        environment.lookups,
        tuple(copy for _, copy in environment.tables.values()),
        frozenset(code for code in codes if is_user_code(code.co_filename)),
    )
