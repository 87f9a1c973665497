"""Imports and compiles 10,000,000 generated trees, from a Shapefile and from a CSV, beside a bare read of each.

Every timing is a fresh process, and counts from after its libraries are loaded. Ours starts with an empty store, and
does all that an upload and a run's preparation do: it hashes the file, types and describes every column, stores the
rows, projects each point from longitude and latitude to UTM, tests it against the boundary, and writes the compilation.
The peers read the file into an Arrow table with their default settings, PyArrow on all cores. The files are in the
page cache for both. A CSV timing is the best of three, ours and the peer's in turn; a Shapefile timing is one run.
`growth_10x` is the larger of the two formats' ratios, and `peak_gb` the highest resident memory of any run of ours.

It also imports and compiles 30 years of generated daily grids in NetCDF, beside `xarray.load_dataset`. The grids have
100 x 100 cells of 0.1°, in 32 bits, with a fill value at sea. The scenario is in UTM, takes all days, and has about as
many cells. The file is written plain and compressed, and `netcdf_over_xarray` is the larger of the two ratios.
`netcdf_growth_10x` is the larger ratio to 3 years. Each timing is the best of three.
"""

from __future__ import annotations

import json
import resource
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyogrio

TARGETS = {
    "shapefile_over_pyogrio": "at most 4",
    "csv_over_pyarrow": "at most 5",
    "growth_10x": "at most 12",
    "peak_gb": "at most 2",
    "netcdf_over_xarray": "at most 5",
    "netcdf_growth_10x": "at most 12",
}
ROWS, YEARS = 10_000_000, 30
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


def _write_grids(path: Path, years: int, *, compressed: bool) -> int:
    """Return the number of days. As in published files, a chunk is one day's grid."""
    import netCDF4

    days, generator = (datetime(1991 + years, 1, 1) - datetime(1991, 1, 1)).days, np.random.default_rng(0)
    axes = {
        "time": (np.arange(days), "days since 1991-01-01"),
        "lat": (-29.95 + np.arange(100) / 10, "degrees_north"),
        "lon": (28.05 + np.arange(100) / 10, "degrees_east"),
    }
    with netCDF4.Dataset(path, "w") as file:
        for name, (values, units) in axes.items():
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f8", (name,))
            axis[:], axis.units = values, units
        storing: dict[str, Any] = {"zlib": True, "chunksizes": (1, 100, 100)} if compressed else {}
        warmth = file.createVariable("tas", "f4", tuple(axes), fill_value=np.float32(1e20), **storing)
        warmth.units, sea = "K", np.add.outer(-np.arange(100), np.arange(100)) > 50
        for first in range(0, days, 365):
            warmth[first : first + 365] = np.where(
                sea, 1e20, generator.normal(293, 3, (min(365, days - first), 100, 100)).round(2)
            )
    return days


def _ours_on_grids(path: Path) -> Callable[[], int]:
    import h5py  # noqa: F401

    import deimos.formats.netcdf.reader
    import deimos.validation  # noqa: F401
    from deimos.compiler import compile_datasets
    from deimos.importing import describe
    from deimos.options import ReadOptions
    from deimos.scenario import Scenario
    from deimos.sources import Source

    source, store = Source(path, ReadOptions()), path.with_name("store")

    def work() -> int:
        period = describe(source, store).period
        assert period
        first, last = period
        bounds = 0, 6.68e6, 1e6, 7.78e6
        scenario = Scenario(start=first, end=last + timedelta(1), cell_size=10_500, crs="EPSG:32736", bounds=bounds)
        return len(compile_datasets(scenario, {"warmth": source}, store).stack("warmth").values)

    return work


def _peer_on_grids(path: Path) -> Callable[[], int]:
    import netCDF4  # noqa: F401
    import xarray

    xarray.backends.list_engines()  # it loads its readers on first use
    return lambda: len(xarray.load_dataset(path)["tas"])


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


def _measure_grids(scratch: Path, years: int) -> dict[str, object]:
    figures: dict[str, float] = {}
    growths = []
    for kind in ("plain", "compressed"):
        paths = scratch / f"{kind}.nc", scratch / f"{kind}-small.nc"
        days = [
            _write_grids(path, count, compressed=kind == "compressed")
            for path, count in zip(paths, (years, years // 10), strict=True)
        ]
        cases = (("peer", paths[0], days[0]), ("ours", paths[0], days[0]), ("ours", paths[1], days[1]))
        runs = [[_timed(*case)[0] for case in cases] for _ in range(3)]
        bare, large, small = map(min, zip(*runs, strict=True))
        figures |= {
            f"{kind}_netcdf_over_xarray": large / bare,
            f"{kind}_netcdf_seconds": large,
            f"{kind}_xarray_seconds": bare,
        }
        growths.append(large / small)
    ratio = max(figures[f"{kind}_netcdf_over_xarray"] for kind in ("plain", "compressed"))
    return {**figures, "netcdf_over_xarray": ratio, "netcdf_growth_10x": max(growths)}


def measure(scratch: Path, rows: int = ROWS, years: int = YEARS) -> dict[str, object]:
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
    return figures | {"growth_10x": max(growths), "peak_gb": max(peaks) / 1e9} | _measure_grids(scratch, years)


if __name__ == "__main__":
    file = Path(sys.argv[2])
    ours, peer = (_ours_on_grids, _peer_on_grids) if file.suffix == ".nc" else (_ours, _peer)
    job = (ours if sys.argv[1] == "ours" else peer)(file)
    began = time.perf_counter()
    print(json.dumps([job(), time.perf_counter() - began, _peak_bytes()]))
