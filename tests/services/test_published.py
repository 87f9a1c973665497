"""Published pages: what they show, that they stay as they are, and how they end."""

import io
import json
import logging
import zipfile

import httpx
import pytest
from sqlalchemy import update

from services.admin import backups
from services.platform import Platform
from services.settings import Settings
from services.tables.runs import SimulationRun
from services.tables.studies import Study
from tests.accounts import Person, Site
from tests.harness import eventually, mars, rows_of
from tests.services.herds import MARKER, WALKERS, write_herds
from tests.services.route_table import TABLE, request_for
from tests.services.team import upload
from tests.services.visitor import everything, publish

OF_VISITORS = [route for route in TABLE if "/published/{key}" in route]
SPEED = sum(speed for _, _, speed in WALKERS)
LINE = {"kind": "line", "indicators": ["distance"]}
RAISING = """
    @indicator
    def checked(self) -> float:
        if self.pace > 5:
            raise ValueError("too fast".upper())
        return 0.0
"""


def save_dashboard(staged, *panels):
    staged.people["owner"](f"PUT /plans/{staged.ids['plans']}/dashboard", panels=list(panels))


def folders(staged):
    return len(list((staged.platform.files.root / "published").iterdir()))


def statuses(staged):
    """Of each route of the staged page."""
    requests = [request_for(staged, route)[1:] for route in OF_VISITORS]
    return {staged.anonymous.send(method, path, **options).status_code for method, path, options in requests}


def actions(staged, prefix):
    entries = staged.people["admin"](f"GET /admin/audit?action={prefix}")["items"]
    return [(each["action"], each["user"]) for each in entries]


def test_a_visitor_gets_the_runs_own_figures_frames_and_numbers(staged):
    owner, visitor, run = staged.people["owner"], staged.anonymous, f"/runs/{staged.ids['runs']}"
    save_dashboard(staged, LINE, {"kind": "histogram", "layer": "walkers", "value": "walked"})
    link = publish(staged, text="<b>Far</b>\n\nenough", downloads=True)["link"]
    assert visitor(f"GET {link}")["text"] == "<b>Far</b>\n\nenough"
    for tick, query in ((None, ""), (4, "?tick=4")):
        own = owner(f"POST {run}/figures", tick=tick)
        assert visitor(f"GET {link}/panels/1{query}") == own[1]
    for path in ("/layers/walkers/frame?tick=4&fields=walked", "/raster?name=hills", "/layers/walkers/agents/2"):
        assert visitor(f"GET {link}{path}") == owner(f"GET {run}{path}")
    rows = rows_of(visitor(f"GET {link}/downloads/indicators.csv").decode())
    assert [float(row["distance"]) for row in rows] == [SPEED * tick for tick in range(11)]


def test_it_shows_no_user_no_id_and_no_field_that_was_not_listed(staged):
    form = {"fields": {"walkers": ["walked", "sex"]}, "downloads": True, "report": False}
    save_dashboard(staged, LINE, {"kind": "map"}, {"kind": "network", "layer": "herd", "colour": "sex"})
    preview = staged.people["owner"]("POST /published/preview", kind="run", id=staged.ids["runs"], **form)
    assert "walkers: each agent's position and polygon, walked, sex" in json.dumps(preview["visible"])
    page = publish(staged, listed=preview["digest"], **form)
    assert page["visible"] == preview["visible"]
    ids = [each for each in (*staged.ids.values(), page["id"]) if isinstance(each, str) and len(each) == 16]
    users = [each for person in (*staged.people.values(), staged.first) for each in (person.id, person.name) if each]
    markers = [MARKER, "speed", "Herds", str(staged.platform.files.root), *ids, *users]
    answers = everything(staged.anonymous, page["link"])
    assert b"walked" in answers["/downloads/walkers-all-ticks.parquet"]
    assert [(path, marker) for path in answers for marker in markers if marker.encode() in answers[path]] == []

    for query in ("fields=speed", "fields=sped", "fields=speed&cell_size=10"):
        message = staged.anonymous(f"GET {page['link']}/layers/walkers/frame?{query}", 422)["message"]
        assert ("no stored field" in message, "Did you mean" in message) == (True, False)
    for path in ("links/herd/network?colour=speed", "panels/3", "downloads/bundle.zip", "downloads/snapshot.json"):
        staged.anonymous(f"GET {page['link']}/{path}", 404)
    for path in ("layers/walkers/search?where=speed>1", "export?layer=walkers", "results", "log", "provenance"):
        staged.anonymous(f"GET {page['link']}/{path}", 404)
    made_up = staged.anonymous(f"GET {page['link']}/panels/0?kind=histogram&layer=walkers&value=speed")
    assert made_up == staged.anonymous(f"GET {page['link']}/panels/0")


