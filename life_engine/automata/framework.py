"""The metamodel of the framework level: the processes of a cell and their coordinator, from which code is generated.

Its expressions are checked and hold no units: every conversion is written out, and a category is its number.
"""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from life_engine.automata.expressions import FORMAT, Element, Expression, Written
from life_engine.automata.formalism import Action, Definition, Event, Input, Parameter, Statistic

PHASE, DRAWS, START = "phase", "draws__", "start"
MOST_WATCHES, MOST_EVENTS = 62, 31  # each is a bit of a cell


class State(Written):
    """A value that each cell stores. The phase is the first, and the continuous ones follow it."""

    name: str
    type: Literal["number", "truth", "category"]
    continuous: bool = False
    unit: str = ""
    members: tuple[str, ...] = ()
    description: str = ""


class Derivative(Written):
    """The rate of change of one continuous variable, per unit of the automaton's time."""

    variable: str
    value: Expression


class Regime(Written):
    """The ODEs that hold in one phase, and whether any of them reads the time."""

    phase: str
    derivatives: tuple[Derivative, ...]
    reads_time: bool


class ContinuousProcess(Element):
    """Changes a cell between events."""

    regimes: tuple[Regime, ...] = Field(description="One for each phase that has ODEs")


class Watch(Written):
    """A comparison of changing values, `above > below`. The continuous process is interrupted when its result changes.

    Conditions read the stored result, called its side, so they can change only at an instant.
    """

    name: str
    above: Expression
    below: Expression
    or_equal: bool
    timing: Literal["state", "alarm", "time"] = Field(
        description="How it depends on time itself: not at all, along a straight line, or in another way"
    )


class Reaction(Written):
    """A transition: its actions run when its trigger holds, and its guard too if it has one."""

    trigger: Expression = Field(description="Reads nothing that changes between instants")
    guard: Expression | None = Field(description="Read at the instant, once the trigger holds")
    actions: tuple[Action, ...]


class Selection(Written):
    """A condition that puts a cell in a phase. The first that holds decides."""

    phase: str
    condition: Expression


class DiscreteProcess(Element):
    """Waits until a watch turns or a neighbour changes, and then acts."""

    begin: tuple[Action, ...]
    wait_until: tuple[Watch, ...]
    events: tuple[Event, ...]
    reactions: tuple[Reaction, ...]
    selections: tuple[Selection, ...]


class Coordinator(Element):
    """Keeps the cells' processes in step, and wakes only those that an instant can reach."""

    partners: tuple[tuple[int, int], ...] = Field(description="Offsets in cells, to the east and to the north")
    wraps: bool
    heard: tuple[str, ...] = Field(description="The events that wake a cell's partners")
    always_heard: bool = Field(description="Whether every change of a cell wakes them")
    reads_moving_partners: bool = Field(description="Whether a reaction needs the partners' continuous variables")
    decisive: tuple[str, ...] = Field(description="The inputs and parameters whose change can make a reaction fire")
    tolerance: float
    longest_step: float | None


class Measure(Written):
    """A summary of all cells. With a warning, it is taken only at the start, and must not be 0."""

    name: str
    statistic: Statistic
    value: Expression
    where: Expression | None = None
    unit: str = ""
    description: str = ""
    warning: str | None = None


class RasterOutput(Written):
    """A variable or the phase that is stored as a raster, with the file that the standalone script writes."""

    name: str
    file: str
    unit: str
    description: str


class ProcessModel(Element):
    """Every cell has one continuous and one discrete process. One coordinator serves them all."""

    format: int = FORMAT
    name: str
    description: str
    source: str = Field(description="The name of the file that the lines refer to")
    time_unit: str
    seconds_per_unit: float
    measures_lengths: int | None = Field(description="The first line that needs a grid in metres")
    parameters: tuple[Parameter, ...]
    inputs: tuple[Input, ...]
    state: tuple[State, ...]
    definitions: tuple[Definition, ...]
    continuous: ContinuousProcess
    discrete: DiscreteProcess
    coordinator: Coordinator
    measures: tuple[Measure, ...]
    outputs: tuple[RasterOutput, ...]

    @property
    def phases(self) -> tuple[str, ...]:
        """The names of the phases, in the order of their numbers."""
        return self.state[0].members

    @property
    def given(self) -> tuple[Input | Parameter, ...]:
        """The inputs and then the parameters, in the order in which generated code numbers them."""
        return *self.inputs, *self.parameters
