"""Saves and restores all of a simulation's state, as NumPy arrays and one JSON record. Nothing is pickled.

checkpoints/TICK/checkpoint.json          written last, so that a checkpoint is whole or absent
checkpoints/TICK/LAYER.FIELD.RANK.npy     one rank's agents
checkpoints/TICK/LAYER.FIELD.RANK.items.npy   for a list field: the items of all its lists, whose lengths the other has
checkpoints/TICK/LAYER.PART.npy           a layer that every rank holds whole
checkpoints/TICK/_model.FIELD.npy         a list or a table of the model, or of a basic layer as LAYER.FIELD
checkpoints/TICK/_events.PART.npy         the events that wait
"""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from life_engine.base import packed_lists, texts
from life_engine.base.errors import UserError
from life_engine.base.event_kinds import EventKind
from life_engine.base.fields import Field, FieldType
from life_engine.base.files import write_whole
from life_engine.base.inputs import BLOCK_ROWS, Inputs
from life_engine.distribution.cluster import Cluster
from life_engine.kernels.cells import REAL
from life_engine.results.manifest import CHECKPOINT, CHECKPOINTS, Manifest, Name
from life_engine.results.records import checkpoint_ticks
from life_engine.runtime.world import World
from life_engine.storage.table import Table

FORMAT = 1
CHANGED_PARAMETERS = "changed_parameters"  # among the extras: those that logged inputs have changed, as JSON
_KEPT = 2
_EVENT_PARTS = ("time", "handle", "kind", "agent", "arguments")


class SavedLayer(BaseModel):
    """What a checkpoint records about a layer of agents, besides their columns."""

    fields: dict[Name, str]
    rows: list[int]  # by rank
    next_id: int
    planned_count: int  # the index's cells, and so the order of neighbours, follow from it


class Record(BaseModel):
    """The contents of checkpoint.json: all of a checkpoint that is not an array."""

    format: int = FORMAT
    tick: int
    frame: str  # the grid and the clock, which a fork cannot change
    origin: str  # all else that went into the run, which a resumed run cannot change either
    parameters: dict[str, str]  # as they were given
    numbers: dict[str, int]  # of the model and its layers, as the bits that are stored
    agents: dict[Name, SavedLayer]
    parts: dict[Name, list[Name]]
    results: Manifest  # as they stood
    extras: dict[str, str] = {}  # the state of the run's extensions
    orders: dict[Name, str] = {}  # of the layers that take turns
    collections: dict[str, str] = {}  # the type of each list and table of the model and its layers
    texts: list[str] = []  # all whose codes are stored
    last_event: int = 0  # the latest handle. With 0, no events are stored


def _frame(inputs: Inputs) -> str:
    grid, clock = [float(each) for each in (*inputs.grid.bounds, inputs.grid.cell_size)], inputs.clock
    return repr((grid, clock.start.isoformat(), clock.step_milliseconds, clock.step_months))


def _origin(inputs: Inputs) -> str:
    return repr((inputs.seed, inputs.clock.ticks, inputs.fingerprint))


def _parameters(world: World, inputs: Inputs) -> dict[str, str]:
    declared = world.schema.parameters
    return {name: repr(inputs.parameters.get(name, field.default)) for name, field in declared.items()}


def _described(type: FieldType) -> str:
    if type.item:
        return f"{type.kind} of {'agents' if type.item.target else _described(type.item)}"
    return " ".join(["text" if type.kind == "text" else type.dtype.name, *(member.name for member in type.members)])


def _fields(table: Table) -> dict[str, str]:
    return {name: _described(field.type) for name, field in table.layer.fields.items()}


def _collections(world: World) -> dict[str, str]:
    return {name: _described(each.field.type) for name, each in world.collections.items()}


def _orders(world: World) -> dict[str, str]:
    return {layer.name: layer.order for layer in world.schema.agent_layers if layer.order != "simultaneous"}


def _holds_text(field: Field) -> bool:
    return (field.type.item or field.type).kind == "text"


def _save_column(folder: Path, table: Table, field: Field, rank: int) -> set[str]:
    """Returns the texts that it holds."""
    name = f"{table.layer.name}.{field.name}.{rank}"
    if field.type.item:
        lengths, values = packed_lists.flatten(table.read(field.name, table.real_rows()))
        _write_whole_array(folder / f"{name}.npy", lengths)
        _write_whole_array(folder / f"{name}.items.npy", values)
    else:
        blocks = (rows[field.name] for rows in table.real_blocks([field.name], 1 << 20))
        _write_array(folder / f"{name}.npy", field.type.dtype, (table.real,), blocks)
    if not _holds_text(field):
        return set()
    return set(texts.categories(values if field.type.item else table.read(field.name, table.real_rows()))[1])


