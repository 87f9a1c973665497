"""Gathers orders for single agents into batches, so that ten thousand of them cost one pass over a table."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from life_engine.behaviour.agents.agent_commands import Errand, LayerErrands, Order, chosen_rows
from life_engine.behaviour.agents.columns import Columns
from life_engine.behaviour.agents.groups import Group
from life_engine.runtime.container import LayerContainer


class Dispatch:
    """Each agent carries out its orders in the order they were given. The agents of a batch act at the same time."""

    def __init__(
        self,
        container: LayerContainer,
        columns: Mapping[str, Columns],
        errands: Mapping[str, LayerErrands],
        stream: Callable[[], str],
    ) -> None:
        """`stream` gives a new name for random draws."""
        self._container, self._columns, self._errands, self._stream = container, columns, errands, stream
        self._batches: list[tuple[Errand, list[Order]]] = []
        self._newest: dict[tuple[str, str, str, str], int] = {}  # batch, by layer and errand
        self._last: dict[Group, int] = {}  # batch, by agent

    def give(self, errand: Errand, order: Order) -> None:
        agents = order.agents
        if not agents.single:
            self.ask(errand, order)
            return
        key = (agents.layer, errand.kind, errand.verb.name if errand.verb else "", errand.scenario)
        if (number := self._newest.get(key, -1)) <= self._last.get(agents, -1):
            number = self._newest[key] = len(self._batches)
            self._batches.append((errand, []))
        self._batches[number][1].append(order)
        self._last[agents] = number

    def ask(self, errand: Errand, order: Order) -> tuple[int, Any]:
        """At once, after all that was given before."""
        self.flush()
        return self._run(errand, [order])

    def flush(self) -> None:
        if batches := self._batches:
            self._batches, self._newest, self._last = [], {}, {}
            for errand, orders in batches:
                self._run(errand, orders)

    def _run(self, errand: Errand, orders: list[Order]) -> tuple[int, Any]:
        layer = orders[0].agents.layer
        if errand.kind not in ("assign", "release"):
            return self._errands[layer].run(self._stream(), errand, orders)
        if columns := self._columns.get(layer):
            table = self._container.tables[layer]
            change = columns.assign if errand.kind == "assign" else columns.release
            change(table, chosen_rows(table, orders)[0], errand.scenario)
        return 0, None
