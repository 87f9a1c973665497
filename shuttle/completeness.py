"""The checks of a mapping that need no data."""

from __future__ import annotations

from collections.abc import Iterator

from life_engine.base.errors import did_you_mean
from life_engine.base.model_kinds import MODEL_KINDS
from shuttle.interface import ModelInterface, PublishedLayer
from shuttle.language.syntax import parse
from shuttle.links.settings import GENERATOR_SETTINGS, TABLE_SETTINGS, check_link_settings
from shuttle.problems import MappingProblem, Problems
from shuttle.simconfig import LayerMapping, Mapping, order_key
from shuttle.values import parameter_value

_UNMAPPED = 'not mapped. Choose a dataset for it, which a file does with from = "...".'
_PLACING = ("all_inside", "scatter", "place_in", "place_by", "place_key")
_SETTINGS = {
    "agents": {"from", "where", "count", "density", "within", "repeat", "spread", "key", "fields", "order", *_PLACING},
    "raster": {"from", "value", "no_data"},
    "vector": {"from", "where", "value"},
    "series": {"from", "where", "value", "in_space", "no_data"},
    "network": {"from", "where", "tail", "head", "directed", "join", "snap", "pieces", "fields"},
    "links": {"fields", *TABLE_SETTINGS, *GENERATOR_SETTINGS},
}
_POLYGON_SETTINGS = {"from", "where", "key", "fields", "order"}
_EXPRESSIONS = (
    *("where", "value", "repeat", "spread", "key", "tail", "head", "directed", "place_by", "place_key"),
    *("group_by", "head_group_by"),
)


def check_complete(interface: ModelInterface, mapping: Mapping, problems: Problems) -> None:
    """Add to `problems` all that is missing, unknown or malformed in `mapping`, for a model with this `interface`."""
    layers = {layer.name: layer for layer in interface.layers}
    for name in sorted(mapping.layers.keys() - layers.keys()):
        problems.add(f"layers.{name}", f"the model has no such layer to fill.{did_you_mean(name, layers)}")
    for name, layer in layers.items():
        if name in mapping.layers:
            _check_layer(layer, mapping.layers[name], problems)
        elif layer.kind != "agents" and layer.required:
            problems.add(f"layers.{name}", _UNMAPPED)
    _check_orders(interface, mapping, problems)
    parameters = {field.name: field for field in interface.parameters}
    for name in sorted(mapping.parameters.keys() - parameters.keys()):
        problems.add(f"parameters.{name}", f"the model has no such parameter.{did_you_mean(name, parameters)}")
    for name, field in parameters.items():
        if name in mapping.parameters:
            with problems.at(f"parameters.{name}"):
                parameter_value(mapping.parameters[name], field)
        elif field.required:
            problems.add(f"parameters.{name}", "not given, and the model has no default for it.")
    if refusal := MODEL_KINDS[interface.kind].refusal(scripts=mapping.behaviour.used):
        problems.add("behaviour.scripts", f"{refusal[0].lower()}{refusal[1:]}. Remove them.")
    elif mapping.behaviour.used:
        _check_scripts(interface, mapping, problems)


def _check_orders(interface: ModelInterface, mapping: Mapping, problems: Problems) -> None:
    """Only an engine can tell whether the model's code suits an order. This finds what its interface rules out."""
    orders, first_of_group = mapping.orders, dict[str, str]()
    for layer in (each for each in interface.layers if each.kind == "agents" and each.name in orders):
        order = orders[layer.name]
        first = first_of_group.setdefault(layer.group, layer.name) if layer.group else layer.name
        if orders[first] != order:
            problem = f'"{first}" is in the same group, and has the order "{orders[first]}". Give both the same.'
            problems.add(order_key(layer.name), problem)
        if order == "local" and not layer.has_reach:
            problem = '"local" needs to know how far the agents look and move. Choose another order'
            problems.add(order_key(layer.name), f"{problem}, or declare a reach in the model: agents(reach=10.0).")


def _check_scripts(interface: ModelInterface, mapping: Mapping, problems: Problems) -> None:
    from life_engine.behaviour.language.library import read_library  # slow to load, and most runs have no scripts

    library = read_library(mapping.behaviour, interface.vocabulary)
    problems.found += [MappingProblem(key="behaviour.scripts", message=each.message) for each in library.script_errors]
    for key, message in library.setting_errors:
        problems.add(key, message)


def _check_layer(layer: PublishedLayer, given: LayerMapping, problems: Problems) -> None:
    key, fields = f"layers.{layer.name}", {field.name: field for field in layer.fields}
    if layer.kind == "agents" and given.is_only_an_order:
        return
    for setting in sorted(given.model_dump(exclude_defaults=True).keys() - _SETTINGS[layer.kind]):
        problems.add(f"{key}.{setting}", f"this does not apply to a layer of kind {layer.kind}. Remove it.")
    if layer.kind == "links":
        check_link_settings(layer, given, problems)
    elif layer.has_polygons:
        for setting in sorted(given.given().keys() & _SETTINGS["agents"] - _POLYGON_SETTINGS):
            problem = "each of these agents is one polygon of a dataset, and starts on it"
            problems.add(f"{key}.{setting}", f"this does not apply, because {problem}. Remove it.")
        if given.source is None:
            problems.add(key, _UNMAPPED)
    elif layer.kind != "agents":
        if given.source is None:
            problems.add(key, _UNMAPPED)
    elif (given.source is None) == (given.count is None):
        problems.add(key, "give either from (a dataset with a row for each agent) or count.")
    elif given.source is None:
        for setting in ("where", "repeat", "spread", "place_in"):
            if getattr(given, setting) is not None:
                problems.add(f"{key}.{setting}", "this applies to the rows of a dataset, and a count has none.")
    if given.place_in is not None and given.place_by is None:
        problems.add(f"{key}.place_by", "not given. Name the column that holds the key of each row's place.")
    elif given.place_in is None and (given.place_by or given.place_key):
        problems.add(f"{key}.place_in", "not given. Name the dataset of places in which the key is looked up.")
    if (given.tail is None) != (given.head is None):
        problems.add(key, "give both tail and head, or neither.")
    for name in sorted(given.fields.keys() - fields.keys()):
        hidden = name in layer.stored_bytes and name not in ("id", "x", "y")
        remedy = " To fill it from here, declare it with published()." if hidden else did_you_mean(name, fields)
        problems.add(f"{key}.fields.{name}", f"the layer publishes no such field.{remedy}")
    for name, field in fields.items():
        if field.required and name not in given.fields and given.count != 0:
            problems.add(f"{key}.fields.{name}", "not mapped, and it has no default. Give it a column or a value.")
    expressions = {name: text for name in _EXPRESSIONS if isinstance(text := getattr(given, name), str)}
    for setting, text in (expressions | {f"fields.{name}": text for name, text in given.fields.items()}).items():
        with problems.at(f"{key}.{setting}"):
            parse(text)


def unmapped(interface: ModelInterface, mapping: Mapping) -> Iterator[str]:
    """Return a line for each error that `check_complete` finds in `mapping`, for a model with this `interface`."""
    check_complete(interface, mapping, problems := Problems())
    return map(str, problems.errors)
