"""Drafts the page of an experiment: its table, its figures and its downloads."""

from __future__ import annotations

from functools import partial

from life_engine.runtime.play.records import PlayLimits
from services.errors import Conflict
from services.experiments.documenting import experiment_documentation, setups_of
from services.experiments.figures import experiment_figures
from services.experiments.reader import TableName
from services.experiments.results import reader_of
from services.platform import Caller
from services.published.bundles import add_bundle_of_recipes
from services.published.draft import Draft
from services.published.play_offers import playable
from services.published.reporting import PageReport
from services.published.snapshot import PublishedPage, PublishedPanel, Snapshot
from services.published.tables import csv_of
from services.published.views import PageChoices
from services.reports.records import Instruction
from services.reports.shell import command
from services.reports.stored import origin_of
from services.runners.resources import Resources
from services.studies.variants import recipes_of
from services.tables.experiments import Experiment
from services.tables.studies import GOING

_TABLES: dict[TableName, str] = {
    "table": "The comparison, with all its digits",
    "replicates": "Each run's seed, outcomes and hash",
    "indicators": "Every indicator of each run, at every tick",
}


def draft_of_experiment(caller: Caller, experiment: Experiment, choices: PageChoices) -> Draft:
    """The page of `experiment` with the parts in `choices`, as `caller` sees it. Raises Conflict while it is going."""
    if experiment.state in GOING:
        raise Conflict("The experiment is still going. Wait for it, or pause it.")
    reader, recipes = reader_of(caller, experiment), recipes_of(experiment)
    design, table = reader.design, reader.table.model_copy(update={"failures": []})  # its warnings count them
    if not any(each.done for each in table.variants):
        raise Conflict("No run of the experiment has finished, so there is nothing to publish.")
    page, pictures = PublishedPage(kind="experiment", title=experiment.name, table=table), experiment_figures(reader)
    draft = Draft(experiment.project_id, Snapshot(page=page))
    draft.datasets = {each.id for recipe in recipes for each in recipe.datasets.values()}
    draft.choices = [*["replay"] * any(each.kind == "map" for each in pictures), "report", "downloads", "bundle"]

    draft.show("The variants", (": ".join(filter(None, [e.name, "; ".join(e.changes)])) for e in table.variants))
    draft.show("The table, with means, differences and intervals", (each.label for each in design.outcomes))
    draft.show("Warnings", table.warnings)
    for picture in pictures:
        if choices.replay or picture.kind != "map":
            draft.add_panel(PublishedPanel(title=picture.title, tall=picture.tall, wide=picture.wide), picture)
    draft.show("The figures", (each.title for each in page.panels))
    if choices.downloads:
        for name, description in _TABLES.items():
            rows = partial(reader.rows, name)
            draft.offer(f"{name}.csv", description, partial(csv_of, rows, lists_runs=name == "replicates"))

    shown = PlayLimits(indicators=sorted({each.indicator for each in design.outcomes}), shows_data=False)
    draft.playable = playable(caller.session, recipes[0], Resources.model_validate(experiment.resources), None, shown)
    repeat = []
    if choices.bundle:
        files = ["baseline.toml", *(f"variant-{number}.toml" for number in range(1, len(recipes)))]
        repeat = [
            Instruction(
                text=f'To repeat the first run of "{name}", unpack bundle.zip from this page, and run this in it:',
                commands=[command("mars", "run", file, "--seed", design.seed, "--out", file.removesuffix(".toml"))],
            )
            for name, file in zip(design.names, files, strict=True)
        ]
        add_bundle_of_recipes(caller, draft, dict(zip(files, recipes, strict=True)), repeat)
    if choices.report:
        setups = setups_of(caller, experiment)
        draft.report = PageReport(
            lambda title, origin, showing: experiment_documentation(title, reader, setups, origin, showing),
            origin_of(caller.session, [], experiment.created_at, "", []),
            repeat,
        )
    return draft
