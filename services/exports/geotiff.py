"""Aggregates agents in the cells of a grid, and writes grids as the bands of a GeoTIFF."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from life_engine.base.errors import UserError
from life_engine.results.streaming import Box

Statistic = Literal["mean", "sum", "min", "max"]

_MOST_CELLS = 16_000_000  # in one band, which is held in memory
_MOST_BANDS, _MOST_VALUES = 10_000, 2_000_000_000


@dataclass(frozen=True)
class Cells:
    """A grid in the scenario's CRS, given by its north-west corner. Rows run from north to south."""

    west: float
    north: float
    size_x: float
    size_y: float
    width: int
    height: int

    @classmethod
    def over(cls, bounds: Box, size: float) -> Cells:
        """Square cells of `size` that cover `bounds`. Raises UserError if they are too many for one band."""
        west, south, east, north = bounds
        across, down = (max(1.0, round(length / size, 6)) for length in (east - west, north - south))
        if across * down > _MOST_CELLS:
            raise UserError(
                f"Cells of {size:g} are too many: a GeoTIFF has at most {_MOST_CELLS:,}. "
                "Give a larger cell_size, or smaller bounds."
            )
        return cls(west, north, size, size, math.ceil(across), math.ceil(down))

    def window(self, area: Box | None) -> tuple[Cells, tuple[slice, slice]]:
        """The cells that `area` touches, and the slices of their rows and columns in this grid. None gives all.

        Raises UserError if the area lies outside the grid.
        """
        if area is None:
            return self, (slice(None), slice(None))
        columns = np.clip((np.array(area[0::2]) - self.west) / self.size_x, 0, self.width)
        rows = np.clip((self.north - np.array(area[3::-2])) / self.size_y, 0, self.height)
        (left, right), (top, bottom) = ((math.floor(low), math.ceil(high)) for low, high in (columns, rows))
        if left >= right or top >= bottom:
            raise UserError("bounds: they lie outside the scenario. Give them in its CRS.")
        west, north = self.west + left * self.size_x, self.north - top * self.size_y
        inner = Cells(west, north, self.size_x, self.size_y, right - left, bottom - top)
        return inner, (slice(top, bottom), slice(left, right))

    def of(self, batch: pa.RecordBatch) -> NDArray[np.intp]:
        """The number of the cell of each row of `batch`. The grid's outer edges belong to the cells beside them."""
        x, y = (batch[axis].to_numpy(zero_copy_only=False) for axis in "xy")
        column = np.clip(((x - self.west) / self.size_x).astype(np.intp), 0, self.width - 1)
        row = np.clip(((self.north - y) / self.size_y).astype(np.intp), 0, self.height - 1)
        cells: NDArray[np.intp] = row * self.width + column
        return cells


def aggregate_by_cell(
    batches: Iterable[pa.RecordBatch], cells: Cells, field: str | None, statistic: Statistic
) -> NDArray[np.float64]:
    """Count the agents in each cell, or compute a statistic of one of their fields.

    Args:
        batches: The agents, with x, y and the field.
        cells: The grid.
        field: The field, whose NaNs are left out. None counts the agents.
        statistic: What to compute of the field.

    Returns:
        The grid's rows and columns. In an empty cell, a count or a sum is 0, and any other statistic is NaN.
    """
    extreme = {"min": np.fmin, "max": np.fmax}.get(statistic) if field else None
    values = np.full(cells.width * cells.height, np.nan if extreme else 0.0)
    counts = np.zeros(len(values), np.uint32) if field and statistic == "mean" else None
    for batch in batches:
        at = cells.of(batch)
        given = batch[field].to_numpy(zero_copy_only=False).astype(np.float64) if field else np.ones(len(at))
        known = ~np.isnan(given)
        (extreme or np.add).at(values, at[known], given[known])
        if counts is not None:
            np.add.at(counts, at[known], 1)
    if counts is not None:
        with np.errstate(invalid="ignore"):
            values /= counts
    return values.reshape(cells.height, cells.width)


def write_geotiff(
    path: Path, cells: Cells, crs: str | None, names: list[str], bands: Iterable[NDArray[np.float64]]
) -> None:
    """Write a compressed GeoTIFF of float64, with NaN for no data. Raises UserError if it would be too large.

    Args:
        path: The file to write.
        cells: The grid of all bands.
        crs: Its CRS, or None for a plain plane.
        names: The description of each band.
        bands: The values of each band. They are taken one at a time.
    """
    import rasterio

    if len(names) > _MOST_BANDS or len(names) * cells.width * cells.height > _MOST_VALUES:
        raise UserError(f"{len(names):,} bands of this size are too many for one GeoTIFF. Choose fewer ticks.")
    transform = rasterio.Affine(cells.size_x, 0, cells.west, 0, -cells.size_y, cells.north)
    shape = {"width": cells.width, "height": cells.height, "count": len(names), "dtype": "float64", "nodata": np.nan}
    layout = {"tiled": True, "compress": "deflate", "zlevel": 1, "interleave": "band", "bigtiff": "if_safer"}
    with rasterio.open(path, "w", driver="GTiff", crs=crs, transform=transform, **shape, **layout) as tiff:
        for number, (name, band) in enumerate(zip(names, bands, strict=True), 1):
            tiff.write(band[np.newaxis], [number])
            tiff.set_band_description(number, name)
