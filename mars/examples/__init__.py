"""The example models. Each is a folder with `model.py`, and `cases.py`, whose `write_cases` makes data to run it on."""

from __future__ import annotations

import importlib
from dataclasses import dataclass
from pathlib import Path

_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Case:
    title: str
    simconfig: Path
    ranks: int = 1


def example_models() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted(_FOLDER.glob("*/model.py"))}


def write_cases(example: str, folder: Path) -> list[Case]:
    """Write an example's generated data and SimConfigs. The first case is a small one."""
    folder.mkdir(parents=True, exist_ok=True)
    cases: list[Case] = importlib.import_module(f"{__name__}.{example}.cases").write_cases(folder)
    return cases
