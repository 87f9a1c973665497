"""Imports and compiles 10,000,000 generated trees, from a Shapefile and from a CSV, beside a bare read of each.

Every timing is a fresh process, and counts from after its libraries are loaded. Ours starts with an empty store, and
does all that an upload and a run's preparation do: it hashes the file, types and describes every column, stores the
rows, projects each point from longitude and latitude to UTM, tests it against the boundary, and writes the compilation.
The peers read the file into an Arrow table with their default settings, PyArrow on all cores. The files are in the
page cache for both. A CSV timing is the best of three, ours and the peer's in turn; a Shapefile timing is one run.
`growth_10x` is the larger of the two formats' ratios, and `peak_gb` the highest resident memory of any run of ours.
"""

from __future__ import annotations

import json
import resource
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyogrio

TARGETS = {
    "shapefile_over_pyogrio": "at most 4",
    "csv_over_pyarrow": "at most 5",
    "growth_10x": "at most 12",
    "peak_gb": "at most 2",
}
ROWS = 10_000_000
_SPECIES = np.array([b"marula", b"knobthorn", b"mopane", b"leadwood"], "S10")
_BOUNDARY = [(290e3, 7.17e6), (410e3, 7.17e6), (410e3, 7.53e6), (290e3, 7.53e6), (305e3, 7.35e6)]
_PRJ = (
    'GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],'
    'PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]'
)


