"""The fields in which agents keep their script's state and variables. They migrate and are saved like any other.

`table` is always this rank's table of the layer.
"""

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
from life_engine.behaviour.language.tree import Behaviour, Constant, carried_variables
from life_engine.kernels.cells import REAL
from life_engine.storage.table import STATE, Table

Q_STATE = "q_state"
NO_SCENARIO = "none"


class Columns:
    """The fields that scripts add to one layer.

    Attributes:
        behaviours: The scenarios that its agents can follow.
        states: By scenario, the values of `q_state` for its states. They count from 1, and 0 means no scenario.
        variables: By scenario and variable, the field of each variable that must outlast a tick.
        state: The field `q_state`.
        fields: All added fields.
    """

    def __init__(
        self, behaviours: list[Behaviour], assigned: str | None, schema: ModelSchema, publication: Publication
    ) -> None:
        """Lay out the fields for `behaviours`. New agents start in the scenario `assigned`, or in none.

        `schema` and `publication` give the types of variables that hold agents and enum members.
        """
        self.behaviours = behaviours
        self.states: dict[str, range] = {}
        self.variables: dict[str, dict[str, Field]] = {}
        members = [NO_SCENARIO]
        for behaviour in behaviours:
            names = [f"{_identifier(behaviour.name)}__{_identifier(state)}" for state in behaviour.outline.states]
            self.states[behaviour.name] = range(len(members), len(members) + len(names))
            members += names
            kept = {each.name for clause in behaviour.clauses() for each in carried_variables(clause)}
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
        """A copy of `layer` with these fields. Raises ModelError if it already has one of that name."""
        if taken := [field.name for field in self.fields if field.name in layer.fields]:
            raise ModelError(f'Scripts keep their state in "{taken[0]}", which {layer.agent.__name__} has. Rename it.')
        return replace(layer, fields=layer.fields | {field.name: field for field in self.fields})

    def assign(self, table: Table, rows: NDArray[Any], scenario: str) -> None:
        """Put the agents in `rows` into the first state of `scenario`, and reset its variables."""
        table[Q_STATE][rows] = self.states[scenario][0]
        for field in self.variables[scenario].values():
            table[field.name][rows] = field.type.encode(field.default)

    def release(self, table: Table, rows: NDArray[Any], scenario: str) -> None:
        """Take the agents in `rows` out of `scenario` if they are in it. With "", take them out of any scenario."""
        if scenario:
            now, states = table[Q_STATE][rows], self.states.get(scenario, range(0))
            rows = rows[(now >= states.start) & (now < states.stop)]
        table[Q_STATE][rows] = 0

    def count(self, table: Table) -> NDArray[np.int64]:
        """How many of this rank's own agents are in each state, indexed by the value of `q_state`."""
        return np.bincount(table[Q_STATE][table[STATE] == REAL], minlength=len(self.state.type.members))

    def state_name(self, number: int) -> str | None:
        """The name of the state whose `q_state` is `number`, or None for an agent that is in no scenario."""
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
