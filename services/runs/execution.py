"""A worker's part in a run: claims it, compiles its data, and follows its engine to the end."""

from __future__ import annotations

import logging

from sqlalchemy.orm import Session

from deimos.compiler import compile_datasets
from life_engine.errors import UserError
from life_engine.results.reader import read_manifest
from services.database import now
from services.models.checking import working_copy
from services.models.tables import ModelVersion
from services.plans.plans import Resources
from services.plans.simconfigs import Recipe
from services.platform import Platform
from services.runners.runner import Runner, Workplace
from services.runs.lifecycle import RunState, advance
from services.runs.tables import SimulationRun
from shuttle.job import Failure, Job, read_failure

RESULTS = "results"
_REPORT_SECONDS = 0.25


def execute_run(platform: Platform, runner: Runner, run_id: str) -> None:
    with platform.session() as session:
        if not advance(session, run_id, RunState.PREPARING, started_at=now()):
            return  # cancelled, or another worker has it
        try:
            _execute(platform, runner, session, session.get_one(SimulationRun, run_id))
            return
        except UserError as error:
            failure = Failure(message=error.message, trace=error.trace)
        except Exception as error:
            logging.getLogger(__name__).exception("Run %s failed in the worker.", run_id)
            failure = Failure(message=f"The worker failed with {type(error).__name__}. The server's log says more.")
        session.rollback()
        advance(session, run_id, RunState.FAILED, failure=failure.model_dump())


def _execute(platform: Platform, runner: Runner, session: Session, run: SimulationRun) -> None:
    files, recipe, folder = platform.files, Recipe.model_validate(run.recipe), platform.files.run(run.id)
    version = session.get_one(ModelVersion, recipe.model_id)
    session.commit()
    compilation = compile_datasets(recipe.scenario, recipe.sources(files), files.compilations)
    findings = [finding.model_dump() for finding in compilation.manifest.findings]
    if not advance(session, run.id, RunState.RUNNING, compilation=compilation.manifest.hash, findings=findings):
        return
    job = Job(
        model=working_copy(files, version, folder / "model"),
        out=folder / RESULTS,
        compilation=compilation.folder,
        mapping=recipe.mapping,
        ranks=Resources.model_validate(run.resources).ranks,
    )
    engine = runner.start(job, Workplace(folder, files.compile_cache(version.id)))
    try:
        code = None
        while code is None:
            code = engine.poll(_REPORT_SECONDS)
            manifest = read_manifest(job.out)
            if not advance(session, run.id, RunState.RUNNING, tick=min(manifest.tick, run.ticks) if manifest else 0):
                return
    finally:
        engine.stop()
    if code or manifest is None or manifest.summary is None:
        advance(session, run.id, RunState.FAILED, failure=read_failure(job.out, code).model_dump())
    else:
        advance(session, run.id, RunState.FINISHED, summary=manifest.summary.model_dump(mode="json"))
