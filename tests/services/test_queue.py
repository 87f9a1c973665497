"""The queue's rules and a run's state machine, on both databases."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import update

from services.database import now
from services.platform import Caller
from services.runs.lifecycle import Claim, Step, advance, interrupt, report
from services.runs.queue import Queue, claim_next
from services.runs.starting import ReplicatesForm, replicate
from services.tables.accounts import User
from services.tables.models import ModelVersion
from services.tables.runs import SimulationRun, Worker
from services.tables.studies import Study, StudyEngine, Totals
from tests.accounts import Site
from tests.services.staged import STUDY

PERIOD = {"start": "2020-01-01T00:00:00", "end": "2020-01-03T00:00:00", "cell_size": 1, "bounds": [0, 0, 9, 9]}
EMPTY = {"name": "Empty", "description": "", "layers": [], "parameters": [], "indicators": []}


class Office:
    """The API and the database, with the workers played by the test."""

    def __init__(self, site):
        self.platform, self.ann = site.platform, site.first_admin()
        self.project = f"/projects/{(project_id := self.ann('POST /projects', name='Queue')['id'])}"
        self.bob = self.ann.invite(project_id=project_id, right="edit")
        stored = {"name": "empty", "number": 1, "digest": "0", "file_name": "empty.py", "state": "ready"}
        model = self.add(ModelVersion(project_id=project_id, interface=EMPTY, **stored))
        scenario = self.create("scenarios", definition=PERIOD)
        simconfig = self.create("simconfigs", model_id=model.id, scenario_id=scenario)
        self.plan = self.create("plans", simconfig_id=simconfig, node_config_id=self.create("node-configs"))

    def add(self, row):
        with self.platform.session.begin() as session:
            session.add(row)
        return row

    def create(self, kind, **form):
        return self.ann(f"POST {self.project}/{kind}", name=kind, **form)["id"]

    def worker(self, name, cpus, memory_mb=8000, **columns):
        columns = {"runner": "local", "free_disk_mb": 10**6, "heartbeat_at": now()} | columns
        self.add(Worker(name=name, cpus=cpus, memory_mb=memory_mb, **columns))

    def start(self, person, **resources):
        nodes = self.create("node-configs", resources=resources)
        return person(f"POST /plans/{self.plan}/runs", node_config_id=nodes)["id"]

    def claim(self, worker):
        with self.platform.session() as session:
            return claim_next(session, self.platform.settings, worker)

    def taken_by(self, worker):
        return [claim.run_id for claim in iter(lambda: self.claim(worker), None)]

    def reason(self, run_id):
        return self.ann(f"GET /runs/{run_id}")["waiting_reason"]


@pytest.fixture
def office(tmp_path, database_url):
    quotas = {"max_running_per_user": 3, "max_waiting_per_user": 10, "lease_seconds": 3600}
    with Site(tmp_path, database_url, broker_url=f"redis+socket://{tmp_path}/none", **quotas) as site:
        yield Office(site)


def test_a_run_goes_only_to_a_worker_with_room_and_says_why_it_waits(office):
    large = office.start(office.ann, nodes=2, ranks=4, cpus=2, memory_mb=3000)
    office.worker("dead", 64, heartbeat_at=now() - timedelta(days=1))
    assert office.reason(large).startswith("No worker is running")
    office.worker("small", 2)
    assert office.reason(large).startswith("It needs 4 CPUs and 6,000 MB, but the largest worker has 2 CPUs and 8,000")
    office.worker("big", 8)
    hungry, modest = office.start(office.ann, cpus=3, memory_mb=4000), office.start(office.ann, ranks=16)
    assert (office.taken_by("dead"), office.taken_by("small"), office.taken_by("big")) == ([], [modest], [large])
    assert office.reason(hungry) == "It waits for a worker with 3 CPUs and 4,000 MB free. It is next."
    office.ann(f"POST /runs/{large}/cancel")
    assert office.taken_by("big") == [hungry]
    assert office.reason(hungry) is None


def test_users_take_turns_within_their_quotas_however_many_workers_ask_at_once(office):
    anns = [run["id"] for run in office.ann(f"POST /plans/{office.plan}/replicates", count=9)["items"]]
    refusal = office.ann(f"POST /plans/{office.plan}/replicates", 409, count=2)["message"]
    assert refusal.startswith("Each user may have 10 runs in the queue. You have 9, so 2 more")
    bobs = office.start(office.bob)
    for name in "abcdef":
        office.worker(name, 8)
    assert [office.claim("a").run_id, office.claim("a").run_id] == [anns[0], bobs]
    with ThreadPoolExecutor(6) as pool:
        assert sorted(run for taken in pool.map(office.taken_by, "abcdef") for run in taken) == sorted(anns[1:3])
    assert office.reason(anns[3]).startswith("Each user may have 3 runs going at once")


def test_runs_started_at_once_get_distinct_numbers_and_seeds(office):
    def start(_):
        with office.platform.session() as session:
            caller = Caller(office.platform, session, session.get(User, office.ann.id))
            return replicate(caller, office.plan, ReplicatesForm(count=2))

    with ThreadPoolExecutor(4) as pool:
        runs = [run for started in pool.map(start, range(4)) for run in started]
    assert sorted((run.number, run.seed) for run in runs) == [(seed + 1, seed) for seed in range(8)]


def test_small_runs_overtake_a_large_one_only_for_a_while(office):
    office.worker("only", 4)
    first, large, small = (office.start(office.ann, ranks=ranks) for ranks in (1, 4, 1))
    assert office.taken_by("only") == [first, small]
    with office.platform.session.begin() as session:
        session.execute(update(SimulationRun).filter_by(id=large).values(created_at=now() - timedelta(hours=1)))
    late = office.start(office.ann)
    assert office.taken_by("only") == []
    assert office.reason(late).endswith("1 run is ahead of it.")


def test_a_cancelled_run_gets_the_last_tick_that_its_own_engine_stored(office):
    office.worker("only", 1)
    run_id, claim = office.start(office.ann), office.claim("only")
    with office.platform.session() as session:
        assert advance(session, run_id, Step.CANCEL)
        assert report(session, claim, tick=2, seconds_left=9.0) is None
        assert report(session, Claim(run_id, claim.attempt - 1), tick=1) is None
    run = office.ann(f"GET /runs/{run_id}")
    assert (run["state"], run["tick"], run["seconds_left"]) == ("cancelled", 2, None)


def test_a_worker_that_lost_its_run_can_change_nothing_and_endless_faults_end_it(office):
    office.worker("only", 1)
    run_id, stale = office.start(office.ann), office.claim("only")
    with office.platform.session() as session:
        assert interrupt(session, stale, "Lost.")
        claim = office.claim("only")
        assert advance(session, claim, Step.LAUNCH)
        assert report(session, stale, tick=1) is None
        assert not advance(session, stale, Step.FINISH)
        assert not interrupt(session, stale, "Lost.")
        while claim:
            assert interrupt(session, claim, "Lost.")
            claim = office.claim("only")
        assert Queue(session, office.platform.settings).active == []
    run = office.ann(f"GET /runs/{run_id}")
    assert (run["state"], run["tick"], run["attempt"]) == ("failed", 0, 4)
    assert run["failure"]["message"].startswith("Lost. That happened 4 times")


def test_an_admin_sees_the_room_that_studies_take_and_stops_one(office):
    office.worker("big", cpus=8)
    bob, project = office.bob("GET /me"), office.ann(f"GET {office.project}")
    stored = {"name": "Secret", "user_id": bob["id"], "resources": {}, "definition": STUDY["definition"]}
    busy, waiting, paused = (
        office.add(Study(project_id=project["id"], state=state, **stored)).id
        for state in ("running", "queued", "paused")
    )
    for study, results in ((busy, 2), (waiting, 0), (paused, 0)):
        office.add(Totals(study_id=study, results=results))
    for _ in range(2):
        office.add(StudyEngine(study_id=busy, worker="big", cpus=1.5, memory_mb=700, heartbeat_at=now()))

    first, second = (listed := office.ann("GET /admin/studies"))["items"]
    taken = {"used_cpus": 3, "used_memory_mb": 1400}
    expected = {"id": busy, "user_name": bob["name"], "results": 2, "budget": 5, "engines": 2, "workers": ["big"]}
    assert first.items() >= (expected | taken).items()
    assert office.ann("GET /admin/workers")["items"][0].items() >= taken.items()
    assert (second["id"], second["waiting_reason"]) == (waiting, "Its algorithm waits for a worker.")
    assert listed["total"] == 2
    assert "Secret" not in str(listed)
    counted = re.findall(r'mars_studies{state="(\w+)"} 1', office.ann("GET /admin/metrics").decode())
    assert counted == ["queued", "running", "paused"]

    office.ann(f"POST /admin/studies/{busy}/cancel")
    assert office.bob(f"GET /studies/{busy}")["state"] == "cancelled"
    assert [each["id"] for each in office.ann("GET /admin/studies")["items"]] == [waiting]
    assert office.ann("GET /admin/audit")["items"][0]["action"] == "study.cancel"
