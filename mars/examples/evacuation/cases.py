"""A generated hall with rows of seats, a stage and pillars: with two doors, and with one of them locked."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from mars.examples import Case
from mars.examples.hills import write_map

_CELL = 0.5  # metres
_ROWS, _COLUMNS = 48, 72
_SIMCONFIG = """\
# The evacuation example: an illustration, not a proof of safety. All of its data is generated.
model = "evacuation"
portable = true
seed = 1

[scenario]
start = 2024-03-04T20:00:00
end = 2024-03-04T20:12:00
step = "400ms"
cell_size = {cell}
boundary = "floor"

[datasets]
floor = {{ path = "generated_floor.tif" }}
doors = {{ path = "generated_doors.csv", x = "x", y = "y" }}

[layers]
floor = {{ from = "floor" }}
doors = {{ from = "doors"{locked} }}
people = {{ count = 700 }}

[output]
doors = {{ every = 0 }}
people = {{ every = 2, fields = ["distance"] }}
"""
_DOORS = {"west": [(row, 0) for row in (39, 40)], "south": [(_ROWS - 1, column) for column in (56, 57)]}


def write_cases(folder: Path) -> list[Case]:
    floor = np.ones((_ROWS, _COLUMNS))
    floor[1:8, 20:52] = np.nan  # the stage
    floor[12:34:3, 6:33] = floor[12:34:3, 39:66] = np.nan  # the backs of the seats
    for column in (14, 35, 62):
        floor[39:41, column : column + 2] = np.nan
    write_map(folder / "generated_floor.tif", floor, _CELL)
    doors = (
        f"{name},{(column + 0.5) * _CELL},{(_ROWS - row - 0.5) * _CELL}\n"
        for name, cells in _DOORS.items()
        for row, column in cells
    )
    (folder / "generated_doors.csv").write_text("name,x,y\n" + "".join(doors), "utf-8")
    for name, locked in (("hall", ""), ("locked", ", where = 'name != \"south\"'")):
        (folder / f"{name}.toml").write_text(_SIMCONFIG.format(cell=_CELL, locked=locked), "utf-8")
    return [Case("700 people leave a hall", folder / "hall.toml"), Case("With one door locked", folder / "locked.toml")]
