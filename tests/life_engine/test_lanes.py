"""A step that runs for several agents side by side gives what Python gives for each."""

from __future__ import annotations

import os
import random
import re

import numpy as np
import pytest
from scipy.ndimage import convolve

from life_engine import Agent, AgentLayer, GridLayer, Model, Simulation, Tally, agents, published
from life_engine.compiler.backend.native_module import NativeModule
from life_engine.errors import ModelError
from life_engine.kernels.generated import import_generated
from life_engine.modelling.loading import load_model
from life_engine.native.machine_code import optimised
from life_engine.native.processors import this_processor

HEAD = """
import math
from life_engine import *

WEIGHTS = (0.5, -2.0, 3.0, 0.25, 7.0, 1.0)

class Dot(Agent):
    a: float = 0.0
    b: float = 1.0
    n: int = 0
    lit: bool = False
    past: list[float] = array(3)

    def setup(self, world: "Field") -> None:
        self.a, self.b, self.n = world.uniform(-3.0, 3.0), world.random(), world.integer(-9, 9)

    def pick(self, world: "Field", limit: float) -> float:
        for k in range(4):
            if self.a * k > limit:
                return float(k)
        return world.random() if self.lit else -1.0

    def step(self, world: "Field") -> None:
        u, m = world.level, 2
"""
TAIL = """
        self.a, self.b = max(-9.0, min(9.0, self.a + u)), max(-9.0, min(9.0, self.b))
        self.n = (self.n + m) % 19 - 9

class Field(Model):
    soil: RasterLayer
    marks: Tally
    dots: GridLayer[Dot] = agents(reach=2, exclusive=True)
    level: float = 0.5
"""


def random_step(draw):
    adds = draw.random() < 0.5

    def number(depth=2):
        leaves = ["self.a", "self.b", "u", "self.n", "m", "world.level", "0.75", "world.random()", "self.past[1]"]
        leaves += ["world.integer(0, 5)", "world.soil.at(self.x + self.a, self.y, -1.0)", "WEIGHTS[self.n % 6]"]
        forms = ["({0} + {1})", "({0} - {1})", "min({0}, {1})", "abs({0})", "({0} if {2} else {1})", "({0} * 0.5)"]
        forms += ["math.sqrt(abs({0}))", "({0} / (1.5 + abs({1})))", "self.pick(world, {0})", "math.sin({0})"]
        forms += ["world.dots.moore(self, 2).count(lambda o: o.a > self.b)", "int({0})"]
        forms += ["world.dots.von_neumann(self).mean(lambda o: o.b, 0.0)", "world.dots.at(self.x, self.y).count()"]
        if depth == 0 or draw.random() < 0.3:
            return draw.choice(leaves)
        return draw.choice(forms).format(number(depth - 1), number(depth - 1), test(depth - 1))

    def test(depth=1):
        forms = ["{0} < {1}", "self.lit", "world.chance(0.3)", "world.tick % 2 == 0", "not -1 < {0} < {1}"]
        forms += ["(self.n > 0 and {0} > 0)", "(self.lit or {0} > 1)", "world.dots.moore(self).any(lambda o: o.n == 3)"]
        return draw.choice(forms).format(number(depth), number(depth))

    def block(depth, in_loop):
        lines = []
        for _ in range(draw.randint(1, 3) + 3 * (depth == 2)):
            kind = draw.randrange(12 if depth else 8)
            if kind < 5:
                lines.append(
                    f"{draw.choice(['self.a', 'self.b', 'u', 'self.past[m % 3]', 'self.past[1]'])} = {number()}"
                )
            elif kind == 5:
                lines.append(draw.choice([f"self.lit = {test()}", f"m = int({number()}) % 4"]))
            elif kind < 8:
                posts = f"world.marks.add(self.n + 9, {number()})" if adds else "world.dots.claim_empty(self)"
                ends = ["return", posts, posts, *["break", "continue"] * 2 * in_loop]
                seldom = ["self.remove()", "world.dots.spawn(x=self.x, y=self.y + 1)"]
                lines += f"if {test()} and world.chance(0.2):", f"    {draw.choice(ends + seldom)}"
            elif kind < 10:
                lines += f"if {test()}:", *block(depth - 1, in_loop), "else:", *block(depth - 1, in_loop)
            else:
                loop = draw.choice(["k in range(3)", "k in range(m)", "other in world.dots.moore(self)"])
                lines += (
                    f"for {loop}:",
                    f"    u += {'other.a' if 'other' in loop else 'k'} * 0.01",
                    *block(depth - 1, True),
                )
        return [f"    {line}" for line in lines]

    return "\n".join(f"    {line}" for line in block(2, False))


