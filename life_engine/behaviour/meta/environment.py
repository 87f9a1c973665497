"""The simulation as a meta-scenario reads and changes it: the model's numbers, cues and actions, and new agents."""

from __future__ import annotations

import enum
import zlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from life_engine.base.errors import UserError
from life_engine.base.orders import Mode
from life_engine.behaviour.agents.agent_commands import Invocation, chosen_rows
from life_engine.behaviour.agents.groups import Group
from life_engine.behaviour.agents.publishing import CHANGES_STATE, Publication
from life_engine.behaviour.language.vocabulary import ValueType, Verb
from life_engine.modelling.agent import Agent
from life_engine.modelling.introspection import declaration_error
from life_engine.runtime.hooks import ManagerAccess


class Environment:
    """Reads and changes the model for meta-scenarios. Every method is collective, and all ranks get the same result.

    An enum's member is passed by its name, and an agent as a Group.
    """

    def __init__(self, manager: ManagerAccess, publication: Publication, stream: Callable[[], str]) -> None:
        """Work on the model of `manager`, which `publication` describes. `stream` names a new random stream."""
        self._manager, self._container, self._world = manager, manager.container, manager.container.world
        self._enums, self._stream = publication.enums, stream
        self._values = {each.name: each for each in publication.vocabulary.values}

    def _holder(self, name: str) -> tuple[object, str]:
        layer, _, attribute = name.rpartition(".")
        return self._world.layers[layer] if layer else self._world.model, attribute

    def read(self, name: str) -> Any:
        """The present value of the number, indicator or part of the time that is called `name`."""
        source = self._values[name].source
        if source == "indicator":
            return self._manager.indicator(name)
        if source == "time":
            time = self._manager.inputs.clock.time(tick := self._container.tick)
            others = {"tick": tick, "weekday": time.weekday(), "day_of_year": time.timetuple().tm_yday}
            return others[name] if name in others else getattr(time, name)
        value = getattr(*self._holder(name))
        return value.name if isinstance(value, enum.Enum) else value

    def write(self, name: str, value: Any) -> None:
        """Set the number `name` of the model or a layer to `value`. Raises UserError if that is out of its range."""
        known = self._values[name]
        if not isinstance(value, str) and (range_error := known.range_error(value)):
            raise UserError(range_error)
        setattr(*self._holder(name), self._python(value, known.type))

    def _python(self, value: Any, type: ValueType) -> Any:
        if type.kind == "agent":
            return value and self._agent(value)
        return self._enums[type].members[type.choices.index(value)] if type.kind == "enum" else value

    def call(self, verb: Verb, arguments: Mapping[str, Any]) -> Any:
        """Call the model's cue or action `verb` with `arguments`. Returns a cue's result, and None for an action.

        If an argument is an agent that is gone, nothing is called and the result is None. A cue that changes the model,
        or returns the wrong type, raises an error.
        """
        given = {each.name: self._python(arguments[each.name], each.type) for each in verb.keywords}
        if any(each is None for each in given.values()):
            return None
        before = self._digest() if verb.kind == "cue" else None
        method = getattr(self._world.model, verb.name)
        answer = self._container.run_model_code(self._stream(), lambda: method(**given | self._live(verb, given)))
        if verb.kind == "action":
            return None
        model = self._world.schema.model
        if self._digest() != before:
            raise declaration_error(model, verb.name, CHANGES_STATE.format("has changed the model"))
        if verb.gives is None:
            return bool(answer)
        type = verb.gives.type
        if type.kind == "enum" and answer in self._enums[type].members:
            return answer.name
        if type.kind != "enum" and isinstance(
            answer, int | np.integer if type.kind == "int" else float | int | np.number
        ):
            return int(answer) if type.kind == "int" else float(answer)
        raise declaration_error(model, verb.name, f"it is declared to give {type}, but gave {answer!r:.80}.")

    def _live(self, verb: Verb, given: Mapping[str, Any]) -> dict[str, Agent]:
        """Where the model's code is a turn, an action gets the agents themselves in place of the copies in `given`."""
        if verb.kind == "cue" or self._world.mode is not Mode.TURNS:
            return {}
        return {
            each.name: self._container.follow(self._container.tables[each.type.name], given[each.name].id)
            for each in verb.keywords
            if each.type.kind == "agent"
        }

    def _digest(self) -> object:
        arrays = [array for layer in self._world.changing.values() for array in layer._state().values()]
        arrays += [each.state() for each in self._world.collections.values()]
        counts = [(table.next_id, table.real) for table in self._container.tables.values()]
        return self._world.stored_numbers(), counts, [zlib.crc32(np.ascontiguousarray(each).data) for each in arrays]

    def _agent(self, group: Group) -> Agent | None:
        """A read-only copy of an agent, or None if it is gone. Agents that it refers to are fetched when read."""
        table = self._container.tables[group.layer]
        layer, rows = table.layer, chosen_rows(table, [Invocation(group)])[0][:2]
        mine = [{name: table.read(name, np.array([row])).item() for name in layer.fields} for row in rows]
        found = [agent for part in self._container.cluster.gather(mine) for agent in part]
        if len(found) > 1:
            raise UserError("One agent is needed here, not several.")
        if not found:
            return None
        members: dict[str, Any] = {"alive": True, "__setattr__": _refuse_change}
        for name, field in layer.fields.items():
            if field.type.target:
                other = Group.of(self._world.schema.layer_of(field.type.target).name, found[0][name])
                members[name] = property(lambda _, other=other: self._agent(other))  # type: ignore[misc]
            elif field.type.item and field.type.item.target:
                target = self._world.schema.layer_of(field.type.item.target).name
                others = [Group.of(target, each) for each in field.type.unpack(found[0][name])]
                members[name] = property(lambda _, others=others: self._agents(others))  # type: ignore[misc]
            elif field.type.item:
                members[name] = tuple(field.type.unpack(found[0][name]))
            else:
                members[name] = field.type.decode(found[0][name])
        members |= {name: tuple(members[part] for part in parts) for name, parts in layer.arrays.items()}
        agent: Agent = object.__new__(type(layer.agent.__name__, (layer.agent,), members))
        return agent

    def _agents(self, groups: list[Group]) -> tuple[Agent, ...]:
        return tuple(agent for agent in map(self._agent, groups) if agent is not None)

    def create(self, layer: str, count: int, given: Mapping[str, tuple[Any, ValueType]]) -> Group:
        """Spawn `count` agents in `layer`, and return them. Their `setup` is not run.

        `given` holds the value and type of each field to set. A missing x or y is drawn at random within the boundary.
        """
        table, model = self._container.tables[layer], self._world.model
        first, fields = table.next_id, {name: self._python(*each) for name, each in given.items()}

        def spawn() -> None:
            for _ in range(count):
                self._world.layers[layer].spawn(**(fields if {"x", "y"} <= fields.keys() else position() | fields))

        def position() -> dict[str, float]:
            for _ in range(100_000):
                x, y = model.uniform(model.xmin, model.xmax), model.uniform(model.ymin, model.ymax)
                if model.inside(x, y):
                    return {"x": x, "y": y}
            raise UserError("No place within the boundary was found. Give :x and :y.")

        self._container.run_model_code(self._stream(), spawn)
        if count > 1:
            self._container.split.rebalance()
        return Group(layer, first, table.next_id)


def _refuse_change(agent: Agent, name: str, _: object) -> None:
    raise AttributeError(f'this {type(agent).__name__} is a copy. Set "{name}" in an action of its own')
