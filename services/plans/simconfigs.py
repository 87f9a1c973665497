"""SimConfigs as the platform stores them, with ids where the file has paths. `caller` is the signed-in user."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field
from sqlalchemy import select

from deimos.compilation import FIRST_FORMAT, FORMAT, Compilation, Invalid
from deimos.compiler import compilation_name, compile_datasets, stored_compilation
from deimos.findings import Finding
from deimos.options import ReadOptions
from deimos.records import Record
from deimos.scenario import Scenario
from deimos.sources import Source
from life_engine.base.errors import UserError
from services.datasets.sharing import chosen_options, usable_dataset
from services.files import Files
from services.platform import Caller
from services.projects import access
from services.projects.documents import Documents
from services.tables import projects
from services.tables.datasets import Dataset
from services.tables.models import ModelVersion
from services.tables.plans import SimConfig
from services.views import Id, Name, View
from shuttle import simconfig as file
from shuttle.simconfig import Mapping

_LEFT_OUT = "No layer uses it and it does not fit the scenario, so runs leave it out."


class SimConfigForm(Record):
    """A SimConfig: a model, a scenario, datasets, and their mapping to the model.

    It may be stored while incomplete. What is missing is named when a run is started.
    """

    name: Name
    model_id: Id
    scenario_id: Id
    datasets: dict[Name, Id] = Field({}, description="By the names that the mapping uses")
    options: dict[Id, ReadOptions] = Field(
        {},
        description="With which it reads its datasets, by their ids. One that is left out keeps the options that it "
        "has here, and a new one gets those that the dataset has now",
    )
    mapping: Mapping = Mapping()


class SimConfigView(SimConfigForm, View):
    """A SimConfig that is stored in a project."""

    project_id: str


class RecipeDataset(BaseModel):
    """A dataset as it was at one moment: its upload, the file in it, and the options for reading that."""

    id: str
    digest: str
    file_name: str
    options: ReadOptions
    name: str | None = Field(None, description="Null if the first release took the copy")
    number: int = Field(1, description="Of the version")


class Selection(BaseModel):
    """What a compilation is made from. The scenario's boundary is the name of one of the datasets."""

    scenario: Scenario
    datasets: dict[str, RecipeDataset]

    def sources(self, files: Files) -> dict[str, Source]:
        """Each dataset's path in the data folder `files`, with its options, by the dataset's name.

        Raises `UserError` if one has been erased.
        """
        if gone := next((each for each in self.datasets.values() if not files.upload(each.digest).is_dir()), None):
            raise UserError(f'The dataset "{gone.name or gone.file_name}" was erased, and this cannot do without it.')
        return {name: Source(files.upload(d.digest) / d.file_name, d.options) for name, d in self.datasets.items()}

    def compiled_for(
        self, mapping: Mapping, files: Files, store: Path | None = None
    ) -> tuple[Compilation, list[Finding]]:
        """Compile the datasets in the data folder `files`, into its compilations or the folder `store`.

        One that does not fit the scenario is left out if `mapping` does not use it, and gets a warning in the list that
        is returned too. Raises `Invalid` for any other error.
        """
        sources, store = self.sources(files), store or files.compilations
        try:
            return compile_datasets(self.scenario, sources, store), []
        except Invalid as invalid:
            unused = {name for name in sources if name != self.scenario.boundary and not mapping.mentions(name)}
            errors = {each.dataset: each for each in invalid.findings if each.severity == "error"}
            if errors.keys() - unused:
                raise Invalid([each for each in invalid.findings if each.dataset not in unused], {}) from None
        fitting = {name: source for name, source in sources.items() if name not in errors}
        left_out = [
            Finding(severity="warning", code="left_out", dataset=name, message=f"{_LEFT_OUT} {error.message}")
            for name, error in errors.items()
        ]
        return compile_datasets(self.scenario, fitting, store), left_out


class Recipe(Selection):
    """A copy of a SimConfig and of all that it names, taken at one moment, so that later edits do not change a run."""

    model_id: str
    mapping: Mapping
    compilation_format: int = Field(FIRST_FORMAT, description="That of the release which took the copy")

    def old_compilation(self, files: Files) -> Compilation | None:
        """What an earlier release compiled for this recipe, if that took the copy and `files` still holds it."""
        if self.compilation_format == FORMAT:
            return None
        name = compilation_name(self.scenario, self.sources(files), self.compilation_format)
        return stored_compilation(name, files.compilations)


