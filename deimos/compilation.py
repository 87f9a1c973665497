"""A compilation: datasets in a scenario's CRS and grid, stored once and never changed. Reading one needs no GDAL."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray
from pydantic import BaseModel

from deimos.options import ReadOptions
from deimos.scenario import Scenario
from life_engine.errors import UserError, did_you_mean
from life_engine.scenario import Grid

FORMAT = 1
MANIFEST = "compilation.json"
MASK = "mask.npy"


class Finding(BaseModel):
    """Something that a user should know about a dataset. An error stops the compilation."""

    severity: Literal["error", "warning"]
    dataset: str
    message: str


class CompiledDataset(BaseModel):
    stem: str  # of its files
    kind: Literal["raster", "table"]
    source: str  # the original's name
    source_hash: str
    options: ReadOptions


class Manifest(BaseModel):
    format: int = FORMAT
    hash: str
    scenario: Scenario
    grid: Grid
    datasets: dict[str, CompiledDataset]
    findings: list[Finding]


@dataclass(frozen=True)
class CompiledTable:
    """`places` has `row`, the number in the original, and where they apply `x`, `y`, `wkb` and `time`."""

    source: str
    attributes: pa.Table
    places: pa.Table


class Compilation:
    def __init__(self, folder: Path) -> None:
        stored = json.loads((folder / MANIFEST).read_bytes())
        if stored["format"] > FORMAT:
            raise UserError(f"This compilation has format {stored['format']}; this MARS reads {FORMAT}. Upgrade it.")
        self.folder = folder
        self.manifest = Manifest.model_validate(stored)

    def mask(self) -> NDArray[np.bool_] | None:
        return np.load(self.folder / MASK, mmap_mode="r") if (self.folder / MASK).exists() else None

    def _dataset(self, name: str, kind: str) -> CompiledDataset:
        datasets = self.manifest.datasets
        if name not in datasets:
            raise UserError(f'There is no dataset "{name}".{did_you_mean(name, datasets)}')
        if datasets[name].kind != kind:
            raise UserError(f'The dataset "{name}" is a {datasets[name].kind}, but a {kind} is needed here.')
        return datasets[name]

    def raster(self, name: str) -> NDArray[np.float64]:
        """Mapped into memory, so that the processes of one host share it."""
        cells: NDArray[np.float64] = np.load(self.folder / f"{self._dataset(name, 'raster').stem}.npy", mmap_mode="r")
        return cells

    def table(self, name: str) -> CompiledTable:
        dataset = self._dataset(name, "table")
        attributes, places = (
            pq.ParquetFile(self.folder / f"{dataset.stem}{part}.parquet").read() for part in ("", ".places")
        )
        return CompiledTable(dataset.source, attributes, places)
