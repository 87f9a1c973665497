"""Times the classic models against Mesa, C and SimPy, on two ranks, and at two sizes.

Only ticks are timed: set-up and compiling are left out on both sides. Our models run as they are shipped, indicators
included. Each function can be called alone.
"""

from __future__ import annotations

import dataclasses
import json
import statistics
import subprocess
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from benchmarks.classics_agreement import Estimate
from benchmarks.classics_cases import LARGE, SMALL, Case
from benchmarks.peers.environments import Peer
from benchmarks.ticks import seconds_apart_from_compiling, tick_seconds
from life_engine import Simulation
from mars.classics import Queueing
from mars.examples import example_models

_HERE = Path(__file__).parent
_WARM_UP = 2  # ticks before the clock starts, on both sides


def _medians(*timings: Callable[[int], float], rounds: int = 3) -> list[float]:
    """Each one's median over seeds, taken in turn so that a slow spell of the machine falls on all alike."""
    taken = [[timing(seed) for timing in timings] for seed in range(rounds)]
    return [statistics.median(each) for each in zip(*taken, strict=True)]


def _seconds(work: Callable[[], object]) -> float:
    began = seconds_apart_from_compiling()
    work()
    return seconds_apart_from_compiling() - began


def our_seconds(case: Case, seed: int) -> float:
    simulation = case.simulation(seed).step(_WARM_UP)
    return _seconds(lambda: simulation.step(case.ticks))


def compile_seconds(names: Iterable[str] = LARGE) -> dict[str, float]:
    """A first run, less a second one. Call this first: what models share is counted for the earliest."""

    def run(case: Case) -> float:
        began = time.perf_counter()
        case.simulation(0).step(_WARM_UP + case.ticks)
        return time.perf_counter() - began

    return {f"{name}_compile_seconds": run(LARGE[name]) - run(LARGE[name]) for name in names}


def over_mesa(name: str) -> dict[str, float]:
    case = LARGE[name]
    ours, theirs = _medians(
        lambda seed: our_seconds(case, seed), lambda seed: case.in_mesa("seconds", warm_up=_WARM_UP, seed=seed)
    )
    return {f"{name}_over_mesa": theirs / ours, f"{name}_tick_seconds": ours / case.ticks}


def over_c(scratch: Path) -> dict[str, float]:
    """The time of a turn, since the herds differ from run to run. `c_largest_z` shows that the rules are the same."""
    program = scratch / "wolf_sheep"
    subprocess.run(["cc", "-O3", "-march=native", _HERE / "peers" / "wolf_sheep.c", "-o", program], check=True)

    def run(case: Case, seed: int) -> tuple[list[float], list[float]]:
        """In C and here: the seconds, the turns, and the sheep, wolves and grass at the end."""
        arguments = case.side, case.agents["sheep"], case.agents["wolves"], case.ticks, seed
        in_c = json.loads(subprocess.check_output([str(program), *map(str, arguments)]))
        simulation = case.simulation(seed)
        seconds = _seconds(lambda: simulation.step(case.ticks))
        counts = simulation.indicators()[["sheep_count", "wolf_count", "grown_grass"]].to_numpy()
        return in_c, [seconds, int(counts[:-1, :2].sum()), *counts[-1].tolist()]

    small = [run(SMALL["wolf_sheep"], seed) for seed in range(30)]
    ends = [[Estimate.of(pair[side][column] for pair in small) for side in (0, 1)] for column in range(1, 5)]
    large = [run(dataclasses.replace(LARGE["wolf_sheep"], ticks=100), seed) for seed in range(5)]
    theirs, ours = (statistics.median(pair[side][0] / pair[side][1] for pair in large) for side in (0, 1))
    return {
        "turns_over_c": theirs / ours,
        "wolf_sheep_turn_seconds": ours,
        "c_largest_z": max(abs(here.z(in_c)) for in_c, here in ends),
    }


def over_simpy(customers: int = 300_000) -> dict[str, float]:
    """Three servers at a load of 5/6, for a customer's arrival and departure.

    A tick has a cost of its own, and SimPy has no ticks. So there are two figures: with 10,000 customers in a tick, and
    with the example's 50.
    """
    simpy = Peer("simpy", "3.11", ["simpy==4.1.1"])

    def ours(in_a_tick: int, seed: int) -> float:
        rates = {"arrival_rate": in_a_tick, "service_rate": 0.4 * in_a_tick}
        simulation = Simulation(Queueing, parameters=rates, seed=seed, threads=1).step()
        before = simulation.world.served
        return _seconds(lambda: simulation.step(customers // in_a_tick)) / (simulation.world.served - before)

    def theirs(_: int) -> float:
        seconds, served, _ = simpy.run("simpy_queue.py", 3, 50, 20, customers / 50)
        return float(seconds / served)

    long_ticks, short_ticks, in_simpy = _medians(lambda seed: ours(10_000, seed), lambda seed: ours(50, seed), theirs)
    return {
        "events_over_simpy": in_simpy / long_ticks,
        "events_over_simpy_in_short_ticks": in_simpy / short_ticks,
        "queue_customer_seconds": long_ticks,
    }


def on_two_ranks() -> dict[str, float]:
    """A million of Boltzmann's traders in local order. Random order on one rank is beside it."""
    local, random = _HERE / "classics_local_model.py", example_models()["boltzmann"]
    one, two, in_random_order = _medians(
        lambda _: tick_seconds(local, "people", 1_000_000, 1000, 20, ranks=1),
        lambda _: tick_seconds(local, "people", 1_000_000, 1000, 20, ranks=2),
        lambda _: tick_seconds(random, "people", 1_000_000, 1000, 20, ranks=1),
    )
    return {
        "local_speedup_2_ranks": one / two,
        "local_million_tick_seconds": one,
        "random_million_tick_seconds": in_random_order,
    }


def growth() -> dict[str, float]:
    """Deffuant's tick with ten times the people, each of whom picks one of all the others."""
    model = example_models()["deffuant"]
    small, large = _medians(
        lambda _: tick_seconds(model, "people", 100_000, 316, 20),
        lambda _: tick_seconds(model, "people", 1_000_000, 1000, 20),
    )
    return {"growth_10x": large / small, "deffuant_million_tick_seconds": large}
