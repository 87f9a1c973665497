"""The means of all that an experiment's runs recorded, over its replicates. Runs are read one seed at a time."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from exploration.experiments.cells import CellMap
from exploration.experiments.design import LAST_TICK
from exploration.experiments.statistics import RunningMean
from exploration.residents.messages import Outcome
from exploration.space import Floats
from services.experiments.reader import ExperimentReader

_MOST_TICKS = 100_000  # of a line. More are thinned evenly


class PairedMeans:
    """The mean of an array in each variant, and the mean of its difference from the baseline on the same seed.

    Attributes:
        own: By the variant's number. One with no finished run is missing.
        differences: The same, without the baseline.
    """

    def __init__(self) -> None:
        self.own: dict[int, RunningMean] = {}
        self.differences: dict[int, RunningMean] = {}

    def add(self, arrays: Mapping[int, Floats]) -> None:
        """Add the `arrays` of one seed, by the variant's number. They all have one shape."""
        for variant, values in arrays.items():
            self.own.setdefault(variant, RunningMean(values.shape)).add(values)
            if variant and 0 in arrays:
                with np.errstate(all="ignore"):
                    self.differences.setdefault(variant, RunningMean(values.shape)).add(values - arrays[0])


@dataclass
class LineMeans:
    """A number indicator at some `ticks`."""

    ticks: NDArray[np.int64]
    means: PairedMeans = field(default_factory=PairedMeans)


@dataclass
class HistogramMeans:
    """A histogram at the end. `edges` is None if they differ between runs, so that the counts have no mean."""

    edges: Floats | None
    means: PairedMeans = field(default_factory=PairedMeans)


@dataclass
class MapMeans:
    """A map at the end. `first` is that of the first run, and says what it shows. Maps of other sizes are left out."""

    first: CellMap
    means: PairedMeans = field(default_factory=PairedMeans)


def _histogram(outcome: Outcome, name: str) -> tuple[Floats, Floats] | None:
    """The edges and counts of an indicator, if it is a sound histogram. A model's code wrote it."""
    if isinstance(value := outcome.final.get(name), dict):
        with suppress(KeyError, TypeError, ValueError):
            edges, counts = np.array(value["edges"], np.float64), np.array(value["counts"], np.float64)
            if counts.ndim == 1 and counts.size and edges.shape == (len(counts) + 1,):
                return edges, counts
    return None


class Means:
    """All means of the experiment that `reader` reads, each kind by name.

    Attributes:
        lines: Of the indicators that are numbers.
        histograms: Of those that are histograms.
        maps: Of grids, of agents' fields, and of where agents are.
        last_tick: The latest at which a run ended.
    """

    def __init__(self, reader: ExperimentReader) -> None:
        self.lines: dict[str, LineMeans] = {}
        self.histograms: dict[str, HistogramMeans] = {}
        self.maps: dict[str, MapMeans] = {}
        self.last_tick = max((run.last_tick or 0 for own in reader.runs for run in own), default=0)
        self.last_tick = min(self.last_tick, reader.clock.ticks)
        for _, outcomes in reader.outcomes():
            self._add_lines(outcomes)
            self._add_histograms(outcomes)
            self._add_maps(outcomes)

    def _add_lines(self, outcomes: Mapping[int, Outcome]) -> None:
        for name, first in next(iter(outcomes.values())).series.items():
            if name == LAST_TICK:
                continue
            if name not in self.lines:
                every = first.every * max(1, -(-self.last_tick // (first.every * _MOST_TICKS)))
                self.lines[name] = LineMeans(np.append(np.arange(0, self.last_tick, every), self.last_tick))
            line = self.lines[name]
            line.means.add({n: each.series[name].at(line.ticks) for n, each in outcomes.items() if name in each.series})

    def _add_histograms(self, outcomes: Mapping[int, Outcome]) -> None:
        for name in next(iter(outcomes.values())).final:
            if not (found := {n: one for n, each in outcomes.items() if (one := _histogram(each, name))}):
                continue
            kept = self.histograms.setdefault(name, HistogramMeans(next(iter(found.values()))[0]))
            if kept.edges is not None and all(np.array_equal(edges, kept.edges) for edges, _ in found.values()):
                kept.means.add({variant: counts for variant, (_, counts) in found.items()})
            else:
                kept.edges = None

    def _add_maps(self, outcomes: Mapping[int, Outcome]) -> None:
        for name, first in next(iter(outcomes.values())).maps.items():
            kept = self.maps.setdefault(name, MapMeans(first))
            cells = {variant: each.maps[name].cells for variant, each in outcomes.items() if name in each.maps}
            kept.means.add(
                {n: each for n, each in cells.items() if each.shape == (kept.first.height, kept.first.width)}
            )
