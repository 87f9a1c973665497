"""The code on the API's page runs as it is printed, as does the README's model."""

import json
import os
import subprocess
import sys
from math import dist
from operator import itemgetter

import pyogrio

from life_engine.results.reader import Results
from tests.docs.test_modelling_pages import blocks
from tests.harness import run, write_case

place = itemgetter("x", "y")
MODEL = """
    class Tree(Agent):
        pass

    class Elephant(Agent):
        energy: float = 0.0

        def step(self, world: World) -> None:
            self.energy += world.appetite

    class World(Model):
        trees: AgentLayer[Tree] = agents()
        elephants: AgentLayer[Elephant] = agents()
        appetite: float = published(default=1.0)
"""


def test_the_api_page_runs_a_model_and_reads_its_results(server, tmp_path):
    case = write_case(tmp_path, MODEL, "[layers.trees]\ncount = 5\n[layers.elephants]\ncount = 1", end="2018-04-09")
    (tmp_path / "small.toml").write_text(case.read_text().replace("2020", "2018"))
    signed_in = {"cwd": tmp_path, "env": os.environ | {"MARS_URL": server.url, "MARS_TOKEN": server.client.token}}
    page = blocks("api.md", "python")[0] + "print(len(indicators), len(elephants), round(elephants.energy.max() / 0.3))"
    assert subprocess.check_output([sys.executable, "-c", page], **signed_in).split() == [b"99", b"31", b"89"]
    assert set(pyogrio.read_arrow(tmp_path / "trees.gpkg")[1]["id"].to_pylist()) == set(range(5))
    listed = json.loads(subprocess.check_output(["bash", "-c", blocks("api.md", "sh")[0]], **signed_in))
    assert listed == server.client.get("/projects", limit=10)


def test_the_readme_s_people_come_to_live_apart(tmp_path):
    mapping = '[layers.people]\ncount = 70\nfields = { red = "uniform(0, 1) < 0.5" }'
    run(write_case(tmp_path, *blocks("../README.md", "python"), mapping, end="2020-03-01"), tmp_path / "out")
    people = Results(tmp_path / "out").agents("people", 60).to_table().to_pylist()
    for one in people:
        near = [other["red"] == one["red"] for other in people if 0 < dist(place(one), place(other)) < 15]
        assert sum(near) >= 0.4 * len(near)
