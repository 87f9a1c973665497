"""Ten years of the example's small case, judged from its exported results."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

from tests.docs.test_modelling_pages import blocks, shell
from tests.harness import mars


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """As the README's commands leave it."""
    folder = tmp_path_factory.mktemp("savanna")
    shell(blocks("../README.md", "sh")[1].replace(".venv/bin/", ""), folder)
    assert set(pd.read_csv(folder / "elephants.csv")["tick"]) == {3652}
    return folder / "my-savanna"


def exported(folder, *options):
    return pd.read_csv(io.StringIO(mars("export", folder / "results", *options).stdout))


def generated(path):
    project = Transformer.from_crs(4326, 32736, always_xy=True).transform
    shapes = [shapely.geometry.shape(each["geometry"]) for each in json.loads(path.read_text())["features"]]
    return shapely.transform(shapely.union_all(shapes), project, interleaved=False)


def test_neither_species_explodes_or_vanishes(folder):
    counts = exported(folder)[["elephant_count", "tree_count"]]
    assert ((counts / counts.iloc[0]).stack().between(0.7, 1.5)).all()
    for layer, at_the_start in (("elephants", 2_000), ("trees", 200_000)):
        ids = exported(folder, "--layer", layer)["id"]
        assert (ids >= at_the_start).mean() > 0.1, "few were born"
        assert (ids < at_the_start).sum() < 0.9 * at_the_start, "few died"


def test_trees_are_more_damaged_near_water(folder):
    trees = exported(folder, "--layer", "trees").sample(20_000, random_state=1)
    distance = shapely.distance(shapely.points(trees.x, trees.y), generated(folder / "generated_water.geojson"))
    near, middle, far = trees.damage.groupby(np.digitize(distance, [2000, 6000])).mean()
    assert near > middle > far
    assert near > 2 * far


def test_herds_keep_together_inside_a_park_of_kruger_s_size(folder):
    park = generated(folder / "generated_border.geojson")
    assert park.area / 1e6 == pytest.approx(19_000, rel=0.05)
    elephants = exported(folder, "--layer", "elephants")
    assert shapely.contains_xy(park.buffer(250), elephants.x, elephants.y).all()
    centres = elephants.groupby("herd")[["x", "y"]].transform("median")
    assert (np.hypot(elephants.x - centres.x, elephants.y - centres.y) < 5000).mean() > 0.9