def test_its_report_credits_the_data_and_names_only_the_authors_that_were_given(staged):
    owner, run = staged.people["owner"], staged.people["owner"](f"GET /runs/{staged.ids['runs']}")
    hills = run["recipe"]["datasets"]["hills"]["id"]
    owner(f"PUT /datasets/{hills}", metadata={"source": "A survey", "licence": "CC BY 4.0", "description": "Unlisted"})
    page = publish(staged, authors=["Ann Other"])
    assert "licence CC BY 4.0" in json.dumps(page["visible"])
    report = json.dumps(staged.anonymous(f"GET {page['link']}")["report"])
    assert all(each in report for each in ("CC BY 4.0", "Ann Other", page["link"], run["summary"]["state_hash"]))
    hidden = ("Unlisted", hills, run["id"], run["model_id"], staged.first.name, "the owner", "mars login")
    assert [each for each in hidden if each in report] == []


def test_each_part_that_is_not_chosen_is_refused(staged):
    save_dashboard(staged, LINE, {"kind": "map"}, {"kind": "histogram", "layer": "walkers", "value": "sped"})
    preview = staged.people["owner"]("POST /published/preview", kind="run", id=staged.ids["runs"], replay=False)
    assert [each.split(".")[0] for each in preview["left_out"]] == [
        "The map shows single agents, so it needs the replay",
        '"Walkers by sped" cannot be drawn',
    ]
    bare = publish(staged, replay=False, report=False, downloads=True)["link"]
    assert sorted(everything(staged.anonymous, bare)) == [
        "",
        "/downloads/crowding-last-tick.tif",
        "/downloads/indicators.csv",
        "/panels/0",
        "/panels/0?tick=2",
    ]
    for route in OF_VISITORS:
        _, method, path, options = request_for(staged, route)
        if method == "GET" and (below := path.partition(staged.ids["published"])[2]) and "downloads" not in below:
            assert staged.anonymous.send(method, bare + below, **options).status_code == 404, route
    plain = publish(staged, background=False)["link"]
    assert staged.anonymous(f"GET {plain}/scenery")["rasters"] == []
    staged.anonymous(f"GET {plain}/raster?name=hills", 404)
    staged.anonymous(f"GET {plain}/downloads/indicators.csv", 404)
    assert 'no stored field "sped"' in publish(staged, status=422, fields={"walkers": ["sped"]})["message"]


def test_it_is_refused_if_the_dashboard_changed_after_the_list_was_read(staged):
    preview = staged.people["owner"]("POST /published/preview", kind="run", id=staged.ids["runs"])
    save_dashboard(staged, {"kind": "scatter", "layer": "walkers", "value": "speed", "against": "x"})
    assert "has changed" in publish(staged, status=409, listed=preview["digest"])["message"]
    assert "is queued" in publish(staged, status=409, id=staged.ids["queue"])["message"]
    assert folders(staged) == 1


