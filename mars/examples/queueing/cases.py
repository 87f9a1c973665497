"""Three servers that are busy for five sixths of the time. The model makes its own customers."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane


def write_cases(folder: Path) -> list[Case]:
    return [
        Case(
            "Three servers, about 10,000 customers",
            write_plane(folder / "small.toml", "queueing", 200, 10, {}, portable=True),
        )
    ]
