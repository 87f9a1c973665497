"""The usual size. The model generates its own hills."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane


def write_cases(folder: Path) -> list[Case]:
    return [
        Case("200 traders", write_plane(folder / "small.toml", "sugarscape", 100, 50, {"traders": 200}, portable=True))
    ]
