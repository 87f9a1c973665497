"""Compiled code gives what Python gives, bit for bit. The interpreter is Python itself."""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

import numpy as np

from life_engine import Agent, AgentLayer, Model, Simulation, agents, array, published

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
