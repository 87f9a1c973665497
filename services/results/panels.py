"""What a dashboard is: a list of panels, as a user writes it, and the one that a model gets by default."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, ValidationError, model_validator

from deimos.records import Record, explain
from life_engine.base.errors import UserError
from life_engine.results.manifest import Manifest, StoredField
from services.views import Id

Kind = Literal["map", "line", "bars", "histogram", "scatter", "heatmap", "choropleth", "network"]
Statistic = Literal["count", "sum", "mean"]
Text = Annotated[str, StringConstraints(max_length=200, pattern=r"^[^\x00]*$")]
Expression = Annotated[str, StringConstraints(min_length=1, max_length=2000, pattern=r"^[^\x00]*$")]

MOST_PANELS = 60
MOST_BACKGROUNDS = 6
_NEEDS: dict[Kind, tuple[str, ...]] = {
    "bars": ("against",),
    "histogram": ("value",),
    "scatter": ("value", "against"),
    "choropleth": ("zones",),
}


class Panel(Record):
    """Shows either `indicators` or the agents or links of a `layer`. Expressions are in the mapping language."""

    kind: Kind
    title: Text = Field("", description="Left out: made from what is shown")
    indicators: list[Text] = Field([], max_length=12)
    layer: Text | None = None
    where: Expression | None = Field(None, description="Only the agents for which this holds")
    value: Expression | None = Field(None, description="What is summed, averaged, binned, or put on the y axis")
    against: Expression | None = Field(None, description="A scatter's x axis, or what bars are grouped by")
    statistic: Statistic = "count"
    zones: Text | None = Field(None, description="Polygons: a dataset's name in the SimConfig, or its id")
    per_area: bool = Field(False, description="Divide by the area, in km² where the CRS is in metres")
    bins: int | None = Field(None, ge=2, le=400, description="Of a histogram, or along a heat map's longer side")
    unit: Text = Field("", description="Of the value. Left out: that of its field")
    wide: bool = False
    colour: Text | None = Field(None, description="The field of its agents that colours a network's nodes")
    log: bool = Field(False, description="Whether a network's degree distribution has logarithmic axes")
    backgrounds: list[Id] = Field([], max_length=MOST_BACKGROUNDS, description="The datasets under a map, by their ids")
    tiles: bool = Field(True, description="Whether a map shows the tiles that an admin has set")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.kind == "map":
            return self
        if self.kind == "network":
            if self.layer is None or self.indicators:
                raise ValueError("a network shows a layer of links, not indicators")
            if self.where:
                raise ValueError('a network shows all its agents; leave "where" out')
            return self
        if bool(self.indicators) == (self.layer is not None):
            raise ValueError("give either indicators or a layer")
        if self.indicators:
            if self.kind in ("scatter", "choropleth"):
                raise ValueError(f"a {self.kind} shows a layer's agents, not indicators")
            if self.kind in ("histogram", "heatmap") and len(self.indicators) > 1:
                raise ValueError(f"a {self.kind} shows one indicator")
            return self
        if self.kind == "line":
            raise ValueError("a line shows indicators, not a layer")
        for name in (*_NEEDS.get(self.kind, ()), *["value"] * (self.statistic != "count")):
            if getattr(self, name) is None:
                raise ValueError(f'this {self.kind} panel needs "{name}"')
        if self.per_area and self.statistic == "mean":
            raise ValueError("a mean cannot be divided by the area; choose count or sum")
        return self


class Dashboard(Record):
    """The panels that show a run's results, in their order."""

    panels: list[Panel] = Field(max_length=MOST_PANELS)


def _first_category(fields: list[StoredField]) -> str | None:
    return next((each.name for kind in ("enum", "text", "bool") for each in fields if each.type == kind), None)


def default_dashboard(manifest: Manifest) -> Dashboard:
    """The dashboard for the run with `manifest` if none is saved.

    It has the map, each network and every indicator, and for each layer where its agents are and how their first
    fields are spread.
    """
    panels = [Panel(kind="map")] if manifest.layers or manifest.rasters else []
    for links in manifest.links:
        fields = [field for layer in manifest.layers if layer.name == links.tails for field in layer.fields]
        panels.append(Panel(kind="network", layer=links.name, colour=_first_category(fields), wide=True))
    for indicator in manifest.shown:
        kind: Kind = "histogram" if indicator.histogram else "heatmap" if indicator.grid else "line"
        panels.append(Panel(kind=kind, indicators=[indicator.name]))
    has_histograms = any(indicator.histogram for indicator in manifest.indicators)
    for layer in manifest.layers:
        own = [each for each in layer.fields if each.name not in ("id", "x", "y")]
        if not layer.polygons:  # which stay where they are
            panels.append(Panel(kind="heatmap", layer=layer.name))
        if group := _first_category(own):
            panels.append(Panel(kind="bars", layer=layer.name, against=group))
        amounts = [] if has_histograms else [each.name for each in own if each.type == "float"]
        panels += [Panel(kind="histogram", layer=layer.name, value=name) for name in amounts[:2]]
    return Dashboard(panels=panels[:MOST_PANELS])


def load_dashboard(path: Path) -> Dashboard:
    """Read the file `path`: TOML, or the JSON that the API gives. Raises UserError if it is missing or wrong."""
    if not path.is_file():
        raise UserError(f'There is no dashboard "{path}". Check the path.')
    try:
        text = path.read_text("utf-8-sig")
        if text.lstrip().startswith("{"):
            return Dashboard.model_validate_json(text)
        return Dashboard.model_validate(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise UserError(f"{path.name} is not valid TOML in UTF-8: {error}.") from None
    except ValidationError as error:
        raise UserError("\n".join(f"{path.name}, {line}" for line in explain(error.errors()).splitlines())) from None
