"""Aggregates a tick's agents into what a chart shows. Answers are cached, since a live dashboard asks again.

Do not change a returned array: the cache shares it. `agents` selects the rows, `measure` says what is computed for each
bin, and `value` is an expression of the mapping language.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from life_engine.base.errors import UserError
from life_engine.base.scenario import Grid
from services.results.panels import Statistic
from services.results.scanning import Floats, Formula, Selection, even_sample, floats
from services.results.zones import Zones, cell_numbers

MOST_GROUPS = 60
OTHER_TEXTS = object()  # the key of the group that holds the rarest texts. No value of an expression equals it
SCATTER_POINTS = 1500
_KEPT = 128
_KEPT_SMALL = 4096  # of answers of a few numbers, which a panel asks for once for each replicate

Places = tuple[NDArray[np.intp], NDArray[np.intp] | None]  # bins, and the row of each where they are not one to one


@dataclass(frozen=True)
class Measure:
    """A count of agents, or the sum or mean of the expression `value` over them."""

    statistic: Statistic
    value: str | None


def _tally(
    agents: Selection, measure: Measure, columns: set[str], bins: int, place: Callable[[pa.RecordBatch], Places]
) -> Floats:
    """The statistic of each bin. Values that are not finite are left out, and the mean of nothing is NaN."""
    value = agents.formula(measure.value) if measure.value and measure.statistic != "count" else None
    counts, sums = np.zeros(bins), np.zeros(bins)
    for rows in agents.batches(columns | (value.columns if value else set())):
        numbers, which = place(rows)
        if value:
            weights = value.numbers(rows) if which is None else value.numbers(rows)[which]
            if not (finite := np.isfinite(weights)).all():
                numbers, weights = numbers[finite], weights[finite]
            sums += np.bincount(numbers, weights, bins)
        counts += np.bincount(numbers, minlength=bins)
    with np.errstate(invalid="ignore"):
        return {"count": counts, "sum": sums, "mean": sums / counts}[measure.statistic]


@lru_cache(_KEPT)
def stored_rows(agents: Selection) -> int:
    """How many agents are stored at the selection's tick, before its condition and box are applied."""
    return agents.stored_rows()


@lru_cache(_KEPT)
def has_any(agents: Selection) -> bool:
    """Whether any agent is selected."""
    return any(True for _ in agents.batches(()))


@lru_cache(_KEPT)
def count_without_value(agents: Selection, value: str) -> int:
    """For how many agents the expression `value` is NaN."""
    formula = agents.formula(value)
    return sum(int(np.isnan(formula.numbers(rows)).sum()) for rows in agents.batches(formula.columns))


@lru_cache(_KEPT)
def by_cell(agents: Selection, measure: Measure, grid: Grid) -> Floats:
    """The measure in each cell of `grid`, as rows and columns with the north row first."""

    def place(rows: pa.RecordBatch) -> Places:
        return cell_numbers(grid, floats(rows, "x"), floats(rows, "y")), None

    return _tally(agents, measure, {"x", "y"}, grid.width * grid.height, place).reshape(grid.height, grid.width)


@lru_cache(_KEPT)
def by_zone(agents: Selection, measure: Measure, zones: Zones) -> Floats:
    """The measure in each of `zones`, in their order. An agent counts in every zone that contains it."""
    locate = zones.locator()
    return _tally(
        agents, measure, {"x", "y"}, len(zones.names), lambda rows: locate(floats(rows, "x"), floats(rows, "y"))
    )


@lru_cache(_KEPT_SMALL)
def by_group(agents: Selection, measure: Measure, against: str) -> dict[Any, float]:
    """The measure for each value of the expression `against`. Missing values are left out.

    Raises UserError if there are more than MOST_GROUPS values, unless `against` is a text field.
    """
    formula = agents.formula(against)
    if formula.reads_text and against in formula.columns:
        return _by_text(agents, measure, formula)
    groups: dict[Any, int] = {}

    def place(rows: pa.RecordBatch) -> Places:
        coded = formula.groups(rows)
        names = [None if name != name else name for name in coded.dictionary[: MOST_GROUPS + 1].to_pylist()]
        numbers = [groups.setdefault(name, len(groups)) for name in names]
        if len(groups) > MOST_GROUPS or len(coded.dictionary) > MOST_GROUPS:
            raise UserError(f'"{against[:80]}" has over {MOST_GROUPS} values, too many for bars. Use a histogram.')
        return np.array(numbers)[coded.indices.to_numpy()], None

    totals = _tally(agents, measure, formula.columns, MOST_GROUPS, place)
    return {name: float(totals[number]) for name, number in groups.items() if name is not None}


