"""Suggests datasets for a model's layers and columns for its fields, by name, type and unit."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator
from collections.abc import Mapping as ByName

from deimos.description import ColumnFacts, Description
from deimos.findings import Report
from deimos.names import match_name
from life_engine.base.errors import UserError
from life_engine.base.units import conversion
from shuttle.interface import ModelInterface, PublishedField, PublishedLayer
from shuttle.language.syntax import column_expression, quoted
from shuttle.links.suggesting import end_columns, suggest_ends_and_keys
from shuttle.simconfig import LayerMapping, Mapping
from shuttle.values import choice_key

_MIN_SCORE = 0.6
_FILLERS = {"is", "has", "id", "of", "the", "gis", "raster", "generated", "csv", "zip", "tif", "asc", "shp", "geojson"}
_SYNONYMS = (
    {"rain", "rainfall", "precipitation", "precip", "prec", "prcp", "pr", "prcptot"},
    {"temperature", "temp", "tas", "tmp", "tmean"},
    {"elevation", "altitude", "dem", "dtm"},
    {"diameter", "dbh"},
    {"mass", "weight"},
    {"sex", "gender"},
    {"type", "kind", "category"},
)
_NODE_COLUMNS = (("u", "v"), ("tail", "head"), ("from", "to"), ("source", "target"), ("from_node", "to_node"))
_ONE_WAY_COLUMNS = ("oneway", "one_way", "directed")
_STREETS = {"road", "street", "way", "path", "walkway", "network"}


class Suggestion(Report):
    """A value for one setting of a mapping, and the reason for it."""

    key: str
    value: str
    reason: str


class NamedFile(Report):
    """The file that a model's own text names for a layer, and for a time series the column."""

    file: str
    column: str | None


class Suggestions(Report):
    """A mapping with its gaps filled, and a list of what was filled in."""

    mapping: Mapping  # the given one, with the suggestions in its gaps
    suggestions: list[Suggestion]
    named_files: dict[str, NamedFile] = {}  # by layer, of those that are still open


def _words(name: str) -> set[str]:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    usual = (
        next((min(each) for each in _SYNONYMS if word in each), word.removesuffix("s"))
        for word in words
        if word not in _FILLERS
    )
    return set(usual) or {name.casefold()}


def _similarity(wanted: str, name: str) -> float:
    if choice_key(wanted) == choice_key(name):
        return 1.1
    ours, theirs = _words(wanted), _words(name)
    if ours <= theirs or theirs <= ours:
        return 0.65 + 0.35 * len(ours & theirs) / len(ours | theirs)
    spelt = difflib.SequenceMatcher(None, "".join(sorted(ours)), "".join(sorted(theirs))).ratio()
    return spelt * 0.8 if spelt > 0.8 else 0


def _in_unit(text: str, found: str | None, wanted: str) -> tuple[str, float]:
    """Return the expression in the `wanted` unit, and what the units add to the score of the match."""
    if not found or not wanted:
        return text, 0
    try:
        same = conversion(found, wanted, water=True) == (1, 0)
    except UserError:
        return text, -0.3
    return (text if same else f"convert({text}, {quoted(found)}, {quoted(wanted)})"), 0.61


def _fits(column: ColumnFacts, field: PublishedField, data: Description) -> bool:
    cells = [row[column.name] for row in data.preview or () if row.get(column.name) is not None]
    if field.type == "enum":
        return column.type == "text" and {choice_key(str(each)) for each in cells} <= set(
            map(choice_key, field.choices)
        )
    if field.type == "text":
        return column.type == "text"
    if field.type == "bool":
        return column.type == "boolean" or (column.type == "integer" and {column.min, column.max} <= {0, 1})
    if field.type == "int" and column.type == "number":
        return all(isinstance(each, float) and each.is_integer() for each in cells)
    return column.type in ("integer", "number") or (field.type == "reference" and column.type == "text")


