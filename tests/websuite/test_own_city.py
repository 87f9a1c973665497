"""From the commute example to Porto Alegre's morning, with nothing but the mouse and the forms."""

import os
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from mars.client import Client
from tests.harness import eventually
from tests.results.test_browser import share_of_colour
from tests.websuite.browsing import PASSWORD, choose, fill, follow, new_user, press, serious_violations, sign_in

RUSH_HOUR = 756  # the tick at 07:36
STREET, CAR = (160, 162, 166), (144, 97, 176)


def copy_the_example(page):
    expect(page.get_by_role("article", name="A city's commute")).to_contain_text("It is not calibrated.")
    press(page, "Make a copy of A city's commute")
    expect(page.get_by_text("To run it on a real city, upload its OSM file")).to_contain_text("It is not calibrated.")


def bring_the_data(page, folder):
    follow(page.get_by_role("navigation", name="Steps"), "Data")
    page.get_by_label("Files to upload").set_input_files([folder / "poa_osm.pbf", folder / "poa_hexgrid.csv"])
    press(page, 'Use "drive": streets for cars')
    expect(page.get_by_role("row", name="poa_osm.pbf")).to_contain_text("Network")
    follow(page, "poa_hexgrid.csv")
    press(page, 'Use "lon" and "lat"')
    expect(page.get_by_text("Vector · 1,227 rows")).to_be_visible()
    follow(page, "All datasets")


def make_a_scenario(page):
    follow(page, "Next: a scenario")
    follow(page, "New scenario")
    fill(page, "Name", "Porto Alegre")
    choose(page, "Boundary dataset", "poa_osm.pbf")
    expect(page.get_by_role("radio", name="Rectangle")).to_be_checked()
    fill(page, "Time step", "10")
    page.get_by_role("combobox", name="Unit").click()
    page.get_by_role("option", name="seconds", exact=True).click()
    for label, text in {"Start": "2024-03-04", "End": "2024-03-04", "Starts at": "05:30", "Ends at": "10:00"}.items():
        fill(page, label, text)
    expect(page.get_by_role("region", name="What it comes to").get_by_role("definition").first).to_have_text("1,620")
    press(page, "Save the scenario")


def check_the_data(page):
    follow(page, "Next: check the data")
    expect(page.get_by_text("The data fits the scenario.")).to_be_visible()
    expect(page.get_by_role("group", name="Pieces of poa_osm.pbf")).to_contain_text("One-way edges cut off")


def map_the_data(page):
    follow(page, "Make one in SHUTTLE")
    press(page, "Create")
    press(page, "Setup")
    expect(page.get_by_role("checkbox", name="Portable")).to_be_checked()
    press(page, "Apply")
    press(page, "Suggest")
    expect(page.get_by_text("Ready to run")).to_be_visible()
    expect(page.get_by_role("combobox", name="speed (m/s)")).to_have_value('convert(speed, "km/h", "m/s")')
    expect(page.get_by_role("combobox", name="Pieces to keep")).to_have_value("Only the largest")
    expect(page.get_by_role("combobox", name="length")).to_have_attribute("placeholder", re.compile("of its line"))
    press(page, "Save")


def run_a_plan(page):
    follow(page, "Next: plan a run")
    press(page, "Create")
    expect(page.get_by_text("A run takes about")).to_contain_text("This leaves out residents")
    press(page, "Start a run")
    follow(page, "Details")  # a dashboard that follows the run would be drawn many times, and in software
    expect(page.get_by_text("Finished", exact=True).or_(page.get_by_text("Failed", exact=True))).to_be_visible()
    expect(page.get_by_text("1,620 ticks in")).to_be_visible(timeout=1000)
    expect(page.get_by_text(os.confstr("CS_GNU_LIBC_VERSION")).first).to_be_visible()


def show_only_the_cars(page):
    page.get_by_role("checkbox", name="Zones").uncheck()
    for activity in ("at_home", "at_work"):
        page.get_by_role("checkbox", name=activity).uncheck()
    page.get_by_label("Most agents drawn of a layer").select_option("100000")


def test_a_planner_runs_porto_alegres_morning_by_clicking(page, server, reference_data):
    sign_in(page, server.url, name := new_user(server, "modeler", name="Planner"))
    copy_the_example(page)
    bring_the_data(page, reference_data / "streets")
    make_a_scenario(page)
    check_the_data(page)
    map_the_data(page)
    run_a_plan(page)

    run = re.search(r"/runs/(\w+)", page.url)[1]
    page.goto(f"{server.url}/runs/{run}/replay?tick={RUSH_HOUR}")
    with Client.sign_in(server.url, name, PASSWORD) as client:
        indicators = client.indicators(run).set_index("tick").dropna()
        cars = (client.agents(run, "residents", ["activity"], tick=RUSH_HOUR).activity == "TO_WORK").sum()
    population, end = pd.read_csv(reference_data / "streets" / "poa_hexgrid.csv").population.sum(), indicators.iloc[-1]
    assert end.at_work == pytest.approx(0.1 * population, abs=4 * (0.1 * 0.9 * population) ** 0.5)
    assert (end.driving < 20, indicators.stranded.max()) == (True, 0)
    assert 6 < end.minutes_to_work < 15  # a few kilometres at the speeds of a town
    assert 7 < 5.5 + indicators.driving.idxmax() / 360 < 8

    show_only_the_cars(page)
    expect(page.get_by_text(f"residents, {cars:,} shown")).to_be_visible()
    assert cars == pytest.approx(indicators.driving[RUSH_HOUR], rel=0.02)
    roads = page.get_by_text(re.compile(r"Roads, 16,\d+ of 16,775 rows, © OpenStreetMap contributors"))
    expect(roads).to_be_visible()  # without the small pieces
    eventually(lambda: share_of_colour(page, CAR, within=15) > 0.003)
    assert share_of_colour(page, STREET, within=15) > 0.01
    assert serious_violations(page) == []
    page.reload()  # the zones are now hidden from the start, and the cars keep their colour
    eventually(lambda: share_of_colour(page, CAR, within=15) > 0.003)
