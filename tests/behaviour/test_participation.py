"""A hosted run of the traffic example: its scripts in the editor, two people who steer cars, and its replay."""

import io
import json
import os
import re
import secrets
import zipfile

import httpx
import pytest
from playwright.sync_api import expect

from mars.client import Client
from mars.client.connection import ApiError
from mars.examples import write_cases
from tests.harness import eventually, rows_of
from tests.websuite.browsing import fill, follow, new_user, press, serious_violations, sign_in, write_code

SCRIPT = """
(defmetascenario seats ()
  (initial
    (#t (!createAvatar :scenario 'car-avatar :played #t :x 100 :y 225 :east 1)
        (!createAvatar :scenario 'car-avatar :played #t :x 375 :y 100 :north 1)
        (go lobby)))
  (lobby ((?observeMetaEnvironment :name 'participants :above 1) (!startSimulation) (go going)))
  (going ((?observeMetaEnvironment :name 'enough) (!stopSimulation) (go over)))
  (over))
"""


@pytest.fixture(scope="module")
def plan(server, tmp_path_factory):
    """Its slow speed is so slow that the cars wait for their drivers, however busy the machine is."""
    config = write_cases("traffic", folder := tmp_path_factory.mktemp("players"))[-1].simconfig
    (folder / "seats.q").write_text(SCRIPT)
    text = config.read_text().replace('"players.q"', '"players.q", "seats.q"').replace('"welcome"', '"seats"')
    config.write_text(text.replace("fast = 4", "fast = 4, slow = 0.0001").replace("count = 60", "count = 12"))
    client = server.client
    return client.create_plan(client.upload_simconfig(client.post("/projects", name="Traffic")["id"], config))


@pytest.fixture
def host(server, plan, page):
    server.client.add_member(plan["project_id"], name := new_user(server, "modeler"), "edit")
    sign_in(page, server.url, name)
    return page


def shot(page, name):
    """Set MARS_SCREENSHOTS to a folder to look at the pages."""
    assert serious_violations(page) == []
    for scheme in ("dark", "light") if (folder := os.environ.get("MARS_SCREENSHOTS")) else ():
        page.emulate_media(color_scheme=scheme)
        page.wait_for_timeout(500)
        page.screenshot(path=f"{folder}/{name}-{scheme}.png", full_page=True)


def test_the_editor_marks_a_mistake_draws_the_states_and_saves(server, plan, host):
    host.goto(f"{server.url}/projects/{plan['project_id']}/shuttle/{plan['simconfig_id']}")
    follow(host, "Scripts")
    expect(host.get_by_role("group", name="States of overtake").locator("[data-node]")).to_have_count(3)
    shot(host, "editor")
    press(host, "New script")
    fill(host, "Name", "mine")
    press(host, "Add")
    write_code(host, "Script mine.q", '(defscenario mine ()\n  (a (#t (!changeLane :lane "rihgt") (go b)))\n  (b))')
    mistakes = host.get_by_role("group", name="Mistakes")
    expect(mistakes).to_have_text(re.compile('mine.q, line 2, column 29: .*Did you mean "right"'))
    expect(host.locator(".cm-lintRange-error")).to_have_text('"rihgt"')
    host.get_by_role("tab", name="Who runs what").click()
    shot(host, "mistake")
    write_code(host, "Script mine.q", '(defscenario mine ()\n  (a (#t (!changeLane :lane "right") (go b)))\n  (b))')
    expect(host.get_by_text("In order")).to_be_visible()
    press(host, "Save")
    expect(host.get_by_text("The scripts are saved.")).to_be_visible()
    exported = server.client.request("GET", f"/simconfigs/{plan['simconfig_id']}/simconfig.toml").text
    assert '(defscenario mine ()\n  (a (#t (!changeLane :lane "right")' in exported.replace('\\"', '"')
    press(host, "Remove mine.q")
    press(host, "Save")
    expect(host.get_by_role("button", name="Save")).to_be_disabled()


