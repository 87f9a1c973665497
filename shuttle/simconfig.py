"""The SimConfig: a model, a scenario, datasets, and the mapping between them."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Annotated

import tomli_w
from pydantic import BeforeValidator, Field, ValidationError

from deimos.compiler import Source
from deimos.formats.text import decode
from deimos.options import ReadOptions
from deimos.records import Record, explain
from deimos.scenario import Scenario
from life_engine.errors import UserError


def _as_expression(given: object) -> object:
    """A bare number or truth value is the expression of that constant."""
    return str(given).lower() if isinstance(given, int | float) else given


Expression = Annotated[str, BeforeValidator(_as_expression)]
Seed = Annotated[int, Field(ge=0, lt=2**53)]
Parameter = bool | int | float | str


class DatasetFile(ReadOptions):
    path: str


class LayerMapping(Record):
    """Agents come `from` the rows of a dataset, or a `count` of them is scattered. Data layers come `from` one."""

    source: str | None = Field(None, alias="from")
    where: Expression | None = Field(None, description="Only the rows for which this holds")
    value: Expression | None = Field(None, description="The number of a time series' or vector layer's row")
    count: int | None = Field(None, ge=0, lt=2**53)
    density: str | None = Field(None, description="A raster by which agents are scattered; left out: evenly")
    fields: dict[str, Expression] = {}


class Output(Record):
    every: int | None = Field(None, ge=0, description="Ticks between stored states; 0: only the last")
    fields: list[str] | None = None


class Mapping(Record):
    """The part of a SimConfig that names no file."""

    seed: Seed = 0
    parameters: dict[str, Parameter] = {}
    layers: dict[str, LayerMapping] = {}
    output: dict[str, Output] = {}


class SimConfig(Mapping):
    model: str
    scenario: Scenario
    datasets: dict[str, DatasetFile] = {}

    @property
    def mapping(self) -> Mapping:
        return Mapping(**{name: getattr(self, name) for name in Mapping.model_fields})

    def sources(self, folder: Path) -> dict[str, Source]:
        """The datasets, with paths taken from the folder of the SimConfig's file."""
        return {
            name: Source(folder / each.path, ReadOptions(**each.model_dump(exclude={"path"})))
            for name, each in self.datasets.items()
        }

    def to_toml(self) -> str:
        values = self.model_dump(exclude_defaults=True, exclude_none=True)
        return tomli_w.dumps(
            {name: values.pop(name) for name in ("model", "scenario", "datasets") if name in values} | values
        )


def load_simconfig(path: Path) -> SimConfig:
    if not path.is_file():
        raise UserError(f'There is no SimConfig "{path}". Check the path.')
    try:
        return SimConfig.model_validate(tomllib.loads(decode(path.read_bytes(), path.name)))
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{path.name} is not valid TOML: {error}.") from None
    except ValidationError as error:
        raise UserError("\n".join(f"{path.name}, {line}" for line in explain(error.errors()).splitlines())) from None
