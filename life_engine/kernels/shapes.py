"""Statistics of the cells or features that a shape meets.

The shape's corners are first put into an array, whose address is in the block `scratch`. `count` is their number, and
`shape` is POINTS, LINE or POLYGON. Values that are NaN are left out.
"""

from __future__ import annotations

import math

from life_engine.kernels import gis
from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.machine import fixed_float, fixed_int, load_float, store_float

POINTS, LINE, POLYGON = range(3)
MAX_CORNERS = 100_000

Running = tuple[int, float, float, float]  # count, total, least and greatest
Segment = tuple[float, float, float, float]


@fallible
def put_corner(scratch: int, number: int, x: float, y: float) -> None:
    """Store `x` and `y` as the corner with this `number`. Raises ValueError if not finite, or if there is no room."""
    if number >= MAX_CORNERS or not abs(x) + abs(y) < 1e150:
        raise ValueError("a shape has at most 100,000 points, each a pair of finite numbers")
    store_float(fixed_int(scratch, 0), 2 * number, x)
    store_float(fixed_int(scratch, 0), 2 * number + 1, y)


@primitive
def _with(running: Running, value: float) -> Running:
    count, total, low, high = running
    return running if value != value else (count + 1, total + value, min(low, value), max(high, value))


@primitive
def _side(corners: int, count: int, shape: int, number: int) -> Segment:
    """The side that begins at a corner. Where none does, it has no length."""
    end = number if shape == POINTS else number + 1 if number + 1 < count else 0 if shape == POLYGON else number
    return (
        load_float(corners, 2 * number),
        load_float(corners, 2 * number + 1),
        load_float(corners, 2 * end),
        load_float(corners, 2 * end + 1),
    )


@primitive
def _box(corners: int, count: int) -> Segment:
    west, south, east, north = math.inf, math.inf, -math.inf, -math.inf
    for number in range(count):
        x, y = load_float(corners, 2 * number), load_float(corners, 2 * number + 1)
        west, south, east, north = min(west, x), min(south, y), max(east, x), max(north, y)
    return west, south, east, north


@primitive
def _encloses(corners: int, count: int, x: float, y: float) -> bool:
    inside = False
    for number in range(count):
        x0, y0, x1, y1 = _side(corners, count, POLYGON, number)
        if (y0 > y) != (y1 > y) and x < x0 + (y - y0) / (y1 - y0) * (x1 - x0):
            inside = not inside
    return inside


@primitive
def _next_border(start: float, change: float, share: float, cells: int) -> float:
    """The share of a side at which it next passes from cell to cell along one axis, in units of cells."""
    here = start + share * change
    border = (
        max(math.floor(min(here, 4e9)) + 1.0, 0.0)
        if change > 0.0
        else min(math.ceil(max(here, -4e9)) - 1.0, float(cells))
    )
    if change != 0.0 and (border - start) / change <= share:  # rounding left it on the border
        border += math.copysign(1.0, change)
    return (border - start) / change if change != 0.0 and 0.0 <= border <= cells else 1.0


