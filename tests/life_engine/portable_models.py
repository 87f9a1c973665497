"""Models that use all that `portable` covers. As a program, it prints their hashes with and without it."""

from __future__ import annotations

import hashlib
import json
import math
import tempfile
from math import exp as grown
from pathlib import Path

import numpy as np

from life_engine import Agent, AgentLayer, Layer, Model, Simulation, Turtle, agents, link_generators
from life_engine.behaviour import action
from life_engine.kernels.portable_numpy import new_generator
from life_engine.modelling.loading import load_model
from shuttle.mapping import map_inputs
from shuttle.simconfig import Mapping
from tests.deimos.files import compiled, written
from tests.shuttle.models import field, interface, layer

DRAWS = "normal(1, 2)", "lognormal(0, 1)", "exponential(2)", "poisson(90)", "binomial(900, 0.3)", "uniform(1, 4)"
DRAWS += "gamma(0.7, 2)", "beta(2, 3)", "weibull(1.5)", "triangular(0, 1, 3)"
FORMULAS = [
    f"{name}(uniform(0, 1))" for name in ("exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "tanh")
]
FORMULAS += ["atan2(uniform(0, 1), 0.7)", "uniform(0, 9) ^ 0.7", "round(uniform(0, 1), 3)"]


def functions_of(x):
    """In the order of the alphabet, and then other ways to write them."""
    power = x
    power **= 1.3
    return [
        math.acos(x), math.acosh(1 + x), math.asin(x), math.asinh(x), math.atan(x), math.atan2(x, 0.7), math.atanh(x),
        math.cos(x), math.cosh(x), math.erf(x), math.erfc(x), math.exp(x), math.expm1(x), math.hypot(x * 1e200, 1e200),
        math.log(x), math.log10(x), math.log1p(x), math.log2(x), math.pow(x, 0.7), math.sin(x), math.sinh(x),
        math.tan(x), math.tanh(x),
        x**0.7, x**2, power, grown(x), math.log(x, 3),
    ]  # fmt: skip


def draws_of(world):
    return [
        world.normal(1, 2), world.lognormal(0, 1), world.exponential(2), world.weibull(1.5, 2), world.gamma(0.7, 2),
        world.beta(2, 3), float(world.binomial(900, 0.3)), float(world.poisson(90)),
    ]  # fmt: skip


class Calculator(Agent):
    given: float = 0.0
    results: list[float] = []

    def step(self, world: Model) -> None:
        self.given = world.random()
        self.results = functions_of(self.given)


class Pupil(Agent):
    given: float = 0.0
    results: list[float] = []

    @action
    def calculate(self, world: Model) -> None:
        self.given = world.random()
        self.results = functions_of(self.given)


class School(Model):
    pupils: AgentLayer[Pupil] = agents()


class Functions(Model):
    calculators: AgentLayer[Calculator] = agents()


class FunctionsInPython(Model):
    calculators: AgentLayer[Calculator] = agents(compiled=False)


class Swinger(Agent):
    """It has no list, so it can run in lanes and on threads."""

    angle: float = 0.0

    def step(self, world: Model) -> None:
        size = world.exponential(2.0)
        self.angle += math.sin(math.exp(size * 3) + self.angle) + size**0.3


class Swings(Model):
    swingers: AgentLayer[Swinger] = agents()


class Drawer(Agent):
    results: list[float] = []

    def step(self, world: Model) -> None:
        self.results = draws_of(world)


class Draws(Model):
    drawers: AgentLayer[Drawer] = agents()


class Walker(Turtle):
    east: float = 0.0
    north: float = 0.0
    seen: int = 0

    def step(self, world: Headings) -> None:
        self.face_point(world, world.uniform(0, 100), world.uniform(0, 100))
        self.east, self.north = self.ahead(1e6)
        self.seen = world.walkers.in_cone(self, 2.0, 90.0).count()


class Headings(Model):
    walkers: AgentLayer[Walker] = agents(reach=2.0)


class Weather(Layer):
    results: list[float] = []

    def step(self, world: Model) -> None:
        self.results = [value for _ in range(1000) for value in functions_of(world.random())]


class OwnCode(Model):
    weather: Weather
    drawn: list[float] = []

    def step(self) -> None:
        self.drawn = [*draws_of(self), *map(math.sin, self.generator().lognormal(0, 1, 3000))]


def simulation(model, **options):
    layers = {Draws: "drawers", Headings: "walkers", Functions: "calculators", FunctionsInPython: "calculators"}
    return Simulation(model, agents={layers[model]: 3000} if model in layers else {}, seed=1, **options).step()


def mapped(portable):
    """A digest of the agents that a mapping gives: scattered, and spread around a point."""
    with tempfile.TemporaryDirectory() as folder:
        herds = written(Path(folder), "a.csv", "x,y\n5,5\n"), {"x": "x", "y": "y"}
        compilation = compiled(Path(folder), {"bounds": (0, 0, 10, 10)}, herds=herds)
        fields = {f"f{number}": text for number, text in enumerate([*DRAWS, *FORMULAS])}
        layers = {"a": {"count": 5000, "fields": fields}, "b": {"from": "herds", "repeat": 5000, "spread": 4}}
        published = interface(layer("a", *map(field, fields)), layer("b"))
        made = map_inputs(published, Mapping(layers=layers, portable=portable), compilation).agents
        columns = [column for name in "ab" for _, column in sorted(made[name].block(0, 5000).items())]
    return hashlib.sha256(b"".join(np.asarray(each, np.float64).tobytes() for each in columns)).hexdigest()


def hashes(portable):
    found = {
        each.__name__: simulation(each, portable=portable).state_hash()
        for each in (Functions, Draws, Headings, OwnCode)
    }
    automaton = load_model(Path(__file__).with_name("portable.hca"))
    found["automaton"] = Simulation(automaton, size=(30, 30), portable=portable).step().state_hash()
    found["mapping"] = mapped(portable)
    links = link_generators.random(5000, 4, seed=new_generator(1, portable=portable))
    found["links"] = hashlib.sha256(repr([each.tolist() for each in (links.tails, links.heads)]).encode()).hexdigest()
    return {name: digest[:16] for name, digest in found.items()}


if __name__ == "__main__":
    print(json.dumps([hashes(portable=True), hashes(portable=False)]))
