"""A sheet or file with a row for each station, and how the ids among the readings find their rows in it."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

import pyarrow as pa

from deimos.content import Batch, Table
from deimos.names import match_name, tidy
from life_engine.base.errors import UserError


def _key(text: str) -> str:
    """A spreadsheet drops the zeros of 007 in one sheet and not in another."""
    return re.sub(r"^0+(?=\d+$)", "", tidy(text).casefold())


def quoted_list(names: Sequence[str]) -> str:
    """The first five `names` in quotes, and the number of the rest, for a message."""
    return ", ".join(f'"{name[:40]}"' for name in names[:5]) + (f" and {len(names) - 5:,} more" * (len(names) > 5))


class Register:
    """The stations in `table`, held in memory. `layer` is the name of their sheet or file."""

    def __init__(self, table: Table, layer: str) -> None:
        batches = table.read(list)
        self.layer, self.crs, self._file = layer, table.crs, table.name
        self.columns = {name: pa.concat_arrays([each.columns[name] for each in batches]) for name in batches[0].columns}
        self._wkb = None if batches[0].wkb is None else pa.concat_arrays([each.wkb for each in batches])
        self._rows = [row for batch in batches for row in batch.rows.tolist()]
        self.findings = [  # their remedies would change how the readings are read
            each.model_copy(update={"message": f'In "{layer}": {each.message}', "remedies": []})
            for each in table.findings
        ]

    def _matches(self, column: str, ids: Collection[str]) -> dict[str, list[int]]:
        texts, alike = self.columns[column].cast(pa.string()).to_pylist(), defaultdict(list)
        for position, text in enumerate(texts):
            if text is not None:
                alike[_key(text)].append(position)
        found = {each: alike[_key(each)] for each in ids if _key(each) in alike}
        return {each: [at for at in rows if texts[at] == each] or rows for each, rows in found.items()}

    def find(self, ids: Collection[str], column: str | None) -> dict[str, int]:
        """The position in the register of each of the `ids` that it lists.

        The ids are looked up in the column named like `column`, or else in the column that has most of them. Raises
        UserError if none is listed, one is listed twice, or two columns fit equally well but disagree.
        """
        same = match_name(column, self.columns) if column else None
        matches = {name: self._matches(name, ids) for name in ([same] if same else self.columns)}
        best = max(matches, key=lambda name: len(matches[name]), default="")
        if not matches.get(best):
            place = f'"{same}" in "{self.layer}"' if same else f'"{self.layer}"'
            advice = "Use the same ids in both" + ", or correct station_id" * bool(column)
            raise UserError(f"{self._file}: {place} lists none of {quoted_list(list(ids))}. {advice}.")
        for name, other in matches.items():
            if len(other) == len(matches[best]) and other != matches[best]:
                advice = f'Name the right one "{column}".' if column else "Remove the other."
                raise UserError(f'{self._file}: "{best}" and "{name}" in "{self.layer}" both fit the ids. {advice}')
        for each, positions in matches[best].items():
            if len(positions) > 1:
                rows = " and ".join(str(self._rows[position]) for position in positions[:2])
                raise UserError(f'{self._file}: "{self.layer}" lists "{each}" in rows {rows}. Keep one.')
        return {each: positions[0] for each, positions in matches[best].items()}

    def add_to(self, batch: Batch, positions: pa.Array, key: str | None) -> Batch:
        """Add to `batch`, in place, the columns and geometries of the stations at `positions`. Return the batch.

        The column `key`, which holds the ids, is not added again. Any other name that both have is written as in "Name
        (Stations)".
        """
        own = list(batch.columns)
        for name, column in self.columns.items():
            if not (key and match_name(key, [name])):
                batch.columns[f"{name} ({self.layer})" if match_name(name, own) else name] = column.take(positions)
        if self._wkb is not None:
            batch.wkb = self._wkb.take(positions)
        return batch
