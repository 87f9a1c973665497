"""Splits a world's agents and cells between the ranks, at the start and whenever the load has shifted."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping

from life_engine.base.orders import Mode
from life_engine.distribution.balance import Balance
from life_engine.distribution.blocks import Blocks
from life_engine.distribution.cell_blocks import CellBlocks
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.link_split import LinkSplit
from life_engine.distribution.migration import migrate
from life_engine.distribution.occupancy import Occupancy, TakenCells
from life_engine.distribution.owners import Owners
from life_engine.distribution.partition import Partition, Splitter
from life_engine.distribution.shadows import Shadows
from life_engine.kernels import slots, turns
from life_engine.runtime.world import World
from life_engine.storage.table import Table


class Split:
    """Which rank owns what. Its methods are collective.

    Attributes:
        partition: Gives each position its owner, from the first `repartition` on.
        split_space: Makes the partition.
        balance: The time that this rank's agents have taken, by layer.
        occupancy: For each exclusive layer, who stands on which cell.
    """

    partition: Partition

    def __init__(
        self, world: World, cluster: Cluster, shadows: Mapping[str, Shadows], owners: Mapping[str, Owners]
    ) -> None:
        """Split `world` between the ranks of `cluster`. Its layers have these `shadows` and `owners`."""
        self._world, self._cluster, self._shadows = world, cluster, shadows
        self.split_space: Splitter = Blocks.by_load
        self.balance = Balance(world.tables.values(), cluster)
        self.occupancy: dict[str, Occupancy] = {}
        self._link_split = LinkSplit(world.tables, world.links, owners, cluster)
        self._cell_blocks = {
            each.name: world.slots.block(turns.OCCUPANCY_SLOTS) for each in world.schema.agent_layers if each.exclusive
        }
        for block in self._cell_blocks.values():
            world.slots.own[block.offset + turns.CHANGED_CELLS] = slots.Own.RECORDS

    def seat_first_agents(self, key_for: Callable[[str], int]) -> None:
        """Give each agent of the exclusive layers a cell. `key_for` gives the random key for a purpose."""
        for name in self._cell_blocks:
            table = self._world.tables[name]
            self.occupancy[name] = Occupancy(table, self._world.grid, self._taken_cells(table), self._cluster)
        if self.occupancy:
            self._split_taken_cells(self._partition_by(self.balance.costs()))
        for name, occupancy in self.occupancy.items():
            occupancy.place_first_agents(key_for(f"{name} seats"))

    def _partition_by(self, costs: Mapping[Table, float]) -> Partition:
        return self.split_space(self._cluster, self._world.grid, costs, self._world.wraps)

    def _taken_cells(self, table: Table) -> TakenCells:
        """Those of an earlier exclusive layer in the same group, or else new ones."""
        world = self._world
        for other in world.schema.group_of(table.layer):
            if other.name in self.occupancy:
                return self.occupancy[other.name].taken
        stays_whole = self._cluster.size == 1 or any(each.layer.mode is Mode.LOCAL for each in world.tables.values())
        return TakenCells(self._cell_blocks[table.layer.name], world.grid, world.mask, stays_whole=stays_whole)

    def _split_taken_cells(self, partition: Partition) -> list[Occupancy]:
        """Clear the taken cells of the exclusive layers that this `partition` splits, and give those layers."""
        split = [each for each in self.occupancy.values() if not each.taken.stays_whole]
        for each in split:
            blocks = CellBlocks(partition, self._cluster.size, self._world.grid, wraps=False, from_north=False)
            each.taken.clear(blocks, self._cluster.rank)
        return split

    def rebalance(self) -> None:
        """Split space anew if the load has shifted, and choose an index's cells anew if its layer has outgrown them."""
        world, cluster, outgrown = self._world, self._cluster, False
        for name, table in world.tables.items():
            limit = 4 * table.planned_count
            if table.next_id > limit and (count := cluster.total(table.real)) > limit:
                table.planned_count, outgrown = count, True
                world.indexes[name].lay_out(world.grid, wraps=world.wraps)
        if outgrown or (cluster.size > 1 and (self.balance.should_repartition() or self._link_split.is_due())):
            self.repartition()

    def repartition(self) -> None:
        """Split linked agents by their links and space by the present load, and hand each agent to its new owner."""
        began = time.perf_counter()
        costs = self.balance.costs()
        self._link_split.split(self._partition_by)
        in_space = {table: cost for table, cost in costs.items() if not table.is_split_by_links}
        self.partition = self._partition_by(in_space)
        for layer in self._world.changing.values():
            layer._follow(self.partition)
        for name, index in self._world.indexes.items():
            was_indexed = index.valid
            self._shadows[name].withdraw()
            self._shadows[name].stale = True
            migrate(index.table, self._cluster, self.partition)
            index.cover(self.partition.visible(self._cluster.rank, index.margin))
            index.compact()
            if was_indexed:  # now, so that it counts towards the cost of splitting anew
                index.update()
        for occupancy in self._split_taken_cells(self.partition):
            occupancy.enter_own_agents()
        self.balance.reset(time.perf_counter() - began)
