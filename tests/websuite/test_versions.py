"""Versions of datasets, borrowed ones, and deleting what others use, in the browser."""

import pytest
from playwright.sync_api import expect

from tests.deimos.files import written
from tests.websuite.browsing import choose, follow, press, saved, serious_violations

PLACED = {"x": "x", "y": "y"}


def entry(page, name):
    return page.get_by_role("region", name="Datasets").get_by_role("group", name=name, exact=True)


def mapped_to(office, name, dataset):
    return office.simconfig(name, datasets=office.config["datasets"] | {"herds": dataset})


def test_a_new_version_keeps_its_options_shows_its_changes_and_takes_simconfigs_along(office, tmp_path):
    ann, client = office.ann, office.client
    first = client.upload_dataset(office.project, written(tmp_path, "census.csv", "x,y,v\n5,5,1\n9,9,2\n"), PLACED)[
        "id"
    ]
    moved, left = (mapped_to(office, name, first) for name in ("Moves on", "Stays behind"))
    run = client.start(client.create_plan(client.get(f"/simconfigs/{moved}")))
    client.post(f"/runs/{run['id']}/cancel")
    ann.goto(f"{office.home}/data")
    expect(ann.get_by_role("link", name="census.csv")).to_be_visible()
    ann.get_by_label("Files to upload").set_input_files(
        written(tmp_path, "census (1).csv", "x,y,v\n5,5,1\n9,9,3\n7,7,1\n")
    )
    press(ann, "A new version")
    follow(ann, "See what changed, and move SimConfigs to it")
    expect(ann.get_by_role("combobox", name="Longitude or x")).to_have_value("x")
    changes = ann.get_by_role("region", name="What changed since version 1")
    expect(changes.get_by_role("row", name="Rows that the other version lacks").get_by_role("cell")).to_have_text(
        ["Rows that the other version lacks", "1", "2"]
    )
    assert serious_violations(ann) == []
    ann.get_by_role("checkbox", name="Stays behind").uncheck()
    press(ann, "Move to version 2")
    expect(ann.get_by_role("checkbox", name="Moves on")).to_have_count(0)
    second = client.get(f"/datasets/{first}/versions")["items"][0]["id"]
    assert [client.get(f"/simconfigs/{each}")["datasets"]["herds"] for each in (moved, left)] == [second, first]

    press(ann, "Delete version 1")
    expect(ann.get_by_role("dialog").get_by_role("button", name="Delete")).to_be_disabled()
    follow(ann.get_by_role("dialog"), "Stays behind")
    expect(entry(ann, "herds")).to_contain_text("Version 2 is newer.")
    press(entry(ann, "herds"), "Use it")
    saved(ann)
    ann.goto(f"{office.home}/data/{second}")
    press(ann, "Delete version 1")
    expect(ann.get_by_role("dialog")).to_contain_text(
        "Its file is kept for these, which go on working:The run Moves on"
    )
    press(ann.get_by_role("dialog"), "Delete")
    follow(ann, "All datasets")
    assert client.request("GET", f"/runs/{run['id']}/bundle.zip").content.startswith(b"PK")
    press(ann.get_by_role("region", name="Deleted, but kept"), "Erase")
    expect(ann.get_by_role("dialog")).to_contain_text("can never again be repeated")
    assert serious_violations(ann) == []
    press(ann.get_by_role("dialog"), "Erase")
    expect(ann.get_by_role("region", name="Deleted, but kept")).to_have_count(0)
    assert client.http.get(f"/runs/{run['id']}/bundle.zip").status_code == 422

    ann.goto(f"{office.home}/data/{second}")
    ann.get_by_label("Files of the new version").set_input_files(written(tmp_path, "next.csv", "x,y,v\n1,1,1\n"))
    expect(ann.get_by_role("region", name="What changed since version 2")).to_contain_text("next.csv")


def test_rows_that_seem_to_have_coordinates_are_not_scattered_unasked(office, tmp_path):
    ann, client = office.ann, office.client
    unplaced = client.upload_dataset(office.project, written(tmp_path, "bare.csv", "x,y,v\n12,34,1\n"))["id"]
    plan = client.create_plan(client.get(f"/simconfigs/{mapped_to(office, 'Unasked', unplaced)}"))
    ann.goto(f"{office.home}/plans/{plan['id']}")
    press(ann, "Start a run")
    follow(ann.get_by_role("dialog", name="has a choice to make"), "Choose in SHUTTLE")
    expect(ann.get_by_role("heading", name="Unasked")).to_be_visible()
    assert client.get(f"{office.path}/runs", plan_id=plan["id"])["total"] == 0
    for choice in ("Scatter them anyway", 'Use "x" and "y"'):
        ann.goto(f"{office.home}/shuttle/{mapped_to(office, 'Unplaced', unplaced)}?layer=walkers")
        expect(ann.get_by_text("1 choice to make")).to_be_visible()
        press(ann.get_by_role("group", name="Where should “walkers” start?"), choice)
        expect(ann.get_by_text("Ready to run")).to_be_visible()
    expect(ann.get_by_role("group", name="Preview").get_by_role("cell")).to_contain_text(["12", "34"])
    assert client.get(f"/datasets/{unplaced}")["options"]["x"] is None


