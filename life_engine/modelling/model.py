"""The base classes of models and of users' own layers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar, TypeVar

import numpy as np

from life_engine.base.errors import UsageError
from life_engine.base.fields import FLOAT, INT
from life_engine.kernels import gis, randomness, space
from life_engine.kernels.slots import Block, SlotValue
from life_engine.modelling.agent import Agent
from life_engine.modelling.queries import Found, for_model_code

T = TypeVar("T")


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

    Agents know it as `world`. The optional `setup(self)` runs before the first tick, `step(self)` at the start of
    each, and `finished(self)` after each: the run ends when it returns True. All three are ordinary Python.

    `torus = True` joins the opposite edges of the world. `phases = ("move", "eat")` replaces `step` with several
    methods: in each phase the model's method of that name runs, then each layer's, where they have one.
    """

    torus: ClassVar[bool] = False
    phases: ClassVar[tuple[str, ...]] = ("step",)

    _block: Block  # the scenario's grid, then the values below
    _control: Block
    _wraps: bool
    now: Calendar

    xmin = SlotValue(gis.XMIN, FLOAT)
    ymin = SlotValue(gis.YMIN, FLOAT)
    xmax = SlotValue(gis.XMAX, FLOAT)
    ymax = SlotValue(gis.YMAX, FLOAT)
    cell_size = SlotValue(gis.CELL_SIZE, FLOAT)
    tick = SlotValue(gis.GRID_SLOTS, INT)  # how many ticks are complete

    def __init__(self, *arguments: object, **keywords: object) -> None:
        name = type(self).__name__
        raise UsageError(f"{name}() makes no model. Write Simulation({name}, agents={{...}}, parameters={{...}})")

    def inside(self, x: float, y: float) -> bool:
        """Whether the position's cell lies within the scenario's boundary."""
        return gis.inside(self._block, x, y)

    def offset(self, agent: Agent, other: Agent) -> tuple[float, float]:
        """The way from one agent to another: on a torus, the shorter one."""
        return space.offset(self._block, other.x - agent.x, other.y - agent.y, self._wraps)

    def distance(self, agent: Agent, other: Agent) -> float:
        """The length of `offset`."""
        return space.length(space.offset(self._block, other.x - agent.x, other.y - agent.y, self._wraps))

    def moore_cells(self, x: float, y: float, radius: int = 1) -> Found[tuple[float, float]]:
        """The centres of the cells in the square around a position's cell, within the boundary, without that cell."""
        return Found(self._control, space.cells_around(self._block, x, y, radius, 0), self._next_cell, self._centre)

    def von_neumann_cells(self, x: float, y: float, radius: int = 1) -> Found[tuple[float, float]]:
        """Like `moore_cells`, but those at most `radius` steps north, east, south or west away."""
        return Found(self._control, space.cells_around(self._block, x, y, radius, 1), self._next_cell, self._centre)

    def _next_cell(self, cursor: space.CellCursor) -> space.CellCursor:
        return space.next_cell(self._block, cursor, self._wraps)

    def _centre(self, cursor: space.CellCursor) -> tuple[float, float]:
        return space.centre(self._block, cursor)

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

    def lognormal(self, mu: float, sigma: float) -> float:
        """A draw whose logarithm is normal, with mean `mu` and deviation `sigma`."""
        return randomness.lognormal(self._control, mu, sigma)

    def exponential(self, mean: float) -> float:
        """A draw from an exponential distribution with this mean."""
        return randomness.exponential(self._control, mean)

    def triangular(self, low: float, mode: float, high: float) -> float:
        """A draw from a triangular distribution."""
        return randomness.triangular(self._control, low, mode, high)

    def weibull(self, shape: float, scale: float) -> float:
        """A draw from a Weibull distribution."""
        return randomness.weibull(self._control, shape, scale)

    def gamma(self, shape: float, scale: float) -> float:
        """A draw from a gamma distribution."""
        return randomness.gamma(self._control, shape, scale)

    def beta(self, a: float, b: float) -> float:
        """A draw from a beta distribution."""
        return randomness.beta(self._control, a, b)

    def binomial(self, trials: int, chance: float) -> int:
        """The number of successes in so many trials."""
        return randomness.binomial(self._control, trials, chance)

    def poisson(self, mean: float) -> int:
        """A draw from a Poisson distribution."""
        return randomness.poisson(self._control, mean)

    def chance(self, probability: float) -> bool:
        """True with this probability."""
        return randomness.unit(self._control) < probability

    def choice(self, items: Sequence[T]) -> T:
        """One item of a tuple, each as likely as the others."""
        return items[randomness.integer(self._control, 0, len(items))]

    def weighted(self, weights: Sequence[float]) -> int:
        """A position in a tuple or array of weights, drawn in proportion to them."""
        total, chosen, position = 0.0, -1, 0
        for weight in weights:
            if not weight >= 0.0:
                raise ValueError("weights are 0 or more")
            total += weight
            if randomness.unit(self._control) * total < weight:
                chosen = position
            position += 1  # noqa: SIM113 (`enumerate` cannot be compiled)
        if chosen < 0:
            raise ValueError("one weight must be above 0")
        return chosen

    @for_model_code
    def generator(self) -> np.random.Generator:
        """A NumPy generator that follows from the seed, for whole arrays. For the code of a model or layer."""
        return np.random.default_rng(randomness.bits(self._control) % 2**64)
