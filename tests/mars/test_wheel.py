"""The wheel, built from the sources and installed away from them. The Docker tests install its dependencies too."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from mars.demo import run_to_show
from tests.harness import Served, eventually, living, rows_of

ROOT = Path(__file__).parents[2]
POINTS = "document.querySelector('[aria-label=\"Elephants alive\"].js-plotly-plot')?.data[0].x.length"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    built = shutil.ignore_patterns(
        ".venv", ".git", ".*_cache", "node_modules", "static", "__pycache__", "mars-data", "wheels", "dist"
    )
    shutil.copytree(ROOT, folder / "source", ignore=built)
    (folder / "source/websuite/ui/node_modules").symlink_to(ROOT / "websuite/ui/node_modules")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "--target", "wheel"], cwd=folder / "source", check=True)
    (wheel,) = (folder / "source" / "dist").glob("*.whl")
    options = ["--quiet", "--no-deps", "--no-index", "--target", folder / "my packages"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, wheel], check=True)
    return folder / "my packages"


def test_it_holds_the_built_app_and_every_file_of_the_packages(installed):
    def files(folder):
        found = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
        return {path.relative_to(folder) for path in found}

    for package in (
        "mars",
        "websuite/api",
        "services",
        "exploration",
        "shuttle",
        "deimos",
        "life_engine",
        "migrations",
    ):
        assert files(installed / package) == files(ROOT / package)
    assert (installed / "websuite/static/index.html").is_file()
    assert not (installed / "websuite/ui").exists()
    assert not (installed / "tests").exists()


def test_the_demo_s_link_shows_a_growing_chart_and_ctrl_c_ends_every_process(page, installed, tmp_path):
    alone = os.environ | {"PATH": str(Path(sys.executable).parent), "PYTHONPATH": str(installed)}
    where = [sys.executable, "-c", "import websuite; print(*websuite.__path__)"]
    assert subprocess.check_output(where, env=alone, cwd=tmp_path, text=True).strip() == str(installed / "websuite")
    with Served("demo", tmp_path / "a folder", env=alone, cwd=tmp_path) as demo:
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
        card = page.get_by_role("article", name="Savanna", exact=True)
        card.get_by_text("Elephants and marula trees").wait_for()
        assert card.locator("img").evaluate("(picture) => picture.decode().then(() => picture.naturalWidth)") > 0
        card.get_by_role("button", name="Run").click()
        page.get_by_role("heading", name="run 2").wait_for()
        page.close()
        projects = {each["example"]: each for each in demo.client.items("/projects")}
        assert "ants" in projects, "The other examples load too."
        shown = run_to_show(demo.client, [projects["savanna"]])
        assert (shown["number"], len(demo.client.runs(projects["savanna"]))) == (2, 2), "Another start stores no run."
        family = psutil.Process(demo.process.pid).children(recursive=True)
        assert len(family) >= 3  # the broker, the web server and the worker
    assert demo.process.returncode == 0
    eventually(lambda: not living(family), 20)