def _best_column(field: PublishedField, data: Description) -> tuple[float, str, str]:
    """Return the score, the expression and the reason for the column that fits `field` best."""
    best = (0.0, "", "")
    for column in data.columns or ():
        text, bonus = _in_unit(column_expression(column.name), column.unit, field.unit)
        by_name = _similarity(field.name, column.name)
        if _fits(column, field, data):
            bonus += 0.61 * (field.type == "enum" and bool(data.preview))
            reasons = ["name"] * bool(by_name) + ["type"] + ["unit"] * bool(column.unit and field.unit and bonus > 0)
            best = max(best, (by_name + bonus, text, f'"{column.name}" fits by {" and ".join(reasons)}'))
        elif field.type == "bool" and column.type == "text":
            for cell in {str(row[column.name]) for row in data.preview or ()}:
                if _words(cell) == _words(field.name):
                    best = max(best, (0.9, f"{text} == {quoted(cell)}", f'"{column.name}" has the value "{cell}"'))
    return best


def _reading(layer: PublishedLayer) -> PublishedField:
    """A data layer's value, as if it were a field."""
    blank: dict[str, object] = {
        "choices": [],
        "default": None,
        "required": True,
        "description": "",
        "ge": None,
        "le": None,
    }
    return PublishedField.model_validate(
        blank | {"name": layer.name, "type": "float", "dtype": "float64", "unit": layer.unit}
    )


def _suitability(layer: PublishedLayer, name: str, data: Description) -> float:
    is_raster, has_time = data.kind == "raster", data.period is not None
    suits = {
        "raster": is_raster and not has_time,
        "series": has_time,
        "vector": data.kind == "vector" and not has_time,
        "network": not has_time and (data.kind == "table" or data.has_only_lines),
        "links": not is_raster and not has_time and end_columns(data) is not None,
        "agents": data.kind in ("vector", "table") and not has_time and data.own_nodes is None,
    }
    has_polygons = any("Polygon" in kind for kind in data.geometry_types or ())
    if not suits[layer.kind] or (layer.has_polygons and not has_polygons):
        return 0
    fields = [_reading(layer)] if layer.kind == "series" else layer.fields
    matched = [_best_column(field, data)[0] >= _MIN_SCORE for field in fields]
    by_unit = _in_unit("", data.unit, layer.unit)[1]
    by_form = _as_network(name, data) if layer.kind == "network" else 0
    by_form += _MIN_SCORE * (layer.has_polygons or (layer.kind == "links" and not data.has_only_lines))
    return _similarity(layer.name, name) + by_unit + by_form + (sum(matched) / len(matched) if matched else 0)


def _as_network(name: str, data: Description) -> float:
    """Streets suit a network whatever they are called, and any lines or graph do if there is nothing better."""
    if not data.has_only_lines:
        return _MIN_SCORE * (data.own_nodes is not None)
    are_streets = match_name("highway", data.fields or ()) or _words(name) & _STREETS
    return _MIN_SCORE * (2 if are_streets else 1)


def _network_settings(given: LayerMapping, data: Description) -> Iterator[tuple[str, str, str]]:
    """The setting, the expression and the reason for the nodes and directions that the columns of `data` give."""
    if data.own_nodes:
        return
    columns = {column.name: column for column in data.columns or ()}
    for pair in _NODE_COLUMNS if data.kind == "table" and given.tail is None and given.head is None else ():
        tail, head = (match_name(each, columns) for each in pair)
        if tail and head:
            yield "tail", column_expression(tail), f'"{tail}" and "{head}" name nodes'
            yield "head", column_expression(head), f'"{tail}" and "{head}" name nodes'
            break
    name = next(filter(None, (match_name(each, columns) for each in _ONE_WAY_COLUMNS)), None)
    if name and given.directed is False:
        text, cells = column_expression(name), {row[name] for row in data.preview or ()} - {None}
        is_tag = cells <= {"yes", "no", "-1", "reversible", "alternating"}
        conditions = {"boolean": text, "integer": f"{text} == 1", "text": f'{text} == "yes"' * is_tag}
        if condition := conditions.get(columns[name].type):
            yield "directed", condition, f'"{name}" tells the rows that lead one way'


