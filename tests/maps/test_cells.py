"""Grid worlds as cells. A chessboard is the pattern that shows a gap, a blur or a moiré soonest."""

import json
import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import ndimage

from services.results.cell_windows import window_of
from tests.harness import eventually
from tests.maps.worlds import LIT, UNLIT, canvas_pixels, is_colour, open_replay, places_of, unpacked


def board_on_screen(page, side, zoom=0):
    """The pixels, and for each whether it is lit at tick 0, its distance to an edge, and if it is on the board."""
    expect(page.get_by_text(re.compile(r"[\d,]+ squares( in view)?$"))).to_be_visible()
    pixels = eventually(
        lambda: [found] if is_colour(found := canvas_pixels(page), np.add(UNLIT, LIT) / 2, 80).mean() > 0.1 else None
    )[0]
    x, y = places_of(pixels.shape, (0, 0, side, side), 0.95 * 2**zoom)
    pixel = x[0, 1] - x[0, 0]
    to_edge = np.minimum(abs(x - x.round()), abs(y - y.round())) / pixel
    is_on_board = np.maximum(abs(x - side / 2), abs(y - side / 2)) < side / 2 - 4 * pixel
    return pixels, (np.floor(x) + np.floor(y)) % 2 == 1, to_edge, is_on_board


@pytest.mark.parametrize(("ratio", "zoom"), [(1, 5.3), (1.5, 0.37), (2.625, -0.6)])
def test_cells_have_exact_colours_and_edges_of_one_pixel(browser, server, chessboard, ratio, zoom):
    """A context's own pixel ratio is only emulated, and would leave the canvas at 1."""
    flags = ["--enable-unsafe-swiftshader", f"--force-device-scale-factor={ratio}", "--window-size=700,900"]
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))))
    with browser.browser_type.launch(executable_path=path, args=flags) as sharp:
        page = sharp.new_page(no_viewport=True)
        open_replay(page, server, chessboard(45), {}, tick=0, camera=json.dumps([0, 0, zoom, 0, 90]))
        pixels, is_lit, to_edge, is_on_board = board_on_screen(page, 45, zoom)
        assert pixels.shape[1] == pytest.approx(ratio * page.locator(".scene").bounding_box()["width"], abs=1)
    is_right = is_colour(pixels, np.where(is_lit[..., None], LIT, UNLIT), within=2)
    is_on_board = ndimage.binary_erosion(is_on_board, iterations=2)
    assert is_right[is_on_board & (to_edge > 1.5)].all()  # deck.gl rounds its viewport to whole pixels
    is_blended = is_on_board & ~is_colour(pixels, LIT, within=2) & ~is_colour(pixels, UNLIT, within=2)
    assert not ndimage.binary_erosion(is_blended, np.ones((2, 2))).any()
    lit_share = (pixels[..., 0] - UNLIT[0]) / (LIT[0] - UNLIT[0])
    mixed = np.add(UNLIT, lit_share[..., None] * np.subtract(LIT, UNLIT))
    assert is_colour(pixels, mixed, within=3)[is_on_board].all()  # no ground shows between cells


def test_more_cells_than_the_budget_or_the_screen_holds_show_no_gap_and_no_moire(page, server, chessboard):
    for zoom in (0, -1):  # 1.6 and 0.8 pixels a cell
        open_replay(page, server, chessboard(271), {"budget": 10_000}, tick=0, camera=json.dumps([0, 0, zoom, 0, 90]))
        pixels, *_, is_on_board = board_on_screen(page, 271, zoom)
        smooth = ndimage.gaussian_filter(pixels.astype(float), (1.5, 1.5, 0))
        inner = ndimage.binary_erosion(is_on_board, iterations=6)
        assert is_colour(smooth, np.add(UNLIT, LIT) / 2, within=3)[inner].all()


def test_a_click_anywhere_on_a_cell_opens_its_agent_and_dots_can_be_chosen(page, server, chessboard):
    open_replay(page, server, chessboard(45), {}, tick=0, camera=json.dumps([0, 0, 3, 0, 90]))
    board_on_screen(page, 45, 3)
    scene = page.locator(".scene").bounding_box()
    cell = 8 * 0.95 * min(scene["width"], scene["height"]) / 45
    page.locator(".scene").click(position={"x": scene["width"] / 2 + 1.4 * cell, "y": scene["height"] / 2 - 0.4 * cell})
    expect(page.get_by_role("row", name="x 235")).to_be_visible()
    expect(page.get_by_role("row", name="y 225")).to_be_visible()
    page.get_by_label("Fill their cells").uncheck()
    eventually(lambda: 0 < is_colour(canvas_pixels(page), LIT, within=25).mean() < 0.02, 60)


def test_a_frame_of_cells_holds_those_that_meet_the_box(client, chessboard):
    query = {"tick": 1, "fields": ["lit"], "cell_size": 10, "box": [12, 21, 47, 39]}
    answer = client.request("GET", f"/runs/{chessboard(45)['id']}/layers/squares/frame", params=query)
    header, cells = unpacked(answer.content)
    assert (header["bounds"], header["height"], header["width"]) == ([10, 20, 50, 40], 2, 4)
    assert np.frombuffer(cells, "<f4").tolist() == [1, 0, 1, 0, 0, 1, 0, 1]


def test_a_box_gives_the_cells_of_a_grid_indicator_that_meet_it(client, chessboard):
    path, query = f"/runs/{chessboard(45)['id']}/grid", {"name": "crowding", "tick": 0}
    header, cells = unpacked(client.request("GET", path, params=query).content)
    whole = np.frombuffer(cells, "<f4").reshape(header["height"], header["width"])
    side = 450 / header["width"]
    box = [1.5 * side, 450 - 2.5 * side, 3.5 * side, 450]
    header, cells = unpacked(client.request("GET", path, params=query | {"box": box}).content)
    assert header["bounds"] == pytest.approx([side, 450 - 3 * side, 4 * side, 450])
    assert np.frombuffer(cells, "<f4").tolist() == whole[:3, 1:4].ravel().tolist()


def test_a_sample_of_a_large_chessboard_has_both_colours_everywhere_and_stays_as_the_view_moves():
    whole = window_of((4000, 4000), (0, 0, 4000, 4000), None, 1000)
    rows, columns = whole.all_chosen()
    shares = ((rows + columns) % 2).reshape(10, 100, 10, 100).mean(axis=(1, 3))
    assert abs(shares - 0.5).max() < 4 * 0.005  # standard errors
    moved = window_of((4000, 4000), (0, 0, 4000, 4000), (402, 0, 4000, 3801), 1000)
    assert moved.bounds == (400, 0, 4000, 3804)
    assert np.array_equal(moved.all_chosen(), (rows[49:, 100:], columns[49:, 100:]))
