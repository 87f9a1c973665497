"""How a NodeConfig's CPUs become the threads of its ranks."""

import pytest

from services.runners.resources import Resources
from tests.harness import TELLS_ITS_THREADS, write_case


@pytest.mark.parametrize(
    ("given", "threads"),
    [
        ({"ranks": 4}, 1),
        ({"cpus": 0.5}, 1),
        ({"cpus": 3.9}, 3),
        ({"cpus": 2, "ranks": 4}, 1),
        ({"cpus": 8, "ranks": 3}, 2),
        ({"cpus": 8, "ranks": 4, "nodes": 2}, 4),
        ({"cpus": 8, "ranks": 5, "nodes": 2}, 2),
    ],
)
def test_the_ranks_of_the_fullest_node_share_its_whole_cpus(given, threads):
    assert Resources(**given).threads_per_rank() == threads


def test_runs_and_studies_get_the_threads_of_their_node_config(client, project, tmp_path):
    simconfig = client.upload_simconfig(project, write_case(tmp_path, TELLS_ITS_THREADS))
    nodes = client.post(f"/projects/{project}/node-configs", name="Two cores", resources={"cpus": 2})
    plan = client.post(
        f"/projects/{project}/plans", name="Plan", simconfig_id=simconfig["id"], node_config_id=nodes["id"]
    )
    assert "THREADS 2" in client.log(client.finished(client.start(plan["id"])))
    study = client.start_study(
        project,
        "A study",
        plan,
        algorithm={"name": "grid"},
        budget=2,
        parameters={"rate": {"values": [1, 2]}},
        objectives={"level": {"indicator": "level"}},
    )
    client.finished_study(study)
    assert set(client.request("GET", f"/studies/{study['id']}/log").text.splitlines()) == {"THREADS 2"}
