"""Datasets as backgrounds: where they are drawn, who may see them, and where the choice is kept."""

import io
import re

import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image
from playwright.sync_api import expect
from pyproj import Transformer

from deimos.options import ReadOptions
from deimos.sources import Source
from life_engine.base.scenario import Grid
from mars.client import Client
from services.maps.pictures import picture_of
from tests.harness import eventually
from tests.maps.conftest import LAKE, write_raster
from tests.maps.worlds import (
    ICELAND,
    canvas_pixels,
    colour_at,
    off_the_outline,
    open_replay,
    places_of,
    share_in_place,
    unpacked,
)
from tests.websuite.browsing import choose, serious_violations

CRS, BOUNDS = ICELAND
TO_DEGREES = Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)
LONGITUDES, LATITUDES = TO_DEGREES.transform(*places_of((500, 600), BOUNDS, filled=1))


def in_rasters(longitudes, latitudes, margin=0.05):
    return shapely.contains_xy(shapely.box(-26, 62, -12, 68).buffer(-margin), longitudes, latitudes)


def drawn(client, iceland, dataset, **query):
    path = f"/runs/{iceland.run['id']}/backgrounds/{dataset}"
    header, png = unpacked(client.request("GET", path, params={"box": BOUNDS, "side": 600, **query}).content)
    return header, np.asarray(Image.open(io.BytesIO(png)), int)


def refusal(client, path, **query):
    answer = client.http.get(path, params=query)
    return answer.status_code, answer.json()["message"]


def test_datasets_with_positions_are_offered_with_their_credit(client, iceland):
    listed = client.get(f"/runs/{iceland.run['id']}/backgrounds")["items"]
    assert [(each["id"], each["is_raster"], each["credit"], each["overlaps"]) for each in listed] == [
        (iceland.photo, True, "Generated <b>for a test</b>, CC0", True),
        (iceland.warmth, True, "", True),
        (iceland.waters, False, "", True),
    ]


def test_a_photograph_keeps_its_colours_and_lands_where_pyproj_says(client, iceland):
    header, pixels = drawn(client, iceland, iceland.photo)
    assert (header["bounds"], header["ramp"]) == (list(BOUNDS), None)
    among = in_rasters(LONGITUDES, LATITUDES)
    assert share_in_place(pixels[..., :3], colour_at(LONGITUDES, LATITUDES), margin=2, among=among) == 1
    assert set(pixels[among, 3]) == {255}
    assert set(pixels[~in_rasters(LONGITUDES, LATITUDES, -0.05), 3]) == {0}


def test_a_raster_has_the_same_colours_in_every_view(client, iceland):
    header, pixels = drawn(client, iceland, iceland.warmth)
    ramp, among = header["ramp"], in_rasters(LONGITUDES, LATITUDES)
    low, high = (list(bytes.fromhex(ramp["colours"][at][1:])) for at in (0, -1))
    assert (ramp["low"], ramp["high"]) == (-10, 10)
    assert (pixels[..., :3] == np.where((LATITUDES > 65)[..., None], high, low))[among].all()
    x, y = TO_DEGREES.transform(-19, 66, direction="INVERSE")
    assert (drawn(client, iceland, iceland.warmth, box=[x, y, x + 9, y + 9], side=4)[1][..., :3] == high).all()


def test_points_lines_and_polygons_with_holes_land_where_pyproj_says(client, iceland):
    opacity = drawn(client, iceland, iceland.waters)[1][..., 3]
    places = shapely.points(LONGITUDES * 0.43, LATITUDES)  # so that both count about alike on the ground
    lake = shapely.transform(LAKE, lambda xy: xy * (0.43, 1))
    to_line = shapely.distance(places, shapely.LineString([(-23 * 0.43, 63.8), (-15 * 0.43, 63.8)]))
    to_point, to_shore = (
        shapely.distance(places, shapely.Point(-16 * 0.43, 65)),
        shapely.distance(places, lake.boundary),
    )
    pixel = 1 / 111  # in degrees of latitude
    assert opacity[to_point < 1.5 * pixel].min() == 255
    assert opacity[(to_line < 0.3 * pixel) | (to_shore < 0.3 * pixel)].min() > 60
    is_clear = (to_point > 5 * pixel) & (np.minimum(to_line, to_shore) > 2.5 * pixel)
    assert np.array_equal(opacity[is_clear] > 0, shapely.contains(lake, places)[is_clear])


