"""Stores the indicators that give a Raster: a Parquet file with one column for each tick that is stored.

`folder` is the results folder, and `raster` is the raster's entry in the manifest.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from life_engine.base.arrays import arrow_of
from life_engine.base.errors import UserError
from life_engine.base.inputs import Inputs, LayerOutput
from life_engine.results.manifest import INDICATORS, MOST_STORED_TICKS, StoredRaster, chunk_name
from life_engine.results.records import is_own_file

_MOST_TIMES, _MOST_VALUES = 500, 50_000_000  # of one raster in a run, unless a SimConfig says how often
_MOST_CELLS = 2**31
_GROUP = 1 << 17


def plan_raster(name: str, unit: str, description: str, least_every: int, inputs: Inputs) -> StoredRaster:
    """Decide how often a raster is stored, and give its entry for the manifest.

    Args:
        name: The indicator's name.
        unit: The unit of its values.
        description: What it shows.
        least_every: The fewest ticks between stored states, unless the SimConfig says how often to store it.
        inputs: The run's scenario, and what its SimConfig says to store.

    Raises:
        UserError: It would be stored too many times.
    """
    grid, ticks, every = inputs.grid, inputs.clock.ticks, inputs.output.get(name, LayerOutput()).every
    if every is None:
        every = max(least_every, -(-ticks // min(max(_MOST_VALUES // (grid.width * grid.height), 1), _MOST_TIMES)))
    if every and ticks // every > MOST_STORED_TICKS:
        raise UserError(f'"{name}" would be stored more than {MOST_STORED_TICKS:,} times. Raise its `every`.')
    shape = {"width": grid.width, "height": grid.height, "cell_size": grid.cell_size}
    return StoredRaster(name=name, unit=unit, description=description, every=every, **shape)


def _path(folder: Path, raster: StoredRaster, tick: int) -> Path:
    return folder / INDICATORS / raster.name / chunk_name(tick, tick, 0)


def write_cells(folder: Path, raster: StoredRaster, tick: int, cells: NDArray[np.float64]) -> None:
    """Store the `cells` of `tick`, north row first. Readers never see a part of the file."""
    path, column = _path(folder, raster, tick), arrow_of(cells.astype(np.float64, copy=False).reshape(-1))
    path.parent.mkdir(parents=True, exist_ok=True)
    options = {"compression": "zstd", "use_dictionary": False, "write_statistics": False, "row_group_size": _GROUP}
    pq.write_table(pa.Table.from_arrays([column], ["value"]), partial := path.with_name(f".{path.name}"), **options)
    partial.replace(path)


def read_cells(folder: Path, raster: StoredRaster, tick: int) -> NDArray[np.float64]:
    """The cells at `tick`, north row first.

    A model wrote the file, so it is not trusted. Raises UserError if it is damaged or missing.
    """
    path, count = _path(folder, raster, tick), raster.width * raster.height
    try:
        if is_own_file(path, folder) and count <= _MOST_CELLS:
            with pq.ParquetFile(path) as file:
                if file.metadata.num_rows == count and file.schema_arrow.types == [pa.float64()]:
                    return np.asarray(file.read().column(0).to_numpy()).reshape(raster.height, raster.width)
    except (pa.ArrowException, OSError, ValueError):
        pass
    raise UserError(f'The raster "{raster.name}" of tick {tick} is damaged or missing, so it cannot be read.')
