"""Has the first release store runs on generated data that it misreads: `python -m tests.promises.misread CHECKOUT`.

CHECKOUT is that release's source. The sample is never written again.

The grid has longitude first. It is 1 in the west and 2 in the east, where the release read 1 in the south and 2 in the
north. All agents stand in the south-east: 4 of a polygon that is half outside, and 2 of a multi-point.
"""

import os
import shutil
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import shapely

from tests.accounts import PASSWORD
from tests.deimos.climate import DAYS, netcdf
from tests.deimos.files import features
from tests.harness import Served, mars, write_case
from tests.promises.samples import anonymous

SAMPLE = Path(__file__).with_name("misread.tar.xz")
MODEL = """
class Crop(Agent):
    weight: float = published()
    water: float = 0.0

    def step(self, world: Farm) -> None:
        self.water += world.rain.at(self.x, self.y)

class Farm(Model):
    rain: TimeSeriesLayer = published()
    crops: AgentLayer[Crop] = agents()
    unused: float = published(default=0.0)

    @indicator
    def water(self) -> float:
        return self.crops.sum(lambda crop: crop.water)
"""
MAPPING = """
[datasets]
rain = { path = "rain.nc" }
fields = { path = "a.geojson" }
[layers]
rain = { from = "rain" }
crops = { from = "fields", repeat = "n", fields = { weight = 'UNIT' } }
"""
STUDY = """
simconfig = "case.toml"
budget = 2
algorithm = { name = "sobol_design" }
parameters = { unused = { low = 0.0, high = 1.0 } }
objectives = { water = { indicator = "water" } }
"""


def write(release, scratch):
    (case := scratch / "case").mkdir()
    axes = {name: (name, [25.0, 75.0], {"units": "m", "axis": name.upper()}) for name in "xy"}
    netcdf(
        case / "rain.nc",
        time=("time", [0.0, 9], DAYS | {"units": "days since 2020-01-01"}),
        **axes,
        v=("time x y", [[[1.0, 1], [2, 2]]] * 2),
    )
    features(case, (shapely.box(90, 10, 110, 20), {"n": 4}), (shapely.MultiPoint([(60, 5), (70, 5)]), {"n": 2}))
    simconfig = write_case(case, MODEL, MAPPING.replace("UNIT", 'convert(1, "tons", "kg")'))
    (case / "study.toml").write_text(STUDY)
    there = {
        "cwd": release,
        "env": os.environ
        | {"PYTHONPATH": str(release), "MARS_CACHE_DIR": str(scratch / "cache"), "MARS_WORKER_NAME": "sample"},
    }
    mars("run", simconfig, "--out", case / "results", "--checkpoint-every", 4, **there)
    mars("explore", case / "study.toml", "--out", case / "study", **there)
    (case / "study" / "report.html").unlink()  # it holds all of plotly.js
    with Served("serve", data := scratch / "data", **there) as served:
        served.client.put("/me/password", password=PASSWORD)
        start = "import mars, sys; mars.Client.sign_in(sys.argv[1], 'admin', sys.argv[2]).run(sys.argv[3], 'Farm')"
        subprocess.run([sys.executable, "-c", start, served.url, PASSWORD, simconfig], check=True, **there)
    for made_anew in (*(data / name for name in ("compiled", "locks", "scratch")), *(scratch / "cache").iterdir()):
        shutil.rmtree(made_anew, ignore_errors=True) if made_anew.name != "compilations" else None
    for database in scratch.rglob("*.sqlite"):
        with sqlite3.connect(database) as connection:
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    with tarfile.open(SAMPLE, "x:xz") as archive:
        for name in ("case", "cache", "data"):
            archive.add(scratch / name, name, filter=anonymous)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write(Path(sys.argv[1]).resolve(), Path(folder))
