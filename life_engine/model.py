"""The base classes of models and of users' own layers."""

from __future__ import annotations

from life_engine.compiler.native import gis, randomness
from life_engine.compiler.slots import Block, SlotValue
from life_engine.fields import FLOAT, INT


class Layer:
    """A layer written by the modeller: numbers that all agents share, and operations on them.

    A field annotated with a layer's class is injected with the model's layer of that name or class.
    The optional `setup(self, world)` and `step(self, world)` run as ordinary Python and may change
    the numbers; agents can only read them.
    """


class Calendar:
    """The date and time at which the current tick begins."""

    year = SlotValue(0, INT)
    month = SlotValue(1, INT)
    day = SlotValue(2, INT)
    hour = SlotValue(3, INT)
    minute = SlotValue(4, INT)
    second = SlotValue(5, INT)
    weekday = SlotValue(6, INT)  # Monday is 0
    day_of_year = SlotValue(7, INT)  # from 1
    step_days = SlotValue(8, FLOAT)
    step_seconds = SlotValue(9, FLOAT)

    def __init__(self, block: Block) -> None:
        self._block = block


class Model:
    """Annotated fields give a model's layers, in the order they step, and its parameters.

    Agents know it as `world`. The optional `setup(self)` runs before the first tick and
    `step(self)` at the start of each, both as ordinary Python.
    """

    _block: Block  # the scenario's grid, then the values below
    _control: Block
    now: Calendar

    xmin = SlotValue(gis.XMIN, FLOAT)
    ymin = SlotValue(gis.YMIN, FLOAT)
    xmax = SlotValue(gis.XMAX, FLOAT)
    ymax = SlotValue(gis.YMAX, FLOAT)
    cell_size = SlotValue(gis.CELL_SIZE, FLOAT)
    tick = SlotValue(gis.GRID_SLOTS, INT)  # how many ticks are complete

    def inside(self, x: float, y: float) -> bool:
        """Whether the position's cell lies within the scenario's boundary."""
        return gis.inside(self._block, x, y)

    def random(self) -> float:
        """A draw from [0, 1)."""
        return randomness.unit(self._control)

    def uniform(self, low: float, high: float) -> float:
        """A draw from [low, high)."""
        return randomness.uniform(self._control, low, high)

    def integer(self, low: int, high: int) -> int:
        """A whole number from `low` up to, but not including, `high`."""
        return randomness.integer(self._control, low, high)

    def normal(self, mean: float, deviation: float) -> float:
        """A draw from a normal distribution."""
        return randomness.normal(self._control, mean, deviation)
