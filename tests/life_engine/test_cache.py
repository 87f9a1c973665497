"""Compiled code on disk: the shared folder of the engine's functions, and a user's own."""

import json
import os
import shutil
import subprocess

import pytest

from life_engine.native.cache import shared_engine_folder
from life_engine.native.processors import common_processors, this_processor
from mars.running import compile_config
from services.runners import local
from services.runners.confinement import landlock_version
from services.runners.runner import LOG, Workplace
from shuttle.job import Job
from shuttle.simconfig import load_simconfig
from tests.harness import MARS, mars, run, write_case

MODEL = """
    class Counter(Agent):
        total: int = 0

        def step(self, world: World) -> None:
            self.total += 2

    class World(Model):
        counters: AgentLayer[Counter] = agents()

        @indicator
        def total(self) -> float:
            return self.counters.sum(lambda counter: counter.total)
"""
THREE = "[layers.counters]\ncount = 3\n"
RIGHT = {"total": 3 * 2 * 10}


def files_in(folder):
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in folder.rglob("*") if path.is_file()}


def engine_functions_in(folder):
    return sorted(path.name for path in folder.rglob("life_engine.*.code"))


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shared")
    printed = mars("precompile", env=os.environ | {"MARS_SHARED_CACHE_DIR": str(folder)}).stdout
    assert str(folder) in printed
    return folder


@pytest.fixture
def shared(filled, tmp_path, monkeypatch):
    """A filled shared folder, for runs whose own cache is empty."""
    monkeypatch.setenv("MARS_SHARED_CACHE_DIR", str(tmp_path / "shared"))
    monkeypatch.setenv("MARS_CACHE_DIR", str(tmp_path / "own"))
    return shutil.copytree(filled, tmp_path / "shared")


@pytest.fixture
def case(tmp_path):
    (tmp_path / "case").mkdir()
    return write_case(tmp_path / "case", MODEL, THREE)


def test_a_run_finds_all_engine_functions_in_the_shared_folder_and_writes_nothing_there(shared, tmp_path):
    before = files_in(shared)
    mars("example", "wolf_sheep", tmp_path / "example")
    mars("run", tmp_path / "example" / "small.toml", "--out", tmp_path / "out", "--ranks", 2, "--stop-at", 3)
    assert list((tmp_path / "own").rglob("*.code")), "the model's own code is kept"
    assert engine_functions_in(tmp_path / "own") == []
    assert files_in(shared) == before


def test_damaged_and_empty_files_are_compiled_again(shared, case, tmp_path):
    def damage(folder):
        for number, path in enumerate(sorted(folder.rglob("*.code"))):
            content = path.read_bytes()
            path.write_bytes([b"", content[: len(content) // 2], content[:-9] + bytes(range(9))][number % 3])

    damage(shared)
    damaged = files_in(shared)
    assert run(case, tmp_path / "first")["indicators"] == RIGHT
    assert len(engine_functions_in(tmp_path / "own")) >= 3
    whole = {path: path.read_bytes() for path in (tmp_path / "own").rglob("*.code")}
    damage(tmp_path / "own")
    assert run(case, tmp_path / "second")["indicators"] == RIGHT
    assert {path: path.read_bytes() for path in whole} == whole
    assert files_in(shared) == damaged


def test_precompiling_again_mends_what_is_damaged_and_leaves_the_rest(shared):
    before = files_in(shared)
    (path := min(shared.rglob("*.code"))).write_bytes(b"damaged")
    mars("precompile")
    after = files_in(shared)
    assert after.pop(path)[1] == before.pop(path)[1]
    assert after == before


def test_two_processes_fill_one_empty_cache_at_once(shared, case, tmp_path):
    shutil.rmtree(shared)
    commands = [[*MARS, "run", case, "--out", tmp_path / name, "--json"] for name in "ab"]
    with subprocess.Popen(commands[0], stdout=subprocess.PIPE) as first:
        printed = subprocess.run(commands[1], stdout=subprocess.PIPE, check=True).stdout, first.communicate()[0]
    assert [json.loads(each)["indicators"] for each in printed] == [RIGHT] * 2
    assert engine_functions_in(tmp_path / "own")
    before = {path: found for path, found in files_in(tmp_path / "own").items() if path.suffix == ".code"}
    assert run(case, tmp_path / "third")["indicators"] == RIGHT
    assert before.items() <= files_in(tmp_path / "own").items(), "a file was left damaged, and so compiled again"
    assert not shared.exists()


def test_a_model_under_the_local_runner_reads_the_shared_folder_and_cannot_change_it(shared, tmp_path):
    if not landlock_version():
        pytest.skip("this kernel has no Landlock")
    stored, before = min(shared_engine_folder().glob("*.code")), files_in(shared)
    trying = f"""
    for path, mode in ({str(stored)!r}, "rb"), ({str(stored)!r}, "ab"), ({str(stored.with_name("new"))!r}, "wb"):
        try:
            open(path, mode).close()
            print("ALLOWED", mode)
        except PermissionError:
            print("REFUSED", mode)
    """
    (folder := tmp_path / "data" / "run" / "model").mkdir(parents=True)
    config = load_simconfig(write_case(folder, trying + MODEL, THREE))
    compilation = compile_config(config, folder).folder
    job = Job(model=folder / "model.py", out=folder.parent / "out", compilation=compilation, mapping=config.mapping)
    local._engine_functions.cache_clear()
    try:
        engine = local.LocalRunner(tmp_path / "data", 2000).start(job, Workplace(folder.parent, tmp_path / "version"))
        code = engine.poll(200)
        engine.stop()
    finally:
        local._engine_functions.cache_clear()
    assert (code, (folder.parent / LOG).read_text().splitlines()) == (0, ["ALLOWED rb", "REFUSED ab", "REFUSED wb"])
    assert list((tmp_path / "version").rglob("*.code"))
    assert engine_functions_in(tmp_path / "version") == []
    assert files_in(shared) == before


def test_common_processors_each_get_all_functions(shared):
    mars("precompile", "--common-processors")
    names = engine_functions_in(shared)
    functions = [name.rsplit(".", 2)[0] for name in names if name.endswith(f".{this_processor().key}.code")]
    assert names == sorted(f"{name}.{each.key}.code" for name in functions for each in common_processors())


def test_a_folder_that_cannot_be_written_is_named_with_the_remedy(tmp_path):
    (tmp_path / "file").touch()
    done = mars("precompile", code=2, env=os.environ | {"MARS_SHARED_CACHE_DIR": str(tmp_path / "file" / "shared")})
    assert done.stderr.startswith(f'Error: The compiled functions cannot be written to "{tmp_path}/file/shared"')
    assert "set MARS_SHARED_CACHE_DIR" in done.stderr


def test_a_wrong_processor_is_refused_with_those_that_would_do(case, tmp_path, monkeypatch):
    best = this_processor().name
    monkeypatch.setenv("MARS_PROCESSOR", "pentium")
    for arguments in (("precompile",), ("run", case, "--out", tmp_path / "out")):
        printed = mars(*arguments, code=2).stderr
        assert printed.strip().startswith('Error: MARS_PROCESSOR is "pentium", but this machine can run only ')
        assert best in printed
