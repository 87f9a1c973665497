"""What the engine asks of a model's code, whether that is compiled or interpreted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from life_engine.errors import Place
from life_engine.layers.data import ChangingLayer
from life_engine.storage.table import Table

AgentFunction = Callable[[Any], Any]
AgentMethod = Callable[[Any, Any], object]  # of an agent and the world


@dataclass(frozen=True)
class Reference:
    holder: Table
    field: str
    target: Table


@dataclass(frozen=True)
class Footprint:
    """What some code can touch, so that the engine does no work for the rest. Tables are in declared order."""

    queried: tuple[Table, ...] = ()
    frozen: tuple[tuple[Table, tuple[str, ...]], ...] = ()  # fields that are both changed and seen by others
    called: tuple[Table, ...] = ()
    changed: tuple[Table, ...] = ()  # in any way, births and deaths included
    moved: tuple[Table, ...] = ()
    born: tuple[Table, ...] = ()
    written: tuple[tuple[Table, str], ...] = ()
    references: tuple[Reference, ...] = ()  # that are followed
    edited: tuple[ChangingLayer, ...] = ()


@dataclass(frozen=True)
class Phase:
    """One method, run on every real agent of a layer, and the calls that follow from it."""

    table: Table
    footprint: Footprint
    run: Callable[[], None]
    deliver: Callable[[Table, NDArray[np.int64]], None]


@dataclass(frozen=True)
class Probe:
    """Evaluates a summary's functions. `fill(start, stop, out)` writes a value for each row that counts."""

    footprint: Footprint
    fill: Callable[[int, int, NDArray[np.float64]], int]


class Program(Protocol):
    def phase(self, table: Table, method: AgentMethod) -> Phase: ...

    def probe(self, table: Table, value: AgentFunction | None, where: AgentFunction | None) -> Probe: ...


class AgentFailure(Exception):
    """An agent's code raised. The container adds the tick, and turns this into a ModelError."""

    def __init__(self, table: Table, row: int, frames: list[Place], error: BaseException | str) -> None:
        super().__init__(error)
        self.table, self.row, self.frames, self.error = table, row, frames, error
