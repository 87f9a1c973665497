"""A street file and loose walkways, from the upload to a network that is in one piece."""

import shapely
from playwright.sync_api import expect

from tests.deimos.files import features
from tests.deimos.streets import node, osm, way
from tests.harness import write_case
from tests.services.team import FORMS
from tests.websuite.browsing import choose, follow, new_user, press, serious_violations, sign_in

MODEL = """
class Road(Edge):
    speed: float = published(default=14.0, unit="m/s")

class Town(Model):
    roads: NetworkLayer[Road] = published()
"""
WALKWAYS = [[(10, 10), (90, 10)], [(50, 10), (50, 60)], [(70, 10), (70, 40)], [(10, 80), (30, 80)]]


def test_a_layer_is_chosen_and_a_networks_pieces_are_shown_and_mended(server, client, project, page, tmp_path):
    name, home = new_user(server, "modeler"), f"{server.url}/projects/{project}"
    client.add_member(project, name, "edit")
    features(tmp_path, *((shapely.LineString(points), {}) for points in WALKWAYS))
    mapping = '[datasets]\nwalkways = { path = "a.geojson" }\n[layers]\nroads = { from = "walkways" }'
    config = client.upload_simconfig(project, write_case(tmp_path, MODEL, mapping))
    form = {key: config[key] for key in FORMS} | {"name": "Twin"}
    twin = client.post(f"/projects/{project}/simconfigs", **form)

    sign_in(page, f"{home}/deimos", name)
    expect(page.get_by_role("group", name="Pieces of")).to_contain_text("Joined at shared points, they give 2 pieces")
    remedies = page.get_by_role("group", name=f"Remedies for roads in {twin['name']}")
    expect(remedies).to_contain_text("4 pieces and 8 dead ends")
    assert serious_violations(page) == []
    client.put(f"/simconfigs/{twin['id']}", **form | {"mapping": form["mapping"] | {"seed": 7}})  # a colleague's change
    press(remedies, "Join lines at shared points: 2 pieces and 6 dead ends")
    press(remedies, "Keep only the largest piece: 6 of 8 nodes")
    expect(page.get_by_text("The layer roads in Twin keeps only the largest piece.")).to_be_visible()
    mended = client.get(f"/simconfigs/{twin['id']}")["mapping"]
    assert (mended["seed"], *map(mended["layers"]["roads"].get, ("join", "pieces"))) == (7, "vertices", "largest")

    page.goto(f"{home}/shuttle/{config['id']}?layer=roads")
    question, pieces = page.get_by_role("group", name="What should"), page.get_by_role("group", name="Pieces of roads")
    expect(question).to_contain_text("4 pieces and 8 dead ends")
    expect(pieces.get_by_role("application")).to_be_visible()
    assert serious_violations(page) == []
    press(page, "Suggest")
    expect(page.get_by_role("combobox", name="Pieces to keep")).to_have_value("Only the largest")
    expect(page.get_by_role("combobox", name="Lines join")).to_have_value("At shared points")
    press(page, "Undo")
    press(page, "Join lines at shared points: 2 pieces and 6 dead ends")
    expect(pieces).to_contain_text("2 pieces and 6 dead ends")
    press(page, "Keep only the largest piece: 6 of 8 nodes")
    expect(page.get_by_text("Ready to run")).to_be_visible()
    press(page, "Save")
    expect(page.get_by_role("link", name="Next: plan a run")).to_be_visible()
    saved = client.get(f"/simconfigs/{config['id']}")["mapping"]["layers"]["roads"]
    assert (saved["join"], saved["pieces"]) == ("vertices", "largest")

    page.goto(f"{home}/data")
    nodes = node(1, 0, 0), node(2, 1, 0), node(3, 1, 1)
    town = osm(tmp_path, *nodes, way(1, [1, 2], "highway=primary"), way(2, [2, 3], "highway=primary, oneway=yes"))
    page.get_by_label("Files to upload").set_input_files(town)
    press(page, 'Use "drive": streets for cars')
    expect(page.get_by_role("row", name="town.osm")).to_contain_text("Network")
    follow(page, "town.osm")
    expect(page.get_by_role("group", name="Pieces of town.osm")).to_contain_text("One-way edges cut off 1 node.")
    choose(page, "Layer or sheet", "walk")
    press(page, "Apply")
    expect(page.get_by_role("group", name="Pieces of town.osm")).to_contain_text("Every node can be reached")

    press(page, "Use another layer too")
    expect(page.get_by_role("radio", name="walk")).to_be_disabled()
    page.get_by_role("radio", name="drive").check()
    assert serious_violations(page) == []
    press(page, "Add to the project")
    expect(page.get_by_role("group", name="Pieces of town.osm (drive)")).to_contain_text("cut off 1 node.")
    follow(page, "All datasets")
    page.get_by_label("Files to upload").set_input_files(osm(tmp_path, *nodes, way(1, [1, 2, 3], "highway=primary")))
    press(page, "A new version")
    expect(page.get_by_role("row", name="town.osm").filter(has_text="Version 2")).to_have_count(2)
