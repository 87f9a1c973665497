"""The channel in two sizes. It needs no data."""

from __future__ import annotations

from datetime import datetime, timedelta
from pathlib import Path

import tomli_w

from mars.examples import Case


def write_channel(path: Path, width: int, height: int, steps: int) -> Path:
    """Cells of 1 cm and steps of 10 ms."""
    start = datetime(2000, 1, 1)
    period = {"start": start, "end": start + timedelta(milliseconds=10 * steps), "step": "10ms"}
    scenario = period | {"cell_size": 0.01, "bounds": [0, 0, width / 100, height / 100]}
    path.write_text(tomli_w.dumps({"model": "sediment", "portable": True, "scenario": scenario}), "utf-8")
    return path


def write_cases(folder: Path) -> list[Case]:
    return [
        Case(
            f"{name.title()} channel: {width} x {height} cells",
            write_channel(folder / f"{name}.toml", width, height, n),
        )
        for name, width, height, n in (("small", 192, 64, 20_000), ("large", 512, 256, 10_000))
    ]
