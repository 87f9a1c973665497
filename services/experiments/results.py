"""An experiment's table, figures and downloads. `caller` must be allowed to see the experiment `experiment_id`."""

from __future__ import annotations

from pydantic import BaseModel

from exploration.experiments.design import ExperimentDesign
from exploration.experiments.table import ExperimentTable, Replicate
from services.downloads.formats import Export, RowFormat, Rows, export
from services.experiments import service as experiments
from services.experiments.documenting import html_report, stored_documentation
from services.experiments.figures import ExperimentPicture, experiment_figures
from services.experiments.reader import ExperimentReader, TableName
from services.platform import Caller
from services.studies import service as studies
from services.studies.variants import StoredVariants
from services.tables.experiments import Experiment
from services.views import Page, Paging, page_of


class ExperimentAnswer(BaseModel):
    """All that an experiment's page shows of its results. A failure in the table holds lines of the model's code."""

    table: ExperimentTable
    figures: list[ExperimentPicture]


class ReplicateFilter(Paging):
    """Which of an experiment's runs to list."""

    failed: bool = False


def reader_of(caller: Caller, experiment: Experiment) -> ExperimentReader:
    """A reader of `experiment`. It checks no rights."""
    stored, design = (
        StoredVariants.model_validate(experiment.variants),
        ExperimentDesign.model_validate(experiment.design),
    )
    clock = stored.recipes[0].scenario.clock
    return ExperimentReader(studies.ledger_of(caller, experiment), design, stored.changes, clock)


def _opened(caller: Caller, experiment_id: str) -> ExperimentReader:
    return reader_of(caller, experiments.one(caller, experiment_id))


def answer(caller: Caller, experiment_id: str) -> ExperimentAnswer:
    """The table and the figures together, as plain records."""
    reader = _opened(caller, experiment_id)
    return ExperimentAnswer(table=reader.table, figures=experiment_figures(reader))


def table(caller: Caller, experiment_id: str) -> ExperimentTable:
    """The comparison of the runs that have ended."""
    return _opened(caller, experiment_id).table


def figures(caller: Caller, experiment_id: str) -> list[ExperimentPicture]:
    """The panels, from the runs that have finished."""
    return experiment_figures(_opened(caller, experiment_id))


def replicates(caller: Caller, experiment_id: str, wanted: ReplicateFilter) -> Page[Replicate]:
    """The page of runs that `wanted` selects, by seed and then by variant."""
    by_seed = (run for pair in zip(*_opened(caller, experiment_id).runs, strict=True) for run in pair)
    return page_of([run for run in by_seed if run.failure or not wanted.failed], wanted)


def report(caller: Caller, experiment_id: str) -> tuple[str, str]:
    """A file name, and the experiment's report as one HTML page that needs no server."""
    reader = reader_of(caller, experiment := experiments.one(caller, experiment_id))
    text = stored_documentation(caller, experiment, reader)
    return f"{experiment.name} report.html", html_report(
        experiment.name, reader.table, experiment_figures(reader), text
    )


def download(caller: Caller, experiment_id: str, which: TableName, format: RowFormat) -> Export:
    """The experiment's table `which` as a download in `format`."""
    experiment = experiments.one(caller, experiment_id)
    rows = Rows(f"{experiment.name} {which}", reader_of(caller, experiment).rows(which))
    return export(caller.platform.files, rows, format)
