"""Refuses to start a job on the wrong number of processes, or in a folder that another run is writing to."""

from __future__ import annotations

import contextlib
import fcntl
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from life_engine.base.errors import UserError

# The variables in which launchers say how many processes they started. An mpiexec may run within srun, so it is first.
_LAUNCHERS_COUNTS = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


def launched_processes(environment: Mapping[str, str]) -> int:
    """How many processes mpiexec or srun has started together with the one that has this `environment`."""
    return next((int(count) for name in _LAUNCHERS_COUNTS if (count := environment.get(name, "")).isdecimal()), 1)


def check_world(ranks: int, joined: int, launched: int) -> None:
    """Raise `UserError` unless a job for so many `ranks` has that many processes.

    `joined` is the size of this process's MPI world, and `launched` is the number that its launcher has started.
    """
    prepared = f"This job was prepared for {ranks} rank{'s' * (ranks > 1)}"
    start = f"Start it with `mpiexec -n {ranks}` or `srun --mpi=pmi2 -n {ranks}`"
    if joined == 1 < ranks and launched > 1:
        raise UserError(
            f"{prepared}, but MPI has not joined the {launched} processes that were started, so each would run it all. "
            f"{start}, and use the mpiexec of the MPI library that mpi4py loads."
        )
    if (found := launched if ranks == 1 else joined) != ranks:
        raise UserError(
            f"{prepared}, but it was started on {found} process{'es' * (found > 1)}. "
            f"{start}, or prepare it again with --ranks {found}."
        )


@contextlib.contextmanager
def sole_writer(out: Path) -> Iterator[None]:
    """Make the folder `out` if it is missing, and keep other runs out of it. Raise `UserError` if one is there.

    The lock is on the folder itself, so it leaves no file, and ends with its process. A network file system may hold it
    only among the processes of one host, or have no locks at all.
    """
    out.mkdir(parents=True, exist_ok=True)
    held = [os.open(out, os.O_RDONLY)]

    def release() -> None:
        if held:
            os.close(held.pop())

    os.register_at_fork(after_in_child=release)  # or a model's forked worker that outlives the run would keep the lock
    try:
        try:
            fcntl.flock(held[0], fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UserError(
                f'Another run is writing to "{out}". Wait for it, or choose another --out. '
                "To share one run between processes, give --ranks."
            ) from None
        except OSError:
            pass  # this file system has no locks
        yield
    finally:
        release()


def refuse_if_in_use(out: Path) -> None:
    """Raise `UserError` if a run is writing to the folder `out`."""
    if out.is_dir():
        with sole_writer(out):
            pass
