"""`mars experiment`, here or on a server, and `mars experiments`.

`experiment` runs the file `path` on so many `engines` of so many `ranks`, with so many `replicates`. With `project` it
starts it on a server, and may `wait` for it. With `out` it works in that folder, where it can also `resume` it.
`as_json` prints the outcome as JSON.
"""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from life_engine.base.errors import UserError
from mars.commands.remote import Project, Yes, connect, list_in
from mars.listing import AsJson, print_one, print_rows, printable
from mars.terminal import progress_bar

Experiment = Annotated[str, typer.Argument(help="An experiment's id.")]
_COLUMNS = "id name state ended runs failed waiting_reason"

experiments = typer.Typer(name="experiments", help="Experiments on a server, and their tables.", no_args_is_help=True)


def experiment(
    path: Annotated[Path, typer.Argument(help="An experiment's file.")],
    out: Annotated[Path | None, typer.Option(help="A new folder for the results, to run it with no server.")] = None,
    project: Annotated[str | None, typer.Option(help="Start it on the server, in this project.")] = None,
    replicates: Annotated[
        int | None, typer.Option(min=1, max=10_000, help="Runs of each variant in all, in place of the file's.")
    ] = None,
    engines: Annotated[
        int | None, typer.Option(min=1, max=10_000, help="Runs at once. Left out: all that fit.")
    ] = None,
    ranks: Annotated[
        int | None, typer.Option(min=1, max=256, help="Processes of each run, in place of the file's.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on in --out, or add replicates there.")] = False,
    wait: Annotated[bool, typer.Option("--wait", help="With --project: print the table once it has finished.")] = False,
    as_json: AsJson = False,
) -> None:
    """Compare a baseline with its variants, on paired seeds."""
    from exploration.experiments.experimentfile import load_experiment

    if (out is None) == (project is None) or (resume and project):
        raise UserError("Give --out to work with no server, or only --project to start the experiment on one.")
    settings = {name: value for name, value in (("replicates", replicates), ("ranks", ranks)) if value}
    given = load_experiment(path).model_copy(update=settings)
    if out is None:
        started = (client := connect()).upload_experiment(path, project or "", engines, **settings)
        return _print_table(client.finished_experiment(started), as_json) if wait else _print(started, as_json)
    from mars import experimenting
    from mars.comparison import table_text

    if (out / experimenting.RECORD).exists() and not resume:
        raise UserError(f'"{out}" already holds an experiment. Add --resume, or choose another --out.')
    with tempfile.TemporaryDirectory(prefix="mars-") as scratch:
        prepared = experimenting.prepare(given, path, Path(scratch))
        with progress_bar(len(given.names) * given.replicates, "Runs") as show:
            try:
                found = experimenting.run_experiment(prepared, out, engines, show)
            except KeyboardInterrupt:
                print("Paused. Go on with --resume.", file=sys.stderr)
                raise
    table, report = found.summary, found.report(out / experimenting.REPORT)
    print(table.model_dump_json() if as_json else printable(f"{table_text(table)}\nReport: {report}"))
    if not any(variant.done for variant in table.variants):
        raise UserError("All runs failed.")
    return None


def _print(found: dict[str, Any], as_json: bool) -> None:
    print_one(found if as_json else found | found["progress"], _COLUMNS, as_json)


def _print_table(found: dict[str, Any], as_json: bool) -> None:
    from exploration.experiments.table import ExperimentTable
    from mars.comparison import table_text

    table = connect().get(f"/experiments/{found['id']}/table")
    if as_json:
        print(json.dumps(table))
        return
    _print(found, as_json=False)
    print(printable(f"\n{table_text(ExperimentTable.model_validate(table))}"))
    if found["failure"]:
        print(printable(f"The experiment failed: {found['failure']['message']}"))


@experiments.command("list")
def list_experiments(project: Project, as_json: AsJson = False) -> None:
    """List a project's experiments, the newest first."""
    found = list_in(project, "experiments")
    print_rows(found if as_json else [each | each["progress"] for each in found], _COLUMNS, as_json)


@experiments.command()
def show(experiment: Experiment, as_json: AsJson = False) -> None:
    """Show an experiment's progress, and its table so far."""
    _print_table(connect().experiment(experiment), as_json)


@experiments.command()
def wait(experiment: Experiment, as_json: AsJson = False) -> None:
    """Wait until an experiment has finished, and show its table. Exits with 2 if it does not finish."""
    _print_table(connect().finished_experiment(experiment), as_json)


@experiments.command()
def pause(experiment: Experiment, as_json: AsJson = False) -> None:
    """Pause an experiment. The replicates that are running finish and are stored."""
    _print(connect().pause_experiment(experiment), as_json)


@experiments.command()
def resume(experiment: Experiment, as_json: AsJson = False) -> None:
    """Go on with a paused, failed or cancelled experiment."""
    _print(connect().resume_experiment(experiment), as_json)


@experiments.command()
def cancel(experiment: Experiment, as_json: AsJson = False) -> None:
    """Stop an experiment. Its results so far are kept."""
    _print(connect().cancel_experiment(experiment), as_json)


@experiments.command()
def extend(
    experiment: Experiment,
    replicates: Annotated[int, typer.Option(help="Runs of each variant in all, including those so far.")],
    as_json: AsJson = False,
) -> None:
    """Add replicates to an experiment."""
    _print(connect().extend_experiment(experiment, replicates), as_json)


@experiments.command("run")
def run_replicate(
    experiment: Experiment,
    variant: Annotated[str, typer.Argument(help="The name of a variant, or of the baseline.")],
    replicate: Annotated[int, typer.Option(min=0, help="Which of its replicates, from 0.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Start a full run of one of an experiment's replicates."""
    print_one(connect().run_replicate(experiment, variant, replicate), "id number state seed", as_json)


@experiments.command()
def export(
    experiment: Experiment,
    to: Annotated[Path, typer.Argument(help="A .csv or .parquet file, or .html for its report.")],
    table: Literal["table", "replicates", "indicators"] = "table",
) -> None:
    """Download one of an experiment's tables, or its report."""
    print(connect().export_experiment(experiment, to, table))


@experiments.command()
def delete(experiment: Experiment, yes: Yes = False) -> None:
    """Delete an experiment with its replicates."""
    client = connect()
    found = client.experiment(experiment)
    if yes or typer.confirm(printable(f'Delete "{found["name"]}" and all its replicates?'), abort=True):
        client.delete(f"/experiments/{found['id']}")


COMMANDS = [experiment, experiments]
