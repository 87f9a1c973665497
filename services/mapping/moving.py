"""Moves SimConfigs and scenarios to another version of a dataset, or to the options that the dataset has now.

Each keeps to the version and options that it chose until it is moved. `caller` is the signed-in user, and `dataset_id`
names the version to move to.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from pydantic import Field, ValidationError

from deimos.options import ReadOptions
from deimos.records import Record
from life_engine.base.errors import UserError
from services.datasets import service as datasets
from services.datasets.sharing import readable_dataset
from services.datasets.versions import series_of
from services.datasets.views import DatasetForm, DatasetView
from services.etags import lock_edits
from services.mapping import service as drafts
from services.mapping.service import MappingDraftForm
from services.plans.simconfigs import SimConfigForm, simconfigs
from services.platform import Caller
from services.projects import access
from services.scenarios.service import ScenarioDraft, ScenarioForm, outline, scenarios
from services.tables.datasets import Dataset
from services.tables.plans import SimConfig
from services.tables.projects import Right, Scenario
from services.uses import Use, all_uses
from services.views import Id


class Movable(Use):
    """A SimConfig or scenario that uses another version of a dataset, or the same one with other options."""

    version: int = Field(description="The number of the version that it uses")
    own_options: bool = Field(description="Whether it reads that version otherwise than the version itself says")
    errors: list[str] = Field([], description="That it would have once it is moved, if a check was asked for")


class MoveForm(Record):
    """Which SimConfigs and scenarios to move."""

    ids: list[Id] = Field(max_length=1000)


@dataclass(frozen=True)
class _Reader:
    """A SimConfig or scenario, and one version that it reads."""

    use: Use
    row: SimConfig | Scenario
    version: Dataset

    @property
    def options(self) -> ReadOptions:
        return ReadOptions.model_validate(self.row.options.get(self.version.id, self.version.options))

    @property
    def has_own_options(self) -> bool:
        return self.options != ReadOptions.model_validate(self.version.options)


def _readers(caller: Caller, target: Dataset) -> Iterator[_Reader]:
    """What uses any version of the dataset, as far as the caller may edit it, and it may use `target`."""
    session = caller.session
    for version in session.scalars(series_of(target)).all():
        for use in all_uses(session, version):
            if use.kind not in ("SimConfig", "scenario") or not (target.shared or use.project_id == target.project_id):
                continue
            if (access.right_on(caller, use.project_id) or Right.VIEW) >= Right.EDIT:
                row = (
                    session.get_one(SimConfig, use.id) if use.kind == "SimConfig" else session.get_one(Scenario, use.id)
                )
                yield _Reader(use, row, version)


def movable(caller: Caller, dataset_id: str, check: bool = False) -> list[Movable]:
    """What the caller could move to this version and its options. With `check`, it blocks while each is compiled."""
    target = readable_dataset(caller, dataset_id)
    behind = [each for each in _readers(caller, target) if each.version is not target or each.has_own_options]
    return [
        Movable(
            **dict(each.use),
            version=each.version.number,
            own_options=each.has_own_options,
            errors=_errors_once_moved(caller, each, target) if check else [],
        )
        for each in {each.use.id: each for each in behind}.values()
    ]


def _errors_once_moved(caller: Caller, reader: _Reader, target: Dataset) -> list[str]:
    try:
        form, project_id = _moved(reader, target), reader.use.project_id
        if isinstance(form, ScenarioForm):
            outline(
                caller, project_id, ScenarioDraft(**dict(form.definition), boundary_options=form.options[target.id])
            )
            return []
        review = drafts.check(caller, project_id, MappingDraftForm(**dict(form)))
    except UserError as error:
        return [error.message]
    return [str(each) for each in review.problems if each.severity == "error"]


def move(caller: Caller, dataset_id: str, form: MoveForm) -> None:
    """Move those that `form` names to this version, and commit. Each gets an entry in its history.

    One that comes from another version keeps the options that it had set otherwise than that version. One that has
    this version already takes its options. Raises `UserError`, and moves none, if one cannot be moved.
    """
    target = readable_dataset(caller, dataset_id)
    lock_edits(caller)
    _move(caller, target, form.ids)
    caller.session.commit()


def update_dataset(caller: Caller, dataset_id: str, form: DatasetForm) -> DatasetView:
    """Change a dataset as `datasets.update` does, and move what `form` names to its options in the same commit."""

    def follow(dataset: Dataset, before: ReadOptions) -> None:
        own = (each for each in _readers(caller, dataset) if each.use.project_id == dataset.project_id)
        alike = (each.use.id for each in own if each.version is dataset and each.options == before)
        _move(caller, dataset, list(alike) if form.move is None else form.move)

    return datasets.update(caller, dataset_id, form, follow)


def _move(caller: Caller, target: Dataset, ids: list[str]) -> None:
    readers = [each for each in _readers(caller, target) if each.use.id in ids]
    if unknown := set(ids) - {each.use.id for each in readers}:
        raise UserError(f'ids: "{min(unknown)}" is no SimConfig or scenario that you can move to this version.')
    for reader in readers:
        note = f'Moved to version {target.number} of "{target.name}"'
        if reader.version is target:
            note = f'Took the options of "{target.name}"'
        if isinstance(form := _moved(reader, target), ScenarioForm):
            scenarios.store(caller, reader.row, form, note)
        else:
            simconfigs.store(caller, reader.row, form, note)


def _moved(reader: _Reader, target: Dataset) -> SimConfigForm | ScenarioForm:
    form: SimConfigForm | ScenarioForm
    if isinstance(reader.row, SimConfig):
        form = simconfigs.form_of(reader.row)
        form.datasets = {name: target.id if each == reader.version.id else each for name, each in form.datasets.items()}
    else:
        form = scenarios.form_of(reader.row)
        form.definition.boundary = target.id
    form.options[target.id] = _carried_over(reader, target)
    return form


def _carried_over(reader: _Reader, target: Dataset) -> ReadOptions:
    if reader.version is target:
        return ReadOptions.model_validate(target.options)
    usual = ReadOptions.model_validate(reader.version.options).model_dump()
    own = {name: value for name, value in reader.options.model_dump().items() if value != usual[name]}
    try:
        return ReadOptions.model_validate(target.options | own)
    except ValidationError:
        raise UserError(
            f'The {reader.use.kind} "{reader.use.name}" has options of its own that do not go with those of version '
            f"{target.number}. Choose the version and its options there."
        ) from None
