"""What a user can say about a file that the file does not say itself."""

from __future__ import annotations

import zoneinfo
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from deimos.records import Record


def _known_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'"{name}" is not a time zone. Write one as in "Africa/Johannesburg" or "UTC"') from None
    return name


Label = Annotated[str, StringConstraints(max_length=1000, pattern=r"^[^\x00]*$")]
CrsText = Annotated[str, StringConstraints(max_length=20_000, pattern=r"^[^\x00]*$")]
Zone = Annotated[Label, AfterValidator(_known_zone)]
DateOrder = Literal["dmy", "mdy", "ymd"]

# These say how content is brought into a scenario, and do not affect how the file is read.
COMPILING = {"resampling", "categorical", "outside", "fill", "fill_cells"}


class ReadOptions(Record):
    """How to read a file and bring it into a scenario. Most of what is left out is detected from the file."""

    crs: CrsText | None = Field(None, description="The file's coordinate system, as in EPSG:4326")
    layer: Label | None = Field(None, description="Which layer, sheet or variable of a file that holds several")
    band: int | None = Field(None, ge=1, le=2**31, description="Which band of a raster; left out: the first")
    nodata: float | None = Field(None, description="A number that stands for no data")
    unit: Label | None = Field(None, description="The unit of a raster's values")
    units: dict[Label, Label] = Field({}, description="The units of a table's columns, by name")
    x: Label | None = Field(None, description="A table's column of eastings or longitudes")
    y: Label | None = Field(None, description="A table's column of northings or latitudes")
    swap_xy: bool = Field(False, description="The geometries have latitude or northing first")
    feature_ids: bool | None = Field(None, description="Whether GeoJSON features' numeric ids become a column")
    time: Label | None = Field(None, description="The column of times that makes a table a time series")
    month: Label | None = Field(None, description="A column of months, where `time` holds years")
    day: Label | None = Field(None, description="A column of days of the month, or without `month` of the year")
    time_of_day: Label | None = Field(None, description="A column of hours or clock times, where `time` holds dates")
    wide: Label | None = Field(None, description="Each station has a column; this names what they hold, as in rain")
    stations: Label | None = Field(None, description="The sheet, or file in a zip, that has a row for each station")
    station_id: Label | None = Field(None, description="The readings' column of stations; left out: the one in both")
    timezone: Zone | None = Field(None, description="The zone of times that name none; left out: the scenario's")
    date_order: DateOrder | None = Field(None, description="How 03/04/2018 is meant: dmy is 3 April")
    encoding: Label | None = Field(None, description="A text file's encoding, as in cp1252")
    delimiter: Literal[",", ";", "\t", "|", " "] | None = Field(None, description="What separates a row's cells")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark")
    header_row: int | None = Field(None, ge=0, le=1000, description="The row of column names; 0: there is none")
    missing: list[Label] = Field([], description="Further spellings of a missing value")
    text_columns: list[Label] = Field([], description="Columns that are kept as they are written")
    resampling: Literal["nearest", "bilinear", "average", "mode", "sum"] = Field(
        "nearest", description="How a raster is brought to the scenario's cells"
    )
    categorical: bool | None = Field(None, description="A raster's values are classes, and are never averaged")
    outside: Literal["drop", "keep"] = Field("drop", description="What happens to rows outside the boundary")
    fill: Literal["hold", "linear"] | None = Field(None, description="How a time series' gaps and ends are filled")
    fill_cells: Literal["nearest"] | float | None = Field(None, description="What cells without data are given")

    @property
    def time_columns(self) -> list[str]:
        """The columns that together give a row's time, with `time` first. Empty if this is not a time series."""
        return [each for each in (self.time, self.month, self.day, self.time_of_day) if each]

    @model_validator(mode="after")
    def _both_coordinates(self) -> Self:
        if (self.x is None) != (self.y is None):
            raise ValueError("give both x and y, or neither")
        if self.time_of_day and not self.time:
            raise ValueError("time_of_day needs time, the column of dates")
        if (self.month or self.day) and not self.time:
            raise ValueError("month and day need time, the column of years")
        if self.wide and not self.time:
            raise ValueError("wide needs time, the column of times")
        if self.station_id and (self.wide or not self.stations):
            raise ValueError("station_id needs stations, and does not go with wide")
        if self.stations and self.layer and self.stations.casefold() == self.layer.casefold():
            raise ValueError("layer names the readings, so stations must name another sheet")
        return self
