"""Generates a town on a plain plane, in metres: streets on both sides of a river, three bridges, homes and jobs."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

WIDTH, HEIGHT = 6000, 4000
_COLUMNS, _ROWS, _BLOCK = 29, 19, 200
_WEST_BANK = 14  # the last column before the river
_BRIDGES = {3: "South Bridge", 9: "Market Bridge", 15: "North Bridge"}  # by row
_CENTRE = np.array([3900.0, 2000.0])


def _junctions(generator: np.random.Generator) -> np.ndarray:
    """By row and column. The streets bend with the river, and none is quite straight."""
    rows, columns = np.mgrid[:_ROWS, :_COLUMNS]
    bend = 160 * np.sin(rows / 2.6) * np.exp(-(((columns - _WEST_BANK) / 7) ** 2))
    x, y = 140 + _BLOCK * columns + 120 * (columns > _WEST_BANK) + bend, 200 + _BLOCK * rows + 50 * np.sin(columns / 3)
    return np.asarray(np.dstack([x, y]) + generator.normal(0, 18, (_ROWS, _COLUMNS, 2))).round(1)


def _streets(junctions: np.ndarray) -> pd.DataFrame:
    """Each street is one line through many junctions. Of the avenues, the small ones are one-way, in turns."""
    streets = []
    for row, points in enumerate(junctions):
        speed, lanes = (50, 2) if row in _BRIDGES else (30, 1)
        streets.append((f"West Street {row + 1}", speed, lanes, "no", points[: _WEST_BANK + 1]))
        streets.append((f"East Street {row + 1}", speed, lanes, "no", points[_WEST_BANK + 1 :]))
        if row in _BRIDGES:
            streets.append((_BRIDGES[row], 50, 1, "no", points[_WEST_BANK : _WEST_BANK + 2]))
    for column, points in enumerate(junctions.transpose(1, 0, 2)):
        is_main = column % 7 == 0 or column == _WEST_BANK + 1
        speed, lanes, one_way = (50, 2, "no") if is_main else (30, 1, "yes")
        streets.append((f"Avenue {column + 1}", speed, lanes, one_way, points[:: 1 if column % 2 else -1]))
    frame = pd.DataFrame(streets, columns=["name", "speed", "lanes", "oneway", "wkt"])
    return frame.assign(wkt=[shapely.LineString(points).wkt for points in frame["wkt"]])


def _zones(junctions: np.ndarray, generator: np.random.Generator) -> pd.DataFrame:
    """Most jobs lie east of the river, and most homes west of it."""
    places = junctions[1::2, 1::2].reshape(-1, 2)
    nearness = np.exp(-((np.hypot(*(places - _CENTRE).T) / 900) ** 2))
    homes = np.where(places[:, 0] < WIDTH / 2, 1100, 500) * (1 - 0.7 * nearness)
    columns = {"population": generator.poisson(homes), "jobs": generator.poisson(20 + 2000 * nearness)}
    return pd.DataFrame({"x": places[:, 0], "y": places[:, 1], **columns})


def write_town(folder: Path) -> None:
    """Write generated_streets.csv and generated_zones.csv into `folder`."""
    generator = np.random.default_rng(1)
    junctions = _junctions(generator)
    _streets(junctions).to_csv(folder / "generated_streets.csv", index=False)
    _zones(junctions, generator).to_csv(folder / "generated_zones.csv", index=False)
