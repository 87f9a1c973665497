"""Writes models from a seed, and runs each on one to four ranks, across a resume, and in plain Python.

Start it with `mpiexec -n 4`, and give it a folder and the number of a design.
"""

import random
import shutil
import sys
import textwrap
import warnings
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from life_engine.base import threads
from life_engine.base.inputs import AgentArrays, Inputs
from life_engine.base.scenario import Clock, Grid
from life_engine.distribution.cluster import Cluster, MpiCluster
from life_engine.modelling.loading import load_model
from life_engine.results.reader import Results
from life_engine.runtime.compiled_model import CompiledModel
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.running import Checkpointing, run
from tests.life_engine import plain_turns

TICKS = 7


class Design(NamedTuple):
    order: str
    grid: bool = False
    exclusive: bool = False
    torus: bool = False
    group: bool = False
    events: bool = False
    reach: int = 2


DESIGNS = (
    Design("local", grid=True, exclusive=True, torus=True, group=True),
    Design("local"),
    Design("random", grid=True, exclusive=True, group=True, events=True),
    Design("fixed", grid=True, exclusive=True, group=True, events=True),  # the same machine code
    Design("simultaneous", torus=True),
)

# A post never moves, so the posts that it knows stay within its reach. `hx` and `hy` are where an agent began the tick.
FIELDS = {"hx": 0.0, "hy": 0.0, "value": 1.0, "mood": "calm", "timer": 0, "memory": [], "known": [], "partner": None}

COMMON = """
def close(world, agent, x, y):
    dx, dy = abs(x - agent.hx), abs(y - agent.hy)
    if world.torus:
        dx, dy = min(dx, abs(world.xmax - dx)), min(dy, abs(world.ymax - dy))
    return dx * dx + dy * dy <= 2.1


def by_id(found):
    return sorted(found, key=lambda other: other.id)


class Being(Agent):
    hx: float = 0.0
    hy: float = 0.0
    value: float = 1.0
    mood: str = "calm"
    timer: int = 0
    memory: list[float] = []

    def mark(self, world):
        self.hx, self.hy = self.x, self.y

    @remote
    def pay(self, world, amount: float):
        self.value = self.value * 0.75 + amount + world.random()
        self.memory.append(amount)
"""

PEER = """
    def peer(self, world):
        others = [each for each in by_id(world.OWN.around(self.hx, self.hy, 2.0)) if each.id != self.id]
        return world.choice(others) if others else None
"""

RINGING = """
    def ring(self, world, other, word, times):
        self.memory = self.memory[-3:] + [world.time, -1.0 if other is None else other.value]
        self.mood = word
        if other is not None and world.chance(0.1):
            other.remove()
        if times > 0:
            world.schedule(world.choice((0.0, 0.25, 0.7)), self.ring, other, "again", times - 1)
"""