def _without_gaps(text: str, field: PublishedField, data: Description) -> str:
    """The expression `text` for a `field`, with the field's default where its column has no value."""
    gappy = [column_expression(column.name) for column in data.columns or () if column.missing]
    if not any(text == each or text.startswith(f"convert({each},") for each in gappy):
        return text
    if field.type == "text" and field.default is not None:
        return f"fill({text}, {quoted(str(field.default))})"
    is_number = field.type in ("int", "float") and field.default is not None and field.name != "length"
    return f"fill({text}, {field.default})" if is_number else text


def suggest(
    interface: ModelInterface,
    mapping: Mapping,
    datasets: ByName[str, Description],
    named: ByName[str, NamedFile] | None = None,
    file_names: ByName[str, str] | None = None,
) -> Suggestions:
    """Fill the gaps in a copy of `mapping` from `datasets`, for a model with this `interface`.

    What the mapping already says is never changed. Where the model has `named` a file for a layer, the dataset that has
    this name in `file_names` is taken before any other.
    """
    filled, found, named = mapping.model_copy(deep=True), [], named or {}
    for layer in interface.layers:
        key, given = f"layers.{layer.name}", filled.layers.get(layer.name, LayerMapping())
        wanted, is_network = named.get(layer.name), layer.kind == "network"
        if given.source is None and given.count is None and given.generator is None:
            score, name = max(((_suitability(layer, *each), each[0]) for each in datasets.items()), default=(0, ""))
            reason = f'"{name}" fits by its kind and its names'
            if wanted and (
                same := _with_file(wanted.file, {each: (file_names or {}).get(each, "") for each in datasets})
            ):
                name, reason = same, f'The model names the file "{wanted.file}"'
            elif score < _MIN_SCORE:
                continue
            given.source, filled.layers[layer.name] = name, given
            found.append(Suggestion(key=f"{key}.from", value=name, reason=reason))
        if (data := datasets.get(given.source or "")) is None:
            continue
        for field in layer.fields:
            score, text, reason = _best_column(field, data)
            if field.name not in given.fields and score >= _MIN_SCORE:
                given.fields[field.name] = text = _without_gaps(text, field, data)
                found.append(Suggestion(key=f"{key}.fields.{field.name}", value=text, reason=reason))
        for setting, text, reason in list(_network_settings(given, data)) if is_network else ():
            setattr(given, setting, text)
            found.append(Suggestion(key=f"{key}.{setting}", value=text, reason=reason))
        if given.value is None and wanted and wanted.column and wanted.column in (data.fields or ()):
            given.value = column_expression(wanted.column)
            found.append(Suggestion(key=f"{key}.value", value=given.value, reason="The model names this column"))
        if given.value is None and (value := _layer_value(layer, data)):
            given.value = value[0]
            found.append(Suggestion(key=f"{key}.value", value=value[0], reason=value[1]))
    for key, text, reason in suggest_ends_and_keys(interface, filled, datasets):
        found.append(Suggestion(key=key, value=text, reason=reason))
    still_open = {name: each for name, each in named.items() if name not in filled.layers}
    return Suggestions(mapping=filled, suggestions=found, named_files=still_open)


def _with_file(wanted: str, file_names: ByName[str, str]) -> str | None:
    """The first dataset with the file `wanted`, or else with that file zipped or in another format."""
    for form in (str.casefold, lambda name: name.casefold().partition(".")[0]):
        if found := [name for name, file in file_names.items() if form(file) == form(wanted)]:
            return found[0]
    return None


def _layer_value(layer: PublishedLayer, data: Description) -> tuple[str, str] | None:
    if data.kind == "raster":
        text, _ = _in_unit("value", data.unit, layer.unit)
        return (text, f"The raster is in {data.unit}") if text != "value" else None
    if layer.kind not in ("series", "vector"):
        return None
    score, text, reason = _best_column(_reading(layer), data)
    numbers = [column.name for column in data.columns or () if column.type in ("integer", "number")]
    if score < _MIN_SCORE and layer.kind == "series" and len(numbers) == 1:
        return column_expression(numbers[0]), "It is the only column of numbers"
    return (text, reason) if score >= _MIN_SCORE else None
