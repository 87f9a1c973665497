"""The savanna example as shipped, at the size of the MARS paper: a year of 10,000,000 trees and 22,000 elephants."""

from __future__ import annotations

import shutil
import statistics
import time
from pathlib import Path

import numpy as np

from benchmarks.commands import Timed, time_run
from life_engine.modelling.reading import read_schema
from mars.examples import write_cases
from mars.examples.savanna.model import Marula, Savanna
from mars.running import compile_config
from shuttle.simconfig import load_simconfig

TARGETS = {
    "init_seconds": "at most 3",
    "tick_over_copy": "at most 2.5",
    "speedup_2_ranks": "at least 1.7",
    "peak_bytes_per_agent": "at most 130",
    "same_hash": "true",
}
TREES, ELEPHANTS = 10_000_000, 22_000


def _copy_seconds() -> float:
    """The tree table's columns, into memory that is already mapped."""
    fields = read_schema(Savanna).layer_of(Marula).fields.values()
    pairs = [(np.ones(TREES, field.type.dtype), np.ones(TREES, field.type.dtype)) for field in fields]
    times = []
    for _ in range(15):
        began = time.perf_counter()
        for target, source in pairs:
            np.copyto(target, source)
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def _timed(simconfig: Path, out: Path, ranks: int) -> Timed:
    """A run's results are removed, or the system would still be writing them to disk during the next."""
    timed = time_run(simconfig, out, ranks)
    shutil.rmtree(out)
    return timed


def measure(scratch: Path) -> dict[str, object]:
    simconfig = write_cases("savanna", scratch / "savanna")[1].simconfig
    compile_config(load_simconfig(simconfig), simconfig.parent)
    first_day = simconfig.with_name("first_day.toml")
    first_day.write_text(simconfig.read_text("utf-8").replace("end = 2019-01-01", "end = 2018-01-02"), "utf-8")
    compile_config(load_simconfig(first_day), simconfig.parent)
    cold = _timed(first_day, scratch / "cold", ranks=2)
    one = _timed(simconfig, scratch / "one", ranks=1)
    copy = _copy_seconds()
    two = _timed(simconfig, scratch / "two", ranks=2)
    tick = one.summary.seconds.steps / one.summary.ticks
    return {
        "init_seconds": two.first_tick_seconds,
        "init_seconds_with_compiling": cold.first_tick_seconds,
        "tick_seconds": tick,
        "copy_seconds": copy,
        "tick_over_copy": tick / copy,
        "speedup_2_ranks": one.summary.seconds.steps / two.summary.seconds.steps,
        "peak_bytes_per_agent": max(one.peak_bytes, two.peak_bytes) / (TREES + ELEPHANTS),
        "same_hash": one.summary.state_hash == two.summary.state_hash,
        "ticks": one.summary.ticks,
        "agents_at_the_end": one.summary.agents,
    }
