"""Writes small files, and reads them as a user would."""

import json
import tempfile
from pathlib import Path

from deimos.compiler import compile_datasets
from deimos.importing import describe
from deimos.options import ReadOptions
from deimos.scenario import Scenario
from deimos.sources import Source

JANUARY = {"start": "2020-01-01T00:00:00", "end": "2020-02-01T00:00:00"}


def inspect(path, **options):
    with tempfile.TemporaryDirectory() as store:
        return describe(Source(path, ReadOptions(**options)), Path(store))


def written(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def grid(rows, west=0, south=0, size=1):
    cells = "\n".join(" ".join(map(str, row)) for row in rows)
    return f"ncols {len(rows[0])}\nnrows {len(rows)}\nxllcorner {west}\nyllcorner {south}\ncellsize {size}\n{cells}"


def features(folder, *pairs):
    """A GeoJSON file of these pairs of a Shapely geometry and its properties."""
    listed = [{"type": "Feature", "geometry": shape.__geo_interface__, "properties": row} for shape, row in pairs]
    return written(folder, "a.geojson", json.dumps({"type": "FeatureCollection", "features": listed}))


def compiled(folder, scenario, **datasets):
    """Each dataset is a path, or a path and its options."""
    pairs = {name: each if isinstance(each, tuple) else (each, {}) for name, each in datasets.items()}
    sources = {name: Source(path, ReadOptions(**options)) for name, (path, options) in pairs.items()}
    return compile_datasets(Scenario(**JANUARY | {"cell_size": 1} | scenario), sources, folder / "store")


def finding(findings, code):
    (found,) = [each for each in findings if each.code == code]
    return found
