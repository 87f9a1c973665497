"""A random soup, with an agent on every cell."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane


def write_cases(folder: Path) -> list[Case]:
    path = write_plane(folder / "soup.toml", "life_agents", 100, 60, {"cells": 3600}, portable=True)
    return [Case("100 generations of 3,600 agents", path)]
