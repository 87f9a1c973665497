"""Compiled code gives what Python gives, bit for bit. The interpreter is Python itself."""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

import numpy as np
import pytest

from life_engine import Agent, AgentLayer, Model, Simulation, agents, array, published
from life_engine.errors import ModelError

STEPS = (1, 2.5, -3)


class Colour(enum.IntEnum):
    RED = 5
    BLUE = 9


class Pair(NamedTuple):
    low: float
    high: float


def ordered(a, b):
    return Pair(a, b) if a < b else Pair(high=a, low=b)


class Base(Agent):
    def twice(self, value):
        return 2 * value


class Sum(Base):
    a: float = published()
    n: int = published()
    small: np.float32 = np.float32(0)
    colour: Colour = Colour.RED
    got: list[float] = array(14)

    def twice(self, value):
        return super().twice(value) + 1

    @property
    def size(self):
        return abs(self.a)

    def step(self, world):
        a, n, got = self.a, self.n, self.got
        got[0] = n // 7 + n % -5 + (n << 2 ^ n >> 1) + n**3
        got[1] = a // 0.3 + a % -1.7 + self.size**1.5 + a**2
        got[2] = round(a) + int(a) + math.floor(a) + math.ceil(a) + round(n / 2)
        got[3] = math.hypot(a, n) + math.sin(a) * math.exp(-self.size) + math.log(self.size + 1, 3) + math.atan2(a, n)
        got[4] = (-1 < a <= n < 20) + (n in (1, 2, 3)) + (n and 4) + (not n)
        got[5] = ordered(a, world.normal(0, 9)).high - min(a, n, 0.5) + max(STEPS)
        for step in STEPS:
            if step > a:
                break
            got[6] += step
        else:
            got[6] = -got[6]
        while n > 0:
            n -= 3
            if n % 2:
                continue
            got[7] += n
        if (half := a / 2) > 1 and (quarter := half / 2) > 1:
            got[8] = half + quarter
        got[world.integer(9, 12)] += self.twice(a)
        self.colour = Colour.BLUE if a > 0 else self.colour
        self.small += a
        got[-1] = self.colour.value + self.small + (self.colour is Colour.BLUE)


class Sums(Model):
    sums: AgentLayer[Sum] = agents()


def test_compiled_arithmetic_and_control_flow_are_python_s():
    generator = np.random.default_rng(0)
    columns = {
        "a": np.append(generator.normal(0, 9, 296), [0.0, 0.5, -1.5, 2.5]),
        "n": generator.integers(-30, 30, 300),
    }
    compiled, python = (Simulation(Sums, agents={"sums": columns}, interpret=way).step(2) for way in (False, True))
    assert compiled.agents("sums").to_dict("list") == python.agents("sums").to_dict("list")
    assert compiled.agents("sums").got_8.max() > 3


def half(value):
    return value / 2


class Stone(Agent):
    pass


class Diarist(Agent):
    """Each of its methods notes that it ran, in its turn, and gives something that the compiler knows beforehand."""

    LIMIT = 3
    friend: Diarist | None = None
    notes: int = 0
    got: list[float] = array(6)

    def note(self, digit):
        self.notes = (self.notes * 10 + digit) % 1_000_000_007

    def give(self, digit, thing):
        self.note(digit)
        return thing

    def second(self, first, second, third):
        return second

    def nobody(self, world):
        if self.x < 0:
            return world.people.nearest(self, 200.0)
        return self.note(1)

    def step(self, world):
        other, stone = world.people.nearest(self, 200.0), world.stones.nearest(self, 200.0)
        self.got[0] = len(self.give(2, (1, 2))) + (self.give(3, 0) is None) + (self.nobody(world) is None)
        self.got[1] = (self.note(4) is self.give(5, other)) + (self.give(6, other) is self.note(7))
        if self.note(8) or self.give(9, other) == self.give(1, stone):
            self.got[2] = 1
        self.friend = self.note(2)
        self.got[3] = self.second(self.give(3, 1), self.give(4, 2), self.note(5)) + self.give(6, self).LIMIT
        layer = self.give(7, world.stones)
        self.got[4] = self.give(8, layer).near(self.give(9, self), 200.0).count() + self.give(1, other).alive
        self.got[5] = self.give(2, half)(self.give(3, world).rate) + self.give(4, math).pi
        self.got[5] += layer.near(self.give(5, self), 200.0).count()


class Diary(Model):
    rate: float = 3.0
    people: AgentLayer[Diarist] = agents(reach=200.0)
    stones: AgentLayer[Stone] = agents(reach=200.0)


def test_a_call_runs_in_its_turn_even_if_its_result_is_known_beforehand():
    compiled, python = (
        Simulation(Diary, agents={"people": 2, "stones": 3}, interpret=way).step().agents("people")
        for way in (False, True)
    )
    assert python.notes.tolist() == [int("23145678912345678912345") % 1_000_000_007] * 2
    assert compiled.equals(python)


class Mourner(Agent):
    friend: Mourner | None = None

    def step(self, world):
        self.x = self.friend.alive


class Wake(Model):
    people: AgentLayer[Mourner] = agents()


@pytest.mark.parametrize("interpret", [False, True])
def test_nobody_is_not_alive(interpret):
    with pytest.raises(ModelError, match=r"line \d+: AttributeError"):
        Simulation(Wake, agents={"people": 1}, interpret=interpret).step()


class Chooser(Agent):
    size: int = published()
    got: list[int] = array(2)

    def looks_up_to(self, other):
        return other.size > self.size

    def plus_size(self, number):
        return number + self.size

    def ask(self, method):
        return 10 * method(0) + self.size

    def step(self, world):
        taller = world.people.nearest(self, 5.0, where=self.looks_up_to)
        if taller:
            self.got = (taller.size, self.ask(taller.plus_size))


class Choice(Model):
    people: AgentLayer[Chooser] = agents(reach=5.0)


@pytest.mark.parametrize("interpret", [False, True])
def test_a_method_that_is_passed_keeps_its_own_agent(interpret):
    people = {"x": [1.0, 2.0, 4.0], "y": [1.0, 1.0, 1.0], "size": [2, 1, 3]}
    found = Simulation(Choice, agents={"people": people}, interpret=interpret).step().agents("people")
    assert found[["got_0", "got_1"]].values.tolist() == [[3, 32], [2, 21], [0, 0]]