def test_it_outlives_its_run_its_data_a_clean_up_and_a_backup(staged, tmp_path, monkeypatch, database_url):
    owner, ids = staged.people["owner"], staged.ids
    wkt = 'name,wkt\nWest,"POLYGON ((0 0, 50 0, 50 100, 0 100, 0 0))"\n'
    zones = upload(owner, f"/projects/{ids['projects']}/datasets", "zones.csv", wkt.encode(), options={"wkt": "wkt"})[
        "id"
    ]
    save_dashboard(
        staged,
        LINE,
        {"kind": "choropleth", "layer": "walkers", "zones": zones},
        {"kind": "map", "backgrounds": [zones]},
    )
    assert owner("POST /published/preview", kind="run", id=ids["runs"])["left_out"] == []
    page = publish(staged, downloads=True, bundle=True, play={})
    link = page["link"]
    before = everything(staged.anonymous, link)
    assert b"West" in before["/panels/1?tick=2"]
    box = "?box=0&box=0&box=100&box=100"
    assert before[f"/backgrounds/{'0' * 16}{box}"] == owner(f"GET /runs/{ids['runs']}/backgrounds/{zones}{box}")
    staged.anonymous(f"GET {link}/backgrounds/{zones}{box}", 404)
    assert not any(zones.encode() in each for each in before.values())

    save_dashboard(staged)
    config = owner(f"GET /simconfigs/{ids['simconfigs']}")
    owner(f"PUT /simconfigs/{config['id']}", **{key: config[key] for key in ("name", "model_id", "scenario_id")})
    owner(f"POST /studies/{ids['studies']}/cancel")
    owner(f"DELETE /studies/{ids['studies']}")
    for run in owner(f"GET /projects/{ids['projects']}/runs")["items"]:
        owner.send("POST", f"/runs/{run['id']}/cancel")
        owner(f"DELETE /runs/{run['id']}")
    for dataset in (zones, *config["datasets"].values()):
        owner(f"DELETE /datasets/{dataset}")
    monkeypatch.setattr("services.storage.cleanup._touched_since", lambda *_: False)  # as if a day had passed
    staged.people["admin"]("POST /admin/clean-up", dry_run=False)
    assert everything(staged.anonymous, link) == before

    backup = io.BytesIO(staged.people["admin"]("POST /admin/backup"))
    backups.restore(platform := Platform(Settings(data_dir=tmp_path / "restored", database_url=database_url)), backup)
    platform.database.dispose()
    with Site(tmp_path / "restored", database_url, broker_url="memory://") as restored:
        assert everything(restored.anonymous, link) == before
        ticket, again = restored.anonymous(f"POST {link}/plays")["ticket"], restored.anonymous.with_token(owner.token)
        again(f"DELETE /published/pages/{page['id']}")
        assert b'"ended"' in restored.anonymous("POST /published/plays/events", ticket=ticket)
        listed = again(f"GET /published?project_id={ids['projects']}")["items"]
        assert [each["state"] for each in listed] == ["online", "withdrawn"]


def test_its_files_count_once_while_the_run_has_them_too(staged):
    def used():
        return staged.people["admin"]("GET /admin/storage")["used_bytes"]

    before, results = used(), staged.platform.files.run(staged.ids["runs"]) / "results"
    (results / "indicators" / "large").write_bytes(bytes(5_000_000))
    publish(staged)
    assert used()["published"] - before["published"] < 1_000_000
    staged.people["owner"](f"DELETE /runs/{staged.ids['runs']}")
    assert used()["published"] - before["published"] > 5_000_000


@pytest.mark.parametrize("by", ["owner", "admin"])
def test_withdrawal_ends_every_route_at_once_and_removes_the_files(staged, by):
    assert statuses(staged) <= {200, 201, 409}
    staged.people[by](f"DELETE /published/pages/{staged.ids['pages']}")
    assert statuses(staged) == {404}
    assert staged.anonymous(f"GET /published/{staged.ids['published']}", 404)["message"].endswith("withdrawn.")
    (listed,) = staged.people["viewer"](f"GET /published?project_id={staged.ids['projects']}")["items"]
    assert (listed["state"], listed["link"], folders(staged)) == ("withdrawn", None, 0)
    assert actions(staged, "page.") == [("page.withdraw", f"the {by}"), ("page.publish", staged.first.name)]
    staged.people["owner"](f"GET /runs/{staged.ids['runs']}/layers/walkers/frame")


