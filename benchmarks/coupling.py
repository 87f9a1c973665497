"""Conduits between Python kernels against MUSCLE3, a bare socket and MPI, and the cost of coupling the sediment."""

from __future__ import annotations

import json
import os
import resource
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.peers import ping_pong
from benchmarks.peers.environments import Peer
from mars.examples.sediment.cases import write_channel
from shuttle.launch import SHARED_MEMORY_ONLY, TUNING

TARGETS = {
    "latency_gain_over_muscle3": "at least 4",
    "throughput_over_muscle3": "at least 4",
    "throughput_over_socket": "at least 0.7",
    "coupled_over_monolithic": "at most 1.25",
}
WIDTH, HEIGHT, STEPS = 512, 256, 10_000  # the steps are those of the paper's figure 3

_PING_PONG = """
conduits = [
    { from = "a.small", to = "b.small" }, { from = "b.small", to = "a.small" },
    { from = "a.large", to = "b.large" }, { from = "b.large", to = "a.large" },
]
kernels.a = { source = "ping_pong.py", parameters = { first = true } }
kernels.b = { source = "ping_pong.py" }
results = { small = "a.small_seconds", large = "a.large_seconds", b1 = "b.small_seconds", b2 = "b.large_seconds" }
scenario = { start = 2000-01-01T00:00:00, end = 2000-01-02T00:00:00, cell_size = 1, bounds = [0, 0, 2, 2] }
"""


def _run(*command: object) -> tuple[Any, float]:
    """What a command prints as JSON, and the CPU seconds of all its processes."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    variables = TUNING | SHARED_MEMORY_ONLY | dict(os.environ)
    printed = subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, env=variables).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return json.loads(printed or "null"), after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _couple(file: Path) -> tuple[Any, float]:
    return _run(sys.executable, "-m", "mars", "couple", file, "--out", file.with_suffix(""), "--json")


def _messages(scratch: Path) -> dict[str, float]:
    muscle3 = Peer("muscle3", "3.11", ["muscle3==0.11.0"])
    program = shutil.copy(ping_pong.__file__, scratch)
    (scratch / "ping_pong.coupling").write_text(_PING_PONG, "utf-8")
    mpiexec = Path(sysconfig.get_path("scripts"), "mpiexec.gforker")
    trips = {
        "conduit": _couple(scratch / "ping_pong.coupling")[0]["indicators"],
        "muscle3": muscle3.run("ping_pong.py", "muscle3", scratch),
        "socket": _run(sys.executable, program, "socket")[0],
        "mpi": _run(mpiexec, "-n", 2, sys.executable, program, "mpi")[0],
    }
    moved = 2 * 8 * ping_pong.CASES["large"][0]
    return {
        "latency_gain_over_muscle3": trips["muscle3"]["small"] / trips["conduit"]["small"],
        **{f"throughput_over_{way}": trips[way]["large"] / trips["conduit"]["large"] for way in list(trips)[1:]},
        **{f"{way}_round_trip_us": 1e6 * each["small"] for way, each in trips.items()},
        **{f"{way}_gb_per_second": moved / each["large"] / 1e9 for way, each in trips.items()},
    }


def _sediment(scratch: Path) -> dict[str, object]:
    """Whole commands, with their start-up, after a short run of each has filled the compile caches."""
    for steps in (10, STEPS):
        alone = scratch / f"alone{steps}.npz"
        _, one = _run(sys.executable, "-m", "mars.examples.sediment.monolithic", WIDTH, HEIGHT, steps, alone)
        _, coupled = _couple(write_channel(scratch / f"coupled{steps}.toml", WIDTH, HEIGHT, steps))
    states = {path.stem: np.load(path) for path in (scratch / f"coupled{STEPS}" / "states").iterdir()}
    expected = np.load(alone)
    return {
        "coupled_over_monolithic": coupled / one,
        "coupling_ms_per_step": 1000 * (coupled - one) / STEPS,
        "coupled_cpu_seconds": coupled,
        "monolithic_cpu_seconds": one,
        "same_bits": all(states[name].tobytes() == expected[name].tobytes() for name in set(expected) - {"volumes"}),
    }


def measure(scratch: Path) -> dict[str, object]:
    return {**_messages(scratch), **_sediment(scratch)}
