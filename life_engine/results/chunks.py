"""Writes one Parquet file of a results folder."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq


def write_chunk(path: Path, schema: pa.Schema, groups: Iterable[pa.Table], **options: object) -> None:
    """Write a Parquet file so that readers never see a part of it.

    Args:
        path: Where it goes.
        schema: Its columns.
        groups: Its rows, one table at a time.
        **options: Further options for PyArrow's ParquetWriter.
    """
    partial = path.with_name(f".{path.name}")
    categories = [field.name for field in schema if pa.types.is_dictionary(field.type)]
    with pq.ParquetWriter(partial, schema, use_dictionary=["tick", "time", *categories], **options) as writer:
        for group in groups:
            writer.write_table(group)
    partial.replace(path)
