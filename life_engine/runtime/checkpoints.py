"""Saves and restores all of a simulation's state, as NumPy arrays and one JSON record. Nothing is pickled.

checkpoints/TICK/checkpoint.json          written last, so that a checkpoint is whole or absent
checkpoints/TICK/LAYER.FIELD.RANK.npy     one rank's agents
checkpoints/TICK/LAYER.PART.npy           a layer that every rank holds whole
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

from life_engine.base.errors import UserError
from life_engine.base.files import write_whole
from life_engine.base.inputs import BLOCK_ROWS, Inputs
from life_engine.distribution.cluster import Cluster
from life_engine.kernels.cells import REAL
from life_engine.results.manifest import CHECKPOINT, CHECKPOINTS, Manifest, Name
from life_engine.results.records import checkpoint_ticks
from life_engine.runtime.world import World
from life_engine.storage.table import Table

FORMAT = 1
_KEPT = 2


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


def _frame(inputs: Inputs) -> str:
    grid, clock = [float(each) for each in (*inputs.grid.bounds, inputs.grid.cell_size)], inputs.clock
    return repr((grid, clock.start.isoformat(), clock.step_milliseconds, clock.step_months))


def _origin(inputs: Inputs) -> str:
    return repr((inputs.seed, inputs.clock.ticks, inputs.fingerprint))


def _parameters(world: World, inputs: Inputs) -> dict[str, str]:
    declared = world.schema.parameters
    return {name: repr(inputs.parameters.get(name, field.default)) for name, field in declared.items()}


def _fields(table: Table) -> dict[str, str]:
    described = ((name, field.type) for name, field in table.layer.fields.items())
    return {name: " ".join([each.dtype.name, *(member.name for member in each.members)]) for name, each in described}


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
    agents = {}
    for name, table in world.tables.items():
        for field in table.layer.fields:
            blocks = (rows[field] for rows in table.real_blocks([field], 1 << 20))
            _write_array(folder / f"{name}.{field}.{cluster.rank}.npy", table[field].dtype, (table.real,), blocks)
        rows = cluster.gather(table.real)
        agents[name] = SavedLayer(
            fields=_fields(table), rows=rows, next_id=table.next_id, planned_count=table.planned_count
        )
    if cluster.rank == 0:
        states = {name: layer._state() for name, layer in world.changing.items()}
        for name, state in states.items():
            for part, array in state.items():
                _write_array(folder / f"{name}.{part}.npy", array.dtype, array.shape, [array])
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
        )
        write_whole(folder / CHECKPOINT, record.model_dump_json(indent=1), durable=True)
        kept = {str(each) for each in checkpoint_ticks(results)[-_KEPT:]}
        for old in folder.parent.iterdir():
            if old.name not in kept:
                (old / CHECKPOINT).unlink(missing_ok=True)
                shutil.rmtree(old)
    cluster.gather(None)


class Checkpoint:
    """The newest checkpoint in a results folder.

    Attributes:
        results: That folder.
        record: The checkpoint's JSON record. The arrays are read only by `restore`.
    """

    def __init__(self, results: Path) -> None:
        """Open the newest checkpoint in `results`. Raises a UserError if there is none, or it is damaged or too new."""
        self.results = results
        if not (ticks := checkpoint_ticks(results)):
            raise UserError(f'"{results.name}" holds no checkpoint. Run with --checkpoint-every to get some.')
        self._folder = results / CHECKPOINTS / str(ticks[-1])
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
        ):
            raise UserError("The checkpoint was written by a model with other layers or fields. Use that model.")
        if record.frame != _frame(inputs):
            raise UserError("The checkpoint has another area, cell size, start or step. Use its scenario.")
        if not fork and (record.origin, record.parameters) != (_origin(inputs), _parameters(world, inputs)):
            raise UserError(
                "The model, data, seed, end or parameters have changed since the checkpoint. Undo that, or fork."
            )
        if fork and record.tick >= inputs.clock.ticks:
            raise UserError(f"The checkpoint is at tick {record.tick}, so nothing is left to run. Move the end.")

    def restore(self, world: World, inputs: Inputs, cluster: Cluster) -> None:
        """Put the saved state into `world`, which is loaded but has no agents. Raises a UserError for a damaged file.

        Each rank of `cluster` gets an equal share of the agents, wherever they are in space. A parameter that `inputs`
        gives differently from the saved run keeps its new value.
        """
        record = self.record
        changed = {name for name, given in _parameters(world, inputs).items() if record.parameters.get(name) != given}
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
                    table.append({field: self._array(f"{name}.{field}.{rank}")[span] for field in saved.fields}, REAL)
                first, stop = first - count, stop - count
