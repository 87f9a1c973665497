"""The first process of an engine's container. Each line of standard input is a command to start, as JSON.

It ends, and so does the container, when the first command ends or the worker closes standard input.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import threading

from services.runners import confinement


def _end_with(process: subprocess.Popen[bytes]) -> None:
    code = process.wait()
    os._exit(128 - code if code < 0 else code)


def main() -> None:
    """Start each command from standard input. Exit with the first command's code, or with 1 if the input ends first."""
    confinement.hide_from_children()  # or a model could hold standard input open
    confinement.confine_files([("/", confinement.WRITE)], tcp=True)  # no links or pipes among its results
    started = []
    for line in sys.stdin:
        started.append(subprocess.Popen(json.loads(line), stdin=subprocess.PIPE))
        if len(started) == 1:
            threading.Thread(target=_end_with, args=started[:1], daemon=True).start()
    os._exit(1)


if __name__ == "__main__":
    main()
