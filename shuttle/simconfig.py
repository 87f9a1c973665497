"""The SimConfig: a model, a scenario, datasets, and the mapping between them."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

import tomli_w
from pydantic import AfterValidator, BeforeValidator, Field, ValidationError

from deimos.options import ReadOptions
from deimos.records import Record, explain
from deimos.scenario import Scenario
from deimos.sources import Source
from deimos.text_encoding import decode
from life_engine.base.errors import UserError
from life_engine.base.orders import ORDERS, Order, unknown_order
from life_engine.behaviour.language.config import BehaviourConfig

R = TypeVar("R", bound=Record)
FORMAT = 1
_NEWER_SETTINGS = {
    *("order", "all_inside", "place_in", "place_by", "place_key", "no_data", "scatter"),
    *("join", "snap", "pieces"),
    *("drop_unknown", "generator", "mean_degree", "neighbours", "rewiring", "group_by", "head_group_by"),
}
_ORDER_KEY = re.compile(r"layers\.(\w+)\.order")
_ADVICE_BY_CHARACTER = {
    "\\": " Write a path with / in place of a backslash, or in 'single quotes'.",
    "\u201c\u201d\u201e\u2018\u2019": ' Replace the curly quotes with straight ones: ".',
    "\xa0": " Replace the no-break space with a plain one.",
}


def _as_expression(given: object) -> object:
    """A bare number or truth value is the expression of that constant."""
    return str(given).lower() if isinstance(given, int | float) else given


Expression = Annotated[str, BeforeValidator(_as_expression)]
Seed = Annotated[int, Field(ge=0, lt=2**53)]
Parameter = bool | int | float | str


def _as_path(given: str) -> str:
    """Replace backslashes, so that a path that was written on Windows works everywhere."""
    if not given.isprintable():
        raise ValueError("in double quotes, a backslash begins an escape such as \\t. Write / in its place")
    return given.replace("\\", "/")


FilePath = Annotated[str, AfterValidator(_as_path)]


def _as_order(given: object) -> object:
    if given is not None and given not in ORDERS:
        raise ValueError(unknown_order(given))
    return given


def order_key(layer: str) -> str:
    """The name under which the order of `layer` is set like a parameter: by `--set`, a fork or a study."""
    return f"layers.{layer}.order"


class DatasetFile(ReadOptions):
    """A dataset in a SimConfig's file: its path, relative to that file, and how to read it."""

    path: FilePath


class LayerMapping(Record):
    """Agents come `from` the rows of a dataset, or a `count` of them is scattered. Data layers come `from` one.

    Links come `from` one too, or from a `generator`.
    """

    source: str | None = Field(None, alias="from")
    where: Expression | None = Field(None, description="Only the rows for which this holds")
    value: Expression | None = Field(None, description="The number of a time series' or vector layer's row")
    count: int | None = Field(None, ge=0, lt=2**53)
    density: str | None = Field(None, description="A raster by which agents are scattered; left out: evenly")
    within: str | None = Field(None, description="A dataset of polygons within which agents are scattered")
    scatter: bool = Field(False, description="Rows that seem to have coordinates are meant to be scattered")
    repeat: Expression | None = Field(None, description="How many agents each row gives, as a herd's size does")
    spread: Expression | None = Field(
        None, description="The radius around its row's point within which an agent starts"
    )
    all_inside: bool = Field(False, description="A shape that reaches outside the boundary still gives all its agents")
    place_in: str | None = Field(None, description="A dataset of places, such as homes, at which the agents start")
    place_by: Expression | None = Field(None, description="The key of a row's place")
    place_key: Expression | None = Field(None, description="The key in the dataset of places; left out: as place_by")
    key: Expression | None = Field(None, description="What references and links to a row's first agent go by")
    tail: Expression | None = Field(
        None, description="The node at which an edge begins, or the agent at which a link does"
    )
    head: Expression | None = Field(None, description="The node or agent at which it ends")
    drop_unknown: bool = Field(False, description="Rows that link an agent that does not exist are left out")
    generator: Literal["random", "small_world", "preferential_attachment", "households", "nearest"] | None = Field(
        None, description="What makes a layer's links, in place of a dataset"
    )
    mean_degree: float | None = Field(None, ge=0, description="How many random links an agent has on average")
    neighbours: int | None = Field(
        None, ge=1, lt=2**53, description="To how many a generator links each agent: in a ring, earlier, or nearest"
    )
    rewiring: float | None = Field(None, ge=0, le=1, description="The chance that a small world's link leads elsewhere")
    group_by: Expression | None = Field(None, description="An agent's household, from its columns and fields")
    head_group_by: Expression | None = Field(
        None, description="The same in the layer at which links end, if that is another; left out: as group_by"
    )
    directed: bool | str = Field(False, description="A network's edges lead one way: all, none, or by a condition")
    join: Literal["ends", "vertices", "crossings"] | None = Field(
        None, description="Where a network's lines join. Left out: at their ends"
    )
    snap: float | None = Field(None, ge=0, allow_inf_nan=False, description="Points this close are one node")
    pieces: Literal["largest", "all"] | None = Field(
        None, description="Which of a network's pieces are kept; all: every one, with no warning"
    )
    in_space: Literal["nearest", "inverse_distance"] = Field("nearest", description="A time series between stations")
    no_data: Literal["nearest", "keep"] | float | None = Field(
        None, description="What a raster or stack gives in cells without data; keep: NaN, with no warning"
    )
    fields: dict[str, Expression] = {}
    order: Annotated[Order | None, BeforeValidator(_as_order)] = Field(
        None, description="How the agents act in a phase. Left out: as the model declares"
    )

    @property
    def is_only_an_order(self) -> bool:
        """Whether it gives an order and nothing else, so that the layer starts empty."""
        return self.given().keys() == {"order"}


