"""A replay as a GIF and as a video. Pillow decodes the one, and Chromium's player the other."""

import base64
import itertools
import re

import numpy as np
from PIL import Image, ImageSequence
from playwright.sync_api import expect

from tests.maps.worlds import LIT, UNLIT, is_colour, open_replay, pixels_of, places_of
from tests.websuite.browsing import fill, press, serious_violations

NOTES_DRAWN_TEXT = """
    window.drawnText = [];
    const fillText = CanvasRenderingContext2D.prototype.fillText;
    CanvasRenderingContext2D.prototype.fillText = function (text, x, y, ...rest) {
        const isInside = this.getTransform().transformPoint({ x, y }).y < this.canvas.height;
        if (isInside) window.drawnText.push(text);
        fillText.call(this, text, x, y, ...rest);
    };
"""
DECODES = """async ([file, rate]) => {
    const video = Object.assign(document.createElement("video"), { src: `data:video/mp4;base64,${file}` });
    await new Promise((done, fail) => Object.assign(video, { onloadeddata: done, onerror: fail }));
    const canvas = document.createElement("canvas");
    [canvas.width, canvas.height] = [video.videoWidth, video.videoHeight];
    const frames = [];
    for (let time = 0.5 / rate; time < video.duration; time += 1 / rate) {
        await new Promise((done) => Object.assign(video, { onseeked: done, currentTime: time }));
        canvas.getContext("2d").drawImage(video, 0, 0);
        frames.push(canvas.toDataURL().split(",")[1]);
    }
    return frames;
}"""


def dialog_for(page, kind, first, last):
    press(page, "Video or GIF")
    dialog = page.get_by_role("dialog")
    dialog.get_by_text(kind, exact=True).click()
    fill(dialog, "First tick", str(first))
    fill(dialog, "Last tick", str(last))
    return dialog


def downloaded(page, dialog):
    with page.expect_download() as download:
        press(dialog, "Download")
    expect(dialog).to_be_hidden()
    return download.value


def assert_boards(page_size, frames, ticks, within):
    """Each frame shows the board of its own tick, zoomed in once, and another time below it."""
    width, height = page_size
    x, y = places_of((height, width), (0, 0, 45, 45), 0.95 * 2)
    is_inner = (np.minimum(abs(x - x.round()), abs(y - y.round())) > 0.25) & (x > 0) & (x < 45)
    assert len(frames) == len(ticks)
    for frame, tick in zip(frames, ticks, strict=True):
        expected = np.where(((np.floor(x) + np.floor(y) + tick) % 2 == 1)[..., None], LIT, UNLIT)
        assert is_colour(frame[:height, :width], expected, within)[is_inner].mean() > 0.999
        assert is_colour(frame[height + 4 :], LIT, 45).sum() > 15  # the legend's dot
    times = [frame[height + 4 : height + 24, :200].min(axis=2) < 128 for frame in frames]
    assert all((one != other).sum() > 5 for one, other in itertools.pairwise(times))


def test_a_gif_and_a_video_show_each_chosen_tick_as_the_map_is_set(page, server, chessboard):
    open_replay(page, server, chessboard(45), {}, camera="[0,0,1,0,90]")
    dialog = dialog_for(page, "GIF", 5, 2)
    expect(dialog).to_contain_text("The first tick lies after the last.")
    expect(dialog.get_by_role("button", name="Download")).to_be_disabled()
    fill(dialog, "First tick", "1")
    fill(dialog, "Last tick", "4")
    dialog.get_by_label("Frames a second").select_option("5")
    expect(dialog).to_contain_text("4 frames, from 2 Jan 2020 to 5 Jan 2020")
    assert serious_violations(page) == []
    file = downloaded(page, dialog)
    size = page.locator(".scene canvas").evaluate("(canvas) => [canvas.width, canvas.height]")
    assert file.suggested_filename.endswith("-replay-ticks-1-4.gif")
    with Image.open(file.path()) as gif:
        assert (gif.format, gif.info["duration"], gif.info["loop"]) == ("GIF", 200, 0)
        frames = [np.asarray(each.convert("RGB"), int) for each in ImageSequence.Iterator(gif)]
    assert_boards(size, frames, [1, 2, 3, 4], within=10)

    dialog = dialog_for(page, "Video", 0, 6)
    fill(dialog, "Every nth tick", "3")
    file = downloaded(page, dialog)
    expect(page.get_by_role("group", name="Replay")).to_contain_text("tick 6")
    assert re.search(r"-ticks-0-6\.(mp4|webm)$", file.suggested_filename)
    page.goto("about:blank")
    frames = page.evaluate(DECODES, [base64.b64encode(file.path().read_bytes()).decode(), 10])
    frames = [pixels_of(base64.b64decode(each)) for each in frames]
    assert_boards(size, frames, [0, 3, 6], within=55)  # of the 131 between the colours


def test_a_recording_can_be_cancelled_and_has_the_time_the_legend_and_the_credits(page, server, iceland):
    downloads, held = [], []
    page.on("download", lambda download: downloads.append(download))
    page.add_init_script(NOTES_DRAWN_TEXT)
    page.route("**/frame?tick=2&*", lambda route: held.append(route))
    open_replay(page, server, iceland.run, {"backgrounds": [iceland.photo]})
    dialog = dialog_for(page, "GIF", 0, 3)
    press(dialog, "Download")
    expect(dialog).to_contain_text("2 of 4 frames made")
    expect(dialog.get_by_role("progressbar")).to_have_attribute("aria-valuenow", "50")
    press(dialog, "Cancel")
    expect(dialog).to_contain_text("4 frames, from")
    drawn = " ".join(page.evaluate("drawnText"))
    for text in ("2 Jan 2020 · tick 1", "100 km", "3 walkers 2 Jan 2020", "photo: Generated <b>for a test</b>, CC0"):
        assert text in drawn
    held[0].continue_()
    file = downloaded(page, dialog)
    assert downloads == [file]
    with Image.open(file.path()) as gif:
        assert gif.n_frames == 4
