"""Writes what a coupled run records as ordinary results: outlets become indicators, and models store their agents."""

from __future__ import annotations

import hashlib
import itertools
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel

from life_engine.coupling.definition import ResultTable
from life_engine.coupling.regridding import Regridding
from life_engine.coupling.scales import End, Scale
from life_engine.coupling.wire import Values
from life_engine.inputs import Inputs
from life_engine.results import manifest
from life_engine.results.manifest import Manifest, Seconds, StoredIndicator, StoredLayer, Summary
from life_engine.results.records import read_record
from life_engine.scenario import Grid

_MOST_FIELDS, _MOST_NUMBERS = 100, 100_000  # that are stored of one outlet, unless the coupling file says
_MOST_CHUNK_ROWS = 1 << 18
_CELLS = pa.struct({"width": pa.int64(), "height": pa.int64(), "values": pa.list_(pa.float64())})


class ModelLayers(BaseModel):
    """What a model that is a kernel tells the recorder of its agents."""

    layers: list[StoredLayer]
    counts: dict[str, int]

    @staticmethod
    def file(kernel: str) -> str:
        return f"{manifest.AGENTS}/{kernel}.json"


class Track:
    """One recorded outlet. One thread follows it, and another takes its values away."""

    def __init__(self, name: str, table: ResultTable, end: End, scenario: Scale) -> None:
        self.end, self._width, self._scenario = end, table.width, scenario
        ticks = table.every or math.ceil(scenario.steps / (_MOST_FIELDS if end.port.shape else _MOST_NUMBERS))
        self.every = max(1, ticks * scenario.step // end.period)  # messages
        self.stored = StoredIndicator(
            name=name, histogram=False, grid=bool(end.port.shape), unit=end.port.unit, description=table.description
        )
        self.type = _CELLS if end.port.shape else pa.float64() if end.port.type.startswith("float") else pa.int64()
        self.values: dict[int, Any] = {}  # by tick
        self.whole_until = 0
        self.last: Values = np.zeros(0)

    def follow(self, messages: Iterable[Values]) -> None:
        """A message shows the end of its period, and belongs to the first tick that has reached that."""
        total, scenario = self.end.messages, self._scenario
        numbers = itertools.chain(range(self.every, total, self.every), [total])
        ticks = (math.ceil(number * self.end.period / scenario.step) for number in numbers)
        tick = next(ticks)
        self.whole_until = tick - 1
        for values in messages:
            if tick <= scenario.steps:
                self.last, self.values[tick] = values, self._cells(values) if values.shape else values.item()
                tick = next(ticks, scenario.steps + 1)
                self.whole_until = tick - 1
        self.whole_until = scenario.steps

    def _cells(self, values: Values) -> dict[str, Any]:
        """A field of vectors is stored as their lengths, and a large one as the means of blocks."""
        cells = np.asarray(np.atleast_2d(values), np.float64)
        if cells.ndim > 2:
            parts = cells.reshape(-1, *cells.shape[-2:])
            cells = np.sqrt(np.einsum("kyx,kyx->yx", parts, parts))
        height, width = cells.shape
        if (side := max(math.ceil(width / self._width), math.ceil(height / 512))) > 1:
            if height % side or width % side or np.isnan(cells).any():
                cells = Regridding(Grid(0, 0, width, height, 1), Grid(0, 0, width, height, side))(cells)
            else:  # the same, several times faster
                cells = cells.reshape(-1, side, width).mean(axis=1).reshape(height // side, -1, side).mean(axis=2)
        return {"width": cells.shape[1], "height": cells.shape[0], "values": cells.ravel()}


class Recorder:
    def __init__(self, folder: Path, inputs: Inputs, tracks: list[Track], models: list[str], processes: int) -> None:
        self._folder, self._clock, self._tracks, self._models = folder, inputs.clock, tracks, models
        self._written = -1
        self._manifest = Manifest(
            seed=inputs.seed,
            ranks=processes,
            crs=inputs.crs,
            bounds=inputs.grid.bounds,
            start=inputs.clock.start,
            end=inputs.clock.time(inputs.clock.ticks),
            ticks=inputs.clock.ticks,
            tick=0,
            layers=[],
            indicators=[track.stored for track in tracks],
        )
        (folder / manifest.INDICATORS).mkdir(parents=True, exist_ok=True)

    def _layers(self) -> list[ModelLayers]:
        """A model on a host that does not share this folder has told nothing."""
        texts = (read_record(self._folder, ModelLayers.file(kernel)) for kernel in self._models)
        return [ModelLayers.model_validate_json(text) for text in texts if text]

    def commit(self, reached: int, summary: Summary | None = None) -> None:
        """Make all readable that is whole, up to the tick that the kernels have reached."""
        tick = min([reached, *(track.whole_until for track in self._tracks)])
        if tick <= self._written:
            return
        if self._written < 0:
            self._manifest.layers = [layer for told in self._layers() for layer in told.layers]
        for first in range(self._written + 1, tick + 1, _MOST_CHUNK_ROWS):
            self._write(range(first, min(first + _MOST_CHUNK_ROWS, tick + 1)))
        self._manifest.tick = self._written = tick
        self._manifest.summary = summary
        manifest.write_whole(self._folder / manifest.MANIFEST, self._manifest.model_dump_json(indent=1))

    def _write(self, ticks: range) -> None:
        numbers = np.arange(ticks.start, ticks.stop)
        step = np.timedelta64(self._clock.step_milliseconds, "ms")
        columns = {"tick": pa.array(numbers), "time": pa.array(np.datetime64(self._clock.start, "ms") + numbers * step)}
        for track in self._tracks:
            values = [track.values.pop(tick, None) for tick in ticks]
            columns[track.stored.name] = pa.array(values, track.type, from_pandas=track.stored.grid)
        path = self._folder / manifest.INDICATORS / manifest.chunk_name(ticks[0], ticks[-1], 0)
        pq.write_table(pa.table(columns), partial := path.with_name(f".{path.name}"), use_dictionary=False)
        partial.replace(path)

    def finish(self, states: dict[str, str], seconds: Seconds) -> Summary:
        """The hash covers each kernel's last state and each recorded outlet's last message."""
        digest = hashlib.sha256(repr(sorted(states.items())).encode())
        for track in self._tracks:
            digest.update(track.last.tobytes())
        summary = Summary(
            ticks=self._clock.ticks,
            state_hash=digest.hexdigest(),
            agents={name: count for told in self._layers() for name, count in told.counts.items()},
            indicators={
                track.stored.name: None if track.last.shape else track.last.item()
                for track in self._tracks
                if not track.stored.grid
            },
            seconds=seconds,
        )
        self.commit(self._clock.ticks, summary)
        return summary
