"""Times `mars run` from outside, as its user would, and adds up the memory of all its processes."""

from __future__ import annotations

import contextlib
import math
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

from life_engine.results.manifest import MANIFEST, Summary


@dataclass(frozen=True)
class Timed:
    summary: Summary
    first_tick_seconds: float  # from the command to the stored state of tick 0
    peak_bytes: int  # the sum of each process's own peak, so shared pages count once for each


def peak_bytes(process: psutil.Process) -> int:
    status = Path(f"/proc/{process.pid}/status")
    if sys.platform == "linux" and (peak := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return int(peak[1]) * 1024
    return process.memory_info().rss


def time_run(simconfig: Path, out: Path, ranks: int) -> Timed:
    command = [sys.executable, "-m", "mars", "run", str(simconfig), "--out", str(out), "--ranks", str(ranks), "--json"]
    began, first_tick = time.perf_counter(), 0.0
    peaks: dict[int, int] = {}
    with subprocess.Popen(command, stdout=subprocess.PIPE) as running:
        parent = psutil.Process(running.pid)
        processes, listed = [parent], 0.0
        while running.poll() is None:
            if not first_tick and (out / MANIFEST).exists():
                first_tick = time.perf_counter() - began
            with contextlib.suppress(psutil.NoSuchProcess, FileNotFoundError, ProcessLookupError):
                # Listing takes time from the ranks, and all of them are there by the first tick.
                if listed < began + (first_tick or math.inf) and time.perf_counter() - listed > 0.2:
                    processes, listed = [parent, *parent.children(recursive=True)], time.perf_counter()
                for process in processes:
                    peaks[process.pid] = max(peaks.get(process.pid, 0), peak_bytes(process))
            time.sleep(0.02)  # less than Python takes to exit, so that a peak at the very end is seen
        printed, _ = running.communicate()
    if running.returncode:
        raise subprocess.CalledProcessError(running.returncode, command)
    return Timed(Summary.model_validate_json(printed), first_tick or time.perf_counter() - began, sum(peaks.values()))
