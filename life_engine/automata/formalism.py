"""The metamodel of the formalism level: a hybrid cellular automaton, after section 4.2 of Theisselmann and Dransch."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from life_engine.automata.expressions import FORMAT, Element, Expression, Identifier, Written


class Parameter(Written):
    """One number for all cells, which a SimConfig or a study can set."""

    name: Identifier
    default: float
    unit: str = ""
    least: float | None = None
    most: float | None = None
    description: str = ""


class Input(Written):
    """A link to a raster or a time series. A cell where a raster has no data and no default is left out."""

    kind: Literal["raster", "series"]
    name: Identifier
    unit: str = ""
    file: str | None = Field(None, description="What the standalone script reads unless it is told otherwise")
    column: str | None = None
    default: float | None = None
    description: str = ""


class Variable(Written):
    """A value of each cell. A continuous one follows ODEs, and a discrete one changes only in transitions."""

    name: Identifier
    continuous: bool
    unit: str = ""
    members: tuple[Identifier, ...] = Field((), description="The categories of a variable that holds one")
    initial: Expression
    description: str = ""


class Definition(Written):
    """A name for an expression."""

    name: Identifier
    value: Expression


class Event(Written):
    """Something that occurs at an instant: when its condition becomes true, or when a transition signals it."""

    name: Identifier
    condition: Expression | None = None


class Rate(Written):
    """An ODE: the rate of change of a continuous variable."""

    variable: Identifier
    value: Expression
    text: str


class Assignment(Written):
    """An action that gives a variable a new value."""

    kind: Literal["assign"] = "assign"
    variable: Identifier
    value: Expression


class GoTo(Written):
    """An action that puts the cell in a phase."""

    kind: Literal["go"] = "go"
    phase: Identifier


class Signal(Written):
    """An action that makes an event occur in the next round of the same instant."""

    kind: Literal["signal"] = "signal"
    event: Identifier


Action = Annotated[Assignment | GoTo | Signal, Field(discriminator="kind")]


class Transition(Written):
    """With an event, it fires when that occurs and its guard holds. With none, as soon as its guard holds."""

    phase: Identifier | None = Field(None, description="The only phase in which it fires")
    event: Identifier | None = None
    of_neighbour: bool = False
    guard: Expression | None = None
    actions: tuple[Action, ...]
    text: str


class Phase(Written):
    """A mode of a cell, with the ODEs that hold in it and an optional condition that selects it."""

    name: Identifier
    selected_if: Expression | None = None
    rates: tuple[Rate, ...] = ()
    text: str = Field("", description="The text of the condition that selects it")


class Output(Written):
    """A link from a variable or the phase to a raster."""

    name: Identifier
    file: str | None = None
    description: str = ""


Statistic = Literal["total", "mean", "least", "most"]


class Indicator(Written):
    """A statistic of an expression over all cells, or over those where a condition holds."""

    name: Identifier
    unit: str = ""
    statistic: Statistic
    value: Expression
    where: Expression | None = None
    description: str = ""


class Expectation(Written):
    """A warning, given at the start unless some cell meets the condition."""

    condition: Expression
    warning: str


class Setting(Written):
    """A number with its unit."""

    value: float
    unit: str = ""


class HybridAutomaton(Element):
    """A grid of equal cells. Each follows its phase's ODEs in continuous time, until an event interrupts it."""

    format: int = FORMAT
    name: Identifier
    description: str = ""
    time_unit: Setting
    neighbourhood: tuple[tuple[int, int], ...] = Field(description="Offsets in cells, to the east and to the north")
    wraps: bool = False
    tolerance: float = Field(1e-9, description="The relative error that one step of an ODE may make")
    longest_step: Setting | None = None
    parameters: tuple[Parameter, ...] = ()
    inputs: tuple[Input, ...] = ()
    variables: tuple[Variable, ...] = ()
    definitions: tuple[Definition, ...] = ()
    events: tuple[Event, ...] = ()
    phases: tuple[Phase, ...] = Field(min_length=1)
    transitions: tuple[Transition, ...] = ()
    outputs: tuple[Output, ...] = ()
    indicators: tuple[Indicator, ...] = ()
    expectations: tuple[Expectation, ...] = ()
