"""The field's standard case, and a large one of the same density."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane


def write_cases(folder: Path) -> list[Case]:
    small = write_plane(folder / "small.toml", "flocking", 100, 150, {"birds": 400}, portable=True)
    large = write_plane(folder / "large.toml", "flocking", 100, 7500, {"birds": 1_000_000}, portable=True)
    return [Case("Standard case: 400 birds", small), Case("Large case: 1,000,000 birds", large, ranks=2)]
