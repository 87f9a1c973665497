"""Publishing in the browser, and the page as someone with no account sees it."""

import pytest
from playwright.sync_api import expect

from tests.harness import eventually, rows_of
from tests.services.herds import WALKERS
from tests.websuite.browsing import follow, new_user, press, serious_violations, settled, sign_in
from tests.websuite.visiting import TEXT, TITLE, another_site, is_tidy, phone, publish_in


@pytest.fixture
def visitor(browser):
    with phone(browser) as page:
        yield page


@pytest.fixture(scope="module")
def plan(_office):
    return _office.client.create_plan(_office.config)


@pytest.fixture(scope="module")
def run(_office, plan):
    return _office.client.finished(_office.client.start(plan))


def test_an_owner_publishes_a_run_and_a_visitor_plays_it_until_it_is_withdrawn(office, run, visitor):
    ann, bob = office.ann, office.bob
    office.both_open(f"/runs/{run['id']}")
    press(ann, "Publish")
    listed = ann.get_by_role("region", name="Anyone who has the address will see")
    expect(listed).to_contain_text("each agent's position, speed, walked, sex")
    ann.get_by_role("group", name="Fields of walkers").get_by_text("speed").click()
    expect(listed).to_contain_text("each agent's position, walked, sex")
    address, _ = publish_in(ann, "Downloads", "Play", "pace")
    settled(bob)
    expect(bob.get_by_role("button", name="Publish")).to_have_count(0)

    visitor.goto(address)
    expect(visitor.get_by_role("heading", level=1)).to_have_text(TITLE)
    assert visitor.locator(".prose").inner_text() == TEXT
    expect(visitor.get_by_role("region", name="Distance").locator(".scatterlayer .trace")).to_have_count(1)
    is_tidy(visitor)
    follow(visitor, "Replay")
    expect(visitor.locator(".stage > [aria-busy=false]")).to_be_visible()
    is_tidy(visitor)
    assert "speed" not in visitor.locator(".stage").inner_html()
    follow(visitor, "Play")
    press(visitor, "Start playing")
    press(visitor, "Step")
    expect(visitor.get_by_role("slider", name="pace")).to_be_visible()
    is_tidy(visitor)
    follow(visitor, "Method")
    expect(visitor.get_by_role("region", name="Seeds and hashes")).to_contain_text(run["summary"]["state_hash"])
    expect(visitor.get_by_role("region", name="How to cite it")).to_contain_text(address)
    is_tidy(visitor)
    follow(visitor, "Downloads")
    with visitor.expect_download() as download:
        follow(visitor, "Download walkers-last-tick.csv")
    rows = rows_of(download.value.path().read_text())
    assert sorted(float(row["walked"]) for row in rows) == sorted(10 * speed for _, _, speed in WALKERS)

    office.both_open(f"/projects/{office.project}/settings")
    expect(bob.get_by_role("link", name=TITLE)).to_be_visible()
    expect(bob.get_by_role("button", name="Withdraw")).to_have_count(0)
    press(ann, "Play for visitors")
    ann.get_by_role("switch", name="Let visitors play").uncheck()
    press(ann.get_by_role("dialog"), "Save")
    expect(ann.get_by_role("dialog")).to_have_count(0)
    visitor.goto(address)
    settled(visitor)
    expect(visitor.get_by_role("link", name="Play", exact=True)).to_have_count(0)
    press(ann, "Withdraw")
    press(ann.get_by_role("dialog"), "Withdraw")
    expect(ann.get_by_text("Withdrawn", exact=True)).to_be_visible()
    visitor.goto(address)
    expect(visitor.get_by_role("heading", level=1)).to_have_text("This page has been withdrawn")
    is_tidy(visitor)


def test_a_published_answer_opens_on_a_phone_and_in_a_frame_and_no_other_page_does(office, plan, visitor):
    client, ann, url = office.client, office.ann, office.server.url
    design = {
        "variants": [{"name": "<i>Slow</i>", "parameters": {"pace": 0.25}}],
        "outcomes": [{"indicator": "distance"}],
    }
    made = client.post(f"{office.path}/experiments", name="Pace", plan_id=plan["id"], design=design | {"replicates": 3})
    eventually(lambda: client.get(f"/experiments/{made['id']}")["state"] == "finished")
    sentence = client.get(f"/experiments/{made['id']}/table")["rows"][1]["sentence"]
    assert "<i>Slow</i>" in sentence
    ann.goto(f"{office.home}/experiments/{made['id']}")
    press(ann, "Publish")
    address, code = publish_in(ann)

    visitor.goto(address)
    expect(visitor.get_by_text(sentence)).to_be_visible()
    expect(visitor.locator(".js-plotly-plot").first).to_be_visible()
    is_tidy(visitor)

    disguised = address.replace("/published", "/%70ublished")
    others = "".join(f'<iframe name="other" src="{each}"></iframe>' for each in (url, office.home, disguised))
    refusals = []
    visitor.on("console", lambda message: "frame-ancestors" in message.text and refusals.append(message.text))
    with another_site(code + others) as blog:
        visitor.goto(blog)
        frame = visitor.get_by_title(TITLE).content_frame
        expect(frame.get_by_text(sentence)).to_be_visible()
        expect(frame.locator(".js-plotly-plot").first).to_be_visible()
        assert len(refusals) == 3
        assert [each.url.startswith(url) for each in visitor.frames if each.name == "other"] == [False] * 3

        (page,) = client.get("/published", project_id=office.project, subject_id=made["id"])["items"]
        client.delete(f"/published/pages/{page['id']}")
        visitor.reload()
        expect(frame.get_by_role("heading", level=1)).to_have_text("This page has been withdrawn")


def test_an_admin_takes_pages_offline_which_an_open_page_notices(office, run, visitor, page):
    client, url = office.client, office.server.url
    visitor.goto(url + client.post("/published", kind="run", id=run["id"], title="Open")["link"])
    settled(visitor)
    sign_in(page, f"{url}/admin/publishing", new_user(office.server, "admin"))
    listed = page.get_by_role("listitem").filter(has=page.get_by_role("link", name="Open", exact=True))
    try:
        page.get_by_role("switch", name="Allow published pages").click()
        expect(listed).to_contain_text("Offline")
        assert serious_violations(page) == []
        visitor.get_by_role("slider", name="Time shown").press("ArrowLeft")
        expect(visitor.get_by_role("heading", level=1)).to_have_text("This page is offline for now")
    finally:
        client.put("/admin/publishing", allowed=True)
