"""What the command loads before a run's first tick, and the engine that it starts ahead."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import typer

from life_engine.base.cores import MAX_THREADS
from mars import commands
from mars.cli import make_app
from shuttle.launch import early_engine
from tests.harness import TELLS_ITS_THREADS, living, mars, write_case

SLOW = {
    "celery", "docker", "fastapi", "httpx", "lark", "matplotlib", "mpi4py", "netCDF4", "numba", "pandas", "pyogrio",
    "pyproj", "rasterio", "scipy", "shapely", "sqlalchemy", "pyarrow.compute", "pyarrow.dataset",
    "life_engine.native.modules", "life_engine.automata", "life_engine.behaviour.runner", "exploration", "services",
}  # fmt: skip


def test_a_run_with_filled_caches_loads_no_slow_library_in_either_process(tmp_path):
    mars("example", "wolf_sheep", tmp_path / "example")
    arguments = "run", tmp_path / "example" / "small.toml", "--stop-at", 1, "--out"
    mars(*arguments, tmp_path / "first")
    printed = mars(*arguments, tmp_path / "second", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    loaded = set(re.findall(r"\| +([\w.]+)\n", printed))
    assert {"typer", "life_engine.runtime.manager"} <= loaded, "both processes are heard"
    assert loaded & SLOW == set()


def test_the_command_reaches_the_start_of_the_engine_with_no_large_library():
    code = "import sys, mars.cli; mars.cli.make_app('run'); print(*sys.modules)"
    loaded = set(
        subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout.split()
    )
    assert "mars.commands.simulate" in loaded
    assert loaded & {"numpy", "pydantic", "pyarrow", "psutil", "rich.console", *SLOW} == set()


def test_each_subcommand_is_listed_with_its_module():
    folder = Path(commands.__file__).parent
    assert set(commands.NAMES_BY_MODULE) == {each.stem for each in folder.glob("[a-z]*.py")}
    for names in commands.NAMES_BY_MODULE.values():
        assert set(typer.main.get_command(make_app(names[0])).commands) == set(names)


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_engine_that_gets_no_job_ends_silently(ranks, capfd):
    with early_engine(ranks) as engine:
        launcher = psutil.Process(engine.process.pid)
    assert not living([launcher])
    assert engine.process.returncode == (0 if ranks > 1 else -9)
    assert capfd.readouterr().err == ""


def test_threads_reach_the_engine_and_a_prepared_job(tmp_path):
    case = write_case(tmp_path, TELLS_ITS_THREADS)
    assert "THREADS 1" in mars("run", case, "--out", tmp_path / "one").stderr
    assert "THREADS 3" in mars("run", case, "--out", tmp_path / "three", "--threads", 3).stderr
    mars("run", case, "--out", tmp_path / "later", "--threads", 5, "--prepare", tmp_path / "job.json")
    assert json.loads((tmp_path / "job.json").read_text())["threads"] == 5
    for wrong in (0, MAX_THREADS + 1):
        assert "--threads" in mars("run", case, "--out", tmp_path / "none", "--threads", wrong, code=2).stderr
