"""A whole run: from its inputs or a checkpoint to its last tick, with results and checkpoints on the way."""

from __future__ import annotations

import shutil
import time
from dataclasses import dataclass
from pathlib import Path

from life_engine.base.errors import UserError
from life_engine.base.inputs import Inputs
from life_engine.modelling.start_only import start_only_parameters
from life_engine.native.machine_code import compile_seconds
from life_engine.results.manifest import (
    CHECKPOINT,
    CHECKPOINTS,
    MANIFEST,
    UNSAVED_STATE,
    RunWarning,
    Seconds,
    Summary,
)
from life_engine.results.planning import plan_results
from life_engine.results.records import checkpoint_ticks, read_manifest
from life_engine.results.writer import drop_chunks_after
from life_engine.runtime.checkpoints import Checkpoint
from life_engine.runtime.loop import UntilFinished, run_loop
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.storing import Saving, StoredResults
from life_engine.runtime.unsaved_state import UnsavedState, missing_from, warn_of


@dataclass(frozen=True)
class Checkpointing:
    """When a run writes checkpoints, and which one it starts from.

    Attributes:
        every: Write one once in so many ticks.
        seconds: Also write one whenever so much time has passed since the last.
        resume: Start from the folder's newest checkpoint, or from the beginning if it has none, or if the model has
            changed state that the checkpoint lacks.
        fork: The results of another run, whose newest checkpoint is the start.
        fork_tick: The tick of another of that run's checkpoints, to start from that one.
        stop_at: Write one at this tick, and pause. If the run ends there, it finishes, and keeps the checkpoint.
    """

    every: int | None = None
    seconds: float | None = None
    resume: bool = False
    fork: Path | None = None
    fork_tick: int | None = None
    stop_at: int | None = None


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
    if manager.cluster is manager.launched:
        return _run(manager, inputs, folder, plan)
    summary = _run(manager, inputs, folder, plan) if manager.launched.rank == 0 else None
    return manager.launched.gather(summary)[0]  # the other ranks only wait


def _run(manager: SimulationManager, inputs: Inputs, folder: Path, plan: Checkpointing) -> Summary | None:
    began, compiled_before = time.perf_counter(), compile_seconds()
    container, cluster = manager.container, manager.cluster
    found = (read_manifest(folder), bool(checkpoint_ticks(folder))) if plan.resume else (None, False)
    stored, resumes = cluster.gather(found)[0]
    if stored and stored.summary:
        return stored.summary
    resumes = resumes and _can_resume(manager, inputs, folder, plan)
    unsaved = UnsavedState(manager)  # before any `setup`, which a resumed run does not repeat
    results = _resume(manager, inputs, folder) if resumes else _begin(manager, inputs, folder, plan)
    ready, compiled_when_ready = time.perf_counter(), compile_seconds()

    saved_at = container.tick if resumes else None
    saving = Saving(
        manager,
        results,
        folder,
        unsaved,
        every=plan.every,
        seconds=plan.seconds,
        saved_at=saved_at,
        stop_at=plan.stop_at,
    )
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
        links=_link_counts(manager),
        indicators=dict(results.indicators),
        work=results.writer.manifest.work,
        notice=manager.notice,
        warnings=results.writer.manifest.warnings,
    )
    results.writer.publish(summary)
    if container.tick == plan.stop_at:
        saving.save()  # after the summary, so that no run is resumed from its last tick
    return summary


def _link_counts(manager: SimulationManager) -> dict[str, int]:
    return {name: links.count for name, links in manager.container.world.shown_links.items()}


def _can_resume(manager: SimulationManager, inputs: Inputs, folder: Path, plan: Checkpointing) -> bool:
    """Whether the newest checkpoint has all of the model's state. If not, only a new start gives the right result."""
    checkpoint = Checkpoint(folder)
    if not (missing := missing_from(checkpoint)):
        return True
    checkpoint.check(manager.container.world, inputs, fork=False)
    first_tick = checkpoint.record.results.first_tick
    if first_tick != (Checkpoint(plan.fork, plan.fork_tick).record.tick if plan.fork else 0):
        raise UserError(
            f"The checkpoint lacks {missing}, which the model keeps outside its fields, so the run must begin again "
            f"at tick {first_tick}. Give it the same --fork as at first, with its checkpoint of that tick."
        )
    warn_of(manager, missing, f"The run begins again at tick {first_tick}, to give the same result as with no break.")
    return False


def _begin(manager: SimulationManager, inputs: Inputs, folder: Path, plan: Checkpointing) -> StoredResults:
    """Sets the world up, or forks it, and stores its first tick."""
    checkpoint = None if plan.fork is None else Checkpoint(plan.fork, plan.fork_tick)
    doubts = []
    if checkpoint:
        checkpoint.check(manager.container.world, inputs, fork=True)
        if missing := missing_from(checkpoint):
            message = warn_of(manager, missing, "This fork starts without it, so its results may be wrong.")
            doubts.append(RunWarning(code=UNSAVED_STATE, message=message))
    manager.initialise(inputs, checkpoint)
    if plan.resume and manager.cluster.rank == 0:  # an earlier attempt got to no checkpoint that can be used
        for tick in checkpoint_ticks(folder):  # the oldest first, since a later attempt would trust only the newest
            (folder / CHECKPOINTS / str(tick) / CHECKPOINT).unlink()
            shutil.rmtree(folder / CHECKPOINTS / str(tick))
        (folder / MANIFEST).unlink(missing_ok=True)
        drop_chunks_after(folder, -1)
    manager.cluster.gather(None)
    written, tick = manager.written_fields(), manager.container.tick
    manifest = plan_results(manager.schema, inputs, written, manager.cluster, tick, _link_counts(manager))
    manifest.warnings += doubts
    results = StoredResults(manager, folder, manifest)
    if checkpoint:
        _warn_of_idle_changes(manager, checkpoint, results)
    results.record(manager.indicators(everything=True), is_last=False)
    results.commit()
    return results


def _warn_of_idle_changes(manager: SimulationManager, origin: Checkpoint, results: StoredResults) -> None:
    changed = origin.changed_parameters(manager.container.world, manager.inputs)
    for name in sorted(changed and changed.intersection(start_only_parameters(manager.schema))):
        message = (
            f'The parameter "{name}" acts only at the start of a run, so changing it does nothing in this fork. '
            "Start a new run to see its effect."
        )
        results.writer.warn(RunWarning(code="start_only", message=message, name=name))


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