def test_palettes_and_images_of_16_bits_are_drawn_with_no_run(tmp_path):
    def picture(path, **options):
        source = Source(path, ReadOptions(**options))
        return picture_of(source, tmp_path / "store", Grid(-26, 62, -12, 68, 2), "EPSG:4326")

    classes = np.tile(np.arange(7, dtype="u1") % 3, (1, 3, 1))
    with rasterio.open(scan := write_raster(tmp_path / "scan.tif", classes, nodata=0), "r+") as file:
        file.write_colormap(1, {0: (0, 0, 0), 1: (200, 10, 30), 2: (5, 90, 250)})
    assert picture(scan).pixels[0, :3].tolist() == [[0, 0, 0, 0], [200, 10, 30, 255], [5, 90, 250, 255]]
    bands = np.array([1000, 3000, 2000], "u2")[:, None, None] * np.ones((3, 7), "u2")
    satellite = write_raster(tmp_path / "satellite.tif", bands, photometric="RGB")
    assert picture(satellite).pixels[1, 1].tolist() == [0, 255, 127, 255]
    assert picture(satellite, band=2).ramp.high == 3000


@pytest.mark.parametrize(
    ("dataset", "query", "cause"),
    [
        ("prices", {"box": BOUNDS}, "has no positions"),
        ("photo", {"box": [5, 0, 1, 1]}, "each maximum must lie above its minimum"),
        ("photo", {"box": BOUNDS, "side": 5000}, "2048"),
    ],
)
def test_bad_requests_are_refused_with_their_cause(client, iceland, dataset, query, cause):
    status, message = refusal(client, f"/runs/{iceland.run['id']}/backgrounds/{getattr(iceland, dataset)}", **query)
    assert status == 422
    assert cause in message


def test_another_projects_dataset_is_drawn_only_while_it_is_shared(server, client, iceland, project):
    lent = client.upload_dataset(project, iceland.folder / "warmth.tif", name="A secret")["id"]
    link = client.post("/invitations", roles=["modeler"], project_id=iceland.project, right="view")["link"]
    path = f"/runs/{iceland.run['id']}/backgrounds"
    with Client(server.url) as viewer:
        viewer.post("/invitations/accept", secret=link.split("=")[1], name="Map viewer", password="seven grey geese")
        viewer.http.headers["X-Requested-With"] = "test"
        assert drawn(viewer, iceland, iceland.warmth)[0]["name"] == "warmth"
        for shared in (True, False):
            client.request("PUT", f"/datasets/{lent}", json={"shared": shared})
            for person in (viewer, client):
                answer = person.http.get(f"{path}/{lent}", params={"box": BOUNDS, "side": 8})
                assert (answer.status_code, b"A secret" in answer.content) == (200 if shared else 422, shared)


def test_the_choice_is_kept_in_the_address_and_nothing_comes_from_elsewhere(page, server, iceland):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    open_replay(page, server, iceland.run, {})
    choose(page, "Background datasets", "photo")
    page.wait_for_url(re.compile(iceland.photo))
    page.reload()
    expect(page.get_by_text("photo: Generated <b>for a test</b>, CC0")).to_be_visible()
    expect(page.get_by_label("Base map")).to_have_count(0)

    def share():
        places = places_of((pixels := canvas_pixels(page)).shape, BOUNDS)
        among = in_rasters(*(degrees := TO_DEGREES.transform(*places)), 0.1) & off_the_outline(*places)
        return share_in_place(pixels, colour_at(*degrees), margin=3, among=among)

    eventually(lambda: share() > 0.999, 30)  # three agents lie on it

    scene = page.locator(".scene").bounding_box()
    page.mouse.move(scene["x"] + scene["width"] / 2, scene["y"] + scene["height"] / 2)
    expect(page.locator(".pointed")).to_contain_text("° W")
    north, west = map(float, re.findall(r"([\d.]+)°", page.locator(".pointed").inner_text()))
    assert (-west, north) == pytest.approx(TO_DEGREES.transform(3_000_000, 4_950_000), abs=0.04)
    assert serious_violations(page) == []

    answer = page.goto(f"{server.url}/projects/{iceland.project}/data/{iceland.waters}")
    expect(page.locator(".pointed")).to_contain_text("° W")
    assert "img-src 'self' data: blob:;" in answer.headers["content-security-policy"]
    assert [url for url in asked if not url.startswith((f"{server.url}/", "data:", "blob:"))] == []
