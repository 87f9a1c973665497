"""The savanna's small case on coarser cells, for three years, with rangers."""

from __future__ import annotations

import tomllib
from pathlib import Path

import tomli_w

from mars.examples import Case
from mars.examples.savanna.cases import simconfig
from mars.examples.savanna.landscape import write_herds, write_landscape


def write_cases(folder: Path) -> list[Case]:
    write_landscape(folder)
    write_herds(folder / "generated_herds_2000.csv", 2000)
    config = tomllib.loads(simconfig(trees=100_000, elephants=2000, cell_size=500, end=2021))
    config["layers"]["rangers"] = {"count": 20}
    (path := folder / "small.toml").write_text(tomli_w.dumps(config | {"model": "savanna_fire"}), "utf-8")
    return [Case("Three years with fire: 100,000 trees, 2,000 elephants", path)]
