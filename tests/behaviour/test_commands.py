"""The effect of each command of a meta-scenario, and how meta-scenarios take their turns."""

import re
from pathlib import Path

import pytest

from life_engine.base.errors import UserError
from life_engine.behaviour.language.commands import COMMANDS
from life_engine.behaviour.run_files import Input

LAYING = """
(defscenario laying ()
  (busy ((?hasEggs :least 3) (!become :mood glad) (go resting))
        (#t (!lay)))
  (resting (#t (!eat :grain 0.5))))
(defscenario fasting (&pattern ($n 5)) (only (#t (set! $n (+ $n 1)) (!mark :number $n))))
"""


def meta(clauses, variables="", name="m"):
    return f"(defmetascenario {name} (&pattern {variables}) (start {clauses}) (done))"


def once(commands, variables="", name="m"):
    return meta(f"(#t {commands} (go done))", variables, name)


def column(simulation, name):
    return list(simulation.agents("hens")[name])


def test_each_of_the_19_commands_has_a_test_of_its_own():
    tested = {name.replace("_", "") for name in re.findall(r"^def test_(\w+?)__", Path(__file__).read_text(), re.M)}
    assert tested == {name[1:].lower() for name in COMMANDS}
    assert len(tested) == 19


def test_observe_action__counts_and_changes_nothing(yard):
    watched = yard(LAYING + meta("((?observeAction :name 'lay) (set! $n (+ $n 1)))", "($n 0)"), "laying").step(5)
    assert watched.variables("m")["$n"] == 3 + 2 + 1
    assert watched.state_hash() == yard(LAYING, "laying").step(5).state_hash()


def test_a_meta_scenario_that_only_listens_misses_nothing(yard):
    clauses = (
        "((?observeAction :name 'lay) (go start)) ((?observeTransition :scenario laying :scene resting) (go done))"
    )
    hens = {"hens": {"eggs": [-3, -9]}}
    entries = yard(LAYING + meta(clauses), "laying", agents=hens).step(20).timeline()
    assert [(each.tick, each.last_tick, each.times, each.to) for each in entries] == [
        (1, 7, 13, "start"),
        (7, 7, 1, "done"),
    ]


def test_observe_action__replaces_it_before_it_takes_effect(yard):
    clause = """((and (?observeAction :name 'lay :eggs $eggs :agent $hen) (< $eggs 2))
                 (!runAction :name 'eat :grain (* $eggs $ration) :agent $hen)
                 (set! $ration (+ $ration 1)))"""
    simulation = yard(LAYING + meta(clause, "($hen #f) ($eggs 0) ($ration 1.5)"), "laying").step(2)
    assert column(simulation, "eggs") == [0, 1, 2]
    assert column(simulation, "grain") == [1.5 + 4.5] * 3, (
        "a replacement takes variables as they are when a tick begins"
    )


def test_observe_action__matches_arguments_and_agents(yard):
    script = """(defmetascenario m (&pattern ($glad 0) ($cross 0))
      (start (#t (!createAgent :name 'ada :eggs 3 :scenario laying) (go watch)))
      (watch ((?observeAction :name 'become :mood glad :agent ada :count $glad))
             ((?observeAction :name 'become :mood cross :count $cross))))"""
    simulation = yard(LAYING + script, "laying").step(6)
    assert simulation.variables("m") == {"$glad": 1, "$cross": 0}
    assert [(each.tick, each.times) for each in simulation.timeline()] == [(0, 1), (1, 1)]


def test_observe_cue__gives_what_the_cue_found(yard):
    script = "(defscenario look () (a ((?neighbour))))" + meta(
        "((?observeCue :name 'neighbour :hen $other :agent $hen) (!runAction :name 'peck :hen $hen :agent $other))",
        "($hen #f) ($other #f)",
    )
    assert column(yard(script, "look").step(), "pecked") == [2, 2, 0]


def test_observe_transition__sees_each_agent_arrive(yard):
    clause = "((?observeTransition :scenario laying :from busy :scene resting :agent $hen) (!deleteAgent :agent $hen))"
    simulation = yard(LAYING + meta(clause, "($hen #f)"), "laying").step(5)
    assert list(simulation.indicators().population) == [3, 3, 2, 1, 0, 0]


def test_observe_scenario__takes_a_guard_on_the_agent(yard):
    clause = """((and (?observeScenario :name laying :agent $hen)
                      (?observeEnvironment :name northOf :args (list $hen 15)))
                 (!runAction :name 'mark :number $turn :agent $hen) (set! $turn (+ $turn 1)))"""
    simulation = yard(LAYING + meta(clause, "($hen #f) ($turn 1)"), "laying").step()
    assert column(simulation, "trace") == [0, 1, 2], "reports are taken by id"


