"""What users do with runs, over HTTP."""

import io
import itertools
import json
import os
import platform
import shlex
import zipfile
from pathlib import Path

import numpy
import pytest

from life_engine.base.errors import UserError
from life_engine.results.reader import Results
from tests.harness import eventually, mars, ranks_under, write_case
from tests.services.hosting import MODEL, TICKS, Lab, events_of


@pytest.fixture(scope="module")
def shared_lab(server, tmp_path_factory):
    return Lab(server, tmp_path_factory.mktemp("lab"))


@pytest.fixture(scope="module")
def undisturbed(shared_lab):
    run_id = shared_lab.start()
    return run_id, shared_lab.outcome(run_id)


def paused(lab, run_id):
    lab.until(run_id, lambda run: run["tick"] > 3)
    assert lab.client.post(f"/runs/{run_id}/pause")["state"] == "pausing"
    return lab.until(run_id, lambda run: run["state"] == "paused")


def repeated_from_bundle(client, run_id, folder):
    zipfile.ZipFile(io.BytesIO(client.request("GET", f"/runs/{run_id}/bundle.zip").content)).extractall(folder)
    command = shlex.split(json.loads((folder / "provenance.json").read_text())["command"])
    return json.loads(mars(*command[1:], "--json", cwd=folder, env=os.environ | {"HURRY": "1"}).stdout)["state_hash"]


def test_a_paused_run_frees_its_worker_and_resumes_on_other_ranks_to_the_same_result(lab, undisturbed):
    run = paused(lab, run_id := lab.start(checkpoint_seconds=3600))
    assert run["checkpoint_tick"] == run["tick"] < TICKS
    assert lab.client.resume_loss(run_id) is None
    assert ranks_under(lab.server.process.pid) == []
    assert [worker["used_cpus"] for worker in lab.client.get("/admin/workers")["items"]] == [0]
    assert lab.client.post(f"/runs/{run_id}/resume", node_config_id=lab.nodes(ranks=2))["resources"]["ranks"] == 2
    assert lab.outcome(run_id) == undisturbed[1]
    assert f"Going on from tick {run['tick']}" in lab.log(run_id)
    for verb in ("pause", "resume", "cancel"):
        with pytest.raises(UserError, match=f"cannot {verb} a run that is finished"):
            lab.client.post(f"/runs/{run_id}/{verb}")


def test_forks_go_on_from_the_checkpoint_and_outlive_their_origin(lab, undisturbed, tmp_path):
    tick = paused(lab, origin := lab.start())["tick"]
    same = lab.client.post(f"/runs/{origin}/fork")
    still = lab.client.post(f"/runs/{origin}/fork", parameters={"speed": 0.0})
    assert (still["forked_from"], still["first_tick"]) == (origin, tick)
    lab.client.request("DELETE", f"/runs/{origin}")
    assert not lab.folder(origin).parent.exists()
    state_hash, indicators, _ = undisturbed[1]
    assert lab.outcome(same["id"])[:2] == (state_hash, indicators[tick:])
    summary = lab.finish(still["id"])["summary"]
    assert summary["indicators"]["walked"] == indicators[tick]["walked"]
    assert repeated_from_bundle(lab.client, still["id"], tmp_path) == summary["state_hash"]


def test_a_fork_past_a_checkpoint_runs_again_only_from_there_and_can_be_paused_meanwhile(lab, undisturbed):
    start = paused(lab, origin := lab.start(checkpoint_seconds=3600))["tick"]
    lab.client.resume(origin)
    tick = lab.until(origin, lambda run: run["tick"] > start)["tick"]
    lab.client.cancel(origin)
    assert lab.client.resume_loss(origin)["after_tick"] == start
    fork = lab.client.fork(origin, tick=tick, ticks=tick + 200)["id"]
    eventually(lambda: f"up to tick {tick}" in lab.log(fork))
    lab.client.pause(fork)
    lab.until(fork, lambda run: run["state"] == "paused")
    lab.client.resume(fork)
    assert lab.outcome(fork)[1] == undisturbed[1][1][tick : tick + 201]
    assert f"tick {start - 1} " not in lab.log(fork)
    assert [path.name for path in (lab.folder(fork).parent / "lead-in").iterdir()] == ["plan.json"]


