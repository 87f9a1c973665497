"""Links from a table and from generators, and agents with polygons: from SHUTTLE's forms to what is saved."""

import networkx as nx
import shapely
from playwright.sync_api import expect

from tests.deimos.files import features, written
from tests.harness import write_case
from tests.websuite.browsing import choose, fill, follow, new_user, press, saved, serious_violations, sign_in

MODEL = """
class Person(Agent):
    pass

class Ward(PolygonAgent):
    pass

class Friendship(Link[Person, Person]):
    trust: float = published(default=0.5)

class Village(Model):
    people: AgentLayer[Person] = agents()
    wards: AgentLayer[Ward] = agents()
    friends: LinkLayer[Friendship] = links()
"""
MAPPING = """
[datasets]
residents = { path = "residents.csv" }
ties = { path = "ties.csv" }
zones = { path = "a.geojson" }
[layers]
people = { from = "residents", key = "name" }
"""


def test_links_and_polygons_are_mapped_by_clicking(server, client, project, page, tmp_path):
    client.add_member(project, name := new_user(server, "modeler"), "edit")
    written(tmp_path, "residents.csv", "name,home\nann,1\nbo,1\ncy,1\ndi,2\ned,2\nflo,3\n")
    written(tmp_path, "ties.csv", "who,whom,liking\nann,bo,0.25\ncy,zed,1\ndi,ann,0.75\n")
    features(tmp_path, *((shapely.box(x, 0, x + 50, 100), {"n": x}) for x in (0, 50)))
    config = client.upload_simconfig(project, write_case(tmp_path, MODEL, MAPPING))
    sign_in(page, f"{server.url}/projects/{project}/shuttle/{config['id']}?layer=friends", name)
    preview = page.get_by_role("group", name="Preview")

    choose(page, "Comes from", "ties")
    press(page.get_by_role("group", name="ties"), "who")
    page.get_by_role("combobox", name="To", exact=True).click()
    press(page.get_by_role("group", name="ties"), "whom")
    expect(page.get_by_text('row 3: "zed" names no agent of "people". This holds for 1 of 3 rows')).to_be_visible()
    assert serious_violations(page) == []
    press(page, "Leave these rows out")
    expect(preview).to_contain_text("2 links, with a mean degree of 0.6667")

    choose(page, "Comes from", "A small world")
    fill(page, "Neighbours", "3")
    expect(page.get_by_text("give an even number, not 3")).to_be_visible()
    fill(page, "Neighbours", "2")
    page.get_by_role("combobox", name="trust").fill("uniform(0, 1)")
    expect(preview).to_contain_text("6 links, with a mean degree of 2")
    expect(preview.get_by_role("columnheader")).to_have_text(["tail", "head", "trust"])
    assert serious_violations(page) == []

    choose(page, "Comes from", "Everyone in a household")
    press(page.get_by_role("group", name="residents"), "home")
    expect(preview).to_contain_text("4 links")

    page.get_by_role("button", name="wards polygons").click()
    expect(page.get_by_role("group", name="residents")).to_contain_text("wards needs polygons.")
    page.get_by_role("combobox", name="Comes from").click()
    expect(page.get_by_role("option")).to_have_text(["zones"])
    page.get_by_role("option").click()
    expect(preview).to_contain_text("2 agents")
    page.get_by_text("More options").click()
    expect(page.locator("details label")).to_have_text(["Only rows where", "Key"])
    saved(page)
    friends = client.get(f"/simconfigs/{config['id']}")["mapping"]["layers"]["friends"]
    assert {setting: value for setting, value in friends.items() if value and setting != "in_space"} == {
        "generator": "households",
        "group_by": "home",
        "fields": {"trust": "uniform(0, 1)"},
    }

    club = nx.relabel_nodes(nx.karate_club_graph(), "member {}".format)
    nx.write_graphml(club, tmp_path / "club.graphml")
    follow(page.get_by_role("navigation", name="Steps"), "Data")
    page.get_by_label("Files to upload").set_input_files(tmp_path / "club.graphml")
    page.get_by_role("button", name='Use "edges"').click()
    expect(page.get_by_role("row", name="club.graphml")).to_contain_text("Network")
    follow(page, "club.graphml")
    press(page, "Use another layer too")
    page.get_by_role("radio", name="nodes").check()
    press(page, "Add to the project")
    expect(page.get_by_role("heading", name="club.graphml (nodes)")).to_be_visible()
    page.goto(f"{server.url}/projects/{project}/shuttle/{config['id']}?layer=people")
    press(page, "Clear")
    choose(page, "Comes from", "club_graphml_nodes")
    expect(preview).to_contain_text(f"{len(club)} agents")
    page.get_by_role("button", name="friends links").click()
    page.get_by_role("group", name="club", exact=True).get_by_role("button").first.click()
    expect(preview).to_contain_text(f"{club.number_of_edges()} links")
    expect(page.get_by_text("Ready to run")).to_be_visible()
    saved(page)
