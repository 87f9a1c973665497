"""Links and polygons through the real server, the Python client and Chromium."""

import json
import re
from pathlib import Path

import fiona
import networkx as nx
import pytest
import shapely
from playwright.sync_api import expect

from mars.client import ApiError
from tests.harness import eventually, write_case
from tests.results.test_browser import assert_accessible, plotted, share_of_colour

MODEL = """
    class Person(Agent):
        ill: bool = False

        def step(self, world: Town) -> None:
            self.ill = self.id == 0 or world.friends.neighbours(self).any(lambda friend: friend.ill)

    class Friendship(Link[Person, Person]):
        trust: float = published(default=0.5)

    class District(PolygonAgent):
        rich: bool = published()

    class Town(Model):
        people: AgentLayer[Person] = agents()
        districts: AgentLayer[District] = agents()
        friends: LinkLayer[Friendship] = links()
"""
MAPPING = """
    [datasets]
    districts = { path = "districts.geojson" }

    [layers]
    people = { count = 40 }
    districts = { from = "districts", fields = { rich = "rich" } }
    friends = { generator = "preferential_attachment", neighbours = 2, fields = { trust = "uniform(0, 1)" } }
"""
DISTRICTS = [shapely.box(0, 0, 50, 100), shapely.box(50, 0, 100, 100) - shapely.box(60, 30, 90, 70)]


@pytest.fixture(scope="module")
def town(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    features = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": {"rich": bool(number)}}
        for number, shape in enumerate(DISTRICTS)
    ]
    (folder / "districts.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return server.client.run(write_case(folder, MODEL, MAPPING), "A town")


def test_the_client_exports_links_and_polygons(client, town, tmp_path):
    links = client.links(town, "friends", first_tick=9)
    assert (town["summary"]["links"], list(links.tick)) == ({"friends": 76}, [9] * 76 + [10] * 76)
    graph = nx.read_graphml(client.export(town, tmp_path / "friends.graphml", "friends", tick=2), int)
    assert graph.adj == nx.from_pandas_edgelist(links, "tail", "head", "trust").adj
    assert {id for id, ill in graph.nodes(data="ill") if ill} == {0, *graph[0]}
    with fiona.open(client.export(town, tmp_path / "districts.gpkg", "districts")) as file:
        assert all(shapely.equals([shapely.geometry.shape(each.geometry) for each in file], DISTRICTS))
    (estimate,) = client.get(f"/plans/{town['plan_id']}/estimate")["links"]
    assert (estimate["links"], estimate["stored_ticks"]) == (76, 11)
    for name, selection, message in [
        ("a.graphml", {"layer": "friends", "first_tick": 0}, "GraphML holds one tick, and 11 are chosen"),
        ("a.graphml", {"layer": "people"}, "Choose one of: friends"),
        ("a.gpkg", {"layer": "friends"}, "Export it as CSV, Parquet or GraphML"),
        ("a.csv", {"layer": "friends", "fields": ["trst"]}, 'Did you mean "trust"'),
    ]:
        with pytest.raises(ApiError, match=message):
            client.export(town, tmp_path / name, **selection)


def painted(drawing):
    """For each pixel of the canvas, whether a node or a link covers it."""
    return drawing.evaluate(
        """(canvas) => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height)
            .data.filter((_, at) => at % 4 === 3).map((alpha) => alpha > 0).join("")"""
    )


def test_the_dashboard_and_the_map_show_links_and_polygons(page, server, town):
    token = server.client.http.headers["Authorization"].removeprefix("Bearer ")
    page.context.add_cookies([{"name": "mars_session", "value": token, "url": server.url}])
    page.emulate_media(reduced_motion="reduce")
    graph = nx.from_pandas_edgelist(server.client.links(town, "friends"), "tail", "head")
    page.goto(f"{server.url}/runs/{town['id']}?at=1")
    panel, drawing = page.get_by_role("region", name="Network of friends"), page.get_by_label("Drawing of friends")
    expect(panel).to_contain_text("Agents40Links76Mean degree3.8Pieces1Largest piece40")
    assert plotted(page, "Degree distribution of friends")[0]["y"] == list(filter(None, nx.degree_histogram(graph)))
    expect(drawing).to_have_attribute("aria-busy", "false")
    before = painted(drawing), drawing.screenshot()
    page.get_by_role("slider", name="Time shown").press("ArrowRight")
    expect(panel).to_contain_text("3 Jan 2020")
    expect(drawing).to_have_attribute("aria-busy", "false")
    assert (painted(drawing) == before[0], drawing.screenshot() == before[1]) == (True, False)  # only colours change
    panel.get_by_label("Log axes").check()
    degrees = panel.get_by_role("img", name="Degree distribution")
    eventually(lambda: degrees.evaluate("(plot) => plot.layout.yaxis.type") == "log")
    expect(page.get_by_text("Friends: 76 links")).to_be_visible()
    page.get_by_role("checkbox", name="Links").uncheck()
    expect(page.get_by_text("Friends: 76 links")).to_be_hidden()
    assert_accessible(page)
    page.get_by_role("button", name="Download").click()
    with page.expect_download() as download:
        page.get_by_role("menuitem", name="Friends with their agents").click()
    assert download.value.suggested_filename.endswith("friends-tick-10.graphml")
    assert nx.utils.edges_equal(nx.read_graphml(Path(download.value.path()), int).edges, graph.edges)

    page.get_by_role("link", name="3D view").click()
    page.get_by_text("2D", exact=True).click()
    page.get_by_role("group", name="Friends").get_by_label("Colour by").select_option("trust")
    expect(page.locator(".scene").get_by_text("Trust")).to_be_visible()
    for layer, legend in [("People", "40 people"), ("Friends", "76 links")]:
        page.get_by_role("checkbox", name=layer).uncheck()
        expect(page.get_by_text(legend)).to_be_hidden()
    scene = page.locator(".scene").bounding_box()
    scale = 0.95 * 2**-0.1 * min(scene["width"], scene["height"]) / 100  # at the first zoom
    poor = DISTRICTS[0].area * scale**2 / (scene["width"] * scene["height"])
    eventually(lambda: 0.9 * poor < share_of_colour(page, (214, 110, 64)) < 1.1 * poor)
    for (x, y), address in [((95, 5), "agent=districts%3A1"), ((75, 50), "^(?!.*agent=)"), ((5, 95), "districts%3A0")]:
        place = {"x": scene["width"] / 2 + (x - 50) * scale, "y": scene["height"] / 2 - (y - 50) * scale}
        page.locator(".scene").click(position=place)
        page.wait_for_url(re.compile(address))
    expect(page.get_by_role("region", name="Districts, agent 0")).to_be_visible()
