"""An ecologist with only the default role answers a question on real data, publishes it, and a colleague reads it."""

import io

import pandas as pd
import pyogrio
import pytest
from playwright.sync_api import expect
from scipy import stats

from tests.experiments import kruger
from tests.websuite.browsing import follow, press, serious_violations, settled
from tests.websuite.visiting import TITLE, another_site, is_tidy, phone, publish_in


def downloaded(page, item):
    press(page, "Download")
    with page.expect_download() as download:
        page.get_by_role("menuitem", name=item).click()
    return pd.read_csv(io.StringIO(download.value.path().read_text()))


def publish_visit_and_withdraw(page, browser, sentence):
    press(page, "Publish")
    address, code = publish_in(page)
    with phone(browser) as visitor, another_site(code) as blog:
        visitor.goto(address)
        expect(visitor.get_by_text(sentence)).to_be_visible()
        is_tidy(visitor)
        visitor.goto(blog)
        frame = visitor.get_by_title(TITLE).content_frame
        expect(frame.get_by_text(sentence)).to_be_visible()
        follow(page, "Settings")
        press(page, "Withdraw")
        press(page.get_by_role("dialog"), "Withdraw")
        expect(page.get_by_text("Withdrawn", exact=True)).to_be_visible()
        visitor.reload()
        expect(frame.get_by_role("heading", level=1)).to_have_text("This page has been withdrawn")
    page.go_back()


def test_does_closing_the_waterpoints_change_tree_damage(page, browser, server, reference_data, tmp_path):
    plan = kruger.kruger_plan(server.client, reference_data, tmp_path)
    kruger.open_as(page, server, plan, "own")
    kruger.describe_the_question(page, replicates=1)
    assert serious_violations(page) == []
    kruger.run_to_the_answer(page)
    answer = page.get_by_role("region", name="Answer")
    expect(answer).to_contain_text("says nothing about chance")
    press(answer, "Add 4 replicates")
    expect(page.get_by_text("10 of 10 runs")).to_be_visible()
    expect(answer.get_by_role("row", name=kruger.VARIANT).get_by_role("cell", name="5", exact=True)).to_be_visible()

    runs = downloaded(page, "Every run").pivot(index="seed", columns="variant", values="tree damage at the end")
    expected, row = stats.ttest_rel(runs[kruger.VARIANT], runs["All open"]), downloaded(page, "The table").iloc[1]
    assert (row.low, row.high) == pytest.approx(expected.confidence_interval())
    assert (row.verdict == "cannot_tell") == (expected.pvalue > 0.05)
    expect(answer).to_contain_text(row.sentence)
    waterpoints = pyogrio.read_arrow(reference_data / "kruger" / "waterpoints_zambatis_2011.shp")[1]
    changes = page.get_by_role("region", name="Variants").inner_text().split("keeps ")[1].split()
    assert int(changes[2]) - int(changes[0]) == waterpoints["FUTURE"].to_pylist().count("To close")
    for title in ("Difference in tree damage", f"Mean damage of trees, Change with {kruger.VARIANT}"):
        expect(page.get_by_role("img", name=title).locator(".main-svg").first).to_be_visible()
    settled(page)
    assert serious_violations(page) == []

    publish_visit_and_withdraw(page, browser, row.sentence)

    press(page, "More actions")
    page.get_by_role("menuitem", name="New experiment like this one").click()
    expect(page.get_by_role("textbox", name="Filter of water")).to_have_value(kruger.FILTER)
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    page.context.clear_cookies()
    kruger.open_as(page, server, plan, "view")
    follow(page, kruger.QUESTION)
    expect(answer).to_contain_text(row.sentence)
    settled(page)
    expect(page.get_by_role("button", name="Open as a full run").or_(answer.get_by_role("button"))).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
