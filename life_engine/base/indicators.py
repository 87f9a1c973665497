"""What an indicator can be, besides a number."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MAX_GRID_CELLS = 1 << 18


@dataclass(frozen=True)
class Histogram:
    """An indicator's counts of the values from each edge up to the next. The last bin includes its upper edge.

    Attributes:
        edges: In rising order. There is one more edge than there are bins.
        counts: One for each bin.

    Example:
        @indicator
        def sizes(self) -> Histogram:
            return self.trees.histogram(lambda tree: tree.diameter, (0, 10, 50, 200))
    """

    edges: tuple[float, ...]
    counts: tuple[int, ...]


@dataclass(frozen=True)
class Cells:
    """An indicator's coarse grid of numbers over the scenario's bounds.

    Attributes:
        width: The number of columns.
        height: The number of rows.
        values: Row by row from the north-west. None means no data.

    Example:
        @indicator(every=10)
        def crowding(self) -> Cells:
            return self.trees.density(width=32)
    """

    width: int
    height: int
    values: tuple[float | None, ...]


@dataclass(frozen=True, eq=False)
class Raster:
    """An indicator with a number for each of the scenario's cells. It is stored in full.

    Attributes:
        values: An array of the scenario's rows and columns, north row first, with NaN for no data.

    Example:
        @indicator(every=30)
        def grass_map(self) -> Raster:
            return Raster(self.grass.values)
    """

    values: NDArray[np.float64]


IndicatorValue = int | float | Histogram | Cells
