"""The layout of a results folder, and the records in it."""

from __future__ import annotations

import bisect
import re
from datetime import datetime
from typing import Annotated, Self

from pydantic import BaseModel, Field, StringConstraints, model_validator

from life_engine.base.indicators import Cells, Histogram

FORMAT = 1
MANIFEST = "results.json"
INDICATORS = "indicators"
AGENTS = "agents"
SCHEMA = "schema.parquet"
CONSTANTS = "constants"
POLYGONS = "polygons"
ENDS = ("tail", "head")  # the first two columns of stored links
CHUNK = re.compile(r"([0-9]{9,18})-([0-9]{9,18})-[0-9]+\.parquet")
MOST_STORED_TICKS = 5_000_000
CHECKPOINTS = "checkpoints"
CHECKPOINT = "checkpoint.json"
NAN_FIELD, NAN_INDICATOR = "nan_field", "nan_indicator"  # among the codes of warnings
UNSAVED_STATE = "unsaved_state"  # among those codes, and among the extras of a checkpoint that lacks some state
PAUSE = "pause"  # a file of this name makes the run write a checkpoint, and end with no summary

Name = Annotated[str, StringConstraints(pattern=r"^\w+$", max_length=200)]  # these become paths and columns


class Seconds(BaseModel):
    """How many seconds a run took to compile, to set up its world, and to run its ticks."""

    compile: float
    init: float
    steps: float


class RankWork(BaseModel):
    """How one rank has spent its time since the run started or resumed."""

    compute_seconds: float
    exchange_seconds: float
    waiting_seconds: float
    bytes_sent: int


class RunWarning(BaseModel):
    """What may make a run's results wrong: a doubt about its mapping or fork, or its first value that is NaN."""

    code: str
    message: str
    name: str = ""  # of the setting, the field or the indicator
    tick: int | None = None
    agent: int | None = None


class Summary(BaseModel):
    """How a run ended. An indicator that is NaN or infinite is null in JSON."""

    ticks: int
    state_hash: str
    agents: dict[str, int]
    links: dict[str, int] = {}
    indicators: dict[str, int | float | Histogram | Cells | None]
    seconds: Seconds
    work: list[RankWork] = []
    notice: str = ""  # as in the manifest
    warnings: list[RunWarning] = []


class StoredField(BaseModel):
    """A field of a layer's agents or links that the results hold."""

    name: Name
    type: str
    unit: str
    constant: bool = False  # stored once for each agent


class StoredLayer(BaseModel):
    """A layer of agents in the results: which fields are stored, and how often."""

    name: Name
    fields: list[StoredField]
    every: int  # stored at each multiple of this, and at the first tick, unless it is 0; and at the last tick
    known_ids: int = 0  # at the last checkpoint, the constants of agents with lower ids were stored
    polygons: Annotated[int, Field(ge=0, lt=2**53)] = 0  # the agents with lower ids have one each


class StoredLinks(BaseModel):
    """A layer of links in the results. A stored tick has a file only if the links differ from the one before."""

    name: Name
    tails: Name  # the layer of the agents at which the links begin
    heads: Name
    directed: bool
    fields: list[StoredField]
    every: Annotated[int, Field(ge=0)]  # means the same as a layer's `every`
    last_tick: int = -1  # the last that has been stored
    files: int = 0  # written up to that tick
    digest: str = ""  # of the links in the last of them


class StoredIndicator(BaseModel):
    """An indicator in the results. It is a number, unless it is a histogram or a grid."""

    name: Name
    histogram: bool
    grid: bool = False
    unit: str
    description: str
    # Of a grid whose square cells are counted from the north-west. With None, its cells divide the bounds evenly.
    cell_size: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None


class StoredRaster(BaseModel):
    """A grid indicator with all of the scenario's cells. Each stored tick is a file in a folder of its name."""

    name: Name
    unit: str
    description: str
    every: Annotated[int, Field(ge=0)]  # means the same as a layer's `every`
    width: Annotated[int, Field(gt=0)]
    height: Annotated[int, Field(gt=0)]
    cell_size: Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Manifest(BaseModel):
    """Describes a run's results. It is rewritten after each chunk.

    Chunks up to `tick` are whole on all ranks. Any later ones must not be read.
    """

    format: int = FORMAT
    seed: int
    ranks: int
    crs: str | None
    bounds: tuple[float, float, float, float]
    start: datetime
    end: datetime
    ticks: int  # the last; a stop condition brings it forward
    first_tick: int = 0  # later for a fork
    tick: int
    layers: list[StoredLayer]
    indicators: list[StoredIndicator]
    rasters: list[StoredRaster] = []
    links: list[StoredLinks] = []
    wraps: bool = False  # whether the world is a torus
    work: list[RankWork] = []
    notice: str = ""  # why only one of the run's processes works, if so. `ranks` then is 1
    warnings: list[RunWarning] = []
    compilation: str = ""  # the hash of the data that the run began with. The first release did not record it
    summary: Summary | None = None

    @model_validator(mode="after")
    def _listable(self) -> Self:
        spacings = [each.every for each in self.layers] + [each.every for each in self.rasters]
        spacings += [each.every for each in self.links]
        if not 0 <= self.first_tick <= self.tick or any(
            self.tick // (every or 2**62) > MOST_STORED_TICKS for every in spacings
        ):
            raise ValueError("the stored ticks cannot be listed")
        return self

    @property
    def shown(self) -> list[StoredIndicator]:
        """All that a chart or a map can show: the rasters, as grids, and the indicators."""
        facts = (each.model_dump(include={"name", "unit", "description", "cell_size"}) for each in self.rasters)
        return [*(StoredIndicator(histogram=False, grid=True, **each) for each in facts), *self.indicators]

    def stored_ticks(self, layer: StoredLayer | StoredRaster | StoredLinks) -> list[int]:
        """The ticks at which `layer`, a layer or a raster, has been stored so far, in rising order."""
        regular = []
        if every := layer.every:
            regular = [self.first_tick, *range((self.first_tick // every + 1) * every, self.tick + 1, every)]
        ticks = [*regular, self.ticks] if self.tick == self.ticks and self.ticks not in regular[-1:] else regular
        return ticks[: bisect.bisect_right(ticks, layer.last_tick)] if isinstance(layer, StoredLinks) else ticks


def default_every(ticks: int, agents: int) -> int:
    """The ticks between stored states of a layer of so many `agents`, in a run of so many `ticks`.

    It applies unless a SimConfig says otherwise. It aims at up to 1,000 states and 5,000,000 rows, but a layer is
    always stored at both ends of the run.
    """
    return -(-ticks // min(max(5_000_000 // max(1, agents), 1), 1000))


def default_links_every(ticks: int, links: int, agents_every: int) -> int:
    """The ticks between stored states of a layer of so many `links`, in a run of so many `ticks`.

    It applies unless a SimConfig says otherwise. It aims at up to 20,000,000 rows, as a link is far smaller than an
    agent. It is a multiple of `agents_every`, so that the links' agents are stored whenever the links are.
    """
    return agents_every and -(-default_every(ticks, links // 4) // agents_every) * agents_every


def chunk_name(first_tick: int, last_tick: int, rank: int) -> str:
    """The name of the file in which `rank` stores its rows from `first_tick` to `last_tick`, both included."""
    return f"{first_tick:09}-{last_tick:09}-{rank}.parquet"
