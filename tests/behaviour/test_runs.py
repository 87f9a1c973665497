"""Scripts under `mars run`: on any number of ranks, through checkpoints, and with inputs from outside."""

import json
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import shapely

from life_engine.base.inputs import Features
from life_engine.behaviour import ScriptedSimulation, run_files
from life_engine.behaviour.run_files import Input, Status
from life_engine.results.reader import Results
from mars.examples import example_models, write_cases
from mars.examples.savanna.model import Savanna
from mars.examples.traffic.model import Traffic
from tests.harness import MARS, PLANE, eventually, mars, run

EVERYTHING = """
(defscenario roam (&pattern ($rival #f) ($steps 0))
  (walk ((and (?lucky :chance 0.2) (?neighbour :hen $rival)) (!lay :eggs 2) (go feud))
        (#t (!wander) (set! $steps (+ $steps 1)) (!eat :grain (/ $steps 10))))
  (feud ((?lucky :chance 0.3) (!become :mood cross) (go walk))
        (#t (!peck :hen $rival) (!wander))))
(defscenario brood () (sit ((?hasEggs :least 9) (go done)) (#t (!lay))) (done))
(defmetascenario farm (&pattern ($hen #f) ($other #f) ($n 0) ($grain 0.0) ($bonus 1.0) ($mood #f) ($y 0.0))
  (start (#t (!createCrowd :name 'flock :population 30 :scenario roam) (!createAvatar :name 'ada :y 99 :scenario roam)
             (!startSimulation) (go early)))
  (early
    ((and (?observeAction :name eat :grain $grain :agent $hen) (> $grain 0.3))
     (!runAction :name eat :grain (* $grain $bonus) :agent $hen) (set! $bonus (+ $bonus 0.01)))
    ((?observeCue :name neighbour :hen $other :agent $hen) (!runAction :name peck :hen ada :agent $other))
    ((?observeEnvironment :name tick :above 11) (!stopSimulation) (go break)))
  (break
    ((?observeMetaEnvironment :name 'onwards) (!getMetaEnvironment :name 'bonus :value $bonus)
     (!startSimulation) (go late)))
  (late
    ((?observeTransition :scenario roam :scene walk :from feud :agent $hen)
     (!releaseScenario :name roam :agent $hen) (!assignScenario :name brood :agent $hen))
    ((?observeScenario :name brood :count $n) (!setEnvironment :name weather.degrees :value (* $n $bonus)))
    ((?observeAction :name become :mood $mood) (!setEnvironment :name air :value $mood))
    ((?observeEnvironment :name tick :value 20)
     (!runCue :name neighbour :agent flock :hen $hen :count $n) (!deleteAgent :agent $hen)
     (!getEnvironment :name height :args ada :value $y) (!createAgent :y $y :eggs $n))
    ((?observeEnvironment :name tick :value 25) (!stopSimulation) (go last)))
  (last ((?observeMetaEnvironment :name 'finish) (go end)) ((?observeMetaEnvironment :name 'more) (!startSimulation)))
  (end))
"""


def timeline(out):
    return sorted(
        map(json.loads, (out / "timeline.jsonl").read_text().splitlines()),
        key=lambda each: (each["tick"], each["line"]),
    )


def fired(out):
    """How often each clause did. A checkpoint ends a streak, so the entries themselves may differ."""
    totals = {}
    for entry in timeline(out):
        totals[entry["line"]] = totals.get(entry["line"], 0) + entry["times"]
    return totals


def status(out, **wanted):
    def found():
        now = run_files.read_file(out, run_files.STATUS, Status)
        return now and all(getattr(now, name) == value for name, value in wanted.items()) and now

    return eventually(found)


def started(*arguments):
    return subprocess.Popen([*MARS, "run", *map(str, arguments), "--json"], stdout=subprocess.PIPE)


