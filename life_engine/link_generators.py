"""Generates the links that a layer starts with, for a SimConfig or for `Simulation(data=...)`.

Agents are numbered from 0, as their ids are. No generator links an agent to itself, or gives a pair twice. The same
arguments give the same links, and `first` gives the beginning of them without the cost of the rest.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from life_engine.base.errors import UserError
from life_engine.base.inputs import Links
from life_engine.kernels.portable_numpy import compute, is_portable

__all__ = ["households", "nearest", "preferential_attachment", "random", "small_world"]

MAX_LINKS = 1_000_000_000
MAX_AGENTS = 500_000_000  # so that an id fits four bytes, and sums over all pairs fit eight
MAX_NEIGHBOURS = 1_000  # the work for each link grows with their number
_BLOCK = 1 << 15  # links that are made at once, so that the work stays in the processor's cache
_REWIRING_TRIES = 100

Seed = int | np.random.Generator
Numbers = NDArray[np.integer[Any]]
Blocks = Iterator[tuple[Numbers, Numbers]]


def random(
    agents: int,
    mean_degree: float,
    *,
    heads: int | None = None,
    directed: bool = False,
    seed: Seed = 0,
    first: int | None = None,
) -> Links:
    """Link pairs at random, each pair as likely as any other: the G(n, m) graph of Erdős and Rényi.

    There are `agents * mean_degree / 2` links, rounded. If they are directed or join two layers, there are
    `agents * mean_degree`.

    Args:
        agents: The number of agents. With two layers, of those at which links begin.
        mean_degree: The mean number of links that one of them has. If directed, of those that leave it.
        heads: The number of agents at which links end, if those are of another layer.
        directed: Whether the layer of links is directed.
        seed: The seed of the draws, or a NumPy generator.
        first: Makes only so many of the links.
    """
    count = count_random(agents, mean_degree, heads=heads, directed=directed)
    return _gathered(random_blocks(agents, count, heads=heads, directed=directed, seed=seed), count, first)


def random_blocks(agents: int, count: int, *, heads: int | None, directed: bool, seed: Seed) -> Blocks:
    """The tails and heads of the `count` links that `random` gives for `agents`, `heads`, `directed` and `seed`."""
    is_symmetric = heads is None and not directed
    others = agents - 1 if heads is None else heads
    pairs = agents * others // (2 if is_symmetric else 1)
    for numbers in _sample_in_blocks(pairs, count, np.random.default_rng(seed)):
        if is_symmetric:
            lower, upper = _unordered_pairs(pairs - 1 - numbers)  # counted from the end, they come out sorted
            yield agents - 1 - upper, agents - 1 - lower
        else:
            tails, ends = np.divmod(numbers, others)
            yield tails, ends + (ends >= tails) if heads is None else ends


def count_random(agents: int, mean_degree: float, *, heads: int | None = None, directed: bool = False) -> int:
    """The number of links that `random` gives for these `agents`, `mean_degree`, `heads` and `directed`."""
    _check_agents(agents, heads or 0)
    others = max(agents - 1, 0) if heads is None else heads
    if not mean_degree >= 0:
        raise UserError(f"a mean degree of {mean_degree:g} is not possible. Give 0 or more.")
    if agents and mean_degree > others:
        raise UserError(
            f"a mean degree of {mean_degree:,g} is not possible: an agent has {others:,} others to link to."
        )
    return _checked(math.floor(agents * mean_degree / (2 if heads is None and not directed else 1) + 0.5))


def _sample_in_blocks(size: int, count: int, generator: np.random.Generator) -> Iterator[Numbers]:
    """`count` different numbers below `size`, ascending. Every such set is as likely as any other."""
    if not count:
        return
    width = -(-size // -(-count // _BLOCK))
    starts = np.arange(0, size, width)
    widths = np.minimum(width, size - starts)
    while (shares := generator.binomial(widths, _ample_chance(size, count))).sum() < count:
        pass
    surplus = generator.choice(shares.sum(), shares.sum() - count, replace=False)
    shares -= np.bincount(np.cumsum(shares).searchsorted(surplus, "right"), minlength=len(shares))
    for start, own_width, share in zip(starts.tolist(), widths.tolist(), shares.tolist(), strict=True):
        yield start + _sample(own_width, share, generator)


def _ample_chance(size: int, count: int) -> float:
    """A chance for each of `size` things with which at least `count` are almost always taken."""
    return min(1.0, (count + 3 * math.sqrt(count) + 3) / size)


def _sample(size: int, count: int, generator: np.random.Generator) -> Numbers:
    """Takes each number with one chance, by drawing the gaps between them, and drops the surplus. Nothing is sorted."""
    chance = _ample_chance(size, count)
    log1p = functools.partial(compute, np.log1p, portable=True) if is_portable(generator) else math.log1p
    gap = 0.0 if chance == 1 else -1 / log1p(-chance)
    while True:
        gaps = generator.standard_exponential(int(chance * size + 6 * math.sqrt(chance * size)) + 6)
        gaps *= gap
        gaps += 1
        taken = np.cumsum(gaps.astype(np.int64))
        if count <= (inside := int(taken.searchsorted(size, "right"))) < len(taken):
            return np.delete(taken[:inside], generator.choice(inside, inside - count, replace=False)) - 1


def _unordered_pairs(numbers: Numbers) -> tuple[Numbers, Numbers]:
    """The pairs at these places of the list (0, 1), (0, 2), (1, 2), (0, 3) and so on."""
    upper = (np.sqrt(2.0 * numbers + 0.25) + 0.500001).astype(np.int64)  # never too low, whatever the rounding
    lower = numbers - (upper * (upper - 1) >> 1)
    too_high = np.flatnonzero(lower < 0)
    upper[too_high] -= 1
    lower[too_high] += upper[too_high]
    return lower, upper


def small_world(
    agents: int, neighbours: int, rewiring: float, *, directed: bool = False, seed: Seed = 0, first: int | None = None
) -> Links:
    """Link the agents in a ring, by their ids, and lead some links elsewhere: the graph of Watts and Strogatz.

    There are `agents * neighbours / 2` links, or `agents * neighbours` if they are directed.

    Args:
        agents: The number of agents.
        neighbours: The number of each agent's neighbours in the ring, half of them on either side.
        rewiring: The chance that a link gets a new head, which is drawn from all agents.
        directed: Whether the layer of links is directed.
        seed: The seed of the draws, or a NumPy generator.
        first: Makes only so many of the links.
    """
    count = count_small_world(agents, neighbours, directed=directed)
    if not 0 <= rewiring <= 1:
        raise UserError(f"the chance of rewiring is {rewiring:g}, and must be from 0 to 1.")
    count, generator, reach = _at_most(count, first), np.random.default_rng(seed), neighbours // 2
    steps = np.array([step for step in range(-reach if directed else 1, reach + 1) if step])
    at_once = max(1, min(_BLOCK // len(steps), 32 * _BLOCK // len(steps) ** 2))
    needed = -(-count // len(steps))
    heads = np.empty((min(agents, needed + at_once), len(steps)), np.int32)  # a row for each tail
    for start in range(0, needed, at_once):
        stop = min(agents, start + at_once)
        heads[start:stop] = (np.arange(start, stop)[:, None] + steps) % agents
        chosen = start * len(steps) + np.flatnonzero(generator.random((stop - start) * len(steps)) < rewiring)
        _rewire(heads[:stop], chosen, agents, generator, directed=directed)
    return Links(np.repeat(np.arange(needed, dtype=np.int32), len(steps))[:count], heads.reshape(-1)[:count])


def count_small_world(agents: int, neighbours: int, *, directed: bool = False) -> int:
    """The number of links that `small_world` gives for these `agents`, `neighbours` and `directed`."""
    _check_neighbours(agents, neighbours, agents - 1)
    if neighbours % 2:
        raise UserError(f"a ring has as many neighbours on either side, so give an even number, not {neighbours}.")
    return _checked(agents * neighbours // (1 if directed else 2))


def _rewire(heads: Numbers, chosen: Numbers, agents: int, generator: np.random.Generator, *, directed: bool) -> None:
    """Give new heads to the `chosen` links. Agents beyond the rows of `heads` still have the links of the ring.

    A link stays as it is if no free head is found, which happens only where almost all pairs are linked.
    """
    width = heads.shape[1]
    for _ in range(_REWIRING_TRIES):
        if not len(chosen):
            return
        tails, drawn = chosen // width, generator.integers(agents, size=len(chosen))
        is_free = (drawn != tails) & (heads[tails] != drawn[:, None]).all(axis=1)
        if not directed:
            has_row = drawn < len(heads)
            is_free[has_row] &= (heads[drawn[has_row]] != tails[has_row, None]).all(axis=1)
            is_free &= has_row | ((tails - drawn) % agents > width)
        pairs = tails * agents + drawn if directed else np.minimum(tails, drawn) * agents + np.maximum(tails, drawn)
        is_free &= ~is_repeated(pairs)
        heads.reshape(-1)[chosen[is_free]] = drawn[is_free]
        chosen = chosen[~is_free]


def is_repeated(numbers: Numbers) -> NDArray[np.bool_]:
    """For each of `numbers`, whether the same came before. Each row of a table is taken by itself."""
    repeated, ordered = np.zeros(numbers.shape, bool), np.sort(numbers)
    if (is_same := ordered[..., 1:] == ordered[..., :-1]).any():
        np.put_along_axis(repeated, np.argsort(numbers, kind="stable")[..., 1:], is_same, axis=-1)
    return repeated


def preferential_attachment(agents: int, neighbours: int, *, seed: Seed = 0, first: int | None = None) -> Links:
    """Link each agent to earlier ones, chosen in proportion to their degrees: the graph of Barabási and Albert.

    It begins with a star: the agent whose id is `neighbours` is linked to all before it. There are
    `(agents - neighbours) * neighbours` links, and each leads from the later agent to the earlier one.

    Args:
        agents: The number of agents.
        neighbours: The number of earlier agents to which each is linked.
        seed: The seed of the draws, or a NumPy generator.
        first: Makes only so many of the links.
    """
    count = _at_most(count_preferential_attachment(agents, neighbours), first)
    generator, needed = np.random.default_rng(seed), -(-count // neighbours)
    heads = np.empty((min(agents - neighbours, needed + _BLOCK // neighbours), neighbours), np.int32)
    heads[0], start = np.arange(neighbours), 1
    while start < needed:  # so few at once that most of them choose only among links that are already made
        stop = min(len(heads), start + max(1, min(start // neighbours, _BLOCK // neighbours)))
        _attach(heads, start, stop, generator)
        start = stop
    tails = np.repeat(np.arange(neighbours, neighbours + needed, dtype=np.int32), neighbours)
    return Links(tails[:count], heads.reshape(-1)[:count])


def count_preferential_attachment(agents: int, neighbours: int) -> int:
    """The number of links that `preferential_attachment` gives for these `agents` and `neighbours`."""
    _check_neighbours(agents, neighbours, agents - 1)
    return _checked((agents - neighbours) * neighbours)


def _attach(heads: Numbers, start: int, stop: int, generator: np.random.Generator) -> None:
    """Fill the rows of `heads` from `start` up to `stop`. Row r has the links of the agent r + the width of a row.

    Drawing an end of an earlier link chooses an agent in proportion to its degree. A row waits while it has drawn the
    head of a link that is not settled, and draws again for an agent that it has twice.
    """
    width = heads.shape[1]
    rows, is_open = np.arange(start, stop), np.arange(start - 1, stop) >= start  # the first stands for all before
    ends = (generator.random((len(rows), width)) * (2.0 * width * rows)[:, None]).astype(np.int64)
    while len(rows):
        links, is_head = ends >> 1, (ends & 1).astype(bool)
        owners = links // width
        waits = (is_head & is_open.take(owners - (start - 1), mode="clip")).any(axis=1)
        heads[rows] = chosen = np.where(is_head, heads.take(links), owners + width)
        again = is_repeated(chosen) & ~waits[:, None]
        ends[again] = generator.integers(2 * width * rows[np.nonzero(again)[0]])
        is_open[rows - (start - 1)] = stays = waits | again.any(axis=1)
        rows, ends = rows[stays], ends[stays]


class Households:
    """Who shares a household, for `households`, which describes the arguments.

    Attributes:
        count: The number of links.
        partners: For each agent at which links begin, the number of those that it shares a household with.
    """

    def __init__(self, keys: ArrayLike, head_keys: ArrayLike | None = None, *, directed: bool = False) -> None:
        """Sort the agents by their `keys` and `head_keys`, and count the links, which may be `directed`."""
        import pandas as pd

        sides = [pd.Series(each).reset_index(drop=True) for each in (keys, head_keys) if each is not None]
        _check_agents(*map(len, sides))
        codes, names = pd.factorize(pd.concat(sides))
        codes[codes < 0] = len(names)  # those with no household come last, as one that has no members
        own, theirs = codes[: len(sides[0])], codes[len(codes) - len(sides[-1]) :]
        sizes = np.append(np.bincount(theirs, minlength=len(names))[: len(names)], 0)
        self._members = np.argsort(theirs, kind="stable")
        self._starts = (np.cumsum(sizes) - sizes)[own]  # where each tail's heads begin among the members
        self._counts = sizes[own]
        self.partners: Numbers = np.maximum(self._counts - 1, 0) if head_keys is None else self._counts
        self._skips_itself = head_keys is None and directed
        if self._skips_itself:
            self._counts = self.partners
        elif head_keys is None:  # each is linked to the members after it
            after = np.empty(len(own), np.int64)
            after[self._members] = np.arange(1, len(own) + 1)
            self._starts, self._counts = after, np.maximum(self._starts + self._counts - after, 0)
        self.count = int(self._counts.sum())
        if self.count > MAX_LINKS:
            members = np.bincount(codes)[: len(names)]
            largest = f'The largest household, "{names[members.argmax()]}", has {members.max():,} members'
            raise UserError(f"{_too_many(self.count)} {largest}. Give a missing value to those who have none.")

    def links(self, first: int | None = None) -> Links:
        """The links, or the `first` of them."""
        return _gathered(self._blocks(), self.count, first)

    def _blocks(self) -> Blocks:
        ends, start = np.cumsum(self._counts), 0
        while start < len(ends):
            stop = int(ends.searchsorted(ends[start] + _BLOCK, "right"))
            counts = self._counts[start:stop]
            tails = np.repeat(np.arange(start, stop), counts)
            places = np.arange(len(tails)) + np.repeat(self._starts[start:stop] - (np.cumsum(counts) - counts), counts)
            if self._skips_itself:
                places += self._members[places] >= tails
            yield tails, self._members[places]
            start = stop


def households(keys: ArrayLike, head_keys: ArrayLike | None = None, *, directed: bool = False) -> Links:
    """Link everyone to all who have the same key, as the members of a household or a class have.

    A household of n gives `n * (n - 1) / 2` links, or twice as many if they are directed. With two layers, each of its
    members in the first is linked to each in the second, as pupils are to their teachers.

    Args:
        keys: Each agent's household, as a number or text. An agent with None or NaN has none.
        head_keys: The same for the agents at which links end, if those are of another layer.
        directed: Whether the layer of links is directed.
    """
    return Households(keys, head_keys, directed=directed).links()


def nearest(
    positions: ArrayLike, neighbours: int, *, head_positions: ArrayLike | None = None, directed: bool = False
) -> Links:
    """Link each agent to those nearest to it, in a straight line.

    There are `neighbours` links for each agent. In one undirected layer, two agents that choose each other share a
    link, so there are between half as many and as many.

    Args:
        positions: A row of x and y for each agent.
        neighbours: The number of agents that each one chooses.
        head_positions: The same for the agents that can be chosen, if those are of another layer.
        directed: Whether the layer of links is directed.
    """
    from scipy.spatial import KDTree

    own = _points(positions)
    theirs, is_one_layer = (own, True) if head_positions is None else (_points(head_positions), False)
    count_nearest(len(own), neighbours, heads=None if is_one_layer else len(theirs))
    sought = neighbours + is_one_layer
    candidates = _first_at_each_point(theirs, sought)  # a search slows down where very many share one point
    tree, heads = KDTree(theirs[candidates], balanced_tree=False), np.empty((len(own), neighbours), np.int32)
    order = KDTree(own, balanced_tree=False).indices if len(candidates) < len(own) or not is_one_layer else tree.indices
    for start in range(0, len(own), at_once := _BLOCK // sought):  # close agents in a row find the tree in the cache
        tails = order[start : start + at_once]
        found = candidates[tree.query(own[tails], range(1, sought + 1))[1]]
        if is_one_layer:
            is_other = found != tails[:, None]
            is_other[is_other.all(axis=1), -1] = False
            found = found[is_other]
        heads[tails] = found.reshape(-1, neighbours)
    all_tails = np.repeat(np.arange(len(own), dtype=np.int32), neighbours)
    if directed or not is_one_layer:
        return Links(all_tails, heads.reshape(-1))
    pairs = np.minimum(all_tails, heads.reshape(-1)).astype(np.int64) << 32 | np.maximum(all_tails, heads.reshape(-1))
    pairs.sort()
    pairs = pairs[np.append(True, pairs[1:] != pairs[:-1])]
    return Links((pairs >> 32).astype(np.int32), pairs.astype(np.int32))


def count_nearest(agents: int, neighbours: int, *, heads: int | None = None) -> int:
    """The most links that `nearest` gives for these `agents` and `neighbours`, and `heads` of another layer."""
    _check_agents(heads or 0)
    _check_neighbours(agents, neighbours, agents - 1 if heads is None else heads)
    return _checked(agents * neighbours)


def _points(positions: ArrayLike) -> NDArray[np.float64]:
    points = np.asarray(positions, np.float64)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise UserError("positions need a row for each agent, with two finite numbers: its x and y.")
    return points


def _first_at_each_point(points: NDArray[np.float64], most: int) -> Numbers:
    """The numbers of the `points`, ascending, without those that `most` earlier ones are equal to."""
    if not ((across := np.sort(points[:, 0]))[most:] == across[:-most]).any():
        return np.arange(len(points))
    order = np.lexsort(points.T)
    return np.delete(np.arange(len(points)), order[most:][(points[order[most:]] == points[order[:-most]]).all(axis=1)])


def _gathered(blocks: Blocks, count: int, first: int | None) -> Links:
    count, done = _at_most(count, first), 0
    tails, heads = np.empty(count, np.int32), np.empty(count, np.int32)
    while done < count:
        more_tails, more_heads = next(blocks)
        stop = min(count, done + len(more_tails))
        tails[done:stop], heads[done:stop] = more_tails[: stop - done], more_heads[: stop - done]
        done = stop
    return Links(tails, heads)


def _at_most(count: int, first: int | None) -> int:
    return count if first is None else min(count, first)


def _check_agents(*counts: int) -> None:
    for count in counts:
        if not 0 <= count <= MAX_AGENTS:
            raise UserError(f"links can be generated for 0 to {MAX_AGENTS:,} agents, and here are {count:,}.")


def _check_neighbours(agents: int, neighbours: int, others: int) -> None:
    _check_agents(agents)
    if not isinstance(neighbours, int | np.integer) or not 1 <= neighbours <= MAX_NEIGHBOURS:
        raise UserError(f"the number of neighbours is {neighbours}, and must be whole, from 1 to {MAX_NEIGHBOURS:,}.")
    if neighbours > others:
        raise UserError(f"{neighbours:,} neighbours are too many: an agent has {max(others, 0):,} others to link to.")


def _too_many(count: int) -> str:
    return f"this gives {count:,} links, and at most {MAX_LINKS:,} can be generated."


def _checked(count: int) -> int:
    if count > MAX_LINKS:
        raise UserError(_too_many(count))
    return count
