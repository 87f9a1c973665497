import os
import sys
from pathlib import Path

import psutil

from tests.harness import Served, eventually, living, rows_of

POINTS = "document.querySelector('[aria-label=\"Elephants alive\"].js-plotly-plot')?.data[0].x.length"


def test_the_demo_s_link_shows_a_growing_chart_and_ctrl_c_ends_every_process(page, tmp_path):
    no_other_programs = os.environ | {"PATH": str(Path(sys.executable).parent)}
    with Served("demo", tmp_path / "a folder", env=no_other_programs) as demo:
        page.goto(demo.link)
        first = eventually(lambda: page.evaluate(POINTS))
        eventually(lambda: page.evaluate(POINTS) > first)
        assert "sign-in" not in page.url
        page.get_by_text("generated data").first.wait_for()
        page.get_by_role("button", name="Start “Full case: 10,000,000 trees").wait_for()
        page.get_by_role("button", name="Download", exact=True).click()
        with page.expect_download() as download:
            page.get_by_role("menuitem", name="Indicators").click()
        assert rows_of(download.value.path().read_text())[0]["tree_count"] == "200000"
        page.get_by_role("link", name="Projects", exact=True).click()
        card = page.get_by_role("article", name="Savanna (generated data)")
        card.get_by_text("Elephants and marula trees").wait_for()
        assert card.locator("img").evaluate("(picture) => picture.decode().then(() => picture.naturalWidth)") > 0
        card.get_by_role("button", name="Run").click()
        page.get_by_role("heading", name="run 2").wait_for()
        page.close()
        family = psutil.Process(demo.process.pid).children(recursive=True)
        assert len(family) >= 3  # the broker, the web server and the worker
    assert demo.process.returncode == 0
    eventually(lambda: not living(family), 20)
