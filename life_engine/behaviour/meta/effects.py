"""What the commands of a meta-scenario do, and the state that all meta-scenarios of a run share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from life_engine.base.errors import UserError
from life_engine.behaviour.agents.agent_commands import Errand, Kind, LayerErrands, Order
from life_engine.behaviour.agents.columns import Columns
from life_engine.behaviour.agents.dispatch import Dispatch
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
_KINDS: dict[str, Kind] = {
    "!runCue": "run",
    "!runAction": "run",
    "!deleteAgent": "remove",
    "!assignScenario": "assign",
    "!releaseScenario": "release",
}


def errands_of(library: Library, publication: Publication, tables: Mapping[str, Table]) -> dict[str, list[Errand]]:
    """By layer, those that the meta-scenarios and participants of a run can ask for."""
    wanted: list[tuple[str, Errand]] = []
    for call in library.calls("!runCue", "!runAction", "!deleteAgent", *CREATIONS):
        for layer in (each for each in publication.vocabulary.layers if each.name in call.layers):
            if call.command not in CREATIONS and "agent" in call.options:
                wanted.append((layer.name, Errand(_KINDS[call.command], call.verb)))
            if call.command in CREATIONS and hasattr(tables[layer.name].layer.agent, "setup"):
                wanted.append((layer.name, Errand("setup")))
            if call.command == "!createAvatar":
                wanted += [(layer.name, Errand("press", verb)) for verb in layer.verbs if verb.label]
    found: dict[str, list[Errand]] = {}
    for name, errand in dict.fromkeys(wanted):
        found.setdefault(name, []).append(errand)
    return found


class Effects:
    def __init__(
        self,
        manager: ManagerAccess,
        library: Library,
        publication: Publication,
        columns: Mapping[str, Columns],
        errands: Mapping[str, LayerErrands],
    ) -> None:
        self._config, self._tables = library.config, manager.container.tables
        self.running = not any(library.calls("!startSimulation"))
        self.speed = library.config.multiple(library.config.speed)
        self.groups = {layer: Group(layer, 0, EVERY_ID) for layer in self._tables}
        self.outside: dict[str, Any] = {}  # the meta-environment
        self.streams = 0  # how many streams of draws have been begun since the tick
        self.settings = Settings()
        self.conflicts: list[tuple[Call, str]] = []  # for the interpreter to note
        self.seating = Seating(self._tables, manager.container.cluster)
        self.dispatch = Dispatch(manager.container, columns, errands, self._stream)
        self._environment = Environment(manager, publication, self._stream)

    def _stream(self) -> str:
        self.streams += 1
        return f"meta-scenario {self.streams}"

    def read(self, call: Call, arguments: Values) -> Any:
        """None where there is no value yet."""
        if call.command in FROM_OUTSIDE:
            return len(self.seating.participants) if call.subject == "participants" else self.outside.get(call.subject)
        if call.subject == SPEED:
            return self.speed
        self.dispatch.flush()
        return self._environment.call(call.verb, arguments) if call.verb else self._environment.read(call.subject)

    def do(self, meta: str, call: Call, arguments: Values, options: Values) -> Values:
        """Returns what the command's variables are to take, by keyword."""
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
                return self._order(meta, call, Order(_existing(options["agent"]), tuple(arguments.values())))
        return {}

    def _note(self, meta: str, call: Call, what: str | Group, value: object) -> None:
        if overruled := self.settings.note(meta, what, value):
            name = what if isinstance(what, str) else f"the scenario of {what.layer}"
            self.conflicts.append((call, f"It sets {name} to {value}, which {overruled[0]} has set to {overruled[1]}."))

    def _set(self, meta: str, call: Call, arguments: Values, value: Any) -> None:
        self.dispatch.flush()
        if call.verb:
            self._environment.call(call.verb, arguments)
        elif call.subject == SPEED:
            self.speed = self._config.multiple(value)
            self._note(meta, call, SPEED, "as fast as possible" if self.speed == float("inf") else f"{self.speed:g}")
        else:
            self._environment.write(call.subject, value)
            self._note(meta, call, call.subject, ("#t" if value else "#f") if isinstance(value, bool) else value)

    def _order(self, meta: str, call: Call, order: Order) -> Values:
        if order.agents.layer not in call.layers and call.command != "!releaseScenario":
            raise UserError(f"This is for {' and '.join(call.layers)}, but the agent is one of {order.agents.layer}.")
        if any(isinstance(each, Group) and not each.single for each in order.arguments):
            raise UserError("An argument is one agent, not several.")
        if call.command == "!runCue":
            count, value = self.dispatch.ask(Errand("run", call.verb), order)
            return {"result": count > 0, "count": count} | ({} if value is None else {"value": value})
        if call.command == "!assignScenario":
            self._note(meta, call, order.agents, call.subject)
        self.dispatch.give(Errand(_KINDS[call.command], call.verb, call.subject), order)
        return {}

    def _create(self, call: Call, arguments: Values, options: Values) -> None:
        if not 0 <= (count := options.get("population", 1)) <= MAX_CROWD:
            raise UserError(f"A crowd has 0 to {MAX_CROWD:,} agents, not {count:,}.")
        self.dispatch.flush()
        (layer,), fields = call.layers, {name: (each, call.arguments[name].type) for name, each in arguments.items()}
        group = self._environment.create(layer, count, fields)
        if "name" in options:
            self.groups[options["name"]] = group
        if hasattr(self._tables[layer].layer.agent, "setup"):
            self.dispatch.give(Errand("setup"), Order(group))
        if call.subject:
            self.dispatch.give(Errand("assign", scenario=call.subject), Order(group))
        if call.command == "!createAvatar":
            self.seating.add(group)


def _existing(agents: Group | None) -> Group:
    if agents is None:
        raise UserError("There is no such agent yet. Create it first, or test for it in the guard.")
    return agents
