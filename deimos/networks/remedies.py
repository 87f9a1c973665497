"""Tries other ways of joining a network's lines, to say what each would give."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

import numpy as np
import shapely

from deimos.description import NetworkFacts
from deimos.networks.joining import Join, Shapes, Slack, join_lines
from deimos.networks.pieces import Flags, Pieces
from life_engine.base.errors import UserError

MOST_VERTICES = 500_000  # with more, trying would hold up every check
_SNAPS = (0.05, 0.5, 2.0)  # metres
_REMEMBERED = 32
_remembered: dict[bytes, list[Trial]] = {}  # since a mapping is checked again after each edit


@dataclass(frozen=True)
class Trial:
    """A way of joining lines, and the network that it gives."""

    join: Join
    snap: float
    facts: NetworkFacts


@dataclass(frozen=True)
class Linework:
    """Lines that are to become a network.

    Attributes:
        lines: Shapely's LineStrings.
        directed: Whether each leads only one way.
        slack: What counts as on a line.
        metre: The length of a metre in their coordinates.
    """

    lines: Shapes
    directed: Flags
    slack: Slack
    metre: float

    def tried(self, join: Join, snap: float) -> Trial | None:
        """What this `join` and `snap` give, or None if they cannot be used."""
        try:
            joined = join_lines(self.lines, join, snap, self.slack)
        except UserError:
            return None
        return Trial(join, snap, Pieces(joined.tails, joined.heads, self.directed[joined.origins]).facts)


def measures(source: str | None, crs: str | None) -> tuple[Slack, float]:
    """What counts as on a line that has been brought from the system `source` into `crs`, and a metre there."""
    if crs is None:
        return Slack(), 1.0
    from deimos.projection import metres_per_unit, parse_crs

    metre = 1 / metres_per_unit(parse_crs(crs))
    if source is None or parse_crs(source) == parse_crs(crs):
        return Slack(0.001 * metre, 0.0, 0.001 * metre), metre
    # Degrees are mostly written to a centimetre, and projecting bends a straight kilometre by some centimetres.
    return Slack(0.01 * metre, 5e-8 / metre, metre), metre


def better_joins(work: Linework, now: Trial) -> list[Trial] | None:
    """The ways of joining `work` that mend more than the one used `now`, the mildest first.

    They are a join at vertices, then with a snap, and a join at crossings. It is None if there are too many lines.
    """
    points, owners = shapely.get_coordinates(work.lines, return_index=True)
    if len(points) > MOST_VERTICES:
        return None
    parts = points.tobytes(), owners.tobytes(), work.directed.tobytes(), repr((work.slack, work.metre, now)).encode()
    key = hashlib.sha256(b"".join(parts)).digest()
    if (found := _remembered.get(key)) is None:
        if len(_remembered) >= _REMEMBERED:
            _remembered.clear()
        found = _remembered[key] = _better_joins(work, now)
    return found


def _better_joins(work: Linework, now: Trial) -> list[Trial]:
    found, best = [], now
    if now.join == "ends" and (trial := work.tried("vertices", now.snap)):
        before, after = now.facts, trial.facts
        if after.pieces < before.pieces or after.edges > before.edges:
            found.append(best := trial)
    unsnapped, longest = best, float(np.median(shapely.length(work.lines))) / 5
    join: Join = "vertices" if now.join == "ends" else now.join
    for snap in (float(f"{each * work.metre:.1g}") for each in _SNAPS):
        is_worth_trying = best.facts.pieces > 1 and now.snap < snap < longest
        if is_worth_trying and (trial := work.tried(join, snap)) and trial.facts.pieces < best.facts.pieces:
            found.append(best := trial)
    if now.join != "crossings" and unsnapped.facts.pieces > 1 and (trial := work.tried("crossings", now.snap)):
        found += [trial] * (trial.facts.pieces < unsnapped.facts.pieces)
    return found
