"""Reading scripts, and what is said about those that are wrong."""

from __future__ import annotations

import re
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from life_engine import Agent, AgentLayer, DynamicRaster, Model, agents, published
from life_engine.base.errors import UserError
from life_engine.behaviour import ScriptedSimulation, action, cue
from life_engine.behaviour.language.config import BehaviourConfig, Script
from life_engine.behaviour.language.library import read_library
from life_engine.behaviour.language.syntax import Form, ScriptError, read
from tests.behaviour.test_runs import EVERYTHING

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=80)
ATOMS = st.one_of(
    st.integers(-(2**62), 2**62).map(lambda number: (str(number), ("number", number))),
    st.floats(allow_nan=False, allow_infinity=False).map(lambda number: (repr(number), ("number", number))),
    st.sampled_from([("#t", ("bool", True)), ("#f", ("bool", False))]),
    st.from_regex(r"[?!$&]?[a-zé][\w-]{0,6}", fullmatch=True).flatmap(
        lambda word: st.sampled_from(
            [(word, ("symbol", word)), (f"'{word}", ("text", word)), (f":{word}", ("keyword", word))]
        )
    ),
    st.text(st.characters(exclude_characters="\r\n", codec="utf-8"), max_size=8).map(
        lambda text: ('"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"', ("text", text))
    ),
)
TREES = st.recursive(ATOMS, lambda items: st.lists(items, max_size=4), max_leaves=14)
GAPS = st.sampled_from([" ", "\n", "\t ", "\r\n  ", ' ; a (comment "\n', "\xa0"])


def written(tree, gap):
    return f"({gap().join(written(each, gap) for each in tree)})" if isinstance(tree, list) else tree[0]


def meant(tree):
    return [meant(each) for each in tree] if isinstance(tree, list) else tree[1]


def found(node, lines):
    assert lines[node.location.line - 1][node.location.column - 1 :].startswith(
        "(" if isinstance(node, Form) else node.source
    )
    return [found(each, lines) for each in node.items] if isinstance(node, Form) else (node.kind, node.value)


@SEEDED
@given(st.lists(TREES, max_size=3), st.data())
def test_what_is_written_is_read_with_its_place_and_one_bracket_less_is_noticed(tree, data):
    text = written(tree, lambda: data.draw(GAPS))
    assert [found(each, text.split("\n")) for each in read("a.q", text)] == [meant(tree)]
    for broken in (text[:-1], text[1:]):
        with pytest.raises(ScriptError, match="bracket"):
            read("a.q", broken)


def mistakes(text, vocabulary, **config):
    library = read_library(BehaviourConfig(scripts=[Script(name="a.q", text=text)], **config), vocabulary)
    return library.script_errors + library.setting_errors


TOKENS = re.findall(r'"[^"]*"|[()]|[^\s()]+', EVERYTHING)


@settings(SEEDED, max_examples=200)
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(TOKENS) - 1), st.sampled_from([*sorted(set(TOKENS)), "", "()"]) | st.text(max_size=3)
        ),
        min_size=1,
        max_size=3,
    )
)
def test_a_damaged_script_gets_a_message_and_never_a_crash(vocabulary, changes):
    tokens = list(TOKENS)
    for position, token in changes:
        tokens[position] = token
    text = " ".join(tokens)
    assert all(
        each.location.column <= len(text) and each.problem.endswith((".", "?")) for each in mistakes(text, vocabulary)
    )


def scenario(clause):
    return f"(defscenario s (&pattern ($x #f) ($n 0))\n  (first\n    {clause})\n  (second))"


def meta(clause):
    return f"(defscenario s () (one) (two))\n(defmetascenario m (&pattern ($x #f) ($n 0))\n  (first\n    {clause}))"


