"""Creates studies, and turns one of a study's points into a full run. `caller` is the user who asks."""

from __future__ import annotations

import base64
import io
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import PurePosixPath
from typing import Literal

from pydantic import Field
from sqlalchemy import func, select

from deimos.records import Record
from exploration.definition import Definition, resolve_definition
from exploration.objectives import Observed
from exploration.observing import read_observed
from life_engine.base.errors import UserError
from services.accounts import audit, roles
from services.database import now
from services.datasets.sharing import source_of, usable_dataset
from services.errors import Conflict
from services.files import Upload
from services.models.sources import PackagePath
from services.plans.simconfigs import Recipe, recipe_of
from services.platform import Caller
from services.projects import access, shared_datasets
from services.runners.resources import Resources
from services.runs import starting as runs
from services.runs.views import RunView
from services.studies import service as studies
from services.studies.points import point_of
from services.studies.tasks import FILES
from services.tables.accounts import Role
from services.tables.datasets import Dataset
from services.tables.plans import SimConfig, SimulationPlan
from services.tables.projects import Right
from services.tables.studies import GOING, Study, StudyState, Totals
from services.views import Id, Name
from shuttle.completeness import unmapped


class StudyFile(Record):
    """A file that is uploaded with a study, such as its algorithm's script."""

    path: PackagePath
    content: str
    encoding: Literal["text", "base64"] = "text"


class StudyForm(Record):
    """A request for a new study, of a plan or of a command."""

    name: Name
    plan_id: Id | None = Field(None, description="Its SimConfig is explored, on engines of its NodeConfig")
    definition: Definition
    files: list[StudyFile] = Field([], max_length=200, description="The script, or what the command needs")
    most_engines: int | None = Field(None, ge=1, le=10_000, description="Left out: as many as there is room for")


class PointRunForm(Record):
    """Which replicate of a point to run in full, counted from 0."""

    replicate: int = Field(0, ge=0, lt=10_000)


def _packed(files: Sequence[StudyFile]) -> io.BytesIO:
    paths = [PurePosixPath(file.path) for file in files]
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for file, path in zip(files, paths, strict=True):
            if paths.count(path) > 1 or any(path in other.parents for other in paths):
                raise UserError(f'files: the name "{path}" is used twice. Rename one.')
            try:
                content = (
                    file.content.encode() if file.encoding == "text" else base64.b64decode(file.content, validate=True)
                )
            except ValueError:
                raise UserError(f"files: {path} is not valid {file.encoding}. Send it again.") from None
            archive.writestr(zipfile.ZipInfo(file.path), content)
    packed.seek(0)
    return packed


def create(caller: Caller, project_id: str, form: StudyForm) -> studies.StudyView:
    """Queue the study that `form` describes in the project `project_id`, commit, and wake a worker.

    The plan is copied as it is now, so later edits do not affect the study. Files or a command need the role of a model
    developer. Raises UserError if the definition does not fit the model, and Conflict if the caller has too many
    studies.
    """
    session, files = caller.session, caller.platform.files
    access.require(caller, project_id, Right.EDIT)
    roles.require(caller, "Starting a study", *roles.RUNNING)
    if form.files or form.definition.command:
        roles.require(caller, "Uploading code", Role.MODEL_DEVELOPER)
    plan = access.referenced(caller, SimulationPlan, form.plan_id, project_id) if form.plan_id else None
    recipe = recipe_of(caller, session.get_one(SimConfig, plan.simconfig_id)) if plan else None
    used = [usable_dataset(caller, each.id, project_id) for each in recipe.datasets.values()] if recipe else []

    def observe(observed: Observed) -> Observed:
        used.append(usable_dataset(caller, observed.dataset or "", project_id))
        scenario = recipe.scenario if recipe else None
        return read_observed(observed, source_of(caller, used[-1]), scenario, files.compilations)

    model = (runs.interface_of(caller, recipe), recipe.scenario.clock.ticks) if recipe else None
    definition = resolve_definition(form.definition, model, [file.path for file in form.files], observe)
    if recipe and model and (problems := list(unmapped(model[0], definition.applied_to(recipe.mapping)))):
        raise UserError("\n".join(problems))
    check_quota(caller)
    study = Study(
        project_id=project_id,
        name=form.name,
        user_id=caller.user.id,
        plan_id=form.plan_id,
        model_id=recipe and recipe.model_id,
        recipe=recipe and recipe.model_dump(mode="json"),
        resources=runs.resources_of(caller, project_id, plan.node_config_id) if plan else Resources().model_dump(),
        definition=definition.model_dump(mode="json"),
        most_engines=form.most_engines,
        state=StudyState.QUEUED,
        heartbeat_at=now(),
    )
    if form.files:
        with files.receiving([Upload(FILES, _packed(form.files))]) as (study.digest, _):
            pass
    enqueue(caller, study, used)
    return studies.views_of(caller, [study])[0]


def check_quota(caller: Caller) -> None:
    """Raise Conflict if the caller has as many studies and experiments going as a user may."""
    going = select(func.count()).where(Study.user_id == caller.user.id, Study.state.in_(GOING))
    if (caller.session.scalar(going) or 0) >= (most := caller.platform.settings.max_waiting_per_user):
        raise Conflict(f"Each user may have {most:,} studies going, experiments included. Wait for one, or cancel it.")


def enqueue(caller: Caller, study: Study, used: Iterable[Dataset]) -> None:
    """Store the new `study` or experiment with the datasets that it has `used`, commit, and wake a worker."""
    caller.session.add(study)
    audit.record(caller, f"{study.noun}.start", study)
    caller.session.add(Totals(study_id=study.id))
    shared_datasets.record_study_uses(caller, study, used)
    caller.session.commit()
    caller.platform.wake("execute_run", study.id)


def run_point(caller: Caller, study_id: str, number: int, form: PointRunForm) -> RunView:
    """Queue a full run of the point `number` of the study `study_id`, with the seed of the replicate in `form`.

    It uses the study's own recipe, and so ends with the state hash of that evaluation. Commits. Raises Conflict if the
    study explores a command.
    """
    study = studies.one(caller, study_id, Right.EDIT)
    roles.require(caller, "Starting a run", *roles.RUNNING)
    point = point_of(caller, study, number)
    if study.recipe is None:
        raise Conflict("This study explores a command, which has no run to show.")
    if form.replicate >= (replicates := study.definition["replicates"]):
        raise UserError(f"replicate: the study's replicates are numbered from 0 to {replicates - 1}.")
    recipe = Recipe.model_validate(study.recipe)
    recipe.mapping = recipe.mapping.with_values(point.parameters)
    recipe.mapping.seed = point.seed + form.replicate
    old = recipe.old_compilation(caller.platform.files)
    columns = {name: getattr(study, name) for name in ("project_id", "plan_id", "resources")}
    return runs.enqueue(caller, [recipe], compilation=old and old.manifest.hash, **columns)[0]
