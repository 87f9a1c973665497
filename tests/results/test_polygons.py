"""Stored polygons, against Shapely and Fiona, and the lines that lie under the agents. Nothing here needs a server."""

from __future__ import annotations

import shutil
from datetime import datetime

import fiona
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from life_engine import AgentLayer, Model, PolygonAgent, agents
from life_engine.base.errors import UserError
from life_engine.base.inputs import AgentArrays, Inputs
from life_engine.base.scenario import Clock, Grid
from life_engine.distribution.cluster import Cluster
from life_engine.results import polygons
from life_engine.results.reader import Results
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.running import Checkpointing, run
from mars.commands.files import export
from services.results.frames import FrameQuery, frame
from services.results.polygon_frames import PolygonQuery, polygon_frame
from services.results.scenery import within_budget
from tests.results.world import ZONES, read_frame, unpack

SHAPES = np.array([*ZONES.values(), shapely.box(70, 40, 80, 50), shapely.box(85, 50, 95, 60)], object)


class Parcel(PolygonAgent):
    age: int = 0

    def step(self, world: Land) -> None:
        self.age += 1
        if self.id == 3 and self.age == 2:
            world.parcels.spawn(x=90.0, y=10.0)
            self.remove()


class Land(Model):
    parcels: AgentLayer[Parcel] = agents()


def simulate(folder, shapes=SHAPES, **plan):
    x, y = shapely.get_coordinates(shapely.point_on_surface(shapes)).T
    given = {"agents": {"parcels": AgentArrays({"x": x, "y": y})}, "polygons": {"parcels": shapes}}
    inputs = Inputs(Grid(0, 0, 130, 100, 10), Clock(datetime(2020, 1, 1), 4), 1, "EPSG:32736", **given)
    run(SimulationManager(Land, Cluster(), interpret=True), inputs, folder, Checkpointing(**plan))
    return Results(folder)


@pytest.fixture(autouse=True)
def small_groups(monkeypatch):
    monkeypatch.setattr(polygons, "_GROUP_ROWS", 2)


def features(folder, to, tick=None):
    export(folder, "parcels", tick, to)
    with fiona.open(to) as file:
        assert file.crs.to_epsg() == 32736
        found = {each.properties["id"]: each.geometry and shapely.geometry.shape(each.geometry) for each in file}
        return file.schema["geometry"], found


def test_a_geopackage_holds_the_polygons_also_of_a_fork_and_after_a_pause(tmp_path):
    simulate(first := tmp_path / "first", stop_at=1)
    simulate(fork := tmp_path / "fork", fork=first)
    (first / "pause").unlink()
    simulate(first, resume=True)
    for folder in (first, fork):
        kind, found = features(folder, tmp_path / "parcels.gpkg")
        assert (kind, list(found), found[5]) == ("MultiPolygon", [0, 1, 2, 4, 5], None)
        assert all(found[id].equals(SHAPES[id]) for id in (0, 1, 2, 4))
        assert len(list((folder / "agents" / "parcels" / "polygons").iterdir())) == 1
    simulate(plain := tmp_path / "plain", SHAPES[:2])
    assert features(plain, tmp_path / "plain.gpkg") == ("Polygon", dict(enumerate(SHAPES[:2])))


def drawn(results, **query):
    header, body = unpack(polygon_frame(results, "parcels", PolygonQuery(**query)))
    count, sizes_end = header["count"], 12 * header["count"] + 4 * header["rings"]
    rings_of, points_of = np.split(np.frombuffer(body[8 * count : sizes_end], "<u4"), [count])
    points = np.frombuffer(body[sizes_end:], "<f4").reshape(-1, 2) + header["origin"]
    rings, parts = iter(np.split(points, points_of.cumsum())), {}
    for id, size in zip(np.frombuffer(body[: 8 * count], "<f8"), rings_of, strict=True):
        parts.setdefault(int(id), []).append(shapely.Polygon(next(rings), [next(rings) for _ in range(size - 1)]))
    return {id: shapely.MultiPolygon(each) for id, each in parts.items()}


def test_the_map_gets_the_polygons_of_the_agents_in_view(tmp_path):
    results = simulate(tmp_path)
    assert list(shapely.equals(list(drawn(results).values()), SHAPES)) == [True] * 5
    assert drawn(results, box=[0, 0, 1, 1]) == {}
    for query, count in [({"box": [4, 4, 6, 6]}, 1), ({"box": [79, 49, 86, 51]}, 3), ({"budget": 2}, 2)]:
        _, shown = read_frame(frame(results, "parcels", FrameQuery(tick=0, **query)))
        assert (len(shown["id"]), set(shown["id"])) == (count, set(drawn(results, **query)))
    for north, ids in [(9, set()), (11, {1, 5})]:  # the newborn stands at y = 10, where the triangle begins too
        assert set(read_frame(frame(results, "parcels", FrameQuery(box=[85, 0, 95, north])))[1]["id"]) == ids


@pytest.mark.parametrize(
    "geometry", ["lost", None, [[]], [[[(0, 0), (1, 1)]]], [[[(0, 0), (1, np.nan), (1, 0), (0, 0)]]]], ids=str
)
def test_damaged_polygons_are_a_plain_error(tmp_path, geometry):
    results = simulate(tmp_path)
    (path,) = (tmp_path / "agents" / "parcels" / "polygons").iterdir()
    rows = pq.read_table(path)
    if geometry == "lost":
        shutil.rmtree(path.parent)
    else:
        column = pa.array([geometry] * 5, rows["geometry"].type)
        pq.write_table(rows.drop_columns("geometry").append_column("geometry", column), path, row_group_size=2)
    for read in (lambda: drawn(results), lambda: export(tmp_path, "parcels", None, tmp_path / "parcels.gpkg")):
        with pytest.raises(UserError, match='polygons of "parcels" are damaged'):
            read()
    assert not (tmp_path / "parcels.gpkg").exists()


def test_streets_lose_detail_before_the_shortest_are_left_out():
    streets = np.array([shapely.LineString([(x, row + x % 2 / 5) for x in range(3 + row)]) for row in range(20)])
    assert list(within_budget(streets, 0.1, 1000)) == list(streets)
    assert list(shapely.get_num_coordinates(within_budget(streets, 0.1, 40))) == [2] * 20
    assert [line.coords[0][1] for line in within_budget(streets, 0.1, 7)] == [17, 18, 19]
