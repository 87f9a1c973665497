"""Ring roads with a car on every fifth cell, which is enough for jams."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane


def write_cases(folder: Path) -> list[Case]:
    path = write_plane(folder / "small.toml", "nagel_schreckenberg", 200, 100, {"cars": 2_000}, portable=True)
    return [Case("2,000 cars on 100 ring roads", path)]