def test_two_participants_steer_the_run_slows_for_them_and_the_replay_has_its_hash(server, plan, host, browser):
    client, run = server.client, server.client.start(plan)
    path = f"/runs/{run['id']}"
    host.goto(f"{server.url}{path}/behaviour")
    press(host, "Share a link")
    link = host.get_by_role("textbox", name="Link to the run").input_value()
    phone = {"viewport": {"width": 390, "height": 760}, "is_mobile": True, "has_touch": True}
    with browser.new_context(**phone) as first, browser.new_context() as second:
        ada, bob = first.new_page(), second.new_page()
        for page, name in ((ada, "=Ada"), (bob, "<b>Bob</b>")):
            page.goto(link)
            fill(page, "Your name", name)
            page.get_by_role("button", name="Join").evaluate("(button) => { button.click(); button.click(); }")
            expect(page.get_by_role("button", name="Left")).to_be_enabled()

        def status():
            return client.behaviour(run)["status"]

        for page in (ada, bob):
            expect(page.get_by_text(re.compile("0.0001 . real time"))).to_be_visible()
        eventually(lambda: status()["metas"]["pace"] == "near-junction")
        slow = status()
        expect(host.get_by_role("group", name="States of car-avatar").locator("[data-node=moving]")).to_contain_text(
            "2 agents"
        )
        expect(host.get_by_role("row", name="<b>Bob</b>")).to_contain_text("Connected")
        shot(ada, "phone")
        ada.get_by_role("button", name="Left").tap()
        kept = second.storage_state()  # what outlasts the browser
        bob.close()
        bob = browser.new_context(storage_state=kept).new_page()
        bob.goto(link)
        expect(bob.get_by_role("button", name="Right")).to_be_enabled()
        bob.keyboard.press("ArrowRight")
        eventually(lambda: (now := status())["tick"] > slow["tick"] + 40 and now["speed"] < 1)
        shot(host, "run")
        bob.context.close()
        assert [each["name"] for each in client.get(f"{path}/participants")["participants"]] == ["=Ada", "<b>Bob</b>"]
        host.get_by_role("switch", name="enough").click()
        expect(ada.get_by_text("The run has ended.")).to_be_visible()
    ended = client.finished(run)

    inputs = rows_of(client.request("GET", f"{path}/inputs.csv").text)
    presses = [(row["participant_name"], row["name"], int(row["tick"])) for row in inputs if row["kind"] == "press"]
    assert presses[0] == ("'=Ada", "ask_left", slow["tick"])
    assert presses[1][:2] == ("<b>Bob</b>", "ask_right")
    paces = [each for each in client.timeline(run).to_dict("records")[::-1] if each["meta"] == "pace"]
    assert [each["to"] for each in paces[:2]] == ["near-junction", "on-road"]
    assert paces[0]["tick"] == slow["tick"] <= paces[1]["tick"] <= presses[1][2]
    cars = {
        row["id"]: row
        for row in rows_of(
            client.request("GET", f"{path}/export", params={"layer": "cars", "tick": ended["tick"]}).text
        )
    }
    assert [(cars[id]["east"], cars[id]["north"]) for id in ("12", "13")] == [("0", "1"), ("1", "0")]

    replay = client.finished(client.repeat(ended))
    assert (replay["tick"], replay["summary"]["state_hash"]) == (ended["tick"], ended["summary"]["state_hash"])
    bundle = zipfile.ZipFile(io.BytesIO(client.request("GET", f"{path}/bundle.zip").content))
    assert b"--replay inputs.jsonl" in bundle.read("README.txt")
    assert bundle.read("inputs.jsonl") == client.request("GET", f"{path}/inputs.jsonl").content


def refusal(call, *arguments, **body):
    with pytest.raises(ApiError) as raised:
        call(*arguments, **body)
    return raised.value.status, raised.value.message


def test_a_participant_has_one_avatar_a_limited_rate_and_no_other_right_and_the_host_can_end_it(server, plan, host):
    client, run = server.client, server.client.start(plan)
    path = f"/runs/{run['id']}"
    secret = client.share(run).removeprefix(f"{server.url}/play#link=")
    with Client(server.url) as stranger:
        own = {"secret": secret, "token": secrets.token_hex(16)}
        first = stranger.post("/participation/join", **own)
        assert stranger.post("/participation/join", **own) == first
        tokens = [first["token"], *(stranger.post("/participation/join", secret=secret)["token"] for _ in range(2))]

        def seats():
            return [each["participant"] for each in (client.behaviour(run)["status"] or {"seats": []})["seats"]]

        eventually(lambda: seats() == [1, 2] and client.get(path)["state"] == "running")
        with Client(server.url, tokens[0]) as holder:
            assert refusal(holder.get, path)[0] == 401
        assert refusal(stranger.post, "/participation/press", token=secret, button="ask_left")[0] == 404
        assert refusal(stranger.post, "/participation/press", token=tokens[0], button="stop")[0] == 422
        body = {"token": tokens[0], "button": "ask_left"}
        assert any(stranger.http.post("/participation/press", json=body).status_code == 429 for _ in range(300))
        stranger.post("/participation/press", token=tokens[1], button="ask_left")
        assert 'Did you mean "enough"' in refusal(client.send_value, run, "enuogh", True)[1]
        assert "true or false" in refusal(client.send_value, run, "enough", 1)[1]

        with httpx.stream(
            "POST", f"{server.url}/api/v1/participation/view", json={"token": tokens[0]}, timeout=120
        ) as stream:
            data = (json.loads(line[6:]) for line in stream.iter_lines() if line.startswith("data: "))
            assert next(each for each in data if "avatar" in each)["avatar"]["id"] == 12
            client.delete(f"{path}/participants/{client.get(f'{path}/participants')['participants'][0]['id']}")
            assert list(data)[-1] == {"removed": True}
        eventually(lambda: seats() == [3, 2])
        assert refusal(stranger.post, "/participation/press", **body)[0] == 404
        assert refusal(stranger.post, "/participation/join", **own)[0] == 409
        client.delete(f"{path}/link")
        assert refusal(stranger.post, "/participation/join", secret=secret)[0] == 404
    client.set_speed(run, 2.5)
    eventually(lambda: '"kind":"speed"' in client.request("GET", f"{path}/inputs.jsonl").text)

    eventually(lambda: client.get(path)["tick"] > 0)
    host.goto(f"{server.url}{path}/behaviour")
    press(host, "End the run…")
    press(host.get_by_role("dialog"), "End the run")
    ended = client.finished(run)
    assert 0 < ended["tick"] == ended["summary"]["ticks"] < ended["ticks"]
    follow(host, "Details")
    expect(host.get_by_text(ended["summary"]["state_hash"])).to_be_visible()
    assert refusal(client.end, run)[0] == 409
    replay = client.finished(client.repeat(ended))
    assert (replay["tick"], replay["summary"]["state_hash"]) == (ended["tick"], ended["summary"]["state_hash"])
