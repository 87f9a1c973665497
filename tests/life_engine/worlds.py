"""Generated worlds on 1 to 4 ranks. test_distribution.py runs this under mpiexec, and it asserts as it goes.

`Field` draws from a generator of its own, so that a brute-force reference with no engine in it can follow exactly.
`Bazaar` uses the engine's draws and lots, and must give one hash however it is run, and conserve what it trades.
"""

from __future__ import annotations

import copy
import math
import sys
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pyarrow.compute as pc

from life_engine import (
    Agent,
    AgentLayer,
    DynamicRaster,
    GridLayer,
    Model,
    Simulation,
    Tally,
    agents,
    array,
    indicator,
    published,
    remote,
)
from life_engine.base import threads
from life_engine.base.inputs import AgentArrays, Inputs, LayerOutput
from life_engine.base.scenario import Clock, Grid
from life_engine.distribution import messages
from life_engine.distribution.cluster import Cluster, MpiCluster
from life_engine.results.reader import Results
from life_engine.results.streaming import agents_csv, indicators_csv
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.running import Checkpointing, run
from tests.life_engine.strips import Strips

TICKS = 12
REACH = 9.0


def churn(state):
    return (state * 1103515245 + 12345) % 2147483648


class Mote(Agent):
    tag: int = published()  # the reference's name for it, and the state of its generator
    state: int = published()
    seen: int = 0
    gifts: int = 0
    echoes: int = 0
    friend: Mote | None = None
    news: int = 0

    def step(self, world):
        self.state = churn(self.state)
        roll = self.state // 256 % 100
        self.seen, best = 0, None
        for other in world.motes.near(self, world.radius):
            self.seen += other.state % 1000
            if best is None or other.tag > best.tag:
                best = other
        self.news = -1
        if self.friend is not None:
            self.news = self.friend.state + (self.friend.friend.tag if self.friend.friend is not None else 0)
            self.friend.give(world, self, 1)
        elif best is not None:
            self.friend = best
        if best is not None:
            best.give(world, self, roll)
        if roll < 7:
            self.remove()
        elif roll < 15:
            world.motes.spawn(
                x=self.x + 3.0,
                y=self.y - 20.0,
                tag=self.tag * 16 + world.tick + 1,
                state=churn(self.state + 1),
                friend=self,
            )
        self.x += (self.state % 17 - 8) * (9.0 if roll > 90 else 0.5)
        self.y += (self.state % 13 - 6) * (9.0 if roll > 90 else 0.5) + world.drift

    @remote
    def give(self, world, by: Mote, amount: int):
        self.gifts += amount + by.state % 7
        by.echo(world, amount)

    @remote
    def echo(self, world, amount: int):
        self.echoes += amount + 1


class Field(Model):
    motes: AgentLayer[Mote] = agents(reach=REACH)
    radius: float = published()
    drift: float = published()


class Ring(Field):
    torus = True


def brute_force(motes, size, torus, radius, drift):
    """Every pair is compared, and each tick works from a full copy."""

    def apart(a, b, length):
        return min(abs(a - b), length - abs(a - b)) if torus else a - b

    def confined(value, length):
        return value % length if torus else min(max(value, 0.0), length)

    for tick in range(TICKS):
        before, born, dead = copy.deepcopy(motes), [], []
        for tag, old in before.items():
            me = motes[tag]
            me.state = churn(old.state)
            roll = me.state // 256 % 100
            close = [
                o
                for o in before.values()
                if o is not old and apart(o.x, old.x, size[0]) ** 2 + apart(o.y, old.y, size[1]) ** 2 <= radius**2
            ]
            me.seen, me.news = sum(o.state % 1000 for o in close), -1
            best, gifts = max((o.tag for o in close), default=None), []
            if old.friend in before:
                friend = before[old.friend]
                me.news = friend.state + (friend.friend if friend.friend in before else 0)
                gifts.append((friend.tag, 1))
            elif best is not None:
                me.friend = best
            for target, amount in gifts + [(best, roll)] * (best is not None):
                motes[target].gifts += amount + old.state % 7
                me.echoes += amount + 1
            if roll < 7:
                dead.append(tag)
            elif roll < 15:
                born.append(mote(old.x + 3.0, old.y - 20.0, tag * 16 + tick + 1, churn(me.state + 1), tag))
            stride = 9.0 if roll > 90 else 0.5
            me.x, me.y = old.x + (me.state % 17 - 8) * stride, old.y + ((me.state % 13 - 6) * stride + drift)
        motes = {each.tag: each for each in [*motes.values(), *born] if each.tag not in dead}
        for each in motes.values():
            each.x, each.y = confined(each.x, size[0]), confined(each.y, size[1])
    return motes


def mote(x, y, tag, state, friend=None):
    return SimpleNamespace(x=x, y=y, tag=tag, state=state, seen=0, gifts=0, echoes=0, friend=friend, news=0)