def test_a_run_that_takes_inputs_and_is_paused_replays_to_its_hash_on_any_ranks(tmp_path):
    shutil.copyfile(Path(__file__).with_name("yard.py"), tmp_path / "model.py")
    (tmp_path / "farm.q").write_text(EVERYTHING)
    config, out = tmp_path / "farm.toml", tmp_path / "live"
    config.write_text(
        f'model = "model.py"\n{PLANE.format(end="2020-03-01")}[layers.hens]\ncount = 40\n[output.hens]\nevery = 10\n'
        '[behaviour]\nscripts = ["farm.q"]\nassign = { hens = "roam" }\n'
    )
    with started(config, "--out", out, "--interpret") as first:
        status(out, tick=12, running=False)
        for given in (Input(kind="join", participant=1), Input(kind="value", name="bonus", value=3)):
            run_files.send(out, given)
        assert status(out, values={"bonus": 3.0}).seats[0].participant == 1
        (out / "pause").touch()
        assert json.load(first.stdout) == {"paused_at": 12}
    run_files.send(out, Input(kind="press", participant=1, name="cluck"))
    run_files.send(out, Input(kind="value", name="onwards", value=True))
    with started(config, "--out", out, "--resume", "--ranks", 3) as second:
        counts = status(out, tick=25, running=False).counts
        view = json.loads(eventually(lambda: '"tick":25' in (text := (out / "views.jsonl").read_text()) and text))
        run_files.send(out, Input(kind="value", name="finish", value=True))
        live = json.load(second.stdout)
    assert (live["ticks"], live["agents"]["hens"]) == (25, 71)

    hens = Results(out).agents("hens", 25).to_table().to_pandas().set_index("id")
    assert {f"{a}__{b}": n for a in counts for b, n in counts[a].items() if n} == dict(
        hens.q_state.astype(str).value_counts()
    )
    ways = (hens[["x", "y"]] - hens.loc[70, ["x", "y"]]).drop(70).astype(float)
    assert sorted(each[1:3] for each in view["others"]) == sorted(
        ways[(ways.abs() <= 20).all(axis=1)].round(2).values.tolist()
    )
    assert (view["presses"], view["avatar"]["shows"]["eggs"]) == (1, hens.eggs[70])

    assert run(config, tmp_path / "again", "--replay", out / "inputs.jsonl")["state_hash"] == live["state_hash"]
    assert fired(tmp_path / "again") == fired(out)
    assert len(fired(out)) == 11, "a clause never fired"
    (early := tmp_path / "early.jsonl").write_text(run_files.LOG_HEADER + '{"kind":"end","tick":0,"round":0,"clock":0}')
    assert run(config, tmp_path / "early", "--replay", early, "--interpret", "--ranks", 2)["ticks"] == 0
    (tmp_path / "cut.jsonl").write_text((out / "inputs.jsonl").read_text().replace('"tick":25', '"tick":26'))
    failed = mars("run", config, "--out", tmp_path / "cut", "--replay", tmp_path / "cut.jsonl", code=2)
    assert "The inputs do not fit this run at tick 25" in failed.stderr


@pytest.fixture(scope="module")
def traffic(tmp_path_factory):
    write_cases("traffic", folder := tmp_path_factory.mktemp("traffic"))
    return folder


