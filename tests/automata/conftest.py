"""Ways to run an automaton's text on each target."""

import importlib.metadata
import json
import os
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import rasterio

from life_engine import Simulation
from life_engine.automata import translate
from life_engine.automata.targets.files import Area, write_raster
from life_engine.automata.targets.sources import script_source
from life_engine.base.inputs import Readings
from life_engine.modelling.loading import load_model

START = datetime(2000, 1, 1)
_SCRIPT_NEEDS = ("numpy", "scipy", "rasterio", "affine", "attrs", "certifi", "click", "pyparsing")


@pytest.fixture
def simulate(tmp_path):
    """A list stands for a series with a reading an hour, or a day if that is the step."""

    def start(text, shape=(1, 5), name="model.hca", cell_size=10.0, data=None, step="1h", **options):
        (tmp_path / name).write_text(text, "utf-8")
        spacing = np.timedelta64(1, "D" if step == "1d" else "h")
        data = {
            name: Readings(np.datetime64(START) + np.arange(len(given)) * spacing, np.array(given, float)[:, None])
            if isinstance(given, list)
            else given
            for name, given in (data or {}).items()
        }
        size = shape[1] * cell_size, shape[0] * cell_size
        return Simulation(load_model(tmp_path / name), size=size, cell_size=cell_size, data=data, step=step, **options)

    return start


@pytest.fixture(scope="session")
def bare_python(tmp_path_factory):
    """Runs a Python that finds NumPy, SciPy, rasterio and what they need, and nothing else."""
    folder = tmp_path_factory.mktemp("packages")
    for distribution in map(importlib.metadata.distribution, _SCRIPT_NEEDS):
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            (folder / top).symlink_to(distribution.locate_file(top))

    def run(*arguments, cwd):
        command = [sys.executable, "-S", *map(str, arguments)]
        variables = {"PYTHONPATH": str(folder), "LD_LIBRARY_PATH": os.environ.get("LD_LIBRARY_PATH", "")}
        return subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)

    assert "No module named 'life_engine'" in run("-c", "import life_engine", cwd=folder).stderr
    return run


@pytest.fixture
def standalone(tmp_path, bare_python):
    """Gives the script's rasters and indicators by name, or what it says when it refuses."""

    def run(text, until, *options, name="model.hca", cell_size=10.0, data=None, spacing=timedelta(hours=1)):
        framework = translate(text, name).framework
        (tmp_path / "script.py").write_text(script_source(framework), "utf-8")
        for key, given in (data or {}).items():
            if isinstance(given, list):
                rows = (f"{START + number * spacing},{value}\n" for number, value in enumerate(given))
                (path := tmp_path / f"{key}.csv").write_text(f"time,{key}\n" + "".join(rows))
            else:
                area = Area(given.shape[1], given.shape[0], 0.0, given.shape[0] * cell_size, cell_size)
                write_raster(path := tmp_path / f"{key}.asc", given.astype(float), area)
            options += ("--set", f"{key}={path}")
        done = bare_python("script.py", "--until", until, *options, cwd=tmp_path)
        if done.returncode:
            assert done.returncode == 2, done.stderr
            return done.stderr
        found = json.loads(done.stdout)
        for output in framework.outputs:
            with (
                rasterio.Env(AAIGRID_DATATYPE="Float64"),
                rasterio.open(Path(tmp_path, "results", output.file)) as file,
            ):
                found[output.name] = file.read(1, masked=True).astype(float).filled(np.nan)
        return found

    return run
