"""Two people edit the same things, and neither loses work."""

from playwright.sync_api import expect

from tests.deimos.files import written
from tests.services.route_table import DEFINITION
from tests.websuite.browsing import choose, fill, follow, press, saved, serious_violations, write_code

SCRIPT = "; first\n(defmetascenario quiet ()\n  (going))\n; last\n"


def expression(page, name):
    return page.get_by_role("combobox", name=name, exact=True)


def settle(page, author, shown, side):
    dialog = page.get_by_role("dialog", name=f"{author} changed the same things")
    for text in shown:
        expect(dialog).to_contain_text(text)
    dialog.get_by_role("radio", name=side).check()
    saved(page, "Save with these choices")


def test_shuttle_merges_asks_and_keeps_a_history(office):
    ann, bob, config = office.ann, office.bob, office.simconfig("Shared work")

    def stored():
        return office.client.get(f"/simconfigs/{config}")

    office.both_open(f"{office.path}/shuttle/{config}?layer=walkers")
    expression(bob, "speed").fill("v * 2")
    press(ann, "Setup")
    fill(ann, "Seed", "5")
    expect(ann.get_by_role("checkbox", name="Portable")).not_to_be_checked()
    ann.get_by_role("checkbox", name="Portable").check()
    press(ann, "Apply")
    saved(ann)
    saved(bob)
    expect(bob.get_by_text("together with changes that someone else made")).to_be_visible()
    expect(bob.get_by_text("seed 5")).to_be_visible()
    assert (stored()["mapping"]["seed"], stored()["mapping"]["layers"]["walkers"]["fields"]) == (5, {"speed": "v * 2"})
    assert stored()["mapping"]["portable"]

    expression(ann, "speed").fill("v * 3")
    press(ann, "Save")
    expect(ann.get_by_role("radiogroup", name="Layer “walkers”, field “speed”")).to_be_visible()
    assert serious_violations(ann) == []
    press(ann, "Back to editing")
    expect(expression(ann, "speed")).to_have_value("v * 3")
    press(ann, "Save")
    settle(ann, office.names["Bob"], ["v * 3", "v * 2"], "Yours")

    expression(bob, "speed").fill("v * 4")
    press(bob, "Save")
    press(bob, "Save mine as a copy")
    expect(bob.get_by_role("heading", name="Shared work (copy)")).to_be_visible()
    expect(expression(bob, "speed")).to_have_value("v * 4")
    assert stored()["mapping"]["layers"]["walkers"]["fields"] == {"speed": "v * 3"}

    press(ann, "History")
    bobs = ann.get_by_role("region", name="Revision 3")
    expect(bobs).to_contain_text(office.names["Bob"])
    expect(bobs.get_by_role("cell")).to_have_text(["Layer “walkers”, field “speed”", "v", "v * 2"])
    assert serious_violations(ann) == []
    press(bobs, "Restore")
    expect(expression(ann, "speed")).to_have_value("v * 2")


def test_no_edit_is_lost_to_a_typing_error_a_move_or_a_deletion(office, tmp_path):
    bob, client = office.bob, office.client
    table = "x,y,v\n5,5,1\n"
    first = client.upload_dataset(office.project, written(tmp_path, "moving.csv", table), {"x": "x", "y": "y"})
    mapping = office.config["mapping"] | {"parameters": {"pace": 3}}
    config = office.simconfig("Fragile", datasets=office.config["datasets"] | {"herds": first["id"]}, mapping=mapping)
    bob.goto(f"{office.home}/shuttle/{config}?layer=-parameters")
    press(bob, "Options for herds")
    bob.get_by_role("menuitem", name="How it is read here").click()
    choose(bob, "Date format", "Month, day, year")
    press(bob, "Apply")
    expect(bob.get_by_role("dialog")).to_have_count(0)
    expect(bob.get_by_text("It is read with other options here.")).to_be_visible()
    fill(bob, "pace", "x3")
    press(bob, "Save")
    expect(bob.get_by_role("alert").filter(has_text="Nothing was saved")).to_contain_text("“pace” is “x3”")
    second = client.upload_version(first, written(tmp_path, "moving.csv", table + "6,6,2\n"), move=True)["id"]
    fill(bob, "pace", "4")
    saved(bob)
    stored = client.get(f"/simconfigs/{config}")
    assert (stored["datasets"]["herds"], stored["options"][second]["date_order"]) == (second, "mdy")

    fill(bob, "pace", "5")
    client.delete(f"/simconfigs/{config}")
    press(bob, "Save")
    expect(bob.get_by_role("heading", name="Fragile (copy)")).to_be_visible()
    expect(bob.get_by_role("textbox", name="pace")).to_have_value("5")


def test_a_save_that_comes_between_reading_and_writing_is_kept_too(office):
    bob, config = office.bob, office.simconfig("Raced")
    path, form = f"/simconfigs/{config}", {key: office.config[key] for key in ("model_id", "scenario_id", "datasets")}

    raced = []

    def save_first(route):
        if route.request.method == "PUT":
            if not raced:
                office.client.request("PUT", path, json=form | {"name": "Won", "mapping": office.config["mapping"]})
            raced.append(route)
        route.continue_()

    bob.goto(f"{office.home}/shuttle/{config}?layer=walkers")
    expression(bob, "speed").fill("v + 1")
    bob.route(f"**/api/v1{path}", save_first)
    saved(bob)
    bob.unroute_all()
    after = office.client.get(path)
    assert (len(raced), after["name"], after["mapping"]["layers"]["walkers"]["fields"]) == (
        2,
        "Won",
        {"speed": "v + 1"},
    )


