"""The engine against its peers, on the example models as they are shipped.

Mesa activates agents one after another, while our phases are simultaneous: the work is alike, not identical. Every
ratio is for one core a side, or for two ranks each against repast4py. Ratios leave out compiling.

NAME_over_mesa            Medians over seeds of a whole run: translating, set-up, ticks and our indicators. Mesa's data
                          collection is off.
NAME_first_seconds        The same run in a new process with empty caches, from the first import on.
                          NAME_mesa_first_seconds is Mesa's, likewise.
cold_start_seconds        From `mars run` to the stored tick 0 of wolf-sheep, with empty caches. new_model_seconds has
                          the engine's functions compiled, and warm_start_seconds the model too.
again_ms                  A further Simulation of 100 agents with its first tick, for the slowest of the three models.
"""

from __future__ import annotations

import itertools
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

from benchmarks.commands import time_run
from benchmarks.peers import numpy_schelling
from benchmarks.peers.environments import Peer
from benchmarks.ticks import seconds_apart_from_compiling, tick_seconds
from life_engine import Model, Simulation
from life_engine.native.processors import this_processor
from life_engine.precompiling import precompile
from mars.examples import example_models, write_cases, write_plane
from mars.examples.flocking.model import Flocking
from mars.examples.schelling.model import Schelling
from mars.examples.wolf_sheep.model import WolfSheep

TARGETS = {
    "cold_start_seconds": "at most 4",
    "new_model_seconds": "at most 2.5",
    "warm_start_seconds": "at most 1",
    "again_ms": "at most 2",
    "flocking_over_mesa": "at least 130",
    "schelling_over_mesa": "at least 80",
    "wolf_sheep_over_mesa": "at least 60",
    "walk_over_repast4py": "at least 200",
    "schelling_over_numpy": "at least 1",
    "flocking_over_c": "at least 1.5",
    "speedup_2_threads": "at least 1.7",
    "speedup_2_ranks": "at least 1.7",
    "growth_10x": "at most 12",
}
_STANDARD: dict[str, tuple[type[Model], int, dict[str, int], int]] = {
    "flocking": (Flocking, 150, {"birds": 400}, 100),
    "schelling": (Schelling, 100, {"people": 8000}, 20),
    "wolf_sheep": (WolfSheep, 100, {"sheep": 1000, "wolves": 500}, 100),
}
_HERE = Path(__file__).parent


def _in_turn(*timings: Callable[[], float]) -> list[float]:
    """Each one's median of three, taken in turn so that a slow spell of the machine falls on all alike."""
    rounds = [[timing() for timing in timings] for _ in range(3)]
    return [statistics.median(each) for each in zip(*rounds, strict=True)]


def _first_seconds(case: str, cache: Path) -> float:
    model, side, counts, ticks = _STANDARD[case]
    code = (
        f"import time; began = time.perf_counter(); import life_engine, {model.__module__} as it\n"
        f"life_engine.Simulation(it.{model.__name__}, size={side, side}, agents={counts}, threads=1).step({ticks})\n"
        "print(time.perf_counter() - began)"
    )
    environment = os.environ | {"MARS_CACHE_DIR": str(cache)}
    return float(
        subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.PIPE, env=environment).stdout
    )


def _against_mesa(scratch: Path) -> dict[str, Any]:
    mesa, figures = Peer("mesa", "3.12", ["mesa==3.5.1", "networkx"]), dict[str, Any]()
    for case, (model, side, counts, ticks) in _STANDARD.items():
        seconds, ends = [], []
        for seed in range(21):
            began = seconds_apart_from_compiling()
            simulation = Simulation(model, size=(side, side), agents=counts, seed=seed, threads=1).step(ticks)
            seconds.append(seconds_apart_from_compiling() - began)
            ends.append(simulation.indicators().iloc[-1].drop("time"))
        ours, (theirs, their_first) = statistics.median(seconds), mesa.run("mesa_cases.py", case, 3)
        figures |= {f"{case}_over_mesa": theirs / ours, f"{case}_seconds": ours}
        figures |= {
            f"{case}_first_seconds": _first_seconds(case, scratch / case),
            f"{case}_mesa_first_seconds": their_first,
        }
        for name in ends[0].index:
            values = [float(end[name]) for end in ends]
            figures[f"{case}_{name}"] = f"{statistics.mean(values):.4g} ± {statistics.stdev(values):.2g}"
    return figures


