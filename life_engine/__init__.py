"""LIFE, the simulation engine. This module holds all that a model imports."""

from life_engine.agent import Agent
from life_engine.declarations import agents, indicator, published, remote
from life_engine.layers.agents import AgentLayer, Histogram
from life_engine.layers.raster import RasterLayer
from life_engine.layers.series import TimeSeriesLayer
from life_engine.layers.vector import Nearest, VectorLayer
from life_engine.model import Layer, Model

__all__ = [
    "Agent",
    "AgentLayer",
    "Histogram",
    "Layer",
    "Model",
    "Nearest",
    "RasterLayer",
    "TimeSeriesLayer",
    "VectorLayer",
    "agents",
    "indicator",
    "published",
    "remote",
]
