"""What `benchmarks.answers` measures of experiments.

experiment_over_loop  A baseline and one variant with 30 replicates each, of a model that computes for one second:
                      the time of `mars.experiment`, from the call to its table and figures, over that of a plain loop
                      of `Simulation` that is shared between as many new processes as there are cores.
interval_coverage     The share of 2,000 experiments whose 95 % interval holds the true difference. Each has 10 pairs
                      of generated outcomes, which are skewed and share most of their noise.
"""

from __future__ import annotations

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from exploration.experiments.design import ExperimentDesign, ExperimentOutcome, Variant
from exploration.experiments.table import Replicate, tabulate
from life_engine.base.cores import usable_cores
from mars.examples import write_plane
from mars.experimenting import experiment

_TICKS, _WALKERS, _SIDE = 10, 1000, 100
_MODEL = """
import time

from life_engine import Agent, AgentLayer, Model, agents, indicator, published


class Walker(Agent):
    way: float = 0.0

    def step(self, world: "Field") -> None:
        self.way += world.normal(world.drift, 1.0)


class Field(Model):
    walkers: AgentLayer[Walker] = agents()
    drift: float = published(default=0.0)

    def step(self) -> None:
        until = time.thread_time() + {seconds}  # of computing, however busy the machine is
        while time.thread_time() < until:
            pass

    @indicator
    def way(self) -> float:
        return self.walkers.mean(lambda walker: walker.way)
"""
_LOOP = f"""
import sys

from field import Field
from life_engine import Simulation

share, shares, replicates = map(int, sys.argv[1:])
for run in range(share, 2 * replicates, shares):
    simulation = Simulation(
        Field,
        size=({_SIDE}, {_SIDE}),
        agents={{"walkers": {_WALKERS}}},
        parameters={{"drift": 0.1 * (run % 2)}},
        seed=1 + run // 2,
        threads=1,
    )
    simulation.step({_TICKS})
"""


def _loop_seconds(folder: Path, replicates: int) -> float:
    began, cores = time.perf_counter(), usable_cores()
    commands = ([sys.executable, "loop.py", str(share), str(cores), str(replicates)] for share in range(cores))
    loops = [subprocess.Popen(command, cwd=folder) for command in commands]
    if any([loop.wait() for loop in loops]):  # noqa: C419 (a list, so that it waits for all)
        raise RuntimeError("The plain loop failed.")
    return time.perf_counter() - began


def _experiment_seconds(simconfig: Path, replicates: int) -> float:
    began = time.perf_counter()
    found = experiment(simconfig, {"Drift": {"parameters": {"drift": 0.1}}}, "way", replicates=replicates)
    seconds = time.perf_counter() - began
    if found.summary.rows[1].pairs != replicates:
        raise RuntimeError(f"Not all replicates finished:\n{found}")
    return seconds


def experiment_over_loop(scratch: Path, replicates: int = 30, seconds: float = 1.0) -> float:
    """The ratio for so many `replicates` of so many `seconds`. Its files go into `scratch`. Both sides start warm."""
    (folder := scratch / "experiment").mkdir(parents=True)
    (folder / "field.py").write_text(_MODEL.format(seconds=seconds / _TICKS), "utf-8")
    (folder / "loop.py").write_text(_LOOP, "utf-8")
    simconfig = write_plane(folder / "case.toml", "field.py", _TICKS, _SIDE, {"walkers": _WALKERS})
    _loop_seconds(folder, 1)
    _experiment_seconds(simconfig, 1)
    return _experiment_seconds(simconfig, replicates) / _loop_seconds(folder, replicates)


def interval_coverage(experiments: int = 2000, replicates: int = 10) -> float:
    """The share for so many `experiments` of so many `replicates`, through the code that makes every table."""
    outcome, difference, generator = ExperimentOutcome(indicator="yield"), 3.0, np.random.default_rng(1)
    design = ExperimentDesign(variants=[Variant(name="Variant")], outcomes=[outcome], replicates=replicates)
    covered = 0
    for _ in range(experiments):
        values = generator.lognormal(3, 0.5, replicates) + generator.gamma(4, 1, (2, replicates))
        values[1] += difference
        runs = [
            [
                Replicate(variant=name, replicate=n, seed=n, state="done", outcomes={outcome.label: value})
                for n, value in enumerate(own)
            ]
            for name, own in zip(design.names, values.tolist(), strict=True)
        ]
        row = tabulate(design, runs, [[], []], {}, 1).rows[1]
        covered += row.low is not None and row.high is not None and row.low <= difference <= row.high
    return covered / experiments
