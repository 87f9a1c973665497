"""Plays on a real server, with its worker and confined engines."""

import threading

import psutil
import pytest

from life_engine.runtime.play.records import AllowedValues, PlayLimits
from mars.client import ApiError, Client
from services.errors import Conflict, Throttled
from services.plans.simconfigs import Recipe
from services.platform import Platform
from services.plays import visitors
from services.runners.resources import Resources
from services.settings import Settings
from tests.harness import eventually, write_case
from tests.play.playing import Play
from tests.play.tank import DIVIDES_ON_LINE, write_tank
from tests.services.hosting import child_of, served


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plays")
    with served(folder / "data", play_idle_seconds=40, max_running_per_user=1) as server:
        server.project = server.client.project("Tanks", create=True)["id"]
        server.simconfig = server.client.upload_simconfig(server.project, write_tank(folder))
        yield server


def engines(host):
    found = (each for each in psutil.Process(host.process.pid).children(recursive=True) if each.is_running())
    return [each for each in found if "exploration.playing.engine" in (each.as_dict(["cmdline"])["cmdline"] or ())]


def test_a_play_sleeps_for_a_waiting_run_wakes_where_it_stood_and_is_kept_repeated_and_forked(host):
    client = host.client
    with Play(host) as play:
        play.becomes("live")
        with pytest.raises(ApiError, match="nothing to keep"):
            client.post(f"{play.path}/keep", plan_id=None)
        play.tell("step", 4)
        with pytest.raises(ApiError, match='"inflow" must be at most 10'):
            play.tell("parameter", name="inflow", value=11)
        play.tell("parameter", name="inflow", value=3)
        played = play.tell("step", 8)
        assert (played["tick"], played["courses"]["level"]["now"]) == (12, 4 + 3 * 8)
        assert Play(host).path == play.path

        run = client.post(f"{play.path}/keep", plan_id=None)
        assert "Each user may have 1 run going" in run["waiting_reason"]
        assert "other work waited" in play.becomes("asleep")["reason"]
        assert engines(host) == []
        with pytest.raises(ApiError, match="asleep"):
            play.tell("go")
        kept, repeated = client.finished(run), client.finished(client.repeat(run))
        assert kept["summary"]["state_hash"] == repeated["summary"]["state_hash"] == played["state_hash"]
        assert kept["findings"] == []
        (drawn,) = client.post(f"/runs/{run['id']}/figures", panels=[{"kind": "line", "indicators": ["level"]}])
        assert [mark["x0"] for mark in drawn["figures"][0]["plotly"]["layout"]["shapes"]] == ["2020-01-05T00:00:00"]
        fork = client.finished(client.fork(run, tick=6))
        assert (fork["recipe"]["mapping"]["parameters"], fork["summary"]["state_hash"]) == (
            {"inflow": 3},
            played["state_hash"],
        )
        assert (
            client.finished(client.fork(run, tick=6, parameters={"inflow": 1}))["summary"]["indicators"]["level"] == 16
        )

        client.post(f"{play.path}/wake")
        play.becomes("live")
        woken = client.get(f"{play.path}/frame")
        assert (woken["state_hash"], woken["changes"]) == (played["state_hash"], played["changes"])
        play.look_away()
        assert play.becomes("asleep")["reason"] == "Nobody was watching."


def test_the_plan_s_panels_are_drawn_and_a_lost_worker_loses_nothing(host):
    client, plan = host.client, host.client.create_plan(host.simconfig)
    panels = [
        {"kind": "line", "indicators": ["level", "mean_size"], "title": "Both"},
        {"kind": "bars", "layer": "fish", "against": "size"},
    ]
    client.put(f"/plans/{plan['id']}/dashboard", panels=panels)
    with Play(host, plan_id=plan["id"]) as play:
        play.becomes("live")
        assert [each["title"] for each in client.get(f"{play.path}/stage")["charts"]] == ["Both"]
        played = play.tell("step", 3)
        (drawn,) = client.post(f"{play.path}/figures")
        bars = drawn["figures"][0]["plotly"]["data"][0]
        assert {str(*bars["x"]), str(*bars["y"])} in ({"5", "50"}, {"5", "50.0"}, {"5.0", "50"}, {"5.0", "50.0"}), drawn
        child_of(host, "services.worker").kill()
        assert play.becomes("asleep")["reason"] == "Its worker was lost."
        client.post(f"{play.path}/wake")
        play.becomes("live")
        assert client.get(f"{play.path}/frame")["state_hash"] == played["state_hash"]


