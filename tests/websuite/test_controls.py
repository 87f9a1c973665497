import re

from playwright.sync_api import expect

from mars.client import Client
from tests.harness import eventually, write_case
from tests.websuite.browsing import PASSWORD, choose, fill, follow, new_user, press, sign_in

SLOW = """
    import time

    class Clock(Model):
        pace: float = published(default=1.0)

        def step(self) -> None:
            print("a tick at pace", self.pace)
            time.sleep(0.05)
"""


def test_a_run_is_paused_forked_cancelled_and_deleted(page, server, client, project, tmp_path):
    owner = new_user(server, "modeler")
    client.add_member(project, owner, "own")
    plan = client.create_plan(client.upload_simconfig(project, write_case(tmp_path, SLOW, end="2120-01-01")), cpus=0.1)
    sign_in(page, f"{server.url}/projects/{project}/plans/{plan['id']}", owner)
    state = page.get_by_role("main").get_by_role("status").first
    press(page, "Start a run")
    follow(page, "Usage and log")
    expect(page.get_by_role("region", name="Log")).to_contain_text("a tick at pace 1.0")
    expect(page.get_by_role("img", name="Memory, between")).to_be_visible()
    press(page, "Pause")
    expect(state).to_have_text("Paused")

    press(page, "More actions")
    page.get_by_role("menuitem", name="Fork").click()
    fill(page, "pace", "2.5")
    press(page, "Start the fork")
    expect(page.get_by_role("heading", level=1)).to_contain_text("run 2")
    follow(page, "Usage and log")
    expect(page.get_by_role("region", name="Log")).to_contain_text("a tick at pace 2.5")
    press(page, "More actions")
    page.get_by_role("menuitem", name="Cancel the run").click()
    press(page, "Cancel the run")
    expect(state).to_have_text("Cancelled")
    press(page, "More actions")
    page.get_by_role("menuitem", name="Delete").click()
    press(page, "Delete")

    page.get_by_role("link", name="run 1").click()
    (paused,) = client.items(f"/projects/{project}/runs")
    press(page, "Resume")
    eventually(lambda: client.get(f"/runs/{paused['id']}")["tick"] > paused["tick"])
    expect(state).to_have_text("Running")

    running, delayed = client.get(f"/runs/{paused['id']}"), []
    page.route(f"**/api/v1/runs/{running['id']}", lambda route: delayed.append(route), times=1)
    # The page asks for its run when it is shown again, unless a live event comes first.
    eventually(lambda: page.evaluate("void dispatchEvent(new Event('visibilitychange'))") or delayed)
    client.pause(running)
    expect(state).to_have_text("Paused")
    delayed[0].fulfill(json=running)  # overtaken by the events
    page.wait_for_timeout(500)
    assert state.text_content() == "Paused"
    client.cancel(paused)


def test_an_invitation_makes_a_member_whose_token_works_until_it_is_revoked(page, server, client, project):
    owner = new_user(server, "modeler")
    client.add_member(project, owner, "own")
    sign_in(page, f"{server.url}/projects/{project}/settings", owner)
    press(page, "Invite someone")
    page.get_by_role("radio", name="Editor").check()
    press(page, "Make the link")
    link = page.get_by_role("textbox", name="Invitation link").input_value()
    press(page, owner)
    page.get_by_role("menuitem", name="Sign out").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()

    page.goto(link)
    fill(page, "Name", guest := f"Guest of {owner}")
    page.locator("input[type=password]").fill(PASSWORD)
    press(page, "Create the account")
    expect(page.get_by_role("link", name=re.compile("A test.*Editor"))).to_be_visible()
    press(page, guest)
    page.get_by_role("menuitem", name="Account").click()
    press(page, "New token")
    fill(page, "Name", "R")
    choose(page, "Expires", "Never")
    press(page, "Create")
    with Client(server.url, page.get_by_role("textbox", name="Your new token").input_value()) as script:
        assert script.get("/session")["user"]["name"] == guest
        press(page, "Revoke R")
        press(page, "Revoke")
        expect(page.get_by_text("You have none.")).to_be_visible()
        assert script.get("/session")["user"] is None


def test_a_run_that_ends_early_says_how_many_ticks_it_took(page, server, client, project, tmp_path):
    model = "class Brief(Model):\n    def finished(self) -> bool:\n        return self.tick >= 3\n"
    run = client.finished(
        client.start(client.create_plan(client.upload_simconfig(project, write_case(tmp_path, model))))
    )
    assert 1 < run["summary"]["ticks"] < run["ticks"]
    client.add_member(project, owner := new_user(server), "own")
    sign_in(page, f"{server.url}/runs/{run['id']}", owner)
    expect(page.get_by_text(f"{run['summary']['ticks']} ticks in")).to_be_visible()
