"""Recognises a last row that holds the totals of a table, and is not one of its rows."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc

_LABEL = re.compile(
    r"(?i)((grand |sub|annual |overall )?totals?|totale|totaal|total général|sum|summe|suma|soma|gesamt(summe)?"
    r"|insgesamt|mean|average)( \(.*\))?:?"
)
_FEWEST_ROWS = 3  # with fewer above it, a row may equal their sum by chance


class LastRow:
    """Follows one pass over a table. `number` is that of the last row so far."""

    def __init__(self) -> None:
        self.number, self._count = 0, 0
        self._texts: Sequence[str] = ()
        self._values: dict[str, object] = {}
        self._sums: Counter[str] = Counter()

    def add(self, columns: Mapping[str, pa.Array], number: int, texts: Sequence[str]) -> None:
        """Take in a batch of typed `columns`, whose last row has the `number` and is written as `texts`."""
        self.number, self._texts = number, [each.strip() for each in texts]
        self._count += len(next(iter(columns.values())))
        for name, column in columns.items():
            is_number = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
            self._values[name] = column[-1].as_py() if is_number else None
            self._sums[name] += (pc.sum(column).as_py() or 0) if is_number else 0

    def why_totals(self) -> str | None:
        """What shows that the last row holds totals, in words that follow its number. None if nothing does."""
        if self._count > 1 and _LABEL.fullmatch(label := next(filter(None, self._texts[:3]), "")):
            return f'says "{label}"'
        filled = [(name, value) for (name, value), text in zip(self._values.items(), self._texts, strict=True) if text]
        if self._count <= _FEWEST_ROWS or self._texts[0] or not any(value for _, value in filled):
            return None
        are_sums = all(
            isinstance(value, int | float) and math.isclose(2 * value, self._sums[name], rel_tol=1e-4)
            for name, value in filled
        )
        return "holds only the sums of the rows above" if are_sums else None