def test_agents_report_only_what_is_observed_at_the_time(yard):
    script = """(defmetascenario m (&pattern ($hen #f))
      (early ((?observeEnvironment :name tick :value 2) (go late)))
      (late ((and (?observeAction :name 'mark :agent $hen) (?observeEnvironment :name tick :below 3))
             (!releaseScenario :agent $hen :name laying))))"""
    simulation = yard(LAYING + script, "fasting")
    (watch,), reported = simulation._scripts._code.watches, []
    take = watch.take
    watch.take = lambda: reported.append(taken := take()) or taken
    simulation.step(6)
    assert [len(each.records) for each in reported] == [3]
    assert not take().times


def test_run_cue__answers_for_an_agent_or_a_crowd(yard):
    commands = """(!runCue :name hasEggs :agent hens :count $n)
                  (!runCue :name hasEggs :least 9 :agent hens :result $any)
                  (!createAgent :name 'ada :mood cross) (!runCue :name feels :agent ada :value $mood)"""
    simulation = yard(once(commands, "($n 0) ($any #t) ($mood #f)"))
    assert simulation.variables("m") == {"$n": 2, "$any": False, "$mood": "CROSS"}


def test_run_action__keeps_the_order_of_each_agent_s_orders(yard):
    marks = "".join(
        f"(!runAction :name mark :number {n} :agent {who})" for n, who in enumerate(["ada", "hens", "ada"], 1)
    )
    commands = f"""(!createAgent :name 'ada) {marks} (!runAction :name lay :agent ada)
                   (!runAction :name mark :number 4 :agent ada)"""
    simulation = yard(once(commands))
    assert column(simulation, "trace") == [2, 2, 2, ((1 * 31 + 2) * 31 + 3) * 31 + 4]
    assert column(simulation, "eggs") == [0, 1, 2, 1]


def test_release_scenario__stops_only_those_in_it(yard):
    commands = "(!createAgent :scenario fasting) (!releaseScenario :name laying :agent hens)"
    simulation = yard(LAYING + once(commands), "laying").step(2)
    assert column(simulation, "eggs") == [0, 1, 2, 0]
    assert simulation.states() == {"laying": {"busy": 0, "resting": 0}, "fasting": {"only": 1}}


def test_assign_scenario__starts_it_anew(yard):
    clause = "((?observeEnvironment :name tick :value 2) (!assignScenario :name fasting :agent hens))"
    assert column(yard(LAYING + meta(clause), "fasting").step(3), "trace") == [(6 * 31 + 7) * 31 + 6] * 3


def test_observe_environment__waits_for_a_value(yard):
    guard = """(and (?observeEnvironment :name "gate open")
                    (?observeEnvironment :name weather.degrees :above 5 :below 25)
                    (?observeEnvironment :name population :value 3) (?observeEnvironment :name day :value $day))"""
    simulation = yard(meta(f"({guard} (go done))", "($day 0)")).step(3)
    assert simulation.timeline() == []
    simulation.world.gate_open = True
    assert simulation.step().variables("m") == {"$day": 5}


def test_get_environment__reads_numbers_and_cues(yard):
    commands = """(!getEnvironment :name feed :value $feed) (!getEnvironment :name air :value $air)
                  (!createAgent :name 'ada :y 33) (!getEnvironment :name height :args ada :value $y)"""
    simulation = yard(once(commands, "($feed 0) ($air #f) ($y #f)"), parameters={"feed": 2.5})
    assert simulation.variables("m") == {"$feed": 2.5, "$air": "CALM", "$y": 33.0}


def test_set_environment__sets_numbers_and_runs_actions(yard):
    commands = """(!setEnvironment :name air :value cross) (!setEnvironment :name weather.degrees :value -3)
                  (!setEnvironment :name scatter :args (list 1.5))"""
    world = yard(once(commands)).world
    assert (world.air.name, world.weather.degrees, world.feed) == ("CROSS", -3.0, 3.0)


def test_create_agent__gives_fields_and_runs_setup(yard):
    simulation = yard(once("(!createAgent :x 1 :y 2 :eggs 7) (!createAgent :layer foxes :hunger 0.5)"))
    assert tuple(simulation.agents("hens").loc[3, ["x", "y", "eggs", "hatched"]]) == (1, 2, 7, True)
    assert list(simulation.agents("foxes").hunger) == [0.5]


def test_delete_agent__removes_a_crowd_and_no_other(yard):
    commands = "(!createCrowd :name 'a :population 5) (!createCrowd :name 'b :population 2) (!deleteAgent :agent a)"
    assert list(yard(once(commands)).agents("hens").index) == [0, 1, 2, 8, 9]


def test_create_crowd__scatters_it(yard):
    simulation = yard(LAYING + once("(!createCrowd :population 400 :scenario laying :x 5)"), agents={})
    hens = simulation.agents("hens")
    assert (len(hens), set(hens.x), simulation.states()["laying"]["busy"]) == (400, {5.0}, 400)
    assert hens.y.mean() == pytest.approx(50, abs=5)


