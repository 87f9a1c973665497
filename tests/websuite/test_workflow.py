"""From sign-in to a CSV and a comparison of two variants on real files, with nothing but the mouse and the forms."""

import csv
import io
import re

import pandas as pd
import pyogrio
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.deimos.files import written
from tests.deimos.test_stations import REGISTER, TWO_SHEETS, workbook
from tests.harness import rows_of
from tests.websuite.browsing import choose, fill, follow, new_user, press, sign_in

ELEPHANTS = "elephant1989_constant_population_7,5k.csv"


def choose_a_model(page):
    follow(page, "Choose a model")
    page.get_by_role("link", name="Savanna Elephants").click()
    press(page, "Save to the project")
    press(page, "Save")
    expect(page.get_by_role("heading", name="savanna, version 1")).to_be_visible()


def bring_the_data(page, data):
    follow(page, "Data")
    kruger = [data / "kruger" / name for name in ("gis_raster_border.zip", "elevation_etopo1.asc", ELEPHANTS)]
    with page.expect_file_chooser() as chooser:
        page.get_by_role("group", name="Upload files").click()
    chooser.value.set_files([*kruger, *data.glob("kruger/waterpoints*"), *sorted(data.glob("weather/*ERA5*"))])
    expect(page.get_by_role("row")).to_have_count(1 + 6)
    expect(page.get_by_role("row", name="waterpoints")).to_contain_text("514 rows")
    for name in ("gis_raster_border.zip", "elevation_etopo1.asc", ELEPHANTS):
        follow(page, name)
        if name == ELEPHANTS:
            press(page, 'Use "lon" and "lat"')
        else:
            choose(page, "Coordinate system", "Longitude and latitude")
            press(page, "Apply")
        expect(page.get_by_text("EPSG:4326", exact=True).locator("visible=true")).to_be_visible()
        expect(page.get_by_role("application", name="Map of")).to_be_visible()
        follow(page, "All datasets")
    for name in ("PRCPTOT_daily", "tas_daily"):
        page.get_by_role("link", name=name).click()
        press(page, 'Use "time" as the time')
        expect(page.get_by_role("img", name="between").first).to_be_visible()
        follow(page, "All datasets")


def make_a_scenario(page):
    follow(page, "Next: a scenario")
    follow(page, "New scenario")
    fill(page, "Name", "January 2018")
    choose(page, "Boundary dataset", "gis_raster_border.zip")
    fill(page, "Cell size (m)", "500")
    fill(page, "Start", "2018-01-01")
    fill(page, "End", "2018-02-01")
    figures = page.get_by_role("region", name="What it comes to").get_by_role("definition")
    expect(figures.first).to_have_text("31")
    assert abs(int(figures.last.inner_text().split()[0].replace(",", "")) / 18_988 - 1) < 0.01  # the park's km²
    press(page, "Save the scenario")


def check_the_data(page):
    follow(page, "Next: check the data")
    expect(page.get_by_text("The data fits the scenario.")).to_be_visible()
    expect(page.get_by_role("region", name="In time")).to_contain_text("1 Jan 1980 to 31 Dec 2023")


def map_the_data(page):
    follow(page, "Next: map it to the model")
    press(page, "Create")
    model, datasets = (page.get_by_role("region", name=pane, exact=True) for pane in ("Model", "Datasets"))

    def dataset(name):
        return datasets.get_by_role("group", name=name)

    for layer, name in (("elevation", "etopo1"), ("water", "waterpoints")):
        model.get_by_role("button", name=layer).click()
        dataset(name).get_by_role("button").first.click()
    for layer, name, column in (("rain", "PRCPTOT", "pr"), ("temperature", "tas_daily", "tas")):
        model.get_by_role("button", name=layer).click()
        press(dataset(name), column)

    press(model, "trees.diameter")
    choose(page, "Comes from", "A number of agents")
    page.get_by_role("combobox", name="diameter").fill("lognormal(3, 0.5)")
    for field, column in (("herd", "herdId"), ("leader", "isLeading"), ("female", "elephantType")):
        press(model, f"elephants.{field}")
        press(dataset("elephant1989"), column)
    press(page, "=")
    page.keyboard.type('"ELEPHANT_COW"')
    page.get_by_role("combobox", name="age (year)").fill("uniform(1, 60)")
    expect(page.get_by_text("Ready to run")).to_be_visible()
    press(page, "Save")


def run_a_plan(page):
    """Two replicates. It ends on the page of the first."""
    follow(page, "Next: plan a run")
    press(page, "Create")
    expect(page.get_by_text("A run takes about")).to_be_visible()
    press(page, "Start with changes")
    fill(page, "Replicates", "2")
    press(page, "Start")
    expect(page.get_by_role("cell").filter(has_text="%").first).to_have_text(re.compile(r"\d %"))
    ended = page.get_by_text("Finished", exact=True).or_(page.get_by_text("Failed", exact=True))
    expect(ended).to_have_count(2, timeout=400_000)
    expect(page.get_by_text("Finished", exact=True)).to_have_count(2, timeout=1000)
    follow(page, "Run 1")
    expect(page.get_by_text("31 ticks in")).to_be_visible()


