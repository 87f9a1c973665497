"""`mars explore`, here or on a server, and `mars studies`.

`explore` runs the file `study` on so many `engines` of so many `ranks`. With `project` it starts it on a server, and
may `wait` for it. With `out` it works in that folder, where it can also `resume` the study, `export` a table, or make a
full run of one `replicate` of the point `run_point`. `as_json` prints the outcome as JSON.
"""

from __future__ import annotations

import json
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from life_engine.base.cores import usable_cores
from life_engine.base.errors import UserError
from mars.commands import simulate
from mars.commands.remote import Project, Yes, connect, list_in
from mars.listing import AsJson, print_one, print_rows, printable
from mars.terminal import progress_bar

if TYPE_CHECKING:
    from services.studies.ledger_reader import LedgerReader

Study = Annotated[str, typer.Argument(help="A study's id.")]
Table = Literal["points", "evaluations", "indicators", "predictions"]
Replicate = Annotated[int, typer.Option(min=0, help="Which of the point's replicates, from 0.")]
_COLUMNS = "id name state results budget failures waiting_reason"

studies = typer.Typer(name="studies", help="Studies on a server, and their results.", no_args_is_help=True)


def explore(
    study: Annotated[Path, typer.Argument(help="A study's file.")],
    out: Annotated[Path | None, typer.Option(help="A new folder for the results, to run it with no server.")] = None,
    project: Annotated[str | None, typer.Option(help="Start it on the server, in this project.")] = None,
    engines: Annotated[
        int | None, typer.Option(min=1, max=10_000, help="Evaluations at once. Left out: all that fit.")
    ] = None,
    ranks: Annotated[
        int | None, typer.Option(min=1, max=256, help="Processes of each evaluation, in place of the file's.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on in --out, up to the file's budget.")] = False,
    wait: Annotated[bool, typer.Option("--wait", help="With --project: return once it has finished.")] = False,
    run_point: Annotated[int | None, typer.Option(min=0, help="Only make a full run of this point in --out.")] = None,
    replicate: Replicate = 0,
    export: Annotated[Table | None, typer.Option(help="Only print this table of the study in --out, as CSV.")] = None,
    as_json: AsJson = False,
) -> None:
    """Let an algorithm steer many runs of a SimConfig or a command."""
    if project is not None and out is None and not resume and run_point is None and export is None:
        from exploration.studyfile import load_study

        load_study(study)  # first, so that an error in it leaves no empty project behind
        client = connect()
        started = client.explore(study, project, most_engines=engines, ranks=ranks)
        return _print(client.finished_study(started) if wait else started, as_json)
    if out is None or project is not None:
        raise UserError("Give --out to work with no server, or only --project to start the study on one.")
    from life_engine.results.delimited import csv_blocks
    from mars import exploring
    from services.studies.ledger_reader import LedgerReader

    if export:
        with exploring.opened(out, exploring.read_record(out).definition) as ledger:
            sys.stdout.buffer.writelines(csv_blocks(LedgerReader(ledger).table(export)))
        return None
    with tempfile.TemporaryDirectory(prefix="mars-") as scratch:
        prepared = exploring.prepare(study, Path(scratch), ranks, out)
        definition = prepared.record.definition
        if run_point is not None:
            with exploring.opened(out, exploring.continued(prepared.record, out)) as ledger:
                point = LedgerReader(ledger).results([min(run_point, 2**31)]).get(run_point)
            if prepared.simconfig is None:
                raise UserError("This study explores a command, which has no run to show.")
            if point is None or replicate >= definition.replicates:
                raise UserError(
                    f"The study has no replicate {replicate} of a point {run_point}. See its evaluations.csv."
                )
            given = [f"{name}={json.dumps(value, ensure_ascii=False)}" for name, value in point.parameters.items()]
            folder, seed = out / f"point-{run_point}-{replicate}", point.seed + replicate
            return simulate.run(
                prepared.simconfig,
                folder,
                prepared.job.ranks,
                seed,
                given,
                as_json=as_json,
                old_compilation=prepared.is_old,
            )
        cores = usable_cores()
        fitting = max(1, min(cores // prepared.job.ranks, definition.budget * definition.replicates))
        with progress_bar(definition.budget, "Points") as show:
            try:
                exploring.explore(
                    prepared, out, engines or fitting, resume=resume, show=lambda a: show(a.totals.results)
                )
            except KeyboardInterrupt:
                print("Paused. Go on with --resume.", file=sys.stderr)
                raise
    with exploring.opened(out, exploring.read_record(out).definition) as ledger:
        return _conclude(LedgerReader(ledger), out / exploring.REPORT, as_json)


def _lines(values: Mapping[str, Any], indent: str = "") -> list[str]:
    lines = []
    for name, value in values.items():
        if isinstance(value, dict) and any(isinstance(each, dict) for each in value.values()):
            lines += [f"{indent}{name}:", *_lines(value, indent + "  ")]
        else:
            shown = (
                ", ".join(_lines(value))
                if isinstance(value, dict)
                else f"{value:.5g}"
                if isinstance(value, float)
                else value
            )
            lines.append(f"{indent}{name}: {str(shown)[:400]}")
    return lines


def _conclusion(summary: Mapping[str, Any], *, only_prior: bool) -> list[str]:
    return _lines({name: value for name, value in summary.items() if not (only_prior and name == "posterior")})


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(printable(f"Warning: {warning}"), file=sys.stderr)


def _conclude(reader: LedgerReader, report: Path, as_json: bool) -> None:
    from services.studies.calibration import only_prior, warnings_of

    totals, latest, cause = reader.totals, reader.report(), reader.first_failure()
    progress = {name: value for name, value in totals._asdict().items() if name != "study_id"}
    if cause and totals.failures == totals.evaluations:
        raise UserError(printable(f"All {totals.failures:,} evaluations failed. The first: {cause}"))
    if cause:
        print(printable(f"Warning: {totals.failures:,} evaluations failed. The first: {cause}"), file=sys.stderr)
    _warn(warnings := warnings_of(reader))
    if as_json:
        print(json.dumps({"progress": progress, "summary": latest and latest.summary, "warnings": warnings}))
        return
    done = f"{totals.results:,} points, from {totals.evaluations:,} evaluations that took {totals.seconds:.1f} s."
    lines = _conclusion(latest.summary if latest else {}, only_prior=only_prior(reader))
    print(printable("\n".join([done, *lines, f"Pictures: {report}"])))


def _flat(study: dict[str, Any]) -> dict[str, Any]:
    return {**study, **study["progress"], "budget": study["definition"]["budget"]}


def _print(study: dict[str, Any], as_json: bool) -> None:
    print_one(study if as_json else _flat(study), _COLUMNS, as_json)
    if not as_json and study["summary"]:
        print(printable("\n".join(_conclusion(study["summary"], only_prior=study["only_prior"]))))
    _warn([] if as_json else study["warnings"])


@studies.command("list")
def list_studies(project: Project, as_json: AsJson = False) -> None:
    """List a project's studies, the newest first."""
    found = list_in(project, "studies")
    print_rows(found if as_json else list(map(_flat, found)), _COLUMNS, as_json)


@studies.command()
def show(study: Study, as_json: AsJson = False) -> None:
    """Show a study's progress, and its algorithm's latest conclusion."""
    _print(connect().study(study), as_json)


@studies.command()
def wait(study: Study, as_json: AsJson = False) -> None:
    """Wait until a study has finished. Exits with 2 if it does not."""
    _print(connect().finished_study(study), as_json)


@studies.command()
def pause(study: Study, as_json: AsJson = False) -> None:
    """Pause a study. The evaluations that are running finish and are stored."""
    _print(connect().pause_study(study), as_json)


@studies.command()
def resume(study: Study, as_json: AsJson = False) -> None:
    """Go on with a paused, failed or cancelled study."""
    _print(connect().resume_study(study), as_json)


@studies.command()
def cancel(study: Study, as_json: AsJson = False) -> None:
    """Stop a study. Its results so far are kept."""
    _print(connect().cancel_study(study), as_json)


@studies.command()
def extend(
    study: Study,
    budget: Annotated[int, typer.Option(help="Points in all, including those so far.")],
    as_json: AsJson = False,
) -> None:
    """Raise a study's budget of points, and continue it."""
    _print(connect().extend_study(study, budget), as_json)


@studies.command()
def steer(
    study: Study, script: Annotated[Path, typer.Argument(help="A Python or R script.")], as_json: AsJson = False
) -> None:
    """Run your own algorithm here, for a study whose algorithm is "external"."""
    _print(connect().steer(study, script), as_json)


@studies.command("run")
def run_point(study: Study, point: int, replicate: Replicate = 0, as_json: AsJson = False) -> None:
    """Start a full run of one of a study's points."""
    print_one(connect().run_point(study, point, replicate), "id number state seed", as_json)


@studies.command()
def export(
    study: Study,
    to: Annotated[Path, typer.Argument(help="A .csv or .parquet file, or .html for its pictures.")],
    table: Table = "points",
) -> None:
    """Download one of a study's tables, or its report."""
    print(connect().export_study(study, to, table))


@studies.command()
def delete(study: Study, yes: Yes = False) -> None:
    """Delete a study with its evaluations."""
    client = connect()
    found = client.study(study)
    if yes or typer.confirm(printable(f'Delete "{found["name"]}" and all its evaluations?'), abort=True):
        client.delete(f"/studies/{found['id']}")


COMMANDS = [explore, studies]
