"""Generates synthetic inputs that fit a model's interface, so that a draft can be tried before it has data."""

from __future__ import annotations

import math
from datetime import datetime, timedelta
from pathlib import Path

import shapely

from deimos.options import ReadOptions
from deimos.scenario import Scenario
from deimos.sources import Source
from life_engine.base.errors import UserError
from shuttle.interface import ModelInterface, PublishedField
from shuttle.simconfig import LayerMapping, Mapping, Parameter

SIDE = 100  # cells of size 1
AGENTS = 200  # in each agent layer
MEAN_DEGREE = 4  # in each layer of links
_COLUMNS = 20  # of the rectangles that agents with polygons get
_TEXT = "generated"
_START = datetime(2020, 1, 1)


def _range(field: PublishedField) -> tuple[float, float]:
    low = field.ge if field.ge is not None else 1.0 if field.le is None or field.le > 1 else field.le - 1
    return low, field.le if field.le is not None else low + 10


def _expression(field: PublishedField) -> str:
    low, high = _range(field)
    match field.type:
        case "bool":
            return "uniform(0, 1) < 0.5"
        case "enum":
            *others, last = field.choices
            shares = (
                f'"{name}" if uniform(0, {len(field.choices) - n}) < 1 else ' for n, name in enumerate(others[:8])
            )
            return f'{"".join(shares)}"{last}"'
        case "reference":
            return "missing"
        case "text":
            return f'"{_TEXT}"'
        case "int":
            return f"floor(uniform({math.ceil(low)}, {math.floor(high) + 1}))"
        case _:
            return f"uniform({low}, {high})"


def _value(field: PublishedField) -> Parameter:
    middle = sum(_range(field)) / 2
    if field.type == "text":
        return _TEXT
    if field.type == "enum":
        return field.choices[0]
    return True if field.type == "bool" else middle if field.type == "float" else round(middle)


def _write_data(folder: Path, ticks: int) -> dict[str, Source]:
    """Write a raster with a slope, nine points, rectangles, and a series with a wave. Values are from 1 to 10."""
    head = f"ncols {SIDE}\nnrows {SIDE}\nxllcorner 0\nyllcorner 0\ncellsize 1\n"
    row = " ".join(f"{1 + 9 * column / SIDE:.2f}" for column in range(SIDE))
    (folder / "raster.asc").write_text(head + f"{row}\n" * SIDE)
    points = (f"{x * SIDE / 4},{y * SIDE / 4}\n" for x in (1, 2, 3) for y in (1, 2, 3))
    (folder / "vector.csv").write_text("x,y\n" + "".join(points))
    width, height = SIDE / _COLUMNS, SIDE * _COLUMNS / AGENTS
    corners = ((number % _COLUMNS * width, number // _COLUMNS * height) for number in range(AGENTS))
    boxes = (f'"{shapely.box(x, y, x + width, y + height).wkt}",{_TEXT}\n' for x, y in corners)
    (folder / "polygons.csv").write_text("shape,note\n" + "".join(boxes))
    days = (f"{_START + timedelta(day):%Y-%m-%d},{5.5 + 4.5 * math.sin(day / 3):.2f}\n" for day in range(ticks + 1))
    (folder / "series.csv").write_text("time,value\n" + "".join(days))
    return {
        "raster": Source(folder / "raster.asc", ReadOptions()),
        "vector": Source(folder / "vector.csv", ReadOptions(x="x", y="y")),
        "polygons": Source(folder / "polygons.csv", ReadOptions(wkt="shape", delimiter=",")),
        "series": Source(folder / "series.csv", ReadOptions(time="time")),
    }


def generate_inputs(interface: ModelInterface, ticks: int, folder: Path) -> tuple[Scenario, dict[str, Source], Mapping]:
    """Generate a scenario of `ticks` days, its sources and a mapping for a model with this `interface`.

    The data files are written to `folder`. Each agent layer gets `AGENTS` agents, and each layer of links random ones.
    Of the other layers, the fields and the parameters, only the required ones are filled. Raises `UserError` if a
    required layer is of a kind for which no data can be generated.
    """
    sources, layers = _write_data(folder, ticks), {}
    for layer in interface.layers:
        fields = {field.name: _expression(field) for field in layer.fields if field.required}
        if layer.has_polygons:
            layers[layer.name] = LayerMapping.model_validate({"from": "polygons", "fields": fields})
        elif layer.kind == "agents":
            layers[layer.name] = LayerMapping(count=AGENTS, fields=fields)
        elif layer.kind == "links":
            layers[layer.name] = LayerMapping(generator="random", mean_degree=MEAN_DEGREE, fields=fields)
        elif layer.required and layer.kind in sources:
            value = "value" if layer.kind == "series" else None
            layers[layer.name] = LayerMapping.model_validate({"from": layer.kind, "value": value})
        elif layer.required:
            raise UserError(f'No data can be generated for the {layer.kind} "{layer.name}". Try it on a SimConfig.')
    scenario = Scenario(start=_START, end=_START + timedelta(ticks), cell_size=1, bounds=(0, 0, SIDE, SIDE))
    parameters = {field.name: _value(field) for field in interface.parameters if field.required}
    used = {name: source for name, source in sources.items() if any(each.source == name for each in layers.values())}
    return scenario, used, Mapping(parameters=parameters, layers=layers)
