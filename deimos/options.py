"""What a user can say about a file that the file does not say itself."""

from __future__ import annotations

import zoneinfo
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from deimos.records import Record
from life_engine.base.inputs import InTime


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
SeriesKind = Literal["instant", "mean", "total", "running_total"]
Stamp = Literal["start", "middle", "end"]
Restarts = Literal["day", "month", "year", "never"]

# These say how content is brought into a scenario, and do not affect how the file is read.
COMPILING = {"resampling", "categorical", "counts", "inside", "outside", "fill", "fill_cells", "restarts"}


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
    wkt: Label | None = Field(None, description="A table's column of geometries, written as in POINT (31.6 -25)")
    swap_xy: bool = Field(False, description="The geometries have latitude or northing first")
    feature_ids: bool | None = Field(None, description="Whether GeoJSON features' numeric ids become a column")
    time: Label | None = Field(None, description="The column of times that makes a table a time series")
    month: Label | None = Field(None, description="A column of months, where `time` holds years")
    day: Label | None = Field(None, description="A column of days of the month, or without `month` of the year")
    time_of_day: Label | None = Field(None, description="A column of hours or clock times, where `time` holds dates")
    time_end: Label | None = Field(None, description="A column of the times at which the readings' periods end")
    times_across: Label | None = Field(
        None, description="Each year, month or day has a column; this names what they hold, as in rain"
    )
    dated: bool = Field(False, description="A raster's bands, or the grids in a zip, are named for their times")
    first_time: Label | None = Field(None, description="The time of the first band, where each band is a time")
    time_step: Label | None = Field(None, description="The time from one band to the next, as in 1d or 1mo")
    series: SeriesKind | dict[Label, SeriesKind] | None = Field(
        None, description="What a reading is. A table can give it for each column"
    )
    stamp: Stamp | None = Field(None, description="Where a reading's time lies in the period that it stands for")
    restarts: Restarts | None = Field(None, description="When a running total starts from 0; left out: where it falls")
    wide: Label | None = Field(None, description="Each station has a column; this names what they hold, as in rain")
    stations: Label | None = Field(None, description="The sheet, or file in a zip, that has a row for each station")
    station_id: Label | None = Field(None, description="The readings' column of stations; left out: the one in both")
    timezone: Zone | None = Field(None, description="The zone of times that name none; left out: the scenario's")
    date_order: DateOrder | None = Field(None, description="How 03/04/2018 is meant: dmy is 3 April")
    encoding: Label | None = Field(None, description="A text file's encoding, as in cp1252")
    delimiter: Literal[",", ";", "\t", "|", " "] | None = Field(None, description="What separates a row's cells")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark")
    header_row: int | None = Field(None, ge=0, le=1000, description="The row of column names; 0: there is none")
    totals_row: bool | None = Field(None, description="Whether the last row holds totals, and so is left out")
    missing: list[Label] = Field([], description="Further spellings of a missing value")
    text_columns: list[Label] = Field([], description="Columns that are kept as they are written")
    resampling: Literal["nearest", "bilinear", "average", "mode", "sum"] = Field(
        "nearest", description="How a raster is brought to the scenario's cells"
    )
    categorical: bool | None = Field(None, description="A raster's values are classes, and are never averaged")
    counts: bool | None = Field(None, description="Whether a raster's values are numbers for each cell, such as people")
    inside: Literal["data", "nonzero"] | float | None = Field(
        None, description="Which cells of a raster boundary are inside: all with data, all but 0, or those of one value"
    )
    outside: Literal["drop", "keep"] = Field("drop", description="What happens to rows outside the boundary")
    fill: InTime | None = Field(None, description="How a time series' gaps and ends are filled")
    fill_cells: Literal["nearest"] | float | None = Field(None, description="What cells without data are given")

    @property
    def time_columns(self) -> list[str]:
        """The columns that together give a row's time, with `time` first. Empty if this is not a time series."""
        return [each for each in (self.time, self.month, self.day, self.time_of_day) if each]

    @property
    def method(self) -> str:
        """The way of resampling. Counts are summed."""
        return "sum" if self.counts else self.resampling

    @property
    def has_periods(self) -> bool:
        """Whether any reading is said to stand for a period, and not for an instant."""
        kinds = set(self.series.values()) if isinstance(self.series, dict) else {self.series}
        return bool(kinds - {None, "instant"}) or (not self.series and self._implies_means)

    @property
    def _implies_means(self) -> bool:
        return bool(self.time_end or self.stamp or self.fill == "zero")

    def series_of(self, column: str | None = None) -> SeriesKind | None:
        """What the readings of a table's `column`, or of a stack, are said to be. None if nothing is said."""
        kind = self.series.get(column or "") if isinstance(self.series, dict) else self.series
        return kind or ("mean" if self._implies_means else None)

    def fill_for(self, series: SeriesKind | None) -> InTime:
        """How the gaps are filled in readings of the kind `series`. Unless `fill` is set, a total has 0 there."""
        return self.fill or ("zero" if series in ("total", "running_total") else "hold")

    def over(self, stated: Mapping[str, Any]) -> ReadOptions:
        """These options, completed by those that the file has `stated` itself."""
        given = self.given()
        both = {name: stated[name] | own for name, own in given.items() if type(stated.get(name)) is type(own) is dict}
        return ReadOptions.model_validate({**stated, **given, **both}) if stated else self

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if (self.x is None) != (self.y is None):
            raise ValueError("give both x and y, or neither")
        if self.fill == "zero" and "instant" in (
            self.series.values() if isinstance(self.series, dict) else [self.series]
        ):
            raise ValueError('fill = "zero" needs readings that stand for periods, and instants do not')
        if self.wkt and self.x:
            raise ValueError("give either wkt, or x and y")
        if (self.first_time is None) != (self.time_step is None) or (self.first_time and self.dated):
            raise ValueError("give both first_time and time_step, or else dated")
        if self.times_across and (self.wide or self.day or self.time_of_day):
            raise ValueError("times_across does not go with wide, day or time_of_day")
        if self.time_end and not self.time:
            raise ValueError("time_end needs time, the column of the times at which the periods begin")
        if self.counts and (self.categorical or self.resampling not in ("nearest", "sum")):
            raise ValueError("counts are summed, so they go with neither categorical nor another resampling")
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
