"""Writes what a coupled run records as ordinary results: outlets become indicators, and models store their agents."""

from __future__ import annotations

import hashlib
import itertools
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel

from life_engine.base.indicators import Cells
from life_engine.base.inputs import Inputs
from life_engine.base.scenario import Grid
from life_engine.coupling.clients.wire import Values
from life_engine.coupling.conduits.regridding import Floats, Regridding
from life_engine.coupling.description.definition import ResultTable
from life_engine.coupling.description.scales import End, Scale
from life_engine.distribution.cluster import Cluster
from life_engine.results import manifest
from life_engine.results.manifest import RunWarning, Seconds, StoredIndicator, StoredLayer, Summary
from life_engine.results.planning import empty_manifest
from life_engine.results.records import read_record
from life_engine.results.writer import ResultWriter

_MOST_FIELDS, _MOST_NUMBERS = 100, 100_000  # how many messages of one outlet are stored by default
_MOST_CHUNK_ROWS = 1 << 18


class _Field(NamedTuple):
    """A field that is stored as Cells are, but whose values stay an array, with NaN for no data."""

    width: int
    height: int
    values: Floats


class ModelLayers(BaseModel):
    """The agent layers of a LIFE kernel, their sizes and its warnings, which it passes to the recorder in a file."""

    layers: list[StoredLayer]
    counts: dict[str, int]
    warnings: list[RunWarning] = []

    @staticmethod
    def file(kernel: str) -> str:
        """The path of the file that `kernel` writes, relative to the results folder."""
        return f"{manifest.AGENTS}/{kernel}.json"


class Track:
    """One recorded outlet. One thread adds to `values` in `follow`, and the recorder's thread removes them.

    Args:
        name: The name of the indicator that it becomes.
        table: Its settings in the coupling file.
        end: The outlet.
        scenario: The scenario's scale, whose ticks the values are stored at.
    """

    def __init__(self, name: str, table: ResultTable, end: End, scenario: Scale) -> None:
        self.end, self._width, self._scenario = end, table.width, scenario
        ticks = table.every or math.ceil(scenario.steps / (_MOST_FIELDS if end.port.shape else _MOST_NUMBERS))
        self.every = max(1, ticks * scenario.step // end.period)  # messages
        grid = end.grid
        self.stored = StoredIndicator(
            name=name,
            histogram=False,
            grid=bool(end.port.shape),
            unit=end.port.unit,
            description=table.description,
            cell_size=grid.cell_size * self._block_side(grid.height, grid.width) if grid else None,
        )
        self.type = Cells if end.port.shape else float if end.port.type.startswith("float") else int
        self.values: dict[int, Any] = {}  # by tick
        self.complete_until = 0  # no more values will come for the ticks up to this one
        self.last: Values = np.zeros(0)

    def follow(self, messages: Iterable[Values]) -> None:
        """Keep the outlet's `messages` by tick. Blocks until they have ended.

        A message shows the end of its period, and belongs to the first tick that has reached that time.
        """
        total, scenario = self.end.messages, self._scenario
        numbers = itertools.chain(range(self.every, total, self.every), [total])
        ticks = (math.ceil(number * self.end.period / scenario.step) for number in numbers)
        tick = next(ticks)
        self.complete_until = tick - 1
        for values in messages:
            if tick <= scenario.steps:
                self.last, self.values[tick] = values, self._cells(values) if values.shape else values.item()
                tick = next(ticks, scenario.steps + 1)
                self.complete_until = tick - 1
        self.complete_until = scenario.steps

    def _block_side(self, height: int, width: int) -> int:
        """How many of a field's cells lie along the side of a stored one."""
        return max(math.ceil(width / self._width), math.ceil(height / 512))

    def _cells(self, values: Values) -> _Field:
        """A field of vectors is stored as their lengths, and a large one as the means of blocks."""
        cells = np.asarray(np.atleast_2d(values), np.float64)
        if cells.ndim > 2:
            parts = cells.reshape(-1, *cells.shape[-2:])
            cells = np.sqrt(np.einsum("kyx,kyx->yx", parts, parts))
        height, width = cells.shape
        if (side := self._block_side(height, width)) > 1:
            if height % side or width % side or np.isnan(cells).any():
                cells = Regridding(Grid(0, 0, width, height, 1), Grid(0, 0, width, height, side))(cells)
            else:  # the same, several times faster
                cells = cells.reshape(-1, side, width).mean(axis=1).reshape(height // side, -1, side).mean(axis=2)
        return _Field(cells.shape[1], cells.shape[0], cells.ravel())


class Recorder:
    """Writes the results of a coupled run.

    Args:
        folder: The results folder.
        inputs: The run's inputs, at the scenario's scale.
        tracks: The recorded outlets.
        models: The names of the kernels that are LIFE models.
        processes: How many processes the manifest reports.
    """

    def __init__(self, folder: Path, inputs: Inputs, tracks: list[Track], models: list[str], processes: int) -> None:
        self._folder, self._clock, self._tracks, self._models = folder, inputs.clock, tracks, models
        self._written = -1
        planned = empty_manifest(inputs, processes)
        planned.indicators = [track.stored for track in tracks]
        kinds = {track.stored.name: track.type for track in tracks}
        self._writer = ResultWriter(folder, planned, inputs, Cluster(), indicators=kinds)

    def _layers(self) -> list[ModelLayers]:
        """Read the models' agent layers. A model on a host that does not share this folder is left out."""
        texts = (read_record(self._folder, ModelLayers.file(kernel)) for kernel in self._models)
        return [ModelLayers.model_validate_json(text) for text in texts if text]

    def _take_warnings(self) -> None:
        known = self._writer.manifest.warnings
        known += [each for model in self._layers() for each in model.warnings if each not in known]

    def commit(self, reached: int) -> None:
        """Store and make readable the ticks that all tracks have completed, up to the tick `reached`."""
        tick = min([reached, *(track.complete_until for track in self._tracks)])
        if tick <= self._written:
            return
        if self._written < 0:
            self._writer.manifest.layers = [layer for model in self._layers() for layer in model.layers]
        self._take_warnings()
        for first in range(self._written + 1, tick + 1, _MOST_CHUNK_ROWS):
            for each in range(first, min(first + _MOST_CHUNK_ROWS, tick + 1)):
                values = {track.stored.name: track.values.pop(each, None) for track in self._tracks}
                self._writer.record_indicators(each, values)
            self._writer.commit()
        self._written = tick

    def finish(self, states: dict[str, str], seconds: Seconds) -> Summary:
        """Commit the remaining ticks, and publish and return the run's summary, with `seconds` as its timings.

        `states` has the digest of each kernel's last state. The run's hash covers these and each track's last message.
        """
        digest = hashlib.sha256(repr(sorted(states.items())).encode())
        for track in self._tracks:
            digest.update(track.last.tobytes())
        summary = Summary(
            ticks=self._clock.ticks,
            state_hash=digest.hexdigest(),
            agents={name: count for model in self._layers() for name, count in model.counts.items()},
            indicators={
                track.stored.name: None if track.last.shape else track.last.item()
                for track in self._tracks
                if not track.stored.grid
            },
            seconds=seconds,
        )
        self.commit(self._clock.ticks)
        self._take_warnings()
        summary.warnings = self._writer.manifest.warnings
        self._writer.publish(summary)
        return summary
