"""Runs an engine as child processes of the worker, with none of the worker's settings."""

from __future__ import annotations

import os

from services.runners.runner import LOG, RunningEngine, Workplace
from shuttle.job import Job
from shuttle.launch import Engine

_PASSED_ON = ("PATH", "PYTHONPATH", "LANG", "LC_ALL")


class LocalRunner:
    def start(self, job: Job, workplace: Workplace) -> RunningEngine:
        environment = {name: os.environ[name] for name in _PASSED_ON if name in os.environ}
        environment |= {"HOME": str(workplace.folder), "MARS_CACHE_DIR": str(workplace.compile_cache)}
        with (workplace.folder / LOG).open("ab") as log:
            return Engine(job, workplace.folder / "job.json", log, environment)
