"""The markers with which a model declares its fields, layers, remote methods and indicators."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, overload

F = TypeVar("F", bound=Callable[..., object])


@dataclass(frozen=True)
class Published:
    default: Any = None
    unit: str = ""
    description: str = ""
    ge: float | None = None
    le: float | None = None
    covers: str = ""  # for a raster that must cover the grid: the file and line that ask for it


@dataclass(frozen=True)
class Agents:
    reach: float = 0.0
    every: int = 1
    exclusive: bool = False
    description: str = ""


@dataclass(frozen=True)
class Array:
    size: int
    default: Any
    unit: str


@dataclass(frozen=True)
class Indicator:
    unit: str = ""
    every: int = 1


def published(
    *, default: Any = None, unit: str = "", description: str = "", ge: float | None = None, le: float | None = None
) -> Any:
    """Show a field, parameter or data layer in SHUTTLE. Without a default, a SimConfig must give it.

    `ge` and `le` bound the values that a SimConfig may give, not those that the model computes.
    """
    return Published(default, unit, description, ge, le)


def agents(*, reach: float = 0.0, every: int = 1, exclusive: bool = False, description: str = "") -> Any:
    """Declare a layer of agents that steps once in `every` ticks.

    `reach` is how far others may look into it; `math.inf` shadows it on every process.
    `exclusive` gives a GridLayer one agent a cell.
    """
    return Agents(reach, every, exclusive, description)


def layer(*, every: int = 1) -> Any:
    """Declare a layer of your own class that steps once in `every` ticks."""
    return Agents(every=every)


def array(size: int, *, default: Any = 0, unit: str = "") -> Any:
    """Declare a field that holds up to 64 values, as in `visits: list[int] = array(7)`. Its size is fixed."""
    return Array(size, default, unit)


def remote(method: F) -> F:
    """Let others call this method on the agent's shadow. It runs on the real agent after the phase."""
    method.__dict__["_remote"] = True
    return method


@overload
def indicator(method: F, /) -> F: ...
@overload
def indicator(*, unit: str = "", every: int = 1) -> Callable[[F], F]: ...
def indicator(method: F | None = None, /, *, unit: str = "", every: int = 1) -> F | Callable[[F], F]:
    """Record a model method's number or histogram at the start, once in `every` ticks, and at the end."""

    def mark(function: F) -> F:
        function.__dict__["_indicator"] = Indicator(unit, every)
        return function

    return mark if method is None else mark(method)
