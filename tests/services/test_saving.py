"""No save overwrites another, and SimConfigs and scenarios keep their history."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from services.tables.runs import Worker
from tests.services.team import BOUNDS, FORMS, GRID, PARK
from websuite.app import describe_app

PANEL = {"kind": "line", "title": "First", "indicators": ["size"]}
NOT_EDITS = {"/me/password", "/runs/{id}/speed", "/studies/{id}/reports/{number}"}  # commands, with nothing to read
NEED_A_RUN = {"/published/pages/{id}/play"}  # and so are tested in test_published_play.py


def editable(site, desk):
    """For each route that edits: a path, and two forms that differ from each other and from what is stored."""
    with site.platform.session() as session:
        session.add(worker := Worker(name=desk.id, runner="local", cpus=1, memory_mb=1, free_disk_mb=1))
        session.commit()
    plan = desk.plan(simconfig := desk.simconfig())
    user = site.admin.invite(project_id=desk.id, right="view").id
    stored = {key: desk.person(f"GET /simconfigs/{simconfig}")[key] for key in FORMS}

    def named(path, **form):
        return path, form | {"name": "First"}, form | {"name": "Second"}

    return {
        "/projects/{project_id}": named(desk.path),
        "/datasets/{id}": named(f"/datasets/{desk.upload('a.asc', GRID)}"),
        "/scenarios/{id}": named(f"/scenarios/{desk.scenario}", definition=PARK | BOUNDS),
        "/simconfigs/{id}": named(f"/simconfigs/{simconfig}", **stored),
        "/node-configs/{id}": named(f"/node-configs/{desk.nodes}"),
        "/plans/{id}": named(f"/plans/{plan}", simconfig_id=simconfig, node_config_id=desk.nodes),
        "/plans/{id}/dashboard": (f"/plans/{plan}/dashboard", {"panels": [PANEL]}, {"panels": []}),
        "/projects/{project_id}/members/{user_id}": (
            f"{desk.path}/members/{user}",
            {"right": "edit"},
            {"right": "own"},
        ),
        "/admin/publishing": ("/admin/publishing", {"allowed": False}, {"allowed": True}),
        "/admin/users/{id}": (f"/admin/users/{user}", {"roles": []}, {"roles": ["data_scientist"]}),
        "/admin/workers/{id}": (f"/admin/workers/{worker.id}", {"draining": True}, {"draining": False}),
    }


def test_every_editable_resource_refuses_a_stale_save_and_takes_one_without_the_header(team_site, hers):
    send, cases = hers.person.send, editable(team_site, hers)
    puts = {
        path.removeprefix("/api/v1") for path, methods in describe_app().openapi()["paths"].items() if "put" in methods
    }
    assert puts - NOT_EDITS - NEED_A_RUN == set(cases)
    for path, first, second in cases.values():
        seen = send("GET", path).headers["ETag"]
        saved = send("PUT", path, json=first, headers={"If-Match": seen})
        assert (saved.status_code, saved.headers["ETag"]) == (200, send("GET", path).headers["ETag"]), path
        refused = send("PUT", path, json=second, headers={"If-Match": seen})
        assert (refused.status_code, send("GET", path).json()) == (412, saved.json()), path
        assert send("PUT", path, json=first, headers={"If-Match": f'"x", W/{saved.headers["ETag"]}'}).is_success, path
        assert send("PUT", path, json=second).headers["ETag"] != saved.headers["ETag"], path
        assert team_site.bob.send("PUT", path, json=first, headers={"If-Match": seen}).status_code in (403, 404), path


def test_of_saves_at_the_same_moment_exactly_one_is_taken(hers):
    path = f"/scenarios/{hers.scenario}"
    headers = {"If-Match": hers.person.send("GET", path).headers["ETag"]}

    def save(number):
        form = {"name": f"Park {number}", "definition": PARK | BOUNDS}
        return hers.person.send("PUT", path, json=form, headers=headers).status_code

    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(save, range(8)))
    assert sorted(answers) == [200] + [412] * 7
    assert hers.person(f"GET {path}")["name"] == f"Park {answers.index(200)}"


def test_the_history_has_each_save_with_its_author_and_restoring_loses_none(team_site, hers):
    hers.create("members", name="Bob", right="edit")
    simconfig, bob = hers.simconfig(), team_site.bob
    path = f"/simconfigs/{simconfig}"
    first = bob(f"GET {path}")
    form = {key: first[key] for key in FORMS}
    bob(f"PUT {path}", **form | {"name": "Dry"})
    bob(f"PUT {path}", **form | {"name": "Dry"})  # changes nothing
    assert hers.person(f"POST {path}/revisions/1/restore") == first
    history = bob(f"GET {path}/revisions")["items"]
    assert [(each["number"], each["author"], each["content"]["name"], each["note"]) for each in history] == [
        (3, "admin", "Base", "Restored revision 1"),
        (2, "Bob", "Dry", ""),
        (1, "admin", "Base", ""),
    ]
    assert history[0]["names"] == {hers.model: "Herds, version 1", hers.scenario: "Park"}
    assert bob.send("POST", f"{path}/revisions/2/restore", headers={"If-Match": '"old"'}).status_code == 412
    bob(f"POST {path}/revisions/9/restore", 404)


def test_a_revision_that_needs_what_is_gone_says_what_that_was(hers):
    simconfig = hers.simconfig(hills=(hills := hers.upload("hills.asc", GRID)))
    hers.change(simconfig, datasets={})
    hers.person(f"DELETE /datasets/{hills}")
    message = hers.person(f"POST /simconfigs/{simconfig}/revisions/1/restore", 422)["message"]
    assert '"hills.asc, version 1"' in message
    assert hers.person(f"GET /simconfigs/{simconfig}/revisions")["total"] == 2


def test_the_number_of_a_deleted_run_is_not_given_again(hers):
    plan = hers.plan(hers.simconfig())
    runs = [hers.run(plan) for _ in range(2)]
    hers.person(f"DELETE /runs/{runs[1]['id']}")
    assert [run["number"] for run in (*runs, hers.run(plan))] == [1, 2, 3]


@pytest.mark.parametrize(
    ("kind", "user"),
    [
        ("models", "SimConfig"),
        ("scenarios", "SimConfig"),
        ("simconfigs", "plan"),
        ("node-configs", "plan"),
        ("plans", "run"),
    ],
)
def test_a_refusal_to_delete_names_and_links_to_what_uses_it(hers, kind, user):
    run = hers.run(plan := hers.plan(simconfig := hers.simconfig()))
    ids = {
        "models": hers.model,
        "scenarios": hers.scenario,
        "simconfigs": simconfig,
        "node-configs": hers.nodes,
        "plans": plan,
    }
    name, link = {
        "SimConfig": ("Base", f"{hers.path}/shuttle/{simconfig}"),
        "plan": ("Plan", f"{hers.path}/plans/{plan}"),
        "run": ("Plan, run 1", f"/runs/{run['id']}"),
    }[user]
    refusal = hers.person(f"DELETE /{kind}/{ids[kind]}", 409)
    assert f'the {user} "{name}"' in refusal["message"]
    assert refusal["uses"]["items"][0]["link"] == link
    assert refusal["uses"] == hers.person(f"GET /{kind}/{ids[kind]}/uses")
    assert hers.person(f"GET /simconfigs/{simconfig}/revisions")["total"] == 1