def _by_text(agents: Selection, measure: Measure, field: Formula) -> dict[Any, float]:
    """A text field can have a value for each agent, such as a name. The rarest then share the group OTHER_TEXTS."""
    counts: Counter[str] = Counter()
    for rows in agents.batches(field.columns):
        coded = field.groups(rows)
        counts.update(dict(zip(coded.dictionary.to_pylist(), np.bincount(coded.indices).tolist(), strict=True)))
    room = MOST_GROUPS if len(counts) <= MOST_GROUPS else MOST_GROUPS - 1
    names = sorted(heapq.nsmallest(room, counts, key=lambda text: (-counts[text], text)))

    def place(rows: pa.RecordBatch) -> Places:
        coded = field.groups(rows)
        numbers = pc.index_in(coded.dictionary, pa.array(names, pa.string())).fill_null(len(names))
        return numbers.take(coded.indices).to_numpy(), None

    totals = _tally(agents, measure, field.columns, MOST_GROUPS, place).tolist()
    keys = names if len(names) == len(counts) else [*names, OTHER_TEXTS]
    return dict(zip(keys, totals, strict=False))


@dataclass(frozen=True)
class Extent:
    """The lowest and highest of some values."""

    low: float
    high: float
    whole: bool  # whether all values are whole numbers


@lru_cache(_KEPT_SMALL)
def extent(agents: Selection, value: str) -> Extent:
    """The extent of the agents' finite values. If there are none, `low` is above `high`."""
    formula, low, high, whole = agents.formula(value), math.inf, -math.inf, True
    for rows in agents.batches(formula.columns):
        numbers = formula.numbers(rows)
        if not (finite := np.isfinite(numbers)).all():
            numbers = numbers[finite]
        low, high = numbers.min(initial=low), numbers.max(initial=high)
        whole = whole and bool((numbers == np.floor(numbers)).all())
    return Extent(float(low), float(high), whole)


@dataclass(frozen=True)
class Bins:
    """A histogram's bins, all of one width. Each includes its lower edge, but not its upper edge."""

    start: float
    width: float
    count: int

    @classmethod
    def covering(cls, extents: list[Extent], wanted: int) -> Bins:
        """About `wanted` bins with round edges that cover all `extents`. For whole numbers, the least width is 1."""
        low, high = min(each.low for each in extents), max(each.high for each in extents)
        if low > high:
            return cls(0.0, 1.0, 1)
        rough = max(high / wanted - low / wanted, max(abs(low), abs(high)) * 1e-9) if high > low else abs(low) / 10
        rough = max(rough or 1.0, 1.0 if all(each.whole for each in extents) else 1e-300)
        power = 10.0 ** math.floor(math.log10(rough))
        width = next(step * power for step in (1, 2, 5, 10) if step * power >= rough * 0.75)
        first = math.floor(low / width)
        return cls(first * width, width, math.floor(high / width) - first + 1)

    @property
    def edges(self) -> Floats:
        """The `count + 1` edges, in rising order."""
        return self.start + self.width * np.arange(self.count + 1, dtype=np.float64)


@lru_cache(_KEPT_SMALL)
def by_bin(agents: Selection, value: str, bins: Bins) -> Floats:
    """How many agents have their value in each of `bins`. Values that are not finite are left out."""
    formula, first = agents.formula(value), round(bins.start / bins.width)

    def place(rows: pa.RecordBatch) -> Places:
        numbers = formula.numbers(rows)
        if not (finite := np.isfinite(numbers)).all():
            numbers = numbers[finite]
        scaled = numbers / bins.width
        scaled -= first - 1e-9  # 0.3 / 0.1 is just under 3
        return scaled.astype(np.intp).clip(0, bins.count - 1), None

    return _tally(agents, Measure("count", None), formula.columns, bins.count, place)


@lru_cache(_KEPT)
def pairs(agents: Selection, x: str, y: str, budget: int = SCATTER_POINTS) -> tuple[Floats, Floats, int]:
    """The expressions `x` and `y` for an even sample of at most `budget` agents, and the number of all agents."""
    across, up = agents.formula(x), agents.formula(y)
    rows, total = even_sample(agents.batches({"id"} | across.columns | up.columns), budget)
    return (np.empty(0), np.empty(0), 0) if rows is None else (across.numbers(rows), up.numbers(rows), total)
