"""Creates experiments, and turns one of their replicates into a full run. `caller` is the user who asks."""

from __future__ import annotations

from functools import partial

from pydantic import Field

from deimos.compilation import Compilation
from deimos.records import Record
from exploration.experiments.checking import check_design, describe_changes
from exploration.experiments.design import MAX_REPLICATES, ExperimentDesign, Title, Variant
from life_engine.base.errors import UserError, did_you_mean
from services.accounts import roles
from services.database import now
from services.datasets.sharing import usable_dataset
from services.experiments import service as experiments
from services.files import Files
from services.plans.simconfigs import Recipe, RecipeDataset, recipe_of
from services.platform import Caller
from services.projects import access
from services.runs import starting as runs
from services.runs.views import RunView
from services.studies import starting as studies
from services.studies.variants import StoredVariants, recipes_of
from services.tables.experiments import Experiment
from services.tables.plans import SimConfig, SimulationPlan
from services.tables.projects import Right
from services.tables.studies import StudyState
from services.views import Id, Name


class ExperimentForm(Record):
    """A request for a new experiment."""

    name: Name
    plan_id: Id = Field(description="Its SimConfig is varied, on engines of its NodeConfig")
    design: ExperimentDesign
    most_engines: int | None = Field(None, ge=1, le=10_000, description="Left out: as many as there is room for")


class ReplicateRunForm(Record):
    """Which run of an experiment to make in full."""

    variant: Title = Field(description="The name of a variant, or of the baseline")
    replicate: int = Field(0, ge=0, lt=MAX_REPLICATES, description="From 0")


def _datasets_of(caller: Caller, project_id: str, variant: Variant) -> dict[str, RecipeDataset]:
    copies = {}
    for name, given in variant.datasets.items():
        try:
            if not isinstance(given, str):
                raise UserError("a path means nothing to the server. Upload the file, and give the dataset's id.")
            copies[name] = RecipeDataset.model_validate(usable_dataset(caller, given, project_id), from_attributes=True)
        except UserError as error:
            raise UserError(f'"{variant.name}", datasets.{name}: {error.message}') from None
    return copies


def _recipes(caller: Caller, project_id: str, design: ExperimentDesign, given: Recipe) -> list[Recipe]:
    """The recipes of the baseline and the variants, made from the SimConfig's."""
    shared = given.datasets | _datasets_of(caller, project_id, design.baseline)
    datasets = [shared, *(shared | _datasets_of(caller, project_id, variant) for variant in design.variants)]
    return [
        given.model_copy(update={"mapping": mapping, "datasets": own})
        for mapping, own in zip(design.mappings(given.mapping), datasets, strict=True)
    ]


def _compiled(recipe: Recipe, files: Files) -> Compilation:
    return recipe.compiled_for(recipe.mapping, files)[0]


def _dataset_names(recipe: Recipe) -> dict[str, str]:
    return {
        name: (each.name or each.file_name) + f", version {each.number}" * (each.number > 1)
        for name, each in recipe.datasets.items()
    }


def create(caller: Caller, project_id: str, form: ExperimentForm) -> experiments.ExperimentView:
    """Queue the experiment that `form` describes in the project `project_id`, commit, and wake a worker.

    The plan is copied as it is now, so later edits do not affect the experiment. It blocks while DEIMOS compiles the
    data of variants that change it. Raises UserError if a variant or an outcome does not fit the model or the data.
    """
    session, design, files = caller.session, form.design, caller.platform.files
    access.require(caller, project_id, Right.EDIT)
    roles.require(caller, "Starting an experiment", *roles.RUNNING)
    plan = access.referenced(caller, SimulationPlan, form.plan_id, project_id)
    given = recipe_of(caller, session.get_one(SimConfig, plan.simconfig_id))
    check_design(design, interface := runs.interface_of(caller, given), given.scenario, given.mapping)
    recipes = _recipes(caller, project_id, design, given)
    session.commit()  # no transaction stays open while data is compiled
    changes = [
        describe_changes(variant, interface, recipe.mapping, _dataset_names(recipe), partial(_compiled, recipe, files))
        for variant, recipe in zip((design.baseline, *design.variants), recipes, strict=True)
    ]
    session.expire_all()  # the plan may be gone by now, or a dataset private
    plan = access.referenced(caller, SimulationPlan, form.plan_id, project_id)
    ids = {each.id for recipe in recipes for each in recipe.datasets.values()}
    used = [usable_dataset(caller, dataset_id, project_id) for dataset_id in sorted(ids)]
    studies.check_quota(caller)
    experiment = Experiment(
        project_id=project_id,
        name=form.name,
        user_id=caller.user.id,
        plan_id=plan.id,
        model_id=given.model_id,
        recipe=recipes[0].model_dump(mode="json"),
        resources=runs.resources_of(caller, project_id, plan.node_config_id),
        definition=design.as_study().model_dump(mode="json"),
        design=design.model_dump(mode="json"),
        variants=StoredVariants(recipes=recipes, changes=changes).model_dump(mode="json"),
        most_engines=form.most_engines,
        state=StudyState.QUEUED,
        heartbeat_at=now(),
    )
    studies.enqueue(caller, experiment, used)
    return experiments.view_of(caller, experiment)


def run_replicate(caller: Caller, experiment_id: str, form: ReplicateRunForm) -> RunView:
    """Queue a full run of the replicate in `form` of the experiment `experiment_id`, and commit.

    It uses the variant's own recipe, and so ends with the state hash of that replicate.
    """
    experiment = experiments.one(caller, experiment_id, Right.EDIT)
    roles.require(caller, "Starting a run", *roles.RUNNING)
    design = ExperimentDesign.model_validate(experiment.design)
    if form.variant not in design.names:
        raise UserError(f'variant: there is none called "{form.variant}".{did_you_mean(form.variant, design.names)}')
    if form.replicate >= design.replicates:
        raise UserError(f"replicate: the experiment's replicates are numbered from 0 to {design.replicates - 1}.")
    recipe = recipes_of(experiment)[design.names.index(form.variant)]
    recipe.mapping.seed = design.seed + form.replicate
    old = recipe.old_compilation(caller.platform.files)
    columns = {name: getattr(experiment, name) for name in ("project_id", "plan_id", "resources")}
    return runs.enqueue(caller, [recipe], compilation=old and old.manifest.hash, **columns)[0]
