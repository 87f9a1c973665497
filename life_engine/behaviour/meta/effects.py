"""What the commands of a meta-scenario do, and the state that all meta-scenarios of a run share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from life_engine.base.errors import UserError
from life_engine.behaviour.agents.agent_commands import AgentCommand, CommandKind, Invocation, LayerCommands
from life_engine.behaviour.agents.columns import Columns
from life_engine.behaviour.agents.dispatch import Dispatcher
from life_engine.behaviour.agents.groups import EVERY_ID, Group
from life_engine.behaviour.agents.publishing import Publication
from life_engine.behaviour.language.commands import CREATIONS, FROM_OUTSIDE, SPEED
from life_engine.behaviour.language.library import Library
from life_engine.behaviour.language.tree import Call
from life_engine.behaviour.meta.environment import Environment
from life_engine.behaviour.meta.seating import Seating
from life_engine.behaviour.meta.timeline import Settings
from life_engine.runtime.hooks import ManagerAccess
from life_engine.storage.table import Table

MAX_CROWD = 1_000_000
Values = Mapping[str, Any]
_KINDS: dict[str, CommandKind] = {
    "!runCue": "run",
    "!runAction": "run",
    "!deleteAgent": "remove",
    "!assignScenario": "assign",
    "!releaseScenario": "release",
}


def agent_commands_of(
    library: Library, publication: Publication, tables: Mapping[str, Table]
) -> dict[str, list[AgentCommand]]:
    """By layer, the commands that the meta-scenarios of `library` and their participants can give to agents.

    Only commands that need generated code are listed. `publication` gives the buttons, and `tables` the agents'
    classes.
    """
    wanted: list[tuple[str, AgentCommand]] = []
    for call in library.calls("!runCue", "!runAction", "!deleteAgent", *CREATIONS):
        for layer in (each for each in publication.vocabulary.layers if each.name in call.layers):
            if call.command not in CREATIONS and "agent" in call.options:
                wanted.append((layer.name, AgentCommand(_KINDS[call.command], call.verb)))
            if call.command in CREATIONS and hasattr(tables[layer.name].layer.agent, "setup"):
                wanted.append((layer.name, AgentCommand("setup")))
            if call.command == "!createAvatar":
                wanted += [(layer.name, AgentCommand("press", verb)) for verb in layer.verbs if verb.label]
    found: dict[str, list[AgentCommand]] = {}
    for name, command in dict.fromkeys(wanted):
        found.setdefault(name, []).append(command)
    return found


class Effects:
    """Carries out the commands of meta-scenarios. Every rank must make the same calls.

    Attributes:
        running: Whether the clock runs.
        speed: The multiple of real time. Infinity means as fast as possible.
        groups: The agents that each layer's name and each `:name` of a `!create` command stands for.
        outside: The values of the meta-environment.
        streams: How many random streams have been begun since the last tick.
        settings: What the meta-scenarios have set in this round.
        conflicts: The commands that overruled another meta-scenario, with a description. The interpreter empties it.
        seating: Who plays which avatar.
        dispatcher: The queue of commands for agents.
    """

    def __init__(
        self,
        manager: ManagerAccess,
        library: Library,
        publication: Publication,
        columns: Mapping[str, Columns],
        agent_commands: Mapping[str, LayerCommands],
    ) -> None:
        """Set up the state in which a run starts.

        Args:
            manager: The run's manager.
            library: The checked scripts.
            publication: The model's cues, actions and values.
            columns: By layer, the fields that hold its agents' script state.
            agent_commands: By layer, the code that carries out commands.
        """
        self._config, self._tables = library.config, manager.container.tables
        self.running = not any(library.calls("!startSimulation"))
        self.speed = library.config.multiple(library.config.speed)
        self.groups = {layer: Group(layer, 0, EVERY_ID) for layer in self._tables}
        self.outside: dict[str, Any] = {}
        self.streams = 0
        self.settings = Settings()
        self.conflicts: list[tuple[Call, str]] = []
        self.seating = Seating(self._tables, manager.container.cluster)
        self.dispatcher = Dispatcher(manager.container, columns, agent_commands, self._stream)
        self._environment = Environment(manager, publication, self._stream)

    def _stream(self) -> str:
        self.streams += 1
        return f"meta-scenario {self.streams}"

    def read(self, call: Call, arguments: Values) -> Any:
        """The value that `call` names in the environment or meta-environment, or None if there is none yet.

        `arguments` are passed on if it names a cue of the model.
        """
        if call.command in FROM_OUTSIDE:
            return len(self.seating.participants) if call.subject == "participants" else self.outside.get(call.subject)
        if call.subject == SPEED:
            return self.speed
        self.dispatcher.flush()
        return self._environment.call(call.verb, arguments) if call.verb else self._environment.read(call.subject)

    def execute(self, meta: str, call: Call, arguments: Values, options: Values) -> Values:
        """Carry out one command. A command for a single agent may stay queued until the dispatcher is flushed.

        Args:
            meta: The name of the meta-scenario that gives it.
            call: The command.
            arguments: The values of `call.arguments`.
            options: The values of `call.options`.

        Returns:
            By keyword, the values for the variables that the command binds.
        """
        match call.command:
            case "!getEnvironment" | "!getMetaEnvironment":
                return {} if (value := self.read(call, arguments)) is None else {"value": value}
            case "!setEnvironment":
                self._set(meta, call, arguments, options.get("value"))
            case "!startSimulation" | "!stopSimulation":
                self.running = call.command == "!startSimulation"
                self._note(meta, call, "the clock", "running" if self.running else "stopped")
            case command if command in CREATIONS:
                self._create(call, arguments, options)
            case _:
                return self._invoke(meta, call, Invocation(_existing(options["agent"]), tuple(arguments.values())))
        return {}

    def _note(self, meta: str, call: Call, what: str | Group, value: object) -> None:
        if overruled := self.settings.note(meta, what, value):
            name = what if isinstance(what, str) else f"the scenario of {what.layer}"
            self.conflicts.append((call, f"It sets {name} to {value}, which {overruled[0]} has set to {overruled[1]}."))

    def _set(self, meta: str, call: Call, arguments: Values, value: Any) -> None:
        self.dispatcher.flush()
        if call.verb:
            self._environment.call(call.verb, arguments)
        elif call.subject == SPEED:
            self.speed = self._config.multiple(value)
            self._note(meta, call, SPEED, "as fast as possible" if self.speed == float("inf") else f"{self.speed:g}")
        else:
            self._environment.write(call.subject, value)
            self._note(meta, call, call.subject, ("#t" if value else "#f") if isinstance(value, bool) else value)

    def _invoke(self, meta: str, call: Call, invocation: Invocation) -> Values:
        if invocation.agents.layer not in call.layers and call.command != "!releaseScenario":
            raise UserError(
                f"This is for {' and '.join(call.layers)}, but the agent is one of {invocation.agents.layer}."
            )
        if any(isinstance(each, Group) and not each.single for each in invocation.arguments):
            raise UserError("An argument is one agent, not several.")
        if call.command == "!runCue":
            count, value = self.dispatcher.run_now(AgentCommand("run", call.verb), invocation)
            return {"result": count > 0, "count": count} | ({} if value is None else {"value": value})
        if call.command == "!assignScenario":
            self._note(meta, call, invocation.agents, call.subject)
        self.dispatcher.enqueue(AgentCommand(_KINDS[call.command], call.verb, call.subject), invocation)
        return {}

    def _create(self, call: Call, arguments: Values, options: Values) -> None:
        if not 0 <= (count := options.get("population", 1)) <= MAX_CROWD:
            raise UserError(f"A crowd has 0 to {MAX_CROWD:,} agents, not {count:,}.")
        self.dispatcher.flush()
        (layer,), fields = call.layers, {name: (each, call.arguments[name].type) for name, each in arguments.items()}
        group = self._environment.create(layer, count, fields)
        if "name" in options:
            self.groups[options["name"]] = group
        if hasattr(self._tables[layer].layer.agent, "setup"):
            self.dispatcher.enqueue(AgentCommand("setup"), Invocation(group))
        if call.subject:
            self.dispatcher.enqueue(AgentCommand("assign", scenario=call.subject), Invocation(group))
        if call.command == "!createAvatar":
            self.seating.add(group)


def _existing(agents: Group | None) -> Group:
    if agents is None:
        raise UserError("There is no such agent yet. Create it first, or test for it in the guard.")
    return agents
