"""The names of a run's downloads, and what the browser does with one that fails or is large."""

from urllib.parse import unquote

import pytest
from playwright.sync_api import expect

from tests.harness import rows_of
from tests.websuite.browsing import press


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("export", "indicators-ticks-0-60.csv"),
        ("export?layer=goats", "goats-tick-60.csv"),
        ("export?layer=bushes&format=gpkg&last_tick=55", "bushes-ticks-0-50.gpkg"),
        ("export?layer=goats&format=geotiff&tick=7", "goats-tick-7.tif"),
        ("layers/goats/search/export?months=3&last_tick=20", "goats-search-ticks-15-20.csv"),
        ("lines.csv", "lines-ticks-0-60.csv"),
        ("report.html?tick=12", "report-tick-12.html"),
        ("bundle.zip", "bundle.zip"),
        ("log?whole=true", "engine.log"),
        ("inputs.csv", "inputs.csv"),
        ("inputs.jsonl", "inputs.jsonl"),
    ],
)
def test_a_download_is_named_for_its_plan_run_and_ticks(client, later, path, name):
    header = client.request("GET", f"/runs/{later}/{path}").headers["Content-Disposition"]
    assert unquote(header) == f"attachment; filename*=UTF-8''Later-run-1-{name}"


def test_a_download_is_saved_whole_or_says_why_not_and_a_large_one_is_left_to_the_browser(browser, server, world):
    with browser.new_context() as context:  # not the `page` fixture, since the console reports each refusal
        token = server.client.http.headers["Authorization"].removeprefix("Bearer ")
        context.add_cookies([{"name": "mars_session", "value": token, "url": server.url}])
        page, saved = context.new_page(), []
        page.on("download", lambda download: saved.append(download))
        page.goto(f"{server.url}/runs/{world.run}/details")
        press(page, "Download")
        page.get_by_role("menuitem", name="Other formats").click()
        dialog = page.get_by_role("dialog")
        dialog.get_by_label("What").select_option("goats")
        dialog.get_by_role("checkbox", name="mood").check()
        dialog.get_by_label("Format").select_option("geotiff")
        link = dialog.get_by_role("link", name="Download")
        assert "mood" not in link.get_attribute("href")  # its box is no longer shown
        page.route("**/export?*", lambda route: route.continue_(url=f"{route.request.url}&fields=mood"), times=1)
        link.click()
        expect(page.get_by_role("alert")).to_contain_text('The download failedThe field "mood" is not a number')

        dialog.get_by_label("Format").select_option("csv")
        page.route("**/export?*", lambda route: route.abort(), times=1)
        link.click()
        expect(page.get_by_role("alert").last).to_contain_text("The server cannot be reached")
        assert saved == []

        with page.expect_download() as small:
            link.click()
        assert small.value.suggested_filename.startswith("img-src-x-onerror-alert-1-a-href-x-y-a-script-")
        assert small.value.suggested_filename.endswith("run-1-goats-tick-100.csv")
        assert len(rows_of(small.value.path().read_text())) == (world.goats.tick == 100).sum()
        expect(page.get_by_text("The server cannot be reached")).to_be_hidden()

        page.route("**/export?*", lambda route: route.fulfill(body=bytes(17 << 20)), times=1)
        with page.expect_download() as large:
            link.click()
        assert (small.value.url[:5], large.value.url) == ("blob:", server.url + link.get_attribute("href"))
        assert large.value.path().read_bytes() == small.value.path().read_bytes()  # the browser asked for itself
