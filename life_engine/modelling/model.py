"""The base classes of models and of users' own layers."""

from __future__ import annotations

from collections.abc import Callable, MutableSequence, Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np

from life_engine.base.errors import UsageError
from life_engine.base.fields import FLOAT, INT
from life_engine.kernels import events, gis, randomness, space
from life_engine.kernels.portable_numpy import new_generator
from life_engine.kernels.slots import Block, SlotValue
from life_engine.modelling import scheduling
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.agent import Agent
from life_engine.modelling.found import Found
from life_engine.modelling.queries import for_model_code, in_turn

T = TypeVar("T")


class Layer:
    """The base class of your own layers, which hold numbers that all agents share, and methods on them.

    The optional `setup(self, world)` and `step(self, world)` run as ordinary Python, and may change the numbers.
    Agents read the numbers, and can change them only in a turn that is not "local". A field that is annotated with the
    class of another layer is injected with the model's layer of that class. If there are several, its name chooses.

    Example:
        class Market(Layer):
            sheep: AgentLayer[Sheep]  # injected
            price: float = 1.0

            def step(self, world: Model) -> None:
                self.price = 100.0 / (1 + self.sheep.count())
    """


class Calendar:
    """The date and time at which the current tick begins, and the length of that tick. It is a model's `now`.

    Attributes:
        year: The year, such as 2000.
        month: From 1 to 12.
        day: The day of the month, from 1.
        hour: From 0 to 23.
        minute: From 0 to 59.
        second: From 0 to 59.
        weekday: From 0 for Monday to 6 for Sunday.
        day_of_year: From 1 to 366.
        step_days: The length of this tick in days. It varies if the step is given in months or years.
        step_seconds: The length of this tick in seconds.
    """

    year = SlotValue(0, INT)
    month = SlotValue(1, INT)
    day = SlotValue(2, INT)
    hour = SlotValue(3, INT)
    minute = SlotValue(4, INT)
    second = SlotValue(5, INT)
    weekday = SlotValue(6, INT)
    day_of_year = SlotValue(7, INT)
    step_days = SlotValue(8, FLOAT)
    step_seconds = SlotValue(9, FLOAT)

    def __init__(self, block: Block) -> None:
        """Read the time from `block`, which the world updates for each tick."""
        self._block = block


