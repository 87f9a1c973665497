"""`mars run` and `mars check`.

`run` turns the SimConfig `config`, with the `seed` and the parameters in `set_`, into a `shuttle.job.Job`. `out`,
`ranks`, `interpret`, `checkpoint_every`, `resume`, `fork`, `fork_tick`, `stop_at` and `replay` become that job's
fields. It runs the job and prints a summary, as JSON with `as_json`, or only writes the job to the file `prepare`. With
`old_compilation`, it takes the data as the first release read it. With `yes`, it does not ask before it discards
results. `check` tells the kind of the file at `path` by its suffix.
"""

from __future__ import annotations

import contextlib
import json
import shlex
import sys
import tempfile
import threading
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from deimos.compilation import Compilation
from deimos.compiler import KEPT_COMPILATIONS
from life_engine.base.errors import UserError
from life_engine.base.model_kinds import is_source
from life_engine.results.manifest import MANIFEST, PAUSE, Manifest, Summary
from life_engine.results.records import read_manifest
from life_engine.results.resuming import resume_loss
from mars.running import clear_output, compile_config, model_path, old_compilation_of, run_engine
from mars.scripts import check_script, read_inputs
from shuttle.job import Job, read_interface
from shuttle.packages import open_package
from shuttle.simconfig import Parameter, SimConfig, load_simconfig

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter, or layers.LAYER.order.")
]


