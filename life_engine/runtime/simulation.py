"""Runs a model in this process, from a notebook, a script or a test, and gives pandas frames."""

from __future__ import annotations

import importlib.util
import operator
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import numpy as np

from life_engine.base import texts
from life_engine.base.cores import MAX_THREADS, usable_cores
from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.fields import Field
from life_engine.base.indicators import IndicatorValue
from life_engine.base.inputs import Inputs, Rows
from life_engine.base.scenario import Clock, Grid
from life_engine.base.schema import DataLayerSchema
from life_engine.distribution.cluster import Cluster
from life_engine.modelling.model import Model
from life_engine.runtime.given_agents import first_agents
from life_engine.runtime.given_data import check_coordinate_systems, layer_data
from life_engine.runtime.given_links import first_links
from life_engine.runtime.given_warnings import warn_caller
from life_engine.runtime.hooks import Action, ResultSink, TickHook
from life_engine.runtime.loop import run_loop
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.stranded import stranded_warnings
from life_engine.runtime.threaded_sums import one_blas_thread
from life_engine.storage.table import Table, concatenate

if TYPE_CHECKING:
    import pandas as pd

M = TypeVar("M", bound=Model)


class _ForTicks(TickHook):
    """Leaves the loop after a number of ticks, or earlier if the simulation has stopped."""

    def __init__(self, ticks: int, has_stopped: Callable[[int], bool]) -> None:
        self._wanted, self._done, self._has_stopped = operator.index(ticks), 0, has_stopped

    def next_action(self) -> Action:
        return Action.PAUSE if self._has_stopped(self._done) or self._done >= self._wanted else Action.STEP

    def after_tick(self) -> None:
        self._done += 1


class _Passing(ResultSink):
    """Passes on the indicators of every tick."""

    def __init__(self, keep: Callable[[Mapping[str, IndicatorValue]], None]) -> None:
        self._keep = keep

    def record(self, indicators: Mapping[str, IndicatorValue], *, is_last: bool) -> None:
        self._keep(indicators)