@pytest.mark.parametrize("seed", range(int(os.environ.get("MARS_LANE_SEEDS", 10))))
def test_generated_steps_give_in_lanes_what_python_gives(seed, tmp_path, lanes):
    """After a change to lanes, try some hundred seeds."""
    (tmp_path / "model.py").write_text(HEAD + random_step(random.Random(seed)) + TAIL)
    soil = np.where(np.eye(20, 25) > 0, np.nan, np.arange(500.0).reshape(20, 25) % 7)
    options = {"size": (25, 20), "agents": {"dots": 400}, "data": {"soil": soil}, "seed": seed, "threads": 1}
    lanes(True)
    model = load_model(tmp_path / "model.py")
    compiled, plain = (Simulation(model, interpret=each, **options).step(3) for each in (False, True))
    assert lanes.runs == 3
    assert compiled.agents("dots").equals(plain.agents("dots"))
    assert np.array_equal(compiled.world.marks.values, plain.world.marks.values)


class Sitter(Agent):
    weight: int = 0
    square: float = 0.0
    diamond: int = 0

    def setup(self, world: Hall) -> None:
        self.weight = world.integer(1, 100)

    def step(self, world: Hall) -> None:
        self.square = world.sitters.moore(self, world.radius).sum(lambda other: other.weight)
        self.diamond = world.sitters.von_neumann(self, world.radius).count()
        if world.tick < 3 and world.chance(0.3):
            world.sitters.claim_empty(self)


class Hall(Model):
    sitters: GridLayer[Sitter] = agents(reach=3, exclusive=True)
    radius: int = published(default=1)


class Ring(Hall):
    torus = True


@pytest.mark.parametrize("count", [200, 900, 1200])
@pytest.mark.parametrize("model", [Hall, Ring])
def test_neighbours_in_a_dense_or_sparse_grid_are_those_of_a_convolution(model, count, lanes):
    lanes(True)
    for radius in range(4):
        hall = Simulation(model, size=(40, 30), agents={"sitters": count}, parameters={"radius": radius}).step(4)
        assert hall._manager.container.world.indexes["sitters"].is_dense == (count > 600)
        sitters, plane = hall.agents("sitters"), np.zeros((30, 40))
        cells = sitters["y"].astype(int), sitters["x"].astype(int)
        plane[cells] = sitters["weight"]
        north, east = np.abs(np.mgrid[-radius : radius + 1, -radius : radius + 1])
        mode = "wrap" if model.torus else "constant"
        assert np.array_equal(sitters["square"], convolve(plane, north + east > 0, mode=mode)[cells])
        diamond = (north + east > 0) & (north + east <= radius)
        assert np.array_equal(sitters["diamond"], convolve(np.sign(plane), diamond, mode=mode)[cells])


class Counter(Agent):
    total: int = 0
    share: float = 0.0
    large: float = 0.0
    back: int = 0

    def step(self, world: Count) -> None:
        self.total += 1
        self.large = float((self.id - 50) * 184467440737095516 + world.integer(0, 2**31) + world.integer(0, 2**40))
        self.back = int(self.large / 2.0 ** (self.id % 50 + 1))
        self.share = world.random() / (self.id - world.failing)


class Count(Model):
    counters: AgentLayer[Counter] = agents()
    failing: int = published(default=-1)


def test_large_numbers_are_converted_as_python_does(lanes):
    lanes(True)
    compiled, plain = (Simulation(Count, agents={"counters": 100}, interpret=each).step(2) for each in (False, True))
    assert compiled.agents("counters").equals(plain.agents("counters"))


