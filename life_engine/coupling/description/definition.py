"""The coupling file: the graph of kernels and conduits, and the scale separation map."""

from __future__ import annotations

import re
from pathlib import Path, PurePosixPath
from typing import Annotated, Literal, NoReturn, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from life_engine.base.durations import seconds_of
from life_engine.base.errors import ModelError

FORMAT = 1
ENDING = ".coupling"
MAIN_HOST = "main"

TimeFilter = Literal["hold", "interpolate", "average", "sum"]
SpaceFilter = Literal["conservative", "interpolate"]


def _duration(text: str) -> str:
    seconds_of(text)
    return text


def _inside_package(path: str) -> str:
    found = PurePosixPath(path.replace("\\", "/"))
    if not path.isprintable() or found.is_absolute() or ".." in found.parts or not found.name:
        raise ValueError("name a file in the coupling file's folder, or below it")
    return str(found)


def _like(pattern: str, advice: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f'"{text[:80]}" is not valid. {advice}')
        return text

    return AfterValidator(check)


_WORD = "[A-Za-z][A-Za-z0-9_]{0,60}"
Name = Annotated[str, _like(_WORD, "A name is a letter, and then letters, digits and _")]
Endpoint = Annotated[str, _like(rf"{_WORD}(\.{_WORD}){{1,2}}", 'Name a kernel and its port, as in "flow.velocity"')]
Endpoints = Annotated[list[Endpoint], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]
File = Annotated[str, AfterValidator(_inside_package)]
Function = Annotated[File, _like(r".+\.py:\w+", 'Name a file and a function, as in "filters.py:smooth"')]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", validate_by_name=True, allow_inf_nan=False)


class KernelTable(_Table):
    """A `kernels.NAME` table: one kernel's program or model, its scale, its host and its alternatives."""

    source: File | None = None  # a program in one of the five languages, or one that is built already
    model: File | None = None  # a LIFE model or an automaton
    build: list[str] = []  # more files and options for the compiler
    step: Annotated[str, AfterValidator(_duration)] | None = None
    cell_size: float | None = Field(None, gt=0)
    host: Name | None = None
    parameters: dict[str, bool | int | float | str] = {}
    alternatives: list[File] = []
    swaps: dict[Annotated[int, Field(ge=1, lt=2**53)], File] = {}  # the file to swap in after so many steps

    @model_validator(mode="after")
    def _has_one_program(self) -> Self:
        if (self.source is None) == (self.model is None):
            raise ValueError("give either source (a program) or model (a LIFE model or an automaton)")
        return self

    @property
    def files(self) -> list[str]:
        """Every file that can run as this kernel, each once. The first is the one that starts."""
        return list(dict.fromkeys([self.source or self.model or "", *self.alternatives, *self.swaps.values()]))


class Gives(_Table):
    """How the messages that leave a conduit's own filters differ from those of the outlet."""

    type: Literal["uint8", "int32", "int64", "float32", "float64"] | None = None
    shape: list[Annotated[int, Field(ge=1)] | Literal["height", "width"]] | None = Field(None, max_length=8)
    unit: str | None = None


class ConduitTable(_Table):
    """An entry of `conduits`: an outlet, the inlets that it feeds, and the filters between them."""

    source: Endpoint = Field(alias="from")
    to: Endpoints = Field(min_length=1)
    time: TimeFilter | None = None
    space: SpaceFilter | None = None
    cast: bool = False
    filters: list[Function] = []
    gives: Gives = Gives()
    initial: float | None = None
    buffer: int = Field(2, ge=1, le=64)  # messages


class DataTable(_Table):
    """A `data.NAME` table: a raster or time series that is published for mapping, and the inlets that it feeds."""

    kind: Literal["raster", "series"]
    to: Endpoints = Field(min_length=1)
    default: float | None = None
    description: str = ""


class ResultTable(_Table):
    """A `results.NAME` table: an outlet that is recorded as an indicator."""

    source: Endpoint = Field(alias="from")
    every: int | None = Field(None, ge=1, lt=2**53)  # ticks
    width: int = Field(128, ge=1, le=512)  # the most cells across a stored field
    description: str = ""


class Definition(_Table):
    """A whole coupling file. docs/coupling.md explains its settings."""

    format: int = Field(FORMAT, ge=1, le=FORMAT)
    name: str = ""
    description: str = ""
    kernels: dict[Name, KernelTable] = Field(min_length=1, max_length=64)
    conduits: list[ConduitTable] = []
    data: dict[Name, DataTable] = {}
    results: dict[
        Name, Annotated[ResultTable, BeforeValidator(lambda it: {"from": it} if isinstance(it, str) else it)]
    ] = {}

    def endpoints(self, direction: str) -> list[str]:
        """The ports of one `direction` ("inlet" or "outlet") that the file names, once for each mention."""
        if direction == "inlet":
            return [end for table in (*self.conduits, *self.data.values()) for end in table.to]  # type: ignore[attr-defined]
        return [table.source for table in (*self.conduits, *self.results.values())]  # type: ignore[attr-defined]


def coupling_file(package: Path) -> Path | None:
    """The coupling file of a model `package` (a folder or one file), or None if it is not a coupled model.

    Of several, model.coupling is the one. Raises ModelError if there are several and none has that name.
    """
    files = sorted(package.iterdir()) if package.is_dir() else [package]
    found = [file for file in files if file.suffix.lower() == ENDING and not file.name.startswith(".")]
    if len(found := [file for file in found if file.stem == "model"] or found) > 1:
        names = ", ".join(file.name for file in found)
        raise ModelError(f"The model package has several coupling files ({names}). Name the main one model{ENDING}.")
    return found[0] if found else None


def refuse_as_model(path: Path) -> NoReturn:
    """Raise the ModelError for loading the coupling file at `path` as if it were one LIFE model."""
    raise ModelError(f"{path.name} couples several programs, so it cannot be used as a single LIFE model.")
