"""The field's standard case, and a large one of the same density."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane


def write_cases(folder: Path) -> list[Case]:
    small = write_plane(folder / "small.toml", "schelling", 20, 100, {"people": 8_000}, portable=True)
    large = write_plane(folder / "large.toml", "schelling", 20, 1118, {"people": 1_000_000}, portable=True)
    return [Case("Standard case: 8,000 people", small), Case("Large case: 1,000,000 people", large, ranks=2)]
