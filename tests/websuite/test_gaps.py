"""A boundary's own cells, a running total, and a layer with a gap: from the forms to the run's page."""

import numpy as np
from playwright.sync_api import expect

from mars.client import Client
from tests.deimos.climate import netcdf
from tests.deimos.files import grid, written
from tests.harness import write_case
from tests.websuite.browsing import PASSWORD, choose, fill, follow, new_user, press, serious_violations, sign_in

MODEL = """
class Tree(Agent):
    water: float = 0.0

    def step(self, world: Wood) -> None:
        self.water += world.rain.at(self.x, self.y)

class Wood(Model):
    rain: TimeSeriesLayer = published()
    trees: AgentLayer[Tree] = agents()

    @indicator
    def water(self) -> float:
        return self.trees.sum(lambda tree: tree.water)
"""
MAPPING = """
[datasets]
rain = { path = "rain.nc" }
trees = { path = "trees.csv", x = "x", y = "y" }
[layers]
rain = { from = "rain" }
trees = { from = "trees" }
"""


def write_files(folder):
    """It rains 1 mm an hour, which the file counts from midnight. The north has no data, and three of four trees."""
    totals = np.tile(np.arange(1.0, 25), 2)[:, None, None] * np.array([[1, 1], [np.nan, np.nan]])
    axes = {name: (name, [25.0, 75.0]) for name in "xy"}
    hours = "time", np.arange(1.0, 49), {"units": "hours since 2020-01-01"}
    netcdf(folder / "rain.nc", time=hours, **axes, v=("time y x", totals, {"GRIB_stepType": "accum"}))
    written(folder, "trees.csv", "x,y\n10,10\n10,90\n20,90\n30,90\n")
    return write_case(folder, MODEL, MAPPING, end="2020-01-03")


def test_a_gap_is_asked_about_before_a_run_and_explained_after_it(server, page, tmp_path):
    admin, name = server.client, new_user(server, "modeler")
    project = admin.post("/projects", name="Gaps")
    admin.add_member(project, name, "edit")
    config = admin.upload_simconfig(project, write_files(tmp_path))
    plan, home = admin.create_plan(config), f"{server.url}/projects/{project['id']}"

    sign_in(page, f"{home}/data/{config['datasets']['rain']}", name)
    press(page, "It is a running total")
    press(page, "Use them")
    expect(page.get_by_role("combobox", name="A value is")).to_have_value("A running total")
    choose(page, "It starts from 0", "Each day")
    press(page, "Apply")
    expect(page.get_by_role("checkbox", name="The SimConfig")).to_be_checked()
    press(page, "Use them")
    expect(page.get_by_text("The dataset was read again.")).to_be_visible()
    assert serious_violations(page) == []
    untimed = admin.upload_dataset(project, written(tmp_path, "gauge.csv", "day,mm\n2020-01-01,1\n2020-01-03,2\n"))
    page.goto(f"{home}/shuttle/{config['id']}?layer=rain")
    gauge = page.get_by_role("group", name="gauge")
    expect(gauge).to_contain_text("rain needs a time series, and no column is chosen as its time.")
    press(gauge, "Change how it is read")
    press(page, 'Use "day" as the time')
    press(page, "Apply")
    expect(gauge.get_by_role("button", name="Time series")).to_be_enabled()
    page.once("dialog", lambda dialog: dialog.accept())
    page.goto("about:blank")  # so that no check of the unsaved SimConfig is still to come
    admin.request("DELETE", f"/datasets/{untimed['id']}")
    page.goto(f"{home}/deimos")
    expect(page.get_by_text("part of the area has no data in rain")).to_be_visible()

    page.goto(f"{home}/plans/{plan['id']}")
    follow(page, "Choose in SHUTTLE")
    expect(page.get_by_text("1 choice to make")).to_be_visible()
    expect(page.get_by_role("group", name="What should")).to_contain_text("3 of 4 trees (75.0%) start where")
    assert serious_violations(page) == []
    with Client.sign_in(server.url, name, PASSWORD) as client:
        spoilt = client.finished(client.start(plan))
        press(page, "Fill from the nearest cell")
        expect(page.get_by_text("Ready to run")).to_be_visible()
        press(page, "Save")
        expect(page.get_by_role("link", name="Next: plan a run")).to_be_visible()
        assert client.finished(client.start(plan))["summary"]["indicators"] == {"water": 4 * 48}

    page.goto(f"{server.url}/runs/{spoilt['id']}")
    expect(page.get_by_text('The field "trees.water" became NaN at tick 1, in agent 1').first).to_be_visible()
    expect(page.get_by_role("region", name="Water", exact=True)).to_contain_text('"water" is NaN from tick 1 on')
    assert serious_violations(page) == []


def test_a_new_scenario_has_the_cells_of_its_boundary(server, client, project, page, tmp_path):
    name = new_user(server, "modeler")
    client.add_member(project, name, "edit")
    forest = written(tmp_path, "forest.asc", grid([[1] * 7] * 5, 457_937.5, 5_716_012.5, 100))
    client.upload_dataset(project, forest, {"crs": "EPSG:3400"})
    sign_in(page, f"{server.url}/projects/{project}/scenarios/new", name)
    fill(page, "Name", "The forest")
    choose(page, "Boundary dataset", "forest.asc")
    expect(page.get_by_role("textbox", name="Cell size (m)")).to_have_value("100")
    press(page, "Save the scenario")
    expect(page.get_by_text("The scenario is saved.")).to_be_visible()
    (scenario,) = client.items(f"/projects/{project}/scenarios")
    outline = client.get(f"/scenarios/{scenario['id']}/outline")
    assert (outline["width"], outline["height"], outline["bounds"][:2], outline["warnings"]) == (
        7,
        5,
        [457_937.5, 5_716_012.5],
        [],
    )
