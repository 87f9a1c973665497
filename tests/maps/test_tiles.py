"""An admin's tiles. A tile server on loopback paints a pattern of degrees, and pyproj says where that belongs."""

import base64
import functools
import io
import math
import os
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
from affine import Affine
from PIL import Image
from playwright.sync_api import expect
from pydantic import ValidationError
from pyproj import Transformer

from services.maps.georeference import georeference
from services.settings import Settings
from tests.harness import Served, eventually
from tests.maps.worlds import (
    ICELAND,
    canvas_pixels,
    colour_at,
    iceland_run,
    is_colour,
    off_the_outline,
    open_replay,
    pixels_of,
    places_of,
    share_in_place,
    sign_in,
)

CREDIT = "© Generated <i>tiles</i>"
HALF_EARTH = 20_037_508.342789244


def degrees_of(crs, x, y):
    return Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(x, y)


@functools.cache
def tile(zoom, column, row):
    assert max(column, row) < 2**zoom
    down, across = (np.indices((256, 256)) + 0.5) / 256
    x, y = (2 * (column + across) / 2**zoom - 1) * HALF_EARTH, (1 - 2 * (row + down) / 2**zoom) * HALF_EARTH
    Image.fromarray(colour_at(*degrees_of("EPSG:3857", x, y))).save(png := io.BytesIO(), "PNG")
    return png.getvalue()


@pytest.fixture(scope="module")
def tiled(tmp_path_factory):
    """A platform whose admin has set the tile server, and the headers of all that this was asked."""
    asked = []

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.headers)
            png = tile(*map(int, self.path.removesuffix(".png").split("/")[1:]))
            self.send_response(200)
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            self.wfile.write(png)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as tiles:
        threading.Thread(target=tiles.serve_forever, daemon=True).start()
        origin = f"http://127.0.0.1:{tiles.server_port}"
        settings = {"MARS_TILE_URL": origin + "/{z}/{x}/{y}.png", "MARS_TILE_CREDIT": CREDIT}
        with Served("serve", tmp_path_factory.mktemp("tiled"), env=os.environ | settings) as server:
            project = server.client.post("/projects", name="Tiles")["id"]
            run = iceland_run(server.client, project, tmp_path_factory.mktemp("case"))
            yield SimpleNamespace(server=server, run=run, project=project, origin=origin, asked=asked)
        tiles.shutdown()


def test_tiles_lie_in_place_under_a_replay_and_can_be_switched_off(page, tiled):
    open_replay(page, tiled.server, tiled.run, {})
    expect(page.get_by_text(CREDIT)).to_be_visible()

    def share():
        x, y = places_of((pixels := canvas_pixels(page)).shape, ICELAND[1])
        return share_in_place(pixels, colour_at(*degrees_of(ICELAND[0], x, y)), margin=2, among=off_the_outline(x, y))

    eventually(lambda: share() > 0.999, 30)  # three agents lie on it
    assert {(each["Referer"], each["Cookie"]) for each in tiled.asked} == {(f"{tiled.server.url}/", None)}
    policy = tiled.server.client.http.get(tiled.server.url).headers["Content-Security-Policy"]
    assert f"img-src 'self' data: blob: {tiled.origin};" in policy

    page.get_by_label("Base map").uncheck()
    expect(page.get_by_text(CREDIT)).to_be_hidden()
    tiled.asked.clear()
    page.reload()
    expect(page.get_by_text("3 walkers")).to_be_visible()
    assert (share() < 0.01, tiled.asked) == (True, [])

    page.route(
        f"{tiled.origin}/**",
        lambda route: route.fulfill(body="Try later", headers={"Access-Control-Allow-Origin": "*"}),
    )
    page.get_by_label("Base map").check()
    expect(page.get_by_text(f"No tiles came from {tiled.origin.removeprefix('http://')}")).to_be_visible()


