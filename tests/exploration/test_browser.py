from playwright.sync_api import expect

from tests.websuite.browsing import choose, fill, follow, new_user, press, serious_violations, settled, sign_in


def test_a_study_is_defined_in_the_form_watched_extended_and_opened_as_a_run(server, client, plan, page):
    client.add_member(plan["project_id"], name := new_user(server, "modeler"), "edit")
    sign_in(page, f"{server.url}/projects/{plan['project_id']}/studies", name)
    follow(page, "New study")
    fill(page, "Name", "Near <three>")
    choose(page, "Method", "Active learning")
    fill(page, "First points", "30")
    choose(page, "Parameter", "speed")
    fill(page, "To", "1e1")
    choose(page, "Indicator", "miss")
    fill(page, "Viable below", "2")
    fill(page, "Budget", "40")
    fill(page, "Engines", "1")
    assert serious_violations(page) == []
    press(page, "Start the study")

    expect(page.get_by_role("heading", name="Near <three>")).to_be_visible()
    expect(page.get_by_text("Finished", exact=True)).to_be_visible()
    expect(page.get_by_role("region", name="Viable region")).to_contain_text("Iteration 1.")
    press(page, "Extend…")
    fill(page, "Budget", "50")
    press(page, "Extend")
    expect(page.get_by_role("region", name="Viable region")).to_contain_text("Iteration 2.")
    expect(page.get_by_role("region", name="Cross-validation").locator(".scatterlayer .point")).to_have_count(3)
    settled(page)
    assert serious_violations(page) == []

    mark = page.get_by_role("region", name="miss by speed").locator(".scatterlayer .point").first
    mark.scroll_into_view_if_needed()
    mark.hover(force=True)
    expect(page.locator(".hovertext")).to_be_visible()
    mark.click(force=True)
    press(page.get_by_role("dialog"), "Open as a full run")
    expect(page.get_by_text("10 ticks in")).to_be_visible()
