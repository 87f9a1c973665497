"""A village on every cell."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane


def write_cases(folder: Path) -> list[Case]:
    return [
        Case("400 villages", write_plane(folder / "small.toml", "axelrod", 1000, 20, {"villages": 400}, portable=True))
    ]