def test_a_run_is_repeated_as_it_was_whatever_became_of_its_plan(lab, undisturbed):
    path, form = (
        f"/simconfigs/{lab.simconfig['id']}",
        {k: lab.simconfig[k] for k in ("name", "model_id", "scenario_id")},
    )
    lab.client.request("PUT", path, json=form | {"mapping": lab.simconfig["mapping"] | {"seed": 99}})
    again = lab.client.post(f"/runs/{undisturbed[0]}/repeat")
    lab.client.request("PUT", path, json=form | {"mapping": lab.simconfig["mapping"]})
    assert (again["repeat_of"], again["number"], again["seed"]) == (undisturbed[0], 2, 0)
    assert lab.outcome(again["id"]) == undisturbed[1]


def test_replicates_never_share_a_seed_and_a_trial_is_the_start_of_the_full_run(lab, undisturbed):
    plan = lab.plan()
    first = lab.client.post(f"/plans/{plan}/replicates", count=2, ticks=4)["items"]
    hashes = {lab.finish(run["id"])["summary"]["state_hash"] for run in first}
    assert len(hashes) == 2
    assert (first[0]["trial"], first[0]["ticks"]) == (True, 4)
    assert Results(lab.folder(first[0]["id"])).indicators().to_pylist() == undisturbed[1][1][:5]
    more = lab.client.post(f"/plans/{plan}/replicates", count=3, node_config_id=lab.nodes(cpus=1000))["items"]
    assert [(run["number"], run["seed"]) for run in first + more] == [(n + 1, n) for n in range(5)]
    group = lab.client.get(f"/projects/{lab.project}/runs", replicate_group=more[0]["replicate_group"])["items"]
    assert [run["id"] for run in group] == [run["id"] for run in reversed(more)]
    assert all(run["waiting_reason"].startswith("It needs 1000 CPUs") for run in group)


def test_what_cannot_be_done_is_refused_with_its_reason(lab):
    with pytest.raises(UserError, match=r"sped.*speed"):
        lab.start({"sped": 2})
    with pytest.raises(UserError, match="3 nodes need at least 3 ranks"):
        lab.nodes(nodes=3, ranks=2)
    with pytest.raises(UserError, match="no checkpoint"):
        lab.client.post(f"/runs/{lab.start(cpus=1000)}/fork")
    lab.until(run_id := lab.start(), lambda run: run["state"] == "running")
    with pytest.raises(UserError, match="Cancel it first"):
        lab.client.request("DELETE", f"/runs/{run_id}")
    lab.client.post(f"/runs/{run_id}/cancel")
    lab.client.request("DELETE", f"/runs/{run_id}")
    assert ranks_under(lab.server.process.pid) == []
    assert not lab.folder(run_id).parent.exists()


def test_events_resume_after_a_dropped_connection_with_nothing_lost_or_doubled(lab):
    run_id, seen = lab.start(), []
    while sum(name == "usage" for _, name, _ in seen) < 2 or not any(d.get("seconds_left") for _, _, d in seen):
        stream = events_of(lab.client, run_id, seen[-1][0] if seen else None)
        seen += itertools.islice(stream, 4)
        stream.close()
    lab.finish(run_id)
    seen += events_of(lab.client, run_id, seen[-1][0])
    runs, log, usage = ([data for _, name, data in seen if name == kind] for kind in ("run", "log", "usage"))
    assert "".join(each["text"] for each in log) == lab.log(run_id)
    assert "tick 1 \u2713\n" in lab.log(run_id)
    assert usage == lab.client.get(f"/runs/{run_id}/usage")["items"]
    assert max(sample["nodes"][0]["memory_bytes"] for sample in usage) > 20e6
    assert max(sample["nodes"][0]["cpu_percent"] for sample in usage) > 0
    assert [run["tick"] for run in runs] == sorted(run["tick"] for run in runs)
    assert next(run["seconds_left"] for run in runs if run["seconds_left"]) > TICKS / 10 / 2
    assert (runs[-1], seen[-1][1]) == (lab.read(run_id), "end")