def test_figures_2_and_7_run_with_the_same_hash_on_1_and_3_ranks(traffic):
    config, log = traffic / "both.toml", traffic / "click.jsonl"
    scripts = '["cars.q", "jam.q", "junction.q"]'
    config.write_text(
        (traffic / "jam.toml")
        .read_text()
        .replace('["jam.q"]', scripts)
        .replace("08:10:00", "08:01:40")
        .replace("100ms", "500ms")
    )
    (traffic / "junction.q").write_text(
        (traffic / "junction.q").read_text().replace(":x 20 :y 225 :east 1", ":x 375 :y 30 :north 1")
    )
    inputs = [{"kind": "join", "tick": 0}, {"kind": "press", "name": "ask_left", "tick": 23}]
    log.write_text(
        run_files.LOG_HEADER
        + "".join(json.dumps(each | {"participant": 1, "round": 1, "clock": 0}) + "\n" for each in inputs)
    )
    one, three = (run(config, traffic / f"on{ranks}", "--ranks", ranks, "--replay", log) for ranks in (1, 3))
    assert one["state_hash"] == three["state_hash"]
    assert timeline(traffic / "on1") == timeline(traffic / "on3")

    moves = {
        name: [e for e in timeline(traffic / "on1") if e["meta"] == name] for name in ("meta-traffic", "avoid-jam")
    }
    assert [each["to"] for each in moves["meta-traffic"]][:4] == [
        "on-road",
        "near-junction",
        "within-junction",
        "on-road",
    ]
    assert moves["meta-traffic"][2]["tick"] == 24
    jam, detour, clear, back = moves["avoid-jam"][:4]
    assert (jam["to"], detour["times"], clear["to"], back["times"]) == ("jammed", 40, "moving", 40)
    results = Results(traffic / "on1")
    during = results.agents("cars", clear["tick"]).to_table().to_pandas().set_index("id").sort_index()
    assert (during.q_state[:40] == "route_B__detour").all()
    assert ((during.y[:40] // 150 == 2) & (during.east[:40] == 1)).sum() >= 10, "few took the detour"
    assert tuple(results.agents("cars", 50).to_table().to_pandas().set_index("id").loc[60, ["east", "north"]]) == (
        -1,
        0,
    )


def test_a_faster_car_overtakes_and_returns_to_its_lane(traffic):
    cars = {"x": [10.0, 60.0], "y": 75.0, "east": 1, "cruise": [16.0, 8.0]}
    options = {"size": (600, 600), "step": "200ms", "agents": {"cars": cars}, "interpret": True}
    simulation = ScriptedSimulation(Traffic, (traffic / "cars.q").read_text(), assign={"cars": "overtake"}, **options)
    lanes = [simulation.step(5).agents("cars").lane[0] for _ in range(12)]
    fast, slow = simulation.agents("cars").x
    assert ("RIGHT" in lanes, lanes[-1], fast > slow + 10) == (True, "LEFT", True)


def test_speed_is_a_multiple_of_real_time_and_the_wall_clock_can_be_read(tmp_path):
    script = """(defmetascenario m (&pattern ($clock 0.0))
      (a ((?observeMetaEnvironment :name elapsed :above 1)
          (!getMetaEnvironment :name clock :value $clock) (!setEnvironment :name weather.degrees :value $clock)
          (!stopSimulation))))"""
    shutil.copyfile(Path(__file__).with_name("yard.py"), tmp_path / "model.py")
    (config := tmp_path / "paced.toml").write_text(
        f'model = "model.py"\n{PLANE.format(end="2030-01-01")}[behaviour]\nspeed = {20 * 86400}\n'
        f'scripts = [{{ name = "clock.q", text = """{script}""" }}]\n'
    )
    began, paced = time.time(), run(config, tmp_path / "out", "--interpret")
    clocks = run_files.parse_log((tmp_path / "out" / "inputs.jsonl").read_text(), "")
    assert began - 1 <= clocks[0].value <= clocks[-1].value - 2 <= time.time()
    assert paced["ticks"] <= 20 * (clocks[-1].clock - clocks[0].clock) + 1, "it ran ahead of its pace"
    assert (
        run(config, tmp_path / "again", "--interpret", "--replay", tmp_path / "out")["state_hash"]
        == paced["state_hash"]
    )


@pytest.mark.parametrize(("kind", "thirsty"), [(1.0, True), (0.0, False)], ids=["waterpoint", "river"])
def test_the_drought_closes_waterpoints_and_leaves_rivers(kind, thirsty):
    script = example_models()["savanna"].with_name("drought.q").read_text()
    water = Features(np.array([shapely.Point(250, 250)]), np.array([kind]))
    data = {"elevation": 350.0, "rain": 0.0, "temperature": 20.0, "water": water}
    herd = {"elephants": {"herd": [1], "female": False, "age": 20.0}}
    savanna = ScriptedSimulation(
        Savanna, script, size=(500, 500), cell_size=100, data=data, agents=herd, interpret=True
    )
    dry = int(np.ceil(60 * np.log(0.7 / 0.3)))  # the day on which the grass falls below 0.3
    assert savanna.step(dry + 29).world.waterpoints_open, "that was only the 30th dry day"
    assert savanna.step(6).agents("elephants").thirst[0] == (5 if thirsty else 0)
    savanna.world.climate.grass = 0.9
    assert savanna.step(2).agents("elephants").thirst[0] == 0


def test_mars_check_reads_a_script_alone_or_with_its_simconfig(tmp_path):
    (script := tmp_path / "a.q").write_bytes(
        "; für Hühner\r\n(defscenario s ()\r\n  (a ((?hasEgs) (go a))))".encode("utf-16")
    )
    assert "not checked" in mars("check", script).stdout
    shutil.copyfile(Path(__file__).with_name("yard.py"), tmp_path / "yard.py")
    (tmp_path / "a.toml").write_text(
        f'model = "yard.py"\n{PLANE.format(end="2020-01-03")}[behaviour]\nscripts = ["a.q"]\n'
    )
    assert (
        'a.q, line 3, column 8: There is no cue "?hasEgs". Did you mean "?hasEggs"?'
        in mars("check", script, code=2).stderr
    )
