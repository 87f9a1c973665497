"""A dataset that is shared, used by another project, and made private again."""

import pytest

from services.tables.runs import RunState, SimulationRun
from tests.services.herds import MARKER
from tests.services.route_table import TABLE, request_for
from tests.services.routes.roles import MANAGERS
from tests.services.visitor import publish


@pytest.fixture
def borrowed(staged, monkeypatch):
    """The staged project runs on a dataset of the stranger's. `staged.ids` then names that dataset and that run."""
    lender, owner, ids = staged.people["stranger"], staged.people["owner"], staged.ids
    files = {"files": ("lent.csv", f"x,y,v,site\n1,2,3,{MARKER}lent\n".encode())}
    path = f"/projects/{lender('POST /projects', name='Lender')['id']}/datasets"
    dataset = lender.send("POST", path, files=files, data={"form": '{"options": {"x": "x", "y": "y"}}'}).json()["id"]
    config = owner(f"GET /simconfigs/{ids['simconfigs']}")
    form = {key: config[key] for key in ("name", "model_id", "scenario_id", "mapping")} | {
        "datasets": config["datasets"] | {"herds": dataset}
    }
    owner(f"PUT /simconfigs/{config['id']}", 422, **form)
    lender(f"PUT /datasets/{dataset}", shared=True)
    owner(f"PUT /simconfigs/{config['id']}", **form)
    run = owner(f"POST /plans/{ids['plans']}/runs")["id"]
    owner(f"POST /runs/{run}/cancel")
    staged.platform.files.run(ids["runs"]).rename(staged.platform.files.run(run))  # as if it had run
    monkeypatch.setattr(staged, "ids", ids | {"datasets": dataset, "runs": run})
    return staged


def listed(staged, name):
    return staged.ids["runs"] in str(staged.people[name](f"GET /projects/{staged.ids['projects']}/runs"))


def test_no_route_shows_it_or_what_was_made_of_it(borrowed):
    lender, owner, run = borrowed.people["stranger"], borrowed.people["owner"], f"/runs/{borrowed.ids['runs']}"
    owner(f"GET {run}/export?layer=walkers", 200)
    lender(f"PUT /datasets/{borrowed.ids['datasets']}", shared=False)
    assert not listed(borrowed, "owner")
    for route in TABLE:
        who, method, path, options = request_for(borrowed, route)
        reads = method == "GET" or path.startswith((run, "/plans", f"/projects/{borrowed.ids['projects']}/"))
        if reads and who != MANAGERS and method not in ("PUT", "DELETE"):
            answer = owner.send(method, path, **options)
            assert f"{MARKER}lent".encode() not in answer.content, route
            if path.startswith((run, "/datasets/")):
                assert answer.status_code in (403, 404), route
            if path.startswith("/plans/") and method == "POST":
                assert answer.status_code == 422, route

    project = lender("GET /projects")["items"][0]["id"]
    lender(f"POST /projects/{project}/members", name="the viewer", right="view")
    assert listed(borrowed, "viewer")
    borrowed.people["viewer"](f"GET {run}/export?layer=walkers", 200)
    lender(f"DELETE /projects/{project}")
    borrowed.people["viewer"](f"GET {run}", 403)
    owner(f"DELETE {run}", 204)


def test_sharing_again_brings_runs_back_and_deleting_a_shared_dataset_leaves_them(borrowed):
    lender, dataset = borrowed.people["stranger"], f"/datasets/{borrowed.ids['datasets']}"
    lender(f"PUT {dataset}", shared=False)
    lender(f"PUT {dataset}", shared=True)
    assert listed(borrowed, "owner")
    lender(f"DELETE {dataset}")
    borrowed.people["owner"](f"GET /runs/{borrowed.ids['runs']}/export?layer=walkers", 200)


@pytest.fixture
def page(borrowed):
    """The address of a published page of the run on the borrowed dataset."""
    with borrowed.platform.session() as session:
        run = session.get_one(SimulationRun, borrowed.ids["runs"])
        run.state, run.compilation = (
            RunState.FINISHED,
            next(borrowed.platform.files.compilations.glob("[0-9a-f]*")).name,
        )
        session.commit()
    published = publish(borrowed, background=False, play={})
    assert published["visible"][-2] == {
        "what": "What was made from these datasets of other projects",
        "items": ["lent.csv"],
    }
    return published["link"]