def test_scripts_merge_by_line_and_leave_the_name_and_seed_alone(office):
    ann, bob = office.ann, office.bob
    mapping = office.config["mapping"] | {"behaviour": {"scripts": [{"name": "quiet.q", "text": SCRIPT}]}}
    config = office.simconfig("Scripted", mapping=mapping)
    office.both_open(f"{office.path}/shuttle/{config}/scripts")
    write_code(ann, "quiet.q", SCRIPT.replace("first", "by Ann"))
    write_code(bob, "quiet.q", SCRIPT.replace("last", "by Bob"))
    form = {key: office.config[key] for key in ("model_id", "scenario_id", "datasets")}
    office.client.request(
        "PUT", f"/simconfigs/{config}", json=form | {"name": "Renamed", "mapping": mapping | {"seed": 9}}
    )
    saved(ann)
    saved(bob)
    expect(bob.get_by_role("textbox", name="quiet.q")).to_contain_text("by Ann")
    after = office.client.get(f"/simconfigs/{config}")
    assert (after["name"], after["mapping"]["seed"]) == ("Renamed", 9)
    assert after["mapping"]["behaviour"]["scripts"][0]["text"] == SCRIPT.replace("first", "by Ann").replace(
        "last", "by Bob"
    )


def test_scenarios_merge_read_thousands_and_own_up_to_an_error(office):
    ann, bob = office.ann, office.bob
    wide = DEFINITION | {"bounds": [0, 0, 9000, 9000]}
    scenario = office.client.post(f"{office.path}/scenarios", name="Wide", definition=wide)["id"]
    office.both_open(f"{office.path}/scenarios/{scenario}")
    fill(bob, "End", "2020-02-01")
    cell_size = ann.get_by_role("textbox", name="Cell size")
    cell_size.clear()
    cell_size.press_sequentially("1,000")
    saved(ann, "Save the scenario")
    saved(bob, "Save the scenario")
    definition = office.client.get(f"/scenarios/{scenario}")["definition"]
    assert (definition["cell_size"], definition["end"]) == (1000, "2020-02-01T00:00:00")

    ann.goto(f"{office.home}/scenarios/{scenario}")
    fill(ann, "Cell size", "0,001")
    press(ann, "Save the scenario")
    expect(ann.get_by_role("status").filter(has_text="stored, with a warning")).to_contain_text("Choose larger cells")
    expect(ann.get_by_role("row", name="Wide")).to_contain_text("Choose larger cells")

    points = wide | {"bounds": None, "boundary": office.config["datasets"]["herds"]}
    broken = office.client.post(f"{office.path}/scenarios", name="No area", definition=points)["id"]
    bob.goto(f"{office.home}/scenarios/{broken}")
    fill(bob, "Name", "Still no area")
    press(bob, "Save the scenario")
    expect(bob.get_by_text("is stored, but has an error")).to_be_visible()
    expect(bob.get_by_text("Stored with an error")).to_be_visible()
    expect(bob.get_by_text("The scenario is saved.")).to_have_count(0)
    follow(bob, "Scenarios")
    expect(bob.get_by_role("row", name="Still no area")).to_contain_text("cannot be a boundary")


def test_panels_that_two_people_add_to_one_dashboard_are_both_kept(office):
    ann, bob, client = office.ann, office.bob, office.client
    plan = client.create_plan(office.config)
    office.both_open(f"/runs/{client.finished(client.start(plan))['id']}")
    usual = None
    for page in (ann, bob):
        press(page, "Add a panel")
        usual = page.locator(".panels > *").count()
    for page, title in ((ann, "By Ann"), (bob, "By Bob")):
        fill(page, "Title", title)
        saved(page)
    titles = [panel["title"] for panel in client.get(f"/plans/{plan['id']}/dashboard")["panels"]]
    assert titles[usual:] == ["By Ann", "By Bob"]

    press(ann, "Reset")
    press(ann.get_by_role("dialog"), "Reset")
    expect(ann.get_by_text("Someone has changed the dashboard meanwhile")).to_be_visible()
    assert len(client.get(f"/plans/{plan['id']}/dashboard")["panels"]) == usual + 2


def test_undo_takes_back_only_the_suggestions(office):
    ann, config = office.ann, office.simconfig("Suggested", datasets={}, mapping={})
    ann.goto(f"{office.home}/shuttle/{config}?layer=walkers")
    press(ann, "Suggest")
    expect(ann.get_by_role("status").filter(has_text="Filled in for you")).to_contain_text("hills ← hills")
    choose(ann, "Comes from", "A number of agents")
    expression(ann, "speed").fill("7")
    press(ann, "Undo")
    saved(ann)
    after = office.client.get(f"/simconfigs/{config}")
    assert (after["datasets"], list(after["mapping"]["layers"])) == ({}, ["walkers"])
    assert after["mapping"]["layers"]["walkers"]["fields"] == {"speed": "7"}


def test_a_double_click_makes_one_thing(office):
    ann, client = office.ann, office.client
    office.simconfig("Once")
    ann.goto(f"{office.home}/shuttle")
    ann.get_by_role("button", name="Copy Once", exact=True).dblclick(delay=150)
    expect(ann.get_by_role("link", name="Once (copy)").first).to_be_visible()
    ann.goto(f"{office.home}/scenarios/new")
    fill(ann, "Name", "Only one")
    ann.get_by_text("Rectangle", exact=True).click()
    ann.get_by_role("button", name="Save the scenario").dblclick()
    expect(ann.get_by_role("link", name="Only one").first).to_be_visible()
    names = [each["name"] for kind in ("simconfigs", "scenarios") for each in client.items(f"{office.path}/{kind}")]
    assert (names.count("Once (copy)"), names.count("Only one")) == (1, 1)
