"""A random soup."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane


def write_cases(folder: Path) -> list[Case]:
    return [
        Case(
            "300 generations on 100 x 100 cells", write_plane(folder / "soup.toml", "life", 300, 100, {}, portable=True)
        )
    ]
