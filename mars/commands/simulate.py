"""`mars run` and `mars check`.

`run` turns the SimConfig `config`, with the `seed` and the parameters in `set_`, into a `shuttle.job.Job`. `out`,
`ranks`, `threads`, `interpret`, `checkpoint_every`, `resume`, `fork`, `fork_tick`, `stop_at` and `replay` become that
job's fields. It runs the job and prints a summary, as JSON with `as_json`, or only writes the job to the file
`prepare`. With `old_compilation`, it takes the data as the first release read it. With `yes`, it does not ask before it
discards results. `check` tells the kind of the file at `path` by its suffix.

This module imports little at its top, so that `run` can start the engine first. Both then load their libraries at once.
"""

from __future__ import annotations

import contextlib
import json
import shlex
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from life_engine.base.cores import MAX_THREADS, usable_cores
from life_engine.base.errors import UserError
from life_engine.base.model_kinds import is_source
from shuttle.launch import early_engine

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
    threads: Annotated[
        int, typer.Option(min=1, max=MAX_THREADS, help="Threads in each process. The result is the same on any number.")
    ] = 1,
) -> None:
    """Run a SimConfig, with no server."""
    if is_source(config):
        raise UserError(
            f'{config.name} is a model. Run a SimConfig: a TOML file with model = "{config.name}", a [scenario] and '
            "the [layers] to fill. `mars example schelling DIR` writes one."
        )
    runs_here = interpret and ranks == 1
    with tempfile.TemporaryDirectory(prefix="mars-") as scratch, contextlib.ExitStack() as stack:
        starts_early = not prepare and not runs_here and ranks <= usable_cores()  # more would hold up the checks below
        engine = stack.enter_context(early_engine(ranks)) if starts_early else None

        from life_engine.results.manifest import MANIFEST, PAUSE
        from life_engine.results.records import read_manifest
        from life_engine.results.resuming import resume_loss
        from mars.recipes import record_recipe
        from mars.running import clear_output, data_of_run, model_path, run_engine, run_here
        from mars.scripts import read_inputs
        from mars.terminal import assignment, confirm_loss, describe_run, progress_bar
        from shuttle.admission import refuse_if_in_use
        from shuttle.job import Job
        from shuttle.packages import open_package
        from shuttle.simconfig import load_simconfig

        simconfig = load_simconfig(config)
        simconfig.seed = simconfig.seed if seed is None else seed
        simconfig = simconfig.with_values(dict(map(assignment, set_ or [])))
        model, inputs = model_path(simconfig, config.parent), replay and read_inputs(replay)
        if fork_tick is not None and fork is None:
            raise UserError("--fork-tick chooses among the checkpoints of --fork. Give that too.")
        if stop_at is not None and stop_at > (ticks := simconfig.scenario.clock.ticks):
            raise UserError(f"--stop-at {stop_at} lies past the scenario's end, at tick {ticks}.")
        refuse_if_in_use(out)
        if goes_on := resume and (out / MANIFEST).is_file():
            if loss := resume_loss(out):
                confirm_loss(loss.message, "A run into another --out would keep them.", yes=yes)
            (out / PAUSE).unlink(missing_ok=True)
        else:
            clear_output(out)
        compilation, begun_with = data_of_run(simconfig, config.parent, read_manifest(out), is_old=old_compilation)
        job = Job(
            model=open_package(model, prepare.resolve().with_suffix(".model") if prepare else Path(scratch)),
            out=out.resolve(),
            compilation=compilation.folder,
            begun_with=begun_with,
            mapping=simconfig.mapping,
            ranks=ranks,
            threads=threads,
            interpret=interpret,
            checkpoint_every=checkpoint_every,
            resume=resume,
            fork=fork and fork.resolve(),
            fork_tick=fork_tick,
            stop_at=stop_at,
            replay=inputs,
        )
        if not goes_on:
            record_recipe(job, config, simconfig, compilation, set_ or [], is_old=old_compilation)
        if prepare:
            prepare.write_text(job.model_dump_json(indent=1), "utf-8")
            command = f"mpiexec -n {ranks} python -m shuttle.rank {shlex.quote(str(prepare))}"
            print(json.dumps({"command": command}) if as_json else f"Start it with: {command}")
            return
        with progress_bar(simconfig.scenario.clock.ticks, "Ticks") as show:
            if runs_here:
                run_here(job, lambda manifest: show(manifest.tick))
            else:
                run_engine(job, lambda manifest: show(manifest.tick), engine)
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
    print(manifest.summary.model_dump_json() if as_json else describe_run(manifest.summary, out))


def check(path: Annotated[Path, typer.Argument(help="A model, a SimConfig, a Q script or a coupling file.")]) -> None:
    """Check a model, a SimConfig, a Q script or a coupling file without running it."""
    from life_engine.coupling.description.definition import coupling_file
    from mars.running import compile_and_warn, model_path, run_engine
    from mars.scripts import check_script
    from shuttle.job import Job, read_interface
    from shuttle.mapping import map_inputs
    from shuttle.packages import open_package
    from shuttle.simconfig import load_simconfig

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


COMMANDS = [run, check]
