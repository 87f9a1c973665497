"""A small town, and a million people who take turns tile by tile."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane


def write_cases(folder: Path) -> list[Case]:
    small = write_plane(folder / "small.toml", "boltzmann", 100, 30, {"people": 900}, portable=True)
    large = write_plane(
        folder / "large.toml", "boltzmann", 100, 1000, {"people": 1_000_000}, order="local", portable=True
    )
    return [Case("900 people", small), Case("1,000,000 people, in local order", large, ranks=2)]
