"""Runs a trial on a worker: a runner compiles the draft and runs it briefly, and the outcome is stored."""

from __future__ import annotations

import logging
import math
from pathlib import Path

from sqlalchemy import update

from deimos.compiler import compile_datasets
from life_engine.base.errors import UserError
from life_engine.behaviour.run_files import LOG_HEADER
from life_engine.coupling.description.definition import coupling_file
from life_engine.results.reader import Results
from life_engine.results.records import is_own_file
from services.models.sources import Draft
from services.models.tasks import draft_copy
from services.plans.simconfigs import Recipe
from services.platform import Platform
from services.runners.runner import LOG, Runner, Workplace, run_to_end
from services.tables.models import ModelVersion, Trial
from services.trials.service import Course, Outcome
from services.trials.synthetic_inputs import generate_inputs
from shuttle.coupled.package import Package
from shuttle.interface import ModelInterface
from shuttle.job import Failure, Job, read_interface

_TIMEOUT_SECONDS = 300
_LOG_BYTES = 1 << 14


def try_model(platform: Platform, runner: Runner, trial_id: str) -> None:
    """Have `runner` run the trial `trial_id`, and commit it as passed or failed in the database of `platform`.

    It blocks until the trial ends or times out. A trial that is no longer waiting is skipped.
    """
    this = update(Trial).where(Trial.id == trial_id)
    with platform.session() as session, platform.files.scratch() as scratch:
        trial = session.scalar(this.where(Trial.state == "waiting").values(state="running").returning(Trial))
        if trial is None:
            return  # deleted, or another worker has it
        draft = Draft.model_validate(trial.draft)
        base = session.get(ModelVersion, draft.base_id) if draft.base_id else None
        session.commit()
        workplace = Workplace(scratch / "engine", scratch / "compiled")
        workplace.folder.mkdir()
        interface, outcome, failure = None, Outcome(), None
        try:
            model = draft_copy(platform.files, draft, base, workplace.folder / "model")
            interface = read_interface(_try_job(runner, Job(model=model, out=workplace.folder / "check"), workplace))
            if trial.ticks:
                job = _short_job(platform, trial, interface, model, workplace.folder / "results", scratch)
                outcome = _outcome(Results(_try_job(runner, job, workplace)))
        except UserError as error:
            failure = Failure(message=error.message, trace=error.trace)
        except Exception as error:
            logging.getLogger(__name__).exception("Trial %s failed in the worker.", trial_id)
            failure = Failure(message=f"The worker failed with {type(error).__name__}. The server's log says more.")
        outcome.log = _log(workplace.folder)
        session.execute(
            this.values(
                state="failed" if failure else "passed",
                interface=interface and interface.model_dump(mode="json"),
                failure=failure and failure.model_dump(),
                outcome=outcome.model_dump(mode="json"),
            )
        )
        session.commit()


def _try_job(runner: Runner, job: Job, workplace: Workplace) -> Path:
    too_slow = f"The trial took over {_TIMEOUT_SECONDS} s. Look for an endless loop, or use less data."
    run_to_end(runner, job, workplace, _TIMEOUT_SECONDS, too_slow)
    return job.out


def _short_job(
    platform: Platform, trial: Trial, interface: ModelInterface, model: Path, out: Path, scratch: Path
) -> Job:
    if trial.recipe is None:
        scenario, sources, mapping = generate_inputs(interface, trial.ticks, scratch)
        if not mapping.layers and (path := coupling_file(model)) and (own := Package(path).file.scenario):
            scenario = own.model_copy(update={"end": own.clock.time(min(trial.ticks, own.clock.ticks))})
        compilation = compile_datasets(scenario, sources, scratch / "compilations")
    else:
        recipe = Recipe.model_validate(trial.recipe)
        clock = recipe.scenario.clock
        recipe.scenario = recipe.scenario.model_copy(update={"end": clock.time(min(trial.ticks, clock.ticks))})
        mapping = recipe.mapping
        compilation, _ = recipe.compiled_for(mapping, platform.files, scratch / "compilations")
    no_inputs = LOG_HEADER if mapping.behaviour.used else None  # so that it waits for nobody, and keeps no pace
    return Job(model=model, out=out, compilation=compilation.folder, mapping=mapping, replay=no_inputs)


def _outcome(results: Results) -> Outcome:
    if (summary := results.manifest.summary) is None:
        raise UserError("The model ended the trial early. Remove what makes it exit.")
    table = results.indicators()
    courses = [
        Course(
            name=each.name,
            unit=each.unit,
            values=[
                v if isinstance(v, int | float) and math.isfinite(v) else None for v in table[each.name].to_pylist()
            ],
        )
        for each in results.manifest.indicators
        if not each.histogram and not getattr(each, "grid", False)
    ]
    return Outcome(ticks=summary.ticks, agents=summary.agents, indicators=courses)


def _log(folder: Path) -> str:
    if not is_own_file(folder / LOG, folder):
        return ""
    with (folder / LOG).open("rb") as file:
        file.seek(max(0, (folder / LOG).stat().st_size - _LOG_BYTES))
        return file.read(_LOG_BYTES).decode(errors="replace").replace("\x00", "")
