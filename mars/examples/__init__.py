"""The example models. Each is a folder with `cases.py`, whose `write_cases` makes data to run it on, and the model:
`model.py`, a file `model` with another language's ending, or a folder `model` of several files.
"""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import tomli_w

_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Case:
    """One way to run an example: a title, the file of its SimConfig, and the number of ranks to run it on."""

    title: str
    simconfig: Path
    ranks: int = 1


def example_models() -> dict[str, Path]:
    """Return the file or folder of each example's model, by the example's name."""
    return {path.parent.name: path for path in sorted(_FOLDER.glob("*/model*")) if path.stem == "model"}


def write_cases(example: str, folder: Path) -> list[Case]:
    """Write the generated data and SimConfigs of `example` into `folder`. The first case returned is a small one."""
    folder.mkdir(parents=True, exist_ok=True)
    cases: list[Case] = importlib.import_module(f"{__name__}.{example}.cases").write_cases(folder)
    return cases


def write_plane(
    path: Path,
    model: str,
    ticks: int,
    side: int,
    agents: dict[str, int],
    *,
    order: str | None = None,
    links: Mapping[str, Mapping[str, object]] | None = None,
    parameters: Mapping[str, object] | None = None,
    portable: bool = False,
) -> Path:
    """Write the SimConfig of an example that needs no data, with agents scattered over a square.

    Args:
        path: The file to write, which is returned.
        model: The model's file, or the example's name.
        ticks: The length of the run. A tick is one day.
        side: The side of the square, in cells of size 1.
        agents: The number of agents, by layer.
        order: The order in which all of these layers act. With None, they keep the model's.
        links: The generator and its settings, by layer of links.
        parameters: Values that replace the model's defaults.
        portable: Whether the result is to be the same on every machine.
    """
    start = datetime(2000, 1, 1)
    scenario = {"start": start, "end": start + timedelta(days=ticks), "cell_size": 1, "bounds": [0, 0, side, side]}
    layers = {name: {"count": count} | ({"order": order} if order else {}) for name, count in agents.items()}
    config = {"model": model, "seed": 1, "scenario": scenario, "layers": {**layers, **(links or {})}}
    config |= {"portable": True} if portable else {}
    path.write_text(tomli_w.dumps(config | ({"parameters": parameters} if parameters else {})), "utf-8")
    return path
