"""The dashboard, the 3D view, the search and the report in Chromium. The `page` fixture fails on a console error."""

import io
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.harness import eventually, mars, rows_of
from tests.results.world import MARKUP
from tests.websuite.browsing import serious_violations


@pytest.fixture
def visit(page, server, world):
    token = server.client.http.headers["Authorization"].removeprefix("Bearer ")
    page.context.add_cookies([{"name": "mars_session", "value": token, "url": server.url}])
    page.emulate_media(reduced_motion="reduce")
    return lambda path="": page.goto(f"{server.url}/runs/{world.run}{path}")


def assert_accessible(page):
    page.wait_for_function("() => document.getAnimations().every((each) => each.playState !== 'running')")
    assert serious_violations(page) == []


def plotted(page, label):
    plot = page.get_by_role("img", name=label, exact=True)
    return eventually(lambda: plot.evaluate("(plot) => plot.data?.map(({ name, y }) => ({ name, y }))"))


def test_a_panel_is_added_saved_compared_and_removed(page, visit, world, default_dashboard):
    visit()
    expect(page.get_by_text("Mean and 95 % interval of 2 replicates").first).to_be_visible()
    expect(page.get_by_text("3,000 bushes")).to_be_visible()
    assert_accessible(page)

    page.get_by_role("button", name="Add a panel").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Kind").select_option("histogram")
    dialog.get_by_label("Of", exact=True).select_option("goats")
    dialog.get_by_role("combobox", name="Value").fill("enrgy")
    expect(dialog.get_by_text('Did you mean "energy"?')).to_be_visible()
    dialog.get_by_role("combobox", name="Value").fill("energy")
    dialog.get_by_label("Title").fill("Reserves")
    expect(dialog.get_by_text("energy (MJ)")).to_be_visible()
    assert_accessible(page)
    dialog.get_by_role("button", name="Save").click()
    expect(dialog).to_be_hidden()

    page.get_by_label("2 replicates as a band").uncheck(force=True)
    page.get_by_role("button", name="Compare").click()
    page.get_by_role("checkbox", name="run 2").check()
    page.reload()
    alive = [list(each.goat_count) for each in world.indicators]
    assert [line["y"] for line in plotted(page, "Goat count")] == alive
    assert [sum(line["y"][:-1]) for line in plotted(page, "Reserves")] == [each[-1] for each in alive]
    expect(page.get_by_role("img", name="Where the goats are, Run 2")).to_be_visible()

    page.get_by_role("button", name="Options for Reserves").click()
    page.get_by_role("menuitem", name="Remove").click()
    page.get_by_role("dialog").get_by_role("button", name="Remove").click()
    expect(page.get_by_role("region", name="Reserves")).to_have_count(0)


def test_compared_runs_and_the_layers_of_the_map_are_dated(page, visit, client, world, later, default_dashboard):
    panels = [{"kind": "map"}, {"kind": "bars", "indicators": ["goat_count"], "title": "Alive"}]
    client.request("PUT", f"/plans/{world.plan}/dashboard", json={"panels": panels})
    visit(f"?compare={later}&at=30")
    alive, layers = page.get_by_role("region", name="Alive"), page.get_by_role("region", name="Map")
    expect(alive).to_contain_text("steps of 2d) has no state on 31 Jan 2020: it begins on 1 Feb 2020.")
    expect(layers).to_contain_text("3,000 bushes1 Jan 2020")
    expect(layers).to_contain_text("goats31 Jan 2020")
    page.get_by_role("slider", name="Time shown").press("ArrowRight")
    expect(alive).to_contain_text("1 Feb 2020, tick 31 · 1 Feb 2020, tick 0")
    expect(alive).not_to_contain_text("no state")
    assert [bar["y"] for bar in plotted(page, "Alive")] == [[world.indicators[0].goat_count[31]], [60]]


def assert_markup_is_text(page):
    expect(page.get_by_role("heading", level=2, name=MARKUP, exact=True)).to_be_visible()
    expect(page.locator(".cbtitle")).to_have_text(f"{MARKUP}")
    expect(page.locator(".ytitle")).to_have_text("<b>animals</b>")
    page.locator(".scatterlayer .point").last.hover(force=True)
    expect(page.locator(".hovertext")).to_have_text(re.compile(f"{re.escape(MARKUP)}: [0-9,]+ {re.escape(MARKUP)}"))
    assert page.locator("img[src=x], a[*|href='//x']").count() == 0


