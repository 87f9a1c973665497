"""Reads a results folder, also while its run is still writing. A model wrote it, so nothing in it is trusted."""

from __future__ import annotations

import io
import json
import re
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.dataset as ds

from life_engine.errors import UserError, did_you_mean
from life_engine.results.manifest import AGENTS, FORMAT, INDICATORS, MANIFEST, Manifest, StoredLayer

_CHUNK = re.compile(r"([0-9]{9,18})-([0-9]{9,18})-[0-9]+\.parquet")
_MAX_RECORD_BYTES = 16 << 20


def is_own_file(path: Path, folder: Path) -> bool:
    """Whether a path is a regular file that no link leads out of a folder."""
    return path.is_file() and path.resolve() == folder.resolve() / path.relative_to(folder)


def read_record(folder: Path, name: str) -> bytes | None:
    """A small file that a run wrote, if it is there."""
    if not is_own_file(folder / name, folder):
        return None
    with (folder / name).open("rb") as file:
        return file.read(_MAX_RECORD_BYTES)


def read_manifest(folder: Path) -> Manifest | None:
    """None until the first chunk is whole."""
    if (text := read_record(folder, MANIFEST)) is None:
        return None
    try:
        if (version := json.loads(text)["format"]) > FORMAT:
            raise UserError(f"These results have format {version}, and this MARS reads up to {FORMAT}. Upgrade it.")
        return Manifest.model_validate_json(text)
    except (ValueError, KeyError, TypeError):
        raise UserError(f"{MANIFEST} is damaged, so these results cannot be read.") from None


class Results:
    """The results as they stood when this object was made."""

    def __init__(self, folder: Path) -> None:
        manifest = read_manifest(folder)
        if manifest is None:
            raise UserError(f'"{folder.name}" holds no results. Give the folder that `mars run --out` wrote.')
        self.folder = folder
        self.manifest = manifest

    def layer(self, name: str) -> StoredLayer:
        layers = {layer.name: layer for layer in self.manifest.layers}
        if name not in layers:
            raise UserError(f'The results have no layer "{name}".{did_you_mean(name, layers)}')
        return layers[name]

    def stored_tick(self, layer: str, tick: int | None = None) -> int:
        """Check that a layer was stored at a tick. None stands for the latest."""
        ticks = self.manifest.stored_ticks(self.layer(layer))
        if not ticks:
            raise UserError(f'The layer "{layer}" is stored only at the last tick, which the run has not reached.')
        if tick is None:
            return ticks[-1]
        if tick not in ticks:
            nearest = min(ticks, key=lambda stored: abs(stored - tick))
            raise UserError(f'The layer "{layer}" was not stored at tick {tick}. The nearest stored tick is {nearest}.')
        return tick

    def _chunks(self, folder: Path, first: int, last: int) -> list[str]:
        spans = ((path, _CHUNK.fullmatch(path.name)) for path in sorted(folder.iterdir()))
        return [
            str(path)
            for path, span in spans
            if span
            and int(span[1]) <= last
            and first <= int(span[2]) <= self.manifest.tick
            and is_own_file(path, self.folder)
        ]

    def indicators(self, first_tick: int = 0) -> pa.Table:
        """A row for each tick. An indicator is null where it was not due."""
        chunks = self._chunks(self.folder / INDICATORS, min(first_tick, self.manifest.tick), self.manifest.tick)
        return ds.dataset(chunks, format="parquet").to_table(filter=pc.field("tick") >= first_tick)

    def agents(self, layer: str, tick: int) -> ds.Dataset:
        """A layer's rows at one tick, not yet read, in no fixed order."""
        folder = self.folder / AGENTS / self.layer(layer).name
        empty = [str(folder / "schema.parquet")] if is_own_file(folder / "schema.parquet", self.folder) else []
        return ds.dataset(self._chunks(folder, tick, tick) or empty, format="parquet").filter(pc.field("tick") == tick)

    def agents_csv(self, layer: str, ticks: list[int]) -> Iterator[bytes]:
        """Sorted by tick and id, so that the text is the same for any number of ranks."""
        header = True
        with duckdb.connect(config={"memory_limit": "1GB", "temp_directory": _spill_folder()}) as database:
            for tick in ticks:
                rows = self.agents(layer, tick)
                if header:
                    yield csv_text(rows.schema.empty_table(), header=True)
                    header = False
                database.register("agents", rows.scanner().to_reader())
                for batch in database.sql("select * from agents order by #3").to_arrow_reader(1 << 16):
                    yield csv_text(batch.rename_columns(rows.schema.names), header=False)

    def indicators_csv(self) -> bytes:
        """The indicators that are numbers."""
        numbers = [indicator.name for indicator in self.manifest.indicators if not indicator.histogram]
        return csv_text(self.indicators().select(["tick", "time", *numbers]), header=True)


def _spill_folder() -> str:
    return str(Path(tempfile.gettempdir()) / f"mars-sort-{uuid.uuid4().hex}")  # DuckDB makes and removes it


def csv_text(rows: pa.Table | pa.RecordBatch, *, header: bool) -> bytes:
    """Every text in results is a Python name, so none needs quotes or can start a formula."""
    text = io.BytesIO()
    if header:
        text.write(",".join(rows.schema.names).encode() + b"\n")
    pyarrow.csv.write_csv(rows, text, pyarrow.csv.WriteOptions(include_header=False, quoting_style="none"))
    return text.getvalue()
