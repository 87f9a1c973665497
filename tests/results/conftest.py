"""One small generated world, run twice through the real server, for all tests of results."""

import io
import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely

from tests.harness import write_case
from tests.results.world import MAPPING, MARKUP, MODEL, ZONES


@pytest.fixture(scope="session")
def world(server, tmp_path_factory):
    folder, client = tmp_path_factory.mktemp("world"), server.client
    heights = np.add.outer(np.arange(10) * 2, np.arange(10))
    head = "ncols 10\nnrows 10\nxllcorner 0\nyllcorner 0\ncellsize 10"
    np.savetxt(folder / "hills.asc", heights, "%d", header=head, comments="")
    features = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": {"name": name}}
        for name, shape in ZONES.items()
    ]
    (folder / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    simconfig = write_case(folder, MODEL, MAPPING, end="2020-04-10")
    project = client.post("/projects", name="Results")["id"]
    plan = client.create_plan(client.upload_simconfig(project, simconfig, MARKUP))["id"]
    runs = [client.wait(run["id"]) for run in client.post(f"/plans/{plan}/replicates", count=2)["items"]]
    assert [run["failure"] for run in runs] == [None, None]
    ids = [run["id"] for run in sorted(runs, key=lambda run: run["number"])]

    def exported(run, **query):
        text = client.request("GET", f"/runs/{run}/export", params={"first_tick": 0, **query}).text
        return pd.read_csv(io.StringIO(text), parse_dates=["time"])

    return SimpleNamespace(
        project=project,
        plan=plan,
        run=ids[0],
        other=ids[1],
        simconfig=simconfig,
        folders=[server.data_dir / "runs" / run / "results" for run in ids],
        heights=heights,
        goats=exported(ids[0], layer="goats"),
        bushes=exported(ids[0], layer="bushes"),
        indicators=[exported(run) for run in ids],
    )


@pytest.fixture(scope="session")
def later(server, world):
    """A run of the same world from 1 February to 31 May, in 60 steps of two days."""
    text = world.simconfig.read_text().replace("2020-01-01", "2020-02-01").replace("2020-04-10", "2020-05-31")
    (simconfig := world.simconfig.with_name("later.toml")).write_text(
        text.replace("cell_size", 'step = "2d"\ncell_size')
    )
    client = server.client
    return client.finished(
        client.start(client.create_plan(client.upload_simconfig(world.project, simconfig, "Later")))
    )["id"]


@pytest.fixture
def default_dashboard(client, world):
    """Tests that save a dashboard leave none behind."""
    yield
    client.request("DELETE", f"/plans/{world.plan}/dashboard")