def test_a_page_is_offline_while_the_lender_does_not_share_and_no_new_one_can_be_made(borrowed, page):
    lender, owner = borrowed.people["stranger"], borrowed.people["owner"]
    dataset, visitor = f"/datasets/{borrowed.ids['datasets']}", borrowed.anonymous
    owner(f"POST /projects/{borrowed.ids['projects']}/members", name="the stranger", right="own")
    ticket = visitor(f"POST {page}/plays")["ticket"]
    lender(f"PUT {dataset}", shared=False)
    assert b'"ended"' in visitor("POST /published/plays/events", ticket=ticket)
    assert visitor(f"GET {page}", 404) == {"message": "This page is offline for now."}
    visitor(f"GET {page}/layers/walkers/frame", 404)
    newest = owner(f"GET /published?project_id={borrowed.ids['projects']}")["items"][0]
    assert (newest["state"], '"lent.csv"' in newest["reason"]) == ("offline", True)
    assert '"lent.csv"' in publish(borrowed, status=403)["message"]
    assert '"lent.csv"' in publish(borrowed, by="stranger", status=409)["message"], "even for one who may see the run"
    lender(f"PUT {dataset}", shared=True)
    visitor(f"GET {page}", 200)


def test_a_lender_can_still_erase_what_only_a_page_uses_and_that_withdraws_it(borrowed, page):
    lender, owner, ids = borrowed.people["stranger"], borrowed.people["owner"], borrowed.ids
    config = owner(f"GET /simconfigs/{ids['simconfigs']}")
    owner(f"PUT /simconfigs/{config['id']}", **{key: config[key] for key in ("name", "model_id", "scenario_id")})
    owner(f"DELETE /runs/{ids['runs']}")
    lender(f"DELETE /datasets/{ids['datasets']}")
    assert lender(f"GET /datasets/{ids['datasets']}/uses")["hidden"] == {"published page": 1}
    borrowed.anonymous(f"GET {page}", 200)
    lender(f"DELETE /datasets/{ids['datasets']}?erase=true")
    assert borrowed.anonymous(f"GET {page}", 404) == {"message": "This page has been withdrawn."}
    assert len(list((borrowed.platform.files.root / "published").iterdir())) == 1, "only the staged page is left"


def test_only_data_scientists_share(staged):
    path = f"PUT /datasets/{staged.ids['datasets']}"
    for name in ("modeler", "developer", "viewer"):
        staged.people[name](path, 403, shared=True)
    staged.people["scientist"](path, 200, shared=True)
    staged.people["stranger"](f"GET /datasets/{staged.ids['datasets']}/preview", 200)
    staged.people["stranger"](path, 404, name="Mine now")
    staged.people["stranger"](f"GET /runs/{staged.ids['runs']}", 404)


def test_a_run_keeps_its_results_when_its_data_is_erased_and_no_route_fails_or_shows_a_path(staged):
    owner, ids = staged.people["owner"], staged.ids
    config = owner(f"GET /simconfigs/{ids['simconfigs']}")
    owner(f"PUT /simconfigs/{config['id']}", **{key: config[key] for key in ("name", "model_id", "scenario_id")})
    before = owner(f"GET /runs/{ids['runs']}/export?layer=walkers")
    for dataset in config["datasets"].values():
        owner(f"DELETE /datasets/{dataset}?erase=true")
    assert not list(staged.platform.files.compilations.glob("*/*"))
    assert owner(f"GET /runs/{ids['runs']}/export?layer=walkers") == before
    assert owner(f"GET /runs/{ids['runs']}/scenery")["rasters"] == []
    for route in TABLE:
        _, method, path, options = request_for(staged, route)
        if path.startswith(("/runs/", "/studies/")) and method in ("GET", "POST") and "/events" not in path:
            answer = owner.send(method, path, **options)
            assert answer.status_code < 500, route
            assert answer.is_success or str(staged.platform.files.root) not in answer.text, route
