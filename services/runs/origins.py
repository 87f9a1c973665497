"""Gives a fork the checkpoint that it starts from, as a copy of its own, so that it outlives the run it came from.

Where that run has no checkpoint at the fork's tick, a *lead-in* makes one: the fork's worker runs it again up to that
tick, from the nearest checkpoint before, or else from its start. So no run pays for forks that nobody makes.

    origin/                the fork's checkpoint, once there is one
    lead-in/plan.json      what to run again, and whether it came out the same
    lead-in/origin/        the first checkpoint of the run that is run again, if that is a fork too
    lead-in/results/       the lead-in's own results and checkpoints, until it is done
"""

from __future__ import annotations

import shutil
from collections.abc import Callable
from pathlib import Path

from pydantic import BaseModel

from deimos.compiler import stored_compilation
from deimos.findings import Finding, warning
from life_engine.base.errors import UserError
from life_engine.base.files import write_whole
from life_engine.results.manifest import MANIFEST, PAUSE
from life_engine.results.reader import Results
from life_engine.results.records import checkpoint_ticks
from services.errors import Conflict
from services.files import Files
from services.plans.simconfigs import Recipe
from services.runners.runner import Runner, Workplace, note
from services.runs.folders import LEAD_IN, ORIGIN, RESULTS, copy_checkpoint
from services.runs.progress import Progress
from services.tables.runs import SimulationRun
from shuttle.job import FAILURE, Job, read_failure

_PLAN = "plan.json"
_POLL_SECONDS = 0.25


class LeadIn(BaseModel):
    """A run that is to be run again up to `tick`, and what it had stored there."""

    recipe: Recipe
    compilation: str | None
    replay: str | None  # the log of the inputs that it took
    tick: int
    expected: dict[str, str]
    difference: str = ""  # set once it is done, if it came out otherwise


def stored_at(results: Path, tick: int) -> dict[str, str]:
    """What tells the state at `tick` in the folder `results`, by name: its numbers, and at the end its state hash."""
    stored = Results(results)
    numbers = [each.name for each in stored.manifest.indicators if not (each.histogram or each.grid)]
    rows = stored.indicators(tick).slice(0, 1).to_pylist()
    found = {f'"{name}"': repr(row[name]) for row in rows for name in numbers if row.get(name) is not None}
    summary = stored.manifest.summary
    return found | ({"the state hash": summary.state_hash} if summary and summary.ticks == tick else {})


def _keep_checkpoint(source: Path, tick: int, target: Path) -> None:
    try:
        copy_checkpoint(source, tick, target)
        if checkpoint_ticks(target):  # an engine removes the record first, so no file was missed
            return
    except FileNotFoundError:
        pass
    raise Conflict("The run is just writing a new checkpoint. Try again in a moment.")


def _copy_origin(source: Path, target: Path) -> None:
    for tick in checkpoint_ticks(source / ORIGIN)[-1:]:
        _keep_checkpoint(source / ORIGIN, tick, target / ORIGIN)


def from_checkpoint(source: Path, tick: int, target: Path) -> int:
    """Give the fork's folder `target` the checkpoint of `tick` from the run's folder `source`. Returns that tick."""
    _keep_checkpoint(source / RESULTS, tick, target / ORIGIN)
    return tick


def from_lead_in(source: Path, plan: LeadIn, target: Path) -> int:
    """Give the fork's folder `target` all it needs for the `plan`, from the run's folder `source`. Returns its tick."""
    (target / LEAD_IN).mkdir(parents=True)
    _copy_origin(source, target / LEAD_IN)
    for tick in [each for each in checkpoint_ticks(source / RESULTS) if each < plan.tick][-1:]:
        _keep_checkpoint(source / RESULTS, tick, target / LEAD_IN / RESULTS)
    write_whole(target / LEAD_IN / _PLAN, plan.model_dump_json())
    return plan.tick