def test_the_stream_of_a_deleted_run_ends(lab):
    stream = events_of(lab.client, run_id := lab.start(cpus=1000))
    assert next(stream)[2]["state"] == "queued"
    lab.client.request("DELETE", f"/runs/{run_id}")
    assert [name for _, name, _ in stream][-1] == "end"


def test_the_bundle_repeats_a_run_with_two_datasets_of_one_file_name(lab, tmp_path, monkeypatch):
    for name, places in ("north", "x,y\n10,90\n20,80\n"), ("south", "x,y\n10,10\n"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "places.csv").write_text(places)
    mapping = """
        [datasets]
        north = { path = "north/places.csv", x = "x", y = "y" }
        south = { path = "south/places.csv", x = "x", y = "y" }
        [layers.walkers]
        from = "north"
    """
    case = write_case(tmp_path, MODEL, mapping)
    case.write_text("portable = true\n" + case.read_text())
    simconfig = lab.client.upload_simconfig(lab.project, case, "Places", lab.simconfig["model_id"])
    plan = lab.client.create_plan(simconfig)["id"]
    run = lab.finish(lab.client.post(f"/plans/{plan}/runs", seed=41)["id"])
    record = lab.client.get(f"/runs/{run['id']}/provenance")
    assert (record["seed"], record["model"]["number"], record["state_hash"]) == (41, 1, run["summary"]["state_hash"])
    assert record["runtime"]["libraries"]["numpy"] == numpy.__version__
    assert len({dataset["digest"] for dataset in record["datasets"].values()}) == 2
    assert record["runtime"]["c_library"] == os.confstr("CS_GNU_LIBC_VERSION")
    assert record["runtime"]["processor"].split(" (")[0] in f"{Path('/proc/cpuinfo').read_text()} {platform.machine()}"
    assert record["portable"]
    monkeypatch.setenv("MARS_CACHE_DIR", str(tmp_path / "cache"))
    assert repeated_from_bundle(lab.client, run["id"], tmp_path / "bundle") == record["state_hash"]
    assert [each.name for each in (tmp_path / "bundle" / "compilations").iterdir()] == [record["compilation"]]
    assert not (tmp_path / "cache" / "compilations").exists()  # the data was not read again
    assert lab.client.get(f"/plans/{plan}/estimate")["layers"][0]["agents"] == 2


def test_the_estimate_counts_the_rows_that_are_then_stored(lab, undisturbed):
    (layer,) = lab.client.get(f"/plans/{lab.read(undisturbed[0])['plan_id']}/estimate")["layers"]
    results = Results(lab.folder(undisturbed[0]))
    assert layer["stored_ticks"] == len(results.manifest.stored_ticks(results.layer("walkers")))
    last = results.agents("walkers", TICKS).to_table(columns=["id", "x", "y", "walked"])
    assert layer["bytes"] == layer["stored_ticks"] * last.num_rows * sum(t.byte_width for t in last.schema.types)


def test_a_drained_worker_takes_nothing_and_the_queue_says_so(lab):
    (worker,) = lab.client.get("/admin/workers")["items"]
    lab.client.request("PUT", f"/admin/workers/{worker['id']}", json={"draining": True})
    try:
        run_id = lab.start()
        (entry,) = lab.client.get("/admin/queue")["items"]
        assert (entry["id"], entry["project_name"]) == (run_id, "Walkers")
        assert "take no more runs" in entry["waiting_reason"]
    finally:
        lab.client.request("PUT", f"/admin/workers/{worker['id']}", json={"draining": False})
    lab.until(run_id, lambda run: run["tick"])
    lab.client.request("DELETE", f"/admin/queue/{run_id}")
    assert lab.read(run_id)["state"] == "cancelled"
    eventually(lambda: not ranks_under(lab.server.process.pid))
