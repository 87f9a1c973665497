"""Citizens on 70 % of the cells, and cops on 7.4 % or on 4 %."""

from __future__ import annotations

from pathlib import Path

from mars.examples import Case, write_plane


def write_cases(folder: Path) -> list[Case]:
    many = write_plane(
        folder / "many_cops.toml", "civil_violence", 200, 40, {"citizens": 1120, "cops": 118}, portable=True
    )
    few = write_plane(
        folder / "few_cops.toml", "civil_violence", 200, 40, {"citizens": 1120, "cops": 64}, portable=True
    )
    return [Case("1,120 citizens and 118 cops", many), Case("1,120 citizens and 64 cops", few)]