class Model:
    """The base class of models. Annotated fields give its layers, in the order in which they step, and its parameters.

    Agents know the model as `world`. The optional `setup(self)` runs before the first tick, `step(self)` at the start
    of each tick, and `finished(self)` after each: the run ends when it returns True. All three are ordinary Python.

    Both agents and the model's code can use the random draws below. They follow from the run's seed, and each agent has
    its own stream, so results do not depend on the number of processes. An argument outside its stated range is an
    error.

    Attributes:
        torus: Set it to True in your class to join the opposite edges of the world.
        phases: Set it to names such as ("move", "eat") to replace `step` with several methods. In each phase the
            model's method of that name runs, and then each layer's, where they have one.
        xmin: The western bound of the world, in the scenario's units.
        ymin: The southern bound.
        xmax: The eastern bound.
        ymax: The northern bound.
        cell_size: The side of one of the scenario's cells.
        tick: How many ticks are complete. It is 0 during the first tick.
        now: The date and time at which the current tick begins.

    Example:
        class Meadow(Model):
            torus = True
            growth: float = published(default=0.5)
            grass: DynamicRaster
            sheep: AgentLayer[Sheep] = agents(reach=5.0)

            def step(self) -> None:
                self.grass.regrow(self.growth, limit=4.0)

            def finished(self) -> bool:
                return self.sheep.count() == 0
    """

    torus: ClassVar[bool] = False
    phases: ClassVar[tuple[str, ...]] = ("step",)

    _block: Block  # the scenario's grid, then the values below
    _control: Block
    _wraps: bool
    _world: WorldAccess
    now: Calendar

    xmin = SlotValue(gis.XMIN, FLOAT)
    ymin = SlotValue(gis.YMIN, FLOAT)
    xmax = SlotValue(gis.XMAX, FLOAT)
    ymax = SlotValue(gis.YMAX, FLOAT)
    cell_size = SlotValue(gis.CELL_SIZE, FLOAT)
    tick = SlotValue(gis.GRID_SLOTS, INT)

    def __init__(self, *arguments: object, **keywords: object) -> None:
        """Raise a UsageError, whatever the `arguments` and `keywords`. Use `Simulation` to run a model."""
        name = type(self).__name__
        raise UsageError(f"{name}() makes no model. Write Simulation({name}, agents={{...}}, parameters={{...}})")

    @property
    def time(self) -> float:
        """The time in ticks: that of the running event, and otherwise the number of the tick."""
        return events.now(self._control)

    def schedule(self, delay: float, method: Callable[..., object], *arguments: Any) -> int:
        """Run `method(world, *arguments)` after a `delay` of 0 or more ticks, and return a handle for `cancel`.

        `method` is a method of any agent. After a tick's last phase, the events that are due before the next tick run
        as turns, in the order of their times and then of their scheduling. Those of a removed agent are dropped. One
        process does all the work of a model with events.

        There are at most 8 `arguments`: numbers, text, agents, or enum members whose parameter is annotated. An agent
        that is gone by then arrives as None. A handle is a whole number above 0.

        Example:
            def setup(self, world: Model) -> None:
                world.schedule(world.exponential(2.0), self.ring, 1)

            def ring(self, world: Model, times: int) -> None:
                self.last_rung = world.time
                world.schedule(0.5, self.ring, times + 1)
        """
        return scheduling.schedule(self._world, delay, method, arguments)

    def cancel(self, handle: int) -> bool:
        """Cancel the event for which `schedule` gave this `handle`. Returns False if it has run or been cancelled."""
        return events.cancel(self._control, handle)

    def inside(self, x: float, y: float) -> bool:
        """Whether the cell at `x`, `y` lies within the scenario's boundary.

        Outside the bounds it is False. On a torus, the position is first wrapped round.
        """
        return gis.inside(self._block, x, y)

    def offset(self, agent: Agent, other: Agent) -> tuple[float, float]:
        """The differences in x and y that lead from `agent` to `other`. On a torus, they go the shorter way round.

        Example:
            dx, dy = world.offset(self, other)
            self.x, self.y = self.x + dx / 2, self.y + dy / 2  # go half of the way
        """
        return space.offset(self._block, other.x - agent.x, other.y - agent.y, self._wraps)

    def distance(self, agent: Agent, other: Agent) -> float:
        """The straight distance from `agent` to `other`, in the scenario's units. It is the length of `offset`."""
        return space.length(space.offset(self._block, other.x - agent.x, other.y - agent.y, self._wraps))

    def moore_cells(self, x: float, y: float, radius: int = 1) -> Found[tuple[float, float]]:
        """The centres of the cells in the square around the cell at `x`, `y`, without that cell itself.

        The square extends `radius` cells to each side, from 0 to 10,000. Cells outside the boundary are left out. On a
        torus the square wraps round, and no cell comes twice. Otherwise, a position outside the bounds is an error.

        Example:
            cells = world.moore_cells(self.x, self.y)
            self.x, self.y = cells.best(lambda cell: world.grass.at(cell[0], cell[1]), default=(self.x, self.y))
        """
        return self._found_cells(space.cells_around(self._block, x, y, radius, 0))

    def von_neumann_cells(self, x: float, y: float, radius: int = 1) -> Found[tuple[float, float]]:
        """Like `moore_cells`, but the cells at most `radius` steps north, east, south or west from that at `x`, `y`."""
        return self._found_cells(space.cells_around(self._block, x, y, radius, 1))

    def _found_cells(self, cursor: space.CellCursor) -> Found[tuple[float, float]]:
        return Found(self._control, cursor, self._next_cell, self._centre, self._guess_cell if in_turn(self) else None)

    def _guess_cell(self, cursor: space.CellCursor, attempt: int) -> space.CellCursor:
        return space.guess_cell(self._control, self._block, cursor, attempt, self._wraps)

    def _next_cell(self, cursor: space.CellCursor) -> space.CellCursor:
        return space.next_cell(self._block, cursor, self._wraps)

    def _centre(self, cursor: space.CellCursor) -> tuple[float, float]:
        return space.centre(self._block, cursor)

    def random(self) -> float:
        """A random number from 0 up to, but not including, 1."""
        return randomness.unit(self._control)

    def uniform(self, low: float, high: float) -> float:
        """A random number from `low` up to, but not including, `high`."""
        return randomness.uniform(self._control, low, high)

    def integer(self, low: int, high: int) -> int:
        """A random whole number from `low` up to, but not including, `high`, which must be above `low`."""
        return randomness.integer(self._control, low, high)

    def normal(self, mean: float, deviation: float) -> float:
        """A draw from the normal distribution with this `mean` and standard `deviation`."""
        return randomness.normal(self._control, mean, deviation)

    def lognormal(self, mu: float, sigma: float) -> float:
        """A draw whose natural logarithm is normal, with mean `mu` and standard deviation `sigma`."""
        return randomness.lognormal(self._control, mu, sigma)

    def exponential(self, mean: float) -> float:
        """A draw from the exponential distribution with this `mean`, which is 0 or more. The rate is 1 / `mean`."""
        return randomness.exponential(self._control, mean)

    def triangular(self, low: float, mode: float, high: float) -> float:
        """A draw from the triangular distribution from `low` to `high`. Its peak is at `mode`, between the two."""
        return randomness.triangular(self._control, low, mode, high)

    def weibull(self, shape: float, scale: float) -> float:
        """A draw from the Weibull distribution with this `shape` and `scale`, both above 0."""
        return randomness.weibull(self._control, shape, scale)

    def gamma(self, shape: float, scale: float) -> float:
        """A draw from the gamma distribution with this `shape` and `scale`, both above 0. Its mean is their product."""
        return randomness.gamma(self._control, shape, scale)

    def beta(self, a: float, b: float) -> float:
        """A draw from the beta distribution with the shapes `a` and `b`, both above 0. Its mean is a / (a + b)."""
        return randomness.beta(self._control, a, b)

    def binomial(self, trials: int, chance: float) -> int:
        """The number of successes in 0 or more `trials`, each of which succeeds with this `chance`, from 0 to 1."""
        return randomness.binomial(self._control, trials, chance)

    def poisson(self, mean: float) -> int:
        """A draw from the Poisson distribution with this `mean`, which is 0 or more and below 1e15."""
        return randomness.poisson(self._control, mean)

    def chance(self, probability: float) -> bool:
        """True with this `probability`: never at 0 or less, and always at 1 or more."""
        return randomness.unit(self._control) < probability

    def choice(self, items: Sequence[T]) -> T:
        """One of `items`, each as likely as the others. There must be at least one."""
        return items[randomness.integer(self._control, 0, len(items))]

    def shuffle(self, items: MutableSequence[Any]) -> None:
        """Put the list `items` into a random order, each order as likely as the others."""
        for position in range(1, len(items)):
            other = randomness.integer(self._control, 0, position + 1)
            items[position], items[other] = items[other], items[position]

    def weighted(self, weights: Sequence[float]) -> int:
        """An index into `weights`, drawn in proportion to the weight at that index.

        Each weight is 0 or more, and at least one is above 0.

        Example:
            self.x += world.weighted((1.0, 2.0, 1.0)) - 1  # west, stay or east
        """
        total, chosen, position = 0.0, -1, 0
        for weight in weights:
            if not weight >= 0.0:
                raise ValueError("weights must be 0 or more")
            total += weight
            if randomness.unit(self._control) * total < weight:
                chosen = position
            position += 1  # noqa: SIM113 (a tuple is slower to go through with `enumerate`)
        if chosen < 0:
            raise ValueError("one weight must be above 0")
        return chosen

    @for_model_code
    def generator(self) -> np.random.Generator:
        """A new NumPy generator that follows from the run's seed, to draw whole arrays. Agents cannot call it.

        Example:
            self.grass.values[:] = self.generator().uniform(0.0, 4.0, self.grass.values.shape)
        """
        return new_generator(randomness.bits(self._control) % 2**64, portable=self._world.schema.portable)
