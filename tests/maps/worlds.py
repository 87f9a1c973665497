"""Generated worlds for the tests of maps, and ways to look at a map as it is drawn."""

import base64
import io
import json
import struct
from urllib.parse import urlencode

import numpy as np
import shapely
from PIL import Image

from tests.harness import write_case

UNLIT, LIT = (207, 84, 32), (76, 140, 107)  # the colours of "no" and "yes"
ICELAND = "EPSG:3035", (2_700_000, 4_700_000, 3_300_000, 5_200_000)  # north lies some 25 degrees from upright here

CHESSBOARD = """
    class Square(Agent):
        lit: bool = False

        def setup(self, world: Board) -> None:
            self.lit = (int(self.x / 10) + int(self.y / 10)) % 2 == 1

        def step(self, world: Board) -> None:
            self.lit = not self.lit

    class Board(Model):
        squares: GridLayer[Square] = agents(reach=1, exclusive=True)

        @indicator
        def crowding(self) -> Cells:
            return self.squares.density(5)
"""
WALKERS = """
    class Walker(Agent):
        def step(self, world: Island) -> None:
            self.x += 1

    class Island(Model):
        walkers: AgentLayer[Walker] = agents()
"""


def finished_run(client, project, simconfig, name):
    return client.finished(client.start(client.create_plan(client.upload_simconfig(project, simconfig, name))))


def chessboard_run(client, project, folder, side):
    """Every cell has an agent, and all change their colour in each of six ticks."""
    case = write_case(folder, CHESSBOARD, f"[layers]\nsquares = {{ count = {side * side} }}", end="2020-01-07")
    case.write_text(case.read_text().replace("100, 100]", f"{10 * side}, {10 * side}]"))
    return finished_run(client, project, case, f"Board of {side}")


def iceland_run(client, project, folder):
    case = write_case(folder, WALKERS, "[layers]\nwalkers = { count = 3 }", end="2020-01-04")
    place = f'crs = "{ICELAND[0]}"\ncell_size = 10000\nbounds = {list(ICELAND[1])}'
    case.write_text(case.read_text().replace("cell_size = 10\nbounds = [0, 0, 100, 100]", place))
    return finished_run(client, project, case, "Iceland")


def unpacked(answer):
    """The header and the rest of a binary answer."""
    (length,) = struct.unpack_from("<I", answer)
    return json.loads(answer[4 : 4 + length]), answer[4 + length :]


def sign_in(context, server):
    token = server.client.http.headers["Authorization"].removeprefix("Bearer ")
    context.add_cookies([{"name": "mars_session", "value": token, "url": server.url}])


def open_replay(page, server, run, look, **state):
    sign_in(page.context, server)
    query = urlencode({"look": json.dumps({"raised": False, "drape": ""} | look), "camera": "[0,0,0,0,90]", **state})
    page.goto(f"{server.url}/runs/{run['id']}/replay?{query}")


def pixels_of(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), int)


def canvas_pixels(page):
    """What the map's canvas shows, without the controls on it. Clear pixels are black."""
    address = page.locator(".scene canvas").evaluate("(canvas) => canvas.toDataURL()")
    return pixels_of(base64.b64decode(address.split(",")[1]))


def places_of(shape, bounds, filled=0.95, narrowing=1.0):
    """The x and y of each pixel of a flat map whose `bounds` fill that share of it."""
    (height, width), (west, south, east, north) = shape[:2], bounds
    scale = filled * min(width / ((east - west) * narrowing), height / (north - south))
    rows, columns = np.indices((height, width)) + 0.5
    return (west + east) / 2 + (columns - width / 2) / scale / narrowing, (south + north) / 2 - (
        rows - height / 2
    ) / scale


def off_the_outline(x, y):
    """Whether places lie more than 4 km from the line around the scenario in Iceland."""
    return ~shapely.contains_xy(shapely.box(*ICELAND[1]).boundary.buffer(4000), x, y)


def is_colour(pixels, colour, within=8):
    return np.abs(pixels - colour).max(axis=-1) <= within


def colour_at(longitudes, latitudes):
    """A pattern on the Earth: patches of 2 by 1 degrees, whose colours repeat only after eight of them."""
    red, green = np.floor(longitudes / 2) % 180 % 9 * 28, np.floor(latitudes) % 9 * 28
    return np.nan_to_num(np.stack([red, green, np.full(red.shape, 140)], axis=-1)).astype(np.uint8)


def share_in_place(pixels, expected, margin=1, among=True):
    """Of the pixels that lie more than `margin` from an edge of the pattern, the share that has the right colour."""
    steps = range(-margin, margin + 1)
    is_inner = np.all([np.roll(expected, (a, b), (0, 1)) == expected for a in steps for b in steps], axis=(0, 3))
    assert (is_inner & among).sum() > 5000
    return is_colour(pixels, expected)[is_inner & among].mean()