def _prepare(caller: Caller, project_id: str, form: SimConfigForm, before: SimConfigForm | None) -> SimConfigForm:
    access.referenced(caller, ModelVersion, form.model_id, project_id)
    access.referenced(caller, projects.Scenario, form.scenario_id, project_id)
    options = chosen_options(caller, project_id, form.datasets.values(), form.options, before.options if before else {})
    return form.model_copy(update={"options": options})


simconfigs = Documents(SimConfig, SimConfigForm, SimConfigView, _prepare, has_history=True)


def _copy_of(caller: Caller, project_id: str, name: str, dataset_id: str, options: dict[str, Any]) -> RecipeDataset:
    copy = RecipeDataset.model_validate(usable_dataset(caller, dataset_id, project_id, name), from_attributes=True)
    copy.options = ReadOptions.model_validate(options.get(dataset_id, copy.options))
    return copy


def selection_of(
    caller: Caller, project_id: str, scenario_id: str, datasets: dict[str, str], options: dict[str, Any]
) -> Selection:
    """The scenario `scenario_id` and the `datasets`, given as ids by name, with the `options` given by id.

    A dataset that is not in `options` has its own. The scenario's boundary is added to the datasets, unless it is among
    them with the same options. Raises `UserError` if the project `project_id` may not use one of these. The caller's
    rights are not checked.
    """
    stored = access.referenced(caller, projects.Scenario, scenario_id, project_id)
    scenario = Scenario.model_validate(stored.definition)
    chosen = {name: _copy_of(caller, project_id, name, dataset_id, options) for name, dataset_id in datasets.items()}
    if scenario.boundary is not None:
        boundary = _copy_of(caller, project_id, f"boundary of {stored.name}", scenario.boundary, stored.options)
        unused = "boundary" + "_" * sum(name.startswith("boundary") * len(name) for name in chosen)
        scenario.boundary = next((name for name, each in chosen.items() if each == boundary), unused)
        chosen[scenario.boundary] = boundary
    return Selection(scenario=scenario, datasets=chosen)


def recipe_of(caller: Caller, config: SimConfig) -> Recipe:
    """The recipe of `config` as it is now. Raises as `selection_of` does."""
    selection = selection_of(caller, config.project_id, config.scenario_id, config.datasets, config.options)
    return Recipe(
        model_id=config.model_id, mapping=Mapping(**config.mapping), compilation_format=FORMAT, **dict(selection)
    )


def require_data(caller: Caller, project_id: str, recipe: Recipe) -> None:
    """Raise `UserError` unless the project `project_id` may still use the data of `recipe`, and it is there."""
    for name, dataset in recipe.datasets.items():
        if caller.session.get(Dataset, dataset.id):
            usable_dataset(caller, dataset.id, project_id)
            continue
        # The first release deleted a dataset's row, and kept its file for the runs.
        made_private = select(projects.RunDatasetUse.run_id).filter_by(dataset_id=dataset.id, shared=False).limit(1)
        if caller.session.scalar(made_private) or not caller.platform.files.upload(dataset.digest).is_dir():
            raise UserError(f'The dataset "{name}" ({dataset.file_name}) is no longer there. Use another in its place.')


def as_toml(caller: Caller, simconfig_id: str) -> str:
    """The SimConfig `simconfig_id` as the file that `mars run` takes, in a folder with the model and the datasets."""
    recipe = recipe_of(caller, access.one(caller, SimConfig, simconfig_id))
    digests = {(each.file_name.casefold(), each.digest) for each in recipe.datasets.values()}
    uses = Counter(file_name for file_name, _ in digests)  # different files of one name each get a folder
    paths = {
        name: f"{each.digest[:8]}/{each.file_name}" if uses[each.file_name.casefold()] > 1 else each.file_name
        for name, each in recipe.datasets.items()
    }
    return file.SimConfig(
        model=caller.session.get_one(ModelVersion, recipe.model_id).file_name,
        scenario=recipe.scenario,
        datasets={name: file.DatasetFile(path=paths[name], **dict(d.options)) for name, d in recipe.datasets.items()},
        **dict(recipe.mapping),
    ).to_toml()
