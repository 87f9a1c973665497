"""An experiment's report. `reader` reads the experiment, on a server or in a folder."""

from __future__ import annotations

from collections.abc import Sequence

from exploration.experiments.table import ExperimentTable, Replicate
from services.experiments.figures import ExperimentPicture
from services.experiments.page import remarks, table_cells
from services.experiments.reader import ExperimentReader
from services.platform import Caller
from services.reports import blocks
from services.reports.blocks import Chapter, Documentation, Listing, prose
from services.reports.documentation import document
from services.reports.records import Instruction, Origin, RunFacts, Setup, Showing, Variant
from services.reports.shell import command
from services.reports.stored import Setups, origin_of
from services.results.report import page
from services.studies.variants import recipes_of
from services.tables.experiments import Experiment


def _facts(run: Replicate, showing: Showing) -> RunFacts:
    if run.failure:
        remark = f"Failed: {run.failure.message}" if showing.model_text else "Failed"
    else:
        remark = "Not ended" * (run.state != "done")
    return RunFacts(name=f"Replicate {run.replicate}", seed=run.seed, state_hash=run.state_hash, remark=remark)


def experiment_documentation(
    title: str, reader: ExperimentReader, setups: Sequence[Setup], origin: Origin, showing: Showing | None = None
) -> Documentation:
    """What the report says of how the experiment was made, with the seed and the hash of every run.

    Args:
        title: The experiment's name.
        setups: Those of the baseline and the variants.
        origin: Who made it, and how to repeat it.
        showing: What may be shown. With None, everything is.
    """
    variants = [
        Variant(label=name, setup=setup, runs=[_facts(run, showing or Showing()) for run in runs])
        for name, setup, runs in zip(reader.design.names, setups, reader.runs, strict=True)
    ]
    made = document(title, variants, origin, showing)
    made.runs.title = "Variants"
    return made


def setups_of(caller: Caller, experiment: Experiment) -> list[Setup]:
    """The setups of the baseline and the variants of `experiment`, which is on the server. `caller` may see it."""
    return list(map(Setups(caller.session, caller.platform.files).of, recipes_of(experiment)))


def stored_documentation(caller: Caller, experiment: Experiment, reader: ExperimentReader) -> Documentation:
    """The same as `experiment_documentation` for `experiment`, which is on the server and which `caller` may see."""
    again = Instruction(
        text="As a member of the project who has signed in with mars login, repeat a replicate, here the first of each "
        "variant, as a full run. It ends with the replicate's hash, and its bundle repeats it with no server.",
        commands=[
            command("mars", "experiments", "run", "--replicate", 0, "--", experiment.id, name)
            for name in reader.design.names
        ],
    )
    name = f"Experiment {experiment.id}"
    origin = origin_of(caller.session, [experiment.user_id], experiment.created_at, name, [again])
    return experiment_documentation(experiment.name, reader, setups_of(caller, experiment), origin)


def html_report(
    title: str, table: ExperimentTable, pictures: Sequence[ExperimentPicture], documentation: Documentation
) -> str:
    """One HTML page that needs no server: under `title` the `table`, then the `pictures` and the `documentation`."""
    sentences = Listing(items=[row.sentence for row in table.rows if row.sentence])
    answer = [sentences, *blocks.table(*table_cells(table)), *prose(*remarks(table), table.method)]
    first = Chapter(title="Answer", blocks=answer, parts=[documentation.runs])
    sizes = [["tall"] * each.tall + ["wide"] * each.wide for each in pictures]
    return page(title, [], pictures, sizes, documentation.model_copy(update={"runs": first}))
