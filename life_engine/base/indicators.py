"""What an indicator can be, besides a number."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MAX_GRID_CELLS = 1 << 18


@dataclass(frozen=True)
class Histogram:
    """Counts of the values from each edge up to the next. The last bin includes its upper edge."""

    edges: tuple[float, ...]
    counts: tuple[int, ...]


@dataclass(frozen=True)
class Cells:
    """A grid of numbers over the scenario's bounds, row by row from the north-west. None is no data."""

    width: int
    height: int
    values: tuple[float | None, ...]


@dataclass(frozen=True, eq=False)
class Raster:
    """A number for each of the scenario's cells, north row first, with NaN for no data. It is stored in full."""

    values: NDArray[np.float64]


IndicatorValue = int | float | Histogram | Cells
