"""LIFE, the simulation engine. This module holds all that a model imports.

Its names load on first use, so that a program that only reads results does not wait for Numba.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from life_engine.agent import Agent, Edge
    from life_engine.declarations import agents, array, indicator, layer, published, remote
    from life_engine.indicators import Cells, Histogram, Raster
    from life_engine.layers.agents import AgentLayer
    from life_engine.layers.dynamic import DynamicRaster
    from life_engine.layers.grid import GridLayer
    from life_engine.layers.network import NetworkLayer
    from life_engine.layers.raster import RasterLayer
    from life_engine.layers.series import TimeSeriesLayer
    from life_engine.layers.shapes import Statistics
    from life_engine.layers.tally import Tally
    from life_engine.layers.vector import Nearest, VectorLayer
    from life_engine.model import Layer, Model
    from life_engine.simulation import Simulation
    from life_engine.walks import Found

__all__ = [
    "Agent", "AgentLayer", "Cells", "DynamicRaster", "Edge", "Found", "GridLayer", "Histogram", "Layer", "Model",
    "Nearest", "NetworkLayer", "Raster", "RasterLayer", "Simulation", "Statistics", "Tally", "TimeSeriesLayer",
    "VectorLayer", "agents", "array", "indicator", "layer", "published", "remote",
]  # fmt: skip

_HOMES = (
    "agent", "declarations", "indicators", "model", "walks", "layers.agents", "layers.grid", "layers.raster",
    "layers.series", "layers.vector", "layers.dynamic", "layers.network", "layers.tally", "layers.shapes",
    "simulation",
)  # fmt: skip

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home in _HOMES if name in __all__ else ():
            if hasattr(module := importlib.import_module(f"life_engine.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"module 'life_engine' has no attribute {name!r}")
