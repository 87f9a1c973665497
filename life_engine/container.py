"""The LayerContainer: one process's share of a simulation, and what happens to it in a phase."""

from __future__ import annotations

import time
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from life_engine.advice import to_read
from life_engine.agent import Agent
from life_engine.compiler import slots
from life_engine.compiler.compiled import CompiledProgram
from life_engine.compiler.native import cells, mail, randomness
from life_engine.compiler.native.reductions import MAX_TERMS
from life_engine.distribution.balance import Balance
from life_engine.distribution.calls import PostOffice
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.migration import migrate
from life_engine.distribution.occupancy import Occupancy
from life_engine.distribution.partition import Partition
from life_engine.distribution.references import References
from life_engine.distribution.settling import settle
from life_engine.distribution.shadows import Shadows
from life_engine.errors import Misuse, ModelError, Place, UserError, did_you_mean, model_failure, users_frames
from life_engine.inputs import Inputs
from life_engine.interpreter import Interpreter
from life_engine.model import Model
from life_engine.program import AgentFailure, AgentFunction, Footprint, Phase, Program
from life_engine.schema import ModelSchema
from life_engine.storage.population import birth_record, populate
from life_engine.storage.table import STATE, Table
from life_engine.world import World

if TYPE_CHECKING:
    from life_engine.checkpoints import Checkpoint

T = TypeVar("T")
MAX_ROUNDS = 10_000
_ALONE = Cluster()


