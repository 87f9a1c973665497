"""What holds on every page, on a project in which every name is markup."""

import re
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from mars.client import Client
from tests.harness import write_case
from tests.websuite.browsing import PASSWORD, fill, follow, new_user, press, serious_violations, settled, sign_in

MARKUP = '<img src=x onerror="alert(1)"><b class=planted>{{7*7}}'
MODEL = """
    class Mouse(Agent):
        weight: float = published(unit="<b class=planted>g", description="<b class=planted>Live")

        def step(self, world: Field) -> None:
            self.weight += world.rain.at(self.x, self.y)

    class Field(Model):
        "<b class=planted>A field"

        rain: TimeSeriesLayer = published()
        mice: AgentLayer[Mouse] = agents()
        cats: float = published(default=1.0)

        def setup(self) -> None:
            print("<b class=planted>printed")

        @indicator(unit="<b class=planted>g")
        def mass(self) -> float:
            "<b class=planted>Mass"
            return self.mice.sum(lambda mouse: mouse.weight)
"""
MAPPING = """
    [datasets]
    traps = { path = "traps.csv", x = "x", y = "y" }
    weather = { path = "weather.csv", time = "day" }
    [layers]
    rain = { from = "weather", value = "mm" }
    mice = { from = "traps", fields = { weight = "`<b class=planted>`" } }
"""
NOTE_FADING_TEXT = """() => {
    window.fadingText = [];
    addEventListener("transitionrun", ({ propertyName, target }) => {
        if (propertyName === "color" && target.textContent) fadingText.push(target.textContent);
    });
}"""
CHANGING = re.compile(r"^(New|Save|Start|Delete|Remove|Upload|Import|Edit|Add|Invite|Suggest|Apply|Setup|Copy|Trial)\b")


@pytest.fixture(scope="module")
def study(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "traps.csv").write_text("x,y,<b class=planted>\n10,10,20\n50,60,25\n80,30,30\n")
    (folder / "weather.csv").write_text("day,mm\n" + "".join(f"2020-01-{day:02},{day}\n" for day in range(1, 13)))
    owner = new_user(server, "model_developer", "admin", name=MARKUP)
    client = Client.sign_in(server.url, owner, PASSWORD)
    project = client.post("/projects", name=MARKUP, description=MARKUP)["id"]
    case = write_case(folder, MODEL, MAPPING)
    model = client.upload_model(project, folder / "model.py", MARKUP)
    config = client.upload_simconfig(project, case, MARKUP, model["id"])
    traps = config["datasets"]["traps"]
    client.put(f"/datasets/{traps}", name=MARKUP, metadata={"description": MARKUP, "source": MARKUP})
    plan = client.create_plan(config)
    run = client.finished(client.start(plan))
    home = f"/projects/{project}"
    inside = [
        *(home + path for path in ("", "/models", "/data", "/scenarios", "/deimos", "/shuttle", "/plans", "/settings")),
        f"{home}/models/{model['id']}",
        f"{home}/data/{traps}",
        f"{home}/scenarios/{config['scenario_id']}",
        f"{home}/shuttle/{config['id']}?layer=mice",
        f"{home}/plans/{plan['id']}",
        *(f"/runs/{run['id']}{tab}" for tab in ("", "/search", "/activity", "/details")),
    ]
    return SimpleNamespace(owner=owner, client=client, id=project, home=home, config=config, inside=inside)


def test_every_page_opens_by_its_address_shows_markup_as_text_and_satisfies_axe(page, server, study):
    elsewhere = []
    page.on("request", lambda sent: sent.url.startswith((server.url, "data:", "blob:")) or elsewhere.append(sent.url))
    page.goto(server.url)
    settled(page)
    faults = serious_violations(page)
    sign_in(page, server.url, study.owner)
    outside = ["/", "/catalogue", "/account", *(f"/admin/{tab}" for tab in ("users", "workers", "storage", "audit"))]
    for path in outside + study.inside:
        page.emulate_media(color_scheme="light", reduced_motion="reduce")
        page.set_viewport_size({"width": 1280, "height": 800})
        page.goto(server.url + path)
        settled(page)
        expect(page.locator("body")).to_contain_text(MARKUP)
        assert page.locator(".planted, img[src=x]").count() == 0, path
        faults += [f"{path}, light: {fault}" for fault in serious_violations(page)]
        page.evaluate(NOTE_FADING_TEXT)
        page.emulate_media(color_scheme="dark")
        page.set_viewport_size({"width": 768, "height": 1024})
        expect(page.locator("html")).to_have_attribute("data-mantine-color-scheme", "dark")
        page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth", timeout=20_000)
        faults += [f"{path}, dark: {fault}" for fault in serious_violations(page)]
        faults += [f"{path}: {text} fades, and has no contrast meanwhile" for text in page.evaluate("fadingText")]
    assert faults == []
    assert elsewhere == []


