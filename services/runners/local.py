"""Runs an engine as confined child processes of the worker, with none of the worker's settings."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import shutil
import site
import subprocess
import sys
import tempfile
import threading
import time
from functools import cache, partial
from pathlib import Path

import psutil

from life_engine.base.errors import UserError
from life_engine.native.cache import COMPLETE, own_engine_folder, shared_engine_folder
from services.runners import dependencies, runtime
from services.runners.confinement import LIST, READ, READ_FILE, WRITE, landlock_version
from services.runners.runner import NodeUsage, RunningEngine, Runtime, Workplace, copy_to_log, out_of_memory
from shuttle.job import Job
from shuttle.launch import Engine

_PASSED_ON = ("PATH", "PYTHONPATH", "LD_LIBRARY_PATH", "LANG", "LC_ALL", "MARS_PROCESSOR")
_SYSTEM = ("/usr", "/bin", "/lib", "/lib64", "/nix/store", "/proc", "/sys", "/dev/urandom", "/dev/random")
_SYSTEM_SETTINGS = ("ld.so.cache", "localtime", "hosts", "nsswitch.conf", "passwd", "group", "os-release", "R")
_DEVICES = ("/dev/null", "/dev/zero", "/dev/shm")
_SOURCE = Path(__file__).resolve().parents[2]
_RESERVED_MB = 4096  # libraries reserve addresses that they never use


def _readable() -> list[Path]:
    """The paths that every engine may read: the system, Python, and the packages of MARS.

    The other files of a checkout are left out, since they may hold secrets.
    """
    python = (sys.prefix, sys.base_prefix, *site.getsitepackages(), site.getusersitepackages())
    packages = (_SOURCE / name for name in ("life_engine", "deimos", "shuttle", "exploration", "mars"))
    settings = *(Path("/etc", name) for name in _SYSTEM_SETTINGS), *Path("/etc").glob("java-*")
    libraries = (each for each in os.environ.get("LD_LIBRARY_PATH", "").split(":") if each.startswith("/"))
    return [*map(Path, (*_SYSTEM, *python, *libraries)), *settings, *packages]


@cache
def _engine_functions() -> Path:
    """The folder in which engines find the engine's compiled functions, and which they may only read.

    If installing has not filled one, this fills the worker's own in the background. Engines compile what is missing.
    """
    if (shared_engine_folder() / COMPLETE).exists():
        return shared_engine_folder()
    if not (own_engine_folder() / COMPLETE).exists():
        command = ["nice", sys.executable, "-P", "-m", "life_engine.precompiling"]
        environment = os.environ | {"MARS_SHARED_CACHE_DIR": str(own_engine_folder().parents[1])}
        threading.Thread(target=partial(subprocess.run, command, env=environment), daemon=True).start()
    return own_engine_folder()


class LocalRunner:
    """A `Runner` that starts each engine on this machine, under the sandbox supervisor. Its nodes are pooled."""

    def __init__(self, data_dir: Path, memory_mb: int) -> None:
        """Raise `UserError` if models could read `data_dir`, the data folder. Log a warning if there is no Landlock.

        An engine whose NodeConfig sets no memory gets `memory_mb`.
        """
        self._memory_mb = memory_mb
        self._runtime = Runtime(runner="local", **runtime.describe())
        for place in _readable():
            if data_dir.is_relative_to(place.resolve()):
                raise UserError(f"Every model can read {place}, so the data folder must lie elsewhere. Move it.")
        if not landlock_version():
            logging.getLogger(__name__).warning("This system has no Landlock: a model can read all files of MARS.")
        _engine_functions()

    def start(self, job: Job, workplace: Workplace) -> RunningEngine:
        """Start `job` in `workplace`. Raises `UserError` if a library that the model declares is not installed."""
        dependencies.check_installed(job.model)
        resources = workplace.resources
        memory_mb = resources.memory_mb * resources.nodes if resources.memory_mb else self._memory_mb
        return _LocalEngine(job, workplace, memory_mb, self._runtime)


class _LocalEngine:
    def __init__(self, job: Job, workplace: Workplace, memory_mb: int, runtime: Runtime) -> None:
        self.runtime, self._memory_mb = runtime, memory_mb
        workplace.compile_cache.mkdir(parents=True, exist_ok=True)
        shared = _engine_functions()
        self._scratch = Path(tempfile.mkdtemp(prefix="scratch-", dir=workplace.folder))
        job_file = workplace.folder / "job.json"
        given = (job_file, job.model if job.model.is_dir() else job.model.parent, job.compilation, job.fork, shared)
        rights = [
            *((str(path), READ) for path in (*_readable(), *given) if path),
            *((str(path), WRITE) for path in (job.out, workplace.compile_cache, self._scratch, *_DEVICES)),
            (str(_SOURCE), LIST),
            ("/etc/ssl/openssl.cnf", READ_FILE),
        ]
        rules = json.dumps({"rights": rights, "data_bytes": memory_mb + _RESERVED_MB << 20})
        environment = {name: os.environ[name] for name in _PASSED_ON if name in os.environ} | {
            "HOME": str(self._scratch),
            "TMPDIR": str(self._scratch),
            "MARS_CACHE_DIR": str(workplace.compile_cache),
            "MARS_SHARED_CACHE_DIR": str(shared.parents[1]),
        }
        supervisor = [sys.executable, "-P", "-m", "services.runners.sandbox_supervisor", rules]
        self._engine = Engine(job, job_file, subprocess.PIPE, environment, supervisor)
        output = self._engine.process.stdout
        assert output
        self._copying = copy_to_log(workplace.folder, iter(partial(os.read, output.fileno(), 1 << 16), b""))
        self._memory, self._cpu_seconds, self._measured_at = 0, 0.0, time.monotonic()
        self._sampled = self._cpu_seconds, self._measured_at

    def poll(self, seconds: float) -> int | None:
        deadline = time.monotonic() + seconds
        while (code := self._engine.poll(max(0, min(0.25, deadline - time.monotonic())))) is None:
            if time.monotonic() - self._measured_at > 0.5:
                self._measure()
            if self._memory > self._memory_mb << 20:
                raise UserError(out_of_memory(self._memory_mb))
            if time.monotonic() >= deadline:
                break
        return code

    def _measure(self) -> None:
        """Measure memory and CPU time. Mapped files are left out: ranks share them, and the kernel can free them."""
        memory, cpu_seconds = 0, 0.0
        for process in self._engine.family():
            with contextlib.suppress(psutil.Error):
                held = process.memory_info()
                memory += held.rss - getattr(held, "shared", 0)
                cpu_seconds += sum(process.cpu_times()[:4])
        self._memory, self._cpu_seconds, self._measured_at = memory, cpu_seconds, time.monotonic()

    def usage(self) -> list[NodeUsage]:
        self._measure()
        (spent, then), self._sampled = self._sampled, (self._cpu_seconds, self._measured_at)
        percent = round(100 * max(0, self._cpu_seconds - spent) / max(self._measured_at - then, 0.01), 1)
        return [NodeUsage(name="local", cpu_percent=percent, memory_bytes=self._memory, received_bytes=0, sent_bytes=0)]

    def stop(self) -> None:
        process = self._engine.process
        assert process.stdin
        assert process.stdout
        process.stdin.close()  # this asks the sandbox supervisor to end everything
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(30)
        self._engine.stop()
        self._copying.join(10)
        if not self._copying.is_alive():
            process.stdout.close()
        shutil.rmtree(self._scratch, ignore_errors=True)
