"""Runs agents that only read a layer, so that a test sees a dataset as a model does."""

from __future__ import annotations

import functools

import numpy as np

from life_engine import Agent, AgentLayer, Model, RasterLayer, TimeSeriesLayer, VectorLayer, agents, published
from life_engine.runtime.compiled_model import CompiledModel
from life_engine.runtime.manager import SimulationManager
from shuttle.interface import interface_of
from shuttle.mapping import map_inputs
from shuttle.simconfig import Mapping
from tests.deimos.files import compiled, written


class SeriesProbe(Agent):
    v: float = 0.0

    def step(self, world: WithSeries) -> None:
        self.v = world.s.at(self.x, self.y)


class WithSeries(Model):
    s: TimeSeriesLayer = published()
    p: AgentLayer[SeriesProbe] = agents()


class RasterProbe(Agent):
    v: float = 0.0

    def step(self, world: WithRaster) -> None:
        self.v = world.s.at(self.x, self.y)


class WithRaster(Model):
    s: RasterLayer = published()
    p: AgentLayer[RasterProbe] = agents()


class VectorProbe(Agent):
    v: float = 0.0

    def step(self, world: WithVector) -> None:
        self.v = world.s.at(self.x, self.y)


class WithVector(Model):
    s: VectorLayer = published()
    p: AgentLayer[VectorProbe] = agents()


@functools.cache
def _compiled_model(model):
    return CompiledModel.of(model, None)


def reads(folder, scenario, dataset, points=None, model=WithSeries, **layer):
    """What agents at `points` read in each tick, as `[tick, point]`. With no points, one stands in the middle."""
    if points is None:
        west, south, east, north = scenario["bounds"]
        return reads(folder, scenario, dataset, [((west + east) / 2, (south + north) / 2)], model, **layer)[:, 0]
    probes = written(folder, "probes.csv", "x,y\n" + "".join(f"{float(x)!r},{float(y)!r}\n" for x, y in points))
    options = {"x": "x", "y": "y", "crs": scenario.get("crs")}
    compilation = compiled(folder, scenario, g=dataset, probes=(probes, options))
    manager = SimulationManager(_compiled_model(model))
    mapping = Mapping(layers={"s": {"from": "g", **layer}, "p": {"from": "probes"}})
    manager.initialise(map_inputs(interface_of(manager.schema), mapping, compilation))
    values = []
    for _ in range(manager.inputs.clock.ticks):
        manager.step()
        (rows,) = manager.container.tables["p"].real_blocks({"id", "v"}, 1 << 30)
        values.append(rows["v"][np.argsort(rows["id"])])
    return np.array(values)


def period(start, end, step="1d", **more):
    """A scenario from the day `start` to the day `end`. Unless `more` says otherwise, it is one cell of a plane."""
    times = {name: each if "T" in each else f"{each}T00:00:00" for name, each in (("start", start), ("end", end))}
    return {**times, "step": step, "bounds": (0, 0, 1, 1)} | more
