"""Runs models whose links change on one to four ranks and across a resume, and in plain Python on NetworkX graphs.

Start it with `mpiexec -n 4`, and give it a folder and the number of a design.
"""

import random
import shutil
import sys
import warnings
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np

from life_engine.base import threads
from life_engine.base.inputs import AgentArrays, Inputs, Links
from life_engine.base.scenario import Clock, Grid
from life_engine.distribution import split_links
from life_engine.distribution.cluster import Cluster, MpiCluster
from life_engine.modelling.loading import load_model
from life_engine.results.reader import Results
from life_engine.runtime.compiled_model import CompiledModel
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.running import Checkpointing, run
from tests.life_engine import plain_links, plain_turns
from tests.life_engine.generated_models import TICKS, Design

SIZE = (12, 160)


class Linked(NamedTuple):
    """Without `looks_far`, an agent follows only its own links."""

    design: Design
    looks_far: bool = True


DESIGNS = {
    "simultaneous": Linked(Design("simultaneous", reach=0), looks_far=False),
    "simultaneous-far": Linked(Design("simultaneous", reach=0)),
    "random": Linked(Design("random", reach=0)),
    "fixed": Linked(Design("fixed", reach=0)),
    "local": Linked(Design("local", reach=6)),
}

# Under "local" nobody moves, and a link is at most 3 long, so that the friends of a friend lie within the reach.
SOURCE = """
def is_close(a, b):
    return abs(a.x - b.x) + abs(a.y - b.y) < 3


class Club(Agent):
    seen: int = 0

    def act(self, world):
        for link in world.members.incoming(self):
            self.seen = (self.seen * 3 + link.tail.seen) % 9973
        if world.chance(0.05):
            self.remove()


class Person(Agent):
    seen: int = 0
    parent: Person | None = None

    def act(self, world):
        if self.parent is not None:
            world.friends.add(self, self.parent, trust=7.0)
            self.parent = None
        self.seen += world.friends.degree(self) + 10 * world.follows.degree(self)
        for club in world.members.neighbours(self):
            self.seen += club.seen
        for link in world.friends.of(self):
            friend, roll = link.other(self), world.integer(0, 100)
            self.seen = (self.seen * 3 + friend.seen + int(link.trust) + (link.mood == "glad")) % 9973
            self.seen += world.follows.has(friend, self) + 2 * (link.tail == self)
            friend.give(world, roll)
            if roll < 8:
                world.friends.remove(friend, self)
            elif roll < 30:
                world.friends.update(friend, self, trust=link.trust + roll, mood="glad" if roll % 2 else "cross")
            elif roll < 50:
                world.follows.add(self, friend)
            elif roll < 65:
                world.follows.remove(friend, self)
            elif roll < 68:
                world.friends.add(self, self)
            FURTHER
        for follower in world.follows.incoming(self):
            self.seen += follower.tail.seen % 5
        ANYWHERE
        if world.chance(0.07):
            self.remove()
        elif world.chance(0.12):
            world.people.spawn(x=self.x, y=self.y, parent=self)

    @remote
    def give(self, world, amount: int):
        self.seen += amount
"""
FURTHER = """elif (other := world.friends.neighbours(friend).random()) and is_close(self, other):
                world.friends.add(other, self, trust=float(roll))
                other.give(world, 1)"""
IN_A_TURN = """
                link.trust += 1.0
                if roll > 97:
                    other.remove()
                self.seen += link.alive"""
ANYWHERE = """if (drawn := world.friends.random()) and world.chance(0.3):
            world.follows.add(self, drawn.head)
            self.seen += drawn.tail.seen + world.friends.count()
        self.y += world.uniform(-30.0, 30.0)"""
DECLARATIONS = """
class Friendship(Link[Person, Person]):
    trust: float = 1.0
    mood: str = "calm"


class Town(Model):
    phases = ("act",)
    people: AgentLayer[Person] = agents(OPTIONS)
    clubs: AgentLayer[Club] = agents(OPTIONS)
    friends: LinkLayer[Friendship] = links()
    follows: LinkLayer[Link[Person, Person]] = links(directed=True)
    members: LinkLayer[Link[Person, Club]] = links()
"""


def agents_source(linked):
    order = linked.design.order
    further = FURTHER + IN_A_TURN.replace("roll > 97", "False" if order == "local" else "roll > 97") * (
        order != "simultaneous"
    )
    anywhere = ANYWHERE if linked.looks_far else "self.y += world.uniform(-30.0, 30.0)"
    return SOURCE.replace("FURTHER", further * linked.looks_far).replace("ANYWHERE", anywhere * (order != "local"))


def engine_model(design, source, folder):
    folder.mkdir(parents=True)
    (folder / "model.py").write_text(
        "from __future__ import annotations\n"
        "from life_engine import Agent, AgentLayer, Link, LinkLayer, Model, agents, links, remote\n"
        + source
        + DECLARATIONS.replace("OPTIONS", f"order={design.order!r}, reach={design.reach}")
    )
    return CompiledModel.of(load_model(folder))


