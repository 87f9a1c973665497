"""The field's standard case, and a large one of the same density."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane


def write_cases(folder: Path) -> list[Case]:
    small = write_plane(folder / "small.toml", "wolf_sheep", 100, 100, {"sheep": 1_000, "wolves": 500}, portable=True)
    large = write_plane(
        folder / "large.toml", "wolf_sheep", 100, 2000, {"sheep": 400_000, "wolves": 200_000}, portable=True
    )
    return [
        Case("Standard case: 1,000 sheep, 500 wolves", small),
        Case("Large case: 400,000 sheep, 200,000 wolves", large, ranks=2),
    ]