class Simulation(Generic[M]):
    """Runs a model in this process, from a notebook, a script or a test. It writes no results folder.

    Example:
        simulation = Simulation(Meadow, size=(50, 50), agents={"sheep": 100}, parameters={"growth": 0.2}, seed=1)
        sheep = simulation.step(3).agents("sheep")
        print(sheep.energy.mean())
    """

    _last_tick: int | None = None  # where its data ends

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
        order: Mapping[str, str] | None = None,
        portable: bool = False,
        threads: int | None = None,
    ) -> None:
        """Compile a model, fill its layers and run every `setup`, so that it is ready to step.

        Args:
            model: The model's class.
            size: The world's (width, height), or its bounds (xmin, ymin, xmax, ymax).
            cell_size: The side of a cell, in the same units.
            agents: The first agents, by the name of their layer. Each value is a count; a list with a dictionary for
                each agent; or columns, as a dictionary, a data frame or a GeoDataFrame. Agents with no position are
                placed at random. Agents get the ids from 0, and the references in frames of `agents()` follow them.
            data: The contents of the data layers, by name. Each value is one number for all places and times; a
                raster's array, north row first; an xarray DataArray, which is placed by its coordinates; a
                GeoDataFrame; or a record from `life_engine.inputs`. Links are a NetworkX graph, or a table with the
                ids of their agents in the columns `tail` and `head`, or a `LinkSource`.
            parameters: Values for published parameters, by name. Those of your own layers are named "layer.field".
            seed: A whole number from 0, from which all random draws follow.
            start: The time at which the first tick begins.
            step: The length of a tick: a number and a unit, such as ms, s, min, h, d, w, mo or y.
            interpret: Run the agents' methods as ordinary Python. That is slow, but `print` and debuggers work.
            cluster: Under `mpiexec`, an `MpiCluster`. Every rank must then make the same calls. If the work
                cannot be split, each runs the whole model. With None, this process runs alone.
            order: Replaces the order in which a layer's agents act, by the layer's name: "simultaneous", "random",
                "fixed" or "local".
            portable: Use the engine's own elementary functions and distributions, so that the result is the same on
                every machine. It differs from the one without them.
            threads: The most cores to use. The result is the same on any number. With None, a process that runs alone
                uses all of the machine's where the work is large enough to gain, and a rank of a `cluster` uses one.

        Raises:
            UserError: An argument is wrong. If the model is at fault, it is a ModelError.
        """
        check_arguments(model=model, size=size, seed=seed, start=start, step=step)
        check_arguments(agents=agents, data=data, parameters=parameters, order=order)
        self._model, self._cluster, self._interpret = model, cluster, interpret
        self._order, self._portable, self._threads = order, bool(portable), checked_threads(threads, cluster)
        self._manager, self._warned = self._new_manager(), set[str]()
        manager, world = self._manager, self._manager.container.world
        xmin, ymin, xmax, ymax = map(float, size if len(size) == 4 else (0, 0, *size))
        if not (xmin < xmax and ymin < ymax and cell_size > 0):
            raise UserError("The world's size and the cell size must be above 0.")
        world.grid, world.mask = Grid(xmin, ymin, xmax, ymax, float(cell_size)), None
        agents, data, filled = agents or {}, data or {}, {}
        for name in agents:
            self._table(name)
        check_coordinate_systems({**agents, **data})
        for name, given in data.items():
            if not isinstance(declared := manager.schema.layers.get(name), DataLayerSchema):
                raise UserError(f'The model has no data layer "{name}".{did_you_mean(name, world.layers)}')
            filled[name] = (
                first_links(declared.links, given, agents)
                if declared.links
                else layer_data(world.layers[name], declared, given, world.grid, start)
            )
        self._first_agents = agents
        self._surroundings = Inputs(world.grid, Clock.between(start, datetime.max, step), data=filled)
        self._begin(manager, self._inputs_of(parameters or {}, seed))

    def _new_manager(self) -> SimulationManager:
        return SimulationManager(
            self._model,
            self._cluster,
            interpret=self._interpret,
            order=self._order,
            portable=self._portable,
            threads=self._threads,
        )

    def _inputs_of(self, parameters: Mapping[str, Any], seed: int) -> Inputs:
        sources, polygons = first_agents(self._manager.schema, self._first_agents, self._surroundings.grid, seed)
        return replace(self._surroundings, seed=seed, parameters=parameters, agents=sources, polygons=polygons)

    def _begin(self, manager: SimulationManager, inputs: Inputs) -> None:
        with one_blas_thread():
            manager.initialise(inputs)
            self._rows: list[Mapping[str, IndicatorValue]] = [manager.indicators()]
        self._manager = manager

    def _keep(self, indicators: Mapping[str, IndicatorValue]) -> None:
        self._rows.append(indicators)

    def restart(self, parameters: Mapping[str, Any] | None = None, seed: int | None = None) -> Self:
        """Begin again at tick 0, with the same agents and data, and return this simulation.

        Args:
            parameters: Values that replace those of the last start, by name.
            seed: With None, that of the last start.
        """
        before = self._manager.inputs
        check_arguments(seed=(seed := before.seed if seed is None else seed), parameters=parameters)
        inputs = self._inputs_of({**before.parameters, **(parameters or {})}, seed)
        self._begin(self._new_manager(), inputs)
        return self

    @property
    def world(self) -> M:
        """The model as its own code sees it: its parameters can be read and set, and its summaries called."""
        return self._manager.container.world.model  # type: ignore[no-any-return]

    @property
    def compile_seconds(self) -> float:
        """The seconds that it took to translate and compile the agents' methods."""
        return self._manager.compile_seconds

    def step(self, ticks: int = 1) -> Simulation[M]:
        """Run this many `ticks`, or fewer if the model's `finished` returns True, and return this simulation.

        A later call goes on, even if the model has finished. An error in the model's code raises a ModelError.
        """
        with one_blas_thread():
            run_loop(self._manager, [_ForTicks(ticks, self._has_stopped)], [_Passing(self._keep)])
        for warning in stranded_warnings(self._manager.container.world):
            if warning.name not in self._warned:
                self._warned.add(warning.name)
                warn_caller(warning.message)
        return self

    def _has_stopped(self, ticks_done: int) -> bool:
        """Asked before each tick of a call of `step`, and after its last. A new call goes on, finished or not."""
        return ticks_done > 0 and self._manager.finished()

    def agents(self, layer: str) -> pd.DataFrame:
        """A copy of the agents of the layer named `layer`, with a column for each field, indexed and sorted by id.

        An enum is shown as the name of its member, text as a category, and a reference as an id or `<NA>`. A list of
        agents holds their ids. PolygonAgents have their polygons in the column `geometry`.
        """
        import pandas as pd

        table = self._table(layer)
        self._manager.container.end_model_turn()
        fields = table.layer.shown_fields
        mine = [{name: table.read(name, np.empty(0, np.int64)) for name in fields}, *table.real_blocks(fields, 1 << 20)]
        rows = concatenate(self._manager.cluster.gather(concatenate(mine)))
        frame = _frame(rows, fields).set_index("id").sort_index()
        if (polygons := self._manager.inputs.polygons.get(layer)) is not None and "geometry" not in fields:
            frame["geometry"] = pd.Series(polygons).reindex(frame.index)
        return frame

    def links(self, layer: str) -> pd.DataFrame:
        """A copy of the links of the layer named `layer`: the ids `tail` and `head`, by which it is sorted, and fields.

        The tail of an undirected link within one layer is the lower id.
        """
        stores = self._manager.container.world.shown_links
        if not isinstance(layer, str) or layer not in stores:
            raise UserError(f"The model has no layer of links {layer!r:.60}.{did_you_mean(str(layer), stores)}")
        return _frame(stores[layer].columns(), stores[layer].schema.fields)

    def indicators(self) -> pd.DataFrame:
        """The indicators so far: a row for each tick from 0, with its `time` and a column for each indicator.

        A value is NaN at a tick where the indicator was not due. Indicators that return a Raster are left out.
        """
        import pandas as pd

        clock = self._manager.inputs.clock
        rows = [{"time": clock.time(tick), **values} for tick, values in enumerate(self._rows)]
        return pd.DataFrame(rows).rename_axis("tick")

    def state_hash(self) -> str:
        """A digest of the whole state, as `mars run` reports it. It does not depend on the number of processes."""
        return self._manager.state_hash()

    def plot(self, *indicators: str) -> Any:
        """A Plotly figure of these `indicators` so far. With none, it has the map and every number and histogram."""
        from life_engine.runtime.play.still import as_figure

        return as_figure(self._manager, self._rows, indicators)

    def play(self) -> Any:
        """A notebook widget with Set up, Go, Step, a control for each parameter, and the live map and charts.

        It steps this simulation, so other cells see where it stands. Its `changes` lists what was changed, and when.
        Raises UserError without the extra `mars-simulation[notebook]`, or on several processes.
        """
        if importlib.util.find_spec("anywidget") is None:
            raise UserError('Playing needs anywidget. Install it with: pip install "mars-simulation[notebook]"')
        if self._manager.launched.size > 1:
            raise UserError("A simulation on several processes cannot be played. Leave out `cluster`.")
        from life_engine.runtime.play.session import PlaySession
        from life_engine.runtime.play.widget import PlayWidget

        return PlayWidget(PlaySession(self))

    def __repr__(self) -> str:
        return f"<Simulation of {self._manager.schema.model.__name__} at tick {self._manager.container.tick:,}>"

    def _repr_html_(self) -> str:
        from life_engine.runtime.play.still import as_html

        return as_html(self._manager, self._rows)

    def _table(self, layer: str) -> Table:
        tables = self._manager.container.tables
        if not isinstance(layer, str):
            raise UserError(f"A layer is known by its name, not as {layer!r:.60}.{did_you_mean('', tables)}")
        if layer not in tables:
            raise UserError(f'The model has no agent layer "{layer}".{did_you_mean(layer, tables)}')
        return tables[layer]