def test_deleting_the_project_takes_its_pages_along(staged):
    with staged.platform.session() as session:  # what still waits for a worker would stand in the way
        session.execute(update(SimulationRun).filter_by(state="queued").values(state="cancelled"))
        session.execute(update(Study).values(state="cancelled"))
        session.commit()
    staged.people["owner"](f"DELETE /projects/{staged.ids['projects']}")
    assert (statuses(staged), folders(staged)) == ({404}, 0)


def test_an_admin_takes_all_pages_offline_and_back(staged):
    admin = staged.people["admin"]
    admin("PUT /admin/publishing", allowed=False)
    assert statuses(staged) == {404}
    assert "turned publishing off" in publish(staged, status=403)["message"]
    assert [each["state"] for each in admin("GET /admin/published")["items"]] == ["offline"]
    admin("PUT /admin/publishing", allowed=True)
    staged.anonymous(f"GET /published/{staged.ids['published']}", 200)
    assert actions(staged, "publishing.") == [("publishing.allow", "the admin"), ("publishing.forbid", "the admin")]


def test_the_log_never_holds_a_key(staged, caplog):
    key = staged.ids["published"]
    with caplog.at_level(logging.INFO, "mars"):
        statuses(staged)
        for path in (f"/published/{key}/replay", f"/publish/{key}", f"/published/{key[1:]}", f"//Published/{key}."):
            staged.anonymous.http.get(f"http://testserver{path}")
    lines = [str(vars(record)) for record in caplog.records if record.name.startswith("mars")]
    assert len(lines) == len(OF_VISITORS) + 4
    assert [line for line in lines if key[-30:] in line] == []
    assert key[-30:] not in json.dumps(staged.people["admin"]("GET /admin/audit"))


def test_only_a_published_page_may_lie_in_a_frame(staged):
    def refuses(path):
        return "frame-ancestors 'none'" in staged.anonymous.http.get(path).headers["Content-Security-Policy"]

    page = f"/published/{staged.ids['published']}"
    assert not any(map(refuses, (page, f"{page}/replay")))
    assert all(map(refuses, ("/", "/admin", "/published", f"/api/v1{page}", f"/%70{page[2:]}", f"{page}%2F..%2F..")))


def test_the_bundle_repeats_the_run_and_holds_no_id(staged, tmp_path):
    page = publish(staged, bundle=True)
    assert f"The whole file {MARKER}.csv" in json.dumps(page["visible"])
    run = staged.people["owner"](f"GET /runs/{staged.ids['runs']}")
    ids = [run[name] for name in ("id", "model_id", "user_id", "project_id", "plan_id")]
    ids += [each["id"] for each in run["recipe"]["datasets"].values()]
    text = everything(staged.anonymous, page["link"])["/downloads/bundle.zip"]
    assert [each for each in ids if each.encode() in text] == []
    zipfile.ZipFile(io.BytesIO(staged.anonymous(f"GET {page['link']}/downloads/bundle.zip"))).extractall(tmp_path)
    again = mars("run", "simconfig.toml", "--out", "results", "--json", cwd=tmp_path)
    assert json.loads(again.stdout)["state_hash"] == run["summary"]["state_hash"]


@pytest.fixture
def visitor(herds):
    with httpx.Client(base_url=herds.url) as http:
        yield Person(http)


def test_replicates_stay_in_its_band_when_they_are_deleted(herds, visitor):
    client = herds.client
    runs = [client.finished(run) for run in client.replicate(herds.run["plan_id"], 2)]
    link = client.post("/published", kind="run", id=runs[1]["id"], title="Both", downloads=True)["link"]
    before = everything(visitor, link)
    seeds = {int(row["seed"]) for row in rows_of(before["/downloads/indicators-by-replicate.csv"].decode())}
    assert seeds == {run["seed"] for run in runs}
    for run in runs:
        client.delete(f"/runs/{run['id']}")
    assert everything(visitor, link) == before


