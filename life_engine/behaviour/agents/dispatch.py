"""Gathers commands for single agents into batches, so that ten thousand of them cost one pass over a table."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from life_engine.behaviour.agents.agent_commands import AgentCommand, Invocation, LayerCommands, chosen_rows
from life_engine.behaviour.agents.columns import Columns
from life_engine.behaviour.agents.groups import Group
from life_engine.runtime.container import LayerContainer


class Dispatcher:
    """Queues commands for agents and runs them. Every rank must make the same calls.

    Each agent carries out its commands in the order in which they were given. The agents of a batch act at the same
    time.
    """

    def __init__(
        self,
        container: LayerContainer,
        columns: Mapping[str, Columns],
        agent_commands: Mapping[str, LayerCommands],
        stream: Callable[[], str],
    ) -> None:
        """Start with an empty queue.

        Args:
            container: This rank's share of the simulation.
            columns: By layer, the fields that hold its agents' script state.
            agent_commands: By layer, the code that carries out commands.
            stream: Gives the name of a new random stream each time that it is called.
        """
        self._container, self._columns, self._agent_commands, self._stream = container, columns, agent_commands, stream
        self._batches: list[tuple[AgentCommand, list[Invocation]]] = []
        self._newest: dict[tuple[str, str, str, str], int] = {}  # the latest batch for each layer and command
        self._last: dict[Group, int] = {}  # the latest batch for each agent

    def enqueue(self, command: AgentCommand, invocation: Invocation) -> None:
        """Queue `command` if the `invocation` is for one agent. For any other group, run it at once."""
        agents = invocation.agents
        if not agents.single:
            self.run_now(command, invocation)
            return
        key = (agents.layer, command.kind, command.verb.name if command.verb else "", command.scenario)
        if (number := self._newest.get(key, -1)) <= self._last.get(agents, -1):
            number = self._newest[key] = len(self._batches)
            self._batches.append((command, []))
        self._batches[number][1].append(invocation)
        self._last[agents] = number

    def run_now(self, command: AgentCommand, invocation: Invocation) -> tuple[int, Any]:
        """Run all queued commands and then `command` for the `invocation`. The result is as for `LayerCommands.run`."""
        self.flush()
        return self._run(command, [invocation])

    def flush(self) -> None:
        """Run all queued commands. Collective."""
        if batches := self._batches:
            self._batches, self._newest, self._last = [], {}, {}
            for command, invocations in batches:
                self._run(command, invocations)

    def _run(self, command: AgentCommand, invocations: list[Invocation]) -> tuple[int, Any]:
        layer = invocations[0].agents.layer
        if command.kind not in ("assign", "release"):
            return self._agent_commands[layer].run(self._stream(), command, invocations)
        if columns := self._columns.get(layer):
            table = self._container.tables[layer]
            change = columns.assign if command.kind == "assign" else columns.release
            change(table, chosen_rows(table, invocations)[0], command.scenario)
        return 0, None
