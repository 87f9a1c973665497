"""`mars.Client`, and the commands that work with a server."""

import json
import socket
import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

from life_engine.base.errors import UserError
from mars import Client
from mars.cli import make_app
from mars.client import ApiError, Unreachable
from tests.deimos.test_stations import REGISTER, TWO_SHEETS, workbook
from tests.harness import eventually
from tests.services.herds import write_herds


@pytest.fixture
def command(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.delenv("MARS_URL", raising=False)

    def command(*arguments):
        done = CliRunner().invoke(make_app(), list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return json.loads(done.stdout) if "--json" in arguments else done.stdout

    return command


def test_the_client_is_light_and_the_command_does_not_load_it():
    light = "import sys; from mars import Client; assert not {'pandas', 'pyarrow', 'sqlalchemy'} & set(sys.modules)"
    for code in (
        light,
        "import sys, mars.cli; mars.cli.make_app(); assert not {'mars.client', 'services.platform'} & set(sys.modules)",
    ):
        subprocess.run([sys.executable, "-c", code], check=True)


def test_replicates_with_other_parameters_come_back_as_frames(herds):
    client = herds.client
    runs = list(map(client.finished, client.replicate(herds.run["plan_id"], 2, parameters={"pace": 2.0})))
    assert [client.indicators(run)["distance"].iloc[-1] for run in runs] == [75.0, 75.0]
    listed = client.runs(client.project("Herds"), replicate_group=runs[0]["replicate_group"])
    assert (set(listed["id"]), listed["seed"].nunique()) == ({run["id"] for run in runs}, 2)
    assert (listed["ended_at"] - listed["created_at"] > pd.Timedelta(0)).all()
    kind, last = [event for event in client.events(runs[0]) if event[0] == "run"][-1]
    assert (kind, last["state"]) == ("run", "finished")


def test_a_workbooks_second_sheet_needs_no_second_upload(client, project, tmp_path):
    workbook(tmp_path, Rain=TWO_SHEETS["wide, ids"], Sites=REGISTER)
    rain = client.upload_dataset(project, tmp_path / "rain.xlsx", {"layer": "Rain"})
    sites = client.add_layer(rain, "Sites")
    assert (sites["name"], sites["content"]["fields"]) == ("rain.xlsx (Sites)", ["Name", "Id", "Lon", "Lat"])


def test_a_copy_and_an_import_on_another_server_end_in_the_same_state(herds, server, command, monkeypatch, tmp_path):
    def use(served):
        monkeypatch.setenv("MARS_URL", served.url)
        monkeypatch.setenv("MARS_TOKEN", served.client.token)

    def state_hash(served, project):
        run = served.client.finished(served.client.start(served.client.plans(project).id[0]))
        return run["summary"]["state_hash"]

    use(herds)
    copy = command("projects", "copy", "Herds", "--name", "Twin", "--json")
    assert state_hash(herds, copy) == herds.run["summary"]["state_hash"]
    model = herds.client.models(copy).id[0]
    command("models", "share", model)
    assert [each["id"] for each in command("models", "catalogue", "--json")["items"]] == [model]
    assert command("models", "use", "Twin", model, "--name", "Lent", "--json")["state"] == "ready"
    command("models", "share", model, "--undo")
    herds.client.delete(f"/projects/{copy['id']}")

    command("projects", "export", "Herds", tmp_path / "herds.zip")
    use(server)
    imported = command("projects", "import", tmp_path / "herds.zip", "--name", "Herds from afar", "--json")
    assert state_hash(server, imported) == herds.run["summary"]["state_hash"]


def test_a_simconfig_brings_a_new_version_of_its_model_only_if_that_has_changed(herds, tmp_path):
    case, project = write_herds(tmp_path), herds.run["project_id"]
    assert herds.client.upload_simconfig(project, case)["model_id"] == herds.run["model_id"]
    with (tmp_path / "model.py").open("a") as file:
        file.write("    def stepp(self) -> None: pass")
    with pytest.warns(UserWarning, match="World.stepp never runs"):
        assert herds.client.upload_simconfig(project, case)["model_id"] != herds.run["model_id"]


def test_a_command_uploads_a_new_version_and_moves_simconfigs_to_it(herds, command, monkeypatch, tmp_path):
    monkeypatch.setenv("MARS_URL", herds.url)
    monkeypatch.setenv("MARS_TOKEN", herds.client.token)
    project = herds.client.copy_project(herds.run["project_id"], "Versions")
    config = herds.client.items(f"/projects/{project['id']}/simconfigs")[0]
    (tmp_path / "next.csv").write_text("x,y,v,site\n1,1,2,a\n")
    assert "Rows: 4 -> 1" in command("datasets", "update", config["datasets"]["herds"], tmp_path / "next.csv", "--move")
    moved = herds.client.get(f"/datasets/{herds.client.get('/simconfigs/' + config['id'])['datasets']['herds']}")
    assert (moved["number"], moved["content"]["bounds"]) == (2, [1, 1, 1, 1])
    herds.client.delete(f"/projects/{project['id']}")


def test_mistakes_are_named(herds):
    with pytest.raises(UserError, match='Did you mean "Herds"'):
        herds.client.project("herd")
    with pytest.raises(ApiError, match="no such run") as refusal:
        herds.client.wait("0" * 16)
    assert refusal.value.status == 404
    with pytest.raises(UserError, match="begins with https"):
        Client("mars.example")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(Unreachable, match="Is the server running"):
            Client(f"http://127.0.0.1:{silent.getsockname()[1]}").projects()


def test_the_commands_do_the_workflow_from_sign_in_to_a_file(herds, command, tmp_path):
    command("login", herds.link)
    assert (tmp_path / "mars" / "login.json").stat().st_mode & 0o777 == 0o600
    case = write_herds(tmp_path, end="9000-01-01")
    run = command("submit", case, "--project", "Herds", "--model", herds.run["model_id"], "--set", "pace=0", "--json")[
        "id"
    ]
    eventually(lambda: command("runs", "show", run, "--json")["tick"])
    command("runs", "export", run, tmp_path / "first.csv", "--layer", "walkers", "--tick", 0, "--field", "speed")
    assert sorted(pd.read_csv(tmp_path / "first.csv")["speed"]) == [0.25, 0.5, 1.0, 2.0]
    with pytest.raises(ApiError, match="Cancel them first"):
        command("projects", "delete", "Herds", "--yes")
    assert command("runs", "cancel", run, "--json")["state"] == "cancelled"
    with pytest.raises(UserError, match="was cancelled"):
        command("runs", "show", run, "--wait")
    command("runs", "delete", run, "--yes")
    assert run not in command("runs", "list", "Herds")

    command("projects", "create", "a\x1b[2Jb\nc")
    assert "a\N{REPLACEMENT CHARACTER}[2Jb c" in command("projects", "list")
    assert json.loads(command("api", "get", "/users?search=adm"))["total"] == 1
    kept = Client()
    command("logout")
    with pytest.raises(ApiError, match="revoked"):
        kept.projects()
