"""Generated towns, whose plots are smaller towards the centre."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

from mars.examples import Case

_SIMCONFIG = """\
# Segregation among polygons. The plots are generated, and any dataset of polygons can take their place.
model = "polygon_segregation"
portable = true
seed = 1

[scenario]
start = 2000-01-01T00:00:00
end = 2000-01-31T00:00:00
cell_size = {cell_size}
bounds = [0, 0, {side}, {side}]

[datasets]
plots = {{ path = "generated_{name}_plots.csv", wkt = "shape" }}

[layers]
plots = {{ from = "plots" }}
"""


def generate_plots(count: int, side: float) -> NDArray[np.object_]:
    """`count` Shapely polygons that cover a square of this `side`: the Voronoi cells of random points, evened out."""
    square = shapely.box(0, 0, side, side)
    centres = shapely.points(side * np.random.default_rng(1).beta(1.5, 1.5, (count, 2)))
    for _ in range(3):
        cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=square))
        plots: NDArray[np.object_] = shapely.clip_by_rect(cells, *square.bounds)
        centres = shapely.centroid(plots)
    return plots


def _write_town(folder: Path, name: str, plots: int, side: int) -> Path:
    shapes = shapely.to_wkt(generate_plots(plots, side), rounding_precision=3)
    rows = (f'{number},"{shape}"\n' for number, shape in enumerate(shapes))
    (folder / f"generated_{name}_plots.csv").write_text("plot,shape\n" + "".join(rows), "utf-8")
    (path := folder / f"{name}.toml").write_text(_SIMCONFIG.format(name=name, side=side, cell_size=side / 100), "utf-8")
    return path


def write_cases(folder: Path) -> list[Case]:
    return [
        Case("1,000 plots", _write_town(folder, "small", 1_000, 1_000)),
        Case("10,000 plots", _write_town(folder, "large", 10_000, 3_000)),
    ]
