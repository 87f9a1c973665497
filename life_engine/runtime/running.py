"""A whole run: from its inputs or a checkpoint to its last tick, with results and checkpoints on the way."""

from __future__ import annotations

import time
from dataclasses import dataclass
from pathlib import Path

from life_engine.base.inputs import Inputs
from life_engine.kernels.jit import compile_seconds
from life_engine.results.manifest import MANIFEST, Seconds, Summary
from life_engine.results.planning import plan_results
from life_engine.results.records import checkpoint_ticks, read_manifest
from life_engine.results.writer import drop_chunks_after
from life_engine.runtime.checkpoints import Checkpoint
from life_engine.runtime.loop import UntilFinished, run_loop
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.storing import Saving, StoredResults


@dataclass(frozen=True)
class Checkpointing:
    """When a run writes checkpoints, and which one it starts from.

    Attributes:
        every: Write one once in so many ticks.
        seconds: Also write one whenever so much time has passed since the last.
        resume: Start from the folder's newest checkpoint, or from the beginning if it has none.
        fork: The results of another run, whose newest checkpoint is the start.
    """

    every: int | None = None
    seconds: float | None = None
    resume: bool = False
    fork: Path | None = None


def run(manager: SimulationManager, inputs: Inputs, folder: Path, plan: Checkpointing) -> Summary | None:
    """Run a simulation to its end, and stream its results into a folder. Collective.

    Args:
        manager: The simulation, not yet initialised.
        inputs: Its scenario and data.
        folder: Where the results and checkpoints go.
        plan: When to write checkpoints, and which one to start from.

    Returns:
        How the run ended, or None if it was paused. Resuming a finished run gives its stored summary.
    """
    began, compiled_before = time.perf_counter(), compile_seconds()
    container, cluster = manager.container, manager.cluster
    found = (read_manifest(folder), bool(checkpoint_ticks(folder))) if plan.resume else (None, False)
    stored, resumes = cluster.gather(found)[0]
    if stored and stored.summary:
        return stored.summary
    results = _resume(manager, inputs, folder) if resumes else _begin(manager, inputs, folder, plan)
    ready, compiled_when_ready = time.perf_counter(), compile_seconds()

    saved_at = container.tick if resumes else None
    saving = Saving(manager, results, folder, every=plan.every, seconds=plan.seconds, saved_at=saved_at)
    if not run_loop(manager, [saving, UntilFinished(manager)], [results]):
        return None

    compiled_late = compile_seconds() - compiled_when_ready
    summary = Summary(
        ticks=container.tick,
        seconds=Seconds(
            compile=manager.compile_seconds + compile_seconds() - compiled_before,
            init=ready - began - (compiled_when_ready - compiled_before),
            steps=time.perf_counter() - ready - compiled_late,
        ),
        state_hash=manager.state_hash(),
        agents={name: cluster.total(table.real) for name, table in container.tables.items()},
        indicators=dict(results.indicators),
        work=results.writer.manifest.work,
    )
    results.writer.publish(summary)
    return summary


def _begin(manager: SimulationManager, inputs: Inputs, folder: Path, plan: Checkpointing) -> StoredResults:
    """Sets the world up, or forks it, and stores its first tick."""
    checkpoint = None if plan.fork is None else Checkpoint(plan.fork)
    if checkpoint:
        checkpoint.check(manager.container.world, inputs, fork=True)
    manager.initialise(inputs, checkpoint)
    if plan.resume and manager.cluster.rank == 0:  # an earlier attempt got to no checkpoint
        (folder / MANIFEST).unlink(missing_ok=True)
        drop_chunks_after(folder, -1)
    manager.cluster.gather(None)
    manifest = plan_results(manager.schema, inputs, manager.written_fields(), manager.cluster, manager.container.tick)
    results = StoredResults(manager, folder, manifest)
    results.record(manager.indicators(everything=True), is_last=False)
    results.commit()
    return results


def _resume(manager: SimulationManager, inputs: Inputs, folder: Path) -> StoredResults:
    """Takes the world and the results back to the folder's newest checkpoint."""
    checkpoint, cluster = Checkpoint(folder), manager.cluster
    checkpoint.check(manager.container.world, inputs, fork=False)
    manager.initialise(inputs, checkpoint)
    cluster.gather(None)
    results = StoredResults(manager, folder, checkpoint.record.results.model_copy(update={"ranks": cluster.size}))
    results.writer.publish()  # first, so that no reader looks for the chunks that go
    if cluster.rank == 0:
        drop_chunks_after(folder, manager.container.tick)
    cluster.gather(None)
    return results