class Multiplier(Agent):
    result: int = 0

    def step(self, world: Product) -> None:
        self.result = (self.id - 50) * 50_000_000 * world.factor + world.term


class Product(Model):
    multipliers: AgentLayer[Multiplier] = agents()
    factor: int = published(default=1)
    term: int = published(default=0)


@pytest.mark.parametrize("factor", [3, -(2**31), 2**31])
@pytest.mark.parametrize("term", [7, -(2**31), 2**61])
def test_products_and_sums_around_32_bits_are_those_of_python(factor, term, lanes):
    lanes(True)
    product = Simulation(Product, agents={"multipliers": 100}, parameters={"factor": factor, "term": term}).step()
    assert product.agents("multipliers")["result"].tolist() == [
        (number - 50) * 50_000_000 * factor + term for number in range(100)
    ]


def test_a_sum_that_overflows_in_a_lane_is_an_error(lanes):
    lanes(True)
    with pytest.raises(ModelError, match=r"fit 64 bits.*agent 51 of"):
        Simulation(Product, agents={"multipliers": 100}, parameters={"term": 2**63 - 1}, threads=1).step()


def test_an_agent_that_fails_in_a_lane_is_named_with_its_line_and_has_acted_once(lanes):
    lanes(True)
    count = Simulation(Count, agents={"counters": 100}, parameters={"failing": 37}, threads=1)
    with pytest.raises(ModelError, match=r"(?s)division by zero.*agent 37 of counters") as raised:
        count.step()
    assert "self.share = world.random()" in raised.value.trace
    assert count.agents("counters")["total"][:38].tolist() == [1] * 38


class Giver(Agent):
    gifts: int = 0

    def step(self, world: Collection) -> None:
        self.gifts += 1
        world.boxes.add(self.id * world.spacing, 0.5)
        if self.id % 3 == 0:
            self.gifts += 1
            world.boxes.add(1, world.amount)


class Collection(Model):
    givers: AgentLayer[Giver] = agents()
    boxes: Tally
    spacing: int = published(default=1000)
    amount: float = published(default=2.0)


def test_lanes_add_to_a_tally_once_for_each_call_while_it_grows(lanes):
    lanes(True)
    collection = Simulation(Collection, agents={"givers": 300}, threads=1).step(3)
    expected = np.zeros(299_001)
    expected[::1000], expected[1] = 0.5, 200.0
    assert lanes.runs == 3
    assert np.array_equal(collection.world.boxes.values, expected)
    assert collection.agents("givers")["gifts"].tolist() == [6, 3, 3] * 100


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"spacing": -1}, "a place is a whole number.*agent 1 of"), ({"amount": 9e10}, "fit 64 bits.*agent 18 of")],
)
def test_what_a_lane_cannot_add_to_a_tally_fails_at_its_line(parameters, message, lanes):
    lanes(True)
    with pytest.raises(ModelError, match=message) as raised:
        Simulation(Collection, agents={"givers": 300}, parameters=parameters, threads=1).step()
    assert "world.boxes.add(" in raised.value.trace


class Drifter(Agent):
    def step(self, world: Sea) -> None:
        self.x += world.uniform(-1.0, 1.0)


class Sea(Model):
    drifters: AgentLayer[Drifter] = agents()


def test_a_step_with_draws_becomes_vector_instructions_and_small_runs_do_not_compile_them(monkeypatch):
    modules, source = [], NativeModule._source
    monkeypatch.setattr(NativeModule, "_source", lambda *given: modules.append(source(*given)) or modules[-1])
    Simulation(Sea, agents={"drifters": 100}).step()
    assert not any("def lanes_step" in each for each in modules)
    Simulation(Sea, agents={"drifters": 500_000}, threads=1).step()
    (text,) = (each for each in modules if "def lanes_step" in each)

    module, _ = optimised(import_generated(text).lanes_step, this_processor())
    assert re.search(r"mul <16 x i64>.*fadd <16 x double>.*store <16 x double>", str(module), re.DOTALL)
