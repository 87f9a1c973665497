"""What a user who has only the default role can do from the start."""

import re

import pytest
from playwright.sync_api import expect

from mars.client import Client
from mars.examples import example_models
from tests.websuite.browsing import PASSWORD, fill, follow, new_user, press, serious_violations, settled, sign_in


@pytest.fixture
def modeler(server):
    """A client of a new user with the default role, who has the `name`."""
    name = new_user(server, "modeler")
    with Client.sign_in(server.url, name, PASSWORD) as client:
        client.name = name
        yield client


def test_a_modeler_copies_an_example_runs_it_and_takes_it_along(page, server, modeler):
    sign_in(page, server.url, modeler.name)
    expect(page.get_by_role("region", name="Examples").get_by_role("article")).to_have_count(len(example_models()))
    press(page, "Make a copy of Boltzmann wealth")
    expect(page.get_by_role("heading", name="Boltzmann wealth (generated data)")).to_be_visible()
    expect(page.get_by_role("img", name="Done")).to_have_count(5)
    follow(page, "Projects")
    press(page, "Run Boltzmann wealth")
    expect(page.get_by_role("heading", name="900 people · run 1")).to_be_visible()
    assert modeler.get("/projects")["total"] == 1, "It ran in the copy that was there."

    follow(page, "Overview")
    press(page, "Make a copy")
    fill(page, "Name", "Größer/kleiner")
    press(page, "Copy")
    expect(page.get_by_role("heading", name="Größer/kleiner")).to_be_visible()
    expect(page.get_by_text("2 plans, 0 runs")).to_be_visible()
    with page.expect_download() as download:
        follow(page, "Export")
    assert download.value.suggested_filename == "Größer-kleiner.mars.zip"

    follow(page, "Projects")
    press(page, "Import a project")
    page.get_by_role("dialog").locator("input[type=file]").set_input_files(download.value.path())
    fill(page, "Name", "Back again")
    assert serious_violations(page) == []
    press(page, "Import")
    expect(page.get_by_role("heading", name="Back again")).to_be_visible()
    expect(page.get_by_text("2 plans, 0 runs")).to_be_visible()


def test_a_modeler_takes_models_from_the_examples_the_catalogue_and_a_blank_one(page, server, client, project, modeler):
    name = f"Herds of {modeler.name}"
    draft = {"files": [{"path": "model.py", "text": "from life_engine import Model\nclass Empty(Model): ..."}]}
    client.checked(client.post(f"/projects/{project}/models/from-source", name=name, draft=draft))
    client.add_member(project, developer := new_user(server, "model_developer"), "edit")
    sign_in(page, f"{server.url}/projects/{project}/models", developer)
    expect(page.get_by_role("link", name="Blank Python model")).to_be_visible()
    press(page, "Share")
    press(page.get_by_role("dialog"), "Share")
    expect(page.get_by_role("button", name="Make private")).to_be_visible()

    page.context.clear_cookies()
    sign_in(page, f"{server.url}/catalogue", modeler.name)
    follow(page, "Models")
    press(page.get_by_role("row", name=name), "Use in a project")
    assert serious_violations(page) == []
    press(page, "Add to the project")
    expect(page.get_by_role("heading", name=f"{name}, version 1")).to_be_visible()
    expect(page.get_by_text("The model has no errors.")).to_be_visible()
    client.share_model(client.items(f"/projects/{project}/models")[0], shared=False)

    follow(page, "Models")
    page.get_by_role("link", name=re.compile("^Schelling")).click()
    expect(page.get_by_text("Changing its code needs the role of model developer.")).to_be_visible()
    press(page, "Save to the project")
    press(page, "Save")
    expect(page.get_by_role("heading", name="schelling, version 1")).to_be_visible()

    follow(page, "Models")
    blanks = page.get_by_role("region", name="Start from a blank model").get_by_role("link")
    expect(blanks).to_have_text([re.compile("^Blank automaton")])
    blanks.click()
    expect(page.get_by_role("group", name="Phase diagram")).to_contain_text("growing")
    expect(page.get_by_role("button", name="Save to the project")).to_be_visible()


def test_an_admin_adds_themselves_where_they_are_told_to_and_under_admin(page, server, modeler):
    told, listed = (modeler.post("/projects", name=f"{word} {modeler.name}") for word in ("Told", "Listed"))
    page = page.context.new_page()  # the refusal is an error in its console
    sign_in(page, f"{server.url}/projects/{told['id']}", admin := new_user(server, "admin"))
    press(page.get_by_role("alert").filter(has_text="Add yourself to its members."), "Add yourself")
    press(page, "Take this right")
    expect(page.get_by_role("heading", name=told["name"])).to_be_visible()
    press(page, "Take a higher right")
    page.get_by_role("radio", name="Editor").check()
    press(page, "Take this right")
    expect(page.get_by_text("View only")).to_have_count(0)

    place = [each["id"] for each in server.client.items("/admin/projects")].index(listed["id"])
    page.goto(f"{server.url}/admin/storage?page={place // 25 + 1}")
    press(page.get_by_role("row", name=listed["name"]), "Add yourself")
    press(page, "Take this right")
    expect(page.get_by_role("link", name=listed["name"])).to_be_visible()
    rights = [{m["name"]: m["right"] for m in modeler.items(f"/projects/{p['id']}/members")} for p in (told, listed)]
    assert [each[admin] for each in rights] == ["edit", "view"]


def test_an_invitation_is_accepted_with_an_account_signed_in_or_not(page, server, client, modeler):
    links = {}
    for name in ("Herds", "Rivers"):
        project = client.post("/projects", name=name)["id"]
        links[name] = server.url + client.post("/invitations", project_id=project, right="edit")["link"]
    page.goto(links["Herds"])
    press(page, "I have an account already")
    fill(page, "Name", modeler.name)
    page.locator("input[type=password]").fill(PASSWORD)
    press(page, "Sign in and accept")
    expect(page.get_by_role("heading", name="Herds")).to_be_visible()

    page.goto(links["Rivers"])
    expect(page.get_by_text("to the project “Rivers”, as editor")).to_be_visible()
    assert serious_violations(page) == []
    press(page, "Accept the invitation")
    expect(page.get_by_role("heading", name="Rivers")).to_be_visible()
    assert {each["name"]: each["right"] for each in modeler.items("/projects")} == {"Herds": "edit", "Rivers": "edit"}


def test_the_catalogue_is_filtered_from_and_until_a_day(page, server, modeler, tmp_path):
    project = modeler.post("/projects", name="Mine")["id"]
    for year in (1871, 1872):
        (path := tmp_path / f"gauge {year}.csv").write_text(f"day,mm\n{year}-03-01,4\n{year}-03-02,5\n")
        modeler.upload_dataset(project, path, {"time": "day"})
    sign_in(page, f"{server.url}/catalogue?text=gauge+187", modeler.name)
    found = page.get_by_role("link", name="gauge 187")
    expect(found).to_have_count(2)
    page.get_by_label("Until").fill("1871-03-01")
    expect(found).to_have_text(["gauge 1871.csv"])
    page.get_by_label("Until").fill("1872-03-01")
    page.get_by_label("From").fill("1871-03-03")
    expect(found).to_have_text(["gauge 1872.csv"])
    settled(page)
