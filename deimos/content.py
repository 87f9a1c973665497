"""What a file holds once it is read, whatever its format."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyproj import CRS
from rasterio import Affine

from life_engine.errors import UserError, did_you_mean


@dataclass
class Raster:
    name: str  # of the file, for messages
    values: NDArray[np.float64]  # NaN where there is no data
    transform: Affine
    crs: CRS | None
    warnings: list[str] = field(default_factory=list)


@dataclass
class Table:
    """Rows of attributes. Geometries are kept beside them, so that no column's name is reserved."""

    name: str
    rows: pa.Table
    geometries: NDArray[np.object_] | None = None
    crs: CRS | None = None
    first_row: int = 1  # the number by which a user knows the first row: in a CSV, its line
    warnings: list[str] = field(default_factory=list)

    def column(self, name: str) -> pa.ChunkedArray:
        if name not in self.rows.column_names:
            raise UserError(f'{self.name} has no column "{name}".{did_you_mean(name, self.rows.column_names)}')
        return self.rows[name]


Content = Raster | Table
