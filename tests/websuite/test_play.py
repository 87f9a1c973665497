"""Playing in the browser."""

import io
import re

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from mars.examples import write_cases
from tests.harness import eventually
from tests.play.tank import DIVIDES_ON_LINE, MODEL, write_tank
from tests.websuite.browsing import fill, follow, new_user, press, serious_violations, sign_in, write_code


def tick_of(page):
    return int(page.get_by_test_id("tick").inner_text().removeprefix("Tick ").replace(",", ""))


def enter(page, label, text):
    fill(page, label, text)
    page.keyboard.press("Enter")


def pixels_of(page, colour):
    picture = np.asarray(Image.open(io.BytesIO(page.locator(".play canvas").screenshot())).convert("RGB"))
    return int((picture == list(bytes.fromhex(colour))).all(2).sum())


def member(server, project, role, right="edit"):
    server.client.add_member(project, name := new_user(server, role), right)
    return name


def test_wolf_sheep_is_played_and_the_kept_run_is_repeated(page, server, project, tmp_path):
    client = server.client
    client.upload_simconfig(project, write_cases("wolf_sheep", tmp_path)[0].simconfig)
    sign_in(page, f"{server.url}/projects/{project}/shuttle", member(server, project, "modeler"))
    follow(page, "Play small")
    expect(page.get_by_text("1,000 sheep")).to_be_visible()
    assert pixels_of(page, "3b76b8") > pixels_of(page, "cf5420") > 500  # the sheep, and half as many wolves

    press(page, "Go")
    eventually(lambda: tick_of(page) > 10)
    page.get_by_role("slider", name="Wolf breeding").fill("0.05")
    expect(page.get_by_role("list", name="Changes")).to_contain_text("Wolf breeding set to 0.05 at tick")
    expect(page.get_by_role("region", name="Wolves").locator(".play-mark")).to_have_count(1)
    page.reload()
    expect(page.get_by_role("textbox", name="Wolf breeding, exact value")).to_have_value("0.05")
    press(page, "Pause")
    played = page.get_by_text("State hash: ").inner_text().split()[-1]
    tick, wolves = tick_of(page), page.get_by_role("region", name="Wolves").locator("header b").inner_text()
    assert serious_violations(page) == []

    press(page, "Keep as a run")
    expect(page).to_have_url(re.compile("/runs/"))
    kept = client.finished(page.url.split("/")[-1])
    assert (kept["summary"]["ticks"], kept["summary"]["state_hash"]) == (tick, played)
    assert f"{kept['summary']['indicators']['wolf_count']:,}" == wolves
    press(page, "More actions")
    page.get_by_role("menuitem", name="Run it again").click()
    expect(page).not_to_have_url(re.compile(kept["id"]))
    assert client.finished(page.url.split("/")[-1])["summary"]["state_hash"] == played
    unchanged = client.finished(client.start(kept["plan_id"], ticks=tick))
    assert unchanged["summary"]["state_hash"] != played


def test_wrong_values_a_failure_and_a_lost_connection_leave_the_play_usable(browser, server, project, tmp_path):
    config = server.client.upload_simconfig(project, write_tank(tmp_path))
    with browser.new_context(viewport={"width": 390, "height": 800}) as context:  # whose console shows the refusals
        (page := context.new_page()).set_default_timeout(120_000)
        sign_in(
            page, f"{server.url}/projects/{project}/shuttle/{config['id']}/play", member(server, project, "modeler")
        )
        level = page.get_by_role("region", name="Level").locator("header b")
        expect(page.get_by_text("<img src=x> a tick")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        enter(page, "Inflow, exact value", "11")
        expect(page.get_by_role("alert")).to_have_text('"inflow" must be at most 10, not 11.')
        expect(page.get_by_role("textbox", name="Inflow, exact value")).to_have_value("1")
        page.get_by_role("switch", name="Doubled").check()
        press(page, "Step")
        expect(level).to_have_text("2")

        enter(page, "First size, exact value", "9")
        press(page, "Set up with it")
        expect(page.get_by_role("region", name="Mean size").locator("header b")).to_have_text("9")
        enter(page, "Shares, exact value", "0")
        press(page, "Step")
        expect(page.get_by_role("alert")).to_contain_text(f"model.py, line {DIVIDES_ON_LINE}")
        enter(page, "Shares, exact value", "1")
        press(page, "Set up")
        press(page, "Step")
        expect(level).to_have_text("2")

        page.route("**/events", lambda route: route.abort())
        page.evaluate("window.stop()")  # which breaks off the stream
        expect(page.get_by_text("The connection is lost")).to_be_visible()
        page.unroute("**/events")
        page.get_by_role("combobox", name="Tap").select_option("SHUT")
        press(page, "Step")
        expect(page.get_by_test_id("tick")).to_have_text("Tick 2")
        expect(level).to_have_text("2")


def test_the_editor_plays_its_unsaved_code(page, server, project):
    developer = member(server, project, "model_developer")
    sign_in(page, f"{server.url}/projects/{project}/models/new?example=wolf_sheep", developer)
    press(page, "Play")
    expect(page.get_by_text("200 sheep")).to_be_visible()
    code = "from __future__ import annotations\nfrom life_engine import *\n" + re.sub(r"(?m)^    ", "", MODEL[1:])
    write_code(
        page, "Code of model.py", code.replace("shares: int = published(default=1", "shares: int = published(default=0")
    )
    press(page, "Play the new code")
    expect(page.get_by_text("200 fish")).to_be_visible()
    press(page, "Step")
    expect(page.get_by_role("button", name=f"Go to model.py, line {DIVIDES_ON_LINE}")).to_be_visible()
    press(page, "Close the play")
    expect(page.get_by_text("200 fish")).to_have_count(0)
