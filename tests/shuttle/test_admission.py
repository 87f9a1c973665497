"""A job runs only on the processes that it was prepared for, and alone in its folder."""

import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from life_engine.base.errors import UserError
from life_engine.results.records import read_manifest
from shuttle.admission import check_world, launched_processes, refuse_if_in_use, sole_writer
from shuttle.job import FAILURE, Job
from shuttle.launch import SHARED_MEMORY_ONLY, TUNING, forked
from tests.coupling.packages import Ran, write_package
from tests.harness import MARS, eventually, mars, write_case

GFORKER = shutil.which("mpiexec.gforker", path=sysconfig.get_path("scripts"))
WAITS = """
    import pathlib, time

    pathlib.Path(__file__).with_name("started").touch()
    while not pathlib.Path(__file__).with_name("go").exists():
        time.sleep(0.02)

    class World(Model):
        pass
"""


def start(job_file, processes=None, entry="shuttle.rank", **variables):
    command = [sys.executable, "-m", entry, str(job_file)]
    own = {name: value for name, value in os.environ.items() if name.startswith(("PATH", "PYTHON", "MARS", "LD_"))}
    return subprocess.run(
        forked(GFORKER, processes, command) if processes else command,
        env=own | TUNING | SHARED_MEMORY_ONLY | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=200,
    )


@pytest.mark.parametrize(
    ("ranks", "how", "message"),
    [
        (2, {}, "2 ranks, but it was started on 1 process. Start it with `mpiexec -n 2`"),
        (2, {"processes": 3}, "on 3 processes. Start it with `mpiexec -n 2` or `srun --mpi=pmi2 -n 2`, or prepare it"),
        (2, {"SLURM_STEP_NUM_TASKS": "2"}, "MPI has not joined the 2 processes"),
        (1, {"processes": 2}, "prepare it again with --ranks 2."),
        (1, {"SLURM_STEP_NUM_TASKS": "4"}, "1 rank, but it was started on 4 processes."),
        (2, {"entry": "exploration.residents.engine"}, "2 ranks, but it was started on 1 process."),
    ],
)
def test_a_job_on_other_processes_than_its_own_is_refused_and_touches_nothing(tmp_path, ranks, how, message):
    (out := tmp_path / "out").mkdir()
    (out / FAILURE).write_text("of an earlier attempt")
    write_case(tmp_path, "print('it ran')")
    (tmp_path / "job.json").write_text(Job(model=tmp_path / "model.py", out=out, ranks=ranks).model_dump_json())
    done = start(tmp_path / "job.json", **how)
    assert (done.returncode, done.stdout[:33]) == (2, "Error: This job was prepared for ")
    assert message in done.stdout
    assert "it ran" not in done.stdout
    assert {path.name: path.read_text() for path in out.iterdir()} == {FAILURE: "of an earlier attempt"}


def test_the_innermost_launcher_counts_and_mpi_has_the_last_word():
    assert launched_processes({"SLURM_NTASKS": "8"}) == 1, "a batch script is one process"
    assert launched_processes({"SLURM_STEP_NUM_TASKS": "8", "PMI_SIZE": "1"}) == 1
    assert launched_processes({"OMPI_COMM_WORLD_SIZE": "3", "PMI_SIZE": ""}) == 3
    check_world(ranks=8, joined=8, launched=2)


def test_a_folder_in_use_refuses_every_other_run_and_the_first_is_unharmed(tmp_path):
    case, out = write_case(tmp_path, WAITS), tmp_path / "out"
    mars("run", case, "--out", out, "--prepare", tmp_path / "job.json")
    within_srun = os.environ | {"SLURM_STEP_NUM_TASKS": "4"}  # where each task may well have a `mars run` of its own
    with subprocess.Popen([*MARS, "run", case, "--out", out], env=within_srun) as first:
        try:
            eventually((tmp_path / "started").exists)
            by_hand = start(tmp_path / "job.json")
            by_command = mars("run", case, "--out", out, "--resume", code=2)
            assert [path.name for path in out.iterdir()] == ["recipe.json"]
        finally:
            (tmp_path / "go").touch()
    assert by_hand.returncode == 2
    for printed in (by_hand.stdout, by_command.stderr):
        assert printed.startswith(f'Error: Another run is writing to "{out}". Wait for it, or choose another --out.')
    assert (first.returncode, read_manifest(out).summary.ticks) == (0, 10)
    refuse_if_in_use(out)


def test_a_coupled_run_keeps_out_of_a_folder_in_use(tmp_path):
    file = write_package(tmp_path, '[kernels]\na = { source = "a.py" }', a="list(k.steps())")
    with sole_writer(tmp_path / "out"), pytest.raises(UserError, match="Another run is writing"):
        Ran(file)
    assert Ran(file).summary.ticks == 10


def test_a_forked_child_that_outlives_its_run_does_not_keep_the_folder(tmp_path):
    program = """if True:
        import os, pathlib, sys
        from shuttle.admission import sole_writer
        with sole_writer(pathlib.Path(sys.argv[1])):
            if not os.fork():
                print("forked", flush=True)
                sys.stdin.read()
            os._exit(0)
    """
    with subprocess.Popen([sys.executable, "-c", program, tmp_path], stdin=-1, stdout=-1) as parent:
        assert (parent.stdout.readline(), parent.wait()) == (b"forked\n", 0)
        refuse_if_in_use(tmp_path)