@pytest.mark.filterwarnings("ignore:.*seen is changed here")
def test_a_model_that_keeps_state_outside_its_fields_is_confined_and_its_kept_run_warns(host, tmp_path):
    model = f"""
        seen = []

        class World(Model):
            starts: int = 0

            def setup(self) -> None:
                seen.append(1)
                self.starts = len(seen)

            @indicator
            def can_read(self) -> int:
                try:
                    return len(open({str(host.data_dir / "mars.sqlite")!r}, "rb").read(1))
                except PermissionError:
                    return 0
    """
    config = host.client.upload_simconfig(host.project, write_case(tmp_path, model))
    with Play(host, simconfig_id=config["id"]) as play:
        play.becomes("live")
        play.tell("set_up")
        assert play.tell("step")["courses"]["can_read"]["now"] == 0
        run = host.client.post(f"{play.path}/keep", plan_id=None)
    assert "not ended in the state that was played" in host.client.finished(run)["findings"][0]["message"]


def test_a_draft_that_does_not_compile_marks_its_line(host):
    text = "from life_engine import *\nclass Ant(Agent):\n    def step(self, world):\n        self.legs += 1\n"
    text += "class Hill(Model):\n    ants: AgentLayer[Ant] = agents()\n"
    with Play(host, draft={"files": [{"path": "model.py", "text": text}]}) as play:
        assert [(mark["file"], mark["line"]) for mark in play.becomes("failed")["marks"]] == [("model.py", 4)]


def test_visitors_stay_within_the_ranges_and_the_budget_and_see_no_code(host):
    client, platform = host.client, Platform(Settings(data_dir=host.data_dir, broker_url="memory://"))
    run = client.finished(client.start(client.create_plan(host.simconfig)))
    limits = PlayLimits(parameters={"inflow": AllowedValues(high=2), "shares": AllowedValues()})
    recipe = Recipe.model_validate(run["recipe"])
    offer = visitors.Offer(host.project, run["user_id"], recipe, Resources(), None, limits, 3600, at_once=1)
    with platform.session() as session, Client(host.url) as visitor:
        ticket = visitors.start_for_visitor(platform, session, "a", offer).ticket
        with pytest.raises(Throttled):
            visitors.start_for_visitor(platform, session, "a", offer)
        session.rollback()
        heard = []

        def follow():
            with visitor.stream("POST", "/published/plays/events", json={"ticket": ticket}) as response:
                heard.extend(response.iter_lines())

        (following := threading.Thread(target=follow, daemon=True)).start()
        eventually(lambda: any("event: frame" in line for line in heard))

        def tell(**order):
            return visitor.post("/published/plays/orders", ticket=ticket, order=order)

        for name, value, said in [("inflow", 3, "at most 2"), ("doubled", True, "no parameter")]:
            with pytest.raises(ApiError, match=said):
                tell(kind="parameter", name=name, value=value)
        tell(kind="parameter", name="shares", value=0)
        tell(kind="step")
        eventually(lambda: any("has failed with these values" in line for line in heard))
        visitors.end_all(session, "a")
        following.join(60)
        assert "can no longer be played" in "".join(heard[-3:])
        assert f"line {DIVIDES_ON_LINE}" not in "".join(heard)
        eventually(lambda: not engines(host))

        brief = visitors.Offer(**vars(offer) | {"budget_seconds": 2})
        assert visitors.start_for_visitor(platform, session, "b", brief).seconds == 2
        eventually(lambda: session.rollback() or visitors.seconds_used(session, "b") >= 1 + 2)
        eventually(lambda: not engines(host))
        assert visitors.seconds_used(session, "b") < 20
        with pytest.raises(Conflict, match="used up"):
            visitors.start_for_visitor(platform, session, "b", brief)
    platform.database.dispose()
