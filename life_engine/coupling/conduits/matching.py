"""Joins the ports that a coupling file names, chooses each conduit's filters, and refuses what does not fit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from life_engine.base.durations import duration_of
from life_engine.base.errors import ModelError, UserError, did_you_mean
from life_engine.base.units import conversion
from life_engine.coupling.clients import wire
from life_engine.coupling.conduits.filters import Filters, load_function
from life_engine.coupling.description.declarations import Array, Declarations
from life_engine.coupling.description.definition import ConduitTable, Definition
from life_engine.coupling.description.scales import End, Scale


@dataclass(frozen=True)
class Conduit:
    """A checked connection from one outlet to one inlet, with its filters and its buffer in messages."""

    sender: End
    receiver: End
    buffer: int
    filters: Filters
    labels: list[str]  # the filters in words; none if messages pass unchanged


@dataclass
class Joined:
    """All that a coupling file connects to ports: conduits, data layers and recorded results."""

    conduits: list[Conduit] = field(default_factory=list)
    data: list[tuple[str, End]] = field(default_factory=list)  # a published layer, and an inlet that it feeds
    results: dict[str, End] = field(default_factory=dict)


class Joiner:
    """Checks a coupling file against what its kernels declare.

    Args:
        definition: The coupling file's contents.
        path: The coupling file, for messages and to find the user's filters.
        declared: What each kernel declares, by its name.
        scales: The scale of each kernel, by its name.
    """

    def __init__(
        self,
        definition: Definition,
        path: Path,
        declared: Mapping[str, Declarations],
        scales: Mapping[str, Scale],
    ) -> None:
        self._definition, self._path, self._declared, self._scales = definition, path, declared, scales
        self._problems: list[str] = []

    def join(self, scenario: Scale | None) -> Joined:
        """Join the ports. If `scenario` is None, shapes and scales are not compared.

        This runs the files of the user's filters. Raises one ModelError that lists every problem, a line each.
        """
        definition, joined = self._definition, Joined()
        for table in definition.conduits:
            for to in table.to:
                with self._at(f"conduit {table.source} -> {to}"):
                    ends = self._end("outlet", table.source), self._end("inlet", to)
                    joined.conduits.append(self._conduit(table, *ends, scaled=scenario is not None))
        for name, data in definition.data.items():
            with self._at(f"data.{name}"):
                ends_fed = [self._fed(to, data.kind) for to in data.to]
                if len({end.port.unit for end in ends_fed}) > 1:
                    raise UserError("its inlets have different units. Give each a layer of its own.")
                joined.data += [(name, end) for end in ends_fed]
        for name, result in definition.results.items():
            with self._at(f"results.{name}"):
                if name in ("tick", "time"):
                    raise UserError("results already have a column of this name. Rename it.")
                joined.results[name] = self._end("outlet", result.source)
        for kernel in definition.kernels:
            self._problems += (
                f"{self._path.name}, kernels.{kernel}: {each}" for each in self._kernel_problems(kernel, scenario)
            )
        if self._problems:
            raise ModelError("\n".join(self._problems))
        return joined

    @contextmanager
    def _at(self, place: str) -> Iterator[None]:
        try:
            yield
        except UserError as error:
            self._problems.append(f"{self._path.name}, {place}: {error.message}")

    def _end(self, direction: str, endpoint: str) -> End:
        kernel, _, name = endpoint.partition(".")
        if kernel not in self._declared:
            raise UserError(f'there is no kernel "{kernel}".{did_you_mean(kernel, self._declared)}')
        declared = self._declared[kernel]
        if port := declared.port(direction, name):
            return End(kernel, port, self._scales[kernel])
        if any(port.name == name for port in declared.ports):
            raise UserError(f"{endpoint} is not an {direction}. A conduit leads from an outlet to an inlet.")
        others = (port.name for port in declared.ports if port.direction == direction)
        raise UserError(f'{kernel} has no {direction} "{name}".{did_you_mean(name, others)}')

    def _fed(self, endpoint: str, kind: str) -> End:
        end = self._end("inlet", endpoint)
        is_field = len(end.port.shape) == 2 and (end.grid or end.port.cell_size)
        if not end.port.type.startswith("float") or not (is_field or (kind == "series" and not end.port.shape)):
            takes = "a field" if kind == "raster" else "a field or one number"
            raise UserError(
                f"{end} is {end.port.type} of shape {end.port.shape}, but a {kind} fills {takes} of floats."
            )
        return end

    def _kernel_problems(self, kernel: str, scenario: Scale | None) -> Iterator[str]:
        scale = self._scales[kernel]
        named = {direction: Counter(self._definition.endpoints(direction)) for direction in ("inlet", "outlet")}
        for port in self._declared[kernel].ports:
            end = End(kernel, port, scale)
            count = named[port.direction][str(end)]
            if not count and self._definition.kernels[kernel].source:  # a model's ports are all optional
                remedy = "Add a conduit or data to it" if port.direction == "inlet" else "Add a conduit or a result"
                yield f"the {port.direction} {end} is not connected. {remedy}."
            elif count > 1 and port.direction == "inlet":
                yield f"the inlet {end} has {count} senders. Keep one."
            if scenario and (mismatch := end.mismatch()):
                yield mismatch
        if scenario and scale.step * scale.steps != scenario.step * scenario.steps:
            period = duration_of(scenario.step * scenario.steps)
            yield f"the scenario's {period} are not a whole number of its steps of {duration_of(scale.step)}."

    def _conduit(self, table: ConduitTable, sender: End, receiver: End, *, scaled: bool) -> Conduit:
        for function in table.filters:
            load_function(self._path.parent, function)
        given, wanted = _after_functions(table, sender), receiver.port
        sent, passed, received = (Array(name="", type=p.type, shape=p.shape) for p in (sender.port, given.port, wanted))
        filters = Filters(sent=sent, functions=table.filters, given=passed, received=received, initial=table.initial)
        labels = [function.rpartition(":")[2] for function in table.filters]
        if given.port.unit != wanted.unit:
            if not (given.port.unit and wanted.unit):
                bare, other = (given, receiver) if wanted.unit else (receiver, given)
                raise UserError(f'{other} is in "{other.port.unit}", but {bare} has no unit. Declare it.')
            filters.factor, filters.offset = conversion(given.port.unit, wanted.unit)
            labels += [f"{given.port.unit} to {wanted.unit}"] * filters.computes
        pers = {given.port.per, wanted.per} - {"any"} or {""}
        if len(pers) > 1:
            raise UserError(
                f"{given} is {_per_text(given)}, but {receiver} is {_per_text(receiver)}. Declare the same."
            )
        if scaled:
            labels += _fit_space(table, given, receiver, filters, amounts="cell" in min(pers))
            labels += _fit_time(table, given, receiver, filters, amounts="step" in min(pers))
        fractions = filters.computes and not wanted.type.startswith("float")
        if not table.cast and (fractions or not np.can_cast(given.port.type, wanted.type)):
            what = "the filters give fractions" if fractions else f"{given} is {given.port.type}"
            raise UserError(f"{what}, but {receiver} is {wanted.type}. Change a type, or allow it with cast = true.")
        labels += [f"{given.port.type} to {wanted.type}"] * (given.port.type != wanted.type)
        labels += [] if table.initial is None else [f"starts at {table.initial:g}"]
        return Conduit(sender, receiver, table.buffer, filters, labels)


def _per_text(end: End) -> str:
    return f"an amount per {end.port.per.replace(',', ' and ')}" if end.port.per else "a level"


def _after_functions(table: ConduitTable, sender: End) -> End:
    changes, grid = table.gives.model_dump(exclude_none=True), sender.grid or sender.scale.grid
    if not table.filters and changes.keys() - {"unit"}:
        raise UserError("gives states the type or shape that filters give, and there are none. Remove it.")
    if table.gives.shape is not None:
        changes["shape"] = tuple(getattr(grid, side) if isinstance(side, str) else side for side in table.gives.shape)
    if (port := sender.port.model_copy(update=changes)).size > wire.MAX_MESSAGE_BYTES:
        raise UserError(f"gives has {port.size:,} bytes, and a message at most {wire.MAX_MESSAGE_BYTES:,}.")
    return replace(sender, port=port)


def _fit_space(table: ConduitTable, sender: End, receiver: End, filters: Filters, *, amounts: bool) -> list[str]:
    source, target, sent, wanted = sender.grid, receiver.grid, sender.port.shape, receiver.port.shape
    if not sent and target and receiver.port.per == "any" and not amounts:  # one number for a model's whole layer
        return ["the same in every cell"]
    if sent != wanted and not (source and target and sent[:-2] == wanted[:-2]):
        raise UserError(f"{sender} has the shape {sent}, but {receiver} has {wanted}. Change one, or add a filter.")
    if not (source and target) or source == target:
        return []
    if table.space is None and target.cell_size < source.cell_size and not amounts:
        raise UserError(
            f"{sender} has cells of {source.cell_size:g}, and {receiver} finer ones of {target.cell_size:g}. "
            'Choose space = "conservative" or "interpolate".'
        )
    filters.space, filters.grids, filters.per_cell = table.space or "conservative", (source, target), amounts
    return [f"{filters.space} from cells of {source.cell_size:g} to {target.cell_size:g}"]


def _fit_time(table: ConduitTable, sender: End, receiver: End, filters: Filters, *, amounts: bool) -> list[str]:
    if (ratio := receiver.period / sender.period) == 1:
        return []
    sent, wanted = duration_of(sender.period), duration_of(receiver.period)
    if table.time is None and ratio < 1 and not amounts:
        raise UserError(
            f'{sender} has a message each {sent}, and {receiver} needs one each {wanted}. Choose time = "hold" or '
            '"interpolate".'
        )
    filters.time, filters.ratio = table.time or ("sum" if amounts else "average"), ratio
    return [f"{filters.time} from {sent} to {wanted}"]
