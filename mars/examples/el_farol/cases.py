"""A hundred patrons for sixty seats. Where they stand does not matter."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane


def write_cases(folder: Path) -> list[Case]:
    return [
        Case("100 patrons", write_plane(folder / "small.toml", "el_farol", 100, 10, {"patrons": 100}, portable=True))
    ]
