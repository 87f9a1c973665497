"""Generated functions full of loops and jumps give Python's result when compiled, or fail at Python's line."""

import random
import re

from life_engine import Simulation
from life_engine.errors import ModelError
from life_engine.modelling.loading import load_model
from tests.harness import write_case

FUNCTIONS, INPUTS = 16, range(6)


def value(draw):
    name = draw.choice("abnnn")
    return draw.choice([name, f"{name} + {draw.randrange(3)}", f"12 // ({name} % 5 - 2)", f"(b := {name} % 3) + b"])


def block(draw, depth, in_loop):
    """It may read `a` and `b` before they have a value, and may divide by 0."""
    lines = []
    for _ in range(draw.randint(1, 3)):
        kind = draw.choice(["assign", "assign", "add", *["if", "for", "while"] * bool(depth)])
        if kind in ("assign", "add"):
            lines.append(f"{draw.choice('ab')} = {value(draw)}" if kind == "assign" else f"total += {value(draw)}")
            continue
        head = {
            "if": f"if ({value(draw)}) % 2:",
            "for": draw.choice(["for a in range(n % 3):", "for b in (n, 4):"]),
            "while": draw.choice(["while (fuel := fuel - 1) > 0:", "while True:"]),
        }[kind]
        body = block(draw, depth - 1, in_loop or kind != "if")
        if head == "while True:":
            body = ["fuel -= 1", "if fuel < 0:", "    break", *body]
        if draw.random() < 0.5:
            jump = draw.choice(["break", "continue"] if in_loop or kind != "if" else ["return total"])
            body += ["if total % 2:", f"    {jump}"]
        lines += [head, *(f"    {line}" for line in body)]
        if draw.random() < 0.4:
            lines += ["else:", *(f"    {line}" for line in block(draw, depth - 1, in_loop))]
    return lines


def source():
    draw, lines = random.Random(5), []
    for number in range(FUNCTIONS):
        start = ["total, fuel = 0, 4", "if n > 1:", "    a = n", "if n != 3:", "    b = 1"]
        lines += [
            f"def f{number}(n):",
            *(f"    {line}" for line in [*start, *block(draw, 2, False), "return total + a"]),
        ]
    lines += ["class Cell(Agent):", "    result: int = 0", "    def step(self, world):"]
    for number in range(FUNCTIONS):
        lines += [f"        if world.which == {number}:", f"            self.result = f{number}(world.n)"]
    fields = ["cells: AgentLayer[Cell] = agents()", "which: int = published()", "n: int = published()"]
    return "\n".join([*lines, "class Sheet(Model):", *(f"    {field}" for field in fields)])


def outcome(model, which, n, *, interpret):
    simulation = Simulation(model, agents={"cells": 1}, parameters={"which": which, "n": n}, interpret=interpret)
    try:
        return simulation.step().agents("cells")["result"].item()
    except ModelError as error:
        return re.match(r"model.py, line (\d+): (\w+Error)", error.message).groups()


def test_compiled_code_follows_python_through_loops_jumps_and_unassigned_variables(tmp_path):
    write_case(tmp_path, source())
    model, cases = load_model(tmp_path / "model.py"), [(which, n) for which in range(FUNCTIONS) for n in INPUTS]
    expected = [outcome(model, *case, interpret=True) for case in cases]
    kinds = {each[1] if isinstance(each, tuple) else "a result" for each in expected}
    assert kinds == {"a result", "UnboundLocalError", "ZeroDivisionError"}
    assert [outcome(model, *case, interpret=False) for case in cases] == expected
