"""Starts an engine as child processes of this one, and ends all of them.

`job` is what the engine does, and `job_file` is the file from which its ranks read that. Slow imports are made
where they are needed, so that an `EarlyEngine` can be started before them.
"""

from __future__ import annotations

import contextlib
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, Self

from life_engine.base.errors import UserError

if TYPE_CHECKING:
    import psutil

    from shuttle.job import Job

KILLED = 137
STANDARD_ERROR = 2
_RANK = "shuttle.rank"  # the module that runs a model
REPEATABLE = {
    "OPENBLAS_NUM_THREADS": "1",  # the rounding of a long dot product depends on the number of threads
    "PYTHONHASHSEED": "0",  # the order of a set of texts or enums depends on it, and must be the same on every rank
}
TUNING = {
    **REPEATABLE,
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "MPIR_CVAR_CH4_CMA_ENABLE": "0",  # large messages would read the sender's memory, which Docker and Yama forbid
}
SHARED_MEMORY_ONLY = {"UCX_TLS": "self,posix,sysv", "FI_TCP_IFACE": "lo", "FI_SOCKETS_IFACE": "lo"}
_OF_ANOTHER_JOB = ("PMI_", "PMIX_", "MPIEXEC_")  # as in a shell that Slurm started; they would misdirect MPI
_MOST_VARIABLES = 150  # gforker refuses 193


def repeatable(environment: Mapping[str, str]) -> dict[str, str]:
    """Return `environment` with the settings that make a run repeat. A number that the user has set is kept."""
    unset = {name: value for name, value in REPEATABLE.items() if not environment.get(name, "").isdigit()}
    return {**environment, **unset}


def restart_repeatably(*names: str) -> None:
    """Start this program again in the same process, if it lacks the settings that make a run repeat.

    Python and OpenBLAS read them only when they start. `names` are the program's own, as a script or after `-m`. If it
    was started in another way, as by a debugger or another program, this does nothing.
    """
    words = sys.orig_argv[1 : len(sys.orig_argv) - len(sys.argv) + 1]
    is_own = bool(words) and Path(words[-1]).name in names and all(word.startswith("-") for word in words[:-1])
    if is_own and (environment := repeatable(os.environ)) != dict(os.environ):
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], environment)


def rank_command(job: Job, job_file: Path, python: str = sys.executable) -> list[str]:
    """Return the command line of one rank, run by the interpreter `python`."""
    return _rank_command(job.entry, job.ranks, job_file, python)


def _rank_command(entry: str, ranks: int, job_file: Path, python: str = sys.executable) -> list[str]:
    modules = ["shuttle.joining", entry] if ranks > 1 else [entry]
    return [python, "-P", "-u", "-m", *modules, str(job_file), "--lifeline"]


def forked(gforker: str, ranks: int, command: Sequence[str]) -> list[str]:
    """Return a command line that starts `command` on so many `ranks`, through the program `gforker`.

    MPICH's usual launcher, Hydra, listens on every interface and checks no caller. Its gforker opens no port. But
    gforker closes a rank's output at the first byte that is not ASCII, so ranks print past it, to descriptor 9. They
    keep its pipes open as 7 and 8, which the launcher therefore must not hand out as a socket.
    """
    launcher = 'exec "$@" 7>&1 8>&1 9>&1'
    rank = 'eval "$MARS_EXPORTS"; unset MARS_EXPORTS; exec "$@" 7>&1 8>&2 >&9 2>&9'
    return ["/bin/sh", "-c", launcher, "sh", gforker, "-n", str(ranks), "/bin/sh", "-c", rank, "sh", *command]


def _fit_for_gforker(environment: Mapping[str, str]) -> dict[str, str]:
    """If `environment` has too many variables, pack the shortest into one, which each rank's shell unpacks."""
    kept = {name: value for name, value in environment.items() if not name.startswith(_OF_ANOTHER_JOB)}
    plain = (name for name in kept if name.isascii() and name.isidentifier() and name != "PATH")
    packed = sorted(plain, key=lambda name: len(kept[name]))[: max(0, len(kept) - _MOST_VARIABLES)]
    exports = "".join(f"export {name}={shlex.quote(kept.pop(name))}\n" for name in packed)
    return kept | {"MARS_EXPORTS": exports}


def _on_all_ranks(ranks: int, command: list[str]) -> list[str]:
    """Return the command line that starts all ranks. Raise `UserError` if it needs gforker, and that is missing."""
    if ranks == 1:
        return command
    search = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    if (mpiexec := shutil.which("mpiexec.gforker", path=search)) is None:
        raise UserError("Several ranks need mpiexec.gforker, which is missing. Install the mpich package.")
    return forked(mpiexec, ranks, command)


