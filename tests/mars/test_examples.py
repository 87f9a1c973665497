"""Each shipped example's small case, run on the platform and looked at as the browser does, or run by the command."""

import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from mars.examples import example_models, write_cases, write_plane
from shuttle.simconfig import load_simconfig
from tests.harness import rows_of, run
from tests.promises.state_hashes import RECORDED, hash_of_the_release
from tests.results.world import read_frame

# The platform compiles each model anew. So of the newer examples it gets one each with a group, lists and events.
ON_THE_PLATFORM = sorted({*RECORDED, "civil_violence", "el_farol", "queueing"})


@pytest.fixture(scope="module", params=ON_THE_PLATFORM)
def example(request, server, tmp_path_factory):
    name, client = request.param, server.client
    project = client.post("/projects", name=f"Example {name}")["id"]
    model = client.upload_model(project, example_models()[name], name)
    case = write_cases(name, tmp_path_factory.mktemp(name))[0]
    assert load_simconfig(case.simconfig).portable
    if name in RECORDED:  # as the release wrote it
        case.simconfig.write_text(case.simconfig.read_text("utf-8").replace("portable = true\n", ""), "utf-8")
    done = client.finished(
        client.start(client.create_plan(client.upload_simconfig(project, case.simconfig, name, model["id"])))
    )
    return SimpleNamespace(name=name, case=case, run=done, path=f"/runs/{done['id']}")


def as_numbers(column, members):
    if members:
        return np.array([members.index(name) for name in column], np.float32)
    return column.to_numpy(np.float64, na_value=np.nan).astype(np.float32)


def plain(value):
    if isinstance(value, np.ndarray):
        return value.tolist()
    return None if pd.isna(value) else value


def test_it_gives_the_result_that_was_released_or_if_it_is_newer_the_command_s(example, tmp_path):
    found = example.run["summary"]["state_hash"]
    if example.name in RECORDED:
        assert found == RECORDED[example.name] or found == hash_of_the_release(example.name, tmp_path)
    else:
        assert found == run(example.case.simconfig, tmp_path / "results")["state_hash"]


@pytest.mark.parametrize("name", sorted(example_models().keys() - ON_THE_PLATFORM))
def test_the_command_runs_each_other_example_to_its_end_with_a_value_for_every_indicator(name, tmp_path):
    simconfig = write_cases(name, tmp_path)[0].simconfig
    summary = run(simconfig, tmp_path / "results")
    assert load_simconfig(simconfig).portable
    if name == "evacuation":  # it ends when the room is empty
        assert summary["agents"]["people"] == 0
    else:
        assert summary["ticks"] == load_simconfig(simconfig).scenario.clock.ticks
        assert all(summary["agents"].values())
    assert None not in summary["indicators"].values()


def test_a_plane_can_replace_the_order_of_its_layers(tmp_path):
    path = write_plane(tmp_path / "local.toml", "wolf_sheep", 1, 10, {"sheep": 2, "wolves": 1}, order="local")
    assert [(layer.count, layer.order) for layer in load_simconfig(path).layers.values()] == [
        (2, "local"),
        (1, "local"),
    ]


def test_every_layer_is_searched_opened_coloured_and_exported(example, client):
    def download(route, **query):
        return client.request("GET", route, params=query).content

    layers = client.get(f"{example.path}/results")["layers"]
    assert {layer["name"] for layer in layers} == example.run["summary"]["agents"].keys()
    for layer in layers:
        name, path = layer["name"], f"{example.path}/layers/{layer['name']}"
        tick = layer["ticks"][-1 if example.run["summary"]["agents"][name] else 0]
        agents = client.agents(example.run, name, tick=tick).set_index("id", drop=False)
        fields = [field["name"] for field in layer["fields"]]
        lists = [field["name"] for field in layer["fields"] if field["type"] == "list"]

        for field in sorted(set(fields) - set(lists)):  # a list cannot colour a map
            header, sent = read_frame(download(f"{path}/frame", tick=tick, budget=500, fields=[field]))
            assert header["in_view"] == len(agents)
            if field not in ("id", "x", "y"):
                expected = as_numbers(agents.loc[sent["id"].astype(int), field], header["members"].get(field))
                np.testing.assert_array_equal(sent[field], expected, err_msg=f"{name}.{field}")

        assert len(rows_of(download(f"{example.path}/export", layer=name, tick=tick).decode())) == len(agents)
        for kind, beginning in (("gpkg", b"SQLite"), ("geotiff", b"II")):
            assert download(f"{example.path}/export", layer=name, tick=tick, format=kind).startswith(beginning)

        if (example.name, name) == ("seir", "tours"):  # they remove themselves before the first tick
            assert client.get(f"{path}/search", where=f"tick == {tick}")["total"] == len(agents) == 0
            continue

        emptiest = agents.loc[agents.isna().sum(axis=1).idxmax()]
        history = client.get(f"{path}/agents/{emptiest['id']}", tick=tick)
        then = {field: values[history["ticks"].index(tick)] for field, values in history["fields"].items()}
        assert then == {field: plain(emptiest[field]) for field in fields}

        some = agents[agents["id"] <= emptiest["id"] + 100].query(f"id >= {emptiest['id']}")
        search = {"where": f"tick == {tick} and {some['id'].min()} <= id and id <= {some['id'].max()}"}
        found = client.get(f"{path}/search", **search)
        assert found["total"] == len(some)
        assert {field: dict(zip(found["columns"], found["rows"][0], strict=True))[field] for field in fields} == then
        exported = pd.read_parquet(io.BytesIO(download(f"{path}/search/export", format="parquet", **search)))
        assert exported["id"].tolist() == some["id"].tolist()
        for field in lists:
            assert list(map(list, exported[field])) == list(map(list, some[field]))
        assert exported.isna().sum().to_dict() == some.isna().sum().to_dict()
