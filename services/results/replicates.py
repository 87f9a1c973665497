"""Finds the replicates of a run at the moment that a panel shows, and takes the mean of what they give."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from exploration.experiments.statistics import RunningMean
from life_engine.base.errors import UserError
from life_engine.results.reader import Results
from services.results.drawing import RunAtTick
from services.results.scanning import Floats


def replicates_at(run: RunAtTick, stored_tick: Callable[[Results, int | None], int]) -> list[tuple[Results, int]]:
    """The results of `run` and its replicates, each with the tick at which it has stored what a panel shows.

    `stored_tick` gives that tick, at or before the given one. A replicate that has finished earlier counts with its
    last state. One that has not got so far, or has not stored this, is left out.
    """
    own = stored_tick(run.results, run.tick)
    found = [(run.results, own)]
    for results in (each for each in run.run.replicates if each.folder != run.results.folder):
        with suppress(UserError):
            if (tick := stored_tick(results, own)) == own or (results.manifest.summary and tick < own):
                found.append((results, tick))
    return found


def mean_of(arrays: Iterable[Floats]) -> RunningMean:
    """The mean of `arrays`, which have one shape and of which there is at least one. They are taken one at a time."""
    first, rest = next(each := iter(arrays)), each
    (mean := RunningMean(first.shape)).add(first)
    for values in rest:
        mean.add(values)
    return mean


def replicates_note(runs: Sequence[RunAtTick], counts: Sequence[int], *, has_interval: bool = True) -> str:
    """What a panel says if it shows so many replicates of each of `runs` as `counts` has. "" if none has several.

    `has_interval` says whether it draws the interval of their mean.
    """
    told = dict.fromkeys(
        f"{count:,}" + f" of {total:,}" * (count < total)
        for run, count in zip(runs, counts, strict=True)
        if (total := len(run.run.members)) > 1
    )
    return f"Mean{' and 95 % interval' * has_interval} of {' and '.join(told)} replicates" if max(counts) > 1 else ""