def engine_exit_code(job: Job, code: int) -> int:
    """Correct the launcher's exit `code`: return `KILLED` for a run of several ranks that only seems to be done.

    gforker ends with 0 when a signal killed a rank, so a run must show that it finished or paused.
    """
    from life_engine.results.manifest import PAUSE
    from life_engine.results.records import read_manifest

    if code or job.ranks == 1 or job.compilation is None or (job.out / PAUSE).exists():
        return code
    return 0 if (manifest := read_manifest(job.out)) and manifest.summary else KILLED


class Engine:
    """A running engine: the child process of a job, and the ranks that it starts."""

    def __init__(
        self,
        job: Job,
        job_file: Path,
        log: IO[bytes] | int,
        environment: Mapping[str, str],
        wrapper: Sequence[str] = (),
    ) -> None:
        """Write the job's file and start the engine, without waiting for it.

        Args:
            job: What the engine does.
            job_file: Where to write the job.
            log: A file or descriptor, which gets the engine's standard output and standard error.
            environment: Its variables, which are added to the settings for MPI and the libraries.
            wrapper: A command that takes the engine's own command as its last arguments.
        """
        self._write(job, job_file)
        self._start(job.ranks, rank_command(job, job_file), log, environment, wrapper)

    def _write(self, job: Job, job_file: Path) -> None:
        self._job = job
        job.out.mkdir(parents=True, exist_ok=True)
        job_file.write_text(job.model_dump_json(), encoding="utf-8")

    def _start(
        self,
        ranks: int,
        command: list[str],
        log: IO[bytes] | int,
        environment: Mapping[str, str],
        wrapper: Sequence[str] = (),
    ) -> None:
        environment = TUNING | SHARED_MEMORY_ONLY | repeatable(environment)
        self.process = subprocess.Popen(
            [*wrapper, *_on_all_ranks(ranks, command)],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=subprocess.STDOUT,
            env=_fit_for_gforker(environment) if ranks > 1 else environment,
            start_new_session=True,
        )

    def poll(self, seconds: float) -> int | None:
        """Return the exit code, or None if the engine still runs after so many `seconds`."""
        try:
            return engine_exit_code(self._job, self.process.wait(seconds))
        except subprocess.TimeoutExpired:
            return None

    def family(self) -> list[psutil.Process]:
        """Return the launcher and all its descendants, or an empty list once it has ended."""
        import psutil

        with contextlib.suppress(psutil.NoSuchProcess):
            if self.process.poll() is None:
                launcher = psutil.Process(self.process.pid)
                return [launcher, *launcher.children(recursive=True)]
        return []

    def stop(self) -> None:
        """Kill all of the engine's processes, and wait for the launcher. This is safe after it has ended."""
        import psutil

        for process in reversed(self.family()):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()
        assert self.process.stdin
        self.process.stdin.close()


class EarlyEngine(Engine):
    """An engine that is started before its job is known, and loads its libraries in the meantime."""

    def __init__(self, ranks: int, job_file: Path) -> None:
        """Start so many `ranks`, which wait for `begin`. They print to this process's standard error."""
        self._ranks, self._job_file, self._has_begun = ranks, job_file, False
        command = [*_rank_command(_RANK, ranks, job_file), "--wait", str(ranks)]
        self._start(ranks, command, STANDARD_ERROR, os.environ)

    def begin(self, job: Job) -> Self:
        """Hand the ranks their `job`, without waiting for it."""
        assert self.process.stdin
        assert (job.entry, job.ranks) == (_RANK, self._ranks)
        self._write(job, self._job_file)
        self._has_begun = True
        with contextlib.suppress(BrokenPipeError):  # it has failed already, which `poll` reports
            os.write(self.process.stdin.fileno(), b"\n")
        return self

    def stop(self) -> None:
        """End the engine. Ranks with no job are asked to, since MPI leaves files if it is killed while it starts."""
        assert self.process.stdin
        try:
            if self._ranks > 1 and not self._has_begun:
                self.process.stdin.close()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self.process.wait(5)
        finally:
            super().stop()


@contextlib.contextmanager
def early_engine(ranks: int) -> Iterator[EarlyEngine]:
    """Start an `EarlyEngine` of so many `ranks`, and stop it at the end of the `with` block."""
    with tempfile.TemporaryDirectory(prefix="mars-") as scratch:
        engine = EarlyEngine(ranks, Path(scratch) / "job.json")
        try:
            yield engine
        finally:
            engine.stop()
