"""Drafts the page of a study: its figures, its conclusion and its tables."""

from __future__ import annotations

from functools import partial

from life_engine.runtime.play.records import PlayLimits
from services.errors import Conflict
from services.plans.simconfigs import Recipe
from services.platform import Caller
from services.published.bundles import add_bundle_of_recipes
from services.published.draft import Draft
from services.published.play_offers import playable
from services.published.reporting import PageReport
from services.published.snapshot import PublishedPage, PublishedPanel, Snapshot
from services.published.tables import csv_of
from services.published.views import PageChoices
from services.reports.records import Instruction
from services.reports.stored import Setups, origin_of
from services.studies import service as studies
from services.studies.documenting import study_documentation
from services.studies.figures import study_figures
from services.studies.ledger_reader import LedgerReader, Table
from services.tables.studies import GOING, Study

_TABLES: dict[Table, str] = {
    "points": "Each point's parameters and objectives",
    "evaluations": "Each evaluation's parameters, objectives, seed and hash",
    "indicators": "Every indicator of each evaluation, at every tick",
}
_REPEATING = Instruction(
    text="To repeat an evaluation, unpack bundle.zip from this page, and run this in it with its seed and parameters:",
    commands=["mars run simconfig.toml --seed SEED --set NAME=VALUE --out results"],
)


def draft_of_study(caller: Caller, study: Study, choices: PageChoices) -> Draft:
    """The page of `study` with the parts in `choices`, as `caller` sees it. Raises Conflict while it is going."""
    if study.state in GOING:
        raise Conflict("The study is still going. Wait for it, or pause it.")
    view, reader = studies.read(caller, study.id), LedgerReader(studies.ledger_of(caller, study))
    if not view.progress.results:
        raise Conflict("The study has no results, so there is nothing to publish.")
    definition, progress = view.definition, view.progress
    page = PublishedPage(kind="study", title=study.name, warnings=view.warnings)
    draft = Draft(study.project_id, Snapshot(page=page), choices=["report", "downloads"])
    draft.datasets = {each["id"] for each in (study.recipe or {}).get("datasets", {}).values()}
    observed = (each.observed for each in definition.objectives.values())
    draft.datasets |= {each.dataset for each in observed if each and each.dataset}

    page.facts = {
        "Method": definition.algorithm.name.replace("_", " "),
        "Points": f"{progress.results:,} of {definition.budget:,}",
        "Replicates": f"{definition.replicates:,}",
        "Evaluations": f"{progress.evaluations:,}",
        "Failed": f"{progress.failures:,}",
        "Seed": str(definition.seed),
    }
    draft.show("Facts", (f"{name}: {value}" for name, value in page.facts.items()))
    draft.show("Warnings", page.warnings)
    for picture in study_figures(reader):
        draft.add_panel(PublishedPanel(title=picture.title, tall=picture.tall, wide=picture.wide), picture)
    draft.show("The figures, with the values of their points", (each.title for each in page.panels))
    fitted = [view.labels[name] for name, each in definition.objectives.items() if each.observed]
    draft.show("The observed values that it is fitted to", fitted)
    page.conclusion = view.summary and {
        name: value for name, value in view.summary.items() if not (view.only_prior and name == "posterior")
    }
    draft.show("The algorithm's conclusion", page.conclusion or ())
    recipe, repeat = Recipe.model_validate(study.recipe) if study.recipe else None, []
    draft.choices += ["bundle"] * bool(recipe)
    if recipe and choices.bundle:
        repeat.append(_REPEATING)
        add_bundle_of_recipes(caller, draft, {"simconfig.toml": recipe}, repeat)
    if recipe:
        indicators = sorted({each.indicator for each in definition.objectives.values()})
        shown = PlayLimits(indicators=indicators, shows_data=False)
        draft.playable = playable(caller.session, recipe, view.resources, None, shown)
    if choices.report:
        setup = Setups(caller.session, caller.platform.files).of(recipe) if recipe else None
        draft.report = PageReport(
            lambda title, origin, showing: study_documentation(title, reader, setup, origin, showing),
            origin_of(caller.session, [], study.created_at, "", []),
            repeat,
        )
    if choices.downloads:
        for table, description in _TABLES.items():
            draft.offer(
                f"{table}.csv",
                description,
                partial(csv_of, partial(reader.table, table), lists_runs=table == "evaluations"),
            )
    return draft