def test_markup_stays_text_in_the_app_and_in_a_report_that_needs_no_server(
    page, visit, client, world, tmp_path, default_dashboard
):
    zones = {"kind": "choropleth", "layer": "bushes", "zones": "zones", "title": MARKUP, "unit": MARKUP}
    panels = [{"kind": "line", "indicators": ["goat_count"]}, zones]
    client.request("PUT", f"/plans/{world.plan}/dashboard", json={"panels": panels})
    page.emulate_media(color_scheme="dark")
    visit()
    assert_markup_is_text(page)
    assert_accessible(page)
    page.get_by_role("button", name="Download").click()
    with page.expect_download() as download:
        page.get_by_role("menuitem", name="HTML report").click()
    download.value.save_as(report := tmp_path / download.value.suggested_filename)

    page.goto("about:blank")
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(report.as_uri())
    assert_markup_is_text(page)
    assert page.title() == MARKUP
    assert asked == [report.as_uri()]
    assert_accessible(page)


def test_the_command_line_reports_on_folders(page, world, tmp_path):
    dashboard, report = tmp_path / "dashboard.toml", tmp_path / "report.html"
    dashboard.write_text(
        'panels = [{ kind = "line", indicators = ["goat_count"] }, { kind = "map" },'
        '{ kind = "choropleth", layer = "goats", zones = "zones" }, { kind = "heatmap", layer = "sheep" }]'
    )
    options = ["--dashboard", dashboard, "--config", world.simconfig, "--out", report]
    done = mars("report", *world.folders, "--replicates", *options)
    assert done.stderr.startswith('Warning: Where the sheep are: The results have no layer "sheep".')
    page.goto(report.as_uri())
    assert plotted(page, "Goat count")[-1]["y"] == list(sum(each.goat_count for each in world.indicators) / 2)
    expect(page.locator(".js-plotly-plot")).to_have_count(3)
    dashboard.write_text('panels = [{ kind = "pie" }]')
    assert "dashboard.toml, panels.0.kind" in mars("report", world.folders[0], *options, code=2).stderr


def share_of_colour(page, colour, within=25):
    pixels = np.asarray(Image.open(io.BytesIO(page.locator(".scene").screenshot())).convert("RGB"), int)
    return (np.abs(pixels - colour).max(axis=2) < within).mean()


def test_a_run_is_replayed_and_an_agent_followed(page, visit, world):
    visit("/replay?tick=96")
    goats, controls = world.goats, page.get_by_role("group", name="Replay")
    expect(page.get_by_text(f"{(goats.tick == 96).sum()} goats")).to_be_visible()
    expect(page.get_by_text("Hills (m)")).to_be_visible()
    page.get_by_role("checkbox", name="Bushes").uncheck()
    eventually(lambda: share_of_colour(page, (170, 160, 130)) > 0.05)  # the draped terrain, in its shade
    assert share_of_colour(page, (207, 84, 32)) > 0.001  # calm goats
    controls.get_by_role("button", name="Play").click()
    page.wait_for_url(re.compile("tick=100"))
    for _ in range(3):
        controls.get_by_role("button", name="Rewind").click()
    page.wait_for_url(re.compile("tick=0"))
    expect(page.get_by_text("60 goats")).to_be_visible()
    page.get_by_role("slider", name="Time").press("ArrowRight")
    expect(controls).to_contain_text("2 Jan 2020 · tick 1")

    page.get_by_text("2D", exact=True).click()
    page.get_by_role("group", name="Goats").get_by_label("Size by").select_option("energy")
    expect(page.get_by_text("Size: Energy (MJ)")).to_be_visible()
    goat = goats.query("tick == 1 and 30 < x < 70 and 30 < y < 70").iloc[0]
    scene = page.locator(".scene").bounding_box()
    scale = 0.95 * min(scene["width"], scene["height"]) / 100
    place = {"x": scene["width"] / 2 + (goat.x - 50) * scale, "y": scene["height"] / 2 - (goat.y - 50) * scale}
    page.locator(".scene").click(position=place)
    page.wait_for_url(re.compile(f"agent=goats%3A{goat.id}(&|$)"))
    page.get_by_role("button", name="Zoom in").click()
    page.wait_for_url(re.compile("camera="))
    page.reload()
    inspector = page.get_by_role("region", name=f"Goats, agent {goat.id}")
    expect(inspector.get_by_role("row", name="energy")).to_contain_text(f"{goat.energy:.4g} MJ")
    assert plotted(page, "History of energy")[0]["y"] == list(goats[goats.id == goat.id].energy)
    in_view = page.get_by_text(re.compile(r"\d+ goats in view"))
    assert 0 < int(in_view.inner_text().split()[0]) < 60
    assert_accessible(page)


