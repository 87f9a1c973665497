"""The steps by which an ecologist asks whether closing waterpoints changes tree damage, on the Kruger data."""

import json

from playwright.sync_api import expect

from tests.websuite.browsing import choose, fill, follow, new_user, press, sign_in

QUESTION = "Does closing the waterpoints change tree damage?"
VARIANT = "Waterpoints closed"
FILTER = 'fill(FUTURE != "To close", true)'
_SIMCONFIG = """
model = "savanna"
portable = true

[scenario]
start = 2018-07-01T00:00:00
end = 2018-07-29T00:00:00
cell_size = 1000
crs = "EPSG:32736"
boundary = "border"

[datasets]
border = {{ path = {border}, crs = "EPSG:4326" }}
elevation = {{ path = {elevation}, crs = "EPSG:4326" }}
water = {{ path = {water} }}
herds = {{ path = {herds}, x = "lon", y = "lat", crs = "EPSG:4326" }}
rain = {{ path = {rain}, time = "time" }}
temperature = {{ path = {temperature}, time = "time" }}

[layers]
elevation = {{ from = "elevation" }}
water = {{ from = "water" }}
rain = {{ from = "rain", value = "pr" }}
temperature = {{ from = "temperature", value = "tas" }}
trees = {{ count = 20_000, fields = {{ diameter = "lognormal(3, 0.5)" }} }}

[layers.elephants]
from = "herds"
fields = {{ herd = "herdId", leader = "isLeading", female = 'elephantType == "ELEPHANT_COW"', age = "uniform(1, 60)" }}
"""
_FILES = {
    "border": "kruger/gis_raster_border.zip",
    "elevation": "kruger/elevation_etopo1.asc",
    "water": "kruger/waterpoints_zambatis_2011.shp",
    "herds": "kruger/elephant1989*.csv",
    "rain": "weather/*PRCPTOT_daily*",
    "temperature": "weather/*tas_daily*",
}


def kruger_plan(client, data, folder):
    """A new project's plan: four dry weeks with the real border, water, elephants and weather, and generated trees."""
    paths = {name: json.dumps(str(next(data.glob(pattern)))) for name, pattern in _FILES.items()}
    (file := folder / "July 2018.toml").write_text(_SIMCONFIG.format(**paths), "utf-8")
    return client.create_plan(client.upload_simconfig(client.post("/projects", name="Kruger"), file))


def open_as(page, server, plan, right):
    """Sign in as a new user with only the default role and this right on the plan's project, at its experiments."""
    server.client.add_member(plan["project_id"], name := new_user(server, "modeler"), right)
    sign_in(page, f"{server.url}/projects/{plan['project_id']}/experiments", name)


def describe_the_question(page, replicates=4):
    """From the list of experiments to a form that is ready to be sent."""
    follow(page, "New experiment")
    fill(page, "Name of the experiment", QUESTION)
    fill(page.get_by_role("region", name="Baseline"), "Name", "All open")
    variant = page.get_by_role("group", name="Variant 1")
    fill(variant, "Name", VARIANT)
    variant.get_by_role("combobox", name="Add a change").click()
    page.get_by_role("option", name="Filter of water").click()
    fill(variant, "Filter of water", FILTER)
    expect(variant.get_by_text("Keeps")).to_be_visible()
    choose(page, "Indicator", "tree_damage")
    choose(page, "More maps", "Mean damage of trees")
    page.keyboard.press("Escape")
    fill(page, "Replicates", str(replicates))


def run_to_the_answer(page):
    """Send the form and wait. Returns the experiment's id."""
    press(page, "Run the experiment")
    expect(page.get_by_role("status").get_by_text("Finished").or_(page.get_by_role("alert"))).to_be_visible()
    expect(page.get_by_role("alert")).to_have_count(0, timeout=1000)
    expect(page.get_by_role("region", name="Answer")).not_to_contain_text("So far")
    return page.url.rpartition("/")[2]
