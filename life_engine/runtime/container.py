"""The LayerContainer: one rank's share of a simulation, with the steps of which a phase is made."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import AgentFailure, ModelError, UsageError, UserError, did_you_mean
from life_engine.base.footprint import Footprint
from life_engine.base.inputs import Inputs
from life_engine.base.orders import Mode
from life_engine.base.schema import ModelSchema
from life_engine.base.threads import Parts, Threads
from life_engine.compiler.interpreter import Interpreter
from life_engine.compiler.native_program import NativeProgram
from life_engine.compiler.program import AgentFunction, Program
from life_engine.compiler.translations import Translations
from life_engine.distribution.calls import CallRouter, Calls
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.linked_shadows import LinkedShadows
from life_engine.distribution.owners import Owners
from life_engine.distribution.partition import Neighbours
from life_engine.distribution.population import populate
from life_engine.distribution.references import References
from life_engine.distribution.settling import settle
from life_engine.distribution.shadows import Shadows
from life_engine.distribution.texts import SharedTexts
from life_engine.kernels import cells, links, randomness, slots, turns
from life_engine.kernels.reductions import MAX_TERMS
from life_engine.modelling import portable_code
from life_engine.runtime import columns
from life_engine.runtime.agent_lists import AgentLists
from life_engine.runtime.checkpoints import Checkpoint
from life_engine.runtime.failures import explain
from life_engine.runtime.live_layers import LiveLayers
from life_engine.runtime.splitting import Split
from life_engine.runtime.thread_slots import ThreadSlots
from life_engine.runtime.world import World
from life_engine.storage.births import birth_record
from life_engine.storage.live import LiveTable
from life_engine.storage.table import STATE, Table

T = TypeVar("T")
_THIS_RANK_ALONE, _THIS_THREAD_ALONE = Cluster(), Threads()
_ROWS_APART = 64  # threads then share no line of the cache, and no batch of rows that is stored at once


class LayerContainer:
    """Holds every layer: all of a layer of data, and the agents of one part of space with the shadows around it.

    Its methods are collective, but for `start_streams`, `run_agents`, and those that agents call in Python.

    Attributes:
        cluster: The run's ranks.
        tick: How many ticks are complete.
        threads: Those that share this rank's work.
        thread_slots: Runs agents' code on them.
        world: The objects that the model's code sees.
        tables: The table of each layer of agents, by name.
        program: The model's code, compiled or interpreted.
        split: Which rank owns what.
        live_layers: Opens the tables for turns.
        agent_lists: Drops agents that are gone from lists.
        neighbours: Finds the ranks near this one, for local turns.
        owners: For each layer, finds the rank that owns an agent.
    """

    def __init__(
        self, schema: ModelSchema, cluster: Cluster, translations: Translations | None = None, threads: int = 1
    ) -> None:
        """Make the empty world of a model.

        Args:
            schema: The model.
            cluster: The run's ranks.
            translations: The model's compiled code. With None, its methods are checked and then interpreted.
            threads: The most threads that share this rank's work.
        """
        self.cluster = cluster
        self.tick = 0
        self.threads = Threads(threads)
        self.world = world = World(schema, self, self.threads)
        self.thread_slots = ThreadSlots(world.slots, self.threads)
        self.tables, self._indexes, self._control = world.tables, world.indexes, world.slots.control
        self.program: Program = NativeProgram(
            translations or Translations(world, is_debugging=True), world, lambda: self._interpreter
        )
        self._shadows = {name: Shadows(index, cluster) for name, index in self._indexes.items()}
        self._router = CallRouter(list(self._indexes.values()), cluster, by_id=schema.has_events)
        self.neighbours = Neighbours(cluster)
        self.owners = {name: Owners(table, cluster) for name, table in self.tables.items()}
        self._references = References(
            {each.layer.name: each for each in world.by_class.values()}, self.owners, self._router, cluster
        )
        self._linked = LinkedShadows(self.tables, world.links, self.owners, self._router, cluster, world.slots)
        for store in world.links.values():
            store.block.ints[links.IS_LOGGED] = cluster.size > 1
        self.split = Split(world, cluster, self._shadows, self.owners)
        self.live_layers, self.agent_lists = LiveLayers(world, self.split.occupancy), AgentLists(world, cluster)
        self._texts, self._makes_texts = SharedTexts(cluster), not all(each.compiled for each in schema.agent_layers)
        self._spawned: set[str] = set()  # the layers to which the model's own code has added agents

    @cached_property
    def _interpreter(self) -> Interpreter:
        return Interpreter(self.world)

    def load(self, inputs: Inputs, checkpoint: Checkpoint | None = None) -> None:
        """Fill the layers from `inputs`, or their state from a `checkpoint`, and share the agents out."""
        self._inputs, self._seed_key = inputs, randomness.derive(0, inputs.seed)
        self._tick_key = self._seed_key
        self.world.load(inputs)
        if unknown := sorted(inputs.agents.keys() - self.tables.keys()):
            raise UserError(f'The model has no agent layer "{unknown[0]}".{did_you_mean(unknown[0], self.tables)}')
        if checkpoint:
            checkpoint.restore(self.world, inputs, self.cluster)
        self.enter(checkpoint.record.tick if checkpoint else 0)
        for name, table in self.tables.items():
            if name in inputs.agents and not checkpoint:
                populate(table, inputs.agents[name], inputs.grid, self.cluster)
            self._indexes[name].lay_out(inputs.grid, wraps=self.world.wraps)
            self._indexes[name].confine()
        self.split.seat_first_agents(self.start_streams)
        self._texts.share()
        self.split.repartition()

    def enter(self, tick: int) -> None:
        """Set the time to the moment at which so many ticks are complete: `tick` of them."""
        self.tick = tick
        self.world.enter(tick, self._inputs.clock.time(tick), self._inputs.clock.time(tick + 1))
        self._tick_key = randomness.derive(self._seed_key, tick)

    def start_streams(self, purpose: str, round_number: int = 0) -> int:
        """Key the draws that follow by the seed, the tick, a `purpose` and a `round_number`. Returns that key.

        The purpose is a name, so that adding a layer to a model leaves the draws of the others alone.
        """
        key = randomness.derive(self._tick_key, round_number << 32 | zlib.crc32(purpose.encode()))
        self._control.ints[slots.BASE] = key
        return key

    def refresh(self, footprint: Footprint) -> None:
        """Bring up to date the shadows and the index of each layer that code with this `footprint` looks into."""
        for name in footprint.queried:
            self._shadows[name].refresh(self.split.partition)

    def prepare(self, footprint: Footprint) -> None:
        """Bring to this rank all that code with this `footprint` can see: shadows, named and linked agents."""
        self.prepare_networks(footprint)
        self.refresh(footprint)
        if not (footprint.listed or footprint.found_by_id or footprint.references or footprint.linked):
            return
        wholly_seen = {*footprint.listed, *footprint.found_by_id}.difference(footprint.queried)
        for name in (each for each in self.tables if each in wholly_seen):
            self._shadows[name].bring_in(self.split.partition)
        followed = {name for each in footprint.references for name in (each.holder, each.target)}
        followed.update(each.layer for each in footprint.linked)
        for name in followed.difference(footprint.queried, wholly_seen) & self._shadows.keys():
            self._shadows[name].withdraw()  # they may be out of date
        for name in footprint.listed:
            self.live_layers.tables[name].list_with_shadows()
        self._linked.bring_in(footprint.linked)
        self._follow_references(footprint)

    def prepare_networks(self, footprint: Footprint) -> None:
        """End any turn of the model's own code, and make the networks ready for code with this `footprint`."""
        self.end_model_turn()
        for name in footprint.whole_links:
            self.world.links[name].hold_all()
        for name in footprint.routed:
            self.world.layers[name]._prepare_routes()
        for name in footprint.counted:
            self.world.layers[name]._count_travellers()

    def _follow_references(self, footprint: Footprint) -> None:
        if footprint.references:
            self._references.resolve(footprint.references, footprint.reference_depth)
        for name in footprint.found_by_id:
            self.tables[name].update_directory()
        for table in (self.tables[each.layer] for each in footprint.linked):
            if table.in_place < table.used:
                table.update_directory()

    def fetch(self, table: Table, ids: NDArray[np.int64], footprint: Footprint) -> dict[int, int]:
        """Bring the agents of `table` with these `ids` to this rank, for a phase with this `footprint` that has begun.

        Returns their rows by id, without those that are gone.
        """
        mine = np.flatnonzero(np.isin(table["id"], ids) & (table[STATE] == cells.REAL))
        found: dict[int, int] = {}
        for rank, agents in enumerate(self.cluster.gather(self._router.describe(table, mine))):
            rows = (
                mine
                if rank == self.cluster.rank
                else self._router.add_copies(table, agents) + np.arange(len(agents["id"]))
            )
            found.update(zip(agents["id"].tolist(), rows.tolist(), strict=True))
        self._follow_references(footprint)
        return found

    def run_agents(self, code: Callable[..., T], *arguments: Any, mode: Mode = Mode.SIMULTANEOUS) -> T:
        """Call `code`, which runs agents' methods in a `mode`, with `arguments`. A failure names agent and tick."""
        resting, self.world.mode, self.world.writable = self.world.mode, mode, False
        try:
            return code(*arguments)
        except BaseException as error:
            explained = self.explain_failure(error) if isinstance(error, AgentFailure) else None
            self._abandon_phase()
            if explained is None:
                raise
            raise explained from error
        finally:
            self.world.mode, self.world.writable = resting, True

    def share_rows(
        self,
        code: Callable[..., Any],
        footprint: Footprint,
        size: int,
        work: Callable[[Callable[..., Any], Parts], T],
        longest: int = 0,
    ) -> list[T]:
        """Share `size` rows between as many threads as `code` with this `footprint` allows, and is worth.

        Each calls `work` with the code for its own slots, and with its parts, of at most `longest` rows unless 0.
        """
        if self.threads.most == 1 and 0 < size <= (longest or size):
            return [work(code, iter([(0, size)]))]
        threads = self.threads if footprint.is_thread_safe else _THIS_THREAD_ALONE
        if (count := threads.worth(code, size)) == 1:
            return threads.share(code, size, lambda _, parts: work(code, parts), count=1, longest=longest)
        return self.thread_slots.share(
            code,
            size,
            lambda own, parts: work(partial(code, control=own), parts),
            count,
            multiple=_ROWS_APART,
            longest=longest,
        )

    def _abandon_phase(self) -> None:
        """After a failure, leave the tables in a state in which a notebook can still look at them. Not collective."""
        self._control.ints[[slots.DEPTH, slots.CROWDED, slots.FAILED_MOVE]] = 0
        for table in self.tables.values():
            table.thaw()
        if self.live_layers.opened:
            turns.undo_moves(self._control)
            gone = self.live_layers.close(moved=self.tables)
            if self.cluster.size == 1:
                self.note_changes(self.tables, gone)

    def explain_failure(self, failure: AgentFailure) -> ModelError:
        """The error to show for an agent's `failure` in this tick."""
        agent = self.tables[failure.layer].columns["id"][failure.row]
        return explain(
            failure.frames, failure.cause, f"agent {agent} of {failure.layer}, tick {self.tick}", self._control
        )

    def share_changes(self, footprint: Footprint) -> None:
        """Apply on all ranks the changes to data that code with this `footprint` has made on any."""
        if self._makes_texts:  # compiled code has only constants
            self._texts.share()
        for name in footprint.edited:
            self.world.changing[name]._apply(self.cluster)

    def next_calls(self, footprint: Footprint) -> dict[Table, Calls] | None:
        """Apply the changes to data that code with this `footprint` has posted, and collect the calls that it made.

        Returns those for this rank's agents, by table, or None when no rank has any.
        """
        self.share_changes(footprint)
        if not footprint.called:
            return None
        calls = self._router.collect(tuple(self.tables[name] for name in footprint.called), self.split.partition)
        if calls is not None:
            self._follow_references(footprint)
        return calls

    def settle(self, name: str, footprint: Footprint) -> None:
        """End the phase `name`, whose code has this `footprint`: its deaths, moves and births take effect."""
        self._drop_visitors()
        self._settle_layers(name, footprint)

    def _drop_visitors(self) -> None:
        self._router.drop_copies()
        self._references.forget()

    def _settle_layers(self, name: str, footprint: Footprint) -> None:
        gone = {}
        for layer in footprint.changed:
            occupancy = self.split.occupancy.get(layer)
            key = self.start_streams(f"{name} {layer} claims") if occupancy else 0
            moved, born = layer in footprint.moved, layer in footprint.born
            try:
                gone[layer] = settle(
                    self._indexes[layer], occupancy, key, self.cluster, self.split.partition, moved=moved, born=born
                )
            except AgentFailure as failure:
                raise self.explain_failure(failure) from None
        self.note_changes(footprint.changed, gone)

    def note_changes(self, changed: Iterable[str], gone: Mapping[str, NDArray[np.int64]]) -> None:
        """End a phase that has `changed` these layers. `gone` has the ids of this rank's removed agents, by layer."""
        for layer in (*changed, *self.agent_lists.drop(gone)):
            self._shadows[layer].stale = True
        for data in self.world.changing.values():
            data._end_phase()
        for store in self.world.links.values():
            for layer in filter(store.sides_of, gone):
                store.forget(layer, gone[layer], self.cluster)

    def run_model_code(self, name: str, code: Callable[..., T], *arguments: Any) -> T:
        """Call `code`, a hook or an indicator, with `arguments`, alike on every rank. `name` keys its draws."""
        self.start_streams(name)
        randomness.activate(self._control, -1)
        try:
            result = portable_code.call(self.world.schema.portable, code, *arguments)
            self.end_model_turn()
        except UserError:
            raise
        except (Exception, SystemExit) as error:
            explained = explain(self._interpreter.frames_of(error), error, f"tick {self.tick}", self._control)
            self._abandon_phase()
            raise explained from error
        for layer in self.world.changing.values():
            layer._apply(_THIS_RANK_ALONE)  # every rank has posted the same changes
            layer._end_phase()
        if self._spawned:
            born = tuple(layer for layer in self.tables if layer in self._spawned)
            self._spawned.clear()
            self._settle_layers(name, Footprint(changed=born, born=born))
        return result

    def live(self, table: Table) -> LiveTable:
        """The live form of `table`, for Python code in a turn. For a model's own code, this begins that turn."""
        return self.live_layers.open_for_model(table.layer.name)

    def end_model_turn(self) -> None:
        """If a model's own code has begun a turn, end it, so that the tables count its births and deaths."""
        if opened := self.world.writable and tuple(self.live_layers.opened):
            turns.settle_moves(self._control, False)
            self.note_changes(opened, self.live_layers.close(moved=opened))

    def spawn(self, table: Table, fields: dict[str, Any]) -> Any:
        """Add an agent to `table` with these `fields`, for code that is not compiled. In a turn, return it."""
        record = birth_record(table, fields)
        if self.world.mode is not Mode.SIMULTANEOUS:
            return self._spawn_at_once(table, record)
        if self.world.writable:
            self._spawned.add(table.layer.name)
        if not self.world.writable or self.cluster.rank == 0:  # the model's own code runs on every rank
            table.births.put(self._control.ints.item(slots.KEY), *record)
        return None

    def _spawn_at_once(self, table: Table, record: list[float]) -> Any:
        layer = self.live(table)
        if self.world.writable:  # Python can make room at any time, so each birth counts as a turn of its own
            self._control.ints[[slots.TURN_BIRTHS, slots.CROWDED]] = 0
            layer.make_room_for_one()
        row = turns.add(self._control, layer.index.block, record[0], record[1], self.world.mode is Mode.LOCAL)
        if row < 0:
            return None
        for name, value in zip(list(table.layer.fields)[3:], record[2:], strict=True):
            table.columns[name][row] = value
        return self.shadow(table, row)

    def shadow(self, table: Table, row: int) -> Any:
        """The agent in a `row` of `table` as an object, for code that is not compiled. It is writable in a turn."""
        return self._interpreter.views.other(table, row)

    def link(self, layer: str, record: int) -> Any:
        """The link of `layer` with the `record` at this address, as an object for code that is not compiled."""
        return self._interpreter.views.link(layer, record)

    def follow(self, table: Table, agent_id: int) -> Any:
        """The agent of `table` that a field names by its `agent_id`, or None if it is gone."""
        return self._interpreter.views.follow(table, agent_id)

    def column(self, table: Table, name: str) -> NDArray[Any]:
        """The field `name` of all agents of `table`, in the order of their ids."""
        self.world.require_model_code("read a column of")
        self.end_model_turn()
        return columns.read_column(table, self.cluster, name)

    def assign(self, table: Table, name: str, values: object) -> None:
        """Set the field `name` of all agents of `table` to `values`, in the order of their ids."""
        self.world.require_model_code("assign to")
        self.end_model_turn()
        layer, field = table.layer.name, table.layer.fields.get(name) if isinstance(name, str) else None
        target = field.type.item.target if field and field.type.item else None
        known_ids = (
            columns.read_column(self.world.by_class[target], self.cluster, "id") if target else np.empty(0, np.int64)
        )
        moved = (layer,) if name in ("x", "y") else ()
        table.freeze(("x", "y") if moved else ())  # on an exclusive grid, a move can be undone
        try:
            columns.write_column(table, self.cluster, name, values, known_ids)
        finally:
            self._settle_layers(f"assign {name}", Footprint(changed=(layer,), moved=moved))

    def summarise(
        self,
        table: Table,
        value: AgentFunction | None,
        where: AgentFunction | None,
        reduce: Callable[[Iterator[NDArray[np.float64]]], T],
    ) -> list[T]:
        """What `reduce` gives on each thread, for the `value` of its agents in `table` that pass `where`."""
        self.world.require_model_code("summarise")
        for given in (value, where):
            if given is not None and not callable(given):
                raise UsageError(f"a summary takes a function, as in `lambda agent: agent.x`, not {given!r:.40}")
        self.end_model_turn()
        terms = self.program.summary(table, value, where)
        self.prepare(terms.footprint)
        stream = self._control.ints[slots.KEY : slots.STREAM + 1]
        models_stream = stream.copy()

        def work(fill: Callable[..., int], parts: Parts) -> T:
            values = np.empty(min(table.used, MAX_TERMS))
            return reduce(values[: fill(start, stop, values)] for start, stop in parts)

        results = self.run_agents(self.share_rows, terms.fill, terms.footprint, table.used, work, MAX_TERMS)
        stream[:] = models_stream
        self._drop_visitors()
        return results