# What an agent may do. OWN stands for its layer, and OTHER for the other one.
EVERYONE = [
    "if (other := self.peer(world)) and other not in self.known:\n    self.known.append(other)",
    "if world.chance(0.12):\n    self.remove()\n    return",
    "if world.chance(0.3):\n    x, y = self.hx + world.uniform(-1.0, 1.0), self.hy + world.uniform(-1.0, 1.0)\n"
    "    x, y = min(max(x, 0.0), world.xmax), min(max(y, 0.0), world.ymax)\n"
    "    world.OWN.spawn(x=x, y=y, hx=x, hy=y, value=self.value, memory=self.memory[:2], mood=self.mood)",
]
ANY_ORDER = [
    "self.memory.append(sum(other.value for other in by_id(world.OTHER.around(self.hx, self.hy, 2.0))))",
    "del self.memory[:-4]",
    "if other := self.peer(world):\n    self.memory = sorted(other.memory[-2:] + self.memory[:2], reverse=True)",
    "if other := self.peer(world):\n    other.pay(world, len(self.memory) + (other.mood == self.mood))",
    "if len(self.known) > 3:\n    del self.known[0]\nself.value += len(self.known)",
    "self.mood = world.choice(('calm', 'glad', 'cross'))",
]
WALKER = ["self.x, self.y = self.hx + world.uniform(-1.3, 1.3), self.hy + world.uniform(-1.3, 1.3)"]
POST = [
    "self.partner = self.peer(world)",
    "if partner := self.partner:\n    self.value += partner.value * 0.125 + len(partner.known)",
    "for other in self.known:\n    self.value = 0.5 * self.value + 0.25 * other.value + len(other.memory)",
]
IN_TURNS = [
    "if other := self.peer(world):\n    other.value, self.value = self.value + 1.0, other.value\n"
    "    other.memory.insert(0, self.x)",
    "if world.chance(0.1) and (other := self.peer(world)):\n    other.remove()",
    "x, y = self.hx + world.uniform(-1.0, 1.0), self.hy + world.uniform(-1.0, 1.0)\n"
    "world.soil.set(x, y, world.soil.at(self.hx, self.hy, 0.0) * 0.5 + self.value)\n"
    "self.value += world.soil.at(x, y, 3.0) % 1.0",
    "if world.chance(0.1):\n    child = world.OTHER.spawn(x=self.hx + 1.0, y=self.hy)\n"
    "    if child is not None:\n        self.timer, child.hx, child.hy = child.id, child.x, child.y",
]
WALKER_IN_TURNS = [
    "for walker in by_id(world.walkers.around(self.hx, self.hy, 2.0)):\n"
    "    x, y = self.hx + world.uniform(-1.0, 1.0), self.hy + world.uniform(-1.0, 1.0)\n"
    "    if world.chance(0.3) and close(world, walker, x, y):\n        walker.x, walker.y = x, y",
]
POST_IN_TURNS = [
    "for walker in by_id(world.walkers.around(self.hx, self.hy, 2.0)):\n    walker.value = walker.value / 2 + 1",
]
EXCLUSIVE_WALKER = [
    "x, y = self.hx + world.integer(-1, 2), self.hy + world.integer(-1, 2)\n"
    "self.value += world.walkers.is_empty(x, y) + 2 * world.walkers.move(self, x, y)",
    "if (other := self.peer(world)) and close(world, other, self.x, self.y) and close(world, self, self.x, self.y):\n"
    "    self.x, other.x, self.y, other.y = other.x, self.x, other.y, self.y",
]
IN_SEQUENCE = [
    "if anyone := world.OTHER.random():\n    world.total += anyone.value % 1.0\n    anyone.pay(world, 0.5)",
    "if other := world.OWN.get(world.integer(0, 99)):\n    world.log.append(other.id)\n    del world.log[:-9]",
]
WITH_EVENTS = [
    "self.timer = world.schedule(world.integer(0, 9) / 4, self.ring, self.peer(world), self.mood, 2)",
    "self.value += world.cancel(self.timer - world.integer(0, 9))",
]


def agents_source(design, seed):
    """The agents' classes. What the design allows is dealt out between them, in a drawn order, with drawn chances."""
    draw = random.Random(seed)
    source, shared = COMMON + RINGING * design.events, ANY_ORDER + WITH_EVENTS * design.events
    if in_turns := design.order != "simultaneous":
        shared += IN_TURNS + IN_SEQUENCE * (design.order != "local")
    draw.shuffle(shared)
    for name, own, other, special in (
        (
            "Walker",
            "walkers",
            "posts",
            WALKER + WALKER_IN_TURNS * in_turns + EXCLUSIVE_WALKER * design.exclusive + shared[::2],
        ),
        ("Post", "posts", "walkers", POST + POST_IN_TURNS * in_turns + shared[1::2]),
    ):
        deeds = EVERYONE + special
        draw.shuffle(deeds)
        body = "".join(
            f"if world.chance({draw.uniform(0.4, 1):.2f}):\n{textwrap.indent(each, '    ')}\n" for each in deeds
        )
        source += f"\n\nclass {name}(Being):\n    known: list[{name}] = []\n    partner: {name} | None = None\n\n"
        source += PEER.replace("OWN", own) + "\n    def act(self, world):\n"
        source += textwrap.indent(body.replace("OWN", own).replace("OTHER", other), " " * 8)
    return source


def engine_model(design, source, folder):
    options = (
        f"reach={design.reach}, exclusive={design.exclusive}, order={design.order!r}, group={'all' * design.group!r}"
    )
    space = "GridLayer" if design.grid else "AgentLayer"
    folder.mkdir(parents=True)
    (folder / "model.py").write_text(f"""from __future__ import annotations
from life_engine import Agent, AgentLayer, DynamicRaster, GridLayer, Model, agents, remote
{source}

class Generated(Model):
    torus = {design.torus}
    phases = ("mark", "act")
    soil: DynamicRaster
    walkers: {space}[Walker] = agents({options})
    posts: {space}[Post] = agents({options})
    total: float = 0.0
    log: list[int] = []
""")
    return CompiledModel.of(load_model(folder))


