"""Joins a column of dates and a column of times of day, as stations' loggers write them."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from deimos.cells.times import since_midnight
from life_engine.errors import UserError


class NoClock(UserError):
    def __init__(self, position: int, text: str) -> None:
        super().__init__(f'"{text[:40]}" is no time of day. Write it as in 13:30, or as a whole hour.')
        self.position = position


def joined(dates: pa.Array, clocks: pa.Array) -> pa.Array:
    """Missing where either is."""
    texts = clocks.cast(pa.string()).dictionary_encode()
    spans = [since_midnight(text) for text in texts.dictionary.to_pylist()]
    if None in spans:
        wrong = spans.index(None)
        raise NoClock(pc.index(texts.indices, wrong).as_py(), texts.dictionary[wrong].as_py())
    days = pc.floor_temporal(dates, unit="day").cast(pa.timestamp("ms", getattr(dates.type, "tz", None)))
    return pc.add(days, pa.array(spans, pa.duration("ms")).take(texts.indices))
