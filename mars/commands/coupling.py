"""`mars couple` and `mars swap`.

The first host of `couple` runs `file` with the `seed` and the parameters in `set_`, writes to `out`, and prints a
summary, as JSON with `as_json`. With `listen` it waits for other hosts, each of which gives that address as `join` and
its own name as `host`. `swap` leaves a request in a run's `folder`, to replace `kernel` by the alternative `to`.
"""

from __future__ import annotations

import contextlib
import os
import secrets
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from life_engine.base.errors import UserError, did_you_mean
from life_engine.results.manifest import Summary
from life_engine.results.records import read_manifest
from mars.commands.simulate import AsJson
from mars.running import clear_output, compile_and_warn, model_path
from mars.terminal import assignment, progress_bar
from shuttle.admission import sole_writer
from shuttle.job import Job
from shuttle.packages import open_package
from shuttle.simconfig import SimConfig, load_simconfig

if TYPE_CHECKING:
    from shuttle.coupled.package import Package
    from shuttle.coupled.running import Spread


def couple(
    file: Annotated[Path, typer.Argument(help="A coupling file with a scenario, or a coupled model's SimConfig.")],
    out: Annotated[Path | None, typer.Option(help="A new folder for the results.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, max=2**53 - 1, help="In place of the SimConfig's.")] = None,
    set_: Annotated[
        list[str] | None, typer.Option("--set", metavar="KERNEL.NAME=VALUE", help="Set a parameter.")
    ] = None,
    listen: Annotated[str | None, typer.Option(metavar="[ADDRESS:]PORT", help="Wait here for the other hosts.")] = None,
    join: Annotated[str | None, typer.Option(metavar="[ADDRESS:]PORT", help="Be a host of the run there.")] = None,
    host: Annotated[str | None, typer.Option(help="With --join: this host's name in the coupling file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Run coupled kernels, with no server, on this host or on several."""
    from life_engine.coupling.hosts.network import TOKEN, parse_address
    from shuttle.coupled import running

    if (join is None) != (host is None) or (join and (listen or set_ or seed is not None)):
        raise UserError(
            "A host that joins gives --join and --host, and leaves --listen, --set and --seed to the first."
        )
    if out is None and join is None:
        raise UserError("Name a new folder for the results with --out.")
    with tempfile.TemporaryDirectory(prefix="mars-") as scratch, contextlib.redirect_stdout(sys.stderr):
        package, simconfig = open_coupled(file, Path(scratch) / "model")
        if simconfig is None:
            raise UserError(f"{file.name} has no [scenario]. Add one, or run a SimConfig whose model this is.")
        simconfig.seed = simconfig.seed if seed is None else seed
        simconfig = simconfig.with_values(dict(map(assignment, set_ or [])))
        out, compilation = out or Path(scratch) / "out", compile_and_warn(simconfig, file.parent)
        job = Job(model=package.path, out=out.resolve(), compilation=compilation.folder, mapping=simconfig.mapping)
        if join and host:
            if host not in (hosts := _other_hosts(package)):
                raise UserError(f'{package.path.name} has no other host "{host}".{did_you_mean(host, hosts)}')
            if not os.environ.get(TOKEN):
                raise UserError(f"Set ${TOKEN} to the run's token, which the first host has or prints.")
            if failure := running.join(package, job, parse_address(join), os.environ[TOKEN], host):
                raise UserError(failure)
            return
        with sole_writer(out):
            _prepare_output(out)
            spread = _spread(package, listen) if listen else None
            with progress_bar(simconfig.scenario.clock.ticks, "Ticks") as show:
                summary = running.run(package, job, spread, show)
    if summary is None:
        raise UserError("The run was stopped by a file named pause. A coupled run has no checkpoint to go on from.")
    print(summary.model_dump_json() if as_json else _report(summary, out))


def open_coupled(file: Path, scratch: Path) -> tuple[Package, SimConfig | None]:
    """Open `file`, which is a coupled model or its SimConfig. A zip is unpacked into the folder `scratch`.

    A coupling file with a scenario gives a SimConfig with nothing mapped, and one without gives None.
    """
    from life_engine.coupling.description.definition import coupling_file
    from shuttle.coupled.package import Package

    if not file.exists():
        raise UserError(f'There is no file "{file}". Check the path.')
    simconfig = load_simconfig(file) if file.suffix.lower() == ".toml" else None
    model = model_path(simconfig, file.parent) if simconfig else file.resolve()
    if (path := coupling_file(open_package(model, scratch))) is None:
        raise UserError(f"{model.name} is not a coupled model, which has a .coupling file. Use `mars run`.")
    package = Package(path)
    if simconfig is None and package.file.scenario:
        simconfig = SimConfig(model=path.name, scenario=package.file.scenario)
    return package, simconfig


def _prepare_output(out: Path) -> None:
    """Clear what a run left in `out` that failed before its first tick. Results are never overwritten."""
    from life_engine.coupling.description.status import STATUS, read_status
    from shuttle.coupled.running import clear

    manifest, status = read_manifest(out), read_status(out)
    if status and status.ended and not (manifest and manifest.tick):
        clear(out)
        (out / STATUS).unlink()
    elif manifest or status:
        raise UserError(f'"{out}" already holds results. Choose another --out.')
    clear_output(out)


def _other_hosts(package: Package) -> list[str]:
    from life_engine.coupling.description.definition import MAIN_HOST

    return sorted({table.host or MAIN_HOST for table in package.file.kernels.values()} - {MAIN_HOST})


def _spread(package: Package, listen: str) -> Spread:
    from life_engine.coupling.description.definition import MAIN_HOST
    from life_engine.coupling.hosts.network import TOKEN, Listener, parse_address
    from shuttle.coupled.running import Spread

    if not (hosts := _other_hosts(package)):
        raise UserError(f'No kernel of {package.path.name} has another host. Give one host = "NAME", or drop --listen.')
    listener = Listener(parse_address(listen), os.environ.get(TOKEN) or secrets.token_urlsafe(24))
    print("Waiting at {}:{} for: {}.".format(*listener.address, ", ".join(hosts)), flush=True)
    if not os.environ.get(TOKEN):
        print(f"Each needs {TOKEN}={listener.token}", flush=True)
    return Spread(listener, {name: table.host or MAIN_HOST for name, table in package.file.kernels.items()})


def _report(summary: Summary, out: Path) -> str:
    from life_engine.coupling.description.status import read_status

    status = read_status(out)
    assert status
    seconds = summary.seconds
    lines = [
        f"{summary.ticks:,} ticks in {seconds.steps:.1f} s, after {seconds.compile + seconds.init:.1f} s of set-up."
    ]
    for kernel in status.kernels:
        waits = "".join(f", {seconds:.1f} s waiting for {other}" for other, seconds in kernel.waited_seconds.items())
        swaps = "".join(f"; {swap.to} took over after step {swap.step:,}" for swap in kernel.swaps)
        lines.append(f"{kernel.name}: {kernel.computing_seconds:.1f} s computing{waits}{swaps}")
    lines += (f"{each}: {each.sent:,} sent, {each.received:,} received" for each in status.conduits)
    lines += (f"{name}: {value:.6g}" for name, value in summary.indicators.items() if isinstance(value, int | float))
    return "\n".join([*lines, f"State hash: {summary.state_hash}", f"Results: {out}"])


def swap(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out of a coupled run that is going.")],
    kernel: Annotated[str, typer.Argument(help="The kernel's name.")],
    to: Annotated[str, typer.Argument(help="One of its alternatives.")],
) -> None:
    """Swap a kernel of a coupled run for another, at its next step."""
    from life_engine.coupling.description.status import request_swap

    request_swap(folder, kernel, to)
    print(f"{to} takes over {kernel} at its next step.")


COMMANDS = [couple, swap]
