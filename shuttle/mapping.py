"""Applies a mapping to a compilation, which gives the inputs of an engine."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from deimos.compilation import Compilation, CompiledTable
from life_engine.errors import UserError, did_you_mean
from life_engine.inputs import Features, Inputs, LayerOutput, Readings, Rows
from life_engine.scenario import Clock
from shuttle.interface import ModelInterface, PublishedLayer
from shuttle.language.evaluation import Context, Values, evaluate, truth
from shuttle.language.syntax import parse
from shuttle.scatter import Scatter
from shuttle.simconfig import LayerMapping, Mapping
from shuttle.values import storable

_SETTINGS = {
    "agents": {"from", "where", "count", "density", "fields"},
    "raster": {"from"},
    "vector": {"from", "where", "value"},
    "series": {"from", "where", "value"},
}


@contextmanager
def _at(key: str) -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise UserError(f"{key}: {error.message}") from None


def _generator(seed: int, key: str, block: int = 0) -> np.random.Generator:
    """Each setting and block of rows has its own stream, so that any rank can make any block."""
    return np.random.default_rng([seed, zlib.crc32(key.encode()), block])


def unmapped(interface: ModelInterface, mapping: Mapping) -> Iterator[str]:
    """All that can be found wrong without reading data."""
    layers = {layer.name: layer for layer in interface.layers}
    for name in sorted(mapping.layers.keys() - layers.keys()):
        yield f"layers.{name}: the model has no such layer to fill.{did_you_mean(name, layers)}"
    for name, layer in layers.items():
        given = mapping.layers.get(name, LayerMapping())
        for setting in sorted(given.model_dump(exclude_defaults=True).keys() - _SETTINGS[layer.kind]):
            yield f"layers.{name}.{setting}: this does not apply to a layer of kind {layer.kind}. Remove it."
        if layer.kind != "agents":
            if given.source is None:
                yield f'layers.{name}: not mapped. Give it a dataset with from = "...".'
            elif layer.kind == "series" and given.value is None:
                yield f'layers.{name}.value: not mapped. Name the column of readings with value = "...".'
        elif name in mapping.layers:
            yield from _unmapped_fields(layer, given)
    parameters = {field.name: field for field in interface.parameters}
    for name in sorted(mapping.parameters.keys() - parameters.keys()):
        yield f"parameters.{name}: the model has no such parameter.{did_you_mean(name, parameters)}"
    for name, field in parameters.items():
        if name in mapping.parameters:
            value = mapping.parameters[name]
            try:
                storable(np.array([value], object if isinstance(value, str) else None), field, lambda _: "")
            except UserError as error:
                yield f"parameters.{name}: {error.message}"
        elif field.required:
            yield f"parameters.{name}: not given, and the model has no default for it."


def _unmapped_fields(layer: PublishedLayer, given: LayerMapping) -> Iterator[str]:
    key, fields = f"layers.{layer.name}", {field.name: field for field in layer.fields}
    if (given.source is None) == (given.count is None):
        yield f"{key}: give either from (a dataset with a row for each agent) or count."
    for name in sorted(given.fields.keys() - fields.keys()):
        yield f"{key}.fields.{name}: the agents publish no such field.{did_you_mean(name, fields)}"
    for name, field in fields.items():
        if field.required and name not in given.fields and given.count != 0:
            yield f"{key}.fields.{name}: not mapped, and it has no default. Give it a column or a value."


def map_inputs(interface: ModelInterface, mapping: Mapping, compilation: Compilation) -> Inputs:
    """Raises with everything that is unmapped or wrong, a line each."""
    if problems := list(unmapped(interface, mapping)):
        raise UserError("\n".join(problems))
    scenario = compilation.manifest.scenario
    agents: dict[str, _MappedAgents] = {}
    data: dict[str, Any] = {}
    for layer in interface.layers:
        if (given := mapping.layers.get(layer.name)) is None:
            continue
        try:
            if layer.kind == "agents":
                agents[layer.name] = source = _MappedAgents(layer, given, compilation, mapping.seed)
                source.block(0, min(source.count, 100))
            else:
                data[layer.name] = _data(layer, given, compilation, mapping.seed)
        except UserError as error:
            problems.append(error.message)
    if problems:
        raise UserError("\n".join(problems))
    parameters = dict(mapping.parameters)
    for field in interface.parameters:
        if (value := parameters.get(field.name)) is not None:
            stored = storable(np.array([value], object if isinstance(value, str) else None), field, lambda _: "").item()
            parameters[field.name] = field.choices[stored] if field.choices else stored
    return Inputs(
        grid=compilation.manifest.grid,
        clock=scenario.clock,
        seed=mapping.seed,
        crs=scenario.crs,
        mask=compilation.mask(),
        parameters=parameters,
        agents=agents,
        data=data,
        output={
            name: LayerOutput(each.every, None if each.fields is None else tuple(each.fields))
            for name, each in mapping.output.items()
        },
    )


def _for_all_rows(expression: str, table: CompiledTable, seed: int, key: str) -> Values:
    return evaluate(parse(expression), Context(table.attributes, table.places.num_rows, _generator(seed, key)))


def _rows(key: str, given: LayerMapping, compilation: Compilation, seed: int) -> CompiledTable:
    with _at(f"{key}.from"):
        table = compilation.table(given.source or "")
    if given.where is None:
        return table
    with _at(f"{key}.where"):
        kept = truth(_for_all_rows(given.where, table, seed, f"{key}.where")).copy()
    attributes = table.attributes.filter(kept) if table.attributes.num_columns else table.attributes
    return CompiledTable(table.source, attributes, table.places.filter(kept))


class _MappedAgents:
    """An AgentSource. Rows without positions are scattered like a count."""

    def __init__(self, layer: PublishedLayer, given: LayerMapping, compilation: Compilation, seed: int) -> None:
        self._key, self._seed = f"layers.{layer.name}", seed
        self._table = None if given.source is None else _rows(self._key, given, compilation, seed)
        self.count: int = (given.count or 0) if self._table is None else self._table.places.num_rows
        self._scatter = None
        if self._table is None or "x" not in self._table.places.column_names:
            with _at(f"{self._key}.density"):
                density = compilation.mask() if given.density is None else compilation.raster(given.density)
                self._scatter = Scatter(self.count, compilation.manifest.grid, density, _generator(seed, self._key))
        elif given.density is not None:
            raise UserError(f"{self._key}.density: the rows have positions of their own. Remove it.")
        self._fields = []
        for field in layer.fields:
            if field.name in given.fields:
                with _at(f"{self._key}.fields.{field.name}"):
                    self._fields.append((field, parse(given.fields[field.name])))

    def block(self, start: int, stop: int) -> Rows:
        table, rows = self._table, Rows()
        if self._scatter:
            rows |= self._scatter.positions(start, stop, _generator(self._seed, f"{self._key}.positions", start))
        elif table:
            rows |= {name: table.places[name][start:stop].to_numpy() for name in ("x", "y")}

        def place(position: int) -> str:
            return f"{table.source}, row {table.places['row'][start + position]}: " if table else ""

        columns = table.attributes[start:stop] if table else pa.table({})
        for field, tree in self._fields:
            key = f"{self._key}.fields.{field.name}"
            with _at(key):
                values = evaluate(tree, Context(columns, stop - start, _generator(self._seed, key, start)))
                rows[field.name] = storable(values, field, place)
        return rows


def _data(layer: PublishedLayer, given: LayerMapping, compilation: Compilation, seed: int) -> object:
    key = f"layers.{layer.name}"
    if layer.kind == "raster":
        with _at(f"{key}.from"):
            return compilation.raster(given.source or "")
    table = _rows(key, given, compilation, seed)
    with _at(f"{key}.value"):
        values = _for_all_rows(given.value or "1", table, seed, f"{key}.value")
        if values.dtype == object:
            raise UserError("this is text, but the layer holds numbers.")
    with _at(key):
        if layer.kind == "series":
            return _readings(table, values.astype(np.float64), compilation.manifest.scenario.clock)
        return _features(table, values.astype(np.float64))


def _features(table: CompiledTable, values: NDArray[np.float64]) -> Features:
    places = table.places
    if "x" not in places.column_names:
        raise UserError(f"{table.source} has no positions. Name its x and y columns.")
    if "wkb" in places.column_names:
        return Features(shapely.from_wkb(places["wkb"].to_numpy()), values)
    return Features(shapely.points(places["x"].to_numpy(), places["y"].to_numpy()), values)


def _readings(table: CompiledTable, values: NDArray[np.float64], clock: Clock) -> Readings:
    places = table.places
    if "time" not in places.column_names:
        raise UserError(f'{table.source} is no time series. Name its column of times, as in time = "date".')
    times, moments = np.unique(places["time"].to_numpy(), return_inverse=True)
    stations, owners = None, np.zeros(len(values), np.int64)
    if "x" in places.column_names:
        stations, owners = np.unique(np.column_stack([places["x"], places["y"]]), axis=0, return_inverse=True)
    _, firsts = np.unique(moments * (owners.max(initial=0) + 1) + owners, return_index=True)
    if len(again := np.setdiff1d(np.arange(len(values)), firsts)):
        place = f"{table.source}, row {places['row'][again[0]]}"
        raise UserError(f"{place} repeats a time. Remove it, or name x and y columns that tell stations apart.")
    known = np.unique(times[moments[~np.isnan(values)]])
    if not len(known):
        raise UserError(f"{table.source} has no readings.")
    slack = np.median(np.diff(known)) * 1.1 if len(known) > 1 else None  # months differ in length
    start, end = np.datetime64(clock.start, "s"), np.datetime64(clock.time(clock.ticks), "s")
    if slack is not None and (known[0] > start + slack or known[-1] < end - slack):
        span = " to ".join(np.datetime_as_string(known[[0, -1]], "s"))
        raise UserError(f"{table.source} covers {span}, not {start} to {end}. Bring more data, or move the scenario.")
    grid = np.full((len(times), 1 if stations is None else len(stations)), np.nan)
    grid[moments, owners] = values
    return Readings(times, grid, stations)
