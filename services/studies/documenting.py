"""What a study's report says besides its figures. `reader` reads the study, on a server or in a folder."""

from __future__ import annotations

import itertools
import shlex

from exploration.space import Range
from services.plans.simconfigs import Recipe
from services.platform import Caller
from services.reports.blocks import Chapter, Documentation, facts
from services.reports.documentation import document
from services.reports.records import Instruction, Origin, RunFacts, Setup, Showing, Variant
from services.reports.shell import command
from services.reports.stored import Setups, origin_of
from services.reports.wording import counted, quantity, spaced
from services.studies.ledger_reader import LedgerReader
from services.tables.studies import Study

MOST_LISTED = 1000  # evaluations, each with its hash
_MOST_VALUES = 20


def _range(allowed: Range) -> str:
    if allowed.values:
        more = len(allowed.values) - _MOST_VALUES
        return f"One of {'; '.join(map(quantity, allowed.values[:_MOST_VALUES]))}" + f" and {more:,} more" * (more > 0)
    step = f" in steps of {quantity(allowed.step)}" if allowed.step else ""
    return f"From {quantity(allowed.low)} to {quantity(allowed.high)}{step}{', logarithmic' * allowed.log}"


def _evaluations(reader: LedgerReader) -> list[RunFacts]:
    """Columns are taken by position, since a parameter of the same name renames one."""
    rows = (
        row
        for batch in reader.table("evaluations")
        for row in zip(*(batch.column(at).to_pylist() for at in range(7)), strict=True)
    )
    return [
        RunFacts(
            name=f"Point {point}, replicate {replicate}",
            seed=seed,
            state_hash=state_hash,
            remark=f"Failed: {failure}" if failure else "Not ended" * (state != "done"),
        )
        for point, replicate, seed, state, _, state_hash, failure in itertools.islice(rows, MOST_LISTED)
    ]


def variant_of(title: str, reader: LedgerReader, setup: Setup | None) -> Variant:
    """The study under its `title`, with its evaluations. `setup` is that of its SimConfig, or None for a command."""
    study, runs = reader.study, _evaluations(reader)
    variant = Variant(label=title, setup=setup, runs=runs)
    variant.varied = {name: _range(allowed) for name, allowed in study.parameters.items()}
    if (total := reader.totals.points * study.replicates) > len(runs):
        firsts = {seed for batch in reader.table("points") for seed in batch.column(2).unique().to_pylist()}
        variant.seeds = sorted({first + replicate for first in firsts for replicate in range(study.replicates)})
        variant.remark = f"The first {len(runs):,} of {total:,} evaluations are listed. Their table has every hash"
    return variant


def study_documentation(
    title: str, reader: LedgerReader, setup: Setup | None, origin: Origin, showing: Showing | None = None
) -> Documentation:
    """The text of the study's report.

    Args:
        title: The study's name.
        setup: That of its SimConfig, or None if it explores a command.
        origin: Who made it, and how to repeat it.
        showing: What may be shown. With None, everything is.
    """
    study, variant = reader.study, variant_of(title, reader, setup)
    made = document(title, [variant], origin, showing)
    settings = {name: value for name, value in study.algorithm.given().items() if name != "name"}
    is_code_shown = showing is None or showing.model_text
    design = {
        "Algorithm": study.algorithm.name,
        "Its settings": "\n".join(f"{spaced(name)} {quantity(value)}" for name, value in settings.items()),
        "Varied": "\n".join(f"{name}: {words}" for name, words in variant.varied.items()),
        "Objectives": "\n".join(study.labels.values()),
        "Budget": f"{counted(study.budget, 'point')}, each with {counted(study.replicates, 'replicate')}",
        "Seed": str(study.seed),
        "Command": shlex.join(study.command or []) * is_code_shown,
    }
    made.chapters.insert(0, Chapter(title="Study", blocks=facts(design)))
    made.runs.title = "Evaluations"
    return made


def stored_documentation(caller: Caller, study: Study, reader: LedgerReader) -> Documentation:
    """The text of the report on `study`, which is on the server and which `caller` may see."""
    session = caller.session
    setup = Setups(session, caller.platform.files).of(Recipe.model_validate(study.recipe)) if study.recipe else None
    export = command("mars", "studies", "export", study.id, "evaluations.csv", "--table", "evaluations")
    repeat = [
        Instruction(
            text="As a member of the project who has signed in with mars login, fetch each evaluation's parameters, "
            "seed and hash:",
            commands=[export],
        )
    ]
    if setup:
        text = (
            "Repeat one, here replicate 0 of point 0, as a full run. That needs the right to start runs. It ends with "
            "the evaluation's hash, and its bundle repeats it with no server."
        )
        repeat.append(
            Instruction(text=text, commands=[command("mars", "studies", "run", study.id, 0, "--replicate", 0)])
        )
    origin = origin_of(session, [study.user_id], study.created_at, f"Study {study.id}", repeat)
    return study_documentation(study.name, reader, setup, origin)
