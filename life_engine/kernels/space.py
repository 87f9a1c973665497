"""The scenario's space: offsets on a torus, and the cells around a position."""

from __future__ import annotations

import math

from life_engine.kernels import gis
from life_engine.kernels.jit import fallible, primitive
from life_engine.kernels.machine import fixed_float, fixed_int, load_byte
from life_engine.kernels.sensing import shortest

# The cell, the steps to it east and north, the centre's column and row, the radius, and 1 for a diamond.
CellCursor = tuple[int, int, int, int, int, int, int]


@primitive
def offset(grid: int, dx: float, dy: float, wraps: bool) -> tuple[float, float]:
    if not wraps:
        return dx, dy
    width, height = (
        fixed_float(grid, gis.XMAX) - fixed_float(grid, gis.XMIN),
        fixed_float(grid, gis.YMAX) - fixed_float(grid, gis.YMIN),
    )
    return shortest(dx, width), shortest(dy, height)


@fallible
def cells_around(grid: int, x: float, y: float, radius: int, slope: int) -> CellCursor:
    cell, width = gis.cell_at(grid, x, y), fixed_int(grid, gis.WIDTH)
    if cell < 0 or not 0 <= radius <= 10_000:
        raise ValueError("the position must lie within the bounds, and the radius between 0 and 10,000")
    row = int(cell / width)  # quicker than a division of whole numbers, and exact for any grid that fits in memory
    return 0, -radius - 1, -radius, cell - row * width, row, radius, slope


@primitive
def next_cell(grid: int, cursor: CellCursor, wraps: bool) -> CellCursor:
    _, east, south, centre_column, centre_row, radius, slope = cursor
    width, height, mask = fixed_int(grid, gis.WIDTH), fixed_int(grid, gis.HEIGHT), fixed_int(grid, gis.CELLS)
    while True:
        east += 1
        if east > radius - slope * abs(south):
            south += 1
            east = slope * abs(south) - radius
        east = max(east, slope * abs(south) - radius)
        if south > radius:
            return -1, east, south, centre_column, centre_row, radius, slope
        column, row = centre_column + east, centre_row + south
        if wraps:
            if not (-width < 2 * east <= width and -height < 2 * south <= height):
                continue  # that cell comes from the other side
            column += width if column < 0 else -width if column >= width else 0
            row += height if row < 0 else -height if row >= height else 0
        within = (east != 0 or south != 0) and 0 <= column < width and 0 <= row < height
        if within and (mask == 0 or load_byte(mask, row * width + column)):
            return row << 32 | column, east, south, centre_column, centre_row, radius, slope


@primitive
def centre(grid: int, cursor: CellCursor) -> tuple[float, float]:
    size, row, column = fixed_float(grid, gis.CELL_SIZE), cursor[0] >> 32, cursor[0] & 0xFFFFFFFF
    return fixed_float(grid, gis.XMIN) + (column + 0.5) * size, fixed_float(grid, gis.YMAX) - (row + 0.5) * size


@primitive
def length(way: tuple[float, float]) -> float:
    return math.sqrt(way[0] * way[0] + way[1] * way[1])
