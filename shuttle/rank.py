"""One process of an engine: `python -m shuttle.rank JOB`. This is the only place where a model's code runs."""

from __future__ import annotations

import contextlib
import gc
import hashlib
import json
import os
import signal
import sys
import tempfile
import threading
import traceback
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from deimos.compilation import Compilation
from life_engine.base.errors import UserError
from life_engine.base.files import write_whole
from life_engine.base.model_kinds import is_source
from life_engine.coupling.description.definition import coupling_file
from life_engine.distribution.cluster import Cluster, MpiCluster
from life_engine.modelling import lint
from life_engine.modelling.loading import kind_of_package, load_model
from life_engine.modelling.model import Model
from life_engine.modelling.reading import read_schema
from life_engine.modelling.start_only import start_only_parameters
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.running import Checkpointing, run
from shuttle.admission import check_world, launched_processes, sole_writer
from shuttle.interface import interface_of
from shuttle.job import FAILURE, INTERFACE, Failure, Job
from shuttle.launch import restart_repeatably
from shuttle.mapping import map_inputs


def manager_for(model: type[Model], job: Job, cluster: Cluster) -> SimulationManager:
    """Make the manager of `model` on `cluster`, with what runs the scripts and the logged inputs of `job`."""
    orders, portable = job.mapping.orders, job.mapping.portable
    changes, is_only_a_play = None, False
    if job.replay or (job.resume and cluster.gather((job.out / "inputs.jsonl").exists())[0]):
        from shuttle.played import played_inputs

        changes, is_only_a_play = played_inputs(job, interface_of(read_schema(model, orders)), cluster)
    before = [changes] if changes else []
    if not job.mapping.behaviour.used and (job.replay is None or is_only_a_play):
        return SimulationManager(
            model,
            cluster,
            interpret=job.interpret,
            extensions=before,
            order=orders,
            portable=portable,
            threads=job.threads,
        )
    # These take a tenth of a second to load, which a run without scripts need not wait for.
    from life_engine.behaviour.participation.live_run import LiveRun
    from life_engine.behaviour.runner import ScriptRunner
    from life_engine.behaviour.scripted_model import ScriptedModel

    scripted = ScriptedModel(model, job.mapping.behaviour, interpret=job.interpret, order=orders, portable=portable)
    scripts = ScriptRunner(scripted)
    return scripts.new_manager(cluster, *before, LiveRun(scripts, job.out, job.replay), threads=job.threads)


def print_notice(manager: SimulationManager) -> None:
    """Say on standard error, once for all ranks, if `manager` leaves ranks with nothing to do."""
    if manager.notice and manager.launched.rank == 0:
        print(f"Note: {manager.notice}", file=sys.stderr, flush=True)


def work(job: Job, cluster: Cluster) -> None:
    """Carry out `job` as one rank of `cluster`: run the model, or check it if there is no compilation. Collective."""
    if path := coupling_file(job.model):
        from shuttle.coupled import engine

        engine.work(job, cluster, path)
        return
    manager = manager_for(model := load_model(job.model), job, cluster)
    print_notice(manager)
    gc.freeze()  # the model and its translation, as `main` does with the libraries
    interface = interface_of(schema := read_schema(model, job.mapping.orders))
    if job.compilation is None:
        from life_engine.behaviour.agents.publishing import Publication
        from life_engine.runtime.dry_run import try_out

        Publication(schema).check_code(manager.container.world, compiled=True)
        try_out(manager)
        interface.kind = kind_of_package(job.model).name
        interface.warnings = [f"{place}: {text}" for place, text in lint.warnings(schema)]
        interface.start_only = start_only_parameters(schema)
        write_whole(job.out / INTERFACE, interface.model_dump_json())
    else:
        compilation = Compilation(job.compilation)
        if cluster.rank == 0:  # for a report, which may not run the model
            described = interface.model_copy(update={"kind": kind_of_package(job.model).name})
            write_whole(job.out / INTERFACE, described.model_dump_json())
        inputs = map_inputs(interface, job.mapping, compilation, warn=cluster.rank == 0)
        name = job.begun_with or compilation.manifest.hash
        inputs = replace(inputs, fingerprint=_fingerprint(job, name), compilation=name)
        plan = Checkpointing(
            job.checkpoint_every, job.checkpoint_seconds, job.resume, job.fork, job.fork_tick, job.stop_at
        )
        run(manager, inputs, job.out, plan)


