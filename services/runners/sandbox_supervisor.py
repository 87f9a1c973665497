"""Supervises a local engine in its sandbox: `python -m services.runners.sandbox_supervisor RULES COMMAND...`.

It confines the engine but not itself, and ends every process that the engine made when the engine or the worker ends.
RULES is JSON: `rights` for `confinement.confine_files`, and `data_bytes`, the limit of each process's data segment.
"""

from __future__ import annotations

import contextlib
import json
import os
import resource
import select
import subprocess
import sys
from functools import partial
from pathlib import Path

import psutil

from services.runners import confinement


def _confine(rights: list[tuple[str, int]], data_bytes: int) -> None:
    for limit, most in (resource.RLIMIT_CORE, 0), (resource.RLIMIT_NOFILE, 8192), (resource.RLIMIT_DATA, data_bytes):
        with contextlib.suppress(ValueError):  # it is lower already
            resource.setrlimit(limit, (most, most))
    with contextlib.suppress(OSError):  # when the machine runs out of memory, the engine goes first
        Path("/proc/self/oom_score_adj").write_text("1000")
    confinement.leave_network()
    confinement.drop_privileges()
    confinement.confine_files(rights)
    confinement.forbid_unix_streams()


def _end_descendants() -> None:
    while descendants := psutil.Process().children(recursive=True):
        for process in descendants:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        with contextlib.suppress(ChildProcessError):
            os.wait()


def main() -> None:
    """Run the command in the sandbox, and exit with its code, or with 1 if standard input ends first.

    If a signal ended the command, the code is 128 plus the signal's number.
    """
    rules = json.loads(sys.argv[1])
    confinement.adopt_orphans()
    confine = partial(_confine, rules["rights"], rules["data_bytes"])
    engine = subprocess.Popen(sys.argv[2:], stdin=subprocess.PIPE, cwd=os.environ["TMPDIR"], preexec_fn=confine)
    while (code := engine.poll()) is None and not select.select([sys.stdin], [], [], 0.1)[0]:
        pass  # standard input ends when the worker closes it or dies
    _end_descendants()
    sys.exit(1 if code is None else 128 - code if code < 0 else code)


if __name__ == "__main__":
    main()
