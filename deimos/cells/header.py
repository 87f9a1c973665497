"""What the first rows of a table say about the rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

Records = Sequence[Sequence[str]]


@dataclass
class Header:
    """A table's column names, and where its data begins."""

    names: list[str]
    skipped: int  # the rows before the data
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)  # of stations that have a column each
