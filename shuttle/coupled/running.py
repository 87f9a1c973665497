"""Checks a coupled model, or runs it on this host and on those that join.

`package` is the coupled model. `job` gives its mapping, its compiled data and its results folder.
"""

from __future__ import annotations

import contextlib
import json
import shutil
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from deimos.compilation import Compilation
from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.files import write_whole
from life_engine.base.inputs import Inputs
from life_engine.base.model_kinds import COUPLED
from life_engine.base.scenario import Grid
from life_engine.coupling.conduits.feeds import feed
from life_engine.coupling.coordination.coordinator import Coordinator
from life_engine.coupling.coordination.plan import Plan
from life_engine.coupling.coordination.recorder import Recorder, Track
from life_engine.coupling.description.definition import MAIN_HOST
from life_engine.coupling.description.status import take_requests
from life_engine.coupling.hosts import remote
from life_engine.coupling.hosts.host import STATES, Host
from life_engine.coupling.hosts.network import Address, Listener
from life_engine.results.manifest import AGENTS, INDICATORS, MANIFEST, Seconds, Summary
from life_engine.results.records import read_manifest
from shuttle.coupled.package import Package
from shuttle.interface import ModelInterface
from shuttle.job import INTERFACE, Job
from shuttle.mapping import map_inputs


@dataclass(frozen=True)
class Spread:
    """How a run is spread over hosts."""

    listener: Listener
    places: Mapping[str, str]  # each kernel's host


def _host(name: str, package: Package, job: Job, listener: Listener | None) -> Host:
    command = [sys.executable, "-P", "-u", "-m", "shuttle.coupled.model_kernel", str(job.compilation), str(job.out)]
    return Host(name, package.path.parent, job.out, command, listener)


def _fingerprint(package: Package, job: Job) -> str:
    assert job.compilation
    return package.fingerprint() + Compilation(job.compilation).manifest.hash


def check(package: Package, job: Job) -> ModelInterface:
    """Check that the kernels' ports fit, and return the model's interface. Raise `UserError` if they do not.

    Scales are compared too, if the job has a compilation or the coupling file has a scenario with bounds.
    """
    scenario, own = None, package.file.scenario
    if job.compilation:
        manifest = Compilation(job.compilation).manifest
        scenario = manifest.grid, manifest.scenario.clock
    elif own and own.bounds:
        scenario = Grid(*own.bounds, own.cell_size), own.clock
    plan = Plan(package.file, package.path, scenario)
    host = _host(MAIN_HOST, package, job, None)
    try:
        package.declare(plan, {MAIN_HOST: host}, job.mapping, compiled=True)
    finally:
        host.stop()
    if job.compilation:
        _map(package, plan, job, Compilation(job.compilation))
    return package.interface(plan)


def report_check(path: Path, job: Job) -> str:
    """Check the coupling file at `path`, and return a text that says what its conduits will do."""
    with contextlib.redirect_stdout(sys.stderr):
        graph = check(Package(path), job).coupling
    assert graph
    what = "all ports fit." if graph.seconds else "names, types and units fit. Shapes and scales need a scenario."
    return "\n".join([what, *(f"  {each}" for each in graph.conduits)])


def join(package: Package, job: Job, address: Address, token: str, name: str) -> str:
    """Join a run as the host `name`, and run the kernels that the coordinator places here, until the run ends.

    `address` is where the first host listens, and `token` is the run's secret. Returns why the run failed, or an empty
    text if it did not.
    """
    return remote.join(address, token, name, _fingerprint(package, job), lambda it: _host(name, package, job, it))


