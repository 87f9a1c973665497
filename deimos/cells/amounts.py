"""Numbers that have their unit beside them in each cell, such as 1.5 mm."""

from __future__ import annotations

import functools
import re
from collections import Counter
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from deimos.cells.spellings import Number
from life_engine.base.errors import UserError
from life_engine.base.units import conversion, is_known

_PARTS = (
    r"^(?P<number>[+\-\x{2212}]?[0-9.,' ]*[0-9](?:[eE][+-]?[0-9]+)?)[\s\x{a0}\x{202f}]*(?P<unit>(?:[\pL%°‰].{0,30})?)$"
)
_SHORT_UNITS = {
    "m",
    "g",
    "t",
    "l",
    "L",
    "s",
    "h",
    "%",
    "K",
    "‰",
}  # any other single letter is more likely part of a code
_NOT_UNITS = re.compile(r"(?i)st|nd|rd|th|[ap]m|°|° ?[nsew]")  # of 1st, 7 pm, and angles


def _parts(cells: pa.Array) -> tuple[pa.Array, pa.Array]:
    found = pc.extract_regex(cells, _PARTS)
    return pc.struct_field(found, "number"), pc.struct_field(found, "unit")


@functools.lru_cache(1024)
def _conversion(unit: str, wanted: str) -> tuple[float | None, float | None]:
    try:
        return conversion(unit or wanted, wanted)
    except UserError:
        return None, None


def usual_unit(sample: pa.Array) -> str | None:
    """The commonest unit in the cells of `sample`, if they are numbers with units that convert to it. Else None."""
    units = Counter(filter(None, _parts(sample)[1].to_pylist()))
    if not units:
        return None
    unit = units.most_common(1)[0][0]
    if (len(unit) == 1 and unit not in _SHORT_UNITS) or _NOT_UNITS.fullmatch(unit) or not is_known(unit):
        return None
    fitting = sum(count for each, count in units.items() if _conversion(each, unit)[0] is not None)
    return unit if fitting * 10 >= units.total() * 9 else None


@dataclass(frozen=True)
class Amount:
    """Numbers with the mark `decimal`, in `unit`. A cell with another unit is converted, and one with none is in it."""

    decimal: str
    unit: str

    def read_fast(self, cells: pa.Array) -> pa.Array | None:
        """None, since `read` is the only way to read such `cells`."""
        return None

    def read(self, cells: pa.Array) -> pa.Array:
        """The values of `cells`, with null for one that is no number, or whose unit measures something else."""
        numbers, units = _parts(cells)
        coded = units.dictionary_encode()
        pairs = [_conversion(each, self.unit) for each in coded.dictionary.to_pylist()]
        factors, offsets = (
            pa.array([pair[part] for pair in pairs], pa.float64()).take(coded.indices) for part in (0, 1)
        )
        return pc.add(pc.multiply(Number(self.decimal, False).read(numbers), factors), offsets)
