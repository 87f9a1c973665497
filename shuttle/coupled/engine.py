"""A coupled model as an engine's job. Of several ranks, the first on each machine runs kernels, and the others end."""

from __future__ import annotations

import secrets
import socket
from pathlib import Path

from life_engine.base.files import write_whole
from life_engine.coupling.description.definition import MAIN_HOST, Definition
from life_engine.coupling.hosts.network import Listener
from life_engine.distribution.cluster import Cluster
from shuttle.coupled import running
from shuttle.coupled.package import Package
from shuttle.job import INTERFACE, Job


def place(definition: Definition, hosts: list[str]) -> dict[str, str]:
    """Assign the kernels of `definition` to `hosts` in turn, and return each kernel's host.

    Kernels that name the same host stay together.
    """
    groups = {name: table.host or f".{name}" for name, table in definition.kernels.items()}
    order = sorted(dict.fromkeys(groups.values()), key=lambda group: group != MAIN_HOST)
    return {name: hosts[order.index(group) % len(hosts)] for name, group in groups.items()}


def work(job: Job, cluster: Cluster, path: Path) -> None:
    """Run the coupling file at `path` for `job`, or only write its interface if the job has no compilation.

    A run is collective over `cluster`, and finalises MPI before the kernels start.
    """
    job = job.model_copy(update={"out": job.out.resolve()})
    package = Package(path.resolve())
    if job.compilation is None:
        write_whole(job.out / INTERFACE, running.check(package, job).model_dump_json())
        return
    machines = cluster.gather(socket.gethostname())
    hosts = {machines.index(each): each for each in machines} | {0: MAIN_HOST}  # by their first rank
    places, listener = place(package.file, list(hosts.values())), None
    if cluster.rank == 0 and set(places.values()) != {MAIN_HOST}:
        listener = Listener((socket.gethostbyname(machines[0]), 0), secrets.token_urlsafe(32))
    invitation = cluster.gather(listener and (listener.address, listener.token))[0]
    if cluster.size > 1:
        from mpi4py import MPI

        MPI.Finalize()  # now, or the ranks that have no kernels would spin there until the run ends
    if cluster.rank == 0:
        running.run(package, job, running.Spread(listener, places) if listener else None)
    elif invitation and hosts.get(cluster.rank) in places.values():
        running.join(package, job, *invitation, hosts[cluster.rank])  # rank 0 reports a failure
