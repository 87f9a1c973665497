"""Coupled models through uploads, SHUTTLE, plans, runs and the browser, in confined processes and in containers."""

import os
import re

import numpy as np
import pytest
import rasterio
from playwright.sync_api import expect

from life_engine.base.errors import UserError
from tests.coupling.packages import Ran, copy_stages, ring_of, scenario, with_stages, write_package
from tests.harness import eventually
from tests.services.hosting import docker_client, served
from tests.websuite.browsing import follow, press, serious_violations

WATERED = """
    conduits = [{ from = "soil.water", to = "plant.water" }]
    data.rain = { kind = "series", to = "soil.rain" }
    results = { water = "soil.water", grown = "plant.grown" }
    kernels.soil = { source = "soil.py", step = "6h" }
    kernels.plant = { source = "slow.py", alternatives = ["fast.py"], cell_size = 2 }
"""
SOIL = """
    rain, water = k.inlet("rain", unit="mm"), k.outlet("water", shape=k.shape, unit="mm")
    share = k.parameter("share", 1.0)
    for _ in k.steps(): water.send(np.full(k.shape, share * rain.receive()))
"""
PLANT = """
    water, grown = k.inlet("water", shape=k.shape, unit="mm"), k.outlet("grown")
    total = k.state("total", np.zeros(1))
    for _ in k.steps():
        total += water.receive().mean()
        grown.send(total[0])
        time.sleep({})
"""


def simconfig(folder, where, rest=""):
    (folder / "case.toml").write_text(f'model = "model"\n{rest}\n{where}')
    return folder / "case.toml"


def test_a_coupled_model_is_mapped_run_watched_and_swapped_in_the_browser(server, client, project, page, tmp_path):
    write_package(tmp_path / "model", WATERED, "", soil=SOIL, slow=PLANT.format(0.5), fast=PLANT.format(0))
    (tmp_path / "rain.csv").write_text("day,mm\n2020-01-01,3\n2020-01-03,5\n2030-01-01,5\n")
    mapped = """
        parameters = { "soil.share" = 0.5 }
        datasets.rain = { path = "rain.csv", time = "day", fill = "hold" }
        layers.rain = { from = "rain", value = "mm" }
    """
    config = client.upload_simconfig(project, simconfig(tmp_path, scenario(1000), mapped))
    interface = client.get(f"/models/{config['model_id']}")["interface"]
    assert [(each["name"], each["kind"], each["unit"]) for each in interface["layers"]] == [("rain", "series", "mm")]
    run = client.start(client.create_plan(config, ranks=2))["id"]
    try:
        page.goto(server.link)
        expect(page.get_by_role("navigation", name="Main")).to_be_visible()
        page.goto(f"{server.url}/runs/{run}")
        follow(page, "Coupling")
        expect(page.locator("[data-node=soil]")).to_contain_text("waits for plant")
        expect(page.get_by_role("region", name="Kernels")).to_contain_text("Waits to send water to plant")
        expect(page.get_by_role("img", name="soil: 6 h, cells of 1. plant: 1 d, cells of 2")).to_be_visible()
        expect(page.get_by_role("region", name="Conduits")).to_contain_text("average from 6 h to 1 d")
        expect(page.get_by_role("region", name="Water").locator(".heatmaplayer image")).to_be_visible()
        expect(page.get_by_role("button", name="Pause")).to_have_count(0)
        assert serious_violations(page) == []
        with pytest.raises(UserError, match="no checkpoints"):
            client.pause(run)
        with pytest.raises(UserError, match="cannot be forked"):
            client.fork(run)
        interface = client.get(f"/models/{client.get(f'/runs/{run}')['model_id']}")["interface"]
        assert (interface["kind"], any(interface["capabilities"].values())) == ("coupled", False)
        with pytest.raises(UserError, match="not among the alternatives"):
            client.swap(run, "plant", "soil.py")
        press(page, "Swap plant")
        press(page.get_by_role("dialog"), "Swap")
        expect(page.get_by_role("region", name="Kernels")).to_contain_text(re.compile(r"fast\.py.*since step \d"))
        client.finished(run, 240)
    finally:
        if not client.get(f"/runs/{run}")["ended_at"]:
            client.cancel(run)
    assert client.indicators(run, ["grown"]).grown.tolist()[1:] == [1.5, *(3 + 2.5 * day for day in range(999))]
    assert [each["state"] for each in client.coupling(run)["kernels"]] == ["finished"] * 2
    page.goto(f"{server.url}/projects/{project}/models/{config['model_id']}")
    expect(page.get_by_role("region", name="Kernels and scales").locator("[data-node]")).to_have_count(2)
    page.goto(f"{server.url}/projects/{project}/shuttle/{config['id']}")
    expect(page.get_by_role("main")).to_contain_text(re.compile("rain", re.IGNORECASE))


