"""Engines in Docker, under `mars serve`."""

import os
import zipfile

import pytest

from life_engine.base.errors import UserError
from tests.harness import eventually, run, write_case
from tests.play.playing import Play
from tests.services.hosting import HOARDS, MAPPING, MODEL, Lab, child_of, docker_client, served

WORKER = f"tests-{os.getpid()}"
MINE = {"label": f"mars.worker={WORKER}"}


@pytest.fixture(scope="module")
def docker():
    return docker_client()


@pytest.fixture(scope="module")
def shared_lab(docker, tmp_path_factory):
    wheels = tmp_path_factory.mktemp("wheels")
    with zipfile.ZipFile(wheels / "strides-1.5-py3-none-any.whl", "w") as wheel:
        wheel.writestr("strides.py", "LENGTH = 42")
        wheel.writestr("strides-1.5.dist-info/METADATA", "Metadata-Version: 2.1\nName: strides\nVersion: 1.5\n")
        wheel.writestr("strides-1.5.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr("strides-1.5.dist-info/RECORD", "")
    settings = {"engine_image": os.environ["MARS_TEST_IMAGE"], "wheels_dir": wheels, "worker_name": WORKER}
    with served(tmp_path_factory.mktemp("docker"), runner="docker", **settings) as server:
        yield Lab(server, tmp_path_factory.mktemp("lab"))


@pytest.fixture
def lab(shared_lab, docker):
    yield shared_lab
    shared_lab.cancel_all()
    eventually(lambda: not docker.api.containers(all=True, filters=MINE) and not docker.api.networks(filters=MINE))


def test_containers_are_confined_measured_and_gone_after_a_cancel(lab, docker):
    lab.midway(run_id := lab.start(nodes=2, ranks=3, cpus=0.9, memory_mb=900))
    containers = sorted(docker.containers.list(filters=MINE), key=lambda each: each.name)
    assert [
        sum("shuttle.rank" in p[-1] and p[-1].startswith("python") for p in c.top()["Processes"]) for c in containers
    ] == [2, 1]
    for container in containers:
        limits = container.attrs["HostConfig"]
        assert (limits["NanoCpus"], limits["Memory"]) == (900_000_000, 900 << 20)
        assert (limits["ReadonlyRootfs"], limits["CapDrop"]) == (True, ["ALL"])
        assert int(container.exec_run("id -u").output) != 0
        assert sorted(each["Destination"] for each in container.attrs["Mounts"]) == [
            f"/engine/{name}" for name in ("cache", "job.json", "out")
        ]
        assert container.exec_run("ls /plan").output.split() == [b"compilation", b"model", b"simconfig.json"]
    (network,) = docker.api.networks(filters=MINE)
    assert network["Internal"]
    host = docker.containers.run(os.environ["MARS_TEST_IMAGE"], "cat /proc/net/route", network_mode="host", remove=True)
    assert f"br-{network['Id'][:12]}".encode() not in host

    def talking():
        samples = lab.client.get(f"/runs/{run_id}/usage")["items"]
        return samples and all(node["sent_bytes"] > 5000 for node in samples[-1]["nodes"]) and samples[-1]["nodes"]

    assert [(node["name"], node["memory_bytes"] > 20e6) for node in eventually(talking)] == [
        ("node0", True),
        ("node1", True),
    ]
    assert lab.client.post(f"/runs/{run_id}/cancel")["state"] == "cancelled"


def test_a_run_survives_a_killed_container_and_worker_and_the_next_reuses_its_image(lab, docker, tmp_path, monkeypatch):
    lab.midway(run_id := lab.start(nodes=2, ranks=2))
    max(docker.containers.list(filters=MINE), key=lambda each: each.name).kill()
    tick = lab.until(run_id, lambda run: run["attempt"] == 2 and run["state"] == "running")["tick"]
    lab.until(run_id, lambda run: run["tick"] > tick)
    child_of(lab.server, "services.worker").kill()
    lab.until(run_id, lambda run: run["attempt"] == 3)
    monkeypatch.setenv("HURRY", "1")
    alone = run(write_case(tmp_path, MODEL, MAPPING, end="2028-03-19"), tmp_path / "out")
    assert lab.outcome(run_id)[0] == alone["state_hash"]
    lab.finish(other := lab.client.post(f"/plans/{lab.plan(ranks=2)}/runs", seed=5)["id"])
    (image,) = {lab.client.get(f"/runs/{each}/provenance")["runtime"]["image"] for each in (run_id, other)}
    assert image.startswith("mars-plan:")
    assert "Building" not in lab.log(other)
    compiled = [path.name for path in (lab.server.data_dir / "compiled").rglob("*.code")]
    assert compiled, "the model's own code is kept"
    assert [name for name in compiled if name.startswith("life_engine.")] == [], "the image has the engine's functions"


def test_a_play_runs_in_a_container_and_is_kept(lab, docker):
    with Play(lab) as play:
        play.becomes("live")
        assert len(docker.containers.list(filters=MINE)) == 1
        play.tell("parameter", name="speed", value=3)
        played = play.tell("step", 2)
        kept = lab.client.post(f"{play.path}/keep", plan_id=None)
    assert lab.client.finished(kept)["summary"]["state_hash"] == played["state_hash"]


def test_a_container_out_of_memory_fails_clearly(lab):
    failed = lab.until(lab.start(HOARDS, memory_mb=600), lambda run: run["state"] == "failed")
    assert failed["failure"]["message"].startswith("The engine ran out of memory at 600 MB")
    assert failed["tick"] > 0


def test_declared_libraries_are_installed_and_recorded(lab, tmp_path):
    (package := tmp_path / "package").mkdir()
    case = write_case(package, "import strides\nprint('length', strides.LENGTH)\nclass World(Model): pass")
    (package / "requirements.txt").write_text("strides>=2")
    with pytest.raises(UserError, match=r"could not be installed.*strides>=2"):
        lab.client.upload_model(lab.project, package)
    (package / "requirements.txt").write_text("strides>=1")
    simconfig = lab.client.upload_simconfig(
        lab.project, case, "Strides", lab.client.upload_model(lab.project, package)["id"]
    )
    run_id = lab.finish(lab.client.start(lab.client.create_plan(simconfig)["id"])["id"])["id"]
    assert "length 42" in lab.log(run_id)
    assert lab.client.get(f"/runs/{run_id}/provenance")["runtime"]["libraries"]["strides"] == "1.5"
