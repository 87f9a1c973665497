"""Records all that went into a run, and makes the bundle with which `mars run` repeats it.

`caller` is the user who asks, and `run_id` names a run that they must be allowed to see.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel, Field

from deimos.compiler import KEPT_COMPILATIONS, stored_compilation
from life_engine.behaviour.run_files import INPUTS
from services.accounts import audit
from services.plans.simconfigs import Recipe, RecipeDataset, require_data
from services.platform import Caller
from services.projects import access
from services.reports.credits import CREDITS, Credit, credits_text
from services.runners.resources import Resources
from services.runners.runner import Runtime
from services.runs import inbox
from services.runs.folders import ORIGIN
from services.tables.datasets import Dataset
from services.tables.models import ModelVersion
from services.tables.runs import SimulationRun
from services.zipping import zipped
from shuttle.simconfig import DatasetFile, SimConfig

OUT, REPLAYING = " --out results", f" --replay {INPUTS}"  # parts of the command that repeats a run
_ANY_MACHINE = (
    "on any machine.\nThe run is portable, which does not cover libraries such as NumPy in the model's own code"
)


class ModelRecord(BaseModel):
    """The version of the model that a run used."""

    id: str
    name: str
    number: int
    digest: str
    file_name: str


class Provenance(BaseModel):
    """All that went into a run, and the command that repeats it."""

    format: int = Field(1, description="Of this record and of the bundle's layout")
    run_id: str
    model: ModelRecord
    datasets: dict[str, RecipeDataset]
    compilation: str | None
    simconfig: str = Field(description="As TOML, with the paths of the bundle")
    seed: int
    portable: bool = Field(
        False, description="Whether it used MARS's own mathematics, which is the same on every machine"
    )
    forked_from: str | None
    first_tick: int
    resources: Resources
    runtime: Runtime | None = Field(description="Of its latest engine")
    state_hash: str | None
    command: str = Field(description="Repeats the run in the unpacked bundle")


def _folder_of(dataset: RecipeDataset) -> str:
    return f"datasets/{dataset.digest[:12]}"


def command_of(caller: Caller, run: SimulationRun) -> str:
    """The command that repeats `run` in its unpacked bundle. It checks no rights."""
    stored = stored_compilation(run.compilation, caller.platform.files.compilations)
    return (
        f"mars run simconfig.toml{OUT}"
        + " --old-compilation" * bool(stored and stored.is_of_first_format)
        + f" --fork {ORIGIN}" * bool(run.forked_from)
        + REPLAYING * bool(inbox.logged(caller.platform, run.id))
    )


def _credit(caller: Caller, dataset: RecipeDataset) -> Credit:
    about = row.about if (row := caller.session.get(Dataset, dataset.id)) else {}
    return Credit(source=about.get("source", ""), licence=about.get("licence", ""))


def read(caller: Caller, run_id: str) -> Provenance:
    """The run's provenance. Its paths are those inside the bundle."""
    run = access.one(caller, SimulationRun, run_id)
    recipe, version = Recipe.model_validate(run.recipe), caller.session.get_one(ModelVersion, run.model_id)
    if stored := stored_compilation(run.compilation, caller.platform.files.compilations):  # it may have left some out
        used = {*stored.manifest.datasets, recipe.scenario.boundary}
        recipe.datasets = {name: each for name, each in recipe.datasets.items() if name in used}
    datasets = {
        name: DatasetFile(path=f"{_folder_of(each)}/{each.file_name}", **dict(each.options))
        for name, each in recipe.datasets.items()
    }
    model = f"model/{version.file_name}"
    simconfig = SimConfig(model=model, scenario=recipe.scenario, datasets=datasets, **dict(recipe.mapping))
    return Provenance(
        run_id=run.id,
        model=ModelRecord.model_validate(version, from_attributes=True),
        datasets=recipe.datasets,
        compilation=run.compilation,
        simconfig=simconfig.to_toml(),
        seed=run.seed,
        portable=recipe.mapping.portable,
        forked_from=run.forked_from,
        first_tick=run.first_tick,
        resources=Resources.model_validate(run.resources),
        runtime=Runtime.model_validate(run.runtime) if run.runtime else None,
        state_hash=run.summary["state_hash"] if run.summary else None,
        command=command_of(caller, run),
    )


def bundle_parts(caller: Caller, run_id: str) -> tuple[dict[str, str], dict[str, Path]]:
    """The texts and the folders of the run's bundle, each by its path in the zip.

    They include the original datasets, so the project must still be allowed to use each.
    """
    record, files = read(caller, run_id), caller.platform.files
    run = access.one(caller, SimulationRun, run_id)
    folders = {"model": files.upload(record.model.digest), ORIGIN: files.run(run_id) / ORIGIN}
    require_data(caller, run.project_id, Recipe.model_validate(run.recipe))
    for dataset in record.datasets.values():
        folders[_folder_of(dataset)] = files.upload(dataset.digest)
    if stored := stored_compilation(run.compilation, files.compilations):
        folders[f"{KEPT_COMPILATIONS}/{stored.folder.name}"] = stored.folder
    machines = _ANY_MACHINE if stored and record.portable else "on the same processor and C library"
    expected = f"It should end with the state hash {record.state_hash}.\n" if record.state_hash else ""
    texts = {
        "README.txt": (
            f"Run {run_id} of MARS. To repeat it:\n\n    {record.command}\n\n{expected}"
            f"That holds for the versions in provenance.json, {machines}.\n"
        ),
        "simconfig.toml": record.simconfig,
        "provenance.json": record.model_dump_json(indent=1),
    }
    if inputs := inbox.logged(caller.platform, run.id):
        texts[INPUTS] = inputs
    if credits := credits_text({name: _credit(caller, each) for name, each in record.datasets.items()}):
        texts[CREDITS] = credits
    return texts, folders


def bundle(caller: Caller, run_id: str) -> Iterator[bytes]:
    """A zip of the run's model, datasets, compilation, SimConfig and inputs, which is made while it is sent.

    Commits an audit record.
    """
    texts, folders = bundle_parts(caller, run_id)
    audit.record(caller, "run.download", access.one(caller, SimulationRun, run_id))
    caller.session.commit()
    return zipped(texts, folders)
