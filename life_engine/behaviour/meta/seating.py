"""Which participant plays which avatar. It follows from the inputs alone, so a replay gives the same assignment."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from life_engine.base.errors import UserError
from life_engine.behaviour.agents.groups import Group
from life_engine.behaviour.run_files import Seat
from life_engine.distribution.cluster import Cluster
from life_engine.kernels.cells import REAL
from life_engine.storage.table import STATE, Table

MAX_AVATARS = 1000


class Seating:
    """Assigns avatars to participants, who are known by number.

    Attributes:
        avatars: All avatars, in the order of their creation.
        participants: Each participant's avatar or None, in the order of joining.
        presses: How many presses of each participant the run has taken.
    """

    def __init__(self, tables: Mapping[str, Table], cluster: Cluster) -> None:
        """Start with no avatars. `tables` holds this rank's agents by layer, and `cluster` reaches the other ranks."""
        self._tables, self._cluster = tables, cluster
        self.avatars: list[Group] = []
        self.participants: dict[int, Group | None] = {}
        self.presses: dict[int, int] = {}

    def add(self, group: Group) -> None:
        """Make the agents of `group` avatars, and assign them. Raises UserError beyond MAX_AVATARS. Collective."""
        self.avatars += [Group.of(group.layer, each) for each in range(group.first, group.stop)]
        self.arrange()
        if len(self.avatars) > MAX_AVATARS:
            raise UserError(f"A run has at most {MAX_AVATARS:,} avatars.")

    def arrange(self) -> None:
        """Forget avatars that are gone, and give each participant without one the first that is free. Collective."""
        mine = set()
        for layer in {each.layer for each in self.avatars}:
            table, wanted = self._tables[layer], [each.first for each in self.avatars if each.layer == layer]
            ids = table["id"][np.isin(table["id"], wanted) & (table[STATE] == REAL)]
            mine |= {Group.of(layer, each) for each in ids.tolist()}
        living = set().union(*self._cluster.gather(mine))
        self.avatars = [each for each in self.avatars if each in living]
        taken = set(self.participants.values())
        free = (each for each in self.avatars if each not in taken)
        for number, avatar in self.participants.items():
            self.participants[number] = avatar if avatar in living else next(free, None)

    def seats(self) -> list[Seat]:
        """Each avatar with its participant, in the order of creation."""
        players = {avatar: number for number, avatar in self.participants.items()}
        return [Seat(layer=each.layer, agent=each.first, participant=players.get(each)) for each in self.avatars]
