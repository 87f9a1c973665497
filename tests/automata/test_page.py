"""The texts, the Python and the commands of docs/automata.md work as they are printed."""

import json
import subprocess
import sys

import numpy as np
import rasterio

from life_engine.automata import translate
from tests.docs.test_modelling_pages import blocks, shell


def test_the_domains_examples_translate():
    (fire,), (vegetation,) = blocks("automata.md", "fire"), blocks("automata.md", "veg")
    assert translate(fire, "a.fire").domain.wind_direction.value == 225
    assert translate(vegetation, "a.veg").domain.seedling_mass.value == 8


def test_the_automaton_runs_among_agents(tmp_path):
    (tmp_path / "heating.hca").write_text(*blocks("automata.md", "hca"))
    (tmp_path / "page.py").write_text(*blocks("automata.md", "python"))
    subprocess.run([sys.executable, "page.py"], cwd=tmp_path, check=True)


def test_the_commands_run(tmp_path):
    shell("\n".join(blocks("automata.md", "sh")), tmp_path)
    assert json.loads((tmp_path / "formalism.schema.json").read_text())["title"] == "HybridAutomaton"
    for path in ("arrival.tif", "standalone/arrival.tif"):
        with rasterio.open(tmp_path / path) as file:
            assert np.sum(file.read(1) <= 90) > 3