def _save_shared(folder: Path, world: World) -> set[str]:
    """Saves the model's lists and tables, and the events. Returns the texts in all that every rank holds."""
    found = {value for value in world.numbers().values() if type(value) is str}
    found.update(*(layer._texts() for layer in world.changing.values() if not layer._split))
    for name, each in world.collections.items():
        _write_whole_array(folder / f"_model.{name}.npy", each.state())
        found.update(texts.categories(each.state())[1] if _holds_text(each.field) else ())
    if world.events.last_handle:
        waiting = world.events.waiting()
        for part in _EVENT_PARTS:
            _write_whole_array(folder / f"_events.{part}.npy", waiting[part])
        for kind in map(EventKind.of, np.unique(waiting["kind"]).tolist()):
            words = [word for word, argument in enumerate(kind.arguments) if argument == "text"]
            codes = waiting["arguments"][waiting["kind"] == kind.code][:, words]
            found.update([texts.text_of(kind.code), *texts.categories(codes.ravel())[1]])
    return found


def _write_whole_array(path: Path, array: NDArray[Any]) -> None:
    _write_array(path, array.dtype, array.shape, [array] if array.size else [])


def _write_array(path: Path, dtype: np.dtype[Any], shape: tuple[int, ...], blocks: Iterable[NDArray[Any]]) -> None:
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": dtype.str, "fortran_order": False, "shape": shape})
        for block in blocks:
            file.write(np.ascontiguousarray(block).data)
        file.flush()
        os.fsync(file.fileno())


def save(world: World, tick: int, inputs: Inputs, results: Path, manifest: Manifest, extras: dict[str, str]) -> None:
    """Write a checkpoint, and remove all but the newest two. Collective.

    Args:
        world: The state to save, between two ticks.
        tick: How many ticks are complete.
        inputs: The run's inputs. Enough of them is recorded to notice a change when the run is resumed.
        results: The run's results folder, which every rank can write to.
        manifest: The results as they stand at this tick.
        extras: The state of the run's extensions.
    """
    cluster, folder = world.container.cluster, results / CHECKPOINTS / str(tick)
    folder.mkdir(parents=True, exist_ok=True)
    agents, used_texts = {}, set[str]()
    for name, table in world.tables.items():
        for field in table.layer.fields.values():
            used_texts |= _save_column(folder, table, field, cluster.rank)
        rows = cluster.gather(table.real)
        agents[name] = SavedLayer(
            fields=_fields(table), rows=rows, next_id=table.next_id, planned_count=table.planned_count
        )
    used_texts.update(*(layer._texts() for layer in world.changing.values() if layer._split))
    used_texts = used_texts.union(*cluster.gather(used_texts))
    states = {
        name: layer._state() | layer._loaded()
        for name, layer in world.changing.items()
        if layer._split or cluster.rank == 0
    }
    if cluster.rank == 0:
        used_texts |= _save_shared(folder, world)
        for name, state in states.items():
            for part, array in state.items():
                _write_whole_array(folder / f"{name}.{part}.npy", array)
        record = Record(
            tick=tick,
            frame=_frame(inputs),
            origin=_origin(inputs),
            parameters=_parameters(world, inputs),
            numbers=world.stored_numbers(),
            agents=agents,
            parts={name: list(state) for name, state in states.items()},
            results=manifest,
            extras=extras,
            orders=_orders(world),
            collections=_collections(world),
            texts=sorted(used_texts),
            last_event=world.events.last_handle,
        )
        write_whole(folder / CHECKPOINT, record.model_dump_json(indent=1), durable=True)
        kept = {str(each) for each in checkpoint_ticks(results)[-_KEPT:]}
        for old in folder.parent.iterdir():
            if old.name not in kept:
                (old / CHECKPOINT).unlink(missing_ok=True)
                shutil.rmtree(old)
    cluster.gather(None)


