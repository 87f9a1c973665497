"""Where an agent keeps its place in a script: in fields of its table, which migrate and are saved like any other."""

from __future__ import annotations

import enum
import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base import fields
from life_engine.base.errors import ModelError
from life_engine.base.fields import Field, FieldType
from life_engine.base.schema import AgentLayerSchema, ModelSchema
from life_engine.behaviour.agents.publishing import Publication
from life_engine.behaviour.language.tree import Behaviour, Constant, carried
from life_engine.kernels.cells import REAL
from life_engine.storage.table import STATE, Table

Q_STATE = "q_state"
NO_SCENARIO = "none"


class Columns:
    """Of one layer. `q_state` numbers the states of all its scenarios from 1."""

    def __init__(
        self, behaviours: list[Behaviour], assigned: str | None, schema: ModelSchema, publication: Publication
    ) -> None:
        self.behaviours = behaviours
        self.states: dict[str, range] = {}
        self.variables: dict[str, dict[str, Field]] = {}  # by scenario, those that outlast a tick
        members = [NO_SCENARIO]
        for behaviour in behaviours:
            names = [f"{_identifier(behaviour.name)}__{_identifier(state)}" for state in behaviour.outline.states]
            self.states[behaviour.name] = range(len(members), len(members) + len(names))
            members += names
            kept = {each.name for clause in behaviour.clauses() for each in carried(clause)}
            count = sum(map(len, self.variables.values()))
            self.variables[behaviour.name] = {
                name: _field(f"q_variable_{number}", behaviour.variables[name], schema, publication)
                for number, name in enumerate((each for each in behaviour.variables if each in kept), count)
            }
        type = fields.value_type(enum.Enum("State", members))
        assert type
        self.state = Field(Q_STATE, type, type.members[self.states[assigned][0] if assigned else 0])
        self.fields = [self.state, *(field for each in self.variables.values() for field in each.values())]

    def added_to(self, layer: AgentLayerSchema) -> AgentLayerSchema:
        if taken := [field.name for field in self.fields if field.name in layer.fields]:
            raise ModelError(f'Scripts keep their state in "{taken[0]}", which {layer.agent.__name__} has. Rename it.')
        return replace(layer, fields=layer.fields | {field.name: field for field in self.fields})

    def assign(self, table: Table, rows: NDArray[Any], scenario: str) -> None:
        table[Q_STATE][rows] = self.states[scenario][0]
        for field in self.variables[scenario].values():
            table[field.name][rows] = field.type.encode(field.default)

    def release(self, table: Table, rows: NDArray[Any], scenario: str) -> None:
        """With no scenario, from whichever."""
        if scenario:
            now, states = table[Q_STATE][rows], self.states.get(scenario, range(0))
            rows = rows[(now >= states.start) & (now < states.stop)]
        table[Q_STATE][rows] = 0

    def count(self, table: Table) -> NDArray[np.int64]:
        """This rank's agents, by the number of their state."""
        return np.bincount(table[Q_STATE][table[STATE] == REAL], minlength=len(self.state.type.members))

    def state_name(self, number: int) -> str | None:
        for behaviour in self.behaviours:
            if number in (states := self.states[behaviour.name]):
                return behaviour.outline.states[number - states.start]
        return None


def _identifier(name: str) -> str:
    return re.sub(r"[-_]+", "_", name).strip("_")


def _field(name: str, first: Constant, schema: ModelSchema, publication: Publication) -> Field:
    if first.type.kind == "agent":
        target = next(layer.agent for layer in schema.agent_layers if layer.name == first.type.name)
        return Field(name, FieldType("reference", np.dtype(np.int64), target=target), fields.NO_AGENT)
    if first.type.kind == "enum":
        stored = publication.enums[first.type]
        return Field(name, stored, stored.members[first.type.choices.index(str(first.value))])
    return Field(name, {"bool": fields.BOOL, "int": fields.INT, "float": fields.FLOAT}[first.type.kind], first.value)
