"""The layout of a results folder, and the records in it."""

from __future__ import annotations

import os
from datetime import datetime
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, StringConstraints

from life_engine.layers.agents import Histogram

FORMAT = 1
MANIFEST = "results.json"
INDICATORS = "indicators"
AGENTS = "agents"
CHECKPOINTS = "checkpoints"
PAUSE = "pause"  # a file of this name makes the run write a checkpoint, and end with no summary

Name = Annotated[str, StringConstraints(pattern=r"^\w+$", max_length=200)]  # these become paths and columns


class Seconds(BaseModel):
    compile: float
    init: float
    steps: float


class Summary(BaseModel):
    """How a run ended. An indicator that is NaN or infinite is null in JSON."""

    ticks: int
    state_hash: str
    agents: dict[str, int]
    indicators: dict[str, int | float | Histogram | None]
    seconds: Seconds


class StoredField(BaseModel):
    name: Name
    type: str
    unit: str


class StoredLayer(BaseModel):
    name: Name
    fields: list[StoredField]
    every: int  # stored at each multiple of this, unless it is 0, and at the last tick


class StoredIndicator(BaseModel):
    name: Name
    histogram: bool
    unit: str
    description: str


class Manifest(BaseModel):
    """Rewritten after each chunk. Chunks up to `tick` are whole on all ranks; any later ones are not to be read."""

    format: int = FORMAT
    seed: int
    ranks: int
    crs: str | None
    bounds: tuple[float, float, float, float]
    start: datetime
    end: datetime
    ticks: int
    tick: int
    layers: list[StoredLayer]
    indicators: list[StoredIndicator]
    summary: Summary | None = None

    def stored_ticks(self, layer: StoredLayer) -> list[int]:
        regular = list(range(0, self.tick + 1, layer.every)) if layer.every else []
        return [*regular, self.ticks] if self.tick == self.ticks and self.ticks not in regular[-1:] else regular


def chunk_name(first_tick: int, last_tick: int, rank: int) -> str:
    return f"{first_tick:09}-{last_tick:09}-{rank}.parquet"


def write_whole(path: Path, text: str) -> None:
    """Readers see the old text or the new, never a part."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)