def plain_state(design, source, seed, size, placed):
    space = {"Agent": plain_turns.Agent, "remote": plain_turns.remote}
    exec("from __future__ import annotations\n" + source, space)
    layers = {name: (space[kind], FIELDS, {"known"}) for name, kind in (("walkers", "Walker"), ("posts", "Post"))}
    world = plain_turns.World(design, layers, seed, size, placed)
    for _ in range(TICKS):
        world.step()
    state = {
        "total": world.total,
        "log": world.log,
        "soil": {cell: each for cell, each in world.soil.cells.items() if each},
    }
    for layer in world.layers:
        state[layer.name] = {
            agent.id: [getattr(agent, name) for name in ("x", "y", "hx", "hy", "value", "mood", "timer", "memory")]
            + [[each.id for each in agent.known], agent.partner and agent.partner.id]
            for agent in layer.agents
        }
    return state


def engine_state(manager, folder):
    """The agents as the results hold them, and the rest as the model does."""
    model, results = manager.container.world.model, Results(folder)
    soil = {cell: value for cell, value in np.ndenumerate(model.soil.values) if value}
    state = {"total": model.total, "log": list(model.log), "soil": soil}
    for name in ("walkers", "posts"):
        rows = {row["id"]: row for row in results.agents(name, TICKS).to_table().to_pylist()}
        for row in rows.values():  # a stored reference keeps the id of an agent that is gone
            row["partner"] = row["partner"] if row["partner"] in rows else None
        state[name] = {agent: [row[field] for field in ("x", "y", *FIELDS)] for agent, row in rows.items()}
    return state


def first_difference(found, expected):
    for part in expected:
        if found[part] != expected[part] and part in ("walkers", "posts"):
            agent = min(
                key
                for key in found[part].keys() | expected[part].keys()
                if found[part].get(key) != expected[part].get(key)
            )
            return f"{part} {agent}: {found[part].get(agent)} is not {expected[part].get(agent)}"
    return next((f"{part} differs" for part in expected if found[part] != expected[part]), None)


def main(folder, number):
    from mpi4py import MPI

    warnings.filterwarnings("ignore", "One of the")
    threads.WORTH_SECONDS = 1e-12  # however little work there is
    rank, design = MPI.COMM_WORLD.rank, DESIGNS[number]
    parts = {size: MPI.COMM_WORLD.Split(rank < size) for size in (2, 3, 4)}
    clusters = {1: Cluster()} | {size: MpiCluster(part) for size, part in parts.items()}
    source = agents_source(design, design.grid + 2 * design.torus)
    model = engine_model(design, source, folder / f"model-{rank}")

    for seed, (size, count) in enumerate([((26, 75), 130), ((6, 5), 9), ((9, 120), 90), ((48, 44), 110)]):
        draw, half = random.Random(seed), count // 2
        places = [
            (cell % size[0] + draw.random(), cell // size[0] + draw.random())
            for cell in draw.sample(range(size[0] * size[1]), 3 * count)
        ]
        placed = {"walkers": places[: 2 * count - half], "posts": places[2 * count - half :]}
        given = {
            name: AgentArrays(dict(zip("xy", np.array(each).T.copy(), strict=True))) for name, each in placed.items()
        }
        inputs = Inputs(Grid(0, 0, *size, 1), Clock(datetime(2020, 1, 1), TICKS), seed, agents=given)
        expected = plain_state(design, source, seed, size, placed) if rank == 0 else None
        hashes = set()

        def check(ranks, name, plan, interpret=False):
            out = folder / f"{seed}-{name}"  # noqa: B023
            if rank < ranks:
                manager = SimulationManager(model, clusters[ranks], interpret=interpret, threads=1 + 2 * (ranks < 3))
                hashes.add(run(manager, inputs, out, plan).state_hash)  # noqa: B023
            if rank == 0:
                difference = first_difference(engine_state(manager, out), expected)  # noqa: B023
                assert difference is None, f"seed {seed}, {name}: {difference}"  # noqa: B023
            clusters[4].gather(None)

        for ranks in clusters:
            check(ranks, ranks, Checkpointing(every=4))
        check(seed % 3 + 1, "interpreted", Checkpointing(), interpret=True)
        if rank == 0:  # as if the run on 3 ranks had been killed after its last chunk
            path = shutil.copytree(folder / f"{seed}-3", folder / f"{seed}-resumed") / "results.json"
            path.write_text(Results(path.parent).manifest.model_copy(update={"summary": None}).model_dump_json())
        clusters[4].gather(None)
        check((4, 2, 1, 4)[seed], "resumed", Checkpointing(resume=True))
        assert len(hashes) <= 1, seed
        if rank == 0 and count > 100:
            assert max(expected["walkers"]) >= len(placed["walkers"]), "nobody was born"
            assert not expected["posts"].keys() >= set(range(count)), "nobody died"
    if rank == 0:
        print("all agree")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
