"""Adds to a page the bundle with which `mars run` repeats a run."""

from __future__ import annotations

from functools import partial

from life_engine.behaviour.run_files import INPUTS
from services.platform import Caller
from services.published.draft import Draft
from services.published.snapshot import StoredBundle, folder_of, keep_files
from services.reports.records import Instruction
from services.runs import provenance
from services.runs.folders import ORIGIN
from services.tables.runs import SimulationRun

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
    inside = {name: str(folder.relative_to(files.root)) for name, folder in folders.items()}
    draft.snapshot.bundles[BUNDLE] = StoredBundle(texts=texts, folders=inside)
    draft.offer(BUNDLE, "The model and its data, with which `mars run` repeats the run")
    draft.show(
        "The bundle, from which anyone can compute every field of every agent",
        [
            f"The code of the model {record.model.name}, version {record.model.number}",
            *(f"The whole file {each.file_name}, with all its rows and columns" for each in record.datasets.values()),
            "The SimConfig with its parameters and scripts, and the versions of the software and the processor",
            *["The state from which the fork began"] * (ORIGIN in folders),
            *["The inputs that the run took while it went"] * (INPUTS in texts),
        ],
    )
    return Instruction(
        text=f"Download {BUNDLE} from this page, unpack it, and run this in it:", commands=[record.command]
    )