def _again() -> dict[str, Any]:
    figures = {}
    for case, (model, _, counts, _) in _STANDARD.items():
        hundred, seconds = {name: round(100 * count / sum(counts.values())) for name, count in counts.items()}, []
        for seed in range(101):
            began = time.perf_counter()
            Simulation(model, agents=hundred, seed=seed).step()
            seconds.append(time.perf_counter() - began)
        figures[f"{case}_again_ms"] = 1000 * statistics.median(seconds)
    return {"again_ms": max(figures.values()), **figures}


def _against_numpy() -> dict[str, Any]:
    shares = {}

    def theirs() -> float:
        seconds, shares["theirs"] = numpy_schelling.tick_seconds(1_000_000, 1118, 20)
        return seconds

    def ours() -> float:
        town = Simulation(
            Schelling, size=(1118, 1118), agents={"people": 1_000_000}, parameters={"radius": 1}, threads=1
        )
        began = seconds_apart_from_compiling()
        town.step(20)
        seconds, shares["ours"] = (seconds_apart_from_compiling() - began) / 20, town.world.like_neighbours()
        return seconds

    in_numpy, seconds = _in_turn(theirs, ours)
    return {
        "schelling_over_numpy": in_numpy / seconds,
        "schelling_million_tick_seconds": seconds,
        "schelling_million_like_neighbours": "{ours:.3f} against {theirs:.3f}".format(**shares),
    }


def _against_repast4py() -> dict[str, Any]:
    rounds = ["mpich", "mpi4py", "torch==2.13.0"], ["repast4py==1.3.1"]
    repast = Peer("repast4py", "3.11", *rounds, variables={"CC": "mpicxx", "CXX": "mpicxx"})
    ours, theirs = _in_turn(
        lambda: tick_seconds(_HERE / "walk_model.py", "walkers", 100_000, 500, 500, ranks=2),
        lambda: repast.run("repast_walk.py", 100_000, 500, 10, ranks=2),
    )
    return {"walk_over_repast4py": theirs / ours, "walk_tick_seconds": ours}


def _large_flocks(scratch: Path) -> dict[str, Any]:
    subprocess.run(
        ["cc", "-O3", "-march=native", _HERE / "peers" / "flocking.c", "-o", scratch / "in_c", "-lm"], check=True
    )
    model = example_models()["flocking"]
    command = [str(scratch / "in_c"), "1000000", "7500", "20"]
    in_c, one, two, threaded = _in_turn(
        lambda: json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)[0],
        lambda: tick_seconds(model, "birds", 1_000_000, 7500, 20, ranks=1),
        lambda: tick_seconds(model, "birds", 1_000_000, 7500, 20, ranks=2),
        lambda: tick_seconds(model, "birds", 1_000_000, 7500, 20, threads=2),
    )
    tenfold = tick_seconds(model, "birds", 10_000_000, 23_717, 20)
    run = time_run(
        write_plane(scratch / "flock.toml", "flocking", 20, 7500, {"birds": 1_000_000}), scratch / "flock", 2
    )
    return {
        "flocking_over_c": in_c / one,
        "speedup_2_threads": one / threaded,
        "speedup_2_ranks": one / two,
        "growth_10x": tenfold / one,
        "flocking_million_tick_seconds": one,
        "flocking_million_bytes_sent_a_tick": max(work.bytes_sent for work in run.summary.work) // 20,
    }


def _starts(scratch: Path) -> dict[str, Any]:
    small, numbers = write_cases("wolf_sheep", scratch / "start")[0].simconfig, itertools.count()

    def start(cache: str, shared: str) -> float:
        folders = {"MARS_CACHE_DIR": str(scratch / cache), "MARS_SHARED_CACHE_DIR": str(scratch / shared)}
        with mock.patch.dict(os.environ, folders):
            if shared == "engine" and not (scratch / shared).exists():
                precompile([this_processor()])
            return time_run(small, scratch / f"start-{next(numbers)}", 1).first_tick_seconds

    start("warm", "engine")
    cold, new, warm = _in_turn(
        lambda: start(f"cold-{next(numbers)}", "nothing"),
        lambda: start(f"new-{next(numbers)}", "engine"),
        lambda: start("warm", "engine"),
    )
    return {"cold_start_seconds": cold, "new_model_seconds": new, "warm_start_seconds": warm}


def measure(scratch: Path) -> dict[str, object]:
    small = _starts(scratch) | _again() | _against_mesa(scratch)
    return small | _against_numpy() | _against_repast4py() | _large_flocks(scratch)
