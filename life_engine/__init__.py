"""LIFE, the simulation engine. This module holds all that a model imports.

Its names load on first use, so that a program that only reads results does not wait for LLVM.
"""

import importlib
from typing import TYPE_CHECKING

from life_engine import _moved

if TYPE_CHECKING:
    from life_engine.base.indicators import Cells, Histogram, Raster
    from life_engine.modelling.agent import Agent, Edge
    from life_engine.modelling.declarations import agents, array, indicator, layer, links, published, remote
    from life_engine.modelling.found import Found
    from life_engine.modelling.layers.agents import AgentLayer
    from life_engine.modelling.layers.cost_raster import CostRaster
    from life_engine.modelling.layers.dynamic import DynamicRaster
    from life_engine.modelling.layers.grid import GridLayer
    from life_engine.modelling.layers.links import LinkLayer
    from life_engine.modelling.layers.network import NetworkLayer
    from life_engine.modelling.layers.raster import RasterLayer
    from life_engine.modelling.layers.series import TimeSeriesLayer
    from life_engine.modelling.layers.shapes import Statistics
    from life_engine.modelling.layers.tally import Tally
    from life_engine.modelling.layers.vector import Nearest, VectorLayer
    from life_engine.modelling.link import Link
    from life_engine.modelling.model import Layer, Model
    from life_engine.modelling.polygon_agent import PolygonAgent
    from life_engine.modelling.traveller import Traveller
    from life_engine.modelling.turtle import Turtle
    from life_engine.runtime.simulation import Simulation

__all__ = [
    "Agent", "AgentLayer", "Cells", "CostRaster", "DynamicRaster", "Edge", "Found", "GridLayer", "Histogram", "Layer",
    "Link", "LinkLayer", "Model", "Nearest", "NetworkLayer", "PolygonAgent", "Raster", "RasterLayer", "Simulation",
    "Statistics", "Tally", "TimeSeriesLayer", "Traveller", "Turtle", "VectorLayer", "agents", "array", "indicator",
    "layer", "links", "published", "remote",
]  # fmt: skip

_HOMES = (
    "modelling.agent", "modelling.declarations", "base.indicators", "modelling.model", "modelling.found",
    "modelling.layers.agents", "modelling.layers.grid", "modelling.layers.raster", "modelling.layers.series",
    "modelling.layers.vector", "modelling.layers.dynamic", "modelling.layers.network", "modelling.layers.tally",
    "modelling.layers.shapes", "modelling.turtle", "modelling.layers.links", "modelling.layers.cost_raster",
    "runtime.simulation",
)  # fmt: skip

_moved.install()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home in _HOMES if name in __all__ else ():
            if hasattr(module := importlib.import_module(f"life_engine.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"module 'life_engine' has no attribute {name!r}")
