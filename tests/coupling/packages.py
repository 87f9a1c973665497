"""Writes small coupled models, and runs them."""

import itertools
import json
import shutil
import textwrap
from pathlib import Path

import numpy as np
import pytest

from life_engine.results.reader import Results
from mars.commands.coupling import couple

STAGES = {"python": "stage.py", "c": "stage.c", "cpp": "stage.cpp", "fortran": "stage.f90", "java": "Stage.java"}
_HEAD = "import os, sys, time\nimport numpy as np\nfrom life_engine.coupling import *\nk = Kernel()\n"


def scenario(days=10, width=4, height=2):
    end = np.datetime64("2020-01-01T00:00:00") + np.timedelta64(days, "D")
    return (
        f"\n[scenario]\nstart = 2020-01-01T00:00:00\nend = {end}\ncell_size = 1\nbounds = [0, 0, {width}, {height}]\n"
    )


def write_package(folder, coupling, where=None, **kernels):
    """Each kernel is the body of a Python file, in which `k` is its Kernel."""
    folder.mkdir(exist_ok=True)
    for name, body in kernels.items():
        (folder / f"{name}.py").write_text(_HEAD + textwrap.dedent(body))
    (folder / "model.coupling").write_text(textwrap.dedent(coupling) + (scenario() if where is None else where))
    return folder / "model.coupling"


def with_stages(folder):
    """One kernel in five languages. It keeps `memory = gain * memory + given + column`, and sends that."""
    for tool in ("cc", "c++", "gfortran", "javac"):
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")
    return copy_stages(folder)


def copy_stages(folder):
    return shutil.copytree(Path(__file__).with_name("kernels"), folder, dirs_exist_ok=True)


def ring_of(kernels):
    names = list(kernels)
    conduits = [f'{{ from = "{a}.made", to = "{b}.given" }}' for a, b in itertools.pairwise(names)]
    conduits.append(f'{{ from = "{names[-1]}.made", to = "{names[0]}.given", initial = 1 }}')
    tables = "\n".join(f"{name} = {{ {table} }}" for name, table in kernels.items())
    results = "\n".join(f'{name} = "{name}.count"' for name in names)
    return f"conduits = [{', '.join(conduits)}]\n[kernels]\n{tables}\n[results]\n{results}\n"


def ring(names, steps, width, gains=None):
    """What stages in a ring hold in the end, when the first starts on a message of 1."""
    memories, message = {name: np.zeros(width) for name in names}, 1.0
    for _ in range(steps):
        for name in names:
            message = memories[name] = (gains or {}).get(name, 0.5) * memories[name] + message + np.arange(width)
    return memories


class Ran:
    """`mars couple`, in this process."""

    def __init__(self, file, out=None, **options):
        self.out = out or file.parent / "out"
        couple(file, self.out, **options)
        self.results = Results(self.out)
        self.summary = self.results.manifest.summary
        self.status = json.loads((self.out / "coupling.json").read_text())

    def state(self, name):
        return np.load(self.out / "states" / f"{name}.npy")

    def column(self, name):
        return self.results.indicators()[name].to_pylist()