def run(
    package: Package, job: Job, spread: Spread | None = None, show: Callable[[int], None] = lambda _: None
) -> Summary | None:
    """Run a coupled model, and return its summary, or None if it was asked to pause.

    `spread` names the other hosts, and is None if all kernels run here. `show` is called with the tick that was
    reached. A coupled run has no checkpoints, so an unfinished one that is resumed begins again.
    """
    assert job.compilation
    began, compilation = time.monotonic(), Compilation(job.compilation)
    scenario = compilation.manifest.grid, compilation.manifest.scenario.clock
    main = _host(MAIN_HOST, package, job, spread.listener if spread else None)
    others: dict[str, remote.RemoteHost] = {}
    failure = "The run was stopped."
    try:
        for name in sorted(set(spread.places.values()) - {MAIN_HOST}) if spread else ():
            assert spread
            others[name] = remote.RemoteHost(name, spread.listener, _fingerprint(package, job))
        if job.resume and (stored := read_manifest(job.out)) and stored.summary:
            failure = ""
            return stored.summary
        clear(job.out)
        plan = Plan(package.file, package.path, scenario, spread.places if spread else None, job.mapping.seed)
        package.declare(plan, {MAIN_HOST: main, **others}, job.mapping, compiled=False)
        inputs = _map(package, plan, job, compilation)
        job.out.mkdir(parents=True, exist_ok=True)
        write_whole(job.out / INTERFACE, package.interface(plan).model_dump_json())  # for reports
        summary = _launch(plan, Coordinator(plan, main, others, job.out), inputs, job.out, began, show)
        failure = ""
        return summary
    except UserError as error:
        failure = error.message
        raise
    finally:
        for other in others.values():
            other.stop(failure)
        main.stop()
        if spread:
            spread.listener.close()


def clear(out: Path) -> None:
    """Remove what an earlier attempt left in `out`. The manifest goes first, so that no reader looks for the rest."""
    (out / MANIFEST).unlink(missing_ok=True)
    for part in (AGENTS, INDICATORS, STATES):
        with contextlib.suppress(FileNotFoundError):
            shutil.rmtree(out / part)
    take_requests(out)


def _map(package: Package, plan: Plan, job: Job, compilation: Compilation) -> Inputs:
    """Refuses a wrong mapping before anything runs, and gives each model its share."""
    if refusal := COUPLED.refusal(
        checkpoints=bool(job.checkpoint_every) or job.stop_at is not None,
        forks=bool(job.fork),
        scripts=job.mapping.behaviour.used or job.replay is not None,
        interpreter=job.interpret,
    ):
        raise UserError(f"{refusal}. Remove that setting.")
    interface = package.interface(plan)
    inputs = map_inputs(interface, job.mapping, compilation, warn=True)
    layers = [layer.name for layer in interface.layers if layer.kind == "agents"]
    if unknown := inputs.output.keys() - layers:
        name = next(iter(unknown))
        raise UserError(f'The output names "{name}", which is not a layer of agents.{did_you_mean(name, layers)}')
    for name, process in plan.processes.items():
        if process.kind == "model":
            share = package.share(name, job.mapping).model_copy(update={"seed": int(process.settings["seed"])})
            process.arguments = [name, share.model_dump_json(), json.dumps(package.fed(name))]
    return inputs


def _launch(
    plan: Plan, coordinator: Coordinator, inputs: Inputs, out: Path, began: float, show: Callable[[int], None]
) -> Summary | None:
    definition = plan.definition
    for name, end in plan.joined.data:
        coordinator.feed(end, feed(end, inputs.data.get(name, definition.data[name].default), inputs))
    tracks = [Track(name, definition.results[name], end, plan.scenario) for name, end in plan.joined.results.items()]
    for track in tracks:
        coordinator.tap(track.end, track.every, track.follow)
    models = [name for name, table in definition.kernels.items() if table.model]
    recorder, built = Recorder(out, inputs, tracks, models, len(definition.kernels)), time.monotonic()

    def report(tick: int) -> None:
        recorder.commit(tick)
        show(max(tick, 0))

    if (states := coordinator.run(report)) is None:
        return None
    started = coordinator.started_at
    return recorder.finish(
        states, Seconds(compile=built - began, init=started - built, steps=time.monotonic() - started)
    )
