"""`mars submit` and `mars runs`: runs on a server, from their start to their results.

`submit` uploads the SimConfig `config` to a `project`, with its own model or an uploaded `model`, and makes a plan of
so many `ranks` on so many `nodes`. As `mars runs start` does, it then starts one run or several `replicates` with the
`seed` and the parameters in `set_`, may `wait` for them, and prints them, as JSON with `as_json`.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from life_engine.base.errors import UserError
from mars.commands.remote import Project, Yes, connect, list_in
from mars.commands.simulate import Settings
from mars.listing import AsJson, print_one, print_rows, printable
from mars.terminal import assignment, confirm_loss

if TYPE_CHECKING:
    from mars.client import Client

Run = Annotated[str, typer.Argument(help="A run's id.")]
Seed = Annotated[int | None, typer.Option(help="In place of the SimConfig's.")]
Replicates = Annotated[int | None, typer.Option(min=1, help="Start so many runs, each with its own seed.")]
Wait = Annotated[bool, typer.Option("--wait", help="Return once it has finished. Exits with 2 if it does not.")]
_COLUMNS = "id number state tick ticks seed waiting_reason"

runs = typer.Typer(name="runs", help="Runs on a server, and their results.", no_args_is_help=True)


def _changes(seed: int | None, settings: list[str] | None) -> dict[str, Any]:
    return {"seed": seed, "parameters": dict(map(assignment, settings or []))}


def _start(client: Client, plan: str, changes: dict[str, Any], count: int | None, wait: bool, as_json: bool) -> None:
    started = client.replicate(plan, count, **changes) if count else [client.start(plan, **changes)]
    started = list(map(client.finished, started)) if wait else started
    if count:
        print_rows(started, _COLUMNS, as_json)
    else:
        print_one(started[0], _COLUMNS, as_json)


def submit(
    config: Annotated[Path, typer.Argument(help="A SimConfig file.")],
    project: Annotated[str, typer.Option(help="Its name or id. It is made if need be.")],
    model: Annotated[str | None, typer.Option(help="The id of an uploaded model, in place of the file's.")] = None,
    ranks: int = 1,
    nodes: int = 1,
    seed: Seed = None,
    set_: Settings = None,
    replicates: Replicates = None,
    wait: Wait = False,
    as_json: AsJson = False,
) -> None:
    """Upload a SimConfig with its model and datasets to a server, make a plan of it, and start a run."""
    from shuttle.simconfig import load_simconfig

    client, changes = connect(), _changes(seed, set_)
    load_simconfig(config)  # first, so that an error in it leaves no empty project behind
    simconfig = client.upload_simconfig(client.project(project, create=True), config, model_id=model)
    _start(client, client.create_plan(simconfig, ranks, nodes=nodes)["id"], changes, replicates, wait, as_json)


@runs.command("list")
def list_runs(project: Project, state: str | None = None, as_json: AsJson = False) -> None:
    """List a project's runs, the newest first, each with what sets it apart."""
    print_rows(list_in(project, "runs", state=state), f"created_at plan_id {_COLUMNS} label", as_json)


@runs.command()
def start(
    plan: Annotated[str, typer.Argument(help="A plan's id.")],
    seed: Seed = None,
    set_: Settings = None,
    replicates: Replicates = None,
    wait: Wait = False,
    as_json: AsJson = False,
) -> None:
    """Start a run of a plan."""
    _start(connect(), plan, _changes(seed, set_), replicates, wait, as_json)


@runs.command()
def show(run: Run, wait: Wait = False, as_json: AsJson = False) -> None:
    """Show a run's state, and why it waits or has failed."""
    client = connect()
    found = client.finished(run) if wait else client.get(f"/runs/{run}")
    print_one(found, _COLUMNS, as_json)
    if (notice := (found["summary"] or {}).get("notice")) and not as_json:
        print(printable(f"\n{notice}"))
    if found["failure"] and not as_json:
        print(printable(f"\n{found['failure']['trace']}\n{found['failure']['message']}"))


@runs.command()
def log(run: Run, follow: Annotated[bool, typer.Option("--follow", help="Until the run ends.")] = False) -> None:
    """Print what a run's engine printed."""
    client = connect()
    for text in (data["text"] for kind, data in client.events(run) if kind == "log") if follow else [client.log(run)]:
        print(printable(text), end="", flush=True)


@runs.command()
def pause(run: Run, as_json: AsJson = False) -> None:
    """Pause a run: write a checkpoint, and free its cores and memory."""
    print_one(connect().pause(run), _COLUMNS, as_json)