def _fingerprint(job: Job, compilation: str) -> str:
    digest = hashlib.sha256(f"{compilation} {json.dumps(job.mapping.given(), sort_keys=True)}".encode())
    for source in sorted(filter(is_source, job.model.rglob("*"))) if job.model.is_dir() else [job.model]:
        digest.update(source.read_bytes())
    return digest.hexdigest()


def _end_with_launcher() -> None:
    """The launcher holds standard input open. When it dies, however it dies, so does the engine."""
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        while os.read(lifeline, 1024):
            pass
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _report(job: Job, error: BaseException, *, also_print: bool) -> None:
    """Write `error` as the job's failure, unless another rank has done so first.

    With `also_print` it is printed too, for when there is no launcher to read the record.
    """
    if isinstance(error, UserError):
        failure = Failure(message=error.message, trace=error.trace)
    elif isinstance(error, MemoryError):
        failure = Failure(message="The engine ran out of memory. Give it more, or use fewer agents.")
    elif isinstance(error, OSError):
        failure = Failure(message=f"The engine could not read or write a file: {error}.")
    else:
        failure = Failure(
            message=f"The engine failed, through a fault in MARS: {error!r:.300}", trace=traceback.format_exc(-10)
        )
    try:
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=job.out, prefix=".") as file:
            file.write(failure.model_dump_json())
            file.flush()
            os.link(file.name, job.out / FAILURE)
        if also_print:
            print(f"{failure.trace}\nError: {failure.message}".lstrip(), file=sys.stderr)
    except FileExistsError:
        pass
    except OSError:
        print(failure.message, file=sys.stderr)


def _wait_for_job(ranks: int) -> Cluster:
    """Join the ranks of an `EarlyEngine`, and block until its job is written. Exit if there will be none."""
    cluster = MpiCluster() if ranks > 1 else Cluster()
    if not cluster.gather(cluster.rank == 0 and os.read(0, 1))[0]:
        sys.exit()
    return cluster


def _admit(job: Job, cluster: Cluster, held: contextlib.ExitStack) -> None:
    """Lock the job's folder until `held` is closed, or else say why the job cannot start and exit with 2. Collective.

    A refusal leaves no record, since the folder may be another run's.
    """
    refusal = ""
    if cluster.rank == 0:
        try:
            # Within mpiexec or srun, `mars run` and a worker start engines of their own, which inherit the count.
            check_world(job.ranks, cluster.size, 1 if "--lifeline" in sys.argv else launched_processes(os.environ))
            held.enter_context(sole_writer(job.out))
        except (UserError, OSError) as error:
            refusal = f"Error: {error}\n"
            sys.stderr.write(refusal)
            sys.stderr.flush()
    if cluster.gather(refusal)[0]:
        sys.exit(2)


def main(work: Callable[[Job, Cluster], None] = work) -> None:
    """Read the job that the command line names, and call `work` with it. On any error, record it and exit with 2."""
    gc.freeze()  # otherwise the garbage collector scans all the libraries, also at exit
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # how the launcher ends the others when one rank dies
    warnings.filterwarnings("ignore", r"One of the \d+ processes does all")  # `print_notice` says it with no code line
    early = _wait_for_job(int(sys.argv[-1])) if "--wait" in sys.argv else None
    job = Job.model_validate_json(Path(sys.argv[1]).read_bytes())
    cluster = early or (MpiCluster() if job.ranks > 1 else Cluster())
    if cluster.rank == 0 and "--lifeline" in sys.argv:
        _end_with_launcher()
    with contextlib.ExitStack() as held:
        _admit(job, cluster, held)
        try:
            if cluster.rank == 0:
                (job.out / FAILURE).unlink(missing_ok=True)  # of the attempt that this one resumes
            cluster.gather(None)
            work(job, cluster)
        except BaseException as error:
            _report(job, error, also_print="--lifeline" not in sys.argv)
            sys.stdout.flush()
            os._exit(2)  # without MPI_Finalize, which would wait for the others; mpiexec then ends them


if __name__ == "__main__":
    restart_repeatably("shuttle.rank")  # for ranks that the user starts with mpiexec or srun
    main()
