"""A command-line program as a black box: parameters go in as arguments, and indicators come out as JSON."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import psutil
from pydantic import ValidationError

from exploration.definition import PLACEHOLDER
from exploration.objectives import Series
from exploration.residents.messages import Outcome, Task, timed_out
from life_engine.base.errors import UserError

_TAIL_BYTES = 16 << 20
_TRACE_BYTES = 4000


def _tail(file: IO[bytes], size: int) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - size))
    return file.read().decode(errors="replace").removeprefix("\ufeff").strip()


def _kill(pid: int, killed: threading.Event) -> None:
    killed.set()
    with contextlib.suppress(psutil.NoSuchProcess):
        for process in (parent := psutil.Process(pid), *parent.children(recursive=True)):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()


def _outcome(printed: str) -> Outcome:
    """Parse what a program `printed`. It ends with a number, or with a JSON object that begins a line."""
    last = printed.rpartition("\n")[2].strip()
    try:
        whole = ("\n" + printed).rpartition("\n{")[2]
        found = json.loads("{" + whole) if last.endswith("}") and last[0] != "{" else json.loads(last)
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict | int | float | list):
        raise UserError(f"The program's output must end with a number or a JSON object, but ends with {last[-200:]!r}.")
    series, final = {}, {}
    for name, value in (found if isinstance(found, dict) else {"value": found}).items():
        values = value if isinstance(value, list) else [value]
        if values and all(isinstance(each, int | float | None) for each in values):
            series[name] = {"last_tick": len(values) - 1, "values": values}
        else:
            final[name] = value
    try:
        return Outcome(series={name: Series.model_validate(each) for name, each in series.items()}, final=final)
    except ValidationError as error:
        raise UserError(f"The program's output cannot be stored: {error.errors()[0]['msg']}.") from None


def end_programs_with_this_process() -> subprocess.Popen[bytes]:
    """Start a watcher that kills this process's group when this process ends, however it ends.

    The watcher acts when its pipe closes, so the caller must keep the returned object.
    """
    if os.getpgrp() != os.getpid():
        os.setpgid(0, 0)
    return subprocess.Popen(["/bin/sh", "-c", "read line; kill -9 0"], stdin=subprocess.PIPE)


def run_program(command: Sequence[str], folder: Path, timeout: float, task: Task) -> Outcome:
    """Run a program once, with a TMPDIR of its own, and return the indicators that it prints.

    Args:
        command: Its words, in which `{name}` stands for a parameter and `{seed}` for the seed. No shell sees them.
        folder: Its working folder, which holds the study's files.
        timeout: The seconds after which it is killed, with its children.
        task: The parameters and the seed, which it also gets as JSON on standard input.

    Raises:
        UserError: If it cannot start, fails, takes too long, or prints no result.
    """
    values = task.parameters | {"seed": task.seed}
    texts = {name: value if isinstance(value, str) else json.dumps(value) for name, value in values.items()}
    words = [PLACEHOLDER.sub(lambda found: texts[found[1]], word) for word in command]
    words[0] = sys.executable if words[0] == "python" else words[0]
    with (
        tempfile.TemporaryDirectory(prefix="mars-", ignore_cleanup_errors=True) as scratch,
        tempfile.TemporaryFile() as given,
        tempfile.TemporaryFile() as printed,
        tempfile.TemporaryFile() as errors,
    ):
        given.write(json.dumps(values).encode() + b"\n")
        given.seek(0)
        try:
            process = subprocess.Popen(
                words, stdin=given, stdout=printed, stderr=errors, cwd=folder, env=os.environ | {"TMPDIR": scratch}
            )
        except OSError as error:
            raise UserError(f'The program "{words[0]}" cannot be started: {error.strerror}.') from None
        timer = threading.Timer(timeout, _kill, (process.pid, killed := threading.Event()))
        timer.start()
        code = process.wait()
        timer.cancel()
        if code:
            cause = timed_out(timeout) if killed.is_set() else f"The program ended with code {code}."
            raise UserError(cause, _tail(errors, _TRACE_BYTES))
        return _outcome(_tail(printed, _TAIL_BYTES))