def follow_the_reference(seed, cluster):
    """Positions are multiples of a half, so many pairs lie exactly on the rim, and many on one spot."""
    generator = np.random.default_rng(seed)
    size = [(60.0, 100.0), (14.0, 30.0), (200.0, 12.0), (70.0, 70.0)][seed % 4]
    count, torus = [70, 0, 2, 45, 90][seed % 5], bool(seed % 3)
    parameters = {
        "radius": float(generator.choice([0.0, 2.5, 5.0, REACH, REACH])),
        "drift": float(generator.choice([0.0, 4.0])),
    }
    x, y = (generator.integers(0, generator.choice([2, 2 * length]), count) / 2 for length in size)
    columns = {"x": x, "y": y, "tag": 16 * (16 + np.arange(count)), "state": generator.integers(2**31, size=count)}
    start = {row[2]: mote(*row) for row in zip(*(each.tolist() for each in columns.values()), strict=True)}
    simulation = Simulation(
        Ring if torus else Field,
        size=size,
        agents={"motes": columns},
        parameters=parameters,
        cluster=cluster,
        interpret=seed == 3,
    )
    if seed % 7 in (1, 2) and cluster.size > 1:  # from the first repartition on
        simulation._manager.container.split.split_space = Strips
    for tick in range(TICKS):
        simulation.step()
        if tick % 5 == 4:
            simulation._manager.container.split.repartition()
    names = ["tag", "x", "y", "state", "seen", "gifts", "echoes", "news"]
    expected = sorted(
        [getattr(each, name) for name in names] for each in brute_force(start, size, torus, **parameters).values()
    )
    assert sorted(map(list, simulation.agents("motes")[names].itertuples(index=False))) == expected, (
        seed,
        cluster.size,
    )
    return simulation.state_hash()


class Trader(Agent):
    coins: float = 0.0
    kind: int = 0
    rival: Thief | None = None
    week: list[int] = array(3)

    def setup(self, world):
        self.kind = self.id % 3

    def step(self, world):
        if world.chance(0.1) and self.coins == 0:
            self.remove()
            return
        self.week[world.tick % 3] += world.traders.von_neumann(self, 2).count(lambda other: other.kind == self.kind)
        world.mine.take(self.x, self.y, 3.0, then=self.earn)
        world.crowd.add(self.kind, world.random())
        self.rival = world.thieves.nearest(self, 4.0) if self.rival is None else self.rival
        if world.chance(0.2):
            world.traders.claim_empty(self)
        elif world.chance(0.5):
            self.x, self.y = world.moore_cells(self.x, self.y).random(default=(self.x, self.y))
        if world.chance(0.1):
            world.traders.spawn(x=self.x + 1, y=self.y + 1, week=self.week, kind=7)

    @remote
    def earn(self, world, amount: float):
        self.coins += amount

    @remote
    def rob(self, world, by: Thief):
        by.pocket(world, self.coins)
        self.coins = 0.0


class Thief(Agent):
    coins: float = 0.0
    mood: float = 0.0

    def step(self, world):
        victim = world.traders.moore(self, 2).best(lambda trader: trader.coins)
        if victim is not None:
            victim.rob(world, self)
        self.mood = (
            world.crowd.at(1) + world.crowd.before(2) + world.thieves.near(self, 4.0).sum(lambda other: other.mood) / 9
        )
        world.mine.take(self.x, self.y, 1.0, then=self.pocket)
        self.x, self.y = self.x + world.normal(0, 3), self.y + world.normal(0, 3)

    @remote
    def pocket(self, world, amount: float):
        self.coins += amount


class Bazaar(Model):
    torus = True
    mine: DynamicRaster = published(default=4.0)
    crowd: Tally
    traders: GridLayer[Trader] = agents(reach=2, exclusive=True)
    thieves: AgentLayer[Thief] = agents(reach=4.0)
    luck: float = 0.0

    def step(self):
        self.luck += self.random()

    @indicator
    def wealth(self) -> float:
        return self.mine.total() + self.traders.sum(lambda each: each.coins) + self.thieves.sum(lambda each: each.coins)

    @indicator
    def feuds(self) -> float:
        return self.traders.sum(lambda each: each.rival.mood if each.rival is not None else 0.0)


def bazaar(seed, cluster, folder, plan=Checkpointing(), interpret=False):  # noqa: B008
    generator = np.random.default_rng(seed)
    counts = {"traders": [150, 280, 3][seed % 3], "thieves": 40}
    placed = {
        name: AgentArrays({"x": generator.uniform(0, 12, n), "y": generator.uniform(0, 9, n)})
        for name, n in counts.items()
    }
    inputs = Inputs(Grid(0, 0, 12, 24, 1), Clock(datetime(2020, 1, 1), TICKS), seed, agents=placed)
    inputs = replace(inputs, output={"traders": LayerOutput(every=2)})
    return run(
        SimulationManager(Bazaar, cluster, interpret=interpret, threads=1 + 2 * (cluster.size < 3)),
        inputs,
        folder,
        plan,
    )