def _digits(numbers: np.ndarray, width: int) -> np.ndarray:
    """Right-aligned text, as a .dbf holds numbers."""
    text = np.empty((len(numbers), width), np.uint8)
    for place in range(width):
        text[:, -1 - place] = np.where((numbers >= 10**place) | (place == 0), numbers // 10**place % 10 + 48, 32)
    return text.view(f"S{width}").ravel()


def _write_shapefile(path: Path, trees: dict[str, np.ndarray]) -> None:
    """By the format's specification, since GDAL would take minutes."""
    count, x, y = len(trees["id"]), trees["lon"], trees["lat"]
    shapes = np.empty(count, [("number", ">i4"), ("words", ">i4"), ("type", "<i4"), ("x", "<f8"), ("y", "<f8")])
    shapes["number"], shapes["words"], shapes["type"], shapes["x"], shapes["y"] = trees["id"] + 1, 10, 1, x, y
    index = np.column_stack([50 + 14 * trees["id"], np.full(count, 10)]).astype(">i4")
    for ending, records in ((".shp", shapes), (".shx", index)):
        header = np.array([9994, 0, 0, 0, 0, 0, 50 + records.nbytes // 2], ">i4").tobytes()
        header += np.array([1000, 1], "<i4").tobytes()
        header += np.array([x.min(), y.min(), x.max(), y.max(), 0, 0, 0, 0], "<f8").tobytes()
        path.with_suffix(ending).write_bytes(header + records.tobytes())
    rows = np.empty(
        count, [("deleted", "S1"), ("id", "S9"), ("species", "S10"), ("cm", "S3"), ("", "S1"), ("mm", "S1")]
    )
    tenths = np.rint(trees["diameter"] * 10).astype(np.int64)
    rows["deleted"], rows["id"], rows["species"] = b" ", _digits(trees["id"], 9), np.strings.ljust(trees["species"], 10)
    rows["cm"], rows["f4"], rows["mm"] = _digits(tenths // 10, 3), b".", _digits(tenths % 10, 1)
    fields = ((b"id", b"N", 9, 0), (b"species", b"C", 10, 0), (b"diameter", b"N", 5, 1))
    header = b"\x03\x7c\x01\x01" + count.to_bytes(4, "little") + np.array([129, 25], "<u2").tobytes() + bytes(20)
    header += b"".join(name.ljust(11, b"\0") + kind + bytes([0] * 4 + size + [0] * 14) for name, kind, *size in fields)
    path.with_suffix(".dbf").write_bytes(header + b"\r" + rows.tobytes() + b"\x1a")
    path.with_suffix(".prj").write_text(_PRJ, "ascii")


def _write_trees(stem: Path, count: int) -> None:
    generator = np.random.default_rng(0)
    trees = {
        "id": np.arange(count),
        "lon": generator.uniform(31, 32, count).round(7),
        "lat": generator.uniform(-25.5, -22.4, count).round(7),
        "species": _SPECIES[generator.integers(len(_SPECIES), size=count)],
        "diameter": np.minimum(generator.lognormal(3, 0.5, count), 900).round(1),
    }
    _write_shapefile(stem.with_suffix(".shp"), trees)
    columns = {name: pa.array(values) for name, values in trees.items()}
    table = pa.table(columns | {"species": columns["species"].cast(pa.string())})
    pyarrow.csv.write_csv(table, stem.with_suffix(".csv"), pyarrow.csv.WriteOptions(quoting_style="none"))


def _ours(path: Path) -> Callable[[], int]:
    import pandas  # noqa: F401 (PyArrow loads it on first use)
    import rasterio.features  # noqa: F401

    import deimos.formats.delimited
    import deimos.formats.shapefile
    import deimos.staging
    import deimos.validation  # noqa: F401
    from deimos.compiler import compile_datasets
    from deimos.importing import describe
    from deimos.options import ReadOptions
    from deimos.scenario import Scenario
    from deimos.sources import Source

    source = Source(path, ReadOptions(x="lon", y="lat", crs="EPSG:4326") if path.suffix == ".csv" else ReadOptions())
    period = datetime(2018, 1, 1), datetime(2019, 1, 1)
    scenario = Scenario(start=period[0], end=period[1], cell_size=90, crs="EPSG:32736", polygon=_BOUNDARY)

    def work() -> int:
        rows = describe(source, path.with_name("store")).rows or 0
        kept = compile_datasets(scenario, {"trees": source}, path.with_name("store")).dataset("trees").rows or 0
        assert 0.9 * rows < kept < rows, "the boundary leaves out a few of the trees"
        return rows

    return work


def _peer(path: Path) -> Callable[[], int]:
    return lambda: len(pyarrow.csv.read_csv(path) if path.suffix == ".csv" else pyogrio.read_arrow(path)[1])


def _peak_bytes() -> int:
    if sys.platform == "linux":  # getrusage would count the parent's memory at the time of the fork
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _timed(who: str, path: Path, count: int) -> tuple[float, int]:
    """Seconds and peak bytes."""
    printed = subprocess.run([sys.executable, "-m", __name__, who, path], stdout=subprocess.PIPE, check=True).stdout
    shutil.rmtree(path.with_name("store"), ignore_errors=True)
    rows, seconds, peak = json.loads(printed)
    assert rows == count
    return seconds, peak


def measure(scratch: Path, rows: int = ROWS) -> dict[str, object]:
    _write_trees(scratch / "large", rows)
    _write_trees(scratch / "small", rows // 10)
    figures: dict[str, object] = {"rows": rows}
    growths, peaks = [], []
    for name, ending, peer, repeats in (("shapefile", "shp", "pyogrio", 1), ("csv", "csv", "pyarrow", 3)):
        cases = (("peer", "large", rows), ("ours", "large", rows), ("ours", "small", rows // 10))
        runs = [
            [_timed(who, scratch / f"{size}.{ending}", count) for who, size, count in cases] for _ in range(repeats)
        ]
        bare, large, small = (min(seconds for seconds, _ in case) for case in zip(*runs, strict=True))
        figures |= {f"{name}_over_{peer}": large / bare, f"{name}_seconds": large, f"{peer}_seconds": bare}
        growths.append(large / small)
        peaks += [run[1][1] for run in runs]
    return figures | {"growth_10x": max(growths), "peak_gb": max(peaks) / 1e9}


if __name__ == "__main__":
    job = (_ours if sys.argv[1] == "ours" else _peer)(Path(sys.argv[2]))
    began = time.perf_counter()
    print(json.dumps([job(), time.perf_counter() - began, _peak_bytes()]))
