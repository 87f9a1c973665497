"""A model's code as native loops: translates it, loads the result, and explains what it raises."""

from __future__ import annotations

import hashlib
import importlib.util
import os
import sys
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numba.core.errors import NumbaError
from numpy.typing import NDArray

from life_engine.compiler import slots
from life_engine.compiler.cache import cache_folder
from life_engine.compiler.jit import GENERATED
from life_engine.compiler.translate import drivers
from life_engine.compiler.translate.scope import Effects, Raised, Unit
from life_engine.compiler.translate.source import captured_variables
from life_engine.errors import CompileError, is_users
from life_engine.program import AgentFailure, AgentFunction, AgentMethod, Footprint, Phase, Probe, Reference
from life_engine.results.manifest import write_whole
from life_engine.storage.table import Table
from life_engine.world import World


class CompiledProgram:
    def __init__(self, world: World, twin: CompiledProgram | None = None) -> None:
        """A twin is the same model's program in another world. Machine code fits any, so its phases are taken over."""
        self._world, self._indexes, self._control = world, world.indexes, world.slots.control
        self._probes: dict[object, Probe] = {}
        self._twin = twin
        self._translated: dict[tuple[str, AgentMethod], tuple[Unit, Any, Footprint]] = {}

    def _translate(self, layer: str, method: AgentMethod) -> tuple[Unit, Any, Footprint]:
        if (layer, method) not in self._translated:
            unit = Unit(self._world)
            effects = drivers.write_phase(unit, self._world.tables[layer], method)
            self._translated[layer, method] = unit, _load(unit), self._footprint(*effects)
        return self._translated[layer, method]

    def _own(self, part: Any, theirs: World) -> Any:
        """A part of the twin's footprint, with this world's tables and layers in the place of its own."""
        if isinstance(part, tuple):
            return tuple(self._own(each, theirs) for each in part)
        if isinstance(part, Footprint | Reference):
            return type(part)(**{name: self._own(value, theirs) for name, value in vars(part).items()})
        if isinstance(part, Table):
            return self._world.by_class[part.layer.agent]
        return next((self._world.layers[name] for name, each in theirs.layers.items() if each is part), part)

    def phase(self, table: Table, method: AgentMethod) -> Phase:
        unit, module, translated = (self._twin or self)._translate(table.layer.name, method)
        footprint: Footprint = self._own(translated, self._twin._world) if self._twin else translated
        step = self._guarded(unit, table, module.step)
        deliverers = {
            own: self._guarded(unit, own, getattr(module, drivers.deliverer(unit, each)))
            for own, each in zip(footprint.called, translated.called, strict=True)
        }

        def deliver(target: Table, calls: NDArray[np.int64]) -> None:
            deliverers[target](calls.ctypes.data, len(calls))

        return Phase(table, footprint, lambda: step(table.used), deliver)

    def probe(self, table: Table, value: AgentFunction | None, where: AgentFunction | None) -> Probe:
        """Compiled on first use. Numbers that the functions capture are passed anew each time."""
        key: list[object] = [table]
        numbers = 0
        for function in (where, value):
            key.append(getattr(function, "__code__", function))
            for captured in captured_variables(function).values():
                if drivers.passed_as(captured) and numbers < slots.MAX_CAPTURED:
                    (self._control.floats if isinstance(captured, float | np.floating) else self._control.ints)[
                        slots.CAPTURED + numbers
                    ] = captured
                    numbers += 1
                    key.append(type(captured))
                else:
                    key.append(repr(captured) if isinstance(captured, tuple | list | int | float) else id(captured))
        if (probe := self._probes.get(tuple(key))) is None:
            unit = Unit(self._world)
            effects = drivers.write_probe(unit, table, value, where)
            fill = self._guarded(unit, table, _load(unit).fill)
            probe = self._probes[tuple(key)] = Probe(self._footprint(effects, Effects()), fill)
        return probe

    def _ordered(self, tables: Iterable[Table]) -> tuple[Table, ...]:
        wanted = set(tables)
        return tuple(table for table in self._indexes if table in wanted)

    def _footprint(self, stepping: Effects, handling: Effects) -> Footprint:
        both = stepping | handling
        # Handlers run after every step has ended, so no step can see what a handler writes.
        contested = (stepping.writes & both.sees) | (handling.writes & handling.sees)
        moved = self._ordered(table for table, name in both.writes if name in ("x", "y"))
        contested |= {(table, name) for table in moved if table.layer.exclusive for name in "xy"}  # a move can fail
        references = sorted(both.references, key=lambda each: (each.holder.block.offset, each.field))
        frozen = tuple(
            (table, tuple(name for name in table.layer.fields if (table, name) in contested))
            for table in self._ordered(table for table, _ in contested)
        )
        return Footprint(
            queried=self._ordered(both.queries),
            frozen=frozen,
            called=self._ordered(table for table, _ in both.calls),
            changed=self._ordered({table for table, _ in both.writes} | both.spawns | both.removes | both.claims),
            moved=moved,
            written=(*both.writes, *((table, name) for table in both.claims for name in "xy")),
            references=tuple(each for each in references if each.target in self._indexes),
            edited=tuple(layer for layer in self._world.changing.values() if layer in both.edits),
            born=self._ordered(both.spawns),
        )

    def _guarded(self, unit: Unit, table: Table, kernel: Any) -> Callable[..., Any]:
        control, address = self._control, int(self._control)
        try:
            native = kernel.dispatcher
        except NumbaError as error:  # the translator should have refused this, or have translated it better
            blamed = [
                each.place for each in unit.functions.values() if each.name in str(error) and is_users(each.place.file)
            ]
            advice = "Write it in simpler steps, or run with --interpret, and please report this"
            raise CompileError(
                f"{blamed[0] if blamed else table.layer.name}: this cannot be compiled. {advice}."
            ) from error

        def call(*arguments: Any) -> Any:
            try:
                return native(address, *arguments)
            except Exception as error:
                lines = control.ints[slots.LINES :]
                frames = unit.frames(lines)
                lines[:] = 0
                cause = unit.raises[error.args[0]](control) if isinstance(error, Raised) else error
                raise AgentFailure(table, control.ints.item(slots.ROW), frames, cause) from None

        return call


def _load(unit: Unit) -> Any:
    return import_generated(unit.source())


def import_generated(source: str) -> Any:
    """Import code from a file named for its text, beside which Numba keeps the machine code."""
    name = f"{GENERATED}{hashlib.sha256(source.encode()).hexdigest()[:24]}"
    if name not in sys.modules:
        path = cache_folder() / f"{name}.py"
        if not path.exists():
            write_whole(path, source)
            os.utime(path, (0, 0))  # Numba compares the time, which must not depend on who wrote the file
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        exec(compile(source, str(path), "exec"), vars(module))
    return sys.modules[name]
