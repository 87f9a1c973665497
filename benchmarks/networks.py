"""Links against Starsim and NetworkX, and streets against SciPy and SUMO, on one core. Compiling is left out."""

from __future__ import annotations

import os
import random
import statistics
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks import streets
from benchmarks.network_models import DAYS_ILL, ILL_AT_FIRST, SPREAD, Epidemic
from benchmarks.peers import networkx_voter
from benchmarks.peers.environments import Peer
from benchmarks.ticks import seconds_apart_from_compiling
from life_engine import Simulation, link_generators
from mars.classics import AdaptiveVoter

TARGETS = {
    "epidemic_over_starsim": "at least 10",
    "rewiring_over_networkx": "at least 50",
    "routes_over_scipy": "at least 20",
    "commute_over_sumo": "at least 10",
    "bytes_per_link": "at most 40",
    "growth_10x": "at most 20",
}
PEOPLE, CONTACTS, DAYS = 1_000_000, 10, 100
VOTERS, VOTER_TICKS = 100_000, 20
LINKS = 10_000_000
_ROUNDS = 3

_PEAK_MEMORY = """
import sys, psutil
from benchmarks.commands import peak_bytes
from benchmarks.network_models import Epidemic
from life_engine import Simulation, link_generators
people, degree = int(sys.argv[1]), float(sys.argv[2])
contacts = link_generators.random(people, degree)
Simulation(Epidemic, agents={"people": people}, data={"contacts": contacts}, threads=1).step(3)
print(peak_bytes(psutil.Process()))
"""


def _our_epidemic(people: int) -> dict[str, float]:
    contacts = link_generators.random(people, CONTACTS, seed=1)
    began = seconds_apart_from_compiling()
    simulation = Simulation(Epidemic, agents={"people": people}, data={"contacts": contacts}, seed=1, threads=1)
    ready = seconds_apart_from_compiling()
    simulation.step(DAYS)
    days = seconds_apart_from_compiling() - ready
    return {"set_up": ready - began, "days": days, "size": 1 - simulation.world.susceptible() / people}


def _median(runs: list[dict[str, float]]) -> dict[str, float]:
    return {name: statistics.median(each[name] for each in runs) for name in runs[0]}


def epidemic(scratch: Path) -> dict[str, object]:
    """Both sides get the same links, and count their people's states every day."""
    contacts, starsim = link_generators.random(PEOPLE, CONTACTS, seed=1), Peer("starsim", "3.11", ["starsim==3.7.4"])
    np.save(file := scratch / "contacts.npy", [contacts.tails, contacts.heads])
    _our_epidemic(10_000)
    arguments = file, PEOPLE, DAYS, SPREAD, DAYS_ILL, ILL_AT_FIRST
    runs = [(_our_epidemic(PEOPLE), starsim.run("starsim_sir.py", *arguments)) for _ in range(_ROUNDS)]
    ours, theirs = (_median(list(each)) for each in zip(*runs, strict=True))
    return {
        "epidemic_over_starsim": theirs["days"] / ours["days"],
        "epidemic_over_starsim_with_set_up": (theirs["days"] + theirs["set_up"]) / (ours["days"] + ours["set_up"]),
        "epidemic_day_seconds": ours["days"] / DAYS,
        "epidemic_starsim_day_seconds": theirs["days"] / DAYS,
        "epidemic_final_size": ours["size"],
        "epidemic_starsim_final_size": theirs["size"],
        "growth_10x": _our_epidemic(10 * PEOPLE)["days"] / ours["days"],
    }


def rewiring() -> dict[str, object]:
    """The example as it is shipped. Both sides start alike, and measure the disagreement after every tick."""
    import networkx as nx

    friends, runs = link_generators.random(VOTERS, CONTACTS, seed=1), []
    Simulation(AdaptiveVoter, agents={"people": 100}, data={"friends": link_generators.random(100, 4)}).step(2)
    for seed in range(_ROUNDS):
        simulation = Simulation(
            AdaptiveVoter, agents={"people": VOTERS}, data={"friends": friends}, seed=seed, threads=1
        )
        red, draw = simulation.agents("people").red.tolist(), random.Random(seed)
        graph = nx.empty_graph(VOTERS)
        graph.add_edges_from(zip(friends.tails.tolist(), friends.heads.tolist(), strict=True))
        began = seconds_apart_from_compiling()
        simulation.step(VOTER_TICKS)
        ours = seconds_apart_from_compiling()
        for _ in range(VOTER_TICKS):
            networkx_voter.step(graph, red, simulation.world.rewiring, draw)
            disagreement = networkx_voter.disagreement(graph, red)
        runs.append(
            {
                "rewiring_tick_seconds": (ours - began) / VOTER_TICKS,
                "rewiring_networkx_tick_seconds": (seconds_apart_from_compiling() - ours) / VOTER_TICKS,
                "rewiring_disagreement": simulation.world.disagreement(),
                "rewiring_networkx_disagreement": disagreement,
            }
        )
    found = _median(runs)
    return {"rewiring_over_networkx": found["rewiring_networkx_tick_seconds"] / found["rewiring_tick_seconds"], **found}


def bytes_per_link() -> dict[str, object]:
    """The peak memory of a process that makes the links, loads them and runs, less that of one with hardly any."""
    people = 2 * LINKS // CONTACTS
    command = [sys.executable, "-c", _PEAK_MEMORY, str(people)]
    _, without, peak = (int(subprocess.check_output([*command, str(degree)])) for degree in (1e-4, 1e-4, CONTACTS))
    return {"bytes_per_link": (peak - without) / LINKS}


def measure(scratch: Path) -> dict[str, object]:
    if hasattr(os, "sched_setaffinity"):  # the peers' processes inherit it
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    data = Path(os.environ.get("MARS_REFERENCE_DATA", Path(__file__).parents[2] / "shared" / "data")) / "streets"
    if not data.is_dir():
        raise SystemExit(
            f"This benchmark needs Porto Alegre's files in {data}. Name their parent in MARS_REFERENCE_DATA."
        )
    city = streets.porto_alegre(data, scratch)
    on_links = bytes_per_link() | epidemic(scratch) | rewiring()
    return on_links | streets.routes_over_scipy(city) | streets.commute_over_sumo(city, scratch)