class Output(Record):
    """How often a layer's agents are stored, and which of their fields."""

    every: int | None = Field(None, ge=0, description="Ticks between stored states; 0: only the last")
    fields: list[str] | None = None


class Mapping(Record):
    """The part of a SimConfig that names no file."""

    seed: Seed = 0
    parameters: dict[str, Parameter] = {}
    layers: dict[str, LayerMapping] = {}
    output: dict[str, Output] = {}
    behaviour: BehaviourConfig = BehaviourConfig()
    portable: bool = Field(False, description="Use MARS's own mathematics, for the same result on every machine")

    @property
    def orders(self) -> dict[str, Order]:
        """The orders that replace those of the model, by layer."""
        return {name: layer.order for name, layer in self.layers.items() if layer.order}

    def mentions(self, dataset: str) -> bool:
        """Whether a layer names the `dataset`, as a setting or inside an expression. If not, no agent depends on it."""
        for layer in self.layers.values():
            settings = [text for text in (*layer.given().values(), *layer.fields.values()) if isinstance(text, str)]
            if dataset in settings or any(f"{quote}{dataset}{quote}" in text for text in settings for quote in "\"'"):
                return True
        return False

    def with_values(self, values: dict[str, Parameter]) -> Self:
        """Return a copy with these `values` of parameters, and of orders under their `order_key`.

        Raises `UserError` for an unknown order.
        """
        parameters, layers = dict(self.parameters), dict(self.layers)
        for name, value in values.items():
            if (found := _ORDER_KEY.fullmatch(name)) is None:
                parameters[name] = value
            elif value in ORDERS:
                layers[found[1]] = layers.get(found[1], LayerMapping()).model_copy(update={"order": value})
            else:
                raise UserError(f"{name}: {unknown_order(value)}")
        return self.model_copy(update={"parameters": parameters, "layers": layers})

    def hashed_form(self) -> dict[str, Any]:
        """All settings, for a study's fingerprint. Newer ones are left out unless given, as stored ones lack them."""
        unset = {name: _NEWER_SETTINGS - layer.given().keys() for name, layer in self.layers.items()}
        return self.model_dump(mode="json", exclude={"layers": unset} | ({} if self.portable else {"portable": True}))


class SimConfig(Mapping):
    """A SimConfig as a file has it: a mapping, with the model, the scenario and the datasets that it applies to."""

    format: int = Field(FORMAT, ge=1, le=FORMAT)
    model: FilePath
    scenario: Scenario
    datasets: dict[str, DatasetFile] = {}

    @property
    def mapping(self) -> Mapping:
        """The mapping alone, without the model, the scenario and the datasets."""
        return Mapping(**{name: getattr(self, name) for name in Mapping.model_fields})

    def sources(self, folder: Path) -> dict[str, Source]:
        """Return the datasets by name, with paths relative to `folder`, which holds the SimConfig's file."""
        return {
            name: Source(folder / each.path, ReadOptions(**each.model_dump(exclude={"path"})))
            for name, each in self.datasets.items()
        }

    def to_toml(self) -> str:
        """Return the text of the SimConfig's file. Settings that have their default are left out."""
        values = self.model_dump(exclude_defaults=True, exclude_none=True)
        first = {name: values.pop(name) for name in ("model", "scenario", "datasets") if name in values}
        return tomli_w.dumps({"format": self.format} | first | values, multiline_strings=True)


def parse_simconfig(data: bytes, name: str) -> SimConfig:
    """Parse the TOML in `data` as a SimConfig. `name` is the file's name, for the message of a `UserError`."""
    return parse_toml(SimConfig, data, name)


def parse_toml(kind: type[R], data: bytes, name: str) -> R:
    """Parse the TOML in `data`, in any encoding that an editor may have saved it in, as the record class `kind`.

    Raises `UserError`, with the file's `name`, if it is invalid or has a newer format.
    """
    text = decode(data, name)
    try:
        values, known = tomllib.loads(text), kind.model_fields.get("format")
        if known and isinstance(version := values.get("format"), int) and version > known.default:
            raise UserError(f"{name} has format {version}; this MARS reads {known.default}. Upgrade it.")
        return kind.model_validate(values)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else ""
        advice = next(
            (advice for signs, advice in _ADVICE_BY_CHARACTER.items() if any(sign in line for sign in signs)), ""
        )
        raise UserError(f"{name} is not valid TOML: {error}.{advice}") from None
    except ValidationError as error:
        raise UserError("\n".join(f"{name}, {line}" for line in explain(error.errors()).splitlines())) from None


def load_simconfig(path: Path) -> SimConfig:
    """Read the SimConfig at `path`, with the text of its scripts. Raise `UserError` if any is missing or invalid."""
    if not path.is_file():
        raise UserError(f'There is no SimConfig "{path}". Check the path.')
    config = parse_simconfig(path.read_bytes(), path.name)
    for script in config.behaviour.scripts:
        if script.text is None:
            script.text = read_script(path.parent / script.name.replace("\\", "/"))
    return config


def read_script(path: Path) -> str:
    """Return the text of the behaviour script at `path`. Raise `UserError` if there is no such file."""
    if not path.is_file():
        raise UserError(f'behaviour.scripts: there is no file "{path}". Check the path.')
    return decode(path.read_bytes(), path.name)
