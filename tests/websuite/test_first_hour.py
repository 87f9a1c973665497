"""What a user who has only the default role can do from the start."""

import re

import pytest
from playwright.sync_api import expect

from mars.client import Client
from tests.websuite.browsing import PASSWORD, fill, follow, new_user, press, serious_violations, settled, sign_in


@pytest.fixture
def modeler(server):
    """A client of a new user with the default role, who has the `name`."""
    name = new_user(server, "modeler")
    with Client.sign_in(server.url, name, PASSWORD) as client:
        client.name = name
        yield client


def test_a_modeler_adds_a_python_example_and_writes_an_automaton_from_a_blank_one(page, server, modeler):
    project = modeler.post("/projects", name="Mine")["id"]
    sign_in(page, f"{server.url}/projects/{project}/models", modeler.name)
    page.get_by_role("link", name="Boltzmann wealth").click()
    expect(page.get_by_text("Changing its code needs the role of model developer.")).to_be_visible()
    press(page, "Save to the project")
    press(page, "Save")
    expect(page.get_by_role("heading", name="boltzmann, version 1")).to_be_visible()

    follow(page, "Models")
    blanks = page.get_by_role("region", name="Start from a blank model").get_by_role("link")
    expect(blanks).to_have_text([re.compile("^Blank automaton")])
    blanks.click()
    press(page, "Trial run")
    expect(page.get_by_role("img", name="Overall, between 0 and 100,000")).to_be_visible()  # 10 days, 100 x 100 cells
    follow(page, "Models")
    expect(page.get_by_role("row", name="Version 1")).to_contain_text("Ready")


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
