"""The LayerContainer: one process's share of a simulation, and what happens to it in a phase."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from life_engine.compiler import slots
from life_engine.compiler.compiled import CompiledProgram
from life_engine.compiler.native import cells, mail, randomness
from life_engine.compiler.native.reductions import MAX_TERMS
from life_engine.distribution.calls import PostOffice
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.migration import admit_newborns, migrate, take_newborns
from life_engine.distribution.partition import Partition
from life_engine.distribution.shadows import Shadows
from life_engine.errors import ModelError, Place, UserError, did_you_mean, model_failure, users_frames
from life_engine.inputs import Inputs
from life_engine.interpreter import Interpreter, birth_record
from life_engine.layers.agents import AgentLayer
from life_engine.program import AgentFailure, AgentFunction, Footprint, Phase, Program
from life_engine.schema import AgentLayerSchema, ModelSchema
from life_engine.storage.index import CellIndex
from life_engine.storage.population import populate
from life_engine.storage.table import STATE, Table
from life_engine.world import World

T = TypeVar("T")
MAX_ROUNDS = 10_000


class LayerContainer:
    """Holds every layer: all of a data layer, and the agents of one band of space with the shadows around it."""

    def __init__(self, schema: ModelSchema, cluster: Cluster, *, interpret: bool = False) -> None:
        self.cluster = cluster
        self.tick = 0
        self._slots = slots.Slots()
        self._control = self._slots.control
        made: dict[str, Table] = {}

        def make_agent_layer(layer: AgentLayerSchema) -> AgentLayer[Any]:
            made[layer.name] = Table(layer, self._slots)
            return AgentLayer(made[layer.name], self)

        self.world = World(schema, self._slots, make_agent_layer)
        self.tables = {layer.name: made[layer.name] for layer in schema.agent_layers}
        self._indexes = {table: CellIndex(table, self._slots) for table in self.tables.values()}
        self._shadows = {table: Shadows(index, cluster) for table, index in self._indexes.items()}
        self._post = PostOffice(list(self._indexes.values()), cluster)
        self.program: Program = (
            self.interpreter if interpret else CompiledProgram(self.world, self._indexes, self._control)
        )
        self._values = np.empty(MAX_TERMS)
        self._spawned: set[Table] = set()  # by the model's own code

    @cached_property
    def interpreter(self) -> Interpreter:
        return Interpreter(self.world, self._indexes, self._control)

    def load(self, inputs: Inputs) -> None:
        """Fill the layers, and share the agents out."""
        self._inputs = inputs
        self.world.load(inputs)
        for name in inputs.agents.keys() - self.tables.keys():
            raise UserError(f'The model has no agent layer "{name}".{did_you_mean(name, self.tables)}')
        for name, table in self.tables.items():
            if name in inputs.agents:
                populate(table, inputs.agents[name], inputs.grid, self.cluster)
            self._indexes[table].lay_out(inputs.grid, table.next_id)
        self.repartition()

    def repartition(self) -> None:
        self.partition = Partition.by_load(self.cluster, self._inputs.grid, self._indexes)
        for table, index in self._indexes.items():
            self._shadows[table].withdraw()
            self._shadows[table].stale = True
            migrate(table, self.cluster, self.partition)
            index.cover(*self.partition.visible(self.cluster.rank, table.layer.reach))
            index.compact()

    def enter(self, tick: int) -> None:
        self.tick = tick
        self.world.enter(tick, self._inputs.clock.time(tick), self._inputs.clock.time(tick + 1))
        self._tick_key = randomness.derive(randomness.derive(0, self._inputs.seed), tick)

    def _start_streams(self, purpose: str, round_number: int = 0) -> None:
        """Streams are keyed by names, so that adding a layer to a model leaves the draws of the others alone."""
        self._control.ints[slots.BASE] = randomness.derive(
            self._tick_key, round_number << 32 | zlib.crc32(purpose.encode())
        )

    def prepare(self, footprint: Footprint) -> None:
        """Bring up to date the shadows and the index of each layer that some code looks into."""
        for table in footprint.queried:
            self._shadows[table].refresh(self.partition)

    def run_phase(self, name: str, phase: Phase) -> None:
        """Step a layer's agents, deliver their calls, then let births, deaths and moves take effect."""
        footprint = phase.footprint
        self.prepare(footprint)
        for table, fields in footprint.frozen:
            table.freeze(fields)
        self._start_streams(name)
        self._as_agents(phase.run)
        rounds = 0
        while footprint.called and (delivery := self._post.collect(list(footprint.called), self.partition)) is not None:
            rounds += 1
            for table, calls in delivery.items():
                if rounds > MAX_ROUNDS:
                    raise self._endless(table, calls[0])
                self._start_streams(f"{name} {table.layer.name}", rounds)
                self._as_agents(phase.deliver, table, calls)
        self._post.dismiss_guests()
        for table, fields in footprint.frozen:
            table.thaw(fields)
        self._settle(footprint)

    def _settle(self, footprint: Footprint) -> None:
        grid = self._inputs.grid
        for table in footprint.changed:
            self._shadows[table].stale = True
            if len(dead := table.deaths.take()):
                table.vacate(dead[:, 0], real=True)
            if table in footprint.moved:
                lost = cells.confine(table["x"], table["y"], table[STATE], *grid.bounds)
                if lost >= 0:
                    raise model_failure([], "An agent's position is not a number", self._who(table, lost))
                self._indexes[table].moved()
                migrate(table, self.cluster, self.partition)
            if table in footprint.born:
                admit_newborns(table, take_newborns(table, grid), self.cluster, self.partition)
            self._indexes[table].compact()

    def _as_agents(self, code: Callable[..., T], *arguments: Any) -> T:
        self.world.writable = False
        try:
            return code(*arguments)
        except AgentFailure as failure:
            raise self._explain(failure.frames, failure.error, self._who(failure.table, failure.row)) from failure
        finally:
            self.world.writable = True

    def run_model_code(self, name: str, code: Callable[..., T], *arguments: Any) -> T:
        """Run a hook or an indicator, alike on every rank."""
        self._start_streams(name)
        randomness.activate(self._control, -1)
        try:
            result = code(*arguments)
        except UserError:
            raise
        except (Exception, SystemExit) as error:
            raise self._explain(users_frames(error), error, f"tick {self.tick}") from error
        if self._spawned:
            born = tuple(table for table in self._indexes if table in self._spawned)
            self._spawned.clear()
            self._settle(Footprint(changed=born, born=born))
        return result

    def spawn(self, table: Table, fields: dict[str, Any]) -> None:
        record = birth_record(table, fields)
        if self.world.writable:
            self._spawned.add(table)
        if not self.world.writable or self.cluster.rank == 0:
            table.births.put(self._control.ints.item(slots.KEY), *record)

    def require_model_code(self, summary: str) -> None:
        if not self.world.writable:
            raise TypeError(
                f"an agent cannot {summary} a whole layer. Do it in the model's `step`, and keep it in a field"
            )

    def values(
        self, table: Table, value: AgentFunction | None, where: AgentFunction | None
    ) -> Iterator[NDArray[np.float64]]:
        """A summary's terms on this rank. Each block is overwritten by the next."""
        self.require_model_code("summarise")
        probe = self.program.probe(table, value, where)
        self.prepare(probe.footprint)
        streams = self._control.ints[slots.KEY : slots.STREAM + 1]
        of_the_model = streams.copy()
        for start in range(0, table.used, MAX_TERMS):
            yield self._values[: self._as_agents(probe.fill, start, min(start + MAX_TERMS, table.used), self._values)]
        streams[:] = of_the_model

    def _who(self, table: Table, row: int) -> str:
        return f"agent {table.columns['id'][row]} of {table.layer.name}, tick {self.tick}"

    def _explain(self, frames: list[Place], error: BaseException | str, circumstance: str) -> ModelError:
        if isinstance(error, slots.RuleBroken):
            error = str(error).format(*self._control.floats[slots.VALUES : slots.VALUES + slots.MAX_VALUES])
        elif not isinstance(error, str):
            error = f"{type(error).__name__}: {error}".removesuffix(": ")
        return model_failure(frames, error, circumstance)

    def _endless(self, table: Table, call: NDArray[np.int64]) -> ModelError:
        code = table.layer.handlers[call[mail.HANDLER]].function.__code__
        cause = f"calls to {code.co_name} are still going round after {MAX_ROUNDS:,} rounds. Give them a way to end"
        return model_failure(
            [Place(code.co_filename, code.co_firstlineno, code.co_name)], cause, self._who(table, call[mail.TARGET])
        )