def _frame(rows: Rows, fields: Mapping[str, Field]) -> pd.DataFrame:
    import pandas as pd

    frame = pd.DataFrame(rows)
    for name, field in fields.items():
        if field.type.members:
            frame[name] = pd.Categorical.from_codes(rows[name], [member.name for member in field.type.members])
        elif field.type.kind == "text":
            frame[name] = pd.Categorical.from_codes(*texts.categories(rows[name]))
        elif field.type.item:
            lists = ([getattr(item, "name", item) for item in field.type.unpack(each)] for each in rows[name])
            frame[name] = np.fromiter(lists, object, len(frame))
        elif field.type.target:
            frame[name] = pd.arrays.IntegerArray(rows[name], rows[name] < 0)
    return frame


_RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "model": (lambda model: isinstance(model, type) and issubclass(model, Model), "a class that extends Model"),
    "size": (lambda size: np.shape(size) in ((2,), (4,)), "(width, height) or (xmin, ymin, xmax, ymax)"),
    "seed": (lambda seed: isinstance(seed, int | np.integer) and bool(seed >= 0), "a whole number from 0"),
    "start": (lambda start: isinstance(start, datetime), "a datetime"),
    "step": (lambda step: isinstance(step, str), 'a duration such as "1d"'),
}
_BY_NAME = (lambda given: isinstance(given, Mapping | None), "a dictionary by name")


def check_arguments(**arguments: object) -> None:
    """Raise UserError if one of these `arguments` of a Simulation has the wrong type."""
    for name, given in arguments.items():
        is_valid, wanted = _RULES.get(name, _BY_NAME)
        if not is_valid(given):
            raise UserError(f"A Simulation's `{name}` is {wanted}, not {given!r:.60}.")


def checked_threads(threads: int | None, cluster: Cluster | None) -> int:
    """The `threads` of a Simulation on a `cluster`, or the usual number. Raises UserError if they are no count."""
    if threads is None:
        return usable_cores() if cluster is None or cluster.size == 1 else 1
    if not isinstance(threads, int | np.integer) or isinstance(threads, bool) or not 1 <= threads <= MAX_THREADS:
        raise UserError(f"A Simulation's `threads` is a whole number from 1 to {MAX_THREADS:,}, not {threads!r:.60}.")
    return int(threads)
