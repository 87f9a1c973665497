"""Faults in the middle of a run, on PostgreSQL, with the real broker, workers and MPI."""

import contextlib
import os
import signal
import subprocess

import psutil
import pytest
from sqlalchemy import make_url

from life_engine.base.errors import UserError
from life_engine.results.reader import Results
from services.platform import Platform
from services.settings import Settings
from tests.harness import MARS, eventually, living, ranks_under
from tests.services.hosting import HOARDS, LOOPS, TICKS, Lab, child_of, events_of, served


@pytest.fixture(scope="module")
def shared_lab(postgres, tmp_path_factory):
    settings = {"database_url": postgres.new_database(), "lease_seconds": 12, "min_free_disk_mb": 8}
    with served(tmp_path_factory.mktemp("faults"), worker_name="first", worker_cpus=2, **settings) as server:
        yield Lab(server, tmp_path_factory.mktemp("lab"))


@pytest.fixture(scope="module")
def undisturbed(shared_lab):
    _, indicators, rows = outcome = shared_lab.outcome(shared_lab.start())
    assert [row["tick"] for row in indicators] == list(range(TICKS + 1))
    assert len(set(rows)) == len(rows) == 1 + 101 * 40
    return outcome


def failed(lab, run_id):
    """Its message. What it stored before must be readable."""
    run = lab.until(run_id, lambda run: run["state"] == "failed")
    assert ranks_under(lab.server.process.pid) == []
    assert lab.client.request("GET", f"/runs/{run_id}/export").text.count("\n") == run["tick"] + 2 > 2
    assert Results(lab.folder(run_id)).agents("walkers", 0).count_rows() == 40
    return run["failure"]["message"]


@pytest.mark.parametrize("victim", ["rank", "worker"])
def test_a_killed_process_costs_only_the_ticks_since_the_checkpoint(lab, undisturbed, victim):
    before = lab.midway(run_id := lab.start(ranks=2))
    ranks = ranks_under(lab.server.process.pid)
    (ranks[1] if victim == "rank" else child_of(lab.server, "services.worker")).kill()
    lab.until(run_id, lambda run: run["attempt"] == 2)
    assert living(ranks) == []
    assert lab.outcome(run_id) == undisturbed
    assert int(lab.log(run_id).partition("Going on from tick ")[2].partition(",")[0]) >= before["checkpoint_tick"]


def test_the_engine_runs_on_through_a_killed_broker_and_web_server_and_cut_connections(lab, undisturbed, postgres):
    lab.midway(run_id := lab.start())
    engine, last_id = ranks_under(lab.server.process.pid), next(events_of(lab.client, run_id))[0]
    for word in ("unixsocket", "websuite"):
        (victim := child_of(lab.server, word)).kill()
        eventually(lambda: child_of(lab.server, word) not in (None, victim))  # noqa: B023
    for _ in range(3):
        tick = lab.read(run_id)["tick"]
        assert postgres.cut_connections() >= 2
        lab.until(run_id, lambda run: run["tick"] > tick)  # noqa: B023
    assert ranks_under(lab.server.process.pid) == engine
    assert lab.outcome(run_id) == undisturbed
    assert lab.read(run_id)["attempt"] == 1
    assert [name for _, name, _ in events_of(lab.client, run_id, last_id)][-1] == "end"


def test_a_worker_without_its_database_stops_its_engine_and_goes_on_later(lab, undisturbed, postgres):
    lab.midway(run_id := lab.start())
    name = make_url(child_of(lab.server, "services.worker").environ()["MARS_DATABASE_URL"]).database
    with postgres.connect() as connection:
        connection.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        try:
            postgres.cut_connections()
            eventually(lambda: not ranks_under(lab.server.process.pid))
        finally:
            connection.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    lab.until(run_id, lambda run: run["attempt"] == 2)
    assert lab.outcome(run_id) == undisturbed


def test_a_run_that_is_started_while_the_broker_is_dead_is_found(lab):
    supervisor = psutil.Process(lab.server.process.pid)
    supervisor.suspend()
    try:
        child_of(lab.server, "unixsocket").kill()
        lab.until(lab.start(), lambda run: run["tick"])
    finally:
        supervisor.resume()
    eventually(lambda: child_of(lab.server, "unixsocket"))