def downloaded(page, menu, item):
    press(page, menu)
    with page.expect_download() as download:
        page.get_by_role("menuitem", name=item).click()
    return download.value.path().read_text()


def close_waterpoints(page, to_close):
    follow(page, "SHUTTLE")
    press(page, "Copy January 2018")
    follow(page, "January 2018 (copy)")
    page.get_by_role("region", name="Model", exact=True).get_by_role("button", name="water").click()
    page.get_by_text("More options").click()
    where = page.get_by_role("combobox", name="Only rows where")
    where.fill('fill(FUTURE != "to close", true)')
    expect(page.get_by_text("Text must match exactly")).to_be_visible()
    where.fill("")
    where.fill('fill(FUTURE != "To close", true)')
    expect(page.get_by_text(f"and leaves out {to_close}.")).to_be_visible()
    press(page, "Save")


def compare_the_variants(page, own):
    """`own` has the indicators that each variant's first run gave."""
    press(page, "Compare")
    page.get_by_role("checkbox", name="January 2018, run 1").check()
    page.keyboard.press("Escape")
    title, names = "Mean share of crown and bark lost", ["January 2018 (copy), runs 1-2", "January 2018, runs 1-2"]
    labels = [f'{names[0]} (water where fill(FUTURE != "To close", true))', f"{names[1]} (all water)"]
    plot = page.get_by_role("img", name=title)
    expect(plot.locator(".legendtext")).to_have_text(labels)
    lines = {
        line["name"].replace("<br>", "").partition("-2 (")[0] + "-2": line["y"]
        for line in plot.evaluate("(plot) => plot.data")
    }
    means = pd.read_csv(io.StringIO(downloaded(page, f"Options for {title}", "Download its numbers")))
    each = pd.read_csv(io.StringIO(downloaded(page, "Download", "run by run"))).query("indicator == 'tree_damage'")
    for name, indicators in zip(names, own, strict=True):
        values = each[each.runs == name].pivot(index="time", columns="seed", values="value")
        assert list(values[0]) == list(pd.read_csv(io.StringIO(indicators)).tree_damage.dropna())
        assert lines[name] == pytest.approx(list(values.mean(axis=1)))
        assert lines[name] == pytest.approx(list(means[means.runs == name]["mean"]))
    assert lines[names[0]] != lines[names[1]]


def bring_files_that_have_parts(page, folder):
    """Generated ones: rasters with their sidecars, and a workbook with a sheet of stations."""
    Image.new("L", (2, 2)).save(folder / "scan.png")
    written(folder, "scan.pgw", "1\n0\n0\n-1\n31.5\n-24.5\n")
    written(folder, "scan.png.aux.xml", "<PAMDataset><SRS>EPSG:4326</SRS></PAMDataset>")
    workbook(folder, Rain=TWO_SHEETS["wide, ids"], Sites=REGISTER)
    follow(page.get_by_role("navigation", name="Steps"), "Data")
    page.get_by_label("Files to upload").set_input_files(sorted(folder.iterdir()))
    expect(page.get_by_role("row", name="scan.png")).to_contain_text("Ready")
    follow(page, "rain.xlsx")
    press(page, 'Use "Rain" with the stations in "Sites"')
    expect(page.get_by_text("Time series · 99 rows · 1 Jan 2020 to 2 Feb 2020")).to_be_visible()
    expect(page.get_by_role("switch", name="Each station has a column")).to_be_checked()


def test_an_ecologist_goes_from_sign_in_to_a_csv_by_clicking(page, server, reference_data, tmp_path):
    sign_in(page, server.url, new_user(server, "modeler"))
    press(page, "New project")
    fill(page, "Name", "Kruger")
    press(page, "Create")
    choose_a_model(page)
    bring_the_data(page, reference_data)
    make_a_scenario(page)
    check_the_data(page)
    map_the_data(page)
    run_a_plan(page)

    elephants = rows_of(downloaded(page, "Download", "elephants"))
    with (reference_data / "kruger" / ELEPHANTS).open() as file:
        surveyed = list(csv.DictReader(file, delimiter=";"))
    cows = sum(row["elephantType"] == "ELEPHANT_COW" for row in surveyed) / len(surveyed)
    assert {row["tick"] for row in elephants} == {"31"}
    assert abs(len(elephants) / (len(surveyed) - 124) - 1) < 0.03  # 124 stand outside the park; few are born or die
    assert {row["herd"] for row in elephants} <= {row["herdId"] for row in surveyed}
    assert abs(sum(row["female"] == "true" for row in elephants) / len(elephants) - cows) < 0.02

    all_open = downloaded(page, "Download", "Indicators")
    waterpoints = pyogrio.read_arrow(reference_data / "kruger" / "waterpoints_zambatis_2011.shp")[1]
    close_waterpoints(page, waterpoints["FUTURE"].to_pylist().count("To close"))
    run_a_plan(page)
    expect(page.get_by_text(re.compile(r"Water, \d+ of \d+ rows"))).to_be_visible()
    compare_the_variants(page, [downloaded(page, "Download", "Indicators"), all_open])

    follow(page, "Overview")
    expect(page.get_by_role("img", name="Done")).to_have_count(6)

    (folder := tmp_path / "parts").mkdir()
    bring_files_that_have_parts(page, folder)
