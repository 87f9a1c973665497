"""Projects made from an example, another project or a file. These sites have no worker, so nothing compiles."""

import io
import json
import re
import shutil
import tomllib
import zipfile
from types import SimpleNamespace

import pytest
from sqlalchemy import func, select

from mars.examples import example_models, write_cases
from services.copies import example_project
from services.database import Base
from services.plans.simconfigs import recipe_of
from services.platform import Caller
from services.tables.accounts import User
from services.tables.models import ModelVersion
from services.tables.plans import SimConfig
from shuttle.simconfig import load_simconfig
from tests.accounts import Site

KINDS = ("models", "datasets", "scenarios", "simconfigs", "node-configs", "plans")
PERIOD = {"start": "2020-01-01T00:00:00", "end": "2020-01-03T00:00:00", "cell_size": 10}
BORDER = b"ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 50\n1 1\n1 1\n"
AUTOMATON = "automaton Still\ntime in s"


def uploaded(person, path, name, content, **form):
    answer = person.send("POST", path, files={"files": (name, content)}, data={"form": json.dumps(form)})
    assert answer.is_success, answer.text
    return answer.json()["id"]


def build(admin):
    """A modeler's project with two versions of a model and of a dataset, which borrows its boundary and its zones."""
    lender, ada = admin.invite(roles=["data_scientist"]), admin.invite()
    lent = f"/projects/{lender('POST /projects', name='Lender')['id']}/datasets"
    border, zones = (uploaded(lender, lent, name, BORDER, shared=True) for name in ("border.asc", "zones.asc"))
    home = f"/projects/{ada('POST /projects', name='Kruger', description='Herds')['id']}"
    models = [
        ada(f"POST {home}/models/from-source", name="Still", draft={"files": [{"path": "a.hca", "text": text}]})["id"]
        for text in (AUTOMATON, AUTOMATON + "\n# two", AUTOMATON + "\n# three")
    ]
    ada(f"DELETE /models/{models[0]}")
    about = {"metadata": {"source": "Rangers"}, "options": {"x": "a", "y": "b"}}
    first = uploaded(ada, f"{home}/datasets", "herds.csv", b"a,b\n1,2\n", **about)
    uploaded(ada, f"/datasets/{first}/versions", "herds 2.csv", b"a,b\n3,4\n")
    scenario = ada(f"POST {home}/scenarios", name="Park", definition=PERIOD | {"boundary": border})["id"]
    config = {"model_id": models[1], "scenario_id": scenario, "datasets": {"herds": first}, "mapping": {"seed": 5}}
    config = ada(f"POST {home}/simconfigs", name="Dry", options={first: {"x": "b", "y": "a"}}, **config)["id"]
    nodes = ada(f"POST {home}/node-configs", name="Two", resources={"ranks": 2})["id"]
    plan = ada(f"POST {home}/plans", name="Dry on two", simconfig_id=config, node_config_id=nodes)["id"]
    ada(f"PUT /plans/{plan}/dashboard", panels=[{"kind": "choropleth", "layer": "herds", "zones": zones}])
    return SimpleNamespace(lender=lender, ada=ada, home=home, border=border, zones=zones)


def seen(person, home):
    """All that the API shows of a project, with each id replaced by what it stands for."""
    held = {kind: person(f"GET {home}/{kind}")["items"] for kind in KINDS}
    held["dashboards"] = [person(f"GET /plans/{plan['id']}/dashboard") for plan in held["plans"]]
    held["files"] = [person(f"GET /models/{each['id']}/file").decode() for each in held["models"]]
    held["files"] += [person(f"GET /datasets/{each['id']}/original").decode() for each in held["datasets"]]
    names = {each["id"]: f"{kind} {each['name']} {each.get('number')}" for kind in KINDS for each in held[kind]}
    names |= {each["id"]: f"datasets {each['name']} 1" for each in person("GET /datasets?shared=true")["items"]}
    for each in (each for kind in KINDS for each in held[kind]):
        for key in ("created_at", "project_id", "owner_id", "owner_name"):
            each.pop(key, None)
    return json.loads(re.sub(r"\b[0-9a-f]{16}\b", lambda found: names[found[0]], json.dumps(held)))


