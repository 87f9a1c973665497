"""What a user can say about a file that the file does not say itself."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import Field, model_validator

from deimos.records import Record


class ReadOptions(Record):
    crs: str | None = Field(None, description="The file's coordinate system, as in EPSG:4326")
    layer: str | None = Field(None, description="Which layer of a file that holds several")
    band: int = Field(1, ge=1, description="Which band of a raster")
    nodata: float | None = Field(None, description="A raster value that stands for no data")
    resampling: Literal["nearest", "bilinear", "average", "mode"] = Field(
        "nearest", description="How a raster is brought to the scenario's cells"
    )
    x: str | None = Field(None, description="A table's column of eastings or longitudes")
    y: str | None = Field(None, description="A table's column of northings or latitudes")
    time: str | None = Field(None, description="The column of times that makes a table a time series")
    encoding: str | None = Field(None, description="A text file's encoding, as in cp1252")
    outside: Literal["drop", "keep"] = Field("drop", description="What happens to rows outside the boundary")

    @model_validator(mode="after")
    def _both_coordinates(self) -> Self:
        if (self.x is None) != (self.y is None):
            raise ValueError("give both x and y, or neither")
        return self
