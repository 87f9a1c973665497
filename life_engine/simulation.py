"""Runs a model in this process, from a notebook, a script or a test, and gives pandas frames."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from life_engine.distribution.cluster import Cluster
from life_engine.errors import UserError, did_you_mean
from life_engine.fields import Field
from life_engine.inputs import AgentArrays, Inputs
from life_engine.layers.data import DataLayer
from life_engine.manager import SimulationManager
from life_engine.model import Model
from life_engine.scenario import Clock, Grid
from life_engine.storage.table import Table, concatenate

if TYPE_CHECKING:
    import pandas as pd

M = TypeVar("M", bound=Model)


class Simulation(Generic[M]):
    """A model that is set up and ready to step.

    `size` is the world's width and height, or its bounds. Each of `agents` is a count, to be scattered evenly; a list
    with a dictionary for each agent; or columns, as a dictionary or a frame. Each of `data` is one number for all
    places and times, a raster's array, or a record of `life_engine.inputs`. Under `mpiexec`, pass an `MpiCluster`.
    """

    def __init__(
        self,
        model: type[M],
        *,
        size: tuple[float, float] | tuple[float, float, float, float] = (100, 100),
        cell_size: float = 1.0,
        agents: Mapping[str, Any] | None = None,
        data: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        seed: int = 0,
        start: datetime = datetime(2000, 1, 1),
        step: str = "1d",
        interpret: bool = False,
        cluster: Cluster | None = None,
    ) -> None:
        _check_arguments(model, size, seed, start, step, agents=agents, data=data, parameters=parameters)
        self._manager = manager = self._manage(model, cluster, interpret=interpret)
        world, self._tables = manager.container.world, manager.container.tables
        xmin, ymin, xmax, ymax = map(float, size if len(size) == 4 else (0, 0, *size))
        if not (xmin < xmax and ymin < ymax and cell_size > 0):
            raise UserError("The world's size and the cell size must be above 0.")
        world.grid, world.mask = Grid(xmin, ymin, xmax, ymax, float(cell_size)), None
        filled = {}
        for name, given in (data or {}).items():
            if not isinstance(layer := world.layers.get(name), DataLayer):
                raise UserError(f'The model has no data layer "{name}".{did_you_mean(name, world.layers)}')
            filled[name] = layer._uniform(given) if isinstance(given, int | float) else given
        sources = {
            name: _source(self._table(name), given, world.grid, np.random.default_rng([seed, *name.encode()]))
            for name, given in (agents or {}).items()
        }
        clock = Clock.between(start, datetime.max, step)
        manager.initialise(Inputs(world.grid, clock, seed, parameters=parameters or {}, agents=sources, data=filled))
        self._history = [manager.indicators()]

    def _manage(self, model: type[M], cluster: Cluster | None, *, interpret: bool) -> SimulationManager:
        return SimulationManager(model, cluster, interpret=interpret)

    @property
    def world(self) -> M:
        """The model as its own code sees it: its parameters can be read and set, and its summaries called."""
        return self._manager.container.world.model  # type: ignore[return-value]

    @property
    def compile_seconds(self) -> float:
        """The time that translating and compiling the agents' methods took."""
        return self._manager.compile_seconds

    def step(self, ticks: int = 1) -> Simulation[M]:
        """Run this many ticks, or until the model's `finished` holds."""
        for _ in range(ticks):
            self._manager.step()
            self._history.append(self._manager.indicators())
            if self._manager.finished():
                break
        return self

    def agents(self, layer: str) -> pd.DataFrame:
        """A layer's agents as they are now, by id. An enum is its member's name, and a reference an id or <NA>."""
        import pandas as pd

        table = self._table(layer)
        mine = [table.take(np.empty(0, np.int64)), *table.real_blocks(table.layer.fields, 1 << 20)]
        rows = concatenate(self._manager.cluster.gather(concatenate(mine)))
        frame = pd.DataFrame(rows)
        for name, field in table.layer.fields.items():
            if field.type.members:
                frame[name] = pd.Categorical.from_codes(rows[name], [member.name for member in field.type.members])
            elif field.type.target:
                frame[name] = pd.arrays.IntegerArray(rows[name], rows[name] < 0)
        return frame.set_index("id").sort_index()

    def indicators(self) -> pd.DataFrame:
        """A row for each tick so far, from 0."""
        import pandas as pd

        times = [self._manager.inputs.clock.time(tick) for tick in range(len(self._history))]
        return pd.DataFrame([{"time": time} | row for time, row in zip(times, self._history, strict=True)]).rename_axis(
            "tick"
        )

    def state_hash(self) -> str:
        """A digest of the whole state, as `mars run` reports it."""
        return self._manager.state_hash()

    def _table(self, layer: str) -> Table:
        if not isinstance(layer, str):
            raise UserError(f"A layer is known by its name, not as {layer!r:.60}.{did_you_mean('', self._tables)}")
        if layer not in self._tables:
            raise UserError(f'The model has no agent layer "{layer}".{did_you_mean(layer, self._tables)}')
        return self._tables[layer]


