"""A Scenario: the period, time step, area and cell size of a simulation."""

from __future__ import annotations

from typing import Self

from pydantic import Field, NaiveDatetime, model_validator

from deimos.options import CrsText, Label, Zone
from deimos.records import Record
from life_engine.base.errors import UserError
from life_engine.base.scenario import Clock

Bounds = tuple[float, float, float, float]


class Scenario(Record):
    """The period, time step, area and cell size of a simulation. Give one of boundary, bounds and polygon."""

    start: NaiveDatetime
    end: NaiveDatetime
    step: str = "1d"
    cell_size: float = Field(gt=0, description="In the units of the CRS")
    crs: CrsText | None = Field(None, description="Left out: a plain plane, with coordinates used as given")
    boundary: Label | None = Field(None, description="The name of a raster or polygon dataset")
    bounds: Bounds | None = Field(None, description="xmin, ymin, xmax, ymax")
    polygon: list[tuple[float, float]] | None = Field(
        None, min_length=3, max_length=100_000, description="The corners of a drawn boundary, in the scenario's CRS"
    )
    origin: tuple[float, float] | None = Field(
        None, description="A corner of any cell, around a boundary or polygon; left out: 0, 0"
    )
    timezone: Zone = Field("UTC", description="The zone of start and end. Its offset at the start holds throughout")

    @property
    def clock(self) -> Clock:
        """The engine's clock for this period and step."""
        return Clock.between(self.start, self.end, self.step)

    @model_validator(mode="after")
    def _has_extent(self) -> Self:
        if sum(each is not None for each in (self.boundary, self.bounds, self.polygon)) != 1:
            raise ValueError("give one of boundary (a dataset), bounds = [xmin, ymin, xmax, ymax] and polygon")
        if self.bounds and not (self.bounds[0] < self.bounds[2] and self.bounds[1] < self.bounds[3]):
            raise ValueError("bounds are [xmin, ymin, xmax, ymax], each minimum below its maximum")
        if self.bounds and self.origin:
            raise ValueError(
                "origin goes with boundary or polygon. With bounds, the cells begin in the north-west corner"
            )
        try:
            _ = self.clock
        except UserError as error:
            raise ValueError(error.message) from None
        return self
