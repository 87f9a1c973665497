"""What a file holds once it is opened, whatever its format. Rows and cells are read in pieces, on demand."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from deimos.description import OwnNodes
from deimos.findings import Finding
from deimos.options import SeriesKind

if TYPE_CHECKING:
    import pyarrow as pa
    from affine import Affine
    from pyproj import CRS

Floats = NDArray[np.float64]
Times = NDArray[np.datetime64]
Cells = NDArray[np.floating[Any]]  # by frame, row and column
Reader = Callable[[Sequence[int], slice, slice], Cells]
Pixels = NDArray[np.uint8]  # by row, column, and red, green, blue and alpha
ColourReader = Callable[[slice, slice, tuple[int, int]], Pixels]
_STRIP_CELLS = 1 << 22
T = TypeVar("T")


class UnevenGrid(Protocol):
    """A grid whose cells do not lie in equal steps."""

    def pixels(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The positions `x` and `y` as columns and rows, with fractions. They are NaN outside the grid."""


def is_nodata(cells: Floats, nodata: float) -> NDArray[np.bool_]:
    """Which `cells` equal `nodata`. A value beyond 1e30 in size is compared with a tolerance."""
    is_rounded = abs(nodata) > 1e30  # the limit of 32 bits, which programs write to different digits
    found: NDArray[np.bool_] = np.isclose(cells, nodata, rtol=1e-5) if is_rounded else cells == nodata
    return found


@dataclass(frozen=True)
class Timeline:
    """The times of a stack's grids as the file gives them, and what it says about their meaning.

    Attributes:
        times: They ascend.
        zoned: Whether the times have been brought to UTC from a zone that the file names.
        zone: The zone of times that name none, unless an option gives one. None: the scenario's.
        bounds: The start and the end of each grid's period, in two columns. For a running total, the start is the
            moment from which it counts.
        in_calendar: Whether the grids are those of days, months or years, whatever the hour of their times.
        series: What the values are.
    """

    times: Times
    zoned: bool = False
    zone: str | None = None
    bounds: Times | None = None
    in_calendar: bool = False
    series: SeriesKind | None = None

    def take(self, positions: NDArray[np.intp]) -> Timeline:
        """The timeline of the grids at `positions`."""
        bounds = None if self.bounds is None else self.bounds[positions]
        return replace(self, times=self.times[positions], bounds=bounds)


def frame_by_frame(window: Callable[[int, slice, slice], Floats]) -> Reader:
    """A Raster's `cells`, from a function that reads the `window` of one frame."""

    def cells(frames: Sequence[int], rows: slice, columns: slice) -> Floats:
        windows = [window(frame, rows, columns) for frame in frames]
        return windows[0][None] if len(windows) == 1 else np.stack(windows)

    return cells


@dataclass
class Raster:
    """One grid, or a stack of grids of one shape, each of which is that of a given time."""

    name: str  # of the file, for messages
    width: int
    height: int
    transform: Affine
    crs: CRS | None
    cells: Reader  # a copy of the rows and columns of some frames, in 32 or 64 bits, with NaN for no data
    findings: list[Finding] = field(default_factory=list)
    timeline: Timeline | None = None  # of a stack
    frames: Sequence[int] = (0,)  # the frame at each time
    bands: int = 1
    unit: str | None = None
    has_palette: bool = False
    fits_32_bits: bool = False  # every value does, exactly
    only_time: Timeline | None = None  # of a single grid, by which it can join others in a stack
    uneven: UnevenGrid | None = (
        None  # where `transform` gives only the extent, as the cells differ in size or direction
    )
    colours: ColourReader | None = None  # of an image: its rows and columns as they look, brought to a shape

    def window(self, frame: int, rows: slice, columns: slice) -> Floats:
        """A copy of the `rows` and `columns` of `frame`."""
        return np.asarray(self.cells([frame], rows, columns)[0], np.float64)

    def strips(self) -> Iterator[slice]:
        """The rows in strips, from the first on, so that a grid need never be held whole."""
        step = max(1, _STRIP_CELLS // self.width)
        return (slice(first, min(first + step, self.height)) for first in range(0, self.height, step))

    def blocks(self, frames: Sequence[int], rows: slice) -> Iterator[Cells]:
        """The whole `rows` of the `frames`, several frames at a time."""
        step = max(1, _STRIP_CELLS // (self.width * (rows.stop - rows.start)))
        for first in range(0, len(frames), step):
            yield self.cells(frames[first : first + step], rows, slice(0, self.width))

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
    stated: dict[str, Any] = field(default_factory=dict)  # options that the file gives itself; a pass may add some
    own_nodes: OwnNodes | None = None  # if its rows are the edges of a network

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
    offer: Finding | None = None  # how its files could be one stack, or why they are not
    about: dict[str, str] = field(default_factory=dict)  # what a layer holds, in a few words
    findings: list[Finding] = field(default_factory=list)  # on the file as a whole
    usual: str | None = None  # the layer that a scenario takes if none is named


Content = Raster | Table | Collection