def imported(person, content, status=201):
    answer = person.send("POST", "/projects/import", files={"file": ("kruger.mars.zip", content)})
    assert answer.status_code == status, answer.text
    return answer.json()


@pytest.fixture
def other(tmp_path):
    """Another installation."""
    with Site(tmp_path / "other", broker_url="memory://") as site:
        yield site


def test_a_copy_and_an_imported_file_hold_what_the_project_held(admin, other):
    built = build(admin)
    ada, original = built.ada, seen(built.ada, built.home)
    assert [each["number"] for kind in ("models", "datasets") for each in original[kind]] == [2, 3, 1, 2]
    viewer = admin.invite(project_id=built.home.rpartition("/")[2])
    copy = viewer(f"POST {built.home}/copies")
    assert (copy["name"], copy["description"], copy["right"]) == ("Kruger (copy)", "Herds", "own")
    home, file = f"/projects/{copy['id']}", ada(f"GET {built.home}/export")
    ada(f"GET {home}", 404)
    ada(f"DELETE {built.home}")
    assert seen(viewer, home) == original
    first, config = (viewer(f"GET {home}/{kind}")["items"][0]["id"] for kind in ("datasets", "simconfigs"))
    assert viewer(f"GET /datasets/{uploaded(viewer, f'/datasets/{first}/versions', 'c.csv', b'a,b')}")["number"] == 3
    assert [each["author"] for each in viewer(f"GET /simconfigs/{config}/revisions")["items"]] == [viewer.name]

    for person in (other.first_admin().invite(), admin.invite()):
        project = imported(person, file)
        there = seen(person, f"/projects/{project['id']}")
        carried = [(each["name"], each["shared"], each["ready"]) for each in there["datasets"][2:]]
        assert carried == [("border.asc", False, True), ("zones.asc", False, True)]
        assert there.pop("files") == original["files"] + [BORDER.decode()] * 2
        there["datasets"] = there["datasets"][:2]
        assert there | {"files": original["files"]} == original
        assert (project["name"], project["missing_datasets"]) == ("Kruger", [])


def test_a_dataset_that_is_private_again_gets_into_no_copy_and_no_file(admin):
    built = build(admin)
    ada = built.ada
    built.lender(f"PUT /datasets/{built.border}", shared=False)
    file = ada(f"GET {built.home}/export")
    assert [name for name in zipfile.ZipFile(io.BytesIO(file)).namelist() if name.endswith("border.asc")] == []
    projects = {"no longer shared": ada(f"POST {built.home}/copies"), "not in the file": imported(ada, file)}
    assert projects["not in the file"]["missing_datasets"] == ["border.asc"]
    for cause, project in projects.items():
        (plan,) = ada(f"GET /projects/{project['id']}/plans")["items"]
        assert re.search(f'"border.asc".* {cause}', ada(f"POST /plans/{plan['id']}/runs", 422)["message"])
    again = imported(ada, ada(f"GET /projects/{projects['not in the file']['id']}/export"))
    assert again["missing_datasets"] == ["border.asc"]


