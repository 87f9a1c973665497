"""Someone who writes no Python builds a fire in the browser, runs it, watches it and takes it away."""

import ast
import json
import re

import httpx
import numpy as np
import rasterio
from playwright.sync_api import expect

from mars.examples import example_models, write_cases
from tests.harness import eventually
from tests.websuite.browsing import (
    PASSWORD,
    fill,
    follow,
    new_user,
    press,
    serious_violations,
    settled,
    sign_in,
    write_code,
)

FIRE = example_models()["fire"].read_text()


def write(page, text):
    write_code(page, "Code of model.fire", text)


def downloaded(page, click):
    with page.expect_download() as download:
        click()
    return download.value.path()


def test_a_fire_is_written_checked_saved_run_replayed_and_exported(page, server, client, project, tmp_path):
    expert = new_user(server, "modeler")
    client.add_member(project, expert, "edit")
    sign_in(page, f"{server.url}/projects/{project}/models", expert)
    expect(page.get_by_role("link", name="Dryland")).to_be_visible()
    expect(page.get_by_role("link", name=re.compile("^Schelling"))).to_be_visible()
    page.get_by_role("link", name="A wildfire that runs").click()
    diagram = page.get_by_role("group", name="Phase diagram")
    expect(diagram.locator(".node")).to_have_text(["unburntrests", "threatened1 ODE", "burning1 ODE", "burntrests"])

    write(page, FIRE.replace("4 m/min", "4 m"))
    expect(page.get_by_text("the spread cannot be in m.")).to_be_visible()
    expect(page.locator(".cm-lintRange-error").first).to_contain_text("spreads")
    write(page, FIRE + "fuel regrows after 2 years\n")
    expect(diagram).to_contain_text("when time >= arrival + regrowth")
    expect(page.locator(".cm-lintRange-error")).to_have_count(0)
    settled(page)
    assert serious_violations(page) == []

    levels = page.get_by_role("region", name="Levels")
    levels.get_by_text("Framework", exact=True).click()
    levels.get_by_text("Standalone script", exact=True).click()
    script = downloaded(page, lambda: press(levels, "Download wildfire_standalone.py")).read_text()
    assert "def derivatives" in ast.unparse(ast.parse(script))
    schema = downloaded(page, lambda: follow(levels, "Its metamodel as JSON Schema"))
    assert json.loads(schema.read_text())["title"] == "ProcessModel"

    press(page, "Save to the project")
    fill(page, "Name", "hills")
    press(page, "Save")
    expect(page.get_by_text("The model has no errors.")).to_be_visible()
    (model,) = client.get(f"/projects/{project}/models")["items"]
    (case,) = write_cases("fire", tmp_path)
    run = client.start(client.create_plan(client.upload_simconfig(project, case.simconfig, "Hills", model["id"])))
    client.finished(run)

    page.goto(f"{server.url}/runs/{run['id']}")
    arrival = page.get_by_role("img", name="When the fire came", exact=True)
    assert 600 < eventually(lambda: arrival.evaluate("(plot) => plot._fullData?.[0]?.zmax")) <= 720
    press(page, "Download")
    with rasterio.open(downloaded(page, page.get_by_role("menuitem", name="Arrival").click)) as file:
        cells = file.read(1)
        with rasterio.open(tmp_path / "generated_fuel.tif") as fuel:
            assert (file.shape, file.transform) == (fuel.shape, fuel.transform)
    assert np.sum(~np.isnan(cells)) / 4 == client.indicators(run)["burnt_area"].iloc[-1] > 100

    with page.expect_response(lambda answer: "/grid?" in answer.url and "tick=6" in answer.url and answer.ok):
        page.goto(f"{server.url}/runs/{run['id']}/replay?tick=6")
    expect(page.get_by_text("Arrival (min)")).to_be_visible()
    with rasterio.open(client.export(run, tmp_path / "early.tif", "arrival", first_tick=5, last_tick=6)) as file:
        assert file.descriptions == ("arrival, tick 5", "arrival, tick 6")
        np.testing.assert_array_equal(file.read(2), np.where(cells <= 60, cells, np.nan))

    (tmp_path / "FOREST.tif").write_bytes((tmp_path / "generated_fuel.tif").read_bytes())
    client.upload_dataset(project, tmp_path / "FOREST.tif")
    client.upload_dataset(
        project, (tmp_path / "generated_weather.csv").rename(tmp_path / "Weather.csv"), {"time": "time"}
    )
    page.goto(f"{server.url}/projects/{project}/shuttle?new=1")
    press(page, "Create")
    press(page, "Suggest")
    for line in (
        'fuel ← FOREST: The model names the file "Forest.asc"',
        "wind_direction ← Weather:",
        "← WD: The model names",
    ):
        expect(page.get_by_text(line)).to_be_visible()


def test_python_beside_an_automaton_still_needs_a_developer(server, project):
    server.client.add_member(project, expert := new_user(server, "modeler"), "edit")
    files = [{"path": "model.fire", "text": FIRE}, {"path": "model.py", "text": ""}]
    with httpx.Client(base_url=f"{server.url}/api/v1", headers={"X-Requested-With": "test"}) as http:
        http.post("/session", json={"name": expert, "password": PASSWORD}).raise_for_status()
        for route, form in (("trials", {}), ("models/from-source", {"name": "both"})):
            answer = http.post(f"/projects/{project}/{route}", json={"draft": {"files": files}} | form)
            assert (answer.status_code, "needs the role model developer" in answer.text) == (403, True)
