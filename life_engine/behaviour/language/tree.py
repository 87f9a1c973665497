"""A checked script: every name is resolved and every value has a type. Nothing else is ever run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from life_engine.behaviour.language.outline import Outline
from life_engine.behaviour.language.syntax import Spot
from life_engine.behaviour.language.vocabulary import BOOL, ValueType, Verb


@dataclass(frozen=True)
class Constant:
    value: bool | int | float | str | None  # an enum's member by its name; None for no agent
    type: ValueType


@dataclass(frozen=True)
class Variable:
    name: str
    type: ValueType


@dataclass(frozen=True)
class Named:
    """A layer, or the agents that a meta-scenario made under a name."""

    name: str
    type: ValueType


@dataclass(frozen=True)
class Seen:
    """A part of what an agent reports: "agent", or a keyword of the observed cue or action."""

    name: str
    type: ValueType


@dataclass(frozen=True)
class Operation:
    operator: str
    operands: tuple[Expression, ...]
    type: ValueType


@dataclass(frozen=True, eq=False)
class Call:
    """An agent's "cue" or "action", "set!", or a command of a meta-scenario."""

    command: str
    spot: Spot
    text: str
    subject: str = ""  # the scenario, layer or value that it is about
    verb: Verb | None = None
    layers: tuple[str, ...] = ()  # whose agents it can concern
    arguments: dict[str, Expression] = field(default_factory=dict)  # for the verb, or a new agent's fields
    options: dict[str, Expression] = field(default_factory=dict)  # for the command itself
    binds: dict[str, Variable] = field(default_factory=dict)
    type: ValueType = BOOL


Expression = Constant | Variable | Named | Seen | Operation | Call


@dataclass(frozen=True, eq=False)
class Observation:
    """A guard that waits for agents, split by who can judge each part, and when."""

    call: Call
    seen: tuple[Seen, ...]  # what a report holds
    tests: tuple[Expression, ...]  # each agent judges these itself
    afterwards: tuple[Expression, ...]  # the interpreter judges these, for each report
    replacements: tuple[Call, ...]  # the agent runs these in place of the observed action


@dataclass(frozen=True, eq=False)
class Clause:
    spot: Spot
    text: str  # of its guard
    guards: tuple[Expression, ...]  # all must hold; beside an observation, when a tick begins
    commands: tuple[Call, ...]
    target: int | None
    observation: Observation | None = None

    def judged(self) -> Iterator[Expression]:
        """All that its interpreter evaluates."""
        yield from (*self.guards, *self.commands)
        if seeing := self.observation:
            yield from (seeing.call, *seeing.tests, *seeing.afterwards, *seeing.replacements)


@dataclass(frozen=True, eq=False)
class Behaviour:
    """A scenario for the agents of one layer, or a meta-scenario."""

    outline: Outline
    variables: dict[str, Constant]  # with their first values
    states: tuple[tuple[Clause, ...], ...]

    @property
    def name(self) -> str:
        return self.outline.name

    def clauses(self) -> Iterator[Clause]:
        return (clause for state in self.states for clause in state)

    def calls(self) -> Iterator[Call]:
        parts = (part for clause in self.clauses() for each in clause.judged() for part in walk(each))
        return (part for part in parts if isinstance(part, Call))


def walk(expression: Expression) -> Iterator[Expression]:
    yield expression
    if isinstance(expression, Operation):
        for operand in expression.operands:
            yield from walk(operand)
    elif isinstance(expression, Call):
        for given in (*expression.arguments.values(), *expression.options.values()):
            yield from walk(given)


def reads(expression: Expression) -> list[Variable]:
    return [each for each in walk(expression) if isinstance(each, Variable)]


def is_seen(expression: Expression) -> bool:
    return any(isinstance(each, Seen) for each in walk(expression))


def carried(clause: Clause) -> list[Variable]:
    """The variables that a clause reads before it has set them. Only those must outlast a tick."""
    found: dict[str, Variable] = {}
    bound: set[str] = set()
    for part in (*clause.guards, *clause.commands):
        found |= {each.name: each for each in reads(part) if each.name not in bound}
        bound |= {each.name for each in part.binds.values()} if isinstance(part, Call) else set()
    return list(found.values())
