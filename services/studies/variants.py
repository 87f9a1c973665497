"""What the studies' machinery does for an experiment: it queues its runs, and gives engines its variants' data."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from pydantic import BaseModel

from exploration.experiments.design import VARIANT, ExperimentDesign
from exploration.queues import MAX_BATCH, Proposal
from exploration.residents.messages import VariantInputs, Variants
from services.files import Files
from services.plans.simconfigs import Recipe
from services.studies.ledger import Ledger
from services.studies.ledger_reader import LedgerReader
from services.tables.experiments import Experiment
from services.tables.studies import Study
from shuttle.job import Job


class StoredVariants(BaseModel):
    """The column `variants` of an experiment. Each list has the baseline first."""

    recipes: list[Recipe]
    changes: list[list[str]]


def recipes_of(study: Study) -> list[Recipe]:
    """All that `study` runs: a recipe for each variant of an experiment, one for a plan, and none for a command."""
    if isinstance(study, Experiment):
        return StoredVariants.model_validate(study.variants).recipes
    return [Recipe.model_validate(study.recipe)] if study.recipe else []


def queue_replicates(ledger: Ledger) -> None:
    """Add to the `ledger` of an experiment the runs that it still lacks, seed by seed, so that pairs end together."""
    study, variants = ledger.study, ledger.study.parameters[VARIANT].count or 1
    for first in range(LedgerReader(ledger).totals.points, study.budget, MAX_BATCH):
        runs = (divmod(point, variants) for point in range(first, min(first + MAX_BATCH, study.budget)))
        ledger.add([Proposal(parameters={VARIANT: variant}, seed=study.seed + step) for step, variant in runs], 0)


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def gather_variants(experiment: Experiment, files: Files, job: Job) -> Variants:
    """Compile the data of each variant of `experiment` in the data folder `files`, and say what each runs on.

    A confined engine reads one folder of data, so the compilations are linked into the `compilation` of `job`.
    """
    assert job.compilation
    design, inputs = ExperimentDesign.model_validate(experiment.design), []
    for name, recipe in zip(design.names, recipes_of(experiment), strict=True):
        folder = (recipe.old_compilation(files) or recipe.compiled_for(recipe.mapping, files)[0]).folder
        if not (job.compilation / folder.name).exists():
            shutil.copytree(folder, job.compilation / folder.name, copy_function=_link_or_copy)
        inputs.append(VariantInputs(name=name, mapping=recipe.mapping, compilation=Path(folder.name)))
    return Variants(inputs=inputs, maps=design.maps)