def test_create_avatar__seats_participants_whose_buttons_act_on_it_alone(yard):
    simulation = yard(once("(!createAvatar :population 2)"))
    inputs = [Input(kind="join", participant=number) for number in (1, 2, 3)]
    inputs += [
        Input(kind="press", participant=number, name=name) for number, name in ((2, "cluck"), (3, "cluck"), (1, "lay"))
    ]
    simulation._scripts.take(inputs)
    assert (column(simulation, "mood")[3:], column(simulation, "eggs")[3:]) == (["CALM", "GLAD"], [0, 0])
    simulation._scripts.take([Input(kind="leave", participant=1), Input(kind="press", participant=3, name="cluck")])
    assert column(simulation, "mood") == ["CALM"] * 3 + ["GLAD"] * 2


def test_start_simulation__holds_the_clock_until_then(yard):
    simulation = yard(meta("((?observeMetaEnvironment :name 'ready) (!startSimulation) (go done))"))
    assert simulation.step(3).world.tick == 0
    assert simulation.send("ready", True).step(3).world.tick == 3
    with pytest.raises(UserError, match="never start the clock"):
        yard(meta("((?observeEnvironment :name tick :value 1) (!startSimulation) (go done))"))


def test_stop_simulation__ends_the_run(yard):
    assert yard(meta("((?observeEnvironment :name tick :value 4) (!stopSimulation))")).step(9).step().world.tick == 4


def test_observe_meta_environment__compares_what_is_sent(yard):
    simulation = yard(meta("((?observeMetaEnvironment :name 'river :above 3) (!deleteAgent :agent hens) (go done))"))
    assert len(simulation.step().send("river", 3).agents("hens")) == 3
    assert len(simulation.send("river", 3.5).agents("hens")) == 0
    with pytest.raises(UserError, match=r'no value "rivers"\. Did you mean "river"'):
        simulation.send("rivers", 1)
    with pytest.raises(UserError, match='"river" must be a number'):
        simulation.send("river", True)


def test_get_meta_environment__reads_what_is_sent(yard):
    clause = "(#t (!getMetaEnvironment :name 'air :value $air) (!setEnvironment :name air :value $air))"
    simulation = yard(meta(clause, '($air "calm")'))
    assert simulation.send("air", "glad").step().world.air.name == "GLAD"
    with pytest.raises(UserError, match=r'script.q, line 1, column \d+: "sad" is not one of calm, cross, glad'):
        simulation.send("air", "sad").step()


@pytest.mark.parametrize(("order", "feed", "mood"), [(["a", "b"], 3.0, "GLAD"), (["b", "a"], 2.0, "CROSS")])
def test_the_later_meta_scenario_wins_and_each_conflict_is_reported(yard, order, feed, mood):
    def rival(name, feed, scenario, mood):
        return f"""(defmetascenario {name} (&pattern ($hen #f))
          (start (#t (!setEnvironment :name feed :value {feed}) (!setEnvironment :name air :value glad)
                     (!assignScenario :name {scenario} :agent hens) (go watch)))
          (watch ((?observeAction :name lay :agent $hen) (!runAction :name become :mood {mood} :agent $hen))))"""

    script = (
        LAYING
        + "(defscenario other () (a (#t (!lay))))"
        + rival("a", 2, "laying", "cross")
        + rival("b", 3, "other", "glad")
    )
    simulation = yard(script, meta=order).step()
    assert (simulation.world.feed, column(simulation, "mood")) == (feed, [mood] * 3)
    conflicts = [(each.meta, each.times, each.cause[:19]) for each in simulation.timeline() if each.kind == "conflict"]
    assert conflicts == [
        (order[1], 1, f"It sets feed to {feed}"),
        (order[1], 1, "It sets the scenari"),
        (order[0], 3, "A later meta-scenar"),
    ]


@pytest.mark.parametrize(
    "script",
    [
        "(defmetascenario m () (a (#t (go b))) (b (#t (go a))))",
        """(defmetascenario m () (a ((?observeEnvironment :name gate-open)
              (!setEnvironment :name gate-open :value #f) (go a))))
           (defmetascenario n () (b ((not (?observeEnvironment :name gate-open))
              (!setEnvironment :name gate-open :value #t) (go b))))""",
    ],
)
def test_a_loop_with_no_time_passing_is_stopped(yard, script):
    with pytest.raises(
        UserError, match=r"line \d, column \d+: \"[mn]\" has looped through [ab, ]+ 1,000 times with no time"
    ):
        yard(script)


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        ("(!deleteAgent :agent $hen) (!runCue :name neighbour :agent hens :hen $hen)", "no such agent yet"),
        ("(!setEnvironment :name feed :value (+ $n 11))", '"feed" is at most 10'),
        ("(set! $n (mod 1 $n))", "ZeroDivisionError"),
        ("(set! $n (* 4000000000 4000000000))", "does not fit 64 bits"),
        ("(!createCrowd :population (- $n 1))", "0 to 1,000,000 agents"),
        ("(!getEnvironment :name height :args hens :value $n)", "One agent is needed"),
    ],
)
def test_a_command_that_cannot_be_done_names_its_place_and_tick(yard, commands, message):
    with pytest.raises(UserError, match=rf"script.q, line 1, column \d+: .*{message}.*\(tick 0\)"):
        yard(once(commands, "($hen #f) ($n 0)"))
