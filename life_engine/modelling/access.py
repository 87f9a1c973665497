"""What layers and the compiler may ask of the world and the container, both of which the runtime makes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from life_engine.base.inputs import Inputs
from life_engine.base.orders import Mode
from life_engine.base.scenario import Grid
from life_engine.base.schema import ModelSchema
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.split_links import SplitLinks
from life_engine.kernels.slots import Block, Slots
from life_engine.storage.event_queue import EventQueue
from life_engine.storage.index import CellIndex
from life_engine.storage.list_heap import ListHeap
from life_engine.storage.live import LiveTable
from life_engine.storage.table import Table

T = TypeVar("T")
MODEL_CODE_ONLY = "an agent cannot {} a whole layer. Do it in the model's `step`, and keep the answer in a field"
TAKE_TURNS = 'let the agents take turns, with `agents(order="random")`'


def cannot_change_model(name: str, mode: Mode) -> str:
    """The message for an agent that changes the field `name` of the model, which its `mode` does not allow."""
    if mode is Mode.LOCAL:
        return (
            f'under order="local" many turns run at once, so an agent cannot set the model\'s "{name}". '
            'Add to a Tally, or use order="random"'
        )
    return (
        f'an agent writes only to itself, so it cannot set "{name}". Change it in the model\'s `step`, or {TAKE_TURNS}'
    )


def cannot_change_shadow(class_name: str, name: str) -> str:
    """The message for code that changes the field `name` of a shadow of the class `class_name`."""
    action = "Do this" if name.startswith("_") else f'Set "{name}"'  # such a field is set by the engine's methods
    return f"this {class_name} is a read-only shadow. {action} in a @remote method and call that, or {TAKE_TURNS}"


def cannot_change_link(layer: str, name: str) -> str:
    """The message for simultaneous code that assigns the field `name` of a link of `layer`."""
    return f"in a simultaneous layer a link is read-only. Call world.{layer}.update(a, b, {name}=...), or {TAKE_TURNS}"


CANNOT_REMOVE_SHADOW = (
    f"a shadow cannot be removed. Call a @remote method in which the agent removes itself, or {TAKE_TURNS}"
)


class ContainerAccess(Protocol):
    """One rank's share of a running simulation.

    Attributes:
        cluster: The run's ranks.
    """

    cluster: Cluster

    def spawn(self, table: Table, fields: dict[str, Any]) -> Any:
        """Add an agent to `table`, with these `fields` and defaults for the others. In a turn, return it."""

    def live(self, table: Table) -> LiveTable:
        """The live form of `table`, for Python code in a turn. For a model's own code, this begins that turn."""

    def end_model_turn(self) -> None:
        """If a model's own code has begun a turn, end it, so that the tables count its births and deaths."""

    def follow(self, table: Table, agent_id: int) -> Any:
        """The agent of `table` that a field names by its `agent_id`, or None if it is gone."""

    def column(self, table: Table, name: str) -> NDArray[Any]:
        """The field `name` of all agents of `table`, in the order of their ids. Collective."""

    def assign(self, table: Table, name: str, values: object) -> None:
        """Set the field `name` of all agents of `table` to `values`, in the order of their ids. Collective."""

    def summarise(
        self,
        table: Table,
        value: Callable[[Any], Any] | None,
        where: Callable[[Any], Any] | None,
        reduce: Callable[[Iterator[NDArray[np.float64]]], T],
    ) -> list[T]:
        """What `reduce` gives on each thread, for its share of the `value` of the agents in `table`. Collective.

        Only this rank's agents count, and only those for which `where` holds.
        The values come in blocks, each of which is overwritten by the next.
        """

    def run_model_code(self, name: str, code: Callable[..., T], *arguments: Any) -> T:
        """Call `code` with `arguments` as the code of a model or layer, alike on every rank. Collective.

        `name` keys its random draws. What it raises becomes a ModelError that names the user's line.
        """

    def shadow(self, table: Table, row: int) -> Any:
        """The agent in a `row` of `table` as an object, for code that is not compiled. It is writable in a turn."""

    def link(self, layer: str, record: int) -> Any:
        """The link of `layer` with the `record` at this address, as an object for code that is not compiled."""


class WorldAccess(Protocol):
    """The objects that a model's code sees, and the memory behind them.

    Attributes:
        schema: The model's description.
        container: What runs this world.
        slots: The numbers and addresses that Python shares with native code.
        corners: The slot with the address of the corners of the shape that is being queried.
        wraps: Whether the world is a torus.
        writable: False while agents run, and True in the code of a model or layer.
        mode: The rules for the code that is running. A model's own code is a turn if one process does all the work.
        acting: The layers whose agents are taking their turns.
        events: The events that wait.
        heap: The lists of the model and of its basic layers.
        indexes: The spatial index of each layer of agents, by name.
        model: The object that agents know as `world`.
        layers: The object of each layer, by name, in the order of their creation.
        changing: Those of the layers of data that have a state of their own, in declared order.
        tables: The table of each layer of agents, by name, in declared order.
        links: The store of each layer of links, by name, in declared order.
        by_class: The table of each class of agents or edges.
        inputs: The run's data. It is set when the world is loaded, as are `grid` and `mask`.
        grid: The scenario's cells.
        mask: Which of them lie within the boundary, or None if all do.
    """

    schema: ModelSchema
    container: ContainerAccess
    slots: Slots
    corners: Block
    wraps: bool
    writable: bool
    mode: Mode
    acting: tuple[str, ...]
    events: EventQueue
    heap: ListHeap
    indexes: dict[str, CellIndex]
    model: Any
    layers: dict[str, Any]
    changing: dict[str, Any]
    tables: dict[str, Table]
    links: dict[str, SplitLinks]
    by_class: dict[type[Any], Table]
    inputs: Inputs
    grid: Grid
    mask: NDArray[np.bool_] | None

    def require_model_code(self, verb: str) -> None:
        """Raise a TypeError if an agent is running. `verb` says what it cannot do to a whole layer, as in "count"."""
