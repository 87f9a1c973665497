"""Hands a layer's settings and agents to the generator that it names."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine import link_generators as generators
from life_engine.base.errors import UserError
from life_engine.base.inputs import BLOCK_ROWS, Links
from shuttle.agents import MappedAgents
from shuttle.language.context import NOUNS, Value, shown
from shuttle.links.ends import Ends
from shuttle.rows import LayerTask

_NO_LINKS = Links(np.empty(0, np.int32), np.empty(0, np.int32))
_LARGE_HOUSEHOLD = 1_000
FEWEST_IN_BLOCKS = 20_000_000  # links. Fewer are quicker made once and kept
# A review answers while the user types, so it does no more than this.
_REVIEWED_LINKS, _REVIEWED_MEMBERS, _REVIEWED_SEARCHES = 8_192, 16 * BLOCK_ROWS, 8 * BLOCK_ROWS


@dataclass(frozen=True)
class Generated:
    """Links without their fields: all of them, or in a review the first. `count` is of all, if that is known."""

    links: Links | RandomLinks
    count: int | None


@dataclass(frozen=True)
class RandomLinks:
    """A LinkSource that draws the `count` links of `task` between `ends` anew whenever they are read."""

    task: LayerTask
    ends: Ends
    count: int

    def blocks(self) -> Iterator[Links]:
        """The links that `generate` gives, in parts."""
        ends, seed = self.ends, self.task.generator("generator")
        heads = None if ends.is_one_layer else ends.heads.count
        made = generators.random_blocks(ends.tails.count, self.count, heads=heads, directed=ends.directed, seed=seed)
        return (Links(tails.astype(np.int32), others.astype(np.int32)) for tails, others in made)


def generate(task: LayerTask, ends: Ends, *, is_review: bool) -> Generated | None:
    """Generate the links of `task` between `ends`. Errors are added to the task's problems, and give None.

    If it `is_review`, time and memory are bounded, whatever the numbers of agents and links.
    """
    given, agents, directed = task.given, ends.tails.count, ends.directed
    seed, first = task.generator("generator"), _REVIEWED_LINKS if is_review else None
    if given.generator == "households":
        return _households(task, ends, first)
    with task.problems.at(task.key("mean_degree" if given.generator == "random" else "neighbours")):
        heads, neighbours = None if ends.is_one_layer else ends.heads.count, given.neighbours or 0
        match given.generator:
            case "random":
                degree = given.mean_degree or 0
                count = generators.count_random(agents, degree, heads=heads, directed=directed)
                if count >= FEWEST_IN_BLOCKS and not (is_review or given.fields):
                    return Generated(RandomLinks(task, ends, count), count)
                links = generators.random(agents, degree, heads=heads, directed=directed, seed=seed, first=first)
                return Generated(links, count)
            case "small_world":
                rewiring = given.rewiring or 0
                return Generated(
                    generators.small_world(agents, neighbours, rewiring, directed=directed, seed=seed, first=first),
                    generators.count_small_world(agents, neighbours, directed=directed),
                )
            case "preferential_attachment":
                return Generated(
                    generators.preferential_attachment(agents, neighbours, seed=seed, first=first),
                    generators.count_preferential_attachment(agents, neighbours),
                )
        most = generators.count_nearest(agents, neighbours, heads=heads)
        if is_review and max(most + agents, ends.heads.count) > _REVIEWED_SEARCHES:
            return Generated(_NO_LINKS, None if ends.is_symmetric else most)
        others = None if ends.is_one_layer else _positions(ends.heads)
        links = generators.nearest(_positions(ends.tails), neighbours, head_positions=others, directed=directed)
        return Generated(links, len(links.tails))
    return None


def _positions(agents: MappedAgents) -> NDArray[np.float64]:
    points = np.empty((agents.count, 2))
    for start in range(0, agents.count, BLOCK_ROWS):
        block = agents.positions(start, stop := min(start + BLOCK_ROWS, agents.count))
        points[start:stop, 0], points[start:stop, 1] = block["x"], block["y"]
    return points


def _households(task: LayerTask, ends: Ends, first: int | None) -> Generated | None:
    is_too_long = first is not None and max(ends.tails.count, ends.heads.count) > _REVIEWED_MEMBERS
    sides = [("group_by", task.given.group_by, ends.tails)]
    if not ends.is_one_layer:
        sides.append(("head_group_by", task.given.head_group_by or task.given.group_by, ends.heads))
    keys: list[Value] = []
    for setting, text, agents in sides:
        with task.problems.at(task.key(setting)):
            count = min(agents.count, BLOCK_ROWS) if is_too_long else agents.count
            keys.append(agents.values(task, setting, text or "", count))
            if len({each.type for each in keys} - {"nothing"}) > 1:
                other = f'that of "{task.layer.tail_layer}" is {NOUNS[keys[0].type]}'
                raise UserError(f"this is {NOUNS[keys.pop().type]}, but {other}. text() writes any value as text.")
    if len(keys) < len(sides):
        return None
    with task.problems.at(task.key("group_by")):
        households = generators.Households(*map(_with_gaps, keys), directed=ends.directed)
        if is_too_long:
            return Generated(_NO_LINKS, None)
        _warn_of_households(task, ends, keys[0], households.partners)
        return Generated(households.links(first), households.count)
    return None


def _with_gaps(keys: Value) -> NDArray[Any]:
    """Whole numbers would lose digits as floats, so keys of which some are missing become objects."""
    if not np.any(keys.missing):
        return keys.data
    return np.where(keys.missing, np.array(None), keys.data.astype(object))


def _warn_of_households(task: LayerTask, ends: Ends, keys: Value, partners: NDArray[np.integer[Any]]) -> None:
    key, layer = task.key("group_by"), task.layer
    if not len(partners):
        return
    if not partners.any():
        task.problems.warn(key, "no two agents have the same household, so there are no links.")
    elif len(alone := np.flatnonzero((partners == 0) & ~keys.missing)) and not ends.is_one_layer:
        problem = f'no agent of "{layer.head_layer}" has the household {shown(keys, int(alone[0]))}'
        task.problems.warn(key, f'{problem}. {len(alone):,} of "{layer.tail_layer}" get no link for that.')
    if partners.max() > _LARGE_HOUSEHOLD:
        problem = f"the household {shown(keys, int(partners.argmax()))} gives a member {partners.max():,} links"
        task.problems.warn(key, f"{problem}. If it stands for none, give those agents a missing value.")
