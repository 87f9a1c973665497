"""Runs networks that are split between ranks beside the same ones on one rank. Start it with `mpiexec -n 4`."""

from __future__ import annotations

import networkx as nx
import numpy as np

from life_engine import Agent, AgentLayer, Link, LinkLayer, Model, Simulation, agents, indicator, links
from life_engine.distribution import link_split, split_links
from life_engine.distribution.cluster import MpiCluster
from life_engine.inputs import Links
from life_engine.runtime.manager import _REBALANCE_EVERY

SIDE = 100
COUNT = SIDE * SIDE


class Member(Agent):
    heard: float = 0.0

    def step(self, world: Club) -> None:
        self.heard = world.random() + world.ties.count() % 7
        for link in world.ties.of(self):
            other = link.other(self)
            self.heard += 0.1 * other.heard * link.weight
            if world.chance(world.churn):
                world.ties.remove(self, other)
            elif world.chance(world.churn):
                world.ties.update(other, self, weight=world.random())
        if world.chance(world.churn):
            self.remove()


class Tie(Link[Member, Member]):
    weight: float = 1.0


class Club(Model):
    churn: float = 0.02
    people: AgentLayer[Member] = agents()
    ties: LinkLayer[Tie] = links()

    @indicator
    def weight(self) -> float:
        return self.ties.sum(lambda link: link.weight * link.head.heard)


class InBlocks:
    def __init__(self, pairs):
        self.pairs, self.count = pairs, len(pairs)

    def blocks(self):
        """The second half repeats the first with another weight, which must not count."""
        for start in range(0, self.count, 700):
            tails, heads = self.pairs[start : start + 700].T
            yield Links(
                tails, heads, {"weight": np.where(np.arange(start, start + len(tails)) < self.count // 2, 0.5, 9)}
            )


def networks():
    """By the split that fits each, its agents and its pairs."""
    generator = np.random.default_rng(1)
    ids, shuffled = np.arange(COUNT), generator.permutation(COUNT)
    lattice = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(SIDE, SIDE)).edges)
    on_lattice = {"x": np.argsort(shuffled) % SIDE + 0.5, "y": np.argsort(shuffled) // SIDE + 0.5}
    ring = np.column_stack([np.r_[ids, ids, 5], np.r_[(ids + 1) % COUNT, (ids + 2) % COUNT, 5]])
    return {
        "space": (on_lattice, shuffled[lattice]),
        "ids": ({"x": np.ones(COUNT), "y": np.ones(COUNT)}, ring),
        "graph": (COUNT, shuffled[ring]),
    }


def check_same(alone, split):
    assert split.links("ties").equals(alone.links("ties"))
    assert split.world.ties.count() == len(alone.links("ties"))
    assert split.world.ties.degrees().tolist() == alone.world.ties.degrees().tolist()
    assert split.state_hash() == alone.state_hash()
    assert split.indicators().equals(alone.indicators())


def check_network(cluster, people, pairs):
    alone, split = both = [
        Simulation(Club, agents={"people": people}, data={"ties": InBlocks(np.r_[pairs, pairs])}, cluster=each)
        for each in (None, cluster)
    ]
    store = split._manager.container.world.links["ties"]

    def do(action, most_held=0.3):
        for each in both:
            action(each)
        check_same(alone, split)
        assert store.held <= most_held * store.count, (store.held, store.count)

    assert store.count == len(pairs)
    assert set(alone.links("ties").weight) == {0.5}
    do(lambda each: each.step(3))
    ids = alone.world.people.column("id")
    do(lambda each: each.world.ties.add_all(ids[:50], ids[-50:], weight=2.0))
    do(lambda each: each.world.ties.remove_all(*pairs[:100].T))
    do(lambda each: each.step(1)._manager.container.split.repartition(), 0.35)
    do(lambda each: each.world.ties.clear())
    ids = alone.world.people.column("id")
    do(lambda each: each.world.ties.add_all(ids[:-1], ids[1:]), 1)
    do(lambda each: each.step(_REBALANCE_EVERY), 0.35)
    assert store.is_split

    def mean_degree(world):
        return world.people.mean(lambda member: world.ties.degree(member))

    assert mean_degree(split.world) == mean_degree(alone.world)
    do(lambda each: each.step(1), 1)


def main():
    cluster, by_graph, used = MpiCluster(), link_split.split_graph, []
    split_links.FEWEST_SPLIT, split_links.BLOCK = 1000, 3000
    link_split.split_graph = lambda *arguments: used.append(True) or by_graph(*arguments)
    for name, (people, pairs) in networks().items():
        used.clear()
        Simulation(Club, agents={"people": people}, data={"ties": Links(*pairs.T)}, cluster=cluster)
        assert bool(used) == (name == "graph"), name
        check_network(cluster, people, pairs)
    if cluster.rank == 0:
        print("all agree")


if __name__ == "__main__":
    main()