COUNTING = """
    height = k.outlet("height", shape=k.shape)
    for number in range(1, k.step_count + 1):
        height.send(number + np.arange(np.prod(k.shape)).reshape(k.shape))
        time.sleep(0.002)
"""


def test_a_cancelled_run_agrees_on_its_ticks_and_its_field_is_a_geotiff_in_its_place(
    server, client, project, page, tmp_path
):
    """The kernel counts its own steps, and its 5 x 3 cells of 2 are stored as 3 x 2 of 4, which overlap the bounds."""
    coupling = """
        kernels.sea = { source = "sea.py", cell_size = 2 }
        results.height = { from = "sea.height", every = 7, width = 3 }
    """
    write_package(tmp_path / "model", coupling, "", sea=COUNTING)
    run = client.start(
        client.create_plan(client.upload_simconfig(project, simconfig(tmp_path, scenario(90_000, 9, 5))))
    )
    path = f"/runs/{run['id']}"
    try:
        page.goto(server.link)
        expect(page.get_by_role("navigation", name="Main")).to_be_visible()
        page.goto(f"{server.url}{path}/coupling")
        expect(page.get_by_role("link", name="Height as a GeoTIFF")).to_be_visible()
    finally:
        client.cancel(run)
    client.request("GET", f"{path}/events")  # which ends once the engine is stopped
    tick, step = client.get(f"{path}/results")["tick"], client.coupling(run)["kernels"][0]["step"]
    assert 0 < client.get(path)["tick"] == tick <= step
    expect(page.get_by_text(f"Tick {tick:,} of 90,000", exact=True)).to_be_visible()
    expect(page.get_by_role("region", name="Kernels")).to_contain_text(f"stored up to tick {tick:,} of 90,000")
    last = tick // 7 * 7
    expect(page.get_by_role("region", name="Height")).to_contain_text(re.compile(f"Last stored: .*, tick {last:,}Geo"))

    press(page, "Download")
    with page.expect_download() as download:
        page.get_by_role("menuitem", name="Height, latest stored tick").click()
    assert download.value.suggested_filename.endswith(f"run-1-height-tick-{last}.tif")
    with rasterio.open(download.value.path()) as tiff:
        assert (tiff.count, tuple(tiff.bounds)) == (1, (0, -3, 12, 5))
        assert tiff.read(1) - last == pytest.approx(np.array([[3, 5, 6.5], [10.5, 12.5, 14]]))


def test_compiled_kernels_run_confined_and_a_misfit_is_refused_at_upload(client, project, tmp_path):
    stages = {"f": 'source = "stage.f90"', "j": 'source = "Stage.java"'}
    write_package(with_stages(tmp_path / "model"), ring_of(stages), "")
    case = simconfig(tmp_path, scenario(12, 3000, 2))
    run = client.finished(client.start(client.create_plan(client.upload_simconfig(project, case))))
    assert run["summary"]["state_hash"] == Ran(case).summary.state_hash
    write_package(tmp_path / "wrong", 'kernels.a.source = "a.py"', "", a='k.inlet("dry")\nk.connect()')
    with pytest.raises(UserError, match=r"the inlet a\.dry is not connected"):
        client.upload_model(project, tmp_path / "wrong")


def test_kernels_in_two_containers_give_the_result_of_one_host(tmp_path):
    docker, worker = docker_client(), f"coupling-{os.getpid()}"
    write_package(copy_stages(tmp_path / "model"), ring_of(dict.fromkeys("abc", 'source = "stage.py"')), "")
    case = simconfig(tmp_path, scenario(12, 3000, 2))
    with served(
        tmp_path / "data", runner="docker", engine_image=os.environ["MARS_TEST_IMAGE"], worker_name=worker
    ) as it:
        client = it.client
        config = client.upload_simconfig(client.post("/projects", name="Coupled"), case)
        run = client.finished(client.start(client.create_plan(config, ranks=3, nodes=2)))
        assert [each["host"] for each in client.coupling(run)["kernels"]] == ["main", "node1", "main"]
        eventually(lambda: not docker.api.containers(all=True, filters={"label": f"mars.worker={worker}"}))
    assert run["summary"]["state_hash"] == Ran(case).summary.state_hash