@runs.command()
def resume(
    run: Run,
    as_json: AsJson = False,
    yes: Yes = False,
    keep_results: Annotated[bool, typer.Option("--keep-results", help="Refuse if results would be lost.")] = False,
) -> None:
    """Continue a run from its newest checkpoint. In a terminal, it asks before it discards later results."""
    client = connect()
    has_stopped = client.get(f"/runs/{run}")["state"] in ("paused", "failed", "cancelled")
    if has_stopped and not keep_results and (loss := client.resume_loss(run)):
        confirm_loss(loss["message"], f"`mars runs repeat {run}` would keep them.", yes=yes)
    print_one(client.resume(run, keep_results=keep_results), _COLUMNS, as_json)


@runs.command()
def cancel(run: Run, as_json: AsJson = False) -> None:
    """Stop a run. Its results so far stay."""
    print_one(connect().cancel(run), _COLUMNS, as_json)


@runs.command()
def fork(
    run: Run,
    seed: Seed = None,
    set_: Settings = None,
    as_json: AsJson = False,
    tick: Annotated[int | None, typer.Option(min=0, help="Where it starts. Left out: the newest checkpoint.")] = None,
    ticks: Annotated[int | None, typer.Option(min=1, help="Its last tick, which may lie past this run's.")] = None,
) -> None:
    """Start a new run from any tick that this one has reached."""
    client, changes = connect(), _changes(seed, set_)
    forked = client.fork(run, tick=tick, ticks=ticks, **changes)
    for name in client.get(f"/runs/{run}/fork-options")["start_only"]:
        if name in changes["parameters"]:
            print(
                printable(f'Warning: "{name}" acts only at the start, so it does nothing in a fork.'), file=sys.stderr
            )
    print_one(forked, _COLUMNS, as_json)


@runs.command()
def repeat(run: Run, as_json: AsJson = False) -> None:
    """Repeat a run, with the same model version, data and seed."""
    print_one(connect().repeat(run), _COLUMNS, as_json)


@runs.command()
def delete(run: Run, yes: Yes = False) -> None:
    """Delete a run with its results."""
    if yes or typer.confirm(f"Delete run {run} with its results?", abort=True):
        connect().delete(f"/runs/{run}")


@runs.command()
def export(
    run: Run,
    file: Annotated[Path, typer.Argument(help="Its ending names the format: .csv, .parquet, .gpkg, .tif or .graphml.")],
    layer: Annotated[str | None, typer.Option(help="A layer of agents or links. Left out: the indicators.")] = None,
    field: Annotated[list[str] | None, typer.Option(help="Give it once for each. Left out: all.")] = None,
    tick: Annotated[int | None, typer.Option(help="With no tick or time: a layer's latest stored tick.")] = None,
    first_tick: int | None = None,
    last_tick: int | None = None,
    start: Annotated[str | None, typer.Option(help="In simulated time, such as 2018-03-01.")] = None,
    end: str | None = None,
    bounds: Annotated[str | None, typer.Option(help="xmin,ymin,xmax,ymax in the scenario's CRS.")] = None,
    cell_size: Annotated[float | None, typer.Option(help="For a GeoTIFF. Left out: the scenario's.")] = None,
    statistic: Annotated[Literal["mean", "sum", "min", "max"], typer.Option(help="In a GeoTIFF's cell.")] = "mean",
) -> None:
    """Download a layer's agents or links, or the indicators."""
    when = {"tick": tick, "first_tick": first_tick, "last_tick": last_tick, "start": start, "end": end}
    connect().export(run, file, layer, fields=field, bounds=bounds, cell_size=cell_size, statistic=statistic, **when)


@runs.command()
def bundle(run: Run, file: Annotated[Path, typer.Argument(help="A zip to write.")]) -> None:
    """Download the model, data and SimConfig with which `mars run` repeats the run."""
    connect().bundle(run, file)


@runs.command()
def report(
    run: Run,
    file: Annotated[Path, typer.Argument(help="An .html file, or .md for only the draft ODD description.")],
    compare: Annotated[list[str] | None, typer.Option(help="Another run's id. Give it once for each.")] = None,
) -> None:
    """Download a run's report, or the draft ODD description of its model."""
    if (ending := file.suffix.lower()) not in (".html", ".md"):
        raise UserError(f'"{file.name}" must end in .html, for the report, or in .md, for the ODD description.')
    if compare and ending == ".md":
        raise UserError("An ODD description is of one run. Leave out --compare.")
    path = f"/runs/{run}/{'odd.md' if ending == '.md' else 'report.html'}"
    print(connect().download(path, file, compare=compare))


COMMANDS = [submit, runs]