@pytest.fixture
def lent(office, tmp_path):
    """A shared dataset of a project of which neither Ann nor Bob is a member."""
    lender = office.client.post("/projects", name="Lender")["id"]
    table = written(tmp_path, "lent.csv", "x,y,v,day\n5,6,1,01/02/2020\n")
    dataset = office.client.upload_dataset(lender, table, PLACED | {"date_order": "dmy"})["id"]
    office.client.request("PUT", f"/datasets/{dataset}", json={"shared": True})
    return lender, dataset


def test_a_borrower_has_options_of_their_own_and_can_delete_withheld_runs(office, lent):
    ann, client, (lender, dataset) = office.ann, office.client, lent
    config = mapped_to(office, "Borrowed", dataset)
    ann.goto(f"{office.home}/shuttle/{config}?layer=walkers")
    press(ann, "Options for herds")
    ann.get_by_role("menuitem", name="How it is read here").click()
    choose(ann, "Date format", "Month, day, year")
    press(ann, "Apply")
    expect(entry(ann, "herds")).to_contain_text("It is read with other options here.")
    saved(ann)
    stored = client.get(f"/simconfigs/{config}")
    assert (stored["options"][dataset]["date_order"], client.get(f"/datasets/{dataset}")["options"]["date_order"]) == (
        "mdy",
        "dmy",
    )

    client.post(f"/runs/{client.start(client.create_plan(stored))['id']}/cancel")
    client.add_member(lender, office.names["Bob"], "own")
    bob = office.bob
    bob.goto(f"{office.server.url}/projects/{lender}/settings")
    press(bob, "Delete")
    expect(bob.get_by_role("dialog").get_by_role("link", name="Borrowed", exact=True)).to_have_attribute(
        "href", f"{office.path}/shuttle/{config}"
    )
    bob.goto(f"{office.server.url}/projects/{lender}/data/{dataset}")
    press(bob, "Edit")
    bob.get_by_role("switch", name="Share in the catalogue").uncheck()
    expect(bob.get_by_role("alert").filter(has_text="Other projects use it")).to_contain_text(
        "The run Borrowed, run 1 in Herds"
    )
    saved(bob)

    ann.reload()
    expect(entry(ann, "herds")).to_contain_text('"lent.csv", version 1, is no longer shared')
    ann.goto(f"{office.home}/plans")
    withheld = ann.get_by_role("region", name="Withheld")
    expect(withheld).to_contain_text('It used "lent.csv", which is no longer shared')
    press(withheld, "Delete Borrowed, run 1")
    press(ann.get_by_role("dialog"), "Delete")
    expect(withheld).to_have_count(0)
    ann.goto(f"{office.home}/shuttle")
    press(ann, "Delete Borrowed")
    press(ann.get_by_role("dialog"), "Delete")
    follow(ann.get_by_role("dialog"), "Borrowed")
    expect(ann.get_by_role("region", name="What runs")).to_be_visible()


def test_shuttle_starts_with_no_dataset_is_not_blocked_by_an_unused_one_and_fits_a_phone(office, tmp_path):
    ann, client = office.ann, office.client
    far = client.upload_dataset(office.project, written(tmp_path, "far.csv", "x,y\n5000,5000\n"), PLACED)["id"]
    ann.goto(f"{office.home}/shuttle?new=1")
    press(ann, "Create")
    expect(entry(ann, "far")).to_be_visible()
    assert client.get(f"/simconfigs/{ann.url.rpartition('/')[2]}")["datasets"] == {}

    config = office.simconfig("With a stray", datasets=office.config["datasets"] | {"far": far})
    run = client.start(client.create_plan(client.get(f"/simconfigs/{config}")))
    ann.goto(f"{office.home}/shuttle/{config}?layer=hills")
    expect(ann.get_by_text("Ready to run")).to_be_visible()
    expect(ann.get_by_text("Dataset “far”: No layer uses it")).to_be_visible()
    expect(entry(ann, "far")).to_contain_text("hills needs a raster.")
    ann.set_viewport_size({"width": 375, "height": 700})
    assert ann.get_by_role("combobox", name="Comes from").bounding_box()["width"] > 250
    assert ann.evaluate("document.documentElement.scrollWidth") == 375
    ann.set_viewport_size({"width": 1280, "height": 800})
    finished = client.finished(run)
    assert (finished["summary"]["indicators"]["distance"], finished["findings"][0]["code"]) == (37.5, "left_out")
    assert "far" not in client.get(f"/runs/{run['id']}/provenance")["datasets"]