def test_a_bad_file_is_refused_with_its_cause_and_leaves_nothing(site, admin, other):
    built, site.platform.settings.max_upload_mb = build(other.first_admin()), 1
    file, ada = built.ada(f"GET {built.home}/export"), admin.invite()
    with zipfile.ZipFile(io.BytesIO(file)) as archive:
        sound = {name: archive.read(name) for name in archive.namelist()}
    listed = json.loads(sound["project.json"])
    model, last = (next(name for name in sound if name.endswith(ending)) for ending in (".hca", "zones.asc"))

    def changed(files=(), **entries):
        members = sound | {"project.json": json.dumps(listed | entries)} | dict(files)
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, content in members.items():
                if content is not None:
                    archive.writestr(name, content, zipfile.ZIP_DEFLATED if len(content) > 9999 else zipfile.ZIP_STORED)
        return packed.getvalue()

    def stored():
        with site.platform.session() as session:
            rows = {
                table.name: session.scalar(select(func.count()).select_from(table))
                for table in Base.metadata.sorted_tables
            }
        return rows, [path for path in site.platform.files.root.glob("*/**/*") if path.is_file()]

    python = {model: None, model.replace(".hca", ".py"): "import os"}
    cases = [
        (b"a,b\n1,2\n", 422, "kruger.mars.zip is not a project's file"),
        (file[:-40], 422, "cut short"),
        (changed({"project.json": None}), 422, "it has no project.json"),
        (changed({"project.json": "[" * 100_000}), 422, "is damaged: in its project.json"),
        (changed().replace(b"cellsize 50", b"cellsize 51"), 422, "is damaged: Bad CRC"),
        (changed(format=2, later="setting"), 422, "has format 2; this MARS reads 1"),
        (changed({"../outside.txt": "x"}), 422, "'../outside.txt' does not belong in it"),
        (changed({last.replace("zones.asc", "../../x.asc"): "x"}), 422, "does not belong in it"),
        (changed({last: None}), 422, 'the file of "zones.asc" is missing'),
        (changed({last: b"0" * (2 << 20)}), 413, "unpacks to 2 MB, and 1 MB are allowed"),
        (changed(scenarios=[]), 422, '"Dry" uses a scenario that is not listed'),
        (changed(models=listed["models"] * 2), 422, "two entries have the same id"),
        (changed(models=[each | {"state": "ready"} for each in listed["models"]]), 422, "models.0.state"),
        (changed(python), 403, 'The model "Still", version 2, is code'),
        (changed({last: None, last.replace(".asc", ".exe"): "x"}), 422, '"zones.asc", version 1, cannot be imported'),
    ]
    before = stored()
    for content, status, cause in cases:
        assert cause in imported(ada, content, status)["message"]
        assert stored() == before, cause

    developer = admin.invite(roles=["model_developer"])
    version = developer(f"GET /projects/{imported(developer, changed(python))['id']}/models")["items"][0]
    assert (version["state"], version["interface"]) == ("checking", None)
    with site.platform.session.begin() as session:
        session.get(ModelVersion, version["id"]).state = "ready"
    developer(f"POST /models/{version['id']}/share")
    imported(ada, changed(python))


def test_every_example_becomes_a_project_that_runs_what_its_files_say(other, tmp_path, monkeypatch):
    cases, ada = {}, other.first_admin().invite()

    def generate_here(example, folder):  # the browser's and the wheel's tests start the program for this
        written = write_cases(example, folder)
        cases[example] = [(case, load_simconfig(case.simconfig)) for case in written]
        shutil.copytree(folder, tmp_path / example)
        return written

    monkeypatch.setattr(example_project, "_generate", generate_here)
    for example in example_models():
        home = f"/projects/{ada('POST /projects/from-example', example=example)['id']}"
        assert all(dataset["ready"] for dataset in ada(f"GET {home}/datasets")["items"]), example
        for plan, (case, file) in zip(ada(f"GET {home}/plans")["items"], cases[example], strict=True):
            with other.platform.session() as session:
                caller = Caller(other.platform, session, session.get(User, ada.id))
                recipe = recipe_of(caller, session.get(SimConfig, plan["simconfig_id"]))
            assert (plan["name"], recipe.mapping, recipe.scenario) == (case.title, file.mapping, file.scenario)
            ours, theirs = (
                {name: (source.path.read_bytes(), source.options) for name, source in sources.items()}
                for sources in (recipe.sources(other.platform.files), file.sources(tmp_path / example))
            )
            assert ours == theirs
            assert ada(f"GET /node-configs/{plan['node_config_id']}")["resources"]["ranks"] == case.ranks
            if (dashboard := tmp_path / example / "dashboard.toml").exists():
                kinds = [panel["kind"] for panel in ada(f"GET /plans/{plan['id']}/dashboard")["panels"]]
                assert kinds == [panel["kind"] for panel in tomllib.loads(dashboard.read_text())["panels"]]
    assert 'Did you mean "savanna"' in ada("POST /projects/from-example", 422, example="savana")["message"]
