"""Backgrounds as the API takes and shows them."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import BaseModel, Field, model_validator

from deimos.options import ReadOptions
from deimos.records import Record
from deimos.scenario import Bounds
from life_engine.base.scenario import Grid

MOST_PIXELS = 2048  # along a picture's longer side
_LEAST_EXTENT = 1e-9


class BoxQuery(Record):
    """A rectangle on a map."""

    box: list[Annotated[float, Field(ge=-1e15, le=1e15)]] = Field(
        min_length=4, max_length=4, description="xmin, ymin, xmax, ymax"
    )

    @model_validator(mode="after")
    def _has_an_area(self) -> Self:
        if min(self.box[2] - self.box[0], self.box[3] - self.box[1]) < _LEAST_EXTENT:
            raise ValueError("box is xmin, ymin, xmax, ymax, and each maximum must lie above its minimum")
        return self

    def bounds(self) -> Bounds:
        """The rectangle as a tuple."""
        return self.box[0], self.box[1], self.box[2], self.box[3]


class PictureQuery(BoxQuery):
    """Which part of a background to draw, and how."""

    side: int = Field(1024, ge=2, le=MOST_PIXELS, description="The pixels along the longer side")
    colour: str = Field("#4a5568", pattern=r"^#[0-9a-fA-F]{6}$", description="Of points, lines and polygons")
    line_width: float = Field(1.5, ge=0.5, le=8, description="In pixels. Points are four times as wide")

    def grid(self) -> Grid:
        """The grid whose cells are the picture's pixels."""
        west, south, east, north = self.bounds()
        return Grid(west, south, east, north, max(east - west, north - south) / self.side)


class Background(BaseModel):
    """A dataset that a run's map can show under its agents."""

    id: str
    name: str
    number: int = Field(description="Of the version")
    is_raster: bool
    credit: str = Field(description="Its source and licence, as far as its metadata or its format tell")
    lacks_crs: bool = Field(description="Whether the scenario has a CRS, and the dataset has none")
    overlaps: bool = Field(description="Whether the rectangle around it meets the scenario's")


class Drawable(BaseModel):
    """How to draw a dataset under a map, with no need of its row. A published page stores it."""

    digest: str
    file_name: str
    options: ReadOptions
    crs: str | None  # of the map
    value_range: tuple[float, float] | None
    legend: dict[str, str | bool | None]  # what the picture's header says of the dataset
