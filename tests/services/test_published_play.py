"""Visitors who play a published page, within its owner's ranges and budget."""

import json

import httpx
import pytest
from sqlalchemy import select, update

from services.tables.plays import Play, PlayState
from tests.accounts import Person
from tests.services.herds import MARKER, WALKERS
from tests.services.routes.published import PLAY
from tests.services.visitor import publish


def start(staged, status=201):
    return staged.anonymous(f"POST /published/{staged.ids['published']}/plays", status)


def going(staged):
    with staged.platform.session() as session:
        return len(session.scalars(select(Play).where(Play.state != PlayState.ENDED)).all())


def set_play(staged, status=None, by="owner", **settings):
    return staged.people[by](f"PUT /published/pages/{staged.ids['pages']}/play", status, **PLAY | settings)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"pase": {"low": 0, "high": 2}}, 'Did you mean "pace"'),
        ({"pace": {"low": 0}}, "needs a lowest value, and a highest one"),
        ({"pace": {"low": 2, "high": 0}}, "needs a lowest value, and a highest one"),
        ({"pace": {"low": 2, "high": 3}}, "begins as 1"),
        ({"pace": {"choices": ["fast"]}}, "has no choices"),
    ],
)
def test_a_range_that_does_not_fit_is_refused(staged, parameters, message):
    assert message in set_play(staged, 422, parameters=parameters)["message"]
    assert message in publish(staged, status=422, play={"parameters": parameters})["message"]


def test_one_owner_s_save_does_not_overwrite_another_s(staged):
    send, path = staged.people["owner"].send, f"/published/pages/{staged.ids['pages']}/play"
    seen = {"If-Match": send("GET", path).headers["ETag"]}
    saved = send("PUT", path, json=PLAY | {"minutes": 7}, headers=seen)
    assert (saved.status_code, saved.headers["ETag"]) == (200, send("GET", path).headers["ETag"])
    assert send("PUT", path, json=PLAY | {"minutes": 9}, headers=seen).status_code == 412
    assert send("DELETE", path, headers=seen).status_code == 412
    assert send("GET", path).json()["settings"]["minutes"] == 7


def test_places_and_minutes_run_out_and_the_owner_can_give_more(staged):
    set_play(staged, at_once=1)
    start(staged)
    start(staged, 429)
    with staged.platform.session() as session:  # as if it had been played for its whole time
        session.execute(update(Play).where(Play.state == PlayState.WAITING).values(state=PlayState.ENDED, seconds=300))
        session.commit()
    assert "used up" in start(staged, 409)["message"]
    assert set_play(staged, at_once=1, minutes=6)["minutes_used"] == 5
    assert start(staged)["seconds"] == 60


@pytest.mark.parametrize(
    ("by", "request_", "body"),
    [
        ("owner", "DELETE /published/pages/{pages}", {}),
        ("owner", "DELETE /published/pages/{pages}/play", {}),
        ("admin", "PUT /admin/publishing", {"allowed": False}),
    ],
)
def test_plays_end_with_the_offer(staged, by, request_, body):
    start(staged)
    assert going(staged) == 1
    staged.people[by](request_.format(**staged.ids), **body)
    assert going(staged) == 0
    start(staged, 404)


def test_plays_end_when_the_ranges_change_and_none_starts_on_the_quota_of_a_former_owner(staged):
    start(staged)
    set_play(staged, parameters={})
    assert going(staged) == 0
    staged.first(f"DELETE /projects/{staged.ids['projects']}/members/{staged.people['owner'].id}")
    start(staged, 409)


def test_a_visitor_changes_a_parameter_within_its_range_and_sees_only_what_is_listed(herds):
    form = {"kind": "run", "id": herds.run["id"], "title": "Walk", "fields": {"walkers": ["walked"]}, "play": PLAY}
    page = herds.client.post("/published", **form)
    assert "pace: its description, and any value from 0 to 2" in page["visible"][-1]["items"]
    with httpx.Client(base_url=herds.url, timeout=240) as http:
        visitor = Person(http)
        ticket = visitor(f"POST {page['link']}/plays")["ticket"]
        with http.stream("POST", "/api/v1/published/plays/events", json={"ticket": ticket}) as stream:
            seen = []
            events = (seen.append(line) or json.loads(line[5:]) for line in stream.iter_lines() if line[:5] == "data:")
            next(each for each in events if "tick" in each)

            def order(status=202, **order):
                return visitor("POST /published/plays/orders", status, ticket=ticket, order=order)

            order(422, kind="parameter", name="pace", value=2.5)
            order(422, kind="colour", name="walkers", value="speed")
            order(kind="parameter", name="pace", value=2)
            order(kind="step")
            frame = next(each for each in events if each.get("tick") == 1)
            assert frame["courses"]["distance"]["now"] == 2 * sum(speed for _, _, speed in WALKERS)
            herds.client.delete(f"/published/pages/{page['id']}")
            assert next(each for each in events if each.get("state") == "ended")
    stages = [json.loads(line[5:]) for line in seen if '"colours"' in line and '"controls"' in line]
    assert [each["colours"] for each in stages] == [{"walkers": ["walked"]}]
    markers = (MARKER, page["id"], herds.run["project_id"], herds.run["user_id"], herds.run["model_id"])
    assert [marker for marker in markers if marker in "".join(seen)] == []