def run(
    config: Annotated[Path, typer.Argument(help="A SimConfig file.")],
    out: Annotated[Path, typer.Option(help="A new folder for the results.")],
    ranks: Annotated[int, typer.Option(min=1, max=4096, help="Processes. The result is the same on any number.")] = 1,
    seed: Annotated[int | None, typer.Option(min=0, max=2**53 - 1, help="In place of the SimConfig's.")] = None,
    set_: Settings = None,
    interpret: Annotated[bool, typer.Option("--interpret", help="Run uncompiled, for a debugger.")] = False,
    checkpoint_every: Annotated[int | None, typer.Option(min=1, help="Ticks between checkpoints.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the newest checkpoint in --out.")] = False,
    fork: Annotated[Path | None, typer.Option(help="Start from the newest checkpoint of these results.")] = None,
    replay: Annotated[
        Path | None, typer.Option(help="Repeat the inputs.jsonl of a run that people took part in.")
    ] = None,
    prepare: Annotated[Path | None, typer.Option(help="Only write a job file, for your own mpiexec or srun.")] = None,
    as_json: AsJson = False,
    old_compilation: Annotated[
        bool, typer.Option("--old-compilation", help="Repeat a run of the first release, on the data as it read it.")
    ] = False,
    fork_tick: Annotated[int | None, typer.Option(min=0, help="With --fork: the tick of another checkpoint.")] = None,
    stop_at: Annotated[
        int | None, typer.Option(min=0, help="Write a checkpoint at this tick, even the last, and stop there.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="With --resume: do not ask before results are discarded.")] = False,
) -> None:
    """Run a SimConfig, with no server."""
    if is_source(config):
        raise UserError(
            f'{config.name} is a model. Run a SimConfig: a TOML file with model = "{config.name}", a [scenario] and '
            "the [layers] to fill. `mars example schelling DIR` writes one."
        )
    simconfig = load_simconfig(config)
    simconfig.seed = simconfig.seed if seed is None else seed
    simconfig = simconfig.with_values(dict(map(assignment, set_ or [])))
    model, inputs = model_path(simconfig, config.parent), replay and read_inputs(replay)
    if fork_tick is not None and fork is None:
        raise UserError("--fork-tick chooses among the checkpoints of --fork. Give that too.")
    if stop_at is not None and stop_at > (ticks := simconfig.scenario.clock.ticks):
        raise UserError(f"--stop-at {stop_at} lies past the scenario's end, at tick {ticks}.")
    if resume and (out / MANIFEST).is_file():
        if loss := resume_loss(out):
            confirm_loss(loss.message, "A run into another --out would keep them.", yes=yes)
        (out / PAUSE).unlink(missing_ok=True)
    else:
        clear_output(out)
    compilation, begun_with = _data_of_run(simconfig, config.parent, read_manifest(out), is_old=old_compilation)
    with tempfile.TemporaryDirectory(prefix="mars-") as scratch:
        job = Job(
            model=open_package(model, prepare.resolve().with_suffix(".model") if prepare else Path(scratch)),
            out=out.resolve(),
            compilation=compilation.folder,
            begun_with=begun_with,
            mapping=simconfig.mapping,
            ranks=ranks,
            interpret=interpret,
            checkpoint_every=checkpoint_every,
            resume=resume,
            fork=fork and fork.resolve(),
            fork_tick=fork_tick,
            stop_at=stop_at,
            replay=inputs,
        )
        if prepare:
            job.out.mkdir(parents=True, exist_ok=True)
            prepare.write_text(job.model_dump_json(indent=1), "utf-8")
            command = f"mpiexec -n {ranks} python -m shuttle.rank {shlex.quote(str(prepare))}"
            print(json.dumps({"command": command}) if as_json else f"Start it with: {command}")
            return
        with progress_bar(simconfig.scenario.clock.ticks, "Ticks") as show:
            (_run_here if interpret and ranks == 1 else run_engine)(job, lambda manifest: show(manifest.tick))
    manifest = read_manifest(out)
    if manifest and manifest.summary is None and (out / PAUSE).exists():
        print(
            json.dumps({"paused_at": manifest.tick})
            if as_json
            else f"Paused at tick {manifest.tick}. Go on with --resume."
        )
        return
    if manifest is None or manifest.summary is None:
        raise UserError("The model ended its process before the last tick. Remove its call of exit.")
    print(manifest.summary.model_dump_json() if as_json else _report(manifest.summary, out))


def check(path: Annotated[Path, typer.Argument(help="A model, a SimConfig, a Q script or a coupling file.")]) -> None:
    """Check a model, a SimConfig, a Q script or a coupling file without running it."""
    from life_engine.coupling.description.definition import coupling_file
    from shuttle.mapping import map_inputs

    if not path.exists():
        raise UserError(f'There is no file "{path}". Check the path.')
    if path.suffix.lower() == ".q":
        print(check_script(path))
        return
    simconfig = load_simconfig(path) if path.suffix.lower() == ".toml" else None
    model = model_path(simconfig, path.parent) if simconfig else path.resolve()
    with tempfile.TemporaryDirectory(prefix="mars-") as scratch:
        job = Job(model=open_package(model, Path(scratch) / "model"), out=Path(scratch) / "out")
        job.mapping = simconfig.mapping if simconfig else job.mapping
        if coupling := coupling_file(job.model):
            from shuttle.coupled.running import report_check

            job.compilation = compile_and_warn(simconfig, path.parent).folder if simconfig else None
            print(f"{path.name} is in order: {report_check(coupling, job)}")
            return
        run_engine(job)
        interface = read_interface(job.out)
    if simconfig:
        inputs = map_inputs(interface, simconfig.mapping, compile_and_warn(simconfig, path.parent), warn=True)
        if count := len(inputs.warnings):
            print(f"{path.name} can run, but its mapping has {count} warning{'s' * (count > 1)}, shown above.")
            return
    print(f"{path.name} is in order: the model {interface.name} compiles{', and all is mapped' * bool(simconfig)}.")


def confirm_loss(loss: str, other_way: str, *, yes: bool) -> None:
    """Warn of the `loss` of results, and name the `other_way`. Then ask, and abort unless the user agrees.

    It does not ask with `yes`, or outside a terminal, where a script or a batch job would wait for ever.
    """
    print(f"Warning: {loss} {other_way}", file=sys.stderr)
    if not yes and sys.stdin and sys.stdin.isatty():
        typer.confirm("Discard them, and resume?", abort=True, err=True)


def assignment(text: str) -> tuple[str, Parameter]:
    """Parse the `text` of one `--set NAME=VALUE`. A value that is not a number or a truth value stays text."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise UserError(f'--set "{text}" has no value. Write it as NAME=VALUE.')
    with contextlib.suppress(tomllib.TOMLDecodeError):
        if isinstance(parsed := tomllib.loads(f"value = {value}")["value"], Parameter):
            return name, parsed
    with contextlib.suppress(ValueError):
        return name, float(value)  # TOML refuses .5 and 5.
    return name, {"true": True, "false": False}.get(value.lower(), value)


def compile_and_warn(simconfig: SimConfig, folder: Path) -> Compilation:
    """Compile the datasets of `simconfig`, relative to `folder`, and print each finding to standard error."""
    compilation = compile_config(simconfig, folder)
    for finding in compilation.manifest.findings:
        print(f"Warning: {finding.place}: {finding.message}", file=sys.stderr)
    return compilation


def _data_of_run(
    simconfig: SimConfig, folder: Path, stored: Manifest | None, *, is_old: bool
) -> tuple[Compilation, str | None]:
    """The compilation for a run, and the hash of the one that it began with if that is gone.

    `stored` is the manifest of the run that is resumed. One of the first release, or that `is_old`, keeps its data.
    """
    if not (is_old or stored):
        return compile_and_warn(simconfig, folder), None
    name, old = old_compilation_of(simconfig, folder)
    if not is_old and stored and stored.compilation not in ("", name):
        return compile_and_warn(simconfig, folder), None
    if old is None and is_old:
        advice = "Copy it there from the machine that made it, or leave out --old-compilation to read the data anew."
        places = f"in the cache nor in a folder {KEPT_COMPILATIONS} beside the SimConfig"
        raise UserError(f"The compilation {name} is neither {places}. {advice}")
    what = (
        "uses the data as the first release read it"
        if old
        else "began on a compilation that is gone, and goes on with the data read anew"
    )
    print(f"Warning: This run {what}. Some files now give other values: see Upgrading in the manual.", file=sys.stderr)
    return (old, None) if old else (compile_and_warn(simconfig, folder), name)


@contextlib.contextmanager
def progress_bar(total: int, what: str) -> Iterator[Callable[[int], None]]:
    """Show a bar of `total` steps, labelled `what`, on standard error. Yield a function that sets the steps done."""
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    console = Console(stderr=True)
    with Progress(*columns, console=console, auto_refresh=False, transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("Starting", total=total)
        progress.refresh()

        def show(done: int) -> None:
            if done != progress.tasks[0].completed:
                progress.update(task, description=what, completed=done, refresh=True)

        yield show


def _run_here(job: Job, show: Callable[[Manifest], None]) -> None:
    """Run `job` in this process and thread, where `breakpoint()` has the terminal and a debugger sees the model."""
    from life_engine.distribution.cluster import Cluster
    from life_engine.runtime.threaded_sums import one_blas_thread
    from shuttle.rank import work

    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.2):
            if manifest := read_manifest(job.out):
                show(manifest)

    threading.Thread(target=watch, daemon=True).start()
    try:
        with contextlib.redirect_stdout(sys.stderr), one_blas_thread():
            work(job, Cluster())
    finally:
        done.set()


def _report(summary: Summary, out: Path) -> str:
    numbers = {name: value for name, value in summary.indicators.items() if isinstance(value, int | float)}
    seconds = summary.seconds
    agents = ", ".join(f"{count:,} {name}" for name, count in summary.agents.items())
    links = ", ".join(f"{count:,} {name}" for name, count in summary.links.items())
    lines = [
        f"{summary.ticks:,} ticks in {seconds.steps:.1f} s, after {seconds.compile:.1f} s of compiling "
        f"and {seconds.init:.1f} s of set-up.",
        *([f"Agents: {agents}"] if agents else []),
        *([f"Links: {links}"] if links else []),
        *(
            f"{name}: {value:,}" if isinstance(value, int) else f"{name}: {value:.6g}"
            for name, value in numbers.items()
        ),
        *(
            f"Rank {rank}: {work.compute_seconds:.1f} s computing, {work.exchange_seconds:.1f} s exchanging, "
            f"{work.waiting_seconds:.1f} s waiting, {work.bytes_sent / 1e6:.1f} MB sent"
            for rank, work in enumerate(summary.work)
            if len(summary.work) > 1
        ),
        f"State hash: {summary.state_hash}",
        f"Results: {out}",
    ]
    return "\n".join(lines)


COMMANDS = [run, check]