def _check_arguments(model: object, size: Any, seed: object, start: object, step: object, **named: object) -> None:
    rules = [
        ("model", model, isinstance(model, type) and issubclass(model, Model), "a class that extends Model"),
        ("size", size, np.shape(size) in ((2,), (4,)), "(width, height) or (xmin, ymin, xmax, ymax)"),
        ("seed", seed, isinstance(seed, int | np.integer) and seed >= 0, "a whole number from 0"),
        ("start", start, isinstance(start, datetime), "a datetime"),
        ("step", step, isinstance(step, str), 'a duration such as "1d"'),
        *((name, each, isinstance(each, Mapping | None), "a dictionary by name") for name, each in named.items()),
    ]
    for name, given, sound, wanted in rules:
        if not sound:
            raise UserError(f"A Simulation's `{name}` is {wanted}, not {given!r:.60}.")


def _source(table: Table, given: Any, grid: Grid, generator: np.random.Generator) -> AgentArrays:
    fields = table.layer.fields
    if isinstance(given, int | np.integer) and given >= 0:
        count, columns = int(given), {}
    elif isinstance(given, list | tuple) and all(isinstance(agent, Mapping) for agent in given):
        names = dict.fromkeys(name for agent in given for name in agent)
        count = len(given)
        columns = {
            name: [agent.get(name, getattr(fields.get(name), "default", None)) for agent in given] for name in names
        }
    elif hasattr(given, "keys"):
        columns = {name: given[name] for name in given}
        count = max(map(np.size, columns.values()), default=0)
    else:
        raise UserError(
            f'The agents of "{table.layer.name}" are a whole number from 0, a list of dictionaries, or columns, '
            f"not {given!r:.60}."
        )
    stored = {
        name: generator.uniform(low, high, count)
        for name, low, high in (("x", grid.xmin, grid.xmax), ("y", grid.ymin, grid.ymax))
        if name not in columns
    }
    for name, values in columns.items():
        if name not in fields or name == "id":
            raise UserError(
                f'The agents of "{table.layer.name}" have no field "{name}" to give.{did_you_mean(name, fields)}'
            )
        try:
            stored[name] = np.broadcast_to(_encoded(fields[name], values), count)
        except (TypeError, ValueError, OverflowError) as error:
            raise UserError(f'The field "{name}" of "{table.layer.name}" is wrong: {error}.') from None
    return AgentArrays(stored)


def _encoded(field: Field, values: Any) -> np.ndarray:
    array = np.atleast_1d(values)
    if array.dtype.kind in "bif" and field.type.kind != "enum" and np.can_cast(array.dtype, field.type.dtype):
        return array
    by_name = {member.name: member for member in field.type.members}
    items = list(values) if np.ndim(values) else [values]
    if field.type.target:
        return np.array([each if isinstance(each, int | np.integer) else -1 for each in items])
    return np.array([field.type.encode(by_name.get(each, each)) for each in items], field.type.dtype)
