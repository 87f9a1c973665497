"""Brings a SimConfig file into a project that already holds the model and the files that it names."""

from __future__ import annotations

from pathlib import PurePosixPath, PureWindowsPath

from sqlalchemy import select

from deimos.options import ReadOptions
from life_engine.base.errors import UserError
from services.datasets import service as datasets
from services.files import Upload
from services.plans.simconfigs import SimConfigForm, SimConfigView, simconfigs
from services.platform import Caller
from services.projects import access
from services.scenarios.service import ScenarioForm, scenarios
from services.tables.datasets import Dataset
from services.tables.models import ModelVersion
from services.tables.projects import Right, Scenario
from shuttle.simconfig import DatasetFile, parse_simconfig

_MAX_BYTES = 8 << 20


def _model(caller: Caller, project_id: str, model_id: str | None, named: str) -> ModelVersion | None:
    if model_id:
        return access.referenced(caller, ModelVersion, model_id, project_id)
    wanted = PurePosixPath(named).name.casefold()
    versions = caller.session.scalars(access.all_of(caller, ModelVersion, project_id)).all()
    names = {each.id: (each.name, each.file_name, PurePosixPath(each.file_name).stem) for each in versions}
    return next((each for each in reversed(versions) if wanted in map(str.casefold, names[each.id])), None)


def _dataset(candidates: list[Dataset], file: DatasetFile) -> tuple[Dataset | None, ReadOptions]:
    """The first candidate with the file's name, preferring one with the same options, and the file's options."""
    options, path = ReadOptions(**file.model_dump(exclude={"path"})), PurePosixPath(file.path)
    named = [each for each in candidates if each.file_name.casefold() in (name := path.name.casefold(), f"{name}.zip")]
    named = [each for each in named if path.parent.name and each.digest.startswith(path.parent.name)] or named
    alike = [each for each in named if ReadOptions(**each.options) == options]
    return next(iter(alike + named), None), options


def import_simconfig(
    caller: Caller, project_id: str, upload: Upload, name: str | None, model_id: str | None
) -> SimConfigView:
    """Store a SimConfig file in a project, and commit. Its scenario is added unless the project has an equal one.

    A dataset whose options differ from the file's is copied, so that other SimConfigs stay as they are.

    Args:
        caller: The signed-in user, who needs the right to edit.
        project_id: The project. Datasets are found by file name, among its own and the shared ones.
        upload: The SimConfig file.
        name: The name of the SimConfig, and of a new scenario. None takes the file's name.
        model_id: The model version to use. None takes the newest one with the name that the file gives.

    Raises:
        UserError: The file is not a valid SimConfig, or names things that are missing. Each gets a line.
    """
    access.require(caller, project_id, Right.EDIT)
    file_name = "".join(filter(str.isprintable, PureWindowsPath(upload.name).name))[:150].strip() or "SimConfig"
    if len(data := upload.content.read(_MAX_BYTES + 1)) > _MAX_BYTES:
        raise UserError(f"{file_name} is larger than {_MAX_BYTES:,} bytes, so it is not a SimConfig.")
    config, name = parse_simconfig(data, file_name), name or PurePosixPath(file_name).stem.strip() or "SimConfig"
    usable = select(Dataset).where((Dataset.project_id == project_id) | Dataset.shared, Dataset.deleted_at.is_(None))
    candidates = list(
        caller.session.scalars(usable.order_by(Dataset.project_id != project_id, Dataset.created_at.desc()))
    )
    model = _model(caller, project_id, model_id, config.model)
    found = {alias: _dataset(candidates, file) for alias, file in config.datasets.items()}
    problems = [f'model: the project has no model "{config.model}". Upload it, or choose one.'] * (model is None)
    for alias, (dataset, _) in found.items():
        if dataset is None:
            problems.append(
                f'datasets.{alias}: the project has no file "{config.datasets[alias].path}". Upload it first.'
            )
        elif not 0 < len(alias.strip()) <= 200 or not alias.isprintable() or alias != alias.strip():
            problems.append(f"datasets: the name {alias[:40]!r} is empty, padded or too long.")
    if config.scenario.boundary not in (None, *found):
        problems.append(f'scenario.boundary: "{config.scenario.boundary}" is not under [datasets].')
    if problems or model is None:
        raise UserError("\n".join(problems))
    ids = {
        alias: datasets.with_options(caller, project_id, dataset, options)
        for alias, (dataset, options) in found.items()
        if dataset
    }
    definition = config.scenario.model_copy(update={"boundary": ids.get(config.scenario.boundary or "")})
    existing = caller.session.scalars(access.all_of(caller, Scenario, project_id))
    options = {ids[alias]: found[alias][1] for alias in ids if alias == config.scenario.boundary}
    wanted = ScenarioForm(name=name, definition=definition, options=options)
    alike = (each.id for each in existing if scenarios.form_of(each).model_copy(update={"name": name}) == wanted)
    scenario_id = next(alike, None) or scenarios.create(caller, project_id, wanted).id
    form = SimConfigForm(name=name, model_id=model.id, scenario_id=scenario_id, datasets=ids, mapping=config.mapping)
    return simconfigs.create(caller, project_id, form)
