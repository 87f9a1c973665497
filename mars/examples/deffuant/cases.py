"""A small population and a large one. Where people stand does not matter."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane


def write_cases(folder: Path) -> list[Case]:
    small = write_plane(folder / "small.toml", "deffuant", 50, 100, {"people": 1_000}, portable=True)
    large = write_plane(folder / "large.toml", "deffuant", 50, 1000, {"people": 1_000_000}, portable=True)
    return [Case("1,000 people", small), Case("1,000,000 people", large)]
