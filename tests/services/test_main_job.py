"""From upload to CSV over HTTP, through the real broker, worker and two MPI ranks, on the real Kruger files."""

import tomllib

import pytest

from deimos.options import ReadOptions
from life_engine.base.errors import UserError
from mars.examples import example_models
from tests.harness import eventually, ranks_under, rows_of, write_case
from tests.services.compose import Stack
from tests.services.hosting import docker_client

DEGREES = "EPSG:4326"
MAPPING = {
    "seed": 3,
    "layers": {
        "elevation": {"from": "elevation"},
        "water": {"from": "water", "where": 'CURRENT == "Open"'},
        "rain": {"from": "rain", "value": "pr"},
        "temperature": {"from": "temperature", "value": "tas"},
        "trees": {"count": 300_000, "density": "shade", "fields": {"diameter": "lognormal(3, 0.5)"}},
        "elephants": {
            "from": "herds",
            "fields": {
                "herd": "herdId",
                "leader": "isLeading",
                "female": 'uniform(0, 1) < 0.5 if elephantType == "ELEPHANT_CALF" else elephantType == "ELEPHANT_COW"',
                "age": 'uniform(0, 12) if elephantType == "ELEPHANT_CALF" else uniform(12, 55)',
            },
        },
    },
}


def main_job(client, reference_data, count_nodes, **resources):
    """Returns the state hash."""
    project = client.post("/projects", name="Kruger")["id"]
    kruger, weather = reference_data / "kruger", reference_data / "weather"
    files = {
        "border": (kruger / "gis_raster_border.zip", ReadOptions(crs=DEGREES)),
        "shade": (kruger / "gis_raster_shade.zip", ReadOptions(crs=DEGREES)),
        "elevation": (kruger / "elevation_etopo1.asc", ReadOptions(crs=DEGREES, resampling="bilinear")),
        "water": (kruger / "waterpoints_zambatis_2011.shp", ReadOptions()),
        "herds": (next(kruger.glob("elephant1989*")), ReadOptions(x="lon", y="lat", crs=DEGREES)),
        "rain": (next(weather.glob("PRCPTOT*")), ReadOptions(time="time")),
        "temperature": (next(weather.glob("tas_*")), ReadOptions(time="time")),
    }
    model = client.upload_model(project, example_models()["savanna"], "savanna")
    datasets = {name: client.upload_dataset(project, *file)["id"] for name, file in files.items()}
    period = {"start": "2018-01-01T00:00:00", "end": "2020-01-01T00:00:00", "step": "1d"}
    area = {"cell_size": 90, "crs": "EPSG:32736", "boundary": datasets.pop("border")}
    scenario = client.post(f"/projects/{project}/scenarios", name="Kruger", definition=period | area)
    assert scenario["ticks"] == 730
    names = {"model_id": model["id"], "scenario_id": scenario["id"], "datasets": datasets}
    simconfig = client.post(f"/projects/{project}/simconfigs", name="Kruger", mapping=MAPPING, **names)
    path = f"/runs/{client.start(client.create_plan(simconfig, **resources)['id'])['id']}"

    eventually(lambda: (run := client.get(path))["tick"] > 0 or run["ended_at"])
    assert count_nodes() == 2, client.get(path)["failure"]
    early = rows_of(client.request("GET", f"{path}/export").text)
    assert 1 < len(early) < 731
    assert client.get(path)["state"] == "running"

    run = client.wait(path.removeprefix("/runs/"))
    assert (run["state"], run["tick"]) == ("finished", 730)
    assert any(each["message"].startswith("124 of 7,501 rows lie outside") for each in run["findings"])
    indicators = rows_of(client.request("GET", f"{path}/export").text)
    assert indicators[: len(early)] == early
    assert [int(row["tick"]) for row in indicators] == list(range(731))
    assert (indicators[0]["elephant_count"], indicators[0]["tree_count"]) == ("7377", "300000")
    elephants = rows_of(client.request("GET", f"{path}/export?layer=elephants").text)
    assert len({row["id"] for row in elephants}) == len(elephants) == run["summary"]["agents"]["elephants"]
    energy = sum(float(row["energy"]) for row in elephants) / len(elephants)
    assert energy == pytest.approx(float(indicators[-1]["elephant_energy"]))
    exported = tomllib.loads(client.request("GET", f"/simconfigs/{simconfig['id']}/simconfig.toml").text)
    assert exported["layers"] == MAPPING["layers"]
    assert exported["datasets"][exported["scenario"]["boundary"]] == {"path": "gis_raster_border.zip", "crs": DEGREES}
    return run["summary"]["state_hash"]


