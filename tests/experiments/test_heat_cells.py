"""Heat maps of a grid world have the world's own cells, or whole blocks of them."""

import base64

import numpy as np
import pytest

from life_engine.results.reader import Results
from mars.examples import write_plane
from services.results.drawing import ShownRun
from services.results.figures import draw
from services.results.panels import Panel
from tests.harness import run


@pytest.fixture(scope="module")
def schelling(tmp_path_factory):
    folder = tmp_path_factory.mktemp("schelling")
    run(write_plane(folder / "case.toml", "schelling", 2, 100, {"people": 8_000}, portable=True), folder / "out")
    return ShownRun("Run", Results(folder / "out"), zones=None)


@pytest.mark.parametrize(("bins", "side"), [(None, 1), (40, 4), (50, 2)])
def test_no_cell_of_schellings_heat_map_holds_more_of_the_world_than_another(schelling, bins, side):
    (trace,) = draw(Panel(kind="heatmap", layer="people", bins=bins), [schelling]).figures[0].plotly["data"]
    counts = np.frombuffer(base64.b64decode(trace["z"]["bdata"]), "<f4")
    assert (trace["dx"], trace["dy"], counts.size) == (side, side, (100 // side) ** 2)
    assert (np.nansum(counts), np.nanmax(counts)) == (8_000, side**2)
