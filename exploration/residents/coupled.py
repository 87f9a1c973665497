"""Evaluates a coupled model. Its kernels are programs of their own, so each evaluation is a whole run."""

from __future__ import annotations

import math
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa

from exploration.objectives import Series
from exploration.residents.maps import stored_maps
from exploration.residents.messages import Caption, Outcome, Task
from life_engine.base.arrays import floats_of, missing_of, values_of
from life_engine.base.errors import UserError
from life_engine.results.reader import Results
from shuttle.coupled import running
from shuttle.coupled.package import Package
from shuttle.job import Job


def _series(rows: pa.Table, name: str) -> Series:
    due = ~missing_of(rows[name])
    ticks, values = values_of(rows["tick"])[due], np.append(floats_of(rows[name])[due], math.nan)
    every, last = math.gcd(*ticks[:-1].tolist()) or 1, int(ticks[-1]) if len(ticks) else 0
    latest = ticks.searchsorted([*range(0, last, every), last], "right") - 1  # -1 before the first, which is the NaN
    return Series(every=every, last_tick=last, values=values[latest].tolist())


def run_coupled(job: Job, path: Path, task: Task, *, with_maps: bool = False) -> Outcome:
    """Run the coupling file at `path` once, with the mapping of `job` and the parameters and seed of `task`.

    The results go to a temporary folder, and only the indicators are returned, `with_maps` of the grids if asked.
    Raises `UserError` if the run fails.
    """
    mapping = job.mapping.model_copy(update={"seed": task.seed}).with_values(task.parameters)
    with tempfile.TemporaryDirectory(prefix="mars-") as scratch:
        own = job.model_copy(update={"out": Path(scratch), "mapping": mapping})
        if (summary := running.run(Package(path.resolve()), own)) is None:
            raise UserError("The coupled model paused its own run.")
        results = Results(own.out)
        rows = results.indicators().sort_by("tick")
        maps = stored_maps(results, rows) if with_maps else {}
    numbers = {each.name for each in results.manifest.indicators if not (each.histogram or each.grid)}
    return Outcome(
        series={name: _series(rows, name) for name in sorted(numbers)},
        final={
            name: value
            for name, value in summary.model_dump(mode="json")["indicators"].items()
            if name not in {*numbers, *maps}
        },
        maps=maps,
        captions={
            each.name: Caption(unit=each.unit, description=each.description) for each in results.manifest.indicators
        },
        ticks=results.manifest.ticks,
        state_hash=summary.state_hash,
    )
