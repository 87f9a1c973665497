"""Fixtures for all tests, and the option that makes a skipped test a failure."""

import os
import shutil
from pathlib import Path

import pytest

from tests.harness import Served
from tests.postgres import running_postgres

ROOT = Path(__file__).parent.parent


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail where a test would be skipped")


def pytest_configure(config):
    """Compiled code is kept between test runs, apart from the user's own."""
    os.environ.setdefault("MARS_CACHE_DIR", str(ROOT / ".pytest_cache" / "mars"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"Skipped: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def reference_data():
    folder = Path(os.environ.get("MARS_REFERENCE_DATA") or ROOT.parent / "shared" / "data")
    if not folder.is_dir():
        pytest.skip("the reference data is absent; set MARS_REFERENCE_DATA")
    return folder.resolve()


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """`mars serve`, with its real broker and workers. Tests share it, and each makes its own project."""
    with Served("serve", tmp_path_factory.mktemp("server")) as served:
        yield served


@pytest.fixture
def client(server):
    return server.client


@pytest.fixture
def project(client):
    return client.post("/projects", name="A test")["id"]


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--enable-unsafe-swiftshader"])


@pytest.fixture
def page(browser):
    """A page whose console must stay free of errors."""
    context = browser.new_context(viewport={"width": 1280, "height": 800})
    context.set_default_timeout(120_000)
    page, errors = context.new_page(), []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    yield page
    context.close()
    assert errors == []
