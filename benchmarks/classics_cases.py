"""The worlds in which the classic models are compared with Mesa's, and how either side runs one."""

from __future__ import annotations

import dataclasses
import functools
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.peers.environments import Peer
from life_engine import Model, Simulation
from life_engine.modelling.loading import load_model
from mars.examples import example_models
from mars.examples.sugarscape.model import two_hills


@dataclass(frozen=True)
class Case:
    """An example with its default parameters on a square.

    Attributes:
        example: The example's name.
        side: Of the square, in cells.
        agents: Their first number, by layer.
        ticks: The length of a run.
        every: Indicators are compared once in this many ticks.
        order: Replaces the order of all layers.
    """

    example: str
    side: int
    agents: dict[str, int]
    ticks: int
    every: int = 1
    order: str | None = None

    def simulation(self, seed: int, **options: Any) -> Simulation[Model]:
        order = dict.fromkeys(self.agents, self.order) if self.order else {}
        size = self.side, self.side
        return Simulation(
            _model(self.example), size=size, agents=self.agents, order=order, seed=seed, threads=1, **options
        )

    def in_mesa(self, task: str, **request: int) -> Any:
        case = dataclasses.asdict(self) | {"example": mesa_s_name(self.example)}
        if self.example == "sugarscape":
            case["hills"] = two_hills(self.side, self.side).tolist()
        return ask_mesa(task=task, case=case, **request)


# Mesa's Schelling lets everyone look before anyone moves, as ours does by default. Its Life is simultaneous too.
SMALL = {
    "boltzmann": Case("boltzmann", 20, {"people": 400}, 50, every=10),
    "schelling": Case("schelling", 30, {"people": 720}, 10),
    "schelling_in_turns": Case("schelling", 30, {"people": 720}, 10, order="random"),
    "flocking": Case("flocking", 75, {"birds": 100}, 50, every=10, order="random"),
    "life": Case("life", 40, {}, 30),
    "life_agents": Case("life_agents", 40, {"cells": 1600}, 30),
    "wolf_sheep": Case("wolf_sheep", 60, {"sheep": 360, "wolves": 180}, 50, order="random"),
    "civil_violence": Case("civil_violence", 30, {"citizens": 630, "cops": 67}, 20),
    "civil_violence_few_cops": Case("civil_violence", 30, {"citizens": 630, "cops": 18}, 20),
    "prisoners_dilemma": Case("prisoners_dilemma", 30, {"players": 900}, 20),
    "sugarscape": Case("sugarscape", 50, {"traders": 200}, 50),
}
# The same densities, with at least 10,000 agents or cells in every tick.
LARGE = {
    "boltzmann": Case("boltzmann", 100, {"people": 10_000}, 50),
    "schelling": Case("schelling", 112, {"people": 10_000}, 20),
    "flocking": Case("flocking", 750, {"birds": 10_000}, 3, order="random"),
    "life": Case("life", 100, {}, 50),
    "life_agents": Case("life_agents", 100, {"cells": 10_000}, 50),
    "wolf_sheep": Case("wolf_sheep", 316, {"sheep": 10_000, "wolves": 5_000}, 10, order="random"),
    "civil_violence": Case("civil_violence", 120, {"citizens": 10_080, "cops": 1_066}, 5),
    "prisoners_dilemma": Case("prisoners_dilemma", 100, {"players": 10_000}, 20),
    "sugarscape": Case("sugarscape", 400, {"traders": 12_800}, 3),
}


def mesa_s_name(example: str) -> str:
    """Both of our Games of Life are compared with Mesa's one."""
    return example.removesuffix("_agents")


@functools.cache
def _model(example: str) -> type[Model]:
    return load_model(example_models()[example])


def ask_mesa(**request: object) -> Any:
    """The answer of `peers/mesa_classics.py`. Mesa is installed when it is first asked."""
    with tempfile.TemporaryDirectory(prefix="mars-") as folder:
        (path := Path(folder) / "request.json").write_text(json.dumps(request), "utf-8")
        return Peer("mesa", "3.12", ["mesa==3.5.1", "networkx"]).run("mesa_classics.py", path)
