"""Starts an engine as child processes of this one, and ends all of them."""

from __future__ import annotations

import contextlib
import os
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Mapping
from pathlib import Path
from typing import IO

import psutil

from life_engine.errors import UserError
from shuttle.job import Job


def engine_command(job_file: Path, ranks: int) -> list[str]:
    rank = [sys.executable, "-P", "-u", "-m", "shuttle.rank", str(job_file), "--lifeline"]
    if ranks == 1:
        return rank
    search = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    if (mpiexec := shutil.which("mpiexec", path=search)) is None:
        raise UserError("Several ranks need mpiexec, which is missing. Install the mpich package.")
    return [mpiexec, "-launcher", "fork", "-hosts", "127.0.0.1", "-n", str(ranks), *rank]


class Engine:
    def __init__(self, job: Job, job_file: Path, log: IO[bytes] | int, environment: Mapping[str, str]) -> None:
        job.out.mkdir(parents=True, exist_ok=True)
        job_file.write_text(job.model_dump_json(), encoding="utf-8")
        tuning = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
        if job.ranks > (os.cpu_count() or 1):
            tuning["MPIR_CVAR_ENABLE_HEAVY_YIELD"] = "1"  # waiting ranks give up their core
        self.process = subprocess.Popen(
            engine_command(job_file, job.ranks),
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=subprocess.STDOUT,
            env=tuning | dict(environment),
            start_new_session=True,
        )

    def poll(self, seconds: float) -> int | None:
        """The exit code, or None if the engine is still running after this long."""
        try:
            return self.process.wait(seconds)
        except subprocess.TimeoutExpired:
            return None

    def stop(self) -> None:
        if self.process.poll() is None:
            family = psutil.Process(self.process.pid).children(recursive=True)
            for process in family:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
            self.process.kill()
            self.process.wait()
        assert self.process.stdin
        self.process.stdin.close()
