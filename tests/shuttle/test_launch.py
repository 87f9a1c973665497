"""What MPICH's gforker cannot take, by its source in src/pm."""

import os
import subprocess

from shuttle.job import Job
from shuttle.launch import Engine

RANK = """
import os
from mpi4py import MPI
print(MPI.COMM_WORLD.allreduce(1), sum(value == "it's $HOME\\n" for value in os.environ.values()))
"""


def launched(folder, source, variables):
    (folder / "probe.py").write_text(source)
    job = Job(model=folder, out=folder, ranks=2, entry="probe")
    engine = Engine(job, folder / "job.json", subprocess.PIPE, os.environ | variables | {"PYTHONPATH": str(folder)})
    code = engine.poll(60)
    engine.stop()
    with engine.process.stdout as output:
        return code, output.read().decode()


def test_ranks_get_all_of_a_large_environment_but_not_another_job_s_mpi_settings(tmp_path):
    crowd = {f"MODULE_{number}": "it's $HOME\n" for number in range(400)}
    code, printed = launched(tmp_path, RANK, crowd | {"PMIX_NAMESPACE": "slurm.pmix.9.0", "MPIEXEC_TIMEOUT": "0"})
    assert (code, sorted("".join(printed.split()))) == (0, sorted("2400" * 2))


def test_a_rank_that_fails_while_it_is_loaded_ends_the_others(tmp_path):
    code, printed = launched(tmp_path, "import os\nassert os.environ['PMI_RANK'] == '0', 'no library'" + RANK, {})
    assert code == 1
    assert "no library" in printed
