"""The markers with which a model declares its fields, layers, remote methods and indicators."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, overload

from life_engine.base.orders import Order

F = TypeVar("F", bound=Callable[..., object])


@dataclass(frozen=True)
class Published:
    """What `published` returns: its arguments, kept until the model's classes are read."""

    default: Any = None
    unit: str = ""
    description: str = ""
    ge: float | None = None
    le: float | None = None
    covers: str = ""  # for a raster that must cover the grid: the file and line that ask for it


@dataclass(frozen=True)
class Agents:
    """What `agents` and `layer` return: their arguments, kept until the model's classes are read."""

    reach: float = 0.0
    every: int = 1
    exclusive: bool = False
    description: str = ""
    order: Order = "simultaneous"
    group: str = ""
    compiled: bool = True


@dataclass(frozen=True)
class Linked:
    """What `links` returns: its arguments, kept until the model's classes are read."""

    directed: bool = False
    description: str = ""


@dataclass(frozen=True)
class Array:
    """What `array` returns: its arguments, kept until the model's classes are read."""

    size: int
    default: Any
    unit: str


@dataclass(frozen=True)
class Indicator:
    """The arguments of `indicator`, which it stores on the method that it marks."""

    unit: str = ""
    every: int = 1


def published(
    *, default: Any = None, unit: str = "", description: str = "", ge: float | None = None, le: float | None = None
) -> Any:
    """Show an agent's field, a parameter or a data layer in SHUTTLE, so that a SimConfig can give its value.

    Args:
        default: The value if the SimConfig gives none. With None, the SimConfig must give one, except for a reference
            to an agent, which starts as None. For a raster or a time series it is one number for all places and
            times. Other data layers cannot have a default.
        unit: The unit that is shown beside it, such as "kg".
        description: The text that is shown beside it.
        ge: The lowest value that a SimConfig may give. Values that the model computes are not checked.
        le: The highest value that a SimConfig may give.

    Example:
        class Orchard(Model):
            growth: float = published(default=0.1, ge=0.0, le=1.0, description="Share of the mass gained in a tick")
            rain: TimeSeriesLayer = published(default=2.0, unit="mm")
    """
    return Published(default, unit, description, ge, le)


def agents(
    *,
    reach: float = 0.0,
    every: int = 1,
    exclusive: bool = False,
    description: str = "",
    order: Order = "simultaneous",
    group: str = "",
    compiled: bool = True,
) -> Any:
    """Declare a layer of agents, in a model's field that is annotated with `AgentLayer[A]` or `GridLayer[A]`.

    Args:
        reach: How far sensors may look into this layer, from where the looking agent began the phase. It is in the
            scenario's units, or in cells for a GridLayer. With 0, sensors cannot be used on the layer. With
            `math.inf`, every process holds a shadow of each of its agents. The orders "random" and "fixed" need no
            reach. Under "local", it is how far this layer's agents may look, act and move.
        every: The agents step once in this many ticks, beginning with the first.
        exclusive: Whether a cell holds at most one agent. Only a GridLayer can be exclusive.
        description: The text that SHUTTLE shows. By default it is the first paragraph of the agent class's docstring.
        order: How the agents act in a phase. With "simultaneous", all act at once, on shadows. With "random" and
            "fixed", they take turns in a new random order or by id, and one process does the work. With "local", they
            take turns in a random order that is drawn tile by tile, on any number of processes.
        group: Layers with the same name here are shuffled into one order. If they are exclusive, they share cells.
        compiled: With False, the agents' methods run as ordinary Python, which can use any library, but is slow.

    Example:
        class Pasture(Model):
            sheep: AgentLayer[Sheep] = agents(order="random")
            trees: GridLayer[Tree] = agents(every=30, exclusive=True)
    """
    return Agents(reach, every, exclusive, description, order, group, compiled)


def links(*, directed: bool = False, description: str = "") -> Any:
    """Declare a layer of links, in a model's field that is annotated with `LinkLayer[L]`. It may start empty.

    Args:
        directed: Whether a link from one agent to another differs from the link back.
        description: The text that SHUTTLE shows. By default it is the first paragraph of the link class's docstring.

    Example:
        class Village(Model):
            people: AgentLayer[Person] = agents()
            friends: LinkLayer[Friendship] = links()
    """
    return Linked(directed, description)


def layer(*, every: int = 1) -> Any:
    """Declare a layer of your own `Layer` class that steps once in `every` ticks, beginning with the first.

    A layer that steps in every tick needs only its annotation.

    Example:
        class Town(Model):
            market: Market = layer(every=7)
    """
    return Agents(every=every)


def array(size: int, *, default: Any = 0, unit: str = "") -> Any:
    """Declare an agent's field that holds a fixed number of values. Index it, loop over it, or assign all of it.

    Annotate it as a `list` of numbers, of bools or of an enum's members. Results have a column for each value, such
    as `visits_0` to `visits_6`. An array cannot be published, and cannot hold agents.

    Args:
        size: The number of values, from 1 to 64.
        default: The value with which each of them starts. For an enum, 0 means its first member.
        unit: The unit of the values.

    Example:
        class Shopper(Agent):
            visits: list[int] = array(7)

            def step(self, world: Model) -> None:
                self.visits[world.now.weekday] += 1
    """
    return Array(size, default, unit)


def remote(method: F) -> F:
    """Let other agents call an agent's `method` on its shadow, however far away the agent is.

    The call returns nothing. It runs on the real agent once all agents of the caller's layer have stepped, and several
    calls to one agent run in random order. In a turn, it runs at once. The method takes `self` and `world` first.
    Annotate each further parameter with float, int, bool, str, an Enum or the class of an agent.

    Example:
        class Trader(Agent):
            coins: int = 1

            def step(self, world: Bazaar) -> None:
                if self.coins > 0 and (other := world.traders.near(self, 5.0).random()):
                    self.coins -= 1
                    other.receive(world, 1)

            @remote
            def receive(self, world: Bazaar, coins: int) -> None:
                self.coins += coins
    """
    method.__dict__["_remote"] = True
    return method


@overload
def indicator(method: F, /) -> F: ...
@overload
def indicator(*, unit: str = "", every: int = 1) -> Callable[[F], F]: ...
def indicator(method: F | None = None, /, *, unit: str = "", every: int = 1) -> F | Callable[[F], F]:
    """Record what a model's method returns: at the start, once in `every` ticks, and at the end.

    Args:
        method: It takes only `self`, and runs as ordinary Python. Its return annotation is float, int, Histogram,
            Cells or Raster. Without one, it is float. The first paragraph of its docstring describes the indicator.
        unit: The unit that is shown beside the values.
        every: The number of ticks from one value to the next, from 1. A Raster may be stored less often, to limit
            the size of the results, or as often as the SimConfig says.

    Example:
        class Flock(Model):
            sheep: AgentLayer[Sheep] = agents()

            @indicator
            def population(self) -> int:
                return self.sheep.count()

            @indicator(unit="MJ", every=10)
            def mean_energy(self) -> float:
                return self.sheep.mean(lambda sheep: sheep.energy)
    """

    def mark(function: F) -> F:
        function.__dict__["_indicator"] = Indicator(unit, every)
        return function

    return mark if method is None else mark(method)
