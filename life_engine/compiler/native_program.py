"""A model's translations, bound to one world."""

from __future__ import annotations

import enum
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import AgentFailure
from life_engine.compiler.frontend.entries import CapturedNumber
from life_engine.compiler.frontend.lookups import fingerprint
from life_engine.compiler.ir.types import BOOL, FLOAT, INT, Scalar
from life_engine.compiler.ir.unit import EntryLoop
from life_engine.compiler.pipeline import Translation, translate_summary
from life_engine.compiler.program import AgentFunction, AgentMethod, Phase, SummaryTerms
from life_engine.compiler.translations import Translations
from life_engine.kernels import slots
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.source import captured_variables
from life_engine.storage.table import Table


class NativeProgram:
    """The Program that runs machine code."""

    def __init__(self, translations: Translations, world: WorldAccess) -> None:
        """Run a model's `translations` in `world`, which is a world of the same model."""
        self._translations, self._world, self._control = translations, world, world.slots.control
        self._summaries: dict[Hashable, SummaryTerms] = {}
        template = translations.template
        self._in_template = {id(layer): template.layers[name] for name, layer in world.layers.items()}
        self._in_template[id(world.model)] = template.model

    def phase(self, table: Table, method: AgentMethod) -> Phase:
        """Compile `method` for the agents of `table`, unless another world of the model has done so."""
        translation = self._translations.phase(table.layer.name, method)
        step, *deliveries = translation.unit.loops
        run = self._bound(translation, step)
        deliverers = {loop.layer: self._bound(translation, loop) for loop in deliveries}

        def deliver(target: Table, calls: NDArray[np.int64]) -> None:
            deliverers[target.layer.name](calls.ctypes.data, len(calls))

        return Phase(table, translation.footprint, run, deliver)

    def summary(self, table: Table, value: AgentFunction | None, where: AgentFunction | None) -> SummaryTerms:
        """Compile a summary of `table` on first use. Numbers that `value` and `where` capture are passed each time."""
        layer, free_slots = table.layer.name, iter(range(slots.CAPTURED, slots.CAPTURED + slots.MAX_CAPTURED))
        parts: list[Hashable] = [layer]
        captured: tuple[dict[str, Any], dict[str, Any]] = {}, {}
        is_shared = True
        for function, variables in zip((where, value), captured, strict=True):
            parts += getattr(function, "__code__", function), id(getattr(function, "__globals__", None))
            for name, thing in captured_variables(function).items():
                if (type := _number_type(thing)) and (slot := next(free_slots, None)):
                    (self._control.floats if type is FLOAT else self._control.ints)[slot] = thing
                    variables[name] = CapturedNumber(slot, type)
                    parts.append(type)
                else:
                    variables[name] = self._in_template.get(id(thing), thing)
                    is_shared &= id(thing) in self._in_template or _is_plain(thing)
                    parts.append(fingerprint(variables[name]))
        if (key := tuple(parts)) not in self._summaries:

            def translate() -> Translation:
                return translate_summary(self._translations.template, layer, value, where, captured)

            # Any other object may lead to this world, which the model's translations must not keep alive.
            translation = self._translations.summary(key, translate) if is_shared else translate()
            self._summaries[key] = SummaryTerms(
                translation.footprint, self._bound(translation, *translation.unit.loops)
            )
        return self._summaries[key]

    def _bound(self, translation: Translation, loop: EntryLoop) -> Callable[..., Any]:
        module, control, address = translation.module, self._control, int(self._control)
        native = module.compile(loop)

        def call(*arguments: Any) -> Any:
            try:
                return native(address, *arguments)
            except Exception as error:
                raise AgentFailure(loop.layer, control.ints.item(slots.ROW), *module.explain(error, control)) from None

        return call


def _number_type(thing: object) -> Scalar | None:
    if type(thing) in (bool, np.bool_):
        return BOOL
    if type(thing) is int or isinstance(thing, np.integer):
        return INT
    return FLOAT if isinstance(thing, float | np.floating) else None


def _is_plain(thing: object) -> bool:
    if isinstance(thing, tuple | list):
        return all(map(_is_plain, thing))
    return thing is None or isinstance(thing, enum.Enum) or _number_type(thing) is not None
