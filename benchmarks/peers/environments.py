"""Installs a peer into an environment of its own, which is kept in the user's cache, and runs programs in it."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path


def interpreter(version: str) -> str:
    """This Python if it is new enough, else one of that version on the path or in pyenv."""
    if sys.version_info >= tuple(map(int, version.split("."))):
        return sys.executable
    installed = sorted((Path.home() / ".pyenv" / "versions").glob(f"{version}.*/bin/python"))
    if not (found := str(installed[-1]) if installed else shutil.which(f"python{version}")):
        raise SystemExit(f"This benchmark's peer needs Python {version}. Put python{version} on the path.")
    return found


class Peer:
    def __init__(self, name: str, python: str, *rounds: list[str], variables: dict[str, str] | None = None) -> None:
        """Each round of requirements is installed after the one before."""
        self.bin = user_cache_path("mars") / "peers" / name / "bin"
        self._variables = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        self._variables |= {"PATH": f"{self.bin}{os.pathsep}{os.environ['PATH']}", "OMP_NUM_THREADS": "1"}
        if not (done := self.bin.parent / "installed").exists():
            subprocess.run([interpreter(python), "-m", "venv", self.bin.parent], check=True)
            for requirements in rounds:
                install = [str(self.bin / "pip"), "install", "--quiet", *requirements]
                subprocess.run(install, check=True, env=self._variables | (variables or {}), stdout=sys.stderr)
            done.touch()

    def run(self, program: str, *arguments: object, ranks: int = 1) -> Any:
        """What a program of this folder prints, as JSON."""
        launcher = [str(self.bin / "mpiexec.gforker"), "-n", str(ranks)] if ranks > 1 else []
        command = [
            *launcher,
            str(self.bin / "python"),
            "-P",
            str(Path(__file__).with_name(program)),
            *map(str, arguments),
        ]
        printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, env=self._variables).stdout
        return json.loads(printed.splitlines()[-1])  # a library may print notes before it
