"""A model's translations, bound to one world."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import AgentFailure
from life_engine.base.event_kinds import EventKind
from life_engine.base.orders import Mode
from life_engine.compiler.capturing import Capturer
from life_engine.compiler.frontend.types import NeedsPython
from life_engine.compiler.interpreter import Interpreter
from life_engine.compiler.ir.unit import DeliveryLoop, EntryLoop, EventLoop, TurnLoop
from life_engine.compiler.pipeline import Translation, translate_summary
from life_engine.compiler.program import AgentFunction, AgentMethod, EventHandlers, Phase, SummaryTerms, Turns
from life_engine.compiler.translations import Translations
from life_engine.kernels import slots
from life_engine.modelling.access import WorldAccess
from life_engine.storage.table import Table


class NativeProgram:
    """The Program that runs machine code, and leaves to the interpreter the layers that are not compiled.

    If its translations are for debugging, the interpreter runs everything. The code is still translated, so that what
    the compiler would refuse is refused.
    """

    def __init__(self, translations: Translations, world: WorldAccess, interpreter: Callable[[], Interpreter]) -> None:
        """Run a model's `translations` in `world`, which is a world of the same model, and has this `interpreter`."""
        self._translations, self._world, self._control = translations, world, world.slots.control
        self._interpreter, self._capturer = interpreter, Capturer(world, translations.template)
        self._summaries: dict[Hashable, SummaryTerms | None] = {}

    def _translated(self, tables: Sequence[Table], translate: Callable[[], Translation]) -> Translation | None:
        """What `translate` gives for code of these `tables`, or None if the interpreter is to run that code."""
        if not all(table.layer.compiled for table in tables):
            return None
        try:
            translation = translate()
        except NeedsPython as need:
            warnings.warn(f"{need}, which cannot be compiled. So the calling code runs as Python too.", stacklevel=1)
            return None
        if self._translations.is_debugging:
            self._interpreter().limit_depth(translation.recursive)
            return None
        return translation

    def phase(self, table: Table, method: AgentMethod) -> Phase:
        """Compile `method` for the agents of `table`, unless another world of the model has done so."""
        if not (translation := self._translated([table], lambda: self._translations.phase(table.layer.name, method))):
            return self._interpreter().phase(table, method)
        step, *deliveries = translation.unit.loops
        if translation.needs_python:
            phase = self._interpreter().phase(table, method)
            footprint = replace(phase.footprint, routed=translation.footprint.routed)
            return replace(phase, footprint=footprint, run=self._bound(translation, step))
        deliverers = {
            loop.layer: self._bound(translation, loop) for loop in deliveries if isinstance(loop, DeliveryLoop)
        }

        def deliver(target: Table, calls: NDArray[np.int64], **thread: slots.Block) -> None:
            deliverers[target.layer.name](calls.ctypes.data, len(calls), **thread)

        return Phase(table, translation.footprint, self._bound(translation, step), deliver)

    def turns(self, members: Sequence[tuple[Table, AgentMethod]], mode: Mode) -> Turns:
        """Compile the methods of the `members` for turns under this `mode`, unless another world has done so."""
        tables, named = tuple(table for table, _ in members), tuple((table.layer.name, each) for table, each in members)
        if not all(table.layer.compiled for table in tables):
            for table, method in members:  # they run as Python with the rest of their group, but are still checked
                self._translated([table], lambda: self._translations.turns(((table.layer.name, method),), mode))  # noqa: B023
        if not (translation := self._translated(tables, lambda: self._translations.turns(named, mode))):
            return self._interpreter().turns(members, mode)
        return Turns(tables, mode, translation.footprint, self._bound(translation, *translation.unit.loops))

    def events(self, kinds: frozenset[EventKind]) -> EventHandlers:
        """Compile the methods of these `kinds` of event, unless another world of the model has done so."""
        translation = self._translated([], lambda: self._translations.events(kinds))
        if not translation or not translation.unit.loops:
            return self._interpreter().events(kinds)
        native = self._bound(translation, *translation.unit.loops)
        if translation.needs_python:
            handlers = self._interpreter().events(translation.footprint.events, native)
            return replace(handlers, footprint=replace(handlers.footprint, routed=translation.footprint.routed))
        return EventHandlers(translation.footprint, native)

    def summary(self, table: Table, value: AgentFunction | None, where: AgentFunction | None) -> SummaryTerms:
        """Compile a summary of `table` on first use. Numbers that `value` and `where` capture are passed each time."""
        if not table.layer.compiled:
            return self._interpreter().summary(table, value, where)
        translations, capture = self._translations, self._capturer.capture(where, value)
        if (key := (table.layer.name, capture.key)) not in self._summaries:

            def translate() -> Translation:
                return translate_summary(
                    translations.template,
                    table.layer.name,
                    (where, value),
                    capture.variables,
                    is_debugging=translations.is_debugging,
                )

            # Any other object may lead to this world, which the model's translations must not keep alive.
            made = self._translated(
                [], (lambda: translations.summary(key, translate)) if capture.is_shared else translate
            )
            self._summaries[key] = SummaryTerms(made.footprint, self._bound(made, *made.unit.loops)) if made else None
        return self._summaries[key] or self._interpreter().summary(table, value, where)

    def _bound(self, translation: Translation, loop: EntryLoop) -> Callable[..., Any]:
        native, layers, own = translation.module.compile(loop), list(self._world.tables), self._control
        tables = translation.table_addresses.ctypes.data

        def call(*arguments: Any, control: slots.Block = own) -> Any:
            control.ints[slots.CONSTANTS] = tables
            try:
                return native(control, *arguments)
            except Exception as error:
                layer = layers[control.ints[slots.LAYER]] if isinstance(loop, TurnLoop | EventLoop) else loop.layer
                raise AgentFailure(
                    layer, control.ints.item(slots.ROW), *translation.module.explain(error, control)
                ) from None

        return call