@kernel
def over_raster(grid: int, scratch: int, count: int, shape: int) -> Running:
    """The count, total, least and greatest of the values of the raster `grid` that the shape meets.

    A polygon meets the cells whose centres it holds, and a line those that it passes through. Each point counts its
    cell.
    """
    corners, running = fixed_int(scratch, 0), (0, 0.0, math.inf, -math.inf)
    xmin, ymax, size = fixed_float(grid, gis.XMIN), fixed_float(grid, gis.YMAX), fixed_float(grid, gis.CELL_SIZE)
    width, height, cells = fixed_int(grid, gis.WIDTH), fixed_int(grid, gis.HEIGHT), fixed_int(grid, gis.CELLS)
    if shape == POLYGON:
        west, south, east, north = _box(corners, count)
        for row in range(
            int(min(max((ymax - north) / size, 0.0), height)), int(min(max((ymax - south) / size + 1.0, 0.0), height))
        ):
            for column in range(
                int(min(max((west - xmin) / size, 0.0), width)), int(min(max((east - xmin) / size + 1.0, 0.0), width))
            ):
                if _encloses(corners, count, xmin + (column + 0.5) * size, ymax - (row + 0.5) * size):
                    running = _with(running, load_float(cells, row * width + column))
        return running
    last = -1
    for number in range(count):
        x0, y0, x1, y1 = _side(corners, count, shape, number)
        share = 0.0
        while share < 1.0:
            until = min(
                _next_border((x0 - xmin) / size, (x1 - x0) / size, share, width),
                _next_border((ymax - y0) / size, (y0 - y1) / size, share, height),
                1.0,
            )
            until = until if until > share else 1.0
            cell = gis.cell_within(grid, x0 + 0.5 * (share + until) * (x1 - x0), y0 + 0.5 * (share + until) * (y1 - y0))
            if cell >= 0 and (cell != last or shape == POINTS):
                running = _with(running, load_float(cells, cell))
            last, share = cell, until
    return running


@primitive
def _straddles(line: Segment, other: Segment) -> bool:
    x0, y0, x1, y1 = line
    a = (x1 - x0) * (other[1] - y0) - (y1 - y0) * (other[0] - x0)
    b = (x1 - x0) * (other[3] - y0) - (y1 - y0) * (other[2] - x0)
    return not ((a > 0.0 and b > 0.0) or (a < 0.0 and b < 0.0))


@primitive
def _touch(a: Segment, b: Segment) -> bool:
    across = min(a[0], a[2]) <= max(b[0], b[2]) and min(b[0], b[2]) <= max(a[0], a[2])
    return (
        across
        and min(a[1], a[3]) <= max(b[1], b[3])
        and min(b[1], b[3]) <= max(a[1], a[3])
        and _straddles(a, b)
        and _straddles(b, a)
    )


@kernel
def _feature_after(features: int, corners: int, count: int, shape: int, after: int) -> int:
    """The next feature that touches the shape, lies in it, or holds it."""
    found: int = fixed_int(features, gis.FEATURE_COUNT)
    for number in range(count if shape == POINTS else min(count, 1)):
        found = min(
            found,
            gis.polygon_after(features, load_float(corners, 2 * number), load_float(corners, 2 * number + 1), after),
        )
    boxes, leaves, segments = (
        fixed_int(features, gis.BOXES),
        fixed_int(features, gis.LEAVES),
        fixed_int(features, gis.SEGMENTS),
    )
    (west, south, east, north), node = _box(corners, count), 1
    while node:
        box = boxes + 32 * node
        if (
            load_float(box, 0) <= east
            and load_float(box, 1) <= north
            and load_float(box, 2) >= west
            and load_float(box, 3) >= south
        ):
            if node < leaves:
                node *= 2
                continue
            for number in range((node - leaves) * gis.LEAF_SEGMENTS, (node - leaves + 1) * gis.LEAF_SEGMENTS):
                at = segments + 8 * gis.SEGMENT_WORDS * number
                segment, owner = (
                    (load_float(at, 0), load_float(at, 1), load_float(at, 2), load_float(at, 3)),
                    int(load_float(at, 4)),
                )
                if after < owner < found:
                    meets = shape == POLYGON and _encloses(corners, count, segment[0], segment[1])
                    for side in range(count):
                        meets = meets or _touch(segment, _side(corners, count, shape, side))
                    found = owner if meets else found
        while node & 1:
            node >>= 1
        node += node > 0
    return found


@kernel
def over_features(features: int, scratch: int, count: int, shape: int) -> Running:
    """The count, total, least and greatest value of the `features` that touch the shape, lie in it or hold it."""
    running, feature = (0, 0.0, math.inf, -math.inf), -1
    while True:
        feature = _feature_after(features, fixed_int(scratch, 0), count, shape, feature)
        if feature == fixed_int(features, gis.FEATURE_COUNT):
            return running
        running = _with(running, load_float(fixed_int(features, gis.FEATURE_VALUES), feature))
