"""The settings and commands on the pages about data, mapping and results work on generated files."""

import tomllib
import zipfile

import pytest

from life_engine.results.reader import Results
from services.results.panels import Dashboard
from shuttle.simconfig import Output
from tests.deimos.files import grid
from tests.docs.test_modelling_pages import blocks, shell
from tests.harness import run

MODEL = """
from __future__ import annotations
import enum
from life_engine import *

class Role(enum.Enum):
    MATRIARCH = 0
    COW = 1
    CALF = 2

class Elephant(Agent):
    age: float = published()
    mass: float = published(unit="kg")
    role: Role = published()
    leader: Elephant | None = published()

class Park(Model):
    elephants: AgentLayer[Elephant] = agents()
"""
SCENARIO = """
model = "park.py"
[scenario]
start = 2018-01-01T00:00:00
end = 2018-01-03T00:00:00
cell_size = 5000
crs = "EPSG:32736"
bounds = [300_000, 7_200_000, 400_000, 7_300_000]
"""
HERDS = "lon,lat,herd_id,herd size,status,weight,mass\n31.5,-25,a,3,well,2000,1\n31.6,-25,b,9,dead,2000,1\n"


def test_the_data_page_s_files_are_checked_and_the_mapping_page_makes_herds_of_them(tmp_path):
    (tmp_path / "park.py").write_text(MODEL)
    (tmp_path / "herds.csv").write_text(HERDS)
    with zipfile.ZipFile(tmp_path / "prec_2018.zip", "w") as archive:
        archive.writestr("rain.asc", grid([[1, 0], [2, 3]], 30.5, -26, 1))
    (tmp_path / "case.toml").write_text(SCENARIO + blocks("data.md", "toml")[0] + blocks("mapping.md", "toml")[0])
    shell(blocks("data.md", "sh")[0], tmp_path)
    run(tmp_path / "case.toml", tmp_path / "out", "--interpret")
    herd = Results(tmp_path / "out").agents("elephants", 2).to_table().sort_by("id").to_pydict()
    assert [role == "MATRIARCH" for role in herd["role"]] == [True, False, False]
    assert (herd["leader"], herd["mass"]) == ([0, 0, 0], pytest.approx([2000 * 0.45359237] * 3))


def test_the_results_page_s_dashboard_is_one():
    dashboard, output = map(tomllib.loads, blocks("results.md", "toml"))
    dashboard = Dashboard(**dashboard)
    assert Output(**output["output"]["friends"]).fields == ["trust"]
    assert [panel.kind for panel in dashboard.panels] == ["histogram", "choropleth"]
