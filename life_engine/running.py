"""A whole run: from its inputs or a checkpoint to its last tick, with results and checkpoints on the way."""

from __future__ import annotations

import time
from dataclasses import dataclass
from pathlib import Path

from life_engine import checkpoints
from life_engine.compiler.jit import compile_seconds
from life_engine.inputs import Inputs
from life_engine.manager import SimulationManager, Turn
from life_engine.results.manifest import MANIFEST, Seconds, Summary
from life_engine.results.records import checkpoint_ticks, read_manifest
from life_engine.results.writer import ResultWriter, drop_chunks_after, plan_results


@dataclass(frozen=True)
class Checkpointing:
    every: int | None = None  # ticks
    seconds: float | None = None
    resume: bool = False  # from the folder's newest checkpoint, or from the start if it has none
    fork: Path | None = None  # the results of another run, whose newest checkpoint is the start


def run(manager: SimulationManager, inputs: Inputs, folder: Path, plan: Checkpointing) -> Summary | None:
    """Stream results into a folder. Returns None if the run was paused. Collective."""
    began, compiled_before = time.perf_counter(), compile_seconds()
    container, cluster = manager.container, manager.cluster
    stored, resumable = cluster.gather(
        (read_manifest(folder), checkpoint_ticks(folder)) if plan.resume else (None, [])
    )[0]
    if stored and stored.summary:
        return stored.summary
    source = folder if resumable else plan.fork
    checkpoint = None if source is None else checkpoints.Checkpoint(source)
    if checkpoint:
        checkpoint.check(container, inputs, fork=not resumable)
    manager.initialise(inputs, checkpoint)
    if plan.resume and cluster.rank == 0 and not resumable:
        (folder / MANIFEST).unlink(missing_ok=True)
        drop_chunks_after(folder, -1)
    cluster.gather(None)
    if checkpoint and resumable:
        planned = checkpoint.record.results.model_copy(update={"ranks": cluster.size})
    else:
        planned = plan_results(manager.schema, inputs, manager.written_fields(), cluster, container.tick)
    writer = ResultWriter(folder, planned, manager.schema, inputs, container.tables, cluster, manager.raster)
    if resumable:
        writer.publish()  # first, so that no reader looks for the chunks that go
        if cluster.rank == 0:
            drop_chunks_after(folder, container.tick)
        cluster.gather(None)
    else:
        writer.record(container.tick, manager.indicators(everything=True), last=False)
        writer.commit()
    ready, compiled_when_ready = time.perf_counter(), compile_seconds()

    last, saved_at = False, container.tick if resumable else None
    while not last:
        if (turn := manager.turn()) is Turn.STEP:
            manager.step()
            last = container.tick == inputs.clock.ticks or manager.finished()
            indicators = manager.indicators(everything=last)
            writer.record(container.tick, indicators, last=last)
        elif last := turn is Turn.END:
            indicators = manager.indicators(everything=True)
            writer.end(container.tick)
        chunk, timely, pause = writer.due(plan.seconds)
        regular = turn is Turn.STEP and plan.every is not None and container.tick % plan.every == 0
        save = not last and container.tick != saved_at and (timely or pause or regular)
        if chunk or save or last:
            writer.commit()
        if save:
            checkpoints.save(container, inputs, folder, writer.secure(), manager.extras())
            saved_at = container.tick
        if pause and not last:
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
        indicators=indicators,
        work=planned.work,
    )
    writer.publish(summary)
    return summary
