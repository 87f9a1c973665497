"""A run in a rotated CRS whose project has generated datasets of each kind, and runs on chessboards."""

import functools
import json
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine

from tests.maps.worlds import chessboard_run, colour_at, iceland_run

LAKE = shapely.box(-21, 64.2, -17, 65.6).difference(shapely.box(-19.5, 64.6, -18.5, 65.2))
SHAPES = [LAKE, shapely.LineString([(-23, 63.8), (-15, 63.8)]), shapely.Point(-16, 65)]


def write_raster(path, bands, **options):
    """From 26° to 12° west and from 62° to 68° north."""
    count, height, width = bands.shape
    place = {"crs": "EPSG:4326", "transform": Affine(14 / width, 0, -26, 0, -6 / height, 68)}
    with rasterio.open(path, "w", "GTiff", width, height, count, dtype=bands.dtype, **place, **options) as file:
        file.write(bands)
    return path


@pytest.fixture(scope="session")
def iceland(server, tmp_path_factory):
    folder, client = tmp_path_factory.mktemp("iceland"), server.client
    project = client.post("/projects", name="Maps")["id"]
    longitudes, latitudes = np.meshgrid(-26 + (np.arange(1400) + 0.5) / 100, 68 - (np.arange(600) + 0.5) / 100)
    write_raster(folder / "photo.tif", np.moveaxis(colour_at(longitudes, latitudes), -1, 0), photometric="RGB")
    write_raster(folder / "warmth.tif", np.where(latitudes > 65, 10, -10).astype("f4")[None])
    features = [{"type": "Feature", "geometry": shapely.geometry.mapping(each), "properties": {}} for each in SHAPES]
    (folder / "waters.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    (folder / "prices.csv").write_text("year,price\n2020,3\n2021,4\n")
    ids = {path.stem: client.upload_dataset(project, path, name=path.stem)["id"] for path in sorted(folder.iterdir())}
    about = {"source": "Generated <b>for a test</b>", "licence": "CC0"}
    client.request("PUT", f"/datasets/{ids['photo']}", json={"metadata": about})
    return SimpleNamespace(project=project, run=iceland_run(client, project, folder), folder=folder, **ids)


@pytest.fixture(scope="session")
def chessboard(server, tmp_path_factory):
    """Gives the run on a board with so many cells a side."""
    project = server.client.post("/projects", name="Boards")["id"]
    return functools.cache(lambda side: chessboard_run(server.client, project, tmp_path_factory.mktemp("board"), side))
