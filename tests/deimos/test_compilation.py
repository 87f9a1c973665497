import json
import zipfile

import numpy as np
import pytest
from pyproj import Transformer

from deimos.compiler import compile_datasets
from deimos.options import ReadOptions
from deimos.scenario import Scenario
from deimos.sources import Source
from life_engine.base.errors import UserError

PERIOD = {"start": "2020-01-01T00:00:00", "end": "2020-02-01T00:00:00"}
PLANE = Scenario(**PERIOD, cell_size=1, bounds=(0, 0, 2, 1))


def test_a_raster_in_degrees_lands_on_the_right_cells_of_a_projected_grid(tmp_path):
    cells = "\n".join(" ".join(str(100 * row + column) for column in range(100)) for row in range(100))
    (tmp_path / "a.asc").write_text(f"ncols 100\nnrows 100\nxllcorner 31\nyllcorner -25\ncellsize 0.01\n{cells}")
    scenario = Scenario(**PERIOD, cell_size=500, crs="EPSG:32736", bounds=(320_000, 7_250_000, 370_000, 7_300_000))
    sources = {"a": Source(tmp_path / "a.asc", ReadOptions(crs="EPSG:4326"))}
    centres = np.meshgrid(np.arange(320_250, 370_000, 500), np.arange(7_299_750, 7_250_000, -500))
    lon, lat = Transformer.from_crs(32736, 4326, always_xy=True).transform(*centres)
    expected = 100 * np.floor((-24 - lat) * 100) + np.floor((lon - 31) * 100)
    assert (compile_datasets(scenario, sources, tmp_path / "store").raster("a") == expected).all()


def test_rows_outside_a_polygon_are_counted_and_left_out(tmp_path):
    triangle = {"type": "Polygon", "coordinates": [[[0, 0], [10, 0], [0, 10], [0, 0]]]}
    (tmp_path / "area.geojson").write_text(json.dumps(triangle))
    (tmp_path / "sites.csv").write_text("e,n,name\n1,1,in\n9,9,out\n,,nowhere\n")
    sources = {
        "area": Source(tmp_path / "area.geojson", ReadOptions()),
        "sites": Source(tmp_path / "sites.csv", ReadOptions(x="e", y="n")),
    }
    compilation = compile_datasets(Scenario(**PERIOD, cell_size=1, boundary="area"), sources, tmp_path / "store")
    assert compilation.table("sites").attributes["name"].to_pylist() == ["in"]
    assert [finding.message[:25] for finding in compilation.manifest.findings] == [
        "1 of 3 rows have no posit",
        "1 of 3 rows lie outside t",
    ]


def test_a_compilation_is_reused_until_a_file_changes(tmp_path):
    def compiled(cells):
        (tmp_path / "a.asc").write_text(f"ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n{cells}")
        return compile_datasets(PLANE, {"a": Source(tmp_path / "a.asc", ReadOptions())}, tmp_path / "store")

    assert compiled("1 2").folder == compiled("1 2").folder
    assert compiled("1 2697068228").raster("a").tolist() == [[1, 2_697_068_228]]


def test_every_faulty_dataset_is_named_at_once(tmp_path):
    (tmp_path / "herds.csv").write_text("lon,lat\n31,-24\n31,91.2\n")
    with zipfile.ZipFile(tmp_path / "grid.zip", "w") as archive:
        archive.writestr("../grid.asc", "")
    sources = {
        "herds": Source(tmp_path / "herds.csv", ReadOptions(x="lon", y="lat", crs="EPSG:4326")),
        "grid": Source(tmp_path / "grid.zip", ReadOptions()),
    }
    with pytest.raises(UserError, match=r'(?s)grid\.zip.*outside the zip.*herds\.csv, row 3: "lat" is 91\.2'):
        compile_datasets(PLANE, sources, tmp_path / "store")