def first_world(seed, count):
    draw = random.Random(seed)
    placed = {
        name: [(draw.uniform(0, 3), draw.uniform(0, SIZE[1] * min(count / 200, 1))) for _ in range(number)]
        for name, number in (("people", count), ("clubs", count // 4))
    }

    def close_pairs(heads, share):
        pairs = [
            (a, b)
            for a, (x, y) in enumerate(placed["people"])
            for b, (u, v) in enumerate(placed[heads])
            if abs(x - u) + abs(y - v) < 3 and draw.random() < share
        ]
        return draw.sample(pairs, len(pairs))

    return placed, {
        "friends": close_pairs("people", 0.5),
        "follows": close_pairs("people", 0.1),
        "members": close_pairs("clubs", 0.5),
    }


def plain_state(design, source, seed, placed, pairs):
    space = {"Agent": plain_links.Agent, "remote": plain_turns.remote}
    exec("from __future__ import annotations\n" + source, space)
    kinds = {"people": (space["Person"], {"seen": 0, "parent": None}, ()), "clubs": (space["Club"], {"seen": 0}, ())}
    world = plain_links.World(design, kinds, seed, SIZE, placed)
    world.add_links("friends", nx.Graph(), world.people, pairs["friends"], trust=1.0, mood="calm")
    world.add_links("follows", nx.DiGraph(), world.people, pairs["follows"])
    world.add_links("members", nx.Graph(), world.clubs, pairs["members"])
    for _ in range(TICKS):
        world.step()
    state = {layer.name: sorted((each.id, each.seen) for each in layer.agents) for layer in world.layers}
    return state | {name: layer.rows() for name, layer in world.links.items()}


def engine_state(manager):
    """Collective."""
    world = manager.container.world
    state = {name: [world.layers[name].column(field).tolist() for field in ("id", "seen")] for name in world.tables}
    for name, store in world.links.items():
        state[name] = [world.layers[name].column(field).tolist() for field in ("tail", "head", *store.schema.fields)]
    return {name: list(zip(*columns, strict=True)) for name, columns in state.items()}


def share_across_ranks(manager, cluster):
    """The share of friendships whose two people have different owners. Collective."""
    table, friends = manager.container.tables["people"], manager.container.world.layers["friends"]
    owner = {each: rank for rank, ids in enumerate(cluster.gather(table["id"][table.real_rows()])) for each in ids}
    return np.mean([owner[a] != owner[b] for a, b in zip(friends.column("tail"), friends.column("head"), strict=True)])


def check_split(model, clusters):
    """Villages whose people have random ids and positions. By chance, three links in four would cross between ranks."""
    graph = nx.connected_caveman_graph(40, 10)
    generator = np.random.default_rng(1)
    tails, heads = generator.permutation(400)[np.array(graph.edges).T]
    people = AgentArrays({"x": generator.uniform(0, 12, 400), "y": generator.uniform(0, 160, 400)})
    manager = SimulationManager(model, clusters[4])
    clock = Clock(datetime(2020, 1, 1), TICKS)
    manager.initialise(
        Inputs(Grid(0, 0, *SIZE, 1), clock, agents={"people": people}, data={"friends": Links(tails, heads)})
    )
    assert share_across_ranks(manager, clusters[4]) < 0.03
    assert 80 <= manager.container.tables["people"].real <= 120


def main(folder, name):
    from mpi4py import MPI

    threads.WORTH_SECONDS = 1e-12  # however little work there is
    warnings.filterwarnings("ignore", "One of the")
    rank, linked = MPI.COMM_WORLD.rank, DESIGNS[name]
    parts = {size: MPI.COMM_WORLD.Split(rank < size) for size in (2, 3, 4)}
    clusters = {1: Cluster()} | {size: MpiCluster(part) for size, part in parts.items()}
    source = agents_source(linked)
    model = engine_model(linked.design, source, folder / f"model-{rank}")
    if name == "simultaneous":
        check_split(model, clusters)

    for seed, count in enumerate((200, 7, 60)):
        split_links.FEWEST_SPLIT = 10**9 if count == 60 else 1
        placed, pairs = first_world(seed, count)
        inputs = Inputs(
            Grid(0, 0, *SIZE, 1),
            Clock(datetime(2020, 1, 1), TICKS),
            seed,
            agents={
                key: AgentArrays(dict(zip("xy", np.array(each).T.copy(), strict=True))) for key, each in placed.items()
            },
            data={key: Links(*np.array(each, np.int32).reshape(-1, 2).T) for key, each in pairs.items()},
        )
        expected, hashes = plain_state(linked.design, source, seed, placed, pairs), set()
        ways = [(ranks, ranks, Checkpointing(every=4)) for ranks in clusters]
        ways += [(seed + 1, "interpreted", Checkpointing()), ((4, 2, 1)[seed], "resumed", Checkpointing(resume=True))]
        for ranks, way, plan in ways:
            if way == "resumed" and rank == 0:  # as if the run on 3 ranks had been killed after its last chunk
                path = shutil.copytree(folder / f"{seed}-3", folder / f"{seed}-resumed") / "results.json"
                path.write_text(Results(path.parent).manifest.model_copy(update={"summary": None}).model_dump_json())
            clusters[4].gather(None)
            if rank < ranks:
                manager = SimulationManager(
                    model, clusters[ranks], interpret=way == "interpreted", threads=1 + 2 * (ranks < 3)
                )
                hashes.add(run(manager, inputs, folder / f"{seed}-{way}", plan).state_hash)
                if name == "simultaneous" and ranks > 1 and count > 100:
                    assert all(each.is_split for each in manager.container.world.links.values())
                if rank == 0 or not manager.notice:
                    for part, found in engine_state(manager).items():
                        assert found == expected[part], (seed, way, part, sorted(set(found) ^ set(expected[part]))[:4])
            clusters[4].gather(None)
        assert len(hashes) <= 1, seed
        stored = [Results(folder / f"{seed}-{way}").manifest.links for _, way, _ in ways]
        assert all([each.digest for each in layers] == [each.digest for each in stored[0]] for layers in stored)
        if count > 100:
            assert expected["people"][-1][0] >= count, "nobody was born"
            assert len([each for each, _ in expected["people"] if each < count]) < count, "nobody died"
            assert min(len(expected[each]) for each in pairs) > 20
    if rank == 0:
        print("all agree")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