class Checkpoint:
    """A checkpoint in a results folder.

    Attributes:
        results: That folder.
        record: The checkpoint's JSON record. The arrays are read only by `restore`.
    """

    def __init__(self, results: Path, tick: int | None = None) -> None:
        """Open the checkpoint of `tick` in `results`, or with None the newest.

        Raises a UserError if there is none, or it is damaged or too new.
        """
        self.results = results
        if not (ticks := checkpoint_ticks(results)):
            raise UserError(f'"{results.name}" holds no checkpoint. Run with --checkpoint-every or --stop-at.')
        if tick is not None and tick not in ticks:
            kept = " or ".join(map(str, ticks))
            raise UserError(f'"{results.name}" holds no checkpoint of tick {tick}. Choose {kept}.')
        self._folder = results / CHECKPOINTS / str(ticks[-1] if tick is None else tick)
        try:
            stored = json.loads((self._folder / CHECKPOINT).read_bytes())
            if stored["format"] > FORMAT:
                raise UserError(f"The checkpoint has format {stored['format']}; this MARS reads {FORMAT}. Upgrade it.")
            self.record = Record.model_validate(stored)
        except (ValueError, KeyError, TypeError):
            raise self._damaged(CHECKPOINT) from None

    def _damaged(self, name: str) -> UserError:
        return UserError(
            f"{name} of the checkpoint at tick {self._folder.name} is damaged. Remove its folder to use the one before."
        )

    def _array(self, name: str) -> NDArray[Any]:
        try:
            array: NDArray[Any] = np.load(self._folder / f"{name}.npy", mmap_mode="r", allow_pickle=False)
        except (OSError, ValueError, EOFError):
            raise self._damaged(f"{name}.npy") from None
        return array

    def _column(self, table: Table, field: str, rank: int, span: slice) -> NDArray[Any]:
        stored = self._array(name := f"{table.layer.name}.{field}.{rank}")
        if field not in table.list_fields:
            return stored[span]
        first, lengths, items = int(stored[: span.start].sum()), stored[span], self._array(f"{name}.items")
        if (stored < 0).any() or stored.sum() != len(items):
            raise self._damaged(f"{name}.items.npy")
        return packed_lists.split(lengths, items[first : first + lengths.sum()])

    def check(self, world: World, inputs: Inputs, *, fork: bool) -> None:
        """Raise a UserError unless a run of `world` with these `inputs` can go on from this checkpoint.

        The layers, fields, grid, start and step must be the same. Unless the run is a `fork`, so must the model's
        code, the data, the seed, the end and the parameters. A fork must have at least one tick left to run.
        """
        record = self.record
        layers = {name: _fields(table) for name, table in world.tables.items()}
        if (
            layers != {name: each.fields for name, each in record.agents.items()}
            or record.parts.keys() != world.changing.keys()
            or record.collections != _collections(world)
        ):
            raise UserError("The checkpoint was written by a model with other layers or fields. Use that model.")
        if record.frame != _frame(inputs):
            raise UserError("The checkpoint has another area, cell size, start or step. Use its scenario.")
        if not fork and (record.origin, record.parameters) != (_origin(inputs), _parameters(world, inputs)):
            raise UserError(
                "The model, data, seed, end or parameters have changed since the checkpoint. Undo that, or fork."
            )
        if not fork and record.orders != _orders(world):
            raise UserError("The order of a layer has changed since the checkpoint. Undo that, or fork.")
        if record.last_event and not world.schema.has_events:
            raise UserError("The checkpoint was written by a model that schedules events. Use that model.")
        if fork and record.tick >= inputs.clock.ticks:
            raise UserError(f"The checkpoint is at tick {record.tick}, so nothing is left to run. Move the end.")

    @property
    def parameters_changed_on_the_way(self) -> list[str]:
        """The parameters to which the saved run's logged inputs have given other values."""
        return list(json.loads(self.record.extras.get(CHANGED_PARAMETERS, "[]")))

    def changed_parameters(self, world: World, inputs: Inputs) -> set[str]:
        """The parameters of `world` that `inputs` gives otherwise than the saved run's did, or that changed in it."""
        given = _parameters(world, inputs)
        differing = {name for name, value in given.items() if self.record.parameters.get(name) != value}
        return differing | given.keys() & self.parameters_changed_on_the_way

    def restore(self, world: World, inputs: Inputs, cluster: Cluster) -> None:
        """Put the saved state into `world`, which is loaded but has no agents. Raises a UserError for a damaged file.

        Each rank of `cluster` gets an equal share of the agents, wherever they are in space. A parameter that `inputs`
        gives differently from the saved run keeps its new value.
        """
        record = self.record
        texts.learn(record.texts)
        for name, each in world.collections.items():
            each.restore(self._array(f"_model.{name}"))
        if record.last_event:
            world.events.restore({part: self._array(f"_events.{part}") for part in _EVENT_PARTS}, record.last_event)
        changed = self.changed_parameters(world, inputs)
        world.restore_numbers({name: bits for name, bits in record.numbers.items() if name not in changed})
        for name, layer in world.changing.items():
            layer._restore({part: np.array(self._array(f"{name}.{part}")) for part in record.parts[name]})
        for name, table in world.tables.items():
            saved = record.agents[name]
            table.next_id, table.planned_count = saved.next_id, saved.planned_count
            first, stop = (sum(saved.rows) * rank // cluster.size for rank in (cluster.rank, cluster.rank + 1))
            table.reserve(stop - first)
            for rank, count in enumerate(saved.rows):
                for start in range(max(first, 0), min(stop, count), 16 * BLOCK_ROWS):
                    span = slice(start, min(start + 16 * BLOCK_ROWS, stop))
                    table.append({field: self._column(table, field, rank, span) for field in saved.fields}, REAL)
                first, stop = first - count, stop - count
