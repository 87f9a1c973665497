"""A network that grows tick by tick, and a large one whose nodes are all there, and join in the first tick."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane

_MODEL = "preferential_attachment"


def write_cases(folder: Path) -> list[Case]:
    small = write_plane(folder / "small.toml", _MODEL, 100, 100, {}, portable=True)
    large = write_plane(folder / "large.toml", _MODEL, 10, 1000, {"nodes": 1_000_000}, portable=True)
    return [Case("Growing to 1,000 nodes", small), Case("1,000,000 nodes at once", large)]
