"""Model exploration: the SEIR example at the size of the EMEWS paper, the service's cost, and active learning.

seir_week_seconds  168 hourly ticks with their indicators, in the week with the most infected, on 2 ranks: 2,900,000
                   generated persons, and 1,200,000 households and venues.
overhead_ms        An empty model at 10,000 points under `mars serve`, on one engine: from the request that starts
                   the study to the state `finished`, over the number of evaluations.
utilisation        120 evaluations that compute for one second each, on two workers of one CPU: those seconds over
                   twice the time from the request to the state `finished`.
al_accuracy        On a grid of 101 x 100 with a known curved band, after 100 first points and 40 rounds of 5 + 5:
                   the share of the points not evaluated that are predicted rightly, as the mean of 10 seeds.
                   Cross-validation is left out, since it chooses no point.
random_accuracy    The same forest on as many random points.
"""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import sysconfig
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.service import serving
from deimos.compilation import Compilation
from exploration.algorithms import run_built_in
from exploration.algorithms.candidates import candidates, unpacked
from exploration.definition import Definition
from exploration.queues import Line, Proposal, Report, Result, steer
from exploration.space import Point
from life_engine.distribution.cluster import MpiCluster
from life_engine.modelling.loading import load_model
from life_engine.runtime.manager import SimulationManager
from mars.client import Client
from mars.examples import example_models, write_plane
from mars.examples.seir.cases import write_city
from mars.running import compile_config
from shuttle.interface import interface_of
from shuttle.mapping import map_inputs
from shuttle.simconfig import load_simconfig

TARGETS = {
    "seir_week_seconds": "at most 3",
    "overhead_ms": "at most 10",
    "utilisation": "at least 0.9",
    "al_accuracy": "at least 0.97",
    "random_accuracy": "lower than al_accuracy",
}
PERSONS, EMPTY_EVALUATIONS, SLOW_EVALUATIONS, SEEDS, SAMPLED = 2_900_000, 10_000, 120, 10, 500
_OUTBREAK = {"initial_cases": 30_000, "transmission": 0.002}  # so that the peak comes within weeks

_MODEL = """\
import time

from life_engine import Model, indicator, published


class Empty(Model):
    x: float = published(default=0.0)
    seconds: float = published(default=0.0)

    def step(self) -> None:
        end = time.perf_counter() + self.seconds
        while time.perf_counter() < end:
            pass

    @indicator
    def y(self) -> float:
        return self.x
"""


def _weeks(simconfig: Path, compilation: Path) -> None:
    """One rank's part: week after week, until the number of infected has fallen."""
    manager = SimulationManager(load_model(example_models()["seir"]), cluster := MpiCluster())
    mapping = load_simconfig(simconfig).mapping.model_copy(update={"parameters": _OUTBREAK})
    manager.initialise(map_inputs(interface_of(manager.schema), mapping, Compilation(compilation)))
    weeks: list[tuple[float, float]] = []
    while len(weeks) < 2 or weeks[-1][0] > weeks[-2][0]:
        began, infected = time.perf_counter(), list[Any]()
        for _ in range(168):
            manager.step()
            manager.finished()
            infected.append(manager.indicators()["infected"])
        weeks.append((statistics.fmean(infected), max(cluster.gather(time.perf_counter() - began))))
    counts = {name: cluster.total(table.real) for name, table in manager.container.tables.items()}
    figures = {
        "seir_week_seconds": max(weeks)[1],
        "seir_infected": round(max(weeks)[0]),
        "seir_persons": counts["persons"],
        "seir_places": counts["households"] + counts["venues"],
    }
    if cluster.rank == 0:
        print(json.dumps(figures))


def seir_week(scratch: Path) -> dict[str, float]:
    simconfig = write_city(scratch, "city", PERSONS)
    compilation = compile_config(load_simconfig(simconfig), scratch)
    launcher = [f"{sysconfig.get_path('scripts')}/mpiexec.gforker", "-n", "2"]
    command = [*launcher, sys.executable, "-m", __name__, str(simconfig), str(compilation.folder)]
    return dict(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))