def test_a_task_delivered_again_starts_nothing(lab, undisturbed, tmp_path):
    broker_url = child_of(lab.server, "services.worker").environ()["MARS_BROKER_URL"]
    sender, run_id = Platform(Settings(data_dir=tmp_path, broker_url=broker_url)), lab.start()

    def deliver_again():
        with sender.celery.connection() as connection:
            connection.ensure_connection(max_retries=30)
            sender.celery.send_task("execute_run", [run_id], queue="mars", connection=connection)
            eventually(lambda: connection.default_channel.client.llen("mars") == 0)

    deliver_again()
    lab.midway(run_id)
    deliver_again()
    assert len(ranks_under(lab.server.process.pid)) == 1
    finished = lab.finish(run_id)
    deliver_again()
    assert lab.outcome(run_id) == undisturbed
    assert (lab.read(run_id), finished["attempt"]) == (finished, 1)


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_a_run_goes_to_the_worker_with_room_and_on_to_another_when_that_one_ends(lab, undisturbed, ending, tmp_path):
    lab.until(blocker := lab.start(cpus=2), lambda run: run["worker"] == "first")
    run_id = lab.start()
    assert lab.read(run_id)["waiting_reason"] == "It waits for a worker with 1 CPU and 512 MB free. It is next."
    own = {"MARS_WORKER_NAME": "second", "MARS_WORKER_PULSE_FILE": str(pulse := tmp_path / "pulse")}
    with subprocess.Popen([*MARS, "worker"], env=child_of(lab.server, "services.worker").environ() | own) as second:
        try:
            assert lab.midway(run_id)["worker"] == "second"
            assert pulse.exists()
            lab.client.post(f"/runs/{blocker}/cancel")
        finally:
            second.send_signal(ending)
    lab.until(run_id, lambda run: run["worker"] == "first")
    assert lab.outcome(run_id) == undisturbed
    assert ("The worker second was lost" in lab.log(run_id)) == (ending == signal.SIGKILL)
    gone = eventually(lambda: [each for each in lab.client.get("/admin/workers")["items"] if not each["alive"]])
    lab.client.request("DELETE", f"/admin/workers/{gone[0]['id']}")
    assert [each["name"] for each in lab.client.get("/admin/workers")["items"]] == ["first"]


def test_a_model_out_of_memory_fails_clearly(lab):
    assert failed(lab, lab.start(HOARDS, memory_mb=600)).startswith("The engine ran out of memory at 600 MB")


def test_an_endless_loop_fails_clearly(lab):
    lab.until(run_id := lab.start(LOOPS), lambda run: run["checkpoint_tick"])
    lab.client.post(f"/runs/{run_id}/cancel")
    lab.client.post(f"/runs/{run_id}/resume", node_config_id=lab.nodes(stall_seconds=3))
    assert "for 3 s. Look for an endless loop" in failed(lab, run_id)


def test_a_run_past_its_wall_time_fails_and_resumes_only_with_more(lab, undisturbed):
    lab.midway(run_id := lab.start())
    most = int(lab.client.post(f"/runs/{run_id}/cancel")["seconds"]) + 5
    lab.client.post(f"/runs/{run_id}/resume", node_config_id=lab.nodes(wall_seconds=most))
    assert f"used up its wall time of {most} s" in failed(lab, run_id)
    with pytest.raises(UserError, match="with a NodeConfig that has more"):
        lab.client.post(f"/runs/{run_id}/resume")
    lab.client.post(f"/runs/{run_id}/resume", node_config_id=lab.nodes())
    assert lab.outcome(run_id) == undisturbed


def test_a_full_disk_fails_the_run_clearly_and_it_resumes_once_there_is_room(lab, undisturbed):
    runs = lab.server.data_dir / "runs"
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", runs], capture_output=True).returncode:
        pytest.skip("a small file system cannot be mounted here")
    try:
        lab.midway(run_id := lab.start())
        with contextlib.suppress(OSError), (runs / "ballast").open("wb", buffering=0) as ballast:
            while True:
                ballast.write(os.urandom(1 << 20))
        assert failed(lab, run_id).startswith("The server's disk is full")
        eventually(lambda: lab.client.get("/admin/workers")["items"][0]["free_disk_mb"] < 8)
        assert "disk is full" in lab.client.post(f"/runs/{run_id}/resume")["waiting_reason"]
        (runs / "ballast").unlink()
        assert lab.outcome(run_id) == undisturbed
    finally:
        subprocess.run(["umount", "--lazy", runs], check=True)
