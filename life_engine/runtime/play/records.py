"""The orders that a play takes, and the stage and frames that it shows.

An engine writes these, so a web server reads them as it does any model's output: only through their types.
"""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

MAX_TICKS = 100_000
MAX_CHANGES = 10_000
MAX_SIDE = 512  # of a picture of cells
MAX_MARKS = 20_000  # the dots or lines of a layer
MAX_SCENERY = 150_000  # the lines of a layer that does not change

Text = Annotated[str, Field(max_length=200)]
Value = bool | int | Annotated[float, Field(allow_inf_nan=False)] | Text
Seed = Annotated[int, Field(ge=0)]
Colour = Annotated[str, Field(pattern=r"^#[0-9a-f]{6}$")]
Packed = Annotated[str, Field(description="Little-endian numbers, deflated, in base 64")]


class _Shown(BaseModel):
    model_config = ConfigDict(json_schema_serialization_defaults_required=True)


class PlayOrder(BaseModel):
    """What a play is to do."""

    model_config = ConfigDict(extra="forbid")

    kind: Literal["go", "pause", "step", "set_up", "parameter", "speed", "colour", "ground"]
    name: Text = Field("", description="The parameter to change, or the layer to colour")
    value: Value | None = Field(
        None,
        description="The parameter's value; the ticks a second, or null for as fast as possible; the seed to set up "
        "with, or null for the same; the field that colours the layer; or the raster that is the ground",
    )


class ParameterChange(_Shown):
    """A parameter's new value, which was set when so many ticks were complete."""

    tick: int = Field(ge=0)
    name: Text
    value: Value


class PlayRecord(_Shown):
    """All that repeats a play from its last set-up."""

    seed: Seed
    parameters: dict[Text, Value] = Field(description="As at the set-up")
    changes: list[ParameterChange] = Field(max_length=MAX_CHANGES)
    waiting: dict[Text, Value] = Field({}, description="Values that were chosen, and have not acted yet")
    tick: int = Field(ge=0, le=MAX_TICKS)
    state_hash: str | None = Field(None, pattern="^[0-9a-f]{64}$", description="Null if it was running, or has failed")


class PlayControl(_Shown):
    """A parameter as a slider, a switch, a choice or a line of text."""

    name: str
    type: Literal["float", "int", "bool", "enum", "text"]
    unit: str
    description: str
    choices: list[str]
    least: float | None = Field(description="That is allowed")
    most: float | None
    low: float = Field(description="Where a slider begins")
    high: float
    start_only: bool = Field(description="Whether it acts only at the next set-up")


class Shades(_Shown):
    """What codes look like. 0 is nothing. From 1, they count the `members`, or else go from `low` to `high` at 255."""

    title: str = ""
    colours: list[Colour] = Field(min_length=1, max_length=255)
    members: list[str] = []
    low: float | None = None
    high: float | None = None


class PlayLayer(_Shown):
    """One layer of the map. A place is two 16-bit shares of the bounds, from the west and from the north."""

    name: str
    kind: Literal["cells", "dots", "lines"]
    count: int | None = Field(None, description="Of its agents or links")
    shown: int = Field(ge=0, le=MAX_SIDE**2, description="The number of its cells, dots or lines")
    shades: Shades
    is_ground: bool = False
    on_grid: bool = False
    width: int = Field(0, ge=0, le=MAX_SIDE, description="In cells, which go row by row from the north-west")
    cell_size: float = 0.0
    places: Packed = ""
    codes: Packed = ""


class PlayChart(_Shown):
    """Indicators that are drawn together: lines over time, or one histogram."""

    title: str
    unit: str = ""
    indicators: list[str]


class PlayCourse(_Shown):
    """An indicator over time. A long one keeps only the lowest and the highest value of each stretch."""

    now: float | None
    points: Packed = Field(description="Pairs of a tick and a value, as 64-bit floats")


class Bins(_Shown):
    """A histogram's latest counts."""

    edges: list[float | None]
    counts: list[int]


class PlayStage(_Shown):
    """What a play shows that does not change from tick to tick."""

    model: str
    bounds: tuple[float, float, float, float]
    cell_size: float
    in_metres: bool
    ticks: int | None = Field(description="Of the scenario")
    controls: list[PlayControl]
    charts: list[PlayChart]
    colours: dict[str, list[str]] = Field(description="The fields that can colour each layer")
    grounds: list[str]
    scenery: list[PlayLayer]


class Fault(_Shown):
    """Why a tick or a set-up failed."""

    message: str
    trace: str = ""


class PlayFrame(_Shown):
    """What a play shows at one tick."""

    taken: int = Field(0, description="The number of the last order that it has taken")
    set_ups: int
    seed: Seed
    tick: int
    time: str
    running: bool
    speed: float | None
    over: str = Field("", description="Why it cannot go on without a set-up")
    failure: Fault | None = None
    refusal: str = Field("", description="Why its last order was refused")
    values: dict[str, Value | None]
    needs_set_up: list[str] = Field(description="The parameters whose values wait for a set-up")
    changes: list[ParameterChange] = Field(description="The latest")
    state_hash: str | None = Field(None, description="While it stands still")
    colour: dict[str, str]
    ground: str
    layers: list[PlayLayer]
    courses: dict[str, PlayCourse]
    histograms: dict[str, Bins]


class AllowedValues(BaseModel):
    """The values that may be given to a parameter. What is left out is as the model declares it."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    low: float | None = None
    high: float | None = None
    choices: list[Text] | None = None


class PlayLimits(BaseModel):
    """What a play lets someone change and see. What is null is not limited."""

    parameters: dict[str, AllowedValues] | None = None
    fields: dict[str, list[str]] | None = Field(None, description="That may colour each layer. Others are not shown")
    indicators: list[str] | None = None
    shows_data: bool = Field(True, description="Whether the map has the rasters, streets and shapes that it was given")
