"""The scale separation map: the steps and the grid of each kernel and port."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

from life_engine.base.durations import duration_of, seconds_of
from life_engine.base.errors import UserError
from life_engine.base.scenario import Clock, Grid
from life_engine.coupling.description.declarations import Port
from life_engine.coupling.description.definition import KernelTable


@dataclass(frozen=True)
class Scale:
    """The resolution of a scenario or a kernel: the seconds of a step, the number of steps, and the grid."""

    step: Fraction  # seconds
    steps: int
    grid: Grid

    @classmethod
    def of_scenario(cls, grid: Grid, clock: Clock) -> Scale:
        """The scale of a scenario with this `grid` and `clock`. Raises UserError if its steps are months."""
        if clock.step_months:
            raise UserError("A coupled model needs steps of equal length. Give the scenario's step in days.")
        return cls(Fraction(clock.step_milliseconds, 1000), clock.ticks, grid)

    def of_kernel(self, table: KernelTable) -> Scale:
        """The scale of the kernel in `table`. What the table leaves out is taken from this one, the scenario's."""
        step = seconds_of(table.step) if table.step else self.step
        grid = replace(self.grid, cell_size=table.cell_size or self.grid.cell_size)
        return Scale(step, max(1, self.step * self.steps // step), grid)


@dataclass(frozen=True)
class End:
    """One end of a conduit: a port, with the name and scale of its kernel."""

    kernel: str
    port: Port
    scale: Scale  # the kernel's

    def __str__(self) -> str:
        return f"{self.kernel}.{self.port.name}"

    @property
    def period(self) -> Fraction:
        """The seconds between messages, rounded to a whole number of the kernel's steps."""
        return round(self.port.seconds / self.scale.step) * self.scale.step or self.scale.step

    @property
    def messages(self) -> int:
        """How many messages pass through the port in the whole run."""
        return self.scale.step * self.scale.steps // self.period

    @property
    def grid(self) -> Grid | None:
        """The grid of the port's values, or None if the port is not a field."""
        grid = replace(self.scale.grid, cell_size=self.port.cell_size or self.scale.grid.cell_size)
        return grid if self.port.shape[-2:] == (grid.height, grid.width) else None

    def mismatch(self) -> str | None:
        """A message that says how the port's declared scale conflicts with its kernel's, or None if it fits."""
        port = self.port
        if port.seconds and abs(port.seconds / self.period - 1) > 1e-9:
            return (
                f"{self} has a message each {port.seconds:g} s, which is not a whole number of its kernel's steps "
                f"of {duration_of(self.scale.step)}. Change the kernel's step."
            )
        if port.cell_size and self.grid is None:
            grid = replace(self.scale.grid, cell_size=port.cell_size)
            return (
                f"{self} has the shape {port.shape}, but its cells of {port.cell_size:g} cover the scenario in "
                f"{grid.height} rows and {grid.width} columns. Change the port or the scenario's bounds."
            )
        return None
