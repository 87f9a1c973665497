"""The engine against its peers, on the example models as they are shipped.

Mesa activates agents one after another, while our phases are simultaneous: the work is alike, not identical.
"""

from __future__ import annotations

import json
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.commands import time_run
from benchmarks.peers import numpy_schelling
from benchmarks.peers.environments import Peer
from benchmarks.ticks import tick_seconds
from life_engine import Model, Simulation
from mars.examples import example_models, write_cases, write_plane
from mars.examples.flocking.model import Flocking
from mars.examples.schelling.model import Schelling
from mars.examples.wolf_sheep.model import WolfSheep

TARGETS = {
    "flocking_over_mesa": "at least 100",
    "schelling_over_mesa": "at least 50",
    "wolf_sheep_over_mesa": "at least 30",
    "walk_over_repast4py": "at least 100",
    "schelling_over_numpy": "at least 1",
    "flocking_over_c": "at least 0.75",
    "speedup_2_ranks": "at least 1.7",
    "growth_10x": "at most 12",
    "cold_start_seconds": "at most 15",
    "warm_start_seconds": "at most 3",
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


def _against_mesa() -> dict[str, Any]:
    """Medians over seeds. Set-up and indicators are included on both sides, and compiling is stated apart."""
    mesa, figures = Peer("mesa", "3.12", ["mesa==3.5.1", "networkx"]), dict[str, Any]()
    for case, (model, side, counts, ticks) in _STANDARD.items():
        seconds, ends = [], []
        for seed in range(-1, 20):
            began = time.perf_counter()
            simulation = Simulation(model, size=(side, side), agents=counts, seed=seed + 1).step(ticks)
            seconds.append(time.perf_counter() - began - (simulation.compile_seconds if seed >= 0 else 0))
            ends.append(simulation.indicators().iloc[-1].drop("time"))
        ours = statistics.median(seconds[1:])
        figures[f"{case}_over_mesa"] = mesa.run("mesa_cases.py", case, 3) / ours
        figures[f"{case}_seconds"], figures[f"{case}_compile_seconds"] = ours, seconds[0] - ours
        for name in ends[0].index:
            values = [float(end[name]) for end in ends[1:]]
            figures[f"{case}_{name}"] = f"{statistics.mean(values):.4g} ± {statistics.stdev(values):.2g}"
    return figures


def _against_numpy() -> dict[str, Any]:
    seconds, share = numpy_schelling.tick_seconds(1_000_000, 1118, 20)
    simulation = Simulation(Schelling, size=(1118, 1118), agents={"people": 1_000_000}, parameters={"radius": 1})
    began = time.perf_counter()
    simulation.step(20)
    ours = (time.perf_counter() - began) / 20
    shares = f"{simulation.world.like_neighbours():.3f} against {share:.3f}"
    return {
        "schelling_over_numpy": seconds / ours,
        "schelling_million_tick_seconds": ours,
        "schelling_million_like_neighbours": shares,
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
    in_c, one, two = _in_turn(
        lambda: json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)[0],
        lambda: tick_seconds(model, "birds", 1_000_000, 7500, 20, ranks=1),
        lambda: tick_seconds(model, "birds", 1_000_000, 7500, 20, ranks=2),
    )
    tenfold = tick_seconds(model, "birds", 10_000_000, 23_717, 20)
    run = time_run(
        write_plane(scratch / "flock.toml", "flocking", 20, 7500, {"birds": 1_000_000}), scratch / "flock", 2
    )
    return {
        "flocking_over_c": in_c / one,
        "speedup_2_ranks": one / two,
        "growth_10x": tenfold / one,
        "flocking_million_tick_seconds": one,
        "flocking_million_bytes_sent_a_tick": max(work.bytes_sent for work in run.summary.work) // 20,
    }


def measure(scratch: Path) -> dict[str, object]:
    small = write_cases("flocking", scratch / "start")[0].simconfig
    cold, *warm = (time_run(small, scratch / f"start-{number}", 1).first_tick_seconds for number in range(4))
    starts = {"cold_start_seconds": cold, "warm_start_seconds": statistics.median(warm)}
    return _against_mesa() | _against_numpy() | _against_repast4py() | _large_flocks(scratch) | starts