def test_a_visitors_tilted_map_is_full_of_tiles_and_names_the_place_under_the_pointer(page, tiled):
    published = tiled.server.client.post("/published", kind="run", id=tiled.run["id"], title="Iceland", replay=True)
    page.goto(f"{tiled.server.url}{published['link']}/replay")
    expect(page.get_by_text(CREDIT)).to_be_visible()
    pixels = eventually(lambda: [found] if (found := canvas_pixels(page)).any(axis=2).all() else None, 30)[0]
    for across, down in ((0.2, 0.2), (0.75, 0.1), (0.55, 0.8)):
        row, column = round(down * pixels.shape[0]), round(across * pixels.shape[1])
        page.locator(".scene").hover(position={"x": column, "y": row})
        north, west = map(float, re.findall(r"([\d.]+)°", page.locator(".pointed").inner_text()))
        assert is_colour(pixels[row - 3 : row + 4, column - 3 : column + 4], colour_at(np.array(-west), north)).any()


@pytest.mark.parametrize(
    ("crs", "bounds"),
    [
        ("EPSG:32736", (200_000, 7_100_000, 600_000, 7_550_000)),
        ("EPSG:3413", (-1_900_000, 1_300_000, -1_400_000, 1_900_000)),  # nearly upside down, across 180 degrees
        ("EPSG:2263", (300_000, -300_000, 1_700_000, 900_000)),  # in feet
        ("EPSG:4326", (5, 50, 13, 55)),
    ],
)
def test_tiles_lie_in_place_under_a_dataset_in_any_crs(page, tiled, tmp_path, crs, bounds):
    west, south, east, north = bounds
    transform = Affine((east - west) / 2, 0, west, 0, (south - north) / 2, north)
    with rasterio.open(path := tmp_path / "area.tif", "w", "GTiff", 2, 2, 1, crs, transform, "uint8") as file:
        file.write(np.ones((1, 2, 2), "uint8"))
    dataset = tiled.server.client.upload_dataset(tiled.project, path)["id"]
    sign_in(page.context, tiled.server)
    page.goto(f"{tiled.server.url}/projects/{tiled.project}/data/{dataset}")
    expect(page.get_by_text(CREDIT)).to_be_visible()
    svg = page.locator(".map > svg")
    picture, size = svg.locator("image").first, svg.bounding_box()
    assert picture.bounding_box() == pytest.approx(size, abs=2.1)  # the map's border
    pixels = pixels_of(base64.b64decode(picture.get_attribute("href").split(",")[1]))
    narrowing = math.cos(math.radians((south + north) / 2)) if crs == "EPSG:4326" else 1
    degrees = degrees_of(crs, *places_of(pixels.shape, bounds, 0.9, narrowing))
    assert share_in_place(pixels, colour_at(*degrees), margin=2) == 1


def test_places_beyond_a_projections_area_have_no_degrees():
    found = georeference(Settings(), "ESRI:54009", (-2e7, -1e7, 2e7, 1e7))
    assert (found.tiles, found.degrees[0], found.degrees[len(found.degrees) // 2]) == (None, None, (0, 0))


@pytest.mark.parametrize(
    ("url", "credit", "cause"),
    [
        ("https://tiles.example.org/{z}/{x}/{y}.png", " ", "tiles need a credit"),
        ("https://{s}.example.org/{z}/{x}/{y}.png", "Us", "does not fill in {s}"),
        ("https://tiles.example.org/{z}/{x}.png", "Us", "write a web address"),
        ("tiles.example.org/{z}/{x}/{y}.png", "Us", "write a web address"),
        ("https://ada:secret@tiles.example.org/{z}/{x}/{y}.png", "Us", "no password"),
        ("https://tiles.example.org; img-src */{z}/{x}/{y}.png", "Us", "write a web address"),
    ],
)
def test_a_wrong_tile_setting_is_refused_with_its_cause(url, credit, cause):
    with pytest.raises(ValidationError) as refusal:
        Settings(tile_url=url, tile_credit=credit)
    assert cause in refusal.value.errors()[0]["msg"]
