"""Experiments on a real server: through the client and the command, and beside studies and shared datasets."""

import json
import os

import pytest

from mars.client import ApiError, Client
from tests.harness import mars, rows_of
from tests.websuite.browsing import PASSWORD, new_user


@pytest.fixture(scope="module")
def home(server, harvest):
    """A plan, a client with only the default role, and an experiment of theirs on another project's dataset."""
    owner, name = server.client, new_user(server, "modeler")
    plan = owner.create_plan(owner.upload_simconfig(project := owner.post("/projects", name="Harvest"), harvest))
    owner.add_member(project, name, "own")
    lender = owner.post("/projects", name="Lender")
    lent = owner.upload_dataset(lender, harvest.with_name("others.csv"), {"x": "x", "y": "y"}, shared=True)
    variants = {"=Gain": {"parameters": {"gain": 3}}, "Lent": {"datasets": {"walkers": lent["id"]}}}
    with Client.sign_in(server.url, name, PASSWORD) as modeler:
        started = modeler.start_experiment(project, "Gain", plan, variants, ["harvest", "strides"], 1, replicates=2)
        yield plan, modeler, modeler.finished_experiment(started), lent


def test_a_modeler_adds_the_replicates_that_are_needed_and_opens_one_as_a_run(home, tmp_path):
    _, modeler, experiment, _ = home
    before, table = modeler.experiment_table(experiment, "replicates"), modeler.experiment_table(experiment)
    assert list(table["mean"][3:]) == [7, 7, 30]
    assert table.verdict[5] == "cannot_tell"
    total = 2 + int(table.more_replicates[5])
    with pytest.raises(ApiError, match="has 2 already"):
        modeler.extend_experiment(experiment, 2)
    assert modeler.finished_experiment(modeler.extend_experiment(experiment, total))["progress"]["ended"] == 3 * total
    after = modeler.experiment_table(experiment, "replicates")
    assert after.query("replicate < 2").reset_index(drop=True).equals(before)
    rows = rows_of(modeler.export_experiment(experiment, tmp_path / "table.csv").read_text())
    assert (rows[1]["variant"], rows[5]["verdict"], rows[5]["difference"]) == ("'=Gain", "higher", "23")
    report = modeler.export_experiment(experiment, tmp_path / "report.html").read_text()
    assert all(text in report for text in (*after.state_hash, "others.csv", "23 higher than with"))
    run = modeler.finished(modeler.run_replicate(experiment, "Lent", 3))
    assert run["summary"]["state_hash"] == after.query("variant == 'Lent' and seed == 4").state_hash.item()
    modeler.delete(f"/runs/{run['id']}")


def test_an_experiment_is_no_study_and_a_bad_filter_is_refused(home):
    plan, modeler, experiment, _ = home
    assert modeler.studies(plan["project_id"]).empty
    with pytest.raises(ApiError, match="no such study"):
        modeler.post(f"/studies/{experiment['id']}/points", points=[{"parameters": {"variant": 0}}])
    with pytest.raises(ApiError, match=r'"Few", layers.walkers.where: .*strid'):
        modeler.start_experiment(
            plan["project_id"], "Bad", plan, {"Few": {"layers": {"walkers": {"where": "strid < 3"}}}}, "harvest"
        )
    assert list(modeler.experiments(plan["project_id"]).name) == ["Gain"]


def test_the_command_uploads_a_file_and_prints_its_table(server, client, harvest):
    text = 'simconfig = "case.toml"\nreplicates = 2\noutcomes = [{ indicator = "strides" }]\n'
    (file := harvest.with_name("data.toml")).write_text(
        text + '[[variants]]\nname = "B"\ndatasets.walkers = "others.csv"'
    )
    token = client.post("/me/tokens", name="experiments")["secret"]
    env = os.environ | {"MARS_URL": server.url, "MARS_TOKEN": token}
    printed = mars("experiment", file, "--project", "By command", "--engines", 1, "--wait", "--json", env=env).stdout
    assert [row["mean"] for row in json.loads(printed)["rows"]] == [7, 30]


def test_a_dataset_that_only_a_variant_borrows_counts_as_used_and_withholds_the_experiment(home, client):
    plan, modeler, experiment, lent = home
    project = f"/projects/{plan['project_id']}"
    (use,) = client.get(f"/datasets/{lent['id']}/uses")["items"]
    assert (use["kind"], use["link"]) == ("experiment", f"{project}/experiments/{experiment['id']}")
    client.put(f"/datasets/{lent['id']}", shared=False)
    for part in ("", "/table", "/figures", "/replicates", "/export", "/log", "/report.html"):
        with pytest.raises(ApiError, match="This experiment is withheld"):
            modeler.get(f"/experiments/{experiment['id']}{part}")
    assert modeler.experiments(plan["project_id"]).empty
    assert [each["kind"] for each in modeler.items(f"{project}/withheld")] == ["experiment"]
    modeler.delete(f"{project}/withheld/{experiment['id']}")
    assert client.get(f"/datasets/{lent['id']}/uses")["items"] == []
