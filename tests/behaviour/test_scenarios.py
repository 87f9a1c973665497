"""Random scenarios, run by the engine and by a plain interpreter that shares no code with it."""

import math
import operator
import random

import pytest

from life_engine.behaviour import ScriptedSimulation
from tests.behaviour.yard import Yard

MOODS = ["calm", "cross", "glad"]
FIRST = {"$n": 2, "$f": 0.5, "$b": True, "$m": "cross"}
OPERATORS = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "mod": operator.mod,
    "min": min, "max": max, "<": operator.lt, ">=": operator.ge, "=": operator.eq, "abs": abs, "not": operator.not_,
}  # fmt: skip


class Writer:
    """Scripts as nested lists."""

    def __init__(self, seed):
        self.draw = random.Random(seed)

    def pick(self, *makers):
        return self.draw.choice(makers)()

    def whole(self, depth=2):
        if not depth or self.draw.random() < 0.4:
            return self.draw.choice(["$n", "$n", self.draw.randint(-3, 5)])
        sign = self.draw.choice(["+", "-", "*", "min", "max"])
        return self.pick(
            lambda: ["mod", [sign, self.whole(depth - 1), self.whole(depth - 1)], self.draw.choice([-5, 4, 7])],
            lambda: ["abs", self.whole(depth - 1)],
        )

    def real(self):
        return self.pick(
            self.whole, lambda: "$f", lambda: ["/", ["+", "$f", self.whole(1)], self.draw.choice([3, -1.5])]
        )

    def mood(self):
        return self.draw.choice([*MOODS, "$m"])

    def test(self, depth=2):
        simple = [
            lambda: "$b",
            lambda: ["?hasEggs", ":least", self.whole()],
            lambda: ["?feels", ":value", self.draw.choice(MOODS)],
            lambda: [self.draw.choice(["<", ">=", "="]), self.real(), self.real()],
            lambda: ["=", "$m", self.mood()],
        ]
        joined = [
            lambda: ["not", self.test(depth - 1)],
            lambda: [self.draw.choice(["and", "or"]), self.test(depth - 1), self.test(depth - 1)],
        ]
        return self.pick(*simple, *(joined if depth else []))

    def guard(self):
        binding = self.draw.choice([["?laid", ":value", "$n"], ["?laid", ":value", "$f"], ["?feels", ":value", "$m"]])
        return self.pick(self.test, lambda: ["and", binding, self.test(1)], lambda: ["and", self.test(0), binding])

    def command(self):
        return self.pick(
            lambda: ["!lay", ":eggs", self.whole()],
            lambda: ["!eat", ":grain", self.real()],
            lambda: ["!become", ":mood", self.mood()],
            lambda: ["!mark", ":number", self.whole()],
            lambda: ["set!", "$n", self.whole()],
            lambda: ["set!", "$f", self.real()],
            lambda: ["set!", "$b", self.test(1)],
        )

    def scenario(self, name):
        states = [f"s{number}" for number in range(self.draw.randint(1, 3))]
        declared = ["&pattern", *map(list, FIRST.items())]
        ending = [True, ["!become", ":mood", "$m"], ["!mark", ":number", "$n"], ["go", states[-1]]]

        def clause():
            commands = [self.command() for _ in range(self.draw.randint(1, 3))]
            return [self.guard(), *commands, *[["go", self.draw.choice(states)]] * (self.draw.random() < 0.7)]

        return ["defscenario", name, declared, *([state, clause(), clause(), ending] for state in states)]


def text(node):
    return f"({' '.join(map(text, node))})" if isinstance(node, list) else "#t" if node is True else str(node)


def value(node, hen, variables):
    if not isinstance(node, list):
        return variables.get(node, node) if isinstance(node, str) else node
    head, *rest = node
    if head in ("and", "or"):
        return (all if head == "and" else any)(value(each, hen, variables) for each in rest)
    if head == "?hasEggs":
        return hen["eggs"] >= value(rest[1], hen, variables)
    if head in ("?laid", "?feels"):
        answer = hen["eggs" if head == "?laid" else "mood"]
        if rest[1] in variables:
            variables[rest[1]] = answer
        return rest[1] in variables or answer == rest[1]
    return OPERATORS[head](*(value(each, hen, variables) for each in rest))


def interpreted(scenario, eggs, ticks):
    hen, variables = {"eggs": eggs, "grain": 0.0, "mood": "calm", "trace": 0}, dict(FIRST)
    states, state = {name: clauses for name, *clauses in scenario[3:]}, "s0"
    for _ in range(ticks):
        for guard, *commands in states[state]:
            if not value(guard, hen, trial := dict(variables)):
                continue
            variables = trial
            for head, *rest in commands:
                given = value(rest[-1], hen, variables)
                if head == "go":
                    state = given
                elif head == "set!":
                    variables[rest[0]] = given
                elif head == "!become":
                    hen["mood"] = given
                elif head == "!mark":
                    hen["trace"] = (hen["trace"] * 31 + given) % 1_000_003
                else:
                    hen[rest[0][1:]] += given
            break
    return (hen["eggs"], hen["grain"], hen["mood"].upper(), hen["trace"], f"{scenario[1]}__{state}")


@pytest.mark.parametrize(("seed", "count", "interpret"), [(1, 6, False), (2, 25, True), (3, 25, True)])
def test_random_scenarios_do_what_a_plain_interpreter_does(seed, count, interpret):
    writer, starts = Writer(seed), (-2, 0, 1, 3, 6)
    scenarios = [writer.scenario(f"random{number}") for number in range(count)]
    hatch = [["!createAgent", ":scenario", each[1], ":eggs", eggs] for each in scenarios for eggs in starts]
    script = text(["defmetascenario", "hatch", [], ["a", [True, *hatch, ["go", "b"]]], ["b"]]) + "\n".join(
        map(text, scenarios)
    )
    hens = ScriptedSimulation(Yard, script, interpret=interpret).step(12).agents("hens")
    expected = [interpreted(each, eggs, 12) for each in scenarios for eggs in starts]
    assert list(hens[["eggs", "grain", "mood", "trace", "q_state"]].itertuples(index=False, name=None)) == expected
    assert len(set(expected)) > 2 * count
    assert all(math.isfinite(each[1]) for each in expected)


def test_a_variable_keeps_an_agent_until_that_is_gone(yard):
    script = """(defscenario grudge (&pattern ($rival #f))
                  (look ((?neighbour :hen $rival) (go feud)))
                  (feud ($rival (!peck :hen $rival)) (otherwise (!peck :hen $rival) (go look))))
                (defmetascenario m () (a (#t (!createAgent :name 'ada :x 50 :y 95) (go b)))
                  (b ((?observeEnvironment :name tick :value 3) (!deleteAgent :agent ada))))"""
    hens = yard(script, "grudge").step(4).agents("hens")
    assert list(hens.pecked) == [6, 6, 6]
    assert list(hens.q_state) == ["grudge__feud", "grudge__feud", "grudge__look"]
