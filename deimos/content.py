"""What a file holds once it is opened, whatever its format. Rows and cells are read in pieces, on demand."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import NDArray

from deimos.findings import Finding

if TYPE_CHECKING:
    import pyarrow as pa
    from affine import Affine
    from pyproj import CRS

Floats = NDArray[np.float64]
Times = NDArray[np.datetime64]
_STRIP_CELLS = 1 << 22
T = TypeVar("T")


def is_nodata(cells: Floats, nodata: float) -> NDArray[np.bool_]:
    """Which `cells` equal `nodata`. A value beyond 1e30 in size is compared with a tolerance."""
    is_rounded = abs(nodata) > 1e30  # the limit of 32 bits, which programs write to different digits
    found: NDArray[np.bool_] = np.isclose(cells, nodata, rtol=1e-5) if is_rounded else cells == nodata
    return found


@dataclass
class Raster:
    """One grid, or a stack of grids of one shape, each of which is valid from a given time."""

    name: str  # of the file, for messages
    width: int
    height: int
    transform: Affine
    crs: CRS | None
    window: Callable[[int, slice, slice], Floats]  # a copy of a frame's rows and columns, NaN for no data
    findings: list[Finding] = field(default_factory=list)
    times: Times | None = None  # ascending
    frames: Sequence[int] = (0,)  # the frame at each time
    zoned: bool = False  # the times are UTC
    bands: int = 1
    unit: str | None = None
    has_palette: bool = False

    def strips(self, frame: int) -> Iterator[Floats]:
        """The grid number `frame` in strips of whole rows, from the first row on, so that it is never held whole."""
        step = max(1, _STRIP_CELLS // self.width)
        for first in range(0, self.height, step):
            yield self.window(frame, slice(first, min(first + step, self.height)), slice(0, self.width))

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The rectangle around the raster, as xmin, ymin, xmax, ymax in its own CRS."""
        corners = [self.transform @ (column, row) for column in (0, self.width) for row in (0, self.height)]
        xs, ys = zip(*corners, strict=True)
        return min(xs), min(ys), max(xs), max(ys)


@dataclass
class Batch:
    """Consecutive rows of a table. Geometries are kept beside the attributes, so that no column name is reserved."""

    columns: dict[str, pa.Array]
    rows: NDArray[np.int64]  # the numbers by which a user knows them: in a CSV, those that a spreadsheet shows
    wkb: pa.Array | None = None


@dataclass
class Table:
    """Rows that are read in batches. Each call of `batches` starts a new pass, and gives at least one batch.

    After a pass, `settled` returns False if a column's type had to change. The table must then be read again.
    """

    name: str
    batches: Callable[[], Iterator[Batch]]
    crs: CRS | None = None
    findings: list[Finding] = field(default_factory=list)
    settled: Callable[[], bool] = lambda: True
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)  # of stations that have a column each

    def read(self, take: Callable[[Iterator[Batch]], T]) -> T:
        """Call `take` with all batches, again and again until no column changes its type. Return its last result."""
        while True:
            taken = take(self.batches())
            if self.settled():
                return taken


@dataclass
class Collection:
    """The layers of a GeoPackage, the sheets of a workbook, the variables of a NetCDF file, or a zip's files."""

    name: str
    layers: dict[str, Callable[[], Content]]


Content = Raster | Table | Collection
