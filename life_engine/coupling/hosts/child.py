"""One running program, which ends with its host and whose output is kept."""

from __future__ import annotations

import contextlib
import ctypes
import os
import signal
import subprocess
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path

import psutil

from life_engine.base.errors import ModelError

_LOG_LINES, _LINE_BYTES = 40, 2000
_PR_SET_PDEATHSIG, _STANDARD_ERROR = 1, 2
_prctl = getattr(ctypes.CDLL(None), "prctl", None)


def _end_with_parent() -> None:
    if _prctl:
        _prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


class Child:
    """A program that is started at once. The thread that starts it must outlive it, or Linux kills the program.

    Args:
        name: Its name in messages.
        command: The program and its arguments.
        folder: Its working folder.
        environment: All its environment variables.
        descriptors: The file descriptors that it inherits.
        echo: Whether its output is copied to this process's standard error, with its name before each line.

    Raises:
        ModelError: If it cannot be started.
    """

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        folder: Path,
        environment: Mapping[str, str],
        descriptors: Sequence[int] = (),
        *,
        echo: bool = True,
    ) -> None:
        try:
            self.process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=descriptors,
                preexec_fn=_end_with_parent,
            )
        except OSError as error:
            raise ModelError(f'The kernel "{name}" cannot be started: {error.strerror}.') from None
        self._lines: deque[str] = deque(maxlen=_LOG_LINES)
        self._reader = threading.Thread(target=self._read, args=(name, echo), daemon=True)
        self._reader.start()

    def _read(self, name: str, echo: bool) -> None:
        assert self.process.stdout
        with self.process.stdout as output:
            while line := output.readline(_LINE_BYTES):
                self._lines.append(line.decode(errors="replace").rstrip().replace("\0", ""))
                with contextlib.suppress(OSError):
                    if echo:
                        os.write(_STANDARD_ERROR, f"[{name}] {self._lines[-1]}\n".encode())

    def log(self) -> str:
        """The last 40 lines of a program that has ended. Waits up to a second for the rest of its output."""
        self._reader.join(1)
        return "\n".join(self._lines.copy())

    def kill(self) -> None:
        """Kill the program and its descendants if it is still running, and wait until it has ended."""
        if self.process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                for each in psutil.Process(self.process.pid).children(recursive=True):
                    each.kill()
            self.process.kill()
            self.process.wait()


def exit_error(who: str, code: int, log: str) -> ModelError:
    """The error for the program `who`, which ended with `code`. A negative code is a signal.

    The message quotes the line of `log` that most likely names the cause, and the whole log is the trace.
    """
    how = f"ended with code {code}"
    if code < 0:
        how = f"was killed by signal {-code} ({signal.strsignal(-code)})"
    lines = [line for line in log.splitlines() if line and not line[0].isspace()]
    cause = lines[-1].removeprefix("life_engine.coupling.clients.wire.") if lines and code > 0 else ""
    return ModelError(f"{who} {how}: {cause}" if cause else f"{who} {how}.", log)
