"""The savanna on a generated landscape: a small case, and one of the size in the MARS paper."""

from __future__ import annotations

import shutil
from pathlib import Path

from mars.examples import Case
from mars.examples.savanna.landscape import write_herds, write_landscape

_SIMCONFIG = """\
# The savanna example. All of its data is generated.
model = "savanna"
portable = true
seed = 7

[scenario]
start = 2018-01-01T00:00:00
end = {end}-01-01T00:00:00
step = "1d"
cell_size = {cell_size}
crs = "EPSG:32736"
boundary = "border"

[datasets]
border = {{ path = "generated_border.geojson" }}
elevation = {{ path = "generated_elevation.tif", resampling = "bilinear" }}
cover = {{ path = "generated_tree_cover.tif", resampling = "bilinear", counts = false }}
water = {{ path = "generated_water.geojson" }}
zones = {{ path = "generated_zones.geojson" }}
weather = {{ path = "generated_weather.csv", time = "date" }}
herds = {{ path = "generated_herds_{elephants}.csv", x = "lon", y = "lat", crs = "EPSG:4326" }}

[layers]
elevation = {{ from = "elevation" }}
water = {{ from = "water" }}
rain = {{ from = "weather", value = "rain_mm" }}
temperature = {{ from = "weather", value = "temperature_c" }}

[layers.elephants]
from = "herds"
fields = {{ herd = "herd", female = 'sex == "female"', age = "age" }}

[layers.trees]
count = {trees:_}
density = "cover"
fields = {{ diameter = "lognormal(3, 0.5)", age = "lognormal(3.6, 0.6)" }}
"""


def simconfig(*, trees: int, elephants: int, cell_size: int, end: int) -> str:
    return _SIMCONFIG.format(trees=trees, elephants=elephants, cell_size=cell_size, end=end)


def write_cases(folder: Path) -> list[Case]:
    write_landscape(folder)
    shutil.copyfile(Path(__file__).with_name("dashboard.toml"), folder / "dashboard.toml")
    cases = []
    for name, trees, elephants, cell_size, end, ranks in (
        ("small", 200_000, 2_000, 250, 2028, 1),
        ("full", 10_000_000, 22_000, 90, 2019, 2),
    ):
        write_herds(folder / f"generated_herds_{elephants}.csv", elephants)
        path = folder / f"{name}.toml"
        path.write_text(simconfig(trees=trees, elephants=elephants, cell_size=cell_size, end=end), "utf-8")
        cases.append(Case(f"{name.title()} case: {trees:,} trees, {elephants:,} elephants", path, ranks))
    shutil.copyfile(Path(__file__).with_name("drought.q"), folder / "drought.q")
    small = cases[0].simconfig.read_text("utf-8")
    marked = small.replace('{ from = "water" }', """{ from = "water", value = '0 if kind == "river" else 1' }""")
    (folder / "drought.toml").write_text(f'{marked}\n[behaviour]\nscripts = ["drought.q"]\n', "utf-8")
    return cases
