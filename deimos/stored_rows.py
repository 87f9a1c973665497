"""Rows on disk, as two Arrow files of equal batches: the user's columns (attributes), and those of DEIMOS (places).

The places are `row`, the number in the original, and where they apply `x`, `y`, `wkb`, `time` and others. `stem` is
the path of both files without their endings.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

import pyarrow as pa

Piece = tuple[pa.RecordBatch, pa.RecordBatch]  # attributes and places
_ENDINGS = (".attributes.arrow", ".places.arrow")


def write_rows(stem: Path, pieces: Iterable[Piece]) -> None:
    """Write `pieces`, replacing any earlier files. There must be at least one, and all must have the same columns."""
    with ExitStack() as stack:
        writers: list[pa.ipc.RecordBatchFileWriter] = []
        for piece in pieces:
            for ending, batch in zip(_ENDINGS[len(writers) :], piece, strict=False):
                file = stack.enter_context(pa.OSFile(f"{stem}{ending}", "wb"))
                writers.append(stack.enter_context(pa.ipc.new_file(file, batch.schema)))
            for writer, batch in zip(writers, piece, strict=True):
                writer.write_batch(batch)


def read_pieces(stem: Path) -> Iterator[Piece]:
    """Read the pieces one at a time, so that memory does not grow with the rows."""
    with pa.OSFile(f"{stem}{_ENDINGS[0]}") as first, pa.OSFile(f"{stem}{_ENDINGS[1]}") as second:
        attributes, places = pa.ipc.open_file(first), pa.ipc.open_file(second)
        for number in range(places.num_record_batches):
            yield attributes.get_batch(number), places.get_batch(number)


def map_rows(stem: Path) -> tuple[pa.Table, pa.Table]:
    """The attributes and places, memory-mapped: only what is used is read, and the processes of one host share it."""
    attributes, places = (pa.ipc.open_file(pa.memory_map(f"{stem}{ending}")).read_all() for ending in _ENDINGS)
    return attributes, places
