"""The records with which a program hands data to a Simulation."""

from life_engine.base.inputs import (
    BLOCK_ROWS,
    AgentArrays,
    AgentSource,
    Edges,
    Features,
    GridStack,
    Inputs,
    LayerOutput,
    Links,
    LinkSource,
    Readings,
    Rows,
)
from life_engine.base.scenario import Clock, Grid

__all__ = [
    "BLOCK_ROWS",
    "AgentArrays",
    "AgentSource",
    "Clock",
    "Edges",
    "Features",
    "Grid",
    "GridStack",
    "Inputs",
    "LayerOutput",
    "LinkSource",
    "Links",
    "Readings",
    "Rows",
]
