"""Says what differs between two versions of a dataset."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from deimos.description import ColumnFacts, Description
from deimos.findings import Report
from deimos.importing import ImportedTable, imported
from deimos.sources import Source

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Version = tuple[Source, Description | None]  # None if the file cannot be read


class Difference(Report):
    """One fact that differs. `before` or `after` is null where that version does not have it."""

    what: str
    before: str | None
    after: str | None


def differences(before: Version, after: Version, store: Path) -> list[Difference]:
    """What differs between the versions `before` and `after`. `store` is the folder that keeps parsed tables.

    Tables are also compared row by row, in the columns that both have. Only a hash of each row is held in memory.
    """
    old, new = dict(_facts(*before)), dict(_facts(*after))
    if before[1] is None or after[1] is None:  # all that one of them lacks would be noise
        old, new = ({what: facts.get(what, "yes") for what in ("File", "Can be read")} for facts in (old, new))
    found = [Difference(what=what, before=old.get(what), after=new.get(what)) for what in {**old, **new}]
    found = [each for each in found if each.before != each.after]
    if before[1] and after[1] and before[1].rows and after[1].rows:
        lost, gained = _unmatched_rows(before[0], after[0], store)
        if lost or gained:
            found.append(Difference(what="Rows that the other version lacks", before=f"{lost:,}", after=f"{gained:,}"))
    return found


def _text(value: object) -> str:
    return f"{value:,.10g}" if isinstance(value, float) else f"{value:,}" if type(value) is int else str(value)


def _column(column: ColumnFacts) -> str:
    parts = [column.type + (f" in {column.unit}" if column.unit else "")]
    if column.min is not None:
        parts.append(f"{_text(column.min)} to {_text(column.max)}")
    return "; ".join(parts + [f"{column.missing:,} empty"] * bool(column.missing))


def _facts(source: Source, content: Description | None) -> Iterator[tuple[str, str]]:
    yield "File", source.path.name
    if content is None:
        yield "Can be read", "no"
        return
    yield from _facts_of_content(content)
    for name, layer in (content.layers or {}).items():
        yield from ((f'{what} of "{name}"', fact) for what, fact in _facts_of_content(layer))


def _facts_of_content(content: Description) -> Iterator[tuple[str, str]]:
    facts = {
        "Kind": content.kind,
        "Coordinate system": content.crs and content.crs[:100],
        "Extent": content.bounds and ", ".join(f"{each:.8g}" for each in content.bounds),
        "Period": content.period and " to ".join(each.isoformat(" ") for each in content.period),
        "Rows": content.rows,
        "Cells": content.width and f"{content.width:,} by {content.height:,}",
        "Cell size": content.cell_size and " by ".join(map(_text, content.cell_size)),
        "Bands": content.bands,
        "Times": content.frames,
        "Unit": content.unit,
        "Cells with data": content.valid_cells,
        "Least value": content.min,
        "Greatest value": content.max,
        "Mean value": content.mean,
    }
    yield from ((what, _text(fact)) for what, fact in facts.items() if fact is not None)
    yield from ((f'Column "{column.name}"', _column(column)) for column in content.columns or ())


def _unmatched_rows(before: Source, after: Source, store: Path) -> tuple[int, int]:
    """How many rows only the first table has, and how many only the second. A changed row counts for both."""
    import numpy as np

    with imported(before, store) as old, imported(after, store) as new:
        assert isinstance(old, ImportedTable)
        assert isinstance(new, ImportedTable)
        shared = [name for name in old.description.fields or () if name in (new.description.fields or ())]
        placed = all(table.description.bounds and not table.options.x for table in (old, new))
        if not shared and not placed:
            return 0, 0
        (first, times), (second, other_times) = (
            np.unique(_row_hashes(table, shared, placed), return_counts=True) for table in (old, new)
        )
    _, here, there = np.intersect1d(first, second, assume_unique=True, return_indices=True)
    matched = int(np.minimum(times[here], other_times[there]).sum())
    return int(times.sum()) - matched, int(other_times.sum()) - matched


def _row_hashes(table: ImportedTable, columns: list[str], with_places: bool) -> NDArray[np.uint64]:
    import numpy as np
    import pyarrow as pa
    from pandas import DataFrame
    from pandas.util import hash_pandas_object

    from deimos.stored_rows import read_pieces

    def comparable(column: pa.Array) -> pa.Array:
        """One decimal in a new version makes a column of integers one of numbers, and its other rows stay the same."""
        return column.cast(pa.float64(), safe=False) if pa.types.is_integer(column.type) else column

    hashes, geometry = [], ("x", "y", "wkb") if with_places else ()
    for attributes, places in read_pieces(table.stem):
        arrays = [
            *(comparable(attributes[name]) for name in columns),
            *(places[name] for name in geometry if name in places.schema.names),
        ]
        frame = DataFrame({number: array.to_pandas() for number, array in enumerate(arrays)})
        hashes.append(hash_pandas_object(frame, index=False).to_numpy())
    return np.concatenate(hashes)
