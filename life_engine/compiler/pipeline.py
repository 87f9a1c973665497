"""The compiler from end to end: front end, passes and back end, for a phase or for a summary."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from life_engine.base.footprint import Footprint
from life_engine.compiler.backend.native_module import NativeModule
from life_engine.compiler.frontend.entries import FrontEnd
from life_engine.compiler.frontend.lookups import Lookups
from life_engine.compiler.ir.nodes import Call, Evaluate
from life_engine.compiler.ir.unit import DeliveryLoop, Effects, EntryLoop, StepLoop, SummaryLoop, Unit
from life_engine.compiler.ir.walking import nodes_in
from life_engine.compiler.passes.assignments import check_assignments
from life_engine.compiler.passes.effects import EffectAnalysis, position_of
from life_engine.compiler.passes.footprint import footprint_of
from life_engine.compiler.passes.lines import note_lines
from life_engine.compiler.passes.unused import used_functions
from life_engine.compiler.program import AgentFunction, AgentMethod
from life_engine.modelling.access import WorldAccess


@dataclass(frozen=True)
class Translation:
    """A phase or a summary, ready for any world of its model.

    Attributes:
        unit: Its intermediate form. The first loop is the step or the summary, and any others deliver calls.
        footprint: What it can touch.
        module: Its machine code.
        lookups: The constants and functions that it was translated with, by which it can tell that it is out of date.
    """

    unit: Unit
    footprint: Footprint
    module: NativeModule
    lookups: Lookups


def translate_phase(template: WorldAccess, layer: str, method: AgentMethod) -> Translation:
    """Translate a method, and every remote method that can follow from it.

    Args:
        template: Any world of the model. It needs no data, and the translation keeps no address in it.
        layer: The name of the layer whose agents run the method.
        method: A function of an agent and the world.

    Raises:
        CompileError: The code is outside the part of Python that can be compiled. It names the line and the remedy.
    """
    front = FrontEnd(template)
    analysis = EffectAnalysis(front.functions)
    step = front.method(layer, method)
    stepping, handling = analysis.of(step), Effects()

    layers = list(template.tables)
    handlers: dict[tuple[str, int], str] = {}
    while waiting := (stepping.calls | handling.calls) - handlers.keys():
        target, number = min(waiting, key=lambda call: (layers.index(call[0]), call[1]))
        handlers[target, number], argument_layers = front.handler(target, number)
        handling |= analysis.of(handlers[target, number]) | Effects(sees=position_of(*argument_layers))
    called = [name for name in layers if any(target == name for target, _ in handlers)]
    if handling.queries:  # a sensor looks from where its agent stood when the phase began
        handling |= Effects(sees=position_of(*called))

    loops: list[EntryLoop] = [StepLoop(layer, step, stepping)]
    for name in called:
        own = {number: function for (target, number), function in handlers.items() if target == name}
        loops.append(DeliveryLoop(name, own, handling))
    return _finish(front, loops, [step, *handlers.values()], footprint_of(template.schema, stepping, handling))


def translate_summary(
    template: WorldAccess,
    layer: str,
    value: AgentFunction | None,
    where: AgentFunction | None,
    captured: tuple[dict[str, Any], dict[str, Any]],
) -> Translation:
    """Translate the functions of a summary.

    Args:
        template: Any world of the model.
        layer: The name of the layer that is summarised.
        value: What each agent adds, or None for 0.
        where: Whether an agent counts, or None for all.
        captured: The variables that `where` and then `value` take from around them. A `CapturedNumber` is read from its
            slot in each call, and anything else is compiled in.

    Raises:
        CompileError: As `translate_phase` does, and if a function does more than read.
    """
    front = FrontEnd(template)
    analysis = EffectAnalysis(front.functions)
    test = front.summary_function(layer, where, captured[0], analysis.of, is_test=True)
    term = front.summary_function(layer, value, captured[1], analysis.of, is_test=False)
    entries = [node.function for node in nodes_in([Evaluate(test), Evaluate(term)]) if isinstance(node, Call)]
    effects = Effects()
    for name in entries:
        effects |= analysis.of(name)
    loop = SummaryLoop(layer, test, term, effects)
    return _finish(front, [loop], entries, footprint_of(template.schema, effects, Effects()))


def _finish(front: FrontEnd, loops: list[EntryLoop], entries: Iterable[str], footprint: Footprint) -> Translation:
    functions = used_functions(front.functions, entries)
    functions = [check_assignments(function) for function in functions]
    functions = note_lines(functions)
    unit = Unit(tuple(functions), tuple(loops), front.table_layouts())
    return Translation(unit, footprint, NativeModule(unit), front.lookups)
