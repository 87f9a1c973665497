"""A dashboard's map keeps its backgrounds."""

from playwright.sync_api import expect

from tests.harness import eventually
from tests.maps.worlds import canvas_pixels, is_colour, sign_in
from tests.websuite.browsing import choose, press


def test_a_dashboard_keeps_its_maps_backgrounds_and_so_does_a_copy(page, server, client, iceland):
    run = iceland.run
    client.request("PUT", f"/plans/{run['plan_id']}/dashboard", json={"panels": [{"kind": "map"}]})
    sign_in(page.context, server)
    page.goto(f"{server.url}/runs/{run['id']}")
    press(page, "Options for Map")
    page.get_by_role("menuitem", name="Change").click()
    choose(page, "Background datasets", "warmth")
    page.keyboard.press("Tab")
    press(page.get_by_role("dialog"), "Save")
    expect(page.get_by_role("dialog")).to_be_hidden()
    page.reload()
    expect(page.get_by_role("region", name="Map")).to_contain_text("warmth-1010")
    eventually(lambda: is_colour(canvas_pixels(page), (107, 101, 146)).mean() > 0.1, 60)

    copy = client.post(f"/projects/{iceland.project}/copies", name="Maps again")["id"]
    plan = client.get(f"/projects/{copy}/plans")["items"][0]
    copied = client.start(plan)["id"]
    client.wait(copied)
    (background,) = client.get(f"/runs/{copied}/dashboard")["panels"][0]["backgrounds"]
    assert [client.get(f"/datasets/{background}")[key] for key in ("project_id", "name")] == [copy, "warmth"]
