"""SimConfigs as the platform keeps them, with ids where the file has paths."""

from __future__ import annotations

from pydantic import BaseModel, Field

from deimos.compiler import Source
from deimos.options import ReadOptions
from deimos.records import Record
from deimos.scenario import Scenario
from services.datasets.datasets import usable_dataset
from services.files import Files
from services.models.tables import ModelVersion
from services.plans.tables import SimConfig
from services.platform import Caller
from services.projects import access
from services.projects import tables as projects
from services.projects.documents import Documents
from services.views import Id, Name, View
from shuttle import simconfig as file
from shuttle.simconfig import Mapping


class SimConfigForm(Record):
    """It may be stored while incomplete. What is missing is named when a run is started."""

    name: Name
    model_id: Id
    scenario_id: Id
    datasets: dict[Name, Id] = Field({}, description="By the names that the mapping uses")
    mapping: Mapping = Mapping()


class SimConfigView(SimConfigForm, View):
    project_id: str


class RecipeDataset(BaseModel):
    id: str
    digest: str
    file_name: str
    options: ReadOptions


class Recipe(BaseModel):
    """A SimConfig with all that it names as that stood at one moment, so that later edits leave a run alone."""

    model_id: str
    scenario: Scenario
    datasets: dict[str, RecipeDataset]
    mapping: Mapping

    def sources(self, files: Files) -> dict[str, Source]:
        return {name: Source(files.upload(d.digest) / d.file_name, d.options) for name, d in self.datasets.items()}


def _check(caller: Caller, project_id: str, form: SimConfigForm) -> None:
    access.referenced(caller, ModelVersion, form.model_id, project_id)
    access.referenced(caller, projects.Scenario, form.scenario_id, project_id)
    for dataset_id in form.datasets.values():
        usable_dataset(caller, dataset_id, project_id)


simconfigs = Documents(SimConfig, SimConfigForm, SimConfigView, _check)


def recipe_of(caller: Caller, config: SimConfig) -> Recipe:
    scenario = Scenario.model_validate(caller.session.get_one(projects.Scenario, config.scenario_id).definition)
    ids = dict(config.datasets)
    if scenario.boundary is not None:
        unused = "boundary" + "_" * sum(name.startswith("boundary") * len(name) for name in ids)
        name = next((name for name, dataset_id in ids.items() if dataset_id == scenario.boundary), unused)
        ids[name], scenario.boundary = scenario.boundary, name
    datasets = {
        name: RecipeDataset.model_validate(usable_dataset(caller, dataset_id, config.project_id), from_attributes=True)
        for name, dataset_id in ids.items()
    }
    return Recipe(model_id=config.model_id, scenario=scenario, datasets=datasets, mapping=Mapping(**config.mapping))


def as_toml(caller: Caller, simconfig_id: str) -> str:
    """The file that `mars run` takes, for a folder that holds the model and the datasets."""
    recipe = recipe_of(caller, access.one(caller, SimConfig, simconfig_id))
    return file.SimConfig(
        model=caller.session.get_one(ModelVersion, recipe.model_id).file_name,
        scenario=recipe.scenario,
        datasets={name: file.DatasetFile(path=d.file_name, **dict(d.options)) for name, d in recipe.datasets.items()},
        **dict(recipe.mapping),
    ).to_toml()
