"""What a runtime must know of an automaton besides its rules. The standalone script holds a copy of this file."""

from __future__ import annotations

from typing import NamedTuple


class Stored(NamedTuple):
    """A value of each cell. The phase is the first, and the continuous ones follow it."""

    name: str
    line: int
    continuous: bool = False
    unit: str = ""
    members: tuple[str, ...] = ()


class Given(NamedTuple):
    """A value that comes from outside: a raster, a time series or a parameter."""

    name: str
    line: int
    kind: str  # raster, series or parameter
    decisive: bool  # whether its change can make a transition fire
    unit: str = ""
    default: float | None = None
    least: float | None = None
    most: float | None = None
    file: str | None = None
    column: str | None = None
    description: str = ""
    start_only: bool = False  # whether nothing but the cells' first values reads it


class Measured(NamedTuple):
    """A statistic over the cells: an indicator, or a check whose `warning` is printed if it is 0 at the start."""

    name: str
    line: int
    statistic: str
    unit: str = ""
    description: str = ""
    warning: str | None = None


class Saved(NamedTuple):
    """An output: a variable or the phase, and the raster file that it is written to."""

    name: str
    file: str
    unit: str = ""
    description: str = ""


class Outline(NamedTuple):
    """All that describes an automaton besides its rules. Lines are those of its source text."""

    name: str
    description: str
    source: str  # the file that lines refer to
    time_unit: str
    seconds_per_unit: float
    measures_lengths: int | None  # the first line that needs a grid in metres
    tolerance: float
    longest_step: float | None
    neighbours: tuple[tuple[int, int], ...]  # offsets in cells, to the east and to the north
    wraps: bool
    heard: int  # a bit for each event that wakes the neighbours
    always_heard: bool  # whether every change of a cell wakes its neighbours
    reads_moving_neighbours: bool  # whether a transition reads the neighbours' continuous variables
    watches: tuple[tuple[int, str], ...]  # the line of each watched comparison, and how it depends on time
    phase_lines: tuple[int, ...]  # for each phase, the line of the condition that selects it, or 0
    ode_lines: tuple[tuple[int, ...], ...]  # the line of each ODE, by phase and continuous variable
    state: tuple[Stored, ...]
    given: tuple[Given, ...]
    measures: tuple[Measured, ...]
    outputs: tuple[Saved, ...]

    def most_changes(self, width: int, height: int) -> int:
        """How often one cell may change at one instant, on a grid of `width` by `height` cells.

        An avalanche may pass through a cell more often on a larger grid.
        """
        return min(1000 + 4 * (width + height), 1_000_000)

    def failure(self, line: int, cause: str, row: int, column: int, x: float, y: float, time: float) -> str:
        """The message for a run that cannot go on.

        Args:
            line: The line of the source text that is at fault.
            cause: What went wrong.
            row: The cell's row, from 0 in the north.
            column: Its column, from 0 in the west.
            x: The x coordinate of its centre.
            y: The y coordinate of its centre.
            time: When it happened, in the automaton's unit.
        """
        where = f"row {row}, column {column} (x {x:.10g}, y {y:.10g})"
        return f"{self.source}, line {line}: {cause} (the cell in {where}, at time {time:.9g} {self.time_unit})"


ENDLESS = "events never end at one instant. Let each transition make its own condition false, or use two thresholds"
DIVERGES = 'the ODE of "{}" diverges, or its rate is not a number'
TOO_STIFF = 'the ODE of "{}" needs over a million steps. Slow its fastest rate, or shorten the tick'
