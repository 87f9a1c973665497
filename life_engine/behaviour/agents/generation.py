"""Writes the state machines of one layer's agents, with the reports and replacements for meta-scenarios."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack

from life_engine.base.schema import AgentLayerSchema
from life_engine.behaviour.agents.columns import Q_STATE, Columns
from life_engine.behaviour.agents.source import Source
from life_engine.behaviour.agents.watches import OVERRULED, SEEN, Watch
from life_engine.behaviour.language.tree import (
    Behaviour,
    Call,
    Clause,
    Constant,
    Expression,
    Operation,
    Seen,
    Variable,
    carried_variables,
    is_seen,
)
from life_engine.behaviour.language.vocabulary import Verb
from life_engine.compiler.program import AgentMethod
from life_engine.kernels.slots import Block


class LayerCode:
    """Generates the code that the agents of one layer run for their scripts."""

    def __init__(self, source: Source, layer: AgentLayerSchema, watches: Sequence[Watch]) -> None:
        """Prepare to write into `source` for `layer`. `watches` are ordered by meta-scenario, and then by clause."""
        self._source, self._layer = source, layer
        self._watches = [watch for watch in watches if layer.name in watch.switches]
        self._wrappers: dict[str, str] = {}
        self._locals: dict[str, str] = {}

    def machine(self, columns: Columns, then: AgentMethod | None) -> str:
        """Write the function that an agent runs in each tick, and return its name.

        It runs the first clause whose guard holds, in the scenarios of `columns`. After that it calls `then`, the
        method of the agent's own class, unless that is None.
        """
        source, members = self._source, columns.state.type.members
        with source.function("self", "world") as scripts:
            source.emit(f"state = self.{Q_STATE}")
            for position, behaviour in enumerate(columns.behaviours):
                self._locals = {name: f"v{position}_{number}" for number, name in enumerate(behaviour.variables)}
                for state, number in enumerate(columns.states[behaviour.name]):
                    source.location = behaviour.outline.scenes[state].location
                    with source.block(f"if state == {source.name_for(members[number])}:"):
                        for watch in self._watching("?observeScenario", behaviour.name):
                            self._report(watch, {})
                        for clause in behaviour.states[state]:
                            self._clause(clause, behaviour, state, columns)
                        source.emit("return")
        if then is None:
            return scripts
        source.location = None
        with source.function("self", "world") as both:
            source.emit(f"{scripts}(self, world)")
            source.emit(f"{source.name_for(then)}(self, world)")
        return both

    def _clause(self, clause: Clause, behaviour: Behaviour, state: int, columns: Columns) -> None:
        """Write one clause. The variables that its guard binds are kept only if the whole guard holds."""
        source, stored = self._source, columns.variables[behaviour.name]
        source.location = clause.location
        for variable in carried_variables(clause):
            source.emit(f"{self._locals[variable.name]} = self.{stored[variable.name].name}")
        with ExitStack() as nested:
            for guard in clause.guards:
                source.location = guard.location if isinstance(guard, Call) else clause.location
                if isinstance(guard, Call) and guard.binds:
                    self._binding(guard, nested)
                else:
                    nested.enter_context(source.block(f"if {self._code(guard)}:"))
            for command in clause.commands:
                source.location = command.location
                if command.verb is None:
                    source.emit(f"{self._code(command.binds['value'])} = {self._code(command.options['value'])}")
                else:
                    with source.block(f"if {self._present(command)}:"):
                        source.emit(self._call(command))
            calls = (each for each in (*clause.guards, *clause.commands) if isinstance(each, Call))
            for name in sorted({variable.name for call in calls for variable in call.binds.values()} & stored.keys()):
                source.emit(f"self.{stored[name].name} = {self._locals[name]}")
            if clause.target is not None:
                for watch in self._watching("?observeTransition", behaviour.name):
                    sides = ((watch.call.options.get("from"), state), (watch.call.options.get("scene"), clause.target))
                    if all(not isinstance(wanted, Constant) or wanted.value == actual for wanted, actual in sides):
                        self._report(watch, {})
                if clause.target != state:
                    member = columns.state.type.members[columns.states[behaviour.name][clause.target]]
                    source.emit(f"self.{Q_STATE} = {source.name_for(member)}")
            source.emit("return")

    def _binding(self, cue: Call, nested: ExitStack) -> None:
        source, variable = self._source, cue.binds["value"]
        nested.enter_context(source.block(f"if {self._present(cue)}:"))
        found = f"float({self._call(cue)})" if variable.type.kind == "float" else self._call(cue)
        source.emit(f"{self._code(variable)} = {found}")
        if variable.type.kind == "agent":
            nested.enter_context(source.block(f"if {self._code(variable)} is not None:"))

    def _code(self, expression: Expression) -> str:
        if isinstance(expression, Constant):
            return self._source.constant(expression)
        if isinstance(expression, Variable):
            return self._locals[expression.name]
        if isinstance(expression, Operation):
            return self._source.operation(expression, self._code)
        assert isinstance(expression, Call)
        assert expression.verb
        holds = self._call(expression)
        if "value" in expression.options:
            holds += f" == {self._code(expression.options['value'])}"
        elif expression.verb.gives:
            holds += " is not None"
        return f"(True if {self._present(expression)} and {holds} else False)"

    def _present(self, call: Call) -> str:
        """Code that tests that the agents among the arguments exist. If not, a cue fails and an action is skipped."""
        agents = (each for each in call.arguments.values() if each.type.kind == "agent")
        return " and ".join(f"{self._code(each)} is not None" for each in agents) or "True"

    def _call(self, call: Call) -> str:
        assert call.verb
        return self.call(call.verb, {name: self._code(each) for name, each in call.arguments.items()}, watched=True)

    def call(self, verb: Verb, arguments: Mapping[str, str], *, watched: bool) -> str:
        """The code of a call of `verb`. `arguments` holds the code of each argument, by keyword.

        If `watched`, the call reports to the meta-scenarios that observe it, and they may replace an action.
        """
        watches = self._watching("?observeCue" if verb.kind == "cue" else "?observeAction", verb.name)
        if not watched or not watches:
            given = "".join(f", {name}={code}" for name, code in arguments.items())
            return f"{self._source.name_for(getattr(self._layer.agent, verb.name))}(self, world{given})"
        if verb.name not in self._wrappers:
            own = {each.name: f"a{number}" for number, each in enumerate(verb.keywords)}
            with self._source.function("self", "world", *own.values()) as self._wrappers[verb.name]:
                (self._watched_cue if verb.kind == "cue" else self._watched_action)(verb, own, watches)
        return f"{self._wrappers[verb.name]}(self, world{''.join(f', {arguments[e.name]}' for e in verb.keywords)})"

    def _watching(self, command: str, subject: str) -> list[Watch]:
        calls = ((watch, watch.call) for watch in self._watches)
        return [w for w, c in calls if c.command == command and (c.verb.name if c.verb else c.subject) == subject]

    def _watched_cue(self, verb: Verb, own: dict[str, str], watches: list[Watch]) -> None:
        source, gives = self._source, verb.gives
        source.emit(f"found = {self.call(verb, own, watched=False)}")
        held = "found" if gives is None else "found is not None" if gives.type.kind == "agent" else "True"
        with source.block(f"if {held}:"):
            for watch in watches:
                self._report(watch, own | ({gives.name: "found"} if gives else {}))
        source.emit("return found")

    def _watched_action(self, verb: Verb, own: dict[str, str], watches: list[Watch]) -> None:
        """Write an observed action. Of several replacements, the first one of the last meta-scenario is used."""
        source, metas = self._source, list(dict.fromkeys(watch.meta for watch in watches))
        for watch in (each for each in watches if not each.observation.replacements):
            self._report(watch, own)
        replacing = sorted((w for w in watches if w.observation.replacements), key=lambda w: -metas.index(w.meta))
        for position, watch in enumerate(replacing):
            with source.block(f"if {self._wanted(watch, own)}:"):
                self._record(watch, own)
                for other in (each for each in replacing[position:] if each.meta is not watch.meta):
                    with source.block(f"if {self._wanted(other, own)}:"):
                        source.emit(f"add_one(control, {other.counts.offset + OVERRULED})")
                for call in watch.observation.replacements:
                    assert call.verb
                    source.location = call.location
                    arguments = {name: self._watched(each, watch, own) for name, each in call.arguments.items()}
                    source.emit(self.call(call.verb, arguments, watched=False))
                source.emit("return")
        source.location = watches[0].call.location
        source.emit(self.call(verb, own, watched=False))

    def _report(self, watch: Watch, seen: Mapping[str, str]) -> None:
        location = self._source.location
        with self._source.block(f"if {self._wanted(watch, seen)}:"):
            self._record(watch, seen)
        self._source.location = location

    def _wanted(self, watch: Watch, seen: Mapping[str, str]) -> str:
        self._source.location = watch.call.location
        tests = [f"{_word(watch.switches[self._layer.name])} != 0"]
        if "agent" in watch.call.options:
            tests.append(f"{_word(watch.ids)} <= self.id < {_word(watch.ids, 1)}")
        return " and ".join([*tests, *(self._watched(each, watch, seen) for each in watch.observation.tests)])

    def _watched(self, expression: Expression, watch: Watch, seen: Mapping[str, str]) -> str:
        if isinstance(expression, Seen):
            return seen[expression.name]
        if isinstance(expression, Constant):
            return self._source.constant(expression)
        if isinstance(expression, Operation) and is_seen(expression):
            return self._source.operation(expression, lambda each: self._watched(each, watch, seen))
        return self._source.loaded("control", watch.slot_for(expression).offset, expression.type)

    def _record(self, watch: Watch, seen: Mapping[str, str]) -> None:
        source = self._source
        source.emit(f"add_one(control, {watch.counts.offset + SEEN})")
        if watch.outbox:
            source.emit(f"report = reserve({source.name_for(watch.outbox.block)}, {watch.outbox.width})")
            source.emit(f"put_whole(report, 0, {watch.call.layers.index(self._layer.name)})")
            for place, part in enumerate(watch.observation.seen, 1):
                source.store("report", place, seen.get(part.name, "self"), part.type)


def _word(block: Block, place: int = 0) -> str:
    return f"whole(control, {block.offset + place})"