@pytest.fixture(scope="module")
def local_hash(server, reference_data):
    return main_job(server.client, reference_data, lambda: len(ranks_under(server.process.pid)), ranks=2)


def test_the_main_job_on_sqlite_with_the_local_runner(local_hash):
    assert len(local_hash) == 64


def test_the_compose_stack_runs_it_over_two_containers_to_the_same_hash(reference_data, request, tmp_path):
    docker = docker_client()
    with Stack(tmp_path) as stack:
        assert stack.health() == dict.fromkeys(("web", "worker", "postgres", "redis"), "healthy")
        assert stack.holders_of_the_socket() == ["worker"]
        engines = {"label": f"mars.worker={stack.name}"}
        state_hash = main_job(
            stack.client, reference_data, lambda: len(docker.api.containers(filters=engines)), nodes=2, ranks=2
        )
        assert [worker["runner"] for worker in stack.client.get("/admin/workers")["items"]] == ["docker"]
        assert docker.api.containers(all=True, filters=engines) == []
    assert state_hash == request.getfixturevalue("local_hash")


WALKERS = """
    class Walker(Agent):
        speed: float = published()

        def step(self, world: World) -> None:
            self.x += self.speed
            if world.tick == world.doom and self.id == 7:
                self.x = 1 / (world.tick - world.doom)

    class World(Model):
        walkers: AgentLayer[Walker] = agents()
        doom: int = published(default=-1)
"""
MAPPED = "[layers.walkers]\ncount = 20\nfields = { speed = 0.1 }\n"


def start(client, project, simconfig):
    return client.start(client.create_plan(client.upload_simconfig(project, simconfig), ranks=2)["id"])["id"]


def test_a_failing_rank_ends_all_and_its_traceback_stays_with_the_run(server, client, project, tmp_path):
    run = client.wait(start(client, project, write_case(tmp_path, WALKERS, MAPPED + "[parameters]\ndoom = 4")))
    assert run["state"] == "failed"
    assert run["failure"]["message"].startswith("model.py, line 9: ZeroDivisionError")
    assert "agent 7 of walkers, tick 4" in run["failure"]["message"]
    assert "self.x = 1 / (world.tick - world.doom)" in run["failure"]["trace"]
    assert ranks_under(server.process.pid) == []


def test_cancelling_ends_the_engine_and_keeps_the_results(server, client, project, tmp_path):
    run_id = start(client, project, write_case(tmp_path, WALKERS, MAPPED, end="9000-01-01"))
    eventually(lambda: client.get(f"/runs/{run_id}")["tick"])
    assert client.post(f"/runs/{run_id}/cancel")["state"] == "cancelled"
    eventually(lambda: not ranks_under(server.process.pid))
    assert len(rows_of(client.request("GET", f"/runs/{run_id}/export?layer=walkers").text)) == 20


def test_an_unmapped_field_is_named_before_a_run_is_made(client, project, tmp_path):
    with pytest.raises(UserError, match=r"layers\.walkers\.fields\.speed: not mapped"):
        start(client, project, write_case(tmp_path, WALKERS, "[layers.walkers]\ncount = 20"))
    assert client.get(f"/projects/{project}/runs")["total"] == 0


def test_a_model_that_does_not_compile_is_refused_at_its_line(client, project, tmp_path):
    write_case(tmp_path, WALKERS.replace("self.speed", "self.sped"))
    with pytest.raises(UserError, match=r'model\.py, line 7: .*Did you mean "speed"'):
        client.upload_model(project, tmp_path / "model.py")


def test_an_unreadable_file_is_refused_by_name(client, project, tmp_path):
    (tmp_path / "hills.tif").write_text("no image")
    with pytest.raises(UserError, match=r"^hills\.tif is not a GeoTIFF"):
        client.upload_dataset(project, tmp_path / "hills.tif")
    assert client.get(f"/projects/{project}/datasets")["total"] == 0
