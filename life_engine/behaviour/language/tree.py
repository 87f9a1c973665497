"""A checked script: every name is resolved and every value has a type. Nothing else is ever run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from life_engine.behaviour.language.outline import Outline
from life_engine.behaviour.language.syntax import Location
from life_engine.behaviour.language.vocabulary import BOOL, ValueType, Verb


@dataclass(frozen=True)
class Constant:
    """A value that is written in the script, or the default of an argument."""

    value: bool | int | float | str | None  # an enum's member by its name; None for no agent
    type: ValueType


@dataclass(frozen=True)
class Variable:
    """A variable of a scenario or meta-scenario, with the type that follows from its use."""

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
    """An operator with its operands.

    Beside Q's own operators there are three conversions: "float" of a whole number, "present" (whether there is an
    agent) and "choice" (the enum member that a word names).
    """

    operator: str
    operands: tuple[Expression, ...]
    type: ValueType


@dataclass(frozen=True, eq=False)
class Call:
    """A use of a cue, an action, `set!` or a meta-scenario's command.

    Attributes:
        command: "cue" or "action" in a scenario, "set!", or the name of a meta-scenario's command.
        text: The call as it is written, perhaps shortened.
        subject: The scenario or value that it is about.
        verb: The cue or action that it runs or observes.
        layers: The layers whose agents it can concern.
        arguments: The verb's arguments, or a new agent's fields.
        options: The arguments of the command itself.
        binds: By keyword, the variables that take its results.
    """

    command: str
    location: Location
    text: str
    subject: str = ""
    verb: Verb | None = None
    layers: tuple[str, ...] = ()
    arguments: dict[str, Expression] = field(default_factory=dict)
    options: dict[str, Expression] = field(default_factory=dict)
    binds: dict[str, Variable] = field(default_factory=dict)
    type: ValueType = BOOL


Expression = Constant | Variable | Named | Seen | Operation | Call


@dataclass(frozen=True, eq=False)
class Observation:
    """A guard that observes agents, split by who evaluates each part, and when.

    Attributes:
        call: The observing command.
        seen: The parts of a report, beginning with the agent.
        tests: The conditions that each agent evaluates before it reports.
        late_tests: The conditions that the interpreter evaluates afterwards, for each report.
        replacements: The actions that the agent runs in place of the observed one.
    """

    call: Call
    seen: tuple[Seen, ...]
    tests: tuple[Expression, ...]
    late_tests: tuple[Expression, ...]
    replacements: tuple[Call, ...]


@dataclass(frozen=True, eq=False)
class Clause:
    """A checked guard with its commands.

    Attributes:
        text: The guard as it is written, perhaps shortened.
        guards: The conditions that must all hold. Beside an observation, they are evaluated when a tick begins.
        commands: What runs when it fires.
        target: The index of the state that it goes to, or None if it has no `go`.
        observation: The part that observes agents, if there is one.
    """

    location: Location
    text: str
    guards: tuple[Expression, ...]
    commands: tuple[Call, ...]
    target: int | None
    observation: Observation | None = None

    def expressions(self) -> Iterator[Expression]:
        """All its top-level guards and commands, including those of its observation."""
        yield from (*self.guards, *self.commands)
        if seeing := self.observation:
            yield from (seeing.call, *seeing.tests, *seeing.late_tests, *seeing.replacements)


@dataclass(frozen=True, eq=False)
class Behaviour:
    """A scenario for the agents of one layer, or a meta-scenario."""

    outline: Outline
    variables: dict[str, Constant]  # with their first values
    states: tuple[tuple[Clause, ...], ...]

    @property
    def name(self) -> str:
        """Its name, as it is written in the script."""
        return self.outline.name

    def clauses(self) -> Iterator[Clause]:
        """The clauses of all its states, in the order in which they are written."""
        return (clause for state in self.states for clause in state)

    def calls(self) -> Iterator[Call]:
        """Every call in its clauses, including nested ones."""
        parts = (part for clause in self.clauses() for each in clause.expressions() for part in walk(each))
        return (part for part in parts if isinstance(part, Call))


def walk(expression: Expression) -> Iterator[Expression]:
    """Yield `expression` and then everything inside it, depth first."""
    yield expression
    if isinstance(expression, Operation):
        for operand in expression.operands:
            yield from walk(operand)
    elif isinstance(expression, Call):
        for given in (*expression.arguments.values(), *expression.options.values()):
            yield from walk(given)


def reads(expression: Expression) -> list[Variable]:
    """The variables that `expression` reads. Those that it only binds are not included."""
    return [each for each in walk(expression) if isinstance(each, Variable)]


def is_seen(expression: Expression) -> bool:
    """Whether `expression` depends on a part of an agent's report."""
    return any(isinstance(each, Seen) for each in walk(expression))


def carried_variables(clause: Clause) -> list[Variable]:
    """The variables that `clause` reads before it has set them. Only those must outlast a tick."""
    found: dict[str, Variable] = {}
    bound: set[str] = set()
    for part in (*clause.guards, *clause.commands):
        found |= {each.name: each for each in reads(part) if each.name not in bound}
        bound |= {each.name for each in part.binds.values()} if isinstance(part, Call) else set()
    return list(found.values())
