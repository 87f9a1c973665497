"""Adds to a page the bundle with which `mars run` repeats a run, or the runs of an experiment or a study."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from life_engine.behaviour.run_files import INPUTS
from services.plans.simconfigs import Recipe, RecipeDataset, require_data
from services.platform import Caller
from services.published.draft import Draft
from services.published.snapshot import StoredBundle, folder_of, keep_files
from services.reports.credits import CREDITS, Credit, credits_text
from services.reports.records import Instruction
from services.runs import provenance
from services.runs.folders import ORIGIN
from services.tables.datasets import Dataset
from services.tables.models import ModelVersion
from services.tables.runs import SimulationRun
from shuttle.simconfig import DatasetFile, SimConfig

BUNDLE = "bundle.zip"


def add_bundle(caller: Caller, draft: Draft, run: SimulationRun) -> Instruction:
    """Offer the bundle of `run` on `draft`, without the ids of the run, its model and its datasets.

    Returns how a visitor repeats the run from it.
    Uploads and compilations never change, so the page only keeps them from being cleaned up. Raises UserError if the
    project of `caller` may no longer use a dataset.
    """
    files, record = caller.platform.files, provenance.read(caller, run.id)
    texts, folders = provenance.bundle_parts(caller, run.id)
    ids = [run.id, run.forked_from, run.model_id, *(each.id for each in record.datasets.values())]
    for name, text in texts.items():
        texts[name] = text.replace(f"Run {run.id}", "A run")
        for hidden in filter(None, ids):
            texts[name] = texts[name].replace(hidden, "")
    origin = folders.pop(ORIGIN)
    draft.kept |= {folder.name for folder in folders.values()}
    if origin.is_dir():
        draft.writers[ORIGIN] = partial(keep_files, origin, checkpoints=True)
        folders[ORIGIN] = folder_of(files, draft.folder) / ORIGIN
    further = [
        "The versions of the software and the processor",
        *["The state from which the fork began"] * (ORIGIN in folders),
        *["The inputs that the run took while it went"] * (INPUTS in texts),
    ]
    inside = {name: str(folder.relative_to(files.root)) for name, folder in folders.items()}
    version = caller.session.get_one(ModelVersion, run.model_id)
    _offer(draft, StoredBundle(texts=texts, folders=inside), version, record.datasets.values(), further)
    return Instruction(
        text=f"Download {BUNDLE} from this page, unpack it, and run this in it:", commands=[record.command]
    )


def add_bundle_of_recipes(
    caller: Caller, draft: Draft, recipes: Mapping[str, Recipe], repeat: Sequence[Instruction]
) -> None:
    """Offer on `draft` a bundle with a SimConfig for each of `recipes`, which have one model, by their files' names.

    Its README has the instructions in `repeat`. Raises UserError if the project of `caller` may not use a dataset.
    """
    files = caller.platform.files
    version = caller.session.get_one(ModelVersion, next(iter(recipes.values())).model_id)
    texts = {"README.txt": "\n\n".join(f"{each.text}\n\n    {' '.join(each.commands)}" for each in repeat) + "\n"}
    uploads, held, credits = {"model": version.digest}, list[RecipeDataset](), dict[str, Credit]()
    for file, recipe in recipes.items():
        require_data(caller, draft.project_id, recipe)
        used = {*recipe.compiled_for(recipe.mapping, files)[0].manifest.datasets, recipe.scenario.boundary}
        datasets = {}
        for name, each in recipe.datasets.items():
            if name in used:
                uploads[folder := f"datasets/{each.digest[:12]}"] = each.digest
                datasets[name] = DatasetFile(path=f"{folder}/{each.file_name}", **dict(each.options))
                if each not in held:  # a variant may have another dataset under the same name
                    credits[f"{name} in {file}" if name in credits else name] = _credit(caller, each)
                    held.append(each)
        model = f"model/{version.file_name}"
        texts[file] = SimConfig(
            model=model, scenario=recipe.scenario, datasets=datasets, **dict(recipe.mapping)
        ).to_toml()
    if credited := credits_text(credits):
        texts[CREDITS] = credited
    draft.kept |= set(uploads.values())
    folders = {name: str(files.upload(digest).relative_to(files.root)) for name, digest in uploads.items()}
    _offer(draft, StoredBundle(texts=texts, folders=folders), version, held, [])


def _credit(caller: Caller, dataset: RecipeDataset) -> Credit:
    about = row.about if (row := caller.session.get(Dataset, dataset.id)) else {}
    return Credit(source=about.get("source", ""), licence=about.get("licence", ""))


def _offer(
    draft: Draft, bundle: StoredBundle, model: ModelVersion, datasets: Iterable[RecipeDataset], further: list[str]
) -> None:
    draft.snapshot.bundles[BUNDLE] = bundle
    draft.offer(BUNDLE, "The model, its data and its settings, with which anyone can repeat the results")
    file_names = {each.digest: each.file_name for each in datasets}.values()
    draft.show(
        "The bundle, from which anyone can compute every field of every agent",
        [
            f"The code of the model {model.name}, version {model.number}",
            *(f"The whole file {name}, with all its rows, columns and layers" for name in file_names),
            "The SimConfig with its parameters and scripts, and the datasets' sources and licences",
            *further,
        ],
    )
