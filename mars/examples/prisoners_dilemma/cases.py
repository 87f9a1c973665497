"""A player on every cell."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane


def write_cases(folder: Path) -> list[Case]:
    return [
        Case(
            "2,500 players",
            write_plane(folder / "small.toml", "prisoners_dilemma", 50, 50, {"players": 2500}, portable=True),
        )
    ]