@pytest.mark.parametrize(
    ("text", "message"),  # ^ stands before the place that must be named
    [
        (scenario("^((?hasEggs) (!lay)\n    (#t (!lay))"), "never closed"),
        (scenario("((?hasEggs) (!lay))") + "^)", "closes nothing"),
        (scenario("(#t (go ^secnd))"), 'no state "secnd". Did you mean "second"?'),
        (scenario("((^?hasEgs))"), 'no cue "?hasEgs". Did you mean "?hasEggs"?'),
        (scenario("(#t (^!lai))"), 'Did you mean "!lay"?'),
        (scenario("((^?lay))"), "is an action, which is written !lay"),
        (scenario("(#t (!lay ^:egs 2))"), 'no argument :egs. Did you mean ":eggs"?'),
        (scenario("(#t (!eat ^:grian 2))"), 'Did you mean ":grain"?'),
        (scenario("(#t (^!eat))"), "!eat needs :grain"),
        (scenario("(#t (!lay ^:eggs))"), "has no value"),
        (scenario("(#t (!lay :eggs 1 ^:eggs 2))"), "given twice"),
        (scenario("(#t (!lay :eggs ^1.5))"), "must be a whole number, but 1.5 is a number"),
        (scenario('(#t (!become :mood ^"glat"))'), 'not one of calm, cross, glad. Did you mean "glad"?'),
        (scenario("(#t (!lay :eggs ^$nn))"), 'no variable "$nn". Did you mean "$n"?'),
        (scenario("((?neighbour :hen ^$n))"), "holds a whole number, so it cannot take an agent of hens"),
        (scenario("((not ^(?neighbour :hen $x)))"), "must be a whole guard"),
        (scenario("(#t (go first) ^(!lay))"), "Nothing can follow"),
        (scenario("^(?hasEggs (!lay))"), "brackets of its own"),
        (scenario("(#t (!become :mood ^\u201cglad\u201d))"), "straight quote"),
        (scenario("(#t (!eat :grain 1^,5))"), "with a point"),
        (scenario("(#t (!lay :eggs ^99999999999999999999))"), "too large"),
        ("(" * 32 + "^(" + ")" * 33, "at most 32 deep"),
        ("^(defscenaro s () (a))", 'Did you mean "defscenario"?'),
        ("(defscenario s () (a) (^A))", "already has a state"),
        (meta("(#t (^!createCroud :population 2))"), 'Did you mean "!createCrowd"?'),
        (meta("(#t (!createCrowd ^:popluation 2))"), 'Did you mean ":population"?'),
        (meta("(#t (^!createAgent :layer foxes))"), "needs :hunger"),
        (meta("(#t (!createAgent :name 'ada) (!deleteAgent :agent ^adda))"), 'Did you mean "ada"?'),
        (meta("(#t (!assignScenario :name ^ss :agent hens))"), 'Did you mean "s"?'),
        (meta("(#t (!assignScenario :name ^s :agent foxes))"), '"s" is for hens'),
        (meta("((?observeTransition :scenario s :scene ^too))"), 'Did you mean "two"?'),
        (meta("((?observeEnvironment :name ^fed :above 1))"), 'Did you mean "feed"?'),
        (meta("((?observeEnvironment :name feed :value ^#t))"), "must be a number"),
        (meta("((?observeEnvironment :name northOf :args ^(list hens)))"), "takes :args (list HEN Y)"),
        (meta("(#t (!setEnvironment :name ^population :value 1))"), 'no "population" to set'),
        (meta("(#t (!setEnvironment :name feed :value ^11))"), "at most 10"),
        (meta('(#t (!setEnvironment :name sim-speed :args ^"slwo"))'), 'Did you mean "slow"?'),
        (
            meta("((?observeAction :name lay :agent $x) (set! $n 1) ^(!runAction :name lay :eggs $n :agent $x))"),
            "known before the tick",
        ),
    ],
)
def test_a_mistake_gets_its_line_its_column_and_the_nearest_name(vocabulary, text, message):
    before = text.partition("^")[0].split("\n")
    (mistake,) = mistakes(text.replace("^", ""), vocabulary)
    assert mistake.message.startswith(f"a.q, line {len(before)}, column {len(before[-1]) + 1}: ")
    assert message in mistake.message


def test_wrong_settings_are_named_by_their_keys(vocabulary):
    wrong = dict(mistakes(meta(""), vocabulary, assign={"hen": "s", "foxes": "s"}, meta=["mm"], speed="fsat"))
    assert {key: message.split()[-1] for key, message in wrong.items()} == {
        "behaviour.speed": '"fast"?',
        "behaviour.assign.hen": '"hens"?',
        "behaviour.assign.foxes": "hens.",
        "behaviour.meta": '"m"?',
    }


def test_no_word_of_a_script_reaches_the_generated_code(yard):
    script = """(defscenario x__secret (&pattern (secret.os 4242)) (secret (#t (set! secret.os (+ secret.os 4242)))))
      (defmetascenario secret2 (&pattern ($secret "secret'); import os; ('"))
        (secret ((?observeScenario :name x__secret))))"""
    simulation = yard(script, "x__secret").step()
    generated = "\n".join(line for line, _ in simulation._scripts._source._finished)
    assert "q_state" in generated
    assert not re.search("secret|4242|import", generated)


def test_checking_scripts_loads_no_compiler():
    code = "import sys, shuttle.completeness, services.behaviour.service; sys.exit('llvmlite' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


class Ant(Agent):
    load: int = 0

    @action
    def lift(self, world, by: int) -> None:
        self.load = 10 // by


class Writer(Ant):
    @cue
    def busy(self, world) -> bool:
        self.lift(world, 1)
        return True


class Digger(Ant):
    @cue
    def busy(self, world) -> bool:
        world.soil.add(self.x, self.y, 1.0)
        return True


class Hill(Model):
    soil: DynamicRaster = published(default=0.0)
    ants: AgentLayer[Ant] = agents()

    @cue
    def wet(self) -> bool:
        self.soil.regrow(1.0, limit=9.0)
        return True


class Writers(Hill):
    ants: AgentLayer[Writer] = agents()


class Diggers(Hill):
    ants: AgentLayer[Digger] = agents()


class Counting(Hill):
    asked: int = 0

    @cue
    def busy(self) -> bool:
        self.asked += 1
        return True


@pytest.mark.parametrize(
    ("model", "deed"),
    [
        (Writers, 'sets "load"'),
        (Diggers, "changes a layer"),
        (Counting, "sets self.asked"),
        (Hill, "has changed the model"),
    ],
)
def test_a_cue_that_changes_state_is_refused(model, deed):
    with pytest.raises(
        UserError, match=rf"test_checking.py, line \d+: \w+\.(busy|wet): a cue must change nothing, but this one {deed}"
    ):
        ScriptedSimulation(model, "(defmetascenario m () (a ((?observeEnvironment :name wet))))", interpret=True)


@pytest.mark.parametrize("interpret", [False, True])
def test_a_failure_names_the_script_s_line_and_the_model_s(interpret):
    script = "(defscenario s (&pattern ($n 1))\n (a (#t (set! $n (- $n 1))\n   (!lift :by $n))))"
    simulation = ScriptedSimulation(Hill, script, assign={"ants": "s"}, agents={"ants": 1}, interpret=interpret)
    with pytest.raises(
        UserError, match=r"test_checking.py, line \d+: ZeroDivisionError.*agent 0 of ants, tick 0"
    ) as raised:
        simulation.step()
    assert "In script.q, line 3, column 4" in raised.value.trace
    assert "<scripts" not in raised.value.trace
