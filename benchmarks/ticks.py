"""Times a model's ticks after its first, indicators included, in processes of their own."""

from __future__ import annotations

import json
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

from life_engine import Simulation
from life_engine.distribution.cluster import Cluster, MpiCluster
from life_engine.modelling.loading import load_model
from life_engine.native.machine_code import compile_seconds


def seconds_apart_from_compiling() -> float:
    """A clock that stands still while machine code is made or loaded, as that of a step in lanes is during a run."""
    return time.perf_counter() - compile_seconds()


def tick_seconds(model: Path, layer: str, count: int, side: int, ticks: int, ranks: int = 1, threads: int = 1) -> float:
    launcher = [f"{sysconfig.get_path('scripts')}/mpiexec.gforker", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, "-m", __name__, *map(str, (model, layer, count, side, ticks, ranks, threads))]
    return float(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))


def main(model: Path, layer: str, count: int, side: int, ticks: int, ranks: int, threads: int) -> None:
    cluster = MpiCluster() if ranks > 1 else Cluster()
    simulation = Simulation(
        load_model(model), size=(side, side), agents={layer: count}, cluster=cluster, threads=threads
    ).step()
    cluster.gather(None)
    began = seconds_apart_from_compiling()
    simulation.step(ticks)
    cluster.gather(None)
    if cluster.rank == 0:
        print(json.dumps((seconds_apart_from_compiling() - began) / ticks))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], *map(int, sys.argv[3:]))