class LayerContainer:
    """Holds every layer: all of a data layer, and the agents of one band of space with the shadows around it."""

    def __init__(
        self, schema: ModelSchema, cluster: Cluster, *, interpret: bool = False, twin: Program | None = None
    ) -> None:
        self.cluster = cluster
        self.tick = 0
        self.world = World(schema, self)
        self.tables, self._indexes, self._control = self.world.tables, self.world.indexes, self.world.slots.control
        self._shadows = {table: Shadows(index, cluster) for table, index in self._indexes.items()}
        self._post = PostOffice(list(self._indexes.values()), cluster)
        self._references = References(self._post, cluster)
        self._balance = Balance(self._indexes, cluster)
        self._occupancy: dict[Table, Occupancy] = {}
        compiled = twin if isinstance(twin, CompiledProgram) else None
        self.program: Program = self.interpreter if interpret else CompiledProgram(self.world, compiled)
        self._values = np.empty(MAX_TERMS)
        self._spawned: set[Table] = set()  # by the model's own code

    @cached_property
    def interpreter(self) -> Interpreter:
        return Interpreter(self.world)

    def load(self, inputs: Inputs, checkpoint: Checkpoint | None = None) -> None:
        """Fill the layers, and share the agents out."""
        self._inputs, self._seed_key = inputs, randomness.derive(0, inputs.seed)
        self._tick_key = self._seed_key
        self.world.load(inputs)
        for name in inputs.agents.keys() - self.tables.keys():
            raise UserError(f'The model has no agent layer "{name}".{did_you_mean(name, self.tables)}')
        if checkpoint:
            checkpoint.restore(self, inputs)
        self.enter(checkpoint.record.tick if checkpoint else 0)
        for name, table in self.tables.items():
            if name in inputs.agents and not checkpoint:
                populate(table, inputs.agents[name], inputs.grid, self.cluster)
            self._indexes[table].lay_out(inputs.grid, wraps=self.world.wraps)
            cells.confine(self._indexes[table].block, table["x"], table["y"], table[STATE])
            if table.layer.exclusive:
                self._occupancy[table] = Occupancy(table, inputs.grid, self.world.mask, self.cluster)
                self._occupancy[table].seat(self._start_streams(f"{name} seats"))
        self.repartition()

    def rebalance(self) -> None:
        """Draw the bands anew if the load has shifted, and an index's cells if its layer has outgrown them."""
        outgrown = False
        for table, index in self._indexes.items():
            if (
                table.next_id > 4 * table.planned_count
                and (count := self.cluster.total(table.real)) > 4 * table.planned_count
            ):
                table.planned_count, outgrown = count, True
                index.lay_out(self._inputs.grid, wraps=self.world.wraps)
        if outgrown or (self.cluster.size > 1 and self._balance.is_off()):
            self.repartition()

    def repartition(self) -> None:
        began = time.perf_counter()
        self.partition = Partition.by_load(
            self.cluster, self._inputs.grid, self._balance.costs(), wraps=self.world.wraps
        )
        for table, index in self._indexes.items():
            was_indexed = index.valid
            self._shadows[table].withdraw()
            self._shadows[table].stale = True
            migrate(table, self.cluster, self.partition)
            index.cover(*self.partition.visible(self.cluster.rank, index.margin))
            index.compact()
            if was_indexed:  # now, so that it counts towards the cost of redrawing
                index.update()
        self._balance.reset(time.perf_counter() - began)

    def enter(self, tick: int) -> None:
        self.tick = tick
        self.world.enter(tick, self._inputs.clock.time(tick), self._inputs.clock.time(tick + 1))
        self._tick_key = randomness.derive(self._seed_key, tick)

    def _start_streams(self, purpose: str, round_number: int = 0) -> int:
        """Streams are keyed by names, so that adding a layer to a model leaves the draws of the others alone."""
        self._control.ints[slots.BASE] = key = randomness.derive(
            self._tick_key, round_number << 32 | zlib.crc32(purpose.encode())
        )
        return key

    def refresh(self, footprint: Footprint) -> None:
        """Bring up to date the shadows and the index of each layer that some code looks into."""
        for table in footprint.queried:
            self._shadows[table].refresh(self.partition)

    def _prepare(self, footprint: Footprint) -> None:
        self.refresh(footprint)
        if footprint.references:
            for each in footprint.references:
                for table in {each.holder, each.target}.difference(footprint.queried) & self._shadows.keys():
                    self._shadows[table].withdraw()  # they may be out of date
            self._references.resolve(footprint.references)

    def fetch(self, table: Table, ids: NDArray[np.int64], footprint: Footprint) -> dict[int, int]:
        """Within a phase: the rows here of agents that may live anywhere, by id, without those that are gone."""
        mine = np.flatnonzero(np.isin(table["id"], ids) & (table[STATE] == cells.REAL))
        found: dict[int, int] = {}
        for rank, agents in enumerate(self.cluster.gather(self._post.describe(table, mine))):
            rows = mine if rank == self.cluster.rank else self._post.host(table, agents) + np.arange(len(agents["id"]))
            found.update(zip(agents["id"].tolist(), rows.tolist(), strict=True))
        if footprint.references:
            self._references.resolve(footprint.references)
        return found

    def _dismiss_guests(self) -> None:
        self._post.dismiss_guests()
        self._references.forget()

    def run_phase(self, name: str, phase: Phase) -> None:
        """Step a layer's agents, deliver their calls, then let births, deaths and moves take effect."""
        footprint = phase.footprint
        self._prepare(footprint)
        for table, fields in footprint.frozen:
            table.freeze(fields)
        self._start_streams(name)
        began = time.perf_counter()
        self._as_agents(phase.run)
        self._balance.busy[phase.table] += time.perf_counter() - began
        rounds = 0
        while True:
            for layer in footprint.edited:
                layer._apply(self.cluster)
            if not footprint.called or (delivery := self._post.collect(footprint.called, self.partition)) is None:
                break
            rounds += 1
            if footprint.references:
                self._references.resolve(footprint.references)
            for table, calls in delivery.items():
                if rounds > MAX_ROUNDS or (rounds > 2 and len(calls) > 5_000_000 + 100 * table.used):
                    raise self._endless(table, calls[0], rounds)
                self._start_streams(f"{name} {table.layer.name}", rounds)
                self._as_agents(phase.deliver, table, calls)
        self._dismiss_guests()
        self._settle(name, footprint)

    def _settle(self, name: str, footprint: Footprint) -> None:
        for table in footprint.changed:
            self._shadows[table].stale = True
            occupancy = self._occupancy.get(table)
            key = self._start_streams(f"{name} {table.layer.name} claims") if occupancy else 0
            moved, born = table in footprint.moved, table in footprint.born
            try:
                settle(self._indexes[table], occupancy, key, self.cluster, self.partition, moved=moved, born=born)
            except AgentFailure as failure:
                raise self._explain([], failure.error, self._who(table, failure.row)) from None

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
        for layer in self.world.changing.values():
            layer._apply(_ALONE)
        if self._spawned:
            born = tuple(table for table in self._indexes if table in self._spawned)
            self._spawned.clear()
            self._settle(name, Footprint(changed=born, born=born))
        return result

    def spawn(self, table: Table, fields: dict[str, Any]) -> None:
        record = birth_record(table, fields)
        if self.world.writable:
            self._spawned.add(table)
        if not self.world.writable or self.cluster.rank == 0:
            table.births.put(self._control.ints.item(slots.KEY), *record)

    def values(
        self, table: Table, value: AgentFunction | None, where: AgentFunction | None
    ) -> Iterator[NDArray[np.float64]]:
        """A summary's terms on this rank. Each block is overwritten by the next."""
        self.world.require_model_code("summarise")
        for given in (value, where):
            if given is not None and not callable(given):
                raise Misuse(f"a summary takes a function, as in `lambda agent: agent.x`, not {given!r:.40}")
        probe = self.program.probe(table, value, where)
        self._prepare(probe.footprint)
        streams = self._control.ints[slots.KEY : slots.STREAM + 1]
        of_the_model = streams.copy()
        for start in range(0, table.used, MAX_TERMS):
            yield self._values[: self._as_agents(probe.fill, start, min(start + MAX_TERMS, table.used), self._values)]
        streams[:] = of_the_model
        self._dismiss_guests()

    def _who(self, table: Table, row: int) -> str:
        return f"agent {table.columns['id'][row]} of {table.layer.name}, tick {self.tick}"

    def _explain(self, frames: list[Place], error: BaseException | str, circumstance: str) -> ModelError:
        if isinstance(error, slots.RuleBroken):
            error = str(error).format(*self._control.floats[slots.VALUES : slots.VALUES + slots.MAX_VALUES])
        elif isinstance(error, Misuse):
            error = str(error)
        elif isinstance(error, AttributeError) and error.name and isinstance(error.obj, Agent | Model):
            known = (each for each in dir(error.obj) if not each.startswith("_"))
            error = f'AttributeError: {type(error.obj).__name__} has no "{error.name}".{to_read(error.name, known)}'
        elif not isinstance(error, str):
            error = f"{type(error).__name__}: {error}".removesuffix(": ")
        return model_failure(frames, error, circumstance)

    def _endless(self, table: Table, call: NDArray[np.int64], rounds: int) -> ModelError:
        code = table.layer.handlers[call[mail.HANDLER]].function.__code__
        cause = f"calls to {code.co_name} are still going round after {rounds - 1:,} rounds. Give them a way to end"
        return model_failure(
            [Place(code.co_filename, code.co_firstlineno, code.co_name)], cause, self._who(table, call[mail.TARGET])
        )