def stored(folder):
    results = Results(folder)
    ticks = results.manifest.stored_ticks(results.layer("traders"))
    return b"".join(agents_csv(results, "traders", ticks)), b"".join(indicators_csv(results))


def check_bazaar(folder):
    results = Results(folder)
    assert pc.unique(results.indicators()["wealth"]).to_pylist() == [4.0 * 12 * 24], (
        "a contest had two winners, or none"
    )
    for tick in range(0, TICKS + 1, 2):
        traders = results.agents("traders", tick).to_table().to_pandas()
        assert not traders.duplicated(["x", "y"]).any()
        assert (traders.x % 1 == 0.5).all()
    assert (traders.kind == np.where(traders.kind == 7, 7, traders.id % 3)).all()
    assert math.isfinite(results.manifest.summary.indicators["feuds"])


class Lemming(Agent):
    toil: float = 0.0

    def step(self, world):
        for _ in range(20_000):
            self.toil += world.random()
        self.y *= 0.9


class Cliff(Model):
    lemmings: AgentLayer[Lemming] = agents()


def follow_the_load(cluster):
    """All walk to the south edge, and the blocks must come after them."""
    cliff = Simulation(Cliff, agents={"lemmings": 600}, cluster=cluster).step(32)
    assert all(cliff._manager.container.split.partition.cuts < 25)


def exchange_every_size(cluster):
    """Around the size at which a value no longer fits its slot, with some ranks sending nothing."""

    def value(size, sender, receiver):
        return None if (size + sender + receiver) % 5 == 0 else bytes([sender, receiver]) + b"x" * (size + sender)

    ranks = range(cluster.size)
    for size in (*range(100, 180), *range(65_480, 65_540, 7), 3_000_001):
        received = cluster.exchange([value(size, cluster.rank, other) for other in ranks])
        assert received == [value(size, other, cluster.rank) for other in ranks]
        assert cluster.gather(value(size, cluster.rank, 0)) == [value(size, other, 0) for other in ranks]


def send_in_pieces(cluster):
    """With pieces of 1 kB in place of 1 GiB."""
    with mock.patch.object(messages, "PIECE_BYTES", 1000):
        sent = {"id": np.arange(30_000) + cluster.rank, "none": np.empty(0), "strided": np.arange(60.0)[::2]}
        assert max(map(len, messages.Outgoing(sent).pieces)) == 1000
        for rank, rows in enumerate(cluster.gather(sent)):
            assert rows["id"].tolist() == list(range(rank, 30_000 + rank))
            assert (rows["strided"].tolist(), rows["id"].flags.writeable) == (list(range(0, 60, 2)), True)
        cluster.add_up(numbers := np.arange(999).reshape(3, 333))
        assert numbers.ravel().tolist() == list(range(0, 999 * cluster.size, cluster.size))
    assert cluster.totals([-(3**70), cluster.rank]) == [-(3**70) * cluster.size, sum(range(cluster.size))]
    assert cluster.total_before(cluster.rank + 1) == (sum(range(cluster.rank + 1)), sum(range(cluster.size + 1)))


def main(folder):
    from mpi4py import MPI

    threads.WORTH_SECONDS = 1e-12  # however little work there is
    rank = MPI.COMM_WORLD.rank
    parts = {size: MPI.COMM_WORLD.Split(rank < size) for size in (2, 3, 4)}
    clusters = {1: Cluster()} | {size: MpiCluster(part) for size, part in parts.items()}
    mine = [cluster for size, cluster in clusters.items() if rank < size]
    for cluster in mine:
        exchange_every_size(cluster)
        send_in_pieces(cluster)
    for seed in range(20):
        assert len({follow_the_reference(seed, cluster) for cluster in mine}) == 1
    if rank < 2:
        follow_the_load(clusters[2])
    for seed in range(3):
        every_five = Checkpointing(every=5)
        hashes = {bazaar(seed, cluster, folder / f"{seed}-{cluster.size}", every_five).state_hash for cluster in mine}
        if rank < 2:
            hashes.add(bazaar(seed, clusters[2], folder / f"{seed}-interpreted", interpret=True).state_hash)
        if rank == 0:  # as if the run on 3 ranks had been killed after its last chunk
            path = folder / f"{seed}-3" / "results.json"
            path.write_text(Results(path.parent).manifest.model_copy(update={"summary": None}).model_dump_json())
        clusters[4].gather(None)
        again = clusters[(4, 2, 1)[seed]]
        if again in mine:
            hashes.add(bazaar(seed, again, folder / f"{seed}-3", Checkpointing(resume=True)).state_hash)
        assert len(hashes) == 1, seed
        if rank == 0:
            check_bazaar(folder / f"{seed}-1")
            assert len({stored(folder / f"{seed}-{way}") for way in (1, 2, 3, 4, "interpreted")}) == 1
    if rank == 0:
        print("all agree")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
