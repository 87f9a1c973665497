"""What a rank needs as ranks are added, with equal work for each. These are counts, so two cores will do.

Each feature runs on 4 and on 16 ranks, with 160,000 agents a rank, for 4 ticks after 2. Agents start on a lattice, and
are numbered row by row. They and their links are made in blocks. A figure is the busiest rank's on 16 over that on 4.

bytes_growth     What it sends or receives in a tick, whichever is more, for the worst feature.
memory_growth    Its peak resident memory from set-up on, less what it took before, for the worst feature.
chain_exchanges  How often the ranks meet in a tick, for 20,000 cars on 2 ranks that each read the car ahead.
same_hash        Whether each feature's smaller world gives the same on 4 ranks as on 1.
"""

from __future__ import annotations

import json
import math
import re
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import scale_models
from life_engine import Model
from life_engine.base.inputs import BLOCK_ROWS, Inputs, Links, Rows
from life_engine.base.scenario import Clock, Grid
from life_engine.distribution.cluster import Cluster, MpiCluster
from life_engine.runtime.manager import SimulationManager
from mars.examples.flocking.model import Flocking
from shuttle.launch import SHARED_MEMORY_ONLY, TUNING

TARGETS = {
    "bytes_growth": "at most 1.3",
    "memory_growth": "at most 1.3",
    "chain_exchanges": "at most 6",
    "same_hash": "true",
}
_SIDE, _FIRST_TICKS, _TICKS = 400, 2, 4  # agents along the side of a rank's square
_LARGE_PRIME = 2_654_435_761
# Each feature's model, and the distance between two agents at the start.
_FEATURES: dict[str, tuple[type[Model], float]] = {
    "flocking": (Flocking, 7.5),
    "references": (scale_models.Admirers, 2.0),
    "links": (scale_models.Gossips, 2.0),
    "raster": (scale_models.Trails, 4.0),
    "exclusive": (scale_models.Crowd, 4 / 3),
    "tallies": (scale_models.Shops, 1.0),
    "chain": (scale_models.Road, 2.0),
}


@dataclass(frozen=True)
class _Lattice:
    """Makes agents block by block, as a SimConfig's mapping does, so that no rank holds them all."""

    feature: str
    side: int
    count: int

    def block(self, start: int, stop: int) -> Rows:
        ids, spacing = np.arange(start, stop), _FEATURES[self.feature][1]
        rows = {"x": (ids % self.side + 0.5) * spacing, "y": (ids // self.side + 0.5) * spacing}
        if self.feature == "references":
            rows["idol"] = (ids * _LARGE_PRIME + 1) % self.count  # each has one admirer, so all ranks read as many
        return rows | ({"ahead": (ids + 1) % self.count} if self.feature == "chain" else {})


@dataclass(frozen=True)
class _LatticeLinks:
    """Links each of `agents` to the next in its row and in its column, block by block."""

    agents: _Lattice

    @property
    def count(self) -> int:
        return 2 * self.agents.count

    def blocks(self) -> Iterator[Links]:
        side, count = self.agents.side, self.agents.count
        for start in range(0, count, BLOCK_ROWS):
            ids = np.arange(start, min(start + BLOCK_ROWS, count), dtype=np.int32)
            yield Links(ids, ids - ids % side + (ids + 1) % side)
            yield Links(ids, (ids + side) % count)


def _started(feature: str, count: int, cluster: Cluster) -> SimulationManager:
    model, spacing = _FEATURES[feature]
    agents = _Lattice(feature, side := math.ceil(math.sqrt(count)), count)
    manager, length = SimulationManager(model, cluster), round(side * spacing)
    data = {"friends": _LatticeLinks(agents)} if feature == "links" else {}
    clock = Clock(datetime(2000, 1, 1), _FIRST_TICKS + _TICKS)
    manager.initialise(
        Inputs(
            Grid(0, 0, length, length, 1), clock, 1, agents={next(iter(manager.container.tables)): agents}, data=data
        )
    )
    return manager


def _step(manager: SimulationManager, ticks: int) -> None:
    for _ in range(ticks):
        manager.step()
        manager.indicators()


def _resident_bytes(kind: str) -> int:
    found = re.search(rf"{kind}:\s*(\d+)", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) * 1024


def _rank(feature: str, count: int, ranks: int) -> None:
    cluster = MpiCluster() if ranks > 1 else Cluster()
    _step(_started(feature, 144 * 144, cluster), 1)  # so that libraries, machine code and MPI's buffers are loaded
    Path("/proc/self/clear_refs").write_text("5")  # the peak starts anew
    before = _resident_bytes("VmRSS")
    _step(manager := _started(feature, count, cluster), _FIRST_TICKS)
    counts = np.array([cluster.bytes_sent, cluster.bytes_received, cluster.exchanges])
    _step(manager, _TICKS)
    sent, received, exchanges = (
        np.array([cluster.bytes_sent, cluster.bytes_received, cluster.exchanges]) - counts
    ) / _TICKS
    mine = max(sent, received), _resident_bytes("VmHWM") - before, exchanges
    figures = dict(zip(("bytes", "memory", "exchanges"), np.max(cluster.gather(mine), axis=0).tolist(), strict=True))
    figures["hash"] = manager.state_hash()
    if cluster.rank == 0:
        print(json.dumps(figures))


def _run(feature: str, count: int, ranks: int) -> Any:
    launcher = [f"{sysconfig.get_path('scripts')}/mpiexec.gforker", "-n", str(ranks)] if ranks > 1 else []
    settings = [f"{name}={value}" for name, value in (TUNING | SHARED_MEMORY_ONLY).items()]
    command = ["env", *settings, *launcher, sys.executable, "-m", __name__, feature, str(count), str(ranks)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def measure(scratch: Path) -> dict[str, object]:
    figures: dict[str, Any] = {}
    growths, same_hash = {"bytes": list[float](), "memory": list[float]()}, True
    for feature in (name for name in _FEATURES if name != "chain"):
        # The first run on 4 may have to compile, whose memory would make the growth look smaller.
        alone, _, few, many = (_run(feature, max(ranks, 4) * _SIDE**2, ranks) for ranks in (1, 4, 4, 16))
        same_hash &= alone["hash"] == few["hash"]
        for kind, found in growths.items():
            found.append(many[kind] / few[kind])
            figures |= {f"{feature}_{kind}_growth": found[-1], f"{feature}_{kind}_on_16": round(many[kind])}
    alone, chain = (_run("chain", 20_000, ranks) for ranks in (1, 2))
    worst = {f"{kind}_growth": max(found) for kind, found in growths.items()}
    return (
        worst
        | {"chain_exchanges": chain["exchanges"], "same_hash": same_hash and alone["hash"] == chain["hash"]}
        | figures
    )


if __name__ == "__main__":
    _rank(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
