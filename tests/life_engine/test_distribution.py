import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.life_engine import linked_models
from tests.life_engine.generated_models import DESIGNS


def on_four_ranks(script, *arguments):
    mpiexec = Path(sysconfig.get_path("scripts")) / "mpiexec.gforker"
    done = subprocess.run(
        [mpiexec, "-n", "4", sys.executable, "-m", "mpi4py", Path(__file__).with_name(script), *map(str, arguments)],
        env=os.environ | {"UCX_TLS": "self,sm", "PYTHONPATH": str(Path(__file__).parents[2])},
        capture_output=True,
        text=True,
        timeout=1200,
    )
    assert done.stdout == "all agree\n", done.stderr[-4000:]


def test_generated_worlds_follow_a_brute_force_reference_on_one_to_four_ranks(tmp_path):
    on_four_ranks("worlds.py", tmp_path)


@pytest.mark.parametrize("number", range(len(DESIGNS)), ids=[each.order for each in DESIGNS])
def test_generated_models_follow_plain_python_under_each_order_on_any_ranks_and_across_a_resume(tmp_path, number):
    on_four_ranks("generated_models.py", tmp_path, number)


@pytest.mark.parametrize("name", linked_models.DESIGNS)
def test_changing_links_follow_networkx_under_each_order_on_any_ranks_and_across_a_resume(tmp_path, name):
    on_four_ranks("linked_models.py", tmp_path, name)


def test_split_rasters_tallies_grids_and_chains_of_references_give_the_result_of_one_rank(tmp_path):
    on_four_ranks("split_layers.py", tmp_path)


def test_networks_that_are_split_by_space_ids_or_graph_give_the_result_of_one_rank():
    on_four_ranks("split_links.py")
