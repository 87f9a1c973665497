"""The ways in which a column can be written. Each turns text `cells` into values, with null where they do not fit."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deimos.cells.times import Detail, parse_time
from deimos.options import DateOrder

CODE = r"^[+-]?0[0-9]+$|^[+-]?[0-9]{19,}$"  # digits that a number would not keep
_TRUE, _FALSE = ["true", "yes", "wahr", "vrai", "verdadero"], ["false", "no", "falsch", "faux", "falso"]


class Spelling(Protocol):
    """One way to write a column's values, such as numbers with a decimal comma."""

    def read_fast(self, cells: pa.Array) -> pa.Array | None:
        """The values if all cells are clean, which is the usual case. Otherwise None, and `read` must be used."""

    def read(self, cells: pa.Array) -> pa.Array:
        """The values, with null for each cell that does not fit. The cells must be trimmed, and missing ones null."""


def _any_starts_with_zero(cells: pa.Array) -> bool:
    """Also catches 0x1F, which Arrow would take for 31."""
    offsets = np.frombuffer(cells.buffers()[1], np.int32)[cells.offset : cells.offset + len(cells) + 1]
    longer = offsets[:-1][np.diff(offsets) > 1]
    return bool(len(longer) and (np.frombuffer(cells.buffers()[2], np.uint8)[longer] == ord("0")).any())


def _is_wide(cells: pa.Array) -> bool:
    """Whether any has the full-width digits of East Asian keyboards."""
    return bool(pc.any(pc.match_substring_regex(cells, "[\uff10-\uff19]")).as_py())


@dataclass(frozen=True)
class Number:
    """Numbers with the mark `decimal`, which is "." or ",". They are int64 if `whole`, else float64."""

    decimal: str
    whole: bool

    def read_fast(self, cells: pa.Array) -> pa.Array | None:
        """The values if all cells are plain finite numbers with no thousands separators, else None."""
        with contextlib.suppress(pa.ArrowInvalid):
            if self.whole:
                return None if _any_starts_with_zero(cells) else cells.cast(pa.int64())
            if self.decimal == ",":
                if pc.any(pc.match_substring(cells, ".")).as_py():
                    return None
                cells = pc.replace_substring(cells, ",", ".")
            values = cells.cast(pa.float64())
            return values if pc.all(pc.is_finite(values)).as_py() else None
        return None

    def read(self, cells: pa.Array) -> pa.Array:
        """The values, or null. Thousands separators, full-width digits and accounting negatives are understood."""
        point, group = (r"\.", ",") if self.decimal == "." else (",", r"\.")
        marks = f"[{group} '\u2019\xa0\u202f\u2009]"
        digits = f"([0-9]+|[1-9][0-9]{{0,2}}({marks}[0-9]{{3}})+|[1-9][0-9]?({group}[0-9]{{2}})+{group}[0-9]{{3}})"
        pattern = digits if self.whole else f"({digits}({point}[0-9]*)?|{point}[0-9]+)([eE][+-]?[0-9]+)?"
        cells = pc.replace_substring_regex(
            pc.utf8_normalize(cells, "NFKC") if _is_wide(cells) else cells, "^[\u2212\u2013]", "-"
        )
        cells = pc.replace_substring_regex(
            cells, r"^\(([0-9.,]+)\)$|^([0-9]*[.,][0-9.,]+)-$", r"-\1\2"
        )  # as in accounts
        fits = pc.match_substring_regex(cells, f"^[+-]?{pattern}$")
        plain = pc.replace_substring_regex(cells, rf"^\+|{marks}", "")
        if self.whole:
            fits = pc.and_not(fits, pc.match_substring_regex(plain, CODE))
            return pc.if_else(fits, plain, None).cast(pa.int64())
        values = pc.if_else(fits, pc.replace_substring(plain, ",", "."), None).cast(pa.float64())
        return pc.if_else(pc.is_finite(values), values, None)


@dataclass(frozen=True)
class Boolean:
    """Truth values: true and false in several languages, or yes and no, in any letter case."""

    def read_fast(self, cells: pa.Array) -> pa.Array | None:
        """The values if every filled cell is a truth value, else None."""
        values = self.read(cells)
        return values if values.null_count == cells.null_count else None

    def read(self, cells: pa.Array) -> pa.Array:
        """The values, with null for any other word."""
        return pc.less(pc.index_in(pc.ascii_lower(cells), pa.array(_TRUE + _FALSE)), len(_TRUE))


@dataclass(frozen=True)
class Time:
    """Dates or times. `order` and `bare` are as for `parse_time`, and `detail` decides the Arrow type."""

    order: DateOrder
    detail: Detail
    bare: bool

    @property
    def _type(self) -> pa.DataType:
        return pa.date32() if self.detail == "date" else pa.timestamp("ms", "UTC" if self.detail == "zoned" else None)

    def read_fast(self, cells: pa.Array) -> pa.Array | None:
        """The values if all cells are in ISO 8601 form, else None."""
        with contextlib.suppress(pa.ArrowInvalid):
            if not pc.any(pc.starts_with(cells, "0000")).as_py():  # a year that Python's dates do not have
                return cells.cast(self._type)
        return None

    def _one(self, text: str) -> datetime | None:
        found = parse_time(text, self.order, bare=self.bare)
        return found[0] if found and (found[1] == self.detail or (found[1], self.detail) == ("date", "local")) else None

    def read(self, cells: pa.Array) -> pa.Array:
        """The values, with null for a cell of another detail. Among local times, a date alone is its midnight."""
        coded = cells.dictionary_encode()
        moments = pa.array([self._one(text) for text in coded.dictionary.to_pylist()], pa.timestamp("us"))
        return moments.cast(self._type, safe=False).take(coded.indices)


@dataclass(frozen=True)
class Empty:
    """A column in which no value has been seen."""

    def read_fast(self, cells: pa.Array) -> pa.Array | None:
        """Nulls if all cells are null, else None."""
        return self.read(cells) if cells.null_count == len(cells) else None

    def read(self, cells: pa.Array) -> pa.Array:
        """Null for every cell, so that any filled cell counts as one that does not fit."""
        return pa.nulls(len(cells), pa.float64())
