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


def tick_seconds(model: Path, layer: str, count: int, side: int, ticks: int, ranks: int = 1) -> float:
    launcher = [f"{sysconfig.get_path('scripts')}/mpiexec.gforker", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, "-m", __name__, *map(str, (model, layer, count, side, ticks, ranks))]
    return float(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))


def main(model: Path, layer: str, count: int, side: int, ticks: int, ranks: int) -> None:
    cluster = MpiCluster() if ranks > 1 else Cluster()
    simulation = Simulation(load_model(model), size=(side, side), agents={layer: count}, cluster=cluster).step()
    cluster.gather(None)
    began = time.perf_counter()
    simulation.step(ticks)
    cluster.gather(None)
    if cluster.rank == 0:
        print(json.dumps((time.perf_counter() - began) / ticks))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], *map(int, sys.argv[3:]))