def from_same_origin(source: Path, tick: int, target: Path) -> int:
    """Let the folder `target` start where the fork in `source` does, which is at `tick`. Returns that tick."""
    if (source / LEAD_IN / _PLAN).exists():
        (target / LEAD_IN).mkdir(parents=True)
        shutil.copyfile(source / LEAD_IN / _PLAN, target / LEAD_IN / _PLAN)
        _copy_origin(source / LEAD_IN, target / LEAD_IN)
    _copy_origin(source, target)
    return tick


def _job_of(plan: LeadIn, fork: Job, folder: Path, files: Files) -> Job:
    recipe = plan.recipe
    kept = stored_compilation(plan.compilation, files.compilations)
    for name in (FAILURE, PAUSE, MANIFEST):  # of an earlier attempt, which this one resumes
        (folder / RESULTS / name).unlink(missing_ok=True)
    changes = {
        "out": folder / RESULTS,
        "compilation": (kept or recipe.compiled_for(recipe.mapping, files)[0]).folder,
        "begun_with": plan.compilation,
        "mapping": recipe.mapping,
        "fork": folder / ORIGIN if (folder / ORIGIN).exists() else None,
        "replay": plan.replay or ("" if recipe.mapping.behaviour.used else None),  # a replay waits for no clock
        "stop_at": plan.tick,
    }
    return fork.model_copy(update=changes)


def _run(run: SimulationRun, job: Job, runner: Runner, workplace: Workplace, report: Callable[[], None]) -> None:
    progress, engine = Progress(run, workplace.resources, job.out), runner.start(job, workplace)
    try:
        while (code := engine.poll(_POLL_SECONDS)) is None:
            report()
            progress.poll()
            progress.check_limits()
    finally:
        engine.stop()
    run.seconds = progress.seconds
    if code or job.stop_at not in checkpoint_ticks(job.out):
        failure = read_failure(job.out, code) if code else None
        cause = failure.message if failure else "It ended earlier this time. Does the model repeat itself?"
        message = f"The run that is forked could not be run again up to tick {job.stop_at:,}. {cause}"
        raise UserError(message, failure.trace if failure else "")


def complete(
    run: SimulationRun, job: Job, runner: Runner, workplace: Workplace, files: Files, report: Callable[[], None]
) -> list[Finding]:
    """Carry out a run's lead-in, if it has one that is not done. It blocks until the run has its checkpoint.

    Args:
        run: The run that a worker has claimed. The time that the lead-in takes is added to its `seconds`.
        job: The run's own job, whose model and ranks the lead-in shares.
        runner: Starts the engine.
        workplace: The run's folder and resources.
        files: The data folder.
        report: Called several times a second. It raises to stop the lead-in, which a later attempt then resumes.

    Returns:
        A warning if the lead-in did not come out as the run that it repeats.

    Raises:
        UserError: If the lead-in fails, or runs out of time.
    """
    folder, origin = workplace.folder / LEAD_IN, workplace.folder / ORIGIN
    if not (folder / _PLAN).exists():
        return []
    plan = LeadIn.model_validate_json((folder / _PLAN).read_bytes())
    if not checkpoint_ticks(origin):
        note(workplace.folder, f"Running the run that is forked again, up to tick {plan.tick}.")
        _run(run, _job_of(plan, job, folder, files), runner, workplace, report)
        found = stored_at(folder / RESULTS, plan.tick)
        differing = (name for name, value in plan.expected.items() if found.get(name, value) != value)
        if name := next(differing, None):
            plan.difference = f"{name} was {found[name]} at tick {plan.tick:,}, and not {plan.expected[name]}"
            write_whole(folder / _PLAN, plan.model_dump_json())
        shutil.rmtree(origin, ignore_errors=True)
        copy_checkpoint(folder / RESULTS, plan.tick, origin)
    for name in (RESULTS, ORIGIN):
        shutil.rmtree(folder / name, ignore_errors=True)
    message = (
        f"This fork does not start exactly where its origin stood. When that run was run again, {plan.difference}. "
        "The model may use the clock or an unseeded generator, or the processor or a library may have changed."
    )
    return [warning("other_origin", message)] if plan.difference else []
