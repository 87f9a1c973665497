"""The scenario's space: offsets on a torus, headings, and the cells around a position.

`grid` is the address of the scenario's grid block, and `wraps` says whether the world is a torus. `portable`
chooses the engine's own trigonometry.
"""

from __future__ import annotations

import math

from life_engine.kernels import gis, randomness, trigonometry
from life_engine.kernels.cells import wrap
from life_engine.kernels.jit import fallible, primitive
from life_engine.kernels.machine import fixed_float, fixed_int, load_byte
from life_engine.kernels.sensing import shortest

# The cell, the steps to it east and south, the centre's column and row, the radius, 1 for a diamond, and 1 if all cells
# of the square are known to exist.
CellCursor = tuple[int, int, int, int, int, int, int, int]


@primitive
def offset(grid: int, dx: float, dy: float, wraps: bool) -> tuple[float, float]:
    """The offset `dx`, `dy`. On a torus, each part is taken the shorter way round."""
    if not wraps:
        return dx, dy
    width, height = (
        fixed_float(grid, gis.XMAX) - fixed_float(grid, gis.XMIN),
        fixed_float(grid, gis.YMAX) - fixed_float(grid, gis.YMIN),
    )
    return shortest(dx, width), shortest(dy, height)


@fallible
def cells_around(grid: int, x: float, y: float, radius: int, slope: int) -> CellCursor:
    """A cursor that stands before the first cell within `radius` cells of `x`, `y`. `next_cell` moves it.

    A `slope` of 0 gives a square, and 1 gives a diamond. Raises ValueError if the position is outside the bounds, or
    the radius is not from 0 to 10,000.
    """
    width, height = fixed_int(grid, gis.WIDTH), fixed_int(grid, gis.HEIGHT)
    row, column = gis.row_and_column(grid, x, y)
    if row < 0:
        row, column = divmod(gis.cell_at(grid, x, y), width)
    if row < 0 or not 0 <= radius <= 10_000:
        raise ValueError("the position must lie within the bounds, and the radius between 0 and 10,000")
    is_inside = (radius <= column) & (column < width - radius) & (radius <= row) & (row < height - radius)
    return 0, -radius - 1, -radius, column, row, radius, slope, int(is_inside & (fixed_int(grid, gis.CELLS) == 0))


@primitive
def _stepped_to(grid: int, cursor: CellCursor, east: int, south: int, wraps: bool) -> int:
    """The cell so many steps `east` and `south` of the centre, as a cursor holds it, or -1 if it is left out."""
    column, row = cursor[3] + east, cursor[4] + south
    if not cursor[7]:
        width, height, mask = fixed_int(grid, gis.WIDTH), fixed_int(grid, gis.HEIGHT), fixed_int(grid, gis.CELLS)
        if wraps:
            if not (-width < 2 * east <= width and -height < 2 * south <= height):
                return -1  # that cell comes from the other side
            column += width if column < 0 else -width if column >= width else 0
            row += height if row < 0 else -height if row >= height else 0
        if not (0 <= column < width and 0 <= row < height and (mask == 0 or load_byte(mask, row * width + column))):
            return -1
    return (row << 32 | column) & 0x7FFFFFFFFFFFFFFF if east | south else -1


@primitive
def next_cell(grid: int, cursor: CellCursor, wraps: bool) -> CellCursor:
    """Move `cursor` to the next cell. The result's first item is `row << 32 | column`, or -1 after the last.

    The cell in the middle and cells outside the boundary are left out. On a torus, no cell comes twice.
    """
    _, east, south, column, row, radius, slope, is_inside = cursor
    while True:
        east += 1
        if east > radius - slope * abs(south):
            south += 1
            east = slope * abs(south) - radius
        east = max(east, slope * abs(south) - radius)
        if south > radius:
            return -1, east, south, column, row, radius, slope, is_inside
        cell = _stepped_to(grid, cursor, east, south, wraps)
        if cell >= 0:
            return cell, east, south, column, row, radius, slope, is_inside


@primitive
def guess_cell(control: int, grid: int, cursor: CellCursor, attempt: int, wraps: bool) -> CellCursor:
    """The `cursor` on a random cell of its square or diamond, as `Found` asks of a guess at this `attempt`.

    The draw is from the stream in the block `control`.
    """
    _, _, _, column, row, radius, slope, is_inside = cursor
    side, cell = 2 * radius + 1, -2
    if attempt < side * radius:
        drawn = randomness.below(control, (side * side - 1) >> slope) << slope
        drawn += (drawn >= radius * (side + 1)) << slope  # not the centre
        south = int((drawn + 0.5) / side)
        east, south = drawn - south * side - radius, south - radius
        if slope:  # a diamond is every second cell of its square, turned by 45 degrees
            east, south = (east + south) >> 1, (east - south) >> 1
        cell = _stepped_to(grid, cursor, east, south, wraps)
    return cell, 0, 0, column, row, radius, slope, is_inside


@primitive
def centre(grid: int, cursor: CellCursor) -> tuple[float, float]:
    """The x and y of the centre of the cell at which `cursor` stands."""
    size, row, column = fixed_float(grid, gis.CELL_SIZE), cursor[0] >> 32, cursor[0] & 0xFFFFFFFF
    return fixed_float(grid, gis.XMIN) + (column + 0.5) * size, fixed_float(grid, gis.YMAX) - (row + 0.5) * size


@primitive
def heading(degrees: float) -> float:
    """An angle in `degrees` as a heading from 0 up to, but not including, 360."""
    return wrap(degrees, 0.0, 360.0)


@primitive
def direction(degrees: float, portable: bool) -> tuple[float, float]:
    """The offset of length 1 for a heading in `degrees`. It is exact for north, east, south and west."""
    angle = math.radians(degrees)
    east, north = (trigonometry.sin(angle), trigonometry.cos(angle)) if portable else (math.sin(angle), math.cos(angle))
    return (0.0 if abs(east) < 1e-14 else east), (0.0 if abs(north) < 1e-14 else north)


@primitive
def length(way: tuple[float, float]) -> float:
    """The Euclidean length of the offset `way`."""
    return math.sqrt(way[0] * way[0] + way[1] * way[1])


@primitive
def bearing(way: tuple[float, float], default: float, portable: bool) -> float:
    """The heading of the offset `way`, in degrees clockwise from north, or `default` if it has no length."""
    if way[0] == 0.0 and way[1] == 0.0:
        return default
    return heading(math.degrees(trigonometry.atan2(way[0], way[1]) if portable else math.atan2(way[0], way[1])))


@primitive
def is_in_cone(way: tuple[float, float], facing: float, angle: float, portable: bool) -> bool:
    """Whether the offset `way` lies in a cone that is `angle` degrees wide around the heading `facing`."""
    aside = heading(bearing(way, facing, portable) - facing)
    return min(aside, 360.0 - aside) <= 0.5 * angle + 1e-9  # the edge of a cone often runs through cells' centres