def test_a_viewer_sees_every_page_and_is_offered_no_change(page, server, study):
    viewer = new_user(server, "model_developer")
    study.client.add_member(study.id, viewer, "view")
    sign_in(page, server.url, viewer)
    expect(page.get_by_role("link", name="Admin")).to_have_count(0)
    for path in study.inside:
        page.goto(server.url + path)
        settled(page)
        expect(page.get_by_text("View only")).to_be_visible()
        offered = page.get_by_role("button", name=CHANGING).or_(page.get_by_role("link", name=CHANGING))
        assert offered.all_inner_texts() == [], path
        inputs = page.locator("input[type=file], form input:enabled:visible, .panes input:enabled:visible")
        assert inputs.count() == 0 or path.endswith("/search"), path
    press(page, "More actions")
    expect(page.get_by_role("menuitem")).to_have_text(["Open its plan"])


def test_a_refused_form_keeps_its_input_and_deleting_asks_first_all_by_keyboard(browser, server, study):
    page = browser.new_page()  # not the fixture's: a refusal is an error in the console
    spare = study.client.post("/projects", name="Spare")["id"]
    sign_in(page, f"{server.url}/projects/{spare}/settings", study.owner)
    page.get_by_role("button", name="Add a member").press("Enter")
    name = page.get_by_role("combobox", name="Name")
    expect(name).to_be_focused()
    page.keyboard.type("Nobody")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("Nobody")
    expect(name).to_have_value("Nobody")
    assert serious_violations(page) == []
    page.keyboard.press("Escape")  # the suggestions
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_have_count(0)
    expect(page.get_by_role("button", name="Add a member")).to_be_focused()

    page.get_by_role("button", name="Delete", exact=True).press("Enter")
    expect(page.get_by_role("button", name="Keep it")).to_be_focused()
    assert study.client.get(f"/projects/{spare}")["name"] == "Spare"
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Projects")).to_be_visible()
    assert spare not in [project["id"] for project in study.client.items("/projects")]
    page.close()


def test_a_boundary_is_drawn_and_leaving_it_unsaved_asks_first(page, server, study):
    sign_in(page, f"{server.url}{study.home}/scenarios/new", study.owner)
    fill(page, "Name", "Drawn")
    fill(page, "Cell size", "1")
    page.get_by_text("Drawn", exact=True).click()
    for x, y in ((300, 100), (500, 100), (500, 200), (300, 200)):
        page.get_by_role("application").click(position={"x": x, "y": y})
    expect(page.get_by_text("Cells inside")).to_be_visible()
    follow(page, "Data")
    press(page, "Stay")
    press(page, "Save the scenario")
    expect(page.get_by_role("link", name="Drawn")).to_be_visible()
    corners = study.client.items(f"{study.home}/scenarios")[-1]["definition"]["polygon"]
    (west, north), _, (east, south), _ = corners
    assert (east - west) / (north - south) == pytest.approx(2, rel=0.02)


def test_an_expression_is_checked_and_completed_as_it_is_typed(page, server, study):
    sign_in(page, f"{server.url}{study.home}/shuttle/{study.config['id']}", study.owner)
    press(page, "mice.weight")
    weight = page.get_by_role("combobox", name="weight")
    expect(weight).to_be_focused()
    weight.fill("wieght")
    expect(weight).to_have_attribute("aria-invalid", "true")
    weight.fill("2 * sq")
    page.get_by_role("option", name="sqrt").click()
    press(page.get_by_role("group", name="traps"), "<b class=planted>")
    page.keyboard.type(")")
    expect(weight).to_have_value("2 * sqrt(`<b class=planted>`)")
    expect(page.get_by_role("group", name="Preview").get_by_role("row").nth(2)).to_have_text(re.compile("50.*60.*10$"))


def test_node_configs_that_differ_only_in_their_cores_can_be_told_apart(page, server, study):
    for resources in ({"cpus": 1}, {"ranks": 2, "cpus": 8}, {"ranks": 4, "nodes": 2, "cpus": 6}):
        study.client.post(f"{study.home}/node-configs", name="Cores", resources=resources)
    sign_in(page, f"{server.url}{study.home}/plans", study.owner)
    for text in (
        "1 process with 1 core",
        "2 processes with 8 cores in all",
        "4 processes on 2 nodes with 6 cores each",
    ):
        expect(page.get_by_role("cell", name=text, exact=True)).to_be_visible()
