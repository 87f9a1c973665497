"""The rows that a layer is made from, and expressions over all of them."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from deimos.compilation import Compilation, CompiledTable
from deimos.names import match_name
from deimos.options import SeriesKind
from life_engine.base.errors import UserError
from life_engine.base.expressions.tree import Node
from life_engine.base.expressions.types import Kind
from life_engine.base.units import ambiguity, conversion, is_known, is_rate, unclear_conversion
from life_engine.kernels.portable_numpy import new_generator
from shuttle.interface import PublishedLayer
from shuttle.language.context import Context, Value, as_type
from shuttle.language.evaluation import evaluate
from shuttle.language.syntax import parse, quoted
from shuttle.problems import Problems
from shuttle.simconfig import LayerMapping

_SPELLING = "Text must match exactly, also in letter case."


@dataclass(frozen=True)
class LayerTask:
    """One layer of a model, with what the SimConfig says about it.

    In its methods, `setting` is a key within the layer's mapping, such as "where" or "fields.age", and `text` is the
    expression that it holds.
    """

    layer: PublishedLayer
    given: LayerMapping
    compilation: Compilation
    seed: int
    problems: Problems
    portable: bool = False

    def key(self, setting: str = "") -> str:
        """Return the full key of `setting`, as in "layers.trees.where", or that of the layer if it is empty."""
        return f"layers.{self.layer.name}.{setting}".removesuffix(".")

    def generator(self, setting: str, block: int = 0) -> np.random.Generator:
        """Return the random stream of `setting` for the `block` that begins at this row.

        Each setting and block has its own stream, so that any rank can make any block.
        """
        return new_generator([self.seed, zlib.crc32(self.key(setting).encode()), block], portable=self.portable)

    def over_rows(self, table: CompiledTable, setting: str, text: str, wanted: Kind | None = None) -> Value:
        """Evaluate `text` for all rows of `table`, as the type `wanted` if given. Raise `UserError` if that fails."""
        from life_engine.base.arrays import values_of

        count, places, node = table.places.num_rows, table.places, parse(text)
        x, y = (values_of(places[name]) if name in places.column_names else None for name in "xy")
        names, column = table.attributes.column_names, table.attributes.column
        context = Context(
            count, self.generator(setting), names, column, self.compilation, origin(table), x, y, shapes=table.shapes
        )
        value = evaluate(node, context)
        return as_type(value, wanted, node).for_rows(count) if wanted else value

    def rows(self) -> CompiledTable | None:
        """Return the rows of the layer's dataset that `where` keeps.

        If there is no such dataset, this gives None, and if `where` is wrong, all rows. Both errors are recorded.
        """
        table = None
        with self.problems.at(self.key("from")):
            table = self.compilation.table(self.given.source or "")
        if table is None or self.given.where is None:
            return table
        with self.problems.at(self.key("where")):
            kept = self.over_rows(table, "where", self.given.where, "condition")
            self._warn_about_filter(self.given.where, kept)
            return table.where(kept.data & ~kept.missing)
        return table

    def _warn_about_filter(self, where: str, kept: Value) -> None:
        """Warns of a condition that seems not to choose the rows that were meant."""
        key, known = self.key("where"), kept.data[~np.asarray(kept.missing)]
        if undecided := len(kept.data) - len(known):
            remedy = f"To keep them, write fill({where}, true)."
            self.problems.warn(key, f"{undecided:,} rows are left out because a value is missing. {remedy}")
        if len(kept.data) and not known.any():
            self.problems.warn(key, f"this holds for none of the {len(kept.data):,} rows. {_SPELLING}")
        elif len(known) and known.all():
            self.problems.warn(key, f"this is false for none of the {len(kept.data):,} rows. {_SPELLING}")

    def series(self) -> SeriesKind | None:
        """What the values of a time-series layer are: the same as the columns that they are computed from.

        Raises `UserError` if those differ.
        """
        dataset = self.compilation.dataset(self.given.source or "")
        if not isinstance(said := dataset.options.series, dict):
            return dataset.options.series_of()
        known = [column.name for column in dataset.columns]
        names = (match_name(each, known) for each in _columns_in(parse(self.given.value or "1")))
        if len(kinds := {said[name] for name in names if name in said}) > 1:
            raise UserError(f"it mixes columns of different kinds ({', '.join(sorted(kinds))}). Use a layer for each.")
        return kinds.pop() if kinds else dataset.options.series_of()

    def _unit_of(self, node: Node) -> str | None:
        if node.kind == "call" and node.word == "convert" and len(node.parts) == 3:
            return node.parts[2].word
        datasets = self.compilation.manifest.datasets
        if node.kind == "call" and node.word == "raster" and node.parts and node.parts[0].word in datasets:
            return datasets[node.parts[0].word].unit
        if node.kind != "column" or (dataset := datasets.get(self.given.source or "")) is None:
            return None
        units = {column.name: column.unit for column in dataset.columns}
        return units.get(match_name(node.word, units) or "") if dataset.kind == "table" else dataset.unit

    def check_unit(self, setting: str, text: str, wanted: str, *, is_total: bool = False) -> None:
        """Record an error if `text` needs converting to the unit `wanted`, or a warning if it cannot be converted.

        Only a column, raster() or convert() that stands alone has a known unit. Arithmetic is not checked. If it
        `is_total`, it is an amount for each tick, and so fits a rate such as mm/day if a tick is a day.
        """
        found = self._unit_of(parse(text))
        if not found or not wanted or found == wanted:
            return
        is_old, clock = self.compilation.is_of_first_format, self.compilation.manifest.scenario.clock
        if is_total and is_rate(wanted) and not is_rate(found):
            found += (
                f"/{clock.step_months} month" if clock.step_months else f"/{clock.step_milliseconds / 3.6e6:.15g} h"
            )
        if not is_old and (question := unclear_conversion(found, wanted)):
            whose = "the dataset's" if question == ambiguity(found) else "the model's"
            self.problems.add(
                self.key(setting), f"this is in {found} and the model takes {wanted}, but {whose} unit {question}"
            )
            return
        try:
            if conversion(found, wanted, water=not is_old, guess=is_old) != (1, 0):
                remedy = f"convert({text}, {quoted(found)}, {quoted(wanted)})"
                message = f"this is in {found}, but the model takes {wanted}. Write {remedy}."
                (self.problems.warn if is_old else self.problems.add)(self.key(setting), message)
        except UserError:
            reason = "measure different things" if is_known(found) and is_known(wanted) else "cannot be compared"
            self.problems.warn(self.key(setting), f"this is in {found} and the model takes {wanted}, which {reason}.")


def _columns_in(node: Node) -> Iterator[str]:
    if node.kind == "column":
        yield node.word
    for part in node.parts:
        yield from _columns_in(part)


def origin(table: CompiledTable) -> Callable[[int], str]:
    """Return a function that names a row of `table` by its position, as in "herds.csv, row 14: ", for messages."""
    return lambda position: f"{table.source}, row {table.places['row'][position]}: "