def test_a_search_is_drawn_listed_exported_and_leads_to_an_agent(page, visit, world):
    visit("/search")
    page.get_by_label("Field", exact=True).select_option("energy")
    page.get_by_label("Value").fill("0.2")
    page.get_by_label("Month").select_option("March")
    page.get_by_role("button", name="Draw an area").click()
    scene = page.locator(".scene").bounding_box()
    for corners, (x, y) in enumerate([(0.5, 0.01), (0.02, 0.01), (0.02, 0.99), (0.5, 0.99)], 1):
        page.locator(".scene").click(position={"x": x * scene["width"], "y": y * scene["height"]})
        expect(page.get_by_text(f"Area: {corners} corner")).to_be_visible()
        for button in ("Search", "Finish the area") if corners == 2 else ():
            page.get_by_role("button", name=button).click()
            expect(page.get_by_role("alert")).to_contain_text("An area needs three corners")
            assert "find=" not in page.url
    page.get_by_role("button", name="Search").click()
    page.wait_for_url(re.compile("find="))
    page.reload()
    expect(page.get_by_label("Value")).to_have_value("0.2")
    matches = page.get_by_role("region", name="Matches")
    matches.get_by_role("button", name="Export").click()
    with page.expect_download() as download:
        page.get_by_role("menuitem", name="CSV").click()
    found = {(int(row["tick"]), int(row["id"])) for row in rows_of(download.value.path().read_text())}
    hungry = world.goats.query("energy < 0.2 and time.dt.month == 3")
    surely, perhaps = ({*zip(each.tick, each.id, strict=True)} for each in (hungry[hungry.x < x] for x in (49.5, 50.5)))
    assert set() < surely <= found <= perhaps
    expect(matches).to_contain_text(f"{len(found):,} matches in 31 stored ticks")
    assert_accessible(page)
    tick, goat = min(found)
    matches.get_by_role("link").first.click()
    expect(page.get_by_role("region", name=f"Goats, agent {goat}")).to_be_visible()
    expect(page.get_by_role("group", name="Replay")).to_contain_text(f"tick {tick}")


def test_a_search_is_exported_as_it_was_counted_when_the_run_and_the_form_have_moved_on(page, visit, world):
    def as_it_stood_at_tick_40(route):
        contents = route.fetch().json()
        layers = [each | {"ticks": [tick for tick in each["ticks"] if tick <= 40]} for each in contents["layers"]]
        route.fulfill(json=contents | {"tick": 40, "layers": layers})

    page.route("**/runs/*/results", as_it_stood_at_tick_40)
    visit("/search")
    page.get_by_label("Value").fill("0.2")
    page.get_by_role("button", name="Search").click()
    hungry, matches = world.goats.query("energy < 0.2 and tick <= 40"), page.get_by_role("region", name="Matches")
    expect(matches).to_contain_text(f"{len(hungry):,} matches in 41 stored ticks")
    page.get_by_label("Value").fill("0.9")
    expect(page.get_by_text("The form has changed since this search")).to_be_visible()
    page.route("**/search?*", lambda route: None)  # the next answer never comes, so the last one stays
    page.get_by_role("button", name="Search").click()
    page.wait_for_url(re.compile(r"0\.9"))
    matches.get_by_role("button", name="Export").click()
    with page.expect_download() as download:
        page.get_by_role("menuitem", name="CSV").click()
    found = [(int(row["tick"]), int(row["id"])) for row in rows_of(download.value.path().read_text())]
    assert found == list(zip(hungry.tick, hungry.id, strict=True))
    assert download.value.suggested_filename.endswith("run-1-goats-search-ticks-0-40.csv")
