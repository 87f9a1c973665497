"""A run says which field or indicator first becomes NaN, and a chart says why it is empty."""

import json

import pytest

from services.results.drawing import ShownRun
from services.results.figures import draw
from services.results.panels import Panel
from services.results.service import open_results
from tests.deimos.files import grid, written
from tests.harness import mars, write_case

MODEL = """
import math

class Tree(Agent):
    unknown: float = math.nan
    height: float = 1.0

    def step(self, world: Wood) -> None:
        self.y += world.creep
        self.height += world.soil.at(self.x, self.y, default=0.0) + world.rain.at(self.x, self.y)

class Wood(Model):
    soil: RasterLayer = published()
    rain: RasterLayer = published()
    trees: AgentLayer[Tree] = agents()
    creep: float = published(default=10.0)

    @indicator
    def biomass(self) -> float:
        return self.trees.sum(lambda tree: tree.height)
"""
MAPPING = """
[datasets]
south = { path = "south.asc" }
trees = { path = "trees.csv", x = "x", y = "y" }
[layers]
soil = { from = "south", no_data = "keep" }
rain = { from = "south" }
trees = { from = "trees" }
"""


@pytest.fixture
def case(tmp_path):
    """Trees that creep north, where there is no data. Two cross that line in the third tick."""
    written(tmp_path, "south.asc", grid([["nan"] * 2, [1, 1]], size=50))
    written(tmp_path, "trees.csv", "x,y\n10,5\n20,25\n30,25\n40,1\n")
    return write_case(tmp_path, MODEL, MAPPING)


def test_the_first_field_and_indicator_are_named_alike_on_any_number_of_processes(case, tmp_path):
    for ranks in (1, 2):
        done = mars("run", case, "--out", tmp_path / str(ranks), "--ranks", ranks, "--json")
        field, indicator = json.loads(done.stdout)["warnings"]
        assert [field[part] for part in ("code", "name", "tick", "agent")] == ["nan_field", "trees.height", 3, 1]
        assert 'in agent 1 at x = 20, y = 55, and 1 more. The likely source is the layer "rain"' in field["message"]
        assert (
            indicator["message"]
            == 'The indicator "biomass" became NaN at tick 3. The likely source is the field "trees.height".'
        )
        assert [done.stderr.count(each["message"]) for each in (field, indicator)] == [1, 1]

    def blank(tick=None, **panel):
        return draw(Panel(**panel), [ShownRun("A run", open_results(tmp_path / "2"), None)], tick).blank

    assert (
        blank(kind="line", indicators=["biomass"])
        == f'"biomass" is NaN from tick 3 on, and cannot be drawn there. {field["message"]}'
    )
    assert (
        blank(2, kind="bars", indicators=["biomass"]) == blank(2, kind="histogram", layer="trees", value="height") == ""
    )
    assert blank(kind="histogram", layer="trees", value="height").startswith(
        "4 agent(s) are left out, as their value is NaN"
    )
    assert (
        blank(0, kind="histogram", layer="trees", value="height", where="x > 99")
        == "No agent meets the condition x > 99 at this tick."
    )


def test_a_run_with_no_nan_has_no_warning_and_one_that_starts_in_a_gap_is_warned_beforehand(case, tmp_path):
    assert json.loads(mars("run", case, "--out", tmp_path / "a", "--set", "creep=0", "--json").stdout)["warnings"] == []
    written(tmp_path, "trees.csv", "x,y\n10,5\n20,75\n")
    assert (
        'layers.rain.no_data: 1 of 2 trees (50.0%) start where the layer "rain" has no data'
        in mars("check", case).stderr
    )


def test_a_nan_in_the_model_s_own_field_is_reported_before_it_fails_the_run(tmp_path):
    model = """
    class Bank(Model):
        balance: float = 1e308

        def step(self) -> None:
            int(self.balance > 0 or self.balance)
            self.balance = self.balance * 10 - self.balance * 10
    """
    done = mars("run", write_case(tmp_path, model), "--out", tmp_path / "out", code=2)
    assert 'The field "balance" became NaN at tick 1. No layer lacks data there' in done.stderr


WRITERS = """
import math

class Tree(Agent):
    unknown: float = math.nan
    height: float = 1.0
    rings: list[float] = array(2)

    def step(self, world: Wood) -> None:
        self.unknown = math.nan
        if world.tick == 2:
            {agent}

class Wood(Model):
    trees: AgentLayer[Tree] = agents({order})

    def step(self) -> None:
        if self.tick == 2:
            {model}
"""
BIRTH = "trees.spawn(x=1.0, y=1.0, height=math.nan)"


@pytest.mark.parametrize(
    ("writer", "name", "flags"),
    [
        ({"agent": "self.height = math.nan"}, "height", ["--interpret"]),
        ({"agent": "self.rings[self.id % 2] = math.nan"}, "rings_0", []),
        ({"agent": f"world.{BIRTH}"}, "height", []),
        ({"agent": f"world.{BIRTH}", "order": 'order="random"'}, "height", []),
        ({"model": f"self.{BIRTH}"}, "height", []),
        ({"model": 'self.trees.assign("height", [1.0, math.nan])'}, "height", []),
    ],
    ids=["uncompiled", "an item", "a birth", "a birth in a turn", "the model's birth", "a whole column"],
)
def test_each_way_to_write_nan_is_found_in_its_tick(tmp_path, writer, name, flags):
    model = WRITERS.format(**{"agent": "pass", "model": "pass", "order": ""} | writer)
    case = write_case(tmp_path, model, "[layers]\ntrees = { count = 2 }\n")
    (found,) = json.loads(mars("run", case, "--out", tmp_path / "out", "--json", *flags).stdout)["warnings"]
    assert (found["name"], found["tick"]) == (f"trees.{name}", 3)
