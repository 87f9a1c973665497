"""An automaton as a layer of a model. Every rank holds all of it, and applies the same changes in the same order."""

from __future__ import annotations

import sys
import zlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from life_engine.automata.kernels.grid import PRESENT, STILL
from life_engine.automata.machine import Floats, Machine, Numbers
from life_engine.automata.portable_rules import portable_rule
from life_engine.automata.targets.outline import Given, Outline
from life_engine.automata.variables import InPhase, Variable
from life_engine.base.errors import ModelError, UserError
from life_engine.base.fields import FLOAT
from life_engine.base.indicators import Raster
from life_engine.base.schema import DataLayerSchema
from life_engine.distribution.cluster import Cluster
from life_engine.kernels.slots import SlotValue
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.layers.data import ChangingLayer
from life_engine.modelling.layers.raster import RasterLayer
from life_engine.modelling.layers.series import TimeSeriesLayer
from life_engine.native.definitions import Definition
from life_engine.native.machine_code import address_of

_NO_CELLS: Numbers = np.empty(0, np.int64)


class Automaton(ChangingLayer):
    """A hybrid cellular automaton as a layer of a model. Declare it with `automaton`; do not construct it.

    Each variable is an attribute that works like a DynamicRaster, and each phase is one that has `at(x, y)`. A
    variable's `values` are the automaton's own cells, not a copy. Agents see the cells as they are when the tick
    begins, and their changes count as made at that instant. The automaton then runs to the end of the tick. Every rank
    holds and computes all the cells.

    Attributes:
        time: The automaton's own clock, in its own unit of time.

    Example:
        class Guest(Agent):
            def step(self, world: Hotel) -> None:
                if world.rooms.cooling.at(self.x, self.y):  # a phase
                    world.rooms.warmth.add(self.x, self.y, -2.0)  # a variable

        class Hotel(Model):
            guests: AgentLayer[Guest] = agents()
            rooms: Automaton = automaton("heating.hca")
    """

    _needs_data = False
    _has_cells = True
    _slot_count = 1
    _outline: ClassVar[Outline]
    _rules: ClassVar[Sequence[Definition]]

    time = SlotValue(0, FLOAT)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Variable: ...

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        """Make the layer that `declared` describes in `world`. Raises ModelError if `automaton` did not declare it."""
        super().__init__(world, declared)
        if not hasattr(self, "_outline"):
            raise ModelError(f'"{declared.name}" has no text. Declare it as: Automaton = automaton("file.hca").')
        rules = map(portable_rule, self._rules) if world.schema.portable else self._rules
        self._addresses = list(map(address_of, rules))
        self._variables = [Variable(world, declared, each) for each in self._outline.state]
        for variable in self._variables:
            setattr(self, variable._stored.name, variable)
        for number, name in enumerate(self._outline.state[0].members):
            setattr(self, name, InPhase(self._variables[0], number))

    @classmethod
    def _reads(cls) -> dict[str, bool]:
        return {each.name: each.start_only for each in cls._outline.given} if hasattr(cls, "_outline") else {}

    def _uniform(self, value: float) -> None:
        return None

    def _load(self, data: None) -> None:
        world, outline = self._world, self._outline
        if outline.measures_lengths and world.inputs.crs:
            import pyproj

            if (unit := pyproj.CRS(world.inputs.crs).axis_info[0].unit_name) != "metre":
                raise self._error_at(
                    outline.measures_lengths, f"this needs a scenario in metres, but its unit is {unit}"
                )
        wraps = outline.wraps or world.wraps
        self._machine = Machine(
            outline, self._addresses, world.grid, world.inputs.seed, wraps=wraps, portable=world.schema.portable
        )
        for variable, row in zip(self._variables, self._machine.values, strict=True):
            variable._show(row)
        self._is_restored = False  # true from a restore until the next tick, while no cell has a plan
        self._checksums = np.zeros(len(outline.given), np.int64)  # to notice if a fork changes a fixed raster
        self._measured: list[float] | None = None

    def _error_at(self, line: int, problem: str) -> ModelError:
        return ModelError(f"{self._outline.source}, line {line}: {problem}.")

    def _is_fixed(self, each: Given) -> bool:
        source = getattr(self._world.model, each.name)
        return isinstance(source, RasterLayer) and not (isinstance(source, ChangingLayer) or source._is_reloaded)

    def _current(self, each: Given) -> Floats:
        """An input's value in this tick: one for all cells, or one for each."""
        source = getattr(self._world.model, each.name)
        if isinstance(source, TimeSeriesLayer):
            values = source._over_cells()
        elif isinstance(source, RasterLayer):
            values = source._cells.reshape(-1) if self._is_fixed(each) else source._cells.flatten()
        elif isinstance(source, int | float):
            values = np.array([source], np.float64)
        else:
            raise self._error_at(each.line, f'the model\'s "{each.name}" must be a number, a raster or a time series')
        if each.default is not None and each.kind != "parameter" and np.isnan(values).any():
            return np.where(np.isnan(values), each.default, values)
        return values

    def _start(self) -> None:
        world, machine = self._world, self._machine
        present = np.ones(machine.values.shape[1], bool) if world.mask is None else world.mask.flatten()
        for number, each in enumerate(self._outline.given):
            machine.give(number, values := self._current(each))
            if each.kind == "raster":
                present &= ~np.isnan(values)
                self._checksums[number] = zlib.crc32(values.data) if self._is_fixed(each) else 0
                if not present.any():
                    raise self._error_at(
                        each.line, f'with the gaps of "{each.name}", no cell is left that has all its data'
                    )
        for number, each in enumerate(self._outline.given):
            self._require_data(each, machine.given[number], present)
        machine.begin(present)
        self._measured = None
        for number, measure in enumerate(self._outline.measures):
            if measure.warning and not self._measure(number) and world.container.cluster.rank == 0:
                print(f"Warning: {self._outline.source}, line {measure.line}: {measure.warning}", file=sys.stderr)

    def _require_data(self, each: Given, values: Floats, present: NDArray[np.bool_]) -> None:
        if count := int(np.sum(np.isnan(values) & present)):
            when = f"at time {self._machine.now:g} {self._outline.time_unit}"
            raise self._error_at(each.line, f'"{each.name}" does not cover the grid: {count:,} cells lack data {when}')

    def _new_inputs(self) -> tuple[list[Numbers], bool]:
        """The cells where an input that can make a transition fire has changed, and whether any input has."""
        machine, decisive, changed = self._machine, [], False
        for number, each in enumerate(self._outline.given):
            if self._is_fixed(each):
                if not self._is_restored:
                    continue
                values, before = machine.given[number], self._checksums[number]
                self._checksums[number] = zlib.crc32(values.data)
                differs = np.array([before != self._checksums[number]])
            else:
                values = self._current(each)
                differs = values.view(np.int64) != machine.given[number].view(np.int64)
                machine.give(number, values)
            if differs.any():
                changed = True
                if np.isnan(values).any():
                    self._require_data(each, values, ~np.isnan(machine.values[0]))
                if each.decisive:
                    decisive.append(np.flatnonzero(np.broadcast_to(differs, machine.values.shape[1])))
        return decisive, changed

    def _edits(self) -> list[Numbers]:
        found = []
        for variable, row in zip(self._variables, self._machine.values, strict=True):
            for cells in variable._take_changes():
                present = self._machine.is_present(cells)
                row[cells[~present]] = np.nan  # a cell that is left out stays so
                found.append(cells[present])
                stored, written = variable._stored, row[found[-1]]
                if stored.members and len(wrong := written[~np.isin(written, range(len(stored.members)))]):
                    choices = f"a whole number from 0 to {len(stored.members) - 1}"
                    raise self._error_at(stored.line, f'"{stored.name}" was set to {wrong[0]:g}, but is {choices}')
        return found

    def _end_tick(self, tick: int) -> None:
        machine, clock = self._machine, self._world.inputs.clock
        decisive, changed = self._new_inputs()
        replan = (
            np.flatnonzero(machine.having(PRESENT if self._is_restored else STILL))
            if changed or self._is_restored
            else _NO_CELLS
        )
        horizon = (clock.time(tick + 1) - clock.start).total_seconds() / self._outline.seconds_per_unit
        machine.advance(horizon, np.unique(np.concatenate([_NO_CELLS, *decisive, *self._edits()])), replan)
        self._block.floats[0], self._is_restored, self._measured = horizon, False, None

    def _measure(self, number: int) -> float:
        if self._measured is None:
            self._measured = self._machine.measures()
        return self._measured[number]

    def _output(self, name: str) -> Raster:
        return Raster(getattr(self, name)._cells)

    def _apply(self, cluster: Cluster) -> None:
        for variable in self._variables:
            variable._apply(cluster)

    def _shape(self) -> NDArray[np.int64]:
        """A checksum of what a fork cannot change: the variables, phases, inputs, watches and unit of time."""
        outline = self._outline
        given = [(each.name, self._is_fixed(each)) for each in outline.given]
        names = [(each.name, each.continuous, each.members) for each in outline.state], given
        return np.array([zlib.crc32(repr((names, len(outline.watches), outline.seconds_per_unit)).encode())])

    def _state(self) -> dict[str, NDArray[Any]]:
        given = enumerate(self._outline.given)
        inputs = {f"given_{number}": self._machine.given[number] for number, each in given if not self._is_fixed(each)}
        own = {"shape": self._shape(), "checksums": self._checksums, "time": self._block.floats}
        return self._machine.state() | inputs | own

    def _restore(self, state: dict[str, NDArray[Any]]) -> None:
        if not np.array_equal(state.get("shape", ()), self._shape()):
            raise UserError("The checkpoint was written by an automaton with other variables, phases or inputs.")
        self._machine.restore(state)
        self._is_restored, self._checksums, self._block.floats[:] = True, state["checksums"], state["time"]
        for number, each in enumerate(self._outline.given):
            self._machine.give(number, self._current(each) if self._is_fixed(each) else state[f"given_{number}"])
