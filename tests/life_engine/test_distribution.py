import os
import subprocess
import sys
import sysconfig
from pathlib import Path


def test_generated_worlds_follow_a_brute_force_reference_on_one_to_four_ranks(tmp_path):
    mpiexec = Path(sysconfig.get_path("scripts")) / "mpiexec.gforker"
    done = subprocess.run(
        [mpiexec, "-n", "4", sys.executable, "-m", "mpi4py", Path(__file__).with_name("worlds.py"), tmp_path],
        env=os.environ | {"UCX_TLS": "self,sm", "PYTHONPATH": str(Path(__file__).parents[2])},
        capture_output=True,
        text=True,
        timeout=1200,
    )
    assert done.stdout == "all agree\n", done.stderr[-4000:]