def test_a_study_is_published_with_its_figures_tables_and_bundle(herds, visitor, tmp_path):
    client, project = herds.client, herds.run["project_id"]
    definition = {
        "parameters": {"pace": {"low": 0, "high": 2}},
        "objectives": {"far": {"indicator": "distance"}},
        "algorithm": {"name": "latin_hypercube"},
        "budget": 4,
    }
    study = client.post(
        f"/projects/{project}/studies", name="Paces", plan_id=herds.run["plan_id"], definition=definition
    )
    path = f"/studies/{study['id']}"
    eventually(lambda: client.get(path)["state"] == "finished")
    link = client.post("/published", kind="study", id=study["id"], title="Paces", downloads=True, bundle=True)["link"]
    figures = client.get(f"{path}/figures")
    client.delete(path)
    answers = everything(visitor, link)
    assert json.loads(answers["/panels/0"])["figures"] == figures[0]["figures"]
    points = rows_of(answers["/downloads/points.csv"].decode())
    assert len(points) == 4
    assert [float(row["far"]) for row in points] == pytest.approx([10 * SPEED * float(row["pace"]) for row in points])
    markers = (study["id"], project, herds.run["plan_id"], herds.run["user_id"])
    assert [(path, marker) for path in answers for marker in markers if marker.encode() in answers[path]] == []
    visitor(f"GET {link}/scenery", 404)
    zipfile.ZipFile(io.BytesIO(visitor(f"GET {link}/downloads/bundle.zip"))).extractall(tmp_path)
    one = rows_of(answers["/downloads/evaluations.csv"].decode())[-1]
    given = ("--seed", one["seed"], "--set", f"pace={one['pace']}")
    again = mars("run", "simconfig.toml", *given, "--out", "results", "--json", cwd=tmp_path)
    assert json.loads(again.stdout)["state_hash"] == one["state_hash"]


def test_an_experiment_keeps_its_table_counts_failures_without_their_messages_and_can_be_repeated(
    herds, visitor, tmp_path
):
    client, project = herds.client, herds.run["project_id"]
    (source := tmp_path / "source").mkdir()
    case = write_herds(source)
    with (source / "model.py").open("a") as model:
        model.write(RAISING)
    plan = client.create_plan(client.upload_simconfig(project, case))["id"]
    variants = [
        {"name": "Slow", "parameters": {"pace": 0.25}},
        {"name": "Broken", "parameters": {"pace": 9}},
    ]
    design = {"variants": variants, "outcomes": [{"indicator": "distance"}], "replicates": 2}
    made = client.post(f"/projects/{project}/experiments", name="Pace", plan_id=plan, design=design)
    path, form = f"/experiments/{made['id']}", {"kind": "experiment", "id": made["id"], "title": "Pace"}
    eventually(lambda: client.get(path)["state"] == "finished")
    (failed,) = client.get(f"{path}/table")["failures"]
    link = client.post("/published", **form, downloads=True, bundle=True)["link"]
    answers = everything(visitor, link)
    client.post(f"{path}/extend", replicates=3)
    eventually(lambda: client.get(path)["state"] == "finished")
    client.delete(path)
    assert everything(visitor, link) == answers

    table = json.loads(answers[""])["table"]
    assert table["rows"][1]["difference"] == pytest.approx(-0.75 * 10 * SPEED)
    assert [each["failed"] for each in table["variants"]] == [0, 0, 2]
    assert "TOO FAST" in failed["failure"]["message"]
    markers = ("TOO FAST", made["id"], project, plan, herds.run["user_id"])
    assert [(path, marker) for path in answers for marker in markers if marker.encode() in answers[path]] == []
    zipfile.ZipFile(io.BytesIO(visitor(f"GET {link}/downloads/bundle.zip"))).extractall(tmp_path)
    command = next(line for line in (tmp_path / "README.txt").read_text().splitlines() if "variant-1.toml" in line)
    again = json.loads(mars(*command.split()[1:], "--json", cwd=tmp_path).stdout)
    slow = next(row for row in rows_of(answers["/downloads/replicates.csv"].decode()) if row["variant"] == "Slow")
    assert again["state_hash"] == slow["state_hash"]
