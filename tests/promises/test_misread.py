"""Runs of the first release on data that it misread keep their data. New runs never take it.

In 10 ticks, the release's 6 crops got 60 of water. Read rightly, there are 4, and they get 80.
"""

import json
import os
import shutil
import sqlite3
import tarfile
import tomllib
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from life_engine.base.errors import UserError
from mars.client import Client
from tests.accounts import PASSWORD
from tests.harness import Served, mars, rows_of
from tests.promises.misread import SAMPLE, STUDY


@pytest.fixture
def sample(tmp_path):
    with tarfile.open(SAMPLE) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # since Python 3.11.4
        archive.extractall(tmp_path)
    return tmp_path


def in_cache_of(sample):
    """The sample's compilations, and the compiled code that all tests share."""
    for shared in Path(os.environ["MARS_CACHE_DIR"]).glob("*"):
        if not (own := sample / "cache" / shared.name).exists():
            own.symlink_to(shared)
    return {"env": os.environ | {"MARS_CACHE_DIR": str(sample / "cache")}}


def test_mars_run_resumes_and_repeats_on_the_old_data_and_starts_anew_on_the_right_data(sample):
    case, results, there = sample / "case" / "case.toml", sample / "case" / "results", in_cache_of(sample)
    stored = (manifest := json.loads((results / "results.json").read_text()))["summary"]
    assert (stored["agents"], stored["indicators"]) == ({"crops": 6}, {"water": 60})
    (results / "results.json").write_text(json.dumps(manifest | {"summary": None}))
    for arguments in ([results, "--resume"], [sample / "again", "--old-compilation"]):
        done = mars("run", case, "--json", "--out", *arguments, **there)
        assert json.loads(done.stdout)["state_hash"] == stored["state_hash"]
        assert "uses the data as the first release read it" in done.stderr
    assert '"tons" can mean different things' in mars("run", case, "--out", sample / "new", code=2, **there).stderr
    case.write_text(case.read_text().replace("tons", "tonne"))
    new = json.loads(mars("run", case, "--json", "--out", sample / "new", **there).stdout)
    assert (new["agents"], new["indicators"]) == ({"crops": 4}, {"water": 80})
    shutil.rmtree(sample / "cache" / "compilations")
    assert (
        "neither in the cache"
        in mars("run", case, "--out", sample / "lost", "--old-compilation", code=2, **there).stderr
    )


def test_a_study_goes_on_with_its_old_data(sample):
    study, out, there = sample / "case" / "study.toml", sample / "case" / "study", in_cache_of(sample)
    study.write_text(study.read_text().replace("budget = 2", "budget = 4"))
    mars("explore", study, "--out", out, "--resume", **there)
    assert [float(row["water"]) for row in rows_of((out / "evaluations.csv").read_text())] == [60] * 4


def test_the_platform_repeats_an_old_run_and_reads_the_data_anew_for_a_new_one(sample):
    with Served("serve", sample / "data") as served, Client.sign_in(served.url, "admin", PASSWORD) as client:
        project = client.project("Farm")
        (old,) = client.items(f"/projects/{project['id']}/runs")
        again = client.finished(client.repeat(old))
        assert again["summary"]["state_hash"] == old["summary"]["state_hash"]
        assert "old_compilation" in [each["code"] for each in again["findings"]]
        (config,) = client.items(f"/projects/{project['id']}/simconfigs")
        config["mapping"]["layers"]["crops"]["fields"]["weight"] = "1"
        client.put(
            f"/simconfigs/{config['id']}",
            **{name: config[name] for name in ("name", "model_id", "scenario_id", "datasets", "mapping")},
        )
        new = client.finished(client.start(old["plan_id"]))
        assert new["summary"]["indicators"] == {"water": 80}
        assert any("2 of their 4 agents are left out" in each["message"] for each in new["findings"])
        assert client.get(f"/datasets/{config['datasets']['rain']}")["content"]["own_grid"]["cell_size"] == 50
        zipfile.ZipFile(client.bundle(old, sample / "bundle.zip")).extractall(sample / "bundle")
    command = json.loads((sample / "bundle" / "provenance.json").read_text())["command"].split()[1:]
    assert (
        json.loads(mars(*command, "--json", cwd=sample / "bundle").stdout)["state_hash"] == old["summary"]["state_hash"]
    )


def test_a_clean_up_keeps_old_compilations_while_an_old_study_may_need_them(sample):
    compilations = list((sample / "data" / "compilations").iterdir())
    with Served("serve", sample / "data") as served, Client.sign_in(served.url, "admin", PASSWORD) as client:

        def left_by_a_clean_up():
            for path in [*compilations, *(each for folder in compilations for each in folder.rglob("*"))]:
                os.utime(path, (0, 0))
            client.post("/admin/clean-up")
            return [each for each in compilations if each.exists()]

        project = client.project("Farm")
        (old,) = client.items(f"/projects/{project['id']}/runs")
        definition = {name: value for name, value in tomllib.loads(STUDY).items() if name != "simconfig"}
        study = client.start_study(project, "Old", old["plan_id"], **definition)
        with pytest.raises(UserError, match='"tons" can mean different things'):  # a new one reads the data anew
            client.finished_study(study)
        with closing(sqlite3.connect(sample / "data" / "mars.sqlite")) as database, database:  # as the release wrote it
            database.execute("UPDATE studies SET recipe = json_remove(recipe, '$.compilation_format')")
        client.delete(f"/runs/{old['id']}")
        assert left_by_a_clean_up() == compilations
        client.delete(f"/studies/{study['id']}")
        assert (len(compilations), len(left_by_a_clean_up())) == (2, 1)  # a dataset still names the other
