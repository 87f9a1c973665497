"""One colony. The model lays out its own food."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane


def write_cases(folder: Path) -> list[Case]:
    return [Case("125 ants", write_plane(folder / "small.toml", "ants", 500, 70, {"ants": 125}, portable=True))]
