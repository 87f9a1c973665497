"""Studies on a server, with its real workers and runners."""

import os

import pytest

from life_engine.base.errors import UserError
from mars.client import ApiError, Client
from tests.exploration.answering import between
from tests.harness import eventually, mars
from tests.services.hosting import child_of, docker_client, served
from tests.websuite.browsing import PASSWORD, new_user

SPEED = between(0, 10, ["speed"])
MISS = {"miss": {"indicator": "miss"}}


def start(client, plan, algorithm, parameters=SPEED, objectives=MISS, **more):
    algorithm = {"name": algorithm} if isinstance(algorithm, str) else algorithm
    return client.start_study(
        plan["project_id"], "A study", plan, algorithm=algorithm, parameters=parameters, objectives=objectives, **more
    )


def until(client, study, holds):
    return eventually(lambda: holds(found := client.study(study)) and found)


def test_a_study_is_paused_restarted_cancelled_and_extended_without_repeating_work(server, client, plan):
    slow = SPEED | {"delay": {"values": [0.05]}}
    given = {"parameters": slow, "objectives": {"far": {"indicator": "north"}}, "replicates": 2}
    study = start(client, plan, "cma_es", budget=5000, **given)
    kept = []

    def keep_what_has_ended():
        rows = client.study_table(study, "evaluations")
        kept.append(rows[rows.state == "done"])
        return len(kept[-1])

    until(
        client,
        study,
        lambda found: found["progress"]["results"] and found["engines"] == min(2, len(os.sched_getaffinity(0))),
    )
    run = client.finished(client.run_point(study, 0, replicate=1))  # for which an engine may have to make room
    client.pause_study(study)
    assert until(client, study, lambda found: not found["engines"])["progress"]["evaluations"] == keep_what_has_ended()
    assert (run["summary"]["state_hash"], run["seed"]) == (kept[0].state_hash[1], 2)

    client.resume_study(study)
    until(client, study, lambda found: found["progress"]["evaluations"] > len(kept[-1]))
    child_of(server, "services.worker").kill()
    before = keep_what_has_ended()
    until(client, study, lambda found: found["progress"]["evaluations"] > before + 20)
    with pytest.raises(ApiError, match="still going"):
        client.delete(f"/studies/{study['id']}")
    client.cancel_study(study)
    until(client, study, lambda found: not found["engines"])
    rows = client.study_table(study, "evaluations")
    for earlier in kept:  # an evaluation that was made again would have taken another time
        assert list(rows.seconds[earlier.index]) == list(earlier.seconds)

    alone = client.finished_study(start(client, plan, "cma_es", budget=7, most_engines=1, **given))
    assert client.finished_study(client.extend_study(alone, 15))["progress"]["evaluations"] == 30
    assert list(client.study_table(alone, "evaluations").state_hash) == list(rows.state_hash[:30])
    client.delete(f"/studies/{study['id']}")


def troubled(client, plan):
    parameters = {"trouble": {"values": [1, 0, 2, 3]}, "speed": {"values": [5]}}
    study = start(client, plan, "grid", parameters, budget=4, timeout_seconds=1, most_engines=1)
    assert client.finished_study(study)["progress"]["failures"] == 3
    causes = client.study_table(study, "evaluations").failure.fillna("")
    for cause, part in zip(
        causes, ["line 20: ValueError: too much", "", "ended with code 7", "longer than 1 s"], strict=True
    ):
        assert part in cause
    return study


def test_failures_are_recorded_and_the_study_goes_on(client, plan):
    path = f"/studies/{troubled(client, plan)['id']}/points"
    assert [point["number"] for point in client.items(path, only="failed")] == [0, 2, 3]
    assert client.items(path, sort="miss", descending=True)[0]["objectives"] == {"miss": 2}
    stored = client.get(f"{path}/1/evaluations/0")
    assert stored["series"]["miss"] == {"every": 4, "last_tick": 10, "values": [2] * 4}
    assert (len(stored["series"]["north"]["values"]), stored["final"]) == (
        11,
        {"spread": {"edges": [0, 1], "counts": [30]}},
    )


def test_a_shipped_algorithm_steers_when_uploaded_and_over_the_rest_api(client, plan, script):
    uploaded = start(
        client, plan, {"name": "script", "file": script.name}, budget=40, files={script.name: script}, most_engines=1
    )
    steered = client.steer(start(client, plan, "external", budget=40, most_engines=1), script)
    assert client.finished_study(uploaded)["summary"] == steered["summary"]
    assert steered["state"] == "finished"
    assert client.study_table(uploaded).miss.min() < 0.15
    assert client.study_table(uploaded, "indicators").query("indicator == 'process'").value.nunique() == 1


def test_an_algorithm_that_dies_fails_its_study_and_is_confined(server, client, project, tmp_path):
    (tmp_path / "own.py").write_text(
        "def explore(queues):\n"
        "    print('got', queues.evaluate([{'x': 2}])[0].objectives)\n"
        f"    open({str(server.data_dir / 'mars.sqlite')!r})\n"
    )
    (tmp_path / "study.toml").write_text(
        'command = ["echo", "{x}"]\nbudget = 5\nparameters.x = { low = 0, high = 9 }\n'
        'objectives.f = { indicator = "value" }\nalgorithm = { name = "script", file = "own.py" }'
    )
    login = os.environ | {"MARS_URL": server.url, "MARS_TOKEN": client.token}
    printed = mars("explore", tmp_path / "study.toml", "--project", project, "--wait", env=login, code=2).stderr
    assert 'File "own.py", line 3, in explore' in printed
    assert "PermissionError" in printed
    (study,) = client.items(f"/projects/{project}/studies")
    assert (study["state"], list(client.study_table(study).f)) == ("failed", [2])
    assert "got {'f': 2.0}" in client.request("GET", f"/studies/{study['id']}/log").text


def test_nothing_starts_that_is_wrong_or_not_allowed(server, client, plan):
    before = len(client.studies(plan["project_id"]))
    with pytest.raises(UserError, match=r'parameters.sped: the model has no such parameter. Did you mean "speed"'):
        start(client, plan, "sobol_design", between(0, 1, ["sped"]), budget=4)
    with pytest.raises(UserError, match=r"parameters.speed: not given"):
        start(client, plan, "sobol_design", between(0, 1, ["delay"]), budget=4)
    with pytest.raises(UserError, match="the range is empty"):
        start(client, plan, "sobol_design", between(1, 0, ["speed"]), budget=4)
    client.add_member(plan["project_id"], name := new_user(server, "modeler"), "edit")
    with Client.sign_in(server.url, name, PASSWORD) as modeler, pytest.raises(ApiError, match="Uploading code"):
        start(modeler, plan, "sobol_design", budget=4, files={"own.py": __file__})
    assert len(client.studies(plan["project_id"])) == before


def test_engines_are_resident_in_docker_too(walkers, shipped, tmp_path):
    docker_client()
    script = shipped / "climb.py"
    with served(tmp_path / "data", runner="docker", engine_image=os.environ["MARS_TEST_IMAGE"]) as server:
        client = server.client
        plan = client.create_plan(client.upload_simconfig(client.post("/projects", name="Studied"), walkers), ranks=2)
        study = start(client, plan, {"name": "script", "file": script.name}, budget=12, files={script.name: script})
        assert client.finished_study(study)["progress"]["failures"] == 0
        run = client.finished(client.run_point(study, 11))
        assert run["summary"]["state_hash"] == client.study_table(study, "evaluations").state_hash[11]