@contextmanager
def _two_workers(data_dir: Path) -> Iterator[Client]:
    with ExitStack() as stack:
        client, web = stack.enter_context(serving(data_dir, MARS_WORKER_CPUS="1"))
        second = stack.enter_context(subprocess.Popen([sys.executable, "-m", "services.worker"], env=web.environ()))
        stack.callback(second.terminate)
        while sum(worker["alive"] for worker in client.items("/admin/workers")) < 2:
            time.sleep(0.2)
        yield client


def through_the_service(scratch: Path) -> dict[str, float]:
    (scratch / "empty.py").write_text(_MODEL, "utf-8")
    with _two_workers(scratch / "data") as client:
        project = client.project("Benchmark", create=True)
        plan = client.create_plan(
            client.upload_simconfig(project, write_plane(scratch / "e.toml", "empty.py", 1, 9, {}))
        )

        def timed(count: int, seconds: float, engines: int | None) -> float:
            began = time.perf_counter()
            study = client.start_study(
                project,
                "Benchmark",
                plan,
                most_engines=engines,
                parameters={"x": {"low": 0, "high": 1}, "seconds": {"values": [seconds]}},
                objectives={"y": {"indicator": "y"}},
                algorithm={"name": "latin_hypercube"},
                budget=count,
            )
            progress = client.finished_study(study)["progress"]
            if (progress["evaluations"], progress["failures"]) != (count, 0):
                raise RuntimeError(f"The study did not do its work: {progress}")
            return time.perf_counter() - began

        return {
            "overhead_ms": 1000 * timed(EMPTY_EVALUATIONS, 0.0, 1) / EMPTY_EVALUATIONS,
            "utilisation": SLOW_EVALUATIONS / (2 * timed(SLOW_EVALUATIONS, 1.0, None)),
        }


def _in_band(point: Point) -> bool:
    """Between two hyperbolas, much as the paper's viable region lies. It holds 39 % of the grid."""
    return 0.22 < (float(point["x"]) / 100 + 0.15) * (float(point["y"]) / 100 + 0.15) < 0.52


class _Band(Line):
    """Answers at once, with no model."""

    def __init__(self) -> None:
        self.known: list[Result] = []

    def add(self, proposals: Sequence[Proposal], batch: int) -> list[int]:
        first = len(self.known)
        for number, point in enumerate((proposal.parameters for proposal in proposals), first):
            facts: dict[str, Any] = {"batch": batch, "seed": 0, "objectives": {}, "failures": 0}
            self.known.append(Result(point=number, order=number + 1, parameters=point, viable=_in_band(point), **facts))
        return list(range(first, len(self.known)))

    def results(self, after: int) -> list[Result]:
        return self.known[after:]

    def report(self, number: int, report: Report) -> None:
        self.chances = unpacked(str(report.detail["chances"]))


def accuracy(first_points: int, seed: int) -> float:
    study = Definition.model_validate(
        {
            "parameters": {"x": {"low": 0, "high": 100, "step": 1}, "y": {"low": 1, "high": 100, "step": 1}},
            "objectives": {"inside": {"indicator": "inside", "above": 0}},
            "algorithm": {"name": "active_learning", "first_points": first_points, "cross_validate": False},
            "budget": SAMPLED,
            "seed": seed,
        }
    )
    steer(run_built_in, study, band := _Band())
    evaluated = {tuple(result.parameters.values()) for result in band.known}
    grid = zip(study.space.points(candidates(study.space)), band.chances, strict=True)
    return float(np.mean([(chance > 0.5) == _in_band(p) for p, chance in grid if tuple(p.values()) not in evaluated]))


def learning() -> dict[str, float]:
    with ProcessPoolExecutor(min(SEEDS, os.cpu_count() or 1)) as pool:
        return {
            name: statistics.fmean(pool.map(partial(accuracy, first_points), range(SEEDS)))
            for name, first_points in (("al_accuracy", 100), ("random_accuracy", SAMPLED))
        }


def measure(scratch: Path) -> dict[str, float]:
    return seir_week(scratch) | through_the_service(scratch) | learning()


if __name__ == "__main__":
    _weeks(*map(Path, sys.argv[1:]))
