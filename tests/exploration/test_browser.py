import pytest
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


def test_a_calibration_uses_only_what_the_form_shows_and_says_what_it_found(server, client, plan, page, tmp_path):
    (tmp_path / "seen.csv").write_text("tick,miss\n4,0\n8,0\n10,0\n11,5\n40,5\n")
    client.upload_dataset(plan["project_id"], tmp_path / "seen.csv")
    client.add_member(plan["project_id"], name := new_user(server, "modeler"), "edit")
    form = page.context.new_page()  # whose console may tell of the refusals
    sign_in(form, f"{server.url}/projects/{plan['project_id']}/studies/new", name)
    fill(form, "Name", "Calibration")
    choose(form, "Method", "CMA-ES")
    choose(form, "Goal", "Maximise")
    choose(form, "Method", "Approximate Bayesian")
    choose(form, "Parameter", "speed")
    choose(form, "Indicator", "miss")
    fill(form, "Distance to a target", "5")
    choose(form, "Over the run", "Distance to observed")
    choose(form, "Observed dataset", "seen")
    choose(form, "Column of times", "tick")
    choose(form, "Column of values", "miss")
    for label, text in {"Particles": "5", "To": "ten", "Budget": "5", "Engines": "1"}.items():
        fill(form, label, text)
    press(form, "Start the study")
    refusal = form.get_by_role("alert").filter(has_text="The study was not started")
    expect(refusal).to_have_text(
        "The study was not startedParameter 1, “To”: Enter a number such as 1500 or 0.25. "
        "Particles: This must be at least 10."
    )
    expect(form.get_by_role("textbox", name="Particles")).to_have_accessible_description("This must be at least 10.")
    fill(form, "Particles", "10")
    fill(form, "To", "10")
    press(form, "Start the study")
    expect(refusal).to_contain_text("Budget: This algorithm needs at least 10 points")
    fill(form, "Budget", "10")
    press(form, "Start the study")
    expect(form.get_by_role("heading", name="Calibration")).to_be_visible()
    study = client.finished_study(form.url.rpartition("/")[2])
    assert [(each["target"], each["goal"]) for each in study["definition"]["objectives"].values()] == [
        (None, "minimise")
    ]
    points = client.study_table(study)
    assert list(points["distance of miss"]) == pytest.approx(list(abs(points.speed - 3)))

    page.goto(form.url)
    form.close()
    expect(page.get_by_text("ABC has rejected no point, so it has no posterior.")).to_be_visible()
    fit = page.get_by_role("region", name="Fit")
    expect(fit).to_contain_text(f"Point {points['distance of miss'].idxmin()}, which has the least distance")
    expect(fit).to_contain_text("2 of 5 observations lie outside the run's period")
    expect(fit.locator(".scatterlayer .point")).to_have_count(3)
    expect(page.get_by_role("columnheader", name="distance of miss")).to_be_visible()
    assert "Posterior" not in page.get_by_role("main").inner_text()
    client.extend_study(study, 50)
    page.reload()
    expect(page.get_by_role("region", name="Posterior: speed")).to_be_visible()
    expect(page.get_by_text("ABC has rejected no point")).to_have_count(0)
    client.finished_study(study)


def test_points_are_sorted_by_an_objective_of_any_name(server, client, plan, page):
    given = {"parameters": {"speed": {"values": [1, 9, 4]}}, "algorithm": {"name": "grid"}, "budget": 3}
    objectives = {key: {"indicator": "miss", "target": 1} for key in ["größe", "distance of miss"]}
    study = client.start_study(plan["project_id"], "Sorted", plan, objectives=objectives, most_engines=1, **given)
    client.add_member(plan["project_id"], name := new_user(server), "view")
    sign_in(page, f"{server.url}/projects/{plan['project_id']}/studies/{study['id']}", name)
    client.finished_study(study)
    choose(page, "Order", "Greatest größe (distance to 1) first")
    expect(page.get_by_role("button", name="Point ")).to_have_text(["Point 1", "Point 0", "Point 2"])
    evaluations = client.request("GET", f"/studies/{study['id']}/export", params={"table": "evaluations"})
    assert evaluations.text.splitlines()[0].endswith("größe,miss (before taking the distance)")
